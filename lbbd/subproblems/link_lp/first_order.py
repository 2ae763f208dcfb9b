"""Large LPs, roughly: restarted Halpern PDHG with reflection (Lu and Yang, 2024).

An iteration is two sparse products, where a pivot of the simplex takes several times as long. It need not end
before rows and columns are added, and its duals lie amid the optimal ones, so pricing has no long tail.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from lbbd.backends.lp import LpSolution
from lbbd.problem.arrays import Flags, Floats
from lbbd.subproblems.compiled import inline, kernel, step

_COST, _LOWER, _UPPER, _VALUE = range(4)
_RHS, _LEAST_DUAL, _DUAL = range(3)
_NOW, _FIRST, _STEPPED = range(3)
# Unsigned, so that numba does not test each for being negative.
_Indices = NDArray[np.unsignedinteger]
_Matrix = tuple[_Indices, _Indices, Floats]  # where each column starts, and each entry's row and value
_STEP, _STILL, _WARINESS = 0.998, 1e-16, 2.0
# A row or a column whose entries are all smaller is not scaled up further: they may be rounding.
_SMALLEST = 1e-2
_EQUILIBRATIONS = 2
_CHECK_EVERY = 20
# A restart comes once the residual has fallen to the first share, or to the second and is rising, or after
# the third share of the iterations.
_SUFFICIENT, _NECESSARY, _ARTIFICIAL = 0.2, 0.8, 0.36
_ITERATIONS = 700
# The weight is the root of the duals' step over the columns'. Each restart moves it this share of the way.
_FIRST_WEIGHT, _SMOOTHING = 5.0, 0.2
_CALMING = 0.6


class FirstOrderProgram:
    """As `LinearProgram`, but each `solve` does only so many iterations more."""

    def __init__(self) -> None:
        self._matrix = sparse.csr_array((0, 0))  # [column, row]
        self._columns, self._rows = np.zeros((4, 0)), np.zeros((3, 0))
        self._weight = _FIRST_WEIGHT
        self._solution: LpSolution | None = None

    def add_rows(self, matrix: Any, rhs: Floats, equation: Flags) -> None:
        self._matrix = sparse.hstack((self._matrix, sparse.csr_array(matrix.T)), format="csr")
        self._rows = np.hstack((self._rows, (rhs, np.where(equation, -np.inf, 0.0), 0 * rhs)))
        self._solution = None

    def add_columns(
        self, matrix: Any, costs: Floats, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> None:
        self._matrix = sparse.vstack((self._matrix, sparse.csr_array(matrix)), format="csr")
        self._columns = np.hstack((self._columns, np.broadcast_arrays(costs, lower, upper, lower)))
        self._solution = None

    def delete_rows(self, doomed: Flags) -> None:
        self._matrix, self._rows, self._solution = self._matrix[:, ~doomed], self._rows[:, ~doomed], None

    def delete_columns(self, doomed: Flags) -> None:
        self._matrix, self._columns, self._solution = self._matrix[~doomed], self._columns[:, ~doomed], None

    @property
    def basis(self) -> Floats:
        """Where the iterations stand."""
        return np.concatenate((self._columns[_VALUE], self._rows[_DUAL]))

    @basis.setter
    def basis(self, point: Floats) -> None:
        count = self._columns.shape[1]
        self._columns[_VALUE], self._rows[_DUAL] = point[:count], point[count:]

    def settle(self) -> None:
        """Let the next solve go on, with more regard for the duals' feasibility than for the columns'."""
        self._solution, self._weight = None, self._weight * _CALMING

    def solve(self) -> LpSolution:
        if self._solution is not None:
            return self._solution
        matrix, (costs, lower, upper, values), (rhs, least, duals) = self._matrix, self._columns, self._rows
        entries, by_column, by_row = matrix.data.astype(float), np.ones(len(costs)), np.ones(len(rhs))
        starts, rows = matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32)
        _equilibrate(starts, rows, entries, by_column, by_row)
        columns = np.stack((costs * by_column, lower / by_column, upper / by_column, values / by_column))
        limits = np.stack((rhs * by_row, least, duals / by_row))
        self._weight = _iterate(starts, rows, entries, columns, limits, self._weight, _ITERATIONS)
        values[:], duals[:] = columns[_VALUE] * by_column, limits[_DUAL] * by_row
        objective = float(costs @ values + duals @ (rhs - values @ matrix))
        self._solution = LpSolution(
            True, objective, values.copy(), duals.copy(), costs - matrix @ duals, values > lower, duals == 0
        )
        return self._solution


@kernel
def _equilibrate(
    starts: _Indices, rows: _Indices, entries: Floats, by_column: Floats, by_row: Floats
) -> None:
    """Ruiz's scaling, then Pock and Chambolle's, after which the matrix's norm is at most 1."""
    for turn in range(_EQUILIBRATIONS + 1):
        across, down = np.zeros(len(by_row)), np.zeros(len(by_column))
        for column in range(len(down)):
            for entry in range(starts[column], starts[column + 1]):
                size, row = abs(entries[entry]), rows[entry]
                if turn < _EQUILIBRATIONS:
                    across[row], down[column] = max(across[row], size), max(down[column], size)
                else:
                    across[row], down[column] = across[row] + size, down[column] + size
        across, down = 1 / np.sqrt(np.maximum(across, _SMALLEST)), 1 / np.sqrt(np.maximum(down, _SMALLEST))
        for column in range(len(down)):
            for entry in range(starts[column], starts[column + 1]):
                entries[entry] *= across[rows[entry]] * down[column]
        by_row *= across
        by_column *= down


@kernel
def _iterate(
    starts: _Indices,
    rows: _Indices,
    entries: Floats,
    columns: Floats,
    limits: Floats,
    weight: float,
    count: int,
) -> float:
    """Returns the new `weight`."""
    matrix, stepped, stepped_duals = (starts, rows, entries), columns[_VALUE], limits[_DUAL]
    # For the columns, the rows' duals and their activities: where they stand, and where the last restart was.
    x = np.zeros((2, len(stepped)))
    y = np.zeros((2, len(stepped_duals)))
    activity = np.zeros((3, len(stepped_duals)))
    for column in range(len(stepped)):
        _add_column(matrix, column, stepped[column], activity[_STEPPED])
    awake, reduced = np.empty(len(stepped), dtype=np.uint32), np.zeros(len(stepped))
    age, first_residual, last_residual = 0, 0.0, np.inf
    for _ in range(count // _CHECK_EVERY):
        if age == 0:
            x[_NOW], y[_NOW], activity[_NOW] = stepped, stepped_duals, activity[_STEPPED]
            x[_FIRST], y[_FIRST], activity[_FIRST] = stepped, stepped_duals, activity[_STEPPED]
        active = awake[: _wake(matrix, columns, x, y[_NOW], reduced, awake)]
        for _ in range(_CHECK_EVERY):
            pull = 1 / (age + 2)
            residual = _step_primal(
                matrix, columns, active, x, y[_NOW], activity[_STEPPED], _STEP / weight, pull
            )
            residual = np.sqrt(abs(residual + _step_dual(limits, y, activity, _STEP * weight, pull)))
            first_residual, age = residual if age == 0 else first_residual, age + 1
        stuck = last_residual < residual <= _NECESSARY * first_residual or age >= _ARTIFICIAL * count
        last_residual = residual
        if stuck or residual <= _SUFFICIENT * first_residual:
            far_x, far_y = ((stepped - x[_FIRST]) ** 2).sum(), ((stepped_duals - y[_FIRST]) ** 2).sum()
            if min(far_x, far_y) > _STILL:
                weight *= (np.sqrt(far_y / far_x) / weight) ** _SMOOTHING
            age, last_residual = 0, np.inf
    return weight


@step
def _wake(
    matrix: _Matrix, columns: Floats, x: Floats, duals: Floats, reduced: Floats, awake: _Indices
) -> int:
    """List the columns that are in use, or whose reduced costs may soon reach 0. Most are neither."""
    count = 0
    for column in range(len(reduced)):
        before, reduced[column] = reduced[column], columns[_COST, column] - _times(matrix, column, duals)
        in_use = x[_NOW, column] != 0 or x[_FIRST, column] != 0 or columns[_VALUE, column] != 0
        awake[count] = column
        count += in_use or reduced[column] < _WARINESS * abs(reduced[column] - before)
    return count


@step
def _step_primal(
    matrix: _Matrix,
    columns: Floats,
    active: _Indices,
    x: Floats,
    duals: Floats,
    activity: Floats,
    length: float,
    pull: float,
) -> float:
    """Like `_step_dual`, it returns its part of the squared residual."""
    activity[:] = 0
    moved = 0.0
    for column in active:
        before, reduced = x[_NOW, column], columns[_COST, column] - _times(matrix, column, duals)
        value = min(max(before - length * reduced, columns[_LOWER, column]), columns[_UPPER, column])
        if value != 0:
            _add_column(matrix, column, value, activity)
        columns[_VALUE, column], moved = value, moved + (value - before) ** 2
        x[_NOW, column] = (1 - pull) * (2 * value - before) + pull * x[_FIRST, column]
    return moved / length


@step
def _step_dual(limits: Floats, y: Floats, activity: Floats, length: float, pull: float) -> float:
    moved = 0.0
    for row in range(limits.shape[1]):
        before, gained = y[_NOW, row], activity[_STEPPED, row] - activity[_NOW, row]
        reflected = activity[_STEPPED, row] + gained
        dual = limits[_DUAL, row] = max(
            before + length * (limits[_RHS, row] - reflected), limits[_LEAST_DUAL, row]
        )
        moved += (dual - before) * (dual - before + 2 * length * gained)
        y[_NOW, row] = (1 - pull) * (2 * dual - before) + pull * y[_FIRST, row]
        activity[_NOW, row] = (1 - pull) * reflected + pull * activity[_FIRST, row]
    return moved / length


@inline
def _times(matrix: _Matrix, column: int, duals: Floats) -> float:
    starts, rows, entries = matrix
    total = 0.0
    for entry in range(starts[column], starts[column + 1]):
        total += entries[entry] * duals[rows[entry]]
    return total


@inline
def _add_column(matrix: _Matrix, column: int, value: float, activity: Floats) -> None:
    starts, rows, entries = matrix
    for entry in range(starts[column], starts[column + 1]):
        activity[rows[entry]] += entries[entry] * value
