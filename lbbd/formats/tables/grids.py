"""CSV files, worksheets and GeoJSON points as rows of cells, before any meaning is given to them."""

import csv
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from lbbd.errors import InputError
from lbbd.formats.csv_text import unguarded
from lbbd.formats.documents import MAX_VALUES
from lbbd.formats.faults import describe, refusal
from lbbd.formats.json_text import parse_json
from lbbd.formats.tables.layout import key
from lbbd.formats.text import MAX_BYTES, read_bytes, too_large

MAX_CELLS = 10_000_000
MAX_COLUMNS = 2000
_TITLE_ROWS = 30

# How much a row looks like the header that is wanted; 0 for not at all.
HeaderScore = Callable[[Sequence[Any]], int]
NumberedRows = list[tuple[int, Sequence[Any]]]


class Uncalculated(str):
    """A formula saved without its result, as programs other than spreadsheets write them."""


@dataclass
class Grid:
    """The rows that are not empty, with their numbers in the file. A blank cell is None."""

    label: str
    rows: NumberedRows
    delimiter: str | None = None
    row_word: str = "row"


def find_header(rows: NumberedRows, score: HeaderScore) -> tuple[int, int]:
    """The best score among the first rows, and the position of the first row that has it."""
    scores = [score(cells) for _, cells in rows[:_TITLE_ROWS]]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def csv_grid(path: Path, text: str, score: HeaderScore) -> Grid:
    """The delimiter is the one under which the header is best recognised."""

    def fit(delimiter: str) -> tuple[int, int]:
        try:
            rows = _kept(path, islice(_csv_rows(text[:200_000], delimiter, strict=False), 4 * _TITLE_ROWS))
        except csv.Error:
            return 0, 0
        best, position = find_header(rows, score)
        return best, len(rows[position][1]) if rows else 0

    delimiter = max(",;\t|", key=fit)
    try:
        rows = _kept(path, _csv_rows(text, delimiter, strict=False))
    except csv.Error as error:
        raise InputError(f"{path}: not valid CSV: {error}; look for a quote that is never closed") from error
    _check_quotes(path, text, delimiter)
    return Grid(str(path), rows, delimiter)


def _csv_rows(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline=None)
    for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict):
        yield [unguarded(cell.strip()) for cell in row]


def _check_quotes(path: Path, text: str, delimiter: str) -> None:
    """An unclosed quote would swallow the rows below it. Only spaces may follow a closing one."""
    if '"' not in text:
        return
    number = 0
    try:
        for _ in _csv_rows(re.sub(r'"[ \xa0]+', '"', text), delimiter, strict=True):
            number += 1
    except csv.Error as error:
        raise InputError(
            f'{path}, row {number + 1}: a quote (") is not closed; close or remove it'
        ) from error


def _kept(label: object, rows: Iterable[Sequence[Any]]) -> NumberedRows:
    kept: NumberedRows = []
    size = 0
    for number, row in enumerate(rows, start=1):
        size += len(row) + 1
        if size > MAX_CELLS:
            raise InputError(f"{label}: holds more than the limit of {MAX_CELLS:,} cells")
        cells = [_trimmed(cell) for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{label}, row {number}: has more than the limit of {MAX_COLUMNS:,} columns")
        if cells:
            kept.append((number, tuple(cells)))
    return kept


def _trimmed(cell: Any) -> Any:
    return sys.intern(cell.strip().strip("\u200b\ufeff")) or None if type(cell) is str else cell


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._content = read_bytes(path)
        self._values = self._guarded(self._open_within_limits)
        self.sheets: list[str] = [sheet.title for sheet in self._values.worksheets]

    def grid(self, sheet: str) -> Grid:
        label = f"{self.path}, sheet {sheet}"
        return Grid(label, self._guarded(lambda: _kept(label, self._rows(sheet))))

    def _guarded(self, read: Callable[[], Any]) -> Any:
        try:
            with warnings.catch_warnings(
                action="ignore"
            ):  # About styles and extensions, which do not matter.
                return read()
        except InputError:
            raise
        except Exception as error:  # A damaged file raises whatever its zip and XML readers meet first.
            cure = "open it and save it again as .xlsx, without a password"
            raise InputError(f"{self.path}: cannot read the workbook ({error}); {cure}") from error

    def _open_within_limits(self) -> Any:
        with zipfile.ZipFile(io.BytesIO(self._content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > 2 * MAX_BYTES:
                raise too_large(self.path, 2 * MAX_BYTES)
            parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            self._has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
        return self._open(results=True)

    def _open(self, *, results: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=results)

    def _rows(self, name: str) -> Iterator[Sequence[Any]]:
        sheet = self._values[name]
        sheet.reset_dimensions()  # Some programs state a wrong size.
        if not self._has_formulas:
            yield from sheet.iter_rows(values_only=True)
            return
        formulas = self._open(results=False)[name]
        formulas.reset_dimensions()
        for results, sources in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
            yield [
                Uncalculated(source.value)
                if source.data_type == "f" and result.value is None and result.data_type == "n"
                else result.value
                for result, source in zip(results, sources, strict=True)
            ]


def geojson_grid(path: Path, text: str) -> Grid:
    """A row a feature, and a column a property. The geometry gives lat and lon."""
    document, duplicates = parse_json(path, text, MAX_VALUES)
    if duplicates:
        raise refusal([describe(path, document, fault) for fault in duplicates])
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(f"{path}: is not a GeoJSON FeatureCollection; export the list as points, or as CSV")
    records = [_feature(feature) for feature in features]
    if wrong := [number for number, record in enumerate(records, start=1) if record is None]:
        raise refusal(
            [f"{path}, feature {n}: is not a point; export the sites' centre points" for n in wrong]
        )
    header = list(dict.fromkeys(name for record in records for name in record or ()))
    rows = _kept(path, ([(record or {}).get(name) for name in header] for record in records))
    return Grid(str(path), [(0, header), *rows] if header else [], row_word="feature")


def _feature(feature: Any) -> dict[str, Any] | None:
    try:
        properties = dict(feature.get("properties") or {})
        geometry = feature.get("geometry")
        if not geometry or not geometry["coordinates"]:
            return properties
        point = geometry["coordinates"]
        if key(geometry["type"]) == "multipoint":
            (point,) = point
        elif key(geometry["type"]) != "point":
            return None
        others = {name: value for name, value in properties.items() if key(name) not in ("lat", "lon")}
        return {"lat": point[1], "lon": point[0]} | others
    except (AttributeError, LookupError, TypeError, ValueError):
        return None
