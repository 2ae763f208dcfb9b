"""One trip of one vehicle under a policy: where it loads, and where it unloads."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import HIGH, LOW, Flags, Floats, Ints, Network, Routes
from lbbd.subproblems.compiled import step
from lbbd.subproblems.policy_paths import (
    Paths,
    Reach,
    arrival_at,
    find_all,
    find_direct,
    least_minutes,
    path_cost,
)
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import TOLERANCE, leaves_after_serving, penalty_cost, waiting_cost

CF, STWF, MCF = range(3)
# A search for ways round goes on this far past the last useful minute, so that rounding loses none.
_OVERSHOOT = 2 * TOLERANCE


@by_reference
class Vehicles(NamedTuple):
    vehicle_type: Ints
    at: Ints
    moves: Ints
    arrived: Floats
    leaves: Floats
    busy: Flags  # may still find a trip in this round
    log: Routes  # the moves of all, in the order made
    logged: Ints  # one number: the rows in use, or needed if there are too few


class Turn(NamedTuple):
    """A vehicle that is free, and whom it is to fetch."""

    vehicle: int
    vehicle_type: int
    priority: int
    policy: int
    gathers: bool


@step
def make_trip(
    network: Network, vehicles: Vehicles, turn: Turn, reach: Reach, paths: tuple[Paths, Paths, Paths]
) -> float:
    """Serve the policy's first area from which a trip is possible and pays, and return the trip's cost."""
    approach, delivery, _ = paths
    _find_approaches(network, vehicles, turn, reach, approach)
    for _area in range(network.num_areas if _has_beds(network, turn, reach) else 0):
        area = _next_area(network, turn, turn.policy, approach)
        if area < 0:
            break
        to, count = _find_delivery(network, vehicles, turn, reach, approach, area, 0, delivery)
        if to >= 0:
            high, low = _load(network, turn, area, to, count)
            fetching, delivering = _leg_costs(
                network, vehicles, turn, approach, area, high, low, delivery, to
            )
            if fetching + delivering < penalty_cost(network, high, low):
                _drive(network, vehicles, turn, approach, area, high, low, network.people)
                if turn.gathers:
                    return fetching + _gather(network, vehicles, turn, reach, paths, to, count, delivering)
                _drive(network, vehicles, turn, delivery, to, high, low, network.beds)
                return fetching + delivering
        approach.moves[area] = 0
    vehicles.busy[turn.vehicle] = False
    return 0.0


@step
def _gather(
    network: Network,
    vehicles: Vehicles,
    turn: Turn,
    reach: Reach,
    paths: tuple[Paths, Paths, Paths],
    to: int,
    aboard: int,
    delivering: float,
) -> float:
    """Go on to the closest area while seats are free and that pays, then unload. Returns the cost of it."""
    (approach, delivery, trial), vehicle, cost = paths, turn.vehicle, 0.0
    while aboard < network.capacity[turn.vehicle_type]:
        start = (vehicles.at[vehicle], vehicles.arrived[vehicle], vehicles.leaves[vehicle])
        find_direct(network, turn.vehicle_type, start, 1, (0, network.num_areas), approach)
        area = _next_area(network, turn, CF, approach)
        if area < 0:
            break
        other, count = _find_delivery(network, vehicles, turn, reach, approach, area, aboard, trial)
        if other < 0:
            break
        high, low = _load(network, turn, area, other, count)
        fetching, instead = _leg_costs(network, vehicles, turn, approach, area, high, low, trial, other)
        if fetching + instead - delivering >= penalty_cost(network, high, low):
            break
        _drive(network, vehicles, turn, approach, area, high, low, network.people)
        cost, aboard, to, delivering = cost + fetching, aboard + count, other, instead
        delivery, trial = trial, delivery
    high = aboard if turn.priority == HIGH else 0
    _drive(network, vehicles, turn, delivery, to, high, aboard - high, network.beds)
    return cost + delivering


@step
def _has_beds(network: Network, turn: Turn, reach: Reach) -> bool:
    for to in range(network.num_areas, len(network.beds)):
        if network.beds[to, turn.priority] > 0 and reach.enterable[turn.vehicle_type, to - network.num_areas]:
            return True
    return False


@step
def _find_approaches(network: Network, vehicles: Vehicles, turn: Turn, reach: Reach, paths: Paths) -> None:
    vehicle_type, at, leaves = turn.vehicle_type, vehicles.at[turn.vehicle], vehicles.leaves[turn.vehicle]
    start = (at, vehicles.arrived[turn.vehicle], leaves)
    spare = network.max_moves - vehicles.moves[turn.vehicle] - 1
    find_direct(network, vehicle_type, start, spare, (0, network.num_areas), paths)
    until = -np.inf
    for area in range(network.num_areas if spare > 1 else 0):
        if paths.moves[area] == 0 and network.people[area, turn.priority] > 0:
            latest = min(
                network.deadline[area] - network.service[vehicle_type, area],
                network.begins_by[vehicle_type, area],
            )
            latest += _OVERSHOOT
            if (
                latest > max(until, leaves)
                and leaves + least_minutes(network, vehicle_type, at, area, reach) < latest
            ):
                until = latest
    if until > leaves:
        find_all(network, vehicle_type, start, spare, until, paths)


@step
def _next_area(network: Network, turn: Turn, policy: int, paths: Paths) -> int:
    """The area that the policy ranks first, or among equals where boarding begins first; -1 if none."""
    best, best_rank, best_begins = -1, np.inf, np.inf
    for area in range(network.num_areas):
        waiting = network.people[area, turn.priority]
        if waiting > 0 and paths.moves[area] > 0:
            begins = max(arrival_at(paths, area), network.ready[area])
            rank = network.deadline[area] if policy == STWF else -float(waiting) if policy == MCF else 0.0
            better = rank < best_rank or (rank == best_rank and begins < best_begins)
            if better and leaves_after_serving(network, turn.vehicle_type, area, begins) < np.inf:
                best, best_rank, best_begins = area, rank, begins
    return best


@step
def _find_delivery(
    network: Network,
    vehicles: Vehicles,
    turn: Turn,
    reach: Reach,
    approach: Paths,
    area: int,
    aboard: int,
    paths: Paths,
) -> tuple[int, int]:
    """Where to go from `area`, or -1; and how many may board there beside those `aboard`."""
    arrives, places = arrival_at(approach, area), len(paths.moves)
    start = (area, arrives, leaves_after_serving(network, turn.vehicle_type, area, arrives))
    spare = network.max_moves - vehicles.moves[turn.vehicle] - approach.moves[area]
    find_direct(network, turn.vehicle_type, start, spare, (network.num_areas, places), paths)
    best, most = _destination(network, turn, area, aboard, paths)
    until = -np.inf
    for to in range(network.num_areas, places if spare > 1 else 0):
        count = _room(network, turn, area, to, aboard)
        if (
            paths.moves[to] == 0
            and count >= max(most, 1)
            and reach.enterable[turn.vehicle_type, to - network.num_areas]
        ):
            to_beat = arrival_at(paths, best) if count == most else np.inf
            until = max(until, min(to_beat, network.begins_by[turn.vehicle_type, to]) + _OVERSHOOT)
    if until <= start[2]:
        return best, most
    find_all(network, turn.vehicle_type, start, spare, until, paths)
    return _destination(network, turn, area, aboard, paths)


@step
def _destination(network: Network, turn: Turn, area: int, aboard: int, paths: Paths) -> tuple[int, int]:
    """The closest place with beds for a full load, or else for the largest; and how many board for it."""
    best, most, best_arrival = -1, 0, np.inf
    for to in range(network.num_areas, len(paths.moves)):
        count = _room(network, turn, area, to, aboard)
        if count > 0 and paths.moves[to] > 0:
            arrival = arrival_at(paths, to)
            in_time = leaves_after_serving(network, turn.vehicle_type, to, arrival) < np.inf
            if in_time and (count > most or (count == most and arrival < best_arrival)):
                best, most, best_arrival = to, count, arrival
    return best, most


@step
def _room(network: Network, turn: Turn, area: int, to: int, aboard: int) -> int:
    free = min(network.capacity[turn.vehicle_type], network.beds[to, turn.priority]) - aboard
    return min(free, network.people[area, turn.priority])


@step
def _load(network: Network, turn: Turn, area: int, to: int, count: int) -> tuple[int, int]:
    """By priority. Spare seats go to low priority, unless they are kept for the next area."""
    if turn.priority == LOW:
        return 0, count
    spare = (
        network.capacity[turn.vehicle_type] - count
        if network.carries[turn.vehicle_type, LOW] and not turn.gathers
        else 0
    )
    return count, min(spare, network.people[area, LOW], network.beds[to, LOW])


@step
def _leg_costs(
    network: Network,
    vehicles: Vehicles,
    turn: Turn,
    approach: Paths,
    area: int,
    high: int,
    low: int,
    delivery: Paths,
    to: int,
) -> tuple[float, float]:
    """Of fetching people from `area`, and of the way on from there."""
    loaded = leaves_after_serving(network, turn.vehicle_type, area, arrival_at(approach, area))
    fetching = path_cost(network, turn.vehicle_type, vehicles.leaves[turn.vehicle], approach, area)
    fetching += waiting_cost(network, high, low, loaded)
    return fetching, path_cost(network, turn.vehicle_type, loaded, delivery, to)


@step
def _drive(
    network: Network, vehicles: Vehicles, turn: Turn, paths: Paths, to: int, high: int, low: int, stock: Ints
) -> None:
    """Follow a path and serve at its end, taking the people from `stock`: those waiting, or the beds."""
    vehicle, length = turn.vehicle, paths.moves[to]
    stock[to, HIGH] -= high
    stock[to, LOW] -= low
    vehicles.at[vehicle] = to
    vehicles.moves[vehicle] += length
    vehicles.arrived[vehicle] = paths.arrival[length, to]
    vehicles.leaves[vehicle] = leaves_after_serving(network, turn.vehicle_type, to, paths.arrival[length, to])
    first = vehicles.logged[0]
    vehicles.logged[0] += length
    for moves in range(length if first + length <= len(vehicles.log) else 0, 0, -1):
        row = vehicles.log[first + moves - 1]
        row[0], row[1], row[2], row[3], row[4] = vehicle, turn.vehicle_type, to, high, low
        to, high, low = paths.parent[moves, to], 0, 0
