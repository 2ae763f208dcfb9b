"""First columns. Without them the first duals are penalties, and pricing chases absurd itineraries."""

from collections.abc import Iterator

import numpy as np

from lbbd.problem.arrays import COUNTS, HIGH, LOW, PLACE, TYPE, Network, Problem, Routes, split_routes
from lbbd.subproblems.itinerary_lp.arcs import EMPTY, STATES, Arcs, itinerary_costs, no_columns, stack_columns

_FACILITIES_AN_AREA = 3
_SHUTTLE_TRIPS = (32, 16, 10, 7, 5, 3, 2, 1)


def _column(network: Network, vehicle_type: int, places: np.ndarray, states: np.ndarray) -> Arcs:
    """Lines of `places` are driven from the base, each move with the seats in the matching state."""
    size, base = len(network.deadline), network.base[vehicle_type]
    to = np.insert(places, 0, base, axis=1)
    origin = np.insert(to[:, :-1], 0, base, axis=1)
    return (
        ((vehicle_type * STATES + np.insert(states, 0, EMPTY, axis=1)) * size + origin) * size + to
    ).astype(np.int32)


def by_priority(problem: Problem, routes: Routes) -> Routes:
    """As routes of the merged problem."""
    return np.hstack((routes[:, :COUNTS], routes[:, COUNTS:] @ (problem.priority[:, None] == (HIGH, LOW))))


def seat_histories(network: Network, routes: Routes) -> Arcs:
    """The columns that average to these routes. High priority sits from the front, low from the back."""
    columns = [no_columns()]
    for rows in split_routes(routes):
        vehicle_type, boarding = rows[0, TYPE], rows[:, PLACE] < network.num_areas
        changes = rows[:, COUNTS:] * np.where(boarding, 1, -1)[:, None]
        aboard = np.cumsum(changes, axis=0) - changes
        first_low = network.capacity[vehicle_type] - aboard[:, LOW]
        seats = np.union1d(aboard[:, HIGH], first_low[aboard[:, LOW] > 0])[:, None]
        states = np.where(seats < aboard[:, HIGH], HIGH, np.where(seats >= first_low, LOW, EMPTY))
        columns.append(_column(network, vehicle_type, np.tile(rows[:, PLACE], (len(seats), 1)), states))
    return stack_columns(*columns)


def shuttles(network: Network, vehicle_types: np.ndarray) -> Arcs:
    """Itineraries to and fro between an area and one of its nearest facilities, for as long as they can."""
    return stack_columns(
        no_columns(),
        *(
            block
            for t in vehicle_types
            for priority in (HIGH, LOW)
            for block in _shuttles(network, t, priority)
        ),
    )


def _shuttles(network: Network, vehicle_type: int, priority: int) -> Iterator[Arcs]:
    areas, facilities = np.flatnonzero(network.people[:, priority]), np.flatnonzero(network.beds[:, priority])
    if not network.carries[vehicle_type, priority] or not len(areas) or not len(facilities):
        return
    nearest = facilities[
        np.argsort(network.minutes[vehicle_type][np.ix_(areas, facilities)])[:, :_FACILITIES_AN_AREA]
    ]
    pairs = np.column_stack((np.repeat(areas, nearest.shape[1]), nearest.ravel()))
    for trips in _SHUTTLE_TRIPS:
        if 2 * trips <= network.max_moves and len(pairs):
            states = np.tile([EMPTY, priority], (len(pairs), trips))
            columns = _column(network, vehicle_type, np.tile(pairs, trips), states)
            drivable = np.isfinite(itinerary_costs(network, columns))
            pairs = pairs[~drivable]
            yield columns[drivable]
