"""The tasks that put a case to the user's router or bounder, and turn the answer into our terms."""

import copy
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace

from lbbd.errors import RunError
from lbbd.problem.arrays import Routes
from lbbd.problem.assembly import first_stage_plan, replay_routes, routes_of_rows, rows_of_routes
from lbbd.problem.choice import Choice
from lbbd.problem.plan import Route
from lbbd.problem.salvage import valid_part
from lbbd.search.user.parts import Part, ProblemWithInstance, as_bound
from lbbd.search.user.protocols import Case
from lbbd.subproblems.routing import Routing


@dataclass(frozen=True)
class Question:
    part: Part
    choice: Choice
    start: Routes  # need not fit the choice
    seconds: float
    seed: int


def ask_router(problem: ProblemWithInstance, scenario: int, question: Question) -> Routing:
    began, case = time.monotonic(), _case(problem, scenario, question)
    answer = question.part.function(replace(case, fleet=dict(case.fleet)))
    routes = list(answer) if isinstance(answer, Iterable) else [answer]
    for wrong in (route for route in routes if not isinstance(route, Route)):
        raise RunError(f"it must return a list of lbbd.Route, but gave {wrong!r:.80}")
    replay = replay_routes(case.instance, case.scenario, case.model, case.fleet, case.shelters, routes)
    if replay.violations:
        choice = f"the fleet {case.fleet} and the shelters {list(case.shelters)}"
        raise RunError(f"its routes for {choice} are invalid: {replay.violations[0]}")
    rows = rows_of_routes(case.instance, routes)
    return Routing(rows, replay.cost, replay.left_with_crews, time.monotonic() - began)


def ask_bounder(problem: ProblemWithInstance, scenario: int, question: Question) -> float | None:
    answer = question.part.function(_case(problem, scenario, question))
    return None if answer is None else as_bound(answer)


def _case(problem: ProblemWithInstance, number: int, question: Question) -> Case:
    instance, scenario = problem.instance, problem.instance.scenarios[number]
    head = first_stage_plan(instance, problem.model, question.choice)
    start = valid_part(instance, head, scenario, routes_of_rows(instance, scenario, question.start))
    return Case(
        instance,
        scenario,
        problem.model,
        head.fleet,
        head.shelters,
        start.routes,
        question.seconds,
        question.seed,
        copy.deepcopy(question.part.options),
    )
