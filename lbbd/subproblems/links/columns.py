"""The LP's columns, and the search for those that would improve it.

A column is a link driven by one type, with one load, from one minute. Every row is linear in the load, and
in the minute too, except where the link begins or ends at a tick. So only extreme loads at those minutes are
columns, and the LP needs no rows that tie loads or times to single links.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import HIGH, LOW, Floats
from lbbd.subproblems.compiled import inline, kernel
from lbbd.subproblems.links.graph import Graph
from lbbd.subproblems.references import by_reference

# A table of columns has a line for each, with these fields. The loads come first, by priority.
KIND, ORIGIN, TO, LEAVES, ENDS, COST, REDUCED_COST = range(2, 9)
FIELDS = 9
# Where time is priced, the vehicle comes after the priorities of those aboard.
VEHICLE = 2
# The ways in which a link meets a node: it leaves in the first two, and enters in the others.
TO_AREA, TO_BEDS, FROM_AREA, FROM_ELSEWHERE = range(_WAYS := 4)

# One end of a link: the type, the node, its next priced tick, and the minute.
_End = tuple[int, int, int, float]


@by_reference
class Prices(NamedTuple):
    """The duals of all rows, summed up by what they pay a column for."""

    leaving: Floats  # [type, node]
    entering: Floats  # [type, node]
    link: Floats  # [type, node, node]
    carried: Floats  # [type, node, priority]: a person aboard earns it on leaving, and pays it on entering
    low_link: Floats  # [node, node], for a person of low priority
    ticks: Floats  # the minutes that have a price
    time_left: Floats  # [type, node, tick, priority or VEHICLE], a minute before the tick; earned on entering


def best_columns(graph: Graph, prices: Prices) -> Floats:
    """[way, type, node, field]: the column of least reduced cost that meets each node in each way."""
    best = np.zeros((_WAYS, len(graph.capacity), graph.start + 1, FIELDS))
    best[..., REDUCED_COST] = np.inf
    # What time is worth at a node is linear between ticks: `at_zero - slope * minute`.
    later = np.pad(prices.time_left, ((0, 0), (0, 0), (0, 1), (0, 0)))
    lines = np.stack((later * np.append(prices.ticks, 0)[:, None], later), axis=4)
    _scan_links(
        graph, prices, np.cumsum(lines[:, :, ::-1], axis=2)[:, :, ::-1].copy(), best, np.zeros(FIELDS)
    )
    return best


def plain_columns(graph: Graph, links: np.ndarray) -> Floats:
    """Each of the `links`, given as (type, origin, to), at its last minute: emptiest, and fullest."""
    columns = np.zeros((len(links), 3, FIELDS))
    _fill_plain(graph, np.ascontiguousarray(links), columns)
    return np.unique(columns[columns[..., ORIGIN] != columns[..., TO]], axis=0)


@inline
def _loads(graph: Graph, kind: int, origin: int, to: int) -> tuple[int, int]:
    """The fewest and the most people aboard. Somebody is served at each end."""
    if origin == len(graph.people):
        return 0, 0
    from_area, to_area = origin < graph.num_areas, to < graph.num_areas
    return int(from_area or not to_area), graph.capacity[kind] - int(to_area or not from_area)


@inline
def _window(graph: Graph, kind: int, origin: int, to: int) -> tuple[float, float]:
    """The first and the last minute at which to leave; the first is infinite if the link cannot be driven.

    Past the last tick, time has no price.
    """
    minutes, earliest = graph.minutes[kind, origin, to], graph.earliest[kind, origin]
    if minutes + earliest + graph.earliest[kind, to] == np.inf:
        return np.inf, np.inf
    last = min(graph.latest[kind, origin], graph.latest[kind, to] - graph.service[kind, to] - minutes)
    if earliest > last:
        return np.inf, np.inf
    return earliest, max(earliest, min(last, graph.ticks[-1] if len(graph.ticks) else 0.0))


@inline
def _write(graph: Graph, kind: int, origin: int, to: int, leaves: float, column: Floats) -> None:
    minutes = graph.minutes[kind, origin, to]
    column[KIND], column[ORIGIN], column[TO] = kind, origin, to
    column[LEAVES], column[ENDS] = leaves, max(leaves + minutes, graph.ready[to]) + graph.service[kind, to]
    column[COST] = graph.cost_per_minute[kind] * minutes + graph.delay * (leaves + minutes)


@kernel
def _fill_plain(graph: Graph, links: np.ndarray, columns: Floats) -> None:
    for number in range(len(links)):
        kind, origin, to = links[number, 0], links[number, 1], links[number, 2]
        (fewest, most), (first, last) = _loads(graph, kind, origin, to), _window(graph, kind, origin, to)
        for variant in range(3 if first < np.inf and fewest <= most else 0):
            priority = variant if variant < 2 else int(graph.carries[kind, LOW])
            if graph.carries[kind, priority]:
                _write(graph, kind, origin, to, last, columns[number, variant])
                columns[number, variant, priority] = most if variant < 2 else fewest


@kernel
def _scan_links(graph: Graph, prices: Prices, lines: Floats, best: Floats, column: Floats) -> None:
    for kind in range(len(graph.capacity)):
        for origin in range(len(graph.people) + 1):
            for to in range(len(graph.people) if graph.earliest[kind, origin] < np.inf else 0):
                loads, window = _loads(graph, kind, origin, to), _window(graph, kind, origin, to)
                if window[0] == np.inf or loads[0] > loads[1]:
                    continue
                paid = _best_variant(graph, prices, lines, (kind, origin, to), loads, window, column)
                paid += prices.leaving[kind, origin] + prices.entering[kind, to]
                column[REDUCED_COST] = column[COST] - paid - prices.link[kind, origin, to]
                to_area, from_area = to < graph.num_areas, origin < graph.num_areas
                _keep_if_better(column, best[TO_AREA if to_area else TO_BEDS, kind, origin])
                _keep_if_better(column, best[FROM_AREA if from_area else FROM_ELSEWHERE, kind, to])


@inline
def _keep_if_better(column: Floats, best: Floats) -> None:
    for field in range(FIELDS if column[REDUCED_COST] < best[REDUCED_COST] else 0):
        best[field] = column[field]


@inline
def _best_variant(
    graph: Graph, prices: Prices, lines: Floats, link: tuple[int, int, int],
    loads: tuple[int, int], window: tuple[float, float], column: Floats,
) -> float:  # fmt: skip
    """Write the minute and the load whose pay, less the delay, is highest; and return that pay."""
    kind, origin, to = link
    ticks, minutes, service = prices.ticks, graph.minutes[kind, origin, to], graph.service[kind, to]
    no_wait = graph.ready[to] - minutes
    leaves, begin, end = window[0], 0, 0
    best, best_pay, best_worth = leaves, 0.0, -np.inf
    while True:
        while begin < len(ticks) and ticks[begin] <= leaves:
            begin += 1
        while end < len(ticks) and ticks[end] - minutes - service <= max(leaves, no_wait):
            end += 1
        at = (kind, origin, begin, leaves), (kind, to, end, max(leaves, no_wait) + minutes + service)
        priority, each = _best_priority(graph, prices, lines, at)
        people = loads[1] if each > 0 else loads[0]
        pay = people * each + _time_pay(lines, at, VEHICLE)
        if pay - graph.delay * leaves >= best_worth:
            best, best_pay, best_worth = leaves, pay, pay - graph.delay * leaves
            column[priority], column[1 - priority] = people, 0
        if leaves >= window[1]:
            _write(graph, kind, origin, to, best, column)
            return best_pay
        turn = min(window[1], ticks[begin] if begin < len(ticks) else np.inf)
        turn = min(turn, ticks[end] - minutes - service if end < len(ticks) else np.inf)
        leaves = min(turn, no_wait) if no_wait > leaves else turn


@inline
def _best_priority(graph: Graph, prices: Prices, lines: Floats, at: tuple[_End, _End]) -> tuple[int, float]:
    """Whom it pays most to carry, and the pay for each."""
    kind, origin, to = at[0][0], at[0][1], at[1][1]
    high = prices.carried[kind, origin, HIGH] - prices.carried[kind, to, HIGH] + _time_pay(lines, at, HIGH)
    low = prices.carried[kind, origin, LOW] - prices.carried[kind, to, LOW] + _time_pay(lines, at, LOW)
    low += prices.low_link[origin, to]
    if graph.carries[kind, HIGH] and (high > low or not graph.carries[kind, LOW]):
        return HIGH, high
    return LOW, low


@inline
def _time_pay(lines: Floats, at: tuple[_End, _End], whose: int) -> float:
    (kind, origin, begin, leaves), (_, to, end, ends) = at
    entering = lines[kind, to, end, whose, 0] - lines[kind, to, end, whose, 1] * ends
    return entering - lines[kind, origin, begin, whose, 0] + lines[kind, origin, begin, whose, 1] * leaves
