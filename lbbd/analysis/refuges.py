"""Where a driver should make for if the way ahead is lost, and which shelters the fire itself comes near."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lbbd.problem.instance import Instance, Scenario, VehicleType
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Visit
from lbbd.problem.replay.moves import Roads


class Refuge(NamedTuple):
    place: str
    minutes: float


class Refuges:
    """The hospitals and the opened shelters that have beds in a scenario. A depot has none."""

    def __init__(self, instance: Instance, plan: Plan, scenario: Scenario) -> None:
        self._instance, self._roads = instance, Roads(instance, scenario, 2)
        self._types = {vehicle.id: vehicle for vehicle in instance.vehicle_types}
        sites = [hospital.id for hospital in instance.hospitals] + list(plan.shelters)
        self._sites = [site for site in sites if (beds := scenario.beds.get(site)) and beds.high + beds.low]
        self._factors = scenario.travel_factor, scenario.air_factor
        self._shortened = {(road.origin, road.to) for road in scenario.roads if road.km is not None}
        self._ranked: dict[tuple[str, str], list[Refuge]] = {}

    def nearest(self, visit: Visit) -> Refuge | None:
        """By a way that is open when the vehicle leaves this stop, whether or not a bed is left there."""
        vehicle, best = self._types[visit.type], None
        if (vehicle.id, visit.at) not in self._ranked:
            self._ranked[vehicle.id, visit.at] = sorted(
                self._at_best(vehicle, visit.at), key=lambda r: r.minutes
            )
        for site, least in self._ranked[vehicle.id, visit.at]:
            if best and least >= best.minutes:
                break
            move = self._roads.move(vehicle, visit, site)
            if move and move.is_open and not (best and best.minutes <= move.minutes):
                best = Refuge(site, move.minutes)
        return best

    def _at_best(self, vehicle: VehicleType, origin: str) -> Iterator[Refuge]:
        row = ((self._instance.air_km or {}) if vehicle.flies else self._instance.road_km).get(origin, {})
        for site in self._sites:
            if site not in vehicle.cannot_visit:
                km = 0.0 if (origin, site) in self._shortened else row.get(site, math.inf)
                yield Refuge(site, 60 * km / vehicle.speed_kmh * self._factors[vehicle.flies])


def threatened_shelters(instance: Instance, plan: Plan, labels: Mapping[str, str]) -> Iterator[str]:
    """A warning for each opened shelter that a fire reaches, or comes within `fire.threat_km` of."""
    near: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for scenario in instance.scenarios:
        reached = dict.fromkeys(scenario.fire.reaches if scenario.fire else (), 0.0)
        for site, km in ((scenario.forecast.near if scenario.forecast else {}) | reached).items():
            near[site][scenario.id] = km
    for site in (site for site in plan.shelters if site in near):
        name, km = min(near[site].items(), key=lambda pair: pair[1])
        how = f"comes within {math.ceil(10 * km - 1e-9) / 10:g} km of" if km else "reaches"
        count = len(instance.scenarios)
        among = f" in scenario {name}, and is near it in {len(near[site]):,} of {count:,}" * (count > 1)
        yield (
            f"The fire {how} the shelter {labels[site]}{among}. People there may have to move again. To do "
            "without it, list it in pin.closed and solve again."
        )
