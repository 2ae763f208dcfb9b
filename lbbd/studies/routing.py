"""One scenario under a fixed choice, with more effort the more its answer matters."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Problem, Routes
from lbbd.problem.choice import Choice
from lbbd.subproblems.itinerary_lp import bound_scenario, least_left
from lbbd.subproblems.policies import POLICIES, dispatch
from lbbd.subproblems.routing import Routing, improve_routes
from lbbd.subproblems.stop_mip import count_binaries, solve_scenario

# Iterations of local search on a scenario that leaves people: before the attempt at a proof, and after it.
_BEFORE_PROOF, _AFTER_PROOF = 500, (2000, 6000)
# On a small scenario, hot restarts often reach the bound and spare the MIP.
_RESTARTS, _RESTART_ITERATIONS, _RESTART_HEAT = 4, 2000, 10.0
# The stop-indexed MIP settles scenarios of about this size within seconds, and larger ones rarely.
_MOST_BINARIES, _MOST_BINARIES_FOR_FEW, _FEW_PEOPLE = 600, 20_000, 20


@dataclass(frozen=True)
class Effort:
    """`scale` multiplies all the work; at 0 the routes are the policies' own."""

    iterations: int = 0
    scale: float = 1.0
    policies: tuple[str, ...] = POLICIES
    search: bool = True
    # A small scenario is solved exactly unless it is proven within this gap. None: only to get people out.
    gap: float | None = None
    exact_seconds: float = 1.0
    # Whether to work on after it is proven that someone is left, for a closer count.
    thorough: bool = True


class RoutedScenario(NamedTuple):
    routes: Routes
    least_left: int


def route_scenario(
    problem: Problem, scenario: int, choice: Choice, start: Routes, effort: Effort, seed: int
) -> RoutedScenario:
    """Routes no worse than the policies', or than `start` if it is valid, and a proven least number left."""
    search = _Search(problem, scenario, choice, effort, seed)
    if effort.scale == 0:
        return RoutedScenario(search.best.routes, search.least)
    if not effort.search:
        search.prove()
        return RoutedScenario(search.best.routes, search.least)
    if len(start):
        search.improve(start, 0)
    if effort.iterations:
        search.improve(search.best.routes, effort.iterations)
    search.rescue()
    search.finish_exactly()
    return RoutedScenario(search.best.routes, search.least)


class _Search:
    def __init__(self, problem: Problem, scenario: int, choice: Choice, effort: Effort, seed: int) -> None:
        self._case, self._effort = (problem, scenario, choice), effort
        self._seeds = np.random.default_rng(seed)
        network = problem.network(scenario, choice.shelters)
        self._people = network.people.sum(axis=0)
        ends = [dispatch(problem, network, choice.fleet, policy) for policy in effort.policies]
        routes, cost, left = min(ends, key=lambda end: end.cost)
        self.best = Routing(routes, cost, int(left.sum()))
        self.least = int(np.maximum(self._people - network.beds.sum(axis=0), 0).sum())

    @property
    def _undecided(self) -> bool:
        return self.best.left > 0 and self.least == 0

    @property
    def _is_worth_more_work(self) -> bool:
        return self._undecided or (self._effort.thorough and self.best.left > self.least)

    def improve(self, start: Routes, iterations: int, heat: float = 1.0) -> None:
        iterations = round(iterations * self._effort.scale)
        found = improve_routes(*self._case, start, iterations, int(self._seeds.integers(2**32)), heat)
        self.best = min(self.best, found, key=lambda routing: routing.cost)

    def prove(self) -> None:
        if self._is_worth_more_work:
            self.least = max(self.least, least_left(*self._case))

    def rescue(self) -> None:
        """Work on while people are left for no proven reason: a false alarm would overstate the risk."""
        if self.best.left > self.least:
            self.improve(self.best.routes, _BEFORE_PROOF)
        self.prove()
        if self._is_worth_more_work and (self._undecided or self._effort.iterations):
            self.improve(self.best.routes, _AFTER_PROOF[0])
        if self._undecided:
            self.improve(self.best.routes, _AFTER_PROOF[1])

    def finish_exactly(self) -> None:
        gap, scale = self._effort.gap, self._effort.scale
        if (gap is None and not self._undecided) or not self._is_small():
            return
        good_enough = bound_scenario(*self._case).bound + max(gap or 0.0, 1e-7) * self.best.cost
        for _ in range(_RESTARTS):
            if self.best.cost > good_enough:
                self.improve(self.best.routes[:0], _RESTART_ITERATIONS, _RESTART_HEAT)
        if self.best.cost <= good_enough:
            return
        exact = solve_scenario(*self._case, self.best.routes, self._effort.exact_seconds * scale)
        if exact.cost < self.best.cost:
            problem, scenario, _ = self._case
            self.best = Routing(exact.routes, exact.cost, int(problem.left_by(scenario, exact.routes).sum()))

    def _is_small(self) -> bool:
        most = _MOST_BINARIES_FOR_FEW if self._people.sum() <= _FEW_PEOPLE else _MOST_BINARIES
        return count_binaries(*self._case) <= most
