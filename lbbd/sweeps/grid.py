"""From each key's values to the config of each run."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from lbbd.config import Config, compose_values, flatten, to_settings, validate
from lbbd.config.code import names_code
from lbbd.config.own import OwnConfig
from lbbd.errors import InputError
from lbbd.settings import Settings

MAX_RUNS = 100_000
_MACHINE_KEYS = ("executor", "workers", "address", "cpus")


@dataclass(frozen=True)
class Variant:
    """A config as `lbbd solve` would take it, and the values that set it apart from the others."""

    config: Config
    varied: Mapping[str, Any]


@dataclass(frozen=True)
class Grid:
    variants: tuple[Variant, ...]
    machines: Settings
    cpus: int


@dataclass(frozen=True)
class _Share:
    cpus: Annotated[int, Field(ge=1, le=4096)]


def expand(choices: Mapping[str, Sequence[Any]], instances: int, own: OwnConfig) -> Grid:
    """Every combination of the keys' values, each validated."""
    for key in _MACHINE_KEYS:
        if len(choices.get(key, ())) > 1:
            raise InputError(f"{key}: the runs of a sweep share their machines; give one value")
    runs = instances * math.prod(map(len, choices.values()))
    if runs > MAX_RUNS:
        raise InputError(f"the sweep has {runs:,} runs, and at most {MAX_RUNS:,} are allowed; split it")
    foreign = _foreign_options(choices, own)
    variants: dict[str, Variant] = {}
    shares = set()
    for combination in itertools.product(*choices.values()):
        values = dict(zip(choices, combination, strict=True))
        values = {
            key: value for key, value in values.items() if key not in foreign[str(values.get("method"))]
        }
        config = compose_values("sweep", own.under(values))
        cpus = validate(_Share, {"cpus": config.pop("cpus")}).cpus
        machines = to_settings(config)
        shares.add((cpus, machines.executor, machines.workers, machines.address))
        config.update(workers=cpus, address=None)
        varied = {key: value for key, value in values.items() if len(choices[key]) > 1}
        variants.setdefault(json.dumps(config), Variant(config, varied))
    if len(shares) > 1:
        raise InputError(f"the runs of a sweep share their machines; give one {', one '.join(_MACHINE_KEYS)}")
    if machines.address is None and machines.workers is not None and cpus > machines.workers:
        raise InputError(f"cpus: a run cannot have {cpus} of workers={machines.workers}; lower it")
    return Grid(tuple(variants.values()), machines, cpus)


def _foreign_options(choices: Mapping[str, Sequence[Any]], own: OwnConfig) -> dict[str, set[str]]:
    """For each method, the options given that belong only to other methods of the sweep."""
    given = {key for key in choices if key.startswith("method.")}
    known = {}
    for name in choices.get("method", ()):
        config = compose_values("sweep", own.under({"method": name}))
        # Nothing tells which options the user's own method reads, so it gets them all.
        known[str(name)] = (
            given if names_code(config["method"]["name"]) else given & dict(flatten(config)).keys()
        )
    anywhere: set[str] = set().union(*known.values())
    return {name: anywhere - options for name, options in known.items()} or {"None": set()}
