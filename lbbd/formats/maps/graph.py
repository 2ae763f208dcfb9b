"""Quickest ways along an instance's streets.

Instances do not hold their ways: they are searched for again when a plan is drawn. So the weights, and the
pieces that a detour avoids, are part of the format. All are exact, and no two ways tie.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lbbd.problem.atlas import MICRODEGREES, NEVER, Streets, unpack

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A weight is milliseconds times this, plus a smaller number that breaks ties. Sums stay exact for six days.
_SCALE = 2**24
WEIGHT_A_MINUTE = 60_000.0 * _SCALE


class Paths(NamedTuple):
    """The arcs from each of some nodes back to a tree's root, one path after another."""

    arcs: Ints
    first: Ints  # [path]: its first position in `arcs`
    sizes: Ints  # [path]


class Tree(NamedTuple):
    root: int
    weight: Floats  # [node]; infinite if it is not reached
    parent: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Graph:
    """Arcs in the order of (tail, head). Unless `outward`, they point against the traffic."""

    outward: bool
    nodes: int
    tail: Ints
    head: Ints
    piece: Ints
    weight: Floats

    @cached_property
    def _matrix(self) -> csr_array:
        rows = np.searchsorted(self.tail, np.arange(self.nodes + 1)).astype(np.int32)
        return csr_array((self.weight, self.head.astype(np.int32), rows), shape=(self.nodes, self.nodes))

    @cached_property
    def _ends(self) -> Ints:
        return self.tail * self.nodes + self.head

    def search(self, root: int, blocked: Flags | None = None, limit: float = np.inf) -> Tree:
        matrix = self._matrix
        if blocked is not None:
            weights = np.where(blocked, np.inf, self.weight)
            matrix = csr_array((weights, matrix.indices, matrix.indptr), shape=matrix.shape)
        # Even with no limit, an infinite weight must count as beyond it.
        weight, parent = dijkstra(matrix, indices=root, return_predecessors=True, limit=min(limit, 1e300))
        parent[root] = root
        return Tree(root, weight, parent)

    def trace(self, tree: Tree, nodes: Ints) -> Paths:
        """`nodes` must be reached, and none may be the root."""
        steps = [nodes.astype(np.int32)]
        while (steps[-1] != tree.root).any():
            for _ in range(16):  # Asking takes longer than a step.
                steps.append(tree.parent.take(steps[-1]))
        walked = np.array(steps).T
        on_the_way = walked != tree.root
        heads, sizes = walked[on_the_way], on_the_way.sum(axis=1)
        passed = np.zeros(self.nodes, dtype=bool)
        passed[heads] = True
        entered, arc_into = np.flatnonzero(passed), np.empty(self.nodes, dtype=np.int64)
        arc_into[entered] = np.searchsorted(self._ends, tree.parent[entered] * np.int64(self.nodes) + entered)
        return Paths(arc_into[heads], np.cumsum(sizes) - sizes, sizes)

    def last_minutes(self, tree: Tree, lost: Floats, factor: float) -> Floats:
        """For each arc, about the last minute at which a vehicle that uses it can reach or leave the root.

        `tree` is the one with nothing blocked, and `lost` has each piece's whole minute. A detour found
        for some minute avoids the arcs whose last minute is not later.
        """
        if self.outward:
            return lost[self.piece] - np.minimum(tree.weight, 1e300)[self.head] * (factor / WEIGHT_A_MINUTE)
        return lost[self.piece] + tree.weight[self.tail] * (factor / WEIGHT_A_MINUTE)

    def part(self, kept: Flags) -> "Graph":
        """The graph on the `kept` nodes, numbered afresh in the same order."""
        number, arcs = np.cumsum(kept) - 1, kept[self.tail] & kept[self.head]
        tail, head = number[self.tail[arcs]], number[self.head[arcs]]
        return Graph(self.outward, int(kept.sum()), tail, head, self.piece[arcs], self.weight[arcs])


class Pieces:
    """An instance's streets, unpacked."""

    def __init__(self, streets: Streets) -> None:
        self.start, self.end = unpack(streets.start), unpack(streets.end)
        self.two_way = unpack(streets.two_way) > 0
        self._milliseconds = unpack(streets.milliseconds)
        self.km, self.minutes = unpack(streets.centimetres) / 100_000, self._milliseconds / 60_000
        self.name, self.rank = unpack(streets.name), unpack(streets.rank)
        self.first_point = np.concatenate(([0], np.cumsum(unpack(streets.points))))
        self.points = np.column_stack((unpack(streets.lon), unpack(streets.lat))) / MICRODEGREES

    def line(self, piece: int) -> Floats:
        return self.points[self.first_point[piece] : self.first_point[piece + 1]]

    @cached_property
    def inward(self) -> Graph:
        """For the ways to one place from all the others."""
        return self._graph(self.end, self.start, outward=False)

    @cached_property
    def outward(self) -> Graph:
        return self._graph(self.start, self.end, outward=True)

    def _graph(self, start: Ints, end: Ints, *, outward: bool) -> Graph:
        piece = np.concatenate((np.arange(len(start)), np.flatnonzero(self.two_way)))
        tail, head = np.concatenate((start, end[self.two_way])), np.concatenate((end, start[self.two_way]))
        order = np.lexsort((head, tail))
        weight = (self._milliseconds * _SCALE + _tie_breakers(len(start))).astype(float)
        nodes = int(max(start.max(), end.max())) + 1
        return Graph(outward, nodes, tail[order], head[order], piece[order], weight[piece[order]])


def lost_minutes(burns: str) -> Floats:
    """A fire's `burns`, with infinity for never."""
    minutes = unpack(burns)
    return np.where(minutes == NEVER, np.inf, minutes)


def _tie_breakers(count: int) -> Ints:
    """From 1 to 2**20, by the SplitMix64 hash. On a grid, any linear rule would leave sums that tie."""
    mixed = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(multiplier)
    return (mixed >> np.uint64(44)).astype(np.int64) + 1
