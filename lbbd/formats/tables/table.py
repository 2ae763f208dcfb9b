"""A grid under its header: which column holds what, and which rows count."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from lbbd.formats.tables.cells import Cell, Findings, as_text, listing
from lbbd.formats.tables.grids import Grid, HeaderScore, find_header
from lbbd.formats.tables.layout import LISTS, TABLES, TOTAL_WORDS, key, spellings, with_bounds
from lbbd.formats.tables.names import loose
from lbbd.formats.tables.numerals import Convention, decimal_marks
from lbbd.problem.consistency import did_you_mean

# Agencies' lists hold several labels and coordinates that rightly differ; the most trusted header wins.
_FIRST_WINS = ("id", "name", "lat", "lon", "status", "setting", "place")


@dataclass
class TableOptions:
    """What the settings say about one table."""

    source: dict[str, Cell] = field(default_factory=dict)  # Its file and its sheet.
    columns: dict[str, Cell] = field(default_factory=dict)
    defaults: dict[str, Cell] = field(default_factory=dict)
    where: dict[str, list[Cell]] = field(default_factory=dict)
    unless: dict[str, list[Cell]] = field(default_factory=dict)


def header_score(name: str, options: TableOptions, is_place: Callable[[str], bool]) -> HeaderScore:
    known = {word for item in with_bounds(TABLES[name]).items() for word in spellings(*item)}
    known |= {key(cell.text) for cell in options.columns.values()}
    return lambda cells: len({t for t in map(as_text, cells) if t and (key(t) in known or is_place(t))})


class Table:
    def __init__(
        self,
        name: str,
        grid: Grid,
        score: HeaderScore,
        options: TableOptions,
        findings: Findings,
        decimal: str | None = None,
    ) -> None:
        self.name, self.grid, self.options, self.findings = name, grid, options, findings
        self.label, self.decimal = grid.label, decimal
        best, position = find_header(grid.rows, score) if grid.row_word == "row" else (1, 0)
        self.header_row, header = grid.rows[position] if grid.rows else (0, ())
        self.header = [as_text(cell) for cell in header]
        self.unreadable = bool(grid.rows) and not best
        if self.unreadable:
            findings.fail(self.label, f"has no header row; add one with {listing(list(TABLES[name]))}")
        self.columns = self._match_columns()
        self._used = {column for columns in self.columns.values() for column in columns}
        self._assumed: dict[str, Cell] = {}
        self._assumed_for: dict[str, list[str]] = {}
        body = [] if self.unreadable else grid.rows[position + 1 :]
        rows = [Row(self, number, cells) for number, cells in body if cells != header]
        if name in (*LISTS, "vehicles") and _is_total(rows):
            self.note(f"skipped {rows.pop().where} as a row of totals")
        self.rows = self._filtered(rows)
        self._check_widths()

    def __iter__(self) -> Iterator["Row"]:
        return iter(self.rows)

    def header_cells(self) -> "Row":
        return Row(self, self.header_row, self.header)

    def require(self, *choices: str) -> None:
        """One of these columns must be there, or the rows are dropped."""
        present = {name.removesuffix("_min") for name in (*self.columns, *self.options.defaults)}
        if self.rows and not present.intersection(choices):
            naming = f", or name it in the setting {self.name}.column.{choices[0]}" * (
                self.name != "settings"
            )
            self.findings.fail(
                f"{self.label}, row {self.header_row}" if self.header_row else self.label,
                f"no column for {' or '.join(choices)} among {listing(self.header, 40)}; add one{naming}",
            )
            self.rows, self.unreadable = [], True

    def assumed(self, name: str, row: str) -> Cell:
        """A column's default, remembering that `row` needed it."""
        self._assumed_for.setdefault(name, []).append(row)
        if name not in self._assumed:
            self._assumed[name] = Cell(TABLES[self.name][name].default, self.label, self.findings)
        return self._assumed[name]

    def report(self) -> None:
        """Note the defaults that were taken and the columns that were not read."""
        by_rows: dict[str, list[str]] = {}
        for name, rows in self._assumed_for.items():
            default = self._assumed[name].value
            shown = f"{default:.0%}" if name.endswith(("share", "occupancy")) else default
            where = "" if len(rows) >= len(self.rows) else f" for {listing(rows)}"
            by_rows.setdefault(where, []).append(f"{name} = {shown}")
        for where, defaults in by_rows.items():
            self.note(f"assumed {', '.join(defaults)}{where}")
        absent = [name for name in TABLES[self.name] if name not in self.columns]
        ignored = [
            title for n, title in enumerate(self.header) if title and n not in self._used and self.rows
        ]
        hints = {title: did_you_mean(title, absent) for title in ignored}
        for title in filter(hints.get, ignored):
            self.note(f"ignored the column {title}{hints[title]}")
        if others := [title for title in ignored if not hints[title]]:
            self.note(f"ignored the column{'s' * (len(others) > 1)} {listing(others, 5)}")

    def note(self, message: str) -> None:
        self.findings.notes.append(f"{self.name}: {message}")

    def convention(self) -> Convention:
        return Convention(self.decimal, stated=True) if self.decimal else self._convention

    @cached_property
    def _convention(self) -> Convention:
        marks = decimal_marks(cell for _, cells in self.grid.rows for cell in cells)
        if self.grid.delimiter == ",":  # Where commas part the cells, a decimal comma is too odd to rely on.
            return Convention(None if marks == {","} else ".")
        return Convention(marks.pop() if len(marks) == 1 else None)

    def _match_columns(self) -> dict[str, list[int]]:
        keys = [key(title) for title in self.header]
        named = {
            name: [] if cell.says() else self._columns_titled(cell.text, cell)
            for name, cell in self.options.columns.items()
        }
        taken = {column for columns in named.values() for column in columns}
        matched = {}
        for name, column in with_bounds(TABLES[self.name]).items():
            found = [
                [n for n, k in enumerate(keys) if k == word and n not in taken]
                for word in spellings(name, column)
            ]
            found = [columns for columns in found if columns][: 1 if name in _FIRST_WINS else None]
            matched[name] = named.get(name, [n for columns in found for n in columns])
        return {name: columns for name, columns in matched.items() if columns}

    def _columns_titled(self, title: str, setting: Cell) -> list[int]:
        columns = [n for n, other in enumerate(self.header) if key(other) == key(title)]
        if not columns:
            self.unreadable = True
            hint = did_you_mean(title, self.header) or f"; it has {listing(self.header, 40)}"
            setting.fail(f"{self.label} has no column {title!r}{hint}")
        return columns

    def _filtered(self, rows: list["Row"]) -> list["Row"]:
        kept = rows
        for filters, keep in ((self.options.where, True), (self.options.unless, False)):
            for title, settings in filters.items():
                if not (columns := self._columns_titled(title, settings[0])):
                    return []
                self._used.add(columns[0])
                present = {loose(text): text for text in (row.cell(columns[0]).text for row in rows)}
                wanted = {loose(word): cell for cell in settings for word in cell.text.split("|")}
                for word in [word for word in wanted if word not in present]:
                    hint = (
                        did_you_mean(word, present.values()) or f"; it has {listing(list(present.values()))}"
                    )
                    wanted[word].fail(f"no row of {self.label} has {word!r} under {title}{hint}")
                kept = [row for row in kept if (loose(row.cell(columns[0]).text) in wanted) == keep]
        if len(kept) < len(rows):
            self.note(f"the filters keep {len(kept)} of the {len(rows)} rows of {self.label}")
        return kept

    def _check_widths(self) -> None:
        """A stray delimiter, as in an unquoted 1,500, shifts every cell after it."""
        for row in self.rows if self.grid.delimiter else ():
            if len(row.cells) > len(self.header):
                message = f"has {len(row.cells)} cells, but the header has {len(self.header)}"
                self.findings.fail(
                    row.where, f"{message}; put quotes around a cell that holds {self.grid.delimiter!r}"
                )


def _is_total(rows: Sequence["Row"]) -> bool:
    """Whether the last row's only word is "total", and some number in it is the sum of those above."""
    cells = rows[-1].cells if rows else ()
    words = [key(cell) for cell in cells if isinstance(cell, str) and any(map(str.isalpha, cell))]
    if len(words) != 1 or words[0] not in TOTAL_WORDS:
        return False
    for column in range(len(cells)):
        *parts, total = (row.cell(column).number_or_zero() for row in rows)
        if total and math.isclose(sum(parts), total, rel_tol=1e-4):
            return True
    return False


@dataclass(slots=True)
class Row:
    table: Table
    number: int
    cells: Sequence[Any]

    @property
    def where(self) -> str:
        return f"{self.table.label}, {self.table.grid.row_word} {self.number}"

    def cell(self, column: int) -> Cell:
        table = self.table
        title = table.header[column] if column < len(table.header) else ""
        value = self.cells[column] if column < len(self.cells) else None
        return Cell(value, f"{self.where}, column {title or column + 1}", table.findings, table.convention)

    def own(self, name: str) -> Cell:
        """What this row itself says under a column, or under its `_min` and `_max`."""
        columns = self.table.columns
        # With no deadline_max beside it, deadline_min is the deadline in minutes.
        if f"{name}_max" in columns or columns.get(f"{name}_min") not in (None, columns.get(name)):
            low, high = self._agreed(f"{name}_min"), self._agreed(f"{name}_max")
            if low.known and high.known:
                return Cell(f"{low.text} to {high.text}", low.where, low.findings, low.convention)
            if low.known or high.known:
                (high if low.known else low).fail("is blank; give both ends of the range")
        return self._agreed(name)

    def __getitem__(self, name: str) -> Cell:
        """The row's own cell or, if that is unknown, the one that the settings give for the column."""
        cell, defaults = self.own(name), self.table.options.defaults
        return defaults[name] if name in defaults and not cell.known else cell

    def or_default(self, name: str, label: str) -> Cell:
        cell = self[name]
        return cell if cell.known else self.table.assumed(name, label)

    def _agreed(self, name: str) -> Cell:
        cells = [self.cell(column) for column in self.table.columns.get(name, ())]
        if len(cells) <= 1:
            return cells[0] if cells else Cell(None, f"{self.where}, column {name}", self.table.findings)
        first, *others = [cell for cell in cells if cell.known] or cells[:1]
        for other in others:
            if other.text != first.text:
                first.fail(
                    f"says {first.text!r}, but column {other.where.rpartition(', column ')[2]} says "
                    f"{other.text!r}; name the one to use in the setting {self.table.name}.column.{name}"
                )
        return first
