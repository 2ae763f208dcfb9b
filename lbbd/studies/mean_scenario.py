"""The one average fire that a planner who ignores uncertainty would plan for."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbbd.problem.instance import PRIORITIES, Headcount, Instance, Road, Scenario


def mean_scenario(instance: Instance) -> Scenario:
    """Every number's expected value, with counts rounded so as to keep their total.

    A deadline, link, slowdown or closure exists if it does with a chance of at least a half, and is then the
    mean over the scenarios that have it. Each type starts from its likeliest base.
    """
    scenarios = instance.scenarios
    weights = [scenario.probability for scenario in scenarios]
    deadlines = {a.id: _if_likely([s.deadline.get(a.id) for s in scenarios], weights) for a in instance.areas}
    factors: dict[str, Any] = {
        key: round(float(np.average([getattr(s, key) for s in scenarios], weights=weights)), 12)
        for key in ("travel_factor", "air_factor", "slowdown")
    }
    return Scenario(
        id="mean",
        probability=1.0,
        people=_mean_counts([scenario.people for scenario in scenarios], weights),
        beds=_mean_counts([scenario.beds for scenario in scenarios], weights),
        deadline={area: minute for area, minute in deadlines.items() if minute is not None},
        bases={
            kind.id: _likeliest([s.bases.get(kind.id, kind.base) for s in scenarios], weights)
            for kind in instance.vehicle_types
        },
        roads=tuple(_mean_roads(instance, weights)),
        **factors,
    )


def _if_likely(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    given = [(value, weight) for value, weight in zip(values, weights, strict=True) if value is not None]
    chance = sum(weight for _, weight in given)
    return round(sum(value * weight for value, weight in given) / chance, 9) if chance >= 0.5 - 1e-9 else None


def _likeliest(places: Sequence[str], weights: Sequence[float]) -> str:
    chances: Counter[str] = Counter()
    for place, weight in zip(places, weights, strict=True):
        chances.update({place: weight})
    return chances.most_common(1)[0][0]


def _mean_counts(tables: Sequence[dict[str, Headcount]], weights: Sequence[float]) -> dict[str, Headcount]:
    """Rounded by largest remainder: thirty areas with 0.4 patients each have 12 patients, not none."""
    places, nobody = list(dict.fromkeys(place for table in tables for place in table)), Headcount()
    columns = []
    for priority in PRIORITIES:
        counts = [[getattr(table.get(place, nobody), priority) for place in places] for table in tables]
        mean = np.round(np.dot(weights, counts), 9)
        whole = np.floor(mean).astype(int)
        whole[np.argsort(whole - mean, kind="stable")[: int(mean.sum() + 0.5) - whole.sum()]] += 1
        columns.append(whole.tolist())
    return {place: Headcount(high=high, low=low) for place, high, low in zip(places, *columns, strict=True)}


def _mean_roads(instance: Instance, weights: Sequence[float]) -> list[Road]:
    tables = [{(road.origin, road.to): road for road in scenario.roads} for scenario in instance.scenarios]
    means = []
    for origin, to in dict.fromkeys(pair for table in tables for pair in table):
        listed, plain = instance.road_km.get(origin, {}).get(to), Road(origin, to)
        roads = [table.get((origin, to), plain) for table in tables]
        km = _if_likely([listed if road.km is None else road.km for road in roads], weights)
        slows_at = _if_likely([road.slows_at for road in roads], weights)
        closes_at = _if_likely([road.closes_at for road in roads], weights)
        if km is not None:
            means.append(Road(origin, to, km, slows_at, closes_at))
    return means
