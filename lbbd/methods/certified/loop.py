"""The loop of `certified`: keep the workers busy, on plans and on bounds, until the two meet."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from lbbd.execution.tasks import Outcome, Task
from lbbd.master.model import Master
from lbbd.master.recourse import Recourse
from lbbd.methods.certified.candidates import Candidates
from lbbd.methods.certified.jobs import Subproblem, as_task
from lbbd.methods.certified.proposer import Proposer, useful_limits
from lbbd.methods.certified.sharing import Sharing
from lbbd.methods.certified.teams import ChoiceByChoice, Team, TownTeam
from lbbd.methods.policy import PolicyRuns, best_policy
from lbbd.search.driver import Driver
from lbbd.search.gap_test import ROUNDING
from lbbd.search.observer import Iteration
from lbbd.subproblems.compiled import is_compiled
from lbbd.subproblems.routing.annealing import anneal

PLANS, BOUNDS = 0, 1
# Neither side gets less than this share of the work, however little it has gained of late.
_LEAST_SHARE = 0.25
# The policies serve mostly for comparison, so they get only this share.
_POLICY_SHARE = 0.1
# From this many areas on, a search takes too long to try the choices one by one.
TOWN_AREAS = 15
# With this many scenarios for each job in a task, batches cost no parallelism worth having.
_SCENARIOS_A_JOB = 50
_MOST_JOBS = 16
# A run that keeps losing tasks ends, rather than warn for ever.
_MOST_FAILURES_IN_A_ROW = 50


def search(driver: Driver) -> str:
    is_town = driver.problem.num_areas >= TOWN_AREAS and any(driver.limits.most.fleet)
    if not driver.resumed and not is_town:
        best_policy(driver)
        driver.report(now=True)
    if reason := driver.stop_reason():
        return reason
    # A town's policies take longer than its first plan, so they run beside the search.
    policies = PolicyRuns(driver) if is_town and not driver.resumed else None
    try:
        return _Search(driver, TownTeam if is_town else ChoiceByChoice, policies).run()
    finally:
        if policies:
            policies.finish()


class _Search:
    def __init__(self, driver: Driver, team: Callable[..., Team], policies: PolicyRuns | None) -> None:
        self._driver, self._policies = driver, policies
        limits = useful_limits(driver)
        master = Master(driver.problem, limits)
        recourse = Recourse(master, driver.problem.num_scenarios, driver.resumed)
        driver.snapshot = recourse.snapshot
        self._candidates = Candidates(driver, recourse, limits)
        self._candidates.adopt_best()
        self._proposer = Proposer(driver, master, recourse, self._candidates)
        self._team = team(driver, recourse, self._candidates, self._proposer, limits)
        self._sent: dict[Task, tuple[int, list[Subproblem]]] = {}
        self._sharing, self._ended = Sharing(_LEAST_SHARE), [0, 0]
        self._policy_tasks: deque[Task] = deque()
        self._policy_out, self._policy_lead = False, 0.0
        self._failures = 0
        self._compiling = not is_compiled(anneal)

    @property
    def _batch(self) -> int:
        """Jobs in a task: as many as still give every worker a share of each candidate."""
        driver = self._driver
        workers = driver.window if driver.repeatable else driver.executor.slots
        return max(1, min(_MOST_JOBS, driver.problem.num_scenarios // max(_SCENARIOS_A_JOB, workers)))

    def run(self) -> str:
        driver = self._driver
        if driver.resumed and driver.bound is None:
            self._proposer.raise_bound(driver.best_value)
        self._update_bound()
        while (reason := driver.stop_reason()) is None:
            known = len(self._candidates.live) + len(self._candidates.beaten), self._proposer.bound
            self._fill()
            self._update_bound()
            stuck = known == (len(self._candidates.live) + len(self._candidates.beaten), self._proposer.bound)
            if (stuck and not driver.in_flight) or self._failures > _MOST_FAILURES_IN_A_ROW:
                return driver.stop_reason() or "stalled"
            driver.phase = "compiling" if self._compiling and not all(self._ended) else "searching"
            for outcome in driver.collect() if driver.in_flight else ():
                self._absorb(outcome)
        if self._compiling and not all(self._ended) and reason == "time_limit":
            driver.observer.warning(
                "the time ran out while the solver compiled; that is needed once, so run again"
            )
        return reason

    def _fill(self) -> None:
        driver = self._driver
        while driver.in_flight < driver.window and not driver.out_of_work and driver.stop_reason() is None:
            if self._send_policy():
                continue
            for side in self._sides_by_need():
                if jobs := (self._team.plan_jobs, self._team.bound_jobs)[side](self._batch):
                    task = as_task(jobs)
                    self._sent[task] = (side, jobs)
                    driver.submit(task)
                    break
            else:
                return

    def _send_policy(self) -> bool:
        if self._policies is None or self._policy_out or self._policy_lead > 0:
            return False
        self._policy_tasks += self._policies.tasks()
        if self._policy_tasks:
            self._driver.submit(self._policy_tasks.popleft())
            self._policy_out = True
        return self._policy_out

    def _sides_by_need(self) -> list[int]:
        running = np.bincount([side for side, _ in self._sent.values()], minlength=2).astype(float)
        no_gain = ROUNDING * (self._driver.best_value or 1.0)
        order = self._sharing.by_need(self._sharing.typical_work * running, no_gain, self._team.bounds_share)
        # One worker compiles each side's kernels, and the others then find them on disk. But a town's first
        # bounds take too long to wait for the first of them.
        urgent = self._team.bounds_share == 1 and not (self._compiling or self._driver.repeatable)
        return [
            side for side in order if self._ended[side] or not running[side] or (urgent and side == BOUNDS)
        ]

    def _absorb(self, outcome: Outcome) -> None:
        driver = self._driver
        work = 1.0 if driver.repeatable else outcome.seconds
        if self._policies and self._policies.absorb(outcome):
            self._policy_out, self._policy_lead = False, self._policy_lead + work
            return
        side, jobs = self._sent.pop(outcome.task)
        value, bound = driver.best_value, driver.bound or 0.0
        for job, result in zip(jobs, outcome.value or [None] * len(jobs), strict=True):
            job.absorb(result)
        self._team.note(outcome.task.kind, side == PLANS, work)
        self._update_bound()
        self._failures = 0 if outcome.status == "done" else self._failures + 1
        self._ended[side] += 1
        self._policy_lead -= _POLICY_SHARE * work
        gains = np.array([value - driver.best_value, (driver.bound or 0.0) - bound])
        self._sharing.note(side, work, gains, driver.best_value - (driver.bound or 0.0))

    def _update_bound(self) -> None:
        driver = self._driver
        for candidate in self._candidates.retire_beaten():
            self._team.proving.forget(candidate.choice)
            driver.observer.iteration(
                driver.elapsed, Iteration("closed", candidate.choice, bound=candidate.bound)
            )
        bound = min(self._candidates.bound, self._proposer.bound)
        if math.isfinite(bound) and (bound > 0 or driver.best_value == 0):
            driver.prove(bound)
