"""Recreate: seating those who wait, area by area, in vehicles that work nearby."""

import numpy as np

from lbbd.problem.arrays import HIGH, LOW
from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.housing import house_the_stranded
from lbbd.subproblems.routing.insertion import draft_insertion, search_vehicle
from lbbd.subproblems.routing.lines import free_beds, free_places, happens, num_kinds, pick, value
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.reseating import reseat
from lbbd.subproblems.routing.tours import adopt, size_of

_ANY, _FARTHEST, _MOST_PEOPLE, _SOONEST, _NEAREST = range(5)

# So many vehicles of each type that work nearby are tried.
_BREADTH = 6
# The chance of overlooking an insertion, which SISR calls a blink.
_BLINK = 0.03
# The chances that a recreate opens trips as if they would fill, counts rents by the minute, seats high
# priority first, passes seats along chains, and prices beds.
_RECKLESS, _BY_THE_MINUTE, _HIGH_FIRST, _RESEATING, _PRICED_BEDS = 0.3, 0.5, 0.65, 0.6, 0.15
# The chance that further kinds go first. They fit fewer places, and the others can fill the seats left.
_FURTHER_FIRST = 0.7
# The chance that those aboard a stranded vehicle get their beds before anyone else.
_HOUSED_FIRST = 0.85
# So many idle vehicles of a pool are tried, since they start apart.
_IDLE_TRIED = 3
# The charge for splitting a group is drawn from this range, and is none if negative. In typical pickups.
_SPLIT_CHARGE, _MOST_BED_PRICE = (-0.6, 1.4), 0.3
# An estimate is trusted unless driving adds this share of a typical pickup's cost to it.
_SURPRISE = 0.15
# A blind insertion is the best of up to so many draws, each with this chance of taking fewer than fit.
_DRAWS, _FEWER = 32, 0.3


@inline
def enqueue(tours: Tours, area: int, kind: int) -> None:
    state, entry = tours.state[0], num_kinds(tours) * area + kind
    for slot in range(state.queued):
        if tours.queue[slot] == entry:
            return
    tours.queue[state.queued] = entry
    state.queued += 1


@inline
def group_of(tours: Tours, entry: int) -> tuple[int, int]:
    """Its area and kind. Division is slow, unless by a constant."""
    return (entry // 2, entry % 2) if num_kinds(tours) == 2 else divmod(entry, num_kinds(tours))


@step
def recreate(tours: Tours) -> None:
    """Empty the queue. The order and the tastes are drawn anew, so that repeated tries end differently."""
    state, request, queue = tours.state[0], tours.request[0], tours.queue
    request.reckless, request.noise = happens(_RECKLESS), _BLINK
    request.split_charge = state.scale * max(0.0, np.random.uniform(*_SPLIT_CHARGE))
    request.time_share = np.random.random() if happens(_BY_THE_MINUTE) else 0.0
    _draw_bed_prices(tours)
    order, high_first = max(_ANY, pick(8) - 3), happens(_HIGH_FIRST)
    reseating, further_first = happens(_RESEATING), num_kinds(tours) > 2 and happens(_FURTHER_FIRST)
    housed_first = len(tours.loaded) > 0 and happens(_HOUSED_FIRST)
    if housed_first:
        house_the_stranded(tours, np.random.random())
    while state.queued:
        slot, least = 0, np.inf
        for other in range(state.queued):
            area, kind = group_of(tours, queue[other])
            rank = _rank(tours, area, kind, order) - 3e8 * (further_first and kind > LOW)
            rank -= 1e9 * (high_first and tours.network.priority[kind] == HIGH)
            if rank < least:
                slot, least = other, rank
        request.area, request.kind = group_of(tours, queue[slot])
        state.queued -= 1
        queue[slot] = queue[state.queued]
        seat(tours, _BREADTH, reseating)
    if len(tours.loaded) and not housed_first:
        house_the_stranded(tours, np.random.random())


@inline
def _rank(tours: Tours, area: int, kind: int, order: int) -> float:
    chance = np.random.random()
    if order == _MOST_PEOPLE:
        return chance - tours.room[area, kind]
    if order == _SOONEST:
        return chance + min(1e8, tours.network.deadline[area])
    if order == _ANY:
        return chance
    away = min(1e8, tours.from_facility[tours.vehicles[0].vehicle_type, area])
    return away if order == _NEAREST else -away


@inline
def _draw_bed_prices(tours: Tours) -> None:
    """Sometimes make beds dear at random, so that scarce ones do not always go to whoever comes first."""
    scale = tours.state[0].scale * _MOST_BED_PRICE * np.random.random() if happens(_PRICED_BEDS) else 0.0
    for rank in range(tours.facilities.shape[2]):
        tours.bed_price[tours.facilities[0, 0, rank]] = scale * np.random.random() if scale else 0.0


@step
def seat(tours: Tours, breadth: int, reseating: bool) -> None:
    """Seat as many of the request's people as is worth it, trying about `breadth` vehicles of each type."""
    request, state = tours.request[0], tours.state[0]
    if reseating:
        reseat(tours, request.area, request.kind)
    while tours.room[request.area, request.kind]:
        if happens(state.blind):
            _seat_blindly(tours)
            continue
        request.score, request.is_wary = np.inf, 0
        added = _draft_best(tours, breadth)
        if request.score < np.inf and added > request.added + _SURPRISE * state.scale:
            is_worth_it = added < tours.network.penalty[request.kind] * request.people
            request.score += (added - request.added) / request.people if is_worth_it else np.inf
            request.is_wary = 1
            added = _draft_best(tours, breadth)
        if added == np.inf:
            return
        adopt(tours, request.vehicle, 0)


@step
def _draft_best(tours: Tours, breadth: int) -> float:
    """What the best insertion adds to its line's value, once driven."""
    request, state = tours.request[0], tours.state[0]
    state.clock += 1
    clock = state.clock
    for number in range(state.touched):
        _try(tours, tours.touched[number], clock)
    for vehicle_type in range(len(tours.vehicle_types)):
        if tours.serves[vehicle_type, request.area, request.kind]:
            _try_type(tours, vehicle_type, breadth, clock)
    if request.score == np.inf:
        return np.inf
    vehicle, pickup, drop = request.vehicle, request.pickup, request.drop
    new = draft_insertion(tours, vehicle, pickup, drop, request.facility, request.people, False)
    return new - value(tours, vehicle, tours.vehicles[vehicle].line)


@inline
def _seat_blindly(tours: Tours) -> None:
    """For what the estimates cannot see: short cuts, odd orders and part loads."""
    request, room = tours.request[0], tours.room
    request.score = limit = np.inf if request.reckless else tours.network.penalty[request.kind]
    for _ in range(1 + pick(_DRAWS)):
        vehicle, facility = pick(len(tours.vehicles)), tours.facilities[0, 0, pick(tours.facilities.shape[2])]
        own, size = tours.vehicles[vehicle], size_of(tours, vehicle)
        pickup = pick(size)
        seats = free_places(tours, own.vehicle_type, tours.stops[own.line, pickup], request.kind)
        people = min(seats, room[request.area, request.kind], free_beds(tours, facility, request.kind))
        if people:
            people -= pick(people) * happens(_FEWER)
            new = draft_insertion(
                tours, vehicle, pickup, pickup + pick(size - pickup), facility, people, True
            )
            added = (new - value(tours, vehicle, own.line)) / people
            if added < request.score:
                request.vehicle, request.score = vehicle, added
                tours.drafts[0], tours.drafts[1] = tours.drafts[1], tours.drafts[0]
    if request.score < limit:
        adopt(tours, request.vehicle, 1)


@step
def _try(tours: Tours, vehicle: int, clock: int) -> bool:
    own, request = tours.vehicles[vehicle], tours.request[0]
    if own.seen == clock or size_of(tours, vehicle) == 1:
        return False
    own.seen = clock
    if tours.serves[own.vehicle_type, request.area, request.kind]:
        search_vehicle(tours, vehicle)
    return True


@inline
def _try_type(tours: Tours, number: int, breadth: int, clock: int) -> None:
    """Those that visit the nearest areas, one or two at random, and one that is idle."""
    vehicle_type, neighbours = tours.vehicle_types[number], tours.ground.neighbours[tours.request[0].area]
    wanted, count = breadth, vehicle_type.end - vehicle_type.first
    for rank in range(len(neighbours) if vehicle_type.used > breadth + 2 else 0):
        area = neighbours[rank]
        visitors = tours.num_visitors[area]
        offset = pick(visitors) if visitors > wanted else 0
        for slot in range(offset, offset + visitors):
            vehicle = tours.visitors[area, slot - visitors * (slot >= visitors)]
            if wanted and vehicle_type.first <= vehicle < vehicle_type.end:
                wanted -= _try(tours, vehicle, clock)
        if not wanted:
            break
    offset, wanted = pick(count), wanted + 2
    idle = min(count - vehicle_type.used, vehicle_type.starts, _IDLE_TRIED)
    for slot in range(offset, offset + count):
        vehicle = vehicle_type.first + slot - count * (slot >= count)
        if idle and size_of(tours, vehicle) == 1:
            search_vehicle(tours, vehicle)
            idle -= 1
        elif wanted:
            wanted -= _try(tours, vehicle, clock)
        elif not idle:
            break
