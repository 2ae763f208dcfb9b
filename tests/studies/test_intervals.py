import numpy as np
import pytest
from scipy.stats import binom

from lbbd.studies.intervals import Estimator, least_chance


@pytest.mark.parametrize(
    ("draws", "chance", "level"), [(400, 0.05, 0.95), (2000, 0.01, 0.95), (400, 0.3, 0.8)]
)
def test_coverage_is_near_the_stated_level(draws, chance, level):
    rng, estimator, covered = np.random.default_rng(0), Estimator(np.ones(draws), level), []
    for _ in range(1000):
        left = (rng.random(draws) < chance) * rng.geometric(1 / 5, draws)
        cost = rng.normal(6500, 900, draws) + 1000 * left
        estimates = estimator.chance(left > 0), estimator.people(left, 1000), estimator.mean(cost)
        truths = chance, 5 * chance, 6500 + 5000 * chance
        covered.append([e.low <= truth <= e.high for e, truth in zip(estimates, truths, strict=True)])
    assert np.mean(covered, axis=0) == pytest.approx([level] * 3, abs=0.03)


def test_a_risk_never_seen_is_not_called_zero():
    estimator, nobody = Estimator(np.ones(100), 0.95), np.zeros(100)
    upper = 1.96**2 / (100 + 1.96**2)
    assert estimator.chance(nobody > 0).high == pytest.approx(upper, rel=1e-3)
    assert estimator.people(nobody, 50).high == pytest.approx(50 * upper, rel=1e-3)


def test_the_least_chance_errs_no_more_often_than_it_may():
    limits = np.array([least_chance(successes, 300, 0.025) for successes in range(301)])
    errors = [binom.pmf(range(301), 300, truth) @ (limits > truth) for truth in np.linspace(0.5, 0.999, 200)]
    assert 0.02 < max(errors) <= 0.025
