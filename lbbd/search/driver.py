"""What every method shares: the clock, the tasks, the best plan and the bound."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lbbd.errors import RunError
from lbbd.execution.tasks import Executor, Outcome, Task
from lbbd.problem.arrays import Floats, Problem, Routes, no_routes
from lbbd.problem.assembly import plan_choice, plan_routes
from lbbd.problem.building import build_problem
from lbbd.problem.calls import closest_call
from lbbd.problem.choice import Choice, choice_limits
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan, Risk, Spare
from lbbd.problem.replay import Replay
from lbbd.problem.risk import risk_weights
from lbbd.search.gap_test import OPTIMAL_GAP, GapTest, PenaltyCounter, is_cheaper
from lbbd.search.observer import Observer, Progress, Solution, Standing, State
from lbbd.search.replaying import Replayer
from lbbd.search.scheduler import POLL_SECONDS, Job, Scheduler
from lbbd.search.user.parts import USER_ROUTE, ProblemWithInstance, UserParts, user_failure
from lbbd.settings import Settings

# Tasks in flight under a limit on work. Fixed, so that the result does not depend on the workers.
_REPEATABLE_WINDOW = 8
# A run that keeps losing tasks ends, rather than warn for ever.
MOST_FAILURES_IN_A_ROW = 50
# Plans are published as often as takes this share of the time, but no more often than these seconds.
_PUBLISHING_SHARE, _PUBLISHING_PAUSE = 0.05, 0.25
# Early plans are worth more than that share: one is due after these seconds plus this share of the run.
_SOON_SECONDS, _SOON_SHARE = 2.0, 0.5
# With more workers than this, the driver's time counts for more.
_FEW_SLOTS = 4
# A replay goes on for so long at a time, and for longer if the plan is wanted at once.
_SLICE_SECONDS, _URGENT_SECONDS = 0.05, 1.0
# The last replay gets this many times what it should take, up to a share of the time limit.
_REPLAY_MARGIN, _REPLAY_SHARE = 1.25, 0.5


class Driver:
    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        executor: Executor,
        observer: Observer,
        started: float | None = None,
        *,
        problem: Problem | None = None,
        user: UserParts | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`started` is the moment on the `clock` from which the time limit counts; by default, now.

        `problem` replaces the one that would be built from the instance. Its plans must be valid there too.
        """
        self.clock, self.started = clock, clock() if started is None else started
        self.instance, self.settings, self.executor, self.observer = instance, settings, executor, observer
        self.problem = problem or build_problem(instance, settings.model)
        self.user = user or UserParts()
        self.limits = choice_limits(instance, settings.pin)
        self.interrupted = False
        self.compares = True  # with the policies, for the report
        # A method that can resume reads `resumed` when it starts, and sets `snapshot`.
        self.resumed: State = {}
        self.snapshot: Callable[[], State] = lambda: self.resumed
        self.bound: float | None = None
        # The user's own bound, and whose it is.
        self.claimed: tuple[float, str] | None = None
        # Set aside from the time limit for what comes after the search.
        self.reserved_seconds = 0.0
        self.ending_seconds: Callable[[], float] = lambda: 0.0
        self.phase = "starting"
        self.scenarios_done = 0
        self.scheduler = Scheduler(executor, self._task_ended, _REPEATABLE_WINDOW * self.repeatable)
        self.replayer = Replayer(instance, self.problem, observer)
        self._method = settings.method
        self._replaying: Solution | None = None
        self._published: tuple[Solution, float | None] | None = None
        self._published_value: float | None = None
        self._next_publication = self._saving_seconds = self._replayed_before = 0.0
        idle_costs = self.problem.everyone @ self.problem.penalty
        self.best = Solution(
            self.limits.least, (no_routes(self.problem.num_kinds),) * self.problem.num_scenarios, idle_costs
        )
        idle_penalty = float(self.weights(idle_costs) @ idle_costs)
        self.gap_test = GapTest(self.value(self.best.choice, idle_costs), idle_penalty, idle_costs)
        self._penalties = PenaltyCounter(self.problem)
        executor.share(ProblemWithInstance.of(self.problem, instance) if self.user else self.problem)

    @property
    def best_value(self) -> float:
        return self.gap_test.value

    @property
    def elapsed(self) -> float:
        return self.clock() - self.started

    @property
    def seconds_left(self) -> float:
        """The time that a method may still use. The last plan's replay and saving are set aside."""
        limit = self.settings.time_limit
        last_plan = _REPLAY_MARGIN * (self.replayer.whole_seconds + self._saving_seconds)
        reserved = self.reserved_seconds + self.ending_seconds() + min(last_plan, _REPLAY_SHARE * limit)
        return limit - self.elapsed - reserved

    @property
    def repeatable(self) -> bool:
        """Whether work is limited by count, so that no decision may depend on the clock."""
        return self.settings.max_tasks is not None

    @property
    def slots(self) -> int:
        """How many tasks the search may count on at once."""
        return _REPEATABLE_WINDOW if self.repeatable else self.executor.slots

    @property
    def out_of_work(self) -> bool:
        return self.settings.max_tasks is not None and self.scheduler.submitted >= self.settings.max_tasks

    def stop_reason(self) -> str | None:
        """The status with which the run must end now, if any."""
        if proven := self.gap_test.status(self.bound, self.settings.gap):
            return proven
        return self.limit_reached()

    def limit_reached(self) -> str | None:
        if self.interrupted:
            return "interrupted"
        if self.seconds_left <= 0:
            return "time_limit"
        return "work_limit" if self.out_of_work and not self.scheduler else None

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
            self.gap_test = replace(self.gap_test, value=value)
        # While moving nobody is best, even a dearer plan shows how much of the penalty can be avoided.
        if self.gap_test.penalty > 0 and (better or not any(map(len, self.best.routes))):
            self._note_penalties(self._penalties.count(routes))
        return better

    def offer_plan(self, plan: Plan, replay: Replay) -> float:
        """Offer a valid plan, and return its `value`."""
        choice, costs = plan_choice(self.instance, plan), _costs(replay)
        self.offer(choice, plan_routes(self.instance, plan), costs)
        return self.value(choice, costs)

    def _note_penalties(self, penalties: Floats) -> None:
        penalty = float(self.weights(penalties) @ penalties)
        if penalty < self.gap_test.penalty:
            self.gap_test = GapTest(self.best_value, penalty, penalties)

    def prove(self, bound: float) -> None:
        """Record a proven bound on `value` over all allowed choices."""
        self.bound = bound if self.bound is None else max(self.bound, bound)

    def claim(self, bound: float, by: str) -> None:
        """Record such a bound from the user's code. It is saved with the plan, and decides nothing."""
        self.claimed = max((bound, by), self.claimed or (bound, by))

    def goes_on(self) -> bool:
        """Report, and say whether the run may go on."""
        self.report()
        self.scheduler.patience = 0.0 if self._replaying else POLL_SECONDS
        return self.stop_reason() is None

    def work(self, next_job: Callable[[], Job | None], ahead: float = 0.0) -> str:
        """Give each free slot the next job, until none is left or in flight. Returns the run's status."""
        sent: dict[Task, Job] = {}

        def tasks() -> Iterator[Task | None]:
            while True:
                if job := None if self.out_of_work or self.stop_reason() else next_job():
                    sent[job.task] = job
                yield job.task if job else None

        def goes_on() -> bool:
            return failures < MOST_FAILURES_IN_A_ROW and self.goes_on()

        failures = 0
        for outcome in self.scheduler.run(tasks(), goes_on, ahead):
            failures = 0 if outcome.status == "done" else failures + 1
            sent.pop(outcome.task).absorb(outcome.value, 1.0 if self.repeatable else outcome.seconds)
        return self.stop_reason() or "stalled"

    def run_all(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        """Submit `tasks` and yield their outcomes, until all have ended or the run must stop."""
        for task in tasks:
            self.scheduler.submit(task)
        return self.scheduler.run((), self.goes_on)

    def _task_ended(self, outcome: Outcome) -> None:
        self.observer.task_ended(self.elapsed, outcome)
        if self.user.router and outcome.task.kind == USER_ROUTE and outcome.status != "done":
            raise user_failure(f"your router {self.user.router.name}", outcome)

    def report(self, *, now: bool = False) -> None:
        """Show progress. A new plan or bound is published `now`, or as often as costs little time.

        A large plan is replayed over several calls, and published by the last.
        """
        shown, bound = self._published or (None, None)
        due = now or (self._replaying is None and self.elapsed >= self._next_publication)
        if due and (shown is not self.best or bound != self.bound):
            self._replaying = self.best
        seconds = _URGENT_SECONDS if now else _SLICE_SECONDS
        if self._replaying and self.replayer.advance(self.shown_for(self._replaying), seconds):
            self._publish(self._replaying, "running")
        shown, bound = self._published or (None, None)
        done, scenarios = self.scenarios_done, self.problem.num_scenarios
        self.observer.progress(
            Progress(self.elapsed, self.phase, self._published_value, bound, done, scenarios)
        )
        if shown is not None:
            self.observer.standing(Standing(self.elapsed, shown, bound, self.snapshot))

    def publish(self, status: str, spared: Solution | None = None) -> tuple[Plan, Replay]:
        """Replay the best solution, or its form with time to spare, and hand it to the observer."""
        shown = spared or self.shown_for(self.best)
        if shown is not self.best and status in (
            "optimal",
            "gap_reached",
        ):  # That was proven of the cheapest.
            dearer = replace(self.gap_test, value=self.value(shown.choice, shown.costs))
            status = dearer.status(self.bound, self.settings.gap) or "finished"
        return self._publish(self.best, status, spared)

    def shown_for(self, solution: Solution) -> Solution:
        """The plan that users get while `solution` is the cheapest."""
        return solution

    def _publish(
        self, solution: Solution, status: str, spared: Solution | None = None
    ) -> tuple[Plan, Replay]:
        """A resumed search goes on from `solution`, whatever is shown."""
        self._replaying, shown = None, spared or self.shown_for(solution)
        plan, replay = self.replayer.finish(shown)
        began, (value, claims) = self.elapsed, self._judge(shown, replay)
        if spared is not None:
            cost = self.problem.first_stage_cost(solution.choice) + self.problem.probability @ solution.costs
            call = closest_call(self.instance, replay.scenarios)
            claims["spare"] = Spare(minutes=call.minutes if call else None, cheapest=float(cost))
        plan = plan.model_copy(update={"method": self._method, "status": status, **claims})
        self._published, self._published_value = (solution, self.bound), value
        self.observer.plan_found(plan, replay, Standing(self.elapsed, solution, self.bound, self.snapshot))
        self._saving_seconds = self.elapsed - began
        took = self._saving_seconds + self.replayer.spent - self._replayed_before
        self._replayed_before = self.replayer.spent
        soon = (_SOON_SECONDS + _SOON_SHARE * self.elapsed) * max(1, self.executor.slots / _FEW_SLOTS)
        self._next_publication = self.elapsed + max(_PUBLISHING_PAUSE, min(took / _PUBLISHING_SHARE, soon))
        return plan, replay

    def _judge(self, solution: Solution, replay: Replay) -> tuple[float, dict[str, Any]]:
        """The replayed value of what is minimised, and the fields in which the plan states what is proven."""
        value = self.value(solution.choice, _costs(replay))
        self._check(value, self.value(solution.choice, solution.costs))
        return value, self._claims(value)

    def _check(self, value: float, stated: float) -> None:
        """A replayed `value` against what the solver stated, and against every bound."""
        slack = OPTIMAL_GAP * value
        if abs(value - stated) > slack or (self.bound or 0.0) > value + slack:
            raise RunError(
                f"the replayed cost {value} contradicts the solver's {stated} or its bound "
                f"{self.bound}; please report this bug"
            )
        if self.claimed and self.claimed[0] > value + slack:
            (bound, by), self.claimed = self.claimed, None
            raise RunError(f"{by} claimed a false bound: {bound:,.6f}, but a valid plan costs {value:,.6f}")

    def _claims(self, value: float) -> dict[str, Any]:
        label = "pinned_lower_bound" if self.limits.pinned else "lower_bound"
        bound = {label: None if self.bound is None else min(self.bound, value)}
        claims: dict[str, Any] = {}
        if self.claimed:
            claims = {"claimed_bound": min(self.claimed[0], value), "claimed_by": self.claimed[1]}
        risk = self.settings.risk
        if risk.weight > 0:
            return claims | {"risk": Risk(weight=risk.weight, level=risk.level, objective=value, **bound)}
        return claims | bound


def _costs(replay: Replay) -> Floats:
    return np.array([scenario.cost for scenario in replay.scenarios])
