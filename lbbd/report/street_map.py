"""The map's streets, fires and routes as driven, small enough for a page that goes by email."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbbd.analysis.streets import Drive, Point, fire_outlines, street_lines
from lbbd.problem.instance import Instance, Scenario
from lbbd.report.layout import has_coordinates, origin_of, project

# A point takes about eight bytes of the page. Beyond these numbers, lines lose detail.
_STREET_POINTS, _ROUTE_POINTS, _FIRE_POINTS = 40_000, 120_000, 80_000
# Positions are whole numbers of these, and a point's time is a whole share of its move.
_STEPS_A_KM, _SHARES_A_MOVE = 500, 1000
_FEWEST_POINTS = 8


def has_map(instance: Instance) -> bool:
    mapped = instance.streets is not None or any(scenario.fire for scenario in instance.scenarios)
    return mapped and has_coordinates(instance)


class StreetMap:
    """Gathers the ways that are driven. Vehicles and scenarios share them, so each is kept once."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._origin = instance, origin_of(instance)
        self._numbers: dict[tuple[Point, ...], int] = {}
        self._ways: list[Drive] = []

    def way_number(self, drive: Drive) -> int:
        number = self._numbers.setdefault(tuple(drive.points), len(self._ways))
        if number == len(self._ways):
            self._ways.append(drive)
        return number

    def data(self, scenarios: Sequence[Scenario]) -> dict[str, Any]:
        stride = _stride(sum(len(way.points) for way in self._ways), _ROUTE_POINTS)
        return {
            "stepsAKm": _STEPS_A_KM,
            "sharesAMove": _SHARES_A_MOVE,
            "streets": [
                (street.name, street.rank, self._line(street.points))
                for street in street_lines(self._instance, _STREET_POINTS)
            ],
            "ways": [self._way(way, stride) for way in self._ways],
        } | self._fires(scenarios)

    def _way(self, drive: Drive, stride: int) -> dict[str, Any]:
        kept = _thinned(len(drive.points), stride)
        elapsed = np.array(drive.minutes)[kept] - drive.minutes[0]
        shares = np.rint(_SHARES_A_MOVE * elapsed / (elapsed[-1] or 1.0)).astype(int)
        line = self._line([drive.points[number] for number in kept])
        return {"roads": drive.roads, "line": line, "shares": np.diff(shares, prepend=0).tolist()}

    def _fires(self, scenarios: Sequence[Scenario]) -> dict[str, Any]:
        """Many scenarios may be draws of one fire."""
        fronts = [scenario.fire.fronts if scenario.fire else () for scenario in scenarios]
        fires = {key: fire_outlines(s) for key, s in dict(zip(fronts, scenarios, strict=True)).items()}
        points = sum(len(ring) for fire in fires.values() for outline in fire for ring in outline.rings)
        stride = _stride(points, _FIRE_POINTS)

        def ring(points: list[Point]) -> list[int]:
            return self._line([points[number] for number in _thinned(len(points), stride)])

        return {
            "fires": [[(one.minute, list(map(ring, one.rings))) for one in fire] for fire in fires.values()],
            "fireOf": list(map(list(fires).index, fronts)),
        }

    def _line(self, points: Sequence[Point]) -> list[int]:
        """East and north in turn, each as a step from the point before."""
        steps = np.rint(_STEPS_A_KM * project(self._origin, np.array(points))).astype(int)
        return np.diff(steps, axis=0, prepend=0).ravel().tolist()


def _stride(points: int, most: int) -> int:
    return max(1, math.ceil(points / most))


def _thinned(count: int, stride: int) -> list[int]:
    """Every `stride`th of `count` points, with the last."""
    return [*range(0, count - 1, max(1, min(stride, count // _FEWEST_POINTS))), count - 1]
