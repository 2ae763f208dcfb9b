"""Searching for the ways that stay open after the quickest has closed.

One search from a root, for one minute, leaves out the arcs that are no use by then and gives a way for every
other place at once. For each place, some spans of minutes are still to be searched: at first, from the end of
its quickest way to the end of its own access. A search settles the part of a span that its way lasts for.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lbbd.formats.maps.graph import WEIGHT_A_MINUTE, Floats, Graph, Ints, Tree
from lbbd.formats.maps.ways import Threat, Traffic, Ways

# Searches are counted in nodes, not timed, so that a map always gives the same instance. Beside its nodes,
# each has a fixed cost. The budget is for all fires together, and takes some twenty seconds.
_BUDGET, _FIXED_COST = 100_000_000, 4000
_MOST_SEARCHES, _FEW_SEARCHES = 24, 4
# With more links than this, over all the fires, the detours of every one would swamp the instance.
_MOST_LINKS = 250_000
# An area then has detours to and from every hospital and shelter, but only from its nearest areas,
# and those no longer than this many times the way from the furthest of them, and a few minutes.
NEIGHBOURS, _STRETCH, _SPARE_MINUTES = 8, 2.0, 2.0
# A span is worth a search if it is this long, and worth no more for being longer than the second.
_LEAST_SPAN, _LONG_SPAN = 1, 60
_CANDIDATES = 16


class Effort(NamedTuple):
    searches: int  # for each root and fire
    every_link: bool


class Found(NamedTuple):
    """Ways between the root and `others`, from the search for `minute` in the fire with that number."""

    fire: int
    minute: int
    others: Ints
    km: Floats
    minutes: Floats
    closes_at: Floats


def plan_effort(nodes: int, places: int, areas: int, fires: int) -> Effort:
    whole, budget = nodes + _FIXED_COST, _BUDGET // max(1, fires)
    searches = budget // (places * whole)
    if areas <= NEIGHBOURS + 1 or (searches >= _FEW_SEARCHES and places**2 * fires <= _MOST_LINKS):
        return Effort(int(np.clip(searches, 2, _MOST_SEARCHES)), True)
    nearby = min(1, _STRETCH**2 * NEIGHBOURS / areas) * nodes + _FIXED_COST
    searches = int(budget // (2 * (places - areas) * whole + areas * nearby))
    return Effort(int(np.clip(searches, 1, _MOST_SEARCHES)), False)


def find_detours(
    traffic: Traffic,
    graph: Graph,
    tree: Tree,
    others: Ints,
    threats: Sequence[Threat],
    searches: int,
    *,
    nearest_only: bool = False,
) -> Iterator[Found]:
    """`tree` has nothing blocked, and reaches the `others`."""
    place, limit, nodes = tree.root - graph.first_root, np.inf, others
    if nearest_only and len(others):
        others = others[np.argsort(tree.weight[others])[:NEIGHBOURS]]
        limit = _STRETCH * tree.weight[others[-1]] + _SPARE_MINUTES * WEIGHT_A_MINUTE
        # No way within the limit leaves this part, so its ways are those of the whole graph.
        kept = tree.weight <= limit
        number, graph = np.cumsum(kept) - 1, graph.part(kept)
        tree, nodes = graph.search(int(number[tree.root])), number[others]
    if not len(others):
        return
    quickest = Ways(traffic, graph, tree, nodes)
    for fire, threat in enumerate(threats):
        if np.isinf(quickest.closes_at(threat)).all():
            continue
        last = graph.last_minutes(tree, threat.lost, threat.factor)
        on_the_way = last[quickest.arcs]
        access = np.minimum(on_the_way[quickest.first], on_the_way[quickest.first + quickest.sizes - 1])
        needed = threat.needed_until[others if graph.outward else place]
        end = np.minimum(np.minimum(access, needed), last.max(where=np.isfinite(last), initial=0) + 2)
        spans = _Spans(quickest.least(on_the_way), end)
        for turn in range(searches):
            if (minute := spans.next_minute(halving=turn % 2 == 0)) is None:
                break
            found = graph.search(tree.root, last <= minute, limit)
            asked = spans.open_at(minute)
            lasts = np.full(len(others), -np.inf)
            if len(reached := asked[np.isfinite(found.weight[nodes[asked]])]):
                ways = Ways(traffic, graph, found, nodes[reached])
                lasts[reached] = ways.least(last[ways.arcs])
                yield Found(fire, minute, others[reached], ways.km, ways.minutes, ways.closes_at(threat))
            spans.settle(minute, asked, lasts)


class _Spans:
    """Whole minutes from `low` up to, but without, `high`, each for one of the places."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self._keep(np.arange(len(low)), np.maximum(np.ceil(low), 0), np.ceil(high))

    def _keep(self, place: Ints, low: Floats, high: Floats) -> None:
        kept = high >= low + _LEAST_SPAN
        self._place, self._low, self._high = place[kept], low[kept], high[kept]

    def next_minute(self, *, halving: bool) -> int | None:
        """A span's middle tells most if the ways are many; its start may settle it whole if they are few."""
        if not len(self._place):
            return None
        low, high = self._low, self._high
        widest = np.argsort(low - high, kind="stable")[:_CANDIDATES]
        minutes = ((low + high) // 2 if halving else low)[widest, None]
        gain = (
            np.minimum(high - minutes, minutes + 1 - low) if halving else (high - minutes) * (minutes >= low)
        )
        return int(minutes[gain.clip(0, _LONG_SPAN).sum(axis=1).argmax(), 0])

    def open_at(self, minute: int) -> Ints:
        return self._place[(self._low <= minute) & (minute < self._high)]

    def settle(self, minute: int, asked: Ints, lasts: Floats) -> None:
        """`lasts` says until when each asked place's new way does; minus infinity if it has none."""
        again = np.full(len(lasts), float(minute))
        again[asked] = np.where(np.isfinite(lasts[asked]), np.ceil(lasts[asked]), np.inf)
        self._keep(
            np.tile(self._place, 2),
            np.append(self._low, np.maximum(self._low, again[self._place])),
            np.append(np.minimum(self._high, minute), self._high),
        )
