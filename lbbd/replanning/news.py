"""What is known at the moment of a replan, with its names looked up and its times in minutes."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lbbd.display.units import Clock, minute_down
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.names import Closure
from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.clock import as_clock
from lbbd.formats.tables.findings import Findings
from lbbd.formats.tables.names import Names, loose
from lbbd.formats.tables.units import Kind, unit_in
from lbbd.problem.consistency import too_many_aboard
from lbbd.problem.fields import MAX_MINUTES
from lbbd.problem.instance import Detour, Instance, Place, Road, VehicleType
from lbbd.replanning.entries import ABOUT, Entry, read_entries
from lbbd.replanning.spots import Pair, Spot
from lbbd.replanning.standing import Counts, Standing, planned_place

# The rows of a template's sheet ABOUT that say what its figures are for.
MADE_FOR = ("minute", "scenario", "revision")


@dataclass
class Sighting:
    """Of one vehicle. None is as planned."""

    where: str
    in_template: bool  # whose `at` is where a vehicle is heading, unless it was corrected
    at: str | tuple[float, float] | None = None  # a place, or latitude and longitude
    ready_at: float | None = None
    aboard: Counter[str] | None = None
    is_broken: bool = False
    type: VehicleType | None = None  # if it has turned up


@dataclass
class News:
    people: dict[str, Counts] = field(default_factory=dict)
    beds: dict[str, Counts] = field(default_factory=dict)
    deadline: dict[str, float | None] = field(default_factory=dict)
    ready: dict[str, float] = field(default_factory=dict)
    areas: list[Spot] = field(default_factory=list)
    closed: list[Closure] = field(default_factory=list)
    reopened: list[Closure] = field(default_factory=list)
    roads: dict[Pair, Road] = field(default_factory=dict)
    travel_factor: float | None = None
    fire: dict[str, str] = field(default_factory=dict)  # its settings
    folder: Path = Path()
    vehicles: dict[str, Sighting] = field(default_factory=dict)


def read_moment(cell: Cell) -> float:
    """A minute, or a clock time."""
    start = cell.findings.start
    if start and re.fullmatch(r"(1\d|2[0-3])[0-5]\d", cell.text) and not unit_in(cell.heading, "moment"):
        cell.fail(
            f"{cell.text} may be a minute or a clock time; write {cell.text[:2]}:{cell.text[2:]} "
            f"or {cell.text} min"
        )
    if (minute := cell.number("moment")) > MAX_MINUTES:
        cell.fail(f"is over the limit of {MAX_MINUTES:,} minutes")
    return minute


def typed_moment(value: float | str, option: str, instance: Instance) -> float:
    cell = Cell(value.strip() if isinstance(value, str) else value, option, _findings_for(instance, []))
    minute = float(read_moment(cell))
    cell.findings.stop_if_failed()
    return minute


def _findings_for(instance: Instance, notes: list[str]) -> Findings:
    return Findings(notes, start=as_clock(instance.start.replace("T", " ")) if instance.start else None)


def read_news(source: Mapping[str, Any] | Path, standing: Standing, notes: list[str]) -> News:
    """Raises InputError with every fault."""
    findings = _findings_for(standing.instance, notes)
    entries, reader = read_entries(source, findings), _Reader(standing, findings)
    reader.news.folder = source.parent if isinstance(source, Path) else Path()
    for name, read in (
        (ABOUT, reader.about), ("areas", reader.area), ("people", reader.people), ("beds", reader.beds),
        ("deadline", reader.deadline), ("roads", reader.road), ("travel_factor", reader.travel_factor),
        ("closed", reader.closed), ("reopened", reader.reopened), ("fire", reader.fire),
        ("vehicles", reader.vehicle),
    ):  # fmt: skip
        for entry in entries.get(name, ()):
            read(entry)
    findings.stop_if_failed()
    findings.write_cases()
    reader.note_one_way_closures()
    return reader.news


class _Lookup(Names):
    """Under pressure people mistype, so a name that is not known always gets the nearest."""

    def __init__(self, what: str, known: Mapping[str, str | None]) -> None:
        super().__init__(what, complete=False)
        self._shown: dict[str, str] = {}
        for identifier, name in known.items():
            self.add(identifier, name)

    def add(self, identifier: str, name: str | None = None, alias: str = "") -> None:
        super().add(identifier, name, alias)
        self._shown |= {loose(label): label for label in (identifier, name) if label}

    def get(self, cell: Cell, cure: str = "") -> str | None:
        if (found := self.find(cell)) is None and not cell.failed:
            nearest = difflib.get_close_matches(loose(cell.text)[:200], self._shown, n=3, cutoff=0)
            hint = (
                f"the nearest names are {listing([self._shown[n] for n in nearest])}"
                if nearest
                else "there is none"
            )
            cell.fail(f"unknown {self.what} {cell.text[:80]!r}; {hint}{cure}")
        return found


class _Reader:
    def __init__(self, standing: Standing, findings: Findings) -> None:
        self._standing, self._instance, self._findings = standing, standing.instance, findings
        instance, self.news, self._seen = standing.instance, News(), set[tuple[str, object]]()
        self._clock = Clock(instance.start)
        self._places = _Lookup("place", {place.id: place.name for place in instance.places})
        self._areas = _Lookup("area", {place.id: place.name for place in instance.areas})
        self._sites = _Lookup(
            "hospital or shelter", {p.id: p.name for p in instance.hospitals + instance.shelters}
        )
        self._kinds = _Lookup("kind", dict.fromkeys(("high", "low")) | {k.id: k.name for k in instance.kinds})
        for kind in instance.priorities:
            self._kinds.add(kind, alias={"low": "walking"}.get(kind, f"{kind}s"))
        self._types = {vehicle.id: vehicle for vehicle in instance.vehicle_types}
        # One that broke down earlier is a type of which none is available.
        mended = [t.id for t in instance.vehicle_types if t.under_way and not t.available]
        self._vehicles = _Lookup("vehicle", dict.fromkeys([*standing.vehicles, *mended]))

    def _once(self, entry: Entry, what: str, which: object) -> bool:
        if (what, which) in self._seen:
            self._findings.fail(entry.where, "is listed twice; keep one")
        self._seen.add((what, which))
        return which is not None

    def about(self, entry: Entry) -> None:
        standing = self._standing
        made = tuple(entry[name].text for name in MADE_FOR)
        if made[0] and abs((minute := entry["minute"].number()) - standing.minute) > 1e-6:
            cure = (
                f"give --at {minute:g}, with replan.notice for the minutes since; or write a new --template"
            )
            self._findings.fail(entry.where, f"its figures are those of {self._clock.at(minute)}; {cure}")
        elif made[1] and made[1:] != (standing.scenario.id, str(standing.revision)):
            made_for = f"revision {made[2]} in the scenario {made[1]}"
            self._findings.fail(entry.where, f"its figures are those of {made_for}; write a new --template")

    def _counts(self, entry: Entry, planned: Counts, kind: Kind, only: str | None = None) -> Counts | None:
        """None if a workbook's row is as planned. `only` is the one kind that a bare number can mean."""
        if entry.counts is None:
            return None
        counts = dict(planned) if entry.in_workbook else {}
        for title, cell in entry.counts.items():
            count = 0 if cell.says() else int(cell.number(kind))
            if title:
                name = self._kinds.get(Cell(title, cell.where, self._findings))
                counts |= {name: count} if name else {}
            elif count and not only:
                cell.fail(
                    f"does not say of which kind; write it as low: {count}, by {', '.join(self._kinds.ids)}"
                )
            else:
                counts = {only: count} if only else {}
        return None if entry.in_workbook and counts == planned else counts

    def people(self, entry: Entry) -> None:
        area = self._areas.get(entry["area"], "; a new one goes under areas")
        planned = dict.fromkeys(self._instance.priorities, 0) | self._standing.people.get(area or "", {})
        counts = self._counts(entry, planned, "people")
        if self._once(entry, "people", area) and area and counts is not None:
            self.news.people[area] = counts
            if dropped := [
                f"{n} {kind}"
                for kind, n in planned.items()
                if n and kind not in counts and any(counts.values())
            ]:
                self._findings.notes.append(
                    f"{entry.where}: the {' and '.join(dropped)} who were there are not listed, so "
                    "nobody fetches them"
                )

    def beds(self, entry: Entry) -> None:
        place = self._sites.get(entry["place"])
        planned = {"high": 0, "low": 0} | self._standing.beds.get(place or "", {})
        is_shelter = any(shelter.id == place for shelter in self._instance.shelters)
        counts = self._counts(entry, planned, "beds", "low" if is_shelter else None)
        if self._once(entry, "beds", place) and place and counts is not None:
            self.news.beds[place] = counts

    def deadline(self, entry: Entry) -> None:
        area, cell = self._areas.get(entry["area"]), entry["deadline"]
        if self._once(entry, "deadline", area) and area and (cell.known or not entry.in_workbook):
            self.news.deadline[area] = None if cell.says() else read_moment(cell)

    def area(self, entry: Entry) -> None:
        name = entry["id"].text or entry["name"].text
        if name in self._places:
            entry["id"].fail(
                f"{name} is a place already; give its numbers under people, or this one another id"
            )
        texts = {column: entry[column].text or None for column in ("name", "address", "contact", "notes")}
        lat, lon = entry["lat"].number("lat"), entry["lon"].number("lon")
        try:
            place = Place(id=name, lat=lat, lon=lon, **texts)
        except ValidationError as error:
            self._findings.fail(entry.where, f"{error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}")
            return
        for names in (self._places, self._areas):
            names.add(place.id, place.name)
        deadline = read_moment(entry["deadline"]) if entry["deadline"].given else None
        self.news.areas.append(Spot(place, entry.where, deadline=deadline, has_door=True))
        if entry["ready"].given:
            self.news.ready[place.id] = read_moment(entry["ready"])
        if counts := self._counts(entry, {}, "people"):
            self._once(entry, "people", place.id)
            self.news.people[place.id] = counts

    def road(self, entry: Entry) -> None:
        ends = self._places.get(entry["from"]), self._places.get(entry["to"])
        both = entry["both_ways"].flag() if entry["both_ways"].given else entry.in_workbook
        ways: list[dict[str, Any]] = [
            self._way(way) | {"km": way["km"].number("length")} for way in entry.detours
        ]
        detours = tuple(Detour(**way) for way in ways if not self._findings.errors)
        slows_at = read_moment(entry["slows_at"]) if entry["slows_at"].given else None
        if slows_at is not None and not self._standing.scenario.slowdown:
            entry["slows_at"].fail("this scenario has no slowdown; give the road's minutes instead")
        for origin, to in (ends, ends[::-1])[: 1 + both]:
            if origin and to and self._once(entry, "road", (origin, to)) and not self._findings.errors:
                self.news.roads[origin, to] = Road(
                    origin=origin, to=to, slows_at=slows_at, detours=detours, **self._way(entry)
                )

    def _way(self, entry: Entry) -> dict[str, Any]:
        kinds: dict[str, Kind] = {"km": "length", "minutes": "duration"}
        figures = {name: entry[name].number(kind) for name, kind in kinds.items() if entry[name].given}
        if entry["closes_at"].says("now"):
            return figures | {"closes_at": self._standing.minute}
        return figures | ({"closes_at": read_moment(entry["closes_at"])} if entry["closes_at"].given else {})

    def note_one_way_closures(self) -> None:
        roads = self.news.roads
        if one_way := [
            f"{a} to {b}"
            for (a, b), road in roads.items()
            if road.closes_at is not None and (b, a) not in roads
        ]:
            self._findings.notes.append(
                f"news: closed one way only: {listing(one_way)}; for both, add both_ways: true"
            )
        if self._instance.streets and any(road.closes_at is not None for road in roads.values()):
            self._findings.notes.append(
                "news: roads shuts a pair of places only; to shut a street, list it under closed"
            )

    def travel_factor(self, entry: Entry) -> None:
        if self._once(entry, "travel_factor", 0):
            self.news.travel_factor = factor = entry["travel_factor"].number()
            if not 0.001 <= factor <= 1000:
                entry["travel_factor"].fail("must be from 0.001 to 1,000, such as 1.5 for half as long again")

    def closed(self, entry: Entry) -> None:
        self.news.closed.append(self._closure(entry))

    def reopened(self, entry: Entry) -> None:
        self.news.reopened.append(self._closure(entry))

    def _closure(self, entry: Entry) -> Closure:
        if self._instance.streets is None:
            self._findings.fail(entry.where, "this instance has no map; close a pair of places under roads")
        has_point = entry["lat"].known or entry["lon"].known or not entry["street"].text
        point = (entry["lon"].number("lon"), entry["lat"].number("lat")) if has_point else None
        return Closure(entry.where, entry["street"].text, point, self._standing.minute)

    def fire(self, entry: Entry) -> None:
        if entry["value"].text:
            name = entry["setting"].text
            self.news.fire[name if re.match(r"(?i)fire\b", name) else f"fire.{name}"] = entry["value"].text

    def vehicle(self, entry: Entry) -> None:
        name, seen = entry["vehicle"].text, Sighting(entry.where, entry.in_workbook)
        if entry["type"].given and name not in self._vehicles:
            seen.type = self._types.get(
                _Lookup("vehicle type", dict.fromkeys(self._types)).get(entry["type"]) or ""
            )
            if not name or name in self._types:
                entry["vehicle"].fail(
                    f"give this vehicle a name of its own, such as 'spare {entry['type'].text}'"
                )
        else:
            name = self._vehicles.get(entry["vehicle"], "; for one that has turned up, add its type") or ""
            seen.type = None if name in self._standing.vehicles else self._types.get(name)
        known = self._standing.vehicles.get(name)
        if (own := known.type if known else seen.type) is None or not self._once(entry, "vehicle", name):
            return
        if entry["lat"].known or entry["lon"].known:
            seen.at = entry["lat"].number("lat"), entry["lon"].number("lon")
        elif entry["at"].text:
            seen.at = self._places.get(entry["at"], "; or give lat and lon")
        seen.is_broken = entry["broken"].given and entry["broken"].flag()
        if entry["ready_at"].given:
            seen.ready_at = read_moment(entry["ready_at"])
            # A template shows whole minutes.
            if (
                known
                and entry.in_workbook
                and minute_down(planned_place(known, self._standing.minute)[1]) == seen.ready_at
            ):
                seen.ready_at = None
        planned = dict.fromkeys(self._instance.priorities, 0) | (known.aboard if known else {})
        counts = self._counts(entry, planned, "people", own.carries[0] if len(own.carries) == 1 else None)
        if counts is not None:
            seen.aboard = +Counter(counts)
            if excess := too_many_aboard(own.model_copy(update={"id": name}), seen.aboard):
                self._findings.fail(
                    entry.where, f"{excess}; correct the numbers, or list the others under people"
                )
        self.news.vehicles[name] = seen
