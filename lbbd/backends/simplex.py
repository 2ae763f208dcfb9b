"""Large sparse LPs in Clp, the simplex code that comes with CBC.

python-mip adds one row or column at a time, cannot hand a basis to another process, and cannot choose the
primal simplex after columns are added. Clp's own C interface does all three.
"""

import sys
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cffi import FFI
from numpy.typing import NDArray
from scipy import sparse

from lbbd.problem.arrays import Flags, Floats

_ffi = FFI()
_ffi.cdef("""
    void *Clp_newModel(void);
    void Clp_deleteModel(void *);
    void Clp_setLogLevel(void *, int);
    void Clp_scaling(void *, int);
    void Clp_setMaximumSeconds(void *, double);
    void Clp_addRows(void *, int, double *, double *, int *, int *, double *);
    void Clp_addColumns(void *, int, double *, double *, double *, int *, int *, double *);
    void Clp_deleteRows(void *, int, int *);
    void Clp_deleteColumns(void *, int, int *);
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
_LARGEST = float(np.finfo(float).max)
_STATUS_BITS, _BASIC = 7, 1
_NO_TIME_LIMIT = -1.0

Basis = NDArray[np.uint8]


class SimplexSolution(NamedTuple):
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


class Simplex:
    """Minimises. Each solve starts from the last basis."""

    def __init__(self) -> None:
        self._model = _ffi.gc(_clp().Clp_newModel(), _clp().Clp_deleteModel)
        _clp().Clp_setLogLevel(self._model, 0)
        _clp().Clp_scaling(self._model, 0)
        self._rows_changed = True

    def add_rows(self, matrix: sparse.sparray, lower: Floats, upper: Floats) -> None:
        if len(lower):
            entries = _entries(sparse.csr_array(matrix))
            _clp().Clp_addRows(self._model, len(lower), _doubles(lower), _doubles(upper), *entries)
            self._rows_changed = True

    def add_columns(self, matrix: sparse.sparray, costs: Floats, lower: Floats, upper: Floats) -> None:
        if len(costs):
            numbers = (_doubles(lower), _doubles(upper), _doubles(costs))
            _clp().Clp_addColumns(self._model, len(costs), *numbers, *_entries(sparse.csc_array(matrix)))

    def delete_rows(self, doomed: Flags) -> None:
        if doomed.any():
            _clp().Clp_deleteRows(self._model, int(doomed.sum()), _ints(np.flatnonzero(doomed)))

    def delete_columns(self, doomed: Flags) -> None:
        if doomed.any():
            _clp().Clp_deleteColumns(self._model, int(doomed.sum()), _ints(np.flatnonzero(doomed)))

    @property
    def basis(self) -> Basis:
        """The status of each column, then of each row. There is one only after a solve."""
        size = _clp().Clp_numberColumns(self._model) + _clp().Clp_numberRows(self._model)
        status = np.frombuffer(_ffi.buffer(_clp().Clp_statusArray(self._model), size), np.uint8)
        return status & np.uint8(_STATUS_BITS)

    @basis.setter
    def basis(self, basis: Basis) -> None:
        if len(basis) != _clp().Clp_numberColumns(self._model) + _clp().Clp_numberRows(self._model):
            raise ValueError("the basis belongs to an LP of another size")
        _clp().Clp_copyinStatus(self._model, _ffi.from_buffer("unsigned char[]", np.ascontiguousarray(basis)))

    def solve(self, seconds: float = np.inf) -> SimplexSolution:
        clp, model = _clp(), self._model
        clp.Clp_setMaximumSeconds(model, max(seconds, 0.01) if np.isfinite(seconds) else _NO_TIME_LIMIT)
        (clp.Clp_dual if self._rows_changed else clp.Clp_primal)(model, 0)
        self._rows_changed = False
        columns, rows, basic = clp.Clp_numberColumns(model), clp.Clp_numberRows(model), self.basis == _BASIC
        return SimplexSolution(
            clp.Clp_status(model) == 0,
            clp.Clp_objectiveValue(model),
            _copy(clp.Clp_getColSolution(model), columns),
            _copy(clp.Clp_getRowPrice(model), rows),
            _copy(clp.Clp_getReducedCost(model), columns),
            basic[:columns],
            basic[columns:],
        )


def _entries(matrix: Any) -> tuple[Any, Any, Any]:
    matrix.eliminate_zeros()
    return _ints(matrix.indptr), _ints(matrix.indices), _doubles(matrix.data)


def _doubles(values: Floats) -> Any:
    return _ffi.from_buffer("double[]", np.clip(values, -_LARGEST, _LARGEST, dtype=np.float64))


def _ints(values: NDArray[np.integer]) -> Any:
    return _ffi.from_buffer("int[]", np.ascontiguousarray(values, dtype=np.int32))


def _copy(pointer: Any, count: int) -> Floats:
    return np.frombuffer(_ffi.buffer(pointer, 8 * count), dtype=np.float64).copy()
