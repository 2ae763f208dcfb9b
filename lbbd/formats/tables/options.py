"""The settings table: values for the whole instance, and where to find the other tables."""

import codecs
import re
from collections import defaultdict

from lbbd.formats.tables.cells import Cell, Findings
from lbbd.formats.tables.layout import SETTINGS, TABLES, Column, key, spellings, table_named
from lbbd.formats.tables.table import Table, TableOptions
from lbbd.problem.consistency import did_you_mean

# What holds for every scenario may be written without `scenarios.` before it.
_SHORTHANDS = {
    "travelfactor": "scenarios.travel_factor",
    "airfactor": "scenarios.air_factor",
    "slowdown": "scenarios.slowdown",
    "deadline": "areas.deadline",
}
_NO_DEFAULT = ("id", "name", "lat", "lon", "status", "from", "to", "place")


class Options:
    def __init__(self, table: Table, findings: Findings) -> None:
        self._findings, self._label = findings, table.label
        self._values: dict[str, Cell] = {}
        self._assumed: list[str] = []
        self.tables: defaultdict[str, TableOptions] = defaultdict(TableOptions)
        table.require("setting")
        table.require("value")
        for row in table:
            name, value = row["setting"], row["value"]
            if value.value is not None and not name.text.startswith("#"):
                self._take(name, value)
        self.decimal = {"point": ".", "comma": ","}.get(self._decimal_word())
        self.code_page = self._code_page()
        table.decimal = self.decimal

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
        first, _, rest = _SHORTHANDS.get(key(name.text), name.text).partition(".")
        table = table_named(first)
        if table is None or table == "settings" or not self._take_for(table, rest, name, value):
            known = [*SETTINGS, *(f"{t}.{c}" for t in TABLES for c in ("file", "sheet", *TABLES[t]))]
            known += [f"{t}.column.{c}" for t in TABLES for c in TABLES[t]]
            name.fail(f"unknown setting {name.text!r}{did_you_mean(name.text, known)}")

    def _take_for(self, table: str, rest: str, name: Cell, value: Cell) -> bool:
        options = self.tables[table]
        verb, subject = re.split(r"\s*(?:\.\s*|$)", rest.strip(), maxsplit=1)
        if key(verb) in ("file", "sheet") and not subject:
            self._store(options.source, key(verb), name, value)
        elif key(verb) in ("where", "except") and subject:
            (options.where if key(verb) == "where" else options.unless).setdefault(subject, []).append(value)
        elif key(verb) == "column" and (column := _matching(subject, TABLES[table])):
            self._store(options.columns, column, name, value)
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


def _matching(label: str, columns: dict[str, Column]) -> str | None:
    return next((name for name, column in columns.items() if key(label) in spellings(name, column)), None)
