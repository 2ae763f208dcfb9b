"""The roads and detours tables: how each scenario changes the ways between places."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

from lbbd.formats.maps.names import Closure, plain_name
from lbbd.formats.tables.cells import Span
from lbbd.formats.tables.findings import listing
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
        self._streets: defaultdict[str | None, dict[Hashable, tuple[Closure, Span | None]]] = defaultdict(
            dict
        )

    def add(self, table: Table, *, mapped: bool) -> None:
        pairs = []
        for row in table:
            names_street = row["street"].text or row["lat"].known or row["lon"].known
            if names_street and not (row["from"].text or row["to"].text):
                self._add_street(row, mapped=mapped)
            else:
                pairs.append(row)
        if pairs and "from" not in table.columns and table.columns.keys() & {"street", "lat", "lon"}:
            for row in pairs:
                row["street"].fail("is blank; name the street, or give lat and lon")
            return
        lines = list(self._lines(table, pairs))
        if mapped and (closed := [" to ".join(line.ends) for line in lines if "closes_at" in line.way]):
            table.note(
                "a closure from one place to another shuts that pair only: "
                f"{listing(list(dict.fromkeys(closed)), 5)}. The plan may still drive the same street by way "
                "of a neighbour; to close it, name it in the column street, and leave from and to blank"
            )
        for row, scenario, (origin, to), way, _ in lines:
            if (origin, to) in self._roads[scenario]:
                row["to"].fail(f"the road from {origin} to {to} is listed twice for this scenario; keep one")
            self._roads[scenario][origin, to] = way
        for _, scenario, (origin, to), way, both_ways in lines:
            if both_ways:
                self._roads[scenario].setdefault((to, origin), way)

    def _add_street(self, row: Row, *, mapped: bool) -> None:
        street, closes = row["street"].text, row["closes_at"]
        if not mapped:
            cure = "set network.file in settings, or give the places from and to"
            row.table.findings.fail(row.where, f"a closure by street or by lat and lon needs a map; {cure}")
            return
        for name in ("km", "slows_at", "minutes", "both_ways"):
            if row[name].given and not (name == "both_ways" and row[name].flag()):
                row[name].fail(
                    "holds only between the places from and to; a street is lost whole, so clear it"
                )
        point = (
            (row["lon"].number("lon"), row["lat"].number("lat"))
            if row["lat"].known or row["lon"].known
            else None
        )
        if not closes.known:
            closes.fail("is not given; write when the street closes, or 0 if it is closed already")
        streets = self._streets[self._scenario_of(row)]
        if (plain_name(street), point) in streets:
            row["street"].fail(f"{street or 'this point'} is listed twice for this scenario; keep one")
        span = closes.span("moment") if closes.given else None
        streets[plain_name(street), point] = Closure(row.where, street, point, 0), span

    def add_detours(self, table: Table) -> None:
        table.require("km")
        for row, scenario, (origin, to), way, both_ways in self._lines(table, table.rows):
            if "km" not in way:
                row["km"].fail("is blank; give the detour's length")
                continue
            for ends in [(origin, to), (to, origin)][: 1 + both_ways]:
                self._detours[scenario].setdefault(ends, []).append(way)

    def count(self, scenario: str) -> int:
        return sum(len(ways[name]) for ways in (self._roads, self._detours) for name in (None, scenario))

    def slow(self) -> bool:
        return any("slows_at" in way for roads in self._roads.values() for way in roads.values())

    def draw(self, scenario: str, draw: Draw) -> list[dict[str, Any] | Closure]:
        """What the rows say for this scenario replaces, pair by pair, what they say for all."""

        def drawn(way: Way) -> dict[str, Any]:
            return {name: draw(span) for name, span in way.items()}

        roads = {ends: drawn(way) for ends, way in (self._roads[None] | self._roads[scenario]).items()}
        for ends, ways in (self._detours[None] | self._detours[scenario]).items():
            roads.setdefault(ends, {})["detours"] = [drawn(way) for way in ways]
        streets = (self._streets[None] | self._streets[scenario]).values()
        return [
            *({"from": origin, "to": to} | road for (origin, to), road in roads.items()),
            *(closure._replace(closes_at=draw(span)) for closure, span in streets if span),
        ]

    def _lines(self, table: Table, rows: list[Row]) -> Iterator[_Line]:
        if rows:
            table.require("from")
            table.require("to")
        columns = TABLES[table.name]
        for row in rows if table.rows else ():
            scenario = self._scenario_of(row)
            origin, to = self._places.find(row["from"]), self._places.find(row["to"])
            cells = {name: row[name] for name in _FIELDS if name in columns}
            way = {name: cell.span(columns[name].kind) for name, cell in cells.items() if cell.given}
            if origin is not None and to is not None:
                both_ways = row.or_default("both_ways", f"row {row.number}").flag()
                yield _Line(row, scenario, (origin, to), way, both_ways)
