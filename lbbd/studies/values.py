"""`lbbd value`: the value of the stochastic solution (VSS) and of perfect information (EVPI)."""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lbbd.execution.inline import InlineExecutor
from lbbd.execution.tasks import Task
from lbbd.methods.run import run_search
from lbbd.problem.instance import Instance, Record, Scenario
from lbbd.problem.plan import Plan
from lbbd.problem.replay import replay
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.settings import Pins, Settings
from lbbd.studies.mean_scenario import mean_scenario
from lbbd.studies.workbench import OutOfTime, Workbench

VALUES = "value.json"
# Of the time that is left, for the first three solves in turn, and then for all the scenarios alone.
_SHARES, _FORESIGHT_SHARE = (0.3, 0.1, 0.25), 0.8


@dataclass(frozen=True)
class ValueOptions:
    """The command has no options of its own."""


class Interval(Record):
    """Proven: from the plans on one side and the bounds on the other."""

    low: float
    high: float

    def minus(self, other: "Interval") -> "Interval":
        """For a difference that cannot be negative."""
        return Interval(low=max(0.0, self.low - other.high), high=max(0.0, self.high - other.low))


class Values(Record):
    format: Literal["lbbd-value/1"] = "lbbd-value/1"
    instance: str
    model: int
    fleet: dict[str, int]
    shelters: tuple[str, ...]
    mean_fleet: dict[str, int]
    mean_shelters: tuple[str, ...]
    # How close to the best for the mean scenario that choice is proven to be.
    mean_gap: float | None
    # The least expected cost: of any choice; of the mean scenario's choice; of a choice for each scenario.
    stochastic: Interval
    mean_choice: Interval
    foresight: Interval
    vss: Interval
    evpi: Interval


def find_values(bench: Workbench, instance: Instance) -> Values:
    def solve(problem: Instance, share: float, label: str, pins: Pins) -> Plan:
        return bench.solve(
            problem, replace(bench.settings, time_limit=share * bench.seconds_left, pin=pins), label
        )

    bench.warm_up()
    best = solve(instance, _SHARES[0], "all scenarios", Pins())
    naive = solve(_alone(instance, mean_scenario(instance)), _SHARES[1], "the mean scenario", Pins())
    closed = tuple(shelter.id for shelter in instance.shelters if shelter.id not in naive.shelters)
    kept = solve(
        instance,
        _SHARES[2],
        "the mean scenario's choice",
        Pins(naive.shelters, closed, naive.fleet, naive.fleet),
    )
    least = best.lower_bound or 0.0
    best = min(best, kept, key=_cost)
    foresight = _foresight(bench, instance, best)
    stochastic = _between(max(least, foresight.low), _cost(best))
    mean_choice = _between(max(stochastic.low, kept.pinned_lower_bound or 0.0), _cost(kept))
    return Values(
        instance=instance.name,
        model=bench.settings.model,
        fleet=best.fleet,
        shelters=best.shelters,
        mean_fleet=naive.fleet,
        mean_shelters=naive.shelters,
        mean_gap=naive.gap,
        stochastic=stochastic,
        mean_choice=mean_choice,
        foresight=foresight,
        vss=mean_choice.minus(stochastic),
        evpi=stochastic.minus(foresight),
    )


def solve_alone(_: object, instance: Instance, settings: Settings) -> list[tuple[float, float]]:
    """A task: the bound and the plan's cost for its one scenario."""
    plan, _ = run_search(Driver(instance, settings, InlineExecutor(), Observer(), time.monotonic()))
    return [(plan.lower_bound or 0.0, _cost(plan))]


def _foresight(bench: Workbench, instance: Instance, plan: Plan) -> Interval:
    """A scenario whose task fails or comes too late lies between nothing and what `plan` costs in it."""
    replayed, count = replay(instance, plan), len(instance.scenarios)
    high = np.array(
        [replayed.opening + replayed.activation + scenario.cost for scenario in replayed.scenarios]
    )
    low, solved = np.zeros(count), 0

    def task(number: int) -> Task:
        turns = math.ceil((count - solved) / bench.executor.slots)
        seconds = _FORESIGHT_SHARE * bench.seconds_left / turns
        arguments = _alone(instance, instance.scenarios[number]), replace(bench.settings, time_limit=seconds)
        return Task(
            "foresight", solve_alone, arguments, scenario=number, timeout=2 * seconds + 10, may_overrun=True
        )

    try:
        for outcome in bench.run(map(task, range(count)), "each scenario alone", 0, count):
            solved += 1
            if outcome.status == "done":
                number, (bound, cost) = outcome.task.scenario, outcome.value[0]
                low[number], high[number] = bound, min(cost, high[number])
    except OutOfTime:
        pass
    if unbounded := int(((low == 0) & (high > 0)).sum()):
        bench.display.warning(f"{unbounded:,} of {count:,} scenarios got no bound alone; raise time_limit")
    probability = [scenario.probability for scenario in instance.scenarios]
    return _between(float(np.dot(probability, low)), float(np.dot(probability, high)))


def _alone(instance: Instance, scenario: Scenario) -> Instance:
    return instance.model_copy(update={"scenarios": (scenario.model_copy(update={"probability": 1.0}),)})


def _cost(plan: Plan) -> float:
    assert plan.objective is not None
    return plan.objective


def _between(bound: float, cost: float) -> Interval:
    return Interval(low=min(bound, cost), high=cost)
