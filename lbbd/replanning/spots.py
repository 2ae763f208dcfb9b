"""New places in a replan: pickups, and wherever a vehicle has stopped. All are areas."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from lbbd.analysis.distances import estimated_winding, straight_km
from lbbd.errors import InputError
from lbbd.problem.deadlines import deadlines
from lbbd.problem.fire import Forecast, stand_in
from lbbd.problem.instance import CheckedRoads, Instance, Place, Road, VehicleType

Pair = tuple[str, str]

FURTHEST_KM = 100.0
_NEAR_KM = 0.1
_TABLES = ("road_km", "road_minutes", "air_km")


class Anchor(NamedTuple):
    """A place whose links a spot shares, with the way to it added."""

    place: str
    km: float = 0.0
    minutes: float = 0.0
    closes_at: float | None = None


@dataclass(frozen=True)
class Spot:
    """It is at a `node` of the streets, or near its `anchors`, or else where its coordinates say."""

    place: Place
    where: str = ""  # in the news
    node: int | None = None  # counted from the first that is no place
    anchors: tuple[Anchor, ...] = ()
    deadline: float | None = None
    has_door: bool = False  # as a home has, and a vehicle has not


def with_spots(instance: Instance, spots: Sequence[Spot], notes: list[str]) -> Instance:
    """For an instance of one scenario. On a map, their links are still to be laid."""
    for spot in spots:
        if instance.streets is None:
            spot = _anchored(instance, spot, notes)
            instance = _linked(instance, spot)
        instance = _listed(instance, spot, notes)
    return instance


def _nearest(spot: Spot, places: Sequence[Place]) -> Place | None:
    away = [(km, n) for n, place in enumerate(places) if (km := straight_km(spot.place, place)) >= 0]
    return places[min(away)[1]] if away else None


def _anchored(instance: Instance, spot: Spot, notes: list[str]) -> Spot:
    if spot.anchors:
        return spot
    near, winding = _nearest(spot, instance.places), estimated_winding(instance, fewest=1)
    if near is None or winding is None or instance.road_minutes:
        cure = "add its people to the nearest area" if spot.has_door else "give the nearest place as at"
        raise InputError(
            f"{spot.where}: this instance has distances of its own and no map, so those of a new "
            f"spot cannot be worked out; {cure}"
        )
    if (km := straight_km(spot.place, near)) > FURTHEST_KM:
        raise InputError(
            f"{spot.where}: is {km:,.0f} km from every place; check lat and lon, and whether they are swapped"
        )
    notes.append(
        f"news: assumed that {spot.place.id} has the closures and bans of {near.id}, {km:.1f} km away"
    )
    return replace(spot, anchors=(Anchor(near.id, winding * km),), node=None)


def _linked(instance: Instance, spot: Spot) -> Instance:
    """Each link is its nearest anchor's, with the way between them. Estimated distances stay estimates."""
    name, scenario = spot.place.id, instance.scenarios[0]
    roads = {(road.origin, road.to): road for road in scenario.roads}
    winding = _winding_at(instance, spot)
    tables = {key: {a: dict(row) for a, row in (getattr(instance, key) or {}).items()} for key in _TABLES}
    added = []
    for place in instance.places:
        for outward in (True, False):
            origin, to = (name, place.id) if outward else (place.id, name)
            ways = list(_ways(instance, roads, spot.anchors, place.id, outward))
            if ways:
                km, minutes, road = min(ways, key=lambda way: way[0])
                direct = (winding or math.nan) * straight_km(spot.place, place)
                tables["road_km"].setdefault(origin, {})[to] = round(direct, 3) if direct >= 0 else km
                if minutes:
                    tables["road_minutes"].setdefault(origin, {})[to] = minutes
                own = km if direct >= 0 and road.km is not None else None
                if road.detours or any(value is not None for value in (road.closes_at, road.slows_at, own)):
                    added.append(replace(road, origin=origin, to=to, km=own, minutes=None))
            if instance.air_km is not None and (km := _flight(instance, spot, place, outward)) < math.inf:
                tables["air_km"].setdefault(origin, {})[to] = round(km, 3)
    scenario = scenario.model_copy(update={"roads": CheckedRoads((*scenario.roads, *added))})
    air = {} if instance.air_km is not None else {"air_km": None}
    return instance.model_copy(update=tables | air | {"scenarios": (scenario,)})


def _winding_at(instance: Instance, spot: Spot) -> float | None:
    """None too on a road that is longer than its estimate, as a detour is."""
    if instance.road_minutes or (winding := estimated_winding(instance, fewest=1)) is None:
        return None
    places = {place.id: place for place in instance.places}
    extra = (anchor.km - winding * straight_km(spot.place, places[anchor.place]) for anchor in spot.anchors)
    return winding if max(extra) < _NEAR_KM else None


def _ways(
    instance: Instance, roads: dict[Pair, Road], anchors: Sequence[Anchor], place: str, outward: bool
) -> Iterator[tuple[float, float, Road]]:
    for anchor in anchors:
        origin, to = (anchor.place, place) if outward else (place, anchor.place)
        road = roads.get((origin, to)) or Road(origin=origin, to=to)
        km = 0.0 if origin == to else instance.road_km.get(origin, {}).get(to) if road.km is None else road.km
        minutes = instance.road_minutes.get(origin, {}).get(to, 0.0) if road.minutes is None else road.minutes
        if km is not None:
            detours = (
                replace(
                    way,
                    km=way.km + anchor.km,
                    minutes=way.minutes + anchor.minutes,
                    closes_at=sooner(way.closes_at, anchor.closes_at),
                )
                for way in road.detours
            )
            road = replace(road, closes_at=sooner(road.closes_at, anchor.closes_at), detours=tuple(detours))
            yield km + anchor.km, minutes + anchor.minutes, road


def _flight(instance: Instance, spot: Spot, place: Place, outward: bool) -> float:
    if (km := straight_km(spot.place, place)) >= 0:
        return km
    air = instance.air_km or {}
    ends = ((one, *((one.place, place.id) if outward else (place.id, one.place))) for one in spot.anchors)
    return min(
        (one.km + (0.0 if a == b else air.get(a, {}).get(b, math.inf)) for one, a, b in ends),
        default=math.inf,
    )


def sooner(*minutes: float | None) -> float | None:
    return min((minute for minute in minutes if minute is not None), default=None)


def _listed(instance: Instance, spot: Spot, notes: list[str]) -> Instance:
    name, scenario, deadline = spot.place.id, instance.scenarios[0], spot.deadline
    if deadline is None and spot.where and not (instance.streets and scenario.fire):
        near = _nearest(spot, instance.areas)
        if near and (deadline := deadlines(instance, scenario).get(near.id)) is not None:
            notes.append(f"news: assumed that {name} has the deadline of {near.id}, the nearest area")
    changes = {}
    if deadline is None and instance.max_stops is None:
        forecast, deadline = (
            scenario.forecast or Forecast(),
            stand_in(max(scenario.deadline.values(), default=0)),
        )
        changes["forecast"] = forecast.model_copy(update={"stand_ins": forecast.stand_ins | {name: deadline}})
    scenario = scenario.model_copy(update=changes)
    if deadline is not None:
        scenario = scenario.model_copy(update={"deadline": scenario.deadline | {name: deadline}})
    types = tuple(_fitted(vehicle, spot) for vehicle in instance.vehicle_types)
    return instance.model_copy(
        update={"areas": (*instance.areas, spot.place), "vehicle_types": types, "scenarios": (scenario,)}
    )


def _fitted(vehicle: VehicleType, spot: Spot) -> VehicleType:
    """It loads there as slowly as anywhere, and is barred if it is barred from all the anchors."""
    name, loading = spot.place.id, vehicle.load_minutes
    is_barred = bool(spot.anchors) and all(anchor.place in vehicle.cannot_visit for anchor in spot.anchors)
    if isinstance(loading, dict):
        loading = loading | {name: max(loading.values(), default=0.0)}
    return vehicle.model_copy(
        update={"load_minutes": loading, "cannot_visit": vehicle.cannot_visit + (name,) * is_barred}
    )
