"""The length, the driving time and the closing time of ways along the streets."""

from typing import NamedTuple

import numpy as np

from lbbd.formats.maps.graph import Flags, Floats, Graph, Ints, Pieces, Tree


class Traffic(NamedTuple):
    """What a way's figures depend on, apart from the fire."""

    pieces: Pieces
    drawn: Floats  # [piece]: its length as drawn, in any unit
    fastest_kmh: float
    retimed: Flags  # [from, to]: the user gives this link figures of their own


class Threat(NamedTuple):
    """One fire, with any streets that the planner closes, as the ways meet it."""

    burns: Floats  # [piece]
    lost: Floats  # [piece]: the whole minute, as the instance keeps it
    factor: float  # the least travel_factor of its scenarios
    needed_until: Floats  # [place]: no vehicle arrives there later, so a later closure is none


class Ways:
    """The ways between a tree's root and some other places, with their figures as the instance holds them."""

    def __init__(
        self, traffic: Traffic, graph: Graph, tree: Tree, others: Ints, retimed: Flags | None = None
    ) -> None:
        self.arcs, self.first, self.sizes = graph.trace(tree, others)
        self._pieces = graph.piece[self.arcs]
        minutes = traffic.pieces.minutes[graph.leg[self.arcs]]
        self.km = np.add.reduceat(traffic.pieces.km[self._pieces], self.first).round(3)
        self.minutes = np.add.reduceat(minutes, self.first).round(2)
        quickest = np.maximum(60 * self.km / traffic.fastest_kmh, self.minutes)
        if retimed is not None:
            quickest[retimed] = 0
        # The rules time a move as a whole. A vehicle may keep to each road's pace, or to one even pace.
        share = np.minimum(
            *(self._share_left(step, graph.outward) for step in (minutes, traffic.drawn[self._pieces]))
        )
        self._minutes_left = share * np.repeat(quickest, self.sizes)

    def closes_at(self, threat: Threat) -> Floats:
        """The last arrival by which even the quickest vehicle has left each piece before it burns."""
        return rounded_down(self.least(threat.burns[self._pieces] + threat.factor * self._minutes_left))

    def least(self, values: Floats) -> Floats:
        """Of each way's values, which are in the order of `arcs`."""
        return np.minimum.reduceat(values, self.first)

    def _share_left(self, steps: Floats, backwards: bool) -> Floats:
        """Of its way, after each piece."""
        after = np.cumsum(steps)
        before = after - steps
        begins, ends = before[self.first], after[self.first + self.sizes - 1]
        left = before - np.repeat(begins, self.sizes) if backwards else np.repeat(ends, self.sizes) - after
        return left / np.repeat(np.maximum(ends - begins, 1e-6), self.sizes)


def rounded_down(minutes: Floats) -> Floats:
    """To a tenth of a minute, and no sooner than the start. The hair keeps 59.9999999 from losing a tenth."""
    return np.maximum(np.floor(minutes * 10 + 1e-6), 0) / 10
