"""One trip of one vehicle under a policy: where it loads, and where it unloads."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import BOARDING, COUNTS, PLACE, TYPE, VEHICLE, Flags, Floats, Ints, Network, Routes
from lbbd.subproblems.compiled import step
from lbbd.subproblems.policy_paths import (
    Paths,
    Reach,
    Start,
    arrival_at,
    find_all,
    find_direct,
    least_minutes,
    path_cost,
)
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import TOLERANCE, for_all, leaves_after_serving, leaves_with, loading_ends_by

CF, STWF, MCF = range(3)
# A search for ways round goes on this far past the last useful minute, so that rounding loses none.
_OVERSHOOT = 2 * TOLERANCE
_ROUNDING = 1e-9  # minutes


@by_reference
class Vehicles(NamedTuple):
    vehicle_type: Ints
    at: Ints
    moves: Ints
    arrived: Floats
    leaves: Floats
    busy: Flags  # may still find a trip in this round
    order: Ints  # of the kinds: high priority first, and within each priority the further kinds
    load: Ints  # [kind]: who boards or alights at the stop in hand
    log: Routes  # the moves of all, in the order made
    logged: Ints  # one number: the rows in use, or needed if there are too few


class Turn(NamedTuple):
    """A vehicle that is free, and whom it is to fetch."""

    vehicle: int
    vehicle_type: int
    kind: int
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
        to = _find_delivery(network, vehicles, turn, reach, approach, area, 0, delivery)
        if to >= 0:
            fetching, delivering = _leg_costs(network, vehicles, turn, approach, area, delivery, to)
            if fetching + delivering < for_all(network.penalty, vehicles.load):
                _drive(network, vehicles, turn, approach, area)
                if turn.gathers:
                    return fetching + _gather(network, vehicles, turn, reach, paths, to, delivering)
                _drive(network, vehicles, turn, delivery, to)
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
    delivering: float,
) -> float:
    """Go on to the closest area while seats are free and that pays, then unload. Returns the cost of it."""
    (approach, delivery, trial), vehicle, cost = paths, turn.vehicle, 0.0
    aboard = vehicles.load[turn.kind]
    while aboard < network.most[turn.vehicle_type, turn.kind]:
        start = (vehicles.at[vehicle], vehicles.arrived[vehicle], vehicles.leaves[vehicle])
        find_direct(network, turn.vehicle_type, start, 1, (0, network.num_areas), approach)
        area = _next_area(network, turn, CF, approach)
        if area < 0:
            break
        other = _find_delivery(network, vehicles, turn, reach, approach, area, aboard, trial)
        if other < 0:
            break
        fetching, instead = _leg_costs(network, vehicles, turn, approach, area, trial, other)
        if fetching + instead - delivering >= for_all(network.penalty, vehicles.load):
            break
        _drive(network, vehicles, turn, approach, area)
        cost, aboard, to, delivering = cost + fetching, aboard + vehicles.load[turn.kind], other, instead
        delivery, trial = trial, delivery
    vehicles.load[turn.kind] = aboard
    _drive(network, vehicles, turn, delivery, to)
    return cost + delivering


@step
def _has_beds(network: Network, turn: Turn, reach: Reach) -> bool:
    for to in range(network.num_areas, len(network.beds)):
        if _beds(network, to, turn.kind) > 0 and reach.enterable[turn.vehicle_type, to - network.num_areas]:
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
        if paths.moves[area] == 0 and network.people[area, turn.kind] > 0:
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
        waiting = network.people[area, turn.kind]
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
) -> int:
    """Where to go from `area`, or -1. `vehicles.load` is then who boards there, beside those `aboard`."""
    vehicle_type, arrives = turn.vehicle_type, arrival_at(approach, area)
    soonest = leaves_after_serving(network, vehicle_type, area, arrives)
    in_time = loading_ends_by(network, vehicle_type, area) - soonest
    longest = _board(network, vehicles, turn, area, -1, aboard, in_time)
    start, count = (area, arrives, soonest + longest), vehicles.load[turn.kind]
    spare = network.max_moves - vehicles.moves[turn.vehicle] - approach.moves[area]
    to = _search_beds(network, turn, reach, start, spare, count, aboard, paths) if count else -1
    minutes = _board(network, vehicles, turn, area, to, aboard, longest + _ROUNDING) if to >= 0 else longest
    if minutes != longest:
        # Beds are short, so it leaves sooner.
        find_all(network, vehicle_type, (area, arrives, soonest + minutes), spare, np.inf, paths)
        if not (
            paths.moves[to]
            and leaves_after_serving(network, vehicle_type, to, arrival_at(paths, to)) < np.inf
        ):
            return -1
    return to if vehicles.load[turn.kind] else -1


@step
def _search_beds(
    network: Network,
    turn: Turn,
    reach: Reach,
    start: Start,
    spare: int,
    people: int,
    aboard: int,
    paths: Paths,
) -> int:
    places = len(paths.moves)
    find_direct(network, turn.vehicle_type, start, spare, (network.num_areas, places), paths)
    best, most = _destination(network, turn, people, aboard, paths)
    until = -np.inf
    for to in range(network.num_areas, places if spare > 1 else 0):
        count = min(people, _beds(network, to, turn.kind) - aboard)
        if (
            paths.moves[to] == 0
            and count >= max(most, 1)
            and reach.enterable[turn.vehicle_type, to - network.num_areas]
        ):
            to_beat = arrival_at(paths, best) if count == most else np.inf
            until = max(until, min(to_beat, network.begins_by[turn.vehicle_type, to]) + _OVERSHOOT)
    if until <= start[2]:
        return best
    find_all(network, turn.vehicle_type, start, spare, until, paths)
    return _destination(network, turn, people, aboard, paths)[0]


@step
def _destination(network: Network, turn: Turn, people: int, aboard: int, paths: Paths) -> tuple[int, int]:
    """The closest place with beds for all these people, or else for the most; and how many that is."""
    best, most, best_arrival = -1, 0, np.inf
    for to in range(network.num_areas, len(paths.moves)):
        count = min(people, _beds(network, to, turn.kind) - aboard)
        if count > 0 and paths.moves[to] > 0:
            arrival = arrival_at(paths, to)
            in_time = leaves_after_serving(network, turn.vehicle_type, to, arrival) < np.inf
            if in_time and (count > most or (count == most and arrival < best_arrival)):
                best, most, best_arrival = to, count, arrival
    return best, most


@step
def _beds(network: Network, to: int, kind: int) -> int:
    return min(network.beds[to, kind], network.beds[to, network.priority[kind]])


@step
def _board(
    network: Network, vehicles: Vehicles, turn: Turn, area: int, to: int, aboard: int, minutes: float
) -> float:
    """Fill `vehicles.load` within so many minutes and, unless `to` is -1, its beds. Returns the minutes.

    Spare seats go to the kinds whose rounds are still to come, unless they are kept for the next area.
    """
    vehicle_type, load, boards = turn.vehicle_type, vehicles.load, False
    each = network.minutes_each[vehicle_type, BOARDING]
    seats = network.capacity[vehicle_type] - aboard * network.seats[vehicle_type, turn.kind]
    load[:] = 0
    for kind in vehicles.order:
        boards = kind == turn.kind or (boards and not turn.gathers)
        people = min(network.most[vehicle_type, kind] - aboard, seats // network.seats[vehicle_type, kind])
        if to >= 0:
            shared = network.beds[to, network.priority[kind]]
            for other in range(len(load)):
                shared -= load[other] * (network.priority[other] == network.priority[kind])
            people = min(people, min(shared, network.beds[to, kind]) - aboard)
        if each[kind]:
            people = int(min(people, (minutes - for_all(each, load)) / each[kind]))
        load[kind] = boards * max(0, min(people, network.people[area, kind]))
        seats -= load[kind] * network.seats[vehicle_type, kind]
    return for_all(each, load)


@step
def _leg_costs(
    network: Network, vehicles: Vehicles, turn: Turn, approach: Paths, area: int, delivery: Paths, to: int
) -> tuple[float, float]:
    """Of fetching the load from `area`, and of the way on from there."""
    loaded = leaves_with(network, turn.vehicle_type, area, arrival_at(approach, area), vehicles.load)
    fetching = path_cost(network, turn.vehicle_type, vehicles.leaves[turn.vehicle], approach, area)
    fetching += for_all(network.waiting, vehicles.load) * loaded
    return fetching, path_cost(network, turn.vehicle_type, loaded, delivery, to)


@step
def _drive(network: Network, vehicles: Vehicles, turn: Turn, paths: Paths, to: int) -> None:
    """Follow a path and serve the load at its end, taking it from those waiting or from the beds."""
    vehicle, length, load = turn.vehicle, paths.moves[to], vehicles.load
    for kind in range(len(load)):
        if to < network.num_areas:
            network.people[to, kind] -= load[kind]
        else:
            network.beds[to, kind] -= load[kind]
            network.beds[to, network.priority[kind]] -= load[kind] * (kind != network.priority[kind])
    vehicles.at[vehicle] = to
    vehicles.moves[vehicle] += length
    vehicles.arrived[vehicle] = paths.arrival[length, to]
    vehicles.leaves[vehicle] = leaves_with(network, turn.vehicle_type, to, paths.arrival[length, to], load)
    first = vehicles.logged[0]
    vehicles.logged[0] += length
    for moves in range(length if first + length <= len(vehicles.log) else 0, 0, -1):
        row = vehicles.log[first + moves - 1]
        row[VEHICLE], row[TYPE], row[PLACE] = vehicle, turn.vehicle_type, to
        for kind in range(len(load)):
            row[COUNTS + kind] = load[kind] * (moves == length)
        to = paths.parent[moves, to]
