"""The lists of areas, hospitals, shelters and depots, as planners type them or agencies publish them."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from lbbd.formats.tables.cells import Cell, listing
from lbbd.formats.tables.headcounts import Counts, read_counts
from lbbd.formats.tables.layout import key
from lbbd.formats.tables.names import Names, loose
from lbbd.formats.tables.table import Row, Table
from lbbd.problem.fields import canonical

_COUNT_COLUMNS = {
    "areas": ("people", "beds", "high", "low"),
    "hospitals": ("beds", "free_beds", "high", "low"),
    "shelters": ("capacity", "low"),
}
_CLOSED = ("close", "permanentlyclosed", "temporarilyclosed", "suspen", "inactive", "revoked", "outofservice")
_OPEN = ("", "open", "active", "operating", "operational", "licensed", "inservice", "available")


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
        if self.kind == "shelters":
            record["opening_cost"] = self.row.or_default("opening_cost", self.label).number()
        return record


def read_sites(table: Table, names: Names, counted: set[str], bases: set[str]) -> list[Site]:
    """The list's sites, added to `names`. `counted` and `bases` are the labels that other tables rely on."""
    table.require("name", "id")
    if table.name != "depots" and not counted:
        table.require(*_COUNT_COLUMNS[table.name])
    names.complete &= not table.unreadable
    sites, left_out = [], []
    for row in _open_rows(table, names):
        site = _site(row)
        labels = {loose(site.id), loose(site.label)}
        if site.counts is None and not labels & counted:
            if table.name == "areas":
                _fail_unknown_people(site)
            elif labels & bases:
                table.note(f"the beds of {site.label} are unknown; it serves only as a base")
            else:
                left_out.append(site.label)
                names.skipped |= labels
                continue
            site.counts = Counts()
        sites.append(site)
    if left_out:
        table.note(f"left out, because their beds are unknown: {listing(left_out, 40)}")
    _tell_namesakes_apart(table, sites)
    table.rows = [site.row for site in sites]
    for site in sites:
        names.add(site.id, site.name)
    return sites


def _fail_unknown_people(site: Site) -> None:
    """Dropping an area, or counting it as empty, would leave its people out of the plan unseen."""
    row = site.row
    blank = [name for name in _COUNT_COLUMNS["areas"] if name in row.table.columns and not row[name].known]
    row[blank[0] if blank else "people"].fail(
        f"the people at {site.label} are unknown; fill them in, filter the row out, or give a figure for "
        "such rows in the setting areas.people"
    )


def _open_rows(table: Table, names: Names) -> list[Row]:
    rows, closed = [], []
    for row in table:
        status, label = row["status"], row["name"].text or row["id"].text
        if key(status.text).startswith(_CLOSED):
            closed.append(f"{label} ({status.text})")
            names.skipped |= {loose(row["name"].text), loose(row["id"].text)} - {""}
            continue
        if status.known and key(status.text) not in _OPEN:
            table.note(f"{label} has the status {status.text!r}; assumed open")
        rows.append(row)
    if closed:
        table.note(f"skipped as closed: {listing(closed, 40)}")
    return rows


def _site(row: Row) -> Site:
    name = row["name"].text or None
    identifier = row["id"].text or " ".join(canonical(name or "").split())
    if not identifier:
        row["name" if "name" in row.table.columns else "id"].fail("is blank; give the site a name or an id")
        identifier = f"row {row.number}"
    lat, lon = _degrees(row["lat"]), _degrees(row["lon"])
    return Site(row, identifier, name, lat, lon, read_counts(row, name or identifier))


def _degrees(cell: Cell) -> float | None:
    degrees = cell.number("degrees") if cell.known and not cell.says() else None
    return None if cell.failed else degrees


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
                table.note(f"{site.row.where} repeats a name at another spot; its id is {site.id}")
        spots.add(spot)
