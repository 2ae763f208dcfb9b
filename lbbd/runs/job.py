"""What to solve, checked in full before anything is started or written."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from lbbd.config import Config, compose_values, to_settings, validate
from lbbd.config.code import PARTS, names_code
from lbbd.config.own import OwnConfig
from lbbd.errors import InputError
from lbbd.formats.instances import build_instance, load_with_notes
from lbbd.methods.clearance.driver import ClearanceOptions
from lbbd.methods.orders import OldOrders
from lbbd.problem.cautions import cautions
from lbbd.problem.choice import choice_limits
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.revision import Revision
from lbbd.runs.changes import change_instance
from lbbd.runs.checkpoint import load_checkpoint
from lbbd.runs.folder import CHECKPOINT, INSTANCE, REVISION
from lbbd.runs.room import check_room
from lbbd.search.user.parts import Part, UserParts
from lbbd.settings import Settings

DEFAULT_INSTANCE = "roxborough"


@dataclass(frozen=True)
class Job:
    instance: Instance
    config: Config
    settings: Settings
    # What was assumed in reading the instance.
    notes: tuple[str, ...] = ()
    user: UserParts = field(default_factory=UserParts)
    start: Plan | None = None
    # Set if the run seeks the earliest finish, and not the least cost.
    clearance: ClearanceOptions | None = None
    # Both are set in a replan.
    revision: Revision | None = None
    old_orders: OldOrders | None = None
    # If any, so many local solver processes take the place of the settings' executor.
    processes: int = 0


def prepare_job(
    source: Instance | Mapping[str, Any] | str | Path | None,
    values: Mapping[str, Any],
    resumed: Path | None,
    own: OwnConfig | None = None,
    start: Plan | None = None,
    command: str = "solve",
) -> Job:
    """A job from overrides by dotted key. The run in `resumed`, if any, supplies all that is not given."""
    own, earlier, made = own or OwnConfig(), None, {}
    if resumed is not None and (resumed / REVISION).is_file():
        raise InputError(f"{resumed} holds a replan, whose orders may be out; replan it into a new folder")
    if resumed is not None and (resumed / CHECKPOINT).is_file():
        earlier = load_checkpoint(resumed / CHECKPOINT).config
        _check_question(resumed, earlier, command, own.under(values))
    if resumed is not None and source is None:
        source, made = resumed / INSTANCE, (earlier or {}).get("instance", {})
        if not source.is_file():
            raise InputError(f"{resumed} holds no run to resume; check the folder, or name the instance")
    with own.blamed():
        config = compose_values("config" if command == "solve" else command, own.under(values), earlier)
        settings, clearance = (to_settings(config), None) if command == "solve" else _for_clearance(config)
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
    check_room(instance)
    return Job(instance, config, settings, tuple(notes), own_parts(config, own), start, clearance)


def _for_clearance(config: Config) -> tuple[Settings, ClearanceOptions]:
    usual = compose_values("config", {})
    for key in ("risk", "spare", *PARTS):
        if config.get(key) != usual.get(key):
            raise InputError(f"{key}: clearance does not use it; leave it out")
    shared = dict(config)
    options = validate(ClearanceOptions, {one.name: shared.pop(one.name) for one in fields(ClearanceOptions)})
    return replace(to_settings(shared), method="clearance"), options


def _check_question(
    folder: Path, earlier: Mapping[str, Any], command: str, values: Mapping[str, Any]
) -> None:
    """Resuming with another question would overwrite the answer to the first."""
    made_by = "clearance" if "until" in earlier else "solve"
    cure = f"or choose another --out and add --start {folder}"
    if made_by != command:
        raise InputError(f"{folder} was made by `lbbd {made_by}`; resume it with that command, {cure}")
    if command == "clearance" and values.get("until", earlier["until"]) != earlier["until"]:
        raise InputError(f"{folder} was made with until={earlier['until']}; use that, {cure}")


def own_parts(config: Config, own: OwnConfig) -> UserParts:
    parts = {}
    for part in PARTS:
        options = dict(config.get(part, {}))
        if names_code(name := options.pop("name", None)):
            parts[part] = Part(name, own.code(part, name), options)
    return UserParts(**parts, config=config)
