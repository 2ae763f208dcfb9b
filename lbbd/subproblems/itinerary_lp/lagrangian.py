"""The bound that a set of prices proves, and the itineraries that they favour."""

from typing import NamedTuple

import numpy as np

from lbbd.backends.lp import DUAL_TOLERANCE
from lbbd.backends.scaling import EPSILON
from lbbd.problem.arrays import Floats
from lbbd.subproblems.itinerary_lp.arcs import EMPTY, Arcs, no_columns, stack_columns
from lbbd.subproblems.itinerary_lp.pricing import Breadth, Pricing
from lbbd.subproblems.itinerary_lp.restricted import RestrictedLp

# A sum is taken to be off by this many roundings of its terms' total size.
_ROUNDINGS = 2
# An itinerary's cost is rounded once a move, either way. Even in the longest, that adds up to less than this.
_MOST_ROUNDED_MOVES = 100


class Certificate(NamedTuple):
    """Prices that prove `bound`. It rests on them and on pricing alone, not on the LP solver."""

    bound: float
    duals: Floats
    vehicle_values: Floats  # [type]: at most the priced cost of any itinerary, staying at the base included


class Lagrangian:
    """The problem with every row but the fleet's replaced by its price."""

    def __init__(self, lp: RestrictedLp, duals: Floats) -> None:
        network, types = lp.network, len(lp.network.capacity)
        self.duals, self._fleet = duals, -lp.rhs[:types]
        shared = duals.copy()
        shared[:types] = 0.0
        prices = lp.prices(shared)
        # Those left behind are limited by those waiting, which makes any prices feasible for them.
        leaving = np.minimum(0.0, network.penalty - prices.left) * network.people[: network.num_areas]
        # Huge prices cancel each other, and what is left of them must not pass for cost.
        size = np.abs(shared) @ np.abs(lp.rhs) - leaving.sum()
        self._constant = float(shared @ lp.rhs + leaving.sum() - _ROUNDINGS * EPSILON * size)
        moves = min(network.max_moves, _MOST_ROUNDED_MOVES)
        self._rounding = EPSILON * np.abs(shared).max(initial=0.0) * network.capacity * moves
        self._starts = prices.moves[np.arange(types), EMPTY, network.base, network.base]
        self._pricings = {
            t: Pricing(network, t, prices.moves[t], self._starts[t] - duals[t] - DUAL_TOLERANCE)
            for t in np.flatnonzero(self._fleet).tolist()
        }

    def solve(self, breadth: Breadth) -> tuple[Certificate, Arcs, bool]:
        """The bound, the itineraries, and whether more breadth would change nothing."""
        values, found, exact = np.zeros(len(self._fleet)), [no_columns()], True
        for vehicle_type, pricing in self._pricings.items():
            priced = pricing.solve(breadth)
            values[vehicle_type] = min(
                0.0, priced.bound - self._starts[vehicle_type] - self._rounding[vehicle_type]
            )
            found.append(priced.columns)
            exact &= priced.exact
        bound = self._constant + float(values @ self._fleet)
        return Certificate(bound, self.duals, values), stack_columns(*found), exact
