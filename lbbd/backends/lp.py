"""A linear program that grows and shrinks between warm-started solves, in Clp, which comes with CBC.

python-mip adds one row or column at a time, cannot hand a basis to another process, and cannot choose the
primal simplex after columns are added. Clp's own C interface does all three. Its time limit is never used,
as that counts processor time and so overruns the clock on a busy node.
"""

import sys
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cffi import FFI
from numpy.typing import ArrayLike, NDArray

from lbbd.problem.arrays import Flags, Floats

_ffi = FFI()
_ffi.cdef("""
    void *Clp_newModel(void);
    void Clp_deleteModel(void *);
    void Clp_setLogLevel(void *, int);
    void Clp_scaling(void *, int);
    void Clp_addRows(void *, int, double *, double *, int *, int *, double *);
    void Clp_addColumns(void *, int, double *, double *, double *, int *, int *, double *);
    void Clp_deleteRows(void *, int, int *);
    void Clp_deleteColumns(void *, int, int *);
    void Clp_chgColumnLower(void *, double *);
    void Clp_chgColumnUpper(void *, double *);
    int Clp_dual(void *, int);
    int Clp_primal(void *, int);
    int Clp_status(void *);
    int Clp_numberRows(void *);
    int Clp_numberColumns(void *);
    double Clp_objectiveValue(void *);
    double *Clp_getColSolution(void *);
    double *Clp_getRowPrice(void *);
    double *Clp_getReducedCost(void *);
    unsigned char *Clp_statusArray(void *);
    void Clp_copyinStatus(void *, unsigned char *);
""")
# Clp takes a column whose reduced cost is above minus this for one that cannot improve the LP.
DUAL_TOLERANCE = 1e-7
_LARGEST = float(np.finfo(float).max)
_STATUS_BITS, _BASIC = 7, 1
_UNSCALED, _AUTOMATIC = 0, 3

Basis = NDArray[np.uint8]


class LpSolution(NamedTuple):
    """Unless `optimal`, these are the numbers at which the solver stopped."""

    optimal: bool
    objective: float
    values: Floats
    duals: Floats
    reduced_costs: Floats
    basic_columns: Flags
    slack_rows: Flags


@cache
def _clp() -> Any:
    import cbcbox

    name = "libClp.dylib" if sys.platform == "darwin" else "libClp.so"
    return _ffi.dlopen(str(Path(cbcbox.cbc_lib_dir(), name)))


class LinearProgram:
    """Minimises. A matrix is dense or sparse, and has a line for each row or column that is added."""

    def __init__(self, *, scaled: bool = True) -> None:
        self._model = _ffi.gc(_clp().Clp_newModel(), _clp().Clp_deleteModel)
        _clp().Clp_setLogLevel(self._model, 0)
        _clp().Clp_scaling(self._model, _AUTOMATIC if scaled else _UNSCALED)
        self._stays_feasible = False
        self._solution: LpSolution | None = None

    def add_rows(self, matrix: Any, rhs: ArrayLike, equation: ArrayLike = False) -> None:
        """Each is an equation or a lower limit."""
        if count := matrix.shape[0]:
            limits = _doubles(rhs, count), _doubles(np.where(equation, rhs, np.inf), count)
            _clp().Clp_addRows(self._model, count, *limits, *_entries(matrix))
            self._solution, self._stays_feasible = None, False

    def add_columns(
        self, matrix: Any, costs: Floats, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> None:
        if count := len(costs):
            numbers = (_doubles(values, count) for values in (lower, upper, costs))
            _clp().Clp_addColumns(self._model, count, *numbers, *_entries(matrix))
            self._solution = None

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Of every column."""
        _clp().Clp_chgColumnLower(self._model, _doubles(lower, self._size[0]))
        _clp().Clp_chgColumnUpper(self._model, _doubles(upper, self._size[0]))
        self._solution, self._stays_feasible = None, False

    def delete_rows(self, doomed: Flags) -> None:
        self._delete(_clp().Clp_deleteRows, doomed)

    def delete_columns(self, doomed: Flags) -> None:
        self._delete(_clp().Clp_deleteColumns, doomed)

    def _delete(self, delete: Any, doomed: Flags) -> None:
        if doomed.any():
            delete(self._model, int(doomed.sum()), _ints(np.flatnonzero(doomed)))
            self._solution = None

    @property
    def _size(self) -> tuple[int, int]:
        return _clp().Clp_numberColumns(self._model), _clp().Clp_numberRows(self._model)

    @property
    def basis(self) -> Basis:
        """The status of each column, then of each row. There is one only after a solve."""
        status = np.frombuffer(_ffi.buffer(_clp().Clp_statusArray(self._model), sum(self._size)), np.uint8)
        return status & np.uint8(_STATUS_BITS)

    @basis.setter
    def basis(self, basis: Basis) -> None:
        if len(basis) != sum(self._size):
            raise ValueError("the basis belongs to an LP of another size")
        _clp().Clp_copyinStatus(self._model, _ffi.from_buffer("unsigned char[]", np.ascontiguousarray(basis)))

    def solve(self) -> LpSolution:
        if self._solution is None:
            clp, model, (columns, rows) = _clp(), self._model, self._size
            (clp.Clp_primal if self._stays_feasible else clp.Clp_dual)(model, 0)
            self._stays_feasible, basic = True, self.basis == _BASIC
            self._solution = LpSolution(
                clp.Clp_status(model) == 0,
                clp.Clp_objectiveValue(model),
                _copy(clp.Clp_getColSolution(model), columns),
                _copy(clp.Clp_getRowPrice(model), rows),
                _copy(clp.Clp_getReducedCost(model), columns),
                basic[:columns],
                basic[columns:],
            )
        return self._solution

    def optimum(self) -> LpSolution | None:
        solution = self.solve()
        return solution if solution.optimal else None


def _entries(matrix: Any) -> tuple[Any, Any, Any]:
    if isinstance(matrix, np.ndarray):
        lines, indices = np.nonzero(matrix)
        starts, values = np.searchsorted(lines, np.arange(len(matrix) + 1)), matrix[lines, indices]
    else:
        matrix = matrix.tocsr()
        matrix.eliminate_zeros()
        starts, indices, values = matrix.indptr, matrix.indices, matrix.data
    return _ints(starts), _ints(indices), _doubles(values, len(values))


def _doubles(values: ArrayLike, count: int) -> Any:
    return _ffi.from_buffer("double[]", np.maximum(np.minimum(values, _LARGEST), np.full(count, -_LARGEST)))


def _ints(values: NDArray[np.integer]) -> Any:
    return _ffi.from_buffer("int[]", np.ascontiguousarray(values, dtype=np.int32))


def _copy(pointer: Any, count: int) -> Floats:
    return np.frombuffer(_ffi.buffer(pointer, 8 * count), dtype=np.float64).copy()
