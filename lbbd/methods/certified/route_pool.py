"""Every scenario's routes that are worth keeping, from which the best plan for any choice is put together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats, Ints, Routes, no_routes, resources_used
from lbbd.problem.choice import Choice, Limits
from lbbd.search.driver import Driver
from lbbd.search.gap_test import is_cheaper
from lbbd.search.observer import Iteration


class Selection(NamedTuple):
    """Each scenario's cheapest routes within a choice, as their rows in the pool."""

    choice: Choice
    value: float
    costs: Floats
    rows: Ints


class RoutePool:
    """Routes are dropped once others of their scenario need no more and cost no more."""

    def __init__(self, driver: Driver, limits: Limits) -> None:
        problem, self._driver, self._limits = driver.problem, driver, limits
        self._types, count = len(problem.available), problem.num_scenarios
        # Sorted by scenario, and then by cost.
        self._scenarios, self._routes = np.arange(count), [no_routes(problem.num_kinds)] * count
        self._costs: Floats = problem.everyone @ problem.penalty
        self._needs = np.zeros((count, self._types + len(problem.opening_cost)), dtype=np.int64)
        self._selections: dict[Choice, Selection] = {}
        self._news: dict[Choice, None] = {}
        self._adopted = driver.best
        if "pool_moves" in (saved := driver.resumed):
            routes = np.split(saved["pool_moves"], np.cumsum(saved["pool_sizes"])[:-1])
            for entry in zip(
                saved["pool_scenarios"].tolist(), routes, saved["pool_costs"].tolist(), strict=True
            ):
                self.add(*entry)
        self._adopt()

    def snapshot(self) -> dict[str, np.ndarray]:
        return {
            "pool_scenarios": self._scenarios,
            "pool_costs": self._costs,
            "pool_moves": np.concatenate(self._routes, dtype=np.int32),
            "pool_sizes": np.array([len(routes) for routes in self._routes]),
        }

    @property
    def best_choice(self) -> Choice:
        """The best plan's choice, with whatever costs nothing."""
        return self._limits.least.covering(self._driver.best.choice.vector)

    def add(self, scenario: int, routes: Routes, cost: float, near: Choice | None = None) -> None:
        """`offer` will look for a better plan `near` this choice."""
        needs = resources_used(self._driver.problem, routes)
        first, end = np.searchsorted(self._scenarios, (scenario, scenario + 1)).tolist()
        costs, others = self._costs[first:end], self._needs[first:end]
        if not is_cheaper(cost, costs[(others <= needs).all(axis=1)].min()):
            return
        kept = first + np.flatnonzero((others < needs).any(axis=1) | (costs < cost))
        own = np.insert(kept, np.searchsorted(self._costs[kept], cost), len(self._costs))
        rows = np.concatenate((np.arange(first), own, np.arange(end, len(self._costs))))
        self._routes.append(routes)
        self._routes[first:] = [*(self._routes[row] for row in own), *self._routes[end:-1]]
        self._scenarios = np.append(self._scenarios, scenario)[rows]
        self._costs = np.append(self._costs, cost)[rows]
        self._needs, self._selections = np.vstack((self._needs, needs))[rows], {}
        if near is not None:
            self._news[near] = None

    def within(self, choice: Choice) -> Selection:
        if choice not in self._selections:
            rows = self._firsts(np.flatnonzero((self._needs <= choice.vector).all(axis=1)))
            costs = self._costs[rows]
            self._selections[choice] = Selection(choice, self._driver.value(choice, costs), costs, rows)
            if is_cheaper(self._selections[choice].value, self._driver.best_value):
                self._news[choice] = None
        return self._selections[choice]

    def routes(self, choice: Choice, scenario: int) -> Routes:
        return self._routes[self.within(choice).rows[scenario]]

    def offer(self) -> None:
        """Give the driver the best plan that the new routes make, or one that came from elsewhere."""
        driver, before = self._driver, self._driver.best.choice
        if driver.best is not self._adopted:
            self._adopt()
        for near in list(self._news):
            found = self.cheapest(near)
            if driver.offer(self._needed(found.rows), [self._routes[row] for row in found.rows], found.costs):
                self._adopted = driver.best
        self._news.clear()
        if driver.best.choice != before:
            driver.observer.iteration(
                driver.elapsed, Iteration("routed", driver.best.choice, driver.best_value)
            )

    def cheapest(self, near: Choice) -> Selection:
        """With these shelters: the best fleet that small steps lead to, from this one or three others."""
        fitting = np.flatnonzero((self._needs[:, self._types :] <= near.shelters).all(axis=1))
        fitting = fitting[(self._needs[fitting, : self._types] <= self._limits.most.fleet).all(axis=1)]
        # The fleets for each scenario's cheapest routes, and for those that it would take at its own expense.
        dearer = self._costs + self._needs[:, : self._types] @ self._driver.problem.activation_cost
        thrifty = fitting[np.lexsort((dearer[fitting], self._scenarios[fitting]))]
        starts = (near, self.best_choice, *(self._needed(self._firsts(rows)) for rows in (fitting, thrifty)))
        best = min((self.within(near._replace(fleet=c.fleet)) for c in starts), key=lambda found: found.value)
        while True:
            step = min(map(self.within, self._other_fleets(best.choice)), key=lambda s: s.value, default=best)
            if not is_cheaper(step.value, best.value):
                return best
            best = step

    def _adopt(self) -> None:
        self._adopted = best = self._driver.best
        for scenario, routes in enumerate(best.routes):
            self.add(scenario, routes, float(best.costs[scenario]), self.best_choice)

    def _firsts(self, rows: Ints) -> Ints:
        return rows[np.searchsorted(self._scenarios[rows], np.arange(self._driver.problem.num_scenarios))]

    def _needed(self, rows: Ints) -> Choice:
        return self._driver.limits.least.covering(self._needs[rows].max(axis=0))

    def _other_fleets(self, choice: Choice) -> Iterator[Choice]:
        """One vehicle more, one fewer, or both."""
        least, most = self._limits.least.fleet, self._limits.most.fleet
        for more in (None, *(t for t, count in enumerate(choice.fleet) if count < most[t])):
            for fewer in (None, *(t for t, count in enumerate(choice.fleet) if count > least[t])):
                if more != fewer:
                    fleet = (count + (t == more) - (t == fewer) for t, count in enumerate(choice.fleet))
                    yield choice._replace(fleet=tuple(fleet))
