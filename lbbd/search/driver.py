"""What every method shares: the clock, the tasks, the best plan and the bound."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lbbd.errors import RunError
from lbbd.execution.tasks import Executor, Outcome, Task
from lbbd.problem.arrays import Floats, Routes, no_routes
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice, choice_limits
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan, Risk
from lbbd.problem.replay import Replay
from lbbd.problem.risk import risk_weights
from lbbd.search.closeness import OPTIMAL_GAP, Closeness, PenaltyCounter, is_cheaper
from lbbd.search.observer import Observer, Progress
from lbbd.settings import Settings

# Plain data only, so that it can go into a checkpoint without pickle.
State = Mapping[str, np.ndarray]

_POLL_SECONDS = 0.1
# Tasks in flight under a limit on work. Fixed, so that the result does not depend on the workers.
_REPEATABLE_WINDOW = 8
_PUBLISHING_SHARE = 0.05
_FEW_SLOTS = 4


@dataclass(frozen=True)
class Solution:
    """A choice with routes for every scenario, and each scenario's second-stage cost."""

    choice: Choice
    routes: tuple[Routes, ...]
    costs: Floats


class Driver:
    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        executor: Executor,
        observer: Observer,
        started: float | None = None,
    ) -> None:
        """`started` is the `time.monotonic()` from which the time limit counts; by default, now."""
        self.started = time.monotonic() if started is None else started
        self.instance, self.settings, self.executor, self.observer = instance, settings, executor, observer
        self.problem = build_problem(instance, settings.model)
        self.limits = choice_limits(instance, settings.pin)
        self.interrupted = False
        # A method that can resume reads `resumed` when it starts, and sets `snapshot`.
        self.resumed: State = {}
        self.snapshot: Callable[[], State] = lambda: self.resumed
        self.bound: float | None = None
        self.phase = "starting"
        self.scenarios_done = 0
        self.tasks_submitted = 0
        self._in_flight: deque[Task] = deque()
        self._ended: dict[Task, Outcome] = {}
        self._assembler = Assembler(instance, settings.model)
        self._published: tuple[Solution, float | None] | None = None
        self._published_value: float | None = None
        self._next_publication = 0.0
        self._publishing_seconds = 0.0
        idle_costs = self.problem.people.sum(axis=1) @ self.problem.penalty
        self.best = Solution(self.limits.least, (no_routes(),) * self.problem.num_scenarios, idle_costs)
        idle_penalty = float(self.weights(idle_costs) @ idle_costs)
        self.closeness = Closeness(self.value(self.best.choice, idle_costs), idle_penalty, idle_costs)
        self._penalties = PenaltyCounter(self.problem)
        executor.share(self.problem)

    @property
    def best_value(self) -> float:
        return self.closeness.value

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        """The time that a method may still use. The last plan's replay and saving are set aside."""
        return self.settings.time_limit - self.elapsed - 2 * self._publishing_seconds

    @property
    def repeatable(self) -> bool:
        """Whether work is limited by count, so that no decision may depend on the clock."""
        return self.settings.max_tasks is not None

    @property
    def window(self) -> int:
        """How many tasks to keep in flight so that no worker waits for the driver."""
        return _REPEATABLE_WINDOW if self.repeatable else self.executor.slots * 3 // 2 + 1

    @property
    def in_flight(self) -> int:
        return len(self._in_flight)

    @property
    def out_of_work(self) -> bool:
        return self.settings.max_tasks is not None and self.tasks_submitted >= self.settings.max_tasks

    def stop_reason(self) -> str | None:
        """The status with which the run must end now, if any."""
        if proven := self.closeness.status(self.bound, self.settings.gap):
            return proven
        if self.interrupted:
            return "interrupted"
        if self.seconds_left <= 0:
            return "time_limit"
        return "work_limit" if self.out_of_work and not self._in_flight else None

    def weights(self, costs: Floats) -> Floats:
        risk = self.settings.risk
        return risk_weights(self.problem.probability, costs, risk.weight, risk.level)

    def value(self, choice: Choice, costs: Floats) -> float:
        """What the run minimises: the objective, risk-weighted if the settings ask for it."""
        return self.problem.first_stage_cost(choice) + float(self.weights(costs) @ costs)

    def offer(self, choice: Choice, routes: Sequence[Routes], costs: Floats) -> bool:
        """Keep a solution if it is allowed and is the best so far. It is replayed before anyone sees it."""
        if not self.limits.allow(choice):
            return False
        value = self.value(choice, costs)
        if better := is_cheaper(value, self.best_value):
            self.best = Solution(choice, tuple(routes), costs.copy())
            self.closeness = replace(self.closeness, value=value)
        # While moving nobody is best, even a dearer plan shows how much of the penalty can be avoided.
        if self.closeness.penalty > 0 and (better or not any(map(len, self.best.routes))):
            self._note_penalties(self._penalties.count(routes))
        return better

    def _note_penalties(self, penalties: Floats) -> None:
        penalty = float(self.weights(penalties) @ penalties)
        if penalty < self.closeness.penalty:
            self.closeness = Closeness(self.best_value, penalty, penalties)

    def prove(self, bound: float) -> None:
        """Record a proven bound on `value` over all allowed choices."""
        self.bound = bound if self.bound is None else max(self.bound, bound)

    def submit(self, task: Task) -> None:
        self.tasks_submitted += 1
        self._in_flight.append(task)
        self.executor.submit(task)

    def collect(self) -> list[Outcome]:
        """The tasks that have ended, after a short wait. Under a limit on work: at most the oldest one."""
        if not (self._in_flight and self._in_flight[0] in self._ended):
            self._ended.update((outcome.task, outcome) for outcome in self.executor.collect(_POLL_SECONDS))
        ready = [self._in_flight[0]] if self.repeatable and self._in_flight else list(self._ended)
        outcomes = [self._ended.pop(task) for task in ready if task in self._ended]
        for outcome in outcomes:
            self._in_flight.remove(outcome.task)
            self.observer.task_ended(self.elapsed, outcome)
        self.report()
        return outcomes

    def run_all(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        """Submit `tasks` and yield their outcomes, until all have ended or the run must stop."""
        for task in tasks:
            self.submit(task)
        while self._in_flight and self.stop_reason() is None:
            yield from self.collect()
        self.abandon()

    def abandon(self) -> None:
        if self._in_flight:
            self.executor.cancel()
            self._in_flight.clear()
            self._ended.clear()

    def report(self, *, now: bool = False) -> None:
        """Show progress. A new plan or bound is published `now`, or as often as costs little time."""
        changed = (
            self._published is None or self._published[0] is not self.best or self._published[1] != self.bound
        )
        if changed and (now or self.elapsed >= self._next_publication):
            self.publish("running")
        bound = self._published[1] if self._published else None
        progress = Progress(
            self.elapsed,
            self.phase,
            self._published_value,
            bound,
            self.scenarios_done,
            self.problem.num_scenarios,
        )
        self.observer.progress(progress)

    def publish(self, status: str) -> tuple[Plan, Replay]:
        """Replay the best solution and hand it to the observer."""
        began = self.elapsed
        plan, replay = self._assembler.assemble(self.best.choice, self.best.routes)
        value = self.value(self.best.choice, np.array([scenario.cost for scenario in replay.scenarios]))
        slack = OPTIMAL_GAP * value
        if abs(value - self.best_value) > slack or (self.bound or 0.0) > value + slack:
            raise RunError(
                f"the replayed cost {value} contradicts the solver's {self.best_value} or its bound "
                f"{self.bound}; please report this bug"
            )
        plan = plan.model_copy(
            update={"method": self.settings.method, "status": status, **self._claims(value)}
        )
        self._published, self._published_value = (self.best, self.bound), value
        self.observer.plan_found(self.elapsed, plan, replay, self.snapshot)
        self._publishing_seconds = self.elapsed - began
        # Early plans are worth more than that share, unless many workers would wait for each.
        soon = (2 + self.elapsed / 2) * max(1, self.executor.slots / _FEW_SLOTS)
        self._next_publication = self.elapsed + max(
            0.25, min(self._publishing_seconds / _PUBLISHING_SHARE, soon)
        )
        return plan, replay

    def _claims(self, value: float) -> dict[str, Any]:
        label = "pinned_lower_bound" if self.limits.pinned else "lower_bound"
        bound = {label: None if self.bound is None else min(self.bound, value)}
        risk = self.settings.risk
        if risk.weight > 0:
            return {"risk": Risk(weight=risk.weight, level=risk.level, objective=value, **bound)}
        return bound
