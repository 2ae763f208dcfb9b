"""Column and cut generation, with a Lagrangian bound that holds however early it stops."""

import math
import time
from typing import NamedTuple

import numpy as np

from lbbd.backends.lp import DUAL_TOLERANCE, LpSolution
from lbbd.backends.scaling import EPSILON
from lbbd.problem.arrays import Floats
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.itinerary_lp.arcs import ArcRow, Arcs, no_columns
from lbbd.subproblems.itinerary_lp.lagrangian import Certificate, Lagrangian
from lbbd.subproblems.itinerary_lp.pool import Pool
from lbbd.subproblems.itinerary_lp.pricing import Breadth
from lbbd.subproblems.itinerary_lp.restricted import CUT, PEOPLE, RestrictedLp
from lbbd.subproblems.itinerary_lp.rounding import violated_cuts
from lbbd.subproblems.itinerary_lp.seeds import shuttles

# Each is tried only if the last finds nothing.
_PRICING_LEVELS = (
    Breadth(3, fan=6),
    Breadth(3, fan=16, ticks=512),
    Breadth(32, merge=True, ticks=512),
    Breadth(32, ticks=1024),
    Breadth(200, merge=True, ticks=4096),
)
_PROVING_LEVEL = 2
_SMOOTHING = 0.5
# While the LP is above the cutoff, a proof of that is tried this often.
_ROUNDS_A_PROOF = 12
_IDLE_COLUMNS = 50
_CUTS_A_ROUND = 12
_CUT_PATIENCE = 3
_PRICINGS_A_CUT_ROUND = 3
# An LP in hand may take this many times the allowance to finish.
_GRACE = 4
# A reduced cost sums a price for each seat and move, so it is off by about this many roundings of one.
_ROUNDINGS = 64
# Quick pricing adds only columns that gain this many times the LP's noise.
_WORTH_ADDING = 10
# A cut goes into the next LP unless it has been idle for longer than this.
_WARM_CUT_AGE = 2


class Warm(NamedTuple):
    """A head start. Columns suit any scenario; cuts only their own, with no more shelters on offer."""

    columns: Arcs
    cuts: list[ArcRow]
    spare: Arcs = no_columns()  # for the pool


def _noise(solution: LpSolution) -> float:
    """A gain below this may be the solver's tolerance, or the rounding of large prices."""
    return max(DUAL_TOLERANCE, _ROUNDINGS * EPSILON * float(np.abs(solution.duals).max(initial=0.0)))


class Generation:
    """Solves the LP over all itineraries, as far as is asked."""

    def __init__(self, lp: RestrictedLp, warm: Warm | None, allowance: Allowance, seed: int) -> None:
        self.lp = lp
        self.rounds = 0
        self._allowance, self._began = allowance, time.monotonic()
        self._random = np.random.default_rng(seed)
        self._types = len(lp.network.capacity)
        self._lagrangian: Lagrangian | None = None
        self._pool = Pool(lp.network, no_columns() if warm is None else warm.spare)
        if warm is not None:
            lp.add_rows(warm.cuts, CUT)
        if warm is None or not lp.add_itineraries(warm.columns) or not warm.cuts:
            lp.add_itineraries(shuttles(lp.network, np.flatnonzero(lp.rhs[: self._types])))

    def _share_spent(self) -> float:
        return self._allowance.share_spent(self.rounds, self._began)

    @property
    def spent(self) -> bool:
        return self._share_spent() >= 1

    @property
    def overdue(self) -> bool:
        return self._share_spent() >= _GRACE

    def converge(
        self, floor: float, cutoff: float, absolute: float, relative: float = 0.0, sunk: float = 0.0
    ) -> Certificate:
        """Add columns until the bound reaches `cutoff`, or it or `floor` is within a tolerance of the LP.

        The `relative` tolerance is a share of the LP's distance from `sunk`.
        """
        best = Certificate(0.0, np.zeros(len(self.lp.rows)), np.zeros(self._types))
        lowest = 0
        while (solution := self._next_solution()) is not None:
            tolerance = max(absolute, relative * abs(solution.objective - sunk), _noise(solution))
            enough = min(cutoff, solution.objective - tolerance)
            if max(floor, best.bound) >= enough:
                break
            duals = self._signed(solution.duals)
            gain = tolerance / (1 - self.lp.rhs[: self._types].sum())
            proving = solution.objective > cutoff and self.rounds % _ROUNDS_A_PROOF == 0
            if not (proving or self.overdue) and self._add_from_pool(duals, gain):
                continue
            attempts = [(duals, level) for level in range(lowest, len(_PRICING_LEVELS))]
            if best.bound > 0:
                attempts.insert(0, (_SMOOTHING * best.duals + (1 - _SMOOTHING) * duals, lowest))
            if proving:
                attempts.insert(0, (attempts[0][0], _PROVING_LEVEL))
            last = self.overdue
            for prices, level in [(attempts[0][0], _PROVING_LEVEL)] if last else attempts:
                certificate, columns, exact = self._price(prices, level)
                best = max(best, certificate, key=lambda proof: proof.bound)
                if best.bound >= enough or last:
                    return best
                if self.lp.add_itineraries(columns, duals, gain):
                    # Once pricing without the clock has failed, it mostly would again.
                    lowest = max(lowest, min(level, 1))
                    break
                if exact and prices is duals:
                    return best
            else:
                break
        return best

    def estimate(self, rounds: int) -> float:
        """The LP's value after a few rounds of quick pricing. It proves nothing."""
        solution = self._next_solution()
        for _ in range(rounds):
            if solution is None:
                break
            duals = self._signed(solution.duals)
            gain = _WORTH_ADDING * _noise(solution)
            pooled = self._add_from_pool(duals, gain)
            if not pooled and not self.lp.add_itineraries(self._price(duals, 0)[1], duals, gain):
                break
            solution = self._next_solution()
        return math.inf if solution is None else solution.objective

    def tighten(self, cut_rounds: int, cutoff: float) -> bool:
        """Alternate cuts with a little pricing, which gains far more than solving each LP to the end.

        Returns whether cuts were still being found.
        """
        for _ in range(cut_rounds):
            if not self.add_cuts():
                return False
            if self.estimate(_PRICINGS_A_CUT_ROUND) >= cutoff or self.overdue:
                break
        return True

    def _next_solution(self) -> LpSolution | None:
        self.rounds += 1
        solution = self.lp.solve()
        enough = len(self.lp.rows) + _IDLE_COLUMNS
        if solution is not None and len(self.lp.costs) > 2 * enough:
            self._pool.add(self.lp.keep_itineraries(solution, enough))
        return solution

    def _add_from_pool(self, duals: Floats, gain: float) -> bool:
        columns = self._pool.take(self.lp.prices(duals).flat, gain) if self._pool else no_columns()
        return len(columns) > 0 and self.lp.add_itineraries(columns) > 0

    def _signed(self, duals: Floats) -> Floats:
        return np.where(self.lp.roles == PEOPLE, duals, np.maximum(duals, 0.0))

    def _price(self, duals: Floats, level: int) -> tuple[Certificate, Arcs, bool]:
        if self._lagrangian is None or self._lagrangian.duals is not duals:
            self._lagrangian = Lagrangian(self.lp, duals)
        return self._lagrangian.solve(_PRICING_LEVELS[level])

    def add_cuts(self) -> bool:
        """Swap cuts that have been idle for a while for violated ones. Returns whether there were any."""
        lp, solution = self.lp, self.lp.solve()
        if solution is None:
            return False
        lp.age(solution)
        cuts = violated_cuts(lp.network, lp.closed, lp.usage(solution), _CUTS_A_ROUND, self._random)
        if cuts:
            lp.delete_rows((lp.roles == CUT) & (lp.row_ages > _CUT_PATIENCE))
            lp.add_rows(cuts, CUT)
        return bool(cuts)

    def warm(self, scenarios: int) -> Warm:
        """A head start for the next LP, small enough to keep for each of so many scenarios."""
        lp, solution = self.lp, self.lp.solve()
        if solution is not None:
            lp.age(solution)
            self._pool.add(lp.keep_itineraries(solution, len(lp.rows) + _IDLE_COLUMNS))
        cuts = [lp.rows[row] for row in np.flatnonzero((lp.roles == CUT) & (lp.row_ages <= _WARM_CUT_AGE))]
        return Warm(lp.columns[lp.first_itinerary :], cuts, self._pool.share(scenarios))
