"""Expected values over scenarios, with confidence intervals where the scenarios are an independent sample."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lbbd.analysis.estimates import Estimate
from lbbd.problem.arrays import Flags, Floats

# With this many failures, a size that one in ten of them reaches is seen with a chance of 95%.
ENOUGH_FAILURES = 30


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
        """With Student's interval after Hall's correction for skew. Not for what is rarely above 0."""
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

    def loss(self, losses: NDArray[np.number], worst: float) -> Estimate:
        """For people left or their penalty, which are mostly 0 and now and then large.

        The limits are Fay and Feuer's for a weighted count of rare events: a gamma distribution's, with one
        failure added for the upper. That is the largest seen, or if there are too few, the `worst` possible.
        """
        mean, count = self._average(losses), len(losses)
        if self.confidence is None:
            return Estimate(value=mean)
        tail, floor = (1 - self.confidence) / 2, float(losses.min())
        excess = losses.astype(float) - floor
        total, variance = float(excess.sum()), count * float(excess.var())
        added = float(excess.max()) if failures(losses) >= ENOUGH_FAILURES else max(worst - floor, 0.0)
        high = floor + _gamma_quantile(total + added, variance + added**2, 1 - tail) / count
        # What every draw lost, an unseen one may be spared.
        low = floor * tail ** (1 / count) + _gamma_quantile(total, variance, tail) / count
        return Estimate(value=mean, low=min(low, mean), high=max(min(high, worst), mean))

    def cost(self, costs: Floats, penalties: Floats, worst: float, least: float = 0.0) -> Estimate:
        """For costs that include `penalties`, of at most `worst`. Each part has its own interval.

        The parts' reaches are added as standard errors would be, with their correlation if that is positive.
        """
        mean, rest = self._average(costs), costs - penalties
        usual, rare = self.mean(rest, least), self.loss(penalties, worst)
        if usual.low is None or usual.high is None or rare.low is None or rare.high is None:
            return Estimate(value=mean)
        varies = rest.std() > 0 and penalties.std() > 0
        together = max(float(np.corrcoef(rest, penalties)[0, 1]), 0.0) if varies else 0.0
        below, above = (
            math.sqrt(a**2 + b**2 + 2 * together * abs(a * b))
            for a, b in (
                (usual.value - usual.low, rare.value - rare.low),
                (usual.high - usual.value, rare.high - rare.value),
            )
        )
        return Estimate(value=mean, low=max(least, mean - below), high=mean + above)

    def _average(self, values: NDArray[np.generic]) -> float:
        return float(np.average(values.astype(float), weights=self.weights))


def failures(losses: NDArray[np.number]) -> int:
    """The draws that lose more than the best one does."""
    return int((losses > losses.min()).sum())


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    if mean <= 0 or variance <= 0:
        return mean
    return float(special.gammaincinv(mean**2 / variance, level)) * variance / mean


def _unskewed(quantile: float, skew: float) -> float:
    """The inverse of Hall's cubic transformation, for a mean whose own skewness is `skew`."""
    root = math.cbrt(1 + skew * (quantile - skew / 6))
    return 3 * (quantile - skew / 6) / (root**2 + root + 1)


def least_chance(successes: int, trials: int, error: float) -> float:
    """Clopper and Pearson's lower limit: it exceeds the true chance in at most `error` of all samples."""
    return float(special.betaincinv(successes, trials - successes + 1, error)) if successes else 0.0
