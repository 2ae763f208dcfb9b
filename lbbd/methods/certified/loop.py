"""The loop of `certified`: every free slot works on plans or on bounds, until the two meet."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lbbd.methods.certified.bounding import Bounding
from lbbd.methods.certified.open_choices import OpenChoices
from lbbd.methods.certified.route_pool import RoutePool
from lbbd.methods.certified.routing import Routing
from lbbd.methods.certified.subsolver import Shared
from lbbd.methods.policy import PolicyRuns
from lbbd.problem.choice import Choice, Limits
from lbbd.search.budget import Budget
from lbbd.search.driver import Driver
from lbbd.search.gap_test import ROUNDING
from lbbd.search.observer import State
from lbbd.search.scheduler import Job, together
from lbbd.subproblems.compiled import is_compiled
from lbbd.subproblems.routing.annealing import anneal

PLANS, BOUNDS = 0, 1
# Neither side gets less than this share of the work, however little it has gained of late.
_LEAST_SHARE = 0.25
# The bounds' share while they go through the choices, which raises the run's bound only in the end.
# Past so many slots for each scenario, further ones find much the same cuts.
_WHILE_LISTING, _SLOTS_A_SCENARIO = 0.6, 2.5
# Where that has no end, their gains count so many times instead.
_HOPE = 3.0
# Fetching more people comes first while it has lately closed this share of the gap.
_RESCUE = 0.1
# Work and gains fade by a factor of e in this share of all the work so far.
_FADING = 0.25
# Where policies are slow they serve only for comparison, and get this share of the work.
_POLICY_SHARE = 0.05
# A cluster that can grow is asked for a slot for so many areas of each scenario, up to the most that pay.
_AREAS_A_SLOT, _MOST_SLOTS = 4, 256


def search(driver: Driver) -> str:
    problem = driver.problem
    slots = min(_MOST_SLOTS, problem.num_scenarios * problem.num_areas // _AREAS_A_SLOT)
    driver.executor.expect(max(problem.num_scenarios, slots))
    return _Search(driver).run()


def useful_limits(driver: Driver) -> Limits:
    """The run's limits, with all that costs nothing held, since more never does harm."""
    problem, limits = driver.problem, driver.limits
    fleet = np.where(problem.activation_cost == 0, limits.most.fleet, limits.least.fleet)
    free = (problem.opening_cost == 0) & (sum(limits.most.shelters) <= limits.max_shelters)
    shelters = np.where(free, limits.most.shelters, limits.least.shelters)
    return dataclasses.replace(limits, least=Choice(tuple(fleet.tolist()), tuple(map(bool, shelters))))


def shared_parts(driver: Driver) -> Shared:
    budget, limits = Budget(driver), useful_limits(driver)
    random = np.random.default_rng([driver.settings.seed, len(driver.resumed.get("dual_cuts", ()))])
    return Shared(
        driver, limits, budget, OpenChoices(driver, budget, limits), RoutePool(driver, limits), random
    )


class _Search:
    def __init__(self, driver: Driver) -> None:
        self._driver, shared = driver, shared_parts(driver)
        self._budget, self._choices, self._routes = shared.budget, shared.choices, shared.routes
        self._bounding = Bounding(shared)
        self._routing = Routing(shared, self._bounding)
        self._sides: list[Callable[[], Job | None]] = [self._routing.job, self._bounding.job]
        self._policies = PolicyRuns(driver) if driver.compares and not driver.resumed else None
        # By side: a job that did not fit into the last task, the tasks in flight, and recent work and gains.
        self._next: list[Job | None] = [None, None]
        self._running, self._work, self._gain = np.zeros((3, 2))
        self._all_work = self._policy_work = 0.0
        self._compiling = not is_compiled(anneal) and not driver.repeatable
        driver.snapshot = self._snapshot

    def run(self) -> str:
        driver = self._driver
        driver.phase = "compiling" if self._compiling else "searching"
        if driver.resumed:  # Its cuts may prove more under the new settings.
            next(self._choices.lowest(), None)
            self._settle()
        try:
            status = driver.work(self._job)
        finally:
            if self._policies:
                self._policies.finish()
        if self._compiling and status == "time_limit":
            driver.observer.warning(
                "the time ran out while the solver compiled; do that once with `lbbd compile`, and run again"
            )
        return status

    def _snapshot(self) -> State:
        parts: tuple[Any, ...] = (self._choices.cuts, self._routes, self._routing, self._bounding.links)
        return {name: array for part in parts for name, array in part.snapshot().items()}

    def _job(self) -> Job | None:
        if len(self._driver.scheduler) >= self._budget.slots:
            return None
        if job := self._policy_job():
            return job
        for side in self._sides_by_need():
            if job := self._batch(side):
                self._running[side] += 1
                return job._replace(absorb=partial(self._absorb, side, job))
        self._settle()
        return None

    def _policy_job(self) -> Job | None:
        slow = self._bounding.links_first
        if not self._policies or (slow and self._policy_work > _POLICY_SHARE * self._all_work):
            return None
        if (job := self._policies.job()) is None:
            return None
        self._policy_work += (guess := self._budget.usual("policy"))

        def absorb(value: Any, seconds: float) -> None:
            self._policy_work += seconds - guess
            self._budget.learn("policy", seconds)
            job.absorb(value, seconds)

        return job._replace(absorb=absorb)

    def _sides_by_need(self) -> list[int]:
        """The side that is furthest behind its share comes first."""
        driver = self._driver
        rates = (self._gain + ROUNDING * (driver.best_value or 1.0)) / (self._work + 1e-6)
        share = rates[BOUNDS] / rates.sum()
        # While routes are still fetching more people, a bound can wait.
        rescue = max(driver.problem.penalty.min(), _RESCUE * (driver.best_value - (driver.bound or 0.0)))
        is_rescuing = driver.gap_test.penalty > 0 and self._gain[PLANS] > rescue
        if is_rescuing or not self._routing.has_plan:
            share = 0.0
        elif not driver.bound:
            share = 1.0
        elif self._bounding.is_listing:
            share = min(_WHILE_LISTING, _SLOTS_A_SCENARIO * driver.problem.num_scenarios / self._budget.slots)
            if self._bounding.lists_for_ever:
                share = min(share, _HOPE * rates[BOUNDS] / (_HOPE * rates[BOUNDS] + rates[PLANS]))
        shares = np.clip([1 - share, share], _LEAST_SHARE, 1 - _LEAST_SHARE)
        # One that has long had too little to do must not then take every slot.
        work = (self._work + self._running * self._budget.task_seconds) / shares
        order = np.lexsort((work, self._running > shares * self._budget.slots))
        # One worker compiles each side's kernels, and the others then find them on disk.
        has_routed = self._routing.has_plan and self._all_work > 0
        ready = self._bounding.links_first or has_routed or not driver.scheduler
        return [
            s for s in order.tolist() if not (self._compiling and self._running[s]) and (s == PLANS or ready)
        ]

    def _batch(self, side: int) -> Job | None:
        jobs: list[Job] = []
        while not jobs or self._budget.has_room(len(jobs), sum(job.seconds for job in jobs)):
            job, self._next[side] = self._next[side] or self._sides[side](), None
            if job is None or (jobs and (job.task.kind != jobs[0].task.kind or job.seconds == math.inf)):
                self._next[side] = job
                break
            jobs.append(job)
        return together(jobs) if jobs else None

    def _absorb(self, side: int, job: Job, value: Any, seconds: float) -> None:
        driver = self._driver
        before = np.array([driver.best_value, -(driver.bound or 0.0)])
        job.absorb(value, seconds)
        self._settle()
        self._running[side] -= 1
        self._all_work += seconds
        memory = math.exp(-seconds / (_FADING * self._all_work + 1e-6))
        self._work *= memory
        self._work[side] += seconds
        gains = before - (driver.best_value, -(driver.bound or 0.0))
        self._gain = (self._gain * memory + gains).clip(
            0, max(0.0, driver.best_value - (driver.bound or 0.0))
        )
        if self._compiling and self._work.all() and self._routing.has_plan:
            self._compiling, driver.phase = False, "searching"

    def _settle(self) -> None:
        """Give the driver the plan and the bound that the pools hold."""
        self._routes.offer()
        self._choices.offer_bound()
