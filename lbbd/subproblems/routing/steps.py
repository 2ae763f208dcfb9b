"""One long annealing, as tasks that each do a step of it."""

from typing import NamedTuple

from lbbd.problem.arrays import Problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.routing.improve import Halt, Rents, Routing, improve_routes


class Annealing(NamedTuple):
    """What `improve_routes` is asked for, over all steps."""

    scenario: int
    choice: Choice
    iterations: float
    heat: float
    leeway: bool = False
    rents: Rents | None = None


def anneal_step(
    problem: Problem, annealing: Annealing, start: Halt, iterations: int, seed: int,
    cooling: tuple[float, float],
) -> Routing:  # fmt: skip
    scenario, choice, _, heat, leeway, rents = annealing
    return improve_routes(
        problem, scenario, choice, start.routes, iterations, seed, heat, leeway,
        rents=rents, cooling=cooling, price=start.price,
    )  # fmt: skip
