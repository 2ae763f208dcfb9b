"""The subproblems of `method=paper` as tasks: chains of vehicles under Model 1, scenarios under Model 2."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbbd.backends.milp import Options
from lbbd.execution.tasks import Task
from lbbd.methods.paper.work import Allowance, ScenarioJob, ScenarioWork, VehicleChain
from lbbd.problem.arrays import Flags, Routes, no_routes
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver, Solution
from lbbd.subproblems.stop_mip.chain import Solved
from lbbd.subproblems.stop_mip.scenario import Routed, count_binaries
from lbbd.subproblems.stop_mip.starts import start_scenarios

_START_BATCH = 20  # scenarios; the policies take too little time on one to be worth a task
_SHORTEST_SOLVE = 0.3  # below this CBC seldom gets through its root node
_ROUND_SECONDS = 10.0  # of the final pass: the most work that an interruption loses
_WIND_DOWN = 1.0  # seconds, for the last solves to come back
# The search tries about one step for each type, and besides: the start, a shelter and one good move.
_FURTHER_CANDIDATES = 3


class Evaluation(NamedTuple):
    """A routed choice, and the scenarios that a limit or narrowing kept from being solved exactly."""

    solution: Solution
    unfinished: Flags


class Subproblems:
    def __init__(self, driver: Driver) -> None:
        self._driver, self._settings = driver, driver.settings.paper
        self._search_ends = driver.elapsed + self._settings.search_share * driver.seconds_left
        candidates = len(driver.problem.capacity) + _FURTHER_CANDIDATES
        self._candidate_seconds = (self._search_ends - driver.elapsed) / candidates
        self._solved: dict[tuple[int, int], dict[bytes, Solved]] = defaultdict(dict)
        self._finished: set[tuple[int, Choice]] = set()
        self._passes = 0

    def has_time(self) -> bool:
        return not self._over(self._search_ends, self._settings.search_share)

    def evaluate(self, choice: Choice, known: Sequence[Solution]) -> Evaluation | None:
        start = self._start(choice, known)
        if start is None:
            return None
        scenarios = range(self._driver.problem.num_scenarios)
        evaluation, complete = self._solve(start, scenarios, self._candidate_seconds)
        return evaluation if complete else None

    def final_pass(self) -> None:
        """Solve the best choice's subproblems again, for longer."""
        self._driver.phase = "final pass"
        if self._driver.problem.model == 1:
            self._finish_vehicles()
        else:
            self._finish_scenarios()

    def _finish_vehicles(self) -> None:
        driver, scenarios = self._driver, range(self._driver.problem.num_scenarios)
        self._solve(driver.best, scenarios, self._final_time() / 2, final=True)
        before = None
        while driver.best is not before and self._final_time() > 0 and not driver.stop_reason():
            before = driver.best
            self._solve(before, scenarios, self._final_time(), final=True, polish=True)

    def _finish_scenarios(self) -> None:
        """Large scenarios are taken in rounds, so that an interruption loses little."""
        driver, choice = self._driver, self._driver.best.choice
        scenarios = [s for s in range(driver.problem.num_scenarios) if (s, choice) not in self._finished]
        large = [
            s for s in scenarios if count_binaries(driver.problem, s, choice) > self._settings.whole_up_to
        ]
        small = sorted(set(scenarios) - set(large))
        self._solve(driver.best, small, self._final_time() * len(small) / max(len(scenarios), 1), final=True)
        for _ in range(math.ceil(self._settings.final_seconds * sum(choice.fleet) / _ROUND_SECONDS)):
            large = [s for s in large if (s, choice) not in self._finished]
            if not large or self._final_time() <= 0 or driver.stop_reason():
                break
            budget = _ROUND_SECONDS * math.ceil(len(large) / driver.executor.slots)
            self._solve(driver.best, large, min(budget, self._final_time()), final=True)

    def _final_time(self) -> float:
        return self._driver.seconds_left - _WIND_DOWN

    def _over(self, ends: float, share: float) -> bool:
        """Whether a stage is over: by the clock, or under a limit on work by its `share` of the tasks."""
        driver, max_tasks = self._driver, self._driver.settings.max_tasks
        spent = (
            driver.elapsed >= ends if max_tasks is None else driver.scheduler.submitted >= share * max_tasks
        )
        return spent or driver.stop_reason() is not None

    def _start(self, choice: Choice, known: Sequence[Solution]) -> Solution | None:
        """In each scenario, the best of the policies and of the known routes."""
        driver, scenarios = self._driver, range(self._driver.problem.num_scenarios)
        batches = [scenarios[first : first + _START_BATCH] for first in scenarios[::_START_BATCH]]
        tasks = [
            Task("start", start_scenarios, (choice, {s: [other.routes[s] for other in known] for s in batch}))
            for batch in batches
        ]
        routes: list[Routes] = [no_routes(driver.problem.num_kinds)] * len(scenarios)
        costs = driver.problem.everyone @ driver.problem.penalty
        for outcome in driver.run_all(tasks[: self._tasks_left()] if self.has_time() else []):
            for scenario, started in (outcome.value or {}).items():
                routes[scenario], costs[scenario] = started
        driver.offer(choice, routes, costs)
        return Solution(choice, tuple(routes), costs) if self.has_time() else None

    def _tasks_left(self) -> int | None:
        max_tasks = self._driver.settings.max_tasks
        return None if max_tasks is None else max(max_tasks - self._driver.scheduler.submitted, 0)

    def _solve(
        self,
        start: Solution,
        scenarios: Sequence[int],
        budget: float,
        *,
        final: bool = False,
        polish: bool = False,
    ) -> tuple[Evaluation, bool]:
        """Improve `scenarios` in about `budget` seconds. Also says whether all of them had their turn."""
        driver, choice = self._driver, start.choice
        self._passes += 1
        planned_end = driver.elapsed + budget
        ends, share = (
            (driver.elapsed + self._final_time(), 1.0)
            if final
            else (self._search_ends, self._settings.search_share)
        )
        routes, costs = list(start.routes), start.costs.copy()
        unfinished = np.ones(len(costs), dtype=bool)
        waiting, running = deque(scenarios), dict[int, ScenarioWork]()
        driver.scenarios_done = len(costs) - len(waiting)

        def keep(scenario: int, routed: Routed) -> None:
            unfinished[scenario] = not routed.finished
            driver.scenarios_done += 1
            if routed.finished:
                self._finished.add((scenario, choice))
            if routed.cost < costs[scenario]:
                routes[scenario], costs[scenario] = routed.routes, routed.cost
                driver.offer(choice, routes, costs)

        def begin_more() -> None:
            # A scenario's limit is set as late as can be, so one is started only for a free slot.
            while waiting and len(running) < driver.slots and not self._over(ends, share):
                effort = self._effort(choice, planned_end - driver.elapsed, len(waiting), final=final)
                scenario = waiting.popleft()
                running[scenario] = self._job(scenario, choice, routes[scenario], effort, polish=polish)
                self._submit(running[scenario].tasks())
                take_results()

        def take_results() -> None:
            for scenario in [s for s, job in running.items() if job.result or not driver.scheduler]:
                if result := running.pop(scenario).result:
                    keep(scenario, result)

        begin_more()
        for outcome in driver.scheduler.run((), driver.goes_on):
            if outcome.task.scenario in running:
                self._submit(running[outcome.task.scenario].take(outcome))
            take_results()
            begin_more()
        return Evaluation(Solution(choice, tuple(routes), costs), unfinished), driver.scenarios_done == len(
            costs
        )

    def _submit(self, tasks: list[Task]) -> None:
        for task in tasks[: self._tasks_left()]:
            self._driver.scheduler.submit(task)

    def _job(
        self, scenario: int, choice: Choice, start: Routes, effort: Allowance, *, polish: bool
    ) -> ScenarioWork:
        problem = self._driver.problem
        if problem.model == 1:
            return VehicleChain(problem, scenario, choice, start, effort, self._solved, polish=polish)
        return ScenarioJob(
            scenario, choice, start, effort, (self._driver.settings.seed, self._passes, scenario)
        )

    def _effort(self, choice: Choice, budget: float, waiting: int, *, final: bool) -> Allowance:
        """The limits on each task of a scenario, if it and those `waiting` are to share `budget` seconds."""
        driver, settings = self._driver, self._settings
        seconds, nodes = None, settings.final_nodes if final else settings.search_nodes
        if not driver.repeatable:
            vehicles = max(sum(choice.fleet), 1)
            share = budget / math.ceil(waiting / driver.executor.slots)
            seconds = min(share, vehicles * (settings.final_seconds if final else settings.search_seconds))
            if driver.problem.model == 1:
                seconds /= vehicles
            seconds = max(seconds, min(_SHORTEST_SOLVE, settings.search_seconds))
        options = Options(
            seconds,
            nodes if driver.repeatable else None,
            settings.subproblem_gap,
            backend=settings.backend,
            cuts=False,  # they would take all of a short limit
            bound_when_stopped=False,
        )
        return Allowance(options, final, settings)
