"""The stop-indexed MIP under the optional rules of time and roads."""

from dataclasses import replace

import numpy as np
import pytest

from lbbd.backends.milp import Milp, Options
from lbbd.formats.instances import build_instance
from lbbd.problem.arrays import no_routes
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice, choice_limits
from lbbd.settings import Pins
from lbbd.subproblems.policies import POLICIES
from lbbd.subproblems.stop_mip import count_binaries, solve_scenario
from lbbd.subproblems.stop_mip.scenario import ScenarioModel
from lbbd.subproblems.stop_mip.trace import routes_cost
from lbbd.subproblems.stop_mip.whole import WholeModel
from tests.oracle import random_timed, scenario_optimum
from tests.policies.helpers import route_by_policy
from tests.policies.test_routing import town
from tests.subproblems.test_stop_mip import RULES, replayed_cost

MOST_STOPS = 4  # keeps each MIP to a fraction of a second


def timed(seed, model, road_rule):
    instance = random_timed(seed).model_copy(update={"road_rule": road_rule, "max_stops": MOST_STOPS})
    return instance, build_problem(instance, model), choice_limits(instance, Pins())


@RULES
def test_a_scenario_equals_enumeration_and_its_replay(model, road_rule):
    moved = 0
    for seed in range(20):
        instance, problem, limits = timed(seed, model, road_rule)
        if count_binaries(problem, 0, limits.most) > 150:
            continue
        routed = solve_scenario(problem, 0, limits.most, no_routes(), None)
        expected = scenario_optimum(instance, model, 0, limits.most)
        assert (routed.cost, routed.bound) == pytest.approx((expected, expected), abs=1e-4), seed
        assert replayed_cost(instance, model, limits.most, routed.routes) == pytest.approx(routed.cost)
        moved += len(routed.routes) > 0
    assert moved >= 5


@RULES
def test_any_solution_of_the_mip_is_valid_and_costs_no_less_than_its_routes(model, road_rule):
    rng, moves = np.random.default_rng(0), 0
    for seed in range(10):
        _, problem, limits = timed(seed, model, road_rule)
        network, milp = replace(problem, out_by=45.0, delivered_by=60.0).network(0), Milp()
        scenario = ScenarioModel(milp, network, np.minimum(limits.most.fleet, 1))
        true_costs, milp.costs = milp.costs, (-rng.random(milp.num_variables) * milp.integer).tolist()
        values = milp.solve(Options(max_nodes=5, gap=0.5, cuts=False)).values
        if values is not None:
            routes = scenario.read(values)
            assert values @ true_costs >= routes_cost(network, routes) - 1e-4, seed
            moves += len(routes)
    assert moves > 10


@RULES
def test_the_policies_plans_are_solutions_at_their_exact_cost(model, road_rule):
    moved = 0
    for seed in range(20):
        _, problem, limits = timed(seed, model, road_rule)
        problem = replace(problem, out_by=50.0, delivered_by=65.0) if seed % 2 else problem
        choice, policy = limits.most, POLICIES[seed % 3]
        whole = WholeModel(problem, replace(limits, max_shelters=len(choice.shelters)))
        scenarios = range(problem.num_scenarios)
        routes, costs = zip(*(route_by_policy(problem, s, choice, policy) for s in scenarios), strict=True)
        values = whole.encode(choice, routes)
        assert whole.milp.is_feasible(values), seed
        expected = problem.first_stage_cost(choice) + problem.probability @ costs
        assert whole.milp.objective(values) == pytest.approx(expected), seed
        moved += any(map(len, routes))
    assert moved >= 10


@pytest.mark.parametrize(
    ("limit", "cost"),
    [
        ({}, 40),
        ({"out_by": 36.0}, 40),
        ({"out_by": 35.9}, 20 + 2000),
        ({"out_by": 15.9}, 6000),
        ({"delivered_by": 46.0}, 40),
        ({"delivered_by": 45.9}, 20 + 2000),
        ({"delivered_by": 25.9}, 6000),
    ],
)
def test_nobody_is_fetched_who_would_be_out_or_delivered_too_late(limit, cost):
    # The bus starts at minute 3 and waits at A from 13. Four leave at 16 and arrive at 26; two at 36 and 46.
    data = town({"A": 6}, {"H": 9}, {("H", "A"): 10}, max_stops=4).model_dump(by_alias=True)
    data["vehicle_types"][0]["ready_at"], data["scenarios"][0]["ready"] = 3, {"A": 16}
    problem = replace(build_problem(build_instance(data), 2), **limit)
    routed = solve_scenario(problem, 0, Choice((1,), ()), no_routes(), None)
    assert (routed.cost, routed.bound) == pytest.approx((cost, cost))
