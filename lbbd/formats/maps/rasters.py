"""Arrival times from a raster, as FARSITE, FlamMap and ELMFIRE write them.

GDAL gets the bytes alone and one named driver, so it can follow no path. The files beside them are read here.
"""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.errors import RasterioError
from rasterio.windows import Window

from lbbd.errors import InputError
from lbbd.formats.maps.arrival import Arrival, Probes
from lbbd.formats.maps.files import Source
from lbbd.formats.maps.graph import Flags
from lbbd.formats.maps.projections import (
    Box,
    box_of,
    coordinate_system,
    describe,
    likely_slip,
    no_projection,
    overlap,
    to_degrees,
)
from lbbd.formats.maps.settings import MapSettings, key, refused
from lbbd.formats.maps.surveys import Steps, steps_back
from lbbd.formats.maps.times import MINUTES_IN, UNITS, chosen_unit, elapsed_start
from lbbd.problem.fields import MAX_MINUTES

SUFFIXES = (".tif", ".tiff", ".asc")
MAX_CELLS = 50_000_000
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# No fire starts on this share of its grid at once, or ends so.
_SUSPECT_SHARE = 0.25
_USUAL_BLANKS = (0, 255, 9999, 32767, 65535, 99999)
# Nor, among so many other times, does its last hold this many times the cells that each of them does.
_MANY_TIMES, _SUSPECT_SPIKE, _LEAST_SPIKE = 8, 10, 0.02
# A raster that was made from outlines has at least so many times, in bands that are many cells wide.
_FEWEST_STEPS, _LEVEL_SHARE = 4, 0.6


def missed(source: Source, extent: Box, probes: Probes) -> InputError:
    cure = likely_slip(extent, probes.box) or "check the file, and fire.crs"
    return source.error(
        f"the fire misses the map: it lies around {describe(extent)}, and the map around "
        f"{describe(probes.box)}; {cure}"
    )


def read_raster(
    source: Source, settings: MapSettings, folder: Path, probes: Probes, notes: list[str]
) -> Arrival:
    content = source.read()
    driver = "GTiff" if content.startswith(_TIFF_MARKS) else "AAIGrid"
    if driver == "AAIGrid" and not re.match(
        rb"\s*(ncols|nrows)\s", content := content.lstrip(b"\xef\xbb\xbf"), re.I
    ):
        raise source.error("is neither a GeoTIFF nor an ASCII grid; export it as one")
    alone = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    try:
        with rasterio.Env(**alone), warnings.catch_warnings(), rasterio.MemoryFile(content) as memory:
            warnings.simplefilter("ignore")
            with memory.open(driver=driver) as raster:
                if raster.width * raster.height > MAX_CELLS:
                    size = f"{raster.width:,} by {raster.height:,} cells are over the limit of {MAX_CELLS:,}"
                    raise source.error(f"{size}; clip it to the town, or use larger cells")
                if driver == "AAIGrid":
                    _check_count(source, content, raster.width * raster.height)
                return _arrival(source, raster, settings, folder, probes, notes)
    except RasterioError as error:
        raise source.damaged() from error


def _check_count(source: Source, content: bytes, cells: int) -> None:
    """GDAL would overlook a short end outside the part that is read, and take a stray word for 0."""
    header = re.match(rb"(\s*(?!nan\b)[a-z_]+[ \t]+\S+)*", content, re.IGNORECASE)
    body = content[header.end() if header else 0 :]
    filled = np.frombuffer(body, dtype=np.uint8) > ord(" ")
    if (count := np.count_nonzero(filled[1:] > filled[:-1])) != cells:
        raise source.damaged(f"it has {count:,} values for {cells:,} cells")
    if stray := body.translate(None, b"0123456789+-.,eE \t\r\n").lower().replace(b"nan", b""):
        raise source.damaged(f"its cells hold {stray[:10].decode('latin-1')!r}")


def _arrival(
    source: Source, raster: Any, settings: MapSettings, folder: Path, probes: Probes, notes: list[str]
) -> Arrival:
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise source.error("does not say where it lies; export it as a GeoTIFF")
    band = _band(source, raster, settings)
    beside = _auxiliary(source, band)
    stated = raster.crs.to_wkt() if raster.crs else beside.get("SRS")
    crs = coordinate_system(source, stated, settings, "fire", folder, notes)
    if crs is None:
        raise no_projection(source, "fire")
    scale = _minutes_a_unit(source, raster.units[band - 1] or beside.get("UnitType"), settings, notes)
    corners = np.array([raster.transform @ (x, y) for x in (0, raster.width) for y in (0, raster.height)])
    if not overlap(extent := box_of(to_degrees(corners, crs, source, "fire")), probes.box):
        raise missed(source, extent, probes)
    values, start = _values(source, raster, band, settings, beside), elapsed_start(settings, notes)
    values *= scale
    values -= start
    last = float(values.max(where=np.isfinite(values), initial=-start))
    if last > MAX_MINUTES:
        raise source.error(f"burns until minute {last:.3g}; check fire.units and fire.no_data")
    whole = Arrival(values, raster.transform, crs, min(float(values.min()), last), last, _steps(values))
    _note_edge(source, whole, probes, notes)
    cells = whole.cells(probes.border_in(crs))
    size = np.array([raster.width, raster.height])
    low = np.clip(np.floor(cells.min(axis=0)), 0, size - 1).astype(int)
    high = np.clip(np.ceil(cells.max(axis=0)), low + 1, size).astype(int)
    window = Window(*low, *(high - low))
    return replace(whole, minutes=values[window.toslices()], transform=raster.window_transform(window))


def _band(source: Source, raster: Any, settings: MapSettings) -> int:
    wanted = settings.text("fire.layer")
    bands = [
        n for n, name in enumerate(raster.descriptions, 1) if wanted and key(wanted) in (str(n), key(name))
    ]
    if raster.count > 1 and not bands:
        raise source.error(f"has {raster.count} bands; give the number of the arrival times in fire.layer")
    return bands[0] if bands else 1


def _auxiliary(source: Source, band: int) -> dict[str, str]:
    beside = source.beside(f"{source.name}.aux.xml")
    stated: dict[str, str] = {}
    for element in beside.elements("SRS", "PAMRasterBand") if beside else ():
        if element.get("band", str(band)) == str(band):
            stated |= {part.tag: part.text for part in element.iter() if part.text and part.text.strip()}
    return stated


def _minutes_a_unit(source: Source, stated: str | None, settings: MapSettings, notes: list[str]) -> float:
    if stated and UNITS.get(key(stated)) not in MINUTES_IN:
        raise source.error(f"holds {stated[:40]}, not times; give the fire model's arrival times")
    unit = chosen_unit(source, UNITS[key(stated)] if stated else None, settings, notes)
    if unit not in MINUTES_IN:
        raise refused("fire.units", f"for a raster, must be one of {', '.join(MINUTES_IN)}")
    return MINUTES_IN[unit]


def _values(
    source: Source, raster: Any, band: int, settings: MapSettings, beside: dict[str, str]
) -> NDArray[np.float32]:
    """Times in the raster's own unit, with infinity for what does not burn."""
    masked = raster.read(band, masked=True, out_dtype=np.float32)
    stored, said = masked.data, settings.text("fire.no_data")
    try:
        scale = float(beside.get("Scale", raster.scales[band - 1]))
        offset = float(beside.get("Offset", raster.offsets[band - 1]))
    except ValueError:
        raise source.error("the Scale or Offset in its .aux.xml is no number; export it again") from None
    blanks = [] if key(said) == "none" else [settings.number("fire.no_data", "", -1e39, 1e39)]
    if re.fullmatch(r"\s*-?\d+(\.\d*)?([eE][+-]?\d+)?\s*", beside.get("NoDataValue", "")):
        blanks.append(float(beside["NoDataValue"]))
    stated = np.array([blank for blank in blanks if blank is not None], dtype=np.float32)
    values = (
        stored if (scale, offset) == (1, 0) else (stored.astype(float) * scale + offset).astype(np.float32)
    )
    unburnt = masked.mask | ~(values >= 0) | np.isposinf(values) | np.isin(stored, stated)
    if not said and (blank := _likely_blank(stored, unburnt)) is not None:
        raise source.error(
            f"{np.mean(stored == blank):.0%} of its cells are {blank:.9g}; set fire.no_data to {blank:.9g} "
            "if they do not burn, or to none if that is their time"
        )
    values[unburnt] = np.inf
    return values


def _likely_blank(stored: NDArray[np.float32], unburnt: Flags) -> float | None:
    """A model may give unburnt land a usual number, or a time just past its end."""
    top = float(stored.max(where=~unburnt, initial=-np.inf))
    at_top = np.count_nonzero(stored == top)
    if not unburnt.any():
        for blank in (*_USUAL_BLANKS, top) if at_top < stored.size else _USUAL_BLANKS:
            if np.count_nonzero(stored == blank) > _SUSPECT_SHARE * stored.size:
                return blank
    if at_top > _LEAST_SPIKE * stored.size:
        counts = np.unique(stored[~unburnt], return_counts=True)[1][:-1]
        if len(counts) >= _MANY_TIMES and at_top > _SUSPECT_SPIKE * counts.max():
            return top
    return None


def _steps(minutes: NDArray[np.float32]) -> Steps | None:
    """None for a model's raster, in which each cell has the time at which it burns."""
    pairs = [(grid[1:], grid[:-1]) for grid in (minutes, minutes.T)]
    burnt = sum(np.count_nonzero(np.isfinite(one + other)) for one, other in pairs)
    level = sum(np.count_nonzero((one == other) & np.isfinite(one)) for one, other in pairs)
    if level <= _LEVEL_SHARE * burnt:
        return None
    times = np.unique(minutes[np.isfinite(minutes)]).astype(float)
    # Whole minutes are a rounding.
    return steps_back(times) if len(times) >= _FEWEST_STEPS and np.median(np.diff(times)) > 1.5 else None


def _note_edge(source: Source, arrival: Arrival, probes: Probes, notes: list[str]) -> None:
    grid = arrival.minutes
    edge = min(side.min() for side in (grid[0], grid[-1], grid[:, 0], grid[:, -1]))
    if np.isfinite(edge) and not arrival.covers(probes.points_in(arrival.crs)).all():
        notes.append(
            f"{source}: the fire reaches the raster's edge in minute {max(0, edge):,.0f}, and the streets "
            "and places beyond are taken not to burn, which errs on the unsafe side"
        )
