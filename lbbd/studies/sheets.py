"""`lbbd evaluate routes=SCENARIO`: that scenario's sheets in every fire."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lbbd.analysis.caught import OtherFires
from lbbd.analysis.estimates import CaughtScenario, Sheets
from lbbd.display.names import labels
from lbbd.display.units import Clock
from lbbd.errors import InputError, RunError
from lbbd.execution.tasks import Task
from lbbd.formats.atomic import write_atomically
from lbbd.formats.csv_text import csv_text
from lbbd.problem.assembly import replay_routes
from lbbd.problem.consistency import unknown
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import ScenarioReplay, replay_scenario
from lbbd.studies.intervals import Estimator
from lbbd.studies.job import EvaluationJob
from lbbd.studies.learning import learn_late
from lbbd.studies.routing import Effort
from lbbd.studies.summary import plan_without_routes
from lbbd.studies.workbench import Workbench

CAUGHT = "caught.csv"
_COLUMNS = (
    "scenario", "vehicle", "stop", "meets", "from", "place", "name", "minute", "clock", "limit",
    "limit_clock", "aboard", "later",
)  # fmt: skip
# The summary lists so many scenarios, the worst first. The table has all.
_MOST_LISTED = 1000
_REPLAN_SECONDS = 600.0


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
    job: EvaluationJob, printed: Printed, bench: Workbench, effort: Effort, folder: Path
) -> dict[str, Any]:
    """The fields `caught` and `sheets` of an Evaluation. Every meeting is written to a table."""
    instance, scenarios = job.instance, job.instance.scenarios
    if job.learn_at is None:
        driven = OtherFires(instance).drive(printed.instance, printed.replay)
        is_caught, people = driven.is_caught, (driven.at_risk, driven.not_fetched, driven.without_bed)
        listed = [
            CaughtScenario(id=scenarios[n].id, at_risk=int(driven.at_risk[n]), meetings=driven.meetings(n))
            for n in np.flatnonzero(is_caught).tolist()
        ]
    else:
        found = _replanned(job, printed, bench, effort)
        is_caught, lost = (
            np.array([caught for _, caught in found]),
            np.array([one.at_risk for one, _ in found]),
        )
        people, listed = (lost, 0 * lost, 0 * lost), [one for one, caught in found if caught or one.at_risk]
    write_atomically(folder / CAUGHT, _table(instance, listed))
    estimator = Estimator(np.array([scenario.probability for scenario in scenarios]), job.confidence)
    everyone = max(scenario.head_count for scenario in scenarios)
    at_risk, not_fetched, without_bed = (estimator.loss(counts, everyone) for counts in people)
    sheets = Sheets(
        scenario=printed.scenario,
        at_risk=at_risk,
        not_fetched=not_fetched,
        without_bed=without_bed,
        caught_in=int(is_caught.sum()),
        scenarios=tuple(sorted(listed, key=lambda one: -one.at_risk)[:_MOST_LISTED]),
        learn_at=job.learn_at,
    )
    return {"caught": estimator.chance(is_caught), "sheets": sheets}


def _replanned(
    job: EvaluationJob, printed: Printed, bench: Workbench, effort: Effort
) -> list[tuple[CaughtScenario, bool]]:
    own, scenarios, found = printed.instance, job.instance.scenarios, {}
    made_for = own.model_copy(
        update={"scenarios": tuple(s for s in own.scenarios if s.id == printed.replay.id)}
    )
    plan = plan_without_routes(job.instance, job.settings.model, job.choice)

    def task(number: int) -> Task:
        true = job.instance.model_copy(update={"scenarios": (scenarios[number],)})
        seed = job.settings.seed * 2**32 + number
        arguments = (true, made_for, plan, printed.replay, job.learn_at, effort, seed)
        return Task("replan", learn_late, arguments, number, timeout=_REPLAN_SECONDS * max(1.0, effort.scale))

    for outcome in bench.run(map(task, range(len(scenarios))), "replanning", 0, len(scenarios)):
        if outcome.status != "done":
            raise RunError(
                f"learn_at: a replan failed ({outcome.message.strip()[-200:]}); please report this bug"
            )
        found[outcome.task.scenario] = outcome.value[0]
    return [found[number] for number in range(len(scenarios))]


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
