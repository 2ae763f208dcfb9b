import dataclasses
import itertools
import random

import numpy as np
import pytest

from lbbd import build_instance, generate, load_instance
from lbbd.problem.arrays import no_routes, resources_used
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.routing import Halt, Rents, ground, improve_routes
from lbbd.subproblems.routing.bed_worth import _prices
from lbbd.subproblems.routing.steps import Annealing, anneal_step
from tests.oracle import choice_costs, random_timed, random_tiny
from tests.policies.test_routing import edited, town


def replayed(instance, model, choice, routes):
    return Assembler(instance, model).assemble(choice, routes)[1].scenarios


def assert_replays(instance, model, choice, results):
    scenarios = replayed(instance, model, choice, [result.routes for result in results])
    assert [result.cost for result in results] == pytest.approx([scenario.cost for scenario in scenarios])


def everything(problem):
    return Choice(tuple(problem.available.tolist()), (True,) * len(problem.opening_cost))


@pytest.mark.parametrize("draw", [random_tiny, random_timed])
def test_routes_replay_to_their_cost_and_mostly_match_enumeration(draw):
    matched = []
    for seed, model in itertools.product(range(20), (1, 2)):
        instance = draw(seed)
        problem, optima = build_problem(instance, model), choice_costs(instance, model)
        allowed = (Choice(*c) for c in optima if sum(c[1]) <= problem.max_shelters)
        choice = max(allowed, key=lambda c: sum(sum(c, ())))
        results = [
            improve_routes(problem, s, choice, no_routes(), 200, seed, leeway=seed % 2 == 1)
            for s in range(problem.num_scenarios)
        ]
        assert_replays(instance, model, choice, results)
        for result, best in zip(results, optima[choice], strict=True):
            assert result.cost >= best - 1e-6, (seed, model)
            matched.append(result.cost <= best + 1e-6)
    # These networks are far from the triangle inequality. Without blind seating, a tenth would be missed.
    assert np.mean(matched) > 0.96


def test_a_trip_that_pays_only_by_short_cuts_is_made():
    # The link to A takes 300 minutes each way, and the way through B takes 4.
    km = {("H", "A"): 300, ("H", "B"): 2, ("B", "A"): 2}
    costs = {"unevacuated": {"high": 50, "low": 50}, "delay": 0}
    problem = build_problem(town({"A": 1, "B": 0}, {"H": 1}, km, costs=costs), 2)
    result = improve_routes(problem, 0, Choice((1,), ()), no_routes(), 200, 0)
    assert (result.left, result.cost) == (0, pytest.approx(8))


def by_way_of_b(road, **changes):
    """A is 10 minutes from H, or 12 by way of B."""
    km = {("H", "A"): 10, ("H", "B"): 6, ("B", "A"): 6}
    scenario = {"roads": [{"from": "A", "to": "H"} | road], "slowdown": 1}
    return edited(town({"A": 8, "B": 0}, {"H": 8}, km, {"A": 99, "B": 99}), scenario=scenario, **changes)


@pytest.mark.parametrize(
    ("road", "max_stops", "cost"),
    [
        ({"slows_at": 15}, None, 10 + 10 + 10 + 12),
        ({"slows_at": 15}, 4, 10 + 10 + 10 + 20),
        ({"closes_at": 25}, 5, 10 + 10 + 10 + 12),
    ],
)
def test_the_first_plan_goes_round_a_slowed_or_closed_road(road, max_stops, cost, monkeypatch):
    monkeypatch.setattr("lbbd.subproblems.routing.improve._BLIND", 0.0)
    instance, choice = by_way_of_b(road, max_stops=max_stops), Choice((1,), ())
    result = improve_routes(build_problem(instance, 2), 0, choice, no_routes(), 0, 0)
    assert_replays(instance, 2, choice, [result])
    assert result.cost == pytest.approx(cost)


def test_with_leeway_a_search_crosses_a_closed_road_but_returns_no_route_that_does():
    # The second load would be back at minute 40.
    scenario = {"roads": [{"from": "A", "to": "H", "closes_at": 38}]}
    instance, choice = edited(town({"A": 8}, {"H": 8}, {("H", "A"): 10}), scenario=scenario), Choice((1,), ())
    annealing = Annealing(0, choice, 2000, 1.0, leeway=True)
    result = anneal_step(build_problem(instance, 2), annealing, Halt(no_routes()), 1000, 0, (0.0, 0.5))
    assert (len(result.halt.routes), result.left) == (4, 4)
    assert_replays(instance, 2, choice, [result])


def test_a_start_from_another_scenario_and_choice_is_repaired():
    instance = load_instance("small")
    problem, smaller = build_problem(instance, 2), Choice((2, 1, 0), (True, False))
    start = improve_routes(problem, 2, Choice((4, 3, 1), (False, True)), no_routes(), 50, 0).routes
    results = [improve_routes(problem, scenario, smaller, start, 300, 0) for scenario in range(3)]
    assert_replays(instance, 2, smaller, results)
    assert [result.left for result in results] == [0, 0, 0]


@pytest.mark.parametrize("leeway", [False, True])
@pytest.mark.parametrize(("name", "fleet"), [("config3", (2, 1, 0)), ("tight", (5, 3, 1))])
def test_fleets_at_their_limits_keep_every_rule(name, fleet, leeway):
    instance = load_instance(name)
    problem, choice = build_problem(instance, 2), Choice(fleet, (True,) * len(instance.shelters))
    scenarios = range(problem.num_scenarios)
    results = [improve_routes(problem, s, choice, no_routes(), 100, s, leeway=leeway) for s in scenarios]
    assert_replays(instance, 2, choice, results)
    assert all(result.left < problem.people[s].sum() / 2 for s, result in enumerate(results))


def test_a_valid_start_is_never_made_worse_and_a_seed_repeats():
    problem, choice = build_problem(load_instance("small"), 2), Choice((2, 1, 0), (True, False))
    good, again = (improve_routes(problem, 0, choice, no_routes(), 500, 0) for _ in range(2))
    assert np.array_equal(good.routes, again.routes)
    assert improve_routes(problem, 0, choice, good.routes, 20, 1, heat=100).cost <= good.cost + 1e-9


def test_an_area_is_split_between_trips():
    # Unsplit, they take three trips of 200. With C split, two trips of 201 hold all eight.
    km = {("H", area): 100 for area in "ABC"} | dict.fromkeys(itertools.combinations("ABC", 2), 1)
    problem = build_problem(town({"A": 3, "B": 3, "C": 2}, {"H": 8}, km), 2)
    assert improve_routes(problem, 0, Choice((3,), ()), no_routes(), 100, 0).cost == pytest.approx(402)


@pytest.mark.parametrize(("free", "vehicles"), [(0, 1), (1, 1), (2, 2)])
def test_a_rent_is_paid_only_where_it_saves_more(free, vehicles):
    # Two loads, 10 minutes away. One bus arrives at 10, 20, 30 and 40; a second would save 40 of those.
    costs = {"unevacuated": {"high": 5000, "low": 1000}, "delay": 0.5}
    problem = build_problem(town({"A": 8}, {"H": 8}, {("H", "A"): 10}, costs=costs), 2)
    rents = Rents([30.0], [free])
    result = improve_routes(problem, 0, Choice((5,), ()), no_routes(), 100, 0, rents=rents)
    assert resources_used(problem, result.routes).tolist() == [vehicles]
    assert result.cost == pytest.approx(40 + (50 if vehicles == 1 else 30))


@pytest.mark.parametrize(
    ("limit", "minute", "left"),
    [("out_by", 29, 8), ("out_by", 30, 4), ("delivered_by", 39, 8), ("delivered_by", 40, 4)],
)
def test_nobody_is_fetched_past_the_minute_of_clearance(limit, minute, left):
    # The one bus leaves A with four at 10, 30 and 50, and is back at 20, 40 and 60.
    problem = build_problem(town({"A": 12}, {"H": 12}, {("H", "A"): 10}), 2)
    problem = dataclasses.replace(problem, **{limit: minute})
    assert improve_routes(problem, 0, Choice((1,), ()), no_routes(), 100, 0).left == left


@pytest.mark.parametrize("name", ["homes", "region", "registry"])
def test_the_first_plan_of_a_town_moves_everyone(name):
    instance = load_instance(name)
    problem = build_problem(instance, 2)
    choice = everything(problem)
    results = [improve_routes(problem, s, choice, no_routes(), 0, 0) for s in range(problem.num_scenarios)]
    assert_replays(instance, 2, choice, results)
    assert not any(result.left for result in results)


def test_a_town_under_every_rule_of_time_and_roads_replays():
    rng = random.Random(0)
    data = generate("region", scenarios=1).model_dump(by_alias=True)
    areas, (scenario,) = [area["id"] for area in data["areas"]], data["scenarios"]
    data["margin"], data["costs"]["waiting"] = 10, {"high": 0.3, "low": 0.02}
    for kind in data["vehicle_types"]:
        kind["ready_at"], kind["cannot_visit"] = rng.randint(0, 30), rng.sample(areas, 5)
    scenario["ready"] = {area: rng.choice([0, 40, 90]) for area in areas}
    scenario["roads"] = [
        {"from": origin, "to": to, "slows_at": rng.uniform(0, 300), "closes_at": rng.uniform(30, 300)}
        | {"detours": [{"km": 1.4 * km + 1}] * rng.randint(0, 1)}
        for origin, row in data["road_km"].items()
        for to, km in row.items()
        if origin != to and rng.random() < 0.4
    ]
    instance = build_instance(data)
    problem = build_problem(instance, 2)
    result = improve_routes(problem, 0, everything(problem), no_routes(), 200, 0)
    assert_replays(instance, 2, everything(problem), [result])
    assert (result.routes[:, 3:].sum(axis=1) == 0).any()  # some vehicle had to go round by another place


def test_short_tasks_in_a_chain_do_about_as_well_as_one_long_one():
    problem = build_problem(generate("region", race=True), 2)
    rents = Rents(problem.activation_cost, [0])

    def chain(tasks):
        annealing, halt, costs = (
            Annealing(0, everything(problem), 2000, 1.0, rents=rents),
            Halt(no_routes()),
            [],
        )
        for task in range(tasks):
            result = anneal_step(
                problem, annealing, halt, 2000 // tasks, task, (task / tasks, (task + 1) / tasks)
            )
            halt = result.halt
            costs.append(result.cost + resources_used(problem, result.routes)[0] * rents.price[0])
        return min(costs)

    assert chain(10) < 1.025 * chain(1)


def test_with_leeway_a_chain_passes_late_routes_on_but_returns_only_those_in_time():
    # One bus, and three loads 10 minutes away. It gets there at 10, 30 and 50, and the last is too late.
    instance, choice = town({"A": 12}, {"H": 12}, {("H", "A"): 10}, {"A": 48}), Choice((1,), ())
    problem, annealing = build_problem(instance, 2), Annealing(0, choice, 2000, 1.0, leeway=True)
    first = anneal_step(problem, annealing, Halt(no_routes()), 1000, 0, (0.0, 0.5))
    middle = anneal_step(problem, annealing, first.halt, 0, 0, (0.5, 0.5))
    last = anneal_step(problem, annealing, middle.halt, 1000, 0, (0.5, 1.0))
    assert [len(result.halt.routes) for result in (first, middle, last)] == [6, 6, 4]
    assert [result.left for result in (first, middle, last)] == [4, 12, 4]
    for result in (first, middle, last):
        assert_replays(instance, 2, choice, [result])


def test_a_worker_keeps_only_the_latest_scenarios(monkeypatch):
    problem = build_problem(load_instance("small"), 2)
    first = ground.survey(problem, 0)
    assert ground.survey(problem, 0) is first
    monkeypatch.setattr("lbbd.subproblems.keeping._KEPT_BYTES", 1)
    second = ground.survey(problem, 1)
    assert ground.survey(problem, 1) is second
    assert ground.survey(problem, 0) is not first


def test_a_near_bed_is_worth_what_the_cheapest_to_carry_would_pay_to_go_further():
    # Ten beds are 10 minutes away and the rest 50. A wheelchair takes three seats.
    rides = np.array([[[10.0, 50.0]], [[30.0, 150.0]]])
    prices = _prices(rides, np.array([[20], [5]]), np.array([[10, 99], [99, 99]]))
    assert prices == pytest.approx(np.array([[40, 0], [40, 0]]), abs=6)
    # With only two of them fit for wheelchairs, those two are worth a wheelchair's ride.
    prices = _prices(rides, np.array([[20], [5]]), np.array([[10, 99], [2, 99]]))
    assert prices == pytest.approx(np.array([[40, 0], [120, 0]]), abs=6)
