"""The shapes of streets and fires, in degrees, with their columns."""

import csv
import io
import json
import sqlite3
import struct
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from lbbd.errors import InputError
from lbbd.formats.maps.files import Source, listing
from lbbd.formats.maps.geopackage import geopackage_layer, holds_other_lines
from lbbd.formats.maps.kml import kml_layer
from lbbd.formats.maps.layers import (
    DEGREES,
    MALFORMED,
    Geometry,
    Layer,
    json_crs,
    json_layer,
    shapefile_layer,
)
from lbbd.formats.maps.projections import coordinate_system, no_projection, to_degrees
from lbbd.formats.maps.settings import MapSettings, key, refused
from lbbd.formats.tables.grids import EXPORT_LIMITS
from lbbd.formats.tables.numerals import tidy
from lbbd.formats.tables.positions import degrees
from lbbd.problem.consistency import did_you_mean

SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml")
Shapes = NDArray[np.object_]
_COORDINATES = (
    (("lon", "longitude", "long", "lng"), ("lat", "latitude"), DEGREES),
    (("x", "easting"), ("y", "northing"), None),
)
_MOST_TITLE_ROWS = 30
_DAMAGE = (*MALFORMED, csv.Error, sqlite3.Error, struct.error)


class Features(NamedTuple):
    shapes: Shapes  # in degrees; None where a feature has none
    columns: dict[str, list[Any]]

    def column(self, usual: Sequence[str], settings: MapSettings, setting: str = "") -> str | None:
        """The column that the setting names, or else the first of the `usual` ones that holds anything."""
        named = {key(name): name for name in self.columns}
        if wanted := settings.text(setting):
            if key(wanted) not in named:
                hint = did_you_mean(wanted, self.columns) or f"; there are {listing(list(self.columns), 30)}"
                raise refused(setting, f"there is no column {wanted!r}{hint}")
            return named[key(wanted)]
        there = (named[key(name)] for name in usual if key(name) in named)
        return next((name for name in there if any(v is not None for v in self.columns[name])), None)


def read_features(
    source: Source, settings: MapSettings, subject: str, folder: Path, notes: list[str]
) -> Features:
    wanted = settings.text(f"{subject}.layer")
    try:
        layer = _layer(source, wanted, subject, notes)
    except InputError:
        raise
    except _DAMAGE as error:
        raise source.damaged(error) from error
    names = dict.fromkeys(name for _, row in layer.features for name in row)
    if subject == "network" and source.member and not wanted and holds_other_lines(source.stem, names):
        raise source.error("does not look like streets; if it is, name it in the setting network.layer")
    shapes = _shapes(source, layer, notes)
    if len(shapes) in EXPORT_LIMITS:
        notes.append(f"{source} has exactly {len(shapes):,} features, where exports are often cut; check it")
    crs = coordinate_system(source, layer.crs, settings, subject, folder, notes) or layer.usual_crs
    if crs is None:
        raise no_projection(source, subject)
    shapes = shapely.transform(shapes, lambda points: to_degrees(points, crs, source, subject))
    return Features(shapes, {name: [_value(row.get(name)) for _, row in layer.features] for name in names})


def _layer(source: Source, wanted: str, subject: str, notes: list[str]) -> Layer:
    match source.suffix:
        case ".gpkg":
            return geopackage_layer(source, wanted, subject, notes)
        case ".shp":
            return shapefile_layer(source, None, notes)
        case ".kml":
            return kml_layer(source, notes, timed=subject == "fire")
        case ".csv":
            return _csv(source)
    document = json.loads(source.text())
    return json_layer(source, document)._replace(crs=json_crs(source, document))


def _value(value: Any) -> Any:
    if isinstance(value, (str, date)):
        return str(value).strip() or None
    return None if value != value else value


def _shapes(source: Source, layer: Layer, notes: list[str]) -> Shapes:
    shapes = np.empty(len(layer.features), dtype=object)
    for number, (geometry, _) in enumerate(layer.features):
        try:
            shapes[number] = geometry and _shape(geometry)
        except (*MALFORMED, shapely.errors.ShapelyError) as error:
            cure = "export the file again, as GeoJSON or GeoPackage"
            raise source.error(f"feature {number + 1}: its shape cannot be read; {cure}") from error
    blank = [str(number + 1) for number in np.flatnonzero(shapely.get_num_coordinates(shapes) == 0)]
    if len(blank) == len(shapes):
        raise source.error("holds no shapes; export it again")
    if blank:
        notes.append(f"{source}: these features have no shape, and are not used: {listing(blank)}")
    return shapes


def _shape(geometry: Geometry) -> Any:
    """Unlike shapely's own readers, this takes heights, open rings and lines of one point."""
    form = geometry["type"].lower()
    if form == "geometrycollection":
        return shapely.GeometryCollection([_shape(part) for part in geometry["geometries"]])
    if form.startswith("multi"):
        parts = [{"type": form.removeprefix("multi"), "coordinates": c} for c in geometry["coordinates"]]
        return shapely.GeometryCollection([_shape(part) for part in parts])
    coordinates = geometry["coordinates"]
    nested = {"point": [[coordinates]], "linestring": [coordinates], "linearring": [coordinates]}
    runs = [
        [(float(p[0]), float(p[1])) for p in run] for run in (nested | {"polygon": coordinates})[form] if run
    ]
    if not runs:
        return shapely.Point()
    if form == "polygon" and len(runs[0]) > 2:
        return shapely.Polygon(runs[0], [hole for hole in runs[1:] if len(hole) > 2])
    return shapely.linestrings(runs[0]) if len(runs[0]) > 1 else shapely.points(runs[0][0])


def _csv(source: Source) -> Layer:
    lines = io.StringIO(source.text(), newline="")
    above, delimiter, header, (x, y, crs) = _csv_header(source, lines)
    layer = Layer([], None, crs)
    for number, cells in enumerate(csv.reader(lines, delimiter=delimiter), start=above + 1):
        if not "".join(cells).strip():
            continue
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise source.damaged(f"row {number} has {len(cells)} cells, but the header has {len(header)}")
        row = dict(zip(header, cells, strict=False))
        try:
            spot = [degrees(row[x], "lon")[0], degrees(row[y], "lat")[0]] if crs else _plain(row[x], row[y])
        except ValueError:
            raise source.error(
                f"row {number}: {x} and {y} must be coordinates; mend or delete the row"
            ) from None
        layer.features.append(({"type": "Point", "coordinates": spot}, row))
    return layer


def _plain(*cells: str) -> list[float]:
    return np.asarray_chkfinite([float(tidy(cell).replace(",", ".")) for cell in cells]).tolist()


def _csv_header(
    source: Source, lines: Iterator[str]
) -> tuple[int, str, list[str], tuple[str, str, str | None]]:
    """Read past any title to the row that names the coordinates: its number, delimiter, cells and axes."""
    for number, line in enumerate(islice(lines, _MOST_TITLE_ROWS + 1), start=1):
        delimiter = max(",;\t|", key=line.count)
        header = next(csv.reader([line], delimiter=delimiter))
        named = {key(name): name for name in header}
        for across, up, crs in _COORDINATES:
            x, y = (next((named[word] for word in words if word in named), None) for words in (across, up))
            if x and y:
                return number, delimiter, header, (x, y, crs)
    raise source.error("has no columns lat and lon, nor x and y; head its first row with them")


def simple_parts(shapes: Shapes) -> tuple[Shapes, NDArray[np.int64]]:
    """The single points, lines and polygons in `shapes`, each with the position of its shape."""
    owner = np.arange(len(shapes))
    while True:
        shapes, position = shapely.get_parts(shapes, return_index=True)
        owner = owner[position]
        if not (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
            full = ~shapely.is_empty(shapes)
            return shapes[full], owner[full]
