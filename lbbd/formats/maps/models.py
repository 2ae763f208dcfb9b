"""Streets from graphs of nodes and links: OSMnx's GraphML, and MATSim's networks."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from lbbd.formats.maps.classes import Line, Marks, class_in
from lbbd.formats.maps.files import Source
from lbbd.formats.maps.osm import position
from lbbd.formats.maps.projections import KM_A_DEGREE, coordinate_system, no_projection, to_degrees
from lbbd.formats.maps.settings import MapSettings
from lbbd.formats.maps.tags import Tags, as_tags, mark_node, posted_kmh, street

Nodes = Mapping[Any, tuple[float, float]]
# MATSim's names for no projection, and for degrees.
_MATSIM_CRS = {"atlantis": None, "wgs84": "EPSG:4326"}
# A link that is quicker, in km/h, is a model's device and has no speed of its own.
_FASTEST = 200.0
_LEAST_SHARE = 0.95


def read_graphml(
    source: Source, settings: MapSettings, folder: Path, marks: Marks, notes: list[str]
) -> Iterator[Line]:
    names: dict[str | None, str] = {}
    defaults: dict[str, str | None] = {}
    nodes, edges, graph = {}, [], {}
    for element in source.elements("key", "node", "edge", "graph"):
        data = {names.get(part.get("key"), ""): part.text for part in element.findall("data")}
        if element.tag == "key":
            names[element.get("id")] = element.get("attr.name", "")
            if element.get("for") == "edge":
                defaults[element.get("attr.name", "")] = element.findtext("default")
        elif element.tag == "node":
            nodes[element.get("id")] = position(source, data.get("x"), data.get("y"))
            mark_node(marks, element.get("id"), as_tags(data))
        elif element.tag == "edge":
            edges.append((element.get("source"), element.get("target"), as_tags(defaults | data)))
        else:
            graph = data | element.attrib
    try:
        directed = graph.get("edgedefault") != "undirected"
        lines = [
            _edge(*edge, nodes, directed)
            for edge in edges
            if class_in(edge[2], edge[2].get("highway")) is not None
        ]
    except (KeyError, ValueError) as error:
        raise source.damaged(f"an edge has {error}") from error
    return _in_degrees(lines, graph.get("crs"), source, settings, folder, notes)


def _edge(start: Any, end: Any, tags: Tags, nodes: Nodes, directed: bool) -> Line:
    if not directed and {tags.get("from"), tags.get("to")} == {start, end}:
        start, end = tags["from"], tags["to"]
    pairs = re.findall(r"[(,]\s*([-+.\deE]+)\s+([-+.\deE]+)", tags.get("geometry", ""))
    drawn = [(float(x), float(y)) for x, y in pairs]
    if drawn and math.dist(drawn[0], nodes[start]) > math.dist(drawn[-1], nodes[start]):
        drawn.reverse()
    points = [nodes[start], *drawn[1:-1], nodes[end]]
    line = Line(
        points,
        [start, *[None] * (len(points) - 2), end],
        tags.get("highway", ""),
        kmh=posted_kmh(tags.get("speed_kph")),
        metres=float(tags["length"]) if "length" in tags else None,
        shut="a speed of 0" if re.fullmatch(r"0+\.?0*", tags.get("speed_kph", "")) else "",
    )
    line = street(line, tags, int(directed or tags.get("oneway") == "True"))
    # An edge does not say which way its street was drawn, so the lower of two limits holds.
    kmh = min(filter(None, (line.kmh, line.back_kmh)), default=None)
    return line._replace(kmh=kmh, back_kmh=kmh)


def is_matsim(source: Source) -> bool:
    return bool(re.search(rb"<network[\s>]", source.read()[:20_000].replace(b"\0", b"")))


def read_matsim(
    source: Source, settings: MapSettings, folder: Path, marks: Marks, notes: list[str]
) -> Iterator[Line]:
    nodes, links, crs = {}, [], None
    for element in source.elements("node", "link", "network"):
        if element.tag == "node":
            nodes[element.get("id")] = position(source, element.get("x"), element.get("y"))
        elif element.tag == "link":
            links.append(_attributes(element) | element.attrib)
        else:
            crs = _attributes(element).get("coordinateReferenceSystem")
    lines, ends = [], {link.get("id"): link.get("to") for link in links}
    for link in links:
        modes = set(re.split(r"[,\s]+", link.get("modes", "car").lower()))
        try:
            if "car" in modes:
                lines.append(_link(link, nodes))
            banned = json.loads(link.get("disallowedNextLinks", "{}"))
            runs = [run for mode in ("car", "bus") for run in banned.get(mode, ())]
            marks.barred += [(link["from"], link["to"], *map(ends.get, run)) for run in runs]
        except (KeyError, ValueError, TypeError, AttributeError) as error:
            raise source.damaged(f"link {link.get('id')} lacks or has a bad {error}") from error
    if len(lines) < len(links):
        notes.append(
            f"{source}: {len(links) - len(lines):,} links are not driven, since their modes lack car"
        )
    speeds = {tuple(line.keys): line.kmh for line in lines if not line.shut}
    for line in _in_degrees(
        lines, crs and _MATSIM_CRS.get(crs.lower(), crs), source, settings, folder, notes
    ):
        (x, y), (far_x, far_y) = line.points
        straight = 1000 * KM_A_DEGREE * math.hypot((far_x - x) * math.cos(math.radians(y)), far_y - y)
        # Modellers give some links a token length. Two links may be one street, at a speed for each side.
        metres = None if (line.metres or 0) < _LEAST_SHARE * straight else line.metres
        yield line._replace(metres=metres, back_kmh=speeds.get(tuple(line.keys[::-1]), line.kmh))


def _attributes(element: Element) -> dict[str, str]:
    """Converters keep OpenStreetMap's tags under names such as `osm:way:highway`."""
    found = element.iterfind("attributes/attribute")
    return {part.get("name", "").removeprefix("osm:way:"): (part.text or "").strip() for part in found}


def _link(link: Tags, nodes: Nodes) -> Line:
    keys, kmh = [link["from"], link["to"]], 3.6 * float(link["freespeed"])
    points = [nodes[node] for node in keys]
    line = Line(
        points,
        keys,
        link.get("highway") or link.get("type", "").removeprefix("highway."),
        kmh=kmh if 0 < kmh <= _FASTEST else None,
        metres=float(link["length"]),
        shut="" if kmh >= 1 and float(link.get("capacity", 1)) > 0 else "a speed or a capacity of 0",
    )
    return street(line, as_tags(link), 1)


def _in_degrees(
    lines: Sequence[Line],
    stated: str | None,
    source: Source,
    settings: MapSettings,
    folder: Path,
    notes: list[str],
) -> Iterator[Line]:
    if (crs := coordinate_system(source, stated, settings, "network", folder, notes)) is None:
        raise no_projection(source, "network")
    points = np.array([point for line in lines for point in line.points], dtype=float).reshape(-1, 2)
    degrees = iter(to_degrees(points, crs, source, "network").tolist())
    for line in lines:
        yield line._replace(points=[next(degrees) for _ in line.points])
