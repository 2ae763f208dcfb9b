"""Rounding cuts: flow cut-set inequalities (Atamtürk, 2002) on any set of places.

The people in a set, less its beds, must leave it or be left behind. Write that surplus as
Q * (trips - 1) + r for a capacity Q, with 0 < r <= Q. Mixed-integer rounding then gives, for vehicles of
that capacity, with x crossings of a link and f people carried over it,

    sum over links out of min(r * x, f) + sum over links in of min(0, (Q - r) * x - f) + left >= r * trips

and either side of each minimum may be taken. A negative surplus gives the like for scarce beds.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import HIGH, LOW, Flags, Floats, Ints, Network
from lbbd.subproblems.compiled import inline, kernel, step
from lbbd.subproblems.itinerary_lp.arcs import STATES, ArcRow, Usage, new_usage
from lbbd.subproblems.references import by_reference

_LEAST_VIOLATION = 0.01  # in trips
_STEPS = 30
_LARGE_STARTS = 6
# Small sets give sparser cuts that last longer, so a cut's violation is discounted by its size.
_SIZE_DISCOUNT = 0.3
_WORK = 2_000_000  # link evaluations a walk may take, over all of its starts


@by_reference
class _Support(NamedTuple):
    """The links that a solution uses, seen for one group of priorities."""

    origin: Ints
    to: Ints
    capacity: Ints
    crossings: Floats
    carried: Floats
    left: Floats  # [place]
    surplus: Ints  # [place]


def violated_cuts(
    network: Network, closed: Flags, usage: Usage, most: int, random: np.random.Generator
) -> list[ArcRow]:
    """Cuts that count no beds in `closed` places. They hold if those open: to alight there is to leave."""
    surpluses = network.people - network.beds * ~closed[:, None]
    crossings = usage.moves.sum(axis=1)
    vehicle_type, origin, to = np.nonzero(crossings > 1e-6)
    vehicle_type, origin, to = (index[origin != to] for index in (vehicle_type, origin, to))
    active = np.union1d(origin, to)
    found: dict[tuple[tuple[int, ...], int, bytes], float] = {}
    for group in ((LOW,), (HIGH,), (HIGH, LOW)):
        carriers = vehicle_type[network.carries[vehicle_type][:, group].all(axis=1)]
        divisors = {int(capacity) for capacity in network.capacity[carriers] if capacity > 1}
        if not divisors:
            continue
        left = np.zeros(len(network.deadline))
        left[: network.num_areas] = usage.left[:, group].sum(axis=1)
        carried = (
            sum(usage.moves[vehicle_type, priority, origin, to] for priority in group)
            * network.capacity[vehicle_type]
        )
        surplus = surpluses[:, group].sum(axis=1)
        support = _Support(
            origin,
            to,
            network.capacity[vehicle_type],
            crossings[vehicle_type, origin, to],
            carried,
            left,
            surplus,
        )
        steps = min(3 * len(active), _STEPS)
        starts = _starts(surplus, active, 2 + _WORK // (steps * len(active) * len(origin)), random)
        for divisor in sorted(divisors):
            sets = np.repeat(starts[:, None], steps + 1, axis=1)
            violations = np.zeros(sets.shape[:2])
            _walk_from_each(support, divisor, active, sets, violations, np.zeros_like(surplus))
            violated = violations > _LEAST_VIOLATION
            for inside, violation in zip(sets[violated], violations[violated].tolist(), strict=True):
                found[group, divisor, inside.tobytes()] = violation / (
                    1 + _SIZE_DISCOUNT * np.count_nonzero(inside)
                )
    best = sorted(found, key=lambda key: -found[key])[:most]
    return [
        _cut(network, closed, usage, group, divisor, np.frombuffer(inside, dtype=bool))
        for group, divisor, inside in best
    ]


def _starts(surplus: Ints, active: Ints, most: int, random: np.random.Generator) -> Flags:
    """Single places; and all the people with some of the beds, which is too far to walk from those."""
    singles = np.eye(len(surplus), dtype=bool)[random.permutation(active)]
    chances = np.linspace(0, 1, _LARGE_STARTS, endpoint=False)[:, None]
    large = (surplus > 0) | (random.random((_LARGE_STARTS, len(surplus))) < chances) & singles.any(axis=0)
    return np.concatenate((singles[: most - most // 3], large[: max(1, most // 3)]))


def _cut(
    network: Network, closed: Flags, usage: Usage, group: tuple[int, ...], divisor: int, inside: Flags
) -> ArcRow:
    surplus = int((network.people - network.beds)[inside & ~closed][:, group].sum())
    trips = -(-surplus // divisor)
    rest = surplus - (trips - 1) * divisor
    counted = np.isin(np.arange(STATES), group)
    row = new_usage(network)
    _fill_cut(network, usage.moves, counted, divisor, rest, inside.copy(), row.moves)
    for priority in group:
        row.left[inside[: network.num_areas], priority] = 1 / rest
        for shelter in np.flatnonzero(inside & closed & (network.beds[:, priority] > 0)):
            row.moves[:, priority, :, shelter] += network.capacity[:, None] / rest
            row.moves[:, priority, shelter, :] -= network.capacity[:, None] / rest
    return row.row(trips)


@inline
def _rounded(seats: int, divisor: int, rest: int) -> int:
    """The mixed-integer rounding of a coefficient."""
    return rest * (seats // divisor) + min(seats % divisor, rest)


@kernel
def _fill_cut(
    network: Network, moves: Floats, counted: Flags, divisor: int, rest: int, inside: Flags, out: Floats
) -> None:
    """Take the lesser side of each minimum; on an unused link, the side that suits its likely load."""
    for vehicle_type in range(len(moves)):
        seats = network.capacity[vehicle_type]
        for origin in range(len(inside)):
            for to in range(len(inside)):
                if inside[origin] == inside[to] or network.minutes[vehicle_type, origin, to] == np.inf:
                    continue
                loaded = origin < network.num_areas and (inside[origin] or to >= network.num_areas)
                crossings, carried = 1e-7, 1e-7 * seats * loaded
                for state in range(STATES):
                    crossings += moves[vehicle_type, state, origin, to]
                    carried += moves[vehicle_type, state, origin, to] * seats * counted[state]
                if inside[origin]:
                    each = _rounded(seats, divisor, rest)
                    each, per_person = (each, 0) if each < seats and each * crossings < carried else (0, 1)
                else:
                    each = seats + _rounded(-seats, divisor, rest)
                    each, per_person = (each, -1) if each * crossings < carried else (0, 0)
                for state in range(STATES):
                    out[vehicle_type, state, origin, to] = (each + per_person * seats * counted[state]) / rest


@step
def _violation(support: _Support, divisor: int, inside: Flags) -> float:
    surplus, total = 0, 0.0
    for place in range(len(inside)):
        if inside[place]:
            surplus += support.surplus[place]
            total += support.left[place]
    trips = -(-surplus // divisor)
    rest = surplus - (trips - 1) * divisor
    if rest == divisor:
        return -1.0
    for link in range(len(support.origin)):
        leaving, seats = inside[support.origin[link]], support.capacity[link]
        if leaving == inside[support.to[link]]:
            continue
        crossings, carried = support.crossings[link], support.carried[link]
        if leaving:
            total += min(_rounded(seats, divisor, rest) * crossings, carried)
        else:
            total += min(0.0, (seats + _rounded(-seats, divisor, rest)) * crossings - carried)
    return trips - total / rest


@kernel
def _walk_from_each(
    support: _Support, divisor: int, active: Ints, sets: Flags, violations: Floats, moved_at: Ints
) -> None:
    """A short tabu search from each set in sets[:, 0]. It reports every set met."""
    for number in range(len(sets)):
        moved_at[:] = -sets.shape[1]
        if sets[number, 0].sum() == 1:
            moved_at[sets[number, 0].argmax()] = 0
        violations[number, 0] = _violation(support, divisor, sets[number, 0])
        for move in range(1, sets.shape[1]):
            inside = sets[number, move]
            for place in range(len(inside)):
                inside[place] = sets[number, move - 1, place]
            place, violation = _best_toggle(support, divisor, active, inside, moved_at, move - 4)
            if place < 0:
                break
            inside[place], moved_at[place] = not inside[place], move - 1
            violations[number, move] = violation


@step
def _best_toggle(
    support: _Support, divisor: int, active: Ints, inside: Flags, moved_at: Ints, tabu_from: int
) -> tuple[int, float]:
    best, most = -1, -np.inf
    for number in range(len(active)):
        place = active[number]
        if moved_at[place] < tabu_from:
            inside[place] = not inside[place]
            violation = _violation(support, divisor, inside)
            inside[place] = not inside[place]
            if violation > most:
                best, most = place, violation
    return best, most
