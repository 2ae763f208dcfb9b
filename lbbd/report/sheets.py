"""The drivers' sheets as CSV: a row for each stop."""

from collections.abc import Iterator

from lbbd.analysis.outcomes import routes_driven, workloads
from lbbd.formats.csv_text import csv_text
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.replay import ScenarioReplay, Visit

HEADER = csv_text(
    [
        (
            "scenario", "vehicle", "stop", "place", "name", "lat", "lon", "km", "arrive", "leave",
            "action", "high", "low", "aboard", "deadline",
        )
    ]
)  # fmt: skip


def sheet_lines(instance: Instance, scenario: Scenario, result: ScenarioReplay) -> str:
    """One scenario's lines, to follow HEADER."""
    return csv_text(_rows(instance, scenario, result)).removeprefix("\ufeff")


def _rows(instance: Instance, scenario: Scenario, result: ScenarioReplay) -> Iterator[tuple[object, ...]]:
    places = {place.id: (place.id, place.name, place.lat, place.lon) for place in instance.places}
    areas = {area.id for area in instance.areas}
    for load, route in zip(workloads(instance, result), routes_driven(result), strict=True):
        for visit in route:
            yield (
                scenario.id, load.name, visit.stop, *places[visit.at], round(visit.km, 2),
                round(visit.arrive, 1), round(visit.leave, 1), _action(visit, visit.at in areas),
                visit.high, visit.low, visit.aboard, scenario.deadline.get(visit.at),
            )  # fmt: skip


def _action(visit: Visit, at_area: bool) -> str:
    if visit.high or visit.low:
        return "pick up" if at_area else "drop off"
    return "pass through" if visit.stop else "start"
