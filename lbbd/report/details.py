"""What the page and the handouts need of each scenario that is shown, worked out once."""

from collections.abc import Mapping
from dataclasses import dataclass

from lbbd.analysis.causes import LeftBehind, why_left_among
from lbbd.problem.instance import Scenario
from lbbd.problem.replay import ScenarioReplay
from lbbd.report.itineraries import Itinerary, itineraries
from lbbd.report.sheets import Sheets
from lbbd.report.sources import Run
from lbbd.report.street_map import has_map


@dataclass(frozen=True)
class Detail:
    scenario: Scenario
    result: ScenarioReplay
    causes: list[LeftBehind]
    days: list[Itinerary]
    driver_lines: str
    site_lines: str


def details_of(run: Run, at_stake: Mapping[str, float] | None) -> list[Detail]:
    pairs = list(zip(run.instance.scenarios, run.replay.scenarios, strict=True))
    causes, sheets = why_left_among(run.instance, run.plan, pairs, at_stake), Sheets(run.instance)
    on_map = has_map(run.instance)

    def detail(scenario: Scenario, result: ScenarioReplay) -> Detail:
        days = itineraries(run.instance, run.plan, scenario, result, on_map)
        own = [row for row in causes if row.scenario == scenario.id]
        lines = sheets.drivers(scenario, days), sheets.sites(scenario, result, days)
        return Detail(scenario, result, own, days, *lines)

    return [detail(*pair) for pair in pairs]
