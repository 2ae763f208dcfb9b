"""Changing the solution: a vehicle adopts a draft, and the changes so far are then accepted or undone."""

from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.lines import look_back, num_kinds, value
from lbbd.subproblems.routing.records import Record, Snapshot, Tours
from lbbd.subproblems.rules import for_all


@inline
def size_of(tours: Tours, vehicle: int) -> int:
    return tours.lines[tours.vehicles[vehicle].line].size


@inline
def is_stranded(tours: Tours, vehicle: int) -> bool:
    """With people aboard."""
    return size_of(tours, vehicle) == 1 and tours.stops[tours.vehicles[vehicle].line, 0].load > 0


@inline
def rent_of_one_more(vehicle_type: Record) -> float:
    return vehicle_type.rent if vehicle_type.used >= vehicle_type.free else 0.0


@inline
def rent_of_last(vehicle_type: Record) -> float:
    return vehicle_type.rent if vehicle_type.used > vehicle_type.free else 0.0


@step
def _count(tours: Tours, vehicle: int, sign: int) -> None:
    """Enter a vehicle's line in the solution's totals, or with a `sign` of -1 take it out."""
    state, own, room = tours.state[0], tours.vehicles[vehicle], tours.room
    line = tours.lines[own.line]
    vehicle_type = tours.vehicle_types[own.vehicle_type]
    stops = tours.stops[own.line]
    if line.size == 1:
        state.total, state.change = state.total + sign * line.cost, state.change + sign * line.cost
        return
    network, people, saved, worth = tours.network, 0, 0.0, 0.0
    for kind in range(num_kinds(tours)):
        boarded, shared = 0, network.priority[kind]
        for index in range(1, line.size):
            place, count = stops[index].place, stops[index].counts[kind]
            room[place, kind] -= sign * count
            boarded, worth = boarded + count, worth + count * tours.bed_worth[place, kind]
            if kind != shared and place >= network.num_areas:
                room[place, shared] -= sign * count
        boarded = (boarded - stops[0].aboard[kind]) // 2  # each alights too
        people, saved = people + boarded, saved + boarded * network.penalty[kind]
    rent = rent_of_one_more(vehicle_type) if sign > 0 else rent_of_last(vehicle_type)
    vehicle_type.used += sign
    state.left -= sign * people
    state.strays += sign * (line.excess > 0)
    state.total += sign * (line.cost + rent - saved)
    charges = state.rent_share * rent + state.thrift * worth
    state.change += sign * (value(tours, vehicle, own.line) + charges - saved)


@step
def adopt(tours: Tours, vehicle: int, slot: int) -> None:
    """Give a vehicle a draft that has been driven."""
    state, own = tours.state[0], tours.vehicles[vehicle]
    _count(tours, vehicle, -1)
    if not own.touched:
        own.touched, own.line, own.kept = 1, own.kept, own.line
        tours.touched[state.touched] = vehicle
        state.touched += 1
    own.line, tours.drafts[slot] = tours.drafts[slot], own.line
    look_back(tours, own.vehicle_type, own.line)
    _count(tours, vehicle, 1)


@step
def undo(tours: Tours) -> None:
    state = tours.state[0]
    for number in range(state.touched):
        vehicle = tours.touched[number]
        own = tours.vehicles[vehicle]
        _count(tours, vehicle, -1)
        own.touched, own.line, own.kept = 0, own.kept, own.line
        _count(tours, vehicle, 1)
    state.touched, state.change = 0, 0.0


@step
def accept(tours: Tours) -> None:
    state = tours.state[0]
    for number in range(state.touched):
        vehicle = tours.touched[number]
        own = tours.vehicles[vehicle]
        own.touched, own.version = 0, own.version + 1
        _note_visits(tours, vehicle, own.kept, False)
        _note_visits(tours, vehicle, own.line, True)
    state.touched, state.change = 0, 0.0
    if state.strays == 0 and state.total < tours.best.total[0] - 1e-9:
        save(tours, tours.best)


@step
def _note_visits(tours: Tours, vehicle: int, line: int, visits: bool) -> None:
    visitors, counts = tours.visitors, tours.num_visitors
    for index in range(1, tours.lines[line].size):
        stop = tours.stops[line, index]
        area, slot = stop.place, 0
        if area < tours.network.num_areas and stop.served:
            while slot < counts[area] and visitors[area, slot] != vehicle:
                slot += 1
            if visits and slot == counts[area]:
                visitors[area, slot] = vehicle
                counts[area] += 1
            elif not visits and slot < counts[area]:
                counts[area] -= 1
                visitors[area, slot] = visitors[area, counts[area]]


@step
def save(tours: Tours, snapshot: Snapshot) -> None:
    """Copy the accepted solution."""
    snapshot.total[0] = tours.state[0].total
    for vehicle in range(len(tours.vehicles)):
        own = tours.vehicles[vehicle]
        if snapshot.versions[vehicle] != own.version:
            snapshot.versions[vehicle], snapshot.sizes[vehicle] = own.version, size_of(tours, vehicle)
            for index in range(size_of(tours, vehicle)):
                stop, row = tours.stops[own.line, index], snapshot.stops[vehicle, index]
                row[-1] = stop.place
                for kind in range(num_kinds(tours)):
                    row[kind] = stop.counts[kind]


@step
def recount(tours: Tours) -> None:
    """Add up the total afresh. Kept by differences alone, it would drift where penalties are huge."""
    state, total = tours.state[0], 0.0
    for vehicle in range(len(tours.vehicles)):
        total += tours.lines[tours.vehicles[vehicle].line].cost
    for number in range(len(tours.vehicle_types)):
        vehicle_type = tours.vehicle_types[number]
        total += vehicle_type.rent * max(0, vehicle_type.used - vehicle_type.free)
    for area in range(tours.network.num_areas if state.left else 0):
        total += for_all(tours.network.penalty, tours.room[area])
    state.total = total
