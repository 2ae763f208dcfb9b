"""A fire as a grid of arrival times: when it comes near a spot, and its outlines."""

import math
from dataclasses import dataclass, replace

import numpy as np
import rasterio.features
import shapely
from numpy.typing import NDArray
from rasterio.transform import Affine
from scipy.ndimage import minimum_filter
from scipy.spatial import KDTree

from lbbd.formats.maps.features import Shapes, simple_parts
from lbbd.formats.maps.graph import Flags, Floats
from lbbd.formats.maps.projections import DEGREES, Box, box_of, convert
from lbbd.formats.maps.surveys import Steps
from lbbd.problem.atlas import MICRODEGREES, pack
from lbbd.problem.fire import Front

# Streets are probed this often, or less often on a map so large that the probes would not fit in memory.
_SPACING_METRES, _MOST_PROBES = 20.0, 1_000_000
# Cells are merged, keeping the earliest time, until a buffer and the grid span no more than these.
_MOST_CELLS_A_RADIUS, _MOST_CELLS = 16, 9_000_000
# Outlines are only for the eye.
_MOST_FRONTS, _FRONT_CELLS, _MOST_RINGS = 12, 250, 100
# The fire is kept, and drawn, this far around the streets and places.
_SURROUNDINGS_METRES = 5000.0


class Probes:
    """The spots at which a fire is looked for: the places, and then points all along each piece of street."""

    def __init__(
        self, places: Floats, pieces: Shapes, projection: str, buffer_m: float, threat_m: float = 0.0
    ) -> None:
        spacing = max(_SPACING_METRES, shapely.length(pieces).sum() / _MOST_PROBES)
        long = shapely.length(pieces) > spacing
        pieces = pieces.copy()
        pieces[long] = shapely.segmentize(pieces[long], spacing)
        counts = np.append(np.ones(len(places), dtype=np.int64), shapely.get_num_coordinates(pieces))
        self.points = np.vstack((places, shapely.get_coordinates(pieces)))
        self.first = np.cumsum(counts) - counts
        self.projection = projection
        # Whatever is within the buffer of a street is within this of one of its probes.
        self.radius = math.hypot(buffer_m, spacing / 2)
        reach = self.radius + max(_SURROUNDINGS_METRES, threat_m)
        self.surroundings = np.array([self.points.min(axis=0) - reach, self.points.max(axis=0) + reach])
        self._converted = (projection, self.points)

    def points_in(self, crs: str) -> Floats:
        if self._converted[0] != crs:  # A folder's fires mostly share one.
            self._converted = (crs, convert(self.points, self.projection, crs))
        return self._converted[1]

    def border_in(self, crs: str) -> Floats:
        """Points along the edge of the surroundings."""
        border = shapely.get_coordinates(shapely.segmentize(shapely.box(*self.surroundings.ravel()), 2000))
        return convert(border, self.projection, crs)

    @property
    def box(self) -> Box:
        return box_of(self.border_in(DEGREES))


@dataclass(frozen=True)
class Arrival:
    minutes: NDArray[np.float32]  # [row, column], from the start of the evacuation; infinite for never
    transform: Affine  # from (column, row) to coordinates
    crs: str
    first: float  # the first and the last minute that the source knows of
    last: float
    steps: Steps | None = None  # if its times are those of outlines, between which the fire was not seen
    start: str | None = None  # the evacuation's, on the source's clock
    is_modelled: bool = True  # or else seen, so that its grid's edge means nothing

    def cells(self, points: Floats) -> Floats:
        """Rows of (column, row)."""
        with np.errstate(invalid="ignore"):
            return np.column_stack(~self.transform @ (points[:, 0], points[:, 1]))

    def covers(self, points: Floats) -> Flags:
        cells = self.cells(points)
        return np.asarray(((cells >= 0) & (cells <= self.minutes.shape[::-1])).all(axis=1))

    def cell_metres(self, projection: str) -> Floats:
        """A cell's width and height on the ground, whatever the unit of the grid."""
        middle = np.array(self.minutes.shape[::-1]) / 2 + [(0, 0), (1, 0), (0, 1)]
        corners = convert(np.column_stack(self.transform @ tuple(middle.T)), self.crs, projection)
        return np.hypot(*(corners[1:] - corners[0]).T)

    def coarser(self, factor: int) -> "Arrival":
        if factor <= 1:
            return self
        minutes = self.minutes
        for axis in (0, 1):
            minutes = np.minimum.reduceat(minutes, np.arange(0, minutes.shape[axis], factor), axis)
        return replace(self, minutes=minutes, transform=self.transform @ Affine.scale(factor))

    def burnt_part(self) -> "Arrival":
        burnt = np.isfinite(self.minutes)
        rows, columns = np.flatnonzero(burnt.any(axis=1)), np.flatnonzero(burnt.any(axis=0))
        if not len(rows):
            return replace(self, minutes=self.minutes[:1, :1])
        minutes = self.minutes[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return replace(
            self, minutes=minutes, transform=self.transform @ Affine.translation(columns[0], rows[0])
        )


def earliest(arrival: Arrival, probes: Probes) -> Floats:
    """For each place and then each piece, the first minute of any cell that lies partly within the buffer."""
    grid = arrival.burnt_part()
    across = probes.radius / grid.cell_metres(probes.projection).min()
    grid = grid.coarser(
        math.ceil(max(across / _MOST_CELLS_A_RADIUS, (grid.minutes.size / _MOST_CELLS) ** 0.5))
    )
    radius = probes.radius / grid.cell_metres(probes.projection)
    cells = grid.cells(probes.points_in(grid.crs))
    near = ((cells >= -radius) & (cells <= grid.minutes.shape[::-1] + radius)).all(axis=1)
    minutes = np.full(len(cells), np.inf)
    minutes[near] = _least_in_discs(grid.minutes, cells[near], radius)
    return np.minimum.reduceat(minutes, probes.first)


def metres_away(arrival: Arrival, spots: Floats, projection: str) -> Floats:
    """From each spot to the edge of all that ever burns; too short by under a cell, never too long."""
    grid = arrival.burnt_part()
    burnt = np.isfinite(grid.minutes)
    rows, columns = np.nonzero(burnt & ~minimum_filter(burnt, 3, mode="constant"))
    if not len(rows):
        return np.full(len(spots), np.inf)
    edge = convert(np.column_stack(grid.transform @ (columns + 0.5, rows + 0.5)), grid.crs, projection)
    return np.asarray(KDTree(edge).query(spots)[0] - np.hypot(*grid.cell_metres(projection)) / 2)


def _least_in_discs(grid: NDArray[np.float32], centres: Floats, radius: Floats) -> NDArray[np.float32]:
    """A disc covers a run of cells in each row, and any run is two overlapping ones of a power of two."""
    border = 2 * math.ceil(radius.max()) + 2
    runs = [np.pad(grid, border, constant_values=np.inf).ravel()]
    while 2 ** len(runs) <= 2 * radius[0] + 2:
        runs.append(np.minimum(runs[-1], np.roll(runs[-1], -(2 ** (len(runs) - 1)))))
    table, size, width = np.concatenate(runs), len(runs[0]), grid.shape[1] + 2 * border
    level_of = np.log2(np.maximum(1, np.arange(2 * border))).astype(np.int64)
    run_start, run_size = level_of * size, 2**level_of
    x, y = np.ascontiguousarray(centres.T + border)
    row, least = (y - radius[1]).astype(np.int64), np.full(len(x), np.inf, dtype=np.float32)
    for _ in range(math.ceil(2 * radius[1]) + 1):
        gap = np.maximum(np.abs(row + 0.5 - y) - 0.5, 0) / radius[1]
        half = radius[0] * np.sqrt(np.maximum(1 - gap * gap, 0))
        first = (x - half).astype(np.int64)
        count = (x + half).astype(np.int64) + 1 - first
        left = run_start[count] + row * width + first
        found = np.minimum(table[left], table[left + count - run_size[count]])
        np.minimum(least, found, out=least, where=gap <= 1)
        row += 1
    return least


def fronts(arrival: Arrival, until: float) -> tuple[Front, ...]:
    """Outlines at even steps to the minute `until`, when the last area is lost, and at the fire's end."""
    grid = arrival.burnt_part()
    grid = grid.coarser(math.ceil(max(grid.minutes.shape) / _FRONT_CELLS))
    minutes = grid.minutes
    if (burnt := np.isfinite(minutes)).sum() == 0:
        return ()
    if not arrival.is_modelled and (minimum_filter(burnt, 2).sum() < burnt.sum() / 4):
        minutes = minimum_filter(minutes, 3)  # A sighting is too small to see.
    times = np.unique(np.ceil(np.maximum(minutes[np.isfinite(minutes)], 0)))
    if len(times) > _MOST_FRONTS:
        steps = np.linspace(times[0], np.clip(until, times[_MOST_FRONTS], times[-1]), _MOST_FRONTS)[1:]
        times = np.unique([*times[np.searchsorted(times, steps, side="right") - 1], times[-1]])
    return tuple(_front(grid, minutes <= minute, float(minute)) for minute in times)


def _front(grid: Arrival, burnt: Flags, minute: float) -> Front:
    outlines = rasterio.features.shapes(burnt.astype(np.uint8), mask=burnt, connectivity=8)
    polygons = np.array([shapely.Polygon(ring) for outline, _ in outlines for ring in outline["coordinates"]])
    polygons = polygons[np.argsort(-shapely.area(polygons), kind="stable")[:_MOST_RINGS]]
    rings = shapely.get_exterior_ring(simple_parts(shapely.simplify(polygons, 1.0))[0])
    points = np.column_stack(grid.transform @ tuple(shapely.get_coordinates(rings).T))
    lon, lat = (np.round(convert(points, grid.crs, DEGREES), 5) * MICRODEGREES).round().T
    return Front(minute=minute, points=pack(shapely.get_num_coordinates(rings)), lon=pack(lon), lat=pack(lat))
