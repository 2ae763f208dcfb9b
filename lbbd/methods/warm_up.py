"""Compile every kernel now, and not in each worker within a run's time."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from lbbd.formats.instances import load_instance
from lbbd.problem.arrays import Problem, no_routes
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice, choice_limits
from lbbd.settings import Pins
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.driving import next_arrivals, serving_ends
from lbbd.subproblems.homing import way_home
from lbbd.subproblems.itinerary_lp.root import bound_scenario
from lbbd.subproblems.link_lp.first_order import FirstOrderProgram
from lbbd.subproblems.link_lp.first_stage import fixed_at
from lbbd.subproblems.link_lp.root import bound_by_links
from lbbd.subproblems.policy_tasks import Trial, route_scenarios
from lbbd.subproblems.routing import improve_routes
from lbbd.subproblems.stop_mip.trace import routes_cost


def _sample(few_stops: bool = False) -> tuple[Problem, Choice]:
    instance = load_instance("config3")
    if not few_stops:
        instance = instance.model_copy(update={"max_stops": None})
    return build_problem(instance, 2), choice_limits(instance, Pins()).most


def _for_plans() -> None:
    problem, choice = _sample()
    routes = improve_routes(problem, 0, choice, no_routes(), 1, 0).routes
    route_scenarios(problem, Trial("cf", False, choice, [0]))
    routes_cost(network := problem.network(0), routes)
    serving_ends(network, 0, 0, 0.0, np.zeros(2, dtype=np.int64))
    way_home(network, 0, network.beds.copy())
    next_arrivals(network, 0, np.array([0]), np.zeros(1), np.zeros(1))


def _for_bounds() -> None:
    # Pricing has one kernel for few stops, and one for many.
    for problem, choice in map(_sample, (True, False)):
        bound_scenario(problem, 0, choice, allowance=Allowance(rounds=20))
    bound_by_links(problem, 0, fixed_at(choice.vector), None, Allowance(rounds=1))
    program = FirstOrderProgram()
    program.add_columns(np.zeros((1, 0)), np.ones(1))
    program.solve()


def warm_up() -> None:
    _for_plans()
    _for_bounds()


def warm_up_side_by_side() -> None:
    with ProcessPoolExecutor(1) as beside:
        bounds = beside.submit(_for_bounds)
        _for_plans()
        bounds.result()


if __name__ == "__main__":
    warm_up_side_by_side()
