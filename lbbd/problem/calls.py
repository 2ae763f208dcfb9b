"""A plan's closest call: the least time between a stop and its deadline, or a move and its closure."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from lbbd.problem.deadlines import deadlines
from lbbd.problem.drivers import vehicle_names
from lbbd.problem.instance import Instance
from lbbd.problem.replay import ScenarioReplay, Visit


@dataclass(frozen=True)
class ClosestCall:
    """`minutes` are left before the deadline or the closure itself, so they include the margin."""

    minutes: float
    scenario: str
    vehicle: str
    visit: Visit
    road_from: str | None  # None if the limit is the deadline of the place visited


def closest_call(instance: Instance, results: Sequence[ScenarioReplay]) -> ClosestCall | None:
    """None if no route meets a deadline or a road that closes."""
    scenarios = {scenario.id: scenario for scenario in instance.scenarios}
    calls = (
        (*call, result)
        for result in results
        for call in slacks(result.visits, deadlines(instance, scenarios[result.id]))
    )
    least = min(calls, key=lambda call: call[0], default=None)
    if least is None:
        return None
    slack, visit, road_from, result = least
    vehicle = vehicle_names(result).get(visit.vehicle, visit.type)
    return ClosestCall(slack + instance.margin, result.id, vehicle, visit, road_from)


def slacks(visits: Sequence[Visit], due: Mapping[str, float]) -> Iterator[tuple[float, Visit, str | None]]:
    for number, visit in enumerate(visits):
        if visit.deadline_slack is not None and visit.at in due:
            yield visit.deadline_slack, visit, None
        if visit.road_slack is not None:
            yield visit.road_slack, visit, visits[number - 1].at
