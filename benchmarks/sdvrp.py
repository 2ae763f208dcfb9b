"""Split-delivery routing benchmarks as instances of ours: one scenario, one free vehicle type, one depot."""

import math
from pathlib import Path

import lbbd

# The best values of the 2022 DIMACS implementation challenge, with an unlimited fleet.
BEST_KNOWN = {
    "eil22": 375,
    "eil23": 569,
    "SD1": 22828,
    "SD2": 70828,
    "SD3": 43060,
    "S51D1": 458,
    "S51D4": 1551,
}


def read_sdvrp(path: Path) -> lbbd.Instance:
    """A file holds `n Q`, n demands, then n + 1 points with the depot first."""
    numbers = [float(word) for word in path.read_text().split()]
    count, capacity = int(numbers[0]), int(numbers[1])
    demands = [int(demand) for demand in numbers[2 : 2 + count]]
    names = ["depot", *(f"c{n}" for n in range(1, count + 1))]
    points = dict(zip(names, zip(numbers[2 + count :: 2], numbers[3 + count :: 2], strict=True), strict=True))
    km = {a: {b: math.floor(math.dist(points[a], points[b]) + 0.5) for b in names if b != a} for a in names}
    truck = {
        "id": "truck",
        "available": math.ceil(sum(demands) / capacity) + 2,
        "capacity": capacity,
        "speed_kmh": 60,
        "activation_cost": 0,
        "cost_per_minute": 1,
        "carries": ["low"],
        "base": "depot",
    }
    scenario = {
        "id": "only",
        "probability": 1,
        "people": {name: {"low": demand} for name, demand in zip(names[1:], demands, strict=True)},
        "beds": {"depot": {"low": sum(demands)}},
    }
    return lbbd.build_instance(
        {
            "format": "lbbd-instance/1",
            "name": path.stem,
            # Dearer than a trip for one unit, so that all demand is met.
            "costs": {"unevacuated": {"high": 0, "low": 3 * max(km["depot"].values())}, "delay": 0},
            "max_stops": 30,
            "areas": [{"id": name} for name in names[1:]],
            "hospitals": [{"id": "depot"}],
            "shelters": [],
            "vehicle_types": [truck],
            "road_km": km,
            "scenarios": [scenario],
        }
    )
