import math

import numpy as np
import pytest

from lbbd.backends.milp import Milp, Options
from lbbd.formats.instances import load_instance
from lbbd.problem.arrays import no_routes
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice, choice_limits
from lbbd.settings import Pins
from lbbd.subproblems.policies import POLICIES
from lbbd.subproblems.stop_mip import count_binaries, solve_scenario
from lbbd.subproblems.stop_mip.groups import Grouping, route_scenario
from lbbd.subproblems.stop_mip.scenario import ScenarioModel
from lbbd.subproblems.stop_mip.starts import Narrowing
from lbbd.subproblems.stop_mip.trace import routes_cost
from lbbd.subproblems.stop_mip.whole import WholeModel
from tests.oracle import random_tiny, scenario_optimum
from tests.policies.helpers import route_by_policy

RULES = pytest.mark.parametrize(("model", "road_rule"), [(1, "safe"), (2, "safe"), (2, "paper")])


def tiny(seed, model, road_rule):
    instance = random_tiny(seed).model_copy(update={"road_rule": road_rule})
    return instance, build_problem(instance, model), choice_limits(instance, Pins())


def replayed_cost(instance, model, choice, routes):
    others = [no_routes()] * (len(instance.scenarios) - 1)
    unlimited = instance.model_copy(update={"max_shelters": None})
    return Assembler(unlimited, model).assemble(choice, [routes, *others])[1].scenarios[0].cost


@RULES
def test_a_scenario_equals_enumeration_and_its_replay(model, road_rule):
    moved = 0
    for seed in range(12):
        instance, problem, limits = tiny(seed, model, road_rule)
        if count_binaries(problem, 0, limits.most) > 200:
            continue
        routed = solve_scenario(problem, 0, limits.most, no_routes(), None)
        expected = scenario_optimum(instance, model, 0, limits.most)
        assert (routed.cost, routed.bound) == pytest.approx((expected, expected), abs=1e-4), seed
        assert replayed_cost(instance, model, limits.most, routed.routes) == pytest.approx(routed.cost)
        moved += len(routed.routes) > 0
    assert moved >= 3


@RULES
def test_any_solution_of_the_mip_costs_what_its_routes_replay_to(model, road_rule):
    # Solutions that are optimal for other costs: detours, slowed roads and half-empty trips.
    rng, moves = np.random.default_rng(0), 0
    for seed in range(12):
        instance, problem, limits = tiny(seed, model, road_rule)
        network, milp = problem.network(0), Milp()
        scenario = ScenarioModel(
            milp, network._replace(max_moves=min(network.max_moves, 4)), limits.most.fleet
        )
        true_costs, milp.costs = milp.costs, (-rng.random(milp.num_variables) * milp.integer).tolist()
        values = milp.solve(Options(max_nodes=5, gap=0.5, cuts=False)).values
        if values is not None:
            routes = scenario.read(values)
            assert values @ true_costs == pytest.approx(replayed_cost(instance, model, limits.most, routes))
            moves += len(routes)
    assert moves > 20


@RULES
def test_the_policies_plans_are_feasible_warm_starts(model, road_rule):
    instance = load_instance("small").model_copy(update={"road_rule": road_rule})
    problem, choice = build_problem(instance, model), Choice((2, 2, 1), (True, False))
    whole = WholeModel(problem, choice_limits(instance, Pins(at_most={"ambulance": 3, "bus": 2})))
    for policy in POLICIES:
        routes, costs = zip(*(route_by_policy(problem, s, choice, policy) for s in range(3)), strict=True)
        values = whole.encode(choice, routes)
        assert whole.milp.is_feasible(values)
        expected = problem.first_stage_cost(choice) + problem.probability @ costs
        assert whole.milp.objective(values) == pytest.approx(expected)


def test_routes_that_break_a_rule_cost_infinity():
    network = build_problem(load_instance("small"), 1).network(0)
    trip = np.array([[0, 1, 0, 0, 6], [0, 1, 5, 0, 6]])  # a bus takes six from A1 to S6
    ready = network.minutes[1, network.base[1], 0] + network.service[1, 0]
    assert math.isfinite(routes_cost(network._replace(deadline=np.r_[ready, network.deadline[1:]]), trip))
    assert math.isinf(routes_cost(network._replace(deadline=np.r_[ready - 1e-5, network.deadline[1:]]), trip))
    assert math.isinf(routes_cost(network._replace(beds=0 * network.beds), trip))
    assert math.isinf(routes_cost(network, trip[:1]))
    assert math.isinf(routes_cost(network, trip + np.array([0, 0, 0, 0, 1])))


def test_a_start_from_a_larger_fleet_is_not_returned():
    problem = build_problem(load_instance("small"), 1)
    start, _ = route_by_policy(problem, 0, Choice((2, 2, 0), (True, True)), "cf")
    routed = solve_scenario(problem, 0, Choice((0, 0, 0), (True, True)), start, None)
    assert len(routed.routes) == 0 and routed.cost == 10 * 5000 + 48 * 1000


def test_a_few_vehicles_at_a_time_improve_on_the_policies():
    instance, choice = load_instance("small"), Choice((2, 1, 0), (True, False))
    problem = build_problem(instance, 2)
    options = Options(max_nodes=5, gap=0.002, cuts=False)
    routed = route_scenario(problem, 0, choice, [], options, Narrowing(0, 20), Grouping(2, 3, 1.0, 30, (0,)))
    assert routed.bound is None
    assert routed.cost < min(route_by_policy(problem, 0, choice, policy)[1] for policy in POLICIES) - 1
    assert replayed_cost(instance, 2, choice, routed.routes) == pytest.approx(routed.cost)
