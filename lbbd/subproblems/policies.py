"""The routing policies of section 6.1: closest area, shortest time window or most crowded area first.

A trip loads at one area and unloads at the closest place with beds enough. Whichever vehicle is free first
makes the next trip.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import (
    HIGH,
    LOW,
    Flags,
    Floats,
    Ints,
    Network,
    Problem,
    Routes,
)
from lbbd.problem.choice import Choice
from lbbd.subproblems.compiled import kernel, step
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import (
    leaves_after_serving,
    move_cost,
    move_minutes,
    penalty_cost,
    waiting_cost,
)

POLICIES = ("cf", "stwf", "mcf")
_STWF, _MCF = 1, 2
_SPECIALIST, _GENERALIST, _AIRCRAFT = range(3)


class Dispatch(NamedTuple):
    """One scenario's routes under a policy, their second-stage cost, and the people left by priority."""

    routes: Routes
    cost: float
    left: Ints


@by_reference
class _Vehicles(NamedTuple):
    kind: Ints
    at: Ints
    moves: Ints
    arrived: Floats
    leaves: Floats
    busy: Flags  # may still find a trip in this round


@by_reference
class _Paths(NamedTuple):
    """Earliest arrivals from one place. Row m is for the paths of m moves that beat all shorter ones."""

    arrival: Floats  # [moves, place]
    parent: Ints  # [moves, place]
    earliest: Floats  # [place]
    moves: Ints  # [place]: the row of the path to take, 0 if there is none


@by_reference
class _Log(NamedTuple):
    rows: Routes
    size: Ints  # one number: the rows in use, or needed if there are too few


def route_by_policy(problem: Problem, scenario: int, choice: Choice, policy: str) -> tuple[Routes, float]:
    """Valid routes for one scenario, and their second-stage cost."""
    routes, cost, _ = dispatch(problem, problem.network(scenario, choice.shelters), choice.fleet, policy)
    return routes, cost


def dispatch(problem: Problem, network: Network, fleet: tuple[int, ...], policy: str) -> Dispatch:
    """Follow a policy on a network, which is left as it is."""
    kind = np.repeat(np.arange(len(fleet)), fleet)
    role = np.where(problem.flies, _AIRCRAFT, np.where(problem.carries.all(axis=1), _GENERALIST, _SPECIALIST))
    places = len(network.deadline)
    depth = min(places, network.max_moves) + 2
    approach, delivery = _no_paths(depth, places), _no_paths(depth, places)
    room = 256
    while True:
        at, moves = network.base[kind], np.zeros_like(kind)
        vehicles = _Vehicles(kind, at, moves, network.ready_at[kind], network.ready_at[kind], kind < 0)
        remaining = network._replace(people=network.people.copy(), beds=network.beds.copy())
        log = _Log(np.empty((room, 5), dtype=np.int64), np.zeros(1, dtype=np.int64))
        cost = _simulate(remaining, POLICIES.index(policy), role, vehicles, approach, delivery, log)
        if log.size[0] <= room:
            break
        room = int(log.size[0])
    rows, left = log.rows[: log.size[0]], remaining.people.sum(axis=0)
    return Dispatch(rows[np.argsort(rows[:, 0], kind="stable")], cost + float(left @ network.penalty), left)


def _no_paths(depth: int, places: int) -> _Paths:
    shape = (depth, places)
    return _Paths(np.empty(shape), np.empty(shape, np.int64), np.empty(places), np.empty(places, np.int64))


@kernel
def _simulate(
    network: Network,
    policy: int,
    role: Ints,
    vehicles: _Vehicles,
    approach: _Paths,
    delivery: _Paths,
    log: _Log,
) -> float:
    """Rounds by priority and role, so that an ambulance or aircraft takes nobody whom a bus could."""
    cost = 0.0
    for priority in range(2):
        for turn in range(3):
            for vehicle in range(len(vehicles.kind)):
                kind = vehicles.kind[vehicle]
                vehicles.busy[vehicle] = role[kind] == turn and network.carries[kind, priority]
            while True:
                free = _first_free(vehicles)
                if free < 0:
                    break
                cost += _make_trip(network, policy, priority, vehicles, free, approach, delivery, log)
    return cost


@step
def _first_free(vehicles: _Vehicles) -> int:
    first = -1
    for vehicle in range(len(vehicles.kind)):
        if vehicles.busy[vehicle] and (first < 0 or vehicles.leaves[vehicle] < vehicles.leaves[first]):
            first = vehicle
    return first


@step
def _make_trip(
    network: Network,
    policy: int,
    priority: int,
    vehicles: _Vehicles,
    vehicle: int,
    approach: _Paths,
    delivery: _Paths,
    log: _Log,
) -> float:
    """Serve the policy's first area from which a trip is possible and pays, and return the trip's cost."""
    kind, leaves = vehicles.kind[vehicle], vehicles.leaves[vehicle]
    spare = network.max_moves - vehicles.moves[vehicle]
    start = (vehicles.at[vehicle], vehicles.arrived[vehicle], leaves)
    _find_paths(network, kind, start, spare - 1, network.people, priority, approach)
    for _ in range(network.num_areas):
        area = _next_area(network, policy, priority, approach)
        if area < 0:
            break
        arrives = approach.arrival[approach.moves[area], area]
        loaded = leaves_after_serving(network, kind, area, arrives)
        start = (area, arrives, loaded)
        _find_paths(network, kind, start, spare - approach.moves[area], network.beds, priority, delivery)
        to, high, low = _destination(network, kind, area, priority, delivery)
        if to >= 0:
            cost = _path_cost(network, kind, leaves, approach, area)
            cost += _path_cost(network, kind, loaded, delivery, to) + waiting_cost(network, high, low, loaded)
            if cost < penalty_cost(network, high, low):
                _drive(network, vehicles, vehicle, approach, area, high, low, network.people, log)
                _drive(network, vehicles, vehicle, delivery, to, high, low, network.beds, log)
                return cost
        approach.moves[area] = 0
    vehicles.busy[vehicle] = False
    return 0.0


@step
def _find_paths(
    network: Network,
    kind: int,
    start: tuple[int, float, float],
    max_moves: int,
    wanted: Ints,
    priority: int,
    paths: _Paths,
) -> None:
    """Paths to the places with a count in `wanted`: the direct link if usable, else the quickest detour."""
    origin, arrived, leaves = start
    places = len(paths.moves)
    for place in range(places):
        paths.arrival[0, place] = paths.earliest[place] = leaves if place == origin else np.inf
        paths.moves[place] = 0
    for moves in range(1, min(max_moves, places) + 1):
        improved = False
        for to in range(places):
            paths.arrival[moves, to] = np.inf
        for via in range(places):
            now = paths.arrival[moves - 1, via]
            for to in range(places if now < np.inf else 0):
                arrival = now + move_minutes(network, kind, via, to, arrived if moves == 1 else now, now)
                if arrival < paths.earliest[to]:
                    paths.arrival[moves, to] = paths.earliest[to] = arrival
                    paths.parent[moves, to] = via
                    paths.moves[to] = 1 if paths.moves[to] == 1 else moves
                    improved = True
        all_direct = True
        for to in range(places):
            if wanted[to, priority] > 0 and paths.moves[to] != 1 and leaves <= network.deadline[to]:
                all_direct = False
        if all_direct or not improved:
            return


@step
def _next_area(network: Network, policy: int, priority: int, paths: _Paths) -> int:
    """The reachable area that the policy ranks first, the closest among equals; -1 if there is none."""
    best, best_rank, best_arrival = -1, np.inf, np.inf
    for area in range(network.num_areas):
        waiting = network.people[area, priority]
        if waiting > 0 and paths.moves[area] > 0:
            arrival = paths.arrival[paths.moves[area], area]
            rank = network.deadline[area] if policy == _STWF else -float(waiting) if policy == _MCF else 0.0
            if rank < best_rank or (rank == best_rank and arrival < best_arrival):
                best, best_rank, best_arrival = area, rank, arrival
    return best


@step
def _destination(
    network: Network, kind: int, area: int, priority: int, paths: _Paths
) -> tuple[int, int, int]:
    """The closest place with beds for a full load, or else for the largest; and the load by priority."""
    seats = network.capacity[kind]
    best, most, best_arrival = -1, 0, np.inf
    for to in range(network.num_areas, len(paths.moves)):
        count = min(seats, network.people[area, priority], network.beds[to, priority])
        if count > 0 and paths.moves[to] > 0:
            arrival = paths.arrival[paths.moves[to], to]
            in_time = leaves_after_serving(network, kind, to, arrival) < np.inf
            if in_time and (count > most or (count == most and arrival < best_arrival)):
                best, most, best_arrival = to, count, arrival
    if priority == LOW or best < 0:
        return best, 0, most
    spare_seats = seats - most if network.carries[kind, LOW] else 0
    return best, most, min(spare_seats, network.people[area, LOW], network.beds[best, LOW])


@step
def _path_cost(network: Network, kind: int, leaves: float, paths: _Paths, to: int) -> float:
    cost = move_cost(network, kind, paths.arrival[paths.moves[to], to] - leaves, 0.0)
    for moves in range(paths.moves[to], 0, -1):
        cost += move_cost(network, kind, 0.0, paths.arrival[moves, to])
        to = paths.parent[moves, to]
    return cost


@step
def _drive(
    network: Network,
    vehicles: _Vehicles,
    vehicle: int,
    paths: _Paths,
    to: int,
    high: int,
    low: int,
    stock: Ints,
    log: _Log,
) -> None:
    """Follow a path and serve at its end, taking the people from `stock`: those waiting, or the beds."""
    kind, length = vehicles.kind[vehicle], paths.moves[to]
    stock[to, HIGH] -= high
    stock[to, LOW] -= low
    vehicles.at[vehicle] = to
    vehicles.moves[vehicle] += length
    vehicles.arrived[vehicle] = paths.arrival[length, to]
    vehicles.leaves[vehicle] = leaves_after_serving(network, kind, to, paths.arrival[length, to])
    first = log.size[0]
    log.size[0] += length
    for moves in range(length if first + length <= len(log.rows) else 0, 0, -1):
        row = log.rows[first + moves - 1]
        row[0], row[1], row[2], row[3], row[4] = vehicle, kind, to, high, low
        to, high, low = paths.parent[moves, to], 0, 0
