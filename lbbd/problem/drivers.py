"""The vehicles that move in a scenario, and the names on their drivers' sheets."""

from collections import Counter
from collections.abc import Collection
from itertools import groupby

from lbbd.problem.replay import ScenarioReplay, Visit


def routes_driven(scenario: ScenarioReplay) -> list[list[Visit]]:
    """The stops of each vehicle that moves, base first."""
    routes = (list(visits) for _, visits in groupby(scenario.visits, key=lambda visit: visit.vehicle))
    return [route for route in routes if len(route) > 1]


def vehicle_names(scenario: ScenarioReplay) -> dict[int, str]:
    """By the replay's number. One under way keeps its name, and others are counted within their type."""
    namer = Namer(scenario.named)
    return {first.vehicle: namer(first.type) for first, *_ in routes_driven(scenario)}


class Namer:
    """Gives the next vehicle of a type its name. Each of the `named` types is one vehicle, so called."""

    def __init__(self, named: Collection[str]) -> None:
        self._named, self._counts = named, Counter[str]()

    def __call__(self, vehicle_type: str) -> str:
        while vehicle_type not in self._named:
            self._counts[vehicle_type] += 1
            if (name := f"{vehicle_type} {self._counts[vehicle_type]}") not in self._named:
                return name
        return vehicle_type
