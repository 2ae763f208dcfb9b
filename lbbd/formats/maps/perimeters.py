"""Arrival times from perimeters or sightings, each with its time."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import rasterio.features
import shapely
from rasterio.transform import Affine

from lbbd.formats.maps import features
from lbbd.formats.maps.arrival import Arrival, Probes
from lbbd.formats.maps.features import Features, Shapes, read_features, simple_parts
from lbbd.formats.maps.files import Source, listing
from lbbd.formats.maps.graph import Floats, Ints
from lbbd.formats.maps.projections import DEGREES, box_of, convert
from lbbd.formats.maps.rasters import missed
from lbbd.formats.maps.settings import MapSettings, key
from lbbd.formats.maps.times import column_minutes
from lbbd.problem.fields import MAX_MINUTES

SUFFIXES = (*features.SUFFIXES, ".csv")
_TIME_COLUMNS = (
    "elapsed_mi minutes elapsed_minutes arrival_minutes time_minutes time_min minute hour_burnt hours "
    "seconds poly_polygondatetime begin when date_time timestamp time arrival_time arrival time_of_arrival "
    "start_time date"
)
# Every cell that a shape touches burns, so a cell's size is an error on the safe side.
_CELL_METRES, _MOST_CELLS_ACROSS = 10.0, 2000
# A line whose ends are this near, as a share of its length, is a ring that was left open.
_NEARLY_CLOSED = 0.1
# An agency's file holds many fires. The time of one that is further off says nothing of when this one began.
_SAME_FIRE_KM = 50.0


def read_perimeters(
    source: Source, settings: MapSettings, folder: Path, probes: Probes, start: str, notes: list[str]
) -> Arrival:
    """`start` is the instance's own, as local time."""
    found = read_features(source, settings, "fire", folder, notes)
    parts, owner = _sound_parts(found.shapes)
    parts = _filled(source, parts, notes)
    envelopes = shapely.envelope(parts)
    near = shapely.intersects(envelopes, shapely.box(*probes.box))
    if not near.any():
        raise missed(source, box_of(shapely.get_coordinates(parts)), probes)
    region = shapely.box(*box_of(np.reshape(probes.box, (2, 2)), _SAME_FIRE_KM))
    regional = owner[shapely.intersects(envelopes, region)]
    minutes = _minutes(source, found, owner[near], regional, settings, start, notes)[owner[near]]
    if np.abs(minutes).max() > MAX_MINUTES:
        raise source.error(f"burns until minute {minutes.max():.3g}; check fire.units")
    last = float(minutes.max())
    if settings.choice("fire.timing", {"seen": "seen", "previous": "previous"}) == "previous":
        times = np.unique(minutes)
        minutes = np.append(min(0, times[0]), times)[np.searchsorted(times, minutes)]
    else:
        notes.append(
            "fire: a perimeter or a sighting says that the fire had come by its time, so the deadlines and "
            "closures err on the unsafe side; set a margin, or fire.timing to previous"
        )
    if (shapely.get_type_id(parts) == shapely.GeometryType.POINT).any():
        notes.append(
            "fire: land further than fire.buffer_m from every sighting is taken not to burn, which errs on "
            "the unsafe side"
        )
    shapes = shapely.transform(parts[near], lambda points: convert(points, DEGREES, probes.projection))
    return Arrival(*_rasterised(shapes, minutes, probes), probes.projection, last, is_modelled=False)


def _sound_parts(shapes: Shapes) -> tuple[Shapes, Ints]:
    """WFIGS may list a fire's separate patches as holes of the first. Every ring of such a polygon burns."""
    parts, owner = simple_parts(shapes)
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    for number in np.flatnonzero(is_polygon & ~shapely.is_valid(parts)):
        parts[number] = shapely.multipolygons(shapely.polygons(shapely.get_rings(parts[number])))
    parts, position = simple_parts(parts)
    return parts, owner[position]


def _filled(source: Source, parts: Shapes, notes: list[str]) -> Shapes:
    """FARSITE and PHOENIX draw perimeters as lines. An unburnt island that is drawn so counts as burnt."""
    for number in np.flatnonzero(shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING):
        points = shapely.get_coordinates(parts[number])
        if len(points) > 3 and math.dist(points[0], points[-1]) <= _NEARLY_CLOSED * parts[number].length:
            parts[number] = shapely.Polygon(points)
        elif math.dist(points[0], points[-1]):
            notes.append(f"{source}: has open lines, and only the land along them is taken to burn")
    return parts


def _minutes(
    source: Source,
    found: Features,
    needed: Ints,
    regional: Ints,
    settings: MapSettings,
    start: str,
    notes: list[str],
) -> Floats:
    """For each feature. Those off the map need no time, but the first in the region may be the start."""
    column = found.column(_TIME_COLUMNS.split(), settings, "fire.column.time")
    if column is None:
        names = listing(list(found.columns), 30) or "none"
        raise source.error(
            f"has no column of times that is known; name one in fire.column.time (it has {names})"
        )
    values: list[Any] = found.columns[column]
    if key(column) == "time" and (day := found.column(["date"], settings)):
        values = [
            f"{date} {time}" if date and ":" in str(time)[:3] else time
            for date, time in zip(found.columns[day], values, strict=True)
        ]
    if blank := [str(number + 1) for number in np.unique(needed) if values[number] is None]:
        cure = "fill it in, delete them, or name another column in fire.column.time"
        raise source.error(f"{column} is blank in features {listing(blank)}, which are on the map; {cure}")
    if not settings.text("fire.column.time"):
        notes.append(f"fire: took the times from the column {column} (fire.column.time)")
    timed = [number for number in np.unique(regional).tolist() if values[number] is not None]
    minutes = np.full(len(values), np.inf)
    minutes[timed] = column_minutes(source, column, [values[n] for n in timed], settings, start, notes)
    return minutes


def _rasterised(shapes: Shapes, minutes: Floats, probes: Probes) -> tuple[Any, Affine]:
    low, high = np.clip(shapely.total_bounds(shapes).reshape(2, 2), *probes.surroundings)
    cell = max(_CELL_METRES, float((high - low).max()) / _MOST_CELLS_ACROSS)
    transform = Affine(cell, 0, low[0] - 1.5 * cell, 0, -cell, high[1] + 1.5 * cell)
    grid = np.full(((high - low) // cell + 4).astype(int)[::-1], np.inf, dtype=np.float32)
    # Where a ring crosses itself, filling by even and odd would leave a hole.
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    parts, owner = simple_parts(shapes)
    latest_first = np.argsort(-minutes[owner], kind="stable")
    timed = zip(parts[latest_first], minutes[owner][latest_first], strict=True)
    rasterio.features.rasterize(timed, out=grid, transform=transform, all_touched=True)
    return grid, transform
