"""The links between places, and the roads that each scenario loses."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from lbbd.errors import InputError
from lbbd.formats.documents import MAX_VALUES
from lbbd.formats.faults import collector_paused
from lbbd.formats.maps.closures import Closures
from lbbd.formats.maps.detours import NEIGHBOURS, plan_effort
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.fires import Burn
from lbbd.formats.maps.fitting import Fleet
from lbbd.formats.maps.graph import Flags, Floats, Pieces, packed_minutes
from lbbd.formats.maps.links import Links
from lbbd.formats.maps.names import CLOSURES
from lbbd.formats.maps.network import Network, Places
from lbbd.formats.maps.progress import progress
from lbbd.formats.maps.ways import Threat, Traffic, rounded_down
from lbbd.formats.text import MAX_BYTES
from lbbd.problem.atlas import ClosedStreets
from lbbd.problem.fire import Fire
from lbbd.problem.instance import CheckedRoads, Road

# With more links than this, over all scenarios, closures that only quicker loading could meet are left out.
_MANY_LINKS = 200_000
# Each takes a few numbers while the map is read.
MAX_FIRE_LINKS, MAX_FIRE_PIECES = 20_000_000, 40_000_000
# What a road and a detour take in a JSON file, apart from the ids.
_ROAD_BYTES, _DETOUR_BYTES, _ROAD_VALUES, _DETOUR_VALUES = 45, 85, 4, 7


def lay_roads(
    document: dict[str, Any],
    paired: Sequence[tuple[dict[str, Any], Path | None]],
    places: Places,
    network: Network,
    burns: Mapping[Path, Burn],
    fires: dict[Path, Fire],
    notes: list[str],
) -> None:
    """Fill in the streets, the links and each scenario's roads. Add to `fires` what those rest on."""
    count = len(places.ids)
    ground = [vehicle for vehicle in document["vehicle_types"] if not vehicle.get("flies")]
    fastest = max((vehicle["speed_kmh"] for vehicle in ground), default=np.inf) or np.inf
    load = min((_least_load(vehicle, places) for vehicle in ground), default=0.0)
    load = load if count**2 * len(paired) > _MANY_LINKS else 0.0
    fleet = Fleet(document, network, places) if np.isfinite(network.limits).any() else None
    document["streets"] = network.streets.model_copy(update={"fit": fleet and fleet.fit(notes)})
    pieces = Pieces(document["streets"])
    # Scenarios with the same fire and the same closed streets lose the same roads.
    losses = [(file, tuple(scenario.pop(CLOSURES, ()))) for scenario, file in paired]
    numbers = {loss: n for n, loss in enumerate(dict.fromkeys(loss for loss in losses if any(loss)))}
    if len(numbers) > min(MAX_FIRE_LINKS / count**2, MAX_FIRE_PIECES / len(pieces.km)):
        raise InputError(
            f"roads: {len(numbers):,} different sets of closed streets and fires are too many for this "
            "map; use fewer draws or fires, or times in place of ranges"
        )
    closures = Closures(network, pieces, places, notes)
    closures.find([closure for _, closed in numbers for closure in closed])
    limits = {"fastest_kmh": float(fastest) if ground else None, "least_load_minutes": float(load)}
    threats, closed_streets = [], []
    for file, closed in numbers:
        factor = max(0.001, min(s.get("travel_factor", 1.0) for s, own in paired if own == file))
        kept: dict[str, Any] = limits | {"least_factor": float(factor)}
        minutes, needed = closures.minutes(closed), np.full(count, np.inf)
        if file:
            minutes = np.minimum(minutes, burns[file].pieces) if closed else burns[file].pieces
            needed[: places.areas] = rounded_down(burns[file].places[: places.areas]) - load
            fires[file] = fires[file].model_copy(update=kept | {"burns": packed_minutes(burns[file].pieces)})
        threats.append(Threat(minutes, np.floor(np.maximum(minutes, 0)), factor, needed))
        closed_streets.append(ClosedStreets(burns=packed_minutes(minutes), **kept) if closed else None)
    effort = plan_effort(pieces.graph(False).nodes, count, places.areas, len(threats))
    traffic = Traffic(pieces, shapely.length(network.shapes), fastest, _retimed(document, places))
    with progress("finding the ways between places", count) as advance:
        links = Links(traffic, places.areas, threats, effort, advance)
    if fleet:
        fleet.note_costs(pieces, links.minutes, notes)
    _note_cut_off(places, links.km, notes)
    if threats and not effort.every_link:
        notes.append(
            f"network: at this size, an area has detours to and from each hospital and shelter, but only "
            f"from its {NEIGHBOURS} nearest areas"
        )
    if threats and document.get("road_rule") == "paper":
        notes.append(
            "fire: road_rule paper lets a vehicle set out on a road that burns ahead of it; use safe"
        )
    with collector_paused():
        for name, table in (("road_km", links.km), ("road_minutes", links.minutes)):
            document[name] = _table(table, places.ids, document.get(name) or {})
        uses = [numbers[loss] for loss in losses if loss in numbers]
        _check_storable(len(paired), places, uses, [(len(links.closed(n)[0]), 0) for n in numbers.values()])
        roads = [links.roads(number, places.ids) for number in numbers.values()]
    sizes = [(len(closed), sum(len(road.detours) for road in closed)) for closed in roads]
    _check_storable(len(paired), places, uses, sizes)
    for (scenario, _), loss in zip(paired, losses, strict=True):
        if loss in numbers:
            own, lost = scenario.get("roads"), roads[numbers[loss]]
            scenario["roads"] = _with_own_roads(lost, own) if own else lost
            scenario["closed_streets"] = closed_streets[numbers[loss]]


def _least_load(vehicle: Mapping[str, Any], places: Places) -> float:
    minutes = vehicle.get("load_minutes", 0.0)
    if isinstance(minutes, dict):
        return min((minutes.get(area, 0.0) for area in places.ids[: places.areas]), default=0.0)
    return float(minutes)


def _retimed(document: Mapping[str, Any], places: Places) -> Flags:
    number = {place: n for n, place in enumerate(places.ids)}
    tables = [document.get(name) or {} for name in ("road_km", "road_minutes")]
    pairs = [(origin, to) for table in tables for origin, row in table.items() for to in row]
    roads = (road for scenario in document["scenarios"] for road in scenario.get("roads") or ())
    pairs += [(r["from"], r["to"]) for r in roads if r.get("km") is not None or r.get("minutes") is not None]
    retimed = np.zeros((len(number), len(number)), dtype=bool)
    for origin, to in pairs:
        if origin in number and to in number:
            retimed[number[origin], number[to]] = True
    return retimed


def _table(
    values: Floats, ids: Sequence[str], own: Mapping[str, Mapping[str, float]]
) -> dict[str, dict[str, float]]:
    distinct, position = np.unique(values, return_inverse=True)
    shared, names = distinct.astype(object)[position.reshape(values.shape)], np.array(ids, dtype=object)
    return {
        origin: dict(zip(names[linked], row[linked], strict=True)) | dict(own.get(origin, {}))
        for origin, row, linked in zip(ids, shared, np.isfinite(values), strict=True)
    }


def _note_cut_off(places: Places, km: Floats, notes: list[str]) -> None:
    linked = np.isfinite(km)
    part = connected_components(linked, connection="strong")[1]
    main = part == np.bincount(part).argmax()
    enters, leaves = linked[main].any(axis=0), linked[:, main].any(axis=1)
    for cut_off, how in (
        (~enters & ~leaves, "no road leads to or from"),
        (~enters & leaves, "one-way streets lead only away from"),
        (enters & ~leaves, "one-way streets lead only to"),
    ):
        if names := [places.labels[number] for number in np.flatnonzero(cut_off & ~main)]:
            notes.append(
                f"network: cut off from the other places: {how} {listing(names, 40)}; check the map there"
            )


def _check_storable(
    scenarios: int, places: Places, uses: Sequence[int], sizes: Sequence[tuple[int, int]]
) -> None:
    """A run keeps its instance as JSON, and must be able to read it back. `sizes` has roads and detours."""
    roads, detours = (sum(sizes[used][n] for used in uses) for n in (0, 1))
    links, id_bytes = len(places.ids) ** 2, np.mean([len(place.encode()) for place in places.ids])
    size = roads * (_ROAD_BYTES + 2 * id_bytes) + detours * _DETOUR_BYTES + 2 * links * (id_bytes + 12)
    if (
        size > 0.95 * MAX_BYTES
        or roads * _ROAD_VALUES + detours * _DETOUR_VALUES + 2 * links > 0.9 * MAX_VALUES
    ):
        raise InputError(
            f"network: {links:,} links and {roads:,} closures, over {scenarios:,} scenarios, are more than "
            "an instance file may hold; use fewer fires, draws or places, or give the places short ids"
        )


def _with_own_roads(closed: CheckedRoads, own: list[dict[str, Any]]) -> list[Road | dict[str, Any]]:
    """The user's come first, so that a fault in one keeps its number."""
    by_ends = {(road.origin, road.to): road for road in closed}
    merged = [_merged(road, by_ends.pop((road["from"], road["to"]), None)) for road in own]
    return [*merged, *by_ends.values()]


def _merged(own: Mapping[str, Any], burnt: Road | None) -> dict[str, Any]:
    """A user who closes a link means every way that the map has for it."""
    if burnt is None:
        return dict(own)

    def sooner(minute: float | None) -> float | None:
        return min((m for m in (minute, own.get("closes_at")) if m is not None), default=None)

    detours = [asdict(detour) | {"closes_at": sooner(detour.closes_at)} for detour in burnt.detours]
    closes_at = sooner(burnt.closes_at)
    useful = [detour for detour in detours if detour["closes_at"] != closes_at]
    return dict(own) | {"closes_at": closes_at, "detours": [*(own.get("detours") or ()), *useful]}
