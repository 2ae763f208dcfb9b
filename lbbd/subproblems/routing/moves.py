"""Small random moves that reorder stops. Each is kept if it costs less than an allowance."""

import numpy as np

from lbbd.problem.arrays import HIGH, LOW, Network
from lbbd.subproblems.compiled import inline, step
from lbbd.subproblems.routing.detours import Detours
from lbbd.subproblems.routing.tours import AT, ZERO, Tours, adopt, append, extend, line_cost, pick, served


@step
def try_move(network: Network, detours: Detours, tours: Tours, allowance: float) -> None:
    vehicle, chance = pick(len(tours.kinds)), np.random.random()
    if tours.sizes[vehicle] == 1:
        return
    if chance < 0.55:
        _exchange(network, detours, tours, vehicle, allowance)
    elif chance < 0.65:
        _change_facility(network, detours, tours, vehicle, allowance)
    else:
        draft = len(tours.kinds)
        tours.sizes[draft] = 0
        if chance < 0.87:
            _swap_within(tours, vehicle, draft)
        elif chance < 0.94:
            _reverse(network, tours, vehicle, draft)
        else:
            _change_way(tours, vehicle, draft)
        _keep_draft(network, detours, tours, vehicle, allowance)


@step
def _keep_draft(network: Network, detours: Detours, tours: Tours, vehicle: int, allowance: float) -> bool:
    draft, limit = len(tours.kinds), tours.costs[vehicle] + allowance
    if line_cost(network, detours, tours, draft, vehicle, limit) >= limit:
        return False
    adopt(network, detours, tours, vehicle, draft)
    return True


@inline
def _matching_stop(tours: Tours, vehicle: int, stop: int, other: int, start: int) -> int:
    """From `start` on, the first stop that `other` leaves with the load that `vehicle` has after `stop`."""
    aboard = tours.aboard
    for match in range(start, tours.sizes[other]):
        if (
            aboard[other, match, HIGH] == aboard[vehicle, stop, HIGH]
            and aboard[other, match, LOW] == aboard[vehicle, stop, LOW]
        ):
            return match
    return -1


@inline
def _segment_end(tours: Tours, vehicle: int, start: int) -> int:
    """Mostly soon after `start`; sometimes the route's end."""
    reach = tours.sizes[vehicle] - start
    return start + min(reach - 1, pick(3) if np.random.random() < 0.6 else pick(2 * reach))


@step
def _exchange(network: Network, detours: Detours, tours: Tours, one: int, allowance: float) -> None:
    """Swap segments of two vehicles, cut where their loads agree: trips, tails, pickups or drop-offs."""
    stops, sizes, draft = tours.stops, tours.sizes, len(tours.kinds)
    other = pick(draft)
    if other == one or tours.kinds[other] != tours.kinds[one]:
        other = pick(draft)
    start = pick(sizes[one])
    end = _segment_end(tours, one, start)
    other_start = _matching_stop(tours, one, start, other, pick(sizes[other]))
    if other == one or other_start < 0:
        return
    other_end = _matching_stop(tours, one, end, other, _segment_end(tours, other, other_start))
    if other_end < 0 or (end == start and other_end == other_start):
        return
    grown = (other_end - other_start) - (end - start)
    if max(sizes[one] + grown, sizes[other] - grown) > network.max_moves + 2:
        return
    sizes[draft] = sizes[draft + 1] = 0
    extend(stops, sizes, draft, one, ZERO, start + 1)
    extend(stops, sizes, draft, other, other_start + 1, other_end + 1)
    extend(stops, sizes, draft, one, end + 1, sizes[one])
    limit = tours.costs[one] + tours.costs[other] + allowance
    least = line_cost(network, detours, tours, draft, one, -np.inf)
    if least >= limit:
        return
    extend(stops, sizes, draft + 1, other, ZERO, other_start + 1)
    extend(stops, sizes, draft + 1, one, start + 1, end + 1)
    extend(stops, sizes, draft + 1, other, other_end + 1, sizes[other])
    rest = limit - line_cost(network, detours, tours, draft + 1, other, limit - least)
    if least < rest and line_cost(network, detours, tours, draft, one, rest) < rest:
        adopt(network, detours, tours, one, draft)
        adopt(network, detours, tours, other, draft + 1)


@inline
def _swap_within(tours: Tours, vehicle: int, draft: int) -> None:
    """Swap two segments of one route; the second may be empty."""
    stops, sizes = tours.stops, tours.sizes
    start = pick(sizes[vehicle] - 1)
    end = min(start + 1 + pick(4), sizes[vehicle] - 1)
    later = max(end, _matching_stop(tours, vehicle, start, vehicle, end + pick(sizes[vehicle] - end)))
    later_end = max(later, _matching_stop(tours, vehicle, end, vehicle, later + pick(3)))
    extend(stops, sizes, draft, vehicle, ZERO, start + 1)
    extend(stops, sizes, draft, vehicle, later + 1, later_end + 1)
    extend(stops, sizes, draft, vehicle, end + 1, later + 1)
    extend(stops, sizes, draft, vehicle, start + 1, end + 1)
    extend(stops, sizes, draft, vehicle, later_end + 1, sizes[vehicle])


@inline
def _reverse(network: Network, tours: Tours, vehicle: int, draft: int) -> None:
    """Reverse some consecutive pickups, or drop-offs."""
    stops, sizes = tours.stops, tours.sizes
    first = last = 1 + pick(sizes[vehicle] - 1)
    boarding = stops[vehicle, first, AT] < network.num_areas
    while last + 1 < sizes[vehicle] and (stops[vehicle, last + 1, AT] < network.num_areas) == boarding:
        last += 1
    last -= pick(last - first)
    extend(stops, sizes, draft, vehicle, ZERO, first)
    for stop in range(last, first - 1, -1):
        extend(stops, sizes, draft, vehicle, stop, stop + 1)
    extend(stops, sizes, draft, vehicle, last + 1, sizes[vehicle])


@inline
def _change_way(tours: Tours, vehicle: int, draft: int) -> None:
    """Pass through a place, or stop doing so. Distances need not obey the triangle inequality."""
    stops, sizes = tours.stops, tours.sizes
    stop = 1 + pick(sizes[vehicle] - 1)
    passing = not served(tours, vehicle, stop)
    extend(stops, sizes, draft, vehicle, ZERO, stop)
    if not passing or np.random.random() < 0.3:
        append(stops, sizes, draft, pick(len(tours.room)), ZERO, ZERO)
    extend(stops, sizes, draft, vehicle, stop + passing, sizes[vehicle])


@step
def _change_facility(
    network: Network, detours: Detours, tours: Tours, vehicle: int, allowance: float
) -> None:
    stops, sizes, room, draft = tours.stops, tours.sizes, tours.room, len(tours.kinds)
    stop, new = 1 + pick(sizes[vehicle] - 1), network.num_areas + pick(len(room) - network.num_areas)
    stop += stops[vehicle, stop, AT] < network.num_areas
    old, high, low = stops[vehicle, stop, AT], stops[vehicle, stop, HIGH], stops[vehicle, stop, LOW]
    if old < network.num_areas or new == old or high > room[new, HIGH] or low > room[new, LOW]:
        return
    sizes[draft] = 0
    extend(stops, sizes, draft, vehicle, ZERO, stop)
    append(stops, sizes, draft, new, high, low)
    extend(stops, sizes, draft, vehicle, stop + 1, sizes[vehicle])
    if _keep_draft(network, detours, tours, vehicle, allowance):
        room[old, HIGH], room[old, LOW] = room[old, HIGH] + high, room[old, LOW] + low
        room[new, HIGH], room[new, LOW] = room[new, HIGH] - high, room[new, LOW] - low
