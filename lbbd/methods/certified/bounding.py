"""The search for a higher bound: the lowest choice, and there the scenario that promises most."""

import statistics
from collections import defaultdict, deque
from functools import partial
from typing import Any

import numpy as np

from lbbd.execution.tasks import Task
from lbbd.methods.certified.itineraries import Branching, FinishingMip, Itineraries
from lbbd.methods.certified.links import MANY_SCENARIOS, Links
from lbbd.methods.certified.subsolver import LEAST_WEIGHT, Pair, Shared, Step, Subsolver
from lbbd.problem.arrays import Floats, Problem
from lbbd.problem.choice import Choice
from lbbd.problem.fields import MAX_VEHICLE_TYPES
from lbbd.search.gap_test import SCENARIO_SHARE
from lbbd.search.observer import Iteration
from lbbd.search.scheduler import Job
from lbbd.subproblems.link_lp.relaxation import FIRST_ORDER_AREAS

# From so many areas on, the link LP comes first. Past so many places, itineraries prove nothing in minutes.
LINKS_FIRST, MOST_PLACES_PRICED = 15, 80
# With time for only so many moves, the link LP mixes parts of trips, and twice the places can be priced.
_FEW_MOVES = 10
_HEDGING_ROUNDS = 3
# A gap counts as at most this share of the cost, since early routes are poor.
_WIDEST_GAP = 0.1
# A task promises at least this share of its gap, over the number of tasks before it.
_LEAST_PROMISE = 0.1
# What is expected of a task keeps this share of what was expected of the last; or is the mean of so many.
_MEMORY, _RECENT = 0.5, 3


class _Ladders:
    """Where each scenario stands at one choice."""

    def __init__(self, count: int) -> None:
        self.rung, self.turn, self.in_flight, self.ended, self.failed = np.zeros((5, count), dtype=np.int64)
        self.rise, self.seconds = np.zeros(count), np.ones(count)


def can_price(problem: Problem, stretch: int = 1) -> bool:
    # Each type is priced apart, and a replan has one for each vehicle.
    return problem.num_places <= stretch * MOST_PLACES_PRICED and len(problem.available) <= MAX_VEHICLE_TYPES


def _is_hurried(problem: Problem) -> bool:
    network, areas = problem.network(0), problem.num_areas
    moves = (network.minutes[:, :areas, areas:].min(axis=2) + network.service[:, :areas]).min(axis=0)
    return bool(problem.deadline[:, :areas].max() < _FEW_MOVES * np.median(moves))


class Bounding:
    def __init__(self, shared: Shared) -> None:
        self._shared, self._driver, self._choices = shared, shared.driver, shared.choices
        problem = self._driver.problem
        # Itineraries know only priorities, and the link LP every kind.
        is_large = problem.num_areas >= LINKS_FIRST
        self.links_first = (is_large or not problem.is_plain) and any(shared.limits.most.fleet)
        hurried = self.links_first and is_large and problem.is_plain
        hurried = hurried and problem.num_places <= 2 * MOST_PLACES_PRICED and _is_hurried(problem)
        priced, itineraries = hurried or can_price(problem), Itineraries(shared)
        rounds = (
            1 if hurried else (_HEDGING_ROUNDS - (problem.num_scenarios > MANY_SCENARIOS)) * self.links_first
        )
        self.links = Links(shared, rounds=rounds, is_last=self.links_first and not priced)
        branching = Branching(shared, itineraries)
        self._rungs: list[Subsolver]
        if hurried or not self.links_first:
            self._rungs = [itineraries, branching.briefly(), self.links, branching, FinishingMip(shared)]
        elif priced and not problem.is_plain:
            self._rungs = [self.links, itineraries, FinishingMip(shared), branching]
        elif priced:
            self._rungs = [self.links, itineraries, branching, FinishingMip(shared)]
        else:
            self._rungs = [self.links]
        self._ladders: dict[Choice, _Ladders] = defaultdict(partial(_Ladders, problem.num_scenarios))
        # By scenario: what a first task at a choice has lately added to its bound.
        self._first_rise = np.full(problem.num_scenarios, np.inf)
        # The same by set of shelters, for any task. The run's bound waits for a choice that falls short.
        self._rises: dict[tuple[bool, ...], deque[float]] = defaultdict(partial(deque, maxlen=_RECENT))
        # Its tasks at like choices find much the same, so of those new to a choice, the idlest goes first.
        self._in_flight = np.zeros(problem.num_scenarios, dtype=np.int64)
        # By scenario: its tasks with each set of shelters, and the seconds of its last.
        self._tasks: dict[tuple[bool, ...], Floats] = defaultdict(partial(np.zeros, problem.num_scenarios))
        self._seconds = np.ones(problem.num_scenarios)
        # The open choices at which every scenario has been bounded.
        self.studied: list[Choice] = []
        self.is_listing = True
        self._first: Choice | None = None

    @property
    def lists_for_ever(self) -> bool:
        """Rough LPs gain a little at one fleet after another, and seldom finish with any."""
        return self._driver.problem.num_areas >= FIRST_ORDER_AREAS and not self.links.is_hedging

    def job(self) -> Job | None:
        choices = self._choices
        if not (self.links_first or self.studied):
            # Without cuts, the master would start from no vehicles at all.
            self._first = self._first or self._shared.routes.best_choice
            choices.add(self._first)
            if job := self._job_at(self._first, fresh=True):
                return job
        if self.links.is_hedging:
            if self.links.has_begun:
                next(choices.lowest(), None)  # That raises the run's bound.
            if free := self.links.free_step():
                return self._job(*free, lambda value, _: free[1].absorb(value), 0)
            if not (self.links.has_begun and self._shared.budget.has_spare_slots):
                return None
        return next(filter(None, map(self._job_at, choices.lowest())), None)

    def _job_at(self, choice: Choice, *, fresh: bool = False) -> Job | None:
        driver, ladders, lower = self._driver, self._ladders[choice], self._choices.lower(choice)
        upper, weights = self._shared.routes.within(choice).costs, driver.weights(lower)
        gaps = upper - lower
        gaps[gaps <= SCENARIO_SHARE * driver.gap_test.scenario_slack(upper)] = 0
        begun = ladders.ended + ladders.in_flight
        cost, tries, seconds = upper, 1.0 + begun, ladders.seconds
        if self.lists_for_ever and lower.all():
            # One fleet is much like the next, and the routes that are known for it say little.
            cost, tries, seconds = lower, (1 + self._tasks[choice.shelters]) ** 2, self._seconds
        least = _LEAST_PROMISE * np.minimum(gaps, _WIDEST_GAP * cost) / tries
        promise = np.minimum(gaps, np.maximum(least, np.where(ladders.ended, ladders.rise, self._first_rise)))
        # Under a risk weight, a scenario matters if it is in the tail of either the bound or the plan.
        worth = (weights + driver.weights(upper)) * promise / seconds
        worth *= (ladders.rung < len(self._rungs)) & ((begun == 0) | (not fresh))
        order = np.lexsort((-worth, self._in_flight, ladders.ended > 0, self.links.tried[choice.shelters]))
        room = driver.best_value - driver.value(choice, lower)
        for scenario in order[worth[order] > 0].tolist():
            losing = lower[scenario] + room / max(weights[scenario], LEAST_WEIGHT)
            pair = Pair(
                choice, scenario, 0, ladders.in_flight[scenario] > 0, lower[scenario], upper[scenario], losing
            )
            if step := self._climb(ladders, pair):
                usual_rise = statistics.fmean(self._rises[choice.shelters] or [np.inf])
                expected = min(room, weights[scenario] * min(promise[scenario], usual_rise))
                self._choices.expect(choice, expected)
                ladders.in_flight[scenario] += 1
                self.is_listing = not (ladders.rung[scenario] or choice in self.studied)
                absorb = partial(self._absorb, pair, step, int(ladders.rung[scenario]), expected)
                return self._job(scenario, step, absorb, ladders.turn[scenario])
        return None

    def _climb(self, ladders: _Ladders, pair: Pair) -> Step | None:
        scenario = pair.scenario
        while (rung := ladders.rung[scenario]) < len(self._rungs):
            step = self._rungs[rung].step(pair._replace(turn=int(ladders.turn[scenario])))
            if step or pair.in_flight:
                return step
            ladders.rung[scenario], ladders.turn[scenario] = rung + 1, 0
        return None

    def _job(self, scenario: int, step: Step, absorb: Any, turn: int) -> Job:
        budget, timeout = self._shared.budget, 60 + 20 * step.seconds
        work = f"{step.kind}, again" if turn else step.kind  # A first look is much quicker.

        def learn(value: Any, seconds: float) -> None:
            self._in_flight[scenario] -= 1
            budget.learn(work, seconds)
            absorb(value, seconds)

        self._in_flight[scenario] += 1
        task = Task(step.kind, step.function, (scenario, *step.arguments), scenario, timeout=timeout)
        return Job(task, learn, budget.expected(work))

    def _absorb(self, pair: Pair, step: Step, rung: int, expected: float, value: Any, seconds: float) -> None:
        choices, driver, (choice, scenario, *_) = self._choices, self._driver, pair
        ladders, goes_on = self._ladders[choice], step.absorb(value)
        choices.expect(choice, -expected)
        ladders.in_flight[scenario] -= 1
        if value is None:  # Once, it may be the worker's fault.
            ladders.failed[scenario] += 1
            goes_on = ladders.failed[scenario] % 2 == 1
        if rung == ladders.rung[scenario]:
            ladders.turn[scenario] = (ladders.turn[scenario] + (value is not None)) * goes_on
            ladders.rung[scenario] += not goes_on
        rise = min(choices.lower(choice)[scenario], pair.losing) - pair.lower
        rises = ladders.rise if ladders.ended[scenario] else self._first_rise
        rise = min(rise, pair.upper - pair.lower)
        self._rises[choice.shelters].append(max(rise, 0.0))
        before = rise if rises[scenario] == np.inf else rises[scenario]
        rises[scenario] = _MEMORY * before + (1 - _MEMORY) * rise
        ladders.ended[scenario] += 1
        ladders.seconds[scenario] = self._seconds[scenario] = max(seconds, 1e-3)
        self._tasks[choice.shelters][scenario] += 1
        driver.scenarios_done = int(np.count_nonzero(ladders.ended))
        if ladders.ended.all() and choice not in self.studied:
            self.studied.append(choice)
            choices.learn(choice.vector)
            driver.observer.iteration(
                driver.elapsed, Iteration("bounded", choice, bound=choices.bound_at(choice))
            )
