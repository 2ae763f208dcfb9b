"""The policies of section 6.1 as methods of their own, and as the warm start of the others."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from lbbd.execution.tasks import Task
from lbbd.master.heuristics import choice_by_rules
from lbbd.problem.arrays import Problem, Routes, no_routes, resources_used
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver, Solution
from lbbd.search.observer import Iteration
from lbbd.search.scheduler import Job
from lbbd.subproblems.policies import POLICIES, Dispatch
from lbbd.subproblems.policy_tasks import Trial, enlarge_choice, route_scenarios

# A batch of scenarios times their number of places squared: a task of about a tenth of a second.
_BATCH_WORK = 50_000
_LARGEST_BATCH = 500
# The fleet is enlarged on the worst scenarios only, and then tried on all of them again.
_WORST_SCENARIOS = 16
_ROUNDS = 4
# That task holds all its networks at once, so their links are limited: some 200 MB for each type of vehicle.
_MOST_LINKS_HELD = 16_000_000


def search(driver: Driver) -> str:
    method = driver.settings.method
    _follow(driver, [method], offer=True)
    status = driver.stop_reason() or "finished"
    # The report compares the plan with all three policies.
    _follow(driver, [policy for policy in POLICIES if policy != method], offer=False)
    return "interrupted" if driver.interrupted else status


def best_policy(driver: Driver) -> Solution | None:
    """Offer the policies' plans to the driver and return the best; None if the run stopped before any."""
    return _follow(driver, POLICIES, offer=True)


def _follow(driver: Driver, policies: Sequence[str], *, offer: bool) -> Solution | None:
    driver.phase = "policies"
    runs = PolicyRuns(driver, policies, offer=offer)
    driver.work(runs.job, ahead=0.5)
    runs.finish()
    return runs.best


@dataclass
class _Run:
    """Where one policy stands."""

    policy: str
    choice: Choice
    gathers: bool = False
    rounds: int = 0
    pending: int = 0  # tasks
    routed: dict[int, Dispatch] = field(default_factory=dict)  # by scenario, in this round
    best: Solution | None = None
    best_value: float = np.inf
    best_leaves_people: bool = True


class PolicyRuns:
    """Each policy's cheapest plan, by tasks that any search can run beside its own.

    Plans are offered to the driver as they come. Once it has asked for its last `job`, it calls `finish`.
    """

    def __init__(self, driver: Driver, policies: Sequence[str] = POLICIES, *, offer: bool = True) -> None:
        self._driver, self._offer = driver, offer
        self._first_choice = choice_by_rules(driver.problem, driver.limits)
        self._runs = [_Run(policy, self._first_choice) for policy in policies]
        self._unsent: deque[Job] = deque()
        self._done = False
        for run in self._runs:
            self._route(run)

    @property
    def best(self) -> Solution | None:
        return min(self._runs, key=lambda run: run.best_value).best

    def job(self) -> Job | None:
        """One that can start now. Its outcome may bring more."""
        return self._unsent.popleft() if self._unsent else None

    def _absorb(self, run: _Run, trial: Trial, enlarges: bool, value: Any, _: float) -> None:
        run.pending -= 1
        if enlarges:
            self._go_on(run, value or run.choice)
        else:
            if value:
                run.routed.update(zip(trial.scenarios, value, strict=True))
                self._driver.scenarios_done = len(run.routed)
            if run.routed and not run.pending:
                self._enlarge(run, self._end_round(run))
        if not any(run.pending for run in self._runs):
            self.finish()

    def finish(self) -> None:
        """Make plans of what has been routed, and give each policy's best to the observer."""
        if self._done:
            return
        self._done = True
        for run in self._runs:
            if run.routed:
                self._end_round(run)
            if run.best:
                self._driver.observer.baseline(run.policy, run.best.choice, run.best.routes, run.best.costs)

    def _add(self, task: Task, run: _Run, trial: Trial) -> None:
        run.pending += 1
        self._unsent.append(Job(task, partial(self._absorb, run, trial, task.function is enlarge_choice)))

    def _route(self, run: _Run) -> None:
        problem = self._driver.problem
        size = max(1, min(_LARGEST_BATCH, _BATCH_WORK // max(1, problem.num_places) ** 2))
        scenarios = range(problem.num_scenarios)
        for first in scenarios[::size]:
            trial = Trial(run.policy, run.gathers, run.choice, scenarios[first : first + size])
            self._add(Task("policy", route_scenarios, (trial,)), run, trial)

    def _end_round(self, run: _Run) -> list[int]:
        """Make the round's plan. Returns the scenarios that a larger choice might help, the worst first."""
        driver, problem = self._driver, self._driver.problem
        waiting = problem.everyone
        # Nobody moves in a scenario whose task failed or came too late.
        ends = [
            run.routed.get(scenario) or Dispatch(no_routes(len(left)), float(left @ problem.penalty), left)
            for scenario, left in enumerate(waiting)
        ]
        routes = tuple(end.routes for end in ends)
        solution = Solution(_in_use(driver, routes), routes, np.array([end.cost for end in ends]))
        # Whom no choice could give a bed must not crowd out the scenarios that a larger one would help.
        bedless = np.maximum(waiting - problem.beds.sum(axis=1), 0)
        avoidable = (np.array([end.left for end in ends]) - bedless) @ problem.penalty
        value = driver.value(solution.choice, solution.costs)
        run.routed, run.rounds = {}, run.rounds + 1
        if value < run.best_value:
            run.best, run.best_value, run.best_leaves_people = solution, value, bool(avoidable.any())
        if self._offer:
            driver.offer(solution.choice, solution.routes, solution.costs)
            driver.observer.iteration(driver.elapsed, Iteration(run.policy, solution.choice, value))
        return np.argsort(-avoidable, kind="stable")[: np.count_nonzero(avoidable)].tolist()

    def _enlarge(self, run: _Run, worst_first: list[int]) -> None:
        if not worst_first or run.rounds == _ROUNDS:
            self._go_on(run, run.choice)
            return
        count = min(_WORST_SCENARIOS, max(1, _MOST_LINKS_HELD // self._driver.problem.num_places**2))
        trial = Trial(run.policy, run.gathers, run.choice, worst_first[:count])
        self._add(Task("policy_fleet", enlarge_choice, (trial, self._driver.limits)), run, trial)

    def _go_on(self, run: _Run, choice: Choice) -> None:
        """With a larger choice; or failing that, where trips to one area leave people, by gathering."""
        if choice != run.choice:
            run.choice = choice
            self._route(run)
        elif run.best_leaves_people and not run.gathers and _has_small_areas(self._driver.problem):
            run.choice, run.gathers, run.rounds = self._first_choice, True, 0
            self._route(run)


def _has_small_areas(problem: Problem) -> bool:
    """Whether the average area leaves seats free in the largest vehicle. None of the paper's does."""
    people = problem.people.sum(axis=2)
    return bool(people.sum() < np.count_nonzero(people) * problem.capacity.max(initial=0))


def _in_use(driver: Driver, routes: Sequence[Routes]) -> Choice:
    """The vehicles and shelters that some scenario uses or a pin demands."""
    return driver.limits.least.covering(
        np.max([resources_used(driver.problem, rows) for rows in routes], axis=0)
    )
