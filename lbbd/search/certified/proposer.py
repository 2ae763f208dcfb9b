"""The master's part: the most promising unknown choice, and a bound on all unknown choices."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from lbbd.master.cuts import cut_record, exclude, trust_region
from lbbd.master.model import Master, MasterTimeout
from lbbd.master.recourse import Recourse
from lbbd.master.rows import MasterRow
from lbbd.problem.choice import Choice, Limits
from lbbd.search.certified.candidates import Candidates
from lbbd.search.driver import Driver

_MOST_ROWS = 150
# Master solves in one call: after a few, any choice that is good enough will do; after many, any choice.
_FEW, _MANY = 3, 12
_MASTER_SECONDS = 5.0


def useful_limits(driver: Driver) -> Limits:
    """The run's limits, with all that costs nothing held, since more never does harm."""
    problem, limits = driver.problem, driver.limits
    fleet = np.where(problem.activation_cost == 0, limits.most.fleet, limits.least.fleet)
    free = (problem.opening_cost == 0) & (sum(limits.most.shelters) <= limits.max_shelters)
    shelters = np.where(free, limits.most.shelters, limits.least.shelters)
    return dataclasses.replace(limits, least=Choice(tuple(fleet.tolist()), tuple(map(bool, shelters))))


class Proposer:
    def __init__(self, driver: Driver, master: Master, recourse: Recourse, candidates: Candidates) -> None:
        self._driver, self._master, self._recourse, self._candidates = driver, master, recourse, candidates
        self._rows: list[MasterRow] = []
        self.bound = 0.0

    def propose(self, centre: Choice, bar: float) -> Choice | None:
        """An unknown choice whose bound may be below `bar`, near `centre` if there is one."""
        known = self._exclude_known()
        region = trust_region(self._master, centre, self._driver.settings.certified.radius)
        try:
            choice, value, bound = self._minimise(known, bar)
            self.bound = max(self.bound, bound)
            if choice is not None and value < bar and not self._inside(region, choice):
                near, near_value, _ = self._minimise(known + region, bar)
                if near_value < bar:
                    self._log(region)
                    return near
        except MasterTimeout:
            return None
        return choice if self.bound < bar else None

    def raise_bound(self, bar: float) -> None:
        """Bring the bound up to date with the cuts, without taking up another choice."""
        with contextlib.suppress(MasterTimeout):
            _, _, bound = self._minimise(self._exclude_known(), bar)
            self.bound = max(self.bound, bound)

    def _exclude_known(self) -> list[MasterRow]:
        return [exclude(self._master, c, "known") for c in (*self._candidates.live, *self._candidates.beaten)]

    def _inside(self, region: Sequence[MasterRow], choice: Choice) -> bool:
        point = self._master.encode(choice)
        return all(row.coefficients @ point >= row.rhs for row in region)

    def _minimise(self, limits: list[MasterRow], bar: float) -> tuple[Choice | None, float, float]:
        """The best choice met, its value under all cuts, and a bound on that value for every choice."""
        driver = self._driver
        best, least, bound = None, math.inf, 0.0
        for solves in range(1, _MANY + 1):
            seconds = (
                driver.seconds_left
                if driver.repeatable
                else min(driver.seconds_left, _MASTER_SECONDS + driver.elapsed / 10)
            )
            proposal = self._master.solve(self._rows + limits, seconds)
            if proposal is None:
                return None, math.inf, math.inf
            bound = max(bound, proposal.bound)
            costs = self._recourse.bounds(proposal.choice)
            value = driver.value(proposal.choice, costs)
            if value < least:
                best, least = proposal.choice, value
            if least <= bound * (1 + 1e-6) or bound >= bar:
                break
            self.learn(proposal.choice)
            if (solves >= _FEW and least < bar) or driver.interrupted:
                break
        return best, least, bound

    def learn(self, choice: Choice) -> None:
        """Give the master what the cuts say at `choice`."""
        row = self._recourse.row_at(choice, self._driver.weights(self._recourse.bounds(choice)))
        self._rows = [*self._rows[-_MOST_ROWS:], row]
        self._log([row])

    def _log(self, rows: Sequence[MasterRow]) -> None:
        for row in rows:
            self._driver.observer.cut_added(self._driver.elapsed, cut_record(self._driver.instance, row))
