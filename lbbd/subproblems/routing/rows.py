"""From `Routes` to the search's lines, and back."""

import numpy as np

from lbbd.problem.arrays import COUNTS, PLACE, TYPE, VEHICLE, Ints, Routes
from lbbd.subproblems.compiled import kernel
from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.detours import find_detour
from lbbd.subproblems.routing.lines import append, beds_needed, begin, drive, go_to, num_kinds, serve
from lbbd.subproblems.routing.records import Snapshot, Tours
from lbbd.subproblems.routing.tours import accept, adopt, recount, size_of


@kernel
def load_routes(tours: Tours, routes: Routes, spans: Ints) -> None:
    """Give each vehicle what still fits of the rows from `spans[vehicle, 0]` to `spans[vehicle, 1]`.

    The routes may be another scenario's or another choice's. A trip takes no more people than wait, goes
    elsewhere if beds are short, and is left out if it would break a rule.
    """
    for vehicle in tours.loaded:  # Those aboard get their beds first.
        spans[vehicle, 0] = _add_trips(tours, vehicle, routes, spans[vehicle], 1)
    for vehicle in range(len(spans)):
        _add_trips(tours, vehicle, routes, spans[vehicle], len(routes))
    accept(tours)
    recount(tours)
    tours.best.total[0] = np.inf
    accept(tours)  # If it is within the limits, that makes it the best.


@step
def _add_trips(tours: Tours, vehicle: int, routes: Routes, span: Ints, most: int) -> int:
    """Returns the first row that it has not come to."""
    first, aboard = span[0], 0
    for last in range(first, span[1]):
        if first == 0 or routes[first - 1, VEHICLE] != routes[first, VEHICLE]:
            aboard += tours.stops[tours.vehicles[vehicle].line, 0].aboard.sum() * (last == first)
        people = routes[last, COUNTS:].sum()
        aboard += people if routes[last, PLACE] < tours.network.num_areas else -people
        if most and people and aboard <= 0:
            _add_trip(tours, vehicle, routes, first, last + 1)
            first, aboard, most = last + 1, 0, most - 1
    return first


@inline
def _add_trip(tours: Tours, vehicle: int, routes: Routes, first: int, end: int) -> None:
    own, areas = tours.vehicles[vehicle], tours.network.num_areas
    size, area, aboard = size_of(tours, vehicle), 0, tours.tally
    draft = begin(tours, 0, own.line, size)
    for kind in range(num_kinds(tours)):
        aboard[kind] = tours.stops[draft, size - 1].aboard[kind]
    for row in range(first, end):
        place, asked = routes[row, PLACE], 0
        area = place if place < areas else area
        for kind in range(num_kinds(tours)):
            asked += routes[row, COUNTS + kind]
            people = min(routes[row, COUNTS + kind], room_beside(tours, draft, size, place, kind))
            if place >= areas:
                people = min(
                    people, aboard[kind], room_beside(tours, draft, size, place, tours.network.priority[kind])
                )
            if people:
                serve(go_to(tours, draft, place), kind, people)
                aboard[kind] += people if place < areas else -people
        if not asked:
            go_to(tours, draft, place)
    for rank in range(tours.facilities.shape[2] if aboard.any() else 0):
        place, fits = tours.facilities[own.vehicle_type, area, rank], True
        for column in range(num_kinds(tours)):
            fits &= beds_needed(tours, aboard, column) <= room_beside(tours, draft, size, place, column)
        if fits:
            append(tours, draft, place, aboard)
            break
    if drive(tours, vehicle, draft) < np.inf:
        adopt(tours, vehicle, 0)


@step
def room_beside(tours: Tours, draft: int, first: int, place: int, column: int) -> int:
    """What a place has left once the draft's stops from `first` on are made too."""
    room = tours.room[place, column]
    for index in range(first, tours.lines[draft].size):
        stop = tours.stops[draft, index]
        if stop.place == place:
            room -= (
                stop.counts[column]
                if place < tours.network.num_areas
                else beds_needed(tours, stop.counts, column)
            )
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
            append(tours, draft, saved[-1], saved)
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
                for kind in range(num_kinds(tours)):
                    row[COUNTS + kind] = stop.counts[kind] * (back == 0)
                place = tours.labels[place].before
    return count, cost
