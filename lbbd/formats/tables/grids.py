"""Rows of cells, before any meaning is given to them, and CSV files as such rows."""

import csv
import io
import re
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from lbbd.errors import InputError
from lbbd.formats.csv_text import unguarded

MAX_CELLS = 10_000_000
MAX_COLUMNS = 2000
_TITLE_ROWS = 30
# Where services and old spreadsheets stop an export.
EXPORT_LIMITS = (1000, 2000, 5000, 10_000, 50_000, 65_535, 1_048_575)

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
    notes: list[str] = field(default_factory=list)
    # The features that are neither a point nor an outline, which is no fault in one that is not used.
    shapeless: set[int] = field(default_factory=set)


def as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def find_header(rows: NumberedRows, score: HeaderScore) -> tuple[int, int]:
    """The best score among the first rows, and the position of the first row that has it."""
    scores = [score(cells) for _, cells in rows[:_TITLE_ROWS]]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def csv_grid(path: Path, text: str, score: HeaderScore) -> Grid:
    """The delimiter is the one under which the header is best recognised."""
    if text.lstrip().startswith("```"):  # Copied from a page, with the fence around it.
        text = re.sub(r"(?m)^```\w*\r?$", "", text)

    def fit(delimiter: str) -> tuple[int, int]:
        try:
            rows = kept_rows(
                path, islice(_csv_rows(text[:200_000], delimiter, strict=False), 4 * _TITLE_ROWS)
            )
        except csv.Error:
            return 0, 0
        best, position = find_header(rows, score)
        return best, len(rows[position][1]) if rows else 0

    delimiter = max(",;\t|", key=fit)
    try:
        rows = kept_rows(path, _csv_rows(text, delimiter, strict=False))
    except csv.Error as error:
        raise InputError(f"{path}: not valid CSV: {error}; look for a quote that is never closed") from error
    _check_quotes(path, text, delimiter)
    grid = Grid(str(path), rows, delimiter)
    if rows and _ends_in_mid_row(text, delimiter):
        grid.notes.append(
            f"{path} ends in the middle of row {rows[-1][0]}; if it was cut short, copy it again"
        )
    return grid


def _ends_in_mid_row(text: str, delimiter: str) -> bool:
    """Programs write every row to its full width, so a last one that is short and unended was cut."""
    if text.endswith(("\n", "\r")):
        return False
    *others, last = [len(row) for row in deque(_csv_rows(text, delimiter, strict=False), maxlen=4)]
    return len(others) > 1 and len(set(others)) == 1 and last < others[0]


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


def kept_rows(label: object, rows: Iterable[Sequence[Any]]) -> NumberedRows:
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
