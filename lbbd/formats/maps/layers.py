"""GeoJSON, JSON records and shapefiles as features with their columns: for places, streets and fires alike.

Lists of places are read without the `geo` extra, so nothing here may import its libraries.
"""

import codecs
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from lbbd.formats.maps.files import Source

Record = dict[str, Any]
# As in GeoJSON, with one more type: a LinearRing, which may be a loop of street or an outline.
Geometry = dict[str, Any]
DEGREES = "EPSG:4326"
FEATURE_ID = "feature_id"
MALFORMED = (AttributeError, LookupError, TypeError, ValueError, RecursionError)

# Where services say how many records there are in all, and that more are to come.
_TOTALS = "numberMatched totalFeatures total_count totalCount total nhits count @odata.count"
_MORE = ("exceededTransferLimit", "next", "@odata.nextLink", "has_more")
_LISTS = ("features", "records", "results", "result", "data", "items", "value", "rows", "elements")
# A .dbf file's own mark of its code page.
_CODE_PAGES = {
    0x01: 437, 0x02: 850, 0x13: 932, 0x26: 866, 0x4D: 936, 0x4E: 949, 0x4F: 950, 0x64: 852, 0x65: 866,
    0x78: 950, 0x79: 949, 0x7A: 936, 0x7B: 932, 0x7C: 874, 0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253,
    0xCC: 1257,
}  # fmt: skip


class Layer(NamedTuple):
    features: list[tuple[Geometry | None, Record]]
    crs: str | None = None  # as the file states it
    usual_crs: str | None = None  # as its format has it, unless the user says otherwise


def json_layer(source: Source, document: Any) -> Layer:
    features = []
    for number, item in enumerate(_items(source, document), start=1):
        try:
            features.append(_json_feature(item))
        except MALFORMED:
            cure = "export the file as GeoJSON or CSV"
            raise source.error(f"record {number} is not a map of names to values; {cure}") from None
    return Layer(features, None, DEGREES)


def json_crs(source: Source, document: Any) -> str | None:
    """As old GeoJSON states it, or ArcGIS's own JSON."""
    about = document if isinstance(document, dict) else {}
    if crs := about.get("crs"):
        if "name" not in (crs.get("properties") or {}):
            raise source.error("links to its projection; remove its crs member, and give the setting crs")
        return str(crs["properties"]["name"])
    reference = about.get("spatialReference") or {}
    code = reference.get("latestWkid") or reference.get("wkid")
    return f"{'EPSG' if code < 2**15 else 'ESRI'}:{code}" if code else reference.get("wkt")


def _items(source: Source, document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    if isinstance(document, dict):
        if document.get("type") == "Feature":
            return [document]
        lists = [name for name in _LISTS if isinstance(document.get(name), list | dict)]
        lists = lists or [name for name, value in document.items() if isinstance(value, list)]
        if lists and (len(lists) == 1 or lists[0] in _LISTS):
            items = _items(source, document[lists[0]])
            if sign := next(_signs_of_more(document, len(items)), None):
                raise source.error(
                    f"the service cut this export short at record {len(items):,} ({sign}); download it "
                    "whole, ask for a smaller region, or fetch the other pages (ArcGIS: resultOffset)"
                )
            return items
    raise source.error("holds neither GeoJSON features nor a list of records; export it as GeoJSON or CSV")


def _signs_of_more(document: Record, count: int) -> Iterator[str]:
    for part in (document, *map(document.get, ("properties", "metadata", "meta"))):
        if not isinstance(part, dict):
            continue
        yield from (name for name in _MORE if part.get(name) not in (None, False, "", "false"))
        totals = {name: int(part[name]) for name in _TOTALS.split() if str(part.get(name)).isdecimal()}
        yield from (f"{name} is {total}" for name, total in totals.items() if total > count)
        # Some servers link to a next page from the last one too; then only the total tells.
        links = part["links"] if isinstance(part.get("links"), list) and not totals else []
        if any(isinstance(link, dict) and link.get("rel") == "next" for link in links):
            yield "it links to a next page"
        if "runtime error" in str(part.get("remark")):  # Overpass, out of time or memory.
            yield str(part["remark"])[:80]


def _json_feature(item: Any) -> tuple[Geometry | None, Record]:
    wrapper = next((name for name in ("properties", "attributes", "fields", "tags") if name in item), None)
    if wrapper is None:
        apart = ("geometry", "type") if "geometry" in item else ()
        row = {name: value for name, value in item.items() if name not in apart}
    else:
        row = {FEATURE_ID: item["id"]} if item.get("id") is not None else {}
        row |= {name: item[name] for name in ("lat", "lon") if name in item} | (item[wrapper] or {})
    return _json_geometry(item.get("geometry")), row


def _json_geometry(geometry: Any) -> Geometry | None:
    if not isinstance(geometry, dict):
        return {"type": "unknown"} if geometry else None
    if geometry.get("rings"):  # This and the next two are ArcGIS's own JSON, whose rings are a shapefile's.
        from shapefile import organize_polygon_rings

        return {"type": "MultiPolygon", "coordinates": organize_polygon_rings(geometry["rings"])}
    if "paths" in geometry:
        return {"type": "MultiLineString", "coordinates": geometry["paths"]}
    if "x" in geometry:
        return {"type": "Point", "coordinates": [geometry["x"], geometry.get("y")]}
    return geometry if geometry and geometry.get("coordinates") != [] else None


def shapefile_layer(source: Source, code_page: str | None, notes: list[str]) -> Layer:
    """`code_page` is for a file that does not state its own, and is not UTF-8."""
    beside = {suffix: source.beside(f"{source.stem}.{suffix}") for suffix in ("shx", "dbf")}
    parts = {"shp": source.read()} | {suffix: part.read() for suffix, part in beside.items() if part}
    if not parts["shp"].startswith(b"\0\0\x27\x0a"):
        raise source.error("is not a shapefile; export it again")
    if not (table := parts.get("dbf")):
        raise source.error("the .dbf file with its names and numbers is missing; copy that too")
    count, header, row = (int.from_bytes(table[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    lengths = {s: 2 * int.from_bytes(parts[s][24:28], "big") for s in parts}
    if any(len(parts[s]) < size for s, size in (lengths | {"dbf": max(32, header + count * row)}).items()):
        raise source.damaged()
    stated = _stated_encoding(source)
    known = stated or code_page or (table[29] in _CODE_PAGES and f"cp{_CODE_PAGES[table[29]]}")
    encoding = known or "cp1252"
    titles = [table[at : at + 11].partition(b"\0")[0] for at in range(32, header - 32, 32)]
    text = b" ".join([*titles, table[header : header + count * row]])
    if not stated and _decodes(text, "utf-8"):
        encoding = "utf-8"
    elif not known:
        notes.append(
            f"{source} is not UTF-8, so read in Windows-1252; if that is wrong, name it in a .cpg file"
        )
    elif not _decodes(text, encoding):
        notes.append(f"{source}: not all of its text is {encoding}, so some letters are lost; check its .cpg")
    try:
        with warnings.catch_warnings(action="ignore"):
            return Layer(list(_shape_records(parts, encoding)))
    except Exception as error:  # A damaged file raises whatever the library meets first.
        raise source.damaged(error) from error


def _stated_encoding(source: Source) -> str | None:
    stated = source.beside(f"{source.stem}.cpg")
    try:
        word = stated.text().strip().removeprefix("ANSI ").removeprefix("OEM ") if stated else ""
        return codecs.lookup(re.sub(r"^(?=\d+$)", "cp", re.sub(r"^8859-?", "iso8859-", word))).name
    except (LookupError, ValueError):
        return None


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def _shape_records(parts: dict[str, bytes], encoding: str) -> Iterator[tuple[Geometry | None, Record]]:
    import shapefile

    shapefile.VERBOSE = False  # It would log each ring that runs the wrong way round.
    # Given as streams, since the library would fetch a path that looks like a URL.
    streams: dict[str, Any] = {suffix: io.BytesIO(content) for suffix, content in parts.items()}
    reader = shapefile.Reader(**streams, encoding=encoding, encodingErrors="replace")
    # Only the index knows which shapes an editor has left behind unused.
    shapes = map(reader.shape, range(reader.numShapes or 0)) if "shx" in parts else reader.iterShapes()
    for number, shape in zip(range(reader.numRecords), shapes, strict=True):
        if (record := reader.record(number)) is not None:  # Else it is marked as deleted.
            yield dict(shape.__geo_interface__) if shape and shape.points else None, record.as_dict()
