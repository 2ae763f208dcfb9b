"""The numbers behind the page's figures, as plain data. Places are numbered as in the instance."""

import base64
import gzip
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from lbbd.analysis import outcomes
from lbbd.analysis.causes import CAUSE_NAMES, LeftBehind
from lbbd.analysis.comparison import contrasting_scenarios, describe_category, vehicle_use
from lbbd.analysis.shelters import shelter_options
from lbbd.problem.instance import PRIORITIES, Instance, Scenario
from lbbd.problem.replay import ScenarioReplay
from lbbd.report import words
from lbbd.report.layout import has_coordinates, positions
from lbbd.report.sheets import HEADER
from lbbd.report.sources import Run

Data = dict[str, Any]


def scenario_data(
    shown: Run, policies: Mapping[str, Run], causes: Sequence[list[LeftBehind]], sheets: Sequence[str]
) -> Data:
    """`causes` and `sheets` have an entry for each scenario of `shown`."""
    instance, results = shown.instance, shown.replay.scenarios
    scenarios = [
        _scenario(shown, scenario, results[number])
        | {
            "causes": [asdict(row) | {"cause": CAUSE_NAMES[row.cause]} for row in causes[number]],
            "curves": [
                _curve(instance, plan.replay.scenarios[number]) for plan in (shown, *policies.values())
            ],
            "csv": base64.b64encode(gzip.compress((HEADER + sheets[number]).encode(), 3, mtime=0)).decode(),
        }
        for number, scenario in enumerate(instance.scenarios)
    ]
    return {
        "places": _places(shown),
        "geographic": has_coordinates(instance),
        "methods": ["This plan", *(words.METHODS.get(policy, policy) for policy in policies)],
        "scenarios": scenarios,
        "first": max(
            range(len(results)), key=lambda n: (sum(results[n].left.values()), results[n].probability)
        ),
    }


def comparison_data(run: Run, shown: Run) -> Data:
    return {
        "compared": contrasting_scenarios(shown.instance.scenarios),
        "shelters": [asdict(option) for option in shelter_options(run.instance, run.plan.shelters)],
        "use": [asdict(use) for use in vehicle_use(shown.instance, shown.plan, shown.replay)],
    }


def _places(run: Run) -> list[Data]:
    instance = run.instance
    labels = words.labels(instance)
    kinds = ["area"] * len(instance.areas) + ["hospital"] * len(instance.hospitals)
    kinds += ["shelter" if shelter.id in run.plan.shelters else "closed" for shelter in instance.shelters]
    return [
        {"id": place.id, "label": labels[place.id], "kind": kind, "x": x, "y": y}
        for place, kind, (x, y) in zip(
            instance.places, kinds, positions(instance).round(4).tolist(), strict=True
        )
    ]


def _scenario(run: Run, scenario: Scenario, result: ScenarioReplay) -> Data:
    instance = run.instance
    index = {place.id: number for number, place in enumerate(instance.places)}
    outcome = outcomes.scenario_outcome(instance, result)
    used = outcomes.beds_used(instance, result)
    closed = {shelter.id for shelter in instance.shelters}.difference(run.plan.shelters)
    return {
        "id": scenario.id,
        "chance": words.percent(scenario.probability),
        "left": outcome.left,
        "lastOut": "\N{EN DASH}" if outcome.last_out is None else words.duration(outcome.last_out),
        "category": asdict(describe_category(instance, scenario, result)),
        "deadlines": {index[area]: minute for area, minute in scenario.deadline.items()},
        "people": {index[area]: count.high + count.low for area, count in scenario.people.items()},
        "beds": [
            (index[place], priority, used[place, priority], beds)
            for priority in PRIORITIES
            for place in index
            if place in scenario.beds and place not in closed
            if (beds := getattr(scenario.beds[place], priority))
        ],
        "flows": [
            (index[origin], index[to], priority, people)
            for (origin, to, priority), people in outcomes.flows(instance, result).items()
        ],
        "vehicles": _vehicles(instance, result, index),
    }


def _vehicles(instance: Instance, result: ScenarioReplay, index: Mapping[str, int]) -> list[Data]:
    """Type by type, each with its stops as (place, arrive, leave, high, low, aboard, slowed)."""
    order = {kind.id: number for number, kind in enumerate(instance.vehicle_types)}
    pairs = zip(outcomes.workloads(instance, result), outcomes.routes_driven(result), strict=True)
    return [
        {
            "name": load.name,
            "km": round(load.km, 1),
            "people": load.people,
            "stops": [
                (index[v.at], round(v.arrive, 1), round(v.leave, 1), v.high, v.low, v.aboard, int(v.slowed))
                for v in route
            ],
        }
        for load, route in sorted(pairs, key=lambda pair: order[pair[0].type])
    ]


def _curve(instance: Instance, result: ScenarioReplay) -> Data:
    curve = outcomes.evacuation_curve(instance, result)
    return {"x": [0, *(round(minute, 1) for minute, _ in curve)], "y": [0, *(people for _, people in curve)]}
