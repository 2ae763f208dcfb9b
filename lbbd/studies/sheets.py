"""`lbbd evaluate routes=SCENARIO`: that scenario's sheets in every fire."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lbbd.analysis.caught import OtherFires
from lbbd.analysis.estimates import CaughtScenario, Sheets
from lbbd.display.names import labels
from lbbd.display.units import Clock
from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.formats.csv_text import csv_text
from lbbd.problem.assembly import replay_routes
from lbbd.problem.consistency import unknown
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import ScenarioReplay, replay_scenario
from lbbd.studies.intervals import Estimator

CAUGHT = "caught.csv"
_COLUMNS = (
    "scenario", "vehicle", "stop", "meets", "from", "place", "name", "minute", "clock", "limit",
    "limit_clock", "aboard", "later",
)  # fmt: skip
# The summary lists so many scenarios, the worst first. The table has all.
_MOST_LISTED = 1000


class Printed(NamedTuple):
    """One scenario's routes, replayed in the instance that they were made for."""

    scenario: str
    instance: Instance
    replay: ScenarioReplay


def printed_sheets(instance: Instance, plan: Plan, name: str, candidates: Iterable[Instance]) -> Printed:
    """Only the plan's own scenario says which moves take detours. Without it, all take the usual way."""
    listed = {scenario.id: scenario for scenario in plan.scenarios}
    if name not in listed:
        raise InputError(f"routes: the plan has the {unknown('scenario', name, listed)}")
    routes = listed[name].routes
    for what, known, used in (
        ("vehicle type", [t.id for t in instance.vehicle_types], (route.type for route in routes)),
        ("place", [p.id for p in instance.places], (stop.at for route in routes for stop in route.stops)),
    ):
        for missing in sorted(set(used).difference(known)):
            raise InputError(f"routes: {name} uses the {unknown(what, missing, known)}")
    for own in candidates:
        for scenario in (scenario for scenario in own.scenarios if scenario.id == name):
            if not (result := replay_scenario(own, plan, scenario, listed[name])).violations:
                return Printed(name, own, result)
    return Printed(name, instance, replay_routes(instance, instance.scenarios[0], 1, {}, (), routes))


def try_sheets(
    instance: Instance, printed: Printed, confidence: float | None, folder: Path
) -> dict[str, Any]:
    """The fields `caught` and `sheets` of an Evaluation. Every meeting is written to a table."""
    driven, scenarios = OtherFires(instance).drive(printed.instance, printed.replay), instance.scenarios
    estimator = Estimator(np.array([scenario.probability for scenario in scenarios]), confidence)
    everyone = max(scenario.head_count for scenario in scenarios)
    caught = [
        CaughtScenario(id=scenarios[n].id, at_risk=int(driven.at_risk[n]), meetings=driven.meetings(n))
        for n in np.flatnonzero(driven.is_caught).tolist()
    ]
    write_atomically(folder / CAUGHT, _table(instance, caught))
    sheets = Sheets(
        scenario=printed.scenario,
        at_risk=estimator.loss(driven.at_risk, everyone),
        not_fetched=estimator.loss(driven.not_fetched, everyone),
        without_bed=estimator.loss(driven.without_bed, everyone),
        caught_in=len(caught),
        scenarios=tuple(sorted(caught, key=lambda one: -one.at_risk)[:_MOST_LISTED]),
    )
    return {"caught": estimator.chance(driven.is_caught), "sheets": sheets}


def _table(instance: Instance, caught: Iterable[CaughtScenario]) -> str:
    names, stamp = labels(instance), Clock(instance.start).stamp
    rows = (
        (
            scenario.id, m.vehicle, m.stop, "closed way" if m.road_from else "deadline", m.road_from, m.place,
            names[m.place], round(m.minute, 1), stamp(m.minute), m.limit, stamp(m.limit), m.aboard, m.later,
        )
        for scenario in caught
        for m in scenario.meetings
    )  # fmt: skip
    return csv_text([_COLUMNS, *rows])
