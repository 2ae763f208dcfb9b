"""How a policy's vehicle gets about: by the direct link if that is usable, else by the quickest way round.

Direct links cost one pass over the places. The search for ways round costs a pass over all links, so it runs
only when one might matter, and only up to the minute at which it still would.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Flags, Floats, Ints, Network
from lbbd.subproblems.compiled import step
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import move_cost, move_minutes

Start = tuple[int, float, float]  # a place, and when the vehicle arrived there and leaves


@by_reference
class Paths(NamedTuple):
    """Earliest arrivals from one place. Row m is for the paths of m moves that beat all shorter ones."""

    arrival: Floats  # [moves, place]
    parent: Ints  # [moves, place]
    earliest: Floats  # [place]
    moves: Ints  # [place]: the row of the path to take, 0 if there is none


@by_reference
class Reach(NamedTuple):
    """What no path can beat, whenever it is driven. Facilities are the hospitals and shelters."""

    minutes: Floats  # [type, facility, place], for the rows that are `known`
    known: Flags  # [type, facility]
    enterable: Flags  # [type, facility]
    settled: Flags  # [place]: room to work in


def no_paths(network: Network) -> Paths:
    places = len(network.deadline)
    shape = (min(places, network.max_moves) + 2, places)
    return Paths(np.empty(shape), np.empty(shape, np.int64), np.empty(places), np.empty(places, np.int64))


def unknown_reach(network: Network) -> Reach:
    places = len(network.deadline)
    enterable = np.asarray(np.isfinite(network.minutes[:, :, network.num_areas :]).any(axis=1))
    minutes = np.empty((*enterable.shape, places))
    return Reach(minutes, np.zeros_like(enterable), enterable, np.empty(places, dtype=bool))


@step
def find_direct(
    network: Network, vehicle_type: int, start: Start, max_moves: int, places: tuple[int, int], paths: Paths
) -> None:
    """The paths of one move, to a range of `places`."""
    origin, arrived, leaves = start
    for to in range(places[0], places[1]):
        minutes = (
            move_minutes(network, vehicle_type, origin, to, arrived, leaves) if max_moves > 0 else np.inf
        )
        paths.arrival[1, to] = paths.earliest[to] = leaves + minutes
        paths.parent[1, to] = origin
        paths.moves[to] = 1 if minutes < np.inf else 0


@step
def find_all(
    network: Network, vehicle_type: int, start: Start, max_moves: int, until: float, paths: Paths
) -> None:
    """The direct paths, and for other places the quickest way round that arrives before `until`."""
    places = len(paths.moves)
    find_direct(network, vehicle_type, start, max_moves, (0, places), paths)
    paths.earliest[start[0]] = start[2]
    for to in range(places):
        paths.earliest[to] = min(paths.earliest[to], until)
    for moves in range(2, min(max_moves, places) + 1):
        if not add_move(network, vehicle_type, moves, until, paths):
            return


@step
def add_move(network: Network, vehicle_type: int, moves: int, until: float, paths: Paths) -> bool:
    """Fill one row of `paths`, and say whether it beats the rows before it anywhere."""
    places, improved, earliest = len(paths.moves), False, paths.earliest
    for to in range(places):
        paths.arrival[moves, to] = np.inf
    for via in range(places):
        now, unslowed = paths.arrival[moves - 1, via], network.minutes[vehicle_type, via]
        for to in range(places if now < until else 0):
            if now + unslowed[to] < earliest[to]:
                arrival = now + move_minutes(network, vehicle_type, via, to, now, now)
                if arrival < earliest[to]:
                    paths.arrival[moves, to] = earliest[to] = arrival
                    paths.parent[moves, to] = via
                    paths.moves[to] = 1 if paths.moves[to] == 1 else moves
                    improved = True
    return improved


@step
def least_minutes(network: Network, vehicle_type: int, origin: int, to: int, reach: Reach) -> float:
    """From a facility, were no road ever slowed or closed."""
    facility = origin - network.num_areas
    if not reach.known[vehicle_type, facility]:
        _dijkstra(network.minutes[vehicle_type], origin, reach.minutes[vehicle_type, facility], reach.settled)
        reach.known[vehicle_type, facility] = True
    return reach.minutes[vehicle_type, facility, to]


@step
def _dijkstra(links: Floats, origin: int, minutes: Floats, settled: Flags) -> None:
    for place in range(len(minutes)):
        minutes[place], settled[place] = 0.0 if place == origin else np.inf, False
    via = origin
    while via >= 0:
        settled[via], now, onward = True, minutes[via], links[via]
        via, least = -1, np.inf
        for to in range(len(minutes)):
            minutes[to] = min(minutes[to], now + onward[to])
            if minutes[to] < least and not settled[to]:
                via, least = to, minutes[to]


@step
def arrival_at(paths: Paths, to: int) -> float:
    return paths.arrival[paths.moves[to], to]


@step
def path_cost(network: Network, vehicle_type: int, leaves: float, paths: Paths, to: int) -> float:
    cost = move_cost(network, vehicle_type, arrival_at(paths, to) - leaves, 0.0)
    for moves in range(paths.moves[to], 0, -1):
        cost += move_cost(network, vehicle_type, 0.0, paths.arrival[moves, to])
        to = paths.parent[moves, to]
    return cost
