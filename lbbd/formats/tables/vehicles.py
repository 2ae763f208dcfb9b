"""The vehicles table, with loading times by place."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.kinds import Kinds
from lbbd.formats.tables.layout import BY_PLACE
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.seating import read_seating
from lbbd.formats.tables.sites import Site
from lbbd.formats.tables.status import open_rows
from lbbd.formats.tables.table import Row, Table
from lbbd.formats.tables.units import MPH, unit_in
from lbbd.problem.sizes import DIMENSIONS, doubt_about, measure, unit_ending

_SERVICES = ("load_minutes", "unload_minutes")
_SEPARATORS = (r"\n", ";", r"\|", ",", r"/|\s(?:and|&|\+)\s")


def read_vehicles(
    table: Table, sites: Sequence[Site], places: Names, kinds: Kinds, *, mapped: bool
) -> list[dict[str, Any]]:
    for column in ("id", "available", *["capacity"] * (not kinds.has_column(table))):
        table.require(column)
    table.rows = open_rows(table)
    speeds = [row.own("speed_kmh") for row in table]
    if any(cell.number_or_zero() and not unit_in(cell.heading, "speed") for cell in speeds):
        table.note("assumed that speed is in km/h; for miles an hour, head the column speed_mph")
    facilities = [site for site in sites if site.kind != "areas"]
    first = next((site for site in facilities if site.row.table.name == "depots"), None)
    default_base = first or next(iter(facilities), None)
    vehicles = [_vehicle(row, places, kinds, default_base) for row in table]
    for vehicle, row in zip(vehicles, table, strict=True):
        vehicle |= _size(row, mapped=mapped and not vehicle["flies"])
    _tell_apart_by_base(table, vehicles)
    if "cannot_visit" not in table.columns:
        _point_out_places(table, places)
    return vehicles


def _point_out_places(table: Table, places: Names) -> None:
    """An unread column that names places may be a ban, and a plan that ignored it would look sound."""
    for position, title in table.ignored().items():
        parts = (part for row in table for part in re.split("|".join(_SEPARATORS), row.cell(position).text))
        if any(part in places for part in parts if any(map(str.isalpha, part))):
            cure = "head it cannot_visit if they are barred, or base if it starts there"
            table.note(f"{title} names places, but is not read; {cure}")


def _tell_apart_by_base(table: Table, vehicles: list[dict[str, Any]]) -> None:
    """At one base too they are more likely a row entered twice, which stays an error."""
    names = Counter(vehicle["id"] for vehicle in vehicles)
    for vehicle in vehicles:
        if vehicle["id"] and names[vehicle["id"]] > 1:
            vehicle["id"] = f"{vehicle['id']} ({vehicle['base']})"
            table.note_case("a type with several bases became the types", vehicle["id"])


def add_service_times(table: Table, vehicles: list[dict[str, Any]], types: Names, places: Names) -> None:
    table.require("vehicle")
    table.require("place")
    by_id = {record["id"]: record for record in vehicles}
    seen = set()
    for row in table:
        vehicle, place = types.find(row["vehicle"]), places.find(row["place"])
        if vehicle is None or place is None:
            continue
        if (vehicle, place) in seen:
            row["place"].fail(f"{vehicle} at {place} is listed twice; keep one")
        seen.add((vehicle, place))
        for service in _SERVICES:
            if row[service].known:
                if not isinstance(by_id[vehicle][service], dict):
                    by_id[vehicle][service] = dict.fromkeys(places.ids, by_id[vehicle][service])
                by_id[vehicle][service][place] = row[service].number("duration")


def _vehicle(row: Row, places: Names, kinds: Kinds, default_base: Site | None) -> dict[str, Any]:
    name = row["id"].text
    vehicle = {
        "id": name,
        "available": row["available"].number("whole"),
        **read_seating(row, kinds),
        "base": _base(row, places, default_base),
        "flies": row.or_default("flies", name).flag(),
    }
    if row["speed_mph"].known and not row.own("speed_kmh").known:
        vehicle["speed_kmh"] = row["speed_mph"].number("speed", MPH)
    else:
        vehicle["speed_kmh"] = row.or_default("speed_kmh", name).number("speed")
    vehicle["activation_cost"] = row.or_default("activation_cost", name).number("money")
    vehicle["cost_per_minute"] = row.or_default("cost_per_minute", name).number("rate")
    for service in _SERVICES:
        cell = row.or_default(service, name)
        vehicle[service] = {} if cell.says(BY_PLACE) else cell.number("duration")
    if row["ready_at"].given:
        vehicle["ready_at"] = row["ready_at"].number("moment")
    if row["under_way"].given:
        vehicle["under_way"] = row["under_way"].flag()
    if row["aboard"].given:
        vehicle["aboard"] = {"low": row["aboard"].number("whole")}
    if banned := _places_in(row["cannot_visit"], places):
        vehicle["cannot_visit"] = banned
    return vehicle


def _size(row: Row, *, mapped: bool) -> dict[str, float]:
    """Only a map has limits. Without one, a fleet list's own columns need not be understood."""
    size = {}
    for name in DIMENSIONS:
        if not (cell := row[name]).given:
            continue
        unit, is_ours = unit_ending(cell.heading, name), key(cell.heading).endswith(key(name))
        try:
            figure = measure(cell.text, name, unit)
            if not figure:
                raise ValueError("must be more than 0; leave it blank if it is not known")
            if (mapped or not is_ours) and (doubt := doubt_about(figure, name)):
                raise ValueError(f"cannot be right: {doubt}")
        except ValueError as error:
            if mapped or is_ours:
                cell.fail(f"{cell.text[:60]!r} {error}")
            else:
                cell.note(f"not read as {name}, which only a map needs")
            continue
        size[name] = figure
        if re.search(
            r"(?<![a-z] )(?<![a-z])tons?$", f"{cell.text} {unit * cell.text[-1].isdigit()}".lower().strip()
        ):
            cell.note("read tons as tonnes of 1,000 kg", "for US tons, write short tons")
        elif not unit and re.fullmatch(r"[\d.,]+", cell.text):
            row.table.note_case("assumed metres and tonnes under", cell.heading)
    return size


def _places_in(cell: Cell, places: Names) -> list[str]:
    """A name may hold a separator itself, so a cell is split only as far as it must be."""

    def split(text: str, separators: Sequence[str]) -> list[str]:
        if text in places or not separators:
            return [text]
        parts = [part.strip() for part in re.split(separators[0], text)]
        return [name for part in parts if part for name in split(part, separators[1:])]

    if not cell.given and cell.text not in places.ids:
        return []
    if all(line in places.ids for line in cell.text.split("\n")):
        return cell.text.split("\n")
    found = [places.find(replace(cell, value=name)) for name in split(cell.text, _SEPARATORS)]
    return [place for place in found if place is not None]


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
    row.table.note_case("base is not given for", row["id"].text, f"; assumed {default.label}")
    return default.id
