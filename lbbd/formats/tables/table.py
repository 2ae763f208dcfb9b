"""A grid under its header: which column holds what, and which rows count."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from lbbd.formats.tables.cells import FLAGS, Cell
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.filters import Filter
from lbbd.formats.tables.findings import Findings, listing
from lbbd.formats.tables.grids import EXPORT_LIMITS, Grid, HeaderScore, NumberedRows, as_text
from lbbd.formats.tables.headers import match_columns, read_header
from lbbd.formats.tables.layout import FEATURE_ID, LISTS, TABLES
from lbbd.formats.tables.numerals import Convention, decimal_marks
from lbbd.formats.tables.totals import NOT_SUMMED, Line, find_totals
from lbbd.formats.tables.units import PERCENT, unit_in
from lbbd.problem.consistency import did_you_mean

# Many an agency's header looks a little like one of these, and none is needed.
_NEVER_SUGGESTED = ("id", FEATURE_ID, "position", "city", "phone", "contact", "notes", "unit")


@dataclass
class TableOptions:
    """What the settings say about one table."""

    source: dict[str, Cell] = field(default_factory=dict)  # Its file and its sheet.
    columns: dict[str, Cell] = field(default_factory=dict)
    defaults: dict[str, Cell] = field(default_factory=dict)
    where: dict[str, list[Cell]] = field(default_factory=dict)
    unless: dict[str, list[Cell]] = field(default_factory=dict)
    # A list may be in several files, each with its own headers.
    more_sources: list[dict[str, Cell]] = field(default_factory=list)
    more_columns: list[tuple[str, Cell]] = field(default_factory=list)


class Table:
    def __init__(
        self,
        name: str,
        grid: Grid,
        score: HeaderScore,
        options: TableOptions,
        findings: Findings,
        decimal: str | None = None,
        part: str = "",
    ) -> None:
        """`part` names it where it is one of several with the same `name`."""
        self.part, self._speaker = part, f"{name}: {part}" if part else name
        self.name, self.grid, self.options, self.findings = name, grid, options, findings
        self.label, self.decimal = grid.label, decimal
        header = read_header(name, grid, score)
        self.header_row, self.header = grid.rows[header.first][0] if grid.rows else 0, header.titles
        self.unreadable = not header.found
        if self.unreadable:
            findings.fail(self.label, f"has no header row; add one with {listing(list(TABLES[name]))}")
        self.columns = self._match_columns(grid.rows[header.last + 1 :])
        self.headings = list(self.header)
        self._used = {column for columns in self.columns.values() for column in columns}
        self._assumed: dict[str, Cell] = {}
        self._assumed_for: dict[str, list[str]] = {}
        repeats = [cells for _, cells in grid.rows[header.first : header.last + 1]]
        body = [] if self.unreadable else grid.rows[header.last + 1 :]
        rows = [Row(self, number, cells) for number, cells in body if cells not in repeats]
        self.listed = len(rows)
        for note in grid.notes:
            self.note(note)
        if header.last > header.first:
            self.note(
                f"read row {grid.rows[header.last][0]} of {self.label} as units or as part of the header"
            )
        if name in (*LISTS, "vehicles"):
            rows = self._without_totals(rows)
        self.rows = self._filtered(rows)
        self._check_widths()
        self._settle_units()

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

    def ignored(self) -> dict[int, str]:
        """The columns that nothing reads."""
        return {
            n: title for n, title in enumerate(self.header) if title and n not in self._used and self.rows
        }

    def use(self, pattern: str) -> int | None:
        """The position of a column that nothing reads yet, by a pattern for its header."""
        found = next((n for n, title in self.ignored().items() if re.fullmatch(pattern, key(title))), None)
        if found is not None:
            self.claim(found)
        return found

    def claim(self, position: int) -> None:
        self._used.add(position)

    def title(self, name: str) -> str:
        return self.header[self.columns[name][0]] if name in self.columns else ""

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
        absent = [name for name in TABLES[self.name] if name not in (*self.columns, *_NEVER_SUGGESTED)]
        ignored = list(self.ignored().values())
        hints = {title: did_you_mean(title, absent) for title in ignored}
        for title in filter(hints.get, ignored):
            self.note(f"ignored the column {title}{hints[title]}")
        if others := [title for title in ignored if not hints[title]]:
            self.note(f"ignored the column{'s' * (len(others) > 1)} {listing(others, 5)}")

    def note(self, message: str) -> None:
        self.findings.notes.append(f"{self._speaker}: {message}")

    def note_case(self, before: str, case: str, after: str = "") -> None:
        self.findings.note_case(f"{self._speaker}: {before}", case, after)

    def convention(self) -> Convention:
        return Convention(self.decimal, stated=True) if self.decimal else self._convention

    @cached_property
    def _convention(self) -> Convention:
        marks = decimal_marks(cell for _, cells in self.grid.rows for cell in cells)
        if self.grid.delimiter == ",":  # Where commas part the cells, a decimal comma is too odd to rely on.
            return Convention(None if marks == {","} else ".")
        return Convention(marks.pop() if len(marks) == 1 else None)

    def _match_columns(self, body: NumberedRows) -> dict[str, list[int]]:
        named = {
            name: [] if cell.says() else self._columns_titled(cell.text, cell)
            for name, cell in self.options.columns.items()
        }
        columns = match_columns(self.name, self.header, named)
        for name in {"ready", "ready_at"} & columns.keys() - named.keys():
            position = columns[name][0]
            texts = {key(as_text(cells[position])) for _, cells in body if position < len(cells)} - {""}
            if texts and texts <= FLAGS.keys() - {"0", "1"}:  # A tick list, not a time.
                del columns[name]
        return columns

    def _settle_units(self) -> None:
        """Where a column's cells say more of its unit than its header does."""
        for name, positions in self.columns.items():
            column = TABLES[self.name].get(name) or TABLES[self.name][name[: -len("_min")]]
            for position in positions if column.kind in ("moment", "share") else ():
                cells = [row.cell(position) for row in self.rows]
                texts = [cell.value for cell in cells if isinstance(cell.value, str)]
                if column.kind == "moment" and any(re.fullmatch(r"0\d[0-5]\d", text) for text in texts):
                    self.headings[position] += " hhmm"
                elif column.kind == "share" and unit_in(self.header[position], "share") is PERCENT:
                    self._settle_percent(position, [cell for cell in cells if "%" not in str(cell.value)])

    def _settle_percent(self, position: int, bare: Sequence[Cell]) -> None:
        """A spreadsheet stores the 20% that it shows as 0.2, whatever the header says."""
        numbers = [cell.number_or_zero() for cell in bare]
        if numbers and max(numbers) <= 1 and any(0 < number < 1 for number in numbers):
            self.headings[position] += " fraction"
            self.note(f"no value under {self.header[position]} is over 1, so 0.5 is read as 50%, not as 0.5%")

    def _without_totals(self, rows: list["Row"]) -> list["Row"]:
        if len(rows) in EXPORT_LIMITS:
            self.note(f"{self.label} has exactly {len(rows):,} rows, where exports are often cut; check it")
        labels = [n for name in ("id", "name") for n in self.columns.get(name, ())]
        summed = [n for name, ns in self.columns.items() for n in ns if name not in NOT_SUMMED]
        lines = [
            Line(row.cells, labels, self.columns.get("lat", ()), summed, self.convention) for row in rows
        ]
        totals = find_totals(lines)
        for number, (row, line) in enumerate(zip(rows, lines, strict=True)):
            if row.number in self.grid.shapeless:
                totals.discard(number)
            elif number in totals:
                self.note_case("skipped", row.where, " as a row of totals")
            elif line.is_footnote:
                self.note_case("skipped", row.where, " as a footnote")
                totals.add(number)
            elif line.is_called_total:
                self.note_case("read", row.where, " as a site, since it is not the sum; rows may be missing")
        return [row for number, row in enumerate(rows) if number not in totals]

    def _columns_titled(self, title: str, setting: Cell) -> list[int]:
        columns = [n for n, other in enumerate(self.header) if key(other) == key(title)]
        if not columns and key(title) == "id":
            columns = [n for n, other in enumerate(self.header) if other == FEATURE_ID]
        if not columns:
            self.unreadable = True
            hint = did_you_mean(title, self.header) or f"; it has {listing(self.header, 40)}"
            setting.fail(f"{self.label} has no column {title!r}{hint}")
        return columns

    def _filtered(self, rows: list["Row"]) -> list["Row"]:
        dropped: set[int] = set()
        blank: dict[int, str] = {}
        for filters, keep in ((self.options.where, True), (self.options.unless, False)):
            for title, settings in filters.items():
                if not (columns := self._columns_titled(title, settings[0])):
                    return []
                self._used.add(columns[0])
                texts = [row.cell(columns[0]).text for row in rows]
                rule = Filter(settings, texts)
                rule.refuse_absent(self.label, title)
                for text in rule.near_misses():
                    after = "; to match such a cell, give its whole text as a value"
                    self.note_case(f"the filter on {title} does not match", repr(text), after)
                failing = [n for n, text in enumerate(texts) if rule.matches(text) != keep]
                dropped.update(n for n in failing if texts[n])
                blank |= {n: title for n in failing if not texts[n]}
        for n in sorted(blank.keys() - dropped):
            self.note_case(f"dropped only because {blank[n]} is blank:", f"row {rows[n].number}")
        kept = [row for n, row in enumerate(rows) if n not in dropped and n not in blank]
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
        title, heading = (
            (table.header[column], table.headings[column]) if column < len(table.header) else ("", "")
        )
        value = self.cells[column] if column < len(self.cells) else None
        where = f"{self.where}, column {title or column + 1}"
        return Cell(value, where, table.findings, table.convention, heading, table.name)

    def own(self, name: str) -> Cell:
        """What this row itself says under a column, or under its `_min` and `_max`."""
        columns = self.table.columns
        # With no deadline_max beside it, deadline_min is the deadline in minutes.
        if f"{name}_max" in columns or columns.get(f"{name}_min") not in (None, columns.get(name)):
            low, high = self._agreed(f"{name}_min"), self._agreed(f"{name}_max")
            if low.known and high.known:
                return replace(low, value=f"{low.text} to {high.text}")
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
            if other.text != first.text and not _same_amount(first, other, self.table.name, name):
                first.fail(
                    f"says {first.text!r}, but column {other.where.rpartition(', column ')[2]} says "
                    f"{other.text!r}; name the one to use in the setting {self.table.name}.column.{name}"
                )
        return first


def _same_amount(first: Cell, other: Cell, table: str, name: str) -> bool:
    """As where a list gives each distance in metres and again, rounded, in kilometres."""
    column = TABLES[table].get(name)
    units = [unit_in(cell.heading, column.kind) if column else None for cell in (first, other)]
    if units[0] is None or units[1] is None or units[0] == units[1]:
        return False
    return math.isclose(
        units[0].convert(first.number_or_zero()), units[1].convert(other.number_or_zero()), rel_tol=0.05
    )
