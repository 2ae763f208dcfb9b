"""Seating people with no new stop, along a chain of trips that share areas.

A full trip takes more at one area and fewer at another, whose next trip does the same, until one has
seats to spare. It is an augmenting path in the flow of people over the trips as they stand.
"""

from lbbd.problem.arrays import HIGH
from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.lines import begin, drive, of_priority, served
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.tours import adopt

# The search for a chain stops after so many areas.
_MOST_AREAS = 10


@step
def reseat(tours: Tours, area: int, priority: int) -> None:
    """Seat as many of an area's waiting people as chains allow. Times and travel costs stay as they are."""
    while tours.room[area, priority]:
        vehicle, pickup, drop = _find_spare_seats(tours, area, priority)
        if vehicle < 0:
            return
        people = min(tours.room[area, priority], _spare(tours, vehicle, drop, priority))
        end = here = _place(tours, vehicle, pickup)
        while here != area:
            link = tours.chain[here]
            fewer = tours.stops[tours.vehicles[link.vehicle].line, link.fewer]
            people = min(people, of_priority(fewer, priority) - 1)
            here = _place(tours, link.vehicle, link.more)
        _shift(tours, vehicle, pickup, drop, priority, people)
        while end != area:
            link = tours.chain[end]
            _shift(tours, link.vehicle, link.more, link.fewer, priority, people)
            end = _place(tours, link.vehicle, link.more)


@inline
def _place(tours: Tours, vehicle: int, stop: int) -> int:
    return tours.stops[tours.vehicles[vehicle].line, stop].place


@inline
def _spare(tours: Tours, vehicle: int, drop: int, priority: int) -> int:
    own = tours.vehicles[vehicle]
    seats = tours.network.capacity[own.vehicle_type] - tours.stops[own.line, drop - 1].load
    return min(seats, tours.room[_place(tours, vehicle, drop), priority])


@inline
def _find_spare_seats(tours: Tours, start: int, priority: int) -> tuple[int, int, int]:
    """The vehicle, pickup and drop-off that end a chain; -1 for each if there is none."""
    tours.state[0].clock += 1
    tours.chain[start].seen, tours.frontier[0] = tours.state[0].clock, start
    done, reached = 0, 1
    while done < min(reached, _MOST_AREAS):
        area, done = tours.frontier[done], done + 1
        for slot in range(tours.num_visitors[area]):
            vehicle = tours.visitors[area, slot]
            own = tours.vehicles[vehicle]
            stops = tours.stops[own.line]
            for pickup in range(
                tours.lines[own.line].size if tours.network.capacity[own.vehicle_type] > 1 else 0
            ):
                if stops[pickup].place == area and of_priority(stops[pickup], priority):
                    drop = pickup + 1
                    while stops[drop].place < tours.network.num_areas or not served(stops[drop]):
                        drop += 1
                    if _spare(tours, vehicle, drop, priority):
                        return vehicle, pickup, drop
                    reached = _reach(tours, vehicle, pickup, drop, priority, reached)
    return -1, -1, -1


@inline
def _reach(tours: Tours, vehicle: int, pickup: int, drop: int, priority: int, reached: int) -> int:
    """Reach the areas of the other pickups in a row. Each must keep someone, or its loading time would go."""
    stops, index, clock = tours.stops[tours.vehicles[vehicle].line], drop - 1, tours.state[0].clock
    while index and (stops[index].place < tours.network.num_areas or not served(stops[index])):
        stop = stops[index]
        if of_priority(stop, priority) > 1 and tours.chain[stop.place].seen != clock:
            link = tours.chain[stop.place]
            link.seen, link.vehicle, link.more, link.fewer = clock, vehicle, pickup, index
            tours.frontier[reached], reached = stop.place, reached + 1
        index -= 1
    return reached


@step
def _shift(tours: Tours, vehicle: int, pickup: int, other: int, priority: int, people: int) -> None:
    """More board at `pickup`. As many more alight at `other`, or if that is a pickup, as many fewer board."""
    line = tours.vehicles[vehicle].line
    draft = begin(tours, 0, line, tours.lines[line].size)
    more, second = tours.stops[draft, pickup], tours.stops[draft, other]
    change = -people if second.place < tours.network.num_areas else people
    if priority == HIGH:
        more.high, second.high = more.high + people, second.high + change
    else:
        more.low, second.low = more.low + people, second.low + change
    tours.lines[draft].timed = min(pickup, other)
    drive(tours, vehicle, draft)
    adopt(tours, vehicle, 0)
