"""How long tasks are. Solvers count their work, and this learns what each count takes.

Under a limit on work no decision may depend on the clock, so every task counts as one of the shortest, on a
fixed number of slots. Nothing here bears on whether a bound is true.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from lbbd.search.driver import Driver
from lbbd.subproblems.allowance import Allowance

# A task's seconds: this share of the run so far, between these two, and at most this share of what is left.
_OF_THE_RUN, _SHORTEST, _LONGEST, _OF_THE_REST = 0.05, 0.25, 4.0, 0.25
# A pass over all scenarios may take so many seconds and this share of the run; less, past so many a slot.
_PASS_SECONDS, _PASS_SHARE, _MANY_TURNS = 10.0, 0.25, 20
# With slots to spare, local search takes this share of the run so far.
_WITH_SPARE_SLOTS = 0.25
# What a task costs the driver, with room for the rest of its work.
_SECONDS_A_SLOT = 0.016
# No task is made longer for the driver's sake than this, or than this share of the run so far. Up to so many
# times the slots that such tasks suit are used, and the others wait until the run is older.
_PROMPT_SECONDS, _PROMPT_SHARE, _CROWDING = 1.0, 0.1, 2.05
# A rate keeps this share of what earlier tasks said.
_MEMORY = 0.8
_FIRST_PACE = 3e-4
# Under a limit on work: a task's LP solves and iterations, and the scenarios for each job that it holds.
COUNTED_SOLVES, COUNTED_ITERATIONS, _SCENARIOS_A_JOB = 100, 2000, 50


def search_timeout(seconds: float) -> float:
    """When a task that should take so long counts as hung. It may have to compile the router first."""
    return 260 + 20 * seconds


class Budget:
    def __init__(self, driver: Driver) -> None:
        self._driver, self.counted = driver, driver.repeatable
        self._totals: dict[str, tuple[float, float]] = {}
        self._asked: float | None = None

    @contextmanager
    def tasks_of(self, seconds: float | None) -> Iterator[None]:
        """While the user's method makes a task, and has said how long it should be."""
        self._asked = seconds
        try:
            yield
        finally:
            self._asked = None

    @property
    def slots(self) -> int:
        if self.counted:
            return self._driver.slots
        return min(self._driver.slots, int(_CROWDING * self._prompt / _SECONDS_A_SLOT))

    @property
    def has_spare_slots(self) -> bool:
        return self.slots > 2 * self._driver.problem.num_scenarios and not self.counted

    @property
    def _prompt(self) -> float:
        return max(_PROMPT_SECONDS, _PROMPT_SHARE * self._driver.elapsed)

    @property
    def elapsed(self) -> float:
        driver = self._driver
        return driver.scheduler.submitted * _SHORTEST / self.slots if self.counted else driver.elapsed

    @property
    def left(self) -> float:
        return math.inf if self.counted else max(self._driver.seconds_left, 1e-3)

    @property
    def task_seconds(self) -> float:
        """Tasks grow with the run, so that early answers come quickly and later ones with little overhead."""
        turns = max(1 / _OF_THE_RUN, self._driver.problem.num_scenarios / self.slots)
        return self.within_time(self._asked or max(min(self.elapsed / turns, _LONGEST), self._shortest))

    @property
    def share_of_a_pass(self) -> float:
        """The most seconds for a scenario, where nothing is proven until all have had their turn."""
        turns = self._driver.problem.num_scenarios / self.slots
        return (_PASS_SECONDS + _PASS_SHARE * self.elapsed) / turns / max(1, turns / _MANY_TURNS)

    @property
    def _shortest(self) -> float:
        return max(_SHORTEST, self._bearable)

    @property
    def _bearable(self) -> float:
        """Shorter tasks for so many slots would swamp the driver."""
        return min(_SECONDS_A_SLOT * self.slots, self._prompt)

    def within_time(self, seconds: float) -> float:
        return min(seconds, max(_OF_THE_REST * self.left, min(self.left, self._bearable) / 2))

    def of_the_limit(self, share: float) -> float:
        """The seconds of a task that may have this share of the time limit."""
        return max(_SHORTEST, self.within_time(share * self._driver.settings.time_limit))

    def has_room(self, jobs: int, seconds: float) -> bool:
        """Whether a task of so many jobs, which should take so long, is worth making longer."""
        if self.counted:
            return jobs < self._driver.problem.num_scenarios // _SCENARIOS_A_JOB
        return seconds < self.within_time(self._shortest / 2)

    def allowance(self, seconds: float, stretch: float = 1.0) -> Allowance:
        if self.counted:
            return Allowance(rounds=COUNTED_SOLVES * stretch)
        return Allowance(seconds=seconds * stretch)

    @property
    def iterations(self) -> float:
        """Of local search, in one task. A tight fleet needs long ones, and with slots to spare none waits."""
        if self.counted:
            return COUNTED_ITERATIONS
        longer = self.within_time(min(_WITH_SPARE_SLOTS * self.elapsed, _LONGEST)) * self.has_spare_slots
        return max(self.task_seconds, 0.0 if self._asked else longer) / self.pace

    @property
    def pace(self) -> float:
        """The seconds of an iteration."""
        return self.usual("iteration")

    def expected(self, work: str, count: float = 1.0) -> float:
        """The seconds of so much of this kind of `work`. Until some has been timed, it may take any."""
        return count * self.usual(work) if self.counted or work in self._totals else math.inf

    def usual(self, work: str) -> float:
        """The seconds that one has lately taken."""
        seconds, count = self._totals.get(work, (_FIRST_PACE if work == "iteration" else _SHORTEST, 1.0))
        return max(seconds / count, 1e-6)

    def learn(self, work: str, seconds: float, count: float = 1.0) -> None:
        if not self.counted:
            before = self._totals.get(work, (0.0, 0.0))
            self._totals[work] = _MEMORY * before[0] + seconds, _MEMORY * before[1] + count
