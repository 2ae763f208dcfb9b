"""One long annealing, as tasks that each do a step of it."""

from typing import NamedTuple

from lbbd.problem.arrays import Problem, Routes
from lbbd.problem.choice import Choice
from lbbd.subproblems.routing.improve import Rents, Routing, improve_routes


class Annealing(NamedTuple):
    """What `improve_routes` is asked for, over all steps."""

    scenario: int
    choice: Choice
    iterations: float
    heat: float
    leeway: bool = False
    rents: Rents | None = None

    def value(self, routing: Routing) -> float:
        return routing.cost + (self.rents.due(routing.routes) if self.rents else 0.0)


def anneal_step(
    problem: Problem, annealing: Annealing, start: Routes, iterations: int, seed: int,
    cooling: tuple[float, float],
) -> Routing:  # fmt: skip
    scenario, choice, _, heat, leeway, rents = annealing
    return improve_routes(
        problem, scenario, choice, start, iterations, seed, heat, leeway, rents=rents, cooling=cooling
    )
