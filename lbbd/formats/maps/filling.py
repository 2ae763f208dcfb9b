"""Filling in an instance's document from its map and its fires."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lbbd.errors import InputError
from lbbd.formats.faults import collector_paused, refusal
from lbbd.formats.maps.arrival import Probes
from lbbd.formats.maps.effects import Effects, only_threatened, threat_metres
from lbbd.formats.maps.features import Shapes
from lbbd.formats.maps.files import listing, locate
from lbbd.formats.maps.fires import Burn, read_fire, with_fires
from lbbd.formats.maps.graph import Floats
from lbbd.formats.maps.laying import MAX_FIRE_LINKS, MAX_FIRE_PIECES, lay_roads
from lbbd.formats.maps.network import Places, read_network
from lbbd.formats.maps.progress import progress
from lbbd.formats.maps.projections import DEGREES, KM_A_DEGREE, box_of, convert, likely_slip, metres_around
from lbbd.formats.maps.settings import MapSettings
from lbbd.formats.maps.ways import rounded_down
from lbbd.problem.consistency import size_faults
from lbbd.problem.fire import Fire

_BUFFER_METRES, _WIDEST_BUFFER = 100.0, 10_000.0
# Over this distance one projection no longer keeps lengths, and no evacuation reaches so far.
_FURTHEST_KM = 500.0


def newer_fire(
    document: dict[str, Any], lines: Sequence[Floats], settings: MapSettings, folder: Path, notes: list[str]
) -> Floats:
    """Apply `fire.file` to a document's one scenario. Returns when it takes the `lines`, given in degrees."""
    path = locate(folder, settings.text("fire.file"), "fire")
    if path.is_dir():
        raise InputError(f"fire: {path} is a folder; name the one forecast to go by")
    places, buffer_m = _places(document), _buffer(settings, notes)
    points = convert(np.concatenate([np.zeros((0, 2)), *lines]), DEGREES, places.projection)
    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    shapes = np.asarray(shapely.linestrings(points, indices=owners)) if lines else np.empty(0, dtype=object)
    start, effects = document.get("start") or "", Effects(document, places, settings)
    burn = _read_fires([path], start, places, shapes, buffer_m, settings, folder, notes)[path]
    effects.apply(document["scenarios"][0], _fire(burn, places, buffer_m), burn)
    effects.report(notes)
    return burn.pieces


def fill(
    document: dict[str, Any], settings: MapSettings, folder: Path, notes: list[str], zone: str
) -> set[str]:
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
            streets = read_network(path, places, settings, folder, notes)
        shapes = streets.shapes
        _check_size(len(shapes) * len(files), MAX_FIRE_PIECES, "pieces of street")
    elif files:
        notes.append("fire: without network.file it closes no roads, which errs on the unsafe side")
    buffer_m = _buffer(settings, notes) if files else 0.0
    # A zone in letters, such as PDT, is local time.
    start = f"{document.get('start') or ''} {zone if zone == 'utc' or not zone.isalpha() else ''}".strip()
    burns = _read_fires(files, start, places, shapes, buffer_m, settings, folder, notes)
    fires = {file: _fire(burn, places, buffer_m) for file, burn in burns.items()}
    if path:
        lay_roads(document, paired, places, streets, burns, fires, notes)
    for scenario, file in paired if files else ():
        if file:
            effects.apply(scenario, fires[file], burns[file])
        else:
            effects.apply(scenario, None, None)
    if not files and settings.text("fire.evacuate"):
        notes.append("settings: fire.evacuate has no effect without a fire, so every area is evacuated")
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
    start: str,
    places: Places,
    shapes: Shapes,
    buffer_m: float,
    settings: MapSettings,
    folder: Path,
    notes: list[str],
) -> dict[Path, Burn]:
    if not files:
        return {}
    threat_m = threat_metres(settings)
    probes = Probes(places.metres, shapes, places.projection, buffer_m, threat_m)
    burns = {}
    with progress("reading the fires", len(files)) as advance:
        for file in files:
            burns[file] = read_fire(file, settings, folder, places, probes, start, notes)
            advance()
    harmless = [b.source for b in burns.values() if np.isinf(b.places).all() and np.isinf(b.pieces).all()]
    threatens = any((burn.away[: places.areas] <= threat_m).any() for burn in burns.values())
    if len(harmless) == len(files) and not (threatens and only_threatened(settings)):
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
