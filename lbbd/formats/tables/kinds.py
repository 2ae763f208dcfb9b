"""Which kinds of passenger the tables speak of, and the column that each has in each table."""

from collections.abc import Iterable
from typing import Any

from lbbd.formats.tables.cells import FLAGS, Cell
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.headers import column_titled
from lbbd.formats.tables.layout import USUAL_KINDS
from lbbd.formats.tables.table import Row, Table
from lbbd.problem.consistency import unknown
from lbbd.problem.counts import PRIORITIES

COUNT_COLUMNS = {
    "areas": ("people", "beds", "high", "low"),
    "hospitals": ("beds", "free_beds", "high", "low"),
    "shelters": ("capacity", "low"),
}
_USUAL_PRIORITIES = {"wheelchair": "low", "stretcher": "high"}
_WITH_KINDS = (*COUNT_COLUMNS, "counts", "vehicles")
# In a list of larger sites, a yes under wheelchair says that there is a ramp, or that there are some.
_HOUSEHOLD = 6


def title_of(kind: str) -> str:
    """A header that can mean nothing else."""
    return kind if kind in USUAL_KINDS else f"kind {kind}"


class Kinds:
    def __init__(self, table: Table, others: Iterable[Table]) -> None:
        table.require("id")
        table.require("priority")
        self.records: list[dict[str, Any]] = []
        self.priorities: dict[str, str] = {}
        self.penalties: dict[str, float] = {}
        self.waiting: dict[str, float] = {}
        self._columns: dict[tuple[Table, str], str | int] = {}
        for row in table:
            self._define(row)
        self.defined = set(self.priorities)
        tables = [other for other in others if other.name in _WITH_KINDS]
        for other in tables:
            _forget_words(other)
        for kind in USUAL_KINDS:
            if any(_is_in_use(other, kind) for other in tables):
                self.find(kind)
        for other in tables:
            self._claim_columns(other)

    def find(self, text: str) -> str | None:
        """The kind that is so called. To name one of the usual two is to define it."""
        if text in (*PRIORITIES, *self.priorities):
            return text
        if named := [kind["id"] for kind in self.records if key(text) in _titles(kind)]:
            return str(named[0])
        column = column_titled("vehicles", text) or column_titled("areas", text)
        if column not in USUAL_KINDS:
            return {"walking": "low", "low": "low", "high": "high"}.get(column or "")
        if (kind := self._under(column)) is None:
            self.priorities[kind := column] = _USUAL_PRIORITIES[column]
            self.records.append({"id": kind, "priority": self.priorities[kind]})
        return kind

    def named_in(self, cell: Cell) -> str | None:
        if (kind := self.find(cell.text)) is None:
            known = dict.fromkeys((*PRIORITIES, *USUAL_KINDS, *self.priorities))
            cell.fail(f"{unknown('kind', cell.text, known)} (the table kinds defines others)")
        return kind

    def cells(self, row: Row) -> dict[str, Cell]:
        """Of the further kinds that the row's table has a column for, or that the settings fill."""
        columns = {kind: self._columns.get((row.table, kind)) for kind in self.priorities}
        return {
            kind: row[column] if isinstance(column, str) else row.cell(column)
            for kind, column in columns.items()
            if column is not None
        }

    def has_column(self, table: Table) -> bool:
        return "walking" in table.columns or any(other is table for other, _ in self._columns)

    def _define(self, row: Row) -> None:
        kind, priority = row["id"].text, row["priority"].choice("low", "high")
        row.table.findings.origins["kinds", len(self.records), "id"] = row["id"].where
        self.records.append({"id": kind, "priority": priority, "name": row["name"].text or None})
        self.priorities[kind] = priority
        if row["penalty"].given:
            self.penalties[kind] = row["penalty"].number("money")
        if row["waiting_cost"].given:
            self.waiting[kind] = row["waiting_cost"].number("rate")

    def _under(self, column: str) -> str | None:
        """A planner may define one of the usual two again, in any of its spellings."""
        spelt = (kind for kind in self.priorities if column_titled("vehicles", kind) == column)
        return column if column in self.priorities else next(spelt, None)

    def _claim_columns(self, table: Table) -> None:
        for column in USUAL_KINDS:
            if _has(table, column) and (kind := self._under(column)):
                self._columns[table, kind] = column
        for exactly in (True, False):
            for record in self.records:
                for position, title in table.ignored().items():
                    fits = title == title_of(record["id"]) if exactly else key(title) in _titles(record)
                    if fits and self._columns.setdefault((table, record["id"]), position) == position:
                        table.claim(position)


def _titles(kind: dict[str, Any]) -> set[str]:
    names = {key(kind["id"]), key(kind.get("name") or "")} - {""}
    return {title for name in names for title in (name, f"{name}s", f"kind{name}")}


def _has(table: Table, column: str) -> bool:
    return column in table.options.defaults or not table.columns.keys().isdisjoint((column, f"{column}_max"))


def _is_in_use(table: Table, column: str) -> bool:
    if not _has(table, column):
        return False
    if table.name == "vehicles":
        return any(row[column].number_or_zero() or FLAGS.get(key(row[column].text)) for row in table)
    has_other_beds = table.name != "areas" and any(_has(table, c) for c in COUNT_COLUMNS.get(table.name, ()))
    return not has_other_beds and any(row[column].known for row in table)


def _forget_words(table: Table) -> None:
    """A column of words counts people only if it is a register's ticks."""
    for column in ("walking", *USUAL_KINDS) if table.name in ("areas", "counts") else ():
        rows = [row for row in table if row.own(column).given]
        if not rows or any(character.isdigit() for row in rows for character in row.own(column).text):
            continue
        flags = [FLAGS.get(key(row.own(column).text)) for row in rows]
        sizes = (sum(row[name].number_or_zero() for name in COUNT_COLUMNS["areas"]) for row in rows)
        if None in flags or any(
            ticked and size > _HOUSEHOLD for ticked, size in zip(flags, sizes, strict=True)
        ):
            table.note(f"{table.title(column)} does not say how many, so it is not read; write numbers there")
            del table.columns[column]
