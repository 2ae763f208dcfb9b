"""The master of `certified`: a branch and bound over fleets and shelters that takes no solver's word.

A node is a box of choices. Its bound comes from valuing all its points, or from weights on the cuts that an
LP suggests and `relaxation` checks. Cuts only ever add knowledge, so one tree serves the whole run: each
call goes on from the open nodes of the last, and their least bound holds whenever it stops.
"""

import heapq
import itertools
import math
import time
from collections import deque
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from lbbd.master.relaxation import Relaxation, Relaxed, as_table, proven_at
from lbbd.problem.arrays import Floats, Problem
from lbbd.problem.choice import Choice, Limits
from lbbd.subproblems.cut import Cut

# Older cuts leave the LP, which keeps it quick. The bounds that they proved stay.
_MOST_CUTS = 150
# Valuing this many points costs about as much as one LP.
_FEW_POINTS = 256
# The sets of so few shelters are listed. So many LPs are kept for that, and so many may be added at a node.
_FEW_SHELTERS, _PROOFS, _PROBES = 10, 50, 8
_WHOLE = 1e-6


class Search(NamedTuple):
    """What a call looks for, and for how long."""

    bar: float  # only a choice worth less is wanted
    ceiling: float  # no later call will have a higher bar
    slack: float = 0.0  # the choice may be worth this much more than the best
    nodes: float = math.inf  # after so many, any choice under the bar will do
    ends: float = math.inf  # by `time.monotonic()`
    busy: Collection[tuple[bool, ...]] = ()  # choices with these shelters are not wanted, but are bounded


class Found(NamedTuple):
    """The best choice met under the bar, its value by the cuts, and a proven bound on every choice's."""

    choice: Choice | None
    value: float
    bound: float
    wanted_bound: float  # on those that are not busy, as far as it got


class _Node(NamedTuple):
    bound: float
    number: int  # falls, so that of equal bounds the deepest goes first
    lower: Floats
    upper: Floats


class ChoiceTree:
    """Minimises (40) plus Theta, which is at least 0 and at least every cut."""

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self._problem, self._limits, self._types = problem, limits, len(limits.most.fleet)
        self._costs = np.concatenate((problem.activation_cost, problem.opening_cost)).astype(float)
        is_shelter = (np.arange(len(self._costs)) >= self._types).astype(float)
        self._most_shelters = Cut(-limits.max_shelters, is_shelter)  # (37)
        self._cuts: deque[Cut] = deque(maxlen=_MOST_CUTS)
        self._table = as_table([], len(self._costs))
        self._excluded: set[Choice] = set()
        self._numbers = itertools.count(0, -1)
        self._ceiling = math.inf
        self._best: tuple[float, Choice | None] = math.inf, None
        self._box = limits.least.vector, limits.most.vector
        self._relaxation: Relaxation | None = None
        self._proofs: deque[Relaxed] = deque(maxlen=_PROOFS)
        self._busy: Collection[tuple[bool, ...]] = ()
        self._aside: list[_Node] = []
        self._open = [_Node(0.0, next(self._numbers), *self._box)]

    def add_cut(self, cut: Cut) -> None:
        if not (math.isfinite(cut.constant) and np.isfinite(cut.slopes).all()):
            raise ValueError("a cut needs finite numbers")
        self._cuts.append(cut)
        self._table, self._relaxation = as_table(self._cuts, len(self._costs)), None

    def exclude(self, choice: Choice) -> None:
        self._excluded.add(choice)

    def solve(self, search: Search) -> Found:
        self._ceiling, self._best = min(self._ceiling, search.ceiling), (math.inf, None)
        bar, plunge, self._busy = min(search.bar, self._ceiling), None, search.busy
        for count in itertools.count():
            found = self._best[0] < bar
            target = min(bar, self._best[0] - search.slack)
            # Until there is a choice to offer, the search goes deep; then, where the bound is lowest.
            stop = time.monotonic() >= search.ends or (found and count >= search.nodes)
            if plunge is not None and (stop or found or plunge.bound >= target):
                self._keep(plunge)
                plunge = None
            if stop or not (plunge or (self._open and self._open[0].bound < target)):
                break
            plunge = self._split(plunge or heapq.heappop(self._open), bar, search.slack)
        value, choice = self._best if self._best[0] < bar else (math.inf, None)
        wanted = self._least
        while self._aside:
            self._keep(self._aside.pop())
        return Found(choice, value, self._least, wanted)

    @property
    def _least(self) -> float:
        return min(self._ceiling, self._open[0].bound if self._open else math.inf)

    def _is_busy(self, point: Floats) -> bool:
        return bool(self._busy) and tuple((point[self._types :] > 0.5).tolist()) in self._busy

    def _keep(self, node: _Node) -> None:
        if node.bound < self._ceiling:
            heapq.heappush(self._open, node)

    def _split(self, node: _Node, bar: float, slack: float) -> _Node | None:
        """Raise a node's bound, or replace it by its parts. The part that is returned is not yet kept."""
        bound, _, lower, upper = node
        if (lower > upper).any() or lower[self._types :].sum() > self._limits.max_shelters:
            return None
        if self._is_busy(lower) and (lower == upper)[self._types :].all():
            self._aside.append(node)
            return None
        if np.log(upper - lower + 1).sum() <= math.log(_FEW_POINTS + 0.5):
            least, wanted = self._offer(_points(lower, upper), least=bound)
            (self._keep if least == wanted else self._aside.append)(node._replace(bound=least))
            return None
        relaxed, target = self._relax(lower, upper), min(bar, self._best[0] - slack)
        bound = max(bound, relaxed.bound(lower, upper))
        if bound < target and 0 < (upper - lower)[self._types :].sum() <= _FEW_SHELTERS:
            bound = max(bound, self._with_whole_shelters(lower, upper, relaxed, target))
        if bound >= self._ceiling:
            return None
        lower, upper = _narrowed(relaxed, lower, upper, self._ceiling)
        point = relaxed.point.clip(lower, upper)
        if bound < bar:
            self._offer(np.ceil(point - _WHOLE)[None], least=bound)
        if bound >= min(bar, self._best[0] - slack):
            self._keep(_Node(bound, node.number, lower, upper))
            return None
        parts = [
            _Node(max(bound, relaxed.bound(*box)), next(self._numbers), *box)
            for box in self._parts(relaxed, point, lower, upper)
        ]
        for part in parts[:-1]:
            self._keep(part)
        return parts[-1]

    def _relax(self, lower: Floats, upper: Floats) -> Relaxed:
        if self._relaxation is None:
            self._relaxation = Relaxation(
                self._costs, self._box, self._cuts, self._most_shelters, self._ceiling
            )
        return self._relaxation.solve(lower, upper)

    def _with_whole_shelters(self, lower: Floats, upper: Floats, relaxed: Relaxed, target: float) -> float:
        """A box's bound. Its LP buys parts of shelters, but the LP of one set says much of the others."""
        vehicles = (upper - lower) * (np.arange(len(lower)) < self._types)
        sets = _points(lower, upper - vehicles)
        sets = sets[sets[:, self._types :].sum(axis=1) <= self._limits.max_shelters]
        values = proven_at([relaxed, *self._proofs], sets, vehicles, self._costs)
        for _ in range(_PROBES):
            if values[lowest := values.argmin()] >= target:
                break
            self._proofs.append(self._relax(sets[lowest], sets[lowest] + vehicles))
            values = np.maximum(values, proven_at([self._proofs[-1]], sets, vehicles, self._costs))
            if values[lowest] < target:
                break
        return float(values.min())

    def _parts(
        self, relaxed: Relaxed, point: Floats, lower: Floats, upper: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        """Boxes that together make up this one, the most promising last."""
        whole = np.round(point)
        fraction = np.abs(point - whole)
        # Countless fleets may tie, so busy shelters are parted from the others before those are.
        is_busy = self._is_busy(whole) and fraction[self._types :].max(initial=0.0) <= _WHOLE
        if fraction.max() > _WHOLE and not is_busy:
            # What costs most decides most. The unit only breaks ties among those that cost nothing.
            weights = self._costs + _WHOLE * (self._costs.max() or 1.0)
            axis = int(np.where(fraction > _WHOLE, np.sqrt(fraction) * weights, 0.0).argmax())
            yield lower, _with(upper, axis, math.floor(point[axis]))
            yield _with(lower, axis, math.ceil(point[axis])), upper
            return
        # The point is worth more than the LP knows. Peel off all the others, the dearest first.
        for axis in np.argsort(-np.abs(relaxed.rates), kind="stable").tolist():
            if is_busy and axis < self._types:
                continue
            if lower[axis] < whole[axis]:
                yield lower, _with(upper, axis, whole[axis] - 1)
            if upper[axis] > whole[axis]:
                yield _with(lower, axis, whole[axis] + 1), upper
            if lower[axis] < upper[axis]:
                lower, upper = _with(lower, axis, whole[axis]), _with(upper, axis, whole[axis])
        yield lower, upper

    def _offer(self, points: Floats, least: float) -> tuple[float, float]:
        """The lowest value among `points`, none of which is worth under `least`; and among those wanted."""
        constants, slopes = self._table
        values = points @ self._costs + (points @ slopes.T + constants).max(axis=1, initial=0.0)
        values[points[:, self._types :].sum(axis=1) > self._limits.max_shelters] = math.inf
        lowest = math.inf
        for index in np.argsort(values, kind="stable")[: np.isfinite(values).sum()].tolist():
            if (choice := self._limits.least.at(points[index])) not in self._excluded:
                lowest = min(lowest, value := max(least, float(values[index])))
                if choice.shelters not in self._busy:
                    self._best = (value, choice) if value < self._best[0] else self._best
                    return lowest, value
        return lowest, math.inf


def _with(point: Floats, axis: int, value: float) -> Floats:
    changed = point.copy()
    changed[axis] = value
    return changed


def _points(lower: Floats, upper: Floats) -> Floats:
    free = np.flatnonzero(upper > lower)
    sizes = (upper - lower + 1)[free].astype(int).tolist()
    points = np.tile(lower, (math.prod(sizes), 1))
    points[:, free] += np.indices(sizes).reshape(len(free), len(points)).T
    return points


def _narrowed(relaxed: Relaxed, lower: Floats, upper: Floats, ceiling: float) -> tuple[Floats, Floats]:
    """The box without the points that `relaxed` proves to be worth more than `ceiling`."""
    room, rates = ceiling - relaxed.bound(lower, upper), np.abs(relaxed.rates)
    steps = upper - lower
    steep = rates * steps > room
    steps[steep] = np.minimum(steps[steep], np.floor(room / rates[steep] + _WHOLE))
    rising = relaxed.rates >= 0
    return np.where(rising, lower, upper - steps), np.where(rising, lower + steps, upper)
