"""Where a trip ends. The best facility depends on the last pickup and on the next trip's first."""

from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.detours import likely_minutes, usual_minutes
from lbbd.subproblems.routing.lines import append, begin, drive, extend, has_beds, value
from lbbd.subproblems.routing.records import Record, Tours
from lbbd.subproblems.routing.tours import adopt
from lbbd.subproblems.rules import for_all


@step
def refit(tours: Tours, vehicle: int) -> None:
    """Move each of a vehicle's drop-offs to a facility with beds that is less out of the way."""
    own, index = tours.vehicles[vehicle], 1
    while index < tours.lines[own.line].size:
        stop = tours.stops[own.line, index]
        if stop.place >= tours.network.num_areas and stop.served:
            facility = _handiest(tours, vehicle, index)
            if facility != stop.place:
                redirect(tours, vehicle, index, facility, 0.0)
        index += 1


@inline
def _handiest(tours: Tours, vehicle: int, index: int) -> int:
    own = tours.vehicles[vehicle]
    vehicle_type = own.vehicle_type
    stops = tours.stops[own.line]
    last = index + 1 == tours.lines[own.line].size
    stop, before, after = stops[index], stops[index - 1].place, stops[index + (not last)].place
    best, least = stop.place, stop.minutes + (0.0 if last else stops[index + 1].minutes) - 1e-9
    rate = tours.network.cost_per_minute[vehicle_type] + own.toll + 1e-9
    least += _beds_charge(tours, stop.place, stop) / rate
    from_area = before < tours.network.num_areas
    onward = 0.0 if last or after >= tours.network.num_areas else tours.from_facility[vehicle_type, after]
    for rank in range(tours.facilities.shape[2]):
        facility = tours.facilities[vehicle_type, before * from_area, rank]
        minutes = usual_minutes(tours, vehicle_type, before, facility)
        if from_area and minutes + onward >= least:
            break
        if facility == stop.place or not has_beds(tours, facility, stop.counts):
            continue
        leaves = stops[index - 1].leaves
        minutes = likely_minutes(tours, vehicle_type, before, facility, leaves)
        if minutes < least and not last:
            leaves += minutes + stop.leaves - stop.arrives
            minutes += likely_minutes(tours, vehicle_type, facility, after, leaves)
        minutes += _beds_charge(tours, facility, stop) / rate
        if minutes < least:
            best, least = facility, minutes
    return best


@step
def redirect(tours: Tours, vehicle: int, index: int, facility: int, allowance: float) -> None:
    """Move a drop-off to a facility that has the beds, if that costs less than `allowance`."""
    line = tours.vehicles[vehicle].line
    draft, stop = begin(tours, 0, line, index), tours.stops[line, index]
    append(tours, draft, facility, stop.counts)
    extend(tours, draft, line, index + 1, tours.lines[line].size)
    allowance += _beds_charge(tours, stop.place, stop) - _beds_charge(tours, facility, stop)
    if drive(tours, vehicle, draft) < value(tours, vehicle, line) + allowance:
        adopt(tours, vehicle, 0)


@inline
def _beds_charge(tours: Tours, facility: int, stop: Record) -> float:
    return tours.state[0].thrift * for_all(tours.bed_worth[facility], stop.counts)
