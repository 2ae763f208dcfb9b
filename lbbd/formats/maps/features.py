"""Shapes with their columns, from GeoJSON, GeoPackage, shapefiles, KML and CSV.

GDAL picks a driver by a file's content, and some drivers follow the paths and URLs that they find there. So
it sees only shapefiles, as copies whose first bytes are checked.
"""

import codecs
import csv
import io
import json
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from numpy.typing import NDArray

from lbbd.errors import InputError
from lbbd.formats.maps.files import Source, listing
from lbbd.formats.maps.projections import DEGREES, coordinate_system, no_projection, to_degrees
from lbbd.formats.maps.settings import MapSettings, key, refused
from lbbd.problem.consistency import did_you_mean

SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml")
Shapes = NDArray[np.object_]
_COORDINATES = (
    (("lon", "longitude", "long", "lng"), ("lat", "latitude"), DEGREES),
    (("x", "easting"), ("y", "northing"), None),
)
_MOST_TITLE_ROWS = 30
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError, csv.Error, sqlite3.Error)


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


class _Layer(NamedTuple):
    shapes: Sequence[Any]
    rows: Sequence[dict[str, Any]]
    crs: str | None = None  # as the file states it
    usual_crs: str | None = None  # as its format has it, unless the user says otherwise


def read_features(
    source: Source, settings: MapSettings, subject: str, folder: Path, notes: list[str]
) -> Features:
    readers = {".shp": _shapefile, ".kml": _kml, ".csv": _csv}
    try:
        if source.suffix == ".gpkg":
            layer = _geopackage(source, settings.text(f"{subject}.layer"), subject)
        else:
            layer = readers.get(source.suffix, _geojson)(source)
        names = dict.fromkeys(name for row in layer.rows for name in row)
    except InputError:
        raise
    except (*_MALFORMED, shapely.errors.ShapelyError) as error:
        raise source.damaged(error) from error
    shapes = np.empty(len(layer.shapes), dtype=object)
    shapes[:] = layer.shapes
    if not shapely.get_num_coordinates(shapes).any():
        raise source.error("holds no shapes; export it again")
    crs = coordinate_system(source, layer.crs, settings, subject, folder, notes) or layer.usual_crs
    if crs is None:
        raise no_projection(source, subject)
    shapes = shapely.transform(shapes, lambda points: to_degrees(points, crs, source, subject))
    return Features(shapes, {name: [_value(row.get(name)) for row in layer.rows] for name in names})


def _value(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip() or None
    return None if value != value else value


def _geojson(source: Source) -> _Layer:
    document = json.loads(source.text())
    kind = document.get("type") if isinstance(document, dict) else None
    if kind not in ("FeatureCollection", "Feature"):
        raise source.error("is JSON, but not GeoJSON; export it as GeoJSON")
    if document.get("exceededTransferLimit") or (document.get("properties") or {}).get(
        "exceededTransferLimit"
    ):
        raise source.error("holds only the first of the server's features; download it whole")
    features = document["features"] if kind == "FeatureCollection" else [document]
    texts = [json.dumps(feature["geometry"]) if feature.get("geometry") else None for feature in features]
    shapes = shapely.from_geojson(np.array(texts, dtype=object))
    crs = document.get("crs")
    if crs and "name" not in (crs.get("properties") or {}):
        raise source.error("links to its projection; remove its crs member, and give the setting crs")
    rows = [feature.get("properties") or {} for feature in features]
    return _Layer(shapes, rows, str(crs["properties"]["name"]) if crs else None, DEGREES)


def _geopackage(source: Source, wanted: str, subject: str) -> _Layer:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "layers")
        copy.write_bytes(source.read())
        with closing(sqlite3.connect(f"{copy.as_uri()}?immutable=1", uri=True)) as database:
            database.row_factory = sqlite3.Row
            # A view or a virtual table is a program, which could run for ever.
            plain = "type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%'"
            tables = {row[0] for row in database.execute(f"SELECT name FROM sqlite_master WHERE {plain}")}
            if not tables >= {"gpkg_geometry_columns", "gpkg_spatial_ref_sys"}:
                raise source.error("is no GeoPackage of features; export it again")
            listed = "SELECT * FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)"
            layers = [row for row in database.execute(listed) if row["table_name"] in tables]
            layer = _meant_layer(source, layers, wanted, subject)
            quoted = layer["table_name"].replace('"', '""')
            rows = [dict(row) for row in database.execute(f'SELECT * FROM "{quoted}"')]
    blobs = [row.pop(layer["column_name"]) for row in rows]
    # The fourth byte says how long an envelope comes between the header and the shape.
    bare = [blob and blob[8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7] :] for blob in blobs]
    coded = str(layer["organization"]).upper() == "EPSG"
    crs = f"EPSG:{layer['organization_coordsys_id']}" if coded else layer["definition"]
    unknown = layer["srs_id"] <= 0 or "undefined" in crs[:40].lower()
    return _Layer(
        shapely.from_wkb(np.array(bare, dtype=object), on_invalid="fix"), rows, None if unknown else crs
    )


def _meant_layer(source: Source, layers: list[sqlite3.Row], wanted: str, subject: str) -> sqlite3.Row:
    meant = [layer for layer in layers if key(layer["table_name"]) == key(wanted)]
    if not wanted or source.member:
        lines = [layer for layer in layers if "LINE" in layer["geometry_type_name"].upper()]
        meant = meant or (lines if subject == "network" and lines else layers)
    if len(meant) != 1:
        names = listing([layer["table_name"] for layer in layers]) or "none"
        raise source.error(f"its layers are {names}; name one in the setting {subject}.layer")
    return meant[0]


def _shapefile(source: Source) -> _Layer:
    import pyogrio

    parts = {".shp": source.read()}
    for suffix in (".shx", ".dbf"):
        if (part := source.beside(source.stem + suffix)) is None:
            raise source.error(f"{source.stem}{suffix} is missing; a shapefile's parts must stay together")
        parts[suffix] = part.read()
    if not parts[".shp"].startswith(b"\0\0\x27\x0a"):
        raise source.error("is not a shapefile; export it again")
    # GDAL would read what is there of a short file, and give the rest no shape.
    table = parts[".dbf"]
    count, header, row = (int.from_bytes(table[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    short = any(len(parts[s]) < 2 * int.from_bytes(parts[s][24:28], "big") for s in (".shp", ".shx"))
    if short or len(table) < max(32, header + count * row):
        raise source.damaged()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for suffix, content in parts.items():
            Path(folder, f"layer{suffix}").write_bytes(content)
        try:
            about, _, shapes, columns = pyogrio.raw.read(
                Path(folder, "layer.shp"), encoding=_code_page(source), force_2d=True, datetime_as_string=True
            )
        except RuntimeError as error:
            raise source.damaged(str(error).replace(folder, "")) from error
    values = zip(*(column.tolist() for column in columns), strict=True)
    rows = [dict(zip(about["fields"], row, strict=True)) for row in values]
    return _Layer(shapely.from_wkb(shapes, on_invalid="fix"), rows or [{}] * len(shapes))


def _code_page(source: Source) -> str | None:
    stated = source.beside(f"{source.stem}.cpg")
    try:
        name = codecs.lookup(stated.text().split()[-1]).name if stated else None
    except (LookupError, ValueError):
        return None
    return name and name.upper().replace("ISO8859", "ISO-8859")


def _kml(source: Source) -> _Layer:
    shapes, rows = [], []
    for mark in source.elements("Placemark"):
        row = {tag: mark.findtext(f".//{tag}") for tag in ("name", "begin", "when")}
        row |= {field.get("name", ""): field.text for field in mark.iter("SimpleData")}
        row |= {field.get("name", ""): field.findtext("value") for field in mark.iter("Data")}
        parts = [shapely.Point(_kml_points(part)[0]) for part in mark.iter("Point")]
        parts += [shapely.LineString(_kml_points(part)) for part in mark.iter("LineString")]
        for polygon in mark.iter("Polygon"):
            holes = [_kml_points(ring) for ring in polygon.iterfind("innerBoundaryIs/LinearRing")]
            parts.append(shapely.Polygon(_kml_points(polygon.findall("outerBoundaryIs")[0]), holes))
        shapes.append(shapely.GeometryCollection(parts))
        rows.append(row)
    return _Layer(shapes, rows, DEGREES)


def _kml_points(element: Element) -> list[list[float]]:
    words = re.sub(r"\s*,\s*", ",", element.findtext(".//coordinates") or "").split()
    return [[float(number) for number in word.split(",")[:2]] for word in words]


def _csv(source: Source) -> _Layer:
    lines = io.StringIO(source.text(), newline="")
    above, delimiter, header, (x, y, crs) = _csv_header(source, lines)
    shapes, rows = [], []
    for number, cells in enumerate(csv.reader(lines, delimiter=delimiter), start=above + 1):
        if not "".join(cells).strip():
            continue
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise source.damaged(f"row {number} has {len(cells)} cells, but the header has {len(header)}")
        rows.append(row := dict(zip(header, cells, strict=False)))
        try:
            spot = [float(row[axis].replace(",", ".").replace("\N{MINUS SIGN}", "-")) for axis in (x, y)]
        except ValueError:
            spot = [np.nan]
        if not np.isfinite(spot).all():
            raise source.error(f"row {number}: {x} and {y} must be plain numbers; mend or delete the row")
        shapes.append(shapely.Point(spot))
    return _Layer(shapes, rows, None, crs)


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
