"""Numbers as people write them. What could be read in two ways is refused, not guessed."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

Kind = Literal["whole", "amount", "share", "degrees"]


class Convention(NamedTuple):
    """A table's decimal mark, if known, and whether the planner stated it."""

    mark: str | None
    stated: bool = False


_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u2019_])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CURRENCY = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$")
_RANGE = re.compile(r"(.*?[\d%])\s*(?:to|\.\.\.?|[-\u2013\u2014])\s*([\d.,$].*)", re.IGNORECASE)
_ANGLE = re.compile(
    r"([NSEW-]?)\s*([\d.,]+)\s*[°o]?\s*(?:([\d.,]+)\s*['\u2032]\s*)?(?:([\d.,]+)\s*(?:\"|['\u2032]{2})\s*)?([NSEW]?)"
)


def tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip()


def range_ends(text: str) -> tuple[str, str] | None:
    """The ends of `40 to 60` or `10-20%`."""
    found = _RANGE.fullmatch(tidy(text))
    if found is None:
        return None
    low, high = found.groups()
    return (f"{low}%" if high.endswith("%") and not low.endswith("%") else low), high


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that those cells show beyond doubt."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and _PLAIN.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell):
            marks.update(mark for mark in ".," if mark in cell)
    return marks


def parse_number(text: str, kind: Kind, convention: Callable[[], Convention]) -> float:
    """Raises ValueError with the cure. `convention` is called only where the text leaves doubt."""
    text = _CURRENCY.sub("", tidy(text))
    if kind == "degrees":
        return _degrees(text)
    if kind != "whole" and text.endswith("%"):
        return _decimal(text[:-1].strip()) / 100
    if kind == "share" and (fraction := re.fullmatch(r"(\d+)\s*/\s*([1-9]\d*)", text)):
        return float(fraction[1]) / float(fraction[2])
    if kind != "share" and (doubtful := _EITHER_WAY.fullmatch(text)):
        return _either_way(text, doubtful[1], kind, convention())
    if kind != "share" and (grouped := _GROUPED.fullmatch(text)):
        text = text.replace(grouped[1], "")
    return _decimal(text)


def _decimal(text: str) -> float:
    if not _PLAIN.fullmatch(text):
        raise ValueError("is not a number; write digits only, with no unit or remark")
    return float(text.replace(",", "."))


def _either_way(text: str, mark: str, kind: Kind, convention: Convention) -> float:
    """1,500 or 1.500: one and a half, or fifteen hundred."""
    thousands, decimal = float(text.replace(mark, "")), _decimal(text)
    if convention.mark == mark:
        if kind != "whole" or convention.stated:
            return decimal
    elif convention.mark is not None or (kind == "whole" and (mark == "," or not decimal.is_integer())):
        return thousands
    raise ValueError(
        f"could mean {decimal:g} or {thousands:g}; write it so, or set decimal to point or comma in settings"
    )


def _degrees(text: str) -> float:
    if _PLAIN.fullmatch(text):
        return _decimal(text)
    found = _ANGLE.fullmatch(text)
    if found is None:
        raise ValueError("is not a coordinate; write degrees, such as -122.7014")
    before, *parts, after = found.groups()
    degrees = sum(_decimal(part) / 60**place for place, part in enumerate(parts) if part)
    return -degrees if {before, after} & set("SW-") else degrees
