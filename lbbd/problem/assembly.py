"""Between the solvers' arrays and replayed plans."""

from collections.abc import Sequence

import numpy as np

from lbbd.errors import RunError
from lbbd.problem.arrays import TYPE, Routes, split_routes
from lbbd.problem.choice import Choice
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan, Route, ScenarioPlan, Stop
from lbbd.problem.replay import Replay, ScenarioReplay, join_replays, replay_scenario


class Assembler:
    """Builds plans from routes. It replays again only the scenarios that changed since the last plan."""

    def __init__(self, instance: Instance, model: int) -> None:
        self._instance, self._model = instance, model
        self._places = [place.id for place in instance.places]
        self._choice: Choice | None = None
        self._replayed: dict[int, tuple[Routes, ScenarioPlan, ScenarioReplay]] = {}

    def assemble(self, choice: Choice, routes: Sequence[Routes]) -> tuple[Plan, Replay]:
        """The plan, with replayed times and objective. Raises RunError if it breaks a rule."""
        instance = self._instance
        plan = Plan.model_validate(
            {
                "instance": instance.name,
                "model": self._model,
                "fleet": {t.id: int(n) for t, n in zip(instance.vehicle_types, choice.fleet, strict=True)},
                "shelters": [
                    s.id for s, is_open in zip(instance.shelters, choice.shelters, strict=True) if is_open
                ],
                "scenarios": [],
            }
        )
        if self._choice is None or not self._choice.within(choice):
            self._replayed.clear()
        self._choice = choice
        for number, rows in enumerate(routes):
            if number not in self._replayed or not np.array_equal(self._replayed[number][0], rows):
                self._replayed[number] = (rows, *self._replay(plan, number, rows))
        _, listed, replays = zip(*(self._replayed[number] for number in range(len(routes))), strict=True)
        plan = plan.model_copy(update={"scenarios": listed})
        result = join_replays(instance, plan, replays)
        if not result.valid:
            raise RunError(f"a solver made an invalid plan; please report this bug: {result.violations[0]}")
        return plan.model_copy(update={"objective": result.objective}), result

    def _replay(self, plan: Plan, number: int, rows: Routes) -> tuple[ScenarioPlan, ScenarioReplay]:
        scenario = self._instance.scenarios[number]
        routes = []
        for moves in split_routes(rows):
            kind = self._instance.vehicle_types[moves[0, TYPE]]
            stops = [Stop(at=scenario.bases.get(kind.id, kind.base))]
            stops += [Stop(at=self._places[at], high=high, low=low) for _, _, at, high, low in moves.tolist()]
            routes.append(Route(type=kind.id, stops=tuple(stops)))
        listed = ScenarioPlan(id=scenario.id, routes=tuple(routes))
        result = replay_scenario(self._instance, plan, scenario, listed)
        for stop, visit in zip((s for route in routes for s in route.stops), result.visits, strict=True):
            # Nobody else holds these stops yet, and copying them all would double the cost of a replay.
            stop.__dict__["arrive"] = visit.arrive
        return listed, result


def plan_choice(instance: Instance, plan: Plan) -> Choice:
    fleet = tuple(plan.fleet.get(kind.id, 0) for kind in instance.vehicle_types)
    return Choice(fleet, tuple(shelter.id in plan.shelters for shelter in instance.shelters))


def plan_routes(instance: Instance, plan: Plan) -> list[Routes]:
    """The routes of a valid plan, in the order of the instance's scenarios."""
    places = {place.id: number for number, place in enumerate(instance.places)}
    types = {kind.id: number for number, kind in enumerate(instance.vehicle_types)}
    listed = {scenario.id: scenario.routes for scenario in plan.scenarios}

    def rows(routes: Sequence[Route]) -> Routes:
        moves = [
            (vehicle, types[route.type], places[stop.at], stop.high, stop.low)
            for vehicle, route in enumerate(routes)
            for stop in route.stops[1:]
        ]
        return np.array(moves, dtype=np.int64).reshape(-1, 5)

    return [rows(listed[scenario.id]) for scenario in instance.scenarios]
