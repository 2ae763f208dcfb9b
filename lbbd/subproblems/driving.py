"""The solvers' rules applied to whole routes and whole networks, for code that is not compiled."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import COUNTS, PLACE, TYPE, Floats, Ints, Network, Routes
from lbbd.subproblems.compiled import kernel
from lbbd.subproblems.rules import (
    for_all,
    is_slowed,
    leaves_with,
    move_cost,
    move_minutes,
    road_minutes,
)


class Drive(NamedTuple):
    """One vehicle's route as driven. The arrays have an entry for each move."""

    cost: float  # infinite, with the arrays unfinished, if the route breaks a rule of time
    minutes: Floats
    slowed: Floats  # 1 or 0
    arrives: Floats
    leaves: Floats


def drive(network: Network, route: Routes) -> Drive:
    times = np.zeros((4, len(route)))
    return Drive(_drive(network, np.ascontiguousarray(route), times), *times)


@kernel
def link_minutes(network: Network, vehicle_type: int, minute: float) -> Floats:
    """[from, to]: for a vehicle that passes at `minute`, whatever the deadlines."""
    minutes = np.empty_like(network.minutes[vehicle_type])
    for origin in range(len(minutes)):
        for to in range(len(minutes)):
            minutes[origin, to] = road_minutes(network, vehicle_type, origin, to, minute, minute)
    return minutes


@kernel
def next_arrivals(
    network: Network, vehicle_type: int, origins: Ints, arrived: Floats, leaves: Floats
) -> Floats:
    """[place]: the earliest arrival by one move from any of `origins`, each with its own times."""
    arrivals = np.full(len(network.deadline), np.inf)
    for number, origin in enumerate(origins):
        for to in range(len(arrivals)):
            minutes = move_minutes(network, vehicle_type, origin, to, arrived[number], leaves[number])
            arrivals[to] = min(arrivals[to], leaves[number] + minutes)
    return arrivals


@kernel
def serving_ends(network: Network, vehicle_type: int, place: int, arrived: float, counts: Ints) -> float:
    return leaves_with(network, vehicle_type, place, arrived, counts)


@kernel
def _drive(network: Network, route: Routes, times: Floats) -> float:
    if len(route) == 0:
        return 0.0
    vehicle_type, cost = route[0, TYPE], 0.0
    place = network.base[vehicle_type]
    arrived = leaves = network.ready_at[vehicle_type]
    for move in range(len(route)):
        to, counts = route[move, PLACE], route[move, COUNTS:]
        slowed = is_slowed(network, network.first_way[vehicle_type, place, to], arrived, leaves)
        minutes = move_minutes(network, vehicle_type, place, to, arrived, leaves)
        place, arrived = to, leaves + minutes
        leaves = leaves_with(network, vehicle_type, place, arrived, counts) if counts.any() else arrived
        if leaves == np.inf:
            return np.inf
        cost += move_cost(network, vehicle_type, minutes, arrived)
        if place < network.num_areas:
            cost += for_all(network.waiting, counts) * leaves
        times[0, move], times[1, move], times[2, move], times[3, move] = minutes, slowed, arrived, leaves
    return cost
