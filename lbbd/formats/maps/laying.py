"""The links between places, and the roads that each scenario loses."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from lbbd.errors import InputError
from lbbd.formats.documents import MAX_VALUES
from lbbd.formats.faults import collector_paused
from lbbd.formats.maps.detours import NEIGHBOURS, plan_effort
from lbbd.formats.maps.features import Shapes
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.fires import Burn
from lbbd.formats.maps.graph import Flags, Floats, Pieces
from lbbd.formats.maps.links import Links
from lbbd.formats.maps.network import Places
from lbbd.formats.maps.progress import progress
from lbbd.formats.maps.ways import Threat, Traffic, rounded_down
from lbbd.formats.text import MAX_BYTES
from lbbd.problem.atlas import NEVER, pack
from lbbd.problem.fire import Fire
from lbbd.problem.instance import CheckedRoads

# With more links than this, over all scenarios, closures that only quicker loading could meet are left out.
_MANY_LINKS = 200_000
# What a road and a detour take in a JSON file, apart from the ids.
_ROAD_BYTES, _DETOUR_BYTES, _ROAD_VALUES, _DETOUR_VALUES = 45, 85, 4, 7


def lay_roads(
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
