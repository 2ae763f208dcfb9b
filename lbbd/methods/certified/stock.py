"""Routes in stock for each scenario, from which a plan is put together for any choice."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats, Ints, Routes, no_routes, resources_used
from lbbd.problem.choice import Choice, Limits
from lbbd.search.driver import Driver
from lbbd.search.gap_test import is_cheaper


class Assortment(NamedTuple):
    """Each scenario's cheapest routes within a choice, as their numbers in the stock."""

    choice: Choice
    value: float
    costs: Floats
    numbers: Ints


class Stock:
    """Routes are dropped once others of their scenario need no more and cost no more."""

    def __init__(self, driver: Driver, limits: Limits) -> None:
        problem, self._driver, self._limits = driver.problem, driver, limits
        self._types, count = len(problem.available), problem.num_scenarios
        self._scenarios, self._routes = np.arange(count), [no_routes()] * count
        self._costs: Floats = problem.people.sum(axis=1) @ problem.penalty
        self._needs = np.zeros((count, self._types + len(problem.opening_cost)), dtype=np.int64)

    def add(self, scenario: int, routes: Routes, cost: float) -> bool:
        """Whether the routes were worth keeping."""
        needs, own = resources_used(self._driver.problem, routes), np.flatnonzero(self._scenarios == scenario)
        rivals = self._costs[own[(self._needs[own] <= needs).all(axis=1)]]
        if not is_cheaper(cost, rivals.min()):
            return False
        kept = np.ones(len(self._costs), dtype=bool)
        kept[own] = (self._needs[own] < needs).any(axis=1) | (self._costs[own] < cost)
        self._routes = [*(rows for rows, keep in zip(self._routes, kept, strict=True) if keep), routes]
        self._scenarios = np.append(self._scenarios[kept], scenario)
        self._costs = np.append(self._costs[kept], cost)
        self._needs = np.vstack((self._needs[kept], needs))
        return True

    def within(self, choice: Choice) -> Assortment:
        numbers = self._pick(choice)
        return Assortment(
            choice, self._driver.value(choice, self._costs[numbers]), self._costs[numbers], numbers
        )

    def _pick(self, choice: Choice, surcharges: Floats | float = 0.0) -> Ints:
        fitting = np.flatnonzero((self._needs <= choice.fleet + choice.shelters).all(axis=1))
        fitting = fitting[np.lexsort(((self._costs + surcharges)[fitting], self._scenarios[fitting]))]
        return fitting[np.diff(self._scenarios[fitting], prepend=-1) != 0]

    def routes(self, assortment: Assortment, scenario: int) -> Routes:
        """For an assortment made since the last `add`."""
        return self._routes[assortment.numbers[scenario]]

    def cheapest(self, near: Choice) -> Assortment:
        """With these shelters: the best fleet that small steps lead to, from this one or two others."""
        prices = self._needs[:, : self._types] @ self._driver.problem.activation_cost
        widest = near._replace(fleet=self._limits.most.fleet)
        # The fleets for each scenario's cheapest routes, and for those that it would take at its own expense.
        fleets = [near.fleet, *(self._trimmed(self._pick(widest, share * prices)).fleet for share in (0, 1))]
        best = min(
            (self.within(near._replace(fleet=fleet)) for fleet in fleets), key=lambda found: found.value
        )
        while True:
            steps = (self.within(choice) for choice in self._other_fleets(best.choice))
            step = min(steps, key=lambda found: found.value, default=best)
            if not is_cheaper(step.value, best.value):
                return best
            best = step

    def offer(self, assortment: Assortment) -> bool:
        routes = [self._routes[number] for number in assortment.numbers]
        return self._driver.offer(self._trimmed(assortment.numbers), routes, assortment.costs)

    def _trimmed(self, numbers: Ints) -> Choice:
        least = self._limits.least
        needs = np.maximum(self._needs[numbers].max(axis=0), least.fleet + least.shelters).tolist()
        return Choice(tuple(needs[: self._types]), tuple(map(bool, needs[self._types :])))

    def _other_fleets(self, choice: Choice) -> Iterator[Choice]:
        """One vehicle more, one fewer, or both."""
        steps = np.vstack((np.zeros(self._types, dtype=int), np.eye(self._types, dtype=int)))
        for step in (steps[:, None] - steps).reshape(len(steps) ** 2, -1):
            other = choice._replace(fleet=tuple((step + choice.fleet).tolist()))
            if step.any() and self._limits.allow(other):
                yield other
