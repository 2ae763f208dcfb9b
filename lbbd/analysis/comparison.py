"""Comparing scenarios, as in the paper's Table 7, and plans, as in its Figures 4 and 5."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from lbbd.analysis.outcomes import (
    beds_used,
    evacuation_curve,
    minute_reaching,
    scenario_outcome,
    weighted_mean,
    workloads,
)
from lbbd.problem.deadlines import deadlines
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay, ScenarioReplay

PERCENTS = (50, 70, 100)


@dataclass(frozen=True)
class Category:
    """A column of Table 7. `minutes_to` gives, for each of PERCENTS, when that share of people is out."""

    people: int
    high: int
    mean_deadline: float | None
    drop_offs: dict[str, int]
    minutes_to: dict[int, float | None]


@dataclass(frozen=True)
class VehicleUse:
    """One vehicle's kilometres over the scenarios. Where it stays at its base, that counts as 0."""

    name: str
    mean_km: float
    least_km: float
    most_km: float


@dataclass(frozen=True)
class Performance:
    """A plan's means over the replayed scenarios, weighted by their probabilities."""

    cost: float
    left: float
    last_out: float | None  # over the scenarios in which anyone is moved
    km_a_vehicle: dict[str, float]  # by type


def describe_category(instance: Instance, scenario: Scenario, result: ScenarioReplay) -> Category:
    people = scenario.head_count
    curve = evacuation_curve(instance, result)
    drop_offs: Counter[str] = Counter()
    for (place, _), count in beds_used(instance, result).items():
        drop_offs[place] += count
    return Category(
        people=people,
        high=instance.waiting(scenario, "high"),
        mean_deadline=_mean(deadlines(instance, scenario)),
        drop_offs=dict(drop_offs),
        minutes_to={percent: minute_reaching(curve, people, percent) for percent in PERCENTS},
    )


def contrasting_scenarios(instance: Instance) -> list[int]:
    """Up to five to compare: the likeliest, most and fewest people, most high priority, least time."""
    ranks = (
        lambda scenario: -scenario.probability,
        lambda scenario: -scenario.head_count,
        lambda scenario: scenario.head_count,
        lambda scenario: -instance.waiting(scenario, "high"),
        lambda scenario: float("inf") if (mean := _mean(scenario.deadline)) is None else mean,
    )
    chosen: list[int] = []
    scenarios = instance.scenarios
    for rank in ranks[: len(scenarios)]:
        chosen.append(min((rank(s), number) for number, s in enumerate(scenarios) if number not in chosen)[1])
    return chosen


def vehicle_use(instance: Instance, plan: Plan, replay: Replay) -> list[VehicleUse]:
    """Every vehicle of the fleet, type by type."""
    weights = [scenario.probability for scenario in replay.scenarios]
    km: defaultdict[str, list[float]] = defaultdict(lambda: [0.0] * len(weights))
    for number, scenario in enumerate(replay.scenarios):
        for load in workloads(instance, scenario):
            km[load.name][number] = load.km
    names = [f"{vehicle} {number + 1}" for vehicle, held in plan.fleet.items() for number in range(held)]
    return [
        VehicleUse(name, weighted_mean(km[name], weights), min(km[name]), max(km[name])) for name in names
    ]


def performance(instance: Instance, plan: Plan, replay: Replay) -> Performance:
    results = [scenario_outcome(instance, scenario) for scenario in replay.scenarios]
    weights = [result.probability for result in results]
    timed = [(result.last_out, result.probability) for result in results if result.last_out is not None]
    km = {vehicle: [0.0] * len(results) for vehicle, held in plan.fleet.items() if held}
    for number, scenario in enumerate(replay.scenarios):
        for visit in scenario.visits:
            if visit.km:
                km[visit.type][number] += visit.km
    return Performance(
        cost=replay.opening + replay.activation + weighted_mean([r.cost for r in results], weights),
        left=weighted_mean([result.left for result in results], weights),
        last_out=weighted_mean([minute for minute, _ in timed], [p for _, p in timed]) if timed else None,
        km_a_vehicle={vehicle: weighted_mean(km[vehicle], weights) / plan.fleet[vehicle] for vehicle in km},
    )


def _mean(minutes: dict[str, float]) -> float | None:
    return sum(minutes.values()) / len(minutes) if minutes else None
