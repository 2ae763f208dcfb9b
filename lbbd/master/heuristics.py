"""The rules of thumb by which the policies of section 6.1 choose shelters and a fleet, (59)-(61)."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from lbbd.problem.arrays import HIGH, LOW, Flags, Floats, Problem
from lbbd.problem.choice import Choice, Limits

_MOST_SITES_ENUMERATED = 10  # a thousand sets
_SETS_AT_ONCE = 64  # scoring takes a number for each set and scenario
# A count of vehicles that is whole but for floating point is not rounded up.
ROUNDING = 1e-9

# For each set of shelters, a row: what counts against it, the weightiest first.
Score = Callable[[Flags], Floats]


def choice_by_rules(problem: Problem, limits: Limits) -> Choice:
    minutes = area_minutes(problem)
    shelters = _choose_shelters(problem.merged, limits, minutes)
    return Choice(_estimate_fleet(problem, limits, minutes, shelters), shelters)


def area_minutes(problem: Problem, scenario: int | None = None) -> Floats:
    """[type, area, hospital or shelter]: minutes, by default in the likeliest scenario.

    They are by shortest path if a link is missing, and infinite where a type may not go.
    """
    links = problem.network(int(problem.probability.argmax()) if scenario is None else scenario).minutes
    areas = problem.num_areas
    quickest = links[:, :areas, areas:].copy()
    for minutes, table, banned in zip(quickest, links, problem.banned, strict=True):
        if np.isinf(minutes[:, ~banned[areas:]]).any():
            minutes[:] = _shortest_paths(table, range(areas, len(table)))[:areas]
        minutes[banned[:areas]] = np.inf
    return quickest


def _shortest_paths(links: Floats, ends: range) -> Floats:
    """[place, end]"""
    from scipy.sparse import csgraph, csr_array  # slow to import, and seldom needed

    origin, to = np.nonzero(np.isfinite(links))
    backwards = csr_array((links[origin, to], (to, origin)), shape=links.shape)
    return csgraph.dijkstra(backwards, indices=list(ends)).T


def servable(problem: Problem, vehicle_type: int) -> Flags:
    """[scenario, area]: where a type may go, unless it or the people are ready only after the deadline."""
    areas = slice(problem.num_areas)
    return ~problem.banned[vehicle_type, areas] & (_open_minutes(problem, vehicle_type) >= 0)


def _open_minutes(problem: Problem, vehicle_type: int) -> Floats:
    """[scenario, area]: from when both a type and the people are ready, until the deadline."""
    areas = slice(problem.num_areas)
    ends = np.minimum(problem.deadline[:, areas], min(problem.out_by, problem.delivered_by))
    return ends - np.maximum(problem.ready[:, areas], problem.ready_at[vehicle_type])


def types_for(problem: Problem, kind: int) -> list[int]:
    """The types that carry a kind: ground before air, specialists first, then the cheapest seat."""
    seat_cost = problem.activation_cost / problem.capacity
    carriers = np.flatnonzero(problem.carries[:, kind]).tolist()
    return sorted(carriers, key=lambda k: (problem.flies[k], problem.carries[k].sum(), seat_cost[k]))


def estimate_trips(problem: Problem, vehicle_type: int, minutes: Floats) -> int:
    """The trips of one vehicle, (59). `minutes` are its type's."""
    if problem.max_stops is not None:
        return math.ceil(problem.max_stops / 2)
    finite = minutes[np.isfinite(minutes)]
    if not finite.size:
        return 0
    window = np.maximum(
        _open_minutes(problem, vehicle_type)[:, ~problem.banned[vehicle_type, : problem.num_areas]], 0.0
    )
    likely = problem.probability > 0  # nought times no deadline is no number
    deadline = float(problem.probability[likely] @ window[likely].mean(axis=1))
    everyone = int(problem.people.sum(axis=(1, 2)).max())
    return math.ceil(min(deadline / (2 * finite.mean()), everyone)) if finite.any() else everyone


def _estimate_fleet(
    problem: Problem, limits: Limits, minutes: Floats, shelters: tuple[bool, ...]
) -> tuple[int, ...]:
    """(60), for the people who have a bed. A type takes the demand that the types before it cannot."""
    usable = np.array((True,) * problem.first_shelter + shelters, dtype=bool)
    demand = problem.probability @ np.minimum(problem.people.sum(axis=1), problem.beds[:, usable].sum(axis=1))
    trips = np.array([estimate_trips(problem, k, table) for k, table in enumerate(minutes)])
    all_trips, carried = trips * limits.most.fleet, np.zeros(problem.most.shape)
    for kind in (*range(LOW + 1, problem.num_kinds), HIGH, LOW):
        for k in types_for(problem, kind):
            within_reach = (problem.people[:, : problem.num_areas, kind] * servable(problem, k)).sum(axis=1)
            free_seats = all_trips[k] * problem.capacity[k] - carried[k] @ problem.seats[k]
            room = min(free_seats / problem.seats[k, kind], all_trips[k] * problem.most[k, kind])
            carried[k, kind] = min(demand[kind], float(problem.probability @ within_reach), room)
            demand[kind] -= carried[k, kind]
    loads = np.maximum(
        (carried * problem.seats).sum(axis=1) / problem.capacity, (carried / problem.most.clip(1)).max(axis=1)
    )
    needed = np.ceil(loads / trips.clip(1) - ROUNDING).astype(int).tolist()
    return tuple(map(max, needed, limits.least.fleet))


def _choose_shelters(problem: Problem, limits: Limits, minutes: Floats) -> tuple[bool, ...]:
    pinned = np.array(limits.least.shelters, dtype=bool)
    carriers = [t for t in types_for(problem, LOW) if limits.most.fleet[t]]
    if not carriers or not problem.people[:, :, LOW].any():
        return limits.least.shelters
    reachable = np.isfinite(minutes[carriers]).sum(axis=(0, 1)) > 0
    free = np.flatnonzero(np.array(limits.most.shelters, bool) & ~pinned & reachable[problem.num_hospitals :])
    score = _shelter_score(problem, carriers[0], minutes[carriers[0]], reachable)
    if len(free) <= _MOST_SITES_ENUMERATED:
        sets = np.tile(pinned, (2 ** len(free), 1))
        sets[:, free] = list(itertools.product((False, True), repeat=len(free)))
        return tuple(_best_set(sets, score, limits).tolist())
    return tuple(_open_greedily(pinned, free, score, limits).tolist())


def _shelter_score(problem: Problem, bus: int, minutes: Floats, reachable: Flags) -> Score:
    """The people without a bed, (36); if hospitals have too few, the number of shelters; then the cost (61).

    That is the opening costs, plus the buses' driving at the mean time to the open places.
    """
    hospitals = problem.num_hospitals
    people = problem.people[:, : problem.num_areas, LOW]
    beds = problem.beds[:, problem.num_areas :, LOW] * reachable
    unhoused = people.sum(axis=1) - beds[:, :hospitals].sum(axis=1)
    shelter_beds = beds[unhoused > 0, hospitals:].T.astype(float)
    # A place that cannot be reached counts as twice as far as the farthest that can.
    far = 2 * minutes[np.isfinite(minutes)].max(initial=1.0)
    legs = 2 * (problem.probability @ people) / problem.capacity[bus]
    driving = problem.cost_per_minute[bus] * legs @ np.minimum(minutes, far)
    in_use = beds[:, :hospitals].any(axis=0)

    def score(sets: Flags) -> Floats:
        short = np.maximum(unhoused[unhoused > 0] - sets @ shelter_beds, 0).sum(axis=1)
        places = np.maximum(in_use.sum() + sets.sum(axis=1), 1)
        mean_driving = (driving[:hospitals] @ in_use + sets @ driving[hospitals:]) / places
        number = sets.sum(axis=1) * (unhoused > 0).any()
        return np.column_stack([short, number, sets @ problem.opening_cost + mean_driving])

    return score


def _best_set(sets: Flags, score: Score, limits: Limits) -> Flags:
    """The best allowed row, the first among equals."""
    sets = sets[sets.sum(axis=1) <= limits.max_shelters]
    scores = np.concatenate(
        [score(sets[first : first + _SETS_AT_ONCE]) for first in range(0, len(sets), _SETS_AT_ONCE)]
    )
    return sets[np.lexsort(scores.T[::-1])[0]]


def _open_greedily(opened: Flags, free: np.ndarray, score: Score, limits: Limits) -> Flags:
    """Open the best site while that helps, then try once to close or replace each."""

    def best_addition(sites: Flags) -> Flags:
        sets = np.tile(sites, (len(free) + 1, 1))
        sets[np.arange(1, len(free) + 1), free] = True
        return _best_set(sets, score, limits)

    while (more := best_addition(opened)).sum() > opened.sum():
        opened = more
    for site in free[opened[free]]:
        opened = best_addition(opened & (np.arange(len(opened)) != site))
    return opened
