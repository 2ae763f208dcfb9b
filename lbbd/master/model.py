"""The master problem: choose vehicles X and shelters Y to minimise (40) plus a second-stage estimate Theta.

This is the paper's form, with a binary a vehicle, solved by CBC. No proof rests on it: `certified` bounds
with `tree`. CBC gets rows that are tightened and scaled, and each choice that it returns is valued again.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lbbd.backends.milp import Milp, MilpResult, Options
from lbbd.errors import RunError
from lbbd.master.rows import MasterRow, exclude_point
from lbbd.problem.arrays import Floats, Problem
from lbbd.problem.choice import Choice, Limits

_AGREEMENT = 1e-7  # relative distance at which CBC's bound confirms an exact value
_MAX_ROUNDS = 30
_REMEMBERED = 256


class MasterTimeout(Exception):
    """The time ran out before the master was solved. `bound` is CBC's, or None."""

    def __init__(self, bound: float | None) -> None:
        super().__init__("the master problem was not solved in time")
        self.bound = bound


@dataclass(frozen=True)
class Proposal:
    """The best choice under the rows, and CBC's bound on (40) + Theta for every choice under them."""

    choice: Choice
    bound: float
    # The encoded choice. Without (33), several encode the same one.
    point: Floats = field(compare=False, repr=False)


class _Rows:
    """Rows as a matrix. Those with Theta are divided by its coefficient, and are `soft`."""

    def __init__(self, rows: Sequence[MasterRow], width: int) -> None:
        theta = np.array([row.theta for row in rows], dtype=float)
        self.soft = theta > 0
        divisor = np.where(self.soft, theta, 1.0)
        matrix = np.array([row.coefficients for row in rows], dtype=float).reshape(len(rows), width)
        self.matrix = matrix / divisor[:, None]
        self.rhs = np.array([row.rhs for row in rows], dtype=float) / divisor
        if (theta < 0).any() or not (np.isfinite(self.matrix).all() and np.isfinite(self.rhs).all()):
            raise ValueError("a master row needs finite numbers, and a theta that is not negative")
        self.noise = 1e-12 * (np.abs(self.matrix).sum(axis=1) + np.abs(self.rhs)) + 1e-9

    def theta(self, points: Floats) -> Floats:
        """The least Theta at each point; infinite where a row without Theta is broken."""
        short = self.rhs - points @ self.matrix.T
        broken = (short > self.noise)[:, ~self.soft].any(axis=1)
        return np.where(broken, np.inf, short[:, self.soft].max(axis=1, initial=0.0))


class Master:
    def __init__(self, problem: Problem, limits: Limits, *, ordered: bool = True) -> None:
        """Unless `ordered`, the master lacks (33)."""
        self.limits, self._ordered = limits, ordered
        # Where each type's X begin in an encoded choice; last, where the Y begin.
        self.first_vehicle = np.concatenate(([0], np.cumsum(problem.available))).astype(np.int64)
        self.costs = np.concatenate(
            (np.repeat(problem.activation_cost, problem.available), problem.opening_cost)
        )
        self._lower, self._upper = self.encode(limits.least), self.encode(limits.most)
        self._proposed = self._lower[None, :]

    def encode(self, choice: Choice) -> Floats:
        """The 0/1 vector of a choice: each type's X in the order of (33), then Y."""
        point = np.zeros(len(self.costs))
        for first, count in zip(self.first_vehicle, choice.fleet, strict=False):
            point[first : first + count] = 1
        point[self.first_vehicle[-1] :] = choice.shelters
        return point

    def spread(self, slopes: Floats) -> Floats:
        """A number for each type and shelter, as one for each entry of an encoded choice."""
        types = len(self.first_vehicle) - 1
        return np.append(np.repeat(slopes[:types], np.diff(self.first_vehicle)), slopes[types:])

    def beyond(self, choice: Choice) -> Floats:
        """Ones for each type's next vehicle and each closed shelter: all are unused just within `choice`."""
        ones = 1 - self.encode(choice)
        for begin, end, held in zip(self.first_vehicle, self.first_vehicle[1:], choice.fleet, strict=False):
            ones[begin + held + 1 : end] = 0
        return ones

    def decode(self, point: Floats) -> Choice:
        fleet = tuple(round(point[begin:end].sum()) for begin, end in pairwise(self.first_vehicle))
        return Choice(fleet, tuple(bool(value > 0.5) for value in point[self.first_vehicle[-1] :]))

    def solve(self, rows: Sequence[MasterRow], seconds: float | None = None) -> Proposal | None:
        """The optimum under `rows`, or None if they allow no choice. Raises MasterTimeout after `seconds`."""
        ends = None if seconds is None else time.monotonic() + seconds
        table = _Rows(rows, len(self.costs))
        best, value = self._descend(table, self._proposed)
        valued: list[MasterRow] = []
        bound = 0.0
        for attempt in range(_MAX_ROUNDS):
            others = _Rows([*rows, *valued], len(self.costs)) if valued else table
            result = self._solve_below(others, value, ends, attempt)
            if result.status == "stopped":
                raise MasterTimeout(None if result.bound is None else min(result.bound, value))
            if result.status == "infeasible" and math.isinf(others.theta(best[None, :])[0]):
                bound = value
                break
            if result.values is None or result.bound is None:
                if math.isfinite(value):
                    valued.append(exclude_point(best, "valued"))
                continue
            point = result.values[: len(self.costs)]
            found, found_value = self._descend(table, point[None, :])
            refuted = found_value < min(value, result.bound) * (1 - _AGREEMENT)
            if found_value < value:
                best, value = found, found_value
            if not refuted:
                bound = max(bound, min(result.bound, value))
            if bound >= value * (1 - _AGREEMENT):
                break
            # CBC's tolerances misjudged this choice. Its true value is known now, so look at the others.
            valued.append(exclude_point(point, "valued"))
        if math.isinf(value):
            if math.isinf(bound):
                return None
            raise RunError("CBC could not solve the master problem; please report this bug")
        self._proposed = np.unique(np.vstack((self._proposed[-_REMEMBERED:], best)), axis=0)
        return Proposal(self.decode(best), min(bound, value), best)

    def _descend(self, table: _Rows, points: Floats) -> tuple[Floats, float]:
        """From the best of `points`, take the best single step while it pays. Values are exact."""
        best, value = points[0], math.inf
        while len(points):
            values = points @ self.costs + table.theta(points)
            if values.min() >= value:
                break
            best, value = points[values.argmin()], float(values.min())
            points = self._neighbours(best)
        return best, value

    def _neighbours(self, point: Floats) -> Floats:
        """The allowed choices with one vehicle or shelter more or fewer."""
        held = zip(self.first_vehicle, self.first_vehicle[1:], self.decode(point).fleet, strict=False)
        flips = [i for begin, end, n in held for i in (begin + n - 1, begin + n) if begin <= i < end]
        flips += range(self.first_vehicle[-1], len(point))
        points = np.tile(point, (len(flips), 1))
        points[range(len(flips)), flips] = 1 - point[flips]
        allowed = ((self._lower <= points) & (points <= self._upper)).all(axis=1)
        return points[allowed & (points[:, self.first_vehicle[-1] :].sum(axis=1) <= self.limits.max_shelters)]

    def _solve_below(self, table: _Rows, ceiling: float, ends: float | None, attempt: int) -> MilpResult:
        """Solve with CBC, keeping at least every choice worth less than `ceiling`."""
        milp = Milp()
        for cost, lower, upper in zip(self.costs, self._lower, self._upper, strict=True):
            milp.add_variable(cost, lower, upper, integer=True)
        for begin, end in pairwise(self.first_vehicle.tolist()) if self._ordered else ():
            for vehicle in range(begin, end - 1):
                milp.add_row([(vehicle, 1), (vehicle + 1, -1)], ">", 0)  # (33)
        shelters = range(self.first_vehicle[-1], len(self.costs))
        milp.add_row([(shelter, 1) for shelter in shelters], "<", self.limits.max_shelters)  # (37)
        matrix, rhs, soft = _tightened(table, self._lower, self._upper)
        largest = np.abs(matrix).max(axis=1, initial=0.0)
        # Theta counts in a unit midway between the rows' sizes, so that no coefficient of it is negligible.
        unit = math.sqrt(max(largest[soft].max(initial=1.0), 1.0))
        theta = milp.add_variable(unit, 0.0, 1.01 * ceiling / unit + 1)
        scales = np.where(soft, np.sqrt(np.maximum(largest, 1.0) * unit), np.where(largest > 0, largest, 1.0))
        for row, least, has_theta, scale in zip(matrix, rhs, soft, scales, strict=True):
            terms = [*enumerate((row / scale).tolist()), (theta, has_theta * unit / scale)]
            milp.add_row(terms, ">", least / scale)
        seconds = None if ends is None else ends - time.monotonic()
        if seconds is not None and seconds <= 0:
            return MilpResult("stopped")
        return milp.solve(Options(seconds, cuts=False, heuristics=attempt % 2 == 1, integer_tolerance=1e-9))


def _tightened(table: _Rows, lower: Floats, upper: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """The rows that can bind, each coefficient cut down to what alone satisfies its row.

    Over 0/1 vectors and Theta >= 0 they allow just the same points.
    """
    matrix = table.matrix * (lower < upper)
    need = table.rhs - table.matrix @ lower - np.minimum(matrix, 0).sum(axis=1)
    binds = need > table.noise
    matrix = np.clip(matrix[binds], -need[binds, None], need[binds, None])
    return matrix, need[binds] + np.minimum(matrix, 0).sum(axis=1), table.soft[binds]
