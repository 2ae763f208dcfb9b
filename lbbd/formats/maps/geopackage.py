"""A GeoPackage's layer as features with their columns. Shapely has no curves, so the shapes are read here."""

import cmath
import io
import math
import re
import sqlite3
import struct
import tempfile
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import numpy as np

from lbbd.formats.maps.files import Source, listing
from lbbd.formats.maps.layers import Geometry, Layer
from lbbd.formats.maps.settings import key

_ROADS = re.compile(r"(?<!rail)(?<!rail_)(?<!b)road|street|highway|stra(ss|ß)e|\b(rue|calle|route)s?\b")
_ROAD_COLUMNS = re.compile(r"highway|oneway|maxspeed|speed(limit|kmh|mph)|(road|street|st)(name|class|type)")
_OTHER_LINES = re.compile(
    r"creek|stream|river|water|hydro|flowline|drain|canal|ditch|coast|shore|rail|trail|foot|cycle|contour|"
    r"power|transmission|pipe|sewer|cable|fence|boundar|border|perimeter|fire_?(line|break)|fuel_?break"
)
_ARC_STEP = math.radians(2)  # A chord then strays by 15 cm for each kilometre of radius.
Points = list[list[float]]


def holds_other_lines(name: str, columns: Iterable[str]) -> bool:
    """Whether a layer is not streets, by its name. One called Bear Creek may be, by its columns."""
    name = re.sub(r"[\s-]", "_", name.casefold())
    has_road_column = any(_ROAD_COLUMNS.fullmatch(key(column)) for column in columns)
    return bool(_OTHER_LINES.search(name)) and not (_ROADS.search(name) or has_road_column)


def geopackage_layer(source: Source, wanted: str, subject: str, notes: list[str]) -> Layer:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "layers")
        copy.write_bytes(source.read())
        with closing(sqlite3.connect(f"{copy.as_uri()}?immutable=1", uri=True)) as database:
            database.row_factory = sqlite3.Row
            layer = _meant_layer(source, database, wanted, subject, notes)
            quoted = layer["table_name"].replace('"', '""')
            rows = [dict(row) for row in database.execute(f'SELECT * FROM "{quoted}"')]
    blobs = [row.pop(layer["column_name"]) for row in rows]
    # The fourth byte says whether the shape is empty, and how long an envelope comes before it.
    bare = [blob and not blob[3] & 16 and blob[8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7] :] for blob in blobs]
    shapes = [_geometry(io.BytesIO(blob)) if blob else None for blob in bare]
    coded = str(layer["organization"]).upper() == "EPSG"
    crs = f"EPSG:{layer['organization_coordsys_id']}" if coded else layer["definition"]
    unknown = layer["srs_id"] <= 0 or "undefined" in crs[:40].lower()
    return Layer(list(zip(shapes, rows, strict=True)), None if unknown else crs)


def _meant_layer(
    source: Source, database: sqlite3.Connection, wanted: str, subject: str, notes: list[str]
) -> sqlite3.Row:
    # A view or a virtual table is a program, which could run for ever.
    plain = "type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%'"
    tables = {row[0] for row in database.execute(f"SELECT name FROM sqlite_master WHERE {plain}")}
    if not tables >= {"gpkg_geometry_columns", "gpkg_spatial_ref_sys"}:
        raise source.error("is no GeoPackage of features; export it again")
    listed = database.execute("SELECT * FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)")
    layers = {row["table_name"]: row for row in listed if row["table_name"] in tables}
    meant, doubt = [name for name in layers if key(name) == key(wanted)], ""
    if not meant and (not wanted or source.member):  # In a zip, the setting may have named the file.
        meant = list(layers)
        if subject == "network":
            about = "SELECT name FROM pragma_table_info(?)"
            meant = [
                n for n in meant if not holds_other_lines(n, [c[0] for c in database.execute(about, [n])])
            ]
            meant = _with_lines({name: layers[name]["geometry_type_name"].upper() for name in meant})
            doubt = "" if meant else ", and none looks like streets"
        if len(meant) == 1 < len(layers):
            notes.append(f"{source}: read the layer {meant[0]}, of {listing(list(layers))} ({subject}.layer)")
    if len(meant) != 1:
        names = listing(list(layers)) or "none"
        raise source.error(f"its layers are {names}{doubt}; name one in the setting {subject}.layer")
    return layers[meant[0]]


def _with_lines(types: dict[str, str]) -> list[str]:
    """A layer that may hold any shape counts by its name, or for want of another."""
    lines = [name for name, shape in types.items() if re.search("STRING|CURVE(?!POLYGON)", shape)]
    mixed = [name for name, shape in types.items() if shape.startswith("GEOM")]
    return lines + [name for name in mixed if _ROADS.search(name.casefold())] or mixed


def _geometry(stream: io.BytesIO) -> Geometry:
    """The next shape of well-known binary, with its arcs drawn as short straight lines."""
    order = "<" if stream.read(1) == b"\1" else ">"

    def whole() -> int:
        return int(struct.unpack(f"{order}I", stream.read(4))[0])

    def points(count: int) -> Points:
        numbers = np.frombuffer(stream.read(8 * width * count), f"{order}f8")
        return list(numbers.reshape(count, width)[:, :2].tolist())

    code = whole()
    # Heights and measures are marked by thousands, or in older files by the two top bits.
    thousands, form = divmod(code & 0xFFFF, 1000)
    width = (2, 3, 3, 4)[thousands] + (code >> 30).bit_count()
    if form == 1:
        return {"type": "MultiPoint", "coordinates": [spot for spot in points(1) if not math.isnan(spot[0])]}
    if form in (2, 8):
        return {"type": "LineString", "coordinates": (list if form == 2 else _arcs)(points(whole()))}
    if form in (3, 17):
        return {"type": "Polygon", "coordinates": [points(whole()) for _ in range(whole())]}
    parts = [_geometry(stream) for _ in range(whole())]
    if form == 9:  # Lines and arcs, each from the end of the last.
        joined = [point for n, part in enumerate(parts) for point in part["coordinates"][bool(n) :]]
        return {"type": "LineString", "coordinates": joined}
    if form == 10:  # A polygon whose rings may be curved.
        return {"type": "Polygon", "coordinates": [part["coordinates"] for part in parts]}
    return {"type": "GeometryCollection", "geometries": parts}


def _arcs(points: Points) -> Points:
    """Each arc runs through three of the points, which are all kept."""
    drawn = points[:1]
    for n in range(0, len(points) - 2, 2):
        first, middle, last = (complex(*point) for point in points[n : n + 3])
        b, c = middle - first, last - first
        cross = (b.conjugate() * c).imag
        is_bent = abs(cross) > 1e-9 * abs(b) * abs(c)
        centre = first + ((abs(b) ** 2 * c - abs(c) ** 2 * b) / (2j * cross) if is_bent else b / 2)
        for start, end in ((first, middle), (middle, last)):
            if is_bent or (b and not c):  # An arc that ends where it began is a whole circle.
                turn = cmath.phase((end - centre) / (start - centre)) % math.copysign(math.tau, cross or 1)
                steps = math.ceil(abs(turn) / _ARC_STEP)
                spots = (centre + (start - centre) * cmath.rect(1, turn * k / steps) for k in range(1, steps))
                drawn += [[spot.real, spot.imag] for spot in spots]
            drawn.append([end.real, end.imag])
    return drawn
