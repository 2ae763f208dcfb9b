"""The LP's columns, and the search for those that would improve it.

A column is a link driven by one type, with one load, from one minute. Every real load and minute is an
average of the extreme loads, and of the two nearest ticks or ends of the link's window. So only those are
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


@by_reference
class Prices(NamedTuple):
    """The duals of all rows, summed up by what they pay a column for."""

    leaving: Floats  # [type, node]
    entering: Floats  # [type, node]
    link: Floats  # [type, node, node]
    carried: Floats  # [type, node, priority]: a person aboard earns it on leaving, and pays it on entering
    low_link: Floats  # [node, node], for a person of low priority
    time_left: Floats  # [type, node, tick]: for each minute before the tick; earned on entering


def best_columns(graph: Graph, prices: Prices) -> tuple[Floats, Floats]:
    """[type, node, field]: the column of least reduced cost out of each node, and that into each."""
    best = np.zeros((2, len(graph.capacity), graph.start + 1, FIELDS))
    best[..., REDUCED_COST] = np.inf
    # What a node's time is worth is linear between ticks: `at_zero - slope * minute`.
    later = np.concatenate((prices.time_left, np.zeros((*prices.time_left.shape[:2], 1))), axis=2)[..., ::-1]
    slope, at_zero = (
        np.cumsum(part, axis=2)[..., ::-1].copy() for part in (later, later * np.append(0, graph.ticks[::-1]))
    )
    _scan_links(graph, prices, slope, at_zero, best[0], best[1], np.zeros(FIELDS))
    return best[0], best[1]


def plain_columns(graph: Graph, links: np.ndarray) -> Floats:
    """Each of the `links`, given as (type, origin, to), at its last minute: emptiest, and fullest."""
    columns = np.zeros((len(links), 3, FIELDS))
    _fill_plain(graph, np.ascontiguousarray(links), columns)
    columns = columns.reshape(-1, FIELDS)
    return np.unique(columns[columns[:, ORIGIN] != columns[:, TO]], axis=0)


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

    To leave sooner would only mean waiting for the people, and past the last tick time has no price.
    """
    minutes, earliest = graph.minutes[kind, origin, to], graph.earliest[kind, origin]
    if minutes + earliest + graph.earliest[kind, to] == np.inf:
        return np.inf, np.inf
    last = min(graph.latest[kind, origin], graph.latest[kind, to] - graph.service[kind, to] - minutes)
    if earliest > last:
        return np.inf, np.inf
    first = max(earliest, graph.ready[to] - minutes)
    return first, max(first, min(last, graph.ticks[-1] if len(graph.ticks) else 0.0))


@inline
def _write(
    graph: Graph, kind: int, origin: int, to: int, first: float, leaves: float, column: Floats
) -> None:
    minutes = graph.minutes[kind, origin, to]
    column[KIND], column[ORIGIN], column[TO] = kind, origin, to
    column[LEAVES], column[ENDS] = leaves, leaves + minutes + graph.service[kind, to]
    arrives = graph.earliest[kind, origin] + (leaves - first) + minutes
    column[COST] = graph.cost_per_minute[kind] * minutes + graph.delay * arrives


@kernel
def _fill_plain(graph: Graph, links: np.ndarray, columns: Floats) -> None:
    for number in range(len(links)):
        kind, origin, to = links[number, 0], links[number, 1], links[number, 2]
        (fewest, most), (first, last) = _loads(graph, kind, origin, to), _window(graph, kind, origin, to)
        for variant in range(3 if first < np.inf and fewest <= most else 0):
            priority = variant if variant < 2 else int(graph.carries[kind, LOW])
            if graph.carries[kind, priority]:
                _write(graph, kind, origin, to, first, last, columns[number, variant])
                columns[number, variant, priority] = most if variant < 2 else fewest


@kernel
def _scan_links(
    graph: Graph, prices: Prices, slope: Floats, at_zero: Floats, out_of: Floats, into: Floats, column: Floats
) -> None:
    for kind in range(len(graph.capacity)):
        for origin in range(len(graph.people) + 1):
            for to in range(len(graph.people) if graph.earliest[kind, origin] < np.inf else 0):
                fewest, most = _loads(graph, kind, origin, to)
                first, last = _window(graph, kind, origin, to)
                if first == np.inf or fewest > most:
                    continue
                leaves, for_time = _best_minute(
                    graph, slope[kind], at_zero[kind], (kind, origin, to), first, last
                )
                _write(graph, kind, origin, to, first, leaves, column)
                paid = (
                    prices.leaving[kind, origin] + prices.entering[kind, to] + prices.link[kind, origin, to]
                )
                paid += for_time + _best_load(graph, prices, (kind, origin, to), fewest, most, column)
                column[REDUCED_COST] = column[COST] - paid
                _keep_if_better(column, out_of[kind, origin])
                _keep_if_better(column, into[kind, to])


@inline
def _keep_if_better(column: Floats, best: Floats) -> None:
    for field in range(FIELDS if column[REDUCED_COST] < best[REDUCED_COST] else 0):
        best[field] = column[field]


@inline
def _best_load(
    graph: Graph, prices: Prices, link: tuple[int, int, int], fewest: int, most: int, column: Floats
) -> float:
    """Write the load that is paid most, and return its pay."""
    kind, origin, to = link
    high = prices.carried[kind, origin, HIGH] - prices.carried[kind, to, HIGH]
    low = prices.carried[kind, origin, LOW] - prices.carried[kind, to, LOW] + prices.low_link[origin, to]
    takes_high = graph.carries[kind, HIGH] and (high > low or not graph.carries[kind, LOW])
    each = high if takes_high else low
    people = most if each > 0 else fewest
    column[HIGH], column[LOW] = people * takes_high, people * (not takes_high)
    return people * each


@inline
def _best_minute(
    graph: Graph, slope: Floats, at_zero: Floats, link: tuple[int, int, int], first: float, last: float
) -> tuple[float, float]:
    """The minute to leave at which the pay for time, less the delay, is highest; and that pay."""
    kind, origin, to = link
    ticks, lasts = graph.ticks, graph.minutes[kind, origin, to] + graph.service[kind, to]
    leaves, next_tick, end_tick = first, 0, 0
    best, best_pay, best_worth = first, 0.0, -np.inf
    while True:
        while next_tick < len(ticks) and ticks[next_tick] <= leaves:
            next_tick += 1
        while end_tick < len(ticks) and ticks[end_tick] <= leaves + lasts:
            end_tick += 1
        pay = at_zero[to, end_tick] - slope[to, end_tick] * (leaves + lasts)
        pay -= at_zero[origin, next_tick] - slope[origin, next_tick] * leaves
        if pay - graph.delay * leaves >= best_worth:
            best, best_pay, best_worth = leaves, pay, pay - graph.delay * leaves
        if leaves >= last:
            return best, best_pay
        leaves = min(last, ticks[next_tick]) if next_tick < len(ticks) else last
