"""The choices under study, each with a proven bound and the best routes known for every scenario."""

from collections.abc import Iterator

import numpy as np

from lbbd.master.cuts import CutRecord, cut_record
from lbbd.master.recourse import Recourse
from lbbd.methods.certified.effort import LEAST_WEIGHT
from lbbd.problem.arrays import Floats, Routes, no_routes, resources_used
from lbbd.problem.choice import Choice, Limits
from lbbd.search.driver import Driver
from lbbd.search.gap_test import CHOICE_SHARE, SCENARIO_SHARE, is_cheaper


class Candidate:
    """Arrays have an entry for each scenario."""

    def __init__(self, driver: Driver, choice: Choice, lower: Floats) -> None:
        problem, count = driver.problem, len(lower)
        self._driver, self.choice, self.point = driver, choice, choice.vector
        self.first_stage_cost = problem.first_stage_cost(choice)
        self.lower = lower
        self.upper: Floats = problem.people.sum(axis=1) @ problem.penalty
        self.routes = [no_routes()] * count
        self.used = np.zeros((count, len(self.point)), dtype=np.int64)
        # Tasks sent, and those of them that have ended.
        self.searches, self.searched, self.proofs = np.zeros((3, count), dtype=np.int64)
        self.bounded = np.zeros(count, dtype=bool)
        self._bound: float | None = None

    def value(self, costs: Floats) -> float:
        return self.first_stage_cost + float(self._driver.weights(costs) @ costs)

    @property
    def bound(self) -> float:
        if self._bound is None:
            self._bound = self.value(self.lower)
        return self._bound

    def raise_lower(self, scenario: int, bound: float) -> None:
        if bound > self.lower[scenario]:
            self.lower[scenario], self._bound = bound, None

    def keep_routes(self, scenario: int, routes: Routes, cost: float) -> bool:
        if not is_cheaper(cost, self.upper[scenario]):
            return False
        self.routes[scenario], self.upper[scenario] = routes, cost
        self.used[scenario] = resources_used(self._driver.problem, routes)
        return True

    def open_gaps(self) -> Floats:
        """Each scenario's gap; zero where it is closed."""
        gaps = self.upper - self.lower
        return np.where(gaps > SCENARIO_SHARE * self._driver.gap_test.scenario_slack(self.upper), gaps, 0.0)

    def losing_cost(self, scenario: int, margin: float) -> float:
        """The cost past which this scenario alone makes the candidate lose, and `margin` of it more."""
        driver = self._driver
        weight = max(driver.weights(self.lower)[scenario], LEAST_WEIGHT)
        cost = float(self.lower[scenario] + (driver.best_value - self.bound) / weight)
        return cost + margin * driver.gap_test.stake(scenario, cost)

    def importance(self) -> Floats:
        """Each scenario's weight in the plan's value and in its bound, which differ under a risk weight."""
        return (self._driver.weights(self.lower) + self._driver.weights(self.upper)) / 2


class Candidates:
    """Every choice is live, or beaten by the best plan, or still unknown and so the master's business."""

    def __init__(self, driver: Driver, recourse: Recourse, limits: Limits) -> None:
        self._driver, self._recourse, self._limits = driver, recourse, limits
        self.live: dict[Choice, Candidate] = {}
        self.beaten: dict[Choice, float] = {}
        self._names = [f"n[{kind.id}]" for kind in driver.instance.vehicle_types]
        self._names += [f"Y[{shelter.id}]" for shelter in driver.instance.shelters]

    def __iter__(self) -> Iterator[Candidate]:
        return iter(self.live.values())

    def known(self, choice: Choice) -> bool:
        return choice in self.live or choice in self.beaten

    def add(self, choice: Choice) -> None:
        if not self.known(choice):
            self.live[choice] = Candidate(self._driver, choice, self._recourse.bounds(choice))
            if self._driver.best.choice.within(choice):
                self._inherit(self.live[choice])

    @property
    def best_choice(self) -> Choice:
        """The best plan's choice, with whatever costs nothing."""
        best, least = self._driver.best.choice, self._limits.least
        return Choice(
            tuple(map(max, best.fleet, least.fleet)), tuple(map(max, best.shelters, least.shelters))
        )

    def adopt_best(self) -> None:
        """Make sure that the best plan's routes go on being improved."""
        choice = self.best_choice
        if choice in self.live:
            self._inherit(self.live[choice])
        self.add(choice)

    def _inherit(self, candidate: Candidate) -> None:
        best = self._driver.best
        for scenario in np.flatnonzero(best.costs < candidate.upper).tolist():
            candidate.keep_routes(scenario, best.routes[scenario], float(best.costs[scenario]))

    def offer(self, candidate: Candidate) -> None:
        """Offer a candidate's routes to the driver, without the vehicles and shelters that they never use."""
        needed = np.maximum(candidate.used.max(axis=0), self._driver.limits.least.vector).astype(int).tolist()
        types = len(candidate.choice.fleet)
        choice = Choice(tuple(needed[:types]), tuple(map(bool, needed[types:])))
        if self._driver.offer(choice, candidate.routes, candidate.upper):
            self.adopt_best()

    def add_dual_cut(self, scenario: int, constant: float, slopes: Floats) -> None:
        self._recourse.add_dual_cut(scenario, constant, slopes)
        for candidate in self:
            candidate.raise_lower(scenario, constant + float(slopes @ candidate.point))
        terms = {name: -slope for name, slope in zip(self._names, slopes.tolist(), strict=True) if slope}
        driver = self._driver
        driver.observer.cut_added(driver.elapsed, CutRecord("dual", terms, constant, 1.0, scenario))

    def add_logic_cut(self, candidate: Candidate, scenario: int, bound: float) -> None:
        if bound <= candidate.lower[scenario]:
            return
        driver, row = self._driver, self._recourse.add_logic_cut(scenario, candidate.choice, bound)
        driver.observer.cut_added(driver.elapsed, cut_record(driver.instance, row, scenario))
        for other in self:
            if other.choice.within(candidate.choice):
                other.raise_lower(scenario, bound)

    def retire_beaten(self) -> list[Candidate]:
        enough = self._driver.best_value - CHOICE_SHARE * self._driver.gap_test.slack()
        beaten = [candidate for candidate in self if candidate.bound >= enough]
        for candidate in beaten:
            self.beaten[candidate.choice] = self.live.pop(candidate.choice).bound
        return beaten

    @property
    def bound(self) -> float:
        """A bound on every known choice."""
        return min([*(candidate.bound for candidate in self), *self.beaten.values()], default=np.inf)
