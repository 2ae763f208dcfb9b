"""The search for the earliest minute, from above and from below.

It uses every vehicle, and every shelter that may open. Only where `max_shelters` forces a choice among them
do the scenarios depend on each other: each set of shelters then has its own routes and its own proofs.
"""

import itertools
import math
from collections.abc import Collection
from functools import partial

import numpy as np

from lbbd.methods.clearance.bisection import Bisection, least_served
from lbbd.methods.clearance.driver import ClearanceDriver
from lbbd.methods.clearance.soonest_routes import SoonestRoutes
from lbbd.problem.arrays import LOW
from lbbd.problem.choice import Choice
from lbbd.search.scheduler import Job
from lbbd.subproblems.clearance.scores import RESOLUTION, Timed

# With more sets of shelters than this, the bound is proven as if all could open.
_MOST_SETS_PROVEN = 64
# A proven gap ends the search only once so many tasks in a row have found nothing sooner.
_PATIENCE = 4
# Another set of shelters is tried for every so many tasks, beside one for each scenario.
_TASKS_A_SET = 4
# The share of the run in which each scenario gets its first few tasks.
_FIRST_ROUTES = 0.25
# While the minute still falls fast, its search may go on to this share of the run.
_WHILE_GAINING = 0.8


class Earliest:
    def __init__(self, driver: ClearanceDriver, random: np.random.Generator) -> None:
        self._driver, self._random = driver, random
        least, most = driver.limits.least, driver.limits.most
        self._free = [n for n, is_open in enumerate(most.shelters) if is_open and not least.shelters[n]]
        self._room = min(len(self._free), driver.limits.max_shelters - sum(least.shelters))
        count = math.comb(len(self._free), self._room)
        sets = itertools.combinations(self._free, self._room) if count <= _MOST_SETS_PROVEN else [self._free]
        self._proofs = {c: Bisection(driver, c, random, alone=count == 1) for c in map(self._with, sets)}
        self._plans: dict[Choice, SoonestRoutes] = {}
        for choice, proofs in self._proofs.items():
            if driver.limits.allow(choice):
                proofs.on_routes = partial(self._keep, choice)
        self._plans_for(self._first_choice())

    @property
    def leader(self) -> SoonestRoutes:
        return min(self._plans.values(), key=lambda plans: (not plans.routed.all(), plans.standing))

    def run(self, share: float) -> None:
        """Until the gap is proven, or this share of the run is spent and every scenario has routes."""
        driver = self._driver
        driver.phase = "seeking the earliest minute"

        def is_over() -> bool:
            self._prove()
            proof, leader = driver.proof(), self.leader
            floors = self._proofs_for(leader.choice).floors
            settled = proof == "optimal" or (proof and leader.has_settled(_PATIENCE, floors))
            enough = share if leader.is_slowing else max(share, _WHILE_GAINING)
            return bool(settled or (driver.progress_share >= enough and leader.routed.all()))

        driver.work_until(self._next_step, is_over)
        self._prove()

    def _with(self, sites: Collection[int]) -> Choice:
        limits = self._driver.limits
        shelters = tuple(pinned or n in sites for n, pinned in enumerate(limits.least.shelters))
        return Choice(limits.most.fleet, shelters)

    def _first_choice(self) -> Choice:
        """The shelters of the plan at hand, and then the largest."""
        problem, used = self._driver.problem, self._driver.best.choice.shelters
        beds = problem.beds[:, problem.first_shelter :, LOW].sum(axis=0)
        return self._with(sorted(self._free, key=lambda n: (not used[n], -beds[n]))[: self._room])

    def _plans_for(self, choice: Choice) -> SoonestRoutes:
        if choice not in self._plans:
            starts = self.leader.timed if self._plans else self._driver.timed
            self._plans[choice] = SoonestRoutes(self._driver, choice, starts, self._random, _FIRST_ROUTES)
        return self._plans[choice]

    def _keep(self, choice: Choice, scenario: int, timed: Timed) -> None:
        self._plans_for(choice).keep(scenario, timed)

    def _proofs_for(self, choice: Choice) -> Bisection:
        return self._proofs.get(choice) or self._proofs[self._driver.limits.most]

    def _prove(self) -> None:
        driver, proofs = self._driver, self._proofs.values()
        driver.least_left = max(driver.least_left, min(int(one.floors.sum()) for one in proofs))
        bound = min(one.bound for one in proofs)
        if bound > 0 or driver.score.left <= driver.least_left:
            driver.prove(bound)

    def _next_step(self) -> Job | None:
        """Plans and proofs get the same work, once every scenario has routes."""
        if not self.leader.routed.all():
            return self._plan_step()
        if _expected_work(self._plans.values()) <= _expected_work(self._proofs.values()):
            return self._plan_step() or self._proof_step()
        return self._proof_step() or self._plan_step()

    def _is_beaten(self, choice: Choice) -> bool:
        driver, proofs = self._driver, self._proofs_for(choice)
        fewest = proofs.floors.sum() >= driver.score.left
        return fewest and proofs.bound >= driver.score.minute - 2 * RESOLUTION

    def _plan_step(self) -> Job | None:
        if self.leader.routed.all():
            self._try_another_set()
        rivals = sorted(self._plans.values(), key=lambda plans: plans.standing)
        rivals = [plans for plans in rivals if not self._is_beaten(plans.choice)]
        while rivals:
            plans = rivals.pop(least_served(np.array([p.tasks for p in rivals]), np.arange(len(rivals))))
            proofs = self._proofs_for(plans.choice)
            if step := plans.step(proofs.floors, proofs.bound):
                return step
        return None

    def _try_another_set(self) -> None:
        """One swap away from the leader, or else from any set that has been tried."""
        tasks = sum(plans.tasks for plans in self._plans.values())
        due = tasks >= len(self._plans) * (_TASKS_A_SET + self._driver.problem.num_scenarios)
        if not due and not all(map(self._is_beaten, self._plans)):
            return
        for choice in (self.leader.choice, *self._plans):
            sites = {n for n in self._free if choice.shelters[n]}
            swaps = itertools.product(sorted(sites), sorted(set(self._free) - sites))
            near = [self._with(sites ^ set(swap)) for swap in swaps]
            if new := [other for other in near if other not in self._plans]:
                self._plans_for(new[self._random.integers(len(new))])
                return

    def _proof_step(self) -> Job | None:
        driver, leader = self._driver, self.leader
        enough = driver.score.minute - 2 * RESOLUTION
        for proofs in sorted(
            self._proofs.values(), key=lambda one: (one.bound >= enough, one.bound, one.tasks)
        ):
            plans = self._plans.get(proofs.choice, leader)
            if step := proofs.step(plans if plans.routed.all() else leader, enough):
                return step
        return None


def _expected_work(side: Collection[SoonestRoutes | Bisection]) -> float:
    """With that of the tasks in flight, so that one side does not take all the workers at once."""
    work, ended = sum(one.work for one in side), sum(one.ended for one in side)
    return (work + RESOLUTION) * (sum(one.tasks for one in side) + 1) / (ended + 1)
