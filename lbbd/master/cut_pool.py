"""All that is proven about each scenario's second-stage cost, as a function of the choice.

The master holds one Theta, however many scenarios there are. `cut_at` sums each scenario's best dual cut
at a choice into one row, which is valid everywhere.
"""

from collections.abc import Callable, Mapping

import numpy as np

from lbbd.problem.arrays import Floats, Ints, Problem
from lbbd.subproblems.cut import Cut


class CutPool:
    """A point is a choice's `vector`."""

    def __init__(self, problem: Problem, saved: Mapping[str, np.ndarray]) -> None:
        """`saved` is empty, or a `snapshot` for this problem or for its first scenarios."""
        self._count, width = problem.num_scenarios, len(problem.available) + len(problem.opening_cost)
        # A dual cut is (scenario, constant, slopes). The table has room for more.
        self._table = saved.get("dual_cuts", np.empty((0, 2 + width)))
        self._size = len(self._table)
        # More vehicles or shelters never raise a cost, so a bound at a point holds for all within it.
        self._points = saved.get("logic_choices", np.empty((0, width)))
        bounds = saved.get("logic_bounds", np.empty((0, self._count)))
        self._bounds = np.pad(bounds, ((0, 0), (0, self._count - bounds.shape[1])))

    def snapshot(self) -> dict[str, np.ndarray]:
        cuts = self._table[: self._size]
        return {"dual_cuts": cuts, "logic_choices": self._points, "logic_bounds": self._bounds}

    def add_dual_cut(self, scenario: int, cut: Cut) -> None:
        if self._size == len(self._table):
            self._table = np.pad(self._table, ((0, self._size + 1), (0, 0)))
        self._table[self._size] = scenario, cut.constant, *cut.slopes
        self._size += 1

    def add_logic_cut(self, scenario: int, point: Floats, bound: float) -> None:
        if not (self._points == point).all(axis=1).any():
            self._points = np.vstack((self._points, point))
            self._bounds = np.pad(self._bounds, ((0, 1), (0, 0)))
        row = (self._points == point).all(axis=1).argmax()
        self._bounds[row, scenario] = max(self._bounds[row, scenario], bound)

    def bounds(self, point: Floats) -> Floats:
        """A proven bound on each scenario's cost."""
        logic = self._bounds[(point <= self._points).all(axis=1)].max(axis=0, initial=0.0)
        return np.maximum(self._dual_bounds(point)[0], logic)

    def cut_at(self, point: Floats, weigh: Callable[[Floats], Floats]) -> Cut:
        """The sum of each scenario's best dual cut at `point`, by the weights for their values there."""
        bounds, best = self._dual_bounds(point)
        summed = weigh(bounds)[best >= 0] @ self._table[best[best >= 0]]
        return Cut(float(summed[1]), summed[2:])

    def best_cuts(self, point: Floats) -> Floats:
        """[scenario, the constant and then the slopes]; zeros where none beats them."""
        best = self._dual_bounds(point)[1]
        cuts = np.zeros((self._count, self._table.shape[1] - 1))
        cuts[best >= 0] = self._table[best[best >= 0], 1:]
        return cuts

    def _dual_bounds(self, point: Floats) -> tuple[Floats, Ints]:
        """Each scenario's best bound from a dual cut, and that cut's number; -1 if none beats zero."""
        cuts = self._table[: self._size]
        values, scenarios = cuts[:, 1] + cuts[:, 2:] @ point, cuts[:, 0].astype(np.int64)
        bounds, best = np.zeros(self._count), np.full(self._count, -1)
        np.maximum.at(bounds, scenarios, values)
        winners = np.flatnonzero(values >= bounds[scenarios])
        best[scenarios[winners]] = winners
        return bounds, best
