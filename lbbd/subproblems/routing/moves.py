"""Small random moves that reorder stops. Each is kept if it costs less than an allowance."""

import numpy as np

from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.exchange import exchange
from lbbd.subproblems.routing.facilities import redirect, refit
from lbbd.subproblems.routing.lines import (
    begin,
    drive,
    extend,
    happens,
    has_beds,
    pass_by,
    pick,
    same_load,
    value,
)
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.ruin import busy_vehicle
from lbbd.subproblems.routing.tours import accept, adopt, size_of

# The chance that a move is between two vehicles. The other kinds share the rest, up to these marks.
_EXCHANGE = 0.75
_FACILITY, _SWAP, _REVERSE = 0.15, 0.7, 0.85
# The chance that a segment is cut where the vehicle is empty.
_AT_TRIP_END = 0.7


@step
def try_move(tours: Tours, allowance: float) -> None:
    vehicle = busy_vehicle(tours)
    if vehicle < 0:
        return
    if happens(_EXCHANGE):
        exchange(tours, vehicle, allowance)
        return
    line, chance = tours.vehicles[vehicle].line, np.random.random()
    if chance < _FACILITY:
        _change_facility(tours, vehicle, allowance)
    else:
        if chance < _SWAP:
            drafted = _swap_within(tours, line)
        elif chance < _REVERSE:
            drafted = _reverse(tours, line)
        else:
            drafted = _change_way(tours, vehicle)
        if drafted and drive(tours, vehicle, tours.drafts[0]) < value(tours, vehicle, line) + allowance:
            adopt(tours, vehicle, 0)
            refit(tours, vehicle)
    if tours.state[0].touched:
        accept(tours)


@inline
def _matching_stop(tours: Tours, line: int, stop: int, start: int) -> int:
    """From `start` on, the first stop that is left with the same load as `stop`; -1 if there is none."""
    stops = tours.stops[line]
    for match in range(start, tours.lines[line].size):
        if same_load(tours, stops[match], stops[stop]):
            return match
    return -1


@inline
def _swap_within(tours: Tours, line: int) -> bool:
    """Swap two segments of one line; either may be empty."""
    size, stops = tours.lines[line].size, tours.stops[line]
    start = pick(size - 1)
    if happens(_AT_TRIP_END):
        while start and stops[start].load:
            start -= 1
    end = min(start + pick(5), size - 1)
    if happens(_AT_TRIP_END):
        end = max(end, _matching_stop(tours, line, start, end))
    later = _matching_stop(tours, line, start, end + pick(size - end))
    later_end = _matching_stop(tours, line, end, later + pick(3))
    if later < 0 or later_end < 0 or (end > start) + (later > end) + (later_end > later) < 2:
        return False
    draft = begin(tours, 0, line, start + 1)
    extend(tours, draft, line, later + 1, later_end + 1)
    extend(tours, draft, line, end + 1, later + 1)
    extend(tours, draft, line, start + 1, end + 1)
    extend(tours, draft, line, later_end + 1, size)
    return True


@inline
def _reverse(tours: Tours, line: int) -> bool:
    """Reverse some consecutive pickups, or drop-offs."""
    size, stops, areas = tours.lines[line].size, tours.stops[line], tours.network.num_areas
    first = last = 1 + pick(size - 1)
    while last + 1 < size and (stops[last + 1].place < areas) == (stops[first].place < areas):
        last += 1
    if last == first:
        return False
    last -= pick(last - first) * pick(2)
    draft = begin(tours, 0, line, first)
    for index in range(last, first - 1, -1):
        extend(tours, draft, line, index, index + 1)
    extend(tours, draft, line, last + 1, size)
    return True


@inline
def _change_way(tours: Tours, vehicle: int) -> bool:
    """Pass through a place, or stop doing so. Distances need not obey the triangle inequality."""
    own, index = tours.vehicles[vehicle], 1 + pick(size_of(tours, vehicle) - 1)
    passing = not tours.stops[own.line, index].served
    before, after = tours.stops[own.line, index - 1], tours.stops[own.line, index + passing]
    # Each move has a cost too, so a slower way with fewer of them may pay.
    spared = max(0, after.moves - before.moves - 2)
    most = after.arrives - before.leaves + spared * tours.move_minutes - 1e-9
    draft = begin(tours, 0, own.line, index)
    if not (pass_by(tours, own.vehicle_type, draft, after.place, before.leaves, most) or passing):
        return False
    extend(tours, draft, own.line, index + passing, size_of(tours, vehicle))
    return True


@inline
def _change_facility(tours: Tours, vehicle: int, allowance: float) -> None:
    own, index = tours.vehicles[vehicle], 1 + pick(size_of(tours, vehicle) - 1)
    while tours.stops[own.line, index].place < tours.network.num_areas:
        index += 1
    stop, area = tours.stops[own.line, index], tours.stops[own.line, index - 1].place
    rank = int(tours.facilities.shape[2] * np.random.random() ** 2)
    new = tours.facilities[own.vehicle_type, area * (area < tours.network.num_areas), rank]
    if new != stop.place and has_beds(tours, new, stop.counts):
        redirect(tours, vehicle, index, new, allowance)
