"""Ruin: putting back the people of some strings of pickups, as in Christiaens and Vanden Berghe's SISR."""

import numpy as np

from lbbd.problem.arrays import HIGH, LOW
from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.lines import begin, drive, go_to, happens, num_kinds, pick, serve
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.recreate import enqueue, group_of
from lbbd.subproblems.routing.tours import adopt, size_of
from lbbd.subproblems.rules import for_all

# Of those who were left already, so many groups get another chance each time.
_LEFT_GROUPS = 3
# Small ruins gain the most in a second: at most so many strings, of at most so many stops.
_MOST_STRINGS, _MOST_STOPS = 3, 7
# The chances that the strings keep to one type of vehicle, lie far apart, or are widened to whole trips.
_ONE_TYPE, _SCATTERED, _WHOLE_TRIPS = 0.6, 0.1, 0.25
# The chances of sparing the pickups that fill a vehicle, and of starting with a vehicle past the limits.
_SPARE_FULL, _STRAY_FIRST = 0.6, 0.3
# A line of n stops is emptied with a chance of this over n squared: only short ones fit in elsewhere.
_EMPTYING = 4.0
# The chance that this is tried on a vehicle that starts with people, who then get their beds anew.
_STRANDING = 0.3
# The first string is around the least well filled of up to so many pickups.
_PICKUPS_COMPARED = 4


@step
def ruin(tours: Tours) -> None:
    """Remove a string, and more from the trips that visit the areas nearest to it. Queue their people."""
    if len(tours.loaded) and happens(_STRANDING):
        _strand(tours, tours.loaded[pick(len(tours.loaded))])
    area = _queue_some_left(tours) if tours.state[0].left else -1
    longest = 1 + int(_MOST_STOPS * np.random.random() ** 2)
    strings, vehicle_type = 1 + pick(_MOST_STRINGS), -1
    if area < 0 or pick(2) == 0:
        vehicle, stop = _first_pickup(tours)
        if vehicle < 0:
            return
        own = tours.vehicles[vehicle]
        area, vehicle_type = tours.stops[own.line, stop].place, own.vehicle_type if happens(_ONE_TYPE) else -1
        whole = np.random.random() * size_of(tours, vehicle) ** 2 < _EMPTYING
        _remove_string(tours, vehicle, stop, 4 * size_of(tours, vehicle) if whole else longest)
        strings -= pick(2)
    for _ in range(strings if happens(_SCATTERED) else 0):
        vehicle, stop = _first_pickup(tours)
        if vehicle >= 0:
            _remove_string(tours, vehicle, stop, longest)
        strings -= 1
    _ruin_around(tours, area, vehicle_type, strings, longest)


@inline
def _strand(tours: Tours, vehicle: int) -> None:
    line, size = tours.vehicles[vehicle].line, size_of(tours, vehicle)
    if size == 1 or np.random.random() * size**2 > 2 * _EMPTYING:
        return
    for index in range(1, size):
        stop = tours.stops[line, index]
        for kind in range(num_kinds(tours) if stop.place < tours.network.num_areas else 0):
            if stop.counts[kind]:
                enqueue(tours, stop.place, kind)
    drive(tours, vehicle, begin(tours, 0, line, 1))
    adopt(tours, vehicle, 0)


@inline
def _ruin_around(tours: Tours, centre: int, vehicle_type: int, strings: int, longest: int) -> None:
    spare_full = happens(_SPARE_FULL)
    for rank in range(tours.ground.neighbours.shape[1]):
        area = tours.ground.neighbours[centre, rank]
        visitors = tours.num_visitors[area]
        offset, most = pick(visitors), 1 + pick(3)
        for slot in range(offset, offset + visitors):
            vehicle = tours.visitors[area, slot - visitors * (slot >= visitors)]
            if strings <= 0:
                return
            if most and (vehicle_type < 0 or tours.vehicles[vehicle].vehicle_type == vehicle_type):
                stop = find_visit(tours, vehicle, area)
                if stop and not (spare_full and _fills(tours, vehicle, stop)):
                    _remove_string(tours, vehicle, stop, longest)
                    strings, most = strings - 1, most - 1


@inline
def _fills(tours: Tours, vehicle: int, stop: int) -> bool:
    """Whether a pickup fills a vehicle of several seats. Such trips seldom gain by being made anew."""
    own = tours.vehicles[vehicle]
    seats = for_all(tours.network.seats[own.vehicle_type], tours.stops[own.line, stop].counts)
    return seats == max(2, tours.network.capacity[own.vehicle_type])


@inline
def _queue_some_left(tours: Tours) -> int:
    """Returns one of their areas, or -1."""
    entries, found = len(tours.queue), -1
    offset = pick(entries)
    for slot in range(offset, offset + entries):
        area, kind = group_of(tours, slot - entries * (slot >= entries))
        if tours.room[area, kind] and tours.state[0].queued < _LEFT_GROUPS:
            for vehicle_type in range(len(tours.vehicle_types)):
                if tours.serves[vehicle_type, area, kind]:
                    found = area
                    enqueue(tours, area, kind)
    return found


@step
def find_visit(tours: Tours, vehicle: int, area: int) -> int:
    """One of the stops at which a vehicle fetches from an area; 0 if there is none."""
    stops, found, count = tours.stops[tours.vehicles[vehicle].line], 0, 0
    for index in range(1, size_of(tours, vehicle)):
        if stops[index].place == area and stops[index].served:
            count += 1
            found = index if count == 1 or pick(count) == 0 else found
    return found


@step
def busy_vehicle(tours: Tours) -> int:
    """One at random, and more likely one that is past the limits; -1 if all are idle."""
    count, found = len(tours.vehicles), -1
    stray = tours.state[0].strays > 0 and happens(_STRAY_FIRST)
    for attempt in range(4 * count):
        vehicle = pick(count)
        line = tours.lines[tours.vehicles[vehicle].line]
        if line.size > 1:
            found = vehicle
            if not stray or line.excess > 0 or attempt > count:
                break
    return found


@step
def _first_pickup(tours: Tours) -> tuple[int, int]:
    """A vehicle and its stop: of a few at random, the one that takes the least share of its seats."""
    best_vehicle, best_stop, least = -1, -1, np.inf
    for _ in range(1 + pick(_PICKUPS_COMPARED) * pick(2)):
        vehicle = busy_vehicle(tours)
        index = _a_pickup(tours, vehicle) if vehicle >= 0 else 0
        if index:
            own = tours.vehicles[vehicle]
            stops, seats = tours.stops[own.line], tours.network.capacity[own.vehicle_type]
            share = for_all(tours.network.seats[own.vehicle_type], stops[index].counts) / seats
            # A seat that could hold someone of high priority is wasted on anyone else.
            share -= seats == 1 and stops[index].counts[LOW] and tours.network.carries[own.vehicle_type, HIGH]
            if share < least:
                best_vehicle, best_stop, least = vehicle, index, share
    return best_vehicle, best_stop


@inline
def _a_pickup(tours: Tours, vehicle: int) -> int:
    """0 if it only sets down those whom it started with."""
    stops, size = tours.stops[tours.vehicles[vehicle].line], size_of(tours, vehicle)
    index = 1 + pick(size - 1)
    for _ in range(size):
        if stops[index].place < tours.network.num_areas and stops[index].served:
            return index
        index = index - 1 if index else size - 1
    return 0


@step
def _remove_string(tours: Tours, vehicle: int, stop: int, longest: int) -> None:
    """Unless what remains cannot be driven: without a stop, a link may be missing or slower."""
    line, size, length = tours.vehicles[vehicle].line, size_of(tours, vehicle), 1 + pick(longest)
    stops, first = tours.stops[line], stop - pick(length)
    first, end = max(1, first), min(first + length, size)
    if happens(_WHOLE_TRIPS):
        while first > 1 and stops[first - 1].load:
            first -= 1
        while stops[end - 1].load:
            end += 1
    while first > 1 and not stops[first - 1].served:
        first -= 1
    draft, gone = begin(tours, 0, line, first), tours.tally
    for kind in range(num_kinds(tours)):
        gone[kind] = 0
    for index in range(first, size):
        place = stops[index].place
        for kind in range(num_kinds(tours)):
            people = 0 + stops[index].counts[kind]  # widened
            if place >= tours.network.num_areas:
                people, gone[kind] = max(0, people - gone[kind]), max(0, gone[kind] - people)
            elif people and index < end:
                people, gone[kind] = 0, gone[kind] + people
                enqueue(tours, place, kind)
            if people:
                serve(go_to(tours, draft, place), kind, people)
        if index > end + 1 and not stops[index].served:
            go_to(tours, draft, place)
    if drive(tours, vehicle, draft) < np.inf:
        adopt(tours, vehicle, 0)
