"""Streets from a file of lines. They join where they share a point, or where one ends on another."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from lbbd.formats.maps.centrelines import Centrelines
from lbbd.formats.maps.classes import ANYWHERE, NOWHERE, PERHAPS, Line, Marks
from lbbd.formats.maps.features import Shapes, read_features, simple_parts
from lbbd.formats.maps.files import Source
from lbbd.formats.maps.settings import MapSettings
from lbbd.formats.maps.tags import level, mark_node

# About a metre: the slack of a line that was drawn by hand, or rounded.
_TOUCHING_DEGREES = 1e-5
_DIGITS = 7
Points = list[tuple[float, float]]
Keys = Sequence[Hashable | None]


def read_lines(
    source: Source, settings: MapSettings, folder: Path, marks: Marks, notes: list[str]
) -> Iterator[Line]:
    features = read_features(source, settings, "network", folder, notes)
    parts, owner = simple_parts(features.shapes)
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    if not is_line.any():
        raise source.error("holds no lines; give the layer that has the streets")
    columns = Centrelines(source, features, settings, notes)
    is_point = shapely.get_type_id(parts) == shapely.GeometryType.POINT
    for (point,), number in zip(_points(parts[is_point]), owner[is_point].tolist(), strict=True):
        mark_node(marks, point, columns.tags[number])
    classes = [columns.road_class(number) for number in range(len(columns.tags))]
    is_line &= np.array([road_class is not None for road_class in classes])[owner]
    parts, owner = parts[is_line], owner[is_line]
    lengths = shapely.length(parts) + 1e-15
    shares = lengths / np.bincount(owner, lengths)[owner]
    rows, ends = [columns.tags[number] for number in owner], columns.levels()
    keys: Sequence[Keys]
    if all(row.get("tnidf") and row.get("tnidt") for row in rows) and (shares == 1).all():
        # TIGER's edges say which meet, and so tell a bridge from a junction.
        drawn = _points(parts)
        keys = [[r["tnidf"], *[None] * (len(p) - 2), r["tnidt"]] for r, p in zip(rows, drawn, strict=True)]
    else:
        levels = [level(row) for row in rows]
        drawn = _joined(parts, levels, [point for point in marks.barriers if isinstance(point, tuple)])
        keys = _by_ends(drawn, [ends[number] for number in owner]) if ends else _by_level(drawn, levels)
    for points, own, number, share in zip(drawn, keys, owner.tolist(), shares.tolist(), strict=True):
        doors = (ANYWHERE, PERHAPS, NOWHERE)[sum(map(bool, ends[number]))] if ends else ANYWHERE
        yield columns.describe(Line(points, own, classes[number] or "", doors=doors), number, share)


def _points(parts: Shapes) -> list[Points]:
    points = [(x, y) for x, y in shapely.get_coordinates(parts).round(_DIGITS).tolist()]
    bounds = np.cumsum([0, *shapely.get_num_coordinates(parts)]).tolist()
    return [points[first:last] for first, last in pairwise(bounds)]


def _joined(parts: Shapes, levels: Sequence[int], barriers: Points) -> list[Points]:
    """The lines' points, with the barriers that touch them, and the loose ends that do at their level."""
    lines = _points(parts)
    distinct = {min(tuple(line), tuple(line[::-1])) for line in lines}
    ends = Counter(p for line in distinct for p in (line[0], line[-1]))
    inner = {p for line in distinct for p in line[1:-1]}
    # Two side streets may end at one point of a main road.
    loose = {
        p: n for n, line in enumerate(lines) for p in (line[0], line[-1]) if ends[p] <= 2 and p not in inner
    }
    if not (points := [*loose, *barriers]):
        return lines
    touching = shapely.STRtree(parts).query(shapely.points(points), "dwithin", _TOUCHING_DEGREES)
    for end, number in zip(*touching.tolist(), strict=True):
        point, line = points[end], lines[number]
        if point in line:
            continue
        at_its_end = min(math.dist(point, line[0]), math.dist(point, line[-1])) <= _TOUCHING_DEGREES
        if point not in loose or at_its_end or levels[loose[point]] == levels[number]:
            segments = shapely.linestrings(list(pairwise(line)))
            line.insert(int(shapely.distance(segments, shapely.Point(point)).argmin()) + 1, point)
    return lines


def _by_ends(lines: Sequence[Points], ends: Sequence[tuple[int, int]]) -> list[Keys]:
    """Lines meet only at one level. That of a ramp is unknown between its ends."""
    keys: list[Keys] = []
    for points, (first, last) in zip(lines, ends, strict=True):
        heights = [first, *[first if first == last else None] * (len(points) - 2), last]
        keys.append(
            [p if h == 0 else None if h is None else (p, h) for p, h in zip(points, heights, strict=True)]
        )
    return keys


def _by_level(lines: Sequence[Points], levels: Sequence[int]) -> Sequence[Keys]:
    """A bridge meets the road at each of its ends, but not one that passes under it."""
    if not any(levels):
        return lines
    arms = Counter((p, h) for line, h in zip(lines, levels, strict=True) for p in (*line[:-1], *line[1:]))
    passing = Counter(point for (point, _), count in arms.items() if count > 1)
    return [
        [(p, h) if h and passing[p] > 1 and arms[p, h] > 1 else p for p in line]
        for line, h in zip(lines, levels, strict=True)
    ]
