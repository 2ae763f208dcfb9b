"""The replay's rules for one move: which way it takes, and how long."""

import math
from typing import NamedTuple

from lbbd.problem.instance import Instance, Road, Scenario, VehicleType
from lbbd.problem.replay.results import TOLERANCE, Visit

# Twice the rounding of a way's length.
SAME_KM = 0.001


class Move(NamedTuple):
    km: float = 0.0
    minutes: float = 0.0
    slowed: bool = False
    detour: int = 0  # counted from 1 among the road's detours; 0 is the road itself
    needed: float = 0.0  # the minute at which the way must still be open
    closes_at: float | None = None  # less the margin

    @property
    def slack(self) -> float | None:
        return None if self.closes_at is None else self.closes_at - self.needed

    @property
    def is_open(self) -> bool:
        return self.closes_at is None or self.needed <= self.closes_at + TOLERANCE


class _Way(NamedTuple):
    km: float | None
    minutes: float
    closes_at: float | None


class Roads:
    """The links of one scenario, under one model."""

    def __init__(self, instance: Instance, scenario: Scenario, model: int) -> None:
        self._instance, self._scenario, self._disturbed = instance, scenario, model == 2
        self._roads = {(road.origin, road.to): road for road in scenario.roads}

    def move(self, vehicle_type: VehicleType, previous: Visit, to: str) -> Move | None:
        """The quickest way that is open; if none is, the one that misses by least. None without a link."""
        if previous.at == to:
            return None
        if vehicle_type.flies:
            km = (self._instance.air_km or {}).get(previous.at, {}).get(to)
            return (
                None if km is None else Move(km, 60 * km / vehicle_type.speed_kmh * self._scenario.air_factor)
            )
        road = self._roads.get((previous.at, to)) or Road(origin=previous.at, to=to)
        moves = [
            self._drive(vehicle_type, previous, road, way.km, way, number)
            for number, way in enumerate(self._ways(road))
            if way.km is not None
        ]
        if open_moves := [move for move in moves if move.is_open]:
            return min(open_moves, key=lambda move: move.minutes)
        return max(moves, key=lambda move: move.slack or 0.0, default=None)

    def again(self, vehicle_type: VehicleType, previous: Visit, visit: Visit) -> Move:
        """The way that led to `visit` in another scenario. With no detour as long here, it is the road's."""
        road = self._roads.get((previous.at, visit.at)) or Road(origin=previous.at, to=visit.at)
        if vehicle_type.flies:
            return self.move(vehicle_type, previous, visit.at) or Move(closes_at=-math.inf)
        usual, *detours = self._ways(road)
        alike = [way for way in detours if visit.detour and abs((way.km or 0.0) - visit.km) <= SAME_KM]
        same = [way for way in detours[visit.detour - 1 : visit.detour] if way in alike]
        way = max(
            same or alike, key=lambda way: math.inf if way.closes_at is None else way.closes_at, default=None
        )
        if way is None and usual.km is None:
            return Move(visit.km, visit.minutes, closes_at=-math.inf)
        way = way or (usual._replace(km=visit.km) if visit.detour else usual)
        return self._drive(vehicle_type, previous, road, way.km or 0.0, way, visit.detour)

    def _ways(self, road: Road) -> list[_Way]:
        km, minutes = road.km, road.minutes
        if km is None:
            km = self._instance.road_km.get(road.origin, {}).get(road.to)
        if minutes is None:
            minutes = self._instance.road_minutes.get(road.origin, {}).get(road.to, 0.0)
        if not self._disturbed:
            return [_Way(km, minutes, None)]
        return [
            _Way(km, minutes, road.closes_at),
            *(_Way(d.km, d.minutes, d.closes_at) for d in road.detours),
        ]

    def _drive(
        self, vehicle_type: VehicleType, previous: Visit, road: Road, km: float, way: _Way, number: int
    ) -> Move:
        minutes = max(60 * km / vehicle_type.speed_kmh, way.minutes) * self._scenario.travel_factor
        on_arrival = self._instance.road_rule == "paper"  # (53), (56)
        judged = previous.arrive if on_arrival else previous.leave
        slowed = self._disturbed and road.slows_at is not None and judged > road.slows_at + TOLERANCE
        if slowed:
            minutes *= 1 + self._scenario.slowdown
        closes_at = None if way.closes_at is None else way.closes_at - self._instance.margin
        return Move(km, minutes, slowed, number, judged if on_arrival else judged + minutes, closes_at)
