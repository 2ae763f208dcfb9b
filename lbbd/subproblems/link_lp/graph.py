"""A scenario as the link LP sees it.

Leave out of a route the stops at which nobody is served, and join those that follow each other at one place.
What remains is a chain of *links*, from the start to an area and on between different places. A link takes at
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
)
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
    """Nodes are the places, then the start. Times are those at which serving ends and the vehicle leaves."""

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

    @property
    def start(self) -> int:
        return len(self.people)

    @property
    def num_kinds(self) -> int:
        return len(self.is_low)


@kept
def scenario_graph(problem: Problem, scenario: int) -> Graph:
    return build_graph(problem.network(scenario), problem.available > 0)


def build_graph(network: Network, types: Flags) -> Graph:
    """For the vehicle `types` that are flagged."""
    areas = network.num_areas
    beds = np.minimum(network.beds, network.people.sum(axis=0) @ beds_taken(network.priority))
    carries = network.carries & types[:, None] & beds.any(axis=0)
    minutes = _quickest(network, carries, lambda vehicle_type: network.minutes[vehicle_type])
    stages, lead = _stages(network)
    later = np.empty((*minutes.shape, len(stages)))
    for number, minute in enumerate(stages):
        later[..., number] = _quickest(network, carries, partial(link_minutes, network, minute=minute - lead))
    serves = carries @ (network.people + beds).T > 0
    earliest, latest, exits = _windows(network, minutes, serves)
    most = network.most * carries
    capacity = np.minimum(network.capacity, (most * network.seats).sum(axis=1)).clip(1)
    # The rows on waiting would charge those who are already aboard for the others' boarding.
    boarding = network.minutes_each[:, BOARDING] * carries * (not network.waiting.any())
    return Graph(
        areas, network.max_moves, network.priority == LOW, network.people, beds, capacity,
        np.where(carries, network.seats, capacity[:, None]).min(axis=1), carries, most, network.seats,
        boarding, network.cost_per_minute, network.delay, network.waiting, minutes, stages, later,
        network.service, network.ready, earliest, latest,
        _ticks(earliest[:, :areas], latest[:, :areas], exits, bool(network.waiting.any())),
    )  # fmt: skip


def _quickest(network: Network, carries: Flags, links: Callable[[int], Floats]) -> Floats:
    """[type, node, place], from each type's `links`."""
    areas, places = network.num_areas, len(network.deadline)
    minutes = np.full((len(carries), places + 1, places), np.inf)
    for vehicle_type in np.flatnonzero(carries.any(axis=1)).tolist():
        minutes[vehicle_type, :places] = links(vehicle_type)
        np.fill_diagonal(minutes[vehicle_type], 0.0)
        _shorten(minutes[vehicle_type, :places])
        minutes[vehicle_type, places, :areas] = minutes[vehicle_type, network.base[vehicle_type], :areas]
        np.fill_diagonal(minutes[vehicle_type], np.inf)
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


def _windows(network: Network, minutes: Floats, serves: Flags) -> tuple[Floats, Floats, Floats]:
    """`Graph.earliest` and `Graph.latest`, and by type and area the minutes to set its people down."""
    areas, service = network.num_areas, network.service
    latest = np.minimum(network.deadline, network.begins_by + service) + 2 * TOLERANCE
    onward = np.where(serves[:, None, areas:], minutes[:, :areas, areas:] + service[:, None, areas:], np.inf)
    with np.errstate(invalid="ignore"):
        leave_by = np.where(np.isfinite(onward), latest[:, None, areas:] - onward, -np.inf)
    latest[:, :areas] = np.minimum(latest[:, :areas], leave_by.max(axis=2, initial=-np.inf))
    earliest = np.maximum(network.ready_at[:, None] + minutes[:, -1], network.ready) + service
    earliest[~serves | (earliest > latest)] = np.inf
    earliest[:, areas:] = (earliest[:, :areas, None] + onward).min(axis=1, initial=np.inf)
    earliest[earliest > latest] = np.inf
    starts = network.ready_at[:, None]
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
