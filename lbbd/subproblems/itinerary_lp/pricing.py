"""Pricing: the paper's vehicle subproblem (44) under dual prices, solved by labelling.

A node is a place with the state in which the seats arrive there: place * STATES + state.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats, Ints, Network
from lbbd.subproblems.compiled import inline, kernel, step
from lbbd.subproblems.itinerary_lp.arcs import (
    EMPTY,
    NO_ARC,
    STATES,
    Arcs,
    arc_number,
    make_stop,
    may_change,
    may_end_at,
    no_columns,
)
from lbbd.subproblems.itinerary_lp.fronts import (
    COST,
    PARENT,
    TIME,
    dominated,
    dominated_in_long,
    insert,
    remove,
    shrink,
)
from lbbd.subproblems.itinerary_lp.to_go import ToGo, costs_to_go, least_to_go, with_clock
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import move_cost, move_minutes

_MAX_LABELS = 2_000_000
_MOST_MOVES = 2000
_HUGE = 1e30
_SEEN_WIDTHS = 8
_ANCESTORS = 6
_NODE = 3  # a stored label has a front's fields, then its node


class Breadth(NamedTuple):
    """At most `width` labels are kept at a node, and each is extended to at most `fan` places.

    Surplus labels are dropped, or with `merge` relaxed, which gives a better bound but may give
    itineraries that cannot be driven. The backward pass by the clock has `ticks` steps.
    """

    width: int
    fan: int = 10**9
    merge: bool = False
    ticks: int = 0


class Priced(NamedTuple):
    """`bound` is at most the priced cost of any itinerary; it is `exact` if more width cannot raise it."""

    bound: float
    exact: bool
    columns: Arcs


@by_reference
class _Search(NamedTuple):
    vehicle_type: int
    prices: Floats  # [state, from, to]
    threshold: float
    merge: bool
    fan: int
    successors: Ints  # [state, from, rank]
    to_go: ToGo
    labels: Floats
    fronts: Floats  # the labels with one more move
    sizes: Ints
    seen: Floats  # those with fewer moves, which dominate too
    seen_sizes: Ints
    finishers: Ints  # [place before the last]: the cheapest finished label


class Pricing:
    """The search for itineraries of a type whose cost less `prices` is below `threshold`."""

    def __init__(self, network: Network, vehicle_type: int, prices: Floats, threshold: float) -> None:
        self._cut_short = network.max_moves > _MOST_MOVES
        self._network = network._replace(max_moves=min(network.max_moves, _MOST_MOVES))
        self._vehicle_type, self._prices, self._threshold = vehicle_type, prices, threshold
        self._to_go = {0: costs_to_go(self._network, vehicle_type, prices)}  # by ticks
        self._last: Priced | None = None

    def solve(self, breadth: Breadth) -> Priced:
        """Work is shared between calls, and none is done once an answer is exact."""
        if self._last is None or not self._last.exact:
            self._last = self._search(breadth)
        return self._last

    def _bounds(self, breadth: Breadth) -> ToGo:
        plain = self._to_go[0]
        if self._cut_short and breadth.merge:
            # Nothing is known of longer itineraries, so there is proof only if all labels die out.
            by_moves, by_clock = np.full_like(plain.by_moves, -_HUGE), np.full_like(plain.by_clock, -_HUGE)
            return plain._replace(by_moves=by_moves, by_clock=by_clock)
        if breadth.ticks not in self._to_go:
            self._to_go[breadth.ticks] = with_clock(
                self._network, self._vehicle_type, self._prices, plain, breadth.ticks
            )
        return self._to_go[breadth.ticks]

    def _search(self, breadth: Breadth) -> Priced:
        network, vehicle_type, threshold = self._network, self._vehicle_type, self._threshold
        cut_short, places, to_go = self._cut_short, len(network.deadline), self._bounds(breadth)
        start = network.base[vehicle_type] * STATES + EMPTY
        floor = (
            -_HUGE if cut_short else float(max(to_go.by_clock[-1, start, 0], to_go.by_moves[-1, start, 0]))
        )
        if floor >= threshold:
            return Priced(floor, True, no_columns())
        search = _new_search(network, vehicle_type, self._prices, threshold, breadth, to_go)
        moves, trimmed, complete = _label(network, search)
        complete &= breadth.fan >= places - 1 and not (
            cut_short and (moves == _MOST_MOVES or not breadth.merge)
        )
        finishers = search.finishers[search.finishers >= 0]
        best = float(search.labels[finishers, COST].min(initial=threshold))
        columns = np.full((len(finishers), moves + 1), NO_ARC, dtype=np.int32)
        columns = columns[:, : _trace(search.labels, finishers, vehicle_type, places, columns) + 1]
        proven = complete and (breadth.merge or not trimmed)
        exact = (complete and not trimmed) or (best <= floor + 1e-7 and not breadth.merge)
        return Priced(max(floor, best) if proven else floor, exact, columns)


def _new_search(
    network: Network, vehicle_type: int, prices: Floats, threshold: float, breadth: Breadth, to_go: ToGo
) -> _Search:
    places, nodes = len(network.deadline), STATES * len(network.deadline)
    links = (
        np.minimum(network.minutes[vehicle_type], _HUGE) * (network.cost_per_minute[vehicle_type] + 1e-9)
        - prices
    )
    onward = (
        to_go.by_clock[-1, :, 0] if to_go.ticks_a_minute else to_go.by_moves[min(network.max_moves, 5), :, 0]
    )
    onward = onward.reshape(places, STATES).T[:, None, :]
    return _Search(
        vehicle_type=vehicle_type,
        prices=prices,
        threshold=threshold,
        merge=breadth.merge,
        fan=breadth.fan,
        successors=np.ascontiguousarray(np.argsort(links + onward, axis=2, kind="stable")),
        to_go=to_go,
        labels=np.empty((min(_MAX_LABELS, network.max_moves * nodes * breadth.width) + 1, 4)),
        fronts=np.empty((nodes, breadth.width + 1, 3)),
        sizes=np.zeros(nodes, dtype=np.int64),
        seen=np.empty((nodes, _SEEN_WIDTHS * breadth.width, 3)),
        seen_sizes=np.zeros(nodes, dtype=np.int64),
        finishers=np.full(places, -1),
    )


@kernel
def _label(network: Network, search: _Search) -> tuple[int, bool, bool]:
    """Returns the moves of the longest label, whether any front overflowed, and whether all labels fitted."""
    labels = search.labels
    labels[0, TIME], labels[0, COST], labels[0, PARENT] = network.ready_at[search.vehicle_type], 0.0, -1
    labels[0, _NODE] = network.base[search.vehicle_type] * STATES + EMPTY
    first, last, moves, trimmed = 0, 1, 0, False
    while first < last and moves < network.max_moves:
        moves += 1
        for label in range(first, last):
            trimmed |= _extend(network, search, label, network.max_moves - moves)
        first, (last, forgot) = last, _store(network, search, last)
        if last < 0:
            return moves, True, False
        trimmed |= forgot and not search.merge
    return moves, trimmed, True


@inline
def _extend(network: Network, search: _Search, label: int, moves_left: int) -> bool:
    vehicle_type, labels, fronts, sizes = search.vehicle_type, search.labels, search.fronts, search.sizes
    arrived, node = labels[label, TIME], int(labels[label, _NODE])
    place, before, trimmed = node // STATES, node % STATES, False
    rate = network.cost_per_minute[vehicle_type]
    for after in range(STATES):
        if not may_change(network, vehicle_type, place, before, after):
            continue
        leaves, waiting = make_stop(network, vehicle_type, place, before, after, arrived)
        so_far, fan = labels[label, COST] + waiting, search.fan * (leaves < np.inf)
        for rank in range(len(network.deadline)):
            if fan == 0:
                break
            to = search.successors[after, place, rank]
            cost, target = so_far - search.prices[after, place, to], to * STATES + after
            least = (
                rate * network.minutes[vehicle_type, place, to] + search.to_go.by_moves[moves_left, target, 0]
            )
            if not cost + least < search.threshold:
                continue
            minutes = move_minutes(network, vehicle_type, place, to, arrived, leaves)
            if minutes == np.inf:
                continue
            time, fan = leaves + minutes, fan - 1
            cost += move_cost(network, vehicle_type, minutes, time)
            promise = cost + least_to_go(search.to_go, moves_left, target, time)
            if promise >= search.threshold or dominated(fronts, sizes, target, time, cost):
                continue
            if not (
                dominated_in_long(search.seen, search.seen_sizes, target, time, cost)
                or _circles(labels, label, target, time, cost)
            ):
                insert(fronts, sizes, target, time, cost, label)
                if sizes[target] == fronts.shape[1]:
                    _trim(search, target, moves_left)
                    trimmed = True
    return trimmed


@inline
def _trim(search: _Search, node: int, moves_left: int) -> None:
    """Where the costs to go know the clock, they tell which label promises least."""
    fronts = search.fronts
    if search.merge or len(search.to_go.by_clock) == 1:
        shrink(fronts, search.sizes, node, search.merge)
        return
    victim, worst = 0, -np.inf
    for slot in range(search.sizes[node]):
        promise = fronts[node, slot, COST] + least_to_go(
            search.to_go, moves_left, node, fronts[node, slot, TIME]
        )
        if promise > worst:
            victim, worst = slot, promise
    remove(fronts, search.sizes, node, victim)


@inline
def _circles(labels: Floats, label: int, node: int, time: float, cost: float) -> bool:
    """Whether the label was just at `node` for no more. Places minutes apart would else be toured all day."""
    for _ in range(_ANCESTORS):
        label = int(labels[label, PARENT])
        # The start dominates nothing: an empty round trip is the history of a spare seat.
        if label <= 0:
            break
        if labels[label, _NODE] == node and labels[label, TIME] <= time and labels[label, COST] <= cost:
            return True
    return False


@step
def _store(network: Network, search: _Search, count: int) -> tuple[int, bool]:
    """Move the fronts to the labels. Returns their number (-1 if too many), and whether `seen` overflowed."""
    labels, fronts, forgot = search.labels, search.fronts, False
    for node in range(len(fronts)):
        for slot in range(search.sizes[node]):
            time, cost = fronts[node, slot, TIME], fronts[node, slot, COST]
            if count == len(labels):
                return -1, forgot
            insert(search.seen, search.seen_sizes, node, time, cost, count)
            if search.seen_sizes[node] == search.seen.shape[1]:
                # Merging here rules out more than it should, so it is for the search that proves nothing.
                shrink(search.seen, search.seen_sizes, node, not search.merge)
                forgot = True
            labels[count, TIME], labels[count, COST] = time, cost
            labels[count, PARENT], labels[count, _NODE] = fronts[node, slot, PARENT], node
            if cost < search.threshold and may_end_at(
                network, search.vehicle_type, node // STATES, node % STATES, time
            ):
                previous = int(labels[int(labels[count, PARENT]), _NODE]) // STATES
                if search.finishers[previous] < 0 or cost < labels[search.finishers[previous], COST]:
                    search.finishers[previous] = count
            count += 1
        search.sizes[node] = 0
    return count, forgot


@kernel
def _trace(labels: Floats, finishers: Ints, vehicle_type: int, places: int, columns: Arcs) -> int:
    """Write each finisher's arcs, and return the most moves among them."""
    longest = 0
    for column in range(len(finishers)):
        moves, label = 0, finishers[column]
        while label > 0:
            moves, label = moves + 1, int(labels[label, PARENT])
        label, longest = finishers[column], max(longest, moves)
        for move in range(moves, -1, -1):
            parent = max(0, int(labels[label, PARENT]))
            node, origin = int(labels[label, _NODE]), int(labels[parent, _NODE]) // STATES
            columns[column, move] = arc_number(places, vehicle_type, node % STATES, origin, node // STATES)
            label = parent
    return longest
