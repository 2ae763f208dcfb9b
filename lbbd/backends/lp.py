"""A linear program that grows and shrinks between warm-started solves.

It talks to CBC through python-mip's C bindings, because column generation solves thousands of small
LPs a second and the modelling layer's object per variable would cost more than the solves.
"""

from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
from mip.cbc import cbclib, ffi

from lbbd.backends.quiet import silenced
from lbbd.problem.arrays import Flags, Floats, Ints

# CBC takes a column whose reduced cost is above minus this for one that cannot improve the LP.
DUAL_TOLERANCE = 1e-7
_INFINITY = float(np.finfo(float).max)


class LpSolution(NamedTuple):
    objective: float
    values: Floats
    duals: Floats
    reduced_costs: Floats


class LinearProgram:
    """Minimises over columns that are non-negative by default. Rows are equations or lower limits."""

    def __init__(self) -> None:
        self._model = ffi.gc(cbclib.Cbc_newModel(), cbclib.Cbc_deleteModel)
        cbclib.Cbc_setLogLevel(self._model, 0)
        self._num_rows = self._num_columns = 0
        self._cold = True
        self._solution: LpSolution | None = None
        # CBC corrupts a model whose rows come before any column, so a hidden one comes first.
        cbclib.Cbc_addCol(self._model, b"", 0.0, 0.0, 0.0, b"\0", 0, ffi.NULL, ffi.NULL)

    def add_row(self, coefficients: Floats, rhs: float, *, equation: bool = False) -> None:
        used = np.flatnonzero(coefficients)
        # The hidden column keeps the row from being empty, which CBC would drop.
        indices = np.append(used + 1, 0).astype(np.int32)
        values = np.append(coefficients[used], 1.0)
        cbclib.Cbc_addRow(
            self._model, b"", len(indices), ffi.from_buffer("int[]", indices),
            ffi.from_buffer("double[]", values), b"E" if equation else b"G", rhs,
        )  # fmt: skip
        self._num_rows += 1
        self._solution = None

    def add_columns(self, costs: Floats, coefficients: Floats) -> None:
        """`coefficients` has a line for each new column."""
        columns, rows = np.nonzero(coefficients)
        indices, values = rows.astype(np.int32), coefficients[columns, rows]
        index_at, value_at = ffi.from_buffer("int[]", indices), ffi.from_buffer("double[]", values)
        start = 0
        for cost, count in zip(
            costs.tolist(), np.bincount(columns, minlength=len(costs)).tolist(), strict=True
        ):
            cbclib.Cbc_addCol(
                self._model, b"", 0.0, _INFINITY, cost, b"\0", count, index_at + start, value_at + start
            )
            start += count
        self._num_columns += len(costs)
        self._solution = None

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for column, least, most in zip(columns.tolist(), lower.tolist(), upper.tolist(), strict=True):
            cbclib.Cbc_setColLower(self._model, column + 1, least)
            cbclib.Cbc_setColUpper(self._model, column + 1, most)
            self._solution = None

    def delete_rows(self, doomed: Flags) -> None:
        indices = np.flatnonzero(doomed).astype(np.int32)
        if len(indices):
            cbclib.Cbc_deleteRows(self._model, len(indices), ffi.from_buffer("int[]", indices))
            self._num_rows -= len(indices)
            self._solution = None

    def delete_columns(self, doomed: Flags) -> None:
        indices = (np.flatnonzero(doomed) + 1).astype(np.int32)
        if len(indices):
            cbclib.Cbc_deleteCols(self._model, len(indices), ffi.from_buffer("int[]", indices))
            self._num_columns -= len(indices)
            self._solution = None

    def solve(self) -> LpSolution | None:
        """The optimum, or None if CBC does not find one."""
        if self._solution is not None:
            return self._solution
        model = self._model
        with silenced() if self._cold else nullcontext():
            self._cold = cbclib.Cbc_resolve(model) != 0
        if self._cold:
            return None
        self._solution = LpSolution(
            cbclib.Cbc_getObjValue(model),
            _copy(cbclib.Cbc_getColSolution(model) + 1, self._num_columns),
            _copy(cbclib.Cbc_getRowPrice(model), self._num_rows),
            _copy(cbclib.Cbc_getReducedCost(model) + 1, self._num_columns),
        )
        return self._solution


def _copy(pointer: object, count: int) -> Floats:
    return np.frombuffer(ffi.buffer(pointer, 8 * count), dtype=np.float64).copy()
