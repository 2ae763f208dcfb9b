"""Long annealings, each cut into tasks short enough to report often and to end in time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lbbd.methods.certified.jobs import Subproblem
from lbbd.problem.arrays import Problem, Routes
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver
from lbbd.search.user.cases import Question, ask_router
from lbbd.search.user.parts import USER_ROUTE
from lbbd.subproblems.routing import Rents, Routing, improve_routes

# A task's seconds: this share of the run so far, within these limits, and at most this share of what is left.
_OF_THE_RUN, SHORT_TASK, _LONG_TASK, _OF_THE_TIME_LEFT = 0.1, 0.3, 2.0, 0.25
_REPEATABLE_ITERATIONS = 2000
# With fewer seconds left, a chain's next task is its last.
_LAST_SECONDS = 1.5
_PACE_MEMORY = 0.8


@dataclass(frozen=True)
class Annealing:
    """What `improve_routes` is asked for, over the whole chain."""

    scenario: int
    choice: Choice
    iterations: float
    heat: float
    leeway: bool = False
    rents: Rents | None = None


@dataclass(eq=False)
class _Chain:
    annealing: Annealing
    current: Routes
    absorb: Callable[[Routing], None]
    cooled: float = 0.0
    sent_at: float | None = None
    # The seconds from sending its last task to its result, the wait for a worker included.
    turn: float = 0.0


class Chains:
    def __init__(self, driver: Driver, random: np.random.Generator) -> None:
        self._driver, self._random = driver, random
        self._chains: list[_Chain] = []
        self._iterations, self._seconds = 300.0, 0.1

    def __len__(self) -> int:
        return len(self._chains)

    @property
    def pace(self) -> float:
        """Seconds an iteration."""
        return self._seconds / self._iterations

    def begin(self, annealing: Annealing, start: Routes, absorb: Callable[[Routing], None]) -> None:
        self._chains.append(_Chain(annealing, start, absorb))

    def job(self) -> Subproblem | None:
        """The next task of a chain that has none out."""
        chain = next((chain for chain in self._chains if chain.sent_at is None), None)
        if chain is None:
            return None
        driver, annealing, seed = self._driver, chain.annealing, int(self._random.integers(2**31))
        chain.sent_at, left = driver.elapsed, max(driver.seconds_left, 1e-3)
        seconds = min(max(SHORT_TASK, _OF_THE_RUN * driver.elapsed), _LONG_TASK, _OF_THE_TIME_LEFT * left)
        if router := driver.user.router:
            seconds = SHORT_TASK if driver.repeatable else seconds
            question = Question(router, annealing.choice, chain.current, seconds, seed)
            absorb = partial(self._absorb, chain, 1.0, 0)
            return Subproblem(USER_ROUTE, ask_router, annealing.scenario, (question,), absorb, 10 + seconds)
        rest = (1 - chain.cooled) * annealing.iterations
        iterations = min(rest, _REPEATABLE_ITERATIONS if driver.repeatable else seconds / self.pace)
        # It must be cold by the time limit, however little of the workers' time it gets.
        hurry = 1.0 if left < _LAST_SECONDS else 1.2 * max(chain.turn, seconds) / left
        share = max(iterations / rest, 0.0 if driver.repeatable else hurry)
        cooled = 1.0 if share >= 1 else chain.cooled + share * (1 - chain.cooled)
        arguments = (annealing, chain.current, max(1, int(iterations)), seed, (chain.cooled, cooled))
        absorb = partial(self._absorb, chain, cooled, iterations)
        expected = iterations * (SHORT_TASK / _REPEATABLE_ITERATIONS if driver.repeatable else self.pace)
        return Subproblem("route", _anneal, annealing.scenario, arguments, absorb, expected)

    def _absorb(self, chain: _Chain, cooled: float, iterations: float, result: Routing | None) -> None:
        chain.turn, chain.sent_at, chain.cooled = self._driver.elapsed - (chain.sent_at or 0.0), None, cooled
        if result is None or cooled >= 1:
            self._chains.remove(chain)
        if result is None:
            return
        if iterations:
            self._iterations = _PACE_MEMORY * self._iterations + iterations
            self._seconds = max(_PACE_MEMORY * self._seconds + result.seconds, 1e-6 * self._iterations)
        chain.current = result.routes if result.current is None else result.current
        chain.absorb(result)


def _anneal(
    problem: Problem, scenario: int, annealing: Annealing, start: Routes,
    iterations: int, seed: int, cooling: tuple[float, float],
) -> Routing:  # fmt: skip
    return improve_routes(
        problem, scenario, annealing.choice, start, iterations, seed, annealing.heat, annealing.leeway,
        rents=annealing.rents, cooling=cooling,
    )  # fmt: skip
