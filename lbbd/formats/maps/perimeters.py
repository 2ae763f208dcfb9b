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
from lbbd.formats.maps.features import Shapes, read_features, simple_parts
from lbbd.formats.maps.files import Source, listing
from lbbd.formats.maps.graph import Flags, Floats, Ints
from lbbd.formats.maps.projections import DEGREES, box_of, convert
from lbbd.formats.maps.rasters import missed
from lbbd.formats.maps.settings import MapSettings
from lbbd.formats.maps.stamps import Columns
from lbbd.formats.maps.surveys import incidents, joined, steps_back
from lbbd.formats.maps.times import Stamps, start_on_the_clock, starting_minute
from lbbd.problem.fields import MAX_MINUTES

SUFFIXES = (*features.SUFFIXES, ".csv")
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
    columns = Columns(source, found, settings, start_on_the_clock(settings, start), notes)
    burnt = found.shapes.copy()
    burnt[columns.unburnt()] = None
    parts, owner = _sound_parts(burnt)
    parts = _filled(source, parts, notes)
    near = shapely.intersects(shapely.envelope(parts), shapely.box(*probes.box))
    if not near.any():
        raise missed(source, box_of(shapely.get_coordinates(parts if len(parts) else found.shapes)), probes)
    if blank := [str(number + 1) for number in np.unique(owner[near]) if columns.blank[number]]:
        cure = "fill it in, delete them, or name another column in fire.column.time"
        raise source.error(
            f"{columns.name} is blank in features {listing(blank)}, which are on the map; {cure}"
        )
    fires, region = incidents(found, settings)[owner], box_of(np.reshape(probes.box, (2, 2)), _SAME_FIRE_KM)
    # Those off the map need no time, but the first of the same fire may be the start.
    timed = shapely.intersects(shapely.envelope(parts), shapely.box(*region)) & ~columns.blank[owner]
    timed &= np.isin(fires, ["", *set(fires[near])])
    parts, owner, near, fires = parts[timed], owner[timed], near[timed], fires[timed]
    stamps, own = columns.read(owner.tolist()), (fires != "") | joined(parts, near, region)
    if not (stamps.counted or start_on_the_clock(settings, start)):
        _check_one_fire(source, stamps, own, fires)
    offset, clock = starting_minute(
        source, stamps._replace(minutes=stamps.minutes[own]), settings, start, notes
    )
    minutes, first = stamps.minutes[near] - offset, float(stamps.minutes[own].min() - offset)
    if max(np.abs(minutes).max(), -first) > MAX_MINUTES:
        raise source.error(f"burns until minute {minutes.max():.3g}; check fire.units")
    if (shapely.get_type_id(parts) == shapely.GeometryType.POINT).any():
        notes.append(
            "fire: land further than fire.buffer_m from every sighting is taken not to burn, which errs on "
            "the unsafe side"
        )
    shapes = shapely.transform(parts[near], lambda points: convert(points, DEGREES, probes.projection))
    grid, transform = _rasterised(shapes, minutes, probes)
    steps = None if columns.is_grid else steps_back(minutes, fires[near])
    return Arrival(grid, transform, probes.projection, first, float(minutes.max()), steps, clock, False)


def _check_one_fire(source: Source, stamps: Stamps, own: Flags, fires: np.ndarray) -> None:
    """The start is to be counted from the fire's first time, so that must be beyond doubt."""
    firsts = {fire: stamps.minutes[own & (fires == fire)].min() for fire in set(fires[own])}
    if len({minute for fire, minute in firsts.items() if fire}) > 1:
        doubt = f"has several fires on the map ({listing(sorted(filter(None, firsts)), 6)})"
    elif stamps.minutes.min() < min(firsts.values()):
        doubt = "its first time is of a patch far from those on the map, which may be another fire"
    else:
        return
    raise source.error(f"{doubt}; set fire.start to the date and time at which the evacuation starts")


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
