"""Expected values over scenarios, with confidence intervals where the scenarios are an independent sample."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lbbd.analysis.estimates import Estimate
from lbbd.problem.arrays import Flags, Floats


@dataclass(frozen=True)
class Estimator:
    """`confidence` is None unless the scenarios are a sample, in which case all weights are equal."""

    weights: Floats
    confidence: float | None

    def chance(self, happens: Flags) -> Estimate:
        """With Wilson's score interval, whose coverage stays near its level for rare events."""
        share = min(1.0, self._average(happens))
        if self.confidence is None:
            return Estimate(value=share)
        count, z = len(happens), float(special.ndtri((1 + self.confidence) / 2))
        centre = (share + z**2 / (2 * count)) / (1 + z**2 / count)
        reach = z * math.sqrt(share * (1 - share) / count + z**2 / (4 * count**2)) / (1 + z**2 / count)
        low = centre - reach if happens.any() else 0.0
        return Estimate(value=share, low=low, high=1.0 if happens.all() else centre + reach)

    def mean(self, values: NDArray[np.number], least: float = 0.0) -> Estimate:
        """With Student's interval after Hall's correction for skew: a few bad fires dominate these means."""
        mean, count = self._average(values), len(values)
        if self.confidence is None or count < 2:
            return Estimate(value=mean)
        if np.ptp(values) == 0:
            return Estimate(value=mean, low=mean, high=mean)
        spread = float(values.std(ddof=1))
        skew = float(np.mean(((values - mean) / spread) ** 3)) / math.sqrt(count)
        t = float(special.stdtrit(count - 1, (1 + self.confidence) / 2))
        low, high = (mean - spread / math.sqrt(count) * _unskewed(q, skew) for q in (t, -t))
        return Estimate(value=mean, low=max(least, low), high=high)

    def people(self, left: NDArray[np.number], most: int) -> Estimate:
        """As `mean`. Where nobody is ever left, an unseen fire might still leave the `most` who wait."""
        if self.confidence is None or left.any():
            return self.mean(left)
        return Estimate(value=0.0, low=0.0, high=most * (self.chance(left > 0).high or 0.0))

    def _average(self, values: NDArray[np.generic]) -> float:
        return float(np.average(values.astype(float), weights=self.weights))


def _unskewed(quantile: float, skew: float) -> float:
    """The inverse of Hall's cubic transformation, for a mean whose own skewness is `skew`."""
    root = math.cbrt(1 + skew * (quantile - skew / 6))
    return 3 * (quantile - skew / 6) / (root**2 + root + 1)


def least_chance(successes: int, trials: int, error: float) -> float:
    """Clopper and Pearson's lower limit: it exceeds the true chance in at most `error` of all samples."""
    return float(special.betaincinv(successes, trials - successes + 1, error)) if successes else 0.0
