"""Branch and cut on the link LP, for one scenario and one choice.

It branches on how often a type leaves a set of places, or on how many people are left. Each is whole in every
plan, and a row like any other.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats, Problem
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.link_lp.columns import COST, ORIGIN, TO, VEHICLE_TYPE
from lbbd.subproblems.link_lp.first_stage import fixed_at
from lbbd.subproblems.link_lp.relaxation import LinkState, Relaxation
from lbbd.subproblems.link_lp.rows import BRANCH, Rows, coefficients
from lbbd.subproblems.link_lp.tightening import Tightening

_WHOLE, _WHOLE_PEOPLE = 0.01, 1e-4
_CUT_ROUNDS = 2
# So many counts are tried on the LP before one is chosen; more near the root, where it matters most.
_TRIALS, _TRIALS_NEAR_ROOT, _NEAR_ROOT = 3, 5, 4
# A split shows its worth only once both its sides are solved.
_LEAST_NODES = 3
_TOLERANCE = 1e-4


class Split(NamedTuple):
    """A type leaves `places` at least `limit` times if `up`, or else at most. No places: its start.

    The numbers after the types stand for the priorities, and count the people who are left in `places`.
    """

    vehicle_type: int
    places: tuple[int, ...]
    up: bool
    limit: int


class LinkNode(NamedTuple):
    bound: float
    splits: tuple[Split, ...] = ()


class LinkTree(NamedTuple):
    """Every plan in the nodes given is in one of `nodes`, or costs at least `floor`."""

    nodes: list[LinkNode]
    floor: float
    state: LinkState


def branch_on_links(
    problem: Problem, scenario: int, held: Floats, state: LinkState | None, nodes: list[LinkNode],
    cutoff: float, allowance: Allowance, seed: int = 0,
) -> LinkTree:  # fmt: skip
    """Split the nodes with the lowest bounds until the allowance is spent. None need pass `cutoff`."""
    lp = Relaxation(problem, scenario, fixed_at(held), state, cutoff)
    search = _Search(Tightening(lp, allowance, seed, by_place=True), held, cutoff)
    nodes = sorted(nodes)
    for count in itertools.count(1):
        if not nodes:
            break
        for child in search.split(heapq.heappop(nodes)):
            heapq.heappush(nodes, child)
        if count >= _LEAST_NODES and search.tightening.share_spent >= 1:
            break
    search.impose(())
    return LinkTree(nodes, search.floor, lp.state())


class _Search:
    def __init__(self, tightening: Tightening, held: Floats, cutoff: float) -> None:
        self.tightening, self._lp, self._held, self._cutoff = tightening, tightening.lp, held, cutoff
        self.floor = math.inf
        self._imposed: list[Split] = []

    def split(self, node: LinkNode) -> list[LinkNode]:
        """The open nodes that replace `node`."""
        bound = self._bound(node) if node.bound < self._cutoff else node.bound
        if bound < self._cutoff and not self.tightening.solve():
            return [node._replace(bound=bound)]
        sides = self._best_split(node) if bound < self._cutoff else ()
        if not sides:
            self.floor = min(self.floor, bound)
        return [LinkNode(bound, (*node.splits, side)) for side in sides]

    def _bound(self, node: LinkNode) -> float:
        self.impose(node.splits)
        tightening = self.tightening
        for _ in range(_CUT_ROUNDS):
            if not tightening.solve() or self._lp.value >= self._cutoff or not tightening.add_cuts():
                break
        return max(node.bound, tightening.prove(_TOLERANCE, self._cutoff)[0].at(self._held))

    def impose(self, splits: tuple[Split, ...]) -> None:
        """Make the LP's branching rows these, changing as few as possible."""
        doomed = self._lp.rows.role == BRANCH
        doomed[doomed] = [split not in splits for split in self._imposed]
        self._lp.delete_rows(doomed)
        kept = [split for split in self._imposed if split in splits]
        new = [split for split in splits if split not in kept]
        self._lp.add_rows(self._rows(new))
        self._imposed = kept + new

    def _rows(self, splits: list[Split]) -> Rows:
        signs = np.array([1.0 if split.up else -1.0 for split in splits])
        types = len(self._lp.graph.capacity)
        counted, left = np.hsplit(
            signs[:, None] * np.eye(types + 2)[[split.vehicle_type for split in splits]], [types]
        )
        at_start = np.array([not split.places for split in splits], dtype=bool)[:, None]
        sets, limits = [split.places for split in splits], [split.limit for split in splits]
        return self._lp.make(
            sets, BRANCH, crossing=counted, starting=counted * at_start, left=left, rhs=signs * limits
        )

    def _best_split(self, node: LinkNode) -> tuple[Split, ...]:
        """Of the likeliest splits, the one whose two sides raise the LP most."""
        value, trials = self._lp.value, _TRIALS_NEAR_ROOT if len(node.splits) < _NEAR_ROOT else _TRIALS

        def gain(side: Split) -> float:
            self.impose((*node.splits, side))
            self.tightening.solve()
            return max(min(self._lp.value, self._cutoff) - value, 1e-6 * self._cutoff)

        options = [sides for sides in self._fractional() if not set(sides) & set(node.splits)][:trials]
        if options and options[0][0].vehicle_type >= len(self._lp.graph.capacity):
            return options[0]
        return max(options, key=lambda sides: math.prod(map(gain, sides)), default=())

    def _fractional(self) -> list[tuple[Split, ...]]:
        """Both sides of each count that is not whole. Those far from whole, on dear links, come first."""
        graph, rows, (columns, values, left, _) = self._lp.graph, self._lp.rows, self._lp.flows()
        links = columns[:, [VEHICLE_TYPE, ORIGIN, TO]].astype(int).tolist()
        vehicle_types, areas = (
            sorted({t for t, _, _ in links}),
            tuple(range(graph.num_areas)),
        )
        cut_sets = rows.members[rows.crossing.any(axis=1) & ~self._lp.solve().slack_rows].tolil().rows
        sets = {(t, places) for t in vehicle_types for places in ((), areas, *map(tuple, cut_sets))}
        sets |= {(t, (to,)) for t, _, to in links}
        sets |= {(t, (min(ends), max(ends))) for t, *ends in links if graph.start not in ends}
        counts = [Split(t, places, True, 0) for t, places in sorted(sets)]
        matrix = coefficients(graph, self._rows(counts), columns).tocsr()
        times, spent = matrix @ values, matrix @ (values * columns[:, COST])
        distance = np.abs(times - np.round(times))
        order = np.argsort(-distance * np.sqrt(spent / np.maximum(times, 1) + 1e-9), kind="stable")
        # A sliver of a person's penalty may be all that makes a fleet seem to suffice, so people come first.
        people = [
            _sides(Split(len(graph.capacity) + priority, areas, True, 0), count)
            for priority, count in enumerate(left.sum(axis=0).tolist())
            if abs(count - round(count)) > _WHOLE_PEOPLE
        ]
        return people + [_sides(counts[n], times[n]) for n in order[distance[order] > _WHOLE].tolist()]


def _sides(split: Split, count: float) -> tuple[Split, ...]:
    return split._replace(up=False, limit=math.floor(count)), split._replace(limit=math.ceil(count))
