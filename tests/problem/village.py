"""An instance small enough to replay by hand. At 60 km/h, a kilometre takes a minute."""

from lbbd.formats.instances import build_instance
from lbbd.problem.plan import Plan


def village_data(scenario=None, van=None, **changes):
    common = {"available": 2, "speed_kmh": 60, "base": "H", "load_minutes": 3, "unload_minutes": 2}
    return {
        "format": "lbbd-instance/1",
        "name": "village",
        "costs": {"unevacuated": {"high": 1000, "low": 100}, "delay": 0.5},
        "max_stops": 6,
        "areas": [{"id": "A"}, {"id": "B"}],
        "hospitals": [{"id": "H"}],
        "shelters": [{"id": "S", "opening_cost": 40}, {"id": "T", "opening_cost": 70}],
        "vehicle_types": [
            common
            | {
                "id": "van",
                "capacity": 4,
                "activation_cost": 20,
                "cost_per_minute": 2,
                "carries": ["high", "low"],
            }
            | (van or {}),
            common
            | {
                "id": "heli",
                "capacity": 2,
                "activation_cost": 300,
                "cost_per_minute": 10,
                "carries": ["low"],
                "flies": True,
            },
        ],
        "road_km": {
            "H": {"A": 10, "T": 1},
            "A": {"H": 12, "B": 4, "S": 6},
            "B": {"S": 5},
            "S": {"A": 6, "H": 8},
            "T": {"A": 2},
        },
        "air_km": {"H": {"A": 7}, "A": {"H": 7}},
        "scenarios": [
            {
                "id": "fire",
                "probability": 1,
                "people": {"A": {"high": 1, "low": 5}, "B": {"low": 2}},
                "beds": {"H": {"high": 1, "low": 2}, "S": {"low": 6}, "T": {"low": 9}},
                "deadline": {"A": 100, "B": 100},
            }
            | (scenario or {})
        ],
    } | changes


def village(scenario=None, van=None, **changes):
    return build_instance(village_data(scenario, van, **changes))


def route(itinerary, kind="van"):
    """`H A:1,2 H:1,2` starts at H, and takes one high and two low from A to H."""
    stops = []
    for word in itinerary.split():
        at, _, counts = word.partition(":")
        high, low = map(int, (counts or "0,0").split(","))
        stops.append({"at": at, "high": high, "low": low})
    return {"type": kind, "stops": stops}


def plan_of(*routes, **changes):
    routes = [route(item) if isinstance(item, str) else item for item in routes]
    plan = {"instance": "village", "model": 2, "fleet": {"van": 1}, "shelters": ["S"]}
    return Plan.model_validate(plan | {"scenarios": [{"id": "fire", "routes": routes}]} | changes)
