"""Ruin: putting the people of some related pickups back in their areas."""

import numpy as np

from lbbd.problem.arrays import HIGH, LOW, Network
from lbbd.subproblems.compiled import inline, step
from lbbd.subproblems.routing.detours import Detours
from lbbd.subproblems.routing.tours import AT, Tours, adopt, append, load, pick, served

# How pickups are related to the first one ruined.
_ANY, _NEAR, _WASTEFUL, _SAME_FACILITY = range(4)


@step
def ruin(network: Network, detours: Detours, tours: Tours) -> bool:
    """Returns whether what remains can be driven: without a stop, a link may be missing or slower."""
    relation, longest = pick(4), 1 + int(12 * np.random.random() ** 4)
    area = facility = -1
    for _ in range(1 + pick(5)):
        vehicle, stop = _choose_pickup(network, detours, tours, relation, area, facility)
        if vehicle < 0:
            break
        if area < 0:
            area, facility = tours.stops[vehicle, stop, AT], _drop_place(network, tours, vehicle, stop)
        length = 1 + pick(longest)
        first, end = max(1, stop - pick(length)), min(stop + length - pick(length), tours.sizes[vehicle])
        if np.random.random() < 0.5:
            first, end = _whole_trips(tours, vehicle, first, end)
        _remove_pickups(network, detours, tours, vehicle, first, end)
        if tours.costs[vehicle] == np.inf:
            return False
    return True


@inline
def _whole_trips(tours: Tours, vehicle: int, first: int, end: int) -> tuple[int, int]:
    while load(tours, vehicle, first - 1):
        first -= 1
    while load(tours, vehicle, end - 1):
        end += 1
    return first, end


@inline
def _drop_place(network: Network, tours: Tours, vehicle: int, stop: int) -> int:
    while tours.stops[vehicle, stop, AT] < network.num_areas:
        stop += 1
    return tours.stops[vehicle, stop, AT]


@step
def _choose_pickup(
    network: Network, detours: Detours, tours: Tours, relation: int, area: int, facility: int
) -> tuple[int, int]:
    """The most related of a few random pickups; (-1, -1) if none is met."""
    best_vehicle, best_stop, least = -1, -1, np.inf
    wanted = 1 if relation == _ANY else 1 + pick(20)
    for _ in range(wanted * 4 + len(tours.kinds)):
        vehicle = pick(len(tours.kinds))
        stop = pick(tours.sizes[vehicle])
        stop -= stop > 1 and tours.stops[vehicle, stop, AT] >= network.num_areas
        place, kind = tours.stops[vehicle, stop, AT], tours.kinds[vehicle]
        if place >= network.num_areas:
            continue
        distance = 0.0
        if relation == _WASTEFUL:
            distance = served(tours, vehicle, stop) / network.capacity[kind]
            distance -= (
                network.capacity[kind] == 1
                and network.carries[kind, HIGH]
                and tours.stops[vehicle, stop, LOW]
            )
        elif relation == _NEAR and area >= 0:
            distance = min(1e9, detours.minutes[kind, area, place]) * (1 + np.random.random())
        elif relation == _SAME_FACILITY and area >= 0:
            distance = 1.0 * (_drop_place(network, tours, vehicle, stop) != facility and place != area)
        if distance < least:
            best_vehicle, best_stop, least = vehicle, stop, distance
        wanted -= 1
        if wanted == 0:
            break
    return best_vehicle, best_stop


@step
def _remove_pickups(
    network: Network, detours: Detours, tours: Tours, vehicle: int, first: int, end: int
) -> None:
    stops, size, draft = tours.stops, tours.sizes[vehicle], len(tours.kinds)
    tours.sizes[draft] = 0
    gone_high = gone_low = 0
    for stop in range(size):
        place, high, low = stops[vehicle, stop, AT], stops[vehicle, stop, HIGH], stops[vehicle, stop, LOW]
        if place >= network.num_areas:
            less_high, less_low = min(high, gone_high), min(low, gone_low)
            gone_high, gone_low = gone_high - less_high, gone_low - less_low
        elif first <= stop < end:
            less_high, less_low = high, low
            gone_high, gone_low = gone_high + high, gone_low + low
        else:
            less_high = less_low = 0
        tours.room[place, HIGH] += less_high
        tours.room[place, LOW] += less_low
        forced_way = high + low == 0 and not (first - 1 <= stop <= end + 1)
        if stop == 0 or forced_way or high + low > less_high + less_low:
            append(stops, tours.sizes, draft, place, high - less_high, low - less_low)
    while tours.sizes[draft] > 1 and not served(tours, draft, tours.sizes[draft] - 1):
        tours.sizes[draft] -= 1
    adopt(network, detours, tours, vehicle, draft)
