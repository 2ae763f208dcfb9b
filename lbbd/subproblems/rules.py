"""The rules of time and cost, once for all solvers. The replay states them again, on its own.

A vehicle starts at `network.ready_at`. It then alternates `move_minutes` with, wherever anyone boards or
alights, `leaves_after_serving`. Both give infinity for what is not allowed, and under both earlier is never
worse. The margin, banned places and roads' own minutes are already part of the network's arrays.
"""

import numpy as np

from lbbd.problem.arrays import CLOSES_AT, IS_LAST, SLOWS_AT, WAY_MINUTES, Ints, Network
from lbbd.subproblems.compiled import inline

TOLERANCE = 1e-6


@inline
def is_slowed(network: Network, way: int, arrived: float, leaves: float) -> bool:
    """(56), for a row of `network.ways`."""
    judged = arrived if network.judged_on_arrival else leaves
    return judged > network.ways[way, SLOWS_AT] + TOLERANCE


@inline
def road_minutes(
    network: Network, vehicle_type: int, origin: int, to: int, arrived: float, leaves: float
) -> float:
    """The minutes by the quickest way that is open, whatever the deadline at the far end."""
    way = network.first_way[vehicle_type, origin, to]
    if way == 0:
        return network.minutes[vehicle_type, origin, to]
    factor = 1 + network.slowdown if is_slowed(network, way, arrived, leaves) else 1.0
    while True:
        minutes = network.ways[way, WAY_MINUTES] * factor
        needed = arrived if network.judged_on_arrival else leaves + minutes
        if needed <= network.ways[way, CLOSES_AT] + TOLERANCE:  # (53)
            return minutes
        if network.ways[way, IS_LAST]:
            return np.inf
        way += 1


@inline
def lateness(network: Network, vehicle_type: int, place: int, arrives: float) -> float:
    """(28): the minutes by which a visit, even a passing one, misses the deadline."""
    return arrives + network.service[vehicle_type, place] - network.deadline[place]


@inline
def move_minutes(
    network: Network, vehicle_type: int, origin: int, to: int, arrived: float, leaves: float
) -> float:
    """The minutes of a move from `origin`; infinite if the link is missing or closed, or `to` is too late."""
    minutes = road_minutes(network, vehicle_type, origin, to, arrived, leaves)
    return np.inf if lateness(network, vehicle_type, to, leaves + minutes) > TOLERANCE else minutes


@inline
def leaves_after_serving(network: Network, vehicle_type: int, place: int, arrived: float) -> float:
    """When a stop at which anyone boards or alights is over, but for each person's own minutes.

    Infinite if it cannot begin in time.
    """
    begins = max(arrived, network.ready[place])
    if begins > network.begins_by[vehicle_type, place] + TOLERANCE:
        return np.inf
    return begins + network.service[vehicle_type, place]


@inline
def loading_ends_by(network: Network, vehicle_type: int, place: int) -> float:
    """The minute by which each person's own minutes must be over too."""
    if place >= network.num_areas:
        return np.inf
    return min(
        network.deadline[place], network.begins_by[vehicle_type, place] + network.service[vehicle_type, place]
    )


@inline
def leaves_with(network: Network, vehicle_type: int, place: int, arrived: float, counts: Ints) -> float:
    """When a stop at which these people board or alight is over; infinite if that is too late."""
    each = network.minutes_each[vehicle_type, int(place >= network.num_areas)]
    leaves = leaves_after_serving(network, vehicle_type, place, arrived) + for_all(each, counts)
    return np.inf if leaves > loading_ends_by(network, vehicle_type, place) + TOLERANCE else leaves


@inline
def move_cost(network: Network, vehicle_type: int, minutes: float, arrives: float) -> float:
    return network.cost_per_minute[vehicle_type] * minutes + network.delay * arrives


@inline
def for_all(each: np.ndarray, counts: np.ndarray) -> float:
    """Minutes, penalties or the like, given for one person of each kind."""
    total = 0.0
    for kind in range(len(each)):
        total += each[kind] * counts[kind]
    return total
