"""Recreate: seating those who wait, each time where it costs least for the people that it takes."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import HIGH, LOW, Floats, Ints, Network
from lbbd.subproblems.compiled import inline, step
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.routing.detours import Detours
from lbbd.subproblems.routing.leeway import excess
from lbbd.subproblems.routing.reseating import CHAIN_FIELDS, reseat
from lbbd.subproblems.routing.tours import (
    AT,
    LEAVES,
    MINUTES,
    SLACK,
    ZERO,
    Tours,
    adopt,
    append,
    extend,
    line_cost,
    load,
    pick,
)
from lbbd.subproblems.rules import (
    TOLERANCE,
    is_slowed,
)

# Passing over a few good insertions lets repeated tries end differently.
_BLINK = 0.08
_RESEATING = 0.7


@by_reference
class Guide(NamedTuple):
    """What steers insertions, and room to work in."""

    person_cost: Floats  # [area, priority]: of a seat on the cheapest full round trip
    bed_price: Floats  # [place, priority], drawn anew for each recreate
    queue: Ints  # area * 2 + priority
    chain: Ints  # [area, field], for `reseat`


def new_guide(network: Network, person_cost: Floats) -> Guide:
    queue = np.zeros(2 * network.num_areas + 1, dtype=np.int64)
    chain = np.zeros((network.num_areas, CHAIN_FIELDS), dtype=np.int64)
    return Guide(person_cost, np.zeros(network.beds.shape), queue, chain)


class _Request(NamedTuple):
    area: int
    priority: int
    worth: float  # of each person seated
    reckless: bool  # may cost more than it saves, since further people can share the trip


class _Insertion(NamedTuple):
    """Pick up after stop `pickup` and drop off after stop `drop`; a stop at the same place is shared."""

    score: float
    vehicle: int
    pickup: int
    drop: int
    facility: int
    people: int


@step
def recreate(network: Network, detours: Detours, tours: Tours, guide: Guide) -> None:
    waiting = 0
    for entry in range(2 * network.num_areas):
        if tours.room[entry // 2, entry % 2] and guide.person_cost[entry // 2, entry % 2] < np.inf:
            guide.queue[waiting] = entry
            waiting += 1
    greed, reckless = 0.8 * 8 ** np.random.random(), np.random.random() < 0.3
    high_first, area_by_area = np.random.random() < 0.8, np.random.random() < 0.5
    _draw_bed_prices(network, tours, guide)
    slot, reseating = -1, np.random.random() < _RESEATING
    while waiting:
        if slot < 0 or not area_by_area:
            slot = _next_in_queue(guide.queue, waiting, high_first)
        area, priority = guide.queue[slot] // 2, guide.queue[slot] % 2
        request = _Request(area, priority, greed * guide.person_cost[area, priority], reckless)
        best = _Insertion(np.inf, -1, 0, 0, 0, 0)
        if reseating:
            reseat(network, tours, guide.chain, area, priority)
        for vehicle in range(len(tours.kinds) if tours.room[area, priority] else 0):
            if _worth_trying(network, tours, vehicle, priority):
                best = _best_in_vehicle(network, detours, tours, guide, request, vehicle, best)
        if best.vehicle >= 0:
            adopt(network, detours, tours, best.vehicle, _draft(tours, request, best))
            tours.room[area, priority] -= best.people
            tours.room[best.facility, priority] -= best.people
        if best.vehicle < 0 or not tours.room[area, priority]:
            waiting -= 1
            guide.queue[slot], slot = guide.queue[waiting], -1


@inline
def _draw_bed_prices(network: Network, tours: Tours, guide: Guide) -> None:
    """Sometimes make beds dear at random, so that scarce ones do not always go to whoever comes first."""
    scale = guide.person_cost[guide.queue[0] // 2, guide.queue[0] % 2] if np.random.random() < 0.3 else 0.0
    for place in range(network.num_areas, len(tours.room)):
        guide.bed_price[place, HIGH] = guide.bed_price[place, LOW] = (
            min(scale, 1e9) * 0.5 * np.random.random()
        )


@inline
def _next_in_queue(queue: Ints, waiting: int, high_first: bool) -> int:
    slot = pick(waiting)
    for offset in range(waiting if high_first else 0):
        if queue[(slot + offset) % waiting] % 2 == HIGH:
            return (slot + offset) % waiting
    return slot


@inline
def _worth_trying(network: Network, tours: Tours, vehicle: int, priority: int) -> bool:
    idle_twin = vehicle > 0 and tours.kinds[vehicle - 1] == tours.kinds[vehicle]
    idle_twin = idle_twin and tours.sizes[vehicle] == 1 and tours.sizes[vehicle - 1] == 1
    return network.carries[tours.kinds[vehicle], priority] and not idle_twin


@step
def _draft(tours: Tours, request: _Request, insertion: _Insertion) -> int:
    stops, sizes, draft, vehicle = tours.stops, tours.sizes, len(tours.kinds), insertion.vehicle
    high, low = insertion.people * (request.priority == HIGH), insertion.people * (request.priority == LOW)
    sizes[draft] = 0
    extend(stops, sizes, draft, vehicle, ZERO, insertion.pickup + 1)
    append(stops, sizes, draft, request.area, high, low)
    extend(stops, sizes, draft, vehicle, insertion.pickup + 1, insertion.drop + 1)
    append(stops, sizes, draft, insertion.facility, high, low)
    extend(stops, sizes, draft, vehicle, insertion.drop + 1, sizes[vehicle])
    return draft


@inline
def _minutes(network: Network, detours: Detours, kind: int, origin: int, to: int, time: float) -> float:
    minutes = detours.minutes[kind, origin, to]
    slowed = is_slowed(network, network.first_way[kind, origin, to], time, time)
    return minutes * (1 + network.slowdown) if slowed else minutes


@inline
def _rejoin(
    network: Network, detours: Detours, tours: Tours, vehicle: int, after: int, place: int, time: float
) -> float:
    """The minutes from `place` to the stop that followed stop `after`, less those of the old way there."""
    if after + 1 == tours.sizes[vehicle]:
        return 0.0
    onward = _minutes(
        network, detours, tours.kinds[vehicle], place, tours.stops[vehicle, after + 1, AT], time
    )
    return onward - tours.clock[vehicle, after + 1, MINUTES]


@inline
def _best_in_vehicle(
    network: Network,
    detours: Detours,
    tours: Tours,
    guide: Guide,
    request: _Request,
    vehicle: int,
    best: _Insertion,
) -> _Insertion:
    kind, size, area = tours.kinds[vehicle], tours.sizes[vehicle], request.area
    for pickup in range(size):
        seats = min(network.capacity[kind] - load(tours, vehicle, pickup), tours.room[area, request.priority])
        place, time = tours.stops[vehicle, pickup, AT], tours.clock[vehicle, pickup, LEAVES]
        spare_stops = network.max_moves + 1 - size - (place != area)
        if seats == 0 or spare_stops < 0:
            continue
        there = _minutes(network, detours, kind, place, area, time)
        loading = network.service[kind, area] * (place != area)
        if time + there + loading > network.deadline[area] + TOLERANCE:
            continue
        # The minutes added if the drop-off comes after a later stop.
        detour = there + _rejoin(network, detours, tours, vehicle, pickup, area, time)
        for drop in range(pickup, size):
            at = area if drop == pickup else tours.stops[vehicle, drop, AT]
            shares_stop = at >= network.num_areas and tours.room[at, request.priority] > 0
            if shares_stop:
                option = _Insertion(
                    0.0, vehicle, pickup, drop, at, min(seats, tours.room[at, request.priority])
                )
                best = _better(network, detours, tours, guide, request, option, detour, loading, best)
            enough_beds = shares_stop and tours.room[at, request.priority] >= seats
            seats = min(seats, network.capacity[kind] - load(tours, vehicle, drop))
            if seats == 0 or enough_beds:
                break
            leaves_areas = drop + 1 == size or tours.stops[vehicle, drop + 1, AT] >= network.num_areas
            if spare_stops and (leaves_areas or not load(tours, vehicle, drop)):
                option = _Insertion(0.0, vehicle, pickup, drop, at, seats)
                best = _best_new_drop(
                    network,
                    detours,
                    tours,
                    guide,
                    request,
                    option,
                    there if drop == pickup else detour,
                    loading,
                    best,
                )
            if drop > pickup and not load(tours, vehicle, drop):
                break
    return best


@inline
def _best_new_drop(
    network: Network, detours: Detours, tours: Tours, guide: Guide, request: _Request,
    so_far: _Insertion, minutes: float, loading: float, best: _Insertion,
) -> _Insertion:  # fmt: skip
    """Try each facility as a new stop after `so_far.facility`, which is where the vehicle then is."""
    vehicle, drop = so_far.vehicle, so_far.drop
    kind, time = tours.kinds[vehicle], tours.clock[vehicle, drop, LEAVES]
    for facility in range(network.num_areas, len(tours.room)):
        people = min(so_far.people, tours.room[facility, request.priority])
        if people and facility != so_far.facility:
            added = minutes + _minutes(network, detours, kind, so_far.facility, facility, time)
            added += _rejoin(network, detours, tours, vehicle, drop, facility, time)
            option = _Insertion(0.0, vehicle, so_far.pickup, drop, facility, people)
            best = _better(network, detours, tours, guide, request, option, added, loading, best)
    return best


@inline
def _further_excess(
    network: Network, tours: Tours, request: _Request, option: _Insertion, minutes: float
) -> float:
    """About how much further past the true limits an insertion of so many minutes takes its vehicle."""
    vehicle, stops, clock = option.vehicle, tours.stops, tours.clock
    size = tours.sizes[vehicle]
    if option.pickup + 1 < size and stops[vehicle, option.pickup + 1, AT] == request.area:
        return 0.0
    moves = size - 1 + (stops[vehicle, option.pickup, AT] != request.area)
    new_drop = option.drop == option.pickup or stops[vehicle, option.drop, AT] != option.facility
    late = 0.0
    if option.drop + 1 < size:
        new_drop &= stops[vehicle, option.drop + 1, AT] != option.facility
        unloading = new_drop * network.service[tours.kinds[vehicle], option.facility]
        late = minutes + unloading - clock[vehicle, option.drop + 1, SLACK]
    return excess(tours.leeway, moves + new_drop, late) - tours.excess[vehicle]


@inline
def _better(
    network: Network, detours: Detours, tours: Tours, guide: Guide, request: _Request,
    option: _Insertion, minutes: float, loading: float, best: _Insertion,
) -> _Insertion:  # fmt: skip
    """The better of two insertions. `option` is driven in full only if its estimated `minutes` look good."""
    vehicle, kind = option.vehicle, tours.kinds[option.vehicle]
    gain = option.people * (request.worth - guide.bed_price[option.facility, request.priority])
    estimate = network.cost_per_minute[kind] * minutes - gain
    if not estimate < best.score:
        return best
    further = _further_excess(network, tours, request, option, minutes + loading)
    saved = network.penalty[request.priority] * (
        network.capacity[kind] if request.reckless else option.people
    )
    price = tours.leeway.price[0] if network.max_moves > tours.leeway.max_moves else np.inf
    if (further > 0 and further * price >= min(saved, best.score - estimate)) or np.random.random() < _BLINK:
        return best
    limit = tours.costs[vehicle] + min(best.score + gain, saved)
    cost = line_cost(network, detours, tours, _draft(tours, request, option), vehicle, limit)
    if cost < limit:
        score = cost - tours.costs[vehicle] - gain
        return _Insertion(score, vehicle, option.pickup, option.drop, option.facility, option.people)
    return best
