"""Whether `max_stops`, rather than the fire, decides how many vehicles a plan needs."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from lbbd.problem.drivers import routes_driven
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay, Visit


def stop_limit_warning(instance: Instance, plan: Plan, replay: Replay) -> str | None:
    """A warning if the plan's trips would fit the time with fewer vehicles than their stops need."""
    if not instance.max_stops:
        return None
    by_stops: Counter[str] = Counter()
    by_time: Counter[str] = Counter()
    for result in replay.scenarios:
        moves: Counter[str] = Counter()
        trips: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        for route in routes_driven(result):
            name = route[0].type
            moves[name] += len(route) - 1
            trips[name] += _trips(route)
        for name, count in moves.items():
            by_stops[name] = max(by_stops[name], math.ceil(count / instance.max_stops))
            by_time[name] = max(by_time[name], _vehicles_for(trips[name]))
    spare = [
        f"{name}: about {by_time[name]} in place of {plan.fleet[name]}"
        for name in plan.fleet
        if by_stops[name] > by_time[name]
    ]
    if not spare:
        return None
    return (
        f"The stop limit (max_stops = {instance.max_stops}), not the fire, sizes the fleet. The deadlines "
        f"leave time for fewer vehicles ({'; '.join(spare)}). If drivers can make more stops, raise "
        "max_stops and solve again."
    )


def _trips(route: Sequence[Visit]) -> Iterator[tuple[float, float]]:
    """For each trip, from empty to empty: the working minutes within which it is due, and its length."""
    began, due, previous = route[0].leave, math.inf, route[0]
    for visit in route[1:]:
        if visit.deadline_slack is not None:
            due = min(due, visit.leave + visit.deadline_slack)
        if visit.road_slack is not None:
            due = min(due, visit.arrive + visit.road_slack)
        if previous.aboard and not visit.aboard:
            yield due - route[0].leave, visit.leave - began
            began, due = visit.leave, math.inf
        previous = visit


def _vehicles_for(trips: Sequence[tuple[float, float]]) -> int:
    """An estimate: enough vehicles to share out, by each due time, the work that is due by then."""
    work, vehicles = 0.0, 1
    for count, (due, minutes) in enumerate(sorted(trips), start=1):
        work += minutes
        vehicles = max(vehicles, min(count, math.ceil(work / due)) if due > 0 else 1)
    return vehicles
