"""The search for a town's plan. One search takes seconds, so choices are not routed one by one.

At first each scenario rents the vehicles that it likes. Then searches polish the routes, try the scenarios
that keep the fleet large on a smaller one, and try other shelters. All routes go into one stock.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lbbd.master.siting import promising_shelters
from lbbd.methods.certified.candidates import Candidate
from lbbd.methods.certified.chains import SHORT_TASK, Annealing, Chains
from lbbd.methods.certified.jobs import Subproblem
from lbbd.methods.certified.shedding import Attempt, Shedding
from lbbd.methods.certified.stock import Assortment, Stock
from lbbd.problem.arrays import Floats, Ints, Problem, Routes
from lbbd.problem.choice import Choice, Limits
from lbbd.search.driver import Driver
from lbbd.search.observer import Iteration, Solution
from lbbd.subproblems.routing import Rents, Routing

_FIRST_ITERATIONS_AN_AREA = 2
# A pass of polishing takes this share of all the work before it. With time for only so many, it is the last.
_GROWTH, _LAST_PASSES = 0.5, 3
# Shares of the work for smaller fleets and other shelters, and their searches' length beside polishing.
_SHEDDING, _TRIALS, _SHORTER = 0.4, 0.25, 0.4
# Neither begins once the time left is less than this share of the run.
_CLOSING = 0.3
# A set of shelters is judged after so many searches of each scenario.
_PASSES = 2
_GUESSES = 4
# Polishing often pays this share of the price of the last few vehicles, so that it is ready when they go.
_SPARING, _SPARED = 0.3, 2
_REMIX_EVERY = 2
# Heats are drawn between these powers of two.
_HEATS = (-1.2, 0.3)

Shelters = tuple[bool, ...]


@dataclass
class _Site:
    """The work on one set of shelters: its best choice, and by scenario its searches, those of them that
    polished, and their iterations.
    """

    choice: Choice
    searches: Ints
    polished: Ints
    spent: Floats
    value: float = np.inf


class Sizing:
    def __init__(self, driver: Driver, limits: Limits, random: np.random.Generator) -> None:
        self._driver, self._limits, self._random = driver, limits, random
        self._stock, self._chains = Stock(driver, limits), Chains(driver, random)
        self._shedding = Shedding(driver, limits, self._stock)
        self._sites: dict[Shelters, _Site] = {}
        # Sets of shelters worth a trial, the most promising first.
        self.suggested: list[Shelters] = []
        self._guessing, self._routed = False, np.zeros(driver.problem.num_scenarios, dtype=bool)
        self._spent, self._on_shedding, self._on_trials = 0.0, 0.0, 0.0
        self._adopted: Solution | None = None

    @property
    def has_plan(self) -> bool:
        """Whether every scenario has been routed once."""
        return bool(self._routed.all())

    def jobs(self, most: int) -> list[Subproblem]:
        if not self._sites:
            guessing, self._guessing = self._guessing, True
            return (
                [] if guessing else [Subproblem("siting", _guess, 0, (self._limits,), self._take_guesses, 10)]
            )
        self._adopt_best()
        jobs: list[Subproblem] = []
        while len(jobs) < most and sum(job.seconds for job in jobs) < SHORT_TASK:
            job = self._chains.job()
            if job is None and len(self._chains) < self._width:
                self._begin()
                job = self._chains.job()
            if job is None:
                break
            jobs.append(job)
        return jobs

    def lend_routes(self, candidate: Candidate) -> None:
        """Give a choice that is being bounded the best routes in stock."""
        found = self._stock.within(candidate.choice)
        for scenario in np.flatnonzero(found.costs < candidate.upper).tolist():
            candidate.keep_routes(scenario, self._stock.routes(found, scenario), float(found.costs[scenario]))

    def _take_guesses(self, guesses: list[Shelters] | None) -> None:
        first, *self.suggested = guesses or [self._limits.least.shelters]
        self._site(first)

    def _site(self, shelters: Shelters) -> _Site:
        count, choice = self._driver.problem.num_scenarios, Choice(self._limits.most.fleet, shelters)
        searches, polished = np.zeros((2, count), dtype=np.int64)
        return self._sites.setdefault(shelters, _Site(choice, searches, polished, np.zeros(count)))

    def _adopt_best(self) -> None:
        """Take up a plan that came from elsewhere: a checkpoint, the user, a policy or a bounder."""
        best = self._driver.best
        if best is self._adopted or not any(map(len, best.routes)):
            return
        self._adopted = best
        for scenario, routes in enumerate(best.routes):
            self._stock.add(scenario, routes, float(best.costs[scenario]))
        shelters = tuple(map(max, best.choice.shelters, self._limits.least.shelters))
        if self.has_plan or not self._spent:
            site = self._site(shelters)
            site.choice = site.choice._replace(
                fleet=tuple(map(max, best.choice.fleet, self._limits.least.fleet))
            )
            self._revalue(site)

    def _revalue(self, site: _Site) -> Assortment:
        found = self._stock.cheapest(site.choice)
        site.choice, site.value = found.choice, found.value
        return found

    @property
    def _width(self) -> int:
        """How many searches may be under way."""
        driver = self._driver
        return max(
            driver.problem.num_scenarios, driver.window if driver.repeatable else driver.executor.slots
        )

    @property
    def _exploring(self) -> bool:
        return self._driver.repeatable or self._driver.seconds_left > _CLOSING * self._driver.elapsed

    @property
    def _has_rival_types(self) -> bool:
        """Whether several types with more than one seat carry the same people."""
        problem = self._driver.problem
        return bool(problem.carries[(problem.capacity > 1) & (problem.available > 0)].sum(axis=0).max() > 1)

    def _begin(self) -> None:
        first = next(iter(self._sites.values()))
        best = min(self._sites.values(), key=lambda site: site.value)
        if first.searches.min() < _PASSES:
            return self._rent(first, first)
        unjudged = [site for site in self._sites.values() if site.searches.min() < _PASSES]
        untried = [shelters for shelters in self.suggested if shelters not in self._sites]
        if self._exploring and (unjudged or (untried and self._on_trials <= _TRIALS * self._spent)):
            return self._rent(unjudged[0] if unjudged else self._site(untried[0]), best)
        found = self._stock.within(best.choice)
        shed = self._exploring and self.has_plan and self._on_shedding < _SHEDDING * self._spent
        if shed and (attempt := self._shedding.attempt(found)):
            return self._shed(best, found, attempt)
        return self._polish(best, found)

    def _rent(self, site: _Site, best: _Site) -> None:
        """One of the first searches with these shelters. Vehicles beyond the best fleet cost their price."""
        scenario, most, problem = int(site.searches.argmin()), self._limits.most.fleet, self._driver.problem
        own = site if site.searches[scenario] else best
        start = self._stock.routes(self._stock.within(own.choice._replace(fleet=most)), scenario)
        free = self._limits.least.fleet if site is best else best.choice.fleet
        prices = problem.activation_cost * (1 if site is best else min(problem.num_scenarios, 4))
        annealing = Annealing(
            scenario, site.choice._replace(fleet=most), self._length(_SHORTER), self._heat(),
            rents=Rents(prices.tolist(), free),
        )  # fmt: skip
        self._on_trials += annealing.iterations * (site is not best)
        self._start(site, annealing, start)

    def _shed(self, site: _Site, found: Assortment, attempt: Attempt) -> None:
        annealing = Annealing(
            attempt.scenario, attempt.choice, self._length(_SHORTER), self._heat(), leeway=True
        )
        self._on_shedding += annealing.iterations
        enough = found.costs[attempt.scenario] + self._driver.problem.penalty.min()
        self._start(site, annealing, self._stock.routes(found, attempt.scenario), attempt, enough)

    def _polish(self, site: _Site, found: Assortment) -> None:
        driver, limits, length = self._driver, self._limits, self._length(1.0)
        scenario = int((driver.weights(found.costs) * found.costs / (site.spent + length / 2)).argmax())
        choice, prices, rents = found.choice, driver.problem.activation_cost, None
        # Only a search that pays for every vehicle finds a better mix of types.
        remixing = self._exploring and site.polished[scenario] % _REMIX_EVERY == 0 and self._has_rival_types
        site.polished[scenario] += 1
        if (driver.problem.num_scenarios == 1 or remixing) and not driver.user.router:
            choice, rents = (
                choice._replace(fleet=limits.most.fleet),
                Rents(prices.tolist(), limits.least.fleet),
            )
        elif self._random.random() < 0.5:
            free = np.maximum(np.array(choice.fleet) - _SPARED, limits.least.fleet)
            rents = Rents((_SPARING * prices).tolist(), free.tolist())
        site.spent[scenario] += length
        annealing = Annealing(scenario, choice, length, self._heat(), rents=rents)
        self._start(site, annealing, self._stock.routes(found, scenario))

    def _heat(self) -> float:
        return float(2 ** self._random.uniform(*_HEATS))

    def _length(self, share: float) -> float:
        """The iterations of a search that is this `share` as long as one of polishing."""
        driver = self._driver
        first = max(
            1.0, _FIRST_ITERATIONS_AN_AREA * driver.problem.num_areas * driver.settings.certified.effort
        )
        length = max(first, _GROWTH * share * self._spent / self._width)
        if driver.repeatable:
            return length
        left = driver.seconds_left / self._chains.pace * driver.executor.slots / self._width
        return max(1.0, left if share == 1 and left < _LAST_PASSES * length else length)

    def _start(
        self, site: _Site, annealing: Annealing, start: Routes,
        attempt: Attempt | None = None, enough: float = 0.0,
    ) -> None:  # fmt: skip
        site.searches[annealing.scenario] += 1
        self._spent += annealing.iterations
        self._chains.begin(annealing, start, partial(self._absorb, site, annealing.scenario, attempt, enough))

    def _absorb(
        self, site: _Site, scenario: int, attempt: Attempt | None, enough: float, result: Routing
    ) -> None:
        driver, before = self._driver, self._driver.best.choice
        self._routed[scenario] = True
        if not self._stock.add(scenario, result.routes, result.cost):
            return
        if attempt and result.cost < enough:
            self._shedding.succeeded(attempt)
        if self._stock.offer(self._revalue(site)):
            self._adopted = driver.best
            if self.has_plan and driver.best.choice != before:
                driver.observer.iteration(
                    driver.elapsed, Iteration("routed", driver.best.choice, driver.best_value)
                )


def _guess(problem: Problem, _: int, limits: Limits) -> list[Shelters]:
    return promising_shelters(problem, limits, _GUESSES)
