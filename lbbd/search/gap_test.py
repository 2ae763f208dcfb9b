"""When a bound is close enough to a plan. Every tolerance here is relative, so the unit of cost is free.

A penalty that no plan can avoid would swamp a relative gap, and leave the rest of the plan careless. So
closeness is measured against the avoidable cost: the plan's value, less the least penalty that any plan
found so far pays. That penalty is never below the unavoidable one, so the measure errs on the strict side.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lbbd.problem.arrays import Floats, Problem, Routes

# A plan is optimal once no other can save more than this share of its avoidable cost.
OPTIMAL_GAP = 1e-6
# However little is avoidable, floating point proves no more than this share of the whole cost.
RESOLUTION = 1e-12
# Costs that differ by this share are the same terms, added in another order.
ROUNDING = 1e-14
# Shares of the slack. Each is below the next, so that closed nodes close their scenario, closed scenarios
# retire their choice, and retired choices end the run.
NODE_SHARE, SCENARIO_SHARE, CHOICE_SHARE = 0.2, 0.5, 0.8
# In sharing out work, a gap counts as at most this share of the cost, since early bounds are poor.
WIDEST_GAP = 0.05


@dataclass(frozen=True)
class GapTest:
    """The best plan's `value`, and the least penalty paid so far: in all, and by that plan's scenarios."""

    value: float
    penalty: float
    penalties: Floats

    @property
    def avoidable(self) -> float:
        return max(0.0, self.value - self.penalty)

    def slack(self, gap: float = OPTIMAL_GAP) -> float:
        """How far below the value a bound may lie, and still prove `gap`."""
        finest = max(OPTIMAL_GAP * self.avoidable, RESOLUTION * self.value)
        return max(gap * self.avoidable, finest)

    def status(self, bound: float | None, gap: float) -> str | None:
        """What `bound` proves, if it proves the `gap` asked for."""
        if bound is None or self.value - bound > self.slack(gap):
            return None
        return "optimal" if self.value - bound <= self.slack() else "gap_reached"

    def stake(self, scenario: int, cost: float) -> float:
        """The part of a scenario's `cost` against which its progress is measured."""
        return max(abs(cost - float(self.penalties[scenario])), RESOLUTION / OPTIMAL_GAP * cost)

    def scenario_slack(self, costs: Floats) -> Floats:
        """How far below these costs the scenarios' bounds may lie, for a plan to be optimal."""
        stakes = np.minimum(np.abs(costs - self.penalties), self.avoidable)
        return np.maximum(OPTIMAL_GAP * stakes, RESOLUTION * costs)


def is_cheaper(cost: float, than: float) -> bool:
    return cost < than * (1 - ROUNDING)


class PenaltyCounter:
    """The penalty that a plan pays in each scenario. One plan mostly has the routes of the one before."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._left = problem, problem.everyone.copy()
        self._routes: list[Routes | None] = [None] * problem.num_scenarios

    def count(self, plan: Sequence[Routes]) -> Floats:
        for scenario, routes in enumerate(plan):
            if routes is not self._routes[scenario]:
                self._routes[scenario], self._left[scenario] = routes, self._problem.left_by(scenario, routes)
        return self._left @ self._problem.penalty
