"""What a replayed plan achieves: its cost by part, who is left, and when people are out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from lbbd.problem.counts import PRIORITIES, Priority
from lbbd.problem.drivers import routes_driven, vehicle_names
from lbbd.problem.instance import Instance
from lbbd.problem.replay import Replay, ScenarioReplay, Visit

# The running total of people, at each minute at which it rises.
Curve = list[tuple[float, int]]


COST_NAMES = {
    "opening": "opening shelters",
    "activation": "keeping vehicles ready",
    "travel": "travel",
    "waiting": "people's waiting",
    "delay": "charge that favours early trips",
    "penalty": "penalty for people left",
}


@dataclass(frozen=True)
class ScenarioOutcome:
    """`last_out` is when the last load leaves an area, `last_delivered` when it has alighted."""

    id: str
    probability: float
    cost: float
    evacuated: int
    left_high: int
    left_low: int
    last_out: float | None
    last_delivered: float | None

    @property
    def left(self) -> int:
        return self.left_high + self.left_low


@dataclass(frozen=True)
class Workload:
    """One vehicle's work in one scenario."""

    vehicle: int
    type: str
    name: str
    moves: int
    people: int
    km: float
    finished: float


def cost_parts(replay: Replay) -> dict[str, float]:
    """The terms of the objective, (1) or (58). The last four are expected values."""
    expected = {
        part: sum(scenario.probability * getattr(scenario, part) for scenario in replay.scenarios)
        for part in ("travel", "waiting", "delay", "penalty")
    }
    return {"opening": replay.opening, "activation": replay.activation, **expected}


def expected_left(replay: Replay) -> dict[Priority, float]:
    return {
        priority: sum(scenario.probability * _left(scenario, priority) for scenario in replay.scenarios)
        for priority in PRIORITIES
    }


def expected_penalties(instance: Instance, replay: Replay) -> dict[str, float]:
    """By kind."""
    left = dict.fromkeys(instance.priorities, 0.0)
    for scenario in replay.scenarios:
        for (_, kind), people in scenario.left_by_kind.items():
            left[kind] += scenario.probability * people
    return {kind: penalty * left[kind] for kind, penalty in instance.penalties.items()}


def chance_of_anyone_left(replay: Replay) -> float:
    return min(1.0, sum(scenario.probability for scenario in replay.scenarios if scenario.left))


def outcomes(instance: Instance, replay: Replay) -> list[ScenarioOutcome]:
    return [scenario_outcome(instance, scenario) for scenario in replay.scenarios]


def scenario_outcome(instance: Instance, scenario: ScenarioReplay) -> ScenarioOutcome:
    pickups, drop_offs = split_services(instance, scenario.visits)
    return ScenarioOutcome(
        id=scenario.id,
        probability=scenario.probability,
        cost=scenario.cost,
        evacuated=sum(visit.high + visit.low for visit in drop_offs),
        left_high=_left(scenario, "high"),
        left_low=_left(scenario, "low"),
        last_out=max((visit.leave for visit in pickups), default=None),
        last_delivered=max((visit.leave for visit in drop_offs), default=None),
    )


def split_services(instance: Instance, visits: Iterable[Visit]) -> tuple[list[Visit], list[Visit]]:
    """The stops at which people board, and those at which they alight."""
    areas = {area.id for area in instance.areas}
    served = [visit for visit in visits if visit.high or visit.low]
    return [v for v in served if v.at in areas], [v for v in served if v.at not in areas]


def evacuation_curve(instance: Instance, scenario: ScenarioReplay) -> Curve:
    """The people who have left the areas, over time: the paper's cumulative pickups."""
    leaving: Counter[float] = Counter()
    for visit in split_services(instance, scenario.visits)[0]:
        leaving[visit.leave] += visit.high + visit.low
    minutes = sorted(leaving)
    return list(zip(minutes, accumulate(leaving[minute] for minute in minutes), strict=True))


def minute_reaching(curve: Curve, people: int, percent: int) -> float | None:
    """When `percent` of `people` are out, or None if that never happens."""
    if people == 0:
        return 0.0
    return next((minute for minute, out in curve if 100 * out >= percent * people), None)


def workloads(instance: Instance, scenario: ScenarioReplay) -> list[Workload]:
    """One entry for each of `routes_driven`, in that order."""
    names = vehicle_names(scenario)
    result = []
    for route in routes_driven(scenario):
        last = route[-1]
        people = sum(visit.high + visit.low for visit in split_services(instance, route)[1])
        km = sum(visit.km for visit in route)
        result.append(
            Workload(last.vehicle, last.type, names[last.vehicle], last.stop, people, km, last.leave)
        )
    return result


def beds_used(instance: Instance, scenario: ScenarioReplay) -> Counter[tuple[str, str]]:
    """Drop-offs by place and priority, and those of each further kind once more under its own name."""
    used: Counter[tuple[str, str]] = Counter()
    priorities = instance.priorities
    for visit in split_services(instance, scenario.visits)[1]:
        for kind, people in visit.counts:
            used.update(dict.fromkeys([(visit.at, priorities[kind]), (visit.at, kind)], people))
    return used


def flows(instance: Instance, scenario: ScenarioReplay) -> Counter[tuple[str, str, Priority]]:
    """The people carried along each link, by priority."""
    areas = {area.id for area in instance.areas}
    carried: Counter[tuple[str, str, Priority]] = Counter()
    for route in routes_driven(scenario):
        high = sum(people for kind, people in route[0].brought if instance.priorities[kind] == "high")
        for origin, to in pairwise(route):
            high += origin.high if origin.at in areas else -origin.high
            if origin.aboard:
                carried[origin.at, to.at, "high"] += high
                carried[origin.at, to.at, "low"] += origin.aboard - high
    return +carried


def weighted_mean(values: Sequence[float], weights: Sequence[float]) -> float:
    """Equal weights stand in where all are zero."""
    total = sum(weights)
    if total == 0:
        return sum(values) / len(values) if values else 0.0
    return sum(value * weight for value, weight in zip(values, weights, strict=True)) / total


def _left(scenario: ScenarioReplay, priority: Priority) -> int:
    return sum(people for (_, own), people in scenario.left.items() if own == priority)
