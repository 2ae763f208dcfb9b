"""A way to safety for a vehicle under way: to the nearest beds for those aboard, or else to any facility."""

import numpy as np

from lbbd.problem.arrays import COUNTS, PLACE, TYPE, Flags, Ints, Network, Routes, beds_taken
from lbbd.subproblems.compiled import kernel
from lbbd.subproblems.driving import serving_ends
from lbbd.subproblems.policy_paths import Paths, Start, add_move, find_direct, no_paths


def way_home(network: Network, vehicle_type: int, beds: Ints) -> Routes | None:
    """One vehicle's moves, or None if it finds no way. Its people are taken off the `beds` if it does."""
    aboard, free, paths = network.aboard[vehicle_type].copy(), beds.copy(), no_paths(network)
    ready = float(network.ready_at[vehicle_type])
    start, rows = (int(network.base[vehicle_type]), ready, ready), list[list[int]]()
    while not rows or aboard.any():
        housed = _housed(network, aboard, free)
        people = housed.sum(axis=1)
        is_useful = (np.arange(len(free)) >= network.num_areas) & (people >= aboard.any())
        takes_all = is_useful & (people == aboard.sum())
        last = _explore(network, vehicle_type, start, network.max_moves - len(rows), takes_all, paths)
        arrivals = paths.arrival[1 : last + 1]
        in_time = (arrivals <= network.begins_by[vehicle_type]) | (people == 0)
        moves, to = np.nonzero(np.isfinite(arrivals) & is_useful & in_time)
        if not len(to):
            return None
        arrives = arrivals[moves, to]
        cost = network.cost_per_minute[vehicle_type] * arrives + network.delay * arrives * (moves + 1)
        best = np.lexsort((arrives, cost, -people[to]))[0]
        place, counts = int(to[best]), housed[to[best]]
        rows += _path(paths, int(moves[best]) + 1, place, counts.tolist())
        start = (
            place,
            float(arrives[best]),
            serving_ends(network, vehicle_type, place, float(arrives[best]), counts),
        )
        aboard, free[place] = aboard - counts, free[place] - counts @ beds_taken(network.priority)
    beds[:] = free
    route = np.zeros((len(rows), COUNTS + len(aboard)), dtype=np.int64)
    route[:, TYPE], route[:, PLACE:] = vehicle_type, rows
    return route


def _housed(network: Network, aboard: Ints, beds: Ints) -> Ints:
    """[place, kind]: how many of those aboard could alight. Further kinds fit fewer beds, so go first."""
    housed, shared = np.zeros_like(beds), beds.copy()
    for kind in reversed(range(len(aboard))):
        housed[:, kind] = np.minimum(
            aboard[kind], np.minimum(beds[:, kind], shared[:, network.priority[kind]])
        )
        shared[:, network.priority[kind]] -= housed[:, kind]
    return housed


def _path(paths: Paths, moves: int, to: int, counts: list[int]) -> list[list[int]]:
    rows = [[to, *counts]]
    for move in range(moves, 1, -1):
        rows.append([int(paths.parent[move, rows[-1][0]]), *[0] * len(counts)])
    return rows[::-1]


@kernel
def _explore(
    network: Network, vehicle_type: int, start: Start, spare: int, goals: Flags, paths: Paths
) -> int:
    """The paths, back to the start too, that may beat the direct one to a goal. Returns their most moves."""
    places, until = len(paths.moves), np.inf
    find_direct(network, vehicle_type, start, spare, (0, places), paths)
    for to in range(places):
        until = min(until, paths.earliest[to]) if goals[to] else until
    for moves in range(2, min(spare, places) + 1):
        if not add_move(network, vehicle_type, moves, until, paths):
            return moves - 1
    return max(1, min(spare, places))
