"""Tables hold no fire. Two columns of `scenarios` keep when its forecast ends, and who stays."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lbbd.formats.maps.hook import has_fire
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.sources import Sources
from lbbd.formats.tables.table import Table
from lbbd.problem.counts import Headcount
from lbbd.problem.deadlines import forecast_of
from lbbd.problem.fire import stand_in, take_out
from lbbd.problem.instance import Instance

Record = dict[str, Any]


def as_typed(instance: Instance) -> tuple[Instance, list[Record]]:
    """With those who stay back in their areas, and without stand-ins; and each scenario's two cells."""
    scenarios, cells = [], []
    forecasts = [forecast_of(instance, scenario) for scenario in instance.scenarios]
    restored = instance.max_stops is None and any(forecast.ends is not None for forecast in forecasts)
    for scenario, forecast in zip(instance.scenarios, forecasts, strict=True):
        spared = forecast.stand_ins if restored else {}
        deadline = {area: minute for area, minute in scenario.deadline.items() if spared.get(area) != minute}
        staying = {
            a: Headcount(*n) for a, n in forecast.staying.items() if scenario.people.get(a) == Headcount()
        }
        scenarios.append(
            scenario.model_copy(update={"deadline": deadline, "people": scenario.people | staying})
        )
        # No id holds a line break, so that parts any names.
        separator = "\n" if any(";" in area for area in staying) else "; "
        ends = forecast.ends and max(0.0, forecast.ends)
        cells.append({"forecast_ends": ends, "staying": separator.join(staying) or None})
    return instance.model_copy(update={"scenarios": tuple(scenarios)}), cells


def with_forecasts(
    fires: Sequence[Record], scenarios: Table, places: Names, sources: Sources
) -> list[Record]:
    """Each row's entry of `fires`, with what its two cells say."""
    merged = []
    for row, fire in zip(scenarios, fires, strict=True):
        ends, staying = cells = row["forecast_ends"], row["staying"]
        if not (given := [cell for cell in cells if cell.known and not cell.says()]):
            merged.append(fire)
            continue
        if has_fire(sources.options.maps, fires):
            given[0].fail("is worked out from the fire's file; clear it")
        text = str(staying.value) if any(cell is staying for cell in given) else ""
        names = [text] if text in places else re.split("\n" if "\n" in text else ";", text)
        forecast = {
            "ends": ends.number("moment") if given[0] is ends else None,
            "staying": [places.find(replace(staying, value=name.strip())) for name in names if name.strip()],
        }
        merged.append(fire | {"forecast": forecast})
    return merged


def apply_forecasts(document: Record) -> None:
    """Do what reading the fire did: take out those who stay, and end the vehicles' day."""
    typed = [scenario.get("forecast") or {} for scenario in document["scenarios"]]
    endless = document["max_stops"] is None and any(one.get("ends") is not None for one in typed)
    for scenario, forecast in zip(document["scenarios"], typed, strict=True):
        if forecast or endless:
            spared = [
                area["id"] for area in document["areas"] if endless and area["id"] not in scenario["deadline"]
            ]
            stand_ins = dict.fromkeys(spared, stand_in(forecast.get("ends") or 0))
            scenario["deadline"] |= stand_ins
            staying = take_out(scenario, forecast.get("staying", ()), document["kinds"])
            scenario["forecast"] = forecast | {"stand_ins": stand_ins, "staying": staying}
