"""Distances by shortest path, for the analyses that cannot do with single links."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from lbbd.formats.tables.geography import great_circle_km
from lbbd.problem.arrays import Floats
from lbbd.problem.instance import Instance, Place

# Letting paths pass through one more place costs a sweep of all links. This many take about a second.
_LINKS_SWEPT = 300_000_000
# Real roads wind by very different amounts, so a few links that wind alike give an estimate away.
_LINKS_SAMPLED, _FEWEST_LINKS, _SAME_WINDING = 200, 6, 0.03
# Below this, rounding hides the ratio.
_SHORTEST_KM = 0.5


def straight_km(one: Place, other: Place) -> float:
    """Not a number, if either has no coordinates."""
    if one.lat is None or one.lon is None or other.lat is None or other.lon is None:
        return math.nan
    return great_circle_km((one.lat, one.lon), (other.lat, other.lon))


def estimated_winding(instance: Instance, fewest: int = _FEWEST_LINKS) -> float | None:
    """The factor by which all roads are longer than straight lines, if they are."""
    places = {place.id: place for place in instance.places}
    if any(place.lat is None or place.lon is None for place in places.values()):
        return None
    links = (
        (straight_km(places[a], places[b]), km)
        for a, row in instance.road_km.items()
        for b, km in row.items()
    )
    ratios = [km / straight for straight, km in islice(links, _LINKS_SAMPLED) if straight > _SHORTEST_KM]
    if len(ratios) < fewest or max(ratios) - min(ratios) > _SAME_WINDING:
        return None
    return float(np.median(ratios))


def rough_km(instance: Instance, *, flies: bool = False) -> Floats:
    """[from, to] by shortest path. Among very many places, paths pass through only some of them."""
    km = _link_km(instance, flies)
    for via in range(0, len(km), 1 + len(km) ** 3 // _LINKS_SWEPT):
        np.minimum(km, km[:, via, None] + km[via], out=km)
    return km


def shortest_km_to(instance: Instance, targets: Sequence[int], *, flies: bool = False) -> Floats:
    """[place, target], infinite where there is no path."""
    into = _link_km(instance, flies).T.copy()
    found = into[list(targets)]
    for km in found:
        changed = np.flatnonzero(np.isfinite(km))
        while changed.size:
            through = (into[changed] + km[changed, None]).min(axis=0)
            changed = np.flatnonzero(through < km)
            km[changed] = through[changed]
    return found.T


def _link_km(instance: Instance, flies: bool) -> Floats:
    """Roads are the likeliest scenario's."""
    index = {place.id: number for number, place in enumerate(instance.places)}
    km = np.full((len(index), len(index)), np.inf)
    for origin, row in ((instance.air_km or {}) if flies else instance.road_km).items():
        km[index[origin], [index[to] for to in row]] = list(row.values())
    for road in () if flies else max(instance.scenarios, key=lambda scenario: scenario.probability).roads:
        if road.km is not None:
            km[index[road.origin], index[road.to]] = road.km
    np.fill_diagonal(km, 0.0)
    return km
