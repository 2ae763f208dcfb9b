from lbbd.formats.instances import build_instance
from tests.policies.test_routing import town


def fires(people, beds=100, weights=None, **changes):
    """A scenario for each count of people. A bus costs 100, has four seats, and makes one trip, for 2."""
    plain = town({"A": 0}, {"H": 0}, {("H", "A"): 1}, max_stops=2)
    beds = beds if isinstance(beds, list) else [beds] * len(people)
    weights = weights or [1] * len(people)
    scenarios = [
        {
            "id": f"s{n}",
            "probability": w / sum(weights),
            "people": {"A": {"low": p}},
            "beds": {"H": {"low": b}},
        }
        for n, (p, b, w) in enumerate(zip(people, beds, weights, strict=True))
    ]
    bus = plain.vehicle_types[0].model_copy(update={"activation_cost": 100})
    return build_instance(dict(plain) | {"scenarios": scenarios, "vehicle_types": [bus]} | changes)
