"""Itineraries that the LP has dropped. Looking through them is far cheaper than finding them again."""

import numpy as np

from lbbd.problem.arrays import Floats, Network
from lbbd.subproblems.compiled import kernel
from lbbd.subproblems.itinerary_lp.arcs import NO_ARC, Arcs, itinerary_costs, stack_columns

# Both count moves. The pools of all scenarios are kept between tasks, so they share the second.
_MOST_MOVES, _KEPT_MOVES = 80_000, 1_000_000
_TAKEN_AT_ONCE = 20


class Pool:
    def __init__(self, network: Network, columns: Arcs) -> None:
        self._network = network
        # Newest first. One that is taken costs infinity until the next tidying.
        self._columns, self._costs = columns, itinerary_costs(network, columns)

    def __len__(self) -> int:
        return len(self._costs)

    def add(self, columns: Arcs) -> None:
        kept = np.isfinite(self._costs)
        stacked = stack_columns(columns, self._columns[kept])
        costs = np.concatenate((itinerary_costs(self._network, columns), self._costs[kept]))
        most = _MOST_MOVES // stacked.shape[1]
        self._columns, self._costs = stacked[:most], costs[:most]

    def take(self, prices: Floats, tolerance: float) -> Arcs:
        """Remove and return the best few of those that gain more than `tolerance` at these prices of arcs."""
        reduced = self._costs.copy()
        _subtract_prices(self._columns, prices, reduced)
        gainers = np.flatnonzero(reduced < -tolerance)
        best = gainers[np.argsort(reduced[gainers], kind="stable")[:_TAKEN_AT_ONCE]]
        self._costs[best] = np.inf
        return self._columns[best]

    def share(self, scenarios: int) -> Arcs:
        """The newest, as many as one of so many scenarios may keep."""
        columns = self._columns[np.isfinite(self._costs)]
        return columns[: _KEPT_MOVES // (scenarios * columns.shape[1])].copy()


@kernel
def _subtract_prices(columns: Arcs, prices: Floats, costs: Floats) -> None:
    for column in range(len(columns)):
        total = 0.0
        for move in range(columns.shape[1]):
            if columns[column, move] == NO_ARC:
                break
            total += prices[columns[column, move]]
        costs[column] -= total
