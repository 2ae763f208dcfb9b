"""A scenario as the link LP sees it.

Leave out of a route the stops at which nobody is served, and join those that follow each other at one place.
What remains is a chain of *links*, from the start on between different places. A link takes at
least the minutes of the quickest path, so the LP covers passing through. Roads only get slower and close, so
a path that is begun in a *stage* takes at least as long as it would when that stage begins.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import (
    BOARDING,
    CLOSES_AT,
    LOW,
    SLOWS_AT,
    Flags,
    Floats,
    Ints,
    Network,
    Problem,
    beds_taken,
    with_crew,
)
from lbbd.problem.pools import pooled
from lbbd.subproblems.compiled import inline, kernel
from lbbd.subproblems.driving import link_minutes
from lbbd.subproblems.keeping import kept
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import TOLERANCE

# More ticks follow the deadlines more closely, but make pricing slower and the LP larger.
_TICKS = 16
# The last tick lies this many typical last trips past the last deadline.
_TRIPS_PAST_DEADLINE = 1.0
# Without deadlines, waiting is counted for this many trips past the latest first pickup.
_TRIPS_WITHOUT_DEADLINES = 10.0
# Each stage needs its own quickest paths, so large networks get fewer.
_MOST_STAGES, _MOST_PATH_STEPS = 64, 4e8
# Paths are shortened through so many places at a time, whose rows stay in the processor's cache.
_VIAS = 8
# Minutes; rows that are divided by less would be badly scaled.
_SHORTEST_DAY = 1e-3


@by_reference
class Graph(NamedTuple):
    """Times are those at which serving ends and the vehicle leaves.

    A type here is a pool of the instance's. Nodes are the places, then a start for each member of a pool.
    """

    num_areas: int
    max_moves: int
    is_low: Flags  # [kind]: of low priority
    people: Ints  # [place, kind]
    beds: Ints  # [place, kind], as `Network.beds`, but no more than there are people
    capacity: Ints  # [type]
    fewest_seats: Ints  # [type]: that anyone takes
    carries: Flags  # [type, kind]
    most: Ints  # [type, kind], like the next two
    seats: Ints
    boarding: Floats  # the minutes that each adds to a stop
    cost_per_minute: Floats  # [type]
    delay: float
    waiting: Floats  # [kind]
    minutes: Floats  # [type, node, place], by the quickest path
    stages: Floats  # the minutes at which later stages begin, rising
    later_minutes: Floats  # [type, node, place, stage]
    service: Floats  # [type, place]
    ready: Floats  # [place]
    earliest: Floats  # [type, node]; infinite where the type can serve nobody
    latest: Floats  # [type, node]
    ticks: Floats  # the minutes by which time is budgeted, rising from 0; none if time does not matter
    members: Ints  # [type, start]: the instance's type that starts there, or -1
    aboard: Ints  # [type, start, kind]
    must_move: Ints  # [the instance's type], like the next
    idle_cost: Floats  # at least, of one that must move and serves nobody

    @property
    def start(self) -> int:
        """The first. Rows and cuts take all starts for this one."""
        return len(self.people)

    @property
    def num_kinds(self) -> int:
        return len(self.is_low)


@kept
def scenario_graph(problem: Problem, scenario: int) -> Graph:
    return build_graph(problem, scenario, problem.available > 0)


def build_graph(
    problem: Problem, scenario: int, types: Flags, shelters: tuple[bool, ...] | None = None
) -> Graph:
    """For the vehicle `types` that are flagged."""
    pools = pooled(problem, with_others=True)
    network, must_move = pools.problem.network(scenario, shelters), problem.must_move[scenario]
    members = _members(pools.of_type, types)
    aboard, bases = problem.aboard[members] * (members >= 0)[..., None], problem.base[scenario, members]
    everyone = network.people.sum(axis=0) + must_move @ problem.aboard
    areas, beds = network.num_areas, np.minimum(network.beds, everyone @ beds_taken(network.priority))
    is_held = members.max(axis=1) >= 0
    carries = network.carries & is_held[:, None] & beds.any(axis=0)
    minutes = _quickest(network, is_held, bases, lambda vehicle_type: network.minutes[vehicle_type])
    stages, lead = _stages(network)
    later = np.empty((*minutes.shape, len(stages)))
    for number, minute in enumerate(stages):
        later[..., number] = _quickest(
            network, is_held, bases, partial(link_minutes, network, minute=minute - lead)
        )
    can_start = (members >= 0) & ~(aboard * ~carries[:, None]).any(axis=2)
    starts = np.where(can_start, problem.ready_at[members], np.inf)
    serves = carries @ (network.people + beds).T > 0
    earliest, latest, exits = _windows(network, minutes, serves, starts, aboard.sum(axis=2) > 0)
    most = network.most * carries
    capacity = np.minimum(network.capacity, (most * network.seats).sum(axis=1)).clip(1)
    # The rows on waiting would charge those who are already aboard for the others' boarding.
    boarding = network.minutes_each[:, BOARDING] * carries * (not network.waiting.any())
    graph = Graph(
        areas, network.max_moves, network.priority == LOW, network.people, beds, capacity,
        np.where(carries, network.seats, capacity[:, None]).min(axis=1), carries, most, network.seats,
        boarding, network.cost_per_minute, network.delay, network.waiting, minutes, stages, later,
        network.service, network.ready, earliest, latest,
        _ticks(earliest[:, :areas], latest[:, :areas], exits, bool(network.waiting.any())),
        members, aboard, must_move, with_crew(problem.aboard) @ problem.penalty * (must_move > 0),
    )  # fmt: skip
    _let_the_empty_flee(graph, problem.ready_at)
    return graph


def _members(pool_of: Ints, types: Flags) -> Ints:
    sizes = np.bincount(pool_of)
    members = np.full((len(sizes), sizes.max(initial=1)), -1)
    for pool, size in enumerate(sizes):
        own = np.flatnonzero(pool_of == pool)
        members[pool, :size] = np.where(types[own], own, -1)
    return members


def _let_the_empty_flee(graph: Graph, ready_at: Floats) -> None:
    """Such a vehicle is not stranded if it drives to any facility, which is no link."""
    for pool, start in np.argwhere((graph.members >= 0) & ~graph.aboard.any(axis=2)).tolist():
        own, ways = graph.members[pool, start], (pool, graph.start + start, slice(graph.num_areas, None))
        stage = int(np.searchsorted(graph.stages, ready_at[own], side="right")) - 1
        minutes = graph.minutes[ways] if stage < 0 else graph.later_minutes[ways][:, stage]
        if (least := minutes.min(initial=np.inf)) < np.inf:
            cost = graph.cost_per_minute[pool] * least + graph.delay * (ready_at[own] + least)
            graph.idle_cost[own] = min(graph.idle_cost[own], cost)


def _quickest(network: Network, types: Flags, bases: Ints, links: Callable[[int], Floats]) -> Floats:
    """[type, node, place], from each type's `links`."""
    places = len(network.deadline)
    minutes = np.full((len(types), places + bases.shape[1], places), np.inf)
    for vehicle_type in np.flatnonzero(types).tolist():
        paths, own = minutes[vehicle_type, :places], bases[vehicle_type]
        paths[:] = links(vehicle_type)
        np.fill_diagonal(paths, 0.0)
        _shorten(paths)
        np.fill_diagonal(paths, np.inf)
        minutes[vehicle_type, places:] = paths[own]
        # Nobody is served at the start, but a vehicle may come back there.
        minutes[vehicle_type, places + np.arange(len(own)), own] = (paths[own] + paths.T[own]).min(axis=1)
    return minutes


def _stages(network: Network) -> tuple[Floats, float]:
    """When the later stages begin, and how long before leaving a vehicle may be judged."""
    changes = network.ways[:, [SLOWS_AT, CLOSES_AT]]
    changes = changes[
        np.isfinite(changes) & (changes <= network.deadline[: network.num_areas].max(initial=0.0))
    ]
    count = min(_MOST_STAGES, int(_MOST_PATH_STEPS / (1 + network.minutes.size * len(network.deadline))))
    if not len(changes) or not count or (network.judged_on_arrival and network.ready.any()):
        return np.zeros(0), 0.0
    boarding = (network.minutes_each[:, BOARDING] * network.most).sum(axis=1, keepdims=True)
    lead = float((network.service + boarding).max(initial=0.0)) * network.judged_on_arrival
    shares = np.arange(1, count + 1) / count
    return np.unique(np.quantile(changes, shares, method="lower")) + lead + 4 * TOLERANCE, lead


def _windows(
    network: Network, minutes: Floats, serves: Flags, starts: Floats, is_loaded: Flags
) -> tuple[Floats, Floats, Floats]:
    """`Graph.earliest` and `Graph.latest`, and by type and area the minutes to set its people down."""
    areas, service = network.num_areas, network.service
    latest = np.minimum(network.deadline, network.begins_by + service) + 2 * TOLERANCE
    onward = np.where(serves[:, None, areas:], minutes[:, :areas, areas:] + service[:, None, areas:], np.inf)
    with np.errstate(invalid="ignore"):
        leave_by = np.where(np.isfinite(onward), latest[:, None, areas:] - onward, -np.inf)
    latest[:, :areas] = np.minimum(latest[:, :areas], leave_by.max(axis=2, initial=-np.inf))
    arrivals = starts[..., None] + minutes[:, len(network.ready) :]
    arrivals[~is_loaded, areas:] = np.inf
    earliest = np.maximum(arrivals.min(axis=1), network.ready) + service
    earliest[~serves | (earliest > latest)] = np.inf
    from_areas = (earliest[:, :areas, None] + onward).min(axis=1, initial=np.inf)
    earliest[:, areas:] = np.minimum(earliest[:, areas:], from_areas)
    earliest[earliest > latest] = np.inf
    return np.hstack((earliest, starts)), np.hstack((latest, starts)), onward.min(axis=2, initial=np.inf)


def _ticks(earliest: Floats, latest: Floats, exits: Floats, waiting_costs: bool) -> Floats:
    """The arrays are by type and area."""
    served = np.isfinite(earliest)
    timed = served & np.isfinite(latest)
    day = 0.0
    if timed.any():
        day = latest[timed].max() + _TRIPS_PAST_DEADLINE * float(np.median(exits[timed]))
    elif waiting_costs and served.any():
        day = earliest[served].max() + _TRIPS_WITHOUT_DEADLINES * float(np.median(exits[served]))
    return np.linspace(0.0, day, _TICKS * int(day > _SHORTEST_DAY))


@kernel
def _shorten(minutes: Floats) -> None:
    """Floyd and Warshall's shortest paths."""
    for first in range(0, len(minutes), _VIAS):
        block = minutes[first : first + _VIAS].copy()
        for via in range(len(block)):
            for origin in range(len(block)):
                _go_by(block[origin], block[origin, first + via], block[via])
        for row in minutes:
            for via in range(len(block)):
                _go_by(row, row[first + via], block[via])


@inline
def _go_by(row: Floats, there: float, onward: Floats) -> None:
    for to in range(len(row) if there < np.inf else 0):
        total = there + onward[to]
        row[to] = total if total < row[to] else row[to]
