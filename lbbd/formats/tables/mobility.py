"""People and beds by kind: the columns walking, wheelchair and stretcher, and those of other kinds."""

from collections.abc import Iterable
from dataclasses import replace

from lbbd.formats.tables.cells import FLAGS, Cell, Span
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.headcounts import NOBODY, Counts, count_span, read_counts, read_total, share_in
from lbbd.formats.tables.kinds import Kinds
from lbbd.formats.tables.layout import ANY
from lbbd.formats.tables.table import Row


def counts_by_kind(row: Row, label: str, kinds: Kinds) -> Counts | None:
    """None if the row leaves them unknown."""
    if row.table.name == "depots":
        return Counts()
    return (_people if row.table.name == "areas" else _beds)(row, label, kinds)


def figures(row: Row, kinds: Kinds, *, at_area: bool) -> dict[str, Cell]:
    """The known cells by kind, with `low` worked out from `walking`. A none is no entry for that kind."""
    cells = {kind: _as_number(cell, at_area) for kind, cell in kinds.cells(row).items() if cell.known}
    low, walking = row["low"], _as_number(row["walking"], True) if at_area else row["walking"]
    if walking.known:
        own = [cell for kind, cell in cells.items() if kinds.priorities[kind] == "low"]
        together = _added(walking, own)
        if low.known and not _overlap(low, walking) and not _overlap(low, together):
            low.fail(f"{low.text} does not agree with the {walking.text} who walk; correct it, or clear it")
        low = walking if at_area else together
    return cells | {name: cell for name, cell in (("high", row["high"]), ("low", low)) if cell.known}


def _as_number(cell: Cell, at_area: bool) -> Cell:
    ticked = None if cell.text.isdigit() else FLAGS.get(key(cell.text))
    if at_area and ticked:
        cell.findings.note_case(f"{cell.source}: a yes is read as one person under", cell.heading)
    if not at_area and (ticked or cell.says(ANY) or cell.says("all")):
        return replace(cell, value="none")
    if not at_area and key(cell.text) in ("limited", "designated"):  # OpenStreetMap's other two values
        cell.note("read as yes", "write the number of beds that are accessible")
        return replace(cell, value="none")
    return cell if ticked is None and (at_area or not cell.says()) else replace(cell, value=int(bool(ticked)))


def _span(cell: Cell) -> Span:
    return count_span(cell, cell.source) or NOBODY


def _added(first: Cell, others: Iterable[Cell]) -> Cell:
    spans = [_span(cell) for cell in (first, *others)]
    low, high = sum(span.low for span in spans), sum(span.high for span in spans)
    return replace(first, value=low if low == high else f"{low} to {high}")


def _overlap(first: Cell, second: Cell) -> bool:
    return _span(first).low <= _span(second).high and _span(second).low <= _span(first).high


def _people(row: Row, label: str, kinds: Kinds) -> Counts | None:
    cells, table = figures(row, kinds, at_area=True), row.table
    high, low = cells.pop("high", row["high"]), cells.pop("low", row["low"])
    if not cells and not (row["walking"].known and kinds.cells(row)):
        if kinds.cells(row) and not (high.known and low.known):
            table.note_case("nobody is taken to need a wheelchair or a stretcher at", label, "; fill them in")
        return read_counts(row, label, high, low)
    urgent = [kind for kind in cells if kinds.priorities[kind] == "high"]
    if row["walking"].known and high.known and urgent and _is_whole_priority(row, high, cells, urgent):
        high = replace(high, value=0)
    elif not row["walking"].known and (high.given or low.given) and cells.keys() - kinds.defined:
        table.note(f"those under {' and '.join(cells)} are counted beside high and low, not among them")
    further = {kind: _span(cell) for kind, cell in cells.items() if cell.given}
    parts = [cell for cell in (low, high, *cells.values()) if cell.known]
    total = Counts() if low.known and not row.own("people").given else read_total(row, label)
    if total.total is not None:
        _check_sum(row, parts, total.total, complete=low.known)
    if low.known or total.total is None:
        if not low.known and "walking" not in table.columns:
            table.note("there is no column for people or for walking; assumed that there are no others")
        if not (further or high.given or low.given):
            return Counts()
        return Counts(_span(high), _span(low), further=further)
    if _span(_added(parts[0], parts[1:])).low < total.total.high:
        table.note("people who are under no other column are taken to walk")
    share = share_in(row["high_share"], "high_share") if row["high_share"].known else NOBODY
    return replace(
        total, high=_span(high) if high.known else None, high_share=share, round_up=True, further=further,
        among=tuple(kinds.priorities[kind] for kind in further),
    )  # fmt: skip


def _is_whole_priority(row: Row, high: Cell, cells: dict[str, Cell], urgent: list[str]) -> bool:
    """Whether high and low count everyone, and the kinds' columns count them all again."""
    stretchers = _added(cells[urgent[0]], (cells[kind] for kind in urgent[1:]))
    if not row["low"].known or not _overlap(high, stretchers):
        return False
    priorities = _added(high, [row["low"]])
    return _overlap(priorities, _added(_as_number(row["walking"], True), cells.values()))


def _check_sum(row: Row, parts: list[Cell], total: Span, *, complete: bool) -> None:
    found = _span(_added(parts[0], parts[1:]))
    if (found.low > total.high or (complete and found.high < total.low)) and not any(p.failed for p in parts):
        terms = " + ".join(f"{part.text} ({part.heading or 'from the settings'})" for part in parts)
        cell = row["people"] if row["people"].known else row["beds"]
        cell.fail(f"says {cell.text}, but {terms} is {found.low:g}; correct one, so that they add up")


def _beds(row: Row, label: str, kinds: Kinds) -> Counts | None:
    cells, table = figures(row, kinds, at_area=False), row.table
    totals = {priority: cells.pop(priority, row[priority]) for priority in ("high", "low")}
    limits = {kind: cell for kind, cell in cells.items() if cell.given}
    has_total = any(row[name].known for name in ("free_beds", "beds", "capacity"))
    for priority in ("high", "low") if table.name == "hospitals" else ("low",):
        own = [cell for kind, cell in limits.items() if kinds.priorities[kind] == priority]
        is_all = not has_total or (priority == "high" and row["free_beds"].known and not totals["low"].known)
        if own and is_all and not totals[priority].known and not row["high_share"].known:
            totals[priority] = _added(own[0], own[1:])
    if (counts := read_counts(row, label, totals["high"], totals["low"])) is None:
        return None
    for kind, priority in kinds.priorities.items():
        takes = getattr(counts, priority) or counts.total
        if table.name == "shelters" and priority == "high":
            if kind in limits and _span(limits[kind]).high:
                table.note(f"{limits[kind].heading} has no effect, since shelters take low priority only")
        elif kind not in cells and takes and takes.high:
            table.note_case(f"every {priority}-priority bed is taken to be accessible by {kind} at", label)
    return replace(counts, further={kind: _span(cell) for kind, cell in limits.items()})
