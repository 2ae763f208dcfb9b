"""Mixed-integer programs as plain data, and the one way to solve them.

Every solve builds a fresh solver model and copies its results out, so no limit, start or stale value
carries over. Solutions are checked against the rows, and a bound that they refute is dropped. A bound that is
to be part of a proof must come through `proof`.
"""

from __future__ import annotations

import copy
import gc
import math
import threading
import time
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from lbbd.backends.backend import INFINITE, Answer, Options, Status, new_model, run
from lbbd.backends.quiet import silenced
from lbbd.problem.arrays import Floats

if TYPE_CHECKING:
    from pathlib import Path

    import mip

__all__ = ["Milp", "MilpResult", "Options"]

Sense = Literal["<", ">", "="]
Terms = Iterable[tuple[int, float]]

# A solution is refused only if it breaks a row by far more than the solver's tolerances explain.
_ROW_TOLERANCE = 1e-5
# A term that can never reach this is rounding noise. Left in a row, it can make CBC's optimum false.
_NOISE = 1e-9
# A bound that passes a solution by this share is refuted.
_REFUTED = 1e-6
_LARGE_MODEL = 20_000  # nonzeros from which a dead model is worth a garbage collection
# CBC's branch and bound keeps global state, and runs with the interpreter's lock released.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class MilpResult:
    """`optimal` is within `Options.gap`; `stopped` is at a limit; `failed` is unbounded or numerical trouble.

    `values` is the best checked solution, the start included. `bound` is the solver's, or None.
    """

    status: Status
    values: Floats | None = None
    objective: float | None = None
    bound: float | None = None


class Milp:
    """Minimise `constant + costs . x`. Variables are known by the numbers that `add_variable` returns."""

    def __init__(self) -> None:
        self.constant = 0.0
        self.costs: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self._names: list[str] = []
        self._columns, self._coefficients, self._row_ends = array("q"), array("d"), array("q", [0])
        self._senses: list[Sense] = []
        self._rhs: list[float] = []
        self._contradictory = False

    @property
    def num_variables(self) -> int:
        return len(self.costs)

    @property
    def largest_entry(self) -> float:
        """Among the rows' coefficients and right-hand sides."""
        return float(max(np.abs(part).max(initial=0.0) for part in (self._coefficients, self._rhs)))

    def add_variable(
        self,
        cost: float = 0.0,
        lower: float = 0.0,
        upper: float = math.inf,
        *,
        integer: bool = False,
        name: str = "",
    ) -> int:
        """`name`, if given, must be unique; it appears only in exported files."""
        self.costs.append(float(cost))
        self.lower.append(float(lower))
        self.upper.append(float(upper))
        self.integer.append(integer)
        self._names.append(name)
        return len(self.costs) - 1

    def add_binary(self, cost: float = 0.0, name: str = "") -> int:
        return self.add_variable(cost, 0.0, 1.0, integer=True, name=name)

    def add_row(self, terms: Terms, sense: Sense, rhs: float) -> None:
        """Require `sum(coefficient * variable) sense rhs`, where `<` and `>` allow equality."""
        merged: dict[int, float] = {}
        for column, coefficient in terms:
            merged[column] = merged.get(column, 0.0) + coefficient
        merged = {
            column: coefficient
            for column, coefficient in merged.items()
            if not self._is_noise(column, coefficient)
        }
        if not merged:  # CBC crashes on a model of empty rows
            self._contradictory |= (sense != ">" and rhs < -_NOISE) or (sense != "<" and rhs > _NOISE)
            return
        self._columns.extend(merged)
        self._coefficients.extend(merged.values())
        self._row_ends.append(len(self._columns))
        self._senses.append(sense)
        self._rhs.append(float(rhs))

    def _is_noise(self, column: int, coefficient: float) -> bool:
        if not 0 < abs(coefficient) < _NOISE or column >= len(self.costs):
            return coefficient == 0
        return abs(coefficient) * max(-self.lower[column], self.upper[column]) < _NOISE

    def with_costs(self, costs: Floats) -> Milp:
        """A twin that shares the rows, so neither may be added to."""
        twin = copy.copy(self)
        twin.costs = costs.tolist()
        return twin

    def objective(self, values: Floats) -> float:
        return self.constant + float(np.dot(self.costs, values))

    def is_feasible(self, values: Floats) -> bool:
        """Whether `values` meet every bound and row, within a tolerance that grows with the row's terms."""
        outside = np.maximum(np.array(self.lower) - values, values - np.array(self.upper))
        fractional = np.abs(values - np.round(values))[np.array(self.integer, dtype=bool)]
        if self._contradictory or not (np.all(outside <= _ROW_TOLERANCE) and np.all(fractional <= _NOISE)):
            return False
        if not self._rhs:
            return True
        coefficients, starts = np.asarray(self._coefficients), np.asarray(self._row_ends)[:-1]
        products = coefficients * values[np.asarray(self._columns)]
        excess = np.add.reduceat(products, starts) - self._rhs
        scale = np.maximum.reduceat(np.maximum(np.abs(products), np.abs(coefficients)), starts)
        senses = np.array(self._senses)
        broken = np.where(senses == "<", excess, np.where(senses == ">", -excess, np.abs(excess)))
        return bool(np.all(broken <= _ROW_TOLERANCE * np.maximum(scale, 1.0)))

    def solve(self, options: Options | None = None, start: Floats | None = None) -> MilpResult:
        """`start` gives every variable a value, and is ignored unless it is feasible."""
        options = options or Options()
        ends = math.inf if options.seconds is None else time.monotonic() + options.seconds
        self._check_numbers()
        if self._contradictory or any(low > high for low, high in zip(self.lower, self.upper, strict=True)):
            return MilpResult("infeasible")
        if not self.costs:
            return MilpResult("optimal", np.zeros(0), self.constant, self.constant)
        if start is not None and not self.is_feasible(start):
            start = None
        with _ONE_AT_A_TIME, self._collected(), silenced():
            answer = run(self.load(options.backend), options, start, ends)
        return self._checked(answer, start)

    def write(self, path: Path) -> None:
        """Write an LP or MPS file, by its suffix. A variable fixed at 1 carries the objective's constant."""
        self._check_numbers()
        with _ONE_AT_A_TIME, self._collected(), silenced():
            model = self.load("cbc", named=True)
            one = model.add_var("constant", 1.0, 1.0, self.constant)
            model.add_constr(one == (0.0 if self._contradictory else 1.0))
            model.write(str(path))

    def _check_numbers(self) -> None:
        """CBC answers an infinite cost with a false "infeasible", and a NaN with silence."""
        for numbers in (self.costs, self._coefficients, self._rhs, [self.constant]):
            if not np.all(np.abs(numbers) < INFINITE):
                raise ValueError("a MIP has a cost, coefficient or right-hand side that is not finite")
        if np.isnan(self.lower).any() or np.isnan(self.upper).any():
            raise ValueError("a MIP has a variable's bound that is not a number")
        columns = np.asarray(self._columns)
        if len(columns) and not 0 <= columns.min() <= columns.max() < len(self.costs):
            raise ValueError("a MIP's row names a variable that the MIP does not have")

    @contextmanager
    def _collected(self) -> Iterator[None]:
        """python-mip's models are cycles, so their memory waits for the collector."""
        yield
        if len(self._columns) >= _LARGE_MODEL:
            gc.collect()

    def load(self, backend: str, *, named: bool = False) -> mip.Model:
        import mip

        model = new_model(backend)
        # Variables go first: a row that precedes them all corrupts CBC's matrix.
        variables = [
            model.add_var((named and name) or f"x{number}", lower, upper, cost, "I" if integer else "C")
            for number, (name, lower, upper, cost, integer) in enumerate(
                zip(self._names, self.lower, self.upper, self.costs, self.integer, strict=True)
            )
        ]
        for begin, end, sense, rhs in zip(
            self._row_ends, self._row_ends[1:], self._senses, self._rhs, strict=False
        ):
            row = [variables[column] for column in self._columns[begin:end]]
            model.add_constr(mip.LinExpr(row, self._coefficients[begin:end].tolist(), -rhs, sense))
        if not self._rhs:  # CBC needs a row
            model.add_constr(model.add_var("spare", 0.0, 1.0) <= 1)
        return model

    def _checked(self, answer: Answer, start: Floats | None) -> MilpResult:
        """The solver's answer, less every claim that the rows or the start refute."""
        status, values, bound = answer
        if values is not None:
            values = values[: len(self.costs)]
            values = np.where(self.integer, np.round(values), values)
            if not self.is_feasible(values):
                status, values = "failed", None
        best = min((v for v in (values, start) if v is not None), key=self.objective, default=None)
        bound = None if bound is None else bound + self.constant
        if best is None:
            return MilpResult(status, bound=bound)
        objective = self.objective(best)
        noise = _REFUTED * max(1.0, abs(objective), abs(objective - self.constant))
        if status == "infeasible" or (bound is not None and bound > objective + noise):
            return MilpResult("failed", best, objective)
        return MilpResult(status, best, objective, None if bound is None else min(bound, objective))
