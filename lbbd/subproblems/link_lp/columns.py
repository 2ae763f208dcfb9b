"""The LP's columns.

A column is a link driven by one type, with one load, from one minute. Every row is linear in the load, and
in the minute too, except where the link begins or ends at a tick. So only extreme loads at those minutes are
columns, and the LP needs no rows that tie loads or times to single links.
"""

import numpy as np

from lbbd.problem.arrays import LOW, Floats
from lbbd.subproblems.compiled import inline, kernel
from lbbd.subproblems.link_lp.graph import Graph

# A table of columns has a line for each, with these fields. The loads come first, by priority.
VEHICLE_TYPE, ORIGIN, TO, LEAVES, ENDS, COST, REDUCED_COST = range(2, 9)
FIELDS = 9
# Where time is priced, the vehicle comes after the priorities of those aboard.
VEHICLE = 2

Link = tuple[int, int, int]  # type, origin, to
# The minutes of a link, with the first and the last minute at which to leave on it.
Spell = tuple[float, float, float]


def plain_columns(graph: Graph, links: np.ndarray) -> Floats:
    """Each of the `links`, given as (type, origin, to), at its last minute: emptiest, and fullest."""
    columns = np.zeros((len(links), 3, FIELDS))
    _fill_plain(graph, np.ascontiguousarray(links), columns)
    return np.unique(columns[columns[..., ORIGIN] != columns[..., TO]], axis=0)


@inline
def load_range(graph: Graph, link: Link) -> tuple[int, int]:
    """The fewest and the most people aboard. Somebody is served at each end."""
    vehicle_type, origin, to = link
    if origin == len(graph.people):
        return 0, 0
    from_area, to_area = origin < graph.num_areas, to < graph.num_areas
    return int(from_area or not to_area), graph.capacity[vehicle_type] - int(to_area or not from_area)


@inline
def spell_from(graph: Graph, link: Link, stage: int) -> tuple[Spell, int]:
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
def write_column(graph: Graph, link: Link, minutes: float, leaves: float, column: Floats) -> None:
    vehicle_type, origin, to = link
    column[VEHICLE_TYPE], column[ORIGIN], column[TO] = vehicle_type, origin, to
    column[LEAVES] = leaves
    column[ENDS] = max(leaves + minutes, graph.ready[to]) + graph.service[vehicle_type, to]
    column[COST] = graph.cost_per_minute[vehicle_type] * minutes + graph.delay * (leaves + minutes)


@kernel
def _fill_plain(graph: Graph, links: np.ndarray, columns: Floats) -> None:
    for number in range(len(links)):
        vehicle_type, _, _ = link = links[number, 0], links[number, 1], links[number, 2]
        (fewest, most), stage = load_range(graph, link), -1
        while stage < len(graph.stages) and fewest <= most:
            (minutes, first, last), stage = spell_from(graph, link, stage)
            for variant in range(3 if first <= last else 0):
                priority = variant if variant < 2 else int(graph.carries[vehicle_type, LOW])
                if graph.carries[vehicle_type, priority]:
                    write_column(graph, link, minutes, last, columns[number, variant])
                    columns[number, variant, priority] = most if variant < 2 else fewest
