"""The roads and detours tables: how each scenario changes the ways between places."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lbbd.formats.tables.cells import Span
from lbbd.formats.tables.headcounts import Draw
from lbbd.formats.tables.layout import TABLES
from lbbd.formats.tables.links import Pair
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.table import Row, Table

Way = dict[str, Span]

# In the order in which their ranges are drawn.
_FIELDS = ("km", "slows_at", "closes_at", "minutes")


class _Line(NamedTuple):
    row: Row
    scenario: str | None  # None holds for all of them.
    ends: Pair
    way: Way
    both_ways: bool


class Roads:
    def __init__(self, places: Names, scenario_of: Callable[[Row], str | None]) -> None:
        self._places, self._scenario_of = places, scenario_of
        self._roads: defaultdict[str | None, dict[Pair, Way]] = defaultdict(dict)
        self._detours: defaultdict[str | None, dict[Pair, list[Way]]] = defaultdict(dict)

    def add(self, table: Table) -> None:
        lines = list(self._lines(table))
        for row, scenario, (origin, to), way, _ in lines:
            if (origin, to) in self._roads[scenario]:
                row["to"].fail(f"the road from {origin} to {to} is listed twice for this scenario; keep one")
            self._roads[scenario][origin, to] = way
        for _, scenario, (origin, to), way, both_ways in lines:
            if both_ways:
                self._roads[scenario].setdefault((to, origin), way)

    def add_detours(self, table: Table) -> None:
        table.require("km")
        for row, scenario, (origin, to), way, both_ways in self._lines(table):
            if "km" not in way:
                row["km"].fail("is blank; give the detour's length")
                continue
            for ends in [(origin, to), (to, origin)][: 1 + both_ways]:
                self._detours[scenario].setdefault(ends, []).append(way)

    def count(self, scenario: str) -> int:
        return sum(len(ways[name]) for ways in (self._roads, self._detours) for name in (None, scenario))

    def slow(self) -> bool:
        return any("slows_at" in way for roads in self._roads.values() for way in roads.values())

    def draw(self, scenario: str, draw: Draw) -> list[dict[str, Any]]:
        """What the rows say for this scenario replaces, pair by pair, what they say for all."""

        def drawn(way: Way) -> dict[str, Any]:
            return {name: draw(span) for name, span in way.items()}

        roads = {ends: drawn(way) for ends, way in (self._roads[None] | self._roads[scenario]).items()}
        for ends, ways in (self._detours[None] | self._detours[scenario]).items():
            roads.setdefault(ends, {})["detours"] = [drawn(way) for way in ways]
        return [{"from": origin, "to": to} | road for (origin, to), road in roads.items()]

    def _lines(self, table: Table) -> Iterator[_Line]:
        table.require("from")
        table.require("to")
        columns = TABLES[table.name]
        for row in table:
            scenario = self._scenario_of(row)
            origin, to = self._places.find(row["from"]), self._places.find(row["to"])
            cells = {name: row[name] for name in _FIELDS if name in columns}
            way = {name: cell.span(columns[name].kind) for name, cell in cells.items() if cell.given}
            if origin is not None and to is not None:
                both_ways = row.or_default("both_ways", f"row {row.number}").flag()
                yield _Line(row, scenario, (origin, to), way, both_ways)
