"""The links and closures of a map once more, after its streets have changed.

An instance does not say which figures are the planner's own. Those that the streets do not explain are.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from lbbd.analysis.distances import straight_km
from lbbd.formats.faults import collector_paused
from lbbd.formats.maps.detours import Effort, plan_effort
from lbbd.formats.maps.graph import Floats, Pieces
from lbbd.formats.maps.links import Links
from lbbd.formats.maps.progress import progress
from lbbd.formats.maps.ways import Threat, Traffic
from lbbd.problem.instance import CheckedRoads, Detour, Instance, Road
from lbbd.problem.replay.moves import SAME_KM
from lbbd.replanning.spots import Pair, sooner
from lbbd.replanning.streets import LIMITS, METRES_A_DEGREE, StreetMap

# Detours get the effort of a map with so many fires, which takes seconds at most.
_AS_IF_FIRES = 3
# An instance keeps whole minutes for its streets, and so less than its closures were worked out from.
_ROUNDING = 1.0
# Closing times are in tenths of a minute, and lengths as drawn differ a little from the map's own.
_NOISE = 0.15


def relaid(instance: Instance, before: Instance, *, same_fire: bool) -> Instance:
    """`before` is the instance as it was, with fewer places perhaps, and other streets lost."""
    now, was, scenario = StreetMap(instance), StreetMap(before), instance.scenarios[0]
    ids, areas, old = [place.id for place in instance.places], len(instance.areas), before.scenarios[0]
    ground = [vehicle for vehicle in instance.vehicle_types if not vehicle.flies]
    fastest = max((vehicle.speed_kmh for vehicle in ground), default=np.inf)
    limits = old.closed_streets or old.fire
    old_factor = (limits and limits.least_factor) or old.travel_factor
    factor, load = min(old_factor, scenario.travel_factor), limits.least_load_minutes if limits else 0.0
    traffic = Traffic(now.pieces, _drawn(now.pieces), fastest, np.zeros((len(ids),) * 2, dtype=bool))
    lost_before = np.append(was.lost, np.full(len(now.lost) - len(was.lost), np.inf))
    then = Threat(lost_before, lost_before, old_factor, np.full(len(ids), np.inf))
    plain = Links(traffic, areas, [then], Effort(0, every_link=True), lambda: None)
    traffic = traffic._replace(retimed=_retimed(before, ids, plain))
    needed = np.array([scenario.deadline.get(place, np.inf) - load for place in ids])
    effort = plan_effort(now.pieces.graph(False).nodes, len(ids), areas, _AS_IF_FIRES)
    with progress("finding the ways between places", len(ids)) as advance:
        links = Links(traffic, areas, [Threat(now.lost, now.lost, factor, needed)], effort, advance)
    with collector_paused():
        known = {place.id for place in before.places}
        tables = {
            name: _extended(getattr(before, name), figures, ids, known)
            for name, figures in (("road_km", links.km), ("road_minutes", links.minutes))
        }
        roads = {
            (r.origin, r.to): r for r in links.roads(0, ids) if r.to in tables["road_km"].get(r.origin, ())
        }
        explained = {(r.origin, r.to): r.closes_at for r in plain.roads(0, ids)}
        is_finer = same_fire and factor == old_factor
        for road in old.roads:
            pair = road.origin, road.to
            roads[pair] = _merged(road, roads.get(pair), explained.get(pair), is_finer)
    figures = dict(zip(LIMITS, (float(fastest) if ground else None, factor, load), strict=True))
    changes: dict[str, Any] = {
        name: part.model_copy(update=figures)
        for name in ("fire", "closed_streets")
        if (part := getattr(scenario, name))
    }
    changes["roads"] = CheckedRoads(road for pair, road in roads.items() if road != _undisturbed(pair))
    return instance.model_copy(
        update=tables | _flights(instance, known) | {"scenarios": (scenario.model_copy(update=changes),)}
    )


def _undisturbed(pair: Pair) -> Road:
    return Road(origin=pair[0], to=pair[1])


def _drawn(pieces: Pieces) -> Floats:
    steps = np.diff(pieces.points, axis=0, append=pieces.points[-1:]) * (
        np.cos(np.radians(pieces.points[0, 1])),
        1,
    )
    steps[pieces.first_point[1:] - 1] = 0
    return np.add.reduceat(np.hypot(*steps.T), pieces.first_point[:-1]) * METRES_A_DEGREE


def _retimed(before: Instance, ids: list[str], plain: Links) -> np.ndarray:
    number, retimed = {place: n for n, place in enumerate(ids)}, np.zeros(plain.km.shape, dtype=bool)
    for table, figures in ((before.road_km, plain.km), (before.road_minutes, plain.minutes)):
        for origin, row in table.items():
            ends = number[origin], [number[to] for to in row]
            retimed[ends] |= np.abs(figures[ends] - list(row.values())) > SAME_KM
    for road in before.scenarios[0].roads:
        retimed[number[road.origin], number[road.to]] |= road.km is not None or road.minutes is not None
    return retimed


def _extended(
    table: dict[str, dict[str, float]], figures: Floats, ids: list[str], known: set[str]
) -> dict[str, dict[str, float]]:
    new = [number for number, place in enumerate(ids) if place not in known]
    return {
        origin: table.get(origin, {})
        | {
            ids[to]: float(row[to])
            for to in (new if origin in known else range(len(ids)))
            if row[to] < np.inf
        }
        for origin, row in zip(ids, figures, strict=True)
    }


def _flights(instance: Instance, known: set[str]) -> dict[str, Any]:
    if instance.air_km is None:
        return {}
    places = instance.places
    km = np.array(
        [[np.inf if a is b or {a.id, b.id} <= known else straight_km(a, b) for b in places] for a in places]
    )
    return {"air_km": _extended(instance.air_km, km.round(3), [place.id for place in places], known)}


def _merged(old: Road, new: Road | None, explained: float | None, is_finer: bool) -> Road:
    """The new ways, with what was the planner's in the old. `explained` is when its streets closed it."""
    new = new or _undisturbed((old.origin, old.to))
    is_own = old.closes_at is not None and (explained is None or old.closes_at < explained - _NOISE)
    limit = old.closes_at if is_own else None

    def closing(way: Road | Detour, twin: Road | Detour | None) -> float | None:
        minute = way.closes_at
        if is_finer and twin and twin.closes_at is not None:
            is_rounded = minute is not None and 0 <= twin.closes_at - minute <= _ROUNDING + _NOISE
            minute = twin.closes_at if is_rounded else minute
        return sooner(minute, limit)

    def twin_of(way: Detour) -> Detour | None:
        return next((one for one in old.detours if (one.km, one.minutes) == (way.km, way.minutes)), None)

    own = [way for way in old.detours if way.arriving is None and way.leaving is None]
    found = [replace(way, closes_at=closing(way, twin_of(way))) for way in new.detours]
    return replace(old, closes_at=closing(new, old), detours=(*own, *found))
