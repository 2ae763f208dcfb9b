"""Drafting a line of stops, and driving it.

A line may miss deadlines, closures and the stop limit. That is its excess, which the search prices, so as to
get from one tight plan to another. Any other broken rule makes its cost infinite.
"""

import numpy as np

from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.detours import find_detour, last_way, likely_minutes
from lbbd.subproblems.routing.records import Record, Tours
from lbbd.subproblems.rules import (
    TOLERANCE,
    for_all,
    lateness,
    leaves_after_serving,
    move_cost,
    road_minutes,
)

# Being late at all counts as this much of a move, or the search would settle a few seconds past a deadline.
_ANY_LATENESS = 0.08
# Likely minutes are stored with fewer digits, and may be off by less than this.
_ROUGH_MINUTES = 0.01
# So many places are tried as a way round a slow link.
_VIAS = 16


@inline
def happens(chance: float) -> bool:
    return np.random.random() < chance


@inline
def pick(count: int) -> int:
    return int(np.random.random() * count)


@inline
def num_kinds(tours: Tours) -> int:
    return len(tours.tally)


@inline
def same_load(tours: Tours, stop: Record, other: Record) -> bool:
    for kind in range(num_kinds(tours)):  # noqa: SIM110 (Numba has no generators here)
        if stop.aboard[kind] != other.aboard[kind]:
            return False
    return True


@inline
def free_places(tours: Tours, vehicle_type: int, stop: Record, kind: int) -> int:
    """How many more of a kind could be aboard on leaving a stop."""
    network = tours.network
    seats, each = network.capacity[vehicle_type] - stop.load, network.seats[vehicle_type, kind]
    return min(seats if each == 1 else seats // each, network.most[vehicle_type, kind] - stop.aboard[kind])


@inline
def free_beds(tours: Tours, facility: int, kind: int) -> int:
    return min(tours.room[facility, kind], tours.room[facility, tours.network.priority[kind]])


@inline
def has_beds(tours: Tours, facility: int, counts: np.ndarray) -> bool:
    for column in range(num_kinds(tours)):
        if beds_needed(tours, counts, column) > tours.room[facility, column]:
            return False
    return True


@inline
def beds_needed(tours: Tours, counts: np.ndarray, column: int) -> int:
    needed: int = 0 + counts[column]  # widened
    for kind in range(2, num_kinds(tours)):
        needed += counts[kind] * (tours.network.priority[kind] == column)
    return needed


@step
def begin(tours: Tours, slot: int, source: int, end: int) -> int:
    """Start a draft with the stops of a vehicle's line before `end`, and return it."""
    draft = tours.drafts[slot]
    stops, original = tours.stops[draft], tours.stops[source]
    for index in range(end):
        stops[index] = original[index]
    tours.lines[draft].size = tours.lines[draft].timed = end
    return draft


@inline
def go_to(tours: Tours, draft: int, place: int) -> Record:
    """A new stop that serves nobody yet, or the last if at the same place. A full line cannot be driven."""
    line = tours.lines[draft]
    stop = tours.stops[draft, line.size - 1]
    if stop.place == place:
        line.timed = max(1, min(line.timed, line.size - 1))
    elif line.size < tours.stops.shape[1]:
        stop = tours.stops[draft, line.size]
        stop.place, stop.served = place, 0
        for kind in range(len(stop.counts)):
            stop.counts[kind] = 0
        line.size += 1
    return stop


@inline
def serve(stop: Record, kind: int, people: int) -> None:
    stop.counts[kind] += people
    stop.served += people


@inline
def append(tours: Tours, draft: int, place: int, counts: np.ndarray) -> None:
    stop = go_to(tours, draft, place)
    for kind in range(num_kinds(tours)):
        serve(stop, kind, counts[kind])


@step
def extend(tours: Tours, draft: int, source: int, first: int, end: int) -> None:
    for index in range(first, end):
        stop = tours.stops[source, index]
        append(tours, draft, stop.place, stop.counts)


@step
def pass_by(tours: Tours, vehicle_type: int, draft: int, goal: int, leaves: float, most: float) -> bool:
    """Add a place through which `goal` is under `most` minutes away, if there is one: mostly the quickest."""
    best, here, places = -1, tours.stops[draft, tours.lines[draft].size - 1].place, len(tours.room)
    for attempt in range(min(places, _VIAS)):
        via = attempt if places <= _VIAS else pick(places)
        minutes = likely_minutes(tours, vehicle_type, here, via, leaves)
        if minutes < most and via != here and via != goal:
            minutes += likely_minutes(tours, vehicle_type, via, goal, leaves + minutes)
            if minutes < most and pick(5):
                best, most = via, minutes
    if best >= 0:
        go_to(tours, draft, best)
    return best >= 0


@inline
def excess(tours: Tours, moves: int, late: float) -> float:
    """How far a line is past the limits, in moves."""
    lateness = _ANY_LATENESS + late / tours.move_minutes if late > TOLERANCE else 0.0
    return max(0, moves - tours.network.max_moves) + lateness


@inline
def charge(tours: Tours, excess: float) -> float:
    """The price may be infinite."""
    return excess * tours.state[0].price if excess != 0 else 0.0


@inline
def value(tours: Tours, vehicle: int, line: int) -> float:
    """What a driven line would add to the search's objective as this vehicle's."""
    totals = tours.lines[line]
    return totals.cost + tours.vehicles[vehicle].toll * totals.busy + charge(tours, totals.excess)


@inline
def late_serving(tours: Tours, vehicle_type: int, place: int, arrives: float, leaves: float) -> float:
    """The minutes by which a stop that serves people is too late; negative if it has time to spare."""
    network = tours.network
    begins = leaves - network.service[vehicle_type, place] if place < network.num_areas else arrives
    return max(leaves - network.deadline[place], begins - tours.begins_by[vehicle_type, place])


@step
def drive(tours: Tours, vehicle: int, draft: int) -> float:
    """Fill in a draft's totals up to each stop, and return its `value`."""
    network, vehicle_type = tours.network, tours.vehicles[vehicle].vehicle_type
    stops, line = tours.stops[draft], tours.lines[draft]
    if stops[0].served or line.size == len(stops):
        return np.inf
    while line.size > 1 and not stops[line.size - 1].served:
        line.size -= 1
    for index in range(line.timed, line.size):
        last, stop = stops[index - 1], stops[index]
        overdue = _arrive(tours, vehicle_type, last, stop)
        if overdue == np.inf:
            return np.inf
        if not _change_load(tours, vehicle_type, last, stop):
            return np.inf
        if stop.served:
            stop.leaves = leaves_after_serving(network, vehicle_type, stop.place, stop.arrives)
            if stop.leaves == np.inf:
                return np.inf
            alights = int(stop.place >= network.num_areas)
            if tours.times_people:
                stop.leaves += for_all(network.minutes_each[vehicle_type, alights], stop.counts)
                stop.cost += (1 - alights) * for_all(network.waiting, stop.counts) * stop.leaves
            late = late_serving(tours, vehicle_type, stop.place, stop.arrives, stop.leaves)
        else:
            stop.leaves, late = stop.arrives, lateness(network, vehicle_type, stop.place, stop.arrives)
        stop.late = max(last.late, late, overdue)
    last = stops[line.size - 1]
    line.timed, line.cost, line.busy = line.size, last.cost, last.leaves - stops[0].leaves
    line.excess = excess(tours, last.moves, last.late)
    if line.size == 1:
        line.cost = tours.vehicles[vehicle].idle
    return np.inf if last.load and line.size > 1 else value(tours, vehicle, draft)


@inline
def _arrive(tours: Tours, vehicle_type: int, last: Record, stop: Record) -> float:
    """Returns the minutes by which the vehicle comes too late for any way."""
    minutes = road_minutes(tours.network, vehicle_type, last.place, stop.place, last.arrives, last.leaves)
    link, overdue = (vehicle_type, last.place, stop.place), -np.inf
    if minutes > tours.ground.minutes[link] and find_detour(tours, vehicle_type, last, stop.place):
        label = tours.labels[stop.place]
        stop.minutes, stop.arrives = label.arrives - last.leaves, label.arrives
        stop.moves, stop.cost = last.moves + label.moves, last.cost + label.cost
        return overdue
    if minutes == np.inf:
        minutes, overdue = last_way(tours, link, last.leaves)
    stop.minutes, stop.arrives, stop.moves = minutes, last.leaves + minutes, last.moves + 1
    stop.cost = last.cost + move_cost(tours.network, vehicle_type, minutes, stop.arrives)
    return overdue


@inline
def _change_load(tours: Tours, vehicle_type: int, last: Record, stop: Record) -> bool:
    """Returns whether the vehicle may carry those who are then aboard."""
    network, load, fits = tours.network, 0, True
    sign = 1 if stop.place < network.num_areas else -1
    for kind in range(num_kinds(tours)):
        stop.aboard[kind] = people = last.aboard[kind] + sign * stop.counts[kind]
        fits &= (people >= 0) & (people <= network.most[vehicle_type, kind])
        load += people * network.seats[vehicle_type, kind]
    stop.load = load
    return fits and load <= network.capacity[vehicle_type]


@inline
def look_back(tours: Tours, vehicle_type: int, line: int) -> None:
    """Fill in a driven line's totals from each stop on."""
    network, stops = tours.network, tours.stops[line]
    slack, weight = np.inf, 0.0
    for index in range(tours.lines[line].size - 1, 0, -1):
        stop = stops[index]
        weight += network.delay * (stop.moves - stops[index - 1].moves)
        if stop.served:
            slack = min(slack, -late_serving(tours, vehicle_type, stop.place, stop.arrives, stop.leaves))
            if stop.place < network.num_areas:
                weight += for_all(network.waiting, stop.counts) if tours.times_people else 0.0
                slack += max(0.0, network.ready[stop.place] - stop.arrives)  # waiting absorbs lateness
        slack = min(slack, -lateness(network, vehicle_type, stop.place, stop.arrives))
        if index + 1 < tours.lines[line].size and slack > 0 and stop.leaves + slack > tours.ground.calm_until:
            slack = _slack_on_roads(tours, vehicle_type, stop, stops[index + 1], slack)
        stop.slack, stop.weight = slack, weight


@step
def _slack_on_roads(tours: Tours, vehicle_type: int, stop: Record, following: Record, slack: float) -> float:
    """Less, if by then the way on would have become too slow or have closed."""
    fits, fails = 0.0, min(slack, tours.ground.stage_minutes * tours.ground.later.shape[3])
    delay = fails
    while fails - fits > tours.ground.stage_minutes / 2:
        minutes = likely_minutes(tours, vehicle_type, stop.place, following.place, stop.leaves + delay)
        if minutes < np.inf and delay + minutes - following.minutes <= following.slack + _ROUGH_MINUTES:
            if delay == fails:
                return slack
            fits = delay
        else:
            fails = delay
        delay = (fits + fails) / 2
    return fails
