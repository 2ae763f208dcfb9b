"""Joining the places to the streets, which gives what the instance keeps of them."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lbbd.errors import InputError
from lbbd.formats.maps.classes import ACCESS, MOTORWAY
from lbbd.formats.maps.edges import Edges, read_edges, short_pieces
from lbbd.formats.maps.features import Shapes
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.graph import Flags, Floats, Ints
from lbbd.formats.maps.projections import DEGREES, KM_A_DEGREE, box_of, convert, likely_slip
from lbbd.formats.maps.settings import MapSettings
from lbbd.problem.atlas import MICRODEGREES, Streets, pack

# Streets are kept this far around the places, or as far as the places are spread, for the ways round a fire.
_MARGIN_KM = 25.0
# A place's way to its road is a yard, if it is short. If it is long, it is a road that the map lacks.
_FAR_METRES, _YARD_KMH, _UNMAPPED_KMH, _UNMAPPED_WINDING = 250.0, 15.0, 30.0, 1.3
_OFF_THE_MAP_METRES = 10_000.0
# A place passes over a motorway, or a scrap that leads nowhere, for a through road this little further off.
_FURTHER_METRES, _FURTHER_SHARE = 100.0, 0.25
# A piece is lost as a whole, so it is short, unless cutting would add more nodes than searches can afford.
_PIECE_METRES, _MOST_CUTS = 300.0, 10_000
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


def read_network(
    path: Path, places: Places, settings: MapSettings, folder: Path, notes: list[str]
) -> tuple[Streets, Shapes]:
    """The streets, and each piece's line in metres."""
    spread = float(np.ptp(places.degrees, axis=0).max()) * KM_A_DEGREE
    box = box_of(places.degrees, max(_MARGIN_KM, spread))
    edges = read_edges(path, settings, folder, box, places.projection, notes)
    count = len(places.ids)
    edges = replace(edges, start=edges.start + count, end=edges.end + count)
    spots = shapely.points(places.metres)
    nearest = _nearest_edges(edges, spots)
    _check_distances(path, places, edges, shapely.distance(edges.shape[nearest], spots), notes)
    edges = _with_access(edges, spots, nearest)
    longest = _PIECE_METRES
    while (edges.metres // longest).sum() > _MOST_CUTS:
        longest *= 1.5
    edges = short_pieces(edges, longest)
    return _packed(edges, places), edges.shape


def _through_roads(edges: Edges) -> Flags:
    """The edges of the longest part of the map within which every node can be driven to from every other."""
    tails = np.append(edges.start, edges.end[edges.two_way])
    heads = np.append(edges.end, edges.start[edges.two_way])
    matrix = coo_array((np.ones(len(tails)), (tails, heads)), shape=(edges.nodes, edges.nodes))
    part = connected_components(matrix.tocsr(), connection="strong")[1]
    inside = part[edges.start] == part[edges.end]
    return inside & (part[edges.start] == np.bincount(part[edges.start], edges.metres * inside).argmax())


def _nearest_edges(edges: Edges, spots: Shapes) -> Ints:
    nearest = shapely.STRtree(edges.shape).nearest(spots)
    distance = shapely.distance(edges.shape[nearest], spots)
    allowed = distance + np.maximum(_FURTHER_METRES, _FURTHER_SHARE * distance)
    through = _through_roads(edges)
    for preferred in map(np.flatnonzero, (through, through & (edges.rank != MOTORWAY))):
        if len(preferred):
            other = preferred[shapely.STRtree(edges.shape[preferred]).nearest(spots)]
            nearest = np.where(shapely.distance(edges.shape[other], spots) <= allowed, other, nearest)
    return nearest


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


def _with_access(edges: Edges, spots: Shapes, nearest: Ints) -> Edges:
    """With an edge from each place's own node to the nearest point of its road."""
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
    far = shapely.length(lines) > _FAR_METRES
    return parts + Edges(
        shape=lines,
        start=np.arange(len(spots)),
        end=np.array(joints),
        two_way=np.ones(len(spots), dtype=bool),
        metres=shapely.length(lines) * np.where(far, _UNMAPPED_WINDING, 1),
        kmh=np.where(far, _UNMAPPED_KMH, _YARD_KMH),
        rank=np.full(len(spots), ACCESS),
        name=np.full(len(spots), "", dtype=object),
    )


def _packed(edges: Edges, places: Places) -> Streets:
    numbers: dict[str, int] = {}
    name = [numbers.setdefault(text, len(numbers)) for text in edges.name]
    degrees = convert(shapely.get_coordinates(edges.shape), places.projection, DEGREES)
    lon, lat = np.rint(degrees * MICRODEGREES).T
    return Streets(
        places=tuple(places.ids),
        names=tuple(" ".join(_UNPRINTABLE.sub(" ", text).split())[:200] for text in numbers),
        start=pack(edges.start),
        end=pack(edges.end),
        two_way=pack(edges.two_way),
        centimetres=pack(np.rint(edges.metres * 100)),
        milliseconds=pack(np.rint(edges.metres / edges.kmh * 3600)),
        name=pack(name),
        rank=pack(edges.rank),
        points=pack(shapely.get_num_coordinates(edges.shape)),
        lon=pack(lon),
        lat=pack(lat),
    )
