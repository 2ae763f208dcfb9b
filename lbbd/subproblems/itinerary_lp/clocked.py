"""The backward pass that keeps both the clock and the stop limit, for itineraries of few moves.

An entry of table[moves allowed, node, tick] is at most the priced cost of finishing from that tick or later,
since times are only ever rounded down. A link is one sweep along the ticks, which the compiler vectorises.
"""

import numpy as np

from lbbd.problem.arrays import CLOSES_AT, IS_LAST, SLOWS_AT, WAY_MINUTES, Floats, Network
from lbbd.subproblems.compiled import inline, kernel, step
from lbbd.subproblems.itinerary_lp.arcs import EMPTY, STATES, make_stop, may_change, may_end
from lbbd.subproblems.rules import TOLERANCE, lateness, move_cost

# Twice the rules' own tolerance, so that rounding noise in a tick's time cannot forbid a move.
_SLACK = 2 * TOLERANCE


@kernel
def fill_clocked(
    network: Network, vehicle_type: int, prices: Floats, ticks_a_minute: float, table: Floats, leaving: Floats
) -> None:
    for moves in range(len(table)):
        for node in range(table.shape[1]):
            _fill(
                table[moves, node],
                0.0 if may_end(network, vehicle_type, node // STATES, node % STATES) else np.inf,
            )
        for place in range(len(network.deadline) if moves else 0):
            for after in range(STATES):
                if after != EMPTY and not network.carries[vehicle_type, after]:
                    continue
                _leave(network, vehicle_type, prices, ticks_a_minute, table[moves - 1], place, after, leaving)
                for before in range(STATES):
                    row = table[moves, place * STATES + before]
                    if before == after:
                        _lower(row, leaving, 0, 0.0, 0, len(row))
                    elif may_change(network, vehicle_type, place, before, after):
                        _serve(network, (vehicle_type, place, before, after), ticks_a_minute, leaving, row)


@step
def _leave(
    network: Network, vehicle_type: int, prices: Floats, ticks_a_minute: float, then: Floats,
    place: int, state: int, leaving: Floats,
) -> None:  # fmt: skip
    """The least cost of finishing, by the tick at which the vehicle leaves `place`."""
    _fill(leaving, np.inf)
    for to in range(len(network.deadline)):
        way = network.first_way[vehicle_type, place, to]
        minutes = network.minutes[vehicle_type, place, to]
        while minutes < np.inf:
            onward, price = then[to * STATES + state], prices[state, place, to]
            _take_way(
                network, (vehicle_type, place, to), way, minutes, price, ticks_a_minute, onward, leaving
            )
            minutes = np.inf if network.ways[way, IS_LAST] else network.ways[way + 1, WAY_MINUTES]
            way += 1
    wait = network.delay / ticks_a_minute
    for tick in range(len(leaving)):
        leaving[tick] += wait * tick


@inline
def _take_way(
    network: Network, link: tuple[int, int, int], way: int, minutes: float, price: float,
    ticks_a_minute: float, onward: Floats, leaving: Floats,
) -> None:  # fmt: skip
    """`move_minutes` turned round: the ticks at which a way can be taken, undisturbed and then slowed."""
    vehicle_type, place, to = link
    # Under road_rule: paper a road is judged on arrival, at most a wait and a service before leaving.
    grace = network.ready[place] + network.service[vehicle_type, place] if network.judged_on_arrival else 0.0
    slows_at, first = network.ways[way, SLOWS_AT] + grace, 0
    for slowed in range(2):
        closes_at = network.ways[way, CLOSES_AT] + (grace if network.judged_on_arrival else -minutes)
        latest = min(closes_at, -lateness(network, vehicle_type, to, minutes))
        end = _ticks_until(latest if slowed else min(latest, slows_at), ticks_a_minute, len(leaving))
        shift = int(min(minutes * ticks_a_minute, len(leaving)))
        _lower(leaving, onward, shift, move_cost(network, vehicle_type, minutes, minutes) - price, first, end)
        minutes, first = minutes * (1 + network.slowdown), end


@inline
def _serve(
    network: Network, stop: tuple[int, int, int, int], ticks_a_minute: float, leaving: Floats, row: Floats
) -> None:
    """Lower `row`, by the tick of arrival, to the cost of a stop that changes the seats and of going on."""
    vehicle_type, place, before, after = stop
    end = _ticks_until(network.begins_by[vehicle_type, place], ticks_a_minute, len(row))
    if after == EMPTY or not (network.ready[place] or network.waiting[after]):
        _lower(row, leaving, int(network.service[vehicle_type, place] * ticks_a_minute + 1e-9), 0.0, 0, end)
        return
    for tick in range(end):
        leaves, waiting = make_stop(
            network, vehicle_type, place, before, after, max(0.0, tick / ticks_a_minute - 1e-9)
        )
        later = max(tick, int(min(leaves * ticks_a_minute, len(row) - 1)))
        row[tick] = min(row[tick], waiting + leaving[later])


@inline
def _ticks_until(minute: float, ticks_a_minute: float, most: int) -> int:
    """How many ticks are no later than `minute`."""
    return 0 if minute + _SLACK < 0 else int(min((minute + _SLACK) * ticks_a_minute + 1, most))


@inline
def _fill(row: Floats, value: float) -> None:
    for tick in range(len(row)):
        row[tick] = value


@inline
def _lower(row: Floats, onward: Floats, shift: int, cost: float, first: int, end: int) -> None:
    """Lower row[first:end] to `cost` plus `onward`, `shift` ticks later or at its last tick."""
    middle = max(first, min(end, len(row) - shift))
    target, source = row[first:middle], onward[first + shift : middle + shift]
    for tick in range(len(target)):
        total = source[tick] + cost
        target[tick] = total if total < target[tick] else target[tick]
    target, total = row[middle:end], onward[len(onward) - 1] + cost
    for tick in range(len(target)):
        target[tick] = total if total < target[tick] else target[tick]
