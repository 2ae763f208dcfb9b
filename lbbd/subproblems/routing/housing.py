"""Beds for those who are aboard a vehicle when it starts."""

import numpy as np

from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.detours import likely_minutes
from lbbd.subproblems.routing.lines import begin, drive, go_to, happens, num_kinds, pass_by, pick, serve
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.rows import room_beside
from lbbd.subproblems.routing.tours import adopt, is_stranded


@step
def house_the_stranded(tours: Tours, noise: float) -> None:
    """With more `noise`, a facility is less likely to be the nearest for each person whom it takes."""
    count = len(tours.loaded)
    offset = pick(count) if noise else 0
    for slot in range(offset, offset + count):
        vehicle = tours.loaded[slot % count]
        if is_stranded(tours, vehicle):
            _house(tours, vehicle, noise)


@inline
def _house(tours: Tours, vehicle: int, noise: float) -> None:
    own, aboard, people = tours.vehicles[vehicle], tours.tally, 0
    draft = begin(tours, 0, own.line, 1)
    start, blind = tours.stops[draft, 0], tours.state[0].blind * noise
    for kind in range(num_kinds(tours)):
        aboard[kind] = start.aboard[kind]
        people += aboard[kind]
    for _ in range(tours.facilities.shape[2]):
        facility = _next_beds(tours, own.vehicle_type, draft, noise) if people else -1
        if facility >= 0:
            if (tours.lines[draft].size == 1 and facility == start.place) or happens(blind):
                pass_by(tours, own.vehicle_type, draft, facility, start.leaves, np.inf)
            stop = go_to(tours, draft, facility)
            for kind in range(num_kinds(tours) - 1, -1, -1):
                count = _fit(tours, draft, facility, kind)
                count -= pick(count) * happens(blind)
                serve(stop, kind, count)
                aboard[kind], people = aboard[kind] - count, people - count
    # Lateness that no other route could remove would keep the whole search past the limits.
    if not people and drive(tours, vehicle, draft) < own.idle and tours.lines[draft].excess == 0:
        adopt(tours, vehicle, 0)


@inline
def _fit(tours: Tours, draft: int, facility: int, kind: int) -> int:
    shared = room_beside(tours, draft, 1, facility, tours.network.priority[kind])
    return min(tours.tally[kind], shared, room_beside(tours, draft, 1, facility, kind))


@step
def _next_beds(tours: Tours, vehicle_type: int, draft: int, noise: float) -> int:
    here, leaves = tours.stops[draft, tours.lines[draft].size - 1].place, tours.stops[draft, 0].leaves
    best, least = -1, np.inf
    for facility in tours.facilities[0, 0]:
        people = 0
        for kind in range(num_kinds(tours)):
            people += _fit(tours, draft, facility, kind)
        if people:
            minutes = likely_minutes(tours, vehicle_type, here, facility, leaves)
            minutes += tours.move_minutes * (1.0 if here == facility else 0.1)
            minutes *= np.exp(3 * noise * np.random.random()) / people
            if minutes < least:
                best, least = facility, minutes
    return best
