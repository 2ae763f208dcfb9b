"""The LP's rows. Each speaks of one set of places, so all are built, stored and priced alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lbbd.problem.arrays import Flags, Floats, Ints
from lbbd.subproblems.link_lp.graph import Graph

# What a row is for. Only a CUT may be dropped when it is idle.
BASE, CUT = range(2)


class Rows(NamedTuple):
    """A line for each row, which says that the sum of these terms is at least `rhs`, or equals it."""

    members: sparse.csr_array  # [row, node]: the set. The start is in none.
    leaving: Floats  # [row, type], for each link that begins in the set
    entering: Floats  # [row, type], for each that ends in it
    crossing: Floats  # [row, type], for each that begins in it and ends outside
    starting: Floats  # [row, the instance's type], for each vehicle that moves
    carried: Floats  # [row, type, kind], for each person carried out of the set, less those carried in
    low_out: Floats  # [row], for each person of low priority carried out
    # [row, type, kind or VEHICLE], for each minute between two ticks that a person aboard or a vehicle
    # still has on entering a place of the set, less those that they have on leaving one
    time_left: Floats
    ticks: Ints  # [row, (first, last)]
    left: Floats  # [row, kind], for each person left in it
    waited: Floats  # [row, kind], for each minute that its people wait past the earliest
    held: Floats  # [row, the instance's type or shelter], for each vehicle held and shelter opened
    rhs: Floats
    equation: Flags
    role: Ints

    @property
    def size(self) -> int:
        return len(self.rhs)

    def take(self, which: Flags | Ints) -> Rows:
        return Rows._make(field[which] for field in self)

    def keys(self) -> Floats:
        """The same for equal rows, and most likely for no others."""
        terms = np.column_stack([field.reshape(self.size, math.prod(field.shape[1:])) for field in self[1:]])
        return line_keys(terms) + self.members @ np.cos(np.arange(self.members.shape[1]) ** 2)


def line_keys(table: np.ndarray) -> Floats:
    return (table * np.sin(1 + np.arange(table.shape[1]) ** 2)).sum(axis=1)


class RowMaker:
    def __init__(self, graph: Graph, num_shelters: int) -> None:
        self._nodes, types, kinds = graph.start + 1, len(graph.capacity), graph.num_kinds
        self._shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(("leaving", "entering", "crossing"), (types,)),
            "starting": graph.must_move.shape,
            **dict.fromkeys(("left", "waited"), (kinds,)),
            "ticks": (2,),
            "carried": (types, kinds),
            "time_left": (types, kinds + 1),
            "held": (len(graph.must_move) + num_shelters,),
        }

    def __call__(self, sets: Sequence[Any] | Ints, role: int = CUT, **terms: Any) -> Rows:
        """A row for each of the `sets`, which are lists of places. `terms` are broadcast; the rest is 0."""
        places = np.concatenate([np.zeros(0, dtype=int), *sets], dtype=np.int32, casting="unsafe")
        starts = np.cumsum([0, *map(len, sets)], dtype=np.int32)
        members = sparse.csr_array((np.ones(len(places)), places, starts), shape=(len(sets), self._nodes))
        dtypes = {"ticks": np.int64, "equation": np.bool_, "role": np.int64}
        fields: dict[str, Any] = {
            n: np.zeros((len(sets), *self._shapes.get(n, ())), dtypes.get(n, float)) for n in Rows._fields[1:]
        }
        for name, values in {**terms, "role": role}.items():
            if len(sets):
                fields[name][:] = values
        return Rows(members, **fields)


def join_rows(*parts: Rows) -> Rows:
    members, *fields = zip(*parts, strict=True)
    return Rows(sparse.vstack(members, format="csr"), *(np.concatenate(field) for field in fields))
