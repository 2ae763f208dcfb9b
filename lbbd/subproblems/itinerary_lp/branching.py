"""What to branch on: counts that are whole in every plan and linear in arcs, so pricing stays the same."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats, Network
from lbbd.subproblems.itinerary_lp.arcs import EMPTY, ArcRow, Usage, new_usage

# The families of counts. The indices of each are those of its array in `_counts`.
VEHICLES, TRIPS, CALLS, VISITS, EXITS, ENTRIES, LINKS, CARRIED, PICKUPS, LEFT, FLOWS = range(11)
_WHOLE = 1e-4

# A family, then its indices.
Count = tuple[int, ...]


class Branch(NamedTuple):
    """A count is at least `limit` if `up`, and otherwise at most `limit`."""

    counted: Count
    up: bool
    limit: int


def _counts(network: Network, usage: Usage) -> list[Floats]:
    areas = network.num_areas
    links = usage.moves.sum(axis=1)
    vehicles = np.trace(links, axis1=1, axis2=2)
    places = np.arange(len(network.deadline))
    links[:, places, places] = 0
    flows = usage.moves[:, :EMPTY] * network.capacity[:, None, None, None]
    pickups = flows[:, :, :areas].sum(axis=3) - flows[:, :, :, :areas].sum(axis=2)
    exits, entries = links[:, :areas, areas:].sum(axis=2), links[:, areas:, :areas].sum(axis=1)
    trips, visits = exits.sum(axis=1), links.sum(axis=1)
    return [
        vehicles,
        trips,
        visits[:, :areas].sum(axis=1),
        visits,
        exits,
        entries,
        links,
        pickups.sum(axis=2),
        pickups,
        usage.left.sum(axis=0),
        flows,
    ]


def fractional_counts(network: Network, usage: Usage) -> list[tuple[Count, float]]:
    found = []
    for family, values in enumerate(_counts(network, usage)):
        fractional = np.abs(values - np.round(values)) > _WHOLE
        found += [
            ((family, *index), value)
            for index, value in zip(
                np.argwhere(fractional).tolist(), values[fractional].tolist(), strict=True
            )
        ]
    return found


def urgency(network: Network, counted: Count) -> int:
    """Totals come before single links, and among them those of vehicles whose seats the LP can split.

    A branch on less is evaded at next to no cost, by another link or another vehicle.
    """
    family, *index = counted
    if family == LEFT:
        return 2
    return 0 if family > VISITS else 1 + int(network.capacity[index[0]] > 1)


def branch_row(network: Network, branch: Branch) -> ArcRow:
    family, *index = branch.counted
    row, areas = new_usage(network), network.num_areas
    if family == LEFT:
        row.left[:, index[0]] = 1
    else:
        moves, seats, base = row.moves[index[0]], network.capacity[index[0]], network.base[index[0]]
        if family == VEHICLES:
            moves[EMPTY, base, base] = 1
        elif family == TRIPS:
            moves[:, :areas, areas:] = 1
        elif family == CALLS:
            moves[:, :, :areas] = 1 - np.eye(len(network.deadline), areas)
        elif family == VISITS:
            moves[:, :, index[1]] = 1
            moves[:, index[1], index[1]] = 0
        elif family == EXITS:
            moves[:, index[1], areas:] = 1
        elif family == ENTRIES:
            moves[:, areas:, index[1]] = 1
        elif family == LINKS:
            moves[:, index[1], index[2]] = 1
        elif family == FLOWS:
            moves[index[1], index[2], index[3]] = seats
        else:
            where = slice(areas) if family == CARRIED else index[2]
            moves[index[1], where, :] += seats
            moves[index[1], :, where] -= seats
    sign = 1 if branch.up else -1
    row.flat[:] *= sign
    return row.row(sign * branch.limit)


class PseudoCosts:
    """How far the bound has risen after branching on each count, per unit by which it had to move."""

    def __init__(self) -> None:
        # Sums and numbers of observations, by (count, up). A count's beginning stands for all like it.
        self.seen: dict[tuple[Count, bool], tuple[float, int]] = {}

    def copy(self) -> "PseudoCosts":
        twin = PseudoCosts()
        twin.seen = self.seen.copy()
        return twin

    def observe(self, counted: Count, up: bool, distance: float, gain: float) -> None:
        for key in {(counted, up), (counted[:2], up), ((), up)}:
            total, number = self.seen.get(key, (0.0, 0))
            self.seen[key] = (total + max(gain, 0.0) / max(distance, 0.05), number + 1)

    def gain(self, counted: Count, up: bool, distance: float) -> float:
        seen = self.seen
        total, number = seen.get((counted, up)) or seen.get((counted[:2], up)) or seen.get(((), up), (1.0, 1))
        return distance * total / number
