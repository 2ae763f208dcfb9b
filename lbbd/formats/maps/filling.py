"""Filling in an instance's document from its map and its fires."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from lbbd.errors import InputError
from lbbd.formats.documents import MAX_VALUES
from lbbd.formats.faults import collector_paused, refusal
from lbbd.formats.maps.arrival import Probes
from lbbd.formats.maps.detours import NEIGHBOURS, plan_effort
from lbbd.formats.maps.effects import Effects
from lbbd.formats.maps.features import Shapes
from lbbd.formats.maps.files import listing, locate
from lbbd.formats.maps.fires import Burn, read_fire, with_fires
from lbbd.formats.maps.graph import Flags, Floats, Pieces
from lbbd.formats.maps.links import Links
from lbbd.formats.maps.network import Places, read_network
from lbbd.formats.maps.progress import progress
from lbbd.formats.maps.projections import KM_A_DEGREE, box_of, likely_slip, metres_around
from lbbd.formats.maps.settings import MapSettings
from lbbd.formats.maps.ways import Threat, Traffic, rounded_down
from lbbd.formats.text import MAX_BYTES
from lbbd.problem.atlas import NEVER, Fire, pack
from lbbd.problem.consistency import size_faults
from lbbd.problem.instance import CheckedRoads

_BUFFER_METRES, _WIDEST_BUFFER = 100.0, 10_000.0
# Over this distance one projection no longer keeps lengths, and no evacuation reaches so far.
_FURTHEST_KM = 500.0
# Each takes a few numbers while the map is read.
MAX_FIRE_LINKS, MAX_FIRE_PIECES = 20_000_000, 40_000_000
# With more links than this, over all scenarios, closures that only quicker loading could meet are left out.
_MANY_LINKS = 200_000
# What a road and a detour take in a JSON file, apart from the ids.
_ROAD_BYTES, _DETOUR_BYTES, _ROAD_VALUES, _DETOUR_VALUES = 45, 85, 4, 7


def fill(document: dict[str, Any], settings: MapSettings, folder: Path, notes: list[str]) -> set[str]:
    network = settings.text("network.file")
    path = locate(folder, network, "settings, network.file") if network else None
    paired = with_fires(document["scenarios"], settings, folder, notes)
    document["scenarios"] = [scenario for scenario, _ in paired]
    if faults := list(size_faults(document)):
        raise refusal([f"{folder}: {fault.message}" for fault in faults])
    files = list(dict.fromkeys(file for _, file in paired if file))
    places = _places(document)
    effects = Effects(document, places, settings)
    shapes = np.empty(0, dtype=object)
    if path:
        _check_size(len(places.ids) ** 2 * len(files), MAX_FIRE_LINKS, "pairs of places")
        with progress("reading the streets"), collector_paused():
            document["streets"], shapes = read_network(path, places, settings, folder, notes)
        _check_size(len(shapes) * len(files), MAX_FIRE_PIECES, "pieces of street")
    elif files:
        notes.append("fire: without network.file it closes no roads, which errs on the unsafe side")
    buffer_m = _buffer(settings, notes) if files else 0.0
    burns = _read_fires(files, document, places, shapes, buffer_m, settings, folder, notes)
    fires = {file: _fire(burn, places, buffer_m) for file, burn in burns.items()}
    roads = _lay_roads(document, paired, places, shapes, burns, fires, notes) if path else {}
    for scenario, file in paired if files else ():
        if file:
            effects.apply(scenario, fires[file], roads.get(file, CheckedRoads()), burns[file].last)
        else:
            effects.apply(scenario, None, CheckedRoads(), 0.0)
    effects.report(notes)
    return {file.name for file in (path, *files) if file}


def _places(document: Mapping[str, Any]) -> Places:
    records = [place for kind in ("areas", "hospitals", "shelters") for place in document[kind]]
    labels = [place.get("name") or place["id"] for place in records]
    unplaced = [n for n, place in enumerate(records) if place.get("lat") is None or place.get("lon") is None]
    if unplaced or not records:
        missing = listing([labels[n] for n in unplaced]) or "any place"
        raise InputError(f"a map or a fire needs every place's lat and lon; there are none for {missing}")
    degrees = np.array([(place["lon"], place["lat"]) for place in records], dtype=float)
    middle = degrees[np.abs(degrees - np.median(degrees, axis=0)).sum(axis=1).argmin()]
    away = np.hypot(*((degrees - middle) * (np.cos(np.radians(middle[1])), 1)).T) * KM_A_DEGREE
    for number in np.flatnonzero((away > _FURTHEST_KM) | (np.abs(degrees[:, 1]) > 90)):
        slip = likely_slip(box_of(degrees[[number]]), box_of(middle[None], _FURTHEST_KM / 2))
        cure = slip or "check its coordinates, and whether they are swapped"
        raise InputError(f"{labels[number]} lies off the map of the other places; {cure}")
    ids = [str(place["id"]) for place in records]
    return Places(ids, labels, len(document["areas"]), degrees, metres_around(middle))


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"fire: {size:,} fires times {what} are over the limit of {limit:,}; use fewer fires"
        )


def _buffer(settings: MapSettings, notes: list[str]) -> float:
    given = settings.number("fire.buffer_m", "m|metres|meters", 0, _WIDEST_BUFFER)
    if given is None:
        notes.append(f"fire: assumed that a road or a place is lost at {_BUFFER_METRES:g} m (fire.buffer_m)")
    return _BUFFER_METRES if given is None else given


def _read_fires(
    files: Sequence[Path],
    document: Mapping[str, Any],
    places: Places,
    shapes: Shapes,
    buffer_m: float,
    settings: MapSettings,
    folder: Path,
    notes: list[str],
) -> dict[Path, Burn]:
    if not files:
        return {}
    probes, start = (
        Probes(places.metres, shapes, places.projection, buffer_m),
        str(document.get("start") or ""),
    )
    burns = {}
    with progress("reading the fires", len(files)) as advance:
        for file in files:
            burns[file] = read_fire(file, settings, folder, places, probes, start, notes)
            advance()
    harmless = [b.source for b in burns.values() if np.isinf(b.places).all() and np.isinf(b.pieces).all()]
    if len(harmless) == len(files):
        raise InputError(
            f"{listing(harmless, 4)}: the fire misses the map: it comes within {buffer_m:g} m of no "
            "street or place; check the file, fire.crs and fire.buffer_m"
        )
    if harmless:
        notes.append(f"fire: these reach no street or place: {listing(harmless)}")
    return burns


def _fire(burn: Burn, places: Places, buffer_m: float) -> Fire:
    minutes = zip(places.ids, rounded_down(burn.places).tolist(), strict=True)
    reaches = {place: minute for place, minute in minutes if minute < np.inf}
    source = "".join(c if c.isprintable() else "?" for c in burn.source)
    return Fire(source=source, buffer_m=buffer_m, reaches=reaches, fronts=burn.fronts)


def _lay_roads(
    document: dict[str, Any],
    paired: Sequence[tuple[dict[str, Any], Path | None]],
    places: Places,
    shapes: Shapes,
    burns: Mapping[Path, Burn],
    fires: dict[Path, Fire],
    notes: list[str],
) -> dict[Path, CheckedRoads]:
    """Fill in the links, and add to each of `fires` what its roads were worked out from."""
    count, ground = len(places.ids), [kind for kind in document["vehicle_types"] if not kind.get("flies")]
    fastest = max((kind["speed_kmh"] for kind in ground), default=np.inf) or np.inf
    load = min((_least_load(kind, places) for kind in ground), default=0.0)
    load = load if count**2 * len(paired) > _MANY_LINKS else 0.0
    threats = []
    for file, burn in burns.items():
        factor = max(0.001, min(s.get("travel_factor", 1.0) for s, own in paired if own == file))
        lost = np.floor(np.maximum(burn.pieces, 0))
        needed = np.where(np.arange(count) < places.areas, rounded_down(burn.places) - load, np.inf)
        threats.append(Threat(burn.pieces, lost, factor, needed))
        kept = {"burns": pack(np.where(np.isinf(lost), NEVER, lost)), "least_factor": float(factor)}
        kept |= {"fastest_kmh": float(fastest) if ground else None, "least_load_minutes": float(load)}
        fires[file] = fires[file].model_copy(update=kept)
    pieces = Pieces(document["streets"])
    effort = plan_effort(pieces.inward.nodes, count, places.areas, len(threats))
    traffic = Traffic(pieces, shapely.length(shapes), fastest, _retimed(document, places))
    with progress("finding the ways between places", count) as advance:
        links = Links(traffic, places.areas, threats, effort, advance)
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
        _check_storable(paired, places, {file: (len(links.closed(n)[0]), 0) for n, file in enumerate(burns)})
        roads = {file: links.roads(number, places.ids) for number, file in enumerate(burns)}
    sizes = {file: (len(closed), sum(len(road.detours) for road in closed)) for file, closed in roads.items()}
    _check_storable(paired, places, sizes)
    return roads


def _least_load(kind: Mapping[str, Any], places: Places) -> float:
    minutes = kind.get("load_minutes", 0.0)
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
    paired: Sequence[tuple[dict[str, Any], Path | None]],
    places: Places,
    sizes: Mapping[Path, tuple[int, int]],
) -> None:
    """A run keeps its instance as JSON, and must be able to read it back. `sizes` has roads and detours."""
    roads, detours = (sum(sizes[file][n] for _, file in paired if file) for n in (0, 1))
    links, id_bytes = len(places.ids) ** 2, np.mean([len(place.encode()) for place in places.ids])
    size = roads * (_ROAD_BYTES + 2 * id_bytes) + detours * _DETOUR_BYTES + 2 * links * (id_bytes + 12)
    if (
        size > 0.95 * MAX_BYTES
        or roads * _ROAD_VALUES + detours * _DETOUR_VALUES + 2 * links > 0.9 * MAX_VALUES
    ):
        raise InputError(
            f"network: {links:,} links and {roads:,} closures, over {len(paired):,} scenarios, are more than "
            "an instance file may hold; use fewer fires, draws or places, or give the places short ids"
        )
