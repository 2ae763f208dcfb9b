"""A table's header, on one row or two, and which of its columns holds what."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache, lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple

from lbbd.formats.tables.columns import Column, is_titled, key, spellings, with_bounds
from lbbd.formats.tables.grids import Grid, HeaderScore, as_text, find_header
from lbbd.formats.tables.layout import CLOSED_HEADERS, OPEN_HEADERS, TABLES
from lbbd.formats.tables.units import MEASURED, is_unit

# Agencies' lists hold several labels and coordinates that rightly differ; the most trusted header wins.
_FIRST_WINS = (
    "id", "name", "lat", "lon", "status", "setting", "place", "address", "city", "contact", "phone",
    "notes", "minutes",
)  # fmt: skip
_LABELS = ("id", "name", "setting", "place", "from", "vehicle")
# These stand in a status column as often as above one, so they do not show where the header is.
_ALSO_VALUES = set(map(key, f"{OPEN_HEADERS} {CLOSED_HEADERS}".split()))
# No header is this long, and a cell of notes would be slow to take apart.
_LONGEST_TITLE = 80


class Header(NamedTuple):
    titles: list[str]
    # Positions among the grid's rows. `last` is `first` unless the header has two rows.
    first: int
    last: int
    found: bool = True


@cache
def _columns(table: str) -> dict[str, Column]:
    return with_bounds(TABLES[table])


@cache
def _spelt(table: str) -> dict[str, str]:
    return {
        word: name for name, column in reversed(_columns(table).items()) for word in spellings(name, column)
    }


@lru_cache(maxsize=4096)
def column_titled(table: str, title: str) -> str | None:
    if key(title) in _spelt(table) or len(title) > _LONGEST_TITLE or not any(map(str.isalpha, title)):
        return _spelt(table).get(key(title))
    return next((name for name, column in _columns(table).items() if is_titled(title, name, column)), None)


def header_score(table: str, named: Collection[str], is_place: Callable[[str], bool]) -> HeaderScore:
    """`named` are the headers that the settings point to."""
    keys = {key(title) for title in named}

    @cache
    def is_known(title: str) -> bool:
        is_column = key(title) not in _ALSO_VALUES and bool(column_titled(table, title))
        return bool(title) and (is_column or key(title) in keys or is_place(title))

    return lambda cells: len(set(filter(is_known, map(as_text, cells))))


def read_header(table: str, grid: Grid, score: HeaderScore) -> Header:
    if not grid.rows:
        return Header([], 0, 0)
    if grid.row_word != "row":
        return Header(list(grid.rows[0][1]), 0, 0)
    best, position = find_header(grid.rows, score)
    for first in (position, position - 1):
        if 0 <= first < len(grid.rows) - 1:
            upper, lower = ([as_text(cell) for cell in cells] for _, cells in grid.rows[first : first + 2])
            if upper != lower and not any(map(_is_datum, grid.rows[first + 1][1])):
                titles = _joined(table, upper, lower, score)
                # A row of a matrix begins with a place, and may hold no number.
                is_under = best and first == position and not score(lower[:1])
                if score(titles) > best or (is_under and _lacks_label(table, upper, lower)):
                    return Header(titles, first, first + 1)
    return Header([as_text(cell) for cell in grid.rows[position][1]], position, position, best > 0)


def _is_datum(cell: Any) -> bool:
    return cell is not None and (not isinstance(cell, str) or bool(re.match(r"[-+$€£]?[.,]?\d", cell)))


def _lacks_label(table: str, upper: Sequence[str], lower: Sequence[str]) -> bool:
    """A row of data names its site or vehicle. A row of units or of tags such as #loc+name does not."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    labels = [below for above, below in pairs if column_titled(table, above) in _LABELS]
    if all(below.startswith("#") for below in lower if below):
        return len(list(filter(None, lower))) > 1
    if not labels and "from" in TABLES[table]:  # A matrix has its labels first.
        labels = [lower[0]]
    return bool(labels) and all(key(label) in ("", "text", "unit", "units") for label in labels)


def _joined(table: str, upper: Sequence[str], lower: Sequence[str], score: HeaderScore) -> list[str]:
    titles, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group  # A merged cell stands over the blanks to its right.
        if not key(below) or below.startswith("#"):
            titles.append(above)
            continue
        both = f"{group} ({below.strip('()[]')})" if group else below
        choices = [both, f"{below} {group}", above if is_unit(below) else "", below]
        column = _columns(table).get(column_titled(table, above) or "")
        if column is None or column.kind not in MEASURED:
            choices.append(above)
        titles.append(next((title for title in choices if score([title])), both if above else below))
    return titles


def match_columns(table: str, titles: Sequence[str], named: dict[str, list[int]]) -> dict[str, list[int]]:
    """The positions of each column. A header with a unit serves where there is no plain one."""
    taken = {position for positions in named.values() for position in positions}
    free = {position: title for position, title in enumerate(titles) if position not in taken}
    matched = {}
    for name, column in _columns(table).items():
        found = [[n for n, title in free.items() if key(title) == word] for word in spellings(name, column)]
        found = [positions for positions in found if positions][: 1 if name in _FIRST_WINS else None]
        matched[name] = [n for positions in found for n in positions]
    for position, title in free.items():
        name = "" if key(title) in _spelt(table) else column_titled(table, title) or ""
        if name and all(key(titles[n]) not in _spelt(table) for n in matched[name]):
            matched[name].append(position)
    for name, column in TABLES[table].items():
        # With no ready_max beside it, ready_min is in minutes.
        if column.ranged and column.kind in MEASURED and not (matched[name] or matched[f"{name}_max"]):
            matched[name] = [n for n in matched[f"{name}_min"] if key(titles[n]).endswith("min")]
    return {name: positions for name, positions in (matched | named).items() if positions}
