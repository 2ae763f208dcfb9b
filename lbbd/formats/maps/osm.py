"""Streets from OpenStreetMap's PBF and XML files."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from lbbd.formats.maps.classes import Line, Marks
from lbbd.formats.maps.files import Source
from lbbd.formats.maps.projections import to_degrees
from lbbd.formats.maps.restrictions import Relation, barred_turns
from lbbd.formats.maps.tags import NODE_KEYS, Tags, mark_node, street

# A node's id, and its position unless the extract lacks it.
_Node = tuple[Any, tuple[float, float] | None]


def read_pbf(source: Source, marks: Marks, notes: list[str]) -> Iterator[Line]:
    import osmium

    content = osmium.io.FileBuffer(source.read(), "pbf")
    ways, relations = {}, []
    try:
        found = osmium.FileProcessor(content).with_locations()
        item: Any
        for item in found.with_filter(osmium.filter.KeyFilter("highway", "type", *NODE_KEYS)):
            if item.is_node():
                mark_node(marks, item.id, dict(item.tags))
            elif item.is_way() and item.tags.get("highway"):
                nodes = [(n.ref, (n.lon, n.lat) if n.location.valid() else None) for n in item.nodes]
                ways[item.id] = [node for node, _ in nodes]
                yield from _lines(source, dict(item.tags), nodes, notes)
            elif item.is_relation() and item.tags.get("type", "").startswith("restriction"):
                members = [(member.role, member.type, member.ref) for member in item.members]
                relations.append(Relation(item.id, dict(item.tags), members))
    except (RuntimeError, UnicodeDecodeError) as error:
        raise source.damaged(error) from error
    marks.barred += barred_turns(relations, ways, notes)


def read_xml(source: Source, marks: Marks, notes: list[str]) -> Iterator[Line]:
    """A server may put ways before their nodes, and an editor gives new ones negative ids."""
    spots, ways, relations = {}, [], []
    for element in source.elements("node", "way", "relation", "remark"):
        if element.tag == "remark":
            raise source.damaged(f"the server said: {element.text}")
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        for node in element.iter():
            if "lat" in node.attrib:
                spots[node.get("id") or node.get("ref")] = position(source, node.get("lon"), node.get("lat"))
        tags = {tag.get("k", ""): tag.get("v", "") for tag in element.iter("tag")}
        if element.tag == "node":
            mark_node(marks, element.get("id"), tags)
        elif element.tag == "way" and tags.get("highway"):
            ways.append((element.get("id"), tags, [node.get("ref") for node in element.iter("nd")]))
        elif element.tag == "relation" and tags.get("type", "").startswith("restriction"):
            members = [
                (m.get("role", ""), m.get("type", "")[:1], m.get("ref")) for m in element.iter("member")
            ]
            relations.append(Relation(element.get("id"), tags, members))
    if spots:
        to_degrees(np.array(list(spots.values())), "EPSG:4326", source, "network")
    for _, tags, ids in ways:
        yield from _lines(source, tags, [(node, spots.get(node)) for node in ids], notes)
    marks.barred += barred_turns(relations, {way: ids for way, _, ids in ways}, notes)


def position(source: Source, x: str | None, y: str | None) -> tuple[float, float]:
    try:
        return float(x or ""), float(y or "")
    except ValueError:
        raise source.error(f"a node has the position {x}, {y}; every node needs two numbers") from None


def _lines(source: Source, tags: Tags, nodes: Sequence[_Node], notes: list[str]) -> Iterator[Line]:
    if tags.get("area") == "yes":
        return
    for missing, run in groupby(nodes, key=lambda node: node[1] is None):
        ids, points = zip(*run, strict=True)
        if missing:
            note = f"{source}: some streets use nodes that the file lacks, and end there"
            notes += [note] * (note not in notes)
        elif len(ids) > 1:
            yield street(Line(points, ids, tags["highway"]), tags)
