"""The rows and the columns with which the LP begins."""

import numpy as np

from lbbd.problem.arrays import Floats, beds_taken
from lbbd.subproblems.link_lp.columns import plain_columns
from lbbd.subproblems.link_lp.graph import Graph
from lbbd.subproblems.link_lp.rows import BASE, RowMaker, Rows, join_rows


def base_rows(graph: Graph, make: RowMaker, first_shelter: int) -> Rows:
    types, shelters = len(graph.must_move), graph.start - first_shelter
    each_type, each_held = np.eye(len(graph.capacity)), np.eye(types + shelters)
    vehicle_type, place = np.nonzero(np.isfinite(graph.earliest[:, : graph.start]))
    # A vehicle goes on from every area, and may end anywhere else.
    passing = make(
        place[:, None],
        BASE,
        entering=each_type[vehicle_type],
        leaving=-each_type[vehicle_type],
        equation=place < graph.num_areas,
    )
    fleet = make(
        [[]] * types, BASE, starting=-np.eye(types), held=each_held[:types], equation=graph.must_move > 0
    )
    # Every kind needs a row at every place, or people would appear or vanish there.
    takes = beds_taken(graph.is_low.astype(np.int64))
    place, kind = np.nonzero(graph.carries.any(axis=0) @ takes + graph.people)
    beds, is_shelter = graph.beds[place, kind], place >= first_shelter
    counted = np.where((place < graph.num_areas)[:, None], np.eye(graph.num_kinds)[kind], takes.T[kind])
    people = make(  # (5), (6), (23)
        place[:, None],
        BASE,
        carried=counted[:, None],
        left=counted,
        held=(beds * is_shelter)[:, None]
        * (np.arange(types + shelters) == (place - first_shelter + types)[:, None]),
        rhs=graph.people[place, kind] - beds * ~is_shelter,
        equation=beds == 0,
    )
    return join_rows(fleet, passing, people, _stop_limits(graph, make))


def _stop_limits(graph: Graph, make: RowMaker) -> Rows:
    """A vehicle has at most so many links, and half as many that lead from areas to beds."""
    max_moves = graph.max_moves
    each_type = np.eye(len(graph.capacity))[: len(graph.capacity) * (max_moves < 2 * graph.people.sum())]
    everywhere, areas = ([np.arange(end)] * len(each_type) for end in (graph.start, graph.num_areas))
    members = (graph.members[: len(each_type), :, None] == np.arange(len(graph.must_move))).any(axis=1)
    return join_rows(
        make(everywhere, BASE, entering=-each_type / max(max_moves, 1), starting=members),
        make(areas, BASE, crossing=-each_type / max(max_moves // 2, 1), starting=members),
    )


def near_columns(graph: Graph, near_areas: int, near_facilities: int, first_areas: int) -> Floats:
    """The links between each area and so many of its nearest places, and from the start to so many areas."""
    links, areas = [np.zeros((0, 3), dtype=np.int64)], graph.num_areas

    def join(vehicle_type: int, origins: np.ndarray, targets: np.ndarray, most: int, *, back: bool) -> None:
        order = np.argsort(graph.minutes[vehicle_type][np.ix_(origins, targets)], axis=1, kind="stable")[
            :, :most
        ]
        ends = np.repeat(origins, order.shape[1]), targets[order].ravel()
        for origin, to in (ends, ends[::-1])[: 1 + back]:
            links.append(np.column_stack((np.full(len(to), vehicle_type), origin, to)))

    for vehicle_type, served in enumerate(np.isfinite(graph.earliest[:, : graph.start])):
        waiting = np.flatnonzero(served[:areas])
        starts = graph.start + np.flatnonzero(graph.members[vehicle_type] >= 0)
        join(vehicle_type, starts, waiting, first_areas, back=False)
        join(vehicle_type, waiting, waiting, near_areas, back=True)
        for kind in range(graph.num_kinds):
            fetched = waiting[graph.people[waiting, kind] * graph.carries[vehicle_type, kind] > 0]
            wards = np.flatnonzero(served & (graph.beds[:, kind] > 0))
            join(vehicle_type, fetched, wards, near_facilities, back=True)
            loaded = graph.start + np.flatnonzero(graph.aboard[vehicle_type, :, kind])
            join(vehicle_type, loaded, wards, near_facilities, back=False)
    return plain_columns(graph, np.concatenate(links))
