"""Tasks that crashed or hung: the warning, and their input as plain data for a bug report."""

import dataclasses
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lbbd._version import __version__
from lbbd.execution.tasks import Outcome
from lbbd.formats.atomic import write_atomically
from lbbd.runs.folder import FAILED, file_name_part
from lbbd.search.user.parts import USER_KINDS

_VERBS = {"crashed": "crashed", "error": "failed", "timeout": "hung"}


def has_failed(outcome: Outcome) -> bool:
    """Whether it is a fault of ours to warn of. One in the user's own code ends the run instead."""
    if outcome.task.kind in USER_KINDS:
        return False
    return outcome.status in _VERBS and not (outcome.status == "timeout" and outcome.task.may_overrun)


def describe_failure(outcome: Outcome, scenario: str | None) -> str:
    where = "" if scenario is None else f" of scenario {scenario}"
    lines = outcome.message.strip().splitlines()
    reason = f" ({lines[-1]})" if lines else ""
    return f"a {outcome.task.kind} task{where} {_VERBS[outcome.status]}{reason}; the run goes on without it"


def save_failure(folder: Path, outcome: Outcome, model: int, earlier_value: Any) -> Path:
    """Write the call that failed. With the folder's instance, that is all that the task was given."""
    task = outcome.task
    content = {
        "format": "lbbd-failed-task/1",
        "version": __version__,
        "model": model,
        "kind": task.kind,
        "scenario": task.scenario,
        "vehicle": task.vehicle,
        **{name: getattr(outcome, name) for name in ("status", "attempts", "seconds", "node", "message")},
        "function": task.function,
        "arguments": task.arguments if task.after is None else (earlier_value, *task.arguments),
    }
    (folder / FAILED).mkdir(exist_ok=True)
    number = 1 + max((int(path.name[:4]) for path in (folder / FAILED).glob("[0-9]" * 4 + "-*")), default=0)
    path = folder / FAILED / f"{number:04}-{file_name_part(task.kind)}.json"
    write_atomically(path, json.dumps(_plain(content)))
    return path


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"dtype": str(value.dtype), "shape": value.shape, "values": _plain(value.ravel().tolist())}
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "__qualname__"):
        return f"{value.__module__}.{value.__qualname__}"
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        names = value._fields if hasattr(value, "_fields") else [f.name for f in dataclasses.fields(value)]
        return {"class": _plain(type(value)), **{name: _plain(getattr(value, name)) for name in names}}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [_plain(item) for item in value]
    return repr(value)
