"""The settings table: values for the whole instance, and where to find the other tables."""

import codecs
import re
from collections import defaultdict

from lbbd.formats.maps import hook
from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.clock import Clock, as_clock, from_serial
from lbbd.formats.tables.columns import Column, is_titled, key, spellings
from lbbd.formats.tables.findings import Findings
from lbbd.formats.tables.layout import LISTS, TABLES, table_named
from lbbd.formats.tables.setting_names import SETTINGS
from lbbd.formats.tables.table import Table, TableOptions
from lbbd.problem.consistency import did_you_mean

# What holds for every scenario may be written without `scenarios.` before it.
_SHORTHANDS = {
    "travelfactor": "scenarios.travel_factor",
    "airfactor": "scenarios.air_factor",
    "slowdown": "scenarios.slowdown",
    "deadline": "areas.deadline",
    "ready": "areas.ready",
}
_NO_DEFAULT = ("id", "name", "lat", "lon", "position", "status", "from", "to", "place")


class Options:
    def __init__(self, table: Table, findings: Findings) -> None:
        self._findings, self._label = findings, table.label
        self._values: dict[str, Cell] = {}
        self._assumed: list[str] = []
        self.maps: dict[str, str] = {}
        self.tables: defaultdict[str, TableOptions] = defaultdict(TableOptions)
        table.require("setting")
        table.require("value")
        if table.unreadable:  # Without the settings, the other tables would seem to have faults too.
            findings.stop_if_failed()
        for row in table:
            name, value = row["setting"], row["value"]
            if value.value is None or name.text.startswith("#"):
                continue
            if hook.is_map_setting(name.text):
                if name.text in self.maps:
                    name.fail(f"{name.text} is set twice; keep one")
                self.maps[name.text] = f"{value.text} {row['unit'].text}".strip()
            else:
                value.heading = f"{name.text.rpartition('.')[2]} {row['unit'].text}"
                self._take(name, value)
        self.decimal = {"point": ".", "comma": ","}.get(self._decimal_word())
        self.code_page = self._code_page()
        table.decimal = self.decimal
        findings.start = self._start()

    def __getitem__(self, name: str) -> Cell:
        return self._values.get(name) or Cell(None, f"{self._label}, setting {name}", self._findings)

    def or_default(self, name: str, *, noted: bool = True) -> Cell:
        cell, default = self[name], SETTINGS[name].default
        if cell.value is not None:
            return cell
        if noted:
            self._assumed.append(f"{name} = {default}")
        return Cell(default, cell.where, self._findings)

    def report(self) -> None:
        if self._assumed:
            self._findings.notes.append(f"settings: assumed {', '.join(self._assumed)}")

    def _take(self, name: Cell, value: Cell) -> None:
        if plain := _matching(name.text, SETTINGS):
            self._store(self._values, plain, name, value)
            return
        short = _matching(name.text, {word: _column(path) for word, path in _SHORTHANDS.items()})
        first, _, rest = _SHORTHANDS.get(short or "", name.text).partition(".")
        table = table_named(first)
        if table is None or table == "settings" or not self._take_for(table, rest, name, value):
            known = [*SETTINGS, *hook.SETTINGS]
            known += [f"{t}.{c}" for t in TABLES for c in ("file", "sheet", *TABLES[t])]
            known += [f"{t}.column.{c}" for t in TABLES for c in TABLES[t]]
            name.fail(f"unknown setting {name.text!r}{did_you_mean(name.text, known)}")

    def _take_for(self, table: str, rest: str, name: Cell, value: Cell) -> bool:
        options = self.tables[table]
        verb, subject = re.split(r"\s*(?:\.\s*|$)", rest.strip(), maxsplit=1)
        if key(verb) in ("file", "sheet") and not subject and table in LISTS:
            _add_source(options, key(verb), value)
        elif key(verb) in ("file", "sheet", "order") and not subject:
            self._store(options.source, key(verb), name, value)
        elif key(verb) in ("where", "except") and subject:
            (options.where if key(verb) == "where" else options.unless).setdefault(subject, []).append(value)
        elif key(verb) == "column" and (column := _matching(subject, TABLES[table])):
            if options.columns.setdefault(column, value) is not value:
                options.more_columns.append((column, value))
        elif (column := _matching(rest, TABLES[table])) and column not in _NO_DEFAULT:
            self._store(options.defaults, column, name, value)
        else:
            return False
        return True

    @staticmethod
    def _store(values: dict[str, Cell], slot: str, name: Cell, value: Cell) -> None:
        if slot in values:
            name.fail(f"{name.text} is set twice; keep one")
        values[slot] = value

    def _start(self) -> Clock | None:
        cell = self["start"]
        if not cell.given:
            return None
        try:
            start = as_clock(cell.value, digits=True) or from_serial(cell.number_or_zero())
            if (
                start is None
                or start.days_later
                or (not isinstance(cell.value, str) and cell.value in range(100))
            ):
                raise ValueError("is not a clock time; write it as 13:00, or as 2026-08-14 13:00")
            if len(start.dates) > 1:
                raise ValueError(f"could be {' or '.join(map(str, start.dates))}; write the date in that way")
        except ValueError as error:
            cell.fail(f"{cell.text[:60]!r} {error}")
            self._findings.stop_if_failed()  # Every clock time in the tables would fail after it.
            raise
        if start.minute == 0 and start.dates and not (isinstance(cell.value, str) and ":" in cell.value):
            cell.note("start is taken to be midnight", "if it is only a date, add the time")
        return start._replace(minute=int(start.minute))

    def _decimal_word(self) -> str:
        cell = self["decimal"]
        if cell.value is None:
            return ""
        return {".": "point", ",": "comma"}.get(cell.text) or cell.choice("point", "comma")

    def _code_page(self) -> str | None:
        cell = self["encoding"]
        try:
            return codecs.lookup(cell.text).name if cell.text and "a".encode(cell.text) else None
        except (LookupError, ValueError):
            cell.fail(f"unknown code page {cell.text!r}; write one such as cp1252, cp1251 or mac-roman")
            return None


def _add_source(options: TableOptions, slot: str, value: Cell) -> None:
    """A sheet is one of the file named before it."""
    last = (options.source, *options.more_sources)[-1]
    if slot not in last:
        last[slot] = value
    else:
        options.more_sources.append({"file": value} if slot == "file" else last | {"sheet": value})


def _column(path: str) -> Column:
    table, name = path.split(".")
    return TABLES[table][name]


def _matching(label: str, columns: dict[str, Column]) -> str | None:
    plain = (name for name, column in columns.items() if key(label) in spellings(name, column))
    with_unit = (name for name, column in columns.items() if is_titled(label, name, column))
    return next(plain, None) or next(with_unit, None)
