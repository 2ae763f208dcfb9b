"""The LP's columns, and the search for those that would improve it.

A column is a link driven by one type, with one load, from one minute. Every row is linear in the load, and
in the minute too, except where the link begins or ends at a tick. So only extreme loads at those minutes are
columns, and the LP needs no rows that tie loads or times to single links.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import HIGH, LOW, Floats
from lbbd.subproblems.compiled import inline, kernel
from lbbd.subproblems.link_lp.graph import Graph
from lbbd.subproblems.references import by_reference

# A table of columns has a line for each, with these fields. The loads come first, by priority.
VEHICLE_TYPE, ORIGIN, TO, LEAVES, ENDS, COST, REDUCED_COST = range(2, 9)
FIELDS = 9
# Where time is priced, the vehicle comes after the priorities of those aboard.
VEHICLE = 2
# The ways in which a link meets a node: it leaves in the first two, and enters in the others.
TO_AREA, TO_BEDS, FROM_AREA, FROM_ELSEWHERE = range(_WAYS := 4)

_Link = tuple[int, int, int]  # type, origin, to
# The minutes of a link, with the first and the last minute at which to leave on it.
_Spell = tuple[float, float, float]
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
def _loads(graph: Graph, vehicle_type: int, origin: int, to: int) -> tuple[int, int]:
    """The fewest and the most people aboard. Somebody is served at each end."""
    if origin == len(graph.people):
        return 0, 0
    from_area, to_area = origin < graph.num_areas, to < graph.num_areas
    return int(from_area or not to_area), graph.capacity[vehicle_type] - int(to_area or not from_area)


@inline
def _spell(graph: Graph, link: _Link, stage: int) -> tuple[_Spell, int]:
    """From a `stage` (the first is -1) until the link's minutes change; and the stage in which they do."""
    vehicle_type, origin, to = link
    minutes = (
        graph.minutes[vehicle_type, origin, to]
        if stage < 0
        else graph.later_minutes[vehicle_type, origin, to, stage]
    )
    first, after = graph.earliest[vehicle_type, origin], stage + 1
    # Past the last tick, time has no price.
    last = max(first, graph.ticks[-1] if len(graph.ticks) else 0.0)
    while after < len(graph.stages) and graph.later_minutes[vehicle_type, origin, to, after] == minutes:
        after += 1
    if stage >= 0:
        first = max(first, graph.stages[stage])
    if after < len(graph.stages):
        last = min(last, graph.stages[after])
    if minutes + first + graph.earliest[vehicle_type, to] == np.inf:
        return (minutes, np.inf, -np.inf), after
    in_time = min(
        graph.latest[vehicle_type, origin],
        graph.latest[vehicle_type, to] - graph.service[vehicle_type, to] - minutes,
    )
    return (minutes, first, min(last, in_time)), after


@inline
def _write(graph: Graph, link: _Link, minutes: float, leaves: float, column: Floats) -> None:
    vehicle_type, origin, to = link
    column[VEHICLE_TYPE], column[ORIGIN], column[TO] = vehicle_type, origin, to
    column[LEAVES] = leaves
    column[ENDS] = max(leaves + minutes, graph.ready[to]) + graph.service[vehicle_type, to]
    column[COST] = graph.cost_per_minute[vehicle_type] * minutes + graph.delay * (leaves + minutes)


@kernel
def _fill_plain(graph: Graph, links: np.ndarray, columns: Floats) -> None:
    for number in range(len(links)):
        vehicle_type, origin, to = link = links[number, 0], links[number, 1], links[number, 2]
        (fewest, most), stage = _loads(graph, vehicle_type, origin, to), -1
        while stage < len(graph.stages) and fewest <= most:
            (minutes, first, last), stage = _spell(graph, link, stage)
            for variant in range(3 if first <= last else 0):
                priority = variant if variant < 2 else int(graph.carries[vehicle_type, LOW])
                if graph.carries[vehicle_type, priority]:
                    _write(graph, link, minutes, last, columns[number, variant])
                    columns[number, variant, priority] = most if variant < 2 else fewest


@kernel
def _scan_links(graph: Graph, prices: Prices, lines: Floats, best: Floats, column: Floats) -> None:
    for vehicle_type in range(len(graph.capacity)):
        for origin in range(len(graph.people) + 1):
            for to in range(len(graph.people) if graph.earliest[vehicle_type, origin] < np.inf else 0):
                loads, stage = _loads(graph, vehicle_type, origin, to), -1
                paid = (
                    prices.leaving[vehicle_type, origin]
                    + prices.entering[vehicle_type, to]
                    + prices.link[vehicle_type, origin, to]
                )
                leaving = TO_AREA if to < graph.num_areas else TO_BEDS
                entering = FROM_AREA if origin < graph.num_areas else FROM_ELSEWHERE
                while stage < len(graph.stages) and loads[0] <= loads[1]:
                    spell, stage = _spell(graph, (vehicle_type, origin, to), stage)
                    if spell[1] <= spell[2]:
                        pay = _best_variant(
                            graph, prices, lines, (vehicle_type, origin, to), loads, spell, column
                        )
                        column[REDUCED_COST] = column[COST] - paid - pay
                        _keep_if_better(column, best[leaving, vehicle_type, origin])
                        _keep_if_better(column, best[entering, vehicle_type, to])


@inline
def _keep_if_better(column: Floats, best: Floats) -> None:
    for field in range(FIELDS if column[REDUCED_COST] < best[REDUCED_COST] else 0):
        best[field] = column[field]


@inline
def _best_variant(
    graph: Graph, prices: Prices, lines: Floats, link: _Link,
    loads: tuple[int, int], spell: _Spell, column: Floats,
) -> float:  # fmt: skip
    """Write the minute and the load whose pay, less the delay, is highest; and return that pay."""
    vehicle_type, origin, to = link
    ticks, service, (minutes, leaves, last) = prices.ticks, graph.service[vehicle_type, to], spell
    no_wait = graph.ready[to] - minutes
    begin, end = 0, 0
    best, best_pay, best_worth = leaves, 0.0, -np.inf
    while True:
        while begin < len(ticks) and ticks[begin] <= leaves:
            begin += 1
        while end < len(ticks) and ticks[end] - minutes - service <= max(leaves, no_wait):
            end += 1
        at = (
            (vehicle_type, origin, begin, leaves),
            (vehicle_type, to, end, max(leaves, no_wait) + minutes + service),
        )
        priority, each = _best_priority(graph, prices, lines, at)
        people = loads[1] if each > 0 else loads[0]
        pay = people * each + _time_pay(lines, at, VEHICLE)
        if pay - graph.delay * leaves >= best_worth:
            best, best_pay, best_worth = leaves, pay, pay - graph.delay * leaves
            column[priority], column[1 - priority] = people, 0
        if leaves >= last:
            _write(graph, link, minutes, best, column)
            return best_pay
        turn = min(last, ticks[begin] if begin < len(ticks) else np.inf)
        turn = min(turn, ticks[end] - minutes - service if end < len(ticks) else np.inf)
        leaves = min(turn, no_wait) if no_wait > leaves else turn


@inline
def _best_priority(graph: Graph, prices: Prices, lines: Floats, at: tuple[_End, _End]) -> tuple[int, float]:
    """Whom it pays most to carry, and the pay for each."""
    vehicle_type, origin, to = at[0][0], at[0][1], at[1][1]
    high = (
        prices.carried[vehicle_type, origin, HIGH]
        - prices.carried[vehicle_type, to, HIGH]
        + _time_pay(lines, at, HIGH)
    )
    low = (
        prices.carried[vehicle_type, origin, LOW]
        - prices.carried[vehicle_type, to, LOW]
        + _time_pay(lines, at, LOW)
    )
    low += prices.low_link[origin, to]
    if graph.carries[vehicle_type, HIGH] and (high > low or not graph.carries[vehicle_type, LOW]):
        return HIGH, high
    return LOW, low


@inline
def _time_pay(lines: Floats, at: tuple[_End, _End], whose: int) -> float:
    (vehicle_type, origin, begin, leaves), (_, to, end, ends) = at
    entering = lines[vehicle_type, to, end, whose, 0] - lines[vehicle_type, to, end, whose, 1] * ends
    return (
        entering
        - lines[vehicle_type, origin, begin, whose, 0]
        + lines[vehicle_type, origin, begin, whose, 1] * leaves
    )
