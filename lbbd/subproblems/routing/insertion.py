"""The cheapest way, for each person taken, to seat some of those who wait at an area.

An insertion is costed in constant time from the totals stored along the line. Where roads change or people
are not yet ready, that is only an estimate, so a wary search drives each that looks best in full.
"""

import numpy as np

from lbbd.problem.arrays import ALIGHTING, BOARDING
from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.detours import likely_minutes, usual_minutes
from lbbd.subproblems.routing.lines import (
    begin,
    charge,
    drive,
    excess,
    extend,
    free_beds,
    free_places,
    go_to,
    happens,
    late_serving,
    num_kinds,
    pass_by,
    serve,
    value,
)
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.tours import rent_of_one_more
from lbbd.subproblems.rules import TOLERANCE, leaves_after_serving, move_cost

# Of the facilities with free beds, so many of the nearest are tried.
_FACILITIES = 6
# The chances that a wanderer passes through one more place, and that this may be slower, for what follows.
_FURTHER, _SLOWER = 0.6, 0.25


@step
def search_vehicle(tours: Tours, vehicle: int) -> None:
    """Note in `tours.request` any insertion into this vehicle's line that beats the one there."""
    network, request, own = tours.network, tours.request[0], tours.vehicles[vehicle]
    vehicle_type, stops, size = own.vehicle_type, tours.stops[own.line], tours.lines[own.line].size
    area, waiting = request.area, tours.room[request.area, request.kind]
    alone = min(network.most[vehicle_type, request.kind], waiting)
    rate = network.cost_per_minute[vehicle_type] + own.toll
    to_facility = tours.ground.minutes[vehicle_type, area, tours.facilities[vehicle_type, area, 0]]
    drop = seats = 0
    for pickup in range(size - 1, -1, -1):
        stop, last = stops[pickup], pickup + 1 == size
        if (seats > 0 or stop.load == 0) and (pickup or stop.place != area):
            following = stops[pickup + (not last)]
            there = usual_minutes(tours, vehicle_type, stop.place, area) - (
                0.0 if last else following.minutes
            )
            if seats > 0 and following.place != area:
                added = there + tours.ground.minutes[vehicle_type, area, following.place]
                if rate * added < request.score * seats:
                    _join_trip(tours, vehicle, pickup, drop, seats)
            if stop.load == 0:
                payers = alone + _companions(tours, vehicle, pickup, pickup, alone)
                added = there if last else there + tours.from_facility[vehicle_type, following.place]
                if rate * (added + to_facility) < request.score * payers:
                    _new_drop(tours, vehicle, pickup, pickup, alone, added)
        if stop.place >= network.num_areas and stop.served:
            drop, seats = (
                pickup,
                min(free_places(tours, vehicle_type, stops[pickup - 1], request.kind), waiting),
            )


@inline
def _join_trip(tours: Tours, vehicle: int, pickup: int, drop: int, seats: int) -> None:
    """Alight at one of the trip's drop-offs. If beds are short there, also try a new one before or after."""
    line, request = tours.vehicles[vehicle].line, tours.request[0]
    end = drop
    while end < tours.lines[line].size and tours.stops[line, end].place >= tours.network.num_areas:
        facility = tours.stops[line, end].place
        beds = free_beds(tours, facility, request.kind)
        if beds:
            _weigh(tours, vehicle, pickup, end, facility, min(seats, beds))
        if beds >= seats:
            return
        end += 1
    _new_drop(tours, vehicle, pickup, drop - 1, seats, -np.inf)
    _new_drop(tours, vehicle, pickup, end - 1, seats, -np.inf)


@step
def _new_drop(tours: Tours, vehicle: int, pickup: int, drop: int, seats: int, added: float) -> None:
    """Try facilities as a new stop. Beside the way there from the area, it drives `added` minutes or more."""
    network, request, own = tours.network, tours.request[0], tours.vehicles[vehicle]
    vehicle_type, area, line = own.vehicle_type, request.area, tours.lines[own.line]
    rate, tried = network.cost_per_minute[vehicle_type] + own.toll, 0
    stops, is_last = tours.stops[own.line], drop + 1 == line.size
    slack = stops[pickup + 1].slack if pickup + 1 < line.size else np.inf
    moves = stops[line.size - 1].moves + 2 * (drop == pickup)
    origin = area if drop == pickup else stops[drop].place
    others = _companions(tours, vehicle, pickup, drop, seats)
    # The minutes that are added, but for those to and from the facility.
    around = usual_minutes(tours, vehicle_type, stops[pickup].place, area)
    around -= 0.0 if is_last else stops[drop + 1].minutes
    if drop > pickup:
        following = stops[pickup + 1]
        around += usual_minutes(tours, vehicle_type, area, following.place) - following.minutes
    for rank in range(tours.facilities.shape[2]):
        facility = tours.facilities[vehicle_type, area, rank]
        beds = free_beds(tours, facility, request.kind)
        if beds:
            minutes = added + tours.ground.minutes[vehicle_type, area, facility]
            further = (
                excess(tours, moves, minutes + network.service[vehicle_type, area] - slack) - line.excess
            )
            if rate * minutes + charge(tours, max(0.0, further)) >= request.score * (seats + others):
                return
            people, onward = min(seats, beds), facility if is_last else stops[drop + 1].place
            minutes = around + usual_minutes(tours, vehicle_type, origin, facility)
            minutes += usual_minutes(tours, vehicle_type, facility, onward)
            least = rate * minutes + people * _bed_charge(tours, facility)
            if not least >= request.score * (people + others):  # It may be NaN, where driving is free.
                _weigh(tours, vehicle, pickup, drop, facility, people)
            tried += beds >= seats
            if tried == _FACILITIES:
                return


@step
def _weigh(tours: Tours, vehicle: int, pickup: int, drop: int, facility: int, people: int) -> None:
    """With all these people; and if their own minutes make the line late, with as many as do not."""
    while people > 0:
        added, longer, overdue = _estimate(tours, vehicle, pickup, drop, facility, people)
        _keep_if_best(tours, vehicle, pickup, drop, facility, people, added, longer)
        if not (tours.times_people and overdue > TOLERANCE):
            return
        each = tours.network.minutes_each[tours.vehicles[vehicle].vehicle_type, :, tours.request[0].kind]
        minutes = each[BOARDING] + each[ALIGHTING]
        people = people - int(np.ceil(overdue / minutes)) if overdue < people * minutes else 0


@inline
def _keep_if_best(
    tours: Tours,
    vehicle: int,
    pickup: int,
    drop: int,
    facility: int,
    people: int,
    added: float,
    longer: float,
) -> None:
    network, request, own = tours.network, tours.request[0], tours.vehicles[vehicle]
    vehicle_type, line = tours.vehicle_types[own.vehicle_type], tours.lines[own.line]
    # Spread over its day, a vehicle's rent tells which type suits a job.
    rent = rent_of_one_more(vehicle_type) if line.size == 1 else 0.0
    spread = (
        max(0.0, request.time_share * vehicle_type.rent / vehicle_type.day - own.toll)
        if vehicle_type.used >= vehicle_type.free
        else 0.0
    )
    extra = spread * longer + rent * tours.state[0].rent_share * (1 - request.time_share)
    seats = network.most[own.vehicle_type, request.kind]
    worth = network.penalty[request.kind] * (seats if request.reckless else people) - extra
    extra += people * _bed_charge(tours, facility)
    if people < min(seats, tours.room[request.area, request.kind]):
        extra += request.split_charge
    payers = people + _companions(tours, vehicle, pickup, drop, people)
    limit = min(worth, request.score * payers - extra)
    if not added < limit or np.random.random() < request.noise:
        return
    if request.is_wary and tours.stops[own.line, line.size - 1].leaves + max(0.0, longer) > tours.exact_until:
        added = draft_insertion(tours, vehicle, pickup, drop, facility, people, False)
        added -= value(tours, vehicle, own.line)
    if added < limit and line.size + 2 < tours.stops.shape[1]:
        request.score, request.vehicle, request.people = (added + extra) / payers, vehicle, people
        request.pickup, request.drop, request.facility, request.added = pickup, drop, facility, added


@inline
def _bed_charge(tours: Tours, facility: int) -> float:
    worth = tours.state[0].thrift * tours.bed_worth[facility, tours.request[0].kind]
    return tours.bed_price[facility] + worth


@inline
def _companions(tours: Tours, vehicle: int, pickup: int, drop: int, people: int) -> float:
    """Other kinds who wait there would share a new trip's cost. They count by their seats."""
    request, own, network = tours.request[0], tours.vehicles[vehicle], tours.network
    if num_kinds(tours) == 2 or pickup != drop or tours.stops[own.line, pickup].load:
        return 0.0
    seats, others = network.seats[own.vehicle_type], 0
    for kind in range(num_kinds(tours)):
        fitting = min(tours.room[request.area, kind], network.most[own.vehicle_type, kind])
        others += fitting * seats[kind] * (kind != request.kind)
    free = network.capacity[own.vehicle_type] - people * seats[request.kind]
    return min(others, free) / seats[request.kind]


@inline
def _estimate(
    tours: Tours, vehicle: int, pickup: int, drop: int, facility: int, people: int
) -> tuple[float, float, float]:
    """What an insertion adds to a line's value, to its minutes, and to its lateness."""
    network, request, own = tours.network, tours.request[0], tours.vehicles[vehicle]
    vehicle_type, area = own.vehicle_type, request.area
    stops, line = tours.stops[own.line], tours.lines[own.line]
    before, last, rate = stops[pickup], stops[line.size - 1], network.cost_per_minute[vehicle_type]
    arrives, cost, moves, shift = before.arrives, 0.0, last.moves, 0.0
    if before.place != area:
        minutes = likely_minutes(tours, vehicle_type, before.place, area, before.leaves)
        arrives, moves = before.leaves + minutes, moves + 1
        cost = move_cost(network, vehicle_type, minutes, arrives)
    place, leaves, unloading = area, leaves_after_serving(network, vehicle_type, area, arrives), 0.0
    if tours.times_people:
        leaves = (
            max(leaves, before.leaves) + people * network.minutes_each[vehicle_type, BOARDING, request.kind]
        )
        unloading = people * network.minutes_each[vehicle_type, ALIGHTING, request.kind]
        cost += people * network.waiting[request.kind] * leaves
    late = max(last.late, late_serving(tours, vehicle_type, area, arrives, leaves))
    if drop > pickup:
        following = stops[pickup + 1]
        minutes = likely_minutes(tours, vehicle_type, area, following.place, leaves)
        shift = leaves + minutes - following.arrives
        cost += rate * (minutes - following.minutes) + shift * following.weight
        place = stops[drop].place
        leaves = stops[drop].leaves + shift
        late = max(late, shift - following.slack)
    if place != facility or not stops[drop].served:
        minutes = likely_minutes(tours, vehicle_type, place, facility, leaves)
        arrives, moves = leaves + minutes, moves + (place != facility)
        leaves = leaves_after_serving(network, vehicle_type, facility, arrives) + unloading
        late = max(late, late_serving(tours, vehicle_type, facility, arrives, leaves))
        cost += move_cost(network, vehicle_type, minutes, arrives)
        if drop + 1 < line.size:
            following = stops[drop + 1]
            minutes = likely_minutes(tours, vehicle_type, facility, following.place, leaves)
            more = leaves + minutes - following.arrives - shift
            cost += rate * (minutes - following.minutes) + more * following.weight
            shift, late = shift + more, max(late, shift + more - following.slack)
        else:
            shift = leaves - last.leaves
    elif unloading:
        shift += unloading
        if drop + 1 < line.size:
            cost, late = cost + unloading * stops[drop + 1].weight, max(late, shift - stops[drop + 1].slack)
    cost += (
        own.toll * shift
        - own.idle * (line.size == 1)
        + charge(tours, excess(tours, moves, late) - line.excess)
    )
    return cost, shift, late - max(last.late, 0.0)


@step
def draft_insertion(
    tours: Tours, vehicle: int, pickup: int, drop: int, facility: int, people: int, wanders: bool
) -> float:
    """Draft and drive it, and return the line's value."""
    request, line = tours.request[0], tours.vehicles[vehicle].line
    draft, stops, size = begin(tours, 0, line, pickup + 1), tours.stops[line], tours.lines[line].size
    for place, first, end in ((request.area, pickup + 1, drop + 1), (facility, drop + 1, size)):
        _wander(tours, vehicle, draft, place, stops[first - 1].leaves, wanders)
        serve(go_to(tours, draft, place), request.kind, people)
        _wander(tours, vehicle, draft, stops[first].place, stops[first].arrives, wanders and first < end)
        extend(tours, draft, line, first, end)
    return drive(tours, vehicle, draft)


@inline
def _wander(tours: Tours, vehicle: int, draft: int, goal: int, minute: float, wanders: bool) -> None:
    vehicle_type = tours.vehicles[vehicle].vehicle_type
    while wanders and happens(_FURTHER):
        here = tours.stops[draft, tours.lines[draft].size - 1].place
        most = np.inf if happens(_SLOWER) else likely_minutes(tours, vehicle_type, here, goal, minute)
        wanders = pass_by(tours, vehicle_type, draft, goal, minute, most)
