"""Positions as lists write them: degrees and minutes, a pair in one cell, a point or an outline."""

import json
import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any

from lbbd.formats.tables.numerals import plain_number, tidy

Point = tuple[float, float]  # Latitude, longitude.
Ring = Sequence[Sequence[float]]  # Of x and y.

_PART = r"(\d+(?:[.,]\d+)?)"
# What is typed for a degree sign, and what a wrong code page makes of one. Normal form would read ⁰ as 0.
_LIKE_DEGREES = re.compile(r"(?<=\d)\s?(?:[\xc2\xac]?[°ªº]|[⁰ᵒ\u02da\u2218◦○ø¡∞^度]|&deg;)")
# After Unicode's normal form, a double prime is two primes.
_MARK = r"['\u2032\u2018\u2019\u02b9\u02ba\u02bc`\u0301\u030b分秒 ]"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}(?:(?:\s*(?:[°od\u030a*]|deg|[:-](?=\d))\s*|\s+)"
    rf"(?:{_PART}(?:(?:{_MARK}+|\s*m\s*|[:-](?=\d))(?:{_PART}(?:{_MARK}|[\"\u201c\u201d]|s(?=\s*[NSEW]))*)?)?)?)?"
    r"\s*([NSEWnsew]?)"
)
_SIDES = {"lat": "NS", "lon": "EW"}
_WKT = re.compile(
    r"(?:SRID=\d+;)?\s*((?:MULTI)?(?:POINT|POLYGON))\s*Z?M?\s*(\(.*\))", re.IGNORECASE | re.DOTALL
)
_BRACKETED = re.compile(r"\(\s*([-+]?\d+\.\d+\s*,\s*[-+]?\d+\.\d+)\s*\)\s*$")


def _tidy(text: str) -> str:
    text = re.sub(r"(?<=\d)\ufffd+", " ", _LIKE_DEGREES.sub("°", text))
    return re.sub(r"(?<![\w°])[\u2010-\u2014](?=\d)", "-", tidy(text))


def degrees(text: str, axis: str) -> tuple[float, bool]:
    """The angle, and whether a letter gave its side. Raises ValueError with the cure."""
    text = _tidy(text)
    if (number := plain_number(text)) is not None:
        return number, False
    found = _ANGLE.fullmatch(text)
    if found is None:
        raise ValueError("is not a coordinate; write degrees, such as -122.7014 or 122°42'05\"W")
    before, *written, after = found.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    if any(part > 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise ValueError("is not a coordinate; minutes and seconds run to 60, and only the last has decimals")
    letters = set(before + after.upper()) - set("+-")
    if not letters <= set(_SIDES[axis]):
        raise ValueError("lies along the other axis; latitude and longitude look swapped")
    angle = sum(part / 60**place for place, part in enumerate(parts))
    return -angle if before == "-" or letters & set("SW") else angle, bool(letters)


def lon_is_first(title: str) -> bool | None:
    """Of a pair, by its column's name: latlng, Position (lon, lat), XY. None if the name does not say."""
    letters = re.sub(r"[^a-z]", "", title.casefold().replace("itude", ""))
    if re.search(
        r"lat.{0,4}(lon|lng)|^yx|yx$|^geopointd$", letters
    ):  # The last is Opendatasoft's geo_point_2d.
        return False
    return True if re.search(r"(lon|lng).{0,5}lat|^xy|xy$", letters) else None


def position(value: Any, *, lon_first: bool | None) -> tuple[Point, bool] | None:
    """The point in a cell, and whether its order had to be assumed. None if the cell holds none."""
    if not isinstance(value, str):
        return None
    text = _tidy(value)
    try:
        if found := _WKT.fullmatch(text):
            rings = [
                [[float(number) for number in pair.split()[:2]] for pair in ring.split(",")]
                for ring in re.findall(r"\(([^()]+)\)", found[2])
            ]
            return middle(rings), False
        if text.startswith("{"):
            return geometry_middle(json.loads(text)), False
        # Open-data portals put the pair in brackets under the address.
        bracketed = _BRACKETED.search(text)
        pair = bracketed[1] if bracketed else re.sub(r'"([-+\d.]+)"', r"\1", text).strip("()[] ")
        read = _pair(pair, text.startswith("[") if lon_first is None else lon_first)
        return read and (read[0], read[1] and lon_first is None)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _pair(text: str, lon_first: bool) -> tuple[Point, bool] | None:
    for separator in (
        r"(?<=[NSEW])[\s,;/]+(?=\d)",
        r"[\s,;/]+(?=[NSEW]\s*\d)",
        r"\s*[;/]\s*",
        r",\s+",
        ",",
        r"\s+",
    ):
        parts = re.split(separator, text)
        # Whole numbers alone are a room or a grid square, and 45,05 is one number.
        if len(parts) == 2 and all(re.search(r"\d[.,°' :]\s*\d|°", part) for part in parts):
            lettered = bool(re.search("[NSEW]", text))
            if re.search("[EW]", parts[0]) if lettered else lon_first:
                parts.reverse()
            return (degrees(parts[0], "lat")[0], degrees(parts[1], "lon")[0]), not lettered
    return None


def geometry_middle(geometry: dict[str, Any]) -> Point:
    """Of a GeoJSON geometry. Raises ValueError for a line, or for several points."""
    parts = geometry["geometries"] if geometry["type"].lower() == "geometrycollection" else [geometry]
    rings: list[Ring] = []
    for part in parts:
        form, coordinates = part["type"].lower(), part.get("coordinates", ())
        if form in ("point", "multipoint"):
            return middle([[coordinates] if form == "point" else coordinates])
        if form == "multipolygon":
            rings += [ring for polygon in coordinates for ring in polygon]
        elif form in ("polygon", "linearring"):
            rings += coordinates if form == "polygon" else [coordinates]
    return middle(rings)


def middle(rings: Sequence[Ring]) -> Point:
    """The one point given, or the centre of area of the largest outline."""
    if len(rings) == 1 and len(rings[0]) == 1:
        return rings[0][0][1], rings[0][0][0]
    outlines = [_centre(ring) for ring in rings if len(ring) > 3 and ring[0] == ring[-1]]
    if not outlines:
        raise ValueError("neither one point nor an outline")
    return max(outlines)[1]


def _centre(ring: Ring) -> tuple[float, Point]:
    """The area and its centre, worked from the first corner so that a small building keeps its digits."""
    x0, y0 = ring[0][:2]
    corners = [(corner[0] - x0, corner[1] - y0) for corner in ring]
    area = x = y = 0.0
    for (x1, y1), (x2, y2) in pairwise(corners):
        cross = x1 * y2 - x2 * y1
        area, x, y = area + cross, x + (x1 + x2) * cross, y + (y1 + y2) * cross
    if area:
        x, y = x / (3 * area), y / (3 * area)
    else:
        x, y = (fmean(values) for values in zip(*corners, strict=True))
    return abs(area), (round(y0 + y, 7), round(x0 + x, 7))
