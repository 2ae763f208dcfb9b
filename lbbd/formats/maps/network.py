"""Joining the places to the streets, which gives what the instance keeps of them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lbbd.errors import InputError
from lbbd.formats.maps.barriers import label
from lbbd.formats.maps.classes import ACCESS, ANYWHERE, NOWHERE, Line
from lbbd.formats.maps.edges import NO_LIMITS, Edges, read_edges, short_pieces
from lbbd.formats.maps.features import Shapes
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.graph import Flags, Floats, Ints
from lbbd.formats.maps.projections import DEGREES, KM_A_DEGREE, box_of, convert, likely_slip
from lbbd.formats.maps.settings import MapSettings
from lbbd.problem.atlas import END_OF_RUN, MICRODEGREES, Streets, pack

# Streets are kept this far around the places, or as far as the places are spread, for the ways round a fire.
_MARGIN_KM = 25.0
# A place's way to its road is a yard, if it is short. If it is long, it is a road that the map lacks.
_FAR_METRES, _YARD_KMH, _UNMAPPED_KMH, _UNMAPPED_WINDING = 250.0, 15.0, 30.0, 1.3
_OFF_THE_MAP_METRES = 10_000.0
# A place passes over what may be a bridge, or a scrap that leads nowhere, for a road this little further off.
_FURTHER_METRES, _FURTHER_SHARE = 100.0, 0.25
# A piece is lost as a whole, so it is short, unless cutting would add more nodes than searches can afford.
_PIECE_METRES, _MOST_CUTS = 300.0, 10_000
# A road that is shut only by right is still there, for a place that has no other.
_RIGHTS = ("access", "vehicle", "motor", "emergency")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Places(NamedTuple):
    """The areas come first."""

    ids: list[str]
    labels: list[str]
    areas: int
    degrees: Floats
    projection: str  # in metres, around them

    @property
    def metres(self) -> Floats:
        return convert(self.degrees, DEGREES, self.projection)


class Network(NamedTuple):
    """The streets, and what the instance does not keep of each piece."""

    streets: Streets
    shapes: Shapes  # in metres
    names: Shapes  # all that it goes by
    limits: Floats
    whole: Ints
    undriven: set[str]  # the names of the map's other lines


def read_network(
    path: Path, places: Places, settings: MapSettings, folder: Path, notes: list[str]
) -> Network:
    spread = float(np.ptp(places.degrees, axis=0).max()) * KM_A_DEGREE
    box = box_of(places.degrees, max(_MARGIN_KM, spread))
    edges, barred, shut, undriven = read_edges(path, settings, folder, box, places.projection, notes)
    count = len(places.ids)
    edges = replace(edges, start=edges.start + count, end=edges.end + count)
    spots = shapely.points(places.metres)
    nearest = _nearest_edges(edges, spots)
    metres = shapely.distance(edges.shape[nearest], spots)
    stranded = _on_shut_roads(places, shut, metres > _FAR_METRES, notes)
    _check_distances(path, places, edges, np.where(stranded, 0, metres), notes)
    edges = _with_access(edges, spots, nearest, stranded)
    longest = _PIECE_METRES
    while (edges.metres // longest).sum() > _MOST_CUTS:
        longest *= 1.5
    edges = short_pieces(edges, longest)
    streets = _packed(edges, places, barred)
    return Network(streets, edges.shape, edges.names, edges.limits, edges.whole, undriven)


def _through_roads(edges: Edges) -> Flags:
    """The edges of the longest part of the map within which every node can be driven to from every other."""
    tails = np.append(edges.start, edges.end[edges.two_way])
    heads = np.append(edges.end, edges.start[edges.two_way])
    matrix = coo_array((np.ones(len(tails)), (tails, heads)), shape=(edges.nodes, edges.nodes))
    part = connected_components(matrix.tocsr(), connection="strong")[1]
    inside = part[edges.start] == part[edges.end]
    return inside & (part[edges.start] == np.bincount(part[edges.start], edges.metres * inside).argmax())


def _nearest_edges(edges: Edges, spots: Shapes) -> Ints:
    """No door opens onto a motorway, a bridge or a tunnel."""
    has_doors = (edges.doors != NOWHERE) | (edges.doors == NOWHERE).all()
    nearest = np.flatnonzero(has_doors)[shapely.STRtree(edges.shape[has_doors]).nearest(spots)]
    distance = shapely.distance(edges.shape[nearest], spots)
    allowed = distance + np.maximum(_FURTHER_METRES, _FURTHER_SHARE * distance)
    through = _through_roads(edges)
    for preferred in map(np.flatnonzero, (through & has_doors, through & (edges.doors == ANYWHERE))):
        if len(preferred):
            other = preferred[shapely.STRtree(edges.shape[preferred]).nearest(spots)]
            nearest = np.where(shapely.distance(edges.shape[other], spots) <= allowed, other, nearest)
    return nearest


def _on_shut_roads(places: Places, shut: Sequence[Line], far: Flags, notes: list[str]) -> Flags:
    """To assume a road to such a place would be to drive the shut one."""
    stranded = np.zeros(len(far), dtype=bool)
    if far.any() and (shut := [line for line in shut if not line.shut.startswith(_RIGHTS)]):
        shapes = [
            shapely.LineString(convert(np.array(line.points), DEGREES, places.projection)) for line in shut
        ]
        found = shapely.STRtree(shapes).query_nearest(
            shapely.points(places.metres), _FAR_METRES, all_matches=False
        )
        for place, number in found.T[far[found[0]]].tolist():
            stranded[place], road = True, label(shut[number].names, shut[number].points[0])
            notes.append(
                f"network: {places.labels[place]} lies on {road}, which is shut ({shut[number].shut}), and "
                "far from any other road; if it can be driven, put it in network.open"
            )
    return stranded


def _check_distances(path: Path, places: Places, edges: Edges, metres: Floats, notes: list[str]) -> None:
    corners = shapely.total_bounds(edges.shape).reshape(2, 2)
    extent = box_of(convert(corners, places.projection, DEGREES))
    for number in np.flatnonzero(metres > _OFF_THE_MAP_METRES):
        spot = box_of(places.degrees[number : number + 1])
        if slip := likely_slip(spot, extent):
            away = f"{places.labels[number]} is {metres[number] / 1000:,.0f} km from its nearest road"
            raise InputError(f"{path}: {away}; {slip}")
    if (metres > _OFF_THE_MAP_METRES).all():
        away = f"every place is at least {metres.min() / 1000:,.0f} km from its roads"
        raise InputError(f"{path}: {away}; check their coordinates, the file, and network.crs")
    far = [
        f"{places.labels[n]} ({metres[n] / 1000:,.1f} km)"
        for n in np.argsort(-metres)
        if metres[n] > _FAR_METRES
    ]
    if far:
        notes.append(
            f"network: far from any road: {listing(far, 40)}; assumed a road to the nearest, of "
            f"{_UNMAPPED_WINDING:g} times the straight line, at {_UNMAPPED_KMH:g} km/h, which may not exist"
        )


def _with_access(edges: Edges, spots: Shapes, nearest: Ints, stranded: Flags) -> Edges:
    """With an edge from each place's own node to the nearest point of its road, or else to nowhere."""
    shapes = edges.shape[nearest]
    lengths = shapely.length(shapes)
    along = shapely.line_locate_point(shapes, spots).round()  # Neighbours share a node.
    shares = np.where(along > lengths - 1, along >= lengths / 2, along / np.maximum(lengths, 1))
    wanted: defaultdict[int, set[float]] = defaultdict(set)
    for edge, share in zip(nearest.tolist(), shares.tolist(), strict=True):
        if 0 < share < 1:
            wanted[edge].add(share)
    parts, made = edges.cut({edge: sorted(cuts) for edge, cuts in wanted.items()})
    ends = np.where(shares == 0, edges.start[nearest], edges.end[nearest])
    joints = [made.get(cut, end) for cut, end in zip(zip(nearest, shares, strict=True), ends, strict=True)]
    lines = shapely.shortest_line(spots, shapely.line_interpolate_point(shapes, shares * lengths))
    lines[stranded] = shapely.shortest_line(spots[stranded], spots[stranded])
    far = shapely.length(lines) > _FAR_METRES
    kmh = np.where(far, _UNMAPPED_KMH, _YARD_KMH)
    return parts + Edges(
        shape=lines,
        start=np.arange(len(spots)),
        end=np.where(stranded, parts.nodes + np.cumsum(stranded) - 1, joints),
        two_way=np.ones(len(spots), dtype=bool),
        metres=shapely.length(lines) * np.where(far, _UNMAPPED_WINDING, 1),
        kmh=kmh,
        back_kmh=kmh,
        rank=np.full(len(spots), ACCESS),
        names=np.fromiter([()] * len(spots), dtype=object),
        limits=np.full((len(spots), len(NO_LIMITS)), np.inf),
        doors=np.full(len(spots), ANYWHERE),
        whole=edges.whole.max() + 1 + np.arange(len(spots)),
    )


def _barred_legs(edges: Edges, barred: Sequence[tuple[int, ...]]) -> Iterator[int]:
    """Each run of whole edges as its pieces, from the last of the first edge to the first of the last."""
    first = np.searchsorted(edges.whole, np.arange(edges.whole.max() + 2)).tolist()
    for run in barred:
        legs = [
            range(2 * first[leg // 2] + leg % 2, 2 * first[leg // 2 + 1], 2)[:: -1 if leg % 2 else 1]
            for leg in run
        ]
        yield from (legs[0][-1], *(leg for edge in legs[1:-1] for leg in edge), legs[-1][0], END_OF_RUN)


def _packed(edges: Edges, places: Places, barred: Sequence[tuple[int, ...]]) -> Streets:
    numbers: dict[str, int] = {}
    name = [numbers.setdefault(names[0] if names else "", len(numbers)) for names in edges.names]
    there, back = (np.rint(edges.metres / kmh * 3600) for kmh in (edges.kmh, edges.back_kmh))
    degrees = convert(shapely.get_coordinates(edges.shape), places.projection, DEGREES)
    lon, lat = np.rint(degrees * MICRODEGREES).T
    return Streets(
        places=tuple(places.ids),
        names=tuple(" ".join(_UNPRINTABLE.sub(" ", text).split())[:200] for text in numbers),
        start=pack(edges.start),
        end=pack(edges.end),
        two_way=pack(edges.two_way),
        centimetres=pack(np.rint(edges.metres * 100)),
        milliseconds=pack(there),
        name=pack(name),
        rank=pack(edges.rank),
        points=pack(shapely.get_num_coordinates(edges.shape)),
        lon=pack(lon),
        lat=pack(lat),
        milliseconds_back=pack(back) if (there != back).any() else None,
        barred=pack(list(_barred_legs(edges, barred))) if barred else None,
    )
