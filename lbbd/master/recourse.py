"""All that is proven about each scenario's second-stage cost, as a function of the choice.

The master holds one Theta, however many scenarios there are. `cut_at` sums each scenario's best dual cut
at a choice into one row, which is valid everywhere.
"""

from collections.abc import Callable, Mapping

import numpy as np

from lbbd.master.model import Master
from lbbd.master.rows import MasterRow
from lbbd.problem.arrays import Floats, Ints
from lbbd.problem.choice import Choice
from lbbd.subproblems.cut import Cut


class Recourse:
    def __init__(self, master: Master, num_scenarios: int, saved: Mapping[str, np.ndarray]) -> None:
        """`saved` is empty, or comes from `snapshot`."""
        self._master, self._num_scenarios = master, num_scenarios
        self._types = len(master.limits.most.fleet)
        self._width = self._types + len(master.limits.most.shelters)
        # A dual cut is (scenario, constant, slopes): cost >= constant + slopes . (fleet, shelters).
        self._dual_cuts = saved.get("dual_cuts", np.empty((0, 2 + self._width)))
        self._unsorted: list[Floats] = []
        # More vehicles or shelters never raise a cost, so a bound at a choice holds for all within it.
        self._logic_cuts: dict[Choice, Floats] = {}
        for point, bounds in zip(saved.get("logic_choices", ()), saved.get("logic_bounds", ()), strict=True):
            counts = [int(value) for value in point]
            choice = Choice(tuple(counts[: self._types]), tuple(map(bool, counts[self._types :])))
            self._logic_cuts[choice] = bounds.copy()

    def snapshot(self) -> dict[str, np.ndarray]:
        count = len(self._logic_cuts)
        return {
            "dual_cuts": self._cuts(),
            "logic_choices": np.array([c.vector for c in self._logic_cuts]).reshape(count, self._width),
            "logic_bounds": np.array(list(self._logic_cuts.values())).reshape(count, self._num_scenarios),
        }

    def _cuts(self) -> Floats:
        if self._unsorted:
            self._dual_cuts = np.vstack([self._dual_cuts, *self._unsorted])
            self._unsorted.clear()
        return self._dual_cuts

    def add_dual_cut(self, scenario: int, constant: float, slopes: Floats) -> None:
        self._unsorted.append(np.concatenate(((scenario, constant), slopes)))

    def add_logic_cut(self, scenario: int, choice: Choice, bound: float) -> MasterRow:
        """Returns the cut as a row on that scenario's cost."""
        bounds = self._logic_cuts.setdefault(choice, np.zeros(self._num_scenarios))
        bounds[scenario] = max(bounds[scenario], bound)
        return MasterRow("logic", bound * self._beyond(choice), bound, theta=1.0)

    def bounds(self, choice: Choice) -> Floats:
        """A proven bound on each scenario's cost."""
        bounds = self._dual_bounds(choice.vector)[0]
        for other, proven in self._logic_cuts.items():
            if choice.within(other):
                np.maximum(bounds, proven, out=bounds)
        return bounds

    def _dual_bounds(self, point: Floats) -> tuple[Floats, Ints]:
        """Each scenario's best bound from a dual cut, and that cut's number; -1 if none beats zero."""
        cuts = self._cuts()
        values, scenarios = cuts[:, 1] + cuts[:, 2:] @ point, cuts[:, 0].astype(np.int64)
        bounds, best = np.zeros(self._num_scenarios), np.full(self._num_scenarios, -1)
        np.maximum.at(bounds, scenarios, values)
        winners = np.flatnonzero(values >= bounds[scenarios])
        best[scenarios[winners]] = winners
        return bounds, best

    def cut_at(self, point: Floats, weigh: Callable[[Floats], Floats]) -> Cut:
        """The sum of each scenario's best dual cut at `point`, by the weights for their values there."""
        bounds, best = self._dual_bounds(point)
        summed = weigh(bounds)[best >= 0] @ self._cuts()[best[best >= 0]]
        return Cut(float(summed[1]), summed[2:])

    def _beyond(self, choice: Choice) -> Floats:
        """Ones for each type's next vehicle and each closed shelter: all are unused just within `choice`."""
        first = self._master.first_vehicle
        ones = 1 - self._master.encode(choice)
        for begin, end, held in zip(first, first[1:], choice.fleet, strict=False):
            ones[begin + held + 1 : end] = 0
        return ones
