"""Between the solvers' arrays and replayed plans."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lbbd.errors import RunError
from lbbd.problem.arrays import COUNTS, TYPE, Routes, split_routes
from lbbd.problem.choice import Choice
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.plan import Plan, Route, ScenarioPlan, Stop
from lbbd.problem.replay import Replay, ScenarioReplay, Violation, join_replays, replay_scenario


class _Replayed(NamedTuple):
    rows: Routes
    listed: ScenarioPlan
    replay: ScenarioReplay
    # A valid replay stands under every choice that has this one's vehicles and shelters.
    needs: Choice


class Assembler:
    """Builds plans from routes. It replays again only the scenarios that changed since the last plan."""

    def __init__(self, instance: Instance, model: int) -> None:
        self._instance, self._model = instance, model
        self._replayed: dict[int, _Replayed] = {}

    def assemble(self, choice: Choice, routes: Sequence[Routes]) -> tuple[Plan, Replay]:
        """The plan, with replayed times and objective. Raises RunError if it breaks a rule."""
        deque(self.replay_changes(choice, routes), maxlen=0)
        scenarios = [self._replayed[number] for number in range(len(routes))]
        plan = first_stage_plan(self._instance, self._model, choice)
        plan = plan.model_copy(update={"scenarios": tuple(one.listed for one in scenarios)})
        result = join_replays(self._instance, plan, [one.replay for one in scenarios])
        if not result.valid:
            raise _invalid(result.violations[0])
        return plan.model_copy(update={"objective": result.objective}), result

    def replay_changes(
        self, choice: Choice, routes: Sequence[Routes]
    ) -> Iterator[tuple[ScenarioPlan, ScenarioReplay]]:
        """The work of `assemble`, a scenario at a time. What is done of it need not be done again."""
        head = first_stage_plan(self._instance, self._model, choice)
        for number, rows in enumerate(routes):
            known = self._replayed.get(number)
            same = known and (known.rows is rows or np.array_equal(known.rows, rows))
            if not (known and same and known.needs.within(choice) and not known.replay.violations):
                self._replayed[number] = known = self._replay(head, self._instance.scenarios[number], rows)
                if faults := known.replay.violations:
                    raise _invalid(faults[0])
                yield known.listed, known.replay

    def _replay(self, head: Plan, scenario: Scenario, rows: Routes) -> _Replayed:
        instance = self._instance
        listed = ScenarioPlan(id=scenario.id, routes=routes_of_rows(instance, scenario, rows))
        result = replay_scenario(instance, head, scenario, listed)
        for stop, visit in zip(
            (s for route in listed.routes for s in route.stops), result.visits, strict=True
        ):
            # Nobody else holds these stops yet, and copying them all would double the cost of a replay.
            stop.__dict__["arrive"] = visit.arrive
        fleet = Counter(route.type for route in listed.routes)
        served = {visit.at for visit in result.visits if visit.high or visit.low}
        needs = plan_choice(instance, head.model_copy(update={"fleet": fleet, "shelters": served}))
        return _Replayed(rows, listed, result, needs)


def _invalid(violation: Violation) -> RunError:
    return RunError(f"a solver made an invalid plan; please report this bug: {violation}")


def first_stage_plan(instance: Instance, model: int, choice: Choice) -> Plan:
    """A plan that lists no scenario yet."""
    return Plan.model_validate(
        {
            "instance": instance.name,
            "model": model,
            "fleet": {t.id: int(n) for t, n in zip(instance.vehicle_types, choice.fleet, strict=True)},
            "shelters": [s.id for s, used in zip(instance.shelters, choice.shelters, strict=True) if used],
            "scenarios": [],
        }
    )


def without_claims(plan: Plan, model: int) -> Plan:
    """The decisions of `plan` under `model`, without the times, cost and bounds that it states."""
    scenarios = [{"id": listed.id, "routes": untimed(listed.routes)} for listed in plan.scenarios]
    decisions = {"fleet": plan.fleet, "shelters": plan.shelters, "scenarios": scenarios}
    return Plan.model_validate({"instance": plan.instance, "model": model, **decisions})


def untimed(routes: Iterable[Route]) -> tuple[Route, ...]:
    """Validated afresh too, since `model_copy` lets any value in."""
    return tuple(
        Route.model_validate({"type": r.type, "stops": [{"at": stop.at, **stop.by_kind} for stop in r.stops]})
        for r in routes
    )


def replay_routes(
    instance: Instance,
    scenario: Scenario,
    model: int,
    fleet: Mapping[str, int],
    shelters: Iterable[str],
    routes: Iterable[Route],
) -> ScenarioReplay:
    """One scenario's replay, whatever times the routes state."""
    decisions = {"fleet": dict(fleet), "shelters": tuple(shelters), "scenarios": ()}
    head = Plan.model_validate({"instance": instance.name, "model": model, **decisions})
    return replay_scenario(instance, head, scenario, ScenarioPlan(id=scenario.id, routes=untimed(routes)))


def plan_choice(instance: Instance, plan: Plan) -> Choice:
    fleet = tuple(plan.fleet.get(t.id, 0) for t in instance.vehicle_types)
    return Choice(fleet, tuple(shelter.id in plan.shelters for shelter in instance.shelters))


def plan_routes(instance: Instance, plan: Plan) -> list[Routes]:
    """The routes of a valid plan, in the order of the instance's scenarios."""
    listed = {scenario.id: scenario.routes for scenario in plan.scenarios}
    return [rows_of_routes(instance, listed[scenario.id]) for scenario in instance.scenarios]


def rows_of_routes(instance: Instance, routes: Iterable[Route]) -> Routes:
    places = {place.id: number for number, place in enumerate(instance.places)}
    types = {t.id: number for number, t in enumerate(instance.vehicle_types)}
    kinds = instance.priorities
    moves = [
        (vehicle, types[route.type], places[stop.at], *(counts.get(kind, 0) for kind in kinds))
        for vehicle, route in enumerate(routes)
        for stop in route.stops[1:]
        for counts in [stop.by_kind]
    ]
    return np.array(moves, dtype=np.int64).reshape(-1, COUNTS + len(kinds))


def routes_of_rows(instance: Instance, scenario: Scenario, rows: Routes) -> tuple[Route, ...]:
    places, kinds, routes = instance.places, instance.priorities, []
    for moves in split_routes(rows):
        vehicle_type = instance.vehicle_types[moves[0, TYPE]]
        stops = [Stop(at=scenario.base_of(vehicle_type))]
        stops += [
            stop_at(places[at].id, zip(kinds, counts, strict=True)) for _, _, at, *counts in moves.tolist()
        ]
        routes.append(Route(type=vehicle_type.id, stops=tuple(stops)))
    return tuple(routes)


def stop_at(place: str, counts: Iterable[tuple[str, int]]) -> Stop:
    return Stop.model_validate({"at": place, **{kind: count for kind, count in counts if count}})
