"""The lists of areas, hospitals, shelters and depots, as planners type them or agencies publish them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.findings import listing
from lbbd.formats.tables.headcounts import Counts, note_none
from lbbd.formats.tables.kinds import COUNT_COLUMNS, Kinds
from lbbd.formats.tables.layout import FEATURE_ID
from lbbd.formats.tables.mobility import counts_by_kind
from lbbd.formats.tables.names import Names, loose
from lbbd.formats.tables.positions import lon_is_first, position
from lbbd.formats.tables.status import is_full, open_rows
from lbbd.formats.tables.table import Row, Table
from lbbd.formats.tables.units import Kind
from lbbd.problem.fields import canonical


@dataclass
class Site:
    row: Row
    id: str
    name: str | None
    lat: float | None
    lon: float | None
    counts: Counts | None

    @property
    def kind(self) -> str:
        """The instance's list: a depot is a hospital with no beds."""
        return "hospitals" if self.row.table.name == "depots" else self.row.table.name

    @property
    def label(self) -> str:
        return self.name or self.id

    def record(self) -> dict[str, Any]:
        record = {"id": self.id, "name": self.name, "lat": self.lat, "lon": self.lon}
        record["address"] = (
            _joined(self.row["address"], self.row["city"]) if self.row["address"].known else None
        )
        record["contact"] = _joined(self.row["contact"], self.row["phone"]) or None
        record["notes"] = _printable(self.row["notes"]) or None
        if self.kind == "shelters":
            record["opening_cost"] = self.row.or_default("opening_cost", self.label).number("money")
            record["open"] = self.row["already_open"].given and self.row["already_open"].flag()
        return record


def read_sites(
    table: Table, names: Names, kinds: Kinds, counted: set[str], bases: set[str], earlier: Sequence[Site]
) -> list[Site]:
    """The list's sites, added to `names`. `counted` and `bases` are the labels that other tables rely on."""
    table.require("name", "id", *[FEATURE_ID] * (FEATURE_ID in table.columns))
    if table.name != "depots" and not counted and not kinds.has_column(table):
        table.require(*COUNT_COLUMNS[table.name])
    names.complete &= not table.unreadable
    sites, left_out = [], []
    parts = _angle_parts(table)
    rows = open_rows(table)
    kept = {row.number for row in rows}
    if shapeless := sorted(kept & table.grid.shapeless):
        cure = f"export the sites' centre points, or drop it with the setting {table.name}.except.HEADER"
        where = f"{table.label}, feature {listing([str(number) for number in shapeless])}"
        table.findings.fail(where, f"is neither a point nor an outline; {cure}")
    for row in table:
        if row.number not in kept:
            names.skipped |= {loose(row[name].text) for name in ("name", "id", FEATURE_ID)} - {""}
    for row in rows:
        site = _site(row, parts, kinds)
        labels = {loose(site.id), loose(site.label)}
        if not labels & counted:
            note_none(row, site.label, site.counts)
        if site.counts is None and not labels & counted:
            if table.name == "areas":
                _fail_unknown_people(site)
            elif labels & bases:
                table.note_case(
                    "the beds of", site.label, " are unknown, so none are counted on; it is a base"
                )
            else:
                left_out.append(site.label)
                names.skipped |= labels
                continue
            site.counts = Counts()
        sites.append(site)
    if left_out:
        table.note(f"left out, because their beds are unknown: {listing(left_out, 40)}")
    _tell_namesakes_apart(table, sites)
    _tell_lists_apart(table, sites, earlier)
    table.rows = [site.row for site in sites]
    for site in sites:
        names.add(site.id, site.name, site.row[FEATURE_ID].text)
    return sites


def _fail_unknown_people(site: Site) -> None:
    """Dropping an area, or counting it as empty, would leave its people out of the plan unseen."""
    row = site.row
    blank = [
        name
        for name in (*COUNT_COLUMNS["areas"], "walking")
        if name in row.table.columns and not row[name].known
    ]
    row[blank[0] if blank else "people"].fail(
        f"the people at {site.label} are unknown; fill them in, filter the row out, or give a figure for "
        "such rows in the setting areas.people"
    )


def _site(row: Row, parts: dict[str, list[int | None]], kinds: Kinds) -> Site:
    name = row["name"].text or None
    identifier = row["id"].text or " ".join(canonical(name or "").split()) or row[FEATURE_ID].text
    if not identifier:
        row["name" if "name" in row.table.columns else "id"].fail("is blank; give the site a name or an id")
        identifier = f"row {row.number}"
    counts = counts_by_kind(row, name or identifier, kinds)
    if row.table.name != "areas" and is_full(row):
        row.table.note_case("no beds are counted on at", name or identifier, ", since the status says full")
        counts = Counts()
    return Site(row, identifier, name, *_coordinates(row, parts), counts)


def _angle_parts(table: Table) -> dict[str, list[int | None]]:
    """Some lists give an angle's minutes, seconds and side in columns of their own."""
    ends = ("m(in(ute)?s?)?", "s(ec(ond)?s?)?", "(hem(isphere)?|dir(ection)?|ref|ns|ew)")
    axes = {"lat": ("lat(itude)?", "ns"), "lon": ("(lon(g(itude)?)?|lng)", "ew")}
    return {
        axis: [table.use(stem + end + f"|{side}" * (end == ends[-1])) for end in ends]
        for axis, (stem, side) in axes.items()
    }


def _whole_angle(row: Row, axis: str, parts: list[int | None]) -> Cell:
    cell = row[axis]
    minutes, seconds, side = ("" if position is None else row.cell(position).text for position in parts)
    if not (cell.given and (minutes or seconds or side)):
        return cell
    fractions = f" {minutes or 0} {seconds}" if minutes or seconds else ""
    return replace(cell, value=f"{cell.text}{fractions} {side[:1].upper()}".strip())


def _coordinates(row: Row, parts: dict[str, list[int | None]]) -> tuple[float | None, float | None]:
    if not (row["lat"].given and row["lon"].given):
        for cell in map(row.cell, row.table.columns.get("position", ())):
            found = position(cell.value, lon_first=lon_is_first(cell.heading))
            if found is None:
                continue
            (lat, lon), assumed_order = found
            if assumed_order:
                row.table.note(
                    f"assumed that {cell.heading} has latitude first, unless it is in square brackets"
                )
            bare = replace(cell, heading="")
            return _degrees(replace(bare, value=lat), "lat"), _degrees(replace(bare, value=lon), "lon")
    lat_cell, lon_cell = (_whole_angle(row, axis, parts[axis]) for axis in ("lat", "lon"))
    return _degrees(lat_cell, "lat"), _degrees(lon_cell, "lon")


def _degrees(cell: Cell, axis: Kind) -> float | None:
    degrees = cell.number(axis) if cell.given else None
    return None if cell.failed else degrees


def _printable(cell: Cell) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", " ", cell.text) if cell.known else ""


def _joined(*cells: Cell) -> str:
    first, second = map(_printable, cells)
    return (
        first if loose(second) in map(loose, first.split(",")) else ", ".join(filter(None, (first, second)))
    )


def _tell_namesakes_apart(table: Table, sites: list[Site]) -> None:
    """Branches share a name. At one spot they are more likely a row entered twice, which stays an error."""
    seen: Counter[str] = Counter()
    spots = set()
    for site in sites:
        spot = (site.id, site.lat, site.lon)
        if not site.row["id"].text and spot not in spots:
            seen[site.id] += 1
            if seen[site.id] > 1:
                site.id = f"{site.id} ({seen[site.id]})"
                table.note_case("names that are repeated at another spot got the ids", site.id)
        spots.add(spot)


def _tell_lists_apart(table: Table, sites: list[Site], earlier: Sequence[Site]) -> None:
    """Two lists may each count their rows from 1. The same site in both stays an error."""
    others = {site.id: site for site in earlier if site.row.table.name == table.name}
    for site in sites:
        other = others.get(site.id)
        if other and (site.label, site.lat, site.lon) != (other.label, other.lat, other.lon):
            site.id = f"{site.id} ({table.part})"
            table.note_case("ids that an earlier list has became", site.id)
