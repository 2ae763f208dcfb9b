"""The choices that might still beat the best plan: a table of those that are known, and the master's tree
for all others. The least of their bounds is the run's.
"""

import math
import time
from collections.abc import Collection, Iterator

import numpy as np

from lbbd.master.cut_pool import CutPool
from lbbd.master.cuts import CutRecord, cut_record
from lbbd.master.model import Master
from lbbd.master.rows import MasterRow
from lbbd.master.tree import ChoiceTree, Search
from lbbd.problem.arrays import Floats
from lbbd.problem.choice import Choice, Limits
from lbbd.search.budget import Budget
from lbbd.search.driver import Driver
from lbbd.search.gap_test import CHOICE_SHARE, NODE_SHARE, WIDEST_GAP
from lbbd.subproblems.cut import Cut

# A slice of the master ends after so many nodes, if it has found a choice, or after so many seconds.
_NODES, _SLICE_SECONDS = 20, 0.03
# Its slices for one task, and its share of the driver's time: for each slot, and at most.
_SLICES, _SHARE_A_SLOT, _MOST_SHARE = 12, 0.05, 0.16
# Choices whose bounds are within this share of the gap, or of the widest that counts, are tied.
_TIED = 0.004


class OpenChoices:
    def __init__(self, driver: Driver, budget: Budget, limits: Limits) -> None:
        problem = driver.problem
        self._driver, self._budget, self._form = driver, budget, Master(problem, limits)
        self.cuts, self._tree = CutPool(problem, driver.resumed), ChoiceTree(problem, limits)
        self._names = [f"n[{t.id}]" for t in driver.instance.vehicle_types]
        self._names += [f"Y[{shelter.id}]" for shelter in driver.instance.shelters]
        self._prices = np.append(problem.activation_cost, problem.opening_cost)
        self._rows: dict[Choice, int] = {}
        self._choices: list[Choice] = []
        self._points, self._lower = np.empty((0, len(self._prices))), np.empty((0, problem.num_scenarios))
        self._bounds: Floats | None = None
        # By row: the rise that is expected of the tasks in flight.
        self._expected = np.empty(0)
        # The choice at which each set of shelters is being bounded for all fleets, once for each task.
        self._standing_for: dict[tuple[bool, ...], list[Choice]] = {}
        self._unknown_bound = self._wanted_bound = self._master_seconds = 0.0

    @property
    def bound(self) -> float:
        return min(self._unknown_bound, self._known_bounds.min(initial=math.inf))

    @property
    def _known_bounds(self) -> Floats:
        if self._bounds is None:
            seconds = (self._driver.weights(self._lower) * self._lower).sum(axis=1)
            self._bounds = self._points @ self._prices + seconds
        return self._bounds

    @property
    def enough(self) -> float:
        """A choice with this bound is beaten, as far as the gap asked for goes."""
        driver = self._driver
        return driver.best_value - CHOICE_SHARE * driver.gap_test.slack(driver.settings.gap)

    def lower(self, choice: Choice) -> Floats:
        """A proven bound on each scenario's cost."""
        return self._lower[self._rows[choice]] if choice in self._rows else self.cuts.bounds(choice.vector)

    def offer_bound(self) -> None:
        if math.isfinite(bound := self.bound) and (bound > 0 or self._driver.best_value == 0):
            self._driver.prove(bound)

    def bound_at(self, choice: Choice) -> float:
        return self._driver.value(choice, self.lower(choice))

    def expect(self, choice: Choice, rise: float) -> None:
        self._expected[self._rows[choice]] += rise

    def claim_shelters(self, choice: Choice) -> None:
        """A task here will bound all fleets with these shelters, so they can wait until it is released."""
        self._standing_for.setdefault(choice.shelters, []).append(choice)

    def release_shelters(self, choice: Choice) -> None:
        self._standing_for[choice.shelters].remove(choice)
        if not self._standing_for[choice.shelters]:
            del self._standing_for[choice.shelters]
            self._wanted_bound = self._unknown_bound

    def lowest(self, *, patient: bool = False) -> Iterator[Choice]:
        """The open choices, in the order of their bounds with what is expected of the tasks in flight.

        Wherever an unknown choice might come next, the master gets a slice, unless it has had its share.
        If it is `patient`, that share is unlimited while no task is in flight.
        """
        passed: list[int] = []
        slices, gap_test = 0, self._driver.gap_test
        while True:
            enough, gap = self.enough, min(gap_test.value - self.bound, gap_test.slack(WIDEST_GAP))
            slack = max(NODE_SHARE * gap_test.slack(), _TIED * gap)
            hopes = np.append(self._known_bounds + self._expected, enough)
            hopes[:-1] = np.where(self._known_bounds < enough, np.minimum(hopes[:-1], enough), math.inf)
            hopes[passed] = math.inf
            row = int(hopes.argmin())
            # Choices that merely tie may be countless.
            bar, is_last = hopes[row] - slack, row == len(self._choices)
            # Claimed shelters keep the bound that they had, so they get a slice if that holds back the run's.
            others = self._known_bounds.min(initial=self._wanted_bound) - slack
            is_stale = self._unknown_bound < others
            if (is_stale or self._wanted_bound < bar) and self._may_branch(slices, is_last or patient):
                self._branch(*(others, {}) if is_stale else (bar, self._standing_for), slack)
                slices += 1
            elif is_last:
                return
            else:
                passed.append(row)
                choice = self._choices[row]
                if choice in self._standing_for.get(choice.shelters, (choice,)):
                    yield choice

    def _may_branch(self, slices: int, is_wanted: bool) -> bool:
        budget, driver = self._budget, self._driver
        if is_wanted and not driver.scheduler:  # No worker waits for the driver.
            return driver.goes_on()
        share = min(_MOST_SHARE, _SHARE_A_SLOT * budget.slots)
        return slices < _SLICES and (budget.counted or self._master_seconds <= share * budget.elapsed)

    def _branch(self, bar: float, busy: Collection[tuple[bool, ...]], slack: float) -> None:
        began = time.monotonic()
        ends = math.inf if self._budget.counted else began + _SLICE_SECONDS
        found = self._tree.solve(Search(bar, self._driver.best_value, slack / 2, _NODES, ends, busy))
        self._unknown_bound = max(self._unknown_bound, found.bound)
        self._wanted_bound = max(self._unknown_bound, found.wanted_bound)
        if found.choice is not None:
            self.add(found.choice)
            if self.bound_at(found.choice) > found.value + slack:
                self.learn(found.choice.vector)
        self._master_seconds += time.monotonic() - began

    def add(self, choice: Choice) -> None:
        if choice not in self._rows:
            self._lower = np.vstack((self._lower, self.lower(choice)))
            self._points = np.vstack((self._points, choice.vector))
            self._expected = np.append(self._expected, 0)
            self._rows[choice], self._bounds = len(self._choices), None
            self._choices.append(choice)
            self._tree.exclude(choice)

    def learn(self, point: Floats) -> None:
        """Give the master what the dual cuts say at `point`."""
        cut = self.cuts.cut_at(point, self._driver.weights)
        self._tree.add_cut(cut)
        row = MasterRow("aggregate", -self._form.spread(cut.slopes), cut.constant, theta=1.0)
        self._log(cut_record(self._driver.instance, row))

    def add_dual_cut(self, scenario: int, cut: Cut) -> None:
        self.cuts.add_dual_cut(scenario, cut)
        self._raise(scenario, cut.constant + self._points @ cut.slopes)
        terms = {name: -slope for name, slope in zip(self._names, cut.slopes.tolist(), strict=True) if slope}
        self._log(CutRecord("dual", terms, cut.constant, 1.0, scenario))

    def add_logic_cut(self, scenario: int, choice: Choice, bound: float) -> None:
        if bound > self.lower(choice)[scenario]:
            self.cuts.add_logic_cut(scenario, choice.vector, bound)
            self._raise(scenario, np.where((self._points <= choice.vector).all(axis=1), bound, 0.0))
            row = MasterRow("logic", bound * self._form.beyond(choice), bound, theta=1.0)
            self._log(cut_record(self._driver.instance, row, scenario))

    def _raise(self, scenario: int, bounds: Floats) -> None:
        self._lower[:, scenario], self._bounds = np.maximum(self._lower[:, scenario], bounds), None

    def _log(self, cut: CutRecord) -> None:
        self._driver.observer.cut_added(self._driver.elapsed, cut)
