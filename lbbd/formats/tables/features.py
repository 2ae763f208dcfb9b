"""Lists from map programs and data portals as rows of cells: a row a feature, and a column a property."""

import json
from pathlib import Path
from typing import Any

from lbbd.formats.documents import MAX_VALUES
from lbbd.formats.faults import describe, refusal
from lbbd.formats.json_text import parse_json
from lbbd.formats.maps.files import Source
from lbbd.formats.maps.kml import kml_layer
from lbbd.formats.maps.layers import MALFORMED, Layer, Record, json_layer, shapefile_layer
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.grids import Grid, kept_rows
from lbbd.formats.tables.positions import Point, geometry_middle, lon_is_first


def json_document(path: Path, text: str) -> Any:
    document, duplicates = parse_json(path, text, MAX_VALUES)
    if duplicates:
        raise refusal([describe(path, document, fault) for fault in duplicates])
    return document


def json_grid(path: Path, document: Any) -> Grid:
    layer = json_layer(Source(path), document)
    return _grid(path, layer, [], "feature" if any(shape for shape, _ in layer.features) else "record")


def map_grid(path: Path, code_page: str | None) -> Grid:
    """KML or a shapefile, zipped or not."""
    source, notes = Source(path), list[str]()
    found = source.members((".kml", ".shp")) if source.suffix in (".zip", ".kmz") else [source]
    if len(found) != 1:
        raise source.error("must hold one KML file or shapefile; unpack it, and keep the list")
    is_kml = found[0].suffix == ".kml"
    layer = kml_layer(found[0], notes) if is_kml else shapefile_layer(found[0], code_page, notes)
    return _grid(path, layer, notes, "feature")


def _grid(path: Path, layer: Layer, notes: list[str], word: str) -> Grid:
    records, shapeless = [], set()
    for number, (geometry, properties) in enumerate(layer.features, start=1):
        try:
            properties = _flat(properties)
            records.append(_located(properties, geometry_middle(geometry) if geometry else None))
        except MALFORMED:
            records.append(properties)
            shapeless.add(number)
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = kept_rows(path, ([record.get(name) for name in header] for record in records))
    return Grid(str(path), [(0, header), *rows] if header else [], None, word, notes, shapeless)


def _flat(record: Record) -> Record:
    """With nested values brought up: a position under its own name, any other under both its names."""
    flat: Record = {}
    for name, value in record.items():
        if isinstance(value, dict) and "coordinates" not in value:
            for inner, item in _flat(value).items():
                is_axis = key(inner) in ("lat", "lon", "lng", "latitude", "longitude")
                is_position = is_axis or lon_is_first(inner) is not None
                flat[inner if is_position and inner not in record else f"{name} {inner}"] = item
        else:
            flat[name] = json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
    return flat


def _located(properties: Record, point: Point | None) -> Record:
    """The geometry gives lat and lon, unless it is projected and the properties have them in degrees."""
    if point is None:
        return properties
    projected = any(isinstance(value, int | float) and abs(value) > 180 for value in point)
    if projected and any(key(name) in ("lat", "latitude") for name in properties):
        return properties
    others = {name: value for name, value in properties.items() if key(name) not in ("lat", "lon")}
    return {"lat": point[0], "lon": point[1]} | others
