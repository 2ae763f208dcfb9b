"""What would be late if land burnt as soon as it was last seen unburnt: under fire.timing previous.

Vehicles keep the plan's times and roads, as their sheets tell them to.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbbd.analysis.streets import Drive, drives
from lbbd.display.terminal import counted
from lbbd.formats.maps.graph import Floats, Ints, lost_minutes
from lbbd.formats.maps.ways import rounded_down
from lbbd.problem.atlas import ClosedStreets, unpack
from lbbd.problem.fire import Fire
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.replay import TOLERANCE, ScenarioReplay, Visit
from lbbd.problem.replay.moves import SAME_KM


class Late(NamedTuple):
    """Over all scenarios. As in a replay, what does not keep the margin is late."""

    stops: int
    moves: int
    scenarios: int

    @property
    def sentence(self) -> str:
        where = f", in {counted(self.scenarios, 'scenario')}" * (self.scenarios > 1)
        cure = " To plan for that, set fire.timing to previous and solve again." * bool(self.scenarios)
        return (
            "The fire may have come sooner than it was seen. With fire.timing previous, "
            f"{counted(self.stops, 'stop')} and {counted(self.moves, 'move')} would be late{where}.{cure}"
        )


def late_if_sooner(instance: Instance, model: int, results: Sequence[ScenarioReplay]) -> Late | None:
    """None if no deadline or closure that the plan relies on would change."""
    pairs = list(zip(instance.scenarios, results, strict=True))
    stops = [list(_stops(instance, *pair)) for pair in pairs]
    moves = [list(_moves(instance, *pair)) if model == 2 else [] for pair in pairs]
    if not any(stops) and not any(moves):
        return None
    short = sum(any(one) or any(other) for one, other in zip(stops, moves, strict=True))
    return Late(sum(map(sum, stops)), sum(map(sum, moves)), short)


def _stops(instance: Instance, scenario: Scenario, result: ScenarioReplay) -> Iterator[bool]:
    """For each stop whose deadline would be sooner, whether it would be late."""
    reaches = scenario.forecast.previous_reaches if scenario.forecast else {}
    for visit in result.visits:
        if visit.deadline_slack is not None:
            sooner = scenario.deadline[visit.at] - reaches.get(visit.at, math.inf)
            if sooner > TOLERANCE:
                yield sooner > visit.deadline_slack + TOLERANCE


def _moves(instance: Instance, scenario: Scenario, result: ScenarioReplay) -> Iterator[bool]:
    """For each move whose way would close sooner, whether it would be late."""
    forecast, fire, streets = scenario.forecast, scenario.fire, instance.streets
    if not (forecast and forecast.previous_burns and fire and streets):
        return
    burns = lost_minutes(forecast.previous_burns) / 10
    km, points = unpack(streets.centimetres) / 100_000, unpack(streets.points)
    detours = {(road.origin, road.to): road.detours for road in scenario.roads}
    if len(burns) != len(km):
        return
    before: dict[Visit, Visit] = {visit: previous for previous, visit in pairwise(result.visits)}
    for drive in drives(instance, result):
        if not drive.pieces:
            continue
        visit, way = drive.visit, list(drive.pieces)
        minutes = instance.road_minutes.get(drive.origin, {}).get(visit.at, 0.0)
        minutes = detours[drive.origin, visit.at][visit.detour - 1].minutes if visit.detour else minutes
        closes_at = way_closes_at(drive, fire, minutes, burns[way], km[way], points[way])
        # A way that lasts as long as the area that it leads to has no closure: the deadline stands for both.
        if closes_at >= forecast.previous_reaches.get(visit.at, math.inf) - fire.least_load_minutes:
            continue
        needed = before[visit].arrive if instance.road_rule == "paper" else visit.arrive
        slack = closes_at - instance.margin - needed
        if visit.road_slack is None or slack < visit.road_slack - TOLERANCE:
            yield bool(slack < -TOLERANCE)


def way_closes_at(
    drive: Drive, fire: Fire | ClosedStreets, minutes: float, burns: Floats, km: Floats, points: Ints
) -> float:
    """By the rule with which the map's ways were closed. A link with the user's own length gets no grace."""
    quickest = max(60 * drive.visit.km / (fire.fastest_kmh or math.inf), minutes)
    quickest *= abs(km.sum() - drive.visit.km) <= SAME_KM
    elapsed = np.array(drive.minutes)[np.cumsum(points - 1)] - drive.minutes[0]
    share_left = np.minimum(*(1 - done / max(done[-1], 1e-6) for done in (np.cumsum(km), elapsed)))
    return float(rounded_down(burns + (fire.least_factor or 1.0) * quickest * share_left).min())
