"""The rows that budget time. They join the LP only once it breaks them.

Time a route by the quickest paths, which makes nothing later. Each link then leaves at the very minute at
which the one before it ends. So whatever weight each minute gets, no more vehicles leave a place than enter
it, no fewer people leave an area, and no more people leave a facility.
"""

import numpy as np

from lbbd.problem.arrays import Floats, Ints
from lbbd.subproblems.link_lp.columns import ENDS, LEAVES, ORIGIN, TO, VEHICLE, VEHICLE_TYPE
from lbbd.subproblems.link_lp.graph import Graph
from lbbd.subproblems.link_lp.rows import BASE, RowMaker, Rows, join_rows

# Smaller violations gain less than their rows cost: in vehicles' days overall and at a place, and in loads.
_LEAST_OVERALL, _LEAST_AT_A_PLACE, _LEAST_LOAD = 1e-3, 0.02, 0.02
_LEAST_IN_A_SPAN = 0.05  # in vehicles, from one tick to the next
_VEHICLES = np.eye(3)[VEHICLE]
_PEOPLE = 1 - _VEHICLES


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
    cuts = [_overall(graph, make, vehicles), _ferrying(graph, make, loads)]
    each_type = np.eye(len(graph.capacity))[:, :, None]
    if by_place:
        cuts.append(_by_place(graph, make, vehicles, each_type * _VEHICLES))
    if by_tick:
        cuts.append(_between_ticks(graph, make, vehicles, each_type * _VEHICLES))
    if by_place and graph.waiting.any():
        terms = -each_type * _PEOPLE / graph.capacity[:, None]
        cuts.append(_by_place(graph, make, -loads[:, : graph.num_areas], terms))
    return join_rows(*cuts)


def waiting_rows(graph: Graph, make: RowMaker, area: Ints, priority: Ints, soonest: Floats) -> Rows:
    """The days that these people wait past the `soonest` minute, by the links that enter and leave."""
    day, own = graph.ticks[-1], np.eye(3)[priority, None]
    return make(
        area[:, None],
        BASE,
        waited=np.eye(2)[priority],
        carried=own[..., :VEHICLE] * (soonest / day - 1)[:, None, None],
        time_left=-own / day,
        ticks=(0, len(graph.ticks) - 1),
    )


def _gained(graph: Graph, columns: Floats, amounts: Floats) -> Floats:
    """[type, place, tick]: the days left before a tick that leave a place, less those that enter it.

    After the ticks come the amounts themselves.
    """
    vehicle_type, origin, to = columns[:, [VEHICLE_TYPE, ORIGIN, TO]].T.astype(np.int64)
    gained = np.zeros((len(graph.capacity), graph.start + 1, len(graph.ticks) + 1))
    for node, field, sign in ((origin, LEAVES, 1), (to, ENDS, -1)):
        days_left = np.maximum(graph.ticks - columns[:, field, None], 0) / graph.ticks[-1]
        np.add.at(
            gained,
            (vehicle_type, node),
            sign * amounts[:, None] * np.column_stack((days_left, 0 * vehicle_type + 1)),
        )
    return gained[:, :-1]


def _overall(graph: Graph, make: RowMaker, vehicles: Floats) -> Rows:
    """The work before a tick is at most what the fleet can do. The rows are dense: one for each type."""
    gained = vehicles[..., :-1].sum(axis=1)
    vehicle_type, tick = np.nonzero(gained >= gained.max(axis=1, initial=_LEAST_OVERALL, keepdims=True))
    terms = np.eye(len(gained))[vehicle_type, :, None] * _VEHICLES / graph.ticks[-1]
    return make([np.arange(graph.start)] * len(vehicle_type), time_left=terms, ticks=np.outer(tick, (0, 1)))


def _by_place(graph: Graph, make: RowMaker, broken: Floats, terms: Floats) -> Rows:
    vehicle_type, place = np.nonzero(broken[..., :-1].max(axis=2, initial=0.0) > _LEAST_AT_A_PLACE)
    # Of the ticks that are broken alike, the last one covers the most.
    tick = (broken[vehicle_type, place, :-1] + 1e-6 * np.arange(len(graph.ticks))).argmax(axis=1)
    return make(place[:, None], time_left=terms[vehicle_type] / graph.ticks[-1], ticks=np.outer(tick, (0, 1)))


def _between_ticks(graph: Graph, make: RowMaker, broken: Floats, terms: Floats) -> Rows:
    """Minutes that a vehicle waits at one time of day do not make up for leaving too early at another."""
    early = np.diff(broken[..., :-1], axis=2) * (len(graph.ticks) - 1)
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
        time_left=-each * _PEOPLE / spans[tick, None, None],
        ticks=tick[:, None] + (0, 1),
    )
