"""Backward passes: lower bounds on the priced cost of finishing an itinerary from each node.

One counts the moves that remain and ignores the clock. The other keeps the clock and ignores the stop limit.
A node is a place with the state in which the seats arrive there: place * STATES + state.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Flags, Floats, Network
from lbbd.subproblems.bounding.arcs import EMPTY, STATES, may_change, may_end
from lbbd.subproblems.compiled import inline, kernel, move_minutes, step

# With no more moves than this the stop limit is what binds, and the pass by the clock does not pay.
_FEW_MOVES = 32
_SWEEPS = 12


class ToGo(NamedTuple):
    by_moves: Floats  # [moves allowed, node, (at minute 0, at the horizon)]
    by_clock: Floats  # [tick, node]: for arrivals at that tick or later
    horizon: float
    ticks_a_minute: float


def costs_to_go(network: Network, kind: int, prices: Floats, ticks: int) -> ToGo:
    nodes, deadlines = STATES * len(network.deadline), network.deadline[np.isfinite(network.deadline)]
    horizon = float(deadlines.max(initial=0.0)) + 1 if len(deadlines) else 1000.0
    by_moves = np.empty((network.max_moves + 1, nodes, 2))
    _fill_by_moves(network, kind, prices, horizon, by_moves, np.empty((2, nodes)))
    if network.max_moves <= _FEW_MOVES or np.isinf(network.deadline[: network.num_areas]).any():
        ticks = 0
    to_go = ToGo(by_moves, np.tile(by_moves[-1, :, 0], (ticks + 1, 1)), horizon, ticks / horizon)
    if ticks:
        _fill_by_clock(
            network, kind, prices, to_go, np.empty((2, STATES)), np.empty(nodes // STATES, dtype=bool)
        )
    return to_go


@inline
def tick_at(to_go: ToGo, time: float) -> int:
    return int(min(time * to_go.ticks_a_minute, len(to_go.by_clock) - 1))


@inline
def least_to_go(to_go: ToGo, moves_left: int, node: int, time: float) -> float:
    early, late = to_go.by_moves[moves_left, node, 0], to_go.by_moves[moves_left, node, 1]
    if early == np.inf:
        return early
    # The cost to go is concave in time, so the chord to the horizon lies below it.
    chord = early + (late - early) * min(1.0, time / to_go.horizon)
    return max(chord, to_go.by_clock[tick_at(to_go, time), node])


@kernel
def _fill_by_moves(
    network: Network, kind: int, prices: Floats, horizon: float, to_go: Floats, exactly: Floats
) -> None:
    """The least cost of finishing from each node, if deadlines and disruptions did not exist.

    Counting the moves that remain prices `delay` exactly, as each minute delays every one of them.
    """
    for node in range(to_go.shape[1]):
        exactly[0, node] = 0.0 if may_end(network, kind, node // STATES, node % STATES) else np.inf
        to_go[0, node, 0] = to_go[0, node, 1] = exactly[0, node]
    for moves in range(1, len(to_go)):
        now, then = exactly[moves % 2], exactly[1 - moves % 2]
        _one_move_earlier(network, kind, prices, network.delay * moves, then, now)
        for node in range(len(now)):
            to_go[moves, node, 0] = min(to_go[moves - 1, node, 0], now[node])
            to_go[moves, node, 1] = min(
                to_go[moves - 1, node, 1], now[node] + network.delay * moves * horizon
            )


@step
def _one_move_earlier(
    network: Network, kind: int, prices: Floats, wait: float, then: Floats, now: Floats
) -> None:
    rate, places = network.cost_per_minute[kind] + wait, len(network.deadline)
    for node in range(len(now)):
        now[node] = np.inf
    for after in range(STATES):
        if after != EMPTY and not network.carries[kind, after]:
            continue
        for place in range(places):
            onward = np.inf
            for to in range(places):
                minutes = network.minutes[kind, place, to]
                if minutes < np.inf:
                    onward = min(
                        onward, rate * minutes - prices[after, place, to] + then[to * STATES + after]
                    )
            for before in range(STATES):
                if may_change(network, kind, place, before, after):
                    service = wait * network.service[kind, place] if before != after else 0.0
                    now[place * STATES + before] = min(now[place * STATES + before], onward + service)


@kernel
def _fill_by_clock(
    network: Network, kind: int, prices: Floats, to_go: ToGo, onward: Floats, short: Flags
) -> None:
    """Arrivals are rounded down to a tick. Earlier is never worse, so that can only lower a cost."""
    table, places = to_go.by_clock, len(network.deadline)
    for tick in range(len(table) - 1, -1, -1):
        for node in range(table.shape[1]):
            table[tick, node] = 0.0 if may_end(network, kind, node // STATES, node % STATES) else np.inf
            if tick + 1 < len(table):
                table[tick, node] = table[tick + 1, node]
        for sweep in range(_SWEEPS):
            unsettled = False
            for place in range(places):
                if sweep == 0 or short[place]:
                    short[place], lowered = _leave(network, kind, prices, to_go, tick, place, onward)
                    unsettled |= lowered
            if not unsettled:
                break
        # Moves shorter than a tick may gain in a circle, and then only the stop limit bounds the gain.
        for node in range(table.shape[1]):
            floor = to_go.by_moves[-1, node, 0]
            table[tick, node] = floor if unsettled else max(floor, table[tick, node])


@inline
def _leave(
    network: Network, kind: int, prices: Floats, to_go: ToGo, tick: int, place: int, onward: Floats
) -> tuple[bool, bool]:
    """Lower a place's costs at a tick. Returns whether a move stays in that tick, and whether a cost fell."""
    table, arrived, short, lowered = to_go.by_clock, tick / to_go.ticks_a_minute, False, False
    for serves in range(2):
        leaves = arrived + serves * network.service[kind, place]
        onward[serves, 0] = onward[serves, 1] = onward[serves, 2] = np.inf
        for to in range(len(network.deadline)):
            minutes = move_minutes(network, kind, place, to, arrived, leaves)
            if minutes < np.inf:
                later = max(tick, tick_at(to_go, leaves + minutes))
                cost = network.cost_per_minute[kind] * minutes + network.delay * (leaves + minutes)
                short |= later == tick
                for after in range(STATES):
                    total = cost - prices[after, place, to] + table[later, to * STATES + after]
                    onward[serves, after] = min(onward[serves, after], total)
    for before in range(STATES):
        for after in range(STATES):
            least = onward[int(before != after), after]
            if (
                may_change(network, kind, place, before, after)
                and least < table[tick, place * STATES + before]
            ):
                table[tick, place * STATES + before], lowered = least, True
    return short, lowered
