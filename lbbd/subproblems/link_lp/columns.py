"""The LP's columns.

A column is a link driven by one type, with one load, from one minute. Every row is linear in the load, and
in the minute too, except where the link begins or ends at a tick. So only extreme loads at those minutes are
columns, and the LP needs no rows that tie loads or times to single links.
"""

import numpy as np

from lbbd.problem.arrays import LOW, Floats, Ints
from lbbd.subproblems.compiled import inline, kernel
from lbbd.subproblems.link_lp.graph import Graph
from lbbd.subproblems.rules import for_all

# A table of columns has a line for each: its load by kind, and then these fields.
FIELDS = 7
VEHICLE_TYPE, ORIGIN, TO, LEAVES, ENDS, COST, REDUCED_COST = range(-FIELDS, 0)
# Where time is priced, the vehicle comes after the kinds of those aboard.
VEHICLE = -1

Link = tuple[int, int, int]  # type, origin, to
# The minutes of a link, with the first and the last minute at which to leave on it.
Spell = tuple[float, float, float]


def plain_columns(graph: Graph, links: np.ndarray) -> Floats:
    """Each of the `links`, given as (type, origin, to), at its last minute: emptiest, and fullest."""
    columns = np.zeros((len(links), graph.num_kinds + 1, graph.num_kinds + FIELDS))
    _fill_plain(graph, np.ascontiguousarray(links), columns)
    return np.unique(columns[columns[..., ORIGIN] != columns[..., TO]], axis=0)


def link_ends(graph: Graph, columns: Floats) -> Ints:
    """[(type, origin, to), column], with all starts as one."""
    ends = columns[:, [VEHICLE_TYPE, ORIGIN, TO]].T.astype(np.int64)
    ends[1] = np.minimum(ends[1], graph.start)
    return ends


@inline
def load_range(graph: Graph, link: Link) -> tuple[int, int]:
    """The fewest people aboard, and the most seats taken. Somebody is served at each end."""
    vehicle_type, origin, to = link
    from_area, to_area = origin < graph.num_areas, to < graph.num_areas
    one = graph.fewest_seats[vehicle_type]
    if origin >= len(graph.people):  # Its load is given, so this only says whether there is such a link.
        seats = for_all(graph.seats[vehicle_type], graph.aboard[vehicle_type, origin - len(graph.people)])
        return int(seats + one > graph.capacity[vehicle_type] if to_area else seats == 0), 0
    room = graph.capacity[vehicle_type] - one * (to_area or not from_area)
    return int(from_area or not to_area), room * (room >= one)


@inline
def best_load(graph: Graph, vehicle_type: int, loads: tuple[int, int], pays: Floats, load: Floats) -> float:
    """Write a `load` within a `load_range`, and return what it `pays`. No load of whole people pays more."""
    (fewest, room), seats = loads, graph.seats[vehicle_type]
    free, total, dearest = room, 0.0, -1
    for kind in range(len(pays)):
        load[kind] = 0
    while free:
        best, rate = -1, 0.0
        for kind in range(len(pays)):
            if graph.carries[vehicle_type, kind] and seats[kind] <= room and load[kind] == 0:
                dearest = kind if dearest < 0 or pays[kind] >= pays[dearest] else dearest
                if pays[kind] > rate * seats[kind]:
                    best, rate = kind, pays[kind] / seats[kind]
        if best < 0:
            break
        taken = min(free, min(graph.most[vehicle_type, best], room // seats[best]) * seats[best])
        load[best], free, total = taken / seats[best], free - taken, total + taken * rate
    if fewest and free == room and dearest >= 0:
        load[dearest], total = 1, pays[dearest]
    return total


@inline
def link_load(graph: Graph, link: Link, loads: tuple[int, int], pays: Floats, load: Floats) -> float:
    """The `best_load`, or from a start those who are aboard."""
    vehicle_type, origin, _ = link
    if origin < len(graph.people):
        return best_load(graph, vehicle_type, loads, pays, load)
    for kind in range(len(pays)):
        load[kind] = graph.aboard[vehicle_type, origin - len(graph.people), kind]
    return for_all(pays, load)


@kernel
def heaviest_loads(graph: Graph, weights: Floats) -> Floats:
    """[type]: no load weighs more, if a person of each kind has so many `weights`."""
    heaviest, load = np.zeros(len(graph.capacity)), np.zeros(len(weights))
    for vehicle_type in range(len(heaviest)):
        heaviest[vehicle_type] = best_load(
            graph, vehicle_type, (0, graph.capacity[vehicle_type]), weights, load
        )
    return heaviest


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
    """The loads are those that pay most if one kind pays, or none."""
    kinds = len(graph.is_low)
    pays = np.full((kinds + 1, kinds), -2.0)
    for kind in range(kinds):
        pays[kind, kind], pays[kinds, kind] = 1.0, -1.0 - (kind != LOW)
    for number in range(len(links)):
        vehicle_type, _, _ = link = links[number, 0], links[number, 1], links[number, 2]
        loads, stage = load_range(graph, link), -1
        while stage < len(graph.stages) and loads[0] <= loads[1]:
            (minutes, first, last), stage = spell_from(graph, link, stage)
            for variant in range(kinds + 1 if first <= last else 0):
                if variant == kinds or graph.carries[vehicle_type, variant]:
                    write_column(graph, link, minutes, last, columns[number, variant])
                    link_load(graph, link, loads, pays[variant], columns[number, variant])
