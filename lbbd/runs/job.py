"""What to solve, checked in full before anything is started or written."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lbbd.config import Config, compose_values, to_settings
from lbbd.errors import InputError
from lbbd.formats.instances import build_instance, load_with_notes
from lbbd.problem.choice import choice_limits
from lbbd.problem.instance import Instance
from lbbd.runs.checkpoint import load_checkpoint
from lbbd.runs.folder import CHECKPOINT, INSTANCE
from lbbd.settings import Settings

DEFAULT_INSTANCE = "roxborough"


@dataclass(frozen=True)
class Job:
    instance: Instance
    config: Config
    settings: Settings
    # What was assumed in reading the instance.
    notes: tuple[str, ...] = ()


def prepare_job(source: Instance | str | Path | None, values: Mapping[str, Any], resumed: Path | None) -> Job:
    """A job from overrides by dotted key. The run in `resumed`, if any, supplies all that is not given."""
    earlier = None
    if resumed is not None and (resumed / CHECKPOINT).is_file():
        earlier = load_checkpoint(resumed / CHECKPOINT).config
    if resumed is not None and source is None:
        source = resumed / INSTANCE
        if not source.is_file():
            raise InputError(f"{resumed} holds no run to resume; check the folder, or name the instance")
    config = compose_values("config", values, earlier)
    settings = to_settings(config)
    source = DEFAULT_INSTANCE if source is None else source
    instance, notes = (
        load_with_notes(source) if isinstance(source, str | Path) else (build_instance(source), [])
    )
    choice_limits(instance, settings.pin)
    return Job(instance, config, settings, tuple(notes))
