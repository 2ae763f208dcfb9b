"""Backward passes: lower bounds on the priced cost of finishing an itinerary from each node.

One counts the moves that remain and ignores the clock. Another keeps the clock and ignores the stop limit;
where moves are few, `clocked` keeps both instead.
A node is a place with the state in which the seats arrive there: place * STATES + state.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import CLOSES_AT, SLOWS_AT, Flags, Floats, Network
from lbbd.subproblems.compiled import inline, kernel, step
from lbbd.subproblems.itinerary_lp.arcs import EMPTY, STATES, make_stop, may_change, may_end
from lbbd.subproblems.itinerary_lp.clocked import fill_clocked
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import TOLERANCE, lateness, leaves_after_serving, move_cost, move_minutes

# With no more moves than this, a pass can keep the clock and the stop limit at once.
_FEW_MOVES = 32
# On networks with more links times moves than this, that pass has fewer ticks than asked, or none.
# So has the pass by the clock alone, past so many links.
_CLOCKED_WORK, _FEWEST_TICKS, _CLOCKED_LINKS = 16_000, 32, 2500
_SWEEPS = 12
# Where the pass by the clock will say more, that by moves goes on in a straight line after so many.
_COUNTED_MOVES = 40
_HUGE = 1e30


@by_reference
class ToGo(NamedTuple):
    by_moves: Floats  # [moves allowed, node, (at minute 0, at the horizon)]
    by_clock: (
        Floats  # [moves allowed, node, tick]: the last layer stands for more, and the last tick for later
    )
    horizon: float
    ticks_a_minute: float


def costs_to_go(network: Network, vehicle_type: int, prices: Floats) -> ToGo:
    """Without the clock."""
    nodes, horizon = STATES * len(network.deadline), _horizon(network)
    by_moves = np.empty((network.max_moves + 1, nodes, 2))
    has_clock = (
        network.max_moves >= 2 * _COUNTED_MOVES
        and network.deadline[: network.num_areas].max(initial=0) < np.inf
    )
    counted = _COUNTED_MOVES if has_clock else network.max_moves
    _fill_by_moves(network, vehicle_type, prices, horizon, by_moves[: counted + 1], np.empty((2, nodes)))
    _carry_on(by_moves, counted, network.delay * counted * horizon)
    return ToGo(by_moves, by_moves[-1:, :, :1].copy(), horizon, 0.0)


def with_clock(network: Network, vehicle_type: int, prices: Floats, to_go: ToGo, ticks: int) -> ToGo:
    """Higher bounds, from a clock of about so many ticks, where that pays."""
    places = len(network.deadline)
    if network.max_moves <= _FEW_MOVES:
        ticks = min(ticks, ticks * _CLOCKED_WORK // max(1, network.max_moves * places**2))
        if ticks < _FEWEST_TICKS:
            return to_go
        ticks_a_minute = _whole_services(network, vehicle_type, ticks / to_go.horizon)
        ticks = int(to_go.horizon * ticks_a_minute) + 1
        table = np.empty((network.max_moves + 1, STATES * places, ticks))
        fill_clocked(network, vehicle_type, prices, ticks_a_minute, table, np.empty(ticks))
        return to_go._replace(by_clock=table, ticks_a_minute=ticks_a_minute)
    if np.isinf(network.deadline[: network.num_areas]).any():
        return to_go
    ticks = min(ticks, ticks * _CLOCKED_LINKS // places**2)
    table = np.tile(to_go.by_moves[-1, :, 0], (ticks + 1, 1))
    to_go = to_go._replace(ticks_a_minute=ticks / to_go.horizon)
    _fill_by_clock(
        network, vehicle_type, prices, to_go, table, np.empty((2, STATES)), np.empty(places, dtype=bool)
    )
    return to_go._replace(by_clock=np.ascontiguousarray(table.T[None]))


def _horizon(network: Network) -> float:
    """A minute after which time matters little."""
    events = network.deadline[: network.num_areas]
    if np.isinf(events).any():
        events = np.concatenate((events, network.ways[:, SLOWS_AT], network.ways[:, CLOSES_AT]))
    events = events[np.isfinite(events)]
    return float(events.max(initial=0.0)) + 1 if len(events) else 1000.0


def _whole_services(network: Network, vehicle_type: int, ticks_a_minute: float) -> float:
    """A slightly slower clock, on which the first area's loading time loses nothing to rounding."""
    service = float(network.service[vehicle_type, 0])
    return int(service * ticks_a_minute) / service if service * ticks_a_minute >= 1 else ticks_a_minute


@inline
def least_to_go(to_go: ToGo, moves_left: int, node: int, time: float) -> float:
    early, late = to_go.by_moves[moves_left, node, 0], to_go.by_moves[moves_left, node, 1]
    if early == np.inf:
        return early
    # The cost to go is concave in time, so the chord to the horizon lies below it.
    chord, table = early + (late - early) * min(1.0, time / to_go.horizon), to_go.by_clock
    tick = int(min(time * to_go.ticks_a_minute, table.shape[2] - 1))
    return max(chord, table[min(moves_left, len(table) - 1), node, tick])


@kernel
def _fill_by_moves(
    network: Network, vehicle_type: int, prices: Floats, horizon: float, to_go: Floats, exactly: Floats
) -> None:
    """The least cost of finishing from each node, if deadlines and disruptions did not exist.

    Counting the moves that remain prices `delay` exactly, as each minute delays every one of them.
    """
    for node in range(to_go.shape[1]):
        exactly[0, node] = 0.0 if may_end(network, vehicle_type, node // STATES, node % STATES) else np.inf
        to_go[0, node, 0] = to_go[0, node, 1] = exactly[0, node]
    for moves in range(1, len(to_go)):
        now, then = exactly[moves % 2], exactly[1 - moves % 2]
        _one_move_earlier(network, vehicle_type, prices, network.delay * moves, then, now)
        for node in range(len(now)):
            to_go[moves, node, 0] = min(to_go[moves - 1, node, 0], now[node])
            to_go[moves, node, 1] = min(
                to_go[moves - 1, node, 1], now[node] + network.delay * moves * horizon
            )


@kernel
def _carry_on(to_go: Floats, counted: int, later: float) -> None:
    """No further move gains more anywhere than the last did somewhere. The horizon adds at least `later`."""
    gain = 0.0
    for node in range(to_go.shape[1] if counted else 0):
        if to_go[counted, node, 0] < np.inf:
            gain = max(gain, to_go[counted - 1, node, 0] - to_go[counted, node, 0])
    for moves in range(counted + 1, len(to_go)):
        for node in range(to_go.shape[1]):
            least = -_HUGE if gain == np.inf else to_go[moves - 1, node, 0] - gain
            to_go[moves, node, 0], to_go[moves, node, 1] = least, min(to_go[counted, node, 1], least + later)


@step
def _one_move_earlier(
    network: Network, vehicle_type: int, prices: Floats, wait: float, then: Floats, now: Floats
) -> None:
    rate, places = network.cost_per_minute[vehicle_type] + wait, len(network.deadline)
    for node in range(len(now)):
        now[node] = np.inf
    for after in range(STATES):
        if after != EMPTY and not network.carries[vehicle_type, after]:
            continue
        for place in range(places):
            onward = np.inf
            for to in range(places):
                minutes = network.minutes[vehicle_type, place, to]
                if minutes < np.inf:
                    onward = min(
                        onward, rate * minutes - prices[after, place, to] + then[to * STATES + after]
                    )
            for before in range(STATES):
                if may_change(network, vehicle_type, place, before, after):
                    service = wait * network.service[vehicle_type, place] if before != after else 0.0
                    now[place * STATES + before] = min(now[place * STATES + before], onward + service)


@kernel
def _fill_by_clock(
    network: Network,
    vehicle_type: int,
    prices: Floats,
    to_go: ToGo,
    table: Floats,
    onward: Floats,
    short: Flags,
) -> None:
    """Arrivals are rounded down to a tick. Earlier is never worse, so that can only lower a cost."""
    places = len(network.deadline)
    for tick in range(len(table) - 1, -1, -1):
        for node in range(table.shape[1]):
            table[tick, node] = (
                0.0 if may_end(network, vehicle_type, node // STATES, node % STATES) else np.inf
            )
            if tick + 1 < len(table):
                table[tick, node] = table[tick + 1, node]
        for sweep in range(_SWEEPS):
            unsettled = False
            for place in range(places):
                late = lateness(network, vehicle_type, place, tick / to_go.ticks_a_minute) > 2 * TOLERANCE
                if (sweep == 0 or short[place]) and (place == network.base[vehicle_type] or not late):
                    short[place], lowered = _leave(
                        network, vehicle_type, prices, to_go, table, (tick, place, sweep), onward
                    )
                    unsettled |= lowered
            if not unsettled:
                break
        # Moves shorter than a tick may gain in a circle, and then only the stop limit bounds the gain.
        for node in range(table.shape[1]):
            floor = to_go.by_moves[-1, node, 0]
            table[tick, node] = floor if unsettled else max(floor, table[tick, node])


@inline
def _leave(
    network: Network,
    vehicle_type: int,
    prices: Floats,
    to_go: ToGo,
    table: Floats,
    at: tuple[int, int, int],
    onward: Floats,
) -> tuple[bool, bool]:
    """Lower a place's costs at a tick. Returns whether a move stays in that tick, and whether a cost fell."""
    tick, place, sweep = at
    # Only moves that stay within the tick can gain by another sweep.
    reach = (tick + 1) / to_go.ticks_a_minute + TOLERANCE if sweep and tick + 1 < len(table) else np.inf
    arrived, short, lowered = tick / to_go.ticks_a_minute, False, False
    for serves in range(2):
        leaves = leaves_after_serving(network, vehicle_type, place, arrived) if serves else arrived
        onward[serves, 0] = onward[serves, 1] = onward[serves, 2] = np.inf
        for to in range(len(network.deadline) if leaves < reach else 0):
            if leaves + network.minutes[vehicle_type, place, to] >= reach:
                continue
            minutes = move_minutes(network, vehicle_type, place, to, arrived, leaves)
            if minutes < np.inf:
                later = max(tick, int(min((leaves + minutes) * to_go.ticks_a_minute, len(table) - 1)))
                cost = move_cost(network, vehicle_type, minutes, leaves + minutes)
                short |= later == tick
                for after in range(STATES):
                    total = cost - prices[after, place, to] + table[later, to * STATES + after]
                    onward[serves, after] = min(onward[serves, after], total)
    for before in range(STATES):
        for after in range(STATES):
            least = (
                onward[int(before != after), after]
                + make_stop(network, vehicle_type, place, before, after, arrived)[1]
            )
            if (
                may_change(network, vehicle_type, place, before, after)
                and least < table[tick, place * STATES + before]
            ):
                table[tick, place * STATES + before], lowered = least, True
    return short, lowered
