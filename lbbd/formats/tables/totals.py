"""Rows of a list that are no site: totals, subtotals and footnotes."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from lbbd.formats.tables.cells import glance
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.grids import Uncalculated, as_text
from lbbd.formats.tables.numerals import Convention

_WORDS = (
    "totals?|grand ?total|sub-? ?totals?|sum|totale|totales|totaal|totaux|summe|gesamt|insgesamt|suma|all"
)
_TOTAL = re.compile(rf"(?:{_WORDS})\b.*|.*\b(?:sub-?)?totals?\W*", re.IGNORECASE | re.DOTALL)
_BARE_TOTAL = re.compile(_WORDS, re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"\*|(?:sources?|notes?|updated|last updated|generated|exported)\s*(?::|on\b)", re.IGNORECASE
)
_SUM = re.compile(r"=(?:SUM|SUBTOTAL)\(", re.IGNORECASE)
NOT_SUMMED = (
    "id",
    "name",
    "lat",
    "lon",
    "position",
    "address",
    "city",
    "contact",
    "phone",
    "notes",
    "status",
)


@dataclass
class Line:
    """A row at a glance, by the positions of its labels, its latitude and the numbers that may add up."""

    cells: Sequence[Any]
    labels: Sequence[int]
    latitudes: Sequence[int]
    summed: Sequence[int]
    convention: Callable[[], Convention]

    def has(self, positions: Sequence[int]) -> bool:
        return any(n < len(self.cells) and key(as_text(self.cells[n])) for n in positions)

    @cached_property
    def words(self) -> list[str]:
        """The first cells with letters. A second one is enough to show that the row is a site."""
        texts = (cell for cell in self.cells if type(cell) is str and any(map(str.isalpha, cell)))
        return list(islice(texts, 2))

    @cached_property
    def numbers(self) -> list[float]:
        return [glance(self.cells[n] if n < len(self.cells) else None, self.convention) for n in self.summed]

    @property
    def is_called_total(self) -> bool:
        return len(self.words) == 1 and bool(_BARE_TOTAL.fullmatch(key(self.words[0])))

    @property
    def is_footnote(self) -> bool:
        if len(self.words) != 1 or self.has(self.latitudes):
            return False
        return bool(_FOOTNOTE.match(self.words[0])) and not any(self.numbers)

    @property
    def is_suspect(self) -> bool:
        if self.is_called_total or len(self.words) > 1 or self.has(self.latitudes):
            return self.is_called_total
        return bool(_TOTAL.fullmatch(self.words[0])) if self.words else not self.has(self.labels)

    def holds(self, sums: Sequence[float]) -> bool:
        if any(isinstance(cell, Uncalculated) and _SUM.match(cell) for cell in self.cells):
            return True
        pairs = zip(self.numbers, sums, strict=False)
        return any(total and math.isclose(total, expected, rel_tol=1e-4) for total, expected in pairs)


def may_be_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label) or _FOOTNOTE.match(label) or _BARE_TOTAL.fullmatch(key(label)))


def find_totals(lines: Sequence[Line]) -> set[int]:
    """The positions of rows that have a total's label, or none, and hold the sum of their group or of all."""
    totals: set[int] = set()
    sites = [line for line in lines if not line.is_suspect]
    everything = _sums(sites) if len(sites) < len(lines) else []
    group: list[Line] = []
    for number, line in enumerate(lines):
        if not line.is_suspect:
            group.append(line)
            continue
        # One row equals the one above it by mere chance too often, if its label could be a site's.
        fewest = 1 if line.is_called_total or not line.words else 2
        sums = ((group, _sums(group)), (sites, everything))
        if any(len(parts) >= fewest and line.holds(expected) for parts, expected in sums):
            totals.add(number)
            group = []
        elif line.words:
            group.append(line)
    return totals


def _sums(lines: Sequence[Line]) -> list[float]:
    return [sum(column) for column in zip(*(line.numbers for line in lines), strict=True)]
