"""KML's placemarks as features with their columns."""

import html
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from lbbd.formats.maps.files import Source
from lbbd.formats.maps.layers import DEGREES, FEATURE_ID, MALFORMED, Geometry, Layer, Record
from lbbd.formats.maps.settings import key

_TIMES = {"begin": "TimeSpan/begin", "when": "TimeStamp/when"}
_NAMES_A_TIME = re.compile("time|date|minute|hour|second|elapsed|arrival", re.IGNORECASE)


def kml_layer(source: Source, notes: list[str], *, timed: bool = False) -> Layer:
    """Where it is `timed`, a placemark's time is a column."""
    root = source.tree()
    marks = list(_placemarks(root))
    if root.find(".//NetworkLink") is not None:
        if not marks:
            raise source.error("only links to other files; export the features themselves")
        notes.append(f"{source}: links to other files, which are not read; if they matter, export it whole")
    if timed and root.find(".//GroundOverlay") is not None:
        notes.append(f"{source}: holds pictures laid on the ground, which are not read")
    tags = [tag for tag, path in _TIMES.items() if timed and root.find(f".//{path}") is not None]
    features = []
    for mark, inherited in marks:
        row, own = _fields(mark, described=not (timed and _time(mark))), _time(mark)
        if tags:
            # A folder's span may be that of the whole fire, so a placemark's own columns come before it.
            has_column = any(value and _NAMES_A_TIME.search(name) for name, value in row.items())
            times = dict.fromkeys(tags, own or (None if has_column else inherited))
            row = times | row | ({"folder_time": inherited} if inherited else {})
        try:
            features.append((_geometry(mark), row))
        except MALFORMED:
            features.append(({"type": "unknown"}, row))
    return Layer(features, DEGREES)


def _placemarks(root: Element) -> Iterator[tuple[Element, str | None]]:
    """Each with the time of the nearest folder around it that has one."""
    waiting: list[tuple[Element, str | None]] = [(root, None)]
    while waiting:
        element, time = waiting.pop()
        if element.tag == "Placemark":
            yield element, time
        else:
            time = _time(element) or time
            waiting += [(child, time) for child in reversed(element)]


def _time(element: Element) -> str | None:
    return next(filter(None, (element.findtext(path, "").strip() for path in _TIMES.values())), None)


def _fields(mark: Element, described: bool) -> Record:
    row: Record = dict(_balloon(mark.findtext("description", ""))) if described else {}
    row |= {field.get("name", ""): field.findtext("value") for field in mark.iter("Data")}
    row |= {field.get("name", ""): field.text for field in mark.iter("SimpleData")}
    for tag, column in (("name", "name"), ("address", "address"), ("phoneNumber", "phone")):
        if (text := mark.findtext(tag)) and column not in map(key, row):
            row[column] = text
    return row | ({FEATURE_ID: mark.get("id")} if mark.get("id") else {})


def _balloon(description: str) -> Iterator[tuple[str, str]]:
    """ArcGIS writes a place's fields only as a table in its description; people write `Capacity: 100`."""
    text = re.sub(r"(?i)</t[dh]>\s*<t[dh][^<>]*>", ":", description[:100_000])
    text = re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<br\s*/?>|</(?:tr|p|div|li)>", "\n", text))
    for line in html.unescape(text).splitlines():
        name, colon, value = line.partition(":")
        if colon and 0 < len(name.strip()) < 40 and value.strip() != "<Null>":
            yield name.strip(), value.strip()


def _geometry(mark: Element) -> Geometry | None:
    points = [point for part in mark.iter("Point") for point in _points(part)]
    parts = [{"type": "MultiPoint", "coordinates": points}] if points else []
    in_polygons = set()
    for polygon in mark.iter("Polygon"):
        holes = polygon.findall("innerBoundaryIs/LinearRing")
        in_polygons |= set(holes)
        for outer in polygon.findall("outerBoundaryIs/LinearRing") or polygon.findall("outerBoundaryIs"):
            in_polygons.add(outer)
            if _points(outer):
                rings = filter(None, map(_ring, (outer, *holes)))
                parts.append({"type": "Polygon", "coordinates": list(rings)})
    for part in mark.iter():
        if part.tag in ("LineString", "LinearRing", "Track") and part not in in_polygons:
            line = _ring(part) if part.tag == "LinearRing" else _points(part)
            if line:
                parts.append(
                    {"type": "LinearRing" if line[0] == line[-1] else "LineString", "coordinates": line}
                )
    return {"type": "GeometryCollection", "geometries": parts} if parts else None


def _points(element: Element) -> list[list[float]]:
    words = re.sub(r"\s*,\s*", ",", element.findtext(".//coordinates", "")).split()
    corners = [word.split(",") for word in words] + [(at.text or "").split() for at in element.iter("coord")]
    return [[float(corner[0]), float(corner[1])] for corner in corners]


def _ring(element: Element) -> list[list[float]]:
    points = _points(element)
    return points if points[:1] == points[-1:] else [*points, points[0]]
