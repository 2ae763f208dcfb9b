"""Proofs for one choice: how many people each scenario must leave, and a minute before which it cannot end.

A minute is refuted if some scenario must by then leave more people than any best plan does. That is tried
by bisection, and whenever the bisection closes short of the plan, again with more effort.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from lbbd.execution.tasks import Task
from lbbd.methods.clearance.driver import ClearanceDriver
from lbbd.methods.clearance.soonest_routes import SoonestRoutes
from lbbd.problem.arrays import Flags, Ints
from lbbd.problem.choice import Choice
from lbbd.search.scheduler import Job
from lbbd.subproblems.clearance.proofs import LEVEL_FACTOR, Finding, Probe, nearest_bound, refute
from lbbd.subproblems.clearance.scores import RESOLUTION, Timed

# A bisection closes once it is within this share of the gap that is left.
_CLOSED = 0.15
# Once the bound is this share of the plan's minute, that minute itself is tried, for it often holds.
_NEAR = 0.9
# A probe of level 0 gets the more of these seconds. None gets more than this share of the time limit.
_FIRST_SECONDS, _SECONDS_AN_AREA, _OF_THE_LIMIT = 1.0, 0.05, 0.08
# No level is given more rounds than this one, whose budget no run can spend.
_TOP_LEVEL = 12


def least_served(turns: Ints, ranking: Ints) -> int:
    """Of the items in `ranking`, the one whose turn it is. The first gets over half of all turns."""
    return int(ranking[np.argmin((turns[ranking] + 1) * np.arange(1, len(ranking) + 1) ** 2)])


class Bisection:
    """Arrays have an entry for each scenario."""

    def __init__(
        self, driver: ClearanceDriver, choice: Choice, random: np.random.Generator, *, alone: bool
    ) -> None:
        """A choice that is `alone` has all that any other has, so each scenario can do its own best."""
        self._driver, self.choice, self._random, self._alone = driver, choice, random, alone
        problem, count = driver.problem, driver.problem.num_scenarios
        is_open = np.append(np.ones(problem.first_shelter, dtype=int), np.array(choice.shelters, dtype=int))
        self.floors: Ints = np.maximum(problem.people.sum(axis=1) - is_open @ problem.beds, 0).sum(axis=1)
        self._bound = driver.bound or 0.0
        self._surveyed = np.zeros(count, dtype=bool)
        self._turns, self._running, self._levels, self._floor_levels = np.zeros((4, count), dtype=np.int64)
        # The soonest minute that the scenario's level has failed to refute.
        self._stands = np.full(count, np.inf)
        self.tasks, self.ended, self.work = 0, 0, 0.0
        self.on_routes: Callable[[int, Timed], None] = lambda scenario, timed: None

    @property
    def bound(self) -> float:
        """Infinite if the choice must leave more people than the best plan does."""
        return math.inf if self.floors.sum() > self._driver.score.left else self._bound

    def step(self, plans: SoonestRoutes, enough: float) -> Job | None:
        """`plans` are the choice's own, or else the best. A bound of `enough` needs no raising."""
        own = plans.routed & plans.choice.within(self.choice)
        spare = self._driver.score.left - self.floors.sum()
        allowed = np.minimum(plans.left, self.floors + spare) if self._alone else self.floors + spare
        short = np.flatnonzero(np.where(own, plans.left > self.floors, True) & (self._running == 0))
        if spare > 0 and len(short) and (self.tasks % 2 or self.bound >= enough):
            scenario = int(
                short[np.lexsort((-(plans.left - self.floors)[short], self._floor_levels[short]))[0]]
            )
            return self._floor_step(scenario, int(plans.left[scenario]) - 1 if own[scenario] else None)
        if self.bound >= enough:
            return None
        return self._minute_step(plans, own & (plans.left <= allowed), allowed)

    def _floor_step(self, scenario: int, allowed: int | None) -> Job:
        everyone = int(self._driver.problem.everyone[scenario].sum())
        level = int(self._floor_levels[scenario])
        self._floor_levels[scenario] += self._surveyed[scenario]
        return self._step(scenario, math.inf, everyone if allowed is None else allowed, level, timed=False)

    def _minute_step(self, plans: SoonestRoutes, achieved: Flags, allowed: Ints) -> Job | None:
        best = self._driver.score.minute
        tops = np.where(achieved, np.minimum(plans.minute, best), best) - RESOLUTION
        hopeful = np.flatnonzero(tops > self._bound + RESOLUTION / 2)
        if not len(hopeful):
            return None
        scenario = least_served(self._turns, hopeful[np.argsort(-plans.minute[hopeful], kind="stable")])
        self._turns[scenario] += 1
        top = float(tops[scenario])
        if self._stands[scenario] - self._bound <= max(_CLOSED * (best - self._bound), RESOLUTION):
            self._levels[scenario] = min(self._levels[scenario] + 1, _TOP_LEVEL)
            self._stands[scenario] = np.inf
        if self._stands[scenario] > top and not self._running[scenario] and self._bound >= _NEAR * top:
            minute = top
        else:
            share = self._random.uniform(0.1, 0.9) if self._running[scenario] else 0.5
            minute = self._bound + share * (min(top, self._stands[scenario]) - self._bound)
        return self._step(scenario, minute, int(allowed[scenario]), int(self._levels[scenario]), timed=True)

    def _step(self, scenario: int, minute: float, allowed: int, level: int, *, timed: bool) -> Job:
        driver, level = self._driver, min(level, _TOP_LEVEL)
        first = max(_FIRST_SECONDS, _SECONDS_AN_AREA * driver.problem.num_areas)
        longest = driver.budget.of_the_limit(_OF_THE_LIMIT)
        seconds = math.inf if driver.repeatable else min(first * LEVEL_FACTOR**level, longest)
        seed = int(self._random.integers(2**31))
        probe = Probe(driver.options.until, self.choice, minute, allowed, level, seconds, seed)
        function = refute if self._surveyed[scenario] else nearest_bound
        self._surveyed[scenario] = True
        self._running[scenario] += 1
        self.tasks += 1
        timeout = min(30 + 6 * seconds, driver.settings.time_limit)
        task = Task("refute", function, (scenario, probe), scenario, timeout=timeout, may_overrun=True)
        return Job(task, partial(self._absorb, scenario, probe, timed, function is refute))

    def _absorb(
        self, scenario: int, probe: Probe, timed: bool, probed: bool, finding: Finding | None, work: float
    ) -> None:
        self._running[scenario] -= 1
        self.ended, self.work = self.ended + 1, self.work + work
        finding = finding or Finding()
        if not (timed and probed):
            self.floors[scenario] = max(self.floors[scenario], finding.least_left)
        if timed:
            self._bound = max(self._bound, finding.soonest)
        if timed and probed and finding.soonest < probe.minute and probe.level == self._levels[scenario]:
            self._stands[scenario] = min(self._stands[scenario], probe.minute)
        if finding.timed is not None:
            self.on_routes(scenario, finding.timed)
