"""A file of news as rows of cells, whether it is YAML, JSON or a workbook."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lbbd.config import flatten
from lbbd.errors import InputError
from lbbd.formats.documents import SUFFIXES, parse_document
from lbbd.formats.faults import describe
from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.findings import Findings
from lbbd.formats.tables.grids import Grid, as_text
from lbbd.formats.tables.workbooks import Workbook
from lbbd.formats.text import plain_suffix
from lbbd.problem.consistency import unknown

# By key. In a map, the first is the entry's own key.
COLUMNS = {
    "vehicles": ("vehicle", "at", "lat", "lon", "ready_at", "broken", "type"),
    "people": ("area",),
    "beds": ("place",),
    "deadline": ("area", "deadline"),
    "areas": ("id", "lat", "lon", "name", "address", "contact", "notes", "deadline", "ready"),
    "closed": ("street", "lat", "lon"),
    "reopened": ("street", "lat", "lon"),
    "roads": ("from", "to", "closes_at", "slows_at", "km", "minutes", "both_ways"),
    "travel_factor": ("travel_factor",),
    "fire": ("setting", "value"),
}
ABOUT = "about"
_WITH_COUNTS = ("vehicles", "people", "beds", "areas")
_FOR_THE_EYE = ("name", "doing", "planned", "remarks")
_SYNONYMS = {
    "area": ("place", "id"), "place": ("id", "site"), "vehicle": ("name", "id"), "at": ("place",),
    "id": ("area",), "deadline": ("time",), "lat": ("latitude",), "lon": ("longitude", "lng"),
    "street": ("name", "road"), "travel_factor": ("value",),
}  # fmt: skip
_KEYS = {key(name): name for name in COLUMNS} | {"deadlines": "deadline", "reopen": "reopened"}


@dataclass
class Entry:
    """`counts` are by the kind as written. In a workbook, a blank one is as planned; elsewhere it is 0."""

    where: str
    findings: Findings
    in_workbook: bool
    cells: dict[str, Cell] = field(default_factory=dict)
    counts: dict[str, Cell] | None = None
    detours: list["Entry"] = field(default_factory=list)

    def __getitem__(self, column: str) -> Cell:
        return self.cells.get(column) or Cell(None, f"{self.where}, {column}", self.findings)

    def cell(self, value: Any, title: str) -> Cell:
        value = value.strip() or None if isinstance(value, str) else value
        where = f"{self.where}, column {title}" if self.in_workbook else f"{self.where}.{title}".rstrip(".")
        return Cell(value, where, self.findings, heading=title, source="news")


Entries = dict[str, list[Entry]]


def read_entries(source: Mapping[str, Any] | Path, findings: Findings) -> Entries:
    """By key. A workbook's sheet `ABOUT` comes with them."""
    if isinstance(source, Mapping):
        return _Document("news", findings).entries(source)
    if source.suffix.lower() in (".xlsx", ".xlsm"):
        return _from_workbook(Workbook(source), findings)
    if plain_suffix(source) not in SUFFIXES:
        raise InputError(f"{source}: news is YAML, JSON or an .xlsx workbook; --template writes one")
    data, faults = parse_document(source, findings.notes)
    findings.errors += [describe(source, data, fault) for fault in faults]
    if not isinstance(data, dict | None):
        raise InputError(f"{source}: must be a map with some of the keys {', '.join(COLUMNS)}")
    return _Document(str(source), findings).entries(data or {})


def _column(name: str, title: str, others: Sequence[str] = ()) -> str | None:
    """A synonym counts only where the column's own title is not among the `others`."""
    bare, taken = key(re.sub(r"[(\[].*", "", title)), set(map(key, others))
    columns = [c for c in COLUMNS[name] if bare == key(c)]
    return next(
        iter(columns or [c for c in COLUMNS[name] if bare in _SYNONYMS.get(c, ()) and key(c) not in taken]),
        None,
    )


def _from_workbook(book: Workbook, findings: Findings) -> Entries:
    entries: Entries = {}
    for sheet in book.sheets:
        grid = book.grid(sheet)
        if key(sheet) == ABOUT:
            entries[ABOUT] = [Entry(grid.label, findings, in_workbook=True)]
            entries[ABOUT][0].cells = {
                as_text(row[0]): Cell(row[1], grid.label, findings) for _, row in grid.rows if row[1:]
            }
        elif key(sheet) in _KEYS:
            entries.setdefault(_KEYS[key(sheet)], []).extend(_rows(_KEYS[key(sheet)], grid, findings))
        elif grid.rows:
            findings.fail(str(book.path), unknown("sheet", sheet, COLUMNS) + "; rename it or delete it")
    return entries


def _rows(name: str, grid: Grid, findings: Findings) -> Iterator[Entry]:
    def is_header(cells: Sequence[Any]) -> bool:
        return any(_column(name, as_text(cell)) for cell in cells)

    first = next((n for n, (_, cells) in enumerate(grid.rows) if is_header(cells)), None)
    if first is None:
        if grid.rows:
            findings.fail(grid.label, f"has no header row; add one with {', '.join(COLUMNS[name])}")
        return
    titles = [as_text(cell) for cell in grid.rows[first][1]]
    for number, row in grid.rows[first + 1 :]:
        entry = Entry(f"{grid.label}, row {number}", findings, in_workbook=True)
        for title, value in zip([*titles, *[""] * len(row)], row, strict=False):
            if value is None or not (
                (column := _column(name, title, titles)) or key(title) not in _FOR_THE_EYE
            ):
                continue
            cell, kind = entry.cell(value, title), re.sub(r"(?i)^aboard\W*|\W*aboard$", "", title)
            if column in entry.cells or kind in (entry.counts or ()):
                cell.fail("is a second column of that name; keep one")
            elif column:
                entry.cells[column] = cell
            elif title and name in _WITH_COUNTS:
                entry.counts = (entry.counts or {}) | {kind: cell}
            else:
                cell.fail(unknown("column", title, COLUMNS[name]))
        if entry.cells or entry.counts:
            yield entry


class _Document:
    def __init__(self, label: str, findings: Findings) -> None:
        self._label, self._findings = label, findings

    def entries(self, data: Mapping[Any, Any]) -> Entries:
        entries: Entries = {}
        for title, value in data.items():
            if re.match(r"(?i)fire\W", str(title)):
                title, value = "fire", {title: value}
            if (name := _KEYS.get(key(str(title)))) is None:
                self._findings.fail(self._label, unknown("key", str(title), COLUMNS))
            elif value is not None:
                entries.setdefault(name, []).extend(self._of(name, value))
        return entries

    def _of(self, name: str, value: Any) -> Iterator[Entry]:
        where, first = f"{self._label}: {name}", COLUMNS[name][0]
        if name == "fire":
            for setting, text in flatten(value) if isinstance(value, Mapping) else [("file", value)]:
                yield self._entry(name, f"{where}.{setting}", {"setting": setting, "value": text})
        elif name in ("vehicles", "people", "beds", "deadline"):
            if not isinstance(value, Mapping):
                self._findings.fail(where, f"must be a map, by {first}")
                return
            field_name = {"deadline": "deadline", "people": "people", "beds": "people"}.get(name)
            for label, own in value.items():
                fields = {field_name: own} if field_name else {"broken": True} if own == "broken" else own
                entry = self._entry(name, f"{where}.{label}", fields)
                entry.cells[first] = entry.cell(label, "")
                yield entry
        else:
            for number, own in enumerate(value if isinstance(value, list | tuple) else [value]):
                is_bare = name in ("closed", "reopened", "travel_factor") and not isinstance(own, Mapping)
                yield self._entry(name, f"{where}[{number}]", {first: own} if is_bare else own)

    def _entry(self, name: str, where: str, fields: Any) -> Entry:
        entry = Entry(where, self._findings, in_workbook=False)
        if not isinstance(fields, Mapping):
            self._findings.fail(where, f"must be a map with some of the keys {', '.join(COLUMNS[name])}")
            return entry
        for title, value in ((str(title), value) for title, value in fields.items()):
            column = _column(name, title, [str(other) for other in fields])
            if column == "at" and isinstance(value, Mapping):
                entry.cells |= self._entry("closed", f"{where}.at", value).cells
            elif column:
                entry.cells[column] = entry.cell(value, title)
            elif name in _WITH_COUNTS and key(title) in ("people", "aboard"):
                counts = value if isinstance(value, Mapping) else {"": value}
                entry.counts = {str(kind): entry.cell(count, str(kind)) for kind, count in counts.items()}
            elif name == "areas":
                entry.counts = (entry.counts or {}) | {title: entry.cell(value, title)}
            elif name == "roads" and key(title) == "detours" and isinstance(value, list | tuple | None):
                entry.detours = [
                    self._entry(name, f"{where}.detours[{n}]", way) for n, way in enumerate(value or ())
                ]
            else:
                self._findings.fail(
                    where,
                    unknown(
                        "key",
                        title,
                        (*COLUMNS[name][name == "vehicles" :], *["aboard"] * (name == "vehicles")),
                    ),
                )
        return entry
