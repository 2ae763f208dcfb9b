"""Arrival times from a raster, as FARSITE, FlamMap and ELMFIRE write them.

GDAL gets the bytes alone and one named driver, so it can follow no path. The files beside them are read here.
"""

import re
import warnings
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
from lbbd.formats.maps.times import MINUTES_IN, UNITS, chosen_unit, elapsed_start
from lbbd.problem.fields import MAX_MINUTES

SUFFIXES = (".tif", ".tiff", ".asc")
MAX_CELLS = 50_000_000
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# No fire starts on this share of its grid at once, or ends so.
_SUSPECT_SHARE = 0.25
_USUAL_BLANKS = (0, 255, 9999, 32767, 65535, 99999)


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
    band, beside = _band(source, raster, settings), _auxiliary(source)
    stated = raster.crs.to_wkt() if raster.crs else beside.get("SRS")
    crs = coordinate_system(source, stated, settings, "fire", folder, notes)
    if crs is None:
        raise no_projection(source, "fire")
    scale = _minutes_a_unit(source, raster.units[band - 1] or beside.get("UnitType"), settings, notes)
    corners = np.array([raster.transform @ (x, y) for x in (0, raster.width) for y in (0, raster.height)])
    if not overlap(extent := box_of(to_degrees(corners, crs, source, "fire")), probes.box):
        raise missed(source, extent, probes)
    values = _values(source, raster, band, settings, beside.get("NoDataValue"))
    values *= raster.scales[band - 1] * scale
    values += raster.offsets[band - 1] * scale - elapsed_start(settings, notes)
    last = float(values.max(where=np.isfinite(values), initial=0))
    if last > MAX_MINUTES:
        raise source.error(f"burns until minute {last:.3g}; check fire.units and fire.no_data")
    whole = Arrival(values, raster.transform, crs, last)
    _note_edge(source, whole, probes, notes)
    cells = whole.cells(probes.border_in(crs))
    size = np.array([raster.width, raster.height])
    low = np.clip(np.floor(cells.min(axis=0)), 0, size - 1).astype(int)
    high = np.clip(np.ceil(cells.max(axis=0)), low + 1, size).astype(int)
    window = Window(*low, *(high - low))
    return Arrival(values[window.toslices()], raster.window_transform(window), crs, last)


def _band(source: Source, raster: Any, settings: MapSettings) -> int:
    wanted = settings.text("fire.layer")
    bands = [
        n for n, name in enumerate(raster.descriptions, 1) if wanted and key(wanted) in (str(n), key(name))
    ]
    if raster.count > 1 and not bands:
        raise source.error(f"has {raster.count} bands; give the number of the arrival times in fire.layer")
    return bands[0] if bands else 1


def _auxiliary(source: Source) -> dict[str, str]:
    beside = source.beside(f"{source.name}.aux.xml")
    return (
        {e.tag: e.text for e in beside.elements("SRS", "UnitType", "NoDataValue") if e.text} if beside else {}
    )


def _minutes_a_unit(source: Source, stated: str | None, settings: MapSettings, notes: list[str]) -> float:
    if stated and UNITS.get(key(stated)) not in MINUTES_IN:
        raise source.error(f"holds {stated[:40]}, not times; give the fire model's arrival times")
    unit = chosen_unit(source, UNITS[key(stated)] if stated else None, settings, notes)
    if unit not in MINUTES_IN:
        raise refused("fire.units", f"for a raster, must be one of {', '.join(MINUTES_IN)}")
    return MINUTES_IN[unit]


def _values(
    source: Source, raster: Any, band: int, settings: MapSettings, beside: str | None
) -> NDArray[np.float32]:
    """With infinity for what does not burn."""
    masked = raster.read(band, masked=True, out_dtype=np.float32)
    values, said = masked.data, settings.text("fire.no_data")
    blanks = [] if key(said) == "none" else [settings.number("fire.no_data", "", -1e39, 1e39)]
    if beside and re.fullmatch(r"\s*-?\d+(\.\d*)?([eE][+-]?\d+)?\s*", beside):
        blanks.append(float(beside))
    stated = np.array([blank for blank in blanks if blank is not None], dtype=np.float32)
    unburnt = masked.mask | ~(values >= 0) | np.isin(values, stated)
    for blank in () if said or unburnt.any() else _USUAL_BLANKS:
        if (share := np.count_nonzero(values == blank) / values.size) > _SUSPECT_SHARE:
            raise source.error(
                f"{share:.0%} of its cells are {blank}; set fire.no_data to {blank} if they do not burn, "
                "or to none if that is their time"
            )
    values[unburnt] = np.inf
    return values


def _note_edge(source: Source, arrival: Arrival, probes: Probes, notes: list[str]) -> None:
    grid = arrival.minutes
    edge = min(side.min() for side in (grid[0], grid[-1], grid[:, 0], grid[:, -1]))
    if np.isfinite(edge) and not arrival.covers(probes.points_in(arrival.crs)).all():
        notes.append(
            f"{source}: the fire reaches the raster's edge in minute {max(0, edge):,.0f}, and the streets "
            "and places beyond are taken not to burn, which errs on the unsafe side"
        )
