"""From `Routes` to the search's lines, and back."""

import numpy as np

from lbbd.problem.arrays import HIGH, HIGH_COUNT, LOW, LOW_COUNT, PLACE, TYPE, VEHICLE, Ints, Routes
from lbbd.subproblems.compiled import kernel
from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.detours import find_detour
from lbbd.subproblems.routing.lines import append, begin, drive
from lbbd.subproblems.routing.records import Snapshot, Tours
from lbbd.subproblems.routing.tours import accept, adopt, recount, size_of


@kernel
def load_routes(tours: Tours, routes: Routes, spans: Ints) -> None:
    """Give each vehicle what still fits of the rows from `spans[vehicle, 0]` to `spans[vehicle, 1]`.

    The routes may be another scenario's or another choice's. A trip takes no more people than wait, goes
    elsewhere if beds are short, and is left out if it would break a rule.
    """
    for vehicle in range(len(spans)):
        first, aboard = spans[vehicle, 0], 0
        for last in range(first, spans[vehicle, 1]):
            people = routes[last, HIGH_COUNT] + routes[last, LOW_COUNT]
            aboard += people if routes[last, PLACE] < tours.network.num_areas else -people
            if people and not aboard:
                _add_trip(tours, vehicle, routes, first, last + 1)
                first = last + 1
    accept(tours)
    recount(tours)
    tours.best.total[0] = np.inf
    accept(tours)  # If it is within the limits, that makes it the best.


@inline
def _add_trip(tours: Tours, vehicle: int, routes: Routes, first: int, end: int) -> None:
    own, areas = tours.vehicles[vehicle], tours.network.num_areas
    size, area, high, low = size_of(tours, vehicle), 0, 0, 0
    draft = begin(tours, 0, own.line, size)
    for row in range(first, end):
        place, asked = routes[row, PLACE], routes[row, HIGH_COUNT] + routes[row, LOW_COUNT]
        some_high = min(routes[row, HIGH_COUNT], _room(tours, draft, size, place, HIGH))
        some_low = min(routes[row, LOW_COUNT], _room(tours, draft, size, place, LOW))
        if place < areas:
            area, high, low = place, high + some_high, low + some_low
        else:
            some_high, some_low = min(some_high, high), min(some_low, low)
            high, low = high - some_high, low - some_low
        if some_high + some_low or not asked:
            append(tours, draft, place, some_high, some_low)
    for rank in range(tours.facilities.shape[2] if high + low else 0):
        place = tours.facilities[own.vehicle_type, area, rank]
        if _room(tours, draft, size, place, HIGH) >= high and _room(tours, draft, size, place, LOW) >= low:
            append(tours, draft, place, high, low)
            break
    if drive(tours, vehicle, draft) < np.inf:
        adopt(tours, vehicle, 0)


@step
def _room(tours: Tours, draft: int, first: int, place: int, priority: int) -> int:
    """What a place has left once the draft's stops from `first` on are made too."""
    room = tours.room[place, priority]
    for index in range(first, tours.lines[draft].size):
        stop = tours.stops[draft, index]
        if stop.place == place:
            room -= stop.high if priority == HIGH else stop.low
    return room


@kernel
def write_routes(tours: Tours, snapshot: Snapshot, rows: Routes) -> tuple[int, float]:
    """Fill `rows` with the routes, detours spelt out. Returns how many it needs, and the cost of driving."""
    count, cost = 0, 0.0
    for vehicle in range(len(tours.vehicles)):
        vehicle_type = tours.vehicles[vehicle].vehicle_type
        draft = begin(tours, 0, tours.vehicles[vehicle].line, 1)
        for index in range(1, snapshot.sizes[vehicle]):
            saved = snapshot.stops[vehicle, index]
            append(tours, draft, saved[2], saved[0], saved[1])
        drive(tours, vehicle, draft)
        cost += tours.lines[draft].cost
        for index in range(1, tours.lines[draft].size):
            last, stop = tours.stops[draft, index - 1], tours.stops[draft, index]
            place, moves = stop.place, stop.moves - last.moves
            count += moves
            if moves > 1:
                find_detour(tours, vehicle_type, last, place)
            for back in range(moves if count <= len(rows) else 0):
                row = rows[count - 1 - back]
                row[VEHICLE], row[TYPE], row[PLACE] = vehicle, vehicle_type, place
                row[HIGH_COUNT], row[LOW_COUNT] = stop.high * (back == 0), stop.low * (back == 0)
                place = tours.labels[place].before
    return count, cost
