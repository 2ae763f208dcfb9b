"""A town small enough to work out by hand. Vehicles drive a kilometre a minute."""

from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import replay

BUS = {
    "id": "bus", "available": 2, "capacity": 4, "speed_kmh": 60, "activation_cost": 100, "cost_per_minute": 1,
    "carries": ["low"], "base": "H", "load_minutes": 5, "unload_minutes": 5,
}  # fmt: skip
ROADS = {"A": {"H": 10, "S": 4}, "H": {"A": 10}, "S": {"A": 4}}
FIRE = {
    "id": "fire",
    "probability": 1,
    "people": {"A": {"low": 8}},
    "beds": {"H": {"low": 20}, "S": {"low": 20}},
    "deadline": {"A": 500},
}


def town(fire=None, bus=None, **fields):
    """Eight people at A, ten minutes from the hospital H and four from the shelter S."""
    return Instance.model_validate(
        {
            "format": "lbbd-instance/1",
            "name": "town",
            "costs": {"unevacuated": {"high": 5000, "low": 1000}, "delay": 0},
            "areas": [{"id": "A"}],
            "hospitals": [{"id": "H"}],
            "shelters": [{"id": "S", "opening_cost": 50}],
            "vehicle_types": [BUS | (bus or {})],
            "road_km": ROADS,
            "scenarios": [FIRE | (fire or {})],
        }
        | fields
    )


def shuttle(*loads, to="H", kind="bus"):
    """A route from H with a trip for each load. Via H, a trip takes 30 minutes and is loaded after 15."""
    stops = [stop for load in loads for stop in ({"at": "A", "low": load}, {"at": to, "low": load})]
    return {"type": kind, "stops": [{"at": "H"}, *stops]}


def driven(instance, *routes, **fields):
    """The instance, a valid plan with these routes in every scenario, and its replay."""
    plan = Plan.model_validate(
        {
            "instance": instance.name,
            "model": 2,
            "fleet": {"bus": len(routes)},
            "shelters": [],
            "scenarios": [{"id": scenario.id, "routes": routes} for scenario in instance.scenarios],
        }
        | fields
    )
    result = replay(instance, plan)
    assert result.valid, result.violations
    return instance, plan.model_copy(update={"objective": result.objective}), result
