"""Changing the streets that an instance keeps, with no need of the map's files or libraries."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lbbd.errors import InputError
from lbbd.formats.maps.classes import ACCESS, MOTORWAY
from lbbd.formats.maps.graph import Floats, Ints, Pieces, lost_minutes, packed_minutes
from lbbd.formats.maps.names import Closure, plain_name
from lbbd.formats.maps.sections import no_such_street, section_at, sections
from lbbd.problem.atlas import MICRODEGREES, NEVER, ClosedStreets, Streets, pack, unpack
from lbbd.problem.instance import Instance, Scenario, VehicleType
from lbbd.problem.sizes import fits_within, size_of
from lbbd.replanning.spots import Spot, sooner, with_spots

# What closing times were worked out for.
LIMITS = ("fastest_kmh", "least_factor", "least_load_minutes")
METRES_A_DEGREE = 111_195.0
# The way from a spot to its street, as from any place: a yard if short, and else a road that the map lacks.
_FAR_METRES, _OFF_THE_MAP_METRES = 250.0, 10_000.0
_YARD_KMH, _UNMAPPED_KMH, _UNMAPPED_WINDING = 15.0, 30.0, 1.3


class StreetMap:
    """An instance of one scenario. Its `roads` are out of date once this has changed."""

    def __init__(self, instance: Instance) -> None:
        assert instance.streets is not None
        self.instance, self.streets, self.pieces = instance, instance.streets, Pieces(instance.streets)
        scenario, never = instance.scenarios[0], np.full(len(self.pieces.km), np.inf)
        self.burns = lost_minutes(scenario.fire.burns) if scenario.fire and scenario.fire.burns else never
        self.lost = lost_minutes(scenario.closed_streets.burns) if scenario.closed_streets else self.burns

    @property
    def closures(self) -> Floats:
        """When the planner closes each piece. Those that the fire takes first are not known."""
        return np.where(self.lost < self.burns, self.lost, np.inf)

    def with_closures(self, closures: Floats, burns: Floats | None = None) -> Instance:
        scenario, burns = self.instance.scenarios[0], self.burns if burns is None else burns
        return self.instance.model_copy(update={"scenarios": (_losing(scenario, burns, closures),)})

    def pieces_of(self, closure: Closure) -> Ints:
        """Raises InputError if the map has no such street."""
        found = np.flatnonzero(self.pieces.rank != ACCESS)
        try:
            if closure.street:
                wanted = plain_name(closure.street)
                named = [
                    n for n, name in enumerate(self.streets.names) if name and plain_name(name) == wanted
                ]
                if not len(found := found[np.isin(self.pieces.name[found], named)]):
                    raise no_such_street(closure.street, self.streets.names)
            if closure.point is None:
                return found
            section = sections(self.pieces, np.arange(len(self.pieces.km)))
            return section_at(closure, found, self._metres_to(closure.point)[found], section)[1]
        except ValueError as error:
            raise InputError(f"{closure.where}: {error}") from None

    def _offsets(self, point: tuple[float, float], points: Floats) -> Floats:
        return (points - point) * METRES_A_DEGREE * np.array([np.cos(np.radians(point[1])), 1.0])

    def _metres_to(self, point: tuple[float, float]) -> Floats:
        """[piece]"""
        offsets, firsts = self._offsets(point, self.pieces.points), self.pieces.first_point
        steps = np.diff(offsets, axis=0, append=offsets[-1:])
        steps[firsts[1:] - 1] = 0
        along = (-(offsets * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-12)).clip(0, 1)
        return np.minimum.reduceat(np.hypot(*(offsets + along[:, None] * steps).T), firsts[:-1])

    @cached_property
    def positions(self) -> Floats:
        """[node]: longitude and latitude."""
        pieces = self.pieces
        positions = np.zeros((max(pieces.start.max(), pieces.end.max()) + 1, 2))
        positions[pieces.start] = pieces.points[pieces.first_point[:-1]]
        positions[pieces.end] = pieces.points[pieces.first_point[1:] - 1]
        return positions

    def with_spots(self, spots: Sequence[Spot], notes: list[str]) -> Instance:
        """Each joins the streets at a node, by a piece of its own."""
        if not spots:
            return self.instance
        first = len(self.streets.places)
        nodes = np.array([self._node_near(s) if s.node is None else first + s.node for s in spots])
        touching = [(self.pieces.start == node) | (self.pieces.end == node) for node in nodes]
        # Its own piece lasts as long as any way on does, but its people must be out before the first burns.
        burns, lost = (
            np.append(minutes, [minutes[t].max() for t in touching]) for minutes in (self.burns, self.lost)
        )
        reached = [float(self.burns[t].min()) for t in touching]
        streets = self._joined(spots, nodes, touching, notes)
        spots = [
            replace(spot, deadline=sooner(spot.deadline, minute if minute < np.inf else None), anchors=())
            for spot, minute in zip(spots, reached, strict=True)
        ]
        instance = with_spots(self.instance.model_copy(update={"streets": streets}), spots, notes)
        scenario = _losing(instance.scenarios[0], burns, np.where(lost < burns, lost, np.inf))
        if scenario.fire:
            reaches = {
                s.place.id: minute for s, minute in zip(spots, reached, strict=True) if minute < np.inf
            }
            fire = scenario.fire.model_copy(update={"reaches": scenario.fire.reaches | reaches})
            scenario = scenario.model_copy(update={"fire": fire})
        if (forecast := scenario.forecast) and forecast.previous_burns:
            previous = pack(np.append(unpack(forecast.previous_burns), [NEVER] * len(spots)))
            scenario = scenario.model_copy(
                update={"forecast": forecast.model_copy(update={"previous_burns": previous})}
            )
        types = tuple(
            _barred(vehicle, streets, len(self.instance.areas), spots) for vehicle in instance.vehicle_types
        )
        return instance.model_copy(update={"scenarios": (scenario,), "vehicle_types": types})

    def _node_near(self, spot: Spot) -> int:
        """Of those from which most of the map can be reached. No door opens onto a motorway."""
        pieces, point = self.pieces, (spot.place.lon or 0.0, spot.place.lat or 0.0)
        tails = np.append(pieces.start, pieces.end[pieces.two_way])
        heads, count = np.append(pieces.end, pieces.start[pieces.two_way]), len(self.positions)
        part = connected_components(
            coo_array((np.ones(len(tails)), (tails, heads)), (count, count)), connection="strong"
        )[1]
        streets = (pieces.rank != ACCESS) & ((pieces.rank != MOTORWAY) | (not spot.has_door))
        nodes = np.unique(np.append(pieces.start[streets], pieces.end[streets]))
        nodes = nodes[part[nodes] == np.bincount(part).argmax()]
        metres = np.hypot(*self._offsets(point, self.positions[nodes]).T)
        if metres.min(initial=np.inf) > _OFF_THE_MAP_METRES:
            raise InputError(
                f"{spot.where}: lies off the map; check lat and lon, and whether they are swapped"
            )
        return int(nodes[metres.argmin()])

    def _joined(
        self, spots: Sequence[Spot], nodes: Ints, touching: Sequence[Any], notes: list[str]
    ) -> Streets:
        streets, areas, count = self.streets, len(self.instance.areas), len(spots)
        own = np.array([(spot.place.lon, spot.place.lat) for spot in spots], dtype=float)
        metres = np.array(
            [np.hypot(*self._offsets(tuple(a), b)) for a, b in zip(own, self.positions[nodes], strict=True)]
        )
        far = metres > _FAR_METRES
        for spot in (spot for spot, is_far in zip(spots, far, strict=True) if is_far):
            notes.append(
                f"news: {spot.place.id} is far from any road; assumed one to the nearest, which may not exist"
            )
        metres = metres * np.where(far, _UNMAPPED_WINDING, 1)
        times = np.rint(metres / np.where(far, _UNMAPPED_KMH, _YARD_KMH) * 3600)
        lon, lat = np.rint(np.stack((own, self.positions[nodes]), axis=1).reshape(-1, 2) * MICRODEGREES).T
        names = streets.names + ("",) * ("" not in streets.names)
        more = {
            "start": areas + np.arange(count), "end": nodes + count, "two_way": np.ones(count),
            "centimetres": np.rint(metres * 100), "milliseconds": times, "milliseconds_back": times,
            "name": np.full(count, names.index("")), "rank": np.full(count, ACCESS),
            "points": np.full(count, 2), "lon": lon, "lat": lat,
        }  # fmt: skip
        columns = {name: unpack(text) for name in more if (text := getattr(streets, name))}
        for name in ("start", "end"):
            columns[name] += count * (columns[name] >= areas)
        changes: dict[str, Any] = {
            name: pack(np.append(column, more[name])) for name, column in columns.items()
        }
        changes["names"] = names
        changes["places"] = (*streets.places[:areas], *(s.place.id for s in spots), *streets.places[areas:])
        if fit := streets.fit:
            # It suits the types that fit some street there, and that can get to any place at all.
            unfit, anywhere = unpack(fit.unfit), np.bitwise_or.reduce(unpack(fit.leaves))
            suits = [
                anywhere & ~np.bitwise_and.reduce(unfit[t & (self.pieces.rank != ACCESS)]) for t in touching
            ]
            bits = {
                name: pack(np.insert(unpack(getattr(fit, name)), areas, suits))
                for name in ("enters", "leaves")
            }
            changes["fit"] = fit.model_copy(update=bits | {"unfit": pack(np.append(unfit, [0] * count))})
        return streets.model_copy(update=changes)


def _barred(vehicle: VehicleType, streets: Streets, first: int, spots: Sequence[Spot]) -> VehicleType:
    """From the spots whose streets suit none of the sizes that it fits within."""
    if streets.fit is None or vehicle.flies:
        return vehicle
    enters, size = unpack(streets.fit.enters), size_of(dict(vehicle))
    visited = np.array([place not in vehicle.cannot_visit for place in streets.places])
    visited[first : first + len(spots)] = False
    options = [
        [spot.place.id for number, spot in enumerate(spots) if not enters[first + number] >> bit & 1]
        for bit, largest in enumerate(streets.fit.largest)
        if fits_within(size, largest) and (enters[visited] >> bit & 1).all()
    ]
    barred = min(options, key=len, default=[])
    return vehicle.model_copy(update={"cannot_visit": (*vehicle.cannot_visit, *barred)})


def _losing(scenario: Scenario, burns: Floats, closures: Floats) -> Scenario:
    fire, old = scenario.fire, scenario.closed_streets or scenario.fire
    fire = fire and fire.model_copy(update={"burns": packed_minutes(burns)})
    closed = None
    if (closures < burns).any():
        limits = {name: getattr(old, name) for name in LIMITS} if old else {}
        closed = ClosedStreets(burns=packed_minutes(np.minimum(burns, closures)), **limits)
    return scenario.model_copy(update={"fire": fire, "closed_streets": closed})
