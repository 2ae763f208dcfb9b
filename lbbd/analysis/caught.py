"""One scenario's sheets, driven in other fires: who meets a closed way or a passed deadline.

Drivers keep their sheets' stops and ways, and know of no detour that is not on them. The limits are the
fire's own, with no margin. All scenarios are driven at once, since a report tries all sheets in every fire.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lbbd.analysis.estimates import Meeting
from lbbd.analysis.sooner import way_closes_at
from lbbd.analysis.streets import Drive, drives
from lbbd.formats.maps.graph import lost_minutes
from lbbd.problem.arrays import LOW, Floats, Ints, beds_taken
from lbbd.problem.atlas import unpack
from lbbd.problem.counts import NOBODY
from lbbd.problem.deadlines import deadlines
from lbbd.problem.drivers import routes_driven, vehicle_names
from lbbd.problem.instance import Detour, Instance, Road, Scenario, VehicleType
from lbbd.problem.replay import TOLERANCE, ScenarioReplay, Visit
from lbbd.problem.replay.moves import SAME_KM


class _Way(NamedTuple):
    """By scenario."""

    km: Floats
    minutes: Floats
    slows_at: Floats
    closes_at: Floats


class _Day(NamedTuple):
    """One vehicle's first meeting with the fire, by scenario."""

    name: str
    route: Sequence[Visit]
    stop: Ints  # 0 if there is none
    is_road: np.ndarray
    minute: Floats
    limit: Floats
    aboard: Ints
    later: Ints


@dataclass(frozen=True)
class Driven:
    """What becomes of one set of sheets. The arrays are by scenario."""

    _days: Sequence[_Day]
    is_caught: np.ndarray
    at_risk: Ints
    not_fetched: Ints  # people who wait, and are on no sheet
    without_bed: Ints

    def meetings(self, scenario: int) -> tuple[Meeting, ...]:
        """The earliest first."""
        found = (
            Meeting(
                vehicle=day.name,
                stop=stop,
                place=day.route[stop].at,
                road_from=day.route[stop - 1].at if day.is_road[scenario] else None,
                minute=float(day.minute[scenario]),
                limit=float(day.limit[scenario]) if np.isfinite(day.limit[scenario]) else None,
                aboard=int(day.aboard[scenario]),
                later=int(day.later[scenario]),
            )
            for day in self._days
            if (stop := int(day.stop[scenario]))
        )
        return tuple(sorted(found, key=lambda meeting: meeting.minute))


class OtherFires:
    """The scenarios of an instance, in which to drive sheets that have its places and types."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._scenarios = instance, instance.scenarios
        self._types = {vehicle.id: vehicle for vehicle in instance.vehicle_types}
        self._areas = {area.id for area in instance.areas}
        tables = {id(s.roads): s.roads for s in self._scenarios}  # Draws of one fire share theirs.
        by_link = {key: {(road.origin, road.to): road for road in roads} for key, roads in tables.items()}
        self._roads = [by_link[id(scenario.roads)] for scenario in self._scenarios]
        self._due = [deadlines(instance, scenario) for scenario in self._scenarios]
        self._travel, self._air, self._slowdown = np.array(
            [(s.travel_factor, s.air_factor, s.slowdown) for s in self._scenarios]
        ).T
        self._everyone = np.array([scenario.head_count for scenario in self._scenarios])
        self._kinds = instance.priorities
        self._priority = np.array([priority == "low" for priority in self._kinds.values()], dtype=np.int64)
        self._usual_way, self._times = cache(self._usual_way), cache(self._times)  # type: ignore[method-assign]
        self._counts, self._pieces = cache(self._counts), cache(self._pieces)  # type: ignore[method-assign]

    def drive(self, made_for: Instance, result: ScenarioReplay) -> Driven:
        """`result` is the replay of the sheets in their own scenario, which `made_for` has."""
        routes, names = routes_driven(result), vehicle_names(result)
        detours, changes = self._detours(made_for, result), self._changes(result)
        days = [self._day(names[route[0].vehicle], route, detours, changes) for route in routes]
        served: dict[str, Ints] = {}
        for visit, people in changes.items():
            served[visit.at] = served.get(visit.at, 0) + np.abs(people)
        nobody = np.zeros(len(self._scenarios), dtype=np.int64)
        fetched = (people.sum(axis=0) for place, people in served.items() if place in self._areas)
        excess = (
            self._bedless(place, people) for place, people in served.items() if place not in self._areas
        )
        return Driven(
            days,
            sum((day.stop for day in days), nobody) > 0,
            sum((day.aboard + day.later for day in days), nobody),
            self._everyone - sum(fetched, nobody),
            sum(excess, nobody),
        )

    def _counts(self, place: str) -> Ints:
        """[kind, scenario]: its people, or its beds."""
        if place in self._areas:
            people = [scenario.people.get(place, NOBODY).by_kind for scenario in self._scenarios]
            return np.array([[count.get(kind, 0) for count in people] for kind in self._kinds])
        beds = [scenario.beds.get(place, NOBODY) for scenario in self._scenarios]
        return np.array([[count.beds_for(*kind) for count in beds] for kind in self._kinds.items()])

    def _bedless(self, place: str, people: Ints) -> Ints:
        beds = self._counts(place)
        housed = np.minimum(beds_taken(self._priority).T @ np.minimum(people, beds), beds)
        return people.sum(axis=0) - housed[: LOW + 1].sum(axis=0)

    def _changes(self, result: ScenarioReplay) -> dict[Visit, Ints]:
        """[kind, scenario]: who boards, less who alights. If fewer wait, the last to come find nobody."""
        waiting: dict[str, Ints] = {}
        count = len(self._scenarios)
        aboard: dict[int, Any] = {
            visit.vehicle: np.array([[dict(visit.brought).get(kind, 0)] * count for kind in self._kinds])
            for visit in result.visits
            if visit.brought
        }
        changes = {}
        for visit in sorted((v for v in result.visits if v.high or v.low), key=lambda visit: visit.leave):
            counts = dict(visit.counts)
            listed, before = [[counts.get(kind, 0)] for kind in self._kinds], aboard.get(visit.vehicle, 0)
            if visit.at in self._areas:
                there = waiting.get(visit.at, self._counts(visit.at))
                changes[visit] = np.minimum(there, listed)
                waiting[visit.at] = there - changes[visit]
            else:
                changes[visit] = -np.minimum(before, listed)
            aboard[visit.vehicle] = before + changes[visit]
        return changes

    def _times(self, area: str) -> tuple[Floats, Floats]:
        """When its people are ready, and its deadline."""
        ready = np.array([scenario.ready.get(area, 0.0) for scenario in self._scenarios])
        return ready, np.array([due.get(area, math.inf) for due in self._due])

    def _day(
        self, name: str, route: Sequence[Visit], detours: dict[Visit, _Way], loads: dict[Visit, Ints]
    ) -> _Day:
        vehicle, count = self._types[route[0].type], len(self._scenarios)
        arrive = leave = np.full(count, vehicle.ready_at)
        # [stop, road or deadline, scenario]: when it sets out or arrives, what it needs, and the limit.
        minute, needed, limit = np.zeros((3, len(route), 2, count))
        for before, visit in pairwise(route):
            way = detours.get(visit) or self._usual_way(before.at, visit.at, vehicle.flies)
            minute[visit.stop, 0], limit[visit.stop, 0] = leave, way.closes_at
            arrive, needed[visit.stop, 0] = self._move(vehicle, way, arrive, leave)
            minute[visit.stop, 1], limit[visit.stop, 1], leave = arrive, math.inf, arrive
            serves, boarding = bool(visit.high or visit.low), visit.at in self._areas
            service = vehicle.service_minutes(visit.at, boarding=boarding)
            service += vehicle.minutes_for(visit.counts, boarding=boarding)
            if boarding:
                ready, limit[visit.stop, 1] = self._times(visit.at)
                leave = np.maximum(arrive, ready) if serves else arrive
                needed[visit.stop, 1] = leave + service
            leave = leave + service * serves
        first = (needed > limit + TOLERANCE).reshape(-1, count).argmax(axis=0)
        (stop, side), each = np.divmod(first, 2), np.arange(count)
        changes = np.array([loads[v].sum(axis=0) if v in loads else 0 * each for v in route])
        done = np.arange(len(route))[:, None] < stop
        aboard, later = (changes * done).sum(axis=0), (changes.clip(0) * ~done).sum(axis=0) * (stop > 0)
        aboard += route[0].aboard * (stop > 0)
        return _Day(
            name, route, stop, side == 0, minute[stop, side, each], limit[stop, side, each], aboard, later
        )

    def _move(
        self, vehicle: VehicleType, way: _Way, arrived: Floats, leaves: Floats
    ) -> tuple[Floats, Floats]:
        """The arrival, and the minute at which the way must still be open."""
        on_arrival = self._instance.road_rule == "paper"  # (53), (56)
        judged = arrived if on_arrival else leaves
        minutes = np.maximum(60 * way.km / vehicle.speed_kmh, way.minutes)
        minutes *= self._air if vehicle.flies else self._travel
        minutes *= 1 + self._slowdown * (judged > way.slows_at + TOLERANCE)
        return leaves + minutes, judged if on_arrival else leaves + minutes

    def _usual_way(self, origin: str, to: str, flies: bool) -> _Way:
        instance = self._instance
        km = ((instance.air_km or {}) if flies else instance.road_km).get(origin, {}).get(to)
        minutes = 0.0 if flies else instance.road_minutes.get(origin, {}).get(to, 0.0)
        undisturbed = Road(origin=origin, to=to)

        def figures(road: Road) -> tuple[float, ...]:
            if road.km is None and km is None:  # A link that is missing was never open.
                return 0.0, 0.0, math.inf, -math.inf
            given = road.km, road.minutes, road.slows_at, road.closes_at
            usual = km or 0.0, minutes, math.inf, math.inf
            return tuple(other if own is None else own for own, other in zip(given, usual, strict=True))

        roads = (undisturbed if flies else known.get((origin, to), undisturbed) for known in self._roads)
        figures = cache(figures)
        return _Way(*np.array([figures(road) for road in roads]).T)

    def _detours(self, made_for: Instance, result: ScenarioReplay) -> dict[Visit, _Way]:
        moves = [(before.at, visit) for before, visit in pairwise(result.visits) if visit.detour]
        if not moves:
            return {}
        own = next(scenario for scenario in made_for.scenarios if scenario.id == result.id)
        taken = {(road.origin, road.to): road.detours for road in own.roads if road.detours}
        on_this_map = made_for.streets is not None and made_for.streets == self._instance.streets
        traced = {d.visit: d for d in drives(made_for, result) if d.pieces} if on_this_map else {}
        ways = {}
        for origin, visit in moves:
            detour, usual = (
                taken[origin, visit.at][visit.detour - 1],
                self._usual_way(origin, visit.at, False),
            )
            closes_at = [
                self._detour_closes_at(scenario, roads.get((origin, visit.at)), detour, traced.get(visit))
                for scenario, roads in zip(self._scenarios, self._roads, strict=True)
            ]
            ways[visit] = _Way(
                0 * usual.km + detour.km, 0 * usual.km + detour.minutes, usual.slows_at, np.array(closes_at)
            )
        return ways

    def _detour_closes_at(
        self, scenario: Scenario, road: Road | None, detour: Detour, drive: Drive | None
    ) -> float:
        """As this scenario's detour of that length, or else by its streets, or else with its last way."""
        alike = [other for other in (road.detours if road else ()) if abs(other.km - detour.km) <= SAME_KM]
        fire = scenario.closed_streets or scenario.fire
        if drive and not alike and fire and fire.burns:
            way, (burns, km, points) = list(drive.pieces), self._pieces(fire.burns)
            return way_closes_at(drive, fire, detour.minutes, burns[way], km[way], points[way])
        ways: Sequence[Road | Detour] = alike or ([road, *road.detours] if road else [])
        return max((math.inf if way.closes_at is None else way.closes_at for way in ways), default=math.inf)

    def _pieces(self, burns: str) -> tuple[Floats, Floats, Ints]:
        streets = self._instance.streets
        assert streets is not None
        return lost_minutes(burns), unpack(streets.centimetres) / 100_000, unpack(streets.points)
