"""Random towns, as in Table 4: areas in a square, with shelters and hospitals in rings around it."""

import itertools
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from lbbd.formats.instances import build_instance
from lbbd.generators.spans import Seed, Span, WholeSpan
from lbbd.problem.fields import MAX_PLACES, MAX_SCENARIO_PLACES, MAX_SCENARIOS, MAX_VEHICLES_A_TYPE
from lbbd.problem.instance import Instance, Record

_Count = Annotated[int, Field(ge=0)]
_Vehicles = Annotated[int, Field(ge=0, le=MAX_VEHICLES_A_TYPE)]
_Amount = Annotated[float, Field(ge=0)]
_MAX_ROADS = 2_000_000

COSTS = {"unevacuated": {"high": 5000, "low": 1000}, "delay": 0.001}
_OPENING_COST = 500
_SERVICE = {"load_minutes": 5, "unload_minutes": 5}
_AMBULANCE = {"id": "ambulance", "capacity": 1, "speed_kmh": 60, "activation_cost": 150, "cost_per_minute": 1}
_BUS = {"id": "bus", "speed_kmh": 50, "activation_cost": 250, "cost_per_minute": 2}
_HELICOPTER = {
    "id": "helicopter",
    "capacity": 2,
    "speed_kmh": 200,
    "activation_cost": 1500,
    "cost_per_minute": 15,
}


class SyntheticOptions(Record):
    seed: Seed
    fire_seed: Seed
    areas: _Count
    hospitals: Annotated[int, Field(ge=1)]
    shelters: _Count
    ambulances: _Vehicles
    buses: _Vehicles
    helicopters: _Vehicles
    scenarios: Annotated[int, Field(ge=1, le=MAX_SCENARIOS)]
    equally_likely: bool
    bus_seats: Annotated[int, Field(ge=1)]
    max_stops: _Count | None
    zone_km: _Amount
    shelter_km: Span
    hospital_km: Span
    detour: Annotated[float, Field(ge=1)]
    high: WholeSpan
    low: WholeSpan
    hospital_high_beds: Span
    hospital_low_beds: Span
    shelter_beds: Span
    deadline: WholeSpan
    travel_factor: Span
    threatened_areas: _Count | None
    slows_at: WholeSpan
    closes_after: WholeSpan
    slowdown: _Amount

    @model_validator(mode="after")
    def _refuse_oversize(self) -> Self:
        places = self.areas + self.hospitals + self.shelters
        threatened = len(range(self.areas)[: self.threatened_areas])
        roads = threatened * (2 * places - threatened - 1)
        if places > MAX_PLACES:
            raise ValueError(
                f"areas, hospitals and shelters make {places:,} places; the most is {MAX_PLACES}"
            )
        most = min(MAX_SCENARIO_PLACES // places, _MAX_ROADS // max(1, roads))
        if self.scenarios > most:
            raise ValueError(f"scenarios: a town of this size can have at most {most:,}")
        return self


def generate_synthetic(options: SyntheticOptions, name: str) -> Instance:
    letters = "A" * options.areas + "H" * options.hospitals + "S" * options.shelters
    ids = [f"{letter}{number}" for number, letter in enumerate(letters, start=1)]
    areas, hospitals, shelters = ([place for place in ids if place[0] == letter] for letter in "AHS")
    air_km = _straight_distances(options)
    rng = np.random.default_rng([options.seed, 1, options.fire_seed])
    weights = rng.uniform(0.5, 1.5, options.scenarios)
    if options.equally_likely:
        weights[:] = 1
    return build_instance(
        {
            "format": "lbbd-instance/1",
            "name": f"{name}-seed{options.seed}",
            "description": f"Synthetic, with seed={options.seed} and fire_seed={options.fire_seed}.",
            "costs": COSTS,
            "max_stops": options.max_stops,
            "areas": [{"id": place} for place in areas],
            "hospitals": [{"id": place} for place in hospitals],
            "shelters": [{"id": place, "opening_cost": _OPENING_COST} for place in shelters],
            "vehicle_types": _vehicle_types(options, hospitals),
            "road_km": by_place(ids, options.detour * air_km),
            "air_km": by_place(ids, air_km),
            "scenarios": [
                {"id": f"s{number}", "probability": probability}
                | _scenario(options, rng, areas, hospitals, shelters)
                for number, probability in enumerate((weights / weights.sum()).tolist(), start=1)
            ],
        }
    )


def _straight_distances(options: SyntheticOptions) -> np.ndarray:
    rng = np.random.default_rng([options.seed, 0])

    def ring(km: tuple[float, float], count: int) -> np.ndarray:
        return rng.uniform(*km, count) * np.exp(2j * np.pi * rng.random(count))

    areas = options.zone_km * rng.uniform(-0.5, 0.5, (options.areas, 2)) @ [1, 1j]
    rings = ring(options.hospital_km, options.hospitals), ring(options.shelter_km, options.shelters)
    points = np.concatenate([areas, *rings])
    return np.abs(points[:, None] - points)


def by_place(ids: list[str], km: np.ndarray) -> dict[str, dict[str, float]]:
    return {a: dict(zip(ids, row, strict=True)) for a, row in zip(ids, km.round(2).tolist(), strict=True)}


def _vehicle_types(options: SyntheticOptions, hospitals: list[str]) -> list[dict[str, Any]]:
    low_only = _SERVICE | {"carries": ["low"]}
    return [
        _AMBULANCE
        | _SERVICE
        | {"available": options.ambulances, "carries": ["high", "low"], "base": hospitals[0]},
        _BUS | low_only | {"available": options.buses, "capacity": options.bus_seats, "base": hospitals[-1]},
        _HELICOPTER | low_only | {"available": options.helicopters, "flies": True, "base": hospitals[0]},
    ]


def _scenario(
    options: SyntheticOptions,
    rng: np.random.Generator,
    areas: list[str],
    hospitals: list[str],
    shelters: list[str],
) -> dict[str, Any]:
    def whole(span: tuple[int, int]) -> int:
        return int(rng.integers(*span, endpoint=True))

    def beds(multiple: tuple[float, float], people: tuple[int, int], places: list[str]) -> int:
        return round(rng.uniform(*multiple) * len(areas) * sum(people) / 2 / len(places))

    roads, threatened = [], set(areas[: options.threatened_areas])
    for pair in itertools.combinations(areas + hospitals + shelters, 2):
        if pair[0] in threatened:
            slows_at = whole(options.slows_at)
            times = {"slows_at": slows_at, "closes_at": slows_at + whole(options.closes_after)}
            roads += [{"from": origin, "to": to} | times for origin, to in (pair, pair[::-1])]
    hospital_beds = {
        place: {
            "high": beds(options.hospital_high_beds, options.high, hospitals),
            "low": beds(options.hospital_low_beds, options.low, hospitals),
        }
        for place in hospitals
    }
    return {
        "people": {area: {"high": whole(options.high), "low": whole(options.low)} for area in areas},
        "beds": hospital_beds
        | {s: {"low": beds(options.shelter_beds, options.low, shelters)} for s in shelters},
        "deadline": {area: whole(options.deadline) for area in areas},
        "travel_factor": round(rng.uniform(*options.travel_factor), 2),
        "slowdown": options.slowdown,
        "roads": roads,
    }
