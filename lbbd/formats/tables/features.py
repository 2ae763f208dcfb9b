"""Lists from map programs and data portals (GeoJSON, JSON records, KML, shapefiles) as rows of cells."""

import html
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from lbbd.errors import InputError
from lbbd.formats.documents import MAX_VALUES
from lbbd.formats.faults import describe, refusal
from lbbd.formats.json_text import parse_json
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.findings import listing
from lbbd.formats.tables.grids import Grid, kept_rows
from lbbd.formats.tables.layout import FEATURE_ID
from lbbd.formats.tables.positions import Point, geometry_middle, middle
from lbbd.formats.text import MAX_BYTES, read_bytes, too_large

Record = dict[str, Any]

# Where services say how many records there are in all, and that more are to come.
_TOTALS = (
    "numberMatched",
    "totalFeatures",
    "total_count",
    "totalCount",
    "total",
    "nhits",
    "count",
    "@odata.count",
)
_MORE = ("exceededTransferLimit", "next", "@odata.nextLink", "has_more")
_LISTS = ("features", "records", "results", "result", "data", "items", "value", "rows", "elements")
_NOT_A_SITE = "is neither a point nor an outline; export the sites' centre points"
_ERRORS_OF_SHAPE = (AttributeError, LookupError, TypeError, ValueError, RecursionError)


def json_document(path: Path, text: str) -> Any:
    document, duplicates = parse_json(path, text, MAX_VALUES)
    if duplicates:
        raise refusal([describe(path, document, fault) for fault in duplicates])
    return document


def json_grid(path: Path, document: Any) -> Grid:
    """A row a feature or record, and a column a property."""
    items = _items(path, document)
    word = "feature" if any(isinstance(item, dict) and "geometry" in item for item in items) else "record"
    return _grid(path, [_json_record(item) for item in items], word)


def _items(path: Path, document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    if isinstance(document, dict):
        if document.get("type") == "Feature":
            return [document]
        lists = [name for name in _LISTS if isinstance(document.get(name), list | dict)]
        lists = lists or [name for name, value in document.items() if isinstance(value, list)]
        if lists and (len(lists) == 1 or lists[0] in _LISTS):
            items = _items(path, document[lists[0]])
            _check_whole(path, document, len(items))
            return items
    raise InputError(f"{path}: holds neither GeoJSON features nor a list of records; export the list as CSV")


def _check_whole(path: Path, document: Record, count: int) -> None:
    for part in (document, document.get("properties"), document.get("metadata"), document.get("meta")):
        if not isinstance(part, dict):
            continue
        signs = [name for name in _MORE if part.get(name) not in (None, False, "", "false")]
        signs += [
            f"{name} is {part[name]}"
            for name in _TOTALS
            if type(part.get(name)) is int and part[name] > count
        ]
        if signs:
            raise InputError(
                f"{path}: the service cut this export short at record {count:,} ({signs[0]}); download "
                "the whole list, ask for a smaller region, or fetch the other pages (ArcGIS: resultOffset)"
            )


def _json_record(item: Any) -> Record | None:
    try:
        wrapper = next(
            (name for name in ("properties", "attributes", "fields", "tags") if name in item), None
        )
        if wrapper is None and "geometry" not in item:
            return _flat(item)
        if wrapper is None:
            properties = {name: value for name, value in item.items() if name not in ("geometry", "type")}
        else:
            properties = {FEATURE_ID: item["id"]} if item.get("id") is not None else {}
            properties |= {name: item[name] for name in ("lat", "lon") if name in item}
            properties |= item[wrapper] or {}
        return _located(_flat(properties), _json_point(item.get("geometry")))
    except _ERRORS_OF_SHAPE:
        return None


def _json_point(geometry: Any) -> Point | None:
    if not geometry:
        return None
    if "rings" in geometry:  # This and the next are ArcGIS's own JSON.
        return middle(geometry["rings"])
    if "x" in geometry:
        return geometry["y"], geometry["x"]
    return None if geometry.get("coordinates") in ([], ()) else geometry_middle(geometry)


def _flat(record: Record) -> Record:
    """With nested values brought up: a position as lat and lon, any other under both its names."""
    flat: Record = {}
    for name, value in record.items():
        if isinstance(value, dict) and "coordinates" not in value:
            for inner, item in _flat(value).items():
                is_position = key(inner) in ("lat", "lon", "lng", "latitude", "longitude")
                flat[inner if is_position and inner not in record else f"{name} {inner}"] = item
        else:
            flat[name] = json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
    return flat


def _located(properties: Record, point: Point | None) -> Record:
    """The geometry gives lat and lon, unless it is projected and the properties have them in degrees."""
    if point is None:
        return properties
    projected = any(isinstance(value, int | float) and abs(value) > 180 for value in point)
    if projected and any(key(name) in ("lat", "latitude") for name in properties):
        return properties
    others = {name: value for name, value in properties.items() if key(name) not in ("lat", "lon")}
    return {"lat": point[0], "lon": point[1]} | others


def _grid(path: Path, records: Sequence[Record | None], word: str = "feature") -> Grid:
    if wrong := [str(number) for number, record in enumerate(records, start=1) if record is None]:
        problem = (
            _NOT_A_SITE if word == "feature" else "is not a map of names to values; export the list as CSV"
        )
        raise InputError(f"{path}, {word} {listing(wrong)}: {problem}")
    header = list(dict.fromkeys(name for record in records for name in record or ()))
    rows = kept_rows(path, ([(record or {}).get(name) for name in header] for record in records))
    return Grid(str(path), [(0, header), *rows] if header else [], row_word=word)


def kml_grid(path: Path, content: bytes) -> Grid:
    if re.search(rb"<!(DOCTYPE|ENTITY)", content.replace(b"\x00", b"").split(b"<kml", 1)[0]):
        raise InputError(f"{path}: declares XML entities, which KML does not use; export it again")
    try:
        root = ElementTree.fromstring(content.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(
            f"{path}: is not valid KML ({error}); if it was cut short, export it again"
        ) from error
    if root.find(".//{*}NetworkLink") is not None and root.find(".//{*}Placemark") is None:
        raise InputError(f"{path}: only links to a list on the web; export the places themselves")
    return _grid(path, [_placemark(mark) for mark in root.iterfind(".//{*}Placemark")])


def _placemark(mark: ElementTree.Element) -> Record | None:
    record: Record = dict(_balloon(mark.findtext("{*}description") or ""))
    record |= {data.get("name", ""): data.findtext("{*}value") for data in mark.iterfind(".//{*}Data")}
    record |= {data.get("name", ""): data.text for data in mark.iterfind(".//{*}SimpleData")}
    for tag, column in (("name", "name"), ("address", "address"), ("phoneNumber", "phone")):
        if (text := mark.findtext(f"{{*}}{tag}")) and column not in map(key, record):
            record[column] = text
    if mark.get("id"):
        record[FEATURE_ID] = mark.get("id")
    shapes = mark.findall(".//{*}Point/{*}coordinates") or mark.findall(".//{*}coordinates")
    try:
        rings = [
            [
                [float(number) for number in corner.split(",")]
                for corner in re.sub(r"\s*,\s*", ",", shape.text).split()
            ]
            for shape in shapes
            if shape.text and shape.text.strip()
        ]
        return _located(record, middle(rings) if rings else None)
    except _ERRORS_OF_SHAPE:
        return None


def _balloon(description: str) -> Iterator[tuple[str, str]]:
    """ArcGIS writes a place's fields only as a table in its description; people write `Capacity: 100`."""
    text = re.sub(r"(?i)</t[dh]>\s*<t[dh][^<>]*>", ":", description[:100_000])
    text = re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<br\s*/?>|</(?:tr|p|div|li)>", "\n", text))
    for line in html.unescape(text).splitlines():
        name, colon, value = line.partition(":")
        if colon and 0 < len(name.strip()) < 40:
            yield name.strip(), value.strip()


def archive_grid(path: Path, code_page: str | None) -> Grid:
    """A .kmz, or a zipped shapefile."""
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            found = [Path(name) for name in names if name.lower().endswith((".kml", ".shp"))]
            if len(found) != 1:
                raise InputError(f"{path}: must hold one KML file or shapefile; unpack it, and keep the list")
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise too_large(path, MAX_BYTES)
            stem = found[0].with_suffix("")
            parts = {
                Path(n).suffix.lower(): archive.read(n) for n in names if Path(n).with_suffix("") == stem
            }
    except InputError:
        raise
    except Exception as error:  # A damaged or locked archive raises whatever its unpacker meets first.
        raise InputError(f"{path}: cannot unpack it ({error}); copy it again, without a password") from error
    return kml_grid(path, parts[".kml"]) if ".kml" in parts else _shapes(path, parts, code_page)


def shapefile_grid(path: Path, code_page: str | None) -> Grid:
    beside = [file for file in path.parent.iterdir() if file.stem.casefold() == path.stem.casefold()]
    wanted = (".shp", ".dbf", ".cpg")
    return _shapes(
        path, {f.suffix.lower(): read_bytes(f) for f in beside if f.suffix.lower() in wanted}, code_page
    )


def _shapes(path: Path, parts: dict[str, bytes], code_page: str | None) -> Grid:
    if ".dbf" not in parts:
        raise InputError(f"{path}: the .dbf file with its names and numbers is missing; copy that too")
    stated = re.sub(
        r"^(?:ANSI )?(?=\d{3,4}$)", "cp", parts.get(".cpg", b"").decode("ascii", "ignore").strip()
    )
    failure: Exception | None = None
    for encoding in [stated] if stated else ["utf-8", code_page or "cp1252"]:
        try:
            with warnings.catch_warnings(action="ignore"):
                grid = _grid(path, list(_shape_records(parts, encoding)))
        except InputError:
            raise
        except Exception as error:  # As with archives.
            failure = error
            continue
        if not stated and not code_page and encoding != "utf-8":
            grid.notes.append(f"{path} is not UTF-8, so read in Windows-1252; if that is wrong, set encoding")
        return grid
    raise InputError(f"{path}: cannot read the shapefile ({failure}); if it was cut short, copy it again")


def _shape_records(parts: dict[str, bytes], encoding: str) -> Iterator[Record | None]:
    import shapefile

    # Given as streams, since the library would fetch a path that looks like a URL.
    reader = shapefile.Reader(shp=io.BytesIO(parts[".shp"]), dbf=io.BytesIO(parts[".dbf"]), encoding=encoding)
    for number, shape in zip(range(reader.numRecords), reader.iterShapes(), strict=True):
        record = reader.record(number)
        if record is None:  # Marked as deleted.
            continue
        try:
            point = geometry_middle(dict(shape.__geo_interface__)) if shape and shape.points else None
            yield _located(record.as_dict(), point)
        except _ERRORS_OF_SHAPE:
            yield None
