import itertools

import numpy as np
import pytest

from lbbd.backends.lp import LinearProgram
from lbbd.formats.instances import build_instance, load_instance
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.bounding import bound_scenario, least_left
from lbbd.subproblems.bounding.arcs import EMPTY, new_usage
from lbbd.subproblems.bounding.branching import FLOWS, Branch, PseudoCosts, branch_row, fractional_counts
from lbbd.subproblems.bounding.generation import Budget
from lbbd.subproblems.bounding.tree import Node, explore_tree
from tests.oracle import choice_costs, fewest_left, random_tiny

CASES = list(itertools.product(range(12), (1, 2)))


def shuttle_town(people, capacity):
    """One area 10 minutes from one hospital, at a cost of 1 a minute."""
    bus = {"id": "bus", "available": 1, "capacity": capacity, "speed_kmh": 60, "activation_cost": 0}
    return build_instance(
        {
            "format": "lbbd-instance/1",
            "name": "shuttle",
            "costs": {"unevacuated": {"high": 0, "low": 1000}, "delay": 0},
            "max_stops": 20,
            "areas": [{"id": "A"}],
            "hospitals": [{"id": "H"}],
            "shelters": [],
            "vehicle_types": [{**bus, "cost_per_minute": 1, "carries": ["low"], "base": "H"}],
            "road_km": {"A": {"H": 10}, "H": {"A": 10}},
            "scenarios": [
                {
                    "id": "s",
                    "probability": 1,
                    "people": {"A": {"low": people}},
                    "beds": {"H": {"low": people}},
                }
            ],
        }
    )


@pytest.mark.parametrize("capacity", [6, 6000])
def test_rounding_cuts_make_three_and_a_half_trips_four(capacity):
    problem, choice = build_problem(shuttle_town(capacity * 7 // 2, capacity), 1), Choice((1,), ())
    assert bound_scenario(problem, 0, choice, cut_rounds=0).bound == pytest.approx(70, abs=0.01)
    assert bound_scenario(problem, 0, choice).bound == pytest.approx(80, abs=0.01)


@pytest.mark.parametrize(("seed", "model"), CASES)
def test_a_dual_cut_holds_at_every_choice(seed, model):
    instance = random_tiny(seed)
    problem, optima = build_problem(instance, model), choice_costs(instance, model)
    choices = [Choice(*choice) for choice in optima]
    warm = None
    # Cuts and columns are handed from choice to choice, as in the search.
    for number in np.random.default_rng(seed).permutation(len(choices))[:3]:
        result = bound_scenario(problem, 0, choices[number], warm, cut_rounds=10)
        warm = result.warm
        assert all(result.cut.at(choice) <= optima[choice][0] + 1e-6 for choice in choices)


@pytest.mark.parametrize(("seed", "model"), CASES)
def test_branching_never_passes_the_optimum_even_without_a_good_plan(seed, model):
    instance = random_tiny(seed)
    problem, optima = build_problem(instance, model), choice_costs(instance, model)
    choice = Choice(*max(optima))
    cutoff = 2 * optima[choice][0] + 1
    tree = explore_tree(
        problem, 0, choice, None, PseudoCosts(), [Node(0.0)], cutoff, Budget(rounds=300), seed
    )
    assert min([tree.floor, *(node.bound for node in tree.nodes)]) <= optima[choice][0] + 1e-6
    assert least_left(problem, 0, choice) <= fewest_left(instance, model, 0, choice)


def test_a_branching_row_measures_the_count_that_was_branched_on():
    network = build_problem(load_instance("small"), 2).network(0)
    usage, places = new_usage(network), np.arange(len(network.deadline))
    usage.flat[:] = np.random.default_rng(0).random(len(usage.flat))
    usage.moves[:, :, places, places] = 0
    usage.moves[np.arange(3), EMPTY, network.base, network.base] = 1.5
    counts = fractional_counts(network, usage)
    assert {counted[0] for counted, _ in counts} == set(range(FLOWS + 1))
    for counted, value in counts:
        row = branch_row(network, Branch(counted, True, 1))
        assert usage.flat[row.arcs] @ row.values == pytest.approx(value), counted


def test_the_lp_stays_right_as_rows_and_columns_come_and_go():
    lp = LinearProgram()
    lp.add_row(np.empty(0), 6.0)
    lp.add_columns(np.array([5.0, 3.0]), np.array([[1.0], [2.0]]))
    assert lp.solve().objective == pytest.approx(9)
    lp.add_row(np.array([0.0, -1.0]), -1.0)
    assert lp.solve().duals == pytest.approx([5, 7])
    lp.delete_rows(np.array([False, True]))
    lp.delete_columns(np.array([False, True]))
    assert lp.solve().values == pytest.approx([6])
