"""Made-up towns: care homes and home addresses in villages, and a fire that sweeps across them."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lbbd.formats.instances import build_instance
from lbbd.generators.spans import Seed, Span, WholeSpan
from lbbd.generators.synthetic import COSTS, by_place
from lbbd.problem.arrays import Ints
from lbbd.problem.fields import MAX_PLACES, MAX_SCENARIO_PLACES, MAX_SCENARIOS, MAX_VEHICLES_A_TYPE
from lbbd.problem.instance import Instance, Record

_Count = Annotated[int, Field(ge=0)]
_Vehicles = Annotated[int, Field(ge=0, le=MAX_VEHICLES_A_TYPE)]
_Amount = Annotated[float, Field(ge=0, le=1e6)]

_VEHICLE_FIELDS = ("capacity", "speed_kmh", "activation_cost", "cost_per_minute", "load_minutes", "carries")
_VEHICLES = {
    "ambulance": (1, 60, 150, 1, 10, ["high", "low"]),
    "van": (6, 50, 160, 1, 5, ["low"]),
    "bus": (20, 50, 250, 2, 10, ["low"]),
}
_OPENING_COSTS = (800, 1200, 1600)
_DETOUR, _DRIVEWAY_KM = 1.3, 0.1
# A care home's residents are lognormal, within limits. An address has one, two or three.
_MEDIAN_RESIDENTS, _RESIDENTS_SIGMA, _RESIDENTS = 36, 0.8, (5, 160)
_HOUSEHOLDS = (0.5, 0.35, 0.15)
# Who is in varies with the scenario as a whole, and from place to place.
_OCCUPANCY, _LOCAL_OCCUPANCY = (0.87, 1.1), (0.9, 1.1)
_RACE_BEDS = 2  # at every shelter, for each person


class TownOptions(Record):
    seed: Seed
    fire_seed: Seed
    race: bool
    race_type: Literal["van", "bus"]
    race_vehicles: _Vehicles
    care_homes: _Count
    addresses: _Count
    hospitals: Annotated[int, Field(ge=1)]
    shelters: Annotated[int, Field(ge=1)]
    ambulances: _Vehicles
    vans: _Vehicles
    buses: _Vehicles
    scenarios: Annotated[int, Field(ge=1, le=MAX_SCENARIOS)]
    villages: Annotated[int, Field(ge=1, le=MAX_PLACES)]
    zone_km: _Amount
    village_km: _Amount
    hospital_km: Span
    shelter_km: Span
    high_share: Annotated[float, Field(ge=0, le=1)]
    hospital_high_beds: Span
    hospital_low_beds: Span
    shelter_beds: Span
    first_deadline: WholeSpan
    sweep_minutes: _Amount

    @model_validator(mode="after")
    def _refuse_impossible_sizes(self) -> Self:
        places = self.care_homes + self.addresses + self.hospitals + self.shelters
        if self.care_homes + self.addresses == 0:
            raise ValueError("care_homes and addresses are both 0; a town needs one or the other")
        if places > MAX_PLACES:
            raise ValueError(
                f"care_homes, addresses, hospitals and shelters make {places:,} places; "
                f"the most is {MAX_PLACES:,}"
            )
        if self.scenarios > MAX_SCENARIO_PLACES // places:
            raise ValueError(
                f"scenarios: a town of this size can have at most {MAX_SCENARIO_PLACES // places:,}"
            )
        return self


def generate_town(options: TownOptions, name: str) -> Instance:
    rng = np.random.default_rng([options.seed, 0])
    spots, residents = _spots(options, rng), _residents(options, rng)
    areas, hospitals, shelters = (
        [f"{letter}{number + 1}" for number in range(count)]
        for letter, count in (("A", len(residents)), ("H", options.hospitals), ("S", options.shelters))
    )
    km = _DETOUR * np.abs(spots[:, None] - spots) + _DRIVEWAY_KM
    fires = np.random.default_rng([options.seed, 1, options.fire_seed])
    count = 1 if options.race else options.scenarios
    bases = {"ambulance": hospitals[0], "van": shelters[0], "bus": shelters[1 % len(shelters)]}
    fleet = {"ambulance": options.ambulances, "van": options.vans, "bus": options.buses}
    if options.race:
        fleet = {options.race_type: options.race_vehicles}
    town = {
        "format": "lbbd-instance/1",
        "name": f"{'race-' * options.race}{name}-seed{options.seed}",
        "description": f"Synthetic, with seed={options.seed} and fire_seed={options.fire_seed}.",
        "costs": COSTS,
        "areas": [{"id": place} for place in areas],
        "hospitals": [{"id": place} for place in hospitals],
        "shelters": [{"id": place, "opening_cost": int(rng.choice(_OPENING_COSTS))} for place in shelters],
        "vehicle_types": [_vehicle_type(t, size, bases[t]) for t, size in fleet.items() if size],
        "road_km": by_place(areas + hospitals + shelters, km),
        "scenarios": [
            {"id": f"s{number + 1}", "probability": 1 / count}
            | _fire(options, fires, areas, spots[: len(areas)], residents)
            | {"beds": _beds(options, fires, hospitals, shelters, int(residents.sum()))}
            for number in range(count)
        ],
    }
    return build_instance(_as_race(town) if options.race else town)


def _spots(options: TownOptions, rng: np.random.Generator) -> np.ndarray:
    """Areas, hospitals and shelters, as complex numbers of kilometres."""

    def ring(km: tuple[float, float], count: int) -> np.ndarray:
        return rng.uniform(*km, count) * np.exp(2j * np.pi * rng.random(count))

    count = options.care_homes + options.addresses
    villages = options.zone_km * rng.uniform(-0.5, 0.5, (options.villages, 2)) @ [1, 1j]
    areas = rng.choice(villages, count) + rng.normal(0, options.village_km, (count, 2)) @ [1, 1j]
    rings = ring(options.hospital_km, options.hospitals), ring(options.shelter_km, options.shelters)
    return np.concatenate([areas - areas.mean(), *rings])


def _residents(options: TownOptions, rng: np.random.Generator) -> Ints:
    homes = rng.lognormal(np.log(_MEDIAN_RESIDENTS), _RESIDENTS_SIGMA, options.care_homes).clip(*_RESIDENTS)
    households = 1 + rng.choice(len(_HOUSEHOLDS), options.addresses, p=_HOUSEHOLDS)
    return np.append(homes, households).astype(np.int64)


def _vehicle_type(vehicle_type: str, available: int, base: str) -> dict[str, Any]:
    fields = dict(zip(_VEHICLE_FIELDS, _VEHICLES[vehicle_type], strict=True))
    return fields | {
        "id": vehicle_type,
        "available": available,
        "base": base,
        "unload_minutes": fields["load_minutes"],
    }


def _fire(
    options: TownOptions, rng: np.random.Generator, areas: list[str], spots: np.ndarray, residents: Ints
) -> dict[str, Any]:
    """Who is in, and when a straight front from a random direction reaches them."""
    occupancy = rng.uniform(*_OCCUPANCY) * rng.uniform(*_LOCAL_OCCUPANCY, len(areas))
    people = np.rint(residents * occupancy).astype(np.int64)
    high = rng.binomial(people, options.high_share)
    along = (spots * np.exp(2j * np.pi * rng.random())).real
    swept = (along - along.min()) / (np.ptp(along) or 1.0)
    deadlines = rng.integers(*options.first_deadline, endpoint=True) + np.rint(options.sweep_minutes * swept)
    counts = zip(areas, high.tolist(), (people - high).tolist(), strict=True)
    return {
        "people": {area: {"high": urgent, "low": others} for area, urgent, others in counts},
        "deadline": dict(zip(areas, deadlines.tolist(), strict=True)),
    }


def _beds(
    options: TownOptions, rng: np.random.Generator, hospitals: list[str], shelters: list[str], residents: int
) -> dict[str, dict[str, int]]:
    def share(multiple: tuple[float, float], people: float, places: list[str]) -> int:
        return int(np.ceil(rng.uniform(*multiple) * people / len(places)))

    return {
        place: {
            "high": share(options.hospital_high_beds, options.high_share * residents, hospitals),
            "low": share(options.hospital_low_beds, residents, hospitals),
        }
        for place in hospitals
    } | {place: {"low": share(options.shelter_beds, residents, shelters)} for place in shelters}


def _as_race(town: dict[str, Any]) -> dict[str, Any]:
    """What a routing library can state too: one priority, free shelters, ample beds and no `delay`."""
    (scenario,) = town["scenarios"]
    people = {area: {"low": sum(counts.values())} for area, counts in scenario["people"].items()}
    beds = {"low": _RACE_BEDS * sum(counts["low"] for counts in people.values())}
    sites = [shelter["id"] for shelter in town["shelters"]]
    places = [*people, *sites]
    return town | {
        "costs": COSTS | {"delay": 0},
        "hospitals": [{"id": site} for site in sites],
        "shelters": [],
        "road_km": {a: {b: town["road_km"][a][b] for b in places if b != a} for a in places},
        "scenarios": [scenario | {"people": people, "beds": dict.fromkeys(sites, beds)}],
    }
