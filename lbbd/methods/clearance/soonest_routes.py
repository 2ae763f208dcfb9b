"""The soonest routes known for one choice. Work goes to whichever scenario finishes last."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lbbd.execution.tasks import Task
from lbbd.methods.clearance.driver import ClearanceDriver
from lbbd.problem.arrays import Ints, resources_used
from lbbd.problem.choice import Choice
from lbbd.search.scheduler import Job
from lbbd.subproblems.clearance.plans import SEARCHES, Push, Pushed, cheapen, hasten
from lbbd.subproblems.clearance.scores import RESOLUTION, Score, Timed

# The iterations of a first search, for each area and in all. They double with so many failures in a row.
_ITERATIONS_AN_AREA, _LEAST_ITERATIONS, _FAILURES_A_DOUBLING = 10, 100, 2
_REPEATABLE_ITERATIONS = 5000
_TASKS_A_SCENARIO = 4
# The most that one task takes of the time limit.
_OF_THE_LIMIT = 0.03
# The first step, as a share of the minute. After a task in vain, one is drawn between these powers of ten.
_FIRST_STEP, _LATER_STEPS = 0.3, (-3.5, -1.0)
# A task in flight is expected to cut this share off its scenario's minute.
_EXPECTED_GAIN = 0.02


class SoonestRoutes:
    """Arrays have an entry for each scenario."""

    def __init__(
        self,
        driver: ClearanceDriver,
        choice: Choice,
        starts: Sequence[Timed],
        random: np.random.Generator,
        share: float,
    ) -> None:
        """Those of the `starts` that do not fit the choice stand in for its routes until it has its own.

        The first searches are kept short enough for every scenario to get a few in this `share` of the run.
        """
        self._driver, self.choice, self._random = driver, choice, random
        self.timed, count = list(starts), len(starts)
        self._used = np.array([resources_used(driver.problem, one.routes) for one in starts])
        self.routed = np.array([used.any() and (used <= choice.vector).all() for used in self._used])
        self.left = np.array([one.score.left for one in starts])
        self.minute = np.array([one.score.minute for one in starts])
        # Tasks in flight; tasks in a row that did not finish sooner; and that did not leave fewer.
        self._running, self._failures, self._fetches = np.zeros((3, count), dtype=np.int64)
        self._step = np.full(count, _FIRST_STEP)
        self._stuck_at = np.zeros(count)
        self._first_seconds = share * driver.settings.time_limit / (_TASKS_A_SCENARIO * count)
        self.tasks, self.ended, self.work = 0, 0, 0.0

    @property
    def standing(self) -> tuple[int, float]:
        return int(self.left.sum()), float(self.minute.max())

    @property
    def in_use(self) -> Choice:
        """Without the vehicles and shelters that no scenario uses and no pin demands."""
        return self._driver.limits.least.covering(self._used.max(axis=0))

    @property
    def is_slowing(self) -> bool:
        """Whether the scenario that finishes last has no more long steps to take."""
        last = np.argmax(self.minute)
        return bool(self.routed.all() and (self._failures[last] or self._step[last] < _EXPECTED_GAIN))

    def has_settled(self, patience: int, floors: Ints) -> bool:
        """Whether so many tasks in a row have failed wherever it would matter."""
        fetching = (self.left > floors) & (self._fetches < patience)
        last = self.minute > self.minute.max() - RESOLUTION
        return bool(self.routed.all() and not fetching.any() and self._failures[last].max() >= patience)

    def step(self, floors: Ints, bound: float) -> Job | None:
        """No routes leave fewer than `floors`, and no finish before `bound` is of use."""
        if (scenario := self._neediest(floors, bound)) is None:
            return None
        fresh = not self.routed[scenario]
        short = self.left[scenario] > floors[scenario] and self._fetches[scenario] <= self._failures[scenario]
        aim = max(bound, float(np.delete(self._stuck_at, scenario).max(initial=0.0)))
        if not fresh and self.minute[scenario] < aim + RESOLUTION:
            aim = bound
        tries = max(self._failures[scenario], short * self._fetches[scenario])
        iterations, seed = self._iterations(int(tries)), int(self._random.integers(2**31))
        if fresh and not len(self.timed[scenario].routes):
            # A plan that moves people in every scenario comes before any haste.
            aim, iterations = np.inf, iterations // SEARCHES + 1
        start, step = self.timed[scenario].routes, float(self._step[scenario])
        until = self._driver.options.until
        push = Push(until, self.choice, start, fresh, bool(fresh or short), aim, step, iterations, seed)
        self._running[scenario] += 1
        self.tasks += 1
        task = Task("hasten", hasten, (scenario, push), scenario, timeout=self._timeout(iterations))
        return Job(task, partial(self._absorb, scenario, push))

    def keep(self, scenario: int, timed: Timed) -> None:
        """Routes that fit the choice, if they are better."""
        if not self.routed[scenario] or timed.score.beats(self.timed[scenario].score):
            self._replace(scenario, timed)

    def cheapen(self, share: float) -> None:
        """Let every scenario take as long as the last, if that saves. It ends at this share of the run."""
        driver, minute, waiting = self._driver, self.standing[1], iter(range(len(self.timed)))

        def absorb(scenario: int, timed: Timed | None, _: float) -> None:
            if timed is not None:
                self._replace(scenario, timed)

        def next_step() -> Job | None:
            if (scenario := next(waiting, None)) is None:
                return None
            iterations, seed = SEARCHES * self._iterations(0), int(self._random.integers(2**31))
            routes, until = self.timed[scenario].routes, driver.options.until
            arguments = (scenario, until, self.in_use, routes, minute, iterations, seed)
            task = Task("cheapen", cheapen, arguments, scenario, timeout=self._timeout(iterations))
            return Job(task, partial(absorb, scenario))

        driver.work_until(next_step, lambda: driver.progress_share >= share)

    def _neediest(self, floors: Ints, bound: float) -> int | None:
        idle = self._running == 0
        if not self.routed.all():
            waiting = np.flatnonzero(~self.routed & idle)
            return int(waiting[np.argmax(self.minute[waiting])]) if len(waiting) else None
        minutes = np.where(self.minute >= bound + RESOLUTION, self.minute, -np.inf)
        last = int(np.argmax(minutes * (1 - _EXPECTED_GAIN) ** self._running))
        short = np.flatnonzero(self.left > floors)
        if len(short):
            fetches = (self._fetches + self._running)[short]
            if minutes[last] < 0 or fetches.min() <= self._failures[last] // len(short):
                return int(short[np.argmin(fetches)])
        return last if minutes[last] > 0 else None

    def _iterations(self, failures: int) -> int:
        driver = self._driver
        first: float = max(_LEAST_ITERATIONS, _ITERATIONS_AN_AREA * driver.problem.num_areas)
        most: float = _REPEATABLE_ITERATIONS
        if not driver.repeatable:
            first = min(first, self._first_seconds * driver.executor.slots / SEARCHES / driver.budget.pace)
            most = driver.budget.of_the_limit(_OF_THE_LIMIT) / SEARCHES / driver.budget.pace
        return int(max(1, min(first * 2 ** min(failures / _FAILURES_A_DOUBLING, 20), most)))

    def _timeout(self, iterations: int) -> float:
        return 120 + 20 * SEARCHES * iterations * self._driver.budget.pace

    def _absorb(self, scenario: int, push: Push, pushed: Pushed | None, work: float) -> None:
        self._running[scenario] -= 1
        self.ended, self.work = self.ended + 1, self.work + work
        if pushed is None:
            return
        before: Score | None = self.timed[scenario].score if self.routed[scenario] else None
        score, self._step[scenario] = pushed.timed.score, pushed.step
        fewer = before is None or score.left < before.left
        self._fetches[scenario] = 0 if fewer else self._fetches[scenario] + push.fetching
        if before is None or score.is_sooner(before):
            self._failures[scenario] = 0
            self._stuck_at[scenario] = min(self._stuck_at[scenario], score.minute)
        else:
            self._failures[scenario] += 1
            self._step[scenario] = 10 ** self._random.uniform(*_LATER_STEPS)
        if score.minute >= push.aim + RESOLUTION and pushed.step < _EXPECTED_GAIN:
            self._stuck_at[scenario] = min(score.minute, before.minute if before else np.inf)
        if pushed.pace:
            self._driver.budget.learn("iteration", pushed.pace)
        self.keep(scenario, pushed.timed)

    def _replace(self, scenario: int, timed: Timed) -> None:
        self.timed[scenario], self.routed[scenario] = timed, True
        self.left[scenario], self.minute[scenario] = timed.score.left, timed.score.minute
        self._used[scenario] = resources_used(self._driver.problem, timed.routes)
        self._driver.scenarios_done = int(self.routed.sum())
        if self.in_use.within(self.choice):
            self._driver.offer_timed(self.in_use, self.timed)
