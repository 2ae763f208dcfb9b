"""The driver of a replan. Beside the cheapest plan, it holds one that changes few orders, and shows that
unless the cheapest is worth the change.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from lbbd.execution.tasks import Task
from lbbd.problem.arrays import TYPE, resources_used
from lbbd.problem.assembly import rows_of_routes
from lbbd.problem.deadlines import deadlines
from lbbd.problem.plan import Route
from lbbd.search.driver import Driver
from lbbd.search.observer import Solution
from lbbd.subproblems.allowance import Allowance

CLOSE_CALL = 15.0  # minutes
# Mending gets this share of the time limit, up to so many seconds; and so many more after an interrupt.
_MENDING_SHARE, _MOST_SECONDS, _GRACE_SECONDS = 0.04, 10.0, 5.0
_COUNTED_TRIES = 30


@dataclass(frozen=True)
class OldOrders:
    """The rest of each vehicle's old route. Those that hold are in the run's start, trimmed to who waits."""

    routes: tuple[Route, ...]
    holding: Collection[str]
    narrowed: Collection[str]  # those that hold, but whose closest call the news has made too close
    left: int  # whom they left, crews included
    worth: float


class OrdersDriver(Driver):
    def __init__(self, old: OldOrders, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._old, self.compares = old, False
        self._kept: Solution | None = None
        # What a change must save on: the cost before any was spent on wider calls.
        self._kept_value = np.inf

    def around(self, search: Callable[[], str]) -> str:
        """Orders are mended whatever the time limit, since a vehicle may have none that hold."""
        start, seconds = self.best, min(_MENDING_SHARE * self.settings.time_limit, _MOST_SECONDS)
        self._keep(start, self.value(start.choice, start.costs))
        self._mend(start, self.limits.least.shelters, seconds)
        least, most = self.limits.least.shelters, self.limits.most.shelters
        if most != least and self.problem.left_by(0, self.shown_for(self.best).routes[0]).any():
            self._mend(start, most, seconds)  # A rescue does not wait for the search to open a shelter.
        self.reserved_seconds += seconds
        status = self.stop_reason() or search()
        self.scheduler.abandon()
        self.reserved_seconds -= seconds
        opens_more = self.best.choice.shelters != least
        if opens_more and self.shown_for(self.best) is self.best and not self.interrupted:
            self._mend(start, self.best.choice.shelters, seconds)
        return "interrupted" if self.interrupted else status

    def shown_for(self, solution: Solution) -> Solution:
        kept = self._kept
        if kept is None or solution is kept:
            return solution
        new, old = (self.problem.left_by(0, one.routes[0]) for one in (solution, kept))
        if new.sum() > old.sum() and old.sum() <= self._old.left:
            return kept
        saves = self.value(solution.choice, solution.costs) < (1 - self._old.worth) * self._kept_value
        return solution if saves or new @ self.problem.penalty < old @ self.problem.penalty else kept

    def _keep(self, solution: Solution, value: float) -> None:
        self._kept, self._kept_value = solution, value

    def _mend(self, start: Solution, shelters: tuple[bool, ...], seconds: float) -> None:
        from lbbd.subproblems.mending import Orders, mend  # It loads the solvers.

        instance, old, self.phase = self.instance, self._old, "mending the orders"
        holds, narrowed = (
            np.array([t.id in names for t in instance.vehicle_types], dtype=bool)
            for names in (old.holding, old.narrowed)
        )
        rows, due = rows_of_routes(instance, old.routes), deadlines(instance, instance.scenarios[0])
        orders = Orders(
            start.routes[0][holds[start.routes[0][:, TYPE]]], rows[~holds[rows[:, TYPE]]], narrowed,
            np.array([area.id in due for area in instance.areas], dtype=bool), CLOSE_CALL - instance.margin,
            old.worth,
        )  # fmt: skip
        allowance = Allowance(rounds=_COUNTED_TRIES) if self.repeatable else Allowance(seconds=seconds)
        arguments = (orders, self.limits.most._replace(shelters=shelters), allowance, self.settings.seed)
        gives_up = np.inf

        def goes_on() -> bool:
            nonlocal gives_up
            self.report()
            gives_up = min(gives_up, self.elapsed + _GRACE_SECONDS) if self.interrupted else gives_up
            return self.elapsed < gives_up

        for outcome in self.scheduler.run([Task("mend", mend, arguments, 0, timeout=600.0)], goes_on):
            if (mended := outcome.value) is not None:
                choice = self.limits.least.covering(resources_used(self.problem, mended.routes))
                value = self.value(choice, np.array([mended.unwidened_cost]))
                solution = Solution(choice, (mended.routes,), np.array([mended.cost]))
                if self.limits.allow(choice) and value <= self._kept_value * (1 + 1e-9):
                    self._keep(solution, value)
                    self.offer(choice, solution.routes, solution.costs)
                    self.report(now=True)
