"""Rounds of pricing and cutting on the link LP, within an allowance."""

import time

import numpy as np

from lbbd.problem.arrays import Floats
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.cut import Cut
from lbbd.subproblems.link_lp.capacity import capacity_cuts
from lbbd.subproblems.link_lp.cuts import boarding_cuts, shelter_cuts
from lbbd.subproblems.link_lp.relaxation import Relaxation
from lbbd.subproblems.link_lp.rows import join_rows
from lbbd.subproblems.link_lp.timing import time_cuts

# The largest set of a capacity cut in a scenario's first rounds. Early large ones are dense and soon idle.
_EARLY_SETS = (1, 3, 6, 10, 20)
# Cuts get this share of an allowance; the rest is for the pricing that makes a proof of them.
_CUTTING_SHARE = 0.6
# A first proof always gets so many rounds of cuts, without which it would say little.
_LEAST_CUT_ROUNDS = 2
# An unfinished proof is worth little, so it goes on past the allowance, up to so many times as roughly.
_MOST_LAXITY, _MOST_PRICINGS = 10.0, 150
# The same for the first-order method, and the share within which it can prove its LP.
_MOST_ROUGH_PRICINGS, _ROUGH = 20, 2e-3
# Cutting has stalled when so many rounds gain less than the tolerance.
_STALL_ROUNDS = 4


class Tightening:
    def __init__(self, lp: Relaxation, allowance: Allowance, seed: int, *, by_place: bool) -> None:
        """`by_place` budgets time at each place too, which proves more but slows the simplex severalfold.

        The first-order method always does so, and if asked to, goes on to each span between two ticks.
        """
        self.lp, self._allowance = lp, allowance
        self._by_place, self._by_tick = by_place or not lp.is_exact, by_place and not lp.is_exact
        self._random, self._began, self._solves = np.random.default_rng(seed), time.monotonic(), 0
        self._best = [Cut(-np.inf, np.zeros(lp.first_stage.price.shape[1]))]

    @property
    def share_spent(self) -> float:
        return self._allowance.share_spent(self._solves, self._began)

    def solve(self) -> bool:
        self._solves += 1
        return self.lp.solve().optimal

    def cut(self, tolerance: float) -> bool:
        """Alternate cuts with a little pricing. Returns whether they gain less than a share `tolerance`."""
        values: list[float] = []
        while self.solve() and (self.share_spent < _CUTTING_SHARE or self.lp.cut_rounds < _LEAST_CUT_ROUNDS):
            columns = self._price()
            if len(columns) and self.lp.is_exact:
                self.lp.extend(columns)
                if not self.solve():
                    break
            values.append(self.lp.value)
            early = self.lp.cut_rounds < len(_EARLY_SETS)
            recent = values[-_STALL_ROUNDS:]
            if not early and len(recent) == _STALL_ROUNDS and np.ptp(recent) <= tolerance * self.lp.avoidable:
                return True
            has_cuts = self._add_cuts(columns[:0] if self.lp.is_exact else columns)
            if not (has_cuts or early or len(columns)):
                return True
        return False

    def _add_cuts(self, links: Floats) -> bool:
        lp = self.lp
        graph, make, (columns, values, left, held) = lp.graph, lp.make, lp.flows()
        largest = _EARLY_SETS[lp.cut_rounds] if lp.cut_rounds < len(_EARLY_SETS) else graph.num_areas
        cuts = join_rows(
            capacity_cuts(graph, make, columns, values, left, largest, self._random),
            time_cuts(graph, make, columns, values, by_place=self._by_place, by_tick=self._by_tick),
            boarding_cuts(graph, make, columns, values),
            shelter_cuts(graph, make, columns, values, left, held),
        )
        lp.cut_rounds += 1
        lp.extend(links, cuts)
        return cuts.size > 0

    def prove(self, tolerance: float) -> list[Cut]:
        """Add links until the proof is within a share `tolerance` of the LP."""
        lp = self.lp
        for _ in range(_MOST_PRICINGS if lp.is_exact else _MOST_ROUGH_PRICINGS):
            solved, columns = self.solve(), self._price()
            lax = max(tolerance, _ROUGH * (not lp.is_exact)) * min(max(1.0, self.share_spent), _MOST_LAXITY)
            if (
                not (solved and len(columns))
                or lp.first_stage.bound(self._best[0]) >= lp.value - lax * lp.avoidable
            ):
                break
            lp.extend(columns)
        return self._best

    def _price(self) -> Floats:
        cuts, columns = self.lp.price()
        self._best = max(cuts, self._best, key=lambda found: self.lp.first_stage.bound(found[0]))
        return self.lp.lacking(columns) if self.lp.is_exact else columns
