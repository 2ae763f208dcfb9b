"""A plan on its map: the streets that each move drives. Points are (longitude, latitude).

Everything here reads the instance alone, and works without a map too: a move is then a straight line.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from lbbd.formats.maps.graph import Floats, Ints, Pieces, Tree, lost_minutes
from lbbd.problem.atlas import MICRODEGREES, ClosedStreets, Streets, unpack
from lbbd.problem.fire import Fire
from lbbd.problem.instance import Detour, Instance, Scenario
from lbbd.problem.replay import Replay, ScenarioReplay, Visit

Point = tuple[float, float]

# A driver wants the few roads that make up most of the way.
_MOST_NAMES, _LEAST_SHARE = 5, 0.05
# How far a detour's stated length may be from that of the way found for it: twice its rounding.
_KM_TOLERANCE = 0.001
# Over all the trees that are kept. Each node takes 12 bytes.
_NODES_REMEMBERED = 25_000_000


class Drive(NamedTuple):
    """The move that led to `visit`. Without coordinates for its two places, it has no points."""

    origin: str
    visit: Visit
    points: list[Point]
    minutes: list[float]  # when the vehicle is at each point
    roads: list[str]  # the main ones, in driving order; users' text
    on_streets: bool  # False for a straight line: a flight, or a way that is not on the map
    pieces: tuple[int, ...] = ()  # of street, in driving order, numbered as in a fire's `burns`


class Street(NamedTuple):
    name: str
    rank: int  # 0 motorway, 1 trunk or primary, 2 secondary, 3 tertiary, 4 local, 5 lane, 6 a place's access
    points: list[Point]


class Outline(NamedTuple):
    """What has burnt by `minute`. A ring inside another is a hole, so fill them even-odd."""

    minute: float
    rings: list[list[Point]]


def drives(instance: Instance, replayed: ScenarioReplay) -> list[Drive]:
    """Every move of one scenario, in the order of its visits."""
    scenario = next(s for s in instance.scenarios if s.id == replayed.id)
    return _drives(instance, scenario, replayed)


def routes_geojson(instance: Instance, replay: Replay) -> str:
    """The text of `routes.geojson`: a LineString for each move whose places have coordinates."""
    features = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in _features(instance, replay))
    return f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'


def closures_warning(instance: Instance, model: int) -> str | None:
    if model == 1 and any(scenario.fire and scenario.roads for scenario in instance.scenarios):
        return "Model 1 ignores the roads that the fire closes, so these routes may cross it. Use model=2."
    if model == 1 and any(scenario.closed_streets and scenario.roads for scenario in instance.scenarios):
        return "Model 1 ignores the streets that are closed, so these routes may use them. Use model=2."
    return None


def street_lines(instance: Instance, most_points: int = 60_000) -> list[Street]:
    """The streets to draw. If they have more than `most_points`, the greater and then the nearer are kept."""
    if instance.streets is None:
        return []
    pieces = _pieces(instance.streets)
    starts = pieces.points[pieces.first_point[:-1]]
    middle = np.median(starts[pieces.start < len(instance.streets.places)], axis=0)
    order = np.lexsort((np.abs(starts - middle).max(axis=1), pieces.rank))
    kept = np.sort(order[np.cumsum(np.diff(pieces.first_point)[order]) <= most_points])
    streets: list[Street] = []
    for piece in kept.tolist():
        name, rank = instance.streets.names[pieces.name[piece]], int(pieces.rank[piece])
        points = _points(pieces.line(piece))
        if streets and (streets[-1].name, streets[-1].rank, streets[-1].points[-1]) == (
            name,
            rank,
            points[0],
        ):
            streets[-1].points.extend(points[1:])
        else:
            streets.append(Street(name, rank, points))
    return streets


def fire_outlines(scenario: Scenario) -> list[Outline]:
    """The fire's advance, earliest first. `scenario.fire.reaches` says when it reaches each place."""
    outlines = []
    for front in scenario.fire.fronts if scenario.fire else ():
        points = np.column_stack((unpack(front.lon), unpack(front.lat))) / MICRODEGREES
        rings = np.split(points, np.cumsum(unpack(front.points)))[:-1]
        outlines.append(Outline(front.minute, [_points(ring) for ring in rings]))
    return outlines


def _features(instance: Instance, replay: Replay) -> Iterator[dict[str, object]]:
    scenarios = {scenario.id: scenario for scenario in instance.scenarios}
    for replayed in replay.scenarios:
        for drive in _drives(instance, scenarios[replayed.id], replayed):
            if not drive.points:
                continue
            visit = drive.visit
            properties = {
                "scenario": replayed.id,
                "vehicle": visit.vehicle,
                "type": visit.type,
                "from": drive.origin,
                "to": visit.at,
                "leave": round(drive.minutes[0], 4),
                "arrive": round(visit.arrive, 4),
                "km": visit.km,
                "detour": visit.detour,
                "roads": "; ".join(drive.roads),
                "on_streets": drive.on_streets,
            }
            geometry = {"type": "LineString", "coordinates": drive.points}
            yield {"type": "Feature", "properties": properties, "geometry": geometry}


def _drives(instance: Instance, scenario: Scenario, replayed: ScenarioReplay) -> list[Drive]:
    streets, flying = instance.streets, {vehicle.id for vehicle in instance.vehicle_types if vehicle.flies}
    spots = {p.id: (p.lon, p.lat) for p in instance.places if p.lon is not None and p.lat is not None}
    detoured = any(visit.detour for visit in replayed.visits)
    detours = {(r.origin, r.to): r.detours for r in scenario.roads if r.detours} if detoured else {}
    found = []
    for previous, visit in pairwise(replayed.visits):
        if not visit.stop:
            continue
        way = None
        if streets and visit.type not in flying:
            detour = detours[previous.at, visit.at][visit.detour - 1] if visit.detour else None
            way = _way(streets, previous.at, visit.at, detour, scenario.closed_streets or scenario.fire)
        if streets and way is not None:
            found.append(_along(streets, way, previous, visit))
        elif previous.at in spots and visit.at in spots:
            ends = [spots[previous.at], spots[visit.at]]
            found.append(Drive(previous.at, visit, ends, [previous.leave, visit.arrive], [], False))
        else:
            found.append(Drive(previous.at, visit, [], [], [], False))
    return found


@lru_cache(maxsize=2)
def _pieces(streets: Streets) -> Pieces:
    return Pieces(streets)


@lru_cache(maxsize=1)
def _searcher(streets: Streets) -> Callable[[int, bool, int], Tree]:
    """From a place, a direction and the types that must fit to its tree, which many moves share."""
    pieces = _pieces(streets)

    @lru_cache(maxsize=_NODES_REMEMBERED // pieces.graph(False).nodes)
    def search(place: int, outward: bool, users: int) -> Tree:
        graph = pieces.graph(outward, users)
        return graph.search(graph.root(place))

    return search


def _way(
    streets: Streets, origin: str, to: str, detour: Detour | None, fire: Fire | ClosedStreets | None
) -> Ints | None:
    """The legs in driving order, or None if the way is not on the map."""
    if origin == to or origin not in streets.places or to not in streets.places:
        return None
    pieces, outward = _pieces(streets), detour is not None and detour.leaving is not None
    start, end = streets.places.index(origin), streets.places.index(to)
    (near, far), users = (start, end) if outward else (end, start), int(pieces.users(start, end))
    graph, tree = pieces.graph(outward, users), _searcher(streets)(near, outward, users)
    if detour is not None:
        minute = detour.leaving if outward else detour.arriving
        if minute is None or fire is None or fire.burns is None:
            return None
        if len(lost := lost_minutes(fire.burns)) != len(pieces.km):
            return None
        tree = graph.search(tree.root, graph.last_minutes(tree, lost, fire.least_factor or 1.0) <= minute)
    if not np.isfinite(tree.weight[far]):
        return None
    way = graph.leg[graph.trace(tree, np.array([far])).arcs]
    if detour is not None and abs(pieces.km[way // 2].sum() - detour.km) > _KM_TOLERANCE:
        return None
    return way[::-1] if outward else way


def _along(streets: Streets, legs: Ints, previous: Visit, visit: Visit) -> Drive:
    """The move's minutes are shared among its legs in proportion to their own."""
    pieces, way = _pieces(streets), legs // 2
    lines = [pieces.line(leg // 2)[:: -1 if leg % 2 else 1] for leg in legs.tolist()]
    points = np.concatenate([lines[0][:1], *(line[1:] for line in lines)])
    # A hair is added so that a piece of no length, or a way of no minutes, can still be divided.
    steps = np.hypot(*(np.diff(points, axis=0) * (np.cos(np.radians(points[0, 1])), 1)).T) + 1e-12
    owner = np.repeat(np.arange(len(way)), np.diff(pieces.first_point)[way] - 1)
    elapsed = np.cumsum(steps / np.bincount(owner, steps)[owner] * (pieces.minutes[legs][owner] + 1e-12))
    minutes = previous.leave + np.append(0, elapsed / elapsed[-1]) * (visit.arrive - previous.leave)
    roads = _main_roads(streets, way)
    return Drive(previous.at, visit, _points(points), minutes.tolist(), roads, True, tuple(way.tolist()))


def _main_roads(streets: Streets, way: Ints) -> list[str]:
    pieces = _pieces(streets)
    names = [streets.names[number] for number in pieces.name[way]]
    lengths: defaultdict[str, float] = defaultdict(float)
    for name, km in zip(names, pieces.km[way].tolist(), strict=True):
        lengths[name] += km
    least = _LEAST_SHARE * sum(lengths.values())
    longest = sorted((n for n in lengths if n and lengths[n] >= least), key=lambda n: -lengths[n])
    return [name for name, _ in groupby(name for name in names if name in longest[:_MOST_NAMES])]


def _points(line: Floats) -> list[Point]:
    return [(lon, lat) for lon, lat in line.tolist()]
