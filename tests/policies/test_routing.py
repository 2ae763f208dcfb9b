from dataclasses import replace

import pytest

from lbbd.formats.instances import build_instance
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.policies import POLICIES
from tests.oracle import choice_costs, random_timed, random_tiny
from tests.policies.helpers import route_by_policy


def town(people, beds, km, deadline=None, **changes):
    """One bus of four seats at H, driving a kilometre a minute at a cost of 1. Links go both ways."""
    links = {}
    for (a, b), length in km.items():
        links.setdefault(a, {})[b] = links.setdefault(b, {})[a] = length
    bus = {"id": "bus", "available": 9, "capacity": 4, "speed_kmh": 60, "activation_cost": 10}
    return build_instance(
        {
            "format": "lbbd-instance/1",
            "name": "town",
            "costs": {"unevacuated": {"high": 5000, "low": 1000}, "delay": 0},
            "max_stops": 20,
            "areas": [{"id": area} for area in people],
            "hospitals": [{"id": place} for place in beds if place[0] == "H"],
            "shelters": [{"id": place, "opening_cost": 50} for place in beds if place[0] == "S"],
            "vehicle_types": [bus | {"cost_per_minute": 1, "carries": ["low"], "base": "H"}],
            "road_km": links,
            "scenarios": [
                {
                    "id": "s",
                    "probability": 1,
                    "people": {area: {"low": count} for area, count in people.items()},
                    "beds": {place: {"low": count} for place, count in beds.items()},
                    "deadline": deadline,
                }
            ],
        }
        | changes
    )


def edited(instance, bus=(), scenario=(), **changes):
    """With other fields for the first type, the first scenario, or the instance itself."""
    data = instance.model_dump(by_alias=True)
    data["vehicle_types"][0].update(bus)
    data["scenarios"][0].update(scenario)
    return build_instance(data | changes)


def itinerary(instance, policy, gathers=False):
    choice = Choice((1,), (True,) * len(instance.shelters))
    routes, cost = route_by_policy(build_problem(instance, 2), 0, choice, policy, gathers=gathers)
    return " ".join(f"{instance.places[place].id}{low}" for _, _, place, _, low in routes), cost


@pytest.mark.parametrize(
    ("policy", "stops"),
    [
        ("cf", "A1 H1 B2 H2 C4 H4 C1 H1"),
        ("stwf", "B2 H2 C4 H4 C1 H1 A1 H1"),
        ("mcf", "C4 H4 B2 H2 A1 H1 C1 H1"),
    ],
)
def test_each_policy_takes_the_areas_in_its_own_order(policy, stops):
    km = {("H", "A"): 1, ("H", "B"): 2, ("H", "C"): 3}
    instance = town({"A": 1, "B": 2, "C": 5}, {"H": 9}, km, {"A": 300, "B": 100, "C": 200})
    assert itinerary(instance, policy) == (stops, 2 * (1 + 2 + 3 + 3))


def test_a_load_goes_to_the_closest_place_with_beds_for_all_of_it():
    instance = town({"A": 7}, {"H": 3, "S": 9}, {("H", "A"): 1, ("S", "A"): 5})
    assert itinerary(instance, "cf") == ("A4 S4 A3 H3", 12)


def test_a_missing_link_is_driven_round_by_the_quickest_way():
    km = {("H", "S"): 1, ("S", "A"): 1, ("H", "H2"): 1, ("H2", "A"): 7}
    assert itinerary(town({"A": 2}, {"H": 9, "H2": 0, "S": 0}, km), "cf") == ("S0 A2 S0 H2", 4)


def test_no_trip_is_made_that_costs_more_than_the_penalty():
    assert itinerary(town({"A": 5}, {"H": 9}, {("H", "A"): 600}), "cf") == ("A4 H4", 1200 + 1000)


def test_a_route_may_be_longer_than_the_first_buffer():
    instance = town({"A": 2000}, {"H": 2000}, {("H", "A"): 1}, {"A": 5000}, max_stops=None)
    assert itinerary(instance, "cf") == (" ".join(["A4 H4"] * 500), 1000)


def test_a_link_too_long_for_the_deadline_is_driven_round():
    km = {("H", "A"): 9, ("H", "S"): 1, ("S", "H2"): 1, ("H2", "A"): 1}
    beds = {"H": 9, "H2": 0, "S": 0}
    assert itinerary(town({"A": 2}, beds, km, {"A": 3}), "cf") == ("S0 H20 A2 H2", 12)
    assert itinerary(town({"A": 2}, beds, km, {"A": 2.9}), "cf") == ("", 2000)


def test_a_way_round_to_closer_beds_beats_a_direct_link():
    km = {("H", "A"): 9, ("A", "S"): 1, ("S", "H2"): 1}
    assert itinerary(town({"A": 2}, {"H": 9, "H2": 9, "S": 0}, km), "cf") == ("A2 S0 H22", 11)


def test_the_closest_area_is_the_one_where_boarding_can_begin_first():
    instance = town({"A": 1, "B": 2}, {"H": 9}, {("H", "A"): 1, ("H", "B"): 2})
    assert itinerary(edited(instance, scenario={"ready": {"A": 50}}), "cf") == ("B2 H2 A1 H1", 6)


def test_gathering_fills_the_seats_at_the_closest_areas():
    km = {("H", area): 10 for area in "ABC"} | {("A", "B"): 2, ("A", "C"): 1, ("B", "C"): 1}
    instance = town({"A": 1, "B": 3, "C": 2}, {"H": 9}, km)
    assert itinerary(instance, "cf", gathers=True) == ("A1 C2 B1 H4 B2 H2", 22 + 20)


def cases(draw, model, seeds):
    for seed in range(seeds):
        instance = draw(seed)
        problem, assembler = build_problem(instance, model), Assembler(instance, model)
        largest_first = list(choice_costs(instance, model).items())[::-1]
        for number, (choice, least) in enumerate(largest_first[:6:2]):
            yield problem, assembler, Choice(*choice), POLICIES[number], least


def replayed(problem, assembler, choice, policy, gathers):
    scenarios = range(problem.num_scenarios)
    ends = [route_by_policy(problem, s, choice, policy, gathers=gathers) for s in scenarios]
    plan, replay = assembler.assemble(choice, [routes for routes, _ in ends])
    assert [scenario.cost for scenario in replay.scenarios] == pytest.approx([cost for _, cost in ends])
    return plan, [cost for _, cost in ends]


@pytest.mark.parametrize("draw", [random_tiny, random_timed])
@pytest.mark.parametrize("model", [1, 2])
def test_routes_replay_to_their_cost_and_never_beat_enumeration(model, draw):
    moved = 0
    for *case, least in cases(draw, model, 20):
        for gathers in (False, True):
            plan, costs = replayed(*case, gathers)
            assert all(cost >= best - 1e-6 for cost, best in zip(costs, least, strict=True))
            moved += any(scenario.routes for scenario in plan.scenarios)
    assert moved > 50


@pytest.mark.parametrize("limit", ["out_by", "delivered_by"])
def test_whoever_is_fetched_is_out_or_delivered_in_time(limit):
    minute, times = 35.0, []
    for seed in range(40):
        instance = random_timed(seed).model_copy(update={"max_shelters": None})
        problem = replace(build_problem(instance, 2), **{limit: minute})
        choice = Choice(tuple(problem.available.tolist()), (True,) * len(instance.shelters))
        plan, _ = replayed(problem, Assembler(instance, 2), choice, POLICIES[seed % 3], seed % 2 == 0)
        times += finishing_minutes(instance, plan, limit)
    assert len(times) > 30 and minute - 3 < max(times) <= minute + 1e-6


def finishing_minutes(instance, plan, limit):
    kinds, areas = {kind.id: kind for kind in instance.vehicle_types}, {area.id for area in instance.areas}
    for scenario, routed in zip(instance.scenarios, plan.scenarios, strict=True):
        for route in routed.routes:
            for stop in (stop for stop in route.stops if stop.high or stop.low):
                if limit == "out_by" and stop.at in areas:
                    loading = kinds[route.type].service_minutes(stop.at, boarding=True)
                    yield max(stop.arrive, scenario.ready.get(stop.at, 0)) + loading
                elif limit == "delivered_by":
                    yield stop.arrive
