"""Quickest ways along an instance's streets.

Instances do not hold their ways: they are searched for again when a plan is drawn. So the weights, and the
pieces that a detour avoids, are part of the format. All are exact, and no two ways tie.

A leg is a piece in one direction: twice its number, and one more from its end to its start.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lbbd.formats.maps.turns import legal_moves
from lbbd.problem.atlas import END_OF_RUN, MICRODEGREES, NEVER, Streets, pack, unpack

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A weight is milliseconds times this, plus a smaller number that breaks ties. Sums stay exact for six days.
_SCALE = 2**24
WEIGHT_A_MINUTE = 60_000.0 * _SCALE
# Where turns are barred, turning round in a dead end is a last resort: a coach may have to back out.
_TURNING_ROUND = 30 * WEIGHT_A_MINUTE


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
    """Arcs in the order of (tail, head). Unless `outward`, they point against the traffic.

    The first nodes are the places. A search for one's ways starts at its `root`.
    """

    outward: bool
    nodes: int
    tail: Ints
    head: Ints
    leg: Ints
    weight: Floats
    first_root: int = 0

    def root(self, place: int) -> int:
        return self.first_root + place

    @cached_property
    def piece(self) -> Ints:
        return self.leg // 2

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
        number, part = np.cumsum(kept) - 1, self.only(kept[self.tail] & kept[self.head])
        return Graph(
            self.outward, int(kept.sum()), number[part.tail], number[part.head], part.leg, part.weight
        )

    def only(self, arcs: Flags | Ints) -> "Graph":
        return replace(
            self, tail=self.tail[arcs], head=self.head[arcs], leg=self.leg[arcs], weight=self.weight[arcs]
        )


class Pieces:
    """An instance's streets, unpacked."""

    def __init__(self, streets: Streets) -> None:
        self.start, self.end = unpack(streets.start), unpack(streets.end)
        self.two_way = unpack(streets.two_way) > 0
        times = (streets.milliseconds, streets.milliseconds_back or streets.milliseconds)
        self._milliseconds = np.column_stack([unpack(column) for column in times]).ravel()
        self.km = unpack(streets.centimetres) / 100_000
        self.minutes = self._milliseconds / 60_000  # [leg]
        self._streets, fit = streets, streets.fit
        self._unfit = unpack(fit.unfit) if fit else np.zeros(1, dtype=np.int64)
        self._leaves, self._enters = (
            map(unpack, (fit.leaves, fit.enters))
            if fit
            else np.zeros((2, len(streets.places)), dtype=np.int64)
        )
        self._graphs: dict[tuple[bool, int], Graph] = {}
        self.name, self.rank = unpack(streets.name), unpack(streets.rank)
        self.first_point = np.concatenate(([0], np.cumsum(unpack(streets.points))))
        self.points = np.column_stack((unpack(streets.lon), unpack(streets.lat))) / MICRODEGREES

    def line(self, piece: int) -> Floats:
        return self.points[self.first_point[piece] : self.first_point[piece + 1]]

    def users(self, origin: Ints | int, to: Ints | int) -> Ints:
        """The vehicle types that a link's ways must suit, as bits, without those that fit everywhere."""
        return self._leaves[origin] & self._enters[to] & self._restricted

    @cached_property
    def _restricted(self) -> int:
        return int(np.bitwise_or.reduce(self._unfit))

    def graph(self, outward: bool, users: int = 0) -> Graph:
        """For the ways from one place to all others or, unless `outward`, from all others to one."""
        if (outward, users) not in self._graphs:
            graph = self.graph(outward) if users else self._graph(outward)
            self._graphs[outward, users] = (
                graph.only(self._unfit[graph.piece] & users == 0) if users else graph
            )
        return self._graphs[outward, users]

    def _graph(self, outward: bool) -> Graph:
        tail = np.column_stack((self.start, self.end)).ravel()
        head = np.column_stack((self.end, self.start)).ravel()
        leg = np.flatnonzero(np.column_stack((np.ones_like(self.two_way), self.two_way)))
        if self._streets.barred is None:
            weight = self._milliseconds * _SCALE + np.repeat(_tie_breakers(len(self.start)), 2)
            ends = (tail[leg], head[leg]) if outward else (head[leg], tail[leg])
            graph = Graph(outward, int(tail.max()) + 1, *ends, leg, weight[leg].astype(float))
        else:
            # Now a way may go round a block, and must not tie with the way round in the other direction.
            weight, places = self._milliseconds * _SCALE + _tie_breakers(len(tail)), len(self._streets.places)
            runs = groupby(unpack(self._streets.barred).tolist(), END_OF_RUN.__eq__)
            moves = legal_moves(tail, head, leg, places, {tuple(run) for ended, run in runs if not ended})
            near, far = (moves.before, moves.after) if outward else (moves.after, moves.before)
            # A root is a node apart, so that no way passes through a place.
            ends = (
                np.where(near < 0, places - 1 - near, 2 * places + near),
                np.where(far < 0, -1 - far, 2 * places + far),
            )
            weights = weight[moves.leg] + _TURNING_ROUND * moves.turns_round
            graph = Graph(outward, 2 * places + moves.states, *ends, moves.leg, weights, places)
        return graph.only(np.lexsort((graph.head, graph.tail)))


def lost_minutes(burns: str) -> Floats:
    """A fire's `burns`, with infinity for never."""
    minutes = unpack(burns)
    return np.where(minutes == NEVER, np.inf, minutes)


def packed_minutes(minutes: Floats) -> str:
    return pack(np.where(np.isposinf(minutes), NEVER, np.floor(np.maximum(minutes, 0))))


def _tie_breakers(count: int) -> Ints:
    """From 1 to 2**20, by the SplitMix64 hash. On a grid, any linear rule would leave sums that tie."""
    mixed = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(multiplier)
    return (mixed >> np.uint64(44)).astype(np.int64) + 1
