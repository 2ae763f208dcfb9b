"""Random instances small enough to enumerate, with every awkward feature that the format allows."""

import itertools
import random

from lbbd.problem.instance import Instance


def random_tiny(seed):
    rng = random.Random(seed)
    areas = [f"A{n}" for n in range(rng.choice([1, 2, 2, 2, 3]))]
    hospitals = [f"H{n}" for n in range(rng.choice([1, 1, 2]))]
    shelters = [f"S{n}" for n in range(rng.choice([0, 1, 1, 2]))]
    places = areas + hospitals + shelters
    max_stops = rng.choice([None, None, 3, 4, 5, 5, 6, 7])
    types = [_vehicle_type(rng, n, areas, hospitals + shelters) for n in range(rng.choice([1, 2, 2, 2, 3]))]
    weights = [rng.randint(1, 4) for _ in range(rng.choice([1, 2, 2, 3]))]
    scenarios = [
        {"id": f"s{n}", "probability": weight / sum(weights)}
        | _demand(rng, areas, hospitals, shelters, all_deadlines=max_stops is None)
        | _conditions(rng, places)
        | {"bases": {t["id"]: rng.choice(hospitals + shelters) for t in types if rng.random() < 0.15}}
        for n, weight in enumerate(weights)
    ]
    high, low = rng.choice([(2000, 600), (2000, 600), (900, 300), (120, 45), (60, 90)])
    return Instance.model_validate(
        {
            "format": "lbbd-instance/1",
            "name": f"random-tiny-{seed}",
            "costs": {"unevacuated": {"high": high, "low": low}, "delay": rng.choice([0, 0.001, 0.05, 0.3])},
            "max_stops": max_stops,
            "max_shelters": rng.choice([None, None, None, 1]),
            "road_rule": rng.choice(["safe", "paper"]),
            "areas": [{"id": place} for place in areas],
            "hospitals": [{"id": place} for place in hospitals],
            "shelters": [{"id": place, "opening_cost": rng.choice([0, 15, 40, 150])} for place in shelters],
            "vehicle_types": types,
            "road_km": _distances(rng, places, missing=rng.choice([0, 0.2, 0.4])),
            "air_km": _distances(rng, places, missing=rng.choice([0, 0.2])),
            "scenarios": scenarios,
        }
    )


def _distances(rng, places, missing):
    """Directed, far from the triangle inequality, and now and then zero."""

    def km():
        return 0.0 if rng.random() < 0.03 else round(rng.uniform(1, rng.choice([8, 25])), 1)

    return {a: {b: km() for b in places if a != b and rng.random() >= missing} for a in places}


def _vehicle_type(rng, number, areas, facilities):
    def service(places):
        return rng.choice([0, 3, 8, {place: rng.randint(0, 12) for place in places if rng.random() < 0.8}])

    flies = number > 0 and rng.random() < 0.3
    return {
        "id": f"type{number}",
        "available": rng.choice([1, 1, 2] if number < 2 else [0, 1, 1]),
        "capacity": rng.randint(1, 4),
        "speed_kmh": rng.choice([120, 200] if flies else [40, 50, 60]),
        "activation_cost": rng.choice([0, 10, 30, 80]),
        "cost_per_minute": rng.choice([4, 9] if flies else [0, 0.5, 1, 1, 2]),
        "carries": rng.choice([["high", "low"]] * 3 + ([["low"], ["low"], ["high"]] if number else [])),
        "flies": flies,
        "base": rng.choice(facilities),
        "load_minutes": service(areas),
        "unload_minutes": service(facilities),
    }


def _demand(rng, areas, hospitals, shelters, all_deadlines):
    people = {area: {"high": 0, "low": 0} for area in areas}
    for _ in range(rng.randint(2, 7)):
        people[rng.choice(areas)][rng.choice(["high", "low", "low"])] += 1
    beds = {place: {"high": rng.choice([0, 1, 2, 4]), "low": rng.choice([0, 1, 2, 5])} for place in hospitals}
    beds |= {place: {"low": rng.randint(1, 6)} for place in shelters}
    deadline = {area: rng.randint(15, 110) for area in areas if all_deadlines or rng.random() < 0.8}
    return {"people": people, "beds": beds, "deadline": deadline}


def _conditions(rng, places):
    roads = []
    for origin, to in itertools.permutations(places, 2):
        drawn = {"km": (0.08, 1, 20), "slows_at": (0.4, 0, 40), "closes_at": (0.3, 5, 70)}
        road = {
            key: rng.randint(low, high) for key, (share, low, high) in drawn.items() if rng.random() < share
        }
        if road:
            roads.append({"from": origin, "to": to} | road)
    return {
        "travel_factor": rng.choice([1, 1, 1.3]),
        "air_factor": rng.choice([1, 1.5]),
        "slowdown": rng.choice([0.5, 1, 2]),
        "roads": roads,
    }


def with_time_and_roads(instance, seed):
    """The instance with some of the optional rules of time and roads drawn on top."""
    rng, data = random.Random(seed), instance.model_dump(by_alias=True)
    places = [place.id for place in instance.places]
    data["margin"] = rng.choice([0, 0, 4, 12])
    data["costs"]["waiting"] = {"high": rng.choice([0, 0.5, 3]), "low": rng.choice([0, 0, 0.2, 1])}
    for kind in data["vehicle_types"]:
        kind["ready_at"] = rng.choice([0, 0, 5, 20])
        kind["cannot_visit"] = [place for place in places if rng.random() < 0.1]
    pairs = [pair for pair in itertools.permutations(places, 2) if rng.random() < 0.3]
    data["road_minutes"] = {a: {b: rng.randint(1, 25) for at, b in pairs if at == a} for a in places}
    for scenario in data["scenarios"]:
        scenario["ready"] = {
            area.id: rng.randint(0, int(min(scenario["deadline"].get(area.id, 60), 60)))
            for area in instance.areas
            if rng.random() < 0.5
        }
        for road in scenario["roads"]:
            road["minutes"] = rng.randint(0, 25) if rng.random() < 0.15 else None
            road["detours"] = [_detour(rng) for _ in range(rng.choice([0, 0, 1, 2]))]
    return Instance.model_validate(data)


def _detour(rng):
    closes_at = rng.choice([None, rng.randint(10, 110)])
    return {"km": rng.randint(2, 30), "minutes": rng.choice([0, rng.randint(1, 35)]), "closes_at": closes_at}


def random_timed(seed):
    return with_time_and_roads(random_tiny(seed), seed)


def with_kinds(instance, seed):
    """The instance with some of its people made into further kinds, and its vehicles and beds fitted out."""
    rng, data = random.Random(f"kinds {seed}"), instance.model_dump(by_alias=True)
    further = {name: rng.choice(["high", "low"]) for name in ("chair", "cot")[: rng.choice([0, 1, 1, 2, 2])]}
    data["kinds"] = [{"id": name, "priority": priority} for name, priority in further.items()]
    for name in further:
        if rng.random() < 0.4:
            data["costs"]["unevacuated"][name] = rng.choice([50, 400, 3000])
        if rng.random() < 0.2:
            data["costs"]["waiting"][name] = rng.choice([0, 0.4, 2])
    for vehicle in data["vehicle_types"]:
        _fit_out(rng, vehicle, [name for name in further if rng.random() < 0.6])
    carried = [name for name in further if any(name in v["carries"] for v in data["vehicle_types"])]
    for scenario in data["scenarios"]:
        for people in scenario["people"].values():
            for priority in ["high"] * people["high"] + ["low"] * people["low"]:
                kind = rng.choice([priority, priority, *carried])
                people[priority] -= 1
                people[kind] = people.get(kind, 0) + 1
        for beds in scenario["beds"].values():
            beds |= {name: rng.randint(0, 2) for name in further if rng.random() < 0.35}
    return Instance.model_validate(data)


def _fit_out(rng, vehicle, further):
    vehicle["carries"] = carries = [*vehicle["carries"], *further]
    vehicle["capacity"] = capacity = vehicle["capacity"] + rng.choice([0, 0, 1, 2])

    def some(chance, values):
        return {kind: rng.choice(values) for kind in carries if rng.random() < chance}

    vehicle["seats"] = some(0.35, [min(2, capacity), min(3, capacity)])
    vehicle["at_most"] = some(0.35, [1, 1, 2])
    vehicle["load_minutes_each"] = some(rng.choice([0, 0.7]), [0.5, 2, 6])
    vehicle["unload_minutes_each"] = some(rng.choice([0, 0.7]), [0.5, 2, 6])


def random_kinds(seed):
    return with_kinds((random_timed if seed % 2 else random_tiny)(seed), seed)


def under_way(instance, seed):
    """The instance some time in: vehicles are anywhere, with people aboard, and some shelters are open."""
    rng, data = random.Random(f"under way {seed}"), instance.model_dump(by_alias=True)
    places = [place.id for place in instance.places]
    for site in data["shelters"][: instance.max_shelters]:
        site["open"] = rng.random() < 0.4
    vehicles = []
    for vehicle, own in zip(data["vehicle_types"], instance.vehicle_types, strict=True):
        # A twin differs only in its start, as the types of a replan do.
        is_twinned = vehicle["available"] > 1 and rng.random() < 0.6
        for twin in ("", " twin")[: 1 + is_twinned]:
            vehicles.append(vehicle | {"id": own.id + twin, "available": 1 if is_twinned else own.available})
            if rng.random() < 0.7:
                vehicles[-1] |= {"under_way": True, "base": rng.choice(places), "aboard": _load(rng, own)}
                vehicles[-1]["ready_at"] = rng.choice([0, 10, 25, 60])
    return Instance.model_validate(data | {"vehicle_types": vehicles})


def _load(rng, vehicle):
    aboard = {}
    for kind in rng.choices(vehicle.carries, k=rng.choice([0, 1, 1, 2, 3])):
        more = aboard | {kind: aboard.get(kind, 0) + 1}
        seats = sum(vehicle.seats.get(other, 1) * count for other, count in more.items())
        aboard = more if seats <= vehicle.capacity and more[kind] <= vehicle.most_aboard(kind) else aboard
    return aboard


def random_under_way(seed):
    return under_way((random_tiny, random_timed, random_kinds)[seed % 3](seed), seed)
