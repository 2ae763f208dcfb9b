"""Seating people with no new stop, along a chain of trips that share areas.

A full trip takes more at one area and fewer at another, whose next trip does the same, until one has
seats to spare. It is an augmenting path in the flow of people over the trips as they stand.
"""

from lbbd.problem.arrays import Ints, Network
from lbbd.subproblems.compiled import inline, step
from lbbd.subproblems.routing.tours import AT, Tours, load, served

# How the chain reached an area: a vehicle takes MORE at one stop, and FEWER at its stop in this area.
_VEHICLE, _MORE, _FEWER = range(3)
CHAIN_FIELDS = 3
_UNREACHED, _START = -2, -1


@step
def reseat(network: Network, tours: Tours, chain: Ints, area: int, priority: int) -> None:
    """Seat as many of an area's waiting people as chains allow. Times and travel costs stay as they are."""
    while tours.room[area, priority]:
        for other in range(len(chain)):
            chain[other, _VEHICLE] = _START if other == area else _UNREACHED
        vehicle, stop, drop = _find_spare_seats(network, tours, chain, priority)
        if vehicle < 0:
            return
        facility = tours.stops[vehicle, drop, AT]
        people = min(tours.room[area, priority], _spare(network, tours, vehicle, drop, priority))
        people = _shift_along(tours, chain, tours.stops[vehicle, stop, AT], priority, people)
        _board(tours, vehicle, stop, drop, priority, people)
        tours.stops[vehicle, drop, priority] += people
        tours.room[area, priority] -= people
        tours.room[facility, priority] -= people


@inline
def _spare(network: Network, tours: Tours, vehicle: int, drop: int, priority: int) -> int:
    seats = network.capacity[tours.kinds[vehicle]] - load(tours, vehicle, drop - 1)
    beds = tours.room[tours.stops[vehicle, drop, AT], priority]
    return min(seats, beds) if served(tours, vehicle, drop) else 0


@inline
def _find_spare_seats(network: Network, tours: Tours, chain: Ints, priority: int) -> tuple[int, int, int]:
    """The vehicle, pickup and drop-off that end a chain; -1 for each if there is none."""
    growing = True
    while growing:
        growing = False
        for vehicle in range(len(tours.kinds)):
            if network.capacity[tours.kinds[vehicle]] == 1:
                continue
            first, entry = 1, -1
            for stop in range(1, tours.sizes[vehicle]):
                place = tours.stops[vehicle, stop, AT]
                if place < network.num_areas:
                    if tours.stops[vehicle, stop, priority] and chain[place, _VEHICLE] != _UNREACHED:
                        entry = stop
                    continue
                if entry >= 0:
                    if _spare(network, tours, vehicle, stop, priority):
                        return vehicle, entry, stop
                    growing |= _reach(tours, chain, vehicle, first, stop, entry, priority)
                first, entry = stop + 1, -1
    return -1, -1, -1


@inline
def _reach(tours: Tours, chain: Ints, vehicle: int, first: int, end: int, entry: int, priority: int) -> bool:
    """Reach the areas of the other pickups in a row. Each must keep someone, or its loading time would go."""
    grown = False
    for stop in range(first, end):
        place = tours.stops[vehicle, stop, AT]
        if chain[place, _VEHICLE] == _UNREACHED and tours.stops[vehicle, stop, priority] > 1:
            chain[place, _VEHICLE], chain[place, _MORE], chain[place, _FEWER] = vehicle, entry, stop
            grown = True
    return grown


@inline
def _shift_along(tours: Tours, chain: Ints, end: int, priority: int, most: int) -> int:
    """Pass as many places as the chain allows, up to `most`, from the area `end` back to the start."""
    people, area = most, end
    while chain[area, _VEHICLE] != _START:
        vehicle = chain[area, _VEHICLE]
        people = min(people, tours.stops[vehicle, chain[area, _FEWER], priority] - 1)
        area = tours.stops[vehicle, chain[area, _MORE], AT]
    area = end
    while chain[area, _VEHICLE] != _START:
        vehicle = chain[area, _VEHICLE]
        more, fewer = chain[area, _MORE], chain[area, _FEWER]
        _board(tours, vehicle, more, max(more, fewer), priority, people)
        _board(tours, vehicle, fewer, max(more, fewer), priority, -people)
        area = tours.stops[vehicle, more, AT]
    return people


@inline
def _board(tours: Tours, vehicle: int, stop: int, end: int, priority: int, people: int) -> None:
    tours.stops[vehicle, stop, priority] += people
    tours.touched[vehicle] = True
    for later in range(stop, end):
        tours.aboard[vehicle, later, priority] += people
