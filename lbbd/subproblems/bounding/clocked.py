"""The backward pass that keeps both the clock and the stop limit, for itineraries of few moves.

An entry of table[moves allowed, node, tick] is at most the priced cost of finishing from that tick or later,
since times are only ever rounded down. A link is one sweep along the ticks, which the compiler vectorises.
"""

import numpy as np

from lbbd.problem.arrays import Floats, Network
from lbbd.subproblems.bounding.arcs import EMPTY, STATES, may_change, may_end
from lbbd.subproblems.compiled import TOLERANCE, inline, kernel, step

# Twice the rules' own tolerance, so that rounding noise in a tick's time cannot forbid a move.
_SLACK = 2 * TOLERANCE


@kernel
def fill_clocked(
    network: Network, kind: int, prices: Floats, ticks_a_minute: float, table: Floats, leaving: Floats
) -> None:
    for moves in range(len(table)):
        for node in range(table.shape[1]):
            _fill(
                table[moves, node], 0.0 if may_end(network, kind, node // STATES, node % STATES) else np.inf
            )
        for place in range(len(network.deadline) if moves else 0):
            service = int(network.service[kind, place] * ticks_a_minute + 1e-9)
            for after in range(STATES):
                if after != EMPTY and not network.carries[kind, after]:
                    continue
                _leave(network, kind, prices, ticks_a_minute, table[moves - 1], place, after, leaving)
                for before in range(STATES):
                    if may_change(network, kind, place, before, after):
                        row = table[moves, place * STATES + before]
                        _lower(row, leaving, service * (before != after), 0.0, 0, len(row))


@step
def _leave(
    network: Network, kind: int, prices: Floats, ticks_a_minute: float, then: Floats, place: int, state: int,
    leaving: Floats,
) -> None:  # fmt: skip
    """The least cost of finishing, by the tick at which the vehicle leaves `place`."""
    _fill(leaving, np.inf)
    rate = network.cost_per_minute[kind] + network.delay
    # Under road_rule: paper a road is judged on arrival, which is at most a service before leaving.
    grace = network.service[kind, place] if network.judged_on_arrival else 0.0
    for to in range(len(network.deadline)):
        minutes, first = network.minutes[kind, place, to], 0
        if minutes == np.inf:
            continue
        slows_at = network.slows_at[kind, place, to] + grace
        for slowed in range(2):
            closes_at = network.closes_at[kind, place, to] + (
                grace if network.judged_on_arrival else -minutes
            )
            latest = min(closes_at, network.deadline[to] - network.service[kind, to] - minutes)
            end = _ticks_until(latest if slowed else min(latest, slows_at), ticks_a_minute, len(leaving))
            cost = rate * minutes - prices[state, place, to]
            shift = int(min(minutes * ticks_a_minute, len(leaving)))
            _lower(leaving, then[to * STATES + state], shift, cost, first, end)
            minutes, first = minutes * (1 + network.slowdown), end
    wait = network.delay / ticks_a_minute
    for tick in range(len(leaving)):
        leaving[tick] += wait * tick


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
