"""What the search needs to know of a scenario whatever the choice. Each worker keeps the latest few."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lbbd.problem.arrays import CLOSES_AT, SLOWS_AT, Floats, Ints, Network, Problem
from lbbd.problem.pools import pooled
from lbbd.subproblems.keeping import kept
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.routing.starts import Starts, find_starts

_NEIGHBOURS = 48
# A detour may use any link of a network with at most so many. Beyond, it keeps to neighbours and facilities.
_ALL_LINKS = 10_000
# Where links are missing, every one of up to so many is needed to tell what can be reached.
_ALL_LINKS_IF_SOME_MISSING = 250_000
# The time in which roads change has so many stages, or fewer if `Ground.later` would pass this size.
_STAGES, _MOST_WAYS = 64, 1e7
_WAY = np.dtype([("is_known", np.int16), ("via", np.int16), ("minutes", np.float32)])


@by_reference
class Ground(NamedTuple):
    minutes: Floats  # [type, from, to]: of the link, or without one of the quickest path at minute 0
    neighbours: Ints  # [area, rank]: the area itself, then the nearest others
    first_link: Ints  # [type, place + 1]: where the links that a detour may take from a place begin
    links: Ints  # their far ends
    calm_until: float  # before this minute, every move is by a link and takes its usual time
    # [type, from, to, stage]: the quickest way by at most one other place, when the stage begins. The search
    # fills in those that it needs, which are the same whoever asks first.
    later: np.ndarray
    stage_minutes: float
    moves_are_free: bool  # so that a quicker way is worth a move more


@kept
def survey(problem: Problem, scenario: int) -> tuple[Network, Ground, Starts]:
    """A scenario's network, with every shelter open and the types under way pooled, and its ground."""
    pools = pooled(problem, with_others=False)
    network = pools.problem.network(scenario)
    return (
        network,
        _ground(network, problem.max_stops is None),
        find_starts(problem, scenario, pools, network),
    )


def _ground(network: Network, moves_are_free: bool) -> Ground:
    vehicle_types, places, _ = network.minutes.shape
    incomplete = [_misses_links(minutes) for minutes in network.minutes]
    calm_until = -np.inf if any(incomplete) else float(network.ways[:, [SLOWS_AT, CLOSES_AT]].min())
    minutes = network.minutes.copy() if any(incomplete) else network.minutes
    first_link, links = np.zeros((vehicle_types, places + 1), dtype=np.int64), [np.zeros(0, dtype=np.int64)]
    for vehicle_type in range(vehicle_types if calm_until < np.inf else 0):
        most = _ALL_LINKS_IF_SOME_MISSING if incomplete[vehicle_type] else _ALL_LINKS
        graph = _graph(network.minutes[vehicle_type], network.num_areas, most)
        first_link[vehicle_type] = graph.indptr + sum(map(len, links))
        links.append(graph.indices)
        if incomplete[vehicle_type]:
            minutes[vehicle_type] = np.where(
                np.isfinite(minutes[vehicle_type]), minutes[vehicle_type], dijkstra(graph)
            )
    areas = slice(network.num_areas)
    apart = minutes[:, areas, areas].min(axis=0)
    np.fill_diagonal(apart, -1.0)
    changes = network.ways[:, [SLOWS_AT, CLOSES_AT]]
    # The last stage begins just after the last change.
    last = min(changes[changes < np.inf].max(initial=0.0), 2 * network.deadline[areas].max(initial=0.0))
    stages = int(np.clip(_MOST_WAYS // max(1, minutes.size), 2, _STAGES)) * (calm_until < np.inf)
    return Ground(
        minutes, _nearest(apart), first_link, np.concatenate(links), calm_until,
        np.zeros((*minutes.shape, stages), _WAY), (float(last) + 1) / max(stages - 1, 1), moves_are_free,
    )  # fmt: skip


def _misses_links(minutes: Floats) -> bool:
    """Whether some place can be entered, but not from every other."""
    ways_in = np.isfinite(minutes).sum(axis=0)
    return bool(((ways_in > 0) & (ways_in < len(minutes) - 1)).any())


def _nearest(minutes: Floats) -> Ints:
    count = min(_NEIGHBOURS, len(minutes))
    near = np.argpartition(minutes, count - 1, axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(minutes, near, axis=1), axis=1, kind="stable")
    return np.take_along_axis(near, order, axis=1)


def _graph(minutes: Floats, num_areas: int, most: int) -> csr_array:
    usable = np.isfinite(minutes)
    if usable.sum() > most:
        near = np.zeros_like(usable)
        np.put_along_axis(near, _nearest(minutes), True, axis=1)
        near[num_areas:] = True
        usable &= near | near.T
    first = np.append(0, np.cumsum(usable.sum(axis=1))).astype(np.int32)
    return csr_array((minutes[usable], usable.nonzero()[1].astype(np.int32), first), shape=minutes.shape)
