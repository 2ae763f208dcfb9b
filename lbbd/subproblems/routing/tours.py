"""The local search's solution: a list of stops for each vehicle, and what follows from it.

Stop 0 is the base. Where two stops have no open link, the vehicle takes a detour that the list does not
show; a stop at which nobody is served forces a way. Spare lines after the vehicles hold drafts.
"""

from typing import NamedTuple, cast

import numpy as np

from lbbd.problem.arrays import (
    HIGH,
    LOW,
    Flags,
    Floats,
    Ints,
    Network,
)
from lbbd.subproblems.compiled import inline, kernel, step
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.routing.detours import Detours, next_hop
from lbbd.subproblems.routing.leeway import Leeway, excess
from lbbd.subproblems.rules import (
    leaves_after_serving,
    move_cost,
    move_minutes,
    penalty_cost,
    waiting_cost,
)

AT = 2  # a stop is (HIGH, LOW, AT)
DRAFTS = 2
# Numba would compile a function once more for the literal 0.
ZERO = cast(int, np.int64(0))
# A stop's clock. MINUTES are those of the way there, and SLACK those before a deadline is missed.
# The last three are totals up to it.
_ARRIVES, LEAVES, MINUTES, SLACK, _MOVES, _COST, _LATE = range(7)
_CLOCK_FIELDS = 7


@by_reference
class Tours(NamedTuple):
    stops: Ints  # [line, stop, field]
    sizes: Ints  # [line]
    kinds: Ints  # [vehicle]
    costs: Floats  # [vehicle], with the price of its excess
    excess: Floats  # [vehicle]: how far it is past the true limits
    leeway: Leeway
    aboard: Ints  # [vehicle, stop, priority], on leaving
    clock: Floats  # [vehicle, stop, field]
    room: Ints  # [place, priority]: people still waiting at an area, beds still free elsewhere
    touched: Flags  # [vehicle]: changed since the last accepted solution


def empty_tours(network: Network, leeway: Leeway, kinds: Ints) -> Tours:
    vehicles, length = len(kinds), network.max_moves + 2
    stops = np.zeros((vehicles + DRAFTS, length, 3), dtype=np.int64)
    stops[:vehicles, 0, AT] = network.base[kinds]
    clock = np.zeros((vehicles, length, _CLOCK_FIELDS))
    clock[:, 0, _ARRIVES] = clock[:, 0, LEAVES] = network.ready_at[kinds]
    return Tours(
        stops,
        np.ones(vehicles + DRAFTS, dtype=np.int64),
        kinds,
        np.zeros(vehicles),
        np.zeros(vehicles),
        leeway,
        np.zeros((vehicles, length, 2), dtype=np.int64),
        clock,
        network.people + network.beds,
        np.zeros(vehicles, dtype=bool),
    )


@inline
def pick(count: int) -> int:
    return int(np.random.random() * count)


@inline
def served(tours: Tours, line: int, stop: int) -> int:
    return tours.stops[line, stop, HIGH] + tours.stops[line, stop, LOW]


@inline
def load(tours: Tours, vehicle: int, stop: int) -> int:
    return tours.aboard[vehicle, stop, HIGH] + tours.aboard[vehicle, stop, LOW]


@inline
def append(stops: Ints, sizes: Ints, line: int, place: int, high: int, low: int) -> None:
    """Add a stop, or join it to the last if at the same place. A full line is too long to drive anyway."""
    last = sizes[line] - 1
    if last >= 0 and stops[line, last, AT] == place:
        stops[line, last, HIGH] += high
        stops[line, last, LOW] += low
    else:
        last = min(last + 1, stops.shape[1] - 1)
        stops[line, last, HIGH], stops[line, last, LOW], stops[line, last, AT] = high, low, place
        sizes[line] = last + 1


@step
def extend(stops: Ints, sizes: Ints, line: int, source: int, first: int, end: int) -> None:
    for stop in range(first, end):
        append(
            stops, sizes, line, stops[source, stop, AT], stops[source, stop, HIGH], stops[source, stop, LOW]
        )


@inline
def _hop(
    network: Network, detours: Detours, kind: int, place: int, goal: int, arrived: float, leaves: float
) -> tuple[int, float]:
    """The next place on the way to `goal`, and the minutes to it."""
    minutes = move_minutes(network, kind, place, goal, arrived, leaves)
    if minutes < np.inf:
        return goal, minutes
    via = next_hop(network, detours, kind, place, goal, arrived, leaves)
    return via, (move_minutes(network, kind, place, via, arrived, leaves) if via >= 0 else np.inf)


@inline
def _same_stop(stops: Ints, line: int, stop: int, other: int, other_stop: int) -> bool:
    return (
        stops[line, stop, AT] == stops[other, other_stop, AT]
        and stops[line, stop, HIGH] == stops[other, other_stop, HIGH]
        and stops[line, stop, LOW] == stops[other, other_stop, LOW]
    )


@inline
def _changed_stops(tours: Tours, line: int, vehicle: int) -> tuple[int, int]:
    """A draft has the vehicle's own stops before the first of these, and from the second on."""
    stops, size, grown = tours.stops, tours.sizes[line], tours.sizes[line] - tours.sizes[vehicle]
    first, end = 1, size
    if line != vehicle:
        while first < size - max(0, grown) and _same_stop(stops, line, first, vehicle, first):
            first += 1
        while end > first + max(0, grown) and _same_stop(stops, line, end - 1, vehicle, end - 1 - grown):
            end -= 1
    return first, end


@inline
def _cost_after(network: Network, tours: Tours, vehicle: int, stop: int, later: float, moves: int) -> float:
    """At least what a vehicle's stops after `stop` cost if it leaves that `later`, after so many moves."""
    clock, last = tours.clock, tours.sizes[vehicle] - 1
    more = int(clock[vehicle, last, _MOVES] - clock[vehicle, stop, _MOVES])
    past = excess(tours.leeway, moves + more, later - clock[vehicle, stop, SLACK])
    cost = clock[vehicle, last, _COST] - clock[vehicle, stop, _COST] + network.delay * later * more
    return cost + past * tours.leeway.price[0]


@step
def line_cost(
    network: Network, detours: Detours, tours: Tours, line: int, vehicle: int, limit: float
) -> float:
    """What it costs a vehicle to drive a line; infinity if that breaks a rule. Past `limit`, it may be more.

    The vehicle's own line has its clock and loads noted. A draft is driven from where it parts from that.
    """
    stops, clock, size, kind = tours.stops, tours.clock, tours.sizes[line], tours.kinds[vehicle]
    if served(tours, line, 0) or size == stops.shape[1]:
        return np.inf
    first, end = _changed_stops(tours, line, vehicle)
    place, moves = stops[line, first - 1, AT], int(clock[vehicle, first - 1, _MOVES])
    high, low = tours.aboard[vehicle, first - 1, HIGH], tours.aboard[vehicle, first - 1, LOW]
    arrived, leaves = clock[vehicle, first - 1, _ARRIVES], clock[vehicle, first - 1, LEAVES]
    cost, late = clock[vehicle, first - 1, _COST], clock[vehicle, first - 1, _LATE]
    for stop in range(first, size):
        goal, left_at = stops[line, stop, AT], leaves
        while place != goal:
            place, minutes = _hop(network, detours, kind, place, goal, arrived, leaves)
            moves += 1
            if minutes == np.inf or moves > network.max_moves:
                return np.inf
            arrived = leaves = leaves + minutes
            cost += move_cost(network, kind, minutes, arrived)
            late = max(late, arrived + network.service[kind, place] - tours.leeway.deadline[place])
        if served(tours, line, stop):
            leaves = leaves_after_serving(network, kind, place, arrived)
            sign = 1 if place < network.num_areas else -1
            high, low = high + sign * stops[line, stop, HIGH], low + sign * stops[line, stop, LOW]
            if leaves == np.inf or not _may_carry(network, kind, high, low):
                return np.inf
            if sign > 0:
                cost += waiting_cost(network, stops[line, stop, HIGH], stops[line, stop, LOW], leaves)
        if line == vehicle:
            tours.aboard[line, stop, HIGH], tours.aboard[line, stop, LOW] = high, low
            clock[line, stop, _ARRIVES], clock[line, stop, LEAVES] = arrived, leaves
            clock[line, stop, MINUTES], clock[line, stop, _MOVES] = arrived - left_at, moves
            clock[line, stop, _COST], clock[line, stop, _LATE] = cost, late
        elif stop == end:
            own = stop - size + tours.sizes[vehicle]
            later = leaves - clock[vehicle, own, LEAVES]
            least = cost + _cost_after(network, tours, vehicle, own, later, moves)
            if later >= 0 and least >= limit:
                return least
    past = excess(tours.leeway, moves, late)
    if line == vehicle:
        tours.excess[line] = past
    return np.inf if high or low or place < network.num_areas else cost + past * tours.leeway.price[0]


@inline
def _may_carry(network: Network, kind: int, high: int, low: int) -> bool:
    if min(high, low) < 0 or high + low > network.capacity[kind]:
        return False
    return (high == 0 or network.carries[kind, HIGH]) and (low == 0 or network.carries[kind, LOW])


@step
def refresh(network: Network, detours: Detours, tours: Tours, vehicle: int) -> None:
    tours.costs[vehicle] = line_cost(network, detours, tours, vehicle, vehicle, np.inf)
    slack = np.inf
    for stop in range(tours.sizes[vehicle] - 1, 0, -1):
        slack = min(
            slack, tours.leeway.deadline[tours.stops[vehicle, stop, AT]] - tours.clock[vehicle, stop, LEAVES]
        )
        tours.clock[vehicle, stop, SLACK] = slack


@step
def adopt(network: Network, detours: Detours, tours: Tours, vehicle: int, draft: int) -> None:
    """Give a vehicle a draft's stops. The caller accounts for `room`."""
    tours.sizes[vehicle], tours.touched[vehicle] = 0, True
    extend(tours.stops, tours.sizes, vehicle, draft, 0, tours.sizes[draft])
    refresh(network, detours, tours, vehicle)


@step
def total_cost(network: Network, tours: Tours) -> float:
    cost = 0.0
    for vehicle in range(len(tours.kinds)):
        cost += tours.costs[vehicle]
    for area in range(network.num_areas):
        cost += penalty_cost(network, tours.room[area, HIGH], tours.room[area, LOW])
    return cost


@step
def within_limits(tours: Tours) -> bool:
    total = 0.0
    for vehicle in range(len(tours.kinds)):
        total += tours.excess[vehicle]
    return total == 0


@step
def copy_tours(source: Tours, target: Tours, which: Flags) -> None:
    """Copy the vehicles in `which`, and the room."""
    for vehicle in range(len(which)):
        if which[vehicle]:
            target.sizes[vehicle], target.costs[vehicle] = source.sizes[vehicle], source.costs[vehicle]
            target.excess[vehicle] = source.excess[vehicle]
            for stop in range(source.sizes[vehicle]):
                for field in range(3):
                    target.stops[vehicle, stop, field] = source.stops[vehicle, stop, field]
                for field in range(_CLOCK_FIELDS):
                    target.clock[vehicle, stop, field] = source.clock[vehicle, stop, field]
                for priority in range(2):
                    target.aboard[vehicle, stop, priority] = source.aboard[vehicle, stop, priority]
    for place in range(len(source.room)):
        target.room[place, HIGH], target.room[place, LOW] = source.room[place, HIGH], source.room[place, LOW]


@kernel
def add_trips(network: Network, detours: Detours, tours: Tours, vehicle: int, stops: Ints) -> None:
    """Give a vehicle those trips in `stops` that the rules, the people and the beds still allow."""
    draft, first, aboard = len(tours.kinds), 0, 0
    for last in range(len(stops)):
        people = stops[last, HIGH] + stops[last, LOW]
        aboard += people if stops[last, AT] < network.num_areas else -people
        if aboard or not people:
            continue
        tours.sizes[draft] = 0
        extend(tours.stops, tours.sizes, draft, vehicle, ZERO, tours.sizes[vehicle])
        fits = True
        for stop in range(first, last + 1):
            append(tours.stops, tours.sizes, draft, stops[stop, AT], stops[stop, HIGH], stops[stop, LOW])
            for priority in range(2):
                tours.room[stops[stop, AT], priority] -= stops[stop, priority]
                fits &= tours.room[stops[stop, AT], priority] >= 0
        if fits and line_cost(network, detours, tours, draft, vehicle, np.inf) < np.inf:
            adopt(network, detours, tours, vehicle, draft)
        else:
            for stop in range(first, last + 1):
                for priority in range(2):
                    tours.room[stops[stop, AT], priority] += stops[stop, priority]
        first = last + 1


@kernel
def write_moves(network: Network, detours: Detours, tours: Tours, rows: Ints) -> int:
    """Fill `rows` with the routes, detours included, and return how many it took."""
    count = 0
    for vehicle in range(len(tours.kinds)):
        kind, place = tours.kinds[vehicle], tours.stops[vehicle, 0, AT]
        arrived = leaves = network.ready_at[kind]
        for stop in range(1, tours.sizes[vehicle]):
            while place != tours.stops[vehicle, stop, AT]:
                place, minutes = _hop(
                    network, detours, kind, place, tours.stops[vehicle, stop, AT], arrived, leaves
                )
                arrived = leaves = leaves + minutes
                rows[count, 0], rows[count, 1], rows[count, 2] = vehicle, kind, place
                count += 1
            rows[count - 1, 3], rows[count - 1, 4] = (
                tours.stops[vehicle, stop, HIGH],
                tours.stops[vehicle, stop, LOW],
            )
            leaves = tours.clock[vehicle, stop, LEAVES]
    return count
