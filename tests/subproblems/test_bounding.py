from collections import defaultdict, namedtuple
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from lbbd.backends.lp import LinearProgram
from lbbd.backends.milp import Milp, Options
from lbbd.formats.instances import build_instance, load_instance
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.itinerary_lp import bound_scenario, least_left
from lbbd.subproblems.itinerary_lp.arcs import EMPTY, new_usage
from lbbd.subproblems.itinerary_lp.branching import FLOWS, Branch, PseudoCosts, branch_row, fractional_counts
from lbbd.subproblems.itinerary_lp.tree import Node, explore_tree
from tests.oracle import choice_costs, fewest_left, random_timed, random_tiny, seat_histories

SEEDS = range(40)
Case = namedtuple("Case", "instance model limits problem optima")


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


@cache
def case(seed):
    """A tiny instance with any of the optional rules, its model, and its limits on time."""
    instance = (random_timed if seed % 3 else random_tiny)(seed)
    instance = instance.model_copy(update={"max_stops": 4, "scenarios": first_alone(instance.scenarios)})
    limits = [{}, {}, {}, {"out_by": 35.0}, {"delivered_by": 50.0}][seed % 5]
    model = 2 if seed % 4 else 1
    optima = {Choice(*choice): cost for choice, (cost,) in choice_costs(instance, model, **limits).items()}
    return Case(instance, model, limits, replace(build_problem(instance, model), **limits), optima)


def first_alone(scenarios):
    return (scenarios[0].model_copy(update={"probability": 1.0}),)


def whole_lp(instance, model, limits, choice):
    """The LP over all the oracle's itineraries, with nothing generated."""
    (scenario,), lp, loads = instance.scenarios, Milp(), defaultdict(list)
    closed = {
        site.id for site, is_open in zip(instance.shelters, choice.shelters, strict=True) if not is_open
    }
    for number, kind in enumerate(instance.vehicle_types):
        histories = seat_histories(instance, model, number, **limits)
        columns = [lp.add_variable(history.cost) for history in histories]
        lp.add_row([(column, 1) for column in columns], "<", choice.fleet[number])
        for column, history in zip(columns, histories, strict=True):
            for slot in history.served:
                loads[slot].append((column, kind.capacity))
    for priority in ("high", "low"):
        for area, people in scenario.people.items():
            left = lp.add_variable(getattr(instance.costs.unevacuated, priority))
            lp.add_row([*loads[area, priority], (left, 1)], ">", getattr(people, priority))
        for place, beds in scenario.beds.items():
            lp.add_row(loads[place, priority], "<", getattr(beds, priority) * (place not in closed))
    return lp.solve(Options()).objective


@pytest.mark.parametrize("seed", SEEDS)
def test_a_dual_cut_holds_at_every_choice_and_reaches_the_lp_at_its_own(seed):
    instance, model, limits, problem, optima = case(seed)
    choices, warm = list(optima), None
    # Cuts and columns are handed from choice to choice, as in the search.
    for number in np.random.default_rng(seed).permutation(len(choices))[:3]:
        result = bound_scenario(problem, 0, choices[number], warm, cut_rounds=10)
        warm = result.warm
        assert all(result.cut.at(choice.vector) <= optima[choice] + 1e-9 for choice in choices)
    assert result.cut.at(choices[number].vector) >= 0.999 * whole_lp(instance, model, limits, choices[number])


def test_branching_mostly_reaches_the_optimum_and_never_passes_it():
    reached = by_branching = 0
    for seed in SEEDS:
        *_, problem, optima = case(seed)
        choice = max(optima)
        best, start = optima[choice], [Node(0.0)]
        # As without a good plan.
        tree = explore_tree(
            problem, 0, choice, None, PseudoCosts(), start, 2 * best + 1, Allowance(rounds=100), 0
        )
        bound = min([tree.floor, *(node.bound for node in tree.nodes)])
        assert bound <= best + 1e-9, seed
        reached += bound >= best * (1 - 1e-5)
        by_branching += bound > bound_scenario(problem, 0, choice).bound + 1e-3 * best
    assert reached >= 0.7 * len(SEEDS)
    assert by_branching >= 2


def test_those_who_must_be_left_are_nearly_always_all_counted_and_never_more():
    short = exact = 0
    for seed in SEEDS:
        instance, model, limits, problem, optima = case(seed)
        choice = max(optima)
        fewest, proven = fewest_left(instance, model, 0, choice, **limits), least_left(problem, 0, choice)
        assert proven <= fewest, seed
        short += fewest > 0
        exact += proven == fewest > 0
    assert exact >= 0.9 * short > 10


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
    lp.add_rows(np.empty((1, 0)), 6.0)
    lp.add_columns(np.array([[1.0], [2.0]]), np.array([5.0, 3.0]))
    assert lp.solve().objective == pytest.approx(9)
    lp.add_rows(np.array([[0.0, -1.0]]), -1.0)
    assert lp.solve().duals == pytest.approx([5, 7])
    lp.delete_rows(np.array([False, True]))
    lp.delete_columns(np.array([False, True]))
    assert lp.solve().values == pytest.approx([6])
