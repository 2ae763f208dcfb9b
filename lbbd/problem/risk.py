"""The mix of mean and conditional value at risk (CVaR) that ranks second-stage costs."""

import numpy as np
from numpy.typing import NDArray


def risk_weights(
    probability: NDArray[np.float64], costs: NDArray[np.float64], weight: float, level: float
) -> NDArray[np.float64]:
    """Weights w with w . costs = (1 - weight) * mean + weight * CVaR of the worst 1 - level share.

    For any other costs, w . costs is at most their risk-weighted value, so w also aggregates cuts. A table of
    costs gets weights for each row.
    """
    if weight == 0:
        return probability
    worst_first = np.argsort(-costs, kind="stable")
    covered = np.minimum(np.cumsum(probability[worst_first], axis=-1), 1 - level)
    tail = np.zeros(costs.shape)
    np.put_along_axis(tail, worst_first, np.diff(covered, prepend=0.0) / (1 - level), axis=-1)
    return (1 - weight) * probability + weight * tail
