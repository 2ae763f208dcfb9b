"""The rows that budget time. They join the LP only once it breaks them.

Time a route by the quickest paths, which makes nothing later. Each link then leaves at the very minute at
which the one before it ends. So whatever weight each minute gets, no more vehicles leave a place than enter
it, no fewer people leave an area, and no more people leave a facility.

Each person's own minutes come between the two at an area. They count against a tick by which it must be left.
"""

import numpy as np

from lbbd.problem.arrays import Flags, Floats, Ints
from lbbd.subproblems.link_lp.columns import ENDS, LEAVES, VEHICLE, VEHICLE_TYPE, link_ends
from lbbd.subproblems.link_lp.graph import Graph
from lbbd.subproblems.link_lp.rows import BASE, RowMaker, Rows, join_rows

# Smaller violations gain less than their rows cost: in vehicles' days overall and at a place, and in loads.
_LEAST_OVERALL, _LEAST_AT_A_PLACE, _LEAST_LOAD = 1e-3, 0.02, 0.02
_LEAST_IN_A_SPAN = 0.05  # in vehicles, from one tick to the next


def time_cuts(
    graph: Graph, make: RowMaker, columns: Floats, values: Floats, *, by_place: bool, by_tick: bool
) -> Rows:
    if not len(graph.ticks):
        return make([])
    vehicles = _gained(graph, columns, values)
    loads = (
        _gained(graph, columns, values * columns[:, :VEHICLE_TYPE].sum(axis=1))
        / graph.capacity[:, None, None]
    )
    is_vehicle, each_type = _is_vehicle(graph), np.eye(len(graph.capacity))[:, :, None]
    vehicles, is_due = vehicles[..., :-1], _is_due(graph)
    overrun = vehicles + is_due * _boarding_days(graph, columns, values)[..., None]
    cuts = [_overall(graph, make, overrun, is_due), _ferrying(graph, make, loads)]
    if by_place:
        vehicle_type, place, tick = _worst_ticks(overrun)
        cuts.append(
            _budgets(graph, make, place[:, None], vehicle_type, tick, is_due[vehicle_type, place, tick])
        )
    if by_tick:
        cuts.append(_between_ticks(graph, make, vehicles, each_type * is_vehicle))
    if by_place and graph.waiting.any():
        vehicle_type, area, tick = _worst_ticks(-loads[:, : graph.num_areas, :-1])
        terms = -each_type * ~is_vehicle / graph.capacity[:, None] / graph.ticks[-1]
        cuts.append(make(area[:, None], time_left=terms[vehicle_type], ticks=np.outer(tick, (0, 1))))
    return join_rows(*cuts)


def waiting_rows(graph: Graph, make: RowMaker, area: Ints, kind: Ints, soonest: Floats) -> Rows:
    """The days that these people wait past the `soonest` minute, by the links that enter and leave."""
    day, own = graph.ticks[-1], np.eye(graph.num_kinds + 1)[kind, None]
    return make(
        area[:, None],
        BASE,
        waited=own[:, 0, :VEHICLE],
        carried=own[..., :VEHICLE] * (soonest / day - 1)[:, None, None],
        time_left=-own / day,
        ticks=(0, len(graph.ticks) - 1),
    )


def _is_vehicle(graph: Graph) -> Flags:
    return np.arange(graph.num_kinds + 1) == graph.num_kinds


def _is_due(graph: Graph) -> Flags:
    """[type, place, tick]: whether people take minutes of their own there, all of them before the tick."""
    slow = graph.boarding.any(axis=1, keepdims=True) & (np.arange(graph.start) < graph.num_areas)
    return slow[..., None] & (graph.latest[:, : graph.start, None] <= graph.ticks)


def _boarding_days(graph: Graph, columns: Floats, values: Floats) -> Floats:
    """[type, place]"""
    vehicle_type, origin, to = link_ends(graph, columns)
    aboard = values * (columns[:, :VEHICLE_TYPE] * graph.boarding[vehicle_type]).sum(axis=1) / graph.ticks[-1]
    days = np.zeros((len(graph.capacity), graph.start + 1))
    np.add.at(days, (vehicle_type, origin), aboard)
    np.add.at(days, (vehicle_type, to), -aboard)
    return days[:, :-1]


def _gained(graph: Graph, columns: Floats, amounts: Floats) -> Floats:
    """[type, place, tick]: the days left before a tick that leave a place, less those that enter it.

    After the ticks come the amounts themselves.
    """
    vehicle_type, origin, to = link_ends(graph, columns)
    gained = np.zeros((len(graph.capacity), graph.start + 1, len(graph.ticks) + 1))
    for node, field, sign in ((origin, LEAVES, 1), (to, ENDS, -1)):
        days_left = np.maximum(graph.ticks - columns[:, field, None], 0) / graph.ticks[-1]
        np.add.at(
            gained,
            (vehicle_type, node),
            sign * amounts[:, None] * np.column_stack((days_left, 0 * vehicle_type + 1)),
        )
    return gained[:, :-1]


def _overall(graph: Graph, make: RowMaker, overrun: Floats, is_due: Flags) -> Rows:
    """The work before a tick is at most what the fleet can do. The rows are dense: two at most for a type."""
    total = overrun.sum(axis=1)
    vehicle_type, tick = np.nonzero(total >= total.max(axis=1, initial=_LEAST_OVERALL, keepdims=True))
    sides = is_due[vehicle_type, :, tick] == np.array([False, True])[:, None, None]
    due, row = np.nonzero(sides.any(axis=2))
    return _budgets(
        graph, make, list(map(np.flatnonzero, sides[due, row])), vehicle_type[row], tick[row], due
    )


def _worst_ticks(broken: Floats) -> tuple[Ints, Ints, Ints]:
    """The types and places at which a row is broken, and the tick for each."""
    vehicle_type, place = np.nonzero(broken.max(axis=2, initial=0.0) > _LEAST_AT_A_PLACE)
    # Of the ticks that are broken alike, the last one covers the most.
    return (
        vehicle_type,
        place,
        (broken[vehicle_type, place] + 1e-6 * np.arange(broken.shape[2])).argmax(axis=1),
    )


def _budgets(
    graph: Graph, make: RowMaker, sets: list[Ints] | Ints, vehicle_type: Ints, tick: Ints, is_due: np.ndarray
) -> Rows:
    own = np.eye(len(graph.capacity))[vehicle_type, :, None] / graph.ticks[-1]
    return make(
        sets,
        time_left=own * _is_vehicle(graph),
        carried=-own * graph.boarding * is_due[:, None, None],
        ticks=np.outer(tick, (0, 1)),
    )


def _between_ticks(graph: Graph, make: RowMaker, broken: Floats, terms: Floats) -> Rows:
    """Minutes that a vehicle waits at one time of day do not make up for leaving too early at another."""
    early = np.diff(broken, axis=2) * (len(graph.ticks) - 1)
    vehicle_type, place = np.nonzero(early.max(axis=2, initial=0.0) > _LEAST_IN_A_SPAN)
    tick = early[vehicle_type, place].argmax(axis=1)
    return make(place[:, None], time_left=terms[vehicle_type] / graph.ticks[1], ticks=tick[:, None] + (0, 1))


def _ferrying(graph: Graph, make: RowMaker, loads: Floats) -> Rows:
    """Nobody is set down near the fire and fetched from there later, when there is time."""
    loads, spans = loads[:, graph.num_areas :], np.diff(graph.ticks)
    late = loads[..., -1:] - np.diff(loads[..., :-1], axis=2) * graph.ticks[-1] / spans
    vehicle_type, place = np.nonzero(late.max(axis=2, initial=0.0) > _LEAST_LOAD)
    tick = (late[vehicle_type, place] - 1e-6 * np.arange(len(spans))).argmax(axis=1)
    each = np.eye(len(loads))[vehicle_type, :, None] / graph.capacity[vehicle_type, None, None]
    return make(
        graph.num_areas + place[:, None],
        carried=-each,
        time_left=-each * ~_is_vehicle(graph) / spans[tick, None, None],
        ticks=tick[:, None] + (0, 1),
    )
