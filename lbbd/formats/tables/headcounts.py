"""From what a list says of a site (totals, licensed beds, shares, ranges) to people or free beds."""

import math
import random
from dataclasses import dataclass

from lbbd.formats.tables.cells import Cell, Span
from lbbd.formats.tables.table import Row

_ZERO, _ONE = Span(0, 0, whole=True), Span(1, 1)
# For each list: the column of the total, that of licensed beds, and the share that turns one into the other.
_TOTALS = {
    "areas": ("people", "beds", "occupancy"),
    "hospitals": ("free_beds", "beds", "free_share"),
    "shelters": ("low", "capacity", "free_share"),
}


class Draw:
    """One scenario's values. `random()` gives the same sequence in every version of Python."""

    def __init__(self, generator: random.Random) -> None:
        self._generator = generator
        self._drawn: dict[Span, float] = {}

    @property
    def used_a_range(self) -> bool:
        return bool(self._drawn)

    def __call__(self, span: Span) -> float:
        if span.low == span.high:
            return span.low
        if span not in self._drawn:
            offset = self._generator.random() * (span.high - span.low + span.whole)
            self._drawn[span] = span.low + (math.floor(offset) if span.whole else offset)
        return self._drawn[span]


@dataclass(frozen=True)
class Counts:
    """A recipe for a headcount. With nothing in it, the site has none."""

    high: Span | None = None
    low: Span | None = None
    total: Span | None = None
    share: Span = _ONE
    high_share: Span = _ZERO
    # Part of a person needs a seat, and part of a bed holds nobody.
    round_up: bool = False

    def draw(self, draw: Draw) -> dict[str, float] | None:
        if self.total is None:
            given = self.high or self.low
            return {"high": draw(self.high or _ZERO), "low": draw(self.low or _ZERO)} if given else None
        exact = round(draw(self.total) * draw(self.share), 6)
        total = math.ceil(exact) if self.round_up else math.floor(exact)
        if self.high:
            high = draw(self.high)
        elif self.low:
            high = max(0, total - draw(self.low))
        else:
            high = math.floor(round(total * draw(self.high_share), 6) + 0.5)
        return {"high": high, "low": draw(self.low) if self.low else max(0, total - high)}


def count_span(cell: Cell) -> Span | None:
    return cell.span("whole") if cell.known and not cell.says() else None


def read_counts(row: Row, label: str) -> Counts | None:
    """None if the row leaves them unknown."""
    kind = row.table.name
    if kind == "depots":
        return Counts()
    high, low = row["high"], row["low"]
    if low.known and (high.known or kind == "shelters"):
        _check_sum(row, count_span(high), count_span(low))
        return Counts(count_span(high), count_span(low))
    total, share = _total(row, label)
    if total is None:
        return _one_priority(row, label, high, low)
    for part in (high, low):
        if (span := count_span(part)) and span.low > total.high:
            part.fail(f"{part.text} is more than the row's total; correct one of them")
    if kind == "shelters":
        return Counts(total=total, share=share)
    round_up = kind == "areas"
    if high.known:
        return Counts(high=count_span(high) or _ZERO, total=total, share=share, round_up=round_up)
    if low.known:
        return Counts(low=count_span(low) or _ZERO, total=total, share=share, round_up=round_up)
    high_share = row.or_default("high_share", label).span("share")
    return Counts(total=total, share=share, high_share=high_share, round_up=round_up)


def _total(row: Row, label: str) -> tuple[Span | None, Span]:
    table = row.table
    direct, licensed, share = _TOTALS[table.name]
    for name in (direct, licensed):
        if total := count_span(row.own(name)):
            break
    else:
        name = direct if row[direct].known else licensed
        if total := count_span(row[name]):
            table.note(f"{name} is unknown for {label}; took {row[name].text} from the settings")
    if total is None or name == direct:
        return total, _ONE
    if table.name == "hospitals" and not row[share].known and total.high > 0:
        table.findings.fail(
            table.label,
            "lists licensed beds, which are not all free; give the free share, such as 15%, in the setting "
            "hospitals.free_share or a free_share column, or give free beds in a free_beds column",
        )
    if table.name == "hospitals":
        return total, row[share].span("share") if row[share].known else _ONE
    if table.name == "areas":
        table.note("where people are not given, they are counted as licensed beds times occupancy")
    return total, row.or_default(share, label).span("share")


def _one_priority(row: Row, label: str, high: Cell, low: Cell) -> Counts | None:
    """A list with no column for a priority has none of it. A blank in a column that is there is unknown."""
    table, other = row.table, "low" if high.known else "high"
    if not (high.known or low.known) or table.name == "shelters":
        return None
    if other not in table.columns:
        table.note(f"there is no column for {other} priority; assumed none")
    elif table.name == "areas":
        return None
    else:
        table.note(f"the {other}-priority beds of {label} are unknown; none are counted on")
    return Counts(count_span(high), count_span(low))


def _check_sum(row: Row, high: Span | None, low: Span | None) -> None:
    cell = row.own(_TOTALS[row.table.name][0])
    total = count_span(cell) if row.table.name != "shelters" else None
    if (
        total
        and high
        and low
        and not (high.low + low.low <= total.high and total.low <= high.high + low.high)
    ):
        cell.fail(f"{cell.text} is not the sum of high and low; correct it, or clear one or the other")
