"""A made-up village to reckon by hand: six people at A, a minute from H. Leaving one costs 100."""

import lbbd


def village():
    bus = {"id": "bus", "available": 3, "capacity": 2, "speed_kmh": 60, "carries": "low", "base": "H"}
    fire = {"id": "fire", "probability": 1, "people": {"A": {"low": 6}}, "beds": {"H": {"low": 6}}}
    return lbbd.build_instance(
        {
            "format": "lbbd-instance/1",
            "name": "village",
            "costs": {"unevacuated": {"high": 100, "low": 100}, "delay": 0},
            "max_stops": 6,
            "areas": [{"id": "A"}],
            "hospitals": [{"id": "H"}],
            "shelters": [],
            "vehicle_types": [bus | {"activation_cost": 10, "cost_per_minute": 1}],
            "road_km": {"A": {"H": 1}, "H": {"A": 1}},
            "scenarios": [fire],
        }
    )


def route(*loads):
    trips = [lbbd.Stop(at=at, low=load, arrive=0) for load in loads for at in "AH"]
    return lbbd.Route(type="bus", stops=[lbbd.Stop(at="H"), *trips])


def plan(*routes, buses=1):
    scenarios = [lbbd.ScenarioPlan(id="fire", routes=routes)]
    return lbbd.Plan(instance="village", model=2, fleet={"bus": buses}, shelters=[], scenarios=scenarios)
