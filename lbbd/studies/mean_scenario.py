"""The one average fire that a planner who ignores uncertainty would plan for."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from lbbd.problem.counts import NOBODY, Headcount, Priority
from lbbd.problem.instance import Detour, Instance, Road, Scenario

_DIGITS = 9  # so that the mean of equal numbers is that number


def mean_scenario(instance: Instance) -> Scenario:
    """Every number's expected value, with counts rounded so as to keep their total.

    A deadline, link, slowdown or closure exists if it does with a chance of at least a half, and is then the
    mean over the scenarios that have it. So does a road's shortest detour, its second shortest, and so on.
    Each type starts from its likeliest base.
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
        people=_mean_counts(instance, [scenario.people for scenario in scenarios], _people),
        beds=_mean_counts(instance, [scenario.beds for scenario in scenarios], Headcount.beds_for),
        deadline={area: minute for area, minute in deadlines.items() if minute is not None},
        ready=_mean_ready(instance, weights, deadlines),
        bases={t.id: _likeliest([s.base_of(t) for s in scenarios], weights) for t in instance.vehicle_types},
        roads=tuple(_mean_roads(instance, weights)),
        **factors,
    )


def _if_likely(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    given = [(value, weight) for value, weight in zip(values, weights, strict=True) if value is not None]
    chance = sum(weight for _, weight in given)
    if round(chance, _DIGITS) < 0.5:
        return None
    return round(sum(value * weight for value, weight in given) / chance, _DIGITS)


def _mean_ready(
    instance: Instance, weights: Sequence[float], deadlines: dict[str, float | None]
) -> dict[str, float]:
    """No later than the deadline, whose mean leaves out the scenarios that have none."""
    means = {}
    for area in dict.fromkeys(area for scenario in instance.scenarios for area in scenario.ready):
        mean = _mean([scenario.ready.get(area, 0.0) for scenario in instance.scenarios], weights)
        means[area] = mean if (deadline := deadlines[area]) is None else min(mean, deadline)
    return means


def _mean(values: Sequence[float], weights: Sequence[float]) -> float:
    return round(float(np.average(values, weights=weights)), _DIGITS)


def _likeliest(places: Sequence[str], weights: Sequence[float]) -> str:
    chances: Counter[str] = Counter()
    for place, weight in zip(places, weights, strict=True):
        chances.update({place: weight})
    return chances.most_common(1)[0][0]


def _people(count: Headcount, kind: str, _: Priority) -> int:
    return count.by_kind.get(kind, 0)


def _mean_counts(
    instance: Instance,
    tables: Sequence[dict[str, Headcount]],
    of_kind: Callable[[Headcount, str, Priority], int],
) -> dict[str, Headcount]:
    """Rounded by largest remainder: thirty areas with 0.4 patients each have 12 patients, not none."""
    places = list(dict.fromkeys(place for table in tables for place in table))
    rows: list[dict[str, int]] = [{} for _ in places]
    for kind, priority in instance.priorities.items():
        counts = [[of_kind(table.get(place, NOBODY), kind, priority) for place in places] for table in tables]
        mean = np.round(np.dot([scenario.probability for scenario in instance.scenarios], counts), _DIGITS)
        whole = np.floor(mean).astype(int)
        whole[np.argsort(whole - mean, kind="stable")[: int(mean.sum() + 0.5) - whole.sum()]] += 1
        for row, count in zip(rows, whole.tolist(), strict=True):
            row[kind] = count
    return dict(zip(places, TypeAdapter(list[Headcount]).validate_python(rows), strict=True))


def _mean_roads(instance: Instance, weights: Sequence[float]) -> list[Road]:
    tables = [{(road.origin, road.to): road for road in scenario.roads} for scenario in instance.scenarios]
    means = []
    for origin, to in dict.fromkeys(pair for table in tables for pair in table):
        listed, plain = instance.road_km.get(origin, {}).get(to), Road(origin, to)
        roads = [table.get((origin, to), plain) for table in tables]
        km = _if_likely([listed if road.km is None else road.km for road in roads], weights)
        slows_at = _if_likely([road.slows_at for road in roads], weights)
        closes_at = _if_likely([road.closes_at for road in roads], weights)
        usual = instance.road_minutes.get(origin, {}).get(to, 0.0)
        minutes = _mean([usual if road.minutes is None else road.minutes for road in roads], weights)
        own_minutes = minutes if any(road.minutes is not None for road in roads) else None
        detours = _mean_detours(roads, weights)
        if km is not None or detours:
            means.append(Road(origin, to, km, slows_at, closes_at, own_minutes, detours))
    return means


def _mean_detours(roads: Sequence[Road], weights: Sequence[float]) -> tuple[Detour, ...]:
    ranked = (sorted(road.detours, key=lambda detour: (detour.km, detour.minutes)) for road in roads)
    means = []
    for ways in zip_longest(*ranked):
        km = _if_likely([way.km if way else None for way in ways], weights)
        if km is None:
            break
        minutes = _if_likely([way.minutes if way else None for way in ways], weights) or 0.0
        given = [(way.closes_at, weight) for way, weight in zip(ways, weights, strict=True) if way]
        chance = sum(weight for _, weight in given)
        closes_at = _if_likely([end for end, _ in given], [weight / chance for _, weight in given])
        means.append(Detour(km, minutes, closes_at))
    return tuple(means)
