"""The master's part: the most promising unknown choice, and a bound on all unknown choices."""

import dataclasses
import math
import time
from collections.abc import Sequence

import numpy as np

from lbbd.master.cuts import cut_record, trust_region
from lbbd.master.model import Master
from lbbd.master.recourse import Recourse
from lbbd.master.rows import MasterRow
from lbbd.master.tree import ChoiceTree, Found, Search
from lbbd.methods.certified.candidates import Candidates
from lbbd.problem.arrays import Floats
from lbbd.problem.choice import Choice, Limits
from lbbd.search.driver import Driver
from lbbd.search.gap_test import NODE_SHARE

# Master solves in one call: after a few, any choice that is good enough will do; after many, any choice.
_FEW, _MANY = 3, 12
# Nodes in one solve, after which any choice that is good enough will do. The next solve goes on from there.
_NODES = 300
# The workers wait while the master runs, so a call takes at most these seconds plus this share of the run.
_MASTER_SECONDS, _MASTER_SHARE = 2.0, 0.1


def useful_limits(driver: Driver) -> Limits:
    """The run's limits, with all that costs nothing held, since more never does harm."""
    problem, limits = driver.problem, driver.limits
    fleet = np.where(problem.activation_cost == 0, limits.most.fleet, limits.least.fleet)
    free = (problem.opening_cost == 0) & (sum(limits.most.shelters) <= limits.max_shelters)
    shelters = np.where(free, limits.most.shelters, limits.least.shelters)
    return dataclasses.replace(limits, least=Choice(tuple(fleet.tolist()), tuple(map(bool, shelters))))


class Proposer:
    def __init__(self, driver: Driver, master: Master, recourse: Recourse, candidates: Candidates) -> None:
        """`master` gives the limits, and the form in which rows are logged."""
        self._driver, self._master, self._recourse, self._candidates = driver, master, recourse, candidates
        self._tree = ChoiceTree(driver.problem, master.limits)
        self.bound = 0.0

    def propose(self, centre: Choice, bar: float) -> Choice | None:
        """An unknown choice whose bound may be below `bar`, near `centre` if there is one."""
        radius = self._driver.settings.certified.radius
        region = trust_region(self._master, centre, radius)
        choice, value, _ = self.raise_bound(bar)
        if choice is not None and value < bar and not self._inside(region, choice):
            near = self._minimise(self._tree.around(centre, radius), bar)
            if near.value < bar:
                self._log(region)
                return near.choice
        return choice if self.bound < bar else None

    def raise_bound(self, bar: float) -> Found:
        """Bring the bound up to date with the cuts, without taking up another choice."""
        for choice in (*self._candidates.live, *self._candidates.beaten):
            self._tree.raise_value(choice, math.inf)
        found = self._minimise(self._tree, bar)
        self.bound = max(self.bound, found.bound)
        return found

    def lowest(self) -> Choice | None:
        """The choice, known or not, whose bound is lowest; None if the best plan beats them all."""
        found = self.raise_bound(self._driver.best_value)
        known = [(candidate.bound, candidate.choice) for candidate in self._candidates]
        return min([*known, (found.value, found.choice)], key=lambda pair: pair[0])[1]

    def value(self, choice: Choice) -> float:
        return self._driver.value(choice, self._recourse.bounds(choice))

    def _inside(self, region: Sequence[MasterRow], choice: Choice) -> bool:
        point = self._master.encode(choice)
        return all(row.coefficients @ point >= row.rhs for row in region)

    def _minimise(self, tree: ChoiceTree, bar: float) -> Found:
        """The best choice met, its value under all cuts, and a bound on that value for every choice."""
        driver = self._driver
        seconds = math.inf if driver.repeatable else _MASTER_SECONDS + _MASTER_SHARE * driver.elapsed
        ends = time.monotonic() + min(seconds, driver.seconds_left)
        slack = NODE_SHARE * driver.gap_test.slack()
        best, least = None, math.inf
        for solves in range(1, _MANY + 1):
            choice, _, bound = tree.solve(Search(bar, driver.best_value, slack / 2, _NODES, ends))
            if choice is None:
                break
            value = self.value(choice)
            if value < least:
                best, least = choice, value
            if least <= bound + slack:
                break
            # Only dual cuts make rows. What logic cuts add counts for this choice alone.
            tree.raise_value(choice, value)
            self.learn(choice, tree)
            if (solves >= _FEW and least < bar) or driver.interrupted:
                break
        return Found(best, least, bound)

    def learn(self, choice: Choice, also: ChoiceTree | None = None) -> None:
        """Give the master what the dual cuts say at `choice`."""
        self.learn_at(choice.vector, also)

    def learn_at(self, point: Floats, also: ChoiceTree | None = None) -> None:
        cut = self._recourse.cut_at(point, self._driver.weights)
        for tree in {self._tree, also or self._tree}:
            tree.add_cut(cut)
        self._log([MasterRow("aggregate", -self._master.spread(cut.slopes), cut.constant, theta=1.0)])

    def _log(self, rows: Sequence[MasterRow]) -> None:
        for row in rows:
            self._driver.observer.cut_added(self._driver.elapsed, cut_record(self._driver.instance, row))
