"""Which fire each scenario has, and when it reaches each place and piece of street."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lbbd.errors import InputError
from lbbd.formats.maps import perimeters, rasters
from lbbd.formats.maps.arrival import Arrival, Probes, earliest, fronts, metres_away
from lbbd.formats.maps.files import Source, choose, listing, locate
from lbbd.formats.maps.graph import Floats
from lbbd.formats.maps.network import Places
from lbbd.formats.maps.settings import FIRE_FILE, MapSettings, key
from lbbd.formats.maps.ways import rounded_down
from lbbd.problem.atlas import NEVER, pack
from lbbd.problem.fire import Forecast, Front

SUFFIXES = (*rasters.SUFFIXES, *perimeters.SUFFIXES)
# Beside their arrival times, FARSITE, FlamMap and ELMFIRE write these.
_ARRIVAL_TIMES = re.compile("arrival|toa(?![a-z])", re.IGNORECASE)
_OTHER_OUTPUT = re.compile(
    "flame|intensity|spread|crown|heat|perimeter|spot|ignitions?$|stats|timings|(?<![a-z])(flin|vs|ros|hpua)(?![a-z])",
    re.IGNORECASE,
)


class Burn(NamedTuple):
    """One fire on the map. Times are minutes from the start, and infinite for never."""

    source: str
    places: Floats
    pieces: Floats
    fronts: tuple[Front, ...]
    forecast: Forecast
    away: Floats  # [place]: the metres within which it ever comes; 0 where it takes the place


def with_fires(
    scenarios: Sequence[dict[str, Any]], settings: MapSettings, folder: Path, notes: list[str]
) -> list[tuple[dict[str, Any], Path | None]]:
    """Each scenario with its fire. One whose fire is a folder is repeated for each fire there."""
    found: dict[str, dict[str, Path]] = {}
    paired: list[tuple[dict[str, Any], Path | None]] = []
    for scenario in scenarios:
        own = scenario.pop(FIRE_FILE, None)
        text = own or settings.text("fire.file")
        if not text or key(text) in ("none", "nofire"):
            paired.append((scenario, None))
            continue
        if text not in found:
            path = locate(folder, text, f"scenario {scenario['id']}, fire" if own else "settings, fire.file")
            found[text] = _folder_of_fires(path, notes) if path.is_dir() else {"": path}
        for name, path in found[text].items():
            label = name if len(scenarios) == 1 and name else "-".join(filter(None, (scenario["id"], name)))
            share = scenario["probability"] / len(found[text])
            paired.append((scenario | {"id": label, "probability": share}, path))
    return paired


def _folder_of_fires(path: Path, notes: list[str]) -> dict[str, Path]:
    files = [file for file in path.rglob("*") if file.is_file()]
    visible = [f for f in files if not any(part.startswith((".", "~")) for part in f.relative_to(path).parts)]
    sources = [source for source in map(Source, visible) if source.suffix in (*SUFFIXES, ".zip", ".kmz")]
    sources.sort(key=lambda source: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(source)))
    if not (fires := _arrival_times(sources)):
        raise InputError(f"{path}: holds no fires; they are files ending in {', '.join(SUFFIXES)} or .zip")
    if others := [source.name for source in sources if source not in fires]:
        notes.append(f"{path}: not read, since they are not arrival times: {listing(others, 6)}")
    notes.append(f"{path}: assumed that its {len(fires):,} fires are equally likely")
    names = ["-".join((*fire.path.relative_to(path).parent.parts, fire.stem)) for fire in fires]
    uses = Counter(names)
    return {
        name if uses[name] == 1 else fire.path.relative_to(path).as_posix(): fire.path
        for name, fire in zip(names, fires, strict=True)
    }


def _arrival_times(sources: list[Source]) -> list[Source]:
    if not any(_ARRIVAL_TIMES.search(source.stem) for source in sources):
        return sources
    return [s for s in sources if _ARRIVAL_TIMES.search(s.stem) or not _OTHER_OUTPUT.search(s.stem)]


def read_fire(
    path: Path,
    settings: MapSettings,
    folder: Path,
    places: Places,
    probes: Probes,
    start: str,
    notes: list[str],
) -> Burn:
    source = choose(path, SUFFIXES, settings.text("fire.layer"), "fire", _arrival_times)
    count = len(places.ids)
    if source.suffix in rasters.SUFFIXES:
        arrival = rasters.read_raster(source, settings, folder, probes, notes)
        covered = arrival.covers(probes.points_in(arrival.crs)[: places.areas])
        if outside := [places.labels[number] for number in np.flatnonzero(~covered)]:
            notes.append(f"fire: the raster does not cover {listing(outside)}, so the fire there is unknown")
    else:
        arrival = perimeters.read_perimeters(source, settings, folder, probes, start, notes)
    arrival = _timed(arrival, settings, notes)
    minutes, areas = earliest(arrival, probes), places.ids[: places.areas]
    reached = np.isfinite(minutes[: places.areas])
    until = minutes[: places.areas].max() if len(areas) and reached.all() else arrival.last
    away = metres_away(arrival, places.metres, places.projection)
    away = np.where(np.isfinite(minutes[:count]), 0.0, np.maximum(away, 1.0))
    forecast = _forecast(arrival, minutes, places)
    return Burn(source.name, minutes[:count], minutes[count:], fronts(arrival, until), forecast, away)


def _timed(arrival: Arrival, settings: MapSettings, notes: list[str]) -> Arrival:
    """As fire.timing has it. Steps that are taken here are dropped."""
    steps = arrival.steps
    if settings.choice("fire.timing", {"seen": "seen", "previous": "previous"}) == "previous":
        if steps:
            return replace(arrival, minutes=steps.back(arrival.minutes).astype(np.float32), steps=None)
        notes.append("fire: where a model gives each cell its own time, fire.timing previous changes nothing")
    elif steps:
        notes.append(
            "fire: a perimeter or a sighting says that the fire had come by its time, so the deadlines and "
            "closures err on the unsafe side; set a margin, or fire.timing to previous"
        )
    return arrival


def _forecast(arrival: Arrival, minutes: Floats, places: Places) -> Forecast:
    forecast = Forecast(first=round(arrival.first, 1), ends=round(arrival.last, 1), start=arrival.start)
    if arrival.steps is None:
        return forecast
    # Stepping back keeps the times in order, so the earliest near a spot stays the earliest.
    sooner = rounded_down(arrival.steps.back(minutes))
    areas, pieces = zip(places.ids[: places.areas], sooner.tolist(), strict=False), sooner[len(places.ids) :]
    kept = {
        "previous_reaches": {area: minute for area, minute in areas if minute < np.inf},
        "previous_burns": pack(np.where(np.isinf(pieces), NEVER, np.rint(10 * pieces)))
        if len(pieces)
        else None,
    }
    return forecast.model_copy(update=kept)
