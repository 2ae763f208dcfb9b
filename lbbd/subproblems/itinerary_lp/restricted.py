"""The restricted LP of column generation: itineraries and rows, both given by their arcs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbbd.backends.lp import DUAL_TOLERANCE, LinearProgram, LpSolution
from lbbd.problem.arrays import Flags, Floats, Ints, Network
from lbbd.subproblems.itinerary_lp.arcs import (
    EMPTY,
    NO_ARC,
    ArcRow,
    Arcs,
    Usage,
    add_weighted_columns,
    add_weighted_rows,
    fill_coefficients,
    itinerary_costs,
    new_usage,
    stack_columns,
)

# What a row stands for. Those up to BEDS come first, in this order, and are never deleted.
FLEET, PEOPLE, BEDS, CUT, BRANCH = range(5)
# A coefficient, dual or value below this is rounding.
_ZERO = 1e-9
# Breaking branching rows costs this many times the cost to beat, so a breach of 1% closes a node.
_BREACH = 100


class RowMatrix(NamedTuple):
    starts: Ints
    arcs: Arcs
    values: Floats


def row_matrix(rows: Sequence[ArcRow]) -> RowMatrix:
    return RowMatrix(
        np.cumsum([0] + [len(row.arcs) for row in rows], dtype=np.int64),
        np.concatenate([row.arcs for row in rows] or [np.empty(0, dtype=np.int32)]),
        np.concatenate([row.values for row in rows] or [np.empty(0)]),
    )


class RestrictedLp:
    """Column 0 breaks branching rows at a high price, the next leave people behind, the rest drive."""

    def __init__(self, network: Network, fleet: Floats, bed_share: Floats, ceiling: float) -> None:
        """`bed_share` is the part of each place's beds on offer; `ceiling` is a cost worth beating."""
        self.network, self.closed = network, bed_share < 1
        self.rows: list[ArcRow] = []
        self.roles = np.empty(0, dtype=np.int64)
        self.rhs = np.empty(0)
        self.row_ages = np.empty(0, dtype=np.int64)
        self._matrix: RowMatrix | None = None
        self._scratch = new_usage(network)
        self._lp = LinearProgram()
        areas, priorities = np.nonzero(network.people[: network.num_areas])
        left_arcs = self._scratch.moves.size + 2 * areas + priorities
        self.columns: Arcs = np.append(NO_ARC, left_arcs).astype(np.int32)[:, None]
        self.costs = np.append(_BREACH * max(ceiling, 1.0), network.penalty[priorities])
        self.first_itinerary = len(self.costs)
        self.column_ages = np.zeros(len(self.costs), dtype=np.int64)
        self._lp.add_columns(np.zeros((len(self.costs), 0)), self.costs)
        self.add_rows([self._fleet_row(t, count) for t, count in enumerate(fleet)], FLEET)
        self.add_rows(
            [self._people_row(*waiting) for waiting in np.argwhere(network.people).tolist()], PEOPLE
        )
        self.add_rows([self._bed_row(at, p, bed_share[at]) for at, p in np.argwhere(network.beds)], BEDS)

    def _fleet_row(self, vehicle_type: int, count: float) -> ArcRow:
        row, base = new_usage(self.network), self.network.base[vehicle_type]
        row.moves[vehicle_type, EMPTY, base, base] = -1
        return row.row(-count)

    def _net_outflow(self, place: int, priority: int) -> Usage:
        row = new_usage(self.network)
        seats = (self.network.capacity * self.network.carries[:, priority])[:, None]
        row.moves[:, priority, place, :] += seats
        row.moves[:, priority, :, place] -= seats
        return row

    def _people_row(self, area: int, priority: int) -> ArcRow:  # (23)
        row = self._net_outflow(area, priority)
        row.left[area, priority] = 1
        return row.row(self.network.people[area, priority])

    def _bed_row(self, place: int, priority: int, share: float) -> ArcRow:  # (5), (6)
        return self._net_outflow(place, priority).row(-self.network.beds[place, priority] * share)

    @property
    def matrix(self) -> RowMatrix:
        if self._matrix is None:
            self._matrix = row_matrix(self.rows)
        return self._matrix

    def _coefficients(self, matrix: RowMatrix, columns: Arcs) -> Floats:
        out = np.empty((len(columns), len(matrix.starts) - 1))
        fill_coefficients(*matrix, columns, self._scratch.flat, out)
        out[np.abs(out) < _ZERO] = 0.0
        return out

    def add_rows(self, rows: Sequence[ArcRow], role: int) -> None:
        if not rows:
            return
        coefficients = self._coefficients(row_matrix(rows), self.columns)
        coefficients[0] = role == BRANCH
        self._lp.add_rows(coefficients.T, [row.rhs for row in rows], role == PEOPLE)
        self.rows += rows
        self.roles = np.append(self.roles, [role] * len(rows))
        self.rhs = np.append(self.rhs, [row.rhs for row in rows])
        self.row_ages = np.append(self.row_ages, [0] * len(rows))
        self._matrix = None

    def delete_rows(self, doomed: Flags) -> None:
        if doomed.any():
            self._lp.delete_rows(doomed)
            self.rows = [row for row, gone in zip(self.rows, doomed.tolist(), strict=True) if not gone]
            self.roles = self.roles[~doomed]
            self.rhs = self.rhs[~doomed]
            self.row_ages = self.row_ages[~doomed]
            self._matrix = None

    def add_itineraries(self, columns: Arcs, duals: Floats | None = None, tolerance: float = 0.0) -> int:
        """Add those that can be driven and, given `duals`, that would improve the LP. Returns how many."""
        costs = itinerary_costs(self.network, columns)
        coefficients = self._coefficients(self.matrix, columns)
        wanted = np.isfinite(costs) if duals is None else costs - coefficients @ duals < -tolerance
        count = int(np.count_nonzero(wanted))
        if count:
            self._lp.add_columns(coefficients[wanted], costs[wanted])
            self.columns = stack_columns(self.columns, columns[wanted])
            self.costs = np.concatenate((self.costs, costs[wanted]))
            self.column_ages = np.concatenate((self.column_ages, np.zeros(count, dtype=np.int64)))
        return count

    def keep_itineraries(self, solution: LpSolution, most: int) -> Arcs:
        """Delete and return all but the `most` itineraries nearest to use in `solution`."""
        if len(self.costs) <= most + self.first_itinerary:
            return self.columns[:0]
        nearness = np.where(
            solution.reduced_costs > DUAL_TOLERANCE, solution.reduced_costs * (1 + self.column_ages), 0
        )
        doomed = nearness > np.partition(nearness[self.first_itinerary :], most)[most]
        doomed[: self.first_itinerary] = False
        self._lp.delete_columns(doomed)
        deleted, self.columns = self.columns[doomed], self.columns[~doomed]
        self.costs, self.column_ages = self.costs[~doomed], self.column_ages[~doomed]
        return deleted

    def age(self, solution: LpSolution) -> None:
        """Count how many final solutions in a row have had no use for each row and column."""
        self.row_ages = np.where(np.abs(solution.duals) > _ZERO, 0, self.row_ages + 1)
        self.column_ages = np.where(solution.values > _ZERO, 0, self.column_ages + 1)

    def solve(self) -> LpSolution | None:
        return self._lp.optimum()

    def prices(self, duals: Floats) -> Usage:
        prices = new_usage(self.network)
        add_weighted_rows(*self.matrix, duals, prices.flat)
        return prices

    def usage(self, solution: LpSolution) -> Usage:
        usage = new_usage(self.network)
        add_weighted_columns(self.columns, solution.values, usage.flat)
        return usage
