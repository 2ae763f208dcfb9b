"""The master's LP over a box of choices, and the bound that its duals prove in our own arithmetic.

A point is a choice as its `vector`: the count of each vehicle type, then a 0 or 1 for each shelter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbbd.backends.lp import LinearProgram
from lbbd.backends.scaling import EPSILON, power_of_two
from lbbd.problem.arrays import Floats
from lbbd.subproblems.cut import Cut

# In the LP's unit, what is still at stake comes to about this, far above the solver's tolerances.
_STAKE = 1024.0
# The LP may break a limit at this many times the stake, so that it always has duals to give.
_BREACH = 100.0
# A sum of products is taken to be off by at most this many roundings of its terms' total size.
_ROUNDINGS = 16


class Relaxed(NamedTuple):
    """Every allowed point is worth at least `constant + rates . point`. `point` is only the LP's hint."""

    constant: float
    rates: Floats
    point: Floats

    def cheapest(self, lower: Floats, upper: Floats) -> Floats:
        return np.where(self.rates < 0, upper, lower)

    def bound(self, lower: Floats, upper: Floats) -> float:
        return self.constant + float(self.rates @ self.cheapest(lower, upper))


class Relaxation:
    def __init__(
        self, costs: Floats, box: tuple[Floats, Floats], cuts: Sequence[Cut], limit: Cut,
        ceiling: float,
    ) -> None:  # fmt: skip
        """For whole points in `box`. It is accurate for those that are worth less than `ceiling`.

        Each of the `cuts` is at most Theta, and the `limit` at most 0.
        """
        self._costs, self._upper = costs, box[1]
        self._floor, self._constants, self._slopes = _tightened(cuts, *box)
        self._num_cuts = len(self._constants)
        stake = max(ceiling - self._floor - float(costs @ box[0]), EPSILON * ceiling)
        self._unit = power_of_two(stake / _STAKE)
        # The columns are the point, then Theta above its floor, then the breach of limits.
        self._lp = LinearProgram()
        prices = np.append(np.minimum(costs / self._unit, _BREACH * _STAKE), (1.0, _BREACH * _STAKE))
        self._lp.add_columns(np.zeros((len(prices), 0)), prices)
        rows = np.column_stack((-self._slopes / self._unit, np.tile((1.0, 0.0), (self._num_cuts, 1))))
        # Midway between a row's own size and Theta's, so that neither is lost beside the other.
        self._scales = 1 / np.sqrt(np.abs(rows).max(axis=1))
        self._lp.add_rows(rows * self._scales[:, None], self._constants / self._unit * self._scales)
        self._lp.add_rows(np.append(-limit.slopes, (0.0, 1.0))[None], limit.constant)
        self._constants = np.append(self._constants, limit.constant)
        self._slopes = np.vstack((self._slopes, limit.slopes))
        self._scales = np.append(self._scales, self._unit)

    def solve(self, lower: Floats, upper: Floats) -> Relaxed:
        self._lp.set_bounds(np.append(lower, (0, 0)), np.append(upper, (np.inf, np.inf)))
        self._upper = upper
        solution = self._lp.optimum()
        if solution is None or not np.isfinite([solution.duals.sum(), solution.values.sum()]).all():
            return self._weighted(self._best_cut_alone(lower, upper), (lower + upper) / 2)
        return self._weighted(solution.duals * self._scales, solution.values[: len(lower)].clip(lower, upper))

    def _best_cut_alone(self, lower: Floats, upper: Floats) -> Floats:
        weights, rates = np.zeros(len(self._constants)), self._costs + self._slopes[: self._num_cuts]
        if self._num_cuts:
            least = np.minimum(rates * lower, rates * upper).sum(axis=1)
            weights[(self._constants[: self._num_cuts] + least).argmax()] = 1.0
        return weights

    def _weighted(self, weights: Floats, point: Floats) -> Relaxed:
        """Theta is at least any mix of its cuts and its floor, and a limit may be added at any price."""
        weights = np.maximum(weights, 0.0)
        weights /= max(1.0, weights[: self._num_cuts].sum())
        rates = self._costs + weights @ self._slopes
        size = weights @ np.abs(self._constants) + (self._costs + np.abs(rates)) @ self._upper + self._floor
        return Relaxed(
            float(self._floor + weights @ self._constants - _ROUNDINGS * EPSILON * size), rates, point
        )


def proven_at(proofs: Sequence[Relaxed], points: Floats, more: Floats, costs: Floats) -> Floats:
    """What LPs over any boxes prove for each of the `points`, with up to `more` added to it."""
    constants, rates = np.array([one.constant for one in proofs]), np.array([one.rates for one in proofs])
    noise = _ROUNDINGS * EPSILON * (costs + np.abs(rates)) @ (points.max(axis=0) + more)
    return (rates @ points.T + (constants + rates.clip(max=0) @ more - noise)[:, None]).max(axis=0)


def as_table(rows: Sequence[Cut], width: int) -> tuple[Floats, Floats]:
    slopes = np.array([row.slopes for row in rows], dtype=float).reshape(len(rows), width)
    return np.array([row.constant for row in rows], dtype=float), slopes


def _tightened(cuts: Sequence[Cut], lower: Floats, upper: Floats) -> tuple[float, Floats, Floats]:
    """A floor for Theta, and the cuts on what it exceeds that by.

    No slope is left steeper than what takes a cut from its highest to the floor in one step. Whole points
    cannot tell the difference, and slopes of a billion leave the LP.
    """
    constants, slopes = as_table(cuts, len(lower))
    lowest_at, highest_at = np.where(slopes < 0, upper, lower), np.where(slopes < 0, lower, upper)
    noise = _ROUNDINGS * EPSILON * (np.abs(constants) + np.abs(slopes * highest_at).sum(axis=1))
    floor = float((constants + (slopes * lowest_at).sum(axis=1) - noise).max(initial=0.0))
    heights = constants + (slopes * highest_at).sum(axis=1) - noise - floor
    binds = heights > 0
    slopes = np.clip(slopes[binds], -heights[binds, None], heights[binds, None]) * (lower < upper)
    return floor, heights[binds] - (slopes * highest_at[binds]).sum(axis=1), slopes
