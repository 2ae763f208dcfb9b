"""Long annealings, each cut into steps short enough to report often and to end in time.

With slots to spare, several tasks race through each step, and the chain goes on from the winner.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from lbbd.execution.tasks import Task
from lbbd.methods.certified.subsolver import Shared
from lbbd.problem.arrays import Routes
from lbbd.search.budget import search_timeout
from lbbd.search.scheduler import Job
from lbbd.search.user.cases import Question, ask_router
from lbbd.search.user.parts import USER_ROUTE
from lbbd.subproblems.routing import Halt, Routing
from lbbd.subproblems.routing.steps import Annealing, anneal_step

# Polishing every scenario at once gets about this share of the slots.
_FOR_POLISHING = 0.3


@dataclass(eq=False)
class _Chain:
    annealing: Annealing
    current: Halt
    on_end: Callable[[Routes], None]
    cooled: float = 0.0
    sent_at: float = 0.0
    # The seconds that its last step took, the wait for a worker included.
    turn: float = 0.0
    results: list[Routing | None] = field(default_factory=list)


class Chains:
    def __init__(self, shared: Shared) -> None:
        self._shared, self._budget = shared, shared.budget
        self._waiting: deque[_Chain] = deque()
        self._jobs: deque[Job] = deque()

    @property
    def lanes(self) -> int:
        """How many tasks a step has. Four gain about as much as a search twice as long."""
        slots = self._budget.slots * self._budget.has_spare_slots
        return max(1, round(_FOR_POLISHING * slots / self._shared.driver.problem.num_scenarios))

    def begin(self, annealing: Annealing, start: Routes, on_end: Callable[[Routes], None]) -> None:
        self._waiting.append(_Chain(annealing, Halt(start), on_end))

    def job(self) -> Job | None:
        if not self._jobs and self._waiting:
            chain = self._waiting.popleft()
            self._jobs += self._user_jobs(chain) or self._step(chain)
        return self._jobs.popleft() if self._jobs else None

    def _user_jobs(self, chain: _Chain) -> list[Job]:
        shared, (scenario, choice, *_) = self._shared, chain.annealing
        if (router := shared.driver.user.router) is None:
            return []
        seconds, chain.cooled = self._budget.task_seconds, 1.0
        question = Question(router, choice, chain.current.routes, seconds, shared.seed())
        task = Task(USER_ROUTE, ask_router, (scenario, question), scenario, timeout=search_timeout(seconds))
        return [Job(task, partial(self._absorb, chain, 1, 0))]

    def _step(self, chain: _Chain) -> list[Job]:
        shared, budget, annealing = self._shared, self._budget, chain.annealing
        rest = (1 - chain.cooled) * annealing.iterations
        iterations, lanes = min(rest, budget.iterations), self.lanes
        # It must be cold by the time limit, however little of the workers' time it gets.
        share = max(iterations / rest, 1.5 * max(chain.turn, budget.task_seconds / 2) / budget.left)
        cooling = chain.cooled, 1.0 if share > 1 - 1e-9 else chain.cooled + share * (1 - chain.cooled)
        chain.cooled, chain.sent_at = cooling[1], budget.elapsed
        seconds, absorb = iterations * budget.pace, partial(self._absorb, chain, lanes, iterations)
        same, timeout = (annealing, chain.current, max(1, int(iterations))), search_timeout(seconds)
        tasks = (
            Task("route", anneal_step, (*same, shared.seed(), cooling), annealing.scenario, timeout=timeout)
            for _ in range(lanes)
        )
        return [Job(task, absorb, budget.expected("iteration", iterations)) for task in tasks]

    def _absorb(self, chain: _Chain, lanes: int, iterations: float, result: Routing | None, _: float) -> None:
        if result is not None and iterations:
            self._budget.learn("iteration", result.seconds, iterations)
        chain.results.append(result)
        if len(chain.results) < lanes:
            return
        results, chain.results = [one for one in chain.results if one is not None], []
        chain.turn = self._budget.elapsed - chain.sent_at
        for one in sorted(results, key=lambda one: one.cost):
            self._shared.routes.add(chain.annealing.scenario, one.routes, one.cost, chain.annealing.choice)
        halts = (one.halt for one in results if one.halt)
        chain.current = min(halts, key=lambda halt: halt.standing, default=chain.current)
        if chain.cooled < 1:
            self._waiting.append(chain)
        else:
            chain.on_end(chain.current.routes)
