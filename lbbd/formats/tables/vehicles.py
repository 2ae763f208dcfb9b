"""The vehicles table, with loading times by place."""

import re
from collections.abc import Sequence
from typing import Any

from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.distances import KM_PER_MILE
from lbbd.formats.tables.layout import BY_PLACE, NONE, key
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.sites import Site
from lbbd.formats.tables.table import Row, Table

_SERVICES = ("load_minutes", "unload_minutes")
_CARRIED = {"high": ["high"], "low": ["low"], "both": ["high", "low"], "all": ["high", "low"], NONE: []}
_FILLERS = ("and", "or", "only", "priority")


def read_vehicles(table: Table, sites: Sequence[Site], places: Names) -> list[dict[str, Any]]:
    for column in ("id", "available", "capacity"):
        table.require(column)
    if "speed_kmh" in table.columns and key(table.header[table.columns["speed_kmh"][0]]) == "speed":
        table.note("assumed that speed is in km/h; for miles an hour, head the column speed_mph")
    facilities = [site for site in sites if site.kind != "areas"]
    first = next((site for site in facilities if site.row.table.name == "depots"), None)
    default_base = first or next(iter(facilities), None)
    return [_vehicle(row, places, default_base) for row in table]


def add_service_times(table: Table, vehicles: list[dict[str, Any]], types: Names, places: Names) -> None:
    table.require("vehicle")
    table.require("place")
    by_id = {vehicle["id"]: vehicle for vehicle in vehicles}
    seen = set()
    for row in table:
        kind, place = types.find(row["vehicle"]), places.find(row["place"])
        if kind is None or place is None:
            continue
        if (kind, place) in seen:
            row["place"].fail(f"{kind} at {place} is listed twice; keep one")
        seen.add((kind, place))
        for service in _SERVICES:
            if row[service].known:
                if not isinstance(by_id[kind][service], dict):
                    by_id[kind][service] = dict.fromkeys(places.ids, by_id[kind][service])
                by_id[kind][service][place] = row[service].number()


def _vehicle(row: Row, places: Names, default_base: Site | None) -> dict[str, Any]:
    name = row["id"].text
    vehicle = {
        "id": name,
        "available": row["available"].number("whole"),
        "capacity": row["capacity"].number("whole"),
        "carries": _carried(row.or_default("carries", name)),
        "base": _base(row, places, default_base),
        "flies": row.or_default("flies", name).flag(),
    }
    if row["speed_mph"].known and not row.own("speed_kmh").known:
        vehicle["speed_kmh"] = row["speed_mph"].number() * KM_PER_MILE
    else:
        vehicle["speed_kmh"] = row.or_default("speed_kmh", name).number()
    for cost in ("activation_cost", "cost_per_minute"):
        vehicle[cost] = row.or_default(cost, name).number()
    for service in _SERVICES:
        cell = row.or_default(service, name)
        vehicle[service] = {} if cell.says(BY_PLACE) else cell.number()
    return vehicle


def _carried(cell: Cell) -> list[str]:
    words = [word for word in re.findall(r"\w+", cell.text.casefold()) if word not in _FILLERS]
    if not words or any(word not in _CARRIED for word in words):
        cell.fail(f"{cell.text[:60]!r} must be high, low or both")
    return [priority for word in words for priority in _CARRIED.get(word, ())]


def _base(row: Row, places: Names, default: Site | None) -> str | None:
    cell = row["base"]
    if cell.text:
        base = places.find(cell, may_be_skipped=False)
        cell.findings.faulty.update(() if base else [cell.where])
        return base
    if default is None:
        if places.complete:
            cell.fail("there is no hospital, shelter or depot for this vehicle to start from; list one")
        cell.findings.faulty.add(cell.where)
        return None
    row.table.note(f"base is not given for {row['id'].text}; assumed {default.label}")
    return default.id
