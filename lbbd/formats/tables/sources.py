"""Finding each table: a sheet of the workbook, a file in the folder, or what the settings point to."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

from lbbd.errors import InputError
from lbbd.formats.tables.cells import Cell, Findings, listing
from lbbd.formats.tables.grids import Grid, HeaderScore, Workbook, csv_grid, geojson_grid
from lbbd.formats.tables.layout import GUIDE, key, table_named
from lbbd.formats.tables.options import Options
from lbbd.formats.tables.table import Table, TableOptions, header_score
from lbbd.formats.text import read_text, user_path
from lbbd.problem.consistency import did_you_mean

_WORKBOOKS, _POINTS = (".xlsx", ".xlsm"), (".geojson", ".json")
_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".ods", *_WORKBOOKS, *_POINTS)


class Sources:
    def __init__(self, path: Path, findings: Findings) -> None:
        self.path, self.findings = path, findings
        self._is_folder = path.is_dir()
        self._workbook = cache(Workbook)
        self._entries = self._files() if self._is_folder else self._workbook(path).sheets
        self._read: set[str] = set()
        self.missing: set[str] = set()
        self._code_page: str | None = None
        self._decimal: str | None = None
        self.options = Options(self._table("settings", TableOptions(), lambda text: False), findings)
        self._code_page, self._decimal = self.options.code_page, self.options.decimal

    def table(self, name: str, is_place: Callable[[str], bool] = lambda text: False) -> Table:
        """The table, with no rows if it is absent or cannot be read."""
        return self._table(name, self.options.tables[name], is_place)

    def note_unread(self) -> None:
        for entry in self._entries:
            stem = self._stem(entry)
            if (
                entry not in self._read
                and key(stem) != GUIDE
                and not entry.lower().endswith((".json", ".txt"))
            ):
                self.findings.notes.append(
                    f"{self.path}: {entry} is not read{did_you_mean(stem, self.missing)}"
                )

    def _files(self) -> list[str]:
        try:
            names = sorted(entry.name for entry in self.path.iterdir() if entry.is_file())
        except OSError as error:
            raise InputError(f"{self.path}: cannot read the folder: {error.strerror}") from error
        return [
            name for name in names if name.lower().endswith(_SUFFIXES) and not name.startswith((".", "~"))
        ]

    def _stem(self, entry: str) -> str:
        return Path(entry).stem if self._is_folder else entry

    def _table(self, name: str, options: TableOptions, is_place: Callable[[str], bool]) -> Table:
        score = header_score(name, options, is_place)
        try:
            grid = self._grid(name, options.source, score)
        except InputError as error:
            self.findings.errors.append(str(error))
            table = Table(name, Grid(str(self.path), []), score, TableOptions(), self.findings)
            table.unreadable = True
            return table
        return Table(name, grid, score, options, self.findings, self._decimal)

    def _grid(self, name: str, source: dict[str, Cell], score: HeaderScore) -> Grid:
        if "file" in source:
            return self._file(self._named_file(source["file"]), name, source.get("sheet"), score)
        if "sheet" in source and not self._is_folder:
            return self._sheet(self.path, name, source["sheet"])
        found = [entry for entry in self._entries if table_named(self._stem(entry)) == name]
        if len(found) > 1:
            self._read.update(found)
            raise InputError(f"{self.path}: {' and '.join(found)} both hold the {name}; keep one")
        if not found:
            self.missing.add(name)
            return Grid(str(self.path), [])
        if self._is_folder:
            return self._file(self.path / found[0], name, source.get("sheet"), score)
        return self._sheet(self.path, name, None)

    def _named_file(self, setting: Cell) -> Path:
        folder = self.path if self._is_folder else self.path.parent
        path = folder / user_path(setting.text.replace("\\", "/"))
        if os.path.isfile(path):  # noqa: PTH113 (Path's raises on a name too long)
            return path
        # A folder made on Windows or macOS may spell a name in another case.
        beside = [entry.name for entry in folder.iterdir()]
        same = [name for name in beside if name.casefold() == setting.text.casefold()]
        if len(same) != 1:
            raise InputError(f"{setting.where}: there is no file {path}{did_you_mean(setting.text, beside)}")
        return folder / same[0]

    def _file(self, path: Path, name: str, sheet: Cell | None, score: HeaderScore) -> Grid:
        self._read.add(path.name)
        if path.suffix.lower() in _WORKBOOKS:
            return self._sheet(path, name, sheet)
        text = read_text(path, self.findings.notes, code_page=self._code_page)
        if not text:
            raise InputError(f"{path}: the file is empty; export it again, or delete it")
        return geojson_grid(path, text) if path.suffix.lower() in _POINTS else csv_grid(path, text, score)

    def _sheet(self, path: Path, name: str, setting: Cell | None) -> Grid:
        book = self._workbook(path)
        if setting is not None:
            found = [sheet for sheet in book.sheets if key(sheet) == key(setting.text)]
        else:
            found = [sheet for sheet in book.sheets if table_named(sheet) == name]
            found = found or [sheet for sheet in book.sheets if book.grid(sheet).rows] or book.sheets[:1]
        if len(found) != 1:
            cure = f"name the one with the {name} in the setting {name}.sheet"
            raise InputError(
                f"{setting.where if setting else path}: the sheets are {listing(book.sheets)}; {cure}"
            )
        if path == self.path:
            self._read.add(found[0])
        return book.grid(found[0])
