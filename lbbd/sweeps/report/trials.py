"""A sweep's runs, sorted into problems, seeds and contenders."""

import contextlib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lbbd.config import flatten
from lbbd.errors import InputError
from lbbd.runs.folder import RESULTS
from lbbd.runs.logs import read_log
from lbbd.sweeps.results import PLANNED, SCHEMA, Row, as_word, finished_run

# These settings change what is minimised, so runs that differ in them solve different problems.
_OF_THE_PROBLEM = ("model", "instance", "risk", "pin")
_LOGGED = {"session", "event", "seconds", "best_cost", "best_bound"}


class Point(NamedTuple):
    seconds: float
    cost: float  # of what is minimised
    bound: float | None


@dataclass(frozen=True)
class Trial:
    """A run's plans over time. One that failed has none."""

    problem: str
    seed: int
    contender: str
    status: str
    limit: float
    seconds: float = 0.0
    points: tuple[Point, ...] = ()


def read_trials(folder: Path) -> tuple[list[Trial], int]:
    """The runs that have ended, and how many of the sweep's have not."""
    table = read_log(folder, Path(RESULTS).stem)
    metadata, needed = table.schema.metadata or {}, set(SCHEMA.names) - {"claimed_bound"}
    if metadata.get(b"format") != SCHEMA.metadata[b"format"] or not needed <= set(table.column_names):
        raise InputError(
            f"{folder / RESULTS} is not a sweep's whole table; resume the sweep to write it again"
        )
    if not (rows := table.to_pylist()):
        raise InputError(f"no run of the sweep in {folder} has ended; resume it")
    trials = [_trial(folder, row, names) for row, names in zip(rows, _names(rows), strict=True)]
    return trials, int(metadata.get(PLANNED, len(rows))) - len(rows)


def _names(rows: Sequence[Row]) -> Iterator[tuple[str, int, str]]:
    """Each run's problem, seed and contender. They go by its whole config, since a group may set any key."""
    configs = [{key: as_word(value) for key, value in flatten(json.loads(row["config"]))} for row in rows]
    by_method = defaultdict(list)
    for config in configs:
        by_method[config["method"]].append(config)
    shared = [key for key in _varied(configs) if key.partition(".")[0] not in ("method", "seed", "executor")]
    fixed = [key for key in shared if key.partition(".")[0] in _OF_THE_PROBLEM]
    options = {
        name: [
            *(key for key in _varied(own) if key.startswith("method.")),
            *(k for k in shared if k not in fixed),
        ]
        for name, own in by_method.items()
    }
    sources = {(row["instance"], row["source"]) for row in rows}
    named_by = "source" if len({name for name, _ in sources}) < len(sources) else "instance"
    for row, config in zip(rows, configs, strict=True):
        method = config["method"]
        yield _label(row[named_by], fixed, config), row["seed"], _label(method, options[method], config)


def _varied(configs: Sequence[Mapping[str, str]]) -> list[str]:
    keys = dict.fromkeys(key for config in configs for key in config)
    return [key for key in keys if len({config.get(key) for config in configs}) > 1]


def _label(name: str, keys: Sequence[str], config: Mapping[str, str]) -> str:
    return " ".join(
        [name, *(f"{key.removeprefix('method.')}={config[key]}" for key in keys if key in config)]
    )


def _trial(folder: Path, row: Row, names: tuple[str, int, str]) -> Trial:
    if row["status"] == "failed":
        return Trial(*names, "failed", row["time_limit"])
    # The record drops the first release's bounds, some of which were false.
    unchecked = {"gap": None} if dict(row["versions"]).get("lbbd") == "0.1.0" else {}
    row |= finished_run(folder / row["folder"]) or unchecked
    return Trial(*names, row["status"], row["time_limit"], row["seconds"], _points(folder, row))


def _points(folder: Path, row: Row) -> tuple[Point, ...]:
    """From its log, without what was resumed later; or else only its end."""
    is_proven, seconds = row["gap"] is not None, row["seconds"]
    logged: list[Row] = []
    with contextlib.suppress(InputError):
        log = read_log(folder / row["folder"], "iterations")
        logged = log.to_pylist() if set(log.column_names) >= _LOGGED else []
    if plans := [line for line in logged if line["event"] == "plan" and line["session"] == 1]:
        return tuple(
            Point(min(line["seconds"], seconds), line["best_cost"], line["best_bound"] if is_proven else None)
            for line in plans
        )
    if json.loads(row["config"])["risk"]["weight"]:
        raise InputError(
            f"only the log in {folder / row['folder']} has that run's risk-weighted cost; restore it"
        )
    return (Point(seconds, row["objective"], (1 - row["gap"]) * row["objective"] if is_proven else None),)
