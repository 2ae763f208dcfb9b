"""The case study of section 6.5: draws from Table 6, raw or averaged into categories."""

import itertools
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from lbbd.formats.instances import build_instance, load_instance
from lbbd.generators.spans import Seed, Span, WholeSpan
from lbbd.problem.fields import MAX_SCENARIOS
from lbbd.problem.instance import Instance, Record

# For each origin of the fire, the rank of A1, A2 and A3 among the three deadlines drawn, earliest first.
_DEADLINE_RANKS = {"north": (2, 1, 0), "south": (0, 1, 2), "west": (1, 0, 2)}
_HOSPITAL_BEDS = 80
# The share of those that is free for high priority. Table 6's cannot hold the patients that Table 7 moves.
_HIGH_BED_SHARE = {"table6": (0.10, 0.20), "table7": (0.25, 0.35)}
_LEVELS = ("low", "mid", "high")

# Each quantity has a row for every draw.
Draws = dict[str, NDArray[Any]]


class RoxboroughOptions(Record):
    seed: Seed
    draws: Annotated[int, Field(ge=1, le=MAX_SCENARIOS)]
    categories: bool
    beds: Literal["table6", "table7"]
    population: WholeSpan
    high_share: Annotated[float, Field(ge=0, le=1)]
    deadline: Span
    slows_at: Span
    hospital_low_beds: Span
    shelter_beds: Span


def generate_roxborough(options: RoxboroughOptions) -> Instance:
    """The built-in instance's places, distances (Table 5), vehicles and costs, with new scenarios."""
    town = load_instance("roxborough")
    draws = _draw(options, len(_roads(town)))
    if options.categories:
        groups = _categories(draws, options)
    else:
        origins = list(_DEADLINE_RANKS)
        groups = {f"{n + 1}-{origins[origin]}": np.array([n]) for n, origin in enumerate(draws["origin"])}
    scenarios = [
        {"id": name, "probability": len(members) / options.draws} | _mean_scenario(town, draws, members)
        for name, members in groups.items()
    ]
    described = (
        f"Roxborough Park, Colorado: {f'{len(groups)} categories of ' if options.categories else ''}"
        f"{options.draws:,} draws, seed={options.seed}, beds={options.beds}. "
        "Costs, service times, bases, air distances and max_stops are assumed."
    )
    name = "roxborough" if options.categories else "roxborough-draws"
    return build_instance(dict(town) | {"name": name, "description": described, "scenarios": scenarios})


def _roads(town: Instance) -> list[tuple[str, str]]:
    """The two-way roads that touch the fire zone."""
    areas = {area.id for area in town.areas}
    return [(a.id, b.id) for a, b in itertools.combinations(town.places, 2) if a.id in areas]


def _draw(options: RoxboroughOptions, roads: int) -> Draws:
    rng, count = np.random.default_rng(options.seed), options.draws
    origin = rng.integers(len(_DEADLINE_RANKS), size=count)
    deadlines = np.sort(rng.uniform(*options.deadline, size=(count, 3)))
    population = rng.integers(*options.population, size=count, endpoint=True)
    high = rng.binomial(population, options.high_share)
    return {
        "origin": origin,
        "deadline": np.take_along_axis(deadlines, np.array(list(_DEADLINE_RANKS.values()))[origin], axis=1),
        "high": rng.multinomial(high, [1 / 3] * 3),
        "low": rng.multinomial(population - high, [1 / 3] * 3),
        "high_beds": _HOSPITAL_BEDS * rng.uniform(*_HIGH_BED_SHARE[options.beds], size=(count, 3)),
        "low_beds": rng.uniform(*options.hospital_low_beds, size=(count, 3)),
        "shelter_beds": rng.uniform(*options.shelter_beds, size=(count, 3)),
        "slows_at": rng.uniform(*options.slows_at, size=(count, roads)),
    }


def _categories(draws: Draws, options: RoxboroughOptions) -> dict[str, NDArray[np.int64]]:
    """The draws by origin, length of time windows, population and share of high priority (section 6.5.1)."""
    high = draws["high"].sum(axis=1)
    population = high + draws["low"].sum(axis=1)
    long = draws["deadline"].mean(axis=1) >= np.mean(options.deadline)
    labels = np.column_stack([draws["origin"], long, _level(population), _level(high / population.clip(1))])
    origins, groups = list(_DEADLINE_RANKS), {}
    for label in np.unique(labels, axis=0):
        origin, length, size, share = label
        name = f"{origins[origin]}-{('short', 'long')[length]}-pop_{_LEVELS[size]}-p1_{_LEVELS[share]}"
        groups[name] = np.flatnonzero((labels == label).all(axis=1))
    return groups


def _level(values: NDArray[Any]) -> NDArray[np.int64]:
    """0, 1 or 2: below, within or above one standard deviation of the mean."""
    return 1 + (values > values.mean() + values.std()) - (values < values.mean() - values.std())


def _mean_scenario(town: Instance, draws: Draws, members: NDArray[np.int64]) -> dict[str, Any]:
    mean = {key: np.rint(rows[members].mean(axis=0)).astype(int).tolist() for key, rows in draws.items()}
    areas = [area.id for area in town.areas]
    hospitals = zip(town.hospitals, mean["high_beds"], mean["low_beds"], strict=True)
    shelters = zip(town.shelters, mean["shelter_beds"], strict=True)
    return {
        "people": {
            a: {"high": h, "low": n} for a, h, n in zip(areas, mean["high"], mean["low"], strict=True)
        },
        "beds": {place.id: {"high": high, "low": low} for place, high, low in hospitals}
        | {place.id: {"low": low} for place, low in shelters},
        "deadline": dict(zip(areas, mean["deadline"], strict=True)),
        "slowdown": town.scenarios[0].slowdown,
        "roads": [
            {"from": origin, "to": to, "slows_at": minute}
            for pair, minute in zip(_roads(town), mean["slows_at"], strict=True)
            for origin, to in (pair, pair[::-1])
        ],
    }
