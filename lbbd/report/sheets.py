"""The handouts as CSV: drivers.csv by vehicle, and sites.csv by place."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from lbbd.analysis.forecast import not_by
from lbbd.display.names import labels
from lbbd.display.units import Clock, minute_down
from lbbd.formats.csv_text import csv_text
from lbbd.problem.counts import PRIORITIES
from lbbd.problem.deadlines import deadlines, forecast_of
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.replay import ScenarioReplay, Visit
from lbbd.report.itineraries import DROP_OFF, PICK_UP, Call, Itinerary

# Users' scripts may read the columns by position, so new ones go last.
DRIVER_COLUMNS = (
    "scenario", "vehicle", "stop", "place", "name", "lat", "lon", "km", "arrive", "leave", "action", "high",
    "low", "aboard", "deadline", "address", "contact", "arrive_clock", "leave_clock", "deadline_clock",
    "leave_by", "leave_by_clock", "detour", "roads", "notes", "refuge",
)  # fmt: skip
SITE_COLUMNS = (
    "scenario", "place", "name", "kind", "address", "contact", "vehicle", "action", "arrive", "leave",
    "arrive_clock", "leave_clock", "high", "low", "people", "from", "to", "deadline", "deadline_clock",
)  # fmt: skip

Row = tuple[object, ...]


def table_text(instance: Instance, columns: Sequence[str], parts: Iterable[str]) -> str:
    """`high` and `low` count whole priorities. The further kinds among them follow the other columns."""
    return csv_text([(*columns, *(f"of_which_{kind.id}" for kind in instance.kinds))]) + "".join(parts)


class Sheets:
    """Gives one scenario's lines at a time, to be joined by `table_text`."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._labels = instance, labels(instance)
        self._places = {place.id: place for place in instance.places}
        kinds = {"area": instance.areas, "hospital": instance.hospitals, "shelter": instance.shelters}
        self._kinds = {place.id: kind for kind, places in kinds.items() for place in places}
        self._stamp = cache(Clock(instance.start).stamp)

    def drivers(self, scenario: Scenario, days: Sequence[Itinerary]) -> str:
        due = self._deadlines(scenario)
        return _lines(self._driver_row(scenario, call, *due[call.visit.at]) for day in days for call in day)

    def sites(self, scenario: Scenario, result: ScenarioReplay, days: Sequence[Itinerary]) -> str:
        served: defaultdict[str, list[Call]] = defaultdict(list)
        for call in (call for day in days for call in day if call.action in (PICK_UP, DROP_OFF)):
            served[call.visit.at].append(call)
        rows, due, staying = [], self._deadlines(scenario), forecast_of(self._instance, scenario).staying
        for place in self._places.values():
            site = scenario.id, place.id, place.name, self._kinds[place.id], place.address, place.contact
            events = self._events(place.id, result, served[place.id], staying.get(place.id, (0, 0)))
            rows += [(*site, *event, *due[place.id], *kinds) for event, kinds in events]
        return _lines(rows)

    def _deadlines(self, scenario: Scenario) -> dict[str, tuple[float | None, str | None]]:
        """Each place's two columns. An area that the fire does not reach gets words, and no minute."""
        due, forecast_end = deadlines(self._instance, scenario), not_by(self._instance, [scenario])
        spared = {
            place: (None, forecast_end if role == "area" else None) for place, role in self._kinds.items()
        }
        return spared | {area: (tenths(at), self._stamp(tenths(at))) for area, at in due.items()}

    def _driver_row(self, scenario: Scenario, call: Call, deadline: float | None, due: str | None) -> Row:
        visit, place, stamp = call.visit, self._places[call.visit.at], self._stamp
        leave_by = tenths(call.leave_by)
        return (
            scenario.id, call.vehicle, visit.stop, place.id, place.name, place.lat, place.lon,
            round(visit.km, 2), round(visit.arrive, 1), round(visit.leave, 1), call.action, visit.high,
            visit.low, visit.aboard, deadline, place.address, place.contact, stamp(visit.arrive),
            stamp(visit.leave), due, leave_by, stamp(leave_by), "yes" if visit.detour else None,
            call.drive and "; ".join(call.drive.roads), place.notes if visit.high or visit.low else None,
            call.refuge and self._labels[call.refuge.place], *further_counts(self._instance, visit),
        )  # fmt: skip

    def _events(
        self, place: str, result: ScenarioReplay, calls: Sequence[Call], staying: tuple[int, int]
    ) -> Iterator[tuple[Row, Sequence[int | None]]]:
        """The columns from `vehicle` to `to`, and those of the further kinds."""
        for call in sorted(calls, key=lambda call: call.visit.arrive):
            visit, partners = call.visit, "; ".join(self._labels[partner] for partner in call.partners)
            yield (
                call.vehicle, call.action, round(visit.arrive, 1), round(visit.leave, 1),
                self._stamp(visit.arrive), self._stamp(visit.leave), visit.high, visit.low,
                visit.high + visit.low, *((None, partners) if call.action == PICK_UP else (partners, None)),
            ), further_counts(self._instance, visit)  # fmt: skip
        left = [result.left.get((place, priority), 0) for priority in PRIORITIES]
        further = [result.left_by_kind.get((place, kind.id), 0) for kind in self._instance.kinds]
        unserved = ("left behind", left, further), ("staying, to be watched", staying, [None] * len(further))
        for action, (high, low), kinds in unserved:
            if high or low:
                yield (None, action, None, None, None, None, high, low, high + low, None, None), kinds


def further_counts(instance: Instance, visit: Visit) -> list[int]:
    return [dict(visit.counts).get(kind.id, 0) for kind in instance.kinds]


def tenths(minute: float | None) -> float | None:
    """Rounded down, so that it stays within the minute that a clock shows."""
    return None if minute is None else minute_down(10 * minute) / 10


def _lines(rows: Iterable[Row]) -> str:
    return csv_text(rows).removeprefix("\ufeff")
