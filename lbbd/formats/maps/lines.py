"""Streets from a file of lines. They join where they share a point, or where one ends on another."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lbbd.formats.maps.classes import Line, osm_direction, posted_kmh
from lbbd.formats.maps.features import Features, Shapes, read_features, simple_parts
from lbbd.formats.maps.files import Source
from lbbd.formats.maps.osm import first_of
from lbbd.formats.maps.settings import KM_PER_MILE, MapSettings, key

_COLUMNS = {
    "class": ("highway", "mtfcc", "fclass", "road_class", "class", "road_type", "type", "kind"),
    "name": ("name", "fullname", "street_name", "road_name", "st_name", "street", "road", "ref"),
    "oneway": ("oneway",),
    "speed_kmh": ("speed_kmh", "speed_kph", "kmh", "kph", "maxspeed"),
    "speed_mph": ("speed_mph", "mph"),
    "length_m": ("length_m", "metres", "meters"),
}
_DIRECTIONS = {
    word: direction
    for direction, words in (
        (1, "yes y true 1 ft forward"),
        (-1, "-1 tf reverse backward"),
        (0, "no n false 0 b both two-way twoway alternating"),
        (None, "reversible"),
    )
    for word in words.split()
}
# About a metre: the slack of a line that was drawn by hand, or rounded.
_TOUCHING_DEGREES = 1e-5
_DIGITS = 7
Points = list[tuple[float, float]]


def read_lines(source: Source, settings: MapSettings, folder: Path, notes: list[str]) -> Iterator[Line]:
    features = read_features(source, settings, "network", folder, notes)
    parts, owner = simple_parts(features.shapes)
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    if not is_line.any():
        raise source.error("holds no lines; give the layer that has the streets")
    found = {
        what: features.column(usual, settings, f"network.column.{what}") for what, usual in _COLUMNS.items()
    }
    _note_columns(source, features, found, notes)
    rows = [_row(features, found, number) for number in range(len(features.shapes))]
    directions = _directions(source, rows, found["oneway"])
    is_line &= np.array([direction is not None for direction in directions])[owner]
    parts, owner = parts[is_line], owner[is_line]
    lengths = shapely.length(parts) + 1e-15
    shares = lengths / np.bincount(owner, lengths)[owner]
    numbered = all(row.get("tnidf") and row.get("tnidt") for row in rows) and (shares == 1).all()
    drawn = _points(parts) if numbered else _joined(parts)
    for points, number, share in zip(drawn, owner.tolist(), shares.tolist(), strict=True):
        row, direction = rows[number], directions[number]
        # TIGER's edges say which meet, and so tell a bridge from a junction.
        keys = [row["tnidf"], *[None] * (len(points) - 2), row["tnidt"]] if numbered else points
        kmh = posted_kmh(row["speed_mph"], KM_PER_MILE) or posted_kmh(row["speed_kmh"] or row.get("maxspeed"))
        metres = None if row["length_m"] is None else _metres(source, row["length_m"], number) * share
        line = Line(points, keys, first_of(row["class"]), first_of(row["name"]), not direction, kmh, metres)
        yield line.reversed() if direction == -1 else line


def _row(features: Features, found: dict[str, str | None], number: int) -> dict[str, Any]:
    row = {name.lower(): values[number] for name, values in features.columns.items()}
    # GDAL puts most of OpenStreetMap's tags into this one column.
    tags = dict(re.findall(r'"(\w+)"=>"([^"]*)"', str(row.get("other_tags") or "")))
    row |= {what: features.columns[name][number] if name else tags.get(what) for what, name in found.items()}
    row["is_road"] = row.get("roadflg") != "N" and not (
        (found["class"] == "highway" and "waterway" in row and row["class"] is None)
        or re.fullmatch(r"[CHLPR]\d{4}", str(row.get("mtfcc")))
    )
    return tags | row


def _directions(source: Source, rows: list[dict[str, Any]], column: str | None) -> list[int | None]:
    words = [first_of(row["oneway"]).lower() for row in rows]
    meanings = dict(_DIRECTIONS)
    if "b" in words:  # As in Geofabrik's shapefiles. Elsewhere, T and F could be true and false.
        meanings |= {"f": 1, "t": -1}
    if {"ft", "tf"} & set(words) and "" in words:  # As in ArcGIS, where two-way is a blank.
        meanings["n"] = None
    directions: list[int | None] = []
    for number, (row, word) in enumerate(zip(rows, words, strict=True), start=1):
        if word and word not in meanings:
            cure = "write yes, no, or -1 for against the line's direction"
            raise source.error(
                f"feature {number}, {column or 'oneway'}: cannot tell what {word!r} means; {cure}"
            )
        implied = osm_direction(row | {"oneway": None}) if row["is_road"] else None
        directions.append(meanings[word] if word and implied is not None else implied)
    return directions


def _metres(source: Source, value: Any, number: int) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise source.error(f"feature {number + 1}: its length {value!r} must be a plain number") from None


def _note_columns(source: Source, features: Features, found: dict[str, str | None], notes: list[str]) -> None:
    if not found["oneway"] and "other_tags" not in features.columns:
        notes.append(f"{source}: has no column oneway; assumed two-way streets (network.column.oneway)")
    speeds = [name for name in features.columns if "speed" in key(name)]
    if speeds and not (found["speed_kmh"] or found["speed_mph"]):
        cure = "name it in network.column.speed_kmh or network.column.speed_mph"
        notes.append(f"{source}: the column {speeds[0]} has no unit, and is not used; {cure}")


def _points(parts: Shapes) -> list[Points]:
    points = [(x, y) for x, y in shapely.get_coordinates(parts).round(_DIGITS).tolist()]
    bounds = np.cumsum([0, *shapely.get_num_coordinates(parts)]).tolist()
    return [points[first:last] for first, last in pairwise(bounds)]


def _joined(parts: Shapes) -> list[Points]:
    """The lines' points, with each loose end added to the lines that it touches."""
    lines = _points(parts)
    distinct = {min(tuple(line), tuple(line[::-1])) for line in lines}
    uses = Counter(point for line in distinct for point in line)
    loose = list(dict.fromkeys(end for line in lines for end in (line[0], line[-1]) if uses[end] == 1))
    if not loose:
        return lines
    touching = shapely.STRtree(parts).query(shapely.points(loose), "dwithin", _TOUCHING_DEGREES)
    for end, number in zip(*touching.tolist(), strict=True):
        if loose[end] not in (line := lines[number]):
            segments = shapely.linestrings(list(pairwise(line)))
            line.insert(int(shapely.distance(segments, shapely.Point(loose[end])).argmin()) + 1, loose[end])
    return lines
