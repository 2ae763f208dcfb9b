"""`spare.worth`, on a made-up lane of three homes. At 60 km/h, a kilometre takes a minute."""

import pytest

import lbbd

KM = {"H": 0, "near": 2, "middle": 4, "far": 6, "S": 7}
HOMES = ("near", "middle", "far")
LANE = {
    "format": "lbbd-instance/1",
    "name": "lane",
    "costs": {"unevacuated": {"high": 5000, "low": 1000}, "delay": 0},
    "max_stops": 5,
    "areas": [{"id": home} for home in HOMES],
    "hospitals": [{"id": "H"}, {"id": "S"}],
    "shelters": [],
    "vehicle_types": [
        {"id": "bus", "available": 1, "capacity": 9, "speed_kmh": 60, "activation_cost": 200}
        | {"cost_per_minute": 1, "carries": ["low"], "base": "H", "load_minutes": 10}
    ],
    "road_km": {a: {b: abs(KM[a] - KM[b]) for b in KM} for a in KM},
    "scenarios": [
        {"id": "fire", "probability": 1, "people": {home: {"low": 2} for home in HOMES}}
        | {"beds": {"S": {"low": 9}}, "deadline": {"far": 40}}
    ],
}


def solve(worth):
    plan = lbbd.solve(LANE, gap=0, executor="serial", options={"spare.worth": worth, "max_tasks": 60})
    assert lbbd.check(LANE, plan) == []
    return plan, [stop.at for stop in plan.scenarios[0].routes[0].stops if stop.at in HOMES and stop.low]


def test_the_home_that_the_fire_reaches_is_fetched_first():
    cheapest, order = solve(0)
    assert (cheapest.objective, order, cheapest.spare) == (207, list(HOMES), None)
    plan, order = solve(0.05)
    # Loading ends at minute 16 and not 36, for 8 km more.
    assert order[0] == "far" and len(order) == 3
    assert (plan.objective, plan.spare.cheapest, plan.spare.minutes) == pytest.approx((215, 207, 24))
    assert plan.status == "finished" and plan.lower_bound <= 207


def test_no_more_is_spent_than_the_share():
    plan, order = solve(0.025)
    assert (plan.objective, order) == (211, ["near", "far", "middle"])


def test_a_question_that_it_would_not_change_refuses_it():
    with pytest.raises(lbbd.InputError, match="spare: clearance does not use it"):
        lbbd.clearance(LANE, executor="serial", options={"spare.worth": 0.05})
