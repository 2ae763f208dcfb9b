"""The search for a better plan. At first each scenario rents the vehicles that it likes. Then longer and
longer searches polish the best plan's routes, and try the scenarios that stand in its rivals' way.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from lbbd.execution.tasks import Task
from lbbd.master.siting import promising_shelters
from lbbd.methods.certified.bounding import Bounding
from lbbd.methods.certified.chains import Chains
from lbbd.methods.certified.rivals import Rivals
from lbbd.methods.certified.slimming import Slimming
from lbbd.methods.certified.subsolver import Shared
from lbbd.problem.arrays import Floats, Routes
from lbbd.problem.choice import Choice
from lbbd.search.gap_test import SCENARIO_SHARE, WIDEST_GAP
from lbbd.search.scheduler import Job
from lbbd.subproblems.routing import Rents
from lbbd.subproblems.routing.steps import Annealing

# The very first search of a scenario is only long enough to tell how fast the others will be.
_FIRST_PASSES, _PROBE, _GUESSES = 3, 10, 4
# Such passes go on while they save this share of the cost.
_WORTH_A_PASS = 0.02
# A first search's iterations: for each area, and at least.
_ITERATIONS_AN_AREA, _LEAST_ITERATIONS = 2, 20
# A pass of polishing takes this share of all the work before it. With time for only so many, it is the last.
_GROWTH, _LAST_PASSES = 0.25, 2
# The rivals' share of the work while they keep winning, and at least; and their searches' length.
_FOR_RIVALS, _LEAST_FOR_RIVALS, _SHORTER = 0.6, 0.25, 0.4
# They get none once the time left is less than this share of the run.
_CLOSING = 0.3
# Polishing often pays this share of the price of the last few vehicles, so that it is ready when they go.
_SPARING, _SPARED = 0.3, 2
# A scenario that can do with this share of the fleet does not decide its mix.
_MOST = 0.9
# Heats are drawn between these powers of two. For a smaller fleet, a search either keeps most of how well its
# start is packed, or packs it anew with leeway: by this chance, in so many iterations for each stop or more.
# Until that is only this share of the work so far, short searches gain more.
_HEATS, _TIGHT_HEATS, _LEEWAY_HEATS = (-1.2, 0.3), (-2.5, 0.0), (0.0, 1.5)
_LEEWAY, _LEEWAY_LENGTH, _LEEWAY_SHARE = 0.7, 5, 0.08
# That share, and the heats, for a search that would slim the fleet by several vehicles at once.
_SLIMMING_SHARE, _SLIMMING_HEATS = 0.3, (0.0, 0.6)
# If so many more people might be fetched, heat is measured in their penalty, and not in the cost of a stop.
_MANY_LEFT = 20


class Routing:
    def __init__(self, shared: Shared, bounding: Bounding) -> None:
        self._shared, self._driver, self._routes = shared, shared.driver, shared.routes
        self._chains, self._rivals = Chains(shared), Rivals(shared, bounding)
        count, saved = self._driver.problem.num_scenarios, self._driver.resumed
        # In this first pass: the scenarios that have yet to begin, and those that have yet to end.
        self._unrouted = [*range(int(saved.get("routed", 0)), count)][::-1]
        self._renting, self._new = set(self._unrouted), self._unrouted.copy()
        self._passes, self._value_before = 1, math.inf
        has_routes = any(map(len, self._driver.best.routes))
        self._shelters = self._routes.best_choice.shelters if has_routes else None
        self._given, self._is_guessing = self._driver.best.routes, False
        self._spent = float(saved.get("iterations", 0.0))
        # The work that rivals are owed, and the best choice with all the work before it.
        self._owed, self._leader = 0.0, (self._routes.best_choice, self._spent)
        self._polished: dict[tuple[bool, ...], Floats] = {}
        self._attempts: list[tuple[Choice, int, float]] = []
        self._slimming = Slimming(shared, bounding.links)

    @property
    def has_plan(self) -> bool:
        return self._passes > 1 or not self._unrouted

    def snapshot(self) -> dict[str, np.ndarray]:
        routed = 0 if self._renting else self._driver.problem.num_scenarios
        return {"iterations": np.array(self._spent), "routed": np.array(routed)}

    def job(self) -> Job | None:
        if not self._is_guessing:
            self._is_guessing = True
            task = Task("siting", promising_shelters, (self._shared.limits, _GUESSES))
            return Job(task, self._take_guesses)
        if self._shelters is None:
            return None
        if job := self._chains.job():
            return job
        if self._unrouted:
            self._route_first(self._shelters)
        elif not (self._renting or self._slim()):
            is_owed = self._is_exploring and self._owed >= 0
            if not ((is_owed and self._try_rival()) or self._polish()):
                self._try_rival()
        return self._chains.job()

    def _take_guesses(self, guesses: list[tuple[bool, ...]] | None, _: float) -> None:
        self._rivals.guesses = guesses or [self._shared.limits.least.shelters]
        if self._shelters is None:
            self._shelters = self._rivals.guesses[0]

    @property
    def _is_exploring(self) -> bool:
        return self._shared.budget.left > _CLOSING * self._shared.budget.elapsed

    @property
    def _rivalry(self) -> float:
        """The rivals' share of the work. It falls while the best choice stays the same."""
        if self._leader[0] != self._routes.best_choice:
            self._leader = self._routes.best_choice, self._spent
        return max(_LEAST_FOR_RIVALS, _FOR_RIVALS * (self._leader[1] + 1) / (self._spent + 1))

    def _route_first(self, shelters: tuple[bool, ...]) -> None:
        limits = self._shared.limits
        choice = Choice(limits.most.fleet, shelters)
        rents = Rents(self._driver.problem.activation_cost.tolist(), limits.least.fleet)
        scenario, budget = self._unrouted.pop(), self._shared.budget
        if self._passes == 1:  # A policy's routes would be a worse start than none.
            self._begin(scenario, choice, _PROBE, self._given[scenario], rents)
        else:
            length = max(self._length(_SHORTER), budget.iterations * budget.has_spare_slots)
            self._begin(scenario, choice, length, self._routes.routes(choice, scenario), rents)

    def _ended(self, annealing: Annealing, then: Callable[[Routes], None], routes: Routes) -> None:
        then(routes)
        if not self._renting:
            self._rivals.note(annealing)
            return
        self._renting.discard(annealing.scenario)
        if not self._renting:
            self._routes.offer()
            driver = self._driver
            gain, self._value_before = self._value_before - driver.best_value, driver.best_value
            if self._passes < _FIRST_PASSES or gain > _WORTH_A_PASS * driver.gap_test.avoidable:
                self._unrouted = sorted(self._new, key=driver.best.costs.__getitem__)  # the dearest first
                self._renting, self._passes = set(self._new), self._passes + 1

    def _slim(self) -> bool:
        if not (attempt := self._slimming.attempt(self._spent, is_exploring=self._is_exploring)):
            return False
        scenario, choice, start, rents, is_long = attempt
        long = _LEEWAY_LENGTH * len(self._routes.routes(choice, scenario))
        note = partial(self._slimming.note, attempt, may_be_long=long < _SLIMMING_SHARE * self._spent)
        length, heats = max(self._length(_SHORTER), long * is_long), _SLIMMING_HEATS if is_long else _HEATS
        self._begin(scenario, choice, length, start, rents, leeway=is_long, heats=heats, then=note)
        return True

    def _try_rival(self) -> bool:
        budget, problem, length = self._shared.budget, self._driver.problem, self._length(_SHORTER)
        # Ranking the rivals takes the driver as long as a short search.
        count = max(1, budget.slots // 5, problem.num_scenarios // 10)
        self._attempts = self._attempts or self._rivals.attempts(length, count)
        if not self._attempts:
            return False
        (choice, scenario, length), best = self._attempts.pop(), self._routes.best_choice
        own, usual = (self._routes.within(one).costs[scenario] for one in (choice, best))
        start = self._routes.routes(choice if own < usual + problem.penalty.min() else best, scenario)
        tight = not best.within(choice._replace(shelters=best.shelters))
        is_due = self._rivals.is_hard(scenario) and _LEEWAY_LENGTH * len(start) < _LEEWAY_SHARE * self._spent
        leeway = tight and is_due and self._shared.random.random() < _LEEWAY
        length = max(length, leeway * _LEEWAY_LENGTH * len(start))
        self._owed -= (1 - self._rivalry) * length
        heats = _LEEWAY_HEATS if leeway else _TIGHT_HEATS if tight else _HEATS
        self._begin(scenario, choice, length, start, leeway=leeway, heats=heats)
        return True

    def _polish(self) -> bool:
        driver, limits, length = self._driver, self._shared.limits, self._length(1.0)
        choice, prices, rents = self._routes.best_choice, driver.problem.activation_cost, None
        costs = self._routes.within(choice).costs
        gaps = costs - self._shared.choices.lower(choice)
        gaps[gaps <= SCENARIO_SHARE * driver.gap_test.scenario_slack(costs)] = 0
        spent = self._polished.setdefault(choice.shelters, np.zeros(len(costs)))
        worth = driver.weights(costs) * np.minimum(gaps, WIDEST_GAP * costs) / (spent + length / 2)
        if not worth[scenario := int(worth.argmax())] > 0:
            return False
        start = self._routes.routes(choice, scenario)
        # Only a search that pays for every vehicle finds a better mix of types.
        remixing, sparing = self._shared.random.random(2) < self._rivalry * self._is_exploring
        if (len(costs) == 1 or (remixing and self._may_remix(scenario))) and not driver.user.router:
            choice = choice._replace(fleet=limits.most.fleet)
            rents = Rents(prices.tolist(), limits.least.fleet)
        elif sparing:
            free = np.maximum(np.array(choice.fleet) - _SPARED, limits.least.fleet)
            rents = Rents((_SPARING * prices).tolist(), free.tolist())
        spent[scenario] += length
        self._owed = min(self._owed, length) + self._rivalry * length
        hotter = self._rescuing_heat(scenario, costs[scenario], gaps[scenario], len(start))
        self._begin(scenario, choice, length, start, rents, heats=(_HEATS[0] + hotter, _HEATS[1] + hotter))
        return True

    def _rescuing_heat(self, scenario: int, cost: float, gap: float, stops: int) -> float:
        """The powers of two by which a search is hotter, if it may yet fetch many of those who are left."""
        penalties, penalty = self._driver.gap_test.penalties[scenario], self._driver.problem.penalty
        at_stake = min(min(gap, penalties) / _MANY_LEFT, penalty.min(where=penalty > 0, initial=np.inf))
        driving = cost - penalties
        return math.log2(max(1.0, at_stake * stops / driving)) if driving > 0 else 0.0

    def _may_remix(self, scenario: int) -> bool:
        """Whether it needs most of the fleet, and several types of over one seat carry the same people."""
        problem, best = self._driver.problem, self._routes.best_choice
        fewer = best._replace(fleet=tuple(math.ceil(_MOST * count) for count in best.fleet))
        loss = self._routes.within(fewer).costs - self._routes.within(best).costs
        rivals = problem.carries[(problem.capacity > 1) & (problem.available > 0)].sum(axis=0).max() > 1
        return bool(rivals and (fewer == best or loss[scenario] > problem.penalty.min()))

    def _length(self, share: float) -> float:
        """The iterations of a search that is this `share` as long as one of polishing."""
        budget, problem = self._shared.budget, self._driver.problem
        first = (
            max(_LEAST_ITERATIONS, _ITERATIONS_AN_AREA * problem.num_areas)
            * self._driver.settings.certified.effort
        )
        width = max(problem.num_scenarios, budget.slots / 2)
        length = max(1.0, first, 2 * _GROWTH * share * self._spent / width)
        left = budget.left / budget.pace * max(1, budget.slots / 2) / width
        return max(1.0, left if left < _LAST_PASSES * length else length)

    def _begin(
        self, scenario: int, choice: Choice, length: float, start: Routes, rents: Rents | None = None,
        *, leeway: bool = False, heats: tuple[float, float] = _HEATS,
        then: Callable[[Routes], None] = lambda _: None,
    ) -> None:  # fmt: skip
        self._spent += length * self._chains.lanes
        heat = float(2 ** self._shared.random.uniform(*heats))
        annealing = Annealing(scenario, choice, length, heat, leeway, rents)
        self._chains.begin(annealing, start, partial(self._ended, annealing, then))
