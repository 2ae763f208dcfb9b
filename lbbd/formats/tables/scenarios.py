"""Scenarios: the ones listed, or one from the lists' counts; each drawn many times if there are ranges."""

import random
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from lbbd.formats.maps.hook import has_fire
from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.findings import listing
from lbbd.formats.tables.headcounts import Draw, count_span
from lbbd.formats.tables.kinds import Kinds
from lbbd.formats.tables.layout import TABLES
from lbbd.formats.tables.mobility import figures
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.options import Options
from lbbd.formats.tables.roads import Roads
from lbbd.formats.tables.sites import Site
from lbbd.formats.tables.table import Row, Table
from lbbd.problem.counts import PRIORITIES
from lbbd.problem.fields import MAX_SCENARIO_PLACES, MAX_SCENARIOS

MAX_ROADS = 4_000_000
_FACTORS = ("travel_factor", "air_factor", "slowdown")
_EVERY = None  # The scenario of a row that holds for all of them.


class Scenarios:
    def __init__(self, table: Table, sites: Sequence[Site], places: Names, types: Names) -> None:
        table.require("id")
        self._table, self._sites, self._places, self._types = table, sites, places, types
        self._rows = table.rows or [Row(table, 1, ())]
        self._names = Names("scenario", complete=not table.unreadable)
        self._ids = [row["id"].text for row in table] or ["base"]
        for name in self._ids:
            self._names.add(name)
        # Each maps a scenario to what the rows for it say.
        self._counts: defaultdict[str | None, dict[str, Row]] = defaultdict(dict)
        self._figures: dict[int, dict[str, Cell]] = {}  # by the number of a row of counts
        self._bases: defaultdict[str | None, dict[str, str | None]] = defaultdict(dict)
        self.roads = Roads(places, self._scenario)
        self._without_deadline: dict[str, None] = {}

    def add_counts(self, table: Table, kinds: Kinds) -> None:
        table.require("place")
        areas = {site.id for site in self._sites if site.kind == "areas"}
        listed = {site.id for site in self._sites if site.counts}
        replaced: dict[str, None] = {}
        for row in table:
            counts, place = self._counts[self._scenario(row)], self._places.find(row["place"])
            if place in counts:
                row["place"].fail(f"{place} is listed twice for this scenario; keep one")
            elif place is not None:
                counts[place] = row
                cells = self._figures[row.number] = figures(row, kinds, at_area=place in areas)
                if place in listed and cells:
                    replaced[place] = None
                for name, what in (("deadline", "deadlines"), ("ready", "people to get ready")):
                    if row[name].known and place not in areas:
                        row[name].fail(f"{place} is not an area, and only areas have {what}; clear it")
        if replaced:
            table.note(f"where it gives figures for {listing(list(replaced))}, they replace the lists'")

    def add_bases(self, table: Table) -> None:
        table.require("vehicle")
        table.require("base")
        for row in table:
            bases, vehicle_type = self._bases[self._scenario(row)], self._types.find(row["vehicle"])
            base = self._places.find(row["base"], may_be_skipped=False)
            if vehicle_type in bases:
                row["vehicle"].fail(f"{vehicle_type} is listed twice for this scenario; keep one")
            elif any(site.id == base and site.kind == "areas" for site in self._sites):
                row["base"].fail(f"{base} is an area; name a hospital, a shelter or a depot")
            elif vehicle_type and base:
                bases[vehicle_type] = base

    def build(self, options: Options, fires: Sequence[dict[str, str]]) -> list[dict[str, Any]]:
        seed = options.or_default("seed", noted=False).number("whole")
        generator = random.Random(seed)
        scenarios: list[dict[str, Any]] = []
        drawn = 0
        lines = zip(self._rows, self._ids, self._probabilities(), fires or [{}], strict=True)
        for row, name, probability, fire in lines:
            draw = Draw(generator)
            versions = {name: self._draw(row, name, draw)}
            if draw.used_a_range:
                stem, draws = name if self._table.rows else "draw", self._draws(options, name)
                more = (self._draw(row, name, Draw(generator)) for _ in range(draws - 1))
                versions = {f"{stem}-{n}": v for n, v in enumerate((versions[name], *more), start=1)}
                drawn += draws
            for label, version in versions.items():
                self._register(row, len(scenarios))
                scenarios.append({"id": label, "probability": probability / len(versions)} | version | fire)
        if drawn:
            self._table.note(
                f"drew {drawn} (draws) with seed {seed}, uniformly; a range in the settings is drawn once "
                "for all rows, and one in a row for that row alone"
            )
        elif not self._table.rows:
            self._table.note("none are given; assumed one, from the counts in the lists")
        if has_fire(options.maps, scenarios):
            self._without_deadline.clear()
        self._note_gaps()
        return scenarios

    def _scenario(self, row: Row) -> str | None:
        cell = row["scenario"]
        return (self._names.find(cell) or f"unknown {cell.text}") if cell.text else _EVERY

    def _probabilities(self) -> list[float]:
        cells = [row["probability"] for row in self._rows]
        if any(cell.known for cell in cells):
            return [cell.number("share") for cell in cells]
        if len(cells) > 1:
            self._table.note("no probabilities are given; assumed equally likely")
        return [1 / len(cells)] * len(cells)

    def _draws(self, options: Options, name: str) -> int:
        cell = options.or_default("draws", noted=False)
        roads = self.roads.count(name)
        most = min(MAX_SCENARIOS, MAX_SCENARIO_PLACES // max(1, len(self._sites)), MAX_ROADS // max(1, roads))
        most = max(1, most // len(self._rows))
        draws = int(cell.number("whole"))
        if not 1 <= draws <= most:
            cell.fail(f"must be from 1 to {most:,} for an instance of this size")
            return 1
        return draws

    def _draw(self, row: Row, name: str, draw: Draw) -> dict[str, Any]:
        scenario: dict[str, Any] = {"people": {}, "beds": {}, "deadline": {}, "ready": {}}
        for site in self._sites:
            overrides = [
                rows[site.id] for rows in (self._counts[_EVERY], self._counts[name]) if site.id in rows
            ]
            if (counts := self._headcount(site, overrides, name, draw)) is not None:
                scenario["people" if site.kind == "areas" else "beds"][site.id] = counts
            if site.kind == "areas":
                self._draw_times(site, overrides, scenario, draw)
        for factor in _FACTORS:
            cell = row[factor]
            scenario[factor] = draw(cell.span()) if cell.known else TABLES["scenarios"][factor].default
        scenario["bases"] = self._bases[_EVERY] | self._bases[name]
        scenario["roads"] = self.roads.draw(name, draw)
        return scenario

    def _draw_times(self, site: Site, overrides: Sequence[Row], scenario: dict[str, Any], draw: Draw) -> None:
        cells: dict[str, Cell] = {}
        for name in ("deadline", "ready"):
            given = [cell for source in (site.row, *overrides) if (cell := source[name]).known]
            if given and not given[-1].says():
                cells[name] = given[-1]
                scenario[name][site.id] = draw(given[-1].span("moment"))
            elif not given and name == "deadline":
                self._without_deadline[site.label] = None
        if len(cells) == 2:
            ready, deadline = cells["ready"], cells["deadline"]
            if ready.span("moment").high > deadline.span("moment").low:
                del scenario["ready"][site.id]  # It is told here, by its cell.
                if ready.failed or deadline.failed:
                    return
                can = "is" if ready.span("moment").low > deadline.span("moment").high else "can be"
                ready.fail(
                    f"{ready.text} {can} after the deadline of {site.label}, {deadline.text}; correct one"
                )

    def _register(self, row: Row, number: int) -> None:
        origins = self._table.findings.origins
        origins["scenarios", number] = row.where if self._table.rows else self._table.label
        origins.update({("scenarios", number, name): row[name].where for name in ("id", *_FACTORS)})
        if self._sites:
            origins["scenarios", number, "deadline"] = self._sites[0].row.table.label

    def _note_gaps(self) -> None:
        notes = self._table.findings.notes
        if self._without_deadline:
            notes.append(f"areas: assumed no deadline for {listing(list(self._without_deadline))}")
        if self.roads.slow() and not all(row["slowdown"].known for row in self._rows):
            self._table.note("slowdown is not given; assumed 0, so slows_at has no effect")

    def _headcount(
        self, site: Site, overrides: Sequence[Row], scenario: str, draw: Draw
    ) -> dict[str, float] | None:
        """The list's counts, replaced kind by kind with those of the counts table."""
        counts = site.counts.draw(draw) if site.counts else None
        unknown = set() if site.counts else {"low"} if site.kind == "shelters" else {"high", "low"}
        for row in overrides:
            cells = self._figures[row.number]
            unknown -= {*cells, *["high"] * row["walking"].known}
            for kind, cell in cells.items():
                span = count_span(cell, site.kind)
                counts = (counts or {}) | {kind: draw(span) if span else 0}
                if span is None and kind not in PRIORITIES:
                    del counts[kind]
            if (
                "low" in cells
                and all(cell.says() for cell in cells.values())
                and not any((counts or {}).values())
            ):
                counts = None
        if unknown:
            missing, cure = " and ".join(sorted(unknown)), "give it in its list or in counts"
            where = (overrides[-1] if overrides else site.row).where
            self._table.findings.fail(
                where, f"{missing} for {site.label} in scenario {scenario} is unknown; {cure}"
            )
        return counts
