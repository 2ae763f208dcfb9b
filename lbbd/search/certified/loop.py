"""The loop of `certified`: keep the workers busy, on plans and on bounds, until the two meet."""

import math

import numpy as np

from lbbd.execution.tasks import Outcome, Task
from lbbd.master.model import Master
from lbbd.master.recourse import Recourse
from lbbd.search.certified.candidates import Candidates
from lbbd.search.certified.improving import Improving
from lbbd.search.certified.jobs import Subproblem, as_task
from lbbd.search.certified.proposer import Proposer, useful_limits
from lbbd.search.certified.proving import Proving
from lbbd.search.closeness import ROUNDING
from lbbd.search.driver import Driver
from lbbd.search.observer import Iteration
from lbbd.search.own.parts import OWN_ROUTE
from lbbd.search.policy import best_policy
from lbbd.subproblems.compiled import is_compiled
from lbbd.subproblems.routing.annealing import anneal

PLANS, BOUNDS = 0, 1
# Neither side gets less than this share of the work, however little it has gained of late.
_LEAST_SHARE = 0.25
# Recent work and gains keep this share at each task, or less after a task that is much of the work so far.
_MEMORY, _LEAST_MEMORY, _FADING = 0.97, 0.5, 3
# Stands in for no work yet, in divisions.
_NO_WORK = 1e-6
# With this many scenarios for each job in a task, batches cost no parallelism worth having.
_SCENARIOS_A_JOB = 50
_MOST_JOBS = 16
# A run that keeps losing tasks ends, rather than warn for ever.
_MOST_FAILURES_IN_A_ROW = 50


def search(driver: Driver) -> str:
    if not driver.resumed:
        best_policy(driver)
        driver.report(now=True)
    return driver.stop_reason() or _Search(driver).run()


class _Search:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        limits = useful_limits(driver)
        master = Master(driver.problem, limits)
        recourse = Recourse(master, driver.problem.num_scenarios, driver.resumed)
        driver.snapshot = recourse.snapshot
        random = np.random.default_rng(driver.settings.seed)
        self._candidates = Candidates(driver, recourse, limits)
        self._candidates.adopt_best()
        self._proposer = Proposer(driver, master, recourse, self._candidates)
        self._proving = Proving(driver, recourse, self._candidates, self._proposer, random)
        self._improving = Improving(driver, recourse, self._candidates, limits, random)
        self._sent: dict[Task, tuple[int, list[Subproblem]]] = {}
        # For each side: tasks ended, and the recent work and gains.
        self._ended, self._work, self._gain = [0, 0], np.zeros(2), np.zeros(2)
        self._all_work = 0.0
        # The work for plans that went on routes, less that on the LP bounds which screen their choices.
        self._routing_lead = 0.0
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
            for side in self._sides_by_need():
                if jobs := self._plan_jobs() if side == PLANS else self._proving.jobs(self._batch):
                    task = as_task(jobs)
                    self._sent[task] = (side, jobs)
                    driver.submit(task)
                    break
            else:
                return

    def _sides_by_need(self) -> list[int]:
        """Work is shared in proportion to what each side has lately gained with it."""
        running = np.bincount([side for side, _ in self._sent.values()], minlength=2)
        no_gain = ROUNDING * (self._driver.best_value or 1.0)
        rates = (self._gain + no_gain) / (self._work + _NO_WORK)
        shares = np.clip(rates / rates.sum(), _LEAST_SHARE, 1 - _LEAST_SHARE)
        if not self._proving.leader_known:
            shares = np.array([_LEAST_SHARE, 1 - _LEAST_SHARE])
        typical = self._work.sum() * (1 - _MEMORY) + _NO_WORK
        order = np.argsort((self._work + typical * running) / shares, kind="stable").tolist()
        # One worker compiles each side's kernels, and the others then find them on disk.
        return [side for side in order if self._ended[side] or not running[side]]

    def _plan_jobs(self) -> list[Subproblem]:
        favourite = self._improving.favourite(self._proving.leader_known)
        if favourite is not None and not self._improving.ready(favourite.candidate):
            ready = self._improving.favourite(settled=False)
            screen = ready is None or self._routing_lead >= 0
            if screen and (jobs := self._proving.first_bounds(favourite.candidate, self._batch)):
                return jobs
            # Its last bounds may be slow to come, and there may be no end of such choices.
            favourite = ready
        return [] if favourite is None else self._improving.jobs(favourite, self._batch)

    def _absorb(self, outcome: Outcome) -> None:
        driver = self._driver
        side, jobs = self._sent.pop(outcome.task)
        value, bound = driver.best_value, driver.bound or 0.0
        for job, result in zip(jobs, outcome.value or [None] * len(jobs), strict=True):
            job.absorb(result)
        self._update_bound()
        self._failures = 0 if outcome.status == "done" else self._failures + 1
        work = 1.0 if driver.repeatable else outcome.seconds
        self._all_work += work
        if side == PLANS:
            self._routing_lead += work if outcome.task.kind in ("route", OWN_ROUTE) else -work
        # Early gains are far the largest, so they must fade even where tasks are long and few.
        memory = min(_MEMORY, max(_LEAST_MEMORY, 1 - _FADING * work / (self._all_work + _NO_WORK)))
        self._work *= memory
        self._gain *= memory
        self._work[side] += work
        self._ended[side] += 1
        gains = np.array([value - driver.best_value, (driver.bound or 0.0) - bound])
        self._gain = (self._gain + gains.clip(0)).clip(0, max(0.0, driver.best_value - (driver.bound or 0.0)))

    def _update_bound(self) -> None:
        driver = self._driver
        for candidate in self._candidates.retire_beaten():
            self._proving.forget(candidate.choice)
            driver.observer.iteration(
                driver.elapsed, Iteration("closed", candidate.choice, bound=candidate.bound)
            )
        bound = min(self._candidates.bound, self._proposer.bound)
        if math.isfinite(bound) and (bound > 0 or driver.best_value == 0):
            driver.prove(bound)
