"""What to solve, checked in full before anything is started or written."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lbbd.config import Config, compose_values, to_settings
from lbbd.config.code import PARTS, names_code
from lbbd.config.own import OwnConfig
from lbbd.errors import InputError
from lbbd.formats.instances import build_instance, load_with_notes
from lbbd.problem.cautions import cautions
from lbbd.problem.choice import choice_limits
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.runs.changes import change_instance
from lbbd.runs.checkpoint import load_checkpoint
from lbbd.runs.folder import CHECKPOINT, INSTANCE
from lbbd.search.own.parts import OwnParts, Part
from lbbd.settings import Settings

DEFAULT_INSTANCE = "roxborough"


@dataclass(frozen=True)
class Job:
    instance: Instance
    config: Config
    settings: Settings
    # What was assumed in reading the instance.
    notes: tuple[str, ...] = ()
    own: OwnParts = field(default_factory=OwnParts)
    start: Plan | None = None


def prepare_job(
    source: Instance | Mapping[str, Any] | str | Path | None,
    values: Mapping[str, Any],
    resumed: Path | None,
    own: OwnConfig | None = None,
    start: Plan | None = None,
) -> Job:
    """A job from overrides by dotted key. The run in `resumed`, if any, supplies all that is not given."""
    own, earlier, made = own or OwnConfig(), None, {}
    if resumed is not None and (resumed / CHECKPOINT).is_file():
        earlier = load_checkpoint(resumed / CHECKPOINT).config
    if resumed is not None and source is None:
        source, made = resumed / INSTANCE, (earlier or {}).get("instance", {})
        if not source.is_file():
            raise InputError(f"{resumed} holds no run to resume; check the folder, or name the instance")
    with own.blamed():
        config = compose_values("config", own.under(values), earlier)
        settings = to_settings(config)
        source = DEFAULT_INSTANCE if source is None else source
        instance, notes = (
            load_with_notes(source) if isinstance(source, str | Path) else (build_instance(source), [])
        )
        # The folder's own instance has its changes already.
        changes = {k: v for k, v in config.get("instance", {}).items() if (k, v) not in made.items()}
        instance = change_instance(instance, changes)
        choice_limits(instance, settings.pin)
    for caution in [caution for caution in cautions(instance) if caution not in notes]:  # as after a change
        logging.getLogger("lbbd").warning("note: %s", caution)
        notes.append(caution)
    return Job(instance, config, settings, tuple(notes), own_parts(config, own), start)


def own_parts(config: Config, own: OwnConfig) -> OwnParts:
    parts = {}
    for part in PARTS:
        options = dict(config.get(part, {}))
        if names_code(name := options.pop("name", None)):
            parts[part] = Part(name, own.code(part, name), options)
    return OwnParts(**parts, config=config)
