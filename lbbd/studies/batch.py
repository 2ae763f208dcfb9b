"""The task of an evaluation: route a few scenarios, replay them, and return a row for each."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from lbbd.analysis.outcomes import scenario_outcome
from lbbd.errors import RunError
from lbbd.formats.instances import load_instance
from lbbd.problem.arrays import Routes, no_routes
from lbbd.problem.assembly import Assembler, plan_routes
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan, ScenarioPlan
from lbbd.studies.routing import Effort, route_scenario

SCHEMA = pa.schema(
    [
        ("scenario", pa.string()),
        ("probability", pa.float64()),
        ("status", pa.string()),
        ("cost", pa.float64()),
        ("penalty", pa.float64()),
        ("evacuated", pa.int64()),
        ("left_high", pa.int64()),
        ("left_low", pa.int64()),
        ("least_left", pa.int64()),
        ("last_out", pa.float64()),
        ("last_delivered", pa.float64()),
        ("effort", pa.float64()),
        ("seconds", pa.float64()),
    ],
    metadata={"format": "lbbd-evaluation-rows/1"},
)
# Rows travel with one more column: the scenario's part of plan.json.
ROUTES = "routes"
_WITH_ROUTES = SCHEMA.append(pa.field(ROUTES, pa.large_string()))


@dataclass(frozen=True)
class Batch:
    """All that the task needs, so that no worker holds the thousands of other scenarios."""

    instance: Instance  # with this batch's scenarios only
    model: int
    choice: Choice
    effort: Effort
    seeds: Sequence[int]
    starts: Sequence[str | None]  # routes to start from, as in ROUTES


def evaluate_batch(_: object, batch: Batch) -> list[dict[str, Any]]:
    return [_evaluate(batch, number) for number in range(len(batch.seeds))]


def load_solvers(_: object) -> list[None]:
    """A task that compiles or loads the kernels, by using them."""
    problem = build_problem(load_instance("small"), 2)
    too_few = Choice((1, 1, 0), (True, False))
    route_scenario(problem, 0, too_few, no_routes(), Effort(scale=0.001), 0)
    return []


def as_table(rows: list[dict[str, Any]]) -> pa.Table:
    return pa.Table.from_pylist(rows, schema=_WITH_ROUTES)


def routes_text(listed: ScenarioPlan) -> str:
    exclude_defaults = bool(listed.routes)  # a scenario in which nothing moves still lists its routes
    return listed.model_dump_json(exclude_defaults=exclude_defaults)


def _evaluate(batch: Batch, number: int) -> dict[str, Any]:
    began = time.process_time()
    alone = batch.instance.model_copy(update={"scenarios": batch.instance.scenarios[number : number + 1]})
    start = _start(alone, batch.starts[number])
    problem = build_problem(alone, batch.model)
    routed = route_scenario(problem, 0, batch.choice, start, batch.effort, batch.seeds[number])
    plan, replay = Assembler(alone, batch.model).assemble(batch.choice, [routed.routes])
    outcome = scenario_outcome(alone, replay.scenarios[0])
    if routed.least_left > replay.scenarios[0].left_with_crews:
        raise RunError(
            f"the routes of {outcome.id} refute a proof that people are left; please report this bug"
        )
    is_short = replay.scenarios[0].left_with_crews > 0
    shared = ("probability", "cost", "evacuated", "left_high", "left_low", "last_out", "last_delivered")
    return {name: getattr(outcome, name) for name in shared} | {
        "scenario": outcome.id,
        "status": "impossible" if routed.least_left else "no_way_found" if is_short else "evacuated",
        "penalty": replay.scenarios[0].penalty,
        "least_left": routed.least_left,
        "effort": batch.effort.scale,
        "seconds": time.process_time() - began,
        ROUTES: routes_text(plan.scenarios[0]),
    }


def _start(alone: Instance, text: str | None) -> Routes:
    """The routes in `text` whose types, places and kinds this instance has."""
    if text is None:
        return no_routes(len(alone.priorities))
    listed = ScenarioPlan.model_validate_json(text)
    types = {t.id for t in alone.vehicle_types}
    places = {place.id for place in alone.places}
    kinds = alone.priorities.keys()
    known = tuple(
        route
        for route in listed.routes
        if route.type in types and all(s.at in places and s.by_kind.keys() <= kinds for s in route.stops)
    )
    plan = Plan(
        instance="", model=1, fleet={}, shelters=(), scenarios=(ScenarioPlan(id=listed.id, routes=known),)
    )
    return plan_routes(alone, plan)[0]
