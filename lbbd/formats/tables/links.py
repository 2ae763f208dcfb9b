"""What a matrix or a from/to list says of each pair of places: a number, no link, or nothing."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.findings import listing
from lbbd.formats.tables.grids import as_text
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.table import Row, Table
from lbbd.formats.tables.units import MILES, SAME, Kind, Unit, unit_in

Pair = tuple[str, str]
# None stands for a pair said to have no link.
Links = dict[Pair, float | None]

# What routers, and the programs that save their answers, write where there is no route.
_NO_ROUTE = {
    "null", "nan", "inf", "infinity", "noroute", "noroad", "nolink", "nopath", "unreachable", "impassable",
    "closed", "x", "zeroresults",
}  # fmt: skip
_NO_ROUTE_SIGNS = re.compile(r"∞|-1(?:[.,]0+)?")
# Fewer cells than this are no pattern.
_LEAST_TRIANGLE = 3


class _Entry(NamedTuple):
    origin: str
    to: str
    cell: Cell
    unit: Unit


def is_list(table: Table, names: Names) -> bool:
    ends = [table.title(end) for end in ("from", "to") if end in table.columns]
    return len(ends) == 2 and not all(title in names.ids for title in ends)


def given_links(table: Table, names: Names, kind: Kind) -> Links:
    """Lengths or durations. A pair that is given one way only is the same on the way back."""
    entries = list(_listed(table, names, kind) if is_list(table, names) else _matrix(table, names, kind))
    links: Links = {}
    unknown = []
    for origin, to, cell, unit in entries:
        if cell.value is None:
            continue
        if not (cell.known or _says_no_route(cell)):
            unknown.append((origin, to))
            continue
        number = None if cell.says() or _says_no_route(cell) else cell.number(kind, unit)
        if links.setdefault((origin, to), number) != number:
            cell.fail(f"the figure from {origin} to {to} is given twice, and differs; keep one")
    # Someone wrote n/a on purpose, so the way back must not stand in for it.
    doubtful = [pair for pair in unknown if pair not in links and links.get(pair[::-1]) is not None]
    links |= dict.fromkeys(doubtful)
    doubtful += [(entry.origin, entry.to) for entry in entries if _says_no_route(entry.cell)]
    if doubtful and kind == "length":
        some = listing([f"{a} to {b}" for a, b in doubtful], 4)
        table.note(f"took null, n/a and the like as no link: {some}")
    return links | _mirrored(table, links)


def _mirrored(table: Table, links: Links) -> Links:
    mirrored: Links = {(b, a): n for (a, b), n in links.items() if n is not None and (b, a) not in links}
    if mirrored:
        some = listing([f"{a} to {b}" for a, b in mirrored], 3)
        table.note(f"{len(mirrored)} pairs are given one way only; assumed the same on the way back ({some})")
    return mirrored


def _says_no_route(cell: Cell) -> bool:
    if isinstance(cell.value, str) and not cell.value[:1].isdigit():
        return key(cell.value) in _NO_ROUTE or bool(_NO_ROUTE_SIGNS.fullmatch(cell.value))
    return cell.value == -1


def _listed(table: Table, names: Names, kind: Kind) -> Iterator[_Entry]:
    column = "km" if kind == "length" else "minutes"
    table.require(column, *["miles"] * (kind == "length"))
    cells = [row.own(column) for row in table]
    if "unit" not in table.columns and any(
        c.number_or_zero() and not unit_in(c.heading, kind) for c in cells
    ):
        other = "miles, head the column miles" if kind == "length" else "seconds, head the column seconds"
        table.note(f"assumed {'kilometres' if kind == 'length' else 'minutes'}; for {other}")
    for row in table:
        in_miles = kind == "length" and not row["km"].known and row["miles"].known
        cell = _with_unit(row["miles" if in_miles else column], row, kind)
        origin, to = names.find(row["from"]), names.find(row["to"])
        if origin and to and origin != to:
            yield _Entry(origin, to, cell, MILES if in_miles else SAME)


def _with_unit(cell: Cell, row: Row, kind: Kind) -> Cell:
    unit = row["unit"]
    if (
        not unit.known
        or unit_in(cell.heading, kind)
        or (kind == "duration" and row.table.name == "distances")
    ):
        return cell
    if unit_in(unit.text, kind) is None:
        unit.fail(f"{unit.text[:60]!r} is not a unit of {kind}; write one such as km, miles or minutes")
    return replace(cell, heading=unit.text)


def _matrix(table: Table, names: Names, kind: Kind) -> Iterator[_Entry]:
    if not table.rows:
        return
    width = max(len(row.cells) for row in table)
    is_place = cache(names.__contains__)
    labels = max(
        range(width), key=lambda n: sum(is_place(as_text(r.cells[n])) for r in table if n < len(r.cells))
    )
    unit = _matrix_unit(table, labels, kind)
    targets = {}
    for column, title in enumerate(table.header):
        if column != labels and (title in names or any(row.cell(column).number_or_zero() for row in table)):
            targets[column] = names.find(table.header_cells().cell(column))
    entries = []
    for row in table:
        origin = names.find(row.cell(labels))
        for column, to in targets.items():
            if origin and to and origin != to:
                cell = row.cell(column)
                cell.heading = ""  # It is a place's name, such as Seven Miles.
                entries.append(_Entry(origin, to, cell, unit))
    yield from _without_filler(table, entries, [to for to in targets.values() if to])


def _matrix_unit(table: Table, labels: int, kind: Kind) -> Unit:
    """From the top left cell, or else from a title above the matrix."""
    corner = table.header_cells().cell(labels)
    titles = [
        " ".join(map(str, filter(None, cells))) for n, cells in table.grid.rows[:5] if n < table.header_row
    ]
    other: Kind = "duration" if kind == "length" else "length"
    for text in (corner.text, *titles):
        if unit := unit_in(text, kind):
            return unit
        if text == corner.text and (unit_in(text, other) or (kind == "length" and "time" in key(text))):
            place = "travel_times" if kind == "length" else "distances"
            corner.fail(f"{text[:60]!r} is a {other}, not a {kind}; put this matrix in a table named {place}")
    if kind == "length" and ("mile" in key(corner.text) or "km" in key(corner.text)):
        return MILES if "mile" in key(corner.text) else SAME
    assumed, other_unit = ("kilometres", "miles") if kind == "length" else ("minutes", "seconds")
    table.note(f"assumed {assumed}; for {other_unit}, write {other_unit} in the matrix's top left cell")
    return SAME


def _without_filler(table: Table, entries: list[_Entry], order: list[str]) -> list[_Entry]:
    """Half a matrix is often filled up with zeros or NA. Those cells say nothing."""
    rank = {place: number for number, place in enumerate(order)}
    pairs = {(entry.origin, entry.to) for entry in entries}
    sides: dict[str, list[_Entry]] = {"below": [], "above": []}
    for entry in entries:
        if (entry.to, entry.origin) in pairs:
            sides["below" if rank[entry.origin] > rank[entry.to] else "above"].append(entry)
    for side, other in (("below", "above"), ("above", "below")):
        half = [entry for entry in sides[side] if entry.cell.value is not None]
        if len(half) < _LEAST_TRIANGLE or not all(_is_filler(entry.cell) for entry in half):
            continue
        if any(entry.cell.number_or_zero() > 0 for entry in sides[other]):
            what = "zeros" if half[0].cell.known and not _says_no_route(half[0].cell) else "empty marks"
            some = listing([f"{entry.origin} to {entry.to}" for entry in half], 6)
            table.note(f"the {len(half)} {what} {side} the diagonal are taken as blanks: {some}")
            dropped = {id(entry) for entry in half}
            return [entry for entry in entries if id(entry) not in dropped]
    return entries


def _is_filler(cell: Cell) -> bool:
    if not cell.known or cell.says("x"):
        return True
    return cell.value == 0 or (
        isinstance(cell.value, str) and bool(re.fullmatch(r"0(?:[.,]0*)?", cell.value))
    )
