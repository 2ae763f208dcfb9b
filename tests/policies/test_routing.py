import pytest

from lbbd.formats.instances import build_instance
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.policies import POLICIES, route_by_policy
from tests.oracle import choice_costs, random_tiny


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


def itinerary(instance, policy):
    choice = Choice((1,), (True,) * len(instance.shelters))
    routes, cost = route_by_policy(build_problem(instance, 2), 0, choice, policy)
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


@pytest.mark.parametrize("model", [1, 2])
def test_routes_replay_to_their_cost_and_never_beat_enumeration(model):
    moved = 0
    for seed in range(20):
        instance = random_tiny(seed)
        problem, assembler = build_problem(instance, model), Assembler(instance, model)
        for number, (choice, least) in enumerate(choice_costs(instance, model).items()):
            choice, policy = Choice(*choice), POLICIES[number % 3]
            routes, costs = zip(
                *(route_by_policy(problem, s, choice, policy) for s in range(len(least))), strict=True
            )
            _, replay = assembler.assemble(choice, routes)
            assert [scenario.cost for scenario in replay.scenarios] == pytest.approx(costs)
            assert all(cost >= best - 1e-6 for cost, best in zip(costs, least, strict=True))
            moved += any(map(len, routes))
    assert moved > 50
