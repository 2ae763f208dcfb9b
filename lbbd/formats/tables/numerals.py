"""Numbers as people write them. What could be read in two ways is refused, not guessed."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

from lbbd.formats.tables.units import PERCENT, SAME, Kind, Unit, unit_named

COUNTS = ("whole", "people", "beds")
_EXAMPLES = {
    "moment": "minutes from the start, such as 90 or 1.5 h, or a clock time with the setting start",
    "duration": "minutes, such as 90 or 1.5 h",
    "length": "a distance, such as 4.1, 4.1 km or 2.5 mi",
    "speed": "a speed, such as 50, 50 km/h or 30 mph",
}


class Convention(NamedTuple):
    """A table's decimal mark, if known, and whether the planner stated it."""

    mark: str | None
    stated: bool = False


_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u2019_])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CURRENCY = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$")
_RANGE = re.compile(
    r"(.*?(?:[\d%]|\d\s*[a-z./]{1,8}(?<!\de)(?<![.]))|.*?\+1\)?)\s*(?:to|\.\.\.?|[-\u2013\u2014])\s*([\d.,$].*)",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"(.*?\d)\s*(/?\s*[^\W\d][^\d]*|%)")
_TWO_UNITS = re.compile(r"(\d+)\s*([a-z]+)[\s,]*(?:and\s*)?(\d+)\s*([a-z]*)\.?", re.IGNORECASE)
_STOPWATCH = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")


def tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip()


def range_ends(text: str, *, dated: bool = False) -> tuple[str, str] | None:
    """The ends of `40 to 60`, `10-20%` or `2 to 3 h`. Where it is `dated`, a dash belongs to the date."""
    found = re.fullmatch(r"(.*?) to (.*)", text) if dated else _RANGE.fullmatch(tidy(text))
    if found is None:
        return None
    low, high = found.groups()
    unit = _WITH_UNIT.fullmatch(high)
    return (f"{low} {unit[2]}" if unit and re.fullmatch(r"[\d.,:\s]+", low) else low), high


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that those cells show beyond doubt."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and _PLAIN.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell):
            marks.update(mark for mark in ".," if mark in cell)
    return marks


def plain_number(text: str) -> float | None:
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else None


def parse_number(text: str, kind: Kind, convention: Callable[[], Convention]) -> tuple[float, Unit | None]:
    """The number, and the unit that stands beside it. Raises ValueError with the cure.

    `convention` is called only where the text leaves doubt.
    """
    text = _CURRENCY.sub("", tidy(text))
    if _PLAIN.fullmatch(text):
        return _magnitude(text, kind, convention), None
    if kind in ("moment", "duration") and (minutes := _hours_and_minutes(text)) is not None:
        return minutes, SAME
    if kind == "share" and (fraction := re.fullmatch(r"(\d+)\s*/\s*([1-9]\d*)", text)):
        return float(fraction[1]) / float(fraction[2]), SAME
    if found := _WITH_UNIT.fullmatch(text):
        if found[2] == "%" and kind in ("share", "amount"):
            return _decimal(found[1], kind), PERCENT
        if (unit := unit_named(found[2], kind)) and (kind == "rate" or not found[2].startswith("/")):
            return _magnitude(found[1], kind, convention), unit
    return _magnitude(text, kind, convention), None


def _hours_and_minutes(text: str) -> float | None:
    if found := _STOPWATCH.fullmatch(text):
        if found[3] is None:
            raise ValueError("could be hours and minutes, or minutes and seconds; write it in minutes")
        return 60 * int(found[1]) + int(found[2]) + int(found[3]) / 60
    if found := _TWO_UNITS.fullmatch(text):
        first, second = unit_named(found[2], "duration"), unit_named(found[4] or "min", "duration")
        if first and second and first.convert(1) > second.convert(1):
            return first.convert(int(found[1])) + second.convert(int(found[3]))
    return None


def _magnitude(text: str, kind: Kind, convention: Callable[[], Convention]) -> float:
    if kind != "share" and (doubtful := _EITHER_WAY.fullmatch(text)):
        return _either_way(text, doubtful[1], kind, convention())
    if kind != "share" and (grouped := _GROUPED.fullmatch(text)):
        text = text.replace(grouped[1], "")
    return _decimal(text, kind)


def _decimal(text: str, kind: Kind) -> float:
    number = plain_number(text)
    if number is None:
        raise ValueError(f"is not a number; write {_EXAMPLES.get(kind, 'one number, with no remark')}")
    return number


def _either_way(text: str, mark: str, kind: Kind, convention: Convention) -> float:
    """1,500 or 1.500: one and a half, or fifteen hundred."""
    thousands, decimal = float(text.replace(mark, "")), _decimal(text, kind)
    if convention.mark == mark:
        if kind not in COUNTS or convention.stated:
            return decimal
    elif convention.mark is not None or (kind in COUNTS and (mark == "," or not decimal.is_integer())):
        return thousands
    raise ValueError(
        f"could mean {decimal:g} or {thousands:g}; write it so, or set decimal to point or comma in settings"
    )
