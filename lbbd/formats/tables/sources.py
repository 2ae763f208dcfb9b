"""Finding each table: a sheet of the workbook, a file in the folder, or what the settings point to."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from lbbd.errors import InputError
from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.features import json_document, json_grid, map_grid
from lbbd.formats.tables.findings import Findings, listing
from lbbd.formats.tables.grids import Grid, HeaderScore, csv_grid, find_header
from lbbd.formats.tables.headers import header_score, read_header
from lbbd.formats.tables.layout import GUIDE, LISTS, table_named
from lbbd.formats.tables.options import Options
from lbbd.formats.tables.routers import Routed, parse_routed
from lbbd.formats.tables.table import Table, TableOptions
from lbbd.formats.tables.workbooks import Workbook
from lbbd.formats.text import plain_suffix, read_text, user_path
from lbbd.problem.consistency import did_you_mean

_WORKBOOKS, _JSON = (".xlsx", ".xlsm"), (".geojson", ".json")
_TABLES = (".csv", ".tsv", ".txt", ".xls", ".ods", *_WORKBOOKS, *_JSON)
# These are read only where no file of the kinds above holds the list, since they are often kept beside it.
_MAPS = (".kml", ".kmz", ".shp", ".zip")
_UNREADABLE = (
    ".gpkg", ".gdb", ".gml", ".gpx", ".dbf", ".xml", ".parquet", ".sqlite", ".mdb", ".accdb", ".numbers",
    ".xlsb", ".jsonl", ".ndjson", ".geojsonl", ".yaml", ".yml", ".pdf", ".doc", ".docx", ".htm", ".html",
    ".gsheet",
)  # fmt: skip
_ROUTED = ("distances", "travel_times")


class Sources:
    def __init__(self, path: Path, findings: Findings) -> None:
        self.path, self.findings = path, findings
        self._is_folder = path.is_dir()
        self._workbook = cache(Workbook)
        self._entries = self._files() if self._is_folder else self._workbook(path).sheets
        self._read: set[str] = set()
        self.missing: set[str] = set()
        self.routed: dict[str, Routed] = {}
        self._code_page: str | None = None
        self._decimal: str | None = None
        self.options = Options(self._table("settings", TableOptions(), lambda text: False), findings)
        self._code_page, self._decimal = self.options.code_page, self.options.decimal
        for text in self.options.maps.values():
            self.set_aside(text)

    def table(self, name: str, is_place: Callable[[str], bool] = lambda text: False) -> Table:
        """The table, with no rows if it is absent or cannot be read."""
        options = self.options.tables[name]
        for column, cell in options.more_columns:
            cell.fail(f"{name}.column.{column} is set twice; keep one")
        return self._table(name, options, is_place)

    def parts(self, name: str) -> list[Table]:
        """A table for each file and sheet. A setting that names a header holds where there is one."""
        options = self.options.tables[name]
        if not options.more_sources:
            return [self.table(name)]
        named = [*options.columns.items(), *options.more_columns]
        score = header_score(name, [cell.text for _, cell in named], lambda text: False)
        tables: list[Table] = []
        for source in (options.source, *options.more_sources):
            part = ", ".join(cell.text for cell in source.values())
            grid = self._grid_or_none(name, source, score)
            titles = set(map(key, read_header(name, grid, score).titles)) if grid else set()
            own = replace(
                options,
                columns={column: cell for column, cell in named if cell.says() or key(cell.text) in titles},
                where={title: cells for title, cells in options.where.items() if key(title) in titles},
                unless={title: cells for title, cells in options.unless.items() if key(title) in titles},
            )
            if grid and any(table.label == grid.label for table in tables):
                list(source.values())[-1].fail(f"{part} is named twice; keep one")
            else:
                tables.append(self._laid_out(name, grid, score, own, part))
        _refuse_unused(options, tables)
        return tables

    @property
    def folder(self) -> Path:
        """Where the files that the settings name are looked for."""
        return self.path if self._is_folder else self.path.parent

    @property
    def has_guide(self) -> bool:
        return any(key(self._stem(entry)) == GUIDE for entry in self._entries)

    def set_aside(self, name: str) -> None:
        """A map or a fire is no table, though it be called roads.geojson."""
        if self._is_folder:
            path = os.path.normpath(self.path.absolute() / name.replace("\\", "/")).casefold()
            beside = {entry: os.path.normpath(self.path.absolute() / entry) for entry in self._entries}
            self._entries = [entry for entry, other in beside.items() if other.casefold() != path]

    def note_unread(self) -> None:
        for entry in self._entries:
            stem, suffix = self._stem(entry), plain_suffix(Path(entry))
            if entry in self._read or key(stem) == GUIDE:
                continue
            within = [name for name in sorted(self.missing) if name in LISTS and name[:-1] in key(stem)]
            hint = did_you_mean(within[0] if within else stem, self.missing)
            is_list = suffix in (*_TABLES, *_MAPS, ".gpkg") and suffix not in (".json", ".txt")
            if not self._is_folder or is_list or (hint and within) or (hint and suffix in _TABLES):
                self.findings.notes.append(f"{self.path}: {entry} is not read{hint}")

    def _files(self) -> list[str]:
        try:
            names = sorted(entry.name for entry in self.path.iterdir())
        except OSError as error:
            raise InputError(f"{self.path}: cannot read the folder: {error.strerror}") from error
        return [name for name in names if not name.startswith((".", "~"))]

    def _stem(self, entry: str) -> str:
        return Path(entry.removesuffix(".gz")).stem if self._is_folder else entry

    def _candidates(self, name: str) -> list[str]:
        found = [entry for entry in self._entries if table_named(self._stem(entry)) == name]
        if not self._is_folder:
            return found
        plain = [entry for entry in found if not entry.endswith(".gz")]
        is_list = name in LISTS
        for entries, suffixes in ((plain, _TABLES), (found, _TABLES), (found, _MAPS if is_list else ())):
            if readable := [entry for entry in entries if plain_suffix(Path(entry)) in suffixes]:
                return readable
        unreadable = [entry for entry in found if plain_suffix(Path(entry)) in (*_UNREADABLE, *_MAPS)]
        if unreadable and name not in ("roads", "settings"):  # Those may be a street map and a run's.
            self._read.update(found)
            raise _cannot_read(self.path / unreadable[0])
        return []

    def _table(self, name: str, options: TableOptions, is_place: Callable[[str], bool]) -> Table:
        score = header_score(name, [cell.text for cell in options.columns.values()], is_place)
        return self._laid_out(name, self._grid_or_none(name, options.source, score), score, options)

    def _laid_out(
        self, name: str, grid: Grid | None, score: HeaderScore, options: TableOptions, part: str = ""
    ) -> Table:
        if grid is not None:
            return Table(name, grid, score, options, self.findings, self._decimal, part)
        table = Table(name, Grid(str(self.path), []), score, TableOptions(), self.findings)
        table.unreadable = True
        return table

    def _grid_or_none(self, name: str, source: dict[str, Cell], score: HeaderScore) -> Grid | None:
        try:
            return self._grid(name, source, score)
        except InputError as error:
            lines = str(error).split("\n  ")
            self.findings.errors += lines[1:] or lines
            return None

    def _grid(self, name: str, source: dict[str, Cell], score: HeaderScore) -> Grid:
        if "file" in source:
            return self._file(self._named_file(source["file"]), name, source.get("sheet"), score)
        if "sheet" in source and not self._is_folder:
            return self._sheet(self.path, name, source["sheet"], score)
        found = self._candidates(name)
        if len(found) > 1:
            self._read.update(found)
            raise InputError(f"{self.path}: {' and '.join(found)} both hold the {name}; keep one")
        if not found:
            self.missing.add(name)
            return Grid(str(self.path), [])
        if self._is_folder:
            return self._file(self.path / found[0], name, source.get("sheet"), score)
        return self._sheet(self.path, name, None, score)

    def _named_file(self, setting: Cell) -> Path:
        folder = self.folder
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
        suffix = plain_suffix(path)
        if suffix in _WORKBOOKS:
            return self._sheet(path, name, sheet, score)
        if suffix in _MAPS:
            return map_grid(path, self._code_page)
        if suffix in _UNREADABLE:
            raise _cannot_read(path)
        text = read_text(path, self.findings.notes, code_page=self._code_page)
        if not text:
            raise InputError(f"{path}: the file is empty; export it again, or delete it")
        if suffix not in _JSON:
            return csv_grid(path, text, score)
        document = json_document(path, text)
        if name in _ROUTED and (routed := parse_routed(path, document)):
            self.routed[name] = routed
            return Grid(str(path), [])
        return json_grid(path, document)

    def _sheet(self, path: Path, name: str, setting: Cell | None, score: HeaderScore) -> Grid:
        book = self._workbook(path)
        if setting is not None:
            found = [sheet for sheet in book.sheets if key(sheet) == key(setting.text)]
        else:
            found = [sheet for sheet in book.sheets if table_named(sheet) == name]
            found = found or [sheet for sheet in book.sheets if book.grid(sheet).rows] or book.sheets[:1]
            if len(found) > 1 and all(table_named(sheet) != name for sheet in found):
                # A sheet of notes may use one of the headers' words, but hardly two in a row.
                found = [sheet for sheet in found if find_header(book.grid(sheet).rows, score)[0] > 1]
                if len(found) == 1:
                    self.findings.notes.append(f"{name}: read only the sheet {found[0]} of {path}")
        if len(found) != 1:
            cure = f"name the one with the {name} in the setting {name}.sheet"
            raise InputError(
                f"{setting.where if setting else path}: the sheets are {listing(book.sheets)}; {cure}"
            )
        if path == self.path:
            self._read.add(found[0])
        return book.grid(found[0])


def _refuse_unused(options: TableOptions, tables: list[Table]) -> None:
    if any(table.unreadable for table in tables):
        return
    titles = {key(title): title for table in tables for title in table.header}
    columns = [cell for _, cell in (*options.columns.items(), *options.more_columns)]
    filters = [(title, cells[0]) for title, cells in (*options.where.items(), *options.unless.items())]
    for title, cell in (*((cell.text, cell) for cell in columns if not cell.says()), *filters):
        if key(title) not in titles:
            cell.fail(f"none of the lists has a column {title!r}{did_you_mean(title, list(titles.values()))}")
    for cell in columns:
        if key(cell.text) in titles and not any(
            cell is c for t in tables for c in t.options.columns.values()
        ):
            cell.fail("another setting names this column for the same list; keep one")


def _cannot_read(path: Path) -> InputError:
    cure = "save it as CSV, xlsx, GeoJSON or KML, or move it away if it is not meant to be read"
    return InputError(f"{path}: cannot read a table from a {plain_suffix(path)} file; {cure}")
