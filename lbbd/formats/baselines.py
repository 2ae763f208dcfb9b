"""The policies' own plans, kept in a run's folder so that the report can compare with them."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.problem.arrays import Routes
from lbbd.problem.choice import Choice

_FORMAT = "lbbd-policies/1"


class Baseline(NamedTuple):
    choice: Choice
    routes: Sequence[Routes]  # one entry a scenario


def save_baselines(path: Path, baselines: Mapping[str, Baseline]) -> None:
    arrays = {"format": np.array(_FORMAT), "policies": np.array(list(baselines), dtype=str)}
    for policy, (choice, routes) in baselines.items():
        arrays[f"{policy}.fleet"] = np.array(choice.fleet, dtype=np.int64)
        arrays[f"{policy}.shelters"] = np.array(choice.shelters, dtype=bool)
        arrays[f"{policy}.moves"] = np.concatenate(routes).astype(np.int32)
        arrays[f"{policy}.ends"] = np.cumsum([len(rows) for rows in routes])
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    write_atomically(path, buffer.getvalue())


def load_baselines(path: Path) -> dict[str, Baseline]:
    """The saved plans by policy; none if there is no file. They have yet to be replayed."""
    if not path.is_file():
        return {}
    try:
        with np.load(path, allow_pickle=False) as arrays:
            if arrays["format"] != _FORMAT:
                raise InputError(f"{path} is not in the format {_FORMAT}; upgrade lbbd or delete the file")
            return {policy: _baseline(arrays, policy) for policy in arrays["policies"].tolist()}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged ({error}); delete it to go on without the policies") from error


def _baseline(arrays: Mapping[str, np.ndarray], policy: str) -> Baseline:
    choice = Choice(tuple(arrays[f"{policy}.fleet"].tolist()), tuple(arrays[f"{policy}.shelters"].tolist()))
    return Baseline(
        choice, np.split(arrays[f"{policy}.moves"].astype(np.int64), arrays[f"{policy}.ends"][:-1])
    )
