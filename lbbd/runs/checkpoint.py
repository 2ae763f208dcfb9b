"""The checkpoint, `lbbd-checkpoint/1`: a zip of plain arrays and one JSON header, read without pickle."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.problem.choice import Choice
from lbbd.problem.instance import Instance
from lbbd.search.driver import Driver, Solution, State
from lbbd.settings import Settings

FORMAT = "lbbd-checkpoint/1"
_STATE = "state/"
_HEADER = ("instance", "config", "goal", "searcher", "session", "seconds", "bound")
# The first release took bounds from CBC unchecked, and some were false. Its headers lack this key.
_CHECKED = "bound_checked"
# Of that release's state, only these rest on prices that were checked. They hold under any goal and options.
_SOUND_STATE = ("dual_cuts",)
# To be changed only if a method would misread the state that an earlier release kept.
_STATE_LAYOUT = "0.1.0"


@dataclass(frozen=True)
class Checkpoint:
    instance: str
    config: Mapping[str, Any]
    goal: str
    searcher: str
    session: int
    seconds: float
    bound: float | None
    solution: Solution
    state: State
    bound_checked: bool = True


def fingerprint(instance: Instance) -> str:
    """The same for the same instance, whatever file it came from."""
    content = instance.model_dump(mode="json", exclude_defaults=True, exclude={"description", "control"})
    for place in (*content["areas"], *content["hospitals"], *content["shelters"]):
        place.pop("notes", None)  # Earlier releases passed over such a column.
    for scenario in content["scenarios"]:
        # Rescaling probabilities at each loading may move their last digit.
        scenario["probability"] = f"{scenario['probability']:.11g}"
        scenario.pop("forecast", None)  # It changes no plan, and earlier releases kept none.
    return digest(content)


def goal_of(settings: Settings) -> str:
    """What is minimised, and over which choices. A bound holds only for the goal it was proven for."""
    pins = {**asdict(settings.pin), "open": sorted(settings.pin.open), "closed": sorted(settings.pin.closed)}
    return digest([asdict(settings.risk) if settings.risk.weight > 0 else None, pins])


def searcher_of(settings: Settings) -> str:
    """Who may take up a search's state: the same method and options, with the same goal."""
    return digest([_STATE_LAYOUT, settings.method, asdict(settings).get(settings.method), goal_of(settings)])


def save_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    header = {"format": FORMAT, **{name: getattr(checkpoint, name) for name in (*_HEADER, _CHECKED)}}
    solution = checkpoint.solution
    arrays: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header).encode(), dtype=np.uint8),
        "fleet": np.array(solution.choice.fleet, dtype=np.int64),
        "shelters": np.array(solution.choice.shelters, dtype=bool),
        "moves": np.concatenate(solution.routes),
        "moves_per_scenario": np.array([len(routes) for routes in solution.routes]),
        "costs": solution.costs,
        **{_STATE + name: array for name, array in checkpoint.state.items()},
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.asarray(array), allow_pickle=False)
    write_atomically(path, content.getvalue())


def load_checkpoint(path: Path) -> Checkpoint:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            if header["format"] == FORMAT:
                return _unpack(header, archive)
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged, or is no checkpoint; start again with another --out") from error
    raise InputError(
        f"{path} has the format {header['format']}, and this version reads {FORMAT}; "
        "resume with the version of lbbd that wrote it"
    )


def restore(driver: Driver, checkpoint: Checkpoint) -> None:
    """Give the driver all of the checkpoint that still holds under its settings."""
    solution, least = checkpoint.solution, driver.limits.least
    # Routes stay valid when new pins add vehicles or shelters.
    driver.offer(least.covering(solution.choice.vector), solution.routes, solution.costs)
    if checkpoint.bound is not None and checkpoint.goal == goal_of(driver.settings):
        if checkpoint.bound_checked:
            driver.prove(checkpoint.bound)
        else:
            driver.observer.warning(
                "the first release could prove a false bound, so its plan is kept and the bound proven anew"
            )
    sound = {name: checkpoint.state[name] for name in _SOUND_STATE if name in checkpoint.state}
    if sound and not checkpoint.bound_checked:
        driver.resumed = sound if driver.settings.method == "certified" else {}
    # What `certified` keeps is about single scenarios, so it holds whatever the goal and the options.
    elif checkpoint.searcher == searcher_of(driver.settings) or (
        sound and driver.settings.method == "certified"
    ):
        driver.resumed = checkpoint.state


def _unpack(header: Mapping[str, Any], archive: Mapping[str, np.ndarray]) -> Checkpoint:
    choice = Choice(tuple(archive["fleet"].tolist()), tuple(archive["shelters"].tolist()))
    routes = np.split(archive["moves"], np.cumsum(archive["moves_per_scenario"])[:-1])
    return Checkpoint(
        **{name: header[name] for name in _HEADER},
        bound_checked=header.get(_CHECKED) is True,
        solution=Solution(choice, tuple(routes), archive["costs"]),
        state={name.removeprefix(_STATE): archive[name] for name in archive if name.startswith(_STATE)},
    )


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
