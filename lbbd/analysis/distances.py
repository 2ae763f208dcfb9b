"""The distances between all places, for the analyses that need every pair."""

import numpy as np

from lbbd.problem.arrays import Floats
from lbbd.problem.instance import Instance


def shortest_km(instance: Instance, *, flies: bool = False) -> Floats:
    """[from, to] by shortest path, infinite where there is none. Roads are the likeliest scenario's."""
    index = {place.id: number for number, place in enumerate(instance.places)}
    km = np.full((len(index), len(index)), np.inf)
    for origin, row in ((instance.air_km or {}) if flies else instance.road_km).items():
        km[index[origin], [index[to] for to in row]] = list(row.values())
    for road in () if flies else max(instance.scenarios, key=lambda scenario: scenario.probability).roads:
        if road.km is not None:
            km[index[road.origin], index[road.to]] = road.km
    np.fill_diagonal(km, 0.0)
    for via in range(len(km)):
        np.minimum(km, km[:, via, None] + km[via], out=km)
    return km
