"""Streets from OpenStreetMap: its PBF and XML files, and the GraphML that OSMnx makes of them."""

import ast
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from lbbd.formats.maps.classes import Line, osm_direction, posted_kmh
from lbbd.formats.maps.files import Source
from lbbd.formats.maps.projections import coordinate_system, no_projection, to_degrees
from lbbd.formats.maps.settings import MapSettings

# A node's id, and its position unless the extract lacks it.
_Node = tuple[Any, tuple[float, float] | None]


def read_pbf(source: Source, notes: list[str]) -> Iterator[Line]:
    import osmium

    content = source.read()
    try:
        ways = osmium.FileProcessor(osmium.io.FileBuffer(content, "pbf"), osmium.osm.NODE | osmium.osm.WAY)
        ways.with_locations().with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        way: Any
        for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
            nodes = [(n.ref, (n.lon, n.lat) if n.location.valid() else None) for n in way.nodes]
            yield from _lines(source, dict(way.tags), nodes, notes)
    except (RuntimeError, UnicodeDecodeError) as error:
        raise source.damaged(error) from error


def read_xml(source: Source, notes: list[str]) -> Iterator[Line]:
    """A server may put ways before their nodes, and an editor gives new ones negative ids."""
    spots, ways = {}, []
    for element in source.elements("node", "way", "remark"):
        if element.tag == "remark":
            raise source.damaged(f"the server said: {element.text}")
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        for node in element.iter():
            if "lat" in node.attrib:
                spots[node.get("id") or node.get("ref")] = _position(source, node.get("lon"), node.get("lat"))
        if element.tag == "way":
            tags = {tag.get("k", ""): tag.get("v") for tag in element.iter("tag")}
            if tags.get("highway"):
                ways.append((tags, [node.get("ref") for node in element.iter("nd")]))
    if spots:
        to_degrees(np.array(list(spots.values())), "EPSG:4326", source, "network")
    for tags, ids in ways:
        yield from _lines(source, tags, [(node, spots.get(node)) for node in ids], notes)


def _position(source: Source, x: str | None, y: str | None) -> tuple[float, float]:
    try:
        return float(x or ""), float(y or "")
    except ValueError:
        raise source.error(f"a node has the position {x}, {y}; every node needs two numbers") from None


def _lines(
    source: Source, tags: Mapping[str, Any], nodes: Sequence[_Node], notes: list[str]
) -> Iterator[Line]:
    if (direction := osm_direction(tags)) is None:
        return
    name, kmh = tags.get("name") or tags.get("ref") or "", posted_kmh(tags.get("maxspeed"))
    for missing, run in groupby(nodes, key=lambda node: node[1] is None):
        ids, points = zip(*run, strict=True)
        if missing:
            note = f"{source}: some streets use nodes that the file lacks, and end there"
            notes += [note] * (note not in notes)
        elif len(ids) > 1:
            line = Line(points, ids, tags["highway"], name, direction == 0, kmh)
            yield line.reversed() if direction < 0 else line


def read_graphml(source: Source, settings: MapSettings, folder: Path, notes: list[str]) -> Iterator[Line]:
    names: dict[str | None, str] = {}
    nodes, edges, graph = {}, [], {}
    for element in source.elements("key", "node", "edge", "graph"):
        data = {names.get(part.get("key"), ""): part.text for part in element.findall("data")}
        if element.tag == "key":
            names[element.get("id")] = element.get("attr.name", "")
        elif element.tag == "node":
            nodes[element.get("id")] = _position(source, data.get("x"), data.get("y"))
        elif element.tag == "edge":
            edges.append((element.get("source"), element.get("target"), data))
        else:
            graph = data | element.attrib
    crs = coordinate_system(source, graph.get("crs"), settings, "network", folder, notes)
    if crs is None:
        raise no_projection(source, "network")
    try:
        lines = [_edge(*edge, nodes, graph.get("edgedefault") != "undirected") for edge in edges]
        points = np.array([point for line in lines for point in line.points], dtype=float).reshape(-1, 2)
    except (KeyError, ValueError) as error:
        raise source.damaged(f"an edge has {error}") from error
    degrees = iter(to_degrees(points, crs, source, "network").tolist())
    for line in lines:
        yield line._replace(points=[next(degrees) for _ in line.points])


def _edge(start: Any, end: Any, data: Mapping[str, Any], nodes: Mapping[Any, Any], directed: bool) -> Line:
    one_way = directed or data.get("oneway") == "True"
    if not directed and {data.get("from"), data.get("to")} == {start, end}:
        start, end = data["from"], data["to"]
    pairs = re.findall(r"[(,]\s*([-+.\deE]+)\s+([-+.\deE]+)", data.get("geometry") or "")
    drawn = [(float(x), float(y)) for x, y in pairs]
    if drawn and math.dist(drawn[0], nodes[start]) > math.dist(drawn[-1], nodes[start]):
        drawn.reverse()
    points = [nodes[start], *drawn[1:-1], nodes[end]]
    keys = [start, *[None] * (len(points) - 2), end]
    kmh = posted_kmh(data.get("speed_kph")) or posted_kmh(data.get("maxspeed"))
    metres = float(data["length"]) if data.get("length") else None
    name = first_of(data.get("name") or data.get("ref"))
    return Line(points, keys, first_of(data.get("highway")), name, not one_way, kmh, metres)


def first_of(value: Any) -> str:
    """OSMnx gives a merged edge a list of its parts' values, which come in any order."""
    if isinstance(value, str) and value.startswith("[") and len(value) < 2000:
        try:
            value = ast.literal_eval(value)
        except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            return value
    if isinstance(value, list):
        return min(map(str, value), default="")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)
