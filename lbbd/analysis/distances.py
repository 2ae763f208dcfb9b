"""Distances by shortest path, for the analyses that cannot do with single links."""

from collections.abc import Sequence

import numpy as np

from lbbd.problem.arrays import Floats
from lbbd.problem.instance import Instance

# Letting paths pass through one more place costs a sweep of all links. This many take about a second.
_LINKS_SWEPT = 300_000_000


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
