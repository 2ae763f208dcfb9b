"""Makes the streets and the fires of Quail Ridge. The town, its people and its fires are all made up.

python examples/town/make.py [FOLDER]
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin

# The town is drawn in kilometres east and north of this point, in UTM zone 10.
CRS, EAST, NORTH = "EPSG:32610", 690_000, 4_310_000
WEST_KM, TOP_KM, COLUMNS, ROWS, CELL_METRES = -16, 9, 400, 300, 60
# Like a progression map, each raster says by which of these outlines a cell had burnt.
STEP_MINUTES, LAST_MINUTE = 10, 240

# A canyon parts the old town, in the west, from the heights. Two roads cross it, and two lead to the valley.
ROADS = [
    (
        "Valley Highway",
        "primary",
        [(-13, -3), (-10, -2.2), (-7.5, -0.6), (-5, -0.9), (-2.8, -0.2), (-1.6, 0)],
    ),
    ("Ranch Road", "tertiary", [(-13, -4.2), (-10, -5.8), (-6, -6.2), (-2.5, -5), (-0.8, -3.4), (0, -1.2)]),
    ("Bridge Road", "secondary", [(1.6, 0.8), (2.1, 1.3), (2.6, 1.2), (3.2, 1.6)]),
    ("Quarry Road", "unclassified", [(4.4, 0.4), (4.6, -1.4), (3.4, -2.9), (1.4, -3.7), (-0.8, -3.4)]),
    ("Summit Road", "tertiary", [(0, 1.2), (0.3, 2.4), (-0.4, 3.4), (-0.4, 4)]),
    ("Rim Road", "unclassified", [(-1.2, 4), (-3.2, 3.6), (-4.6, 1.8), (-5, -0.9)]),
]
# Each district's south-west corner, its streets from south to north, and its avenues from west to east.
DISTRICTS = [
    ((-1.6, -1.2), "Mill Depot Church Main Bank School Orchard",
     "First Second Third Fourth Fifth Sixth Seventh Eighth Ninth"),
    ((3.2, 0.4), "Cedar Fir Pine Spruce Larch", "Hawk Jay Wren Owl"),
    ((-1.2, 4), "Granite Slate Flint", "Lupine Poppy Sage Clover"),
    ((-14.2, -4.2), "Levee Market Station Harvest", "Almond Olive Walnut Plum"),
]  # fmt: skip
BLOCK_KM = 0.4
ONE_WAY = {"Church Street": "yes", "Bank Street": "-1"}
# Where each starts, the compass bearing that the wind drives it along, and its head's metres a minute.
FIRES = {
    "east": ((7.6, 3.2), 250, 52),
    "north": ((1.6, 8.2), 195, 55),
    "canyon": ((2.7, 3.0), 185, 36),
    "west": ((-7.0, 0.8), 95, 48),
}
ECCENTRICITY = 0.72


def streets() -> Iterator[tuple[str, str, list[tuple[float, float]]]]:
    yield from ROADS
    for (west, south), across, along in DISTRICTS:
        xs = [west + BLOCK_KM * n for n in range(len(along.split()))]
        ys = [south + BLOCK_KM * n for n in range(len(across.split()))]
        for name, y in zip(across.split(), ys, strict=True):
            yield f"{name} Street", "secondary" if name == "Main" else "residential", [(x, y) for x in xs]
        for name, x in zip(along.split(), xs, strict=True):
            yield f"{name} Avenue", "tertiary" if name == "Fifth" else "residential", [(x, y) for y in ys]


def feature(name: str, kind: str, line: list[tuple[float, float]]) -> dict[str, Any]:
    x, y = np.array(line).round(3).T * 1000
    points = np.column_stack(Transformer.from_crs(CRS, 4326, always_xy=True).transform(EAST + x, NORTH + y))
    return {
        "type": "Feature",
        "properties": {"name": name, "highway": kind, "oneway": ONE_WAY.get(name, "no")},
        "geometry": {"type": "LineString", "coordinates": points.round(6).tolist()},
    }


def arrival_minutes(origin: tuple[float, float], bearing: float, speed: float) -> np.ndarray:
    """An ellipse that grows from one focus, with a ragged edge. It is a picture of a fire, not a model."""
    east = 1000 * (WEST_KM - origin[0]) + CELL_METRES * (np.arange(COLUMNS) + 0.5)
    north = 1000 * (TOP_KM - origin[1]) - CELL_METRES * (np.arange(ROWS)[:, None] + 0.5)
    angle = np.arctan2(east, north) - np.radians(bearing)
    pace = (1 - ECCENTRICITY * np.cos(angle)) / (1 - ECCENTRICITY) / speed
    minutes = np.hypot(east, north) * pace * (1 + 0.06 * np.sin(9 * angle) + 0.04 * np.sin(17 * angle + 1))
    return np.where(minutes <= LAST_MINUTE, np.ceil(minutes / STEP_MINUTES) * STEP_MINUTES, -9999).astype(
        np.int16
    )


def main(folder: Path) -> None:
    (folder / "fires").mkdir(parents=True, exist_ok=True)
    features = ",\n".join(json.dumps(feature(*street)) for street in streets())
    (folder / "streets.geojson").write_text(
        f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'
    )
    transform = from_origin(EAST + 1000 * WEST_KM, NORTH + 1000 * TOP_KM, CELL_METRES, CELL_METRES)
    layout = {"width": COLUMNS, "height": ROWS, "count": 1, "dtype": "int16", "nodata": -9999}
    for name, fire in FIRES.items():
        path = folder / "fires" / f"{name}.tif"
        with rasterio.open(path, "w", crs=CRS, transform=transform, compress="deflate", **layout) as raster:
            raster.write(arrival_minutes(*fire), 1)
            raster.units = ("minutes",)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
