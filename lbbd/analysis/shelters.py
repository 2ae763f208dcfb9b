"""The paper's Figure 3: what each set of shelters costs, against the travel time that it saves."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lbbd.analysis.distances import shortest_km_to
from lbbd.problem.arrays import Floats
from lbbd.problem.counts import NOBODY
from lbbd.problem.instance import Instance

_MOST_SITES_ENUMERATED = 8


@dataclass(frozen=True)
class ShelterOption:
    """Two measures of travel time, each None where there is no way.

    `mean_minutes` is the paper's: over every pair of an area and a hospital or open shelter. Opening one more
    shelter can raise it. `nearest_minutes` is the average low-priority person's, to the nearest open shelter.
    """

    shelters: tuple[str, ...]
    opening_cost: float
    mean_minutes: float | None
    nearest_minutes: float | None
    enough_beds: bool  # for the low-priority people of every scenario, as in (36)
    chosen: bool


def shelter_options(instance: Instance, chosen: Collection[str]) -> list[ShelterOption]:
    """Every allowed set of shelters. With many sites: none, `chosen`, and the sets one step from it."""
    sites, hospitals = instance.shelters, len(instance.hospitals)
    minutes = _bus_minutes(instance)
    linked = np.isfinite(minutes)
    totals, pairs = np.where(linked, minutes, 0.0).sum(axis=0), linked.sum(axis=0)
    people = np.array([instance.waiting(s, "low") for s in instance.scenarios])
    crowds = np.array([_expected_low(instance, area.id) for area in instance.areas])
    facilities = instance.hospitals + sites
    beds = np.array(
        [[s.beds[f.id].low if f.id in s.beds else 0 for f in facilities] for s in instance.scenarios]
    )
    # A hospital that never has a bed is a depot, and nobody is taken there.
    with_beds = {
        place for s in instance.scenarios for place, count in s.beds.items() if count.high or count.low
    }
    wards = [number for number, hospital in enumerate(instance.hospitals) if hospital.id in with_beds]
    current = tuple(number for number, site in enumerate(sites) if site.id in chosen)

    def option(opened: tuple[int, ...]) -> ShelterOption:
        used = wards + [hospitals + number for number in opened]
        nearest = minutes[:, used[len(wards) :]].min(axis=1, initial=np.inf)[crowds > 0]
        reached = nearest.size and np.isfinite(nearest).all()
        return ShelterOption(
            shelters=tuple(sites[number].id for number in opened),
            opening_cost=sum(sites[number].opening_cost for number in opened),
            mean_minutes=float(totals[used].sum() / pairs[used].sum()) if pairs[used].any() else None,
            nearest_minutes=float(np.average(nearest, weights=crowds[crowds > 0])) if reached else None,
            enough_beds=bool((beds[:, used].sum(axis=1) >= people).all()),
            chosen=opened == current,
        )

    most = len(sites) if instance.max_shelters is None else instance.max_shelters
    return [option(opened) for opened in dict.fromkeys(_sets(len(sites), current)) if len(opened) <= most]


def _expected_low(instance: Instance, area: str) -> float:
    return sum(
        s.probability * instance.of_priority(s.people.get(area, NOBODY), "low") for s in instance.scenarios
    )


def _sets(sites: int, current: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    if sites <= _MOST_SITES_ENUMERATED:
        for size in range(sites + 1):
            yield from combinations(range(sites), size)
    else:
        yield from ((), current)
        yield from (tuple(sorted(set(current) ^ {site})) for site in range(sites))


def _bus_minutes(instance: Instance) -> Floats:
    """[area, facility]: expected minutes for the type that stands for the paper's bus, as in (61)."""
    areas = len(instance.areas)
    carriers = [v for v in instance.vehicle_types if "low" in map(instance.priorities.get, v.carries)]
    if not carriers:
        return np.full((areas, len(instance.places) - areas), np.inf)
    bus = min(carriers, key=lambda vehicle: (not vehicle.available, vehicle.flies, -vehicle.capacity))
    factor = sum(s.probability * (s.air_factor if bus.flies else s.travel_factor) for s in instance.scenarios)
    km = shortest_km_to(instance, range(areas, len(instance.places)), flies=bus.flies)
    return 60 * factor / bus.speed_kmh * km[:areas]
