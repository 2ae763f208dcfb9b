"""Rows of a list that are no site: totals, subtotals and footnotes."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from lbbd.formats.tables.columns import key

_WORDS = (
    "totals?|grand ?total|sub-? ?totals?|sum|totale|totales|totaal|totaux|summe|gesamt|insgesamt|suma|all"
)
_TOTAL = re.compile(rf"(?:{_WORDS})\b.*|.*\b(?:sub-?)?totals?\W*", re.IGNORECASE | re.DOTALL)
_BARE_TOTAL = re.compile(_WORDS, re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"\*|(?:sources?|notes?|updated|last updated|generated|exported)\s*(?::|on\b)", re.IGNORECASE
)


class Line(NamedTuple):
    """What a row shows at a glance. `label` is its name or id, and `words` are its cells with letters."""

    label: str
    words: list[str]
    numbers: list[float]
    located: bool


def may_be_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label) or _FOOTNOTE.match(label))


def is_called_total(line: Line) -> bool:
    return len(line.words) == 1 and bool(_BARE_TOTAL.fullmatch(key(line.words[0])))


def is_footnote(line: Line) -> bool:
    return len(line.words) == 1 and not any(line.numbers) and bool(_FOOTNOTE.match(line.words[0]))


def find_totals(lines: Sequence[Line]) -> set[int]:
    """The positions of rows that have a total's label, or none, and hold the sum of other rows."""
    suspects = {number for number, line in enumerate(lines) if _is_suspect(line)}
    sites = [line for number, line in enumerate(lines) if number not in suspects]
    everything = _sums(sites)
    totals: set[int] = set()
    group: list[Line] = []
    for number, line in enumerate(lines):
        if number not in suspects:
            group.append(line)
            continue
        # One row is the sum of the one above it by mere chance too often, if its label is as a site's.
        fewest = 1 if is_called_total(line) or not line.label else 2
        if any(word.upper().startswith(("=SUM(", "=SUBTOTAL(")) for word in line.words) or any(
            len(parts) >= fewest and _holds(line, sums)
            for parts, sums in ((group, _sums(group)), (sites, everything))
        ):
            totals.add(number)
            group = []
        else:
            group.append(line)
    return totals


def _is_suspect(line: Line) -> bool:
    words = [word for word in line.words if not word.startswith("=")]
    if line.located and not is_called_total(line):
        return False
    return (not line.label and not words) or (len(words) == 1 and bool(_TOTAL.fullmatch(words[0])))


def _sums(lines: Sequence[Line]) -> list[float]:
    return [sum(column) for column in zip(*(line.numbers for line in lines), strict=True)]


def _holds(line: Line, sums: Sequence[float]) -> bool:
    pairs = zip(line.numbers, sums, strict=False)
    return any(total and math.isclose(total, expected, rel_tol=1e-4) for total, expected in pairs)
