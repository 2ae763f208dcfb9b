"""The space in which rows and columns meet.

An arc is a vehicle type crossing a link with every seat in one state: empty, or taken by one priority.
That loses nothing. Any real itinerary is the average of its seats' histories, each of which, given to
all seats, is an itinerary that is nowhere later. So loads need three states, whatever the capacity.
That holds only in a plain problem, so any other is bounded as `Problem.merged`.

A column is a list of arcs, padded with NO_ARC. Its first is the loop at its base, which counts the
vehicle. One extra arc for each area and priority stands for a person left behind.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lbbd.problem.arrays import Floats, Ints, Network
from lbbd.subproblems.compiled import inline, kernel, step
from lbbd.subproblems.rules import leaves_after_serving, move_cost, move_minutes

Arcs = NDArray[np.int32]

# A seat's state is the priority of the person in it, or EMPTY.
EMPTY = 2
STATES = 3
NO_ARC = -1


class ArcRow(NamedTuple):
    """The sum of `values` times the use of `arcs` is at least `rhs`."""

    arcs: Arcs
    values: Floats
    rhs: float


class Usage(NamedTuple):
    """A number for each arc: its use in a solution, its coefficient in a row, or its price."""

    flat: Floats
    moves: Floats  # a view: [type, state, from, to]
    left: Floats  # a view: [area, priority]

    def row(self, rhs: float) -> ArcRow:
        arcs = np.flatnonzero(self.flat)
        return ArcRow(arcs.astype(np.int32), self.flat[arcs], float(rhs))


def new_usage(network: Network) -> Usage:
    types, places, _ = network.minutes.shape
    moves = types * STATES * places * places
    flat = np.zeros(moves + 2 * network.num_areas)
    return Usage(flat, flat[:moves].reshape(types, STATES, places, places), flat[moves:].reshape(-1, 2))


def no_columns() -> Arcs:
    return np.empty((0, 1), dtype=np.int32)


def stack_columns(*blocks: Arcs) -> Arcs:
    stacked = np.full((sum(map(len, blocks)), max(b.shape[1] for b in blocks)), NO_ARC, dtype=np.int32)
    start = 0
    for block in blocks:
        stacked[start : start + len(block), : block.shape[1]] = block
        start += len(block)
    return stacked


@inline
def arc_number(places: int, vehicle_type: int, state: int, origin: int, to: int) -> int:
    return ((vehicle_type * STATES + state) * places + origin) * places + to


@inline
def may_change(network: Network, vehicle_type: int, place: int, before: int, after: int) -> bool:
    """Whether a seat can go from one state to another during a stop."""
    if before == after:
        return True
    if place < network.num_areas:
        return before == EMPTY and network.carries[vehicle_type, after] and network.people[place, after] > 0
    return after == EMPTY and network.beds[place, before] > 0


@inline
def may_end(network: Network, vehicle_type: int, place: int, state: int) -> bool:
    return place >= network.num_areas and may_change(network, vehicle_type, place, state, EMPTY)


@inline
def make_stop(
    network: Network, vehicle_type: int, place: int, before: int, after: int, arrived: float
) -> tuple[float, float]:
    """When the vehicle leaves (never, if the seats cannot change in time), and what the wait costs."""
    if before == after:
        return arrived, 0.0
    leaves = leaves_after_serving(network, vehicle_type, place, arrived)
    if leaves == np.inf:
        return leaves, np.inf
    return leaves, 0.0 if after == EMPTY else network.capacity[vehicle_type] * network.waiting[after] * leaves


@inline
def may_end_at(network: Network, vehicle_type: int, place: int, state: int, arrived: float) -> bool:
    return (
        may_end(network, vehicle_type, place, state)
        and make_stop(network, vehicle_type, place, state, EMPTY, arrived)[0] < np.inf
    )


@step
def _itinerary_cost(network: Network, arcs: Arcs) -> float:
    places = len(network.deadline)
    vehicle_type, place, state = arcs[0] // (STATES * places * places), arcs[0] % places, EMPTY
    if place != network.base[vehicle_type]:
        return np.inf
    cost, arrived = 0.0, network.ready_at[vehicle_type]
    for move in range(1, len(arcs)):
        if arcs[move] == NO_ARC:
            break
        to, carried = arcs[move] % places, arcs[move] // (places * places) % STATES
        if move > network.max_moves or not may_change(network, vehicle_type, place, state, carried):
            return np.inf
        leaves, waiting = make_stop(network, vehicle_type, place, state, carried, arrived)
        minutes = move_minutes(network, vehicle_type, place, to, arrived, leaves)
        if leaves + minutes == np.inf:
            return np.inf
        arrived, place, state = leaves + minutes, to, carried
        cost += waiting + move_cost(network, vehicle_type, minutes, arrived)
    return cost if may_end_at(network, vehicle_type, place, state, arrived) else np.inf


@kernel
def itinerary_costs(network: Network, columns: Arcs) -> Floats:
    """What each itinerary costs in this network; infinity if it cannot be driven there."""
    costs = np.empty(len(columns))
    for column in range(len(columns)):
        costs[column] = _itinerary_cost(network, columns[column])
    return costs


@kernel
def add_weighted_rows(starts: Ints, arcs: Arcs, values: Floats, weights: Floats, total: Floats) -> None:
    for row in range(len(weights)):
        if weights[row] != 0:
            for entry in range(starts[row], starts[row + 1]):
                total[arcs[entry]] += weights[row] * values[entry]


@kernel
def add_weighted_columns(columns: Arcs, weights: Floats, total: Floats) -> None:
    for column in range(len(weights)):
        if weights[column] > 1e-9:
            for move in range(columns.shape[1]):
                if columns[column, move] != NO_ARC:
                    total[columns[column, move]] += weights[column]


@kernel
def fill_coefficients(
    starts: Ints, arcs: Arcs, values: Floats, columns: Arcs, scratch: Floats, out: Floats
) -> None:
    """Set out[column, row]. `scratch` has a zero for each arc, and is left so."""
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            scratch[arcs[entry]] = values[entry]
        for column in range(len(columns)):
            total = 0.0
            for move in range(columns.shape[1]):
                if columns[column, move] == NO_ARC:
                    break
                total += scratch[columns[column, move]]
            out[column, row] = total
        for entry in range(starts[row], starts[row + 1]):
            scratch[arcs[entry]] = 0.0
