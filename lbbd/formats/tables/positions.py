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
# After Unicode's normal form, º is o, and a double prime is two primes.
_MARK = r"['\u2032\u2018\u2019`\u0301 ]"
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


def degrees(text: str, axis: str) -> tuple[float, bool]:
    """The angle, and whether a letter gave its side. Raises ValueError with the cure."""
    text = tidy(text)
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


def position(value: Any, *, lon_first: bool) -> tuple[Point, bool] | None:
    """The point in a cell, and whether its order had to be assumed. None if the cell holds none."""
    if not isinstance(value, str):
        return None
    text = tidy(value)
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
        return _pair(bracketed[1] if bracketed else text.strip("()[] "), lon_first or text.startswith("["))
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
    kind, coordinates = geometry["type"].lower(), geometry.get("coordinates", ())
    if kind == "geometrycollection":
        parts = geometry["geometries"]
        return geometry_middle(next((part for part in parts if part["type"] == "Point"), parts[0]))
    if kind == "point":
        return coordinates[1], coordinates[0]
    if kind == "multipoint":
        return middle([coordinates])
    if kind not in ("polygon", "multipolygon"):
        raise ValueError(kind)
    return middle(coordinates if kind == "polygon" else [ring for part in coordinates for ring in part])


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
