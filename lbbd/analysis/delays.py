"""How much delay a plan's routes can bear. The replay is the judge of what is still in time."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from lbbd.analysis.estimates import Slowing
from lbbd.problem.deadlines import deadlines
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.plan import Plan, ScenarioPlan
from lbbd.problem.replay import TOLERANCE, Visit, replay, replay_scenario
from lbbd.problem.replay.moves import Roads

# The replay's names for the rules that a delay can break.
FIRE_RULES = ("deadline", "closure")
# Nobody needs to know by how much a plan survives driving that takes five times as long.
MOST_SLOWER = 4.0
# Finer than the whole percents that are shown.
_SHARE_RESOLVED = 0.0005


class LatestTimes:
    """When a vehicle must leave each stop to finish its route in time, by the same roads, margin kept."""

    def __init__(self, instance: Instance, scenario: Scenario, model: int) -> None:
        self._types = {vehicle.id: vehicle for vehicle in instance.vehicle_types}
        self._roads = Roads(instance, scenario, model)
        self._slows_at = {(road.origin, road.to): road.slows_at for road in scenario.roads}
        self._slowdown, self._due = scenario.slowdown, deadlines(instance, scenario)
        # Where roads are judged by the arrival before them, a wait cannot make up for a delay.
        self._waits_absorb = instance.road_rule == "safe"

    def along(self, route: Sequence[Visit]) -> list[float | None]:
        """A minute for each stop; None where nothing that follows has a limit."""
        delays = [math.inf]
        for to, origin in pairwise(reversed(route)):
            onward = self._before_move(origin, to, delays[-1] + self._waits_absorb * to.waited)
            delays.append(min(onward, _or_endless(origin.deadline_slack if origin.at in self._due else None)))
        return [
            None if math.isinf(delay) else visit.leave + max(0.0, delay)
            for visit, delay in zip(route, reversed(delays), strict=True)
        ]

    def _before_move(self, origin: Visit, to: Visit, allowed: float) -> float:
        """The delay in leaving `origin` that makes the arrival no more than `allowed` late."""

        def in_time(delay: float) -> bool:
            delayed = replace(origin, arrive=origin.arrive + delay, leave=origin.leave + delay)
            move = self._roads.move(self._types[to.type], delayed, to.at)
            if move is None or not move.is_open or move.detour != to.detour:
                return False
            return delay + move.minutes - to.minutes <= allowed + TOLERANCE

        open_for, slows_at = _or_endless(to.road_slack), self._slows_at.get((origin.at, to.at))
        most = min(allowed, open_for)
        if math.isinf(most) or to.slowed or slows_at is None or origin.leave + most <= slows_at:
            return most
        # The delay may run into a slowdown. The limit is then one of these, and the replay says which.
        extra = to.minutes * self._slowdown
        limits = {
            most,
            most - extra,
            min(allowed - extra, open_for),
            slows_at - origin.arrive,
            slows_at - origin.leave,
        }
        return next(
            (delay for delay in sorted(limits, reverse=True) if delay <= most and in_time(delay)), 0.0
        )


def slowing_of(instance: Instance, plan: Plan) -> Slowing | None:
    """None unless the plan is valid for the instance."""
    listed = {routes.id: routes for routes in plan.scenarios}
    if listed.keys() != {scenario.id for scenario in instance.scenarios} or not replay(instance, plan).valid:
        return None
    pairs = [(scenario, listed[scenario.id]) for scenario in instance.scenarios]
    share, scenario = bearable_slowing(instance.model_copy(update={"margin": 0.0}), plan, pairs)
    with_margin = bearable_slowing(instance, plan, pairs)[0] if instance.margin else None
    return None if share is None else Slowing(share=share, with_margin=with_margin, scenario=scenario)


def bearable_slowing(
    instance: Instance, plan: Plan, pairs: Iterable[tuple[Scenario, ScenarioPlan]]
) -> tuple[float | None, str | None]:
    """The share by which every drive may take longer, up to MOST_SLOWER, and the scenario that limits it.

    The share is None if the routes are too late as it is.
    """
    least, limiting = MOST_SLOWER, None
    for scenario, routes in pairs:
        in_time = _judge(instance, plan, scenario, routes)
        if not in_time(least):
            if not in_time(0.0):
                return None, scenario.id
            least, limiting = _largest(in_time, least), scenario.id
    return least, limiting


def _judge(
    instance: Instance, plan: Plan, scenario: Scenario, routes: ScenarioPlan
) -> Callable[[float], bool]:
    known = scenario.model_copy(update={"deadline": deadlines(instance, scenario)})

    def in_time(share: float) -> bool:
        slower = known.model_copy(update={"travel_factor": scenario.travel_factor * (1 + share)})
        broken = replay_scenario(instance, plan, slower, routes).violations
        return not any(violation.rule in FIRE_RULES for violation in broken)

    return in_time


def _largest(holds: Callable[[float], bool], fails_at: float) -> float:
    """By bisection from 0, since earlier is never worse. The result errs on the safe side."""
    low, high = 0.0, fails_at
    while high - low > _SHARE_RESOLVED:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _or_endless(slack: float | None) -> float:
    return math.inf if slack is None else slack
