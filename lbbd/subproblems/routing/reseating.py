"""Seating people with no new stop, along a chain of trips that share areas.

A full trip takes more at one area and fewer at another, whose next trip does the same, until one has
seats to spare. It is an augmenting path in the flow of people over the trips as they stand.
"""

import numpy as np

from lbbd.problem.arrays import ALIGHTING, BOARDING
from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.lines import begin, drive, free_beds, free_places, serve
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.tours import adopt

# The search for a chain stops after so many areas.
_MOST_AREAS = 10


@step
def reseat(tours: Tours, area: int, kind: int) -> None:
    """Seat as many of an area's waiting people as chains allow. Only their own minutes change any times."""
    while tours.room[area, kind]:
        vehicle, pickup, drop = _find_spare_seats(tours, area, kind)
        if vehicle < 0:
            return
        people = min(tours.room[area, kind], _spare(tours, vehicle, pickup, drop, kind))
        end = here = _place(tours, vehicle, pickup)
        while here != area:
            link = tours.chain[here]
            fewer = tours.stops[tours.vehicles[link.vehicle].line, link.fewer]
            people = min(people, fewer.counts[kind] - 1, _in_time(tours, link.vehicle, link.more, kind))
            tours.chain[_place(tours, link.vehicle, link.more)].after = here
            here = _place(tours, link.vehicle, link.more)
        # In this order, the plan is valid after each shift.
        while here != end:
            here = tours.chain[here].after
            link = tours.chain[here]
            if not _shift(tours, link.vehicle, link.more, link.fewer, kind, people):
                return
        if not _shift(tours, vehicle, pickup, drop, kind, people):
            return


@inline
def _place(tours: Tours, vehicle: int, stop: int) -> int:
    return tours.stops[tours.vehicles[vehicle].line, stop].place


@inline
def _in_time(tours: Tours, vehicle: int, pickup: int, kind: int) -> int:
    """About how many more the line has time for."""
    own, each = tours.vehicles[vehicle], tours.network.minutes_each
    seats = tours.network.capacity[own.vehicle_type]
    minutes = each[own.vehicle_type, BOARDING, kind] + each[own.vehicle_type, ALIGHTING, kind]
    return int(min(max(0.0, tours.stops[own.line, pickup].slack) / minutes, seats)) if minutes else seats


@inline
def _spare(tours: Tours, vehicle: int, pickup: int, drop: int, kind: int) -> int:
    own = tours.vehicles[vehicle]
    seats = free_places(tours, own.vehicle_type, tours.stops[own.line, drop - 1], kind)
    return min(
        seats, free_beds(tours, _place(tours, vehicle, drop), kind), _in_time(tours, vehicle, pickup, kind)
    )


@inline
def _find_spare_seats(tours: Tours, start: int, kind: int) -> tuple[int, int, int]:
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
                tours.lines[own.line].size if tours.network.most[own.vehicle_type, kind] > 1 else 0
            ):
                if (
                    stops[pickup].place == area
                    and stops[pickup].counts[kind]
                    and _in_time(tours, vehicle, pickup, kind)
                ):
                    drop = pickup + 1
                    while stops[drop].place < tours.network.num_areas or not stops[drop].served:
                        drop += 1
                    if _spare(tours, vehicle, pickup, drop, kind):
                        return vehicle, pickup, drop
                    reached = _reach(tours, vehicle, pickup, drop, kind, reached)
    return -1, -1, -1


@inline
def _reach(tours: Tours, vehicle: int, pickup: int, drop: int, kind: int, reached: int) -> int:
    """Reach the areas of the other pickups in a row. Each must keep someone, or its loading time would go."""
    stops, index, clock = tours.stops[tours.vehicles[vehicle].line], drop - 1, tours.state[0].clock
    while index and (stops[index].place < tours.network.num_areas or not stops[index].served):
        stop = stops[index]
        if stop.counts[kind] > 1 and tours.chain[stop.place].seen != clock:
            link = tours.chain[stop.place]
            link.seen, link.vehicle, link.more, link.fewer = clock, vehicle, pickup, index
            tours.frontier[reached], reached = stop.place, reached + 1
        index -= 1
    return reached


@step
def _shift(tours: Tours, vehicle: int, pickup: int, other: int, kind: int, people: int) -> bool:
    """More board at `pickup`. As many more alight at `other`, or if that is a pickup, as many fewer board."""
    line = tours.vehicles[vehicle].line
    draft = begin(tours, 0, line, tours.lines[line].size)
    second = tours.stops[draft, other]
    serve(tours.stops[draft, pickup], kind, people)
    serve(second, kind, -people if second.place < tours.network.num_areas else people)
    tours.lines[draft].timed = min(pickup, other)
    is_driven = drive(tours, vehicle, draft) < np.inf
    if is_driven:
        adopt(tours, vehicle, 0)
    return is_driven
