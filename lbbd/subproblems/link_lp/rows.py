"""The LP's rows. Each speaks of one set of places, so all are built, stored and priced alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lbbd.problem.arrays import LOW, Flags, Floats, Ints
from lbbd.subproblems.link_lp.columns import ENDS, LEAVES, ORIGIN, TO, VEHICLE_TYPE, Prices
from lbbd.subproblems.link_lp.graph import Graph

# What a row is for. Only a CUT may be dropped when it is idle.
BASE, CUT = range(2)
# Up to so many nodes, making sparse arrays takes longer than multiplying dense ones.
_DENSE_NODES = 80


class Rows(NamedTuple):
    """A line for each row, which says that the sum of these terms is at least `rhs`, or equals it."""

    members: sparse.csr_array  # [row, node]: the set. The start is in none.
    leaving: Floats  # [row, type], for each link that begins in the set
    entering: Floats  # [row, type], for each that ends in it
    crossing: Floats  # [row, type], for each that begins in it and ends outside
    starting: Floats  # [row, type], for each vehicle that moves
    carried: Floats  # [row, type, priority], for each person carried out of the set, less those carried in
    low_out: Floats  # [row], for each person of low priority carried out
    # [row, type, priority or VEHICLE], for each minute between two ticks that a person aboard or a vehicle
    # still has on entering a place of the set, less those that they have on leaving one
    time_left: Floats
    ticks: Ints  # [row, (first, last)]
    left: Floats  # [row, priority], for each person left in it
    waited: Floats  # [row, priority], for each minute that its people wait past the earliest
    held: Floats  # [row, type or shelter], for each vehicle held and shelter opened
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
        self._nodes, types = graph.start + 1, len(graph.capacity)
        self._shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(("leaving", "entering", "crossing", "starting"), (types,)),
            **dict.fromkeys(("left", "waited", "ticks"), (2,)),
            "carried": (types, 2),
            "time_left": (types, 3),
            "held": (types + num_shelters,),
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


def coefficients(graph: Graph, rows: Rows, columns: Floats) -> sparse.coo_array:
    """[row, column]"""
    vehicle_type, origin, to = columns[:, [VEHICLE_TYPE, ORIGIN, TO]].T.astype(np.int64)
    count, loads = len(columns), columns[:, :VEHICLE_TYPE]
    # 1 where a link only begins in the set, 2 where it only ends there, and 3 where both.
    ends = sparse.csr_array(
        (np.repeat([1.0, 2.0], count), (np.append(origin, to), np.tile(np.arange(count), 2))),
        shape=(graph.start + 1, count),
    )
    met = (rows.members @ ends).tocoo()
    by_place = np.sum((rows.leaving != 0) | (rows.entering != 0) | rows.time_left.any(axis=2), axis=1) > 0
    counts = (met.data != 3) | by_place[met.row]
    row, column, code = met.row[counts], met.col[counts], met.data[counts]
    begins, arrives, at = code != 2, code != 1, (row, vehicle_type[column])
    values = begins * rows.leaving[at] + arrives * rows.entering[at]
    values += (code == 1) * (rows.crossing[at] + rows.low_out[row] * loads[column, LOW])
    values += (1.0 * begins - arrives) * np.einsum("ep,ep->e", rows.carried[at], loads[column])
    if rows.time_left.any():
        first, last = graph.ticks[rows.ticks[row]].T
        entered, left = (last - columns[column, field].clip(first, last) for field in (ENDS, LEAVES))
        aboard = np.column_stack((loads, np.ones(count)))[column]
        values += np.einsum("ep,ep->e", rows.time_left[at], aboard) * (arrives * entered - begins * left)
    starters, counters = np.flatnonzero(origin == graph.start), np.flatnonzero(rows.starting.any(axis=1))
    counter, starter = (index.ravel() for index in np.meshgrid(counters, starters))
    values = np.append(values, rows.starting[counter, vehicle_type[starter]])
    used = values != 0
    entries = (np.append(row, counter)[used], np.append(column, starter)[used])
    return sparse.coo_array((values[used], entries), shape=(rows.size, count))


def prices(graph: Graph, rows: Rows, duals: Floats) -> Prices:
    rows, duals = rows.take(duals != 0), duals[duals != 0]
    types, nodes = len(graph.capacity), graph.start + 1
    members = rows.members.toarray() if nodes <= _DENSE_NODES else rows.members
    weighted = members.T * duals

    def by_node(terms: Floats) -> Floats:
        return np.ascontiguousarray((weighted @ terms).T)

    def within(terms: Floats) -> Floats:
        """[node, node]: what a link does not earn by crossing, since both its ends are in the set."""
        used = np.flatnonzero(terms)
        shared = (members[used].T * (duals * terms)[used]) @ members[used]
        return -(shared.toarray(order="C") if sparse.issparse(shared) else shared)

    leaving = by_node(rows.leaving + rows.crossing)
    leaving[:, graph.start] = duals @ rows.starting
    ticks = np.unique(rows.ticks[rows.time_left.any(axis=(1, 2))])
    time_left = np.zeros((types, nodes, len(ticks), 3))
    for number, tick in enumerate(ticks):
        terms = rows.time_left.reshape(rows.size, -1) * ((rows.ticks == tick) @ [-1, 1])[:, None]
        time_left[:, :, number] = (weighted @ terms).reshape(nodes, types, 3).swapaxes(0, 1)
    return Prices(
        leaving,
        by_node(rows.entering),
        np.stack([within(rows.crossing[:, t]) for t in range(types)]),
        np.stack([by_node(rows.carried[:, :, priority]) for priority in range(2)], axis=2),
        within(rows.low_out) + (weighted @ rows.low_out)[:, None],
        graph.ticks[ticks],
        time_left,
    )
