"""What a column or a setting is, and how a header is matched to one."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from lbbd.formats.tables.units import Kind, stems


@lru_cache(maxsize=4096, typed=True)
def key(label: str) -> str:
    """A header or a setting's name without its case, spaces and punctuation. A % changes the meaning."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", label).casefold())


class Column(NamedTuple):
    meaning: str
    # Other headers, the most trusted first.
    synonyms: str = ""
    default: float | str | None = None
    ranged: bool = False
    kind: Kind = "amount"


def ranged(kind: Kind, meaning: str, synonyms: str = "", default: float | None = None) -> Column:
    return Column(meaning, synonyms, default, True, kind)


@cache
def spellings(name: str, column: Column) -> tuple[str, ...]:
    return tuple(dict.fromkeys(key(word) for word in (name, *column.synonyms.split())))


def is_titled(title: str, name: str, column: Column) -> bool:
    """Whether a header is one of the column's, with a unit beside it."""
    return any(stem in spellings(name, column) for stem in stems(title, column.kind))


def with_bounds(columns: dict[str, Column]) -> dict[str, Column]:
    """The columns, and for those that take a range, its two ends as columns of their own."""
    ends = {
        f"{name}_{end}": Column("", f"{end}_{name}", kind=column.kind)
        for name, column in columns.items()
        for end in ("min", "max")
        if column.ranged and name != "capacity"
    }
    return columns | ends
