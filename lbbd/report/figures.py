"""The numbers behind the page's figures, as plain data. Places are numbered as in the instance."""

import base64
import gzip
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from lbbd.analysis import outcomes
from lbbd.analysis.causes import CAUSE_NAMES
from lbbd.analysis.comparison import contrasting_scenarios, describe_category, vehicle_use
from lbbd.analysis.forecast import not_by
from lbbd.analysis.shelters import shelter_options
from lbbd.display.names import labels
from lbbd.display.units import Clock, minute_up
from lbbd.problem.calls import closest_call
from lbbd.problem.counts import PRIORITIES
from lbbd.problem.deadlines import deadlines, forecast_of
from lbbd.problem.instance import Instance
from lbbd.problem.replay import ScenarioReplay
from lbbd.report import words
from lbbd.report.details import Detail
from lbbd.report.itineraries import Call
from lbbd.report.layout import has_coordinates, positions
from lbbd.report.sheets import DRIVER_COLUMNS, further_counts, table_text, tenths
from lbbd.report.sources import Run
from lbbd.report.street_map import StreetMap, has_map

Data = dict[str, Any]


def scenario_data(shown: Run, policies: Mapping[str, Run], details: Sequence[Detail]) -> Data:
    instance, results, clock = shown.instance, shown.replay.scenarios, Clock(shown.instance.start)
    streets = StreetMap(instance) if has_map(instance) else None
    scenarios = [
        _scenario(shown, detail, streets)
        | {
            "curves": [
                _curve(instance, plan.replay.scenarios[number]) for plan in (shown, *policies.values())
            ]
        }
        for number, detail in enumerate(details)
    ]
    return {
        "name": instance.name,
        "currency": instance.currency,
        "control": instance.control,
        "kinds": [kind.model_dump() | {"name": kind.name or kind.id} for kind in instance.kinds],
        "clock": {
            "offset": clock.offset,
            "date": clock.date and clock.date.isoformat(),
            "beginning": clock.beginning(),
        },
        "places": _places(shown),
        "map": streets and streets.data(instance.scenarios),
        "geographic": has_coordinates(instance),
        "methods": ["This plan", *(words.METHODS.get(policy, policy) for policy in policies)],
        "scenarios": scenarios,
        "first": max(
            range(len(results)), key=lambda n: (sum(results[n].left.values()), results[n].probability)
        ),
    }


def comparison_data(run: Run, shown: Run) -> Data:
    return {
        "compared": contrasting_scenarios(shown.instance),
        "shelters": [asdict(option) for option in shelter_options(run.instance, run.plan.shelters)],
        "use": [asdict(use) for use in vehicle_use(shown.instance, shown.plan, shown.replay)],
    }


def _places(run: Run) -> list[Data]:
    instance = run.instance
    names = labels(instance)
    kinds = ["area"] * len(instance.areas) + ["hospital"] * len(instance.hospitals)
    kinds += ["shelter" if shelter.id in run.plan.shelters else "closed" for shelter in instance.shelters]
    return [
        {"id": place.id, "label": names[place.id], "kind": kind, "x": x, "y": y}
        | place.model_dump(include={"address", "contact", "notes"}, exclude_none=True)
        for place, kind, (x, y) in zip(
            instance.places, kinds, positions(instance).round(4).tolist(), strict=True
        )
    ]


def _scenario(run: Run, detail: Detail, streets: StreetMap | None) -> Data:
    instance, scenario, result = run.instance, detail.scenario, detail.result
    call, forecast = closest_call(instance, [result]), forecast_of(instance, scenario)
    forecast_end = not_by(instance, [scenario])
    sheet = table_text(instance, DRIVER_COLUMNS, [detail.driver_lines])
    index = {place.id: number for number, place in enumerate(instance.places)}
    outcome = outcomes.scenario_outcome(instance, result)
    used = outcomes.beds_used(instance, result)
    closed = {shelter.id for shelter in instance.shelters}.difference(run.plan.shelters)
    return {
        "id": scenario.id,
        "chance": words.percent(scenario.probability),
        "left": outcome.left,
        "lastOut": words.time_taken(Clock(instance.start), outcome.last_out),
        "spare": words.to_spare(call, forecast_end),
        "notBy": forecast_end,
        "ends": forecast.ends,
        "staying": {index[area]: people for area, people in forecast.staying.items() if area in index},
        "causes": [asdict(row) | {"cause": CAUSE_NAMES[row.cause]} for row in detail.causes],
        "csv": base64.b64encode(gzip.compress(sheet.encode(), 6, mtime=0)).decode(),
        "category": asdict(describe_category(instance, scenario, result)),
        "deadlines": {index[area]: minute for area, minute in deadlines(instance, scenario).items()},
        "ready": {index[area]: minute for area, minute in scenario.ready.items()},
        "people": {index[area]: count.total for area, count in scenario.people.items()},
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
        "used": len(detail.days),
        "vehicles": _vehicles(instance, detail, index, streets),
    }


def _vehicles(
    instance: Instance, detail: Detail, index: Mapping[str, int], streets: StreetMap | None
) -> list[Data]:
    """Type by type."""
    order = {vehicle.id: number for number, vehicle in enumerate(instance.vehicle_types)}
    pairs = zip(outcomes.workloads(instance, detail.result), detail.days, strict=True)
    return [
        {
            "name": load.name,
            "km": round(load.km, 1),
            "people": load.people,
            "stops": [_stop(instance, call, index, streets) for call in day],
        }
        for load, day in sorted(pairs, key=lambda pair: order[pair[0].type])
    ]


def _stop(
    instance: Instance, call: Call, index: Mapping[str, int], streets: StreetMap | None
) -> tuple[object, ...]:
    """In the order of STOP_FIELDS in scenario.js."""
    visit = call.visit
    return (
        index[visit.at], tenths(visit.arrive), tenths(visit.leave), tenths(call.leave_by),
        visit.high, visit.low, visit.aboard, int(visit.slowed), int(visit.waited > 0), visit.detour,
        [index[place] for place in call.partners], streets and call.drive and streets.way_number(call.drive),
        call.refuge and (index[call.refuge.place], minute_up(call.refuge.minutes)),
        further_counts(instance, visit),
    )  # fmt: skip


def _curve(instance: Instance, result: ScenarioReplay) -> Data:
    curve = outcomes.evacuation_curve(instance, result)
    return {"x": [0, *(round(minute, 1) for minute, _ in curve)], "y": [0, *(people for _, people in curve)]}
