"""Which smaller fleet to try next, and on which scenario."""

import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from lbbd.methods.certified.stock import Assortment, Stock
from lbbd.problem.arrays import Problem
from lbbd.problem.choice import Choice, Limits
from lbbd.search.driver import Driver

# The chance that routes are found with one vehicle's seats fewer, before any attempt.
_CHANCE = 0.45
# A success forgives this share of a change's earlier attempts.
_FORGIVEN = 0.75


class Attempt(NamedTuple):
    change: tuple[int, ...]
    choice: Choice
    scenario: int


class Shedding:
    def __init__(self, driver: Driver, limits: Limits, stock: Stock) -> None:
        self._driver, self._limits, self._stock = driver, limits, stock
        self._promise = _changes(driver.problem)
        self._attempts: Counter[tuple[int, ...]] = Counter()

    def attempt(self, best: Assortment) -> Attempt | None:
        """The change that promises most for each scenario in its way, and the scenario most in its way."""
        driver, options = self._driver, []
        weights = driver.weights(best.costs)
        for change, promise in self._promise.items():
            choice = best.choice._replace(fleet=tuple(np.add(best.choice.fleet, change).tolist()))
            if self._limits.allow(choice):
                losses = weights * (self._stock.within(choice).costs - best.costs)
                in_the_way = int((losses > -driver.problem.activation_cost @ change / 2).sum())
                score = promise / max(in_the_way, 1) / (1 + self._attempts[change]) ** 1.5
                options.append((score, Attempt(change, choice, int(losses.argmax()))))
        if not options:
            return None
        attempt = max(options)[1]
        self._attempts[attempt.change] += 1
        return attempt

    def succeeded(self, attempt: Attempt) -> None:
        self._attempts[attempt.change] = int((1 - _FORGIVEN) * self._attempts[attempt.change])


def _changes(problem: Problem) -> dict[tuple[int, ...], float]:
    """Changes to a fleet that save money, each with the saving that can be expected of it."""
    types, changes = range(len(problem.available)), {}
    for kind, fewer, other, more in itertools.product(types, (1, 2, 4), types, (0, 1, 2)):
        if more and (other == kind or (problem.carries[kind] > problem.carries[other]).any()):
            continue
        change = np.zeros(len(types), dtype=np.int64)
        change[kind] -= fewer
        change[other] += more
        saving = -float(problem.activation_cost @ change)
        # A large vehicle does not make up for several small ones' days.
        lost = fewer - more * np.sqrt(problem.capacity[other] / problem.capacity[kind])
        if saving > 0:
            changes[tuple(change.tolist())] = saving * _CHANCE ** max(float(lost), 0.5)
    return changes
