"""Streets in metres, from one junction to the next."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import groupby, pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from lbbd.formats.maps import features
from lbbd.formats.maps.barriers import Step, note_obstacles, opened, steps_of, with_barriers
from lbbd.formats.maps.classes import MOTORWAY, NOWHERE, Line, Marks, Speeds
from lbbd.formats.maps.features import Shapes
from lbbd.formats.maps.files import Source, choose
from lbbd.formats.maps.graph import Flags, Floats, Ints
from lbbd.formats.maps.lines import read_lines
from lbbd.formats.maps.models import is_matsim, read_graphml, read_matsim
from lbbd.formats.maps.osm import read_pbf, read_xml
from lbbd.formats.maps.projections import DEGREES, Box, box_of, convert, describe, likely_slip
from lbbd.formats.maps.settings import MapSettings
from lbbd.problem.sizes import Size

SUFFIXES = (".pbf", ".osm", ".xml", ".graphml", *features.SUFFIXES)
MAX_EDGES = 500_000
# Bends smaller than a lane's width are dropped, after the length is taken.
_SIMPLIFY_METRES = 2.0
# A stated length may fall this far short of the straight line, by rounding, before its unit is doubted.
_SHORTFALL_SHARE, _SHORTFALL_METRES = 0.1, 20.0
_LONGEST_METRES = 1e6
NO_LIMITS = (np.inf,) * len(Size._fields)


@dataclass(frozen=True)
class Edges:
    shape: Shapes
    start: Ints
    end: Ints
    two_way: Flags
    metres: Floats
    kmh: Floats
    back_kmh: Floats
    rank: Ints
    names: Shapes
    limits: Floats  # [edge, part of a Size]
    doors: Ints
    whole: Ints  # the edge that it was cut from; its parts stay together and in order

    def __len__(self) -> int:
        return len(self.start)

    def __add__(self, other: "Edges") -> "Edges":
        return Edges(*(np.concatenate((getattr(self, f.name), getattr(other, f.name))) for f in fields(self)))

    @property
    def nodes(self) -> int:
        return int(max(self.start.max(), self.end.max())) + 1

    def take(self, rows: Ints) -> "Edges":
        return Edges(*(getattr(self, field.name)[rows] for field in fields(self)))

    def cut(self, cuts: Mapping[int, Sequence[float]]) -> tuple["Edges", dict[tuple[int, float], int]]:
        """Cut edges at rising shares of their length. Also returns the new node at each cut."""
        counts = np.ones(len(self), dtype=np.int64)
        counts[list(cuts)] += np.array([len(shares) for shares in cuts.values()], dtype=np.int64)
        parts, first = self.take(np.repeat(np.arange(len(self)), counts)), np.cumsum(counts) - counts
        made: dict[tuple[int, float], int] = {}
        nodes = self.nodes
        for edge, shares in cuts.items():
            rows = slice(first[edge], first[edge] + counts[edge])
            new = [made.setdefault((edge, share), nodes + len(made)) for share in shares]
            parts.start[rows], parts.end[rows] = [self.start[edge], *new], [*new, self.end[edge]]
            parts.metres[rows] *= np.diff([0, *shares, 1])
            parts.shape[rows] = _split(self.shape[edge], shares)
        return parts, made


class Map(NamedTuple):
    edges: Edges
    barred: list[tuple[int, ...]]  # runs of legs: twice an edge's number, and one more against its direction
    shut: list[Line]
    undriven: set[str]  # the names of the lines that are not among the edges


def _split(shape: Any, shares: Sequence[float]) -> list[Any]:
    points = shapely.get_coordinates(shape)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    marks = np.array([0, *shares, 1]) * along[-1]
    ends = np.column_stack([np.interp(marks, along, column) for column in points.T])
    return [
        shapely.linestrings(np.vstack((ends[n], points[(along > low) & (along < high)], ends[n + 1])))
        for n, (low, high) in enumerate(pairwise(marks))
    ]


def read_edges(
    path: Path, settings: MapSettings, folder: Path, box: Box, metres: str, notes: list[str]
) -> Map:
    """The streets that can be driven and that enter `box`, in the projection `metres`."""
    source = choose(path, SUFFIXES, settings.text("network.layer"), "network")
    marks = Marks()
    if source.suffix == ".pbf":
        lines = read_pbf(source, marks, notes)
    elif source.suffix == ".graphml":
        lines = read_graphml(source, settings, folder, marks, notes)
    elif source.suffix not in (".osm", ".xml"):
        lines = read_lines(source, settings, folder, marks, notes)
    elif is_matsim(source):
        lines = read_matsim(source, settings, folder, marks, notes)
    else:
        lines = read_xml(source, marks, notes)
    speeds = Speeds(settings)
    near = [speeds.of(line) for line in _within(source, lines, box)]
    speeds.report(notes)
    roads = opened([part for line in near if line.kmh for part in with_barriers(line, marks)], settings)
    note_obstacles(roads, marks, box, notes)
    if not (driven := _merged(line for line in roads if not line.shut)):
        raise source.error(
            "has no road near the places that can be driven; set network.speed_kmh.CLASS or network.open"
        )
    runs = [steps_of(run, marks) for run in marks.barred]
    edges, legs = _edges(source, driven, metres, {key for run in runs for step in run for key in step})
    ways = (way for run in runs for way in product(*(legs[step] for step in run)))
    barred = {tuple(leg for leg, _ in groupby(way)) for way in ways}
    shut = [line for line in roads if line.shut]
    undriven = {name for line in (*shut, *(line for line in near if not line.kmh)) for name in line.names}
    edges = replace(edges, shape=shapely.simplify(edges.shape, _SIMPLIFY_METRES))
    return Map(edges, sorted(run for run in barred if len(run) > 1), shut, undriven)


def _within(source: Source, lines: Iterable[Line], box: Box) -> Iterator[Line]:
    (west, south, east, north), outside, kept = box, [], 0
    for line in lines:
        xs, ys = zip(*line.points, strict=True)
        if min(xs) <= east and max(xs) >= west and min(ys) <= north and max(ys) >= south:
            kept += 1
            if kept > MAX_EDGES:
                raise source.error(
                    f"has over {MAX_EDGES:,} streets near the places; cut it to a smaller area"
                )
            yield line
        else:
            outside.append(line.points[0])
    if not kept and not outside:
        raise source.error("holds no streets; it may be cut short, or of something else")
    if not kept:
        extent = box_of(np.array(outside))
        cure = likely_slip(box, extent) or "check their coordinates, the file, and network.crs"
        raise source.error(f"lies around {describe(extent)}, but the places around {describe(box)}; {cure}")


def _merged(lines: Iterable[Line]) -> list[Line]:
    """Without repeats. A street that is listed in each direction, or under each of its names, is one line."""
    kept: dict[Hashable, Line] = {}
    for line in lines:
        points, length = tuple(map(tuple, line.points)), line.metres and round(line.metres, 1)
        same = (points, line.keys[0], line.keys[-1], line.kmh, length)
        opposite = (points[::-1], line.keys[-1], line.keys[0], line.back_kmh, length)
        if opposite in kept:
            kept[opposite] = _both(kept[opposite], line)._replace(two_way=True)
        elif same in kept:
            pair = (line, kept[same]) if line.two_way and not kept[same].two_way else (kept[same], line)
            kept[same] = _both(*pair)
        else:
            kept[same] = line
    return list(kept.values())


def _both(line: Line, twin: Line) -> Line:
    limits = (
        Size(*map(min, line.limits, twin.limits))
        if line.limits and twin.limits
        else line.limits or twin.limits
    )
    return line._replace(names=tuple(dict.fromkeys(line.names + twin.names)), limits=limits)


def _edges(
    source: Source, lines: Sequence[Line], metres: str, wanted: set[Hashable]
) -> tuple[Edges, Mapping[Step, list[int]]]:
    """Also the legs that each step between two `wanted` keys lies on."""
    legs = defaultdict(list)
    uses = Counter(key for line in lines for key in line.keys)
    nodes: dict[Hashable, int] = {}
    points: list[Sequence[float]] = []
    rows: list[tuple[int, ...]] = []
    for number, line in enumerate(lines):
        last = len(line.keys) - 1
        joints = [
            n for n, key in enumerate(line.keys) if n in (0, last) or (key is not None and uses[key] > 1)
        ]
        for first, final in pairwise(joints):
            points += line.points[first : final + 1]
            ends = [nodes.setdefault(line.keys[n], len(nodes)) for n in (first, final)]
            for step in filter(wanted.issuperset, pairwise(line.keys[first : final + 1]) if wanted else ()):
                legs[step].append(2 * len(rows))
                legs[step[::-1]] += [2 * len(rows) + 1] * line.two_way
            rows.append((number, final + 1 - first, *ends))
    owner, sizes, start, end = np.array(rows, dtype=np.int64).T
    shapes = shapely.linestrings(
        convert(np.array(points), DEGREES, metres), indices=np.repeat(np.arange(len(rows)), sizes)
    )
    edges = Edges(
        shape=shapes,
        start=start,
        end=end,
        two_way=np.array([line.two_way for line in lines])[owner],
        metres=_lengths(source, lines, shapes, owner),
        kmh=np.array([line.kmh for line in lines], dtype=float)[owner],
        back_kmh=np.array([line.back_kmh if line.two_way else line.kmh for line in lines], dtype=float)[
            owner
        ],
        rank=np.array([line.rank for line in lines])[owner],
        names=np.fromiter((line.names for line in lines), dtype=object)[owner],
        limits=np.array([line.limits or NO_LIMITS for line in lines])[owner],
        doors=np.array([NOWHERE if line.rank == MOTORWAY else line.doors for line in lines])[owner],
        whole=np.arange(len(rows)),
    )
    return edges, legs


def _lengths(source: Source, lines: Sequence[Line], shapes: Shapes, owner: Ints) -> Floats:
    drawn = shapely.length(shapes)
    whole = np.bincount(owner, drawn)
    stated = np.array([whole[n] if line.metres is None else line.metres for n, line in enumerate(lines)])
    least = np.maximum(0, whole * (1 - _SHORTFALL_SHARE) - _SHORTFALL_METRES)
    if len(wrong := np.flatnonzero(~((stated >= least) & (stated <= _LONGEST_METRES)))):
        line = lines[wrong[0]]
        raise source.error(
            f"{next(iter(line.names), 'a street')} at {describe(box_of(np.array(line.points)))} is drawn "
            f"{whole[wrong[0]]:,.0f} m long, and said to be {stated[wrong[0]]:g}; check its points and unit"
        )
    return stated[owner] * np.divide(drawn, whole[owner], out=np.ones(len(drawn)), where=whole[owner] > 0)


def short_pieces(edges: Edges, longest: float) -> Edges:
    """Cut up the long edges, the loops, and those that join the same two nodes as another."""
    pairs = np.minimum(edges.start, edges.end) * edges.nodes + np.maximum(edges.start, edges.end)
    repeats = np.ones(len(edges), dtype=bool)
    repeats[np.unique(pairs, return_index=True)[1]] = False
    counts = np.maximum(np.ceil(edges.metres / longest), np.where(edges.start == edges.end, 3, 1 + repeats))
    cuts = {n: [k / count for k in range(1, int(count))] for n, count in enumerate(counts) if count > 1}
    return edges.cut(cuts)[0]
