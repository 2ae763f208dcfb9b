"""Capacity cuts: the people of a set of areas need whole trips to leave it.

Write their number as Q * (trips - 1) + r, for any Q and with 0 < r <= Q. A type that leaves the set x times
and fetches f of them has f <= its capacity * x. Mixed-integer rounding (Marchand and Wolsey, 2001) then gives

    sum over types of min(rounded capacity * x, f) + left >= r * trips

where either side of each minimum may be taken. People may count by whole weights, such as their seats.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Flags, Floats, Ints
from lbbd.subproblems.compiled import inline, kernel, step
from lbbd.subproblems.link_lp.columns import VEHICLE_TYPE, heaviest_loads, link_ends
from lbbd.subproblems.link_lp.graph import Graph
from lbbd.subproblems.link_lp.rows import RowMaker, Rows, join_rows
from lbbd.subproblems.references import by_reference

_LEAST_VIOLATION = 0.02  # in trips
# Most sets stop growing at this size; one in so many goes on to all areas.
_USUAL_SIZE, _SEEDS_A_LARGE_SET = 40, 16
# Small sets give sparser cuts, so a cut's violation is discounted by this power of its size.
_SIZE_POWER = 0.5
_MOST_OVERLAP = 0.5


@by_reference
class _Flows(NamedTuple):
    """An LP solution, seen for one set of weights and one divisor Q."""

    divisor: int
    capacity: Ints  # [type]
    people: Ints  # [area]
    left: Floats  # [area]
    visits: Floats  # [area, type]
    fetched: Floats  # [area, type]
    first_neighbour: Ints  # [area + 1]
    neighbours: Ints
    between: Floats  # [neighbour, type]: how often the two areas are linked, either way


@by_reference
class _Growth(NamedTuple):
    """A set as it grows."""

    order: Ints  # its members first, then its neighbours
    position: Ints  # [area] in `order`; -1 if it is not there
    linked: Floats  # [area, type]: how often it is linked to the set
    exits: Floats  # [type]
    fetched: Floats  # [type]


def capacity_cuts(
    graph: Graph,
    make: RowMaker,
    columns: Floats,
    values: Floats,
    left: Floats,
    largest: int,
    random: np.random.Generator,
) -> Rows:
    """Violated cuts, at most one from an area for each weighting and divisor. `left` is by area and kind."""
    areas, types = graph.num_areas, len(graph.capacity)
    vehicle_type, origin, to = link_ends(graph, columns)
    visits, fetched = np.zeros((graph.start + 1, types)), np.zeros((graph.start + 1, types, graph.num_kinds))
    np.add.at(visits, (origin, vehicle_type), values)
    for end, sign in ((origin, 1), (to, -1)):
        np.add.at(fetched, (end, vehicle_type), sign * values[:, None] * columns[:, :VEHICLE_TYPE])
    inner = (origin < areas) & (to < areas)
    pairs, pair = np.unique(
        np.append(origin[inner] * areas + to[inner], to[inner] * areas + origin[inner]), return_inverse=True
    )
    between = np.zeros((len(pairs), types))
    np.add.at(between, (pair, np.tile(vehicle_type[inner], 2)), np.tile(values[inner], 2))
    links = (np.searchsorted(pairs, np.arange(areas + 1) * areas), pairs % max(areas, 1), between)
    cuts = [make([])]
    for weights in np.unique(
        np.vstack((np.eye(graph.num_kinds, dtype=int), graph.seats * graph.carries)), axis=0
    ):
        capacity = (heaviest_loads(graph, weights.astype(float)) + 1e-6).astype(np.int64)
        for divisor in np.unique(
            capacity[graph.carries[:, weights > 0].all(axis=1) & (capacity > 1)]
        ).tolist():
            flows = _Flows(
                divisor, capacity, graph.people[:areas] @ weights, left @ weights, visits[:areas],
                fetched[:areas] @ weights, *links,
            )  # fmt: skip
            cuts.append(_rows(flows, make, weights, _violated_sets(flows, largest, random)))
    return join_rows(*cuts)


def _violated_sets(flows: _Flows, largest: int, random: np.random.Generator) -> Flags:
    areas, types = flows.visits.shape
    seeds = np.flatnonzero(flows.people)
    sizes = np.where(random.random(len(seeds)) * _SEEDS_A_LARGE_SET < 1, largest, min(largest, _USUAL_SIZE))
    growth = _Growth(
        np.zeros(areas, int), np.full(areas, -1), np.zeros((areas, types)), *np.zeros((2, types))
    )
    sets, scores = np.zeros((len(seeds), areas), dtype=bool), np.zeros(len(seeds))
    _grow_from_each(flows, growth, seeds, sizes, random.uniform(0, 1.2, len(seeds)), sets, scores)
    # Sets that overlap much say nearly the same, and each makes the LP denser.
    covered, kept = np.zeros(areas, dtype=bool), []
    for number in np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)]:
        if covered[sets[number]].mean() <= _MOST_OVERLAP:
            covered |= sets[number]
            kept.append(number)
    return np.vstack((sets[kept], np.ones((int(largest >= areas), areas), dtype=bool)))


def _rows(flows: _Flows, make: RowMaker, weights: Ints, sets: Flags) -> Rows:
    people = sets @ flows.people
    trips = -(-people // flows.divisor)
    rest = (people - (trips - 1) * flows.divisor)[:, None]
    rounded = rest * (flows.capacity // flows.divisor) + np.minimum(flows.capacity % flows.divisor, rest)
    origins = np.repeat(np.arange(len(flows.people)), np.diff(flows.first_neighbour))
    inner = sets[:, origins] & sets[:, flows.neighbours]
    exits, fetched = sets @ flows.visits - inner @ flows.between / 2, sets @ flows.fetched
    # A type that is not yet in use would most likely evade the cut by full loads.
    by_exits = (rounded < flows.capacity) & (rounded * exits <= fetched + 1e-9)
    total = np.where(by_exits, rounded * exits, fetched).sum(axis=1) + sets @ flows.left
    broken = trips - total / rest[:, 0] > _LEAST_VIOLATION
    return make(
        [np.flatnonzero(inside) for inside in sets[broken]],
        crossing=(by_exits * rounded / rest)[broken],
        carried=(~by_exits / rest)[broken, :, None] * weights,
        left=weights / rest[broken],
        rhs=trips[broken],
    )


@kernel
def _grow_from_each(
    flows: _Flows, growth: _Growth, seeds: Ints, sizes: Ints, appetites: Floats, sets: Flags, scores: Floats
) -> None:
    for number in range(len(seeds)):
        scores[number] = _grow(flows, growth, seeds[number], sizes[number], appetites[number], sets[number])


@step
def _grow(flows: _Flows, growth: _Growth, seed: int, most: int, appetite: float, best_set: Flags) -> float:
    """Take in the neighbour that adds the fewest exits, less `appetite` times the trips that it needs.

    Of all the sets met, each with any one neighbour, note the most violated.
    """
    order, size, known, people, left = growth.order, 0, 1, 0, 0.0
    order[0], growth.position[seed] = seed, 0
    for vehicle_type in range(len(flows.capacity)):
        growth.exits[vehicle_type] = growth.fetched[vehicle_type] = growth.linked[seed, vehicle_type] = 0.0
    best_score, best_size, best_last = 0.0, 0, -1
    while size < min(known, most):
        chosen, least, discount = -1, np.inf, (size + 1.0) ** -_SIZE_POWER
        for slot in range(size, known):
            area = order[slot]
            violation, added = _with_area(flows, growth, area, people, left)
            if violation > _LEAST_VIOLATION and violation * discount > best_score:
                best_score, best_size, best_last = violation * discount, size, area
            if chosen < 0 or added - appetite * flows.people[area] < least:
                chosen, least = area, added - appetite * flows.people[area]
        known = _take_in(flows, growth, chosen, size, known)
        size, people, left = size + 1, people + flows.people[chosen], left + flows.left[chosen]
    for slot in range(known):
        growth.position[order[slot]] = -1
        best_set[order[slot]] = slot < best_size or order[slot] == best_last
    return best_score


@inline
def _with_area(flows: _Flows, growth: _Growth, area: int, people: int, left: float) -> tuple[float, float]:
    """The set's violation with one more area, and the seats that this adds to those leaving."""
    divisor, people = flows.divisor, people + flows.people[area]
    trips = -(-people // divisor)
    rest, total, added = people - (trips - 1) * divisor, left + flows.left[area], 0.0
    for vehicle_type in range(len(flows.capacity)):
        seats = flows.capacity[vehicle_type]
        more = flows.visits[area, vehicle_type] - growth.linked[area, vehicle_type]
        rounded = rest * (seats // divisor) + min(seats % divisor, rest)
        total += min(
            rounded * (growth.exits[vehicle_type] + more),
            growth.fetched[vehicle_type] + flows.fetched[area, vehicle_type],
        )
        added += more * min(seats, divisor) * (seats > 1)
    return trips - total / rest, added


@inline
def _take_in(flows: _Flows, growth: _Growth, area: int, size: int, known: int) -> int:
    """Make a neighbour the set's next member. Returns how many members and neighbours there are then."""
    order, position = growth.order, growth.position
    order[position[area]], position[order[size]] = order[size], position[area]
    order[size], position[area] = area, size
    for vehicle_type in range(len(flows.capacity)):
        growth.exits[vehicle_type] += flows.visits[area, vehicle_type] - growth.linked[area, vehicle_type]
        growth.fetched[vehicle_type] += flows.fetched[area, vehicle_type]
    for entry in range(flows.first_neighbour[area], flows.first_neighbour[area + 1]):
        other = flows.neighbours[entry]
        is_new = position[other] < 0
        if is_new:
            order[known], position[other], known = other, known, known + 1
        for vehicle_type in range(len(flows.capacity)):
            growth.linked[other, vehicle_type] = flows.between[entry, vehicle_type] + (
                0.0 if is_new else growth.linked[other, vehicle_type]
            )
    return known
