"""Ways around links that are missing or have closed."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import CLOSES_AT, Floats, Ints, Network
from lbbd.subproblems.compiled import inline, kernel, step
from lbbd.subproblems.driving import link_minutes
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import (
    move_minutes,
)

_SNAPSHOTS = 8
_VIAS = 8


@by_reference
class Detours(NamedTuple):
    times: Floats  # [snapshot], rising from 0
    next_hop: Ints  # [snapshot, type, from, to] on a quickest path that is still open then; -1 if none
    minutes: Floats  # [type, from, to]: of the link, or without one of the quickest path at minute 0
    vias: Ints  # [type, from, to, rank]: the places that lie least out of the way


def find_detours(network: Network, kinds: Ints) -> Detours:
    """Detours for the vehicle types in `kinds`."""
    places = len(network.deadline)
    closures = network.ways[network.first_way[kinds], CLOSES_AT]
    closures = closures[np.isfinite(closures)]
    missing = np.isinf(network.minutes[kinds]).sum() > len(kinds) * places
    changes = np.append(closures, network.deadline[np.isfinite(network.deadline)] if missing else [])
    times = np.unique(
        np.append(0.0, np.quantile(changes, np.linspace(0, 1, _SNAPSHOTS)) if len(changes) else [])
    )
    next_hop = np.full((len(times), *network.minutes.shape), -1)
    minutes = network.minutes.copy()
    for kind in kinds if missing or len(closures) else ():
        for snapshot, time in enumerate(times):
            quickest = link_minutes(network, kind, time)
            hop = np.where(np.isfinite(quickest), np.arange(places), -1)
            _floyd_warshall(quickest, hop, np.flatnonzero(network.deadline >= time))
            next_hop[snapshot, kind] = np.where(hop < 0, next_hop[max(snapshot - 1, 0), kind], hop)
            if snapshot == 0:
                minutes[kind] = np.where(np.isfinite(minutes[kind]), minutes[kind], quickest)
    minutes[:, np.arange(places), np.arange(places)] = 0.0
    vias = np.zeros((*minutes.shape, min(_VIAS, places) if missing or len(closures) else 0), dtype=np.int64)
    for kind in kinds if vias.size else ():
        for origin, first in enumerate(network.minutes[kind]):
            vias[kind, origin] = np.argsort(first + network.minutes[kind].T, axis=1)[:, : vias.shape[3]]
    return Detours(times, next_hop, minutes, vias)


@kernel
def _floyd_warshall(minutes: Floats, hop: Ints, passable: Ints) -> None:
    for number in range(len(passable)):
        via = passable[number]
        for origin in range(len(minutes)):
            for to in range(len(minutes)):
                if minutes[origin, via] + minutes[via, to] < minutes[origin, to]:
                    minutes[origin, to] = minutes[origin, via] + minutes[via, to]
                    hop[origin, to] = hop[origin, via]


@step
def next_hop(
    network: Network, detours: Detours, kind: int, origin: int, to: int, arrived: float, leaves: float
) -> int:
    """The quickest way through one other place, timed exactly; failing that, the start of a longer one."""
    best, least = -1, np.inf
    for rank in range(detours.vias.shape[3]):
        via = detours.vias[kind, origin, to, rank]
        if network.minutes[kind, origin, via] + network.minutes[kind, via, to] >= least:
            break
        minutes = move_minutes(network, kind, origin, via, arrived, leaves)
        if minutes < least:
            minutes += move_minutes(network, kind, via, to, leaves + minutes, leaves + minutes)
        if minutes < least:
            best, least = via, minutes
    return best if best >= 0 else _snapshot_hop(detours, kind, origin, to, leaves)


@inline
def _snapshot_hop(detours: Detours, kind: int, origin: int, to: int, time: float) -> int:
    snapshot = 0
    while snapshot < len(detours.times) - 1 and detours.times[snapshot] < time:
        snapshot += 1
    return detours.next_hop[snapshot, kind, origin, to]
