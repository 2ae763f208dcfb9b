"""From what a list says of a site (totals, licensed beds, shares, ranges) to people or free beds."""

import math
import random
import re
from dataclasses import dataclass, field, replace

from lbbd.formats.tables.cells import Cell, Span
from lbbd.formats.tables.table import Row

NOBODY, _ONE = Span(0, 0, whole=True), Span(1, 1)
# For each list: the column of the total, that of licensed beds, and the share that turns one into the other.
_TOTALS = {
    "areas": ("people", "beds", "occupancy"),
    "hospitals": ("free_beds", "beds", "free_share"),
    "shelters": ("low", "capacity", "free_share"),
}
_MAY_COUNT = re.compile(
    r"(?<!handi)cap(?!t|ital)|bed|cots|spaces|places|people|persons|residents|patients|census"
)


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
    high_share: Span = NOBODY
    # Beds that are in use already, as a number or as a share.
    taken: Span = NOBODY
    taken_share: Span = NOBODY
    # Part of a person needs a seat, and part of a bed holds nobody.
    round_up: bool = False
    further: dict[str, Span] = field(default_factory=dict)
    # Where the further kinds are among the total, the priority of each.
    among: tuple[str, ...] = ()

    def draw(self, draw: Draw) -> dict[str, float] | None:
        further = {kind: draw(span) for kind, span in self.further.items()}
        within = list(zip(self.among, further.values(), strict=False))
        urgent = sum(count for priority, count in within if priority == "high")
        counts = self._by_priority(draw, sum(count for _, count in within), urgent)
        return counts and counts | further

    def _by_priority(self, draw: Draw, others: float, urgent: float) -> dict[str, float] | None:
        if self.total is None:
            given = self.high or self.low
            return {"high": draw(self.high or NOBODY), "low": draw(self.low or NOBODY)} if given else None
        whole = draw(self.total)
        free = max(0, whole * (1 - draw(self.taken_share)) - draw(self.taken))
        exact = round(min(whole * draw(self.share), free), 6)
        total = math.ceil(exact) if self.round_up else math.floor(exact)
        if self.high:
            high = draw(self.high)
        elif self.low:
            high = max(0, total - draw(self.low))
        else:
            high = math.floor(round(total * draw(self.high_share), 6) + 0.5)
            high = max(0, min(high - urgent, total - others))
        return {"high": high, "low": draw(self.low) if self.low else max(0, total - high - others)}


def count_span(cell: Cell, list_name: str) -> Span | None:
    return cell.span("people" if list_name == "areas" else "beds") if cell.given else None


def share_in(cell: Cell, name: str) -> Span:
    span = cell.span("share")
    if span.low == 1 and cell.text == "1" and cell.heading and name != "occupancy":
        cell.note(f"{name} is read as 100% where it says 1", "for one in a hundred, write 1%")
    return span


def read_counts(row: Row, label: str, high: Cell, low: Cell) -> Counts | None:
    """None if the row leaves them unknown."""
    kind = row.table.name
    if low.known and (high.known or kind == "shelters"):
        _check_sum(row, high, low)
        return Counts(count_span(high, kind), count_span(low, kind))
    counts = read_total(row, label)
    if counts.total is None:
        return _one_priority(row, label, high, low)
    for part in (high, low):
        if (span := count_span(part, kind)) and span.low > counts.total.high:
            part.fail(f"{part.text} is more than the row's total; correct one of them")
    if kind == "shelters":
        return counts
    counts = replace(counts, round_up=kind == "areas")
    if high.known:
        return replace(counts, high=count_span(high, kind) or NOBODY)
    if low.known:
        return replace(counts, low=count_span(low, kind) or NOBODY)
    return replace(counts, high_share=share_in(row.or_default("high_share", label), "high_share"))


def note_none(row: Row, label: str, counts: Counts | None) -> None:
    """An agency writes 0 for what it does not know, or has counted in another column."""
    table = row.table
    spans = (
        [span for span in (counts.high, counts.low, counts.total, *counts.further.values()) if span]
        if counts
        else []
    )
    if table.name == "depots" or any(span.high for span in spans) or (counts and not spans):
        return
    direct, licensed, _ = _TOTALS[table.name]
    others = [n for n, title in table.ignored().items() if _MAY_COUNT.search(title.casefold())]
    other = next((table.header[n] for n in others if row.cell(n).number_or_zero() > 0), None)
    what = "nobody is fetched from" if table.name == "areas" else "no beds are counted on at"
    if other and (counts or table.name != "areas"):
        setting = f"{table.name}.column.{direct if direct in table.columns else licensed}"
        table.note_case(what, label, f", though {other} has a number; to use it, name it in {setting}")
    elif counts and counts.total:
        table.note_case(what, label, ", since the list says 0")


def read_total(row: Row, label: str) -> Counts:
    table = row.table
    direct, licensed, share = _TOTALS[table.name]
    for name in (direct, licensed):
        if total := count_span(row.own(name), table.name):
            break
    else:
        name = direct if row[direct].known else licensed
        if total := count_span(row[name], table.name):
            table.note_case(f"{name} is unknown for", label, f"; took {row[name].text} from the settings")
    if total is None or name == direct:
        return Counts(total=total)
    if table.name == "areas":
        table.note("where people are not given, they are counted as licensed beds times occupancy")
        return Counts(total=total, share=share_in(row.or_default(share, label), share))
    counts = _less_those_inside(row, label, Counts(total=total))
    if table.name == "shelters":
        return replace(counts, share=share_in(row.or_default(share, label), share))
    return _free_in_hospital(row, label, counts)


def _less_those_inside(row: Row, label: str, counts: Counts) -> Counts:
    cell, table = row["occupied"], row.table
    if not cell.given:
        if "occupied" in table.columns and table.name == "shelters" and not cell.says():
            table.note_case("those already inside are unknown for", label, "; assumed none")
        return counts
    table.note(f"the beds in use ({table.title('occupied') or 'from the settings'}) are not counted as free")
    if "%" in cell.text or 0 < cell.number_or_zero() < 1:
        return replace(counts, taken_share=cell.span("share"))
    return replace(counts, taken=cell.span("people"))


def _free_in_hospital(row: Row, label: str, counts: Counts) -> Counts:
    share, occupancy = row["free_share"], row["occupancy"]
    if share.known:
        if occupancy.known:
            row.table.note_case("free_share is used, and not the occupancy, for", label)
        return replace(counts, share=share_in(share, "free_share"))
    if occupancy.known and not row["occupied"].given:
        return replace(counts, taken_share=occupancy.span("share"))
    if not row["occupied"].known and counts.total and counts.total.high > 0:
        row.table.findings.fail(
            row.table.label,
            "lists licensed beds, which are not all free; give the free share, such as 15%, in the setting "
            "hospitals.free_share or a free_share column, or give free beds in a free_beds column",
        )
    return counts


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
        table.note_case(f"the {other}-priority beds of", label, " are unknown; none are counted on")
    return Counts(count_span(high, table.name), count_span(low, table.name))


def _check_sum(row: Row, *parts: Cell) -> None:
    kind = row.table.name
    cell = row.own(_TOTALS[kind][0])
    total = count_span(cell, kind) if kind != "shelters" else None
    high, low = (count_span(part, kind) for part in parts)
    if total and high and low:
        slack = any(part.number_or_zero() % 1 for part in parts)  # Each was rounded by itself.
        if high.low + low.low > total.high + slack or total.low > high.high + low.high + slack:
            cell.fail(f"{cell.text} is not the sum of high and low; correct it, or clear one or the other")
