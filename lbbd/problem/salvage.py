"""Keeping what is still valid of a plan that was made for other circumstances."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lbbd.problem.assembly import first_stage_plan, plan_choice, stop_at, without_claims
from lbbd.problem.choice import Choice, Limits
from lbbd.problem.counts import NOBODY
from lbbd.problem.instance import Instance, Scenario, VehicleType
from lbbd.problem.plan import Plan, Route, ScenarioPlan, Stop
from lbbd.problem.replay import Replay, join_replays, replay, replay_scenario


class Salvage(NamedTuple):
    """A valid plan with its replay, and why the given one was not, if so."""

    plan: Plan
    replay: Replay
    fault: str | None


def salvage(instance: Instance, model: int, limits: Limits, plan: Plan) -> Salvage:
    """Times and costs are found anew, so those that `plan` states do not count against it."""
    plan = without_claims(plan, model)
    given, result = plan_choice(instance, plan), replay(instance, plan)
    if result.valid and limits.allow(given):
        return Salvage(plan, result, None)
    fault = "its fleet or shelters go against the pins" if result.valid else str(result.violations[0])
    head = first_stage_plan(instance, model, _nearest_allowed(given, limits))
    routes = {listed.id: listed.routes for listed in plan.scenarios}
    kept = [valid_part(instance, head, one, routes.get(one.id, ())) for one in instance.scenarios]
    plan = head.model_copy(update={"scenarios": tuple(kept)})
    replays = [replay_scenario(instance, plan, *pair) for pair in zip(instance.scenarios, kept, strict=True)]
    return Salvage(plan, join_replays(instance, plan, replays), fault)


def _nearest_allowed(choice: Choice, limits: Limits) -> Choice:
    fleet = tuple(map(max, limits.least.fleet, map(min, choice.fleet, limits.most.fleet)))
    shelters = list(limits.least.shelters)
    for site, wanted in enumerate(map(min, choice.shelters, limits.most.shelters)):
        if wanted and sum(shelters) < limits.max_shelters:
            shelters[site] = True
    return Choice(fleet, tuple(shelters))


def valid_part(instance: Instance, head: Plan, scenario: Scenario, routes: Sequence[Route]) -> ScenarioPlan:
    """Drop each vehicle's first faulty trip, until none is left."""
    routes = list(_fitted(instance, scenario, routes))
    while True:
        listed = ScenarioPlan(id=scenario.id, routes=tuple(routes))
        violations = replay_scenario(instance, head, scenario, listed).violations
        if not violations:
            return listed
        faults = {violation.vehicle: violation.stop for violation in reversed(violations)}
        shorter = (
            _without_trip(instance, route, faults[vehicle]) if vehicle in faults else route
            for vehicle, route in enumerate(routes, start=1)
        )
        routes = [route for route in shorter if len(route.stops) > 1]


def _fitted(instance: Instance, scenario: Scenario, routes: Sequence[Route]) -> Iterator[Route]:
    """The routes from today's bases, with no more people than now wait and fit in."""
    types = {t.id: t for t in instance.vehicle_types}
    areas = {area.id for area in instance.areas}
    fetched: Counter[tuple[str, str]] = Counter()
    for route in routes:
        if (vehicle_type := types.get(route.type)) is None:
            continue
        stops, aboard = [Stop(at=scenario.base_of(vehicle_type))], Counter(vehicle_type.aboard)
        for stop in route.stops[1:]:
            counts: dict[str, int] = {}
            for kind in instance.priorities:
                count = stop.by_kind.get(kind, 0)
                if stop.at in areas:
                    people = scenario.people.get(stop.at, NOBODY).by_kind.get(kind, 0)
                    count = min(
                        count, people - fetched[stop.at, kind], _free_places(vehicle_type, aboard, kind)
                    )
                    fetched[stop.at, kind] += count
                    aboard[kind] += count
                else:
                    count = min(count, aboard[kind])
                    aboard[kind] -= count
                counts[kind] = count
            stops.append(stop_at(stop.at, counts.items()))
        yield Route(type=vehicle_type.id, stops=tuple(stops))


def _free_places(vehicle_type: VehicleType, aboard: Counter[str], kind: str) -> int:
    seats = vehicle_type.capacity - sum(vehicle_type.seats.get(other, 1) * n for other, n in aboard.items())
    return min(seats // vehicle_type.seats.get(kind, 1), vehicle_type.most_aboard(kind) - aboard[kind])


def _without_trip(instance: Instance, route: Route, faulty: int | None) -> Route:
    """A trip ends where the vehicle is empty and not at an area. A fault at no move costs the whole route."""
    if not faulty:
        return Route(type=route.type, stops=())
    areas, ends = {area.id for area in instance.areas}, []
    aboard = sum(sum(t.aboard.values()) for t in instance.vehicle_types if t.id == route.type)
    for number, stop in enumerate(route.stops):
        aboard += sum(stop.by_kind.values()) * (1 if stop.at in areas else -1)
        if not aboard and stop.at not in areas:
            ends.append(number)
    before = max((end for end in ends if end < faulty), default=0)
    last = min((end for end in ends if end >= faulty), default=len(route.stops))
    return Route(type=route.type, stops=route.stops[: before + 1] + route.stops[last + 1 :])
