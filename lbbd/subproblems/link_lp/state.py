"""A scenario's link LP as one task hands it to the next, and as a checkpoint keeps it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lbbd.problem.arrays import Floats, Ints
from lbbd.subproblems.link_lp.rows import Rows

# A change to what the arrays mean needs another name, so that older ones are passed over.
_PREFIX = "link_lp_1"


class LinkState(NamedTuple):
    rows: Rows
    ages: Ints
    columns: Floats
    basis: np.ndarray
    cut_rounds: int
    unit: float  # of cost, in which a first-order `basis` has its duals


def pack_states(states: Mapping[int, LinkState]) -> dict[str, np.ndarray]:
    packed = {}
    for scenario, (rows, *others) in states.items():
        members = rows.members
        for number, array in enumerate((members.indices, members.indptr, members.shape, *rows[1:], *others)):
            packed[f"{_PREFIX}/{scenario}/{number}"] = np.asarray(array)
    return packed


def unpack_states(saved: Mapping[str, np.ndarray]) -> dict[int, LinkState]:
    arrays: dict[int, list[Any]] = {}
    for name in (name for name in saved if name.startswith(f"{_PREFIX}/")):
        arrays.setdefault(int(name.split("/")[1]), []).append(saved[name])
    states = {}
    for scenario, (places, starts, shape, *fields, ages, columns, basis, rounds, unit) in arrays.items():
        members = sparse.csr_array((np.ones(len(places)), places, starts), shape=tuple(shape))
        states[scenario] = LinkState(Rows(members, *fields), ages, columns, basis, int(rounds), float(unit))
    return states
