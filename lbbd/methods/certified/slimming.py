"""Passes that bring every scenario down to the LPs' fleet, or as near to it as the hardest one can come.

Rivals shed a vehicle or two at a time, and each such step needs a search of every scenario.
"""

from typing import NamedTuple

import numpy as np

from lbbd.methods.certified.links import Links
from lbbd.methods.certified.subsolver import Shared
from lbbd.problem.arrays import Floats, Routes, resources_used
from lbbd.problem.choice import Choice
from lbbd.subproblems.routing import Rents
from lbbd.subproblems.routing.improve import busiest_routes

# A scenario may rent up to so many times the LPs' vehicles of each type. As it may be the only one to need
# them, it pays up to so many times their price, once the first pass has found the mix.
_ROOM, _DEARER = 1.5, 4.0
# A new pass begins once the work has grown so many times since the last one ended.
_GROWTH = 2.0


class Attempt(NamedTuple):
    """A search for one scenario. If a first one must rent, a long one may follow."""

    scenario: int
    choice: Choice
    start: Routes
    rents: Rents
    is_long: bool


class Slimming:
    def __init__(self, shared: Shared, links: Links) -> None:
        self._shared, self._links, self._prices = shared, links, shared.driver.problem.activation_cost
        self._target = np.zeros(len(self._prices), dtype=np.int64)
        # The next comes last, each with whether its search is long.
        self._waiting: list[tuple[int, bool]] = []
        self._passes, self._in_flight, self._due = 0, 0, 0.0

    def attempt(self, spent: float, *, is_exploring: bool) -> Attempt | None:
        """`spent` is all the router's work so far."""
        shared, agreed = self._shared, self._links.agreed_fleet
        if agreed is None:
            return None
        is_due = spent >= self._due and (is_exploring or not self._passes)
        if is_due and not (self._waiting or self._in_flight):
            self._target, self._passes = agreed.round().astype(np.int64), self._passes + 1
            self._waiting = [(scenario, False) for scenario in np.argsort(self._links.pressure).tolist()]
        while self._waiting:
            (scenario, is_long), self._due = self._waiting.pop(), _GROWTH * spent
            start = shared.routes.routes(shared.routes.best_choice, scenario)
            if len(kept := busiest_routes(start, self._target)) < len(start):
                self._in_flight += 1
                return Attempt(scenario, self._most(agreed), kept, self._rents(scenario), is_long)
        return None

    def _most(self, agreed: Floats) -> Choice:
        """The LPs' mix of types. After the first pass, it costs about what the best plan's fleet does."""
        best = self._shared.routes.best_choice
        room = float(self._prices @ best.fleet) / max(float(self._prices @ agreed), 1e-9)
        most = np.maximum(np.ceil(agreed * (_ROOM if self._passes == 1 else min(room, _ROOM))), self._target)
        return best._replace(
            fleet=tuple(np.minimum(most, self._shared.limits.most.fleet).astype(int).tolist())
        )

    def _rents(self, scenario: int) -> Rents:
        chance = float(self._shared.driver.problem.probability[scenario])
        prices = self._prices / (1.0 if self._passes == 1 else max(chance, 1 / _DEARER))
        return Rents(prices.tolist(), self._target.tolist())

    def note(self, attempt: Attempt, routes: Routes, *, may_be_long: bool) -> None:
        """After a search that ended with these `routes`."""
        self._in_flight -= 1
        pool, needs = self._shared.routes, resources_used(self._shared.driver.problem, routes)
        more, bound_at = np.maximum(self._target, needs[: len(self._target)]), self._shared.choices.bound_at
        if attempt.is_long:
            self._target = more
        elif may_be_long and self._passes > 1 and (more > self._target).any():
            self._waiting.append((attempt.scenario, True))
        slim = attempt.choice._replace(fleet=tuple(self._target.tolist()))
        pool.within(slim)  # It may be the best now.
        if attempt.is_long and bound_at(slim) >= bound_at(pool.best_choice):
            self._waiting.clear()
