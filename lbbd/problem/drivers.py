"""The vehicles that move in a scenario, and the names on their drivers' sheets."""

from collections import Counter
from itertools import groupby

from lbbd.problem.replay import ScenarioReplay, Visit


def routes_driven(scenario: ScenarioReplay) -> list[list[Visit]]:
    """The stops of each vehicle that moves, base first."""
    routes = (list(visits) for _, visits in groupby(scenario.visits, key=lambda visit: visit.vehicle))
    return [route for route in routes if len(route) > 1]


def vehicle_names(scenario: ScenarioReplay) -> dict[int, str]:
    """By the replay's number. The vehicles that move are counted from 1 within their type."""
    counts: Counter[str] = Counter()
    names = {}
    for first, *_ in routes_driven(scenario):
        counts[first.type] += 1
        names[first.vehicle] = f"{first.type} {counts[first.type]}"
    return names
