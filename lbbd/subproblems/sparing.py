"""Time to spare in one scenario: its closest call is made as distant as it can be, and then the next.

The router is asked for the same people under deadlines and closures that come earlier by a rising level.
When the closest call will rise no further, its limit keeps what it has, and the level goes on for the rest.
"""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import (
    CLOSES_AT,
    IS_LAST,
    PLACE,
    TYPE,
    WAY_MINUTES,
    Flags,
    Network,
    Problem,
    Routes,
    served_counts,
    split_routes,
)
from lbbd.problem.choice import Choice
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.driving import drive
from lbbd.subproblems.routing import improve_routes
from lbbd.subproblems.rules import TOLERANCE
from lbbd.subproblems.stop_mip.trace import routes_cost

# An area's deadline, as (area, area), or a link's closure.
Limit = tuple[int, int]

# The level rises by a step, in minutes, which doubles after a success and shrinks after a failure.
_FIRST_STEP, _SHRINK, _FINEST_STEP = 16.0, 4, 0.2
# The work is cut so that there is time for this many tries, each of between so many iterations.
_TRIES, _ITERATIONS = 40, (20, 1500)
# Calls that differ by less than this are equally close.
_SAME_MINUTES = 0.01


class Spared(NamedTuple):
    routes: Routes
    cost: float


class Sparing(NamedTuple):
    """What a scenario may use. `due` are the areas whose deadline is the fire's, and so makes a call."""

    choice: Choice
    most_cost: float
    due: Flags
    # A call wider than this needs no more.
    enough: float = np.inf


def spare_time(
    problem: Problem, scenario: int, routes: Routes, terms: Sparing, allowance: Allowance, seed: int
) -> Spared:
    """Routes for the same people, whose calls are no closer than those of `routes`."""
    began, network = time.monotonic(), problem.network(scenario, terms.choice.shelters)
    best, calls = Spared(routes, routes_cost(network, routes)), calls_of(network, routes, terms.due)
    same_people = _for_the_same_people(problem, scenario, routes, terms.most_cost)
    stranded = same_people.left_by(0, routes).sum()
    settled: dict[Limit, float] = {}
    step, tries, iterations = _FIRST_STEP, 0, _ITERATIONS[0] if allowance.seconds < np.inf else 200
    while allowance.share_spent(tries, began) < 1:
        closest = min((call for limit, call in calls.items() if limit not in settled), default=np.inf)
        if closest >= terms.enough:
            break
        tries, tried = tries + 1, time.monotonic()
        earlier = _earlier(same_people, terms.due, min(closest + step, terms.enough), settled)
        found = improve_routes(earlier, 0, terms.choice, best.routes, iterations, seed + tries, leeway=True)
        cost = np.inf if found.left > stranded else routes_cost(network, found.routes)
        new_calls = calls_of(network, found.routes, terms.due) if cost <= terms.most_cost else calls
        if _is_wider(new_calls, calls):
            best, calls, step = Spared(found.routes, cost), new_calls, 2 * step
        elif step / _SHRINK >= _FINEST_STEP:
            step /= _SHRINK
        else:
            settled |= {limit: call for limit, call in calls.items() if call <= closest + _SAME_MINUTES}
            step = _FIRST_STEP
        if allowance.seconds < np.inf:
            pace = max(found.seconds, 1e-6) / iterations
            seconds = max(allowance.seconds / _TRIES, time.monotonic() - tried - found.seconds)
            iterations = int(np.clip(seconds / pace, *_ITERATIONS))
    return best


def calls_of(network: Network, routes: Routes, due: Flags) -> dict[Limit, float]:
    """The least minutes in hand at each limit that the routes meet, beside the margin."""
    calls: dict[Limit, float] = {}
    for route in split_routes(routes):
        vehicle_type, driven = int(route[0, TYPE]), drive(network, route)
        origin, arrived = int(network.base[vehicle_type]), network.ready_at[vehicle_type]
        for move, to in enumerate(route[:, PLACE].tolist()):
            arrives, met = driven.arrives[move], []
            if to < network.num_areas and due[to]:
                loaded = max(driven.leaves[move], arrives + network.service[vehicle_type, to])
                met.append(((to, to), network.deadline[to] - loaded))
            if way := network.first_way[vehicle_type, origin, to]:
                closes = _closure_of(
                    network, way, driven.minutes[move], driven.slowed[move], arrived, arrives
                )
                met.append(((origin, to), closes - (arrived if network.judged_on_arrival else arrives)))
            calls |= {limit: call for limit, call in met if call < calls.get(limit, np.inf)}
            origin, arrived = to, arrives
    return calls


def _closure_of(network: Network, way: int, minutes: float, slowed: float, left: float, ends: float) -> float:
    """Of the way that was driven."""
    while not network.ways[way, IS_LAST]:
        own = network.ways[way, WAY_MINUTES] * (1 + network.slowdown * slowed)
        needed = left if network.judged_on_arrival else ends
        if abs(own - minutes) <= TOLERANCE and needed <= network.ways[way, CLOSES_AT] + TOLERANCE:
            break
        way += 1
    return float(network.ways[way, CLOSES_AT])


def _is_wider(calls: Mapping[Limit, float], than: Mapping[Limit, float]) -> bool:
    """By the closest call, then the next."""
    for new, old in zip([*sorted(calls.values()), np.inf], [*sorted(than.values()), np.inf], strict=False):
        if new < old - TOLERANCE or new > old + _SAME_MINUTES:
            return bool(new > old)
    return False


def _for_the_same_people(problem: Problem, scenario: int, routes: Routes, most_cost: float) -> Problem:
    """That scenario alone, with only those whom `routes` fetch, and no gain in leaving any."""
    people = served_counts(routes, problem.num_places)
    people[problem.num_areas :] = 0
    penalty = np.maximum(problem.penalty, 2 * most_cost + 1)
    return replace(problem.only(scenario), people=people[None], penalty=penalty)


def _earlier(problem: Problem, due: Flags, level: float, settled: Mapping[Limit, float]) -> Problem:
    margins = np.full((problem.num_places,) * 2, level)
    for limit, call in settled.items():
        margins[limit] = min(call, level)
    deadline, roads = problem.deadline.copy(), problem.roads.copy()
    deadline[0, : problem.num_areas] -= margins.diagonal()[: problem.num_areas] * due
    roads[:, 5] -= margins[roads[:, 0].astype(int), roads[:, 1].astype(int)]
    return replace(problem, deadline=deadline, roads=roads)
