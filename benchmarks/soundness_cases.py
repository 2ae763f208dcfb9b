"""Tiny instances that are awkward for a proof, and their settings. A seed fixes both."""

import random
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

from lbbd.problem.instance import Instance
from lbbd.settings import Settings
from tests.oracle import choice_costs, tiny

Data = dict[str, Any]
MOST_COST = 1e9
# The work allowed: tasks, those of a town, and a MIP's nodes.
TASKS, TOWN_TASKS, NODES = 150, 60, 20


class Case(NamedTuple):
    kind: str
    instance: Instance
    settings: Settings
    limits: Mapping[str, float] = MappingProxyType({})  # `out_by` or `delivered_by`
    as_town: bool = False  # searched as a town is, and bounded by link LPs alone
    first_order: bool = False  # and those solved as a large town's are
    cores: int = 0  # simulated, in place of a limit on work

    def costs(self, instance: Instance) -> dict[Any, list[float]]:
        return choice_costs(instance, self.settings.model, **self.limits)


def near_ties(rng: random.Random) -> Data:
    """Vehicle types and shelters that differ little, few beds, and some roads missing."""
    areas = [f"A{n}" for n in range(rng.choice([1, 1, 2]))]
    shelters = [f"S{n}" for n in range(rng.choice([2, 2, 3]))]
    places, hire, missing = [*areas, "H0", *shelters], rng.choice([20, 100, 250]), rng.choice([0, 0, 0.25])
    types = [
        {"id": f"v{n}", "available": rng.randint(1, 3), "capacity": rng.choice([1, 1, 2]), "speed_kmh": 60}
        | {"activation_cost": hire + rng.choice([0, 0, 0.001, 1, 10]), "cost_per_minute": rng.choice([1, 2])}
        | {"carries": ["low"], "base": "H0"}
        for n in range(rng.choice([2, 2, 3]))
    ]
    count = rng.choice([1, 1, 2])
    scenarios = [
        {"id": f"s{n}", "probability": 1 / count}
        | {"people": {area: {"low": rng.randint(1, 4 - len(areas))} for area in areas}}
        | {"beds": {"H0": {"low": rng.randint(0, 1)}} | {s: {"low": rng.randint(1, 4)} for s in shelters}}
        for n in range(count)
    ]
    return {
        "format": "lbbd-instance/1",
        "name": "near-ties",
        "costs": {"unevacuated": {"high": 5000, "low": 1000}, "delay": rng.choice([0, 0.001, 0.001])},
        "max_stops": rng.choice([2, 2, 2, 3, 4]),
        "areas": [{"id": area} for area in areas],
        "hospitals": [{"id": "H0"}],
        "shelters": [{"id": site, "opening_cost": rng.choice([10, 10, 10.001, 30])} for site in shelters],
        "vehicle_types": types,
        "road_km": {
            a: {b: round(rng.uniform(5, 40), 1) for b in places if a != b and rng.random() >= missing}
            for a in places
        },
        "scenarios": scenarios,
    }


def single_trips(rng: random.Random) -> Data:
    """A seat and one trip for each vehicle, and equal hire: the cuts' slopes cancel to almost nothing."""
    data = near_ties(rng)
    sites = ["H0", *(site["id"] for site in data["shelters"])]
    first, second = data["vehicle_types"][:2]
    first |= {"available": 3, "capacity": 1, "cost_per_minute": 2}
    second |= {
        "available": 1,
        "capacity": 1,
        "cost_per_minute": 1,
        "activation_cost": first["activation_cost"],
    }
    beds = {site: {"low": 1 if site == "H0" else rng.choice([1, 4])} for site in sites}
    return data | {
        "costs": data["costs"] | {"delay": 0.001},
        "max_stops": 2,
        "areas": [{"id": "A0"}],
        "vehicle_types": [first, second],
        "road_km": {
            "H0": {"A0": round(rng.uniform(5, 20), 1)},
            "A0": {site: round(rng.uniform(30, 40), 1) for site in sites},
        },
        "scenarios": [{"id": "s0", "probability": 1, "people": {"A0": {"low": 2}}, "beds": beds}],
    }


def scale_costs(data: Data, penalties: float, others: float) -> None:
    """Multiply the costs in place, up to the most that the format allows."""
    costs = data["costs"]
    entries = [(costs["unevacuated"], key, penalties) for key in costs["unevacuated"]]
    entries += [
        (costs, "delay", others),
        *((costs["waiting"], key, others) for key in costs.get("waiting", ())),
    ]
    entries += [(site, "opening_cost", others) for site in data["shelters"]]
    for kind in data["vehicle_types"]:
        entries += [(kind, "activation_cost", others), (kind, "cost_per_minute", others)]
    for record, key, factor in entries:
        record[key] = min(record[key] * factor, MOST_COST)


def draw_instance(rng: random.Random, seed: int, kinds: bool, under_way: bool) -> tuple[str, Instance]:
    family = rng.choice(["ties", "trips", "mixed", "timed"])
    build = {"ties": near_ties, "trips": single_trips}.get(family)
    instance = Instance.model_validate(build(rng)) if build else tiny.random_tiny(seed)
    if family == "timed":
        instance = tiny.with_time_and_roads(instance, seed)
    if kinds and random.Random(f"with kinds {seed}").random() < (0.2 if build else 0.7):
        family, instance = f"{family}-kinds", tiny.with_kinds(instance, seed)
    if under_way and random.Random(f"is under way {seed}").random() < (0.15 if build else 0.5):
        family, instance = f"{family}-under-way", tiny.under_way(instance, seed)
    data = instance.model_dump(by_alias=True)
    # Enumeration is what takes the time, and long routes most of all.
    data["max_stops"] = data["max_stops"] and min(data["max_stops"], rng.choice([4, 4, 4, 5]))
    scale = rng.choice(["plain", "plain", "scaled", "scaled", "penalty"])
    # The least factor takes a cost of 100 to 1e-6, and the greatest takes the penalties past their limit.
    factor = 10 ** rng.uniform(-8, 7)
    if scale == "scaled":
        scale_costs(data, factor, factor)
    elif scale == "penalty":
        scale_costs(data, 10 ** rng.uniform(2, 8), rng.choice([1, 1, 1, 1e-3]))
    return f"{family}-{scale}", Instance.model_validate(data)


def draw_case(seed: int, kinds: bool = True, under_way: bool = True) -> Case:
    rng = random.Random(f"soundness {seed}")
    kind, instance = draw_instance(rng, seed, kinds, kinds and under_way)
    base = Settings(model=rng.choice([1, 2]), gap=rng.choice([0.0, 0.0, 0.0, 0.01]), seed=seed)
    settings = replace(
        base, time_limit=3600, max_tasks=TASKS, certified=replace(base.certified, effort=0.1)
    )  # fmt: skip
    if rng.random() < 0.25:
        vehicle, sites = rng.choice(instance.vehicle_types), [s.id for s in instance.shelters if not s.open]
        least = vehicle.available * vehicle.under_way
        fleet = {rng.choice(["at_least", "at_most"]): {vehicle.id: rng.randint(least, vehicle.available)}}
        sites *= instance.max_shelters is None or len(sites) == len(instance.shelters)
        shelters = {
            rng.choice(["open", "closed"]): tuple(rng.sample(sites, min(len(sites), rng.randint(0, 1))))
        }
        kind, settings = f"{kind}-pins", replace(settings, pin=replace(base.pin, **fleet, **shelters))
    limits = {}
    if rng.random() < 0.15:
        kind, limits = f"{kind}-by", {rng.choice(["out_by", "delivered_by"]): float(rng.randint(15, 80))}
    if rng.random() < 0.1:
        direct = replace(base.direct, max_nodes=NODES, warm_start=rng.random() < 0.5)
        short = instance.model_copy(update={"max_stops": min(instance.max_stops or 3, 3)})
        return Case(kind, short, replace(settings, method="direct", direct=direct), limits)
    if len(instance.scenarios) > 1 and rng.random() < 0.4:
        risk = replace(base.risk, weight=rng.choice([0.3, 1.0]), level=rng.choice([0.5, 0.9]))
        kind, settings = f"{kind}-risk", replace(settings, risk=risk)
    as_town, first_order = rng.random() < 0.4, rng.random() < 0.4
    cores = rng.choice([4, 16, 64]) if rng.random() < 0.25 else 0
    kind += "-cores" * bool(cores) + "-rough" * (as_town and first_order) + "-town" * as_town
    settings = replace(settings, max_tasks=None if cores else TOWN_TASKS if as_town else TASKS)
    return Case(kind, instance, settings, limits, as_town, first_order, cores)
