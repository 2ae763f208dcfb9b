"""The search among all links for the columns that would improve the LP."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats
from lbbd.subproblems.compiled import inline, kernel, step
from lbbd.subproblems.link_lp.columns import (
    COST,
    FIELDS,
    REDUCED_COST,
    VEHICLE,
    Link,
    Spell,
    link_load,
    load_range,
    spell_from,
    write_column,
)
from lbbd.subproblems.link_lp.graph import Graph
from lbbd.subproblems.link_lp.terms import Terms
from lbbd.subproblems.references import by_reference

# The ways in which a link meets a node: it leaves in the first two, and enters in the others.
TO_AREA, TO_BEDS, FROM_AREA, FROM_ELSEWHERE = range(_WAYS := 4)
# A node pays those aboard by kind, and the vehicle for these. Rows count the last for low priority.
_LEAVING, _ENTERING, _LOW_OUT = range(-3, 0)

# One end of a link: the type, the node, its next priced tick, and the minute.
_End = tuple[int, int, int, float]


@by_reference
class _Prices(NamedTuple):
    """The duals of all rows, summed up by what they pay a column for."""

    nodes: Floats  # [type, node, kinds + 3]: a person aboard earns it on leaving, and pays it on entering
    ticks: Floats  # the minutes that have a price
    # [type, node, next tick, kind or VEHICLE, 2]: time is worth `[0] - [1] * minute`, earned on entering
    lines: Floats
    # [type, node, kind or VEHICLE]: no link is paid more for time than `most` at its end less `least`
    # at its origin.
    most: Floats
    least: Floats
    # [(_LOW_OUT, _LEAVING), node]: what a link from the origin in hand forgoes, as it stays within sets.
    within: Floats
    fares: Floats  # [kind], like the next two: what the link in hand pays, but for time
    pays: Floats  # with time
    load: Floats


def best_columns(graph: Graph, terms: Terms, duals: Floats) -> Floats:
    """[way, type, node, field]: the column of least reduced cost that meets each node in each way.

    Where none is negative, all its fields are 0.
    """
    shape, kinds = graph.earliest.shape, graph.num_kinds
    nodes, by_tick = np.zeros((*shape, kinds + 3)), np.zeros((*shape, len(graph.ticks), kinds + 1))
    _sum_by_node(terms, duals, nodes, by_tick)
    nodes[:, graph.start :, _LEAVING] = (duals @ terms.starting)[graph.members]
    priced = np.unique(terms.ticks[(duals != 0) & (terms.ticks[:, 1] > 0)])
    lines, ticks = np.zeros((*shape, len(priced) + 1, kinds + 1, 2)), graph.ticks[priced]
    lines[:, :, :-1, :, 0], lines[:, :, :-1, :, 1] = (
        by_tick[:, :, priced] * ticks[:, None],
        by_tick[:, :, priced],
    )
    lines = np.cumsum(lines[:, :, ::-1], axis=2)[:, :, ::-1].copy()
    # A link ends after it begins, so it gains nothing from a worth that all nodes share and that only falls.
    worth = lines[..., 0] - lines[..., 1] * np.append(0.0, ticks)[:, None]
    worth -= np.minimum.accumulate(worth.mean(axis=1, keepdims=True), axis=2)
    prices = _Prices(
        nodes,
        ticks,
        lines,
        worth.max(axis=2),
        worth.min(axis=2),
        np.zeros((3, shape[1])),
        *np.zeros((3, kinds)),
    )
    best = np.zeros((_WAYS, *shape, kinds + FIELDS))
    _scan_links(graph, terms, duals, prices, best, np.zeros(kinds + FIELDS))
    return best


@kernel
def _sum_by_node(terms: Terms, duals: Floats, nodes: Floats, by_tick: Floats) -> None:
    """`by_tick` is for each minute that is left before the tick."""
    for row, dual in enumerate(duals):
        for member in range(terms.first_member[row], terms.first_member[row + 1] if dual else 0):
            for vehicle_type in range(len(nodes)):
                node, at = terms.members[member], (row, vehicle_type)
                nodes[vehicle_type, node, _LEAVING] += dual * (terms.leaving[at] + terms.crossing[at])
                nodes[vehicle_type, node, _ENTERING] += dual * terms.entering[at]
                nodes[vehicle_type, node, _LOW_OUT] += dual * terms.low_out[row]
                for kind in range(terms.carried.shape[2]):
                    nodes[vehicle_type, node, kind] += dual * terms.carried[row, vehicle_type, kind]
                for whose in range(by_tick.shape[3] if terms.ticks[row, 1] else 0):
                    pay = dual * terms.time_left[row, vehicle_type, whose]
                    by_tick[vehicle_type, node, terms.ticks[row, 0], whose] -= pay
                    by_tick[vehicle_type, node, terms.ticks[row, 1], whose] += pay


@kernel
def _scan_links(
    graph: Graph, terms: Terms, duals: Floats, prices: _Prices, best: Floats, column: Floats
) -> None:
    for vehicle_type in range(len(graph.capacity)):
        for origin in range(graph.earliest.shape[1]):
            if graph.earliest[vehicle_type, origin] < np.inf:
                _sum_within(terms, duals, vehicle_type, origin, prices.within)
                for to in range(len(graph.people)):
                    _weigh_link(graph, prices, (vehicle_type, origin, to), best, column)


@step
def _sum_within(terms: Terms, duals: Floats, vehicle_type: int, origin: int, within: Floats) -> None:
    within[:] = 0
    if origin >= len(terms.first_row) - 2:  # A start is in no set.
        return
    for entry in range(terms.first_row[origin], terms.first_row[origin + 1]):
        row = terms.rows[entry]
        each, crossing = duals[row] * terms.low_out[row], duals[row] * terms.crossing[row, vehicle_type]
        if each or crossing:
            for member in range(terms.first_member[row], terms.first_member[row + 1]):
                within[_LOW_OUT, terms.members[member]] += each
                within[_LEAVING, terms.members[member]] += crossing


@inline
def _weigh_link(graph: Graph, prices: _Prices, link: Link, best: Floats, column: Floats) -> None:
    vehicle_type, origin, to = link
    nodes, loads, stage = prices.nodes[vehicle_type], load_range(graph, link), -1
    paid = nodes[origin, _LEAVING] + nodes[to, _ENTERING] - prices.within[_LEAVING, to]
    leaving = best[TO_AREA if to < graph.num_areas else TO_BEDS, vehicle_type, origin]
    entering = best[FROM_AREA if origin < graph.num_areas else FROM_ELSEWHERE, vehicle_type, to]
    # Few links could be among the best at any minute, and only those are timed.
    most, least = prices.most[vehicle_type, to], prices.least[vehicle_type, origin]
    hope = paid + _set_fares(graph, prices, link, loads) + most[VEHICLE] - least[VEHICLE]
    bar = max(leaving[REDUCED_COST], entering[REDUCED_COST])
    if graph.cost_per_minute[vehicle_type] * graph.minutes[link] - hope >= bar:
        return
    while stage < len(graph.stages) and loads[0] <= loads[1]:
        spell, stage = spell_from(graph, link, stage)
        if spell[1] <= spell[2]:
            pay = _best_variant(graph, prices, link, loads, spell, column)
            column[REDUCED_COST] = column[COST] - paid - pay
            _keep_if_better(column, leaving)
            _keep_if_better(column, entering)


@inline
def _set_fares(graph: Graph, prices: _Prices, link: Link, loads: tuple[int, int]) -> float:
    """Returns a bound on what a load is paid, at any minute."""
    vehicle_type, origin, to = link
    nodes = prices.nodes[vehicle_type]
    each, all_aboard = -np.inf, 0.0
    for kind in range(len(prices.fares)):
        if graph.carries[vehicle_type, kind]:
            fare = nodes[origin, kind] - nodes[to, kind]
            fare += (nodes[origin, _LOW_OUT] - prices.within[_LOW_OUT, to]) * graph.is_low[kind]
            pay = fare + prices.most[vehicle_type, to, kind] - prices.least[vehicle_type, origin, kind]
            prices.fares[kind], each = fare, max(each, pay)
            all_aboard += max(pay, 0.0) * graph.most[vehicle_type, kind]
    if origin >= len(graph.people):
        return all_aboard if graph.aboard[vehicle_type, origin - len(graph.people)].any() else 0.0
    return min(all_aboard, each * loads[1]) if each > 0 else each * loads[0]


@inline
def _keep_if_better(column: Floats, best: Floats) -> None:
    for field in range(len(column) if column[REDUCED_COST] < best[REDUCED_COST] else 0):
        best[field] = column[field]


@inline
def _best_variant(
    graph: Graph, prices: _Prices, link: Link, loads: tuple[int, int], spell: Spell, column: Floats
) -> float:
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
        for kind in range(len(prices.pays)):
            prices.pays[kind] = prices.fares[kind] + _time_pay(prices.lines, at, kind)
        pay = link_load(graph, link, loads, prices.pays, prices.load) + _time_pay(prices.lines, at, VEHICLE)
        if pay - graph.delay * leaves >= best_worth:
            best, best_pay, best_worth = leaves, pay, pay - graph.delay * leaves
            for kind in range(len(prices.load)):
                column[kind] = prices.load[kind]
        if leaves >= last:
            write_column(graph, link, minutes, best, column)
            return best_pay
        turn = min(last, ticks[begin] if begin < len(ticks) else np.inf)
        turn = min(turn, ticks[end] - minutes - service if end < len(ticks) else np.inf)
        leaves = min(turn, no_wait) if no_wait > leaves else turn


@inline
def _time_pay(lines: Floats, at: tuple[_End, _End], whose: int) -> float:
    (vehicle_type, origin, begin, leaves), (_, to, end, ends) = at
    entering, leaving = lines[vehicle_type, to, end, whose], lines[vehicle_type, origin, begin, whose]
    return entering[0] - entering[1] * ends - leaving[0] + leaving[1] * leaves
