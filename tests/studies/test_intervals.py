import numpy as np
import pytest
from scipy.stats import binom

import lbbd
from lbbd.cli.risk_summaries import evaluation_lines
from lbbd.studies.intervals import Estimator, least_chance
from tests.studies.towns import fires

EVERYONE, PENALTY, SAMPLES = 1000, 1000.0, 500
# How many people a failure leaves, and the mean of that.
SIZES = {
    "fixed": (lambda rng, n: np.full(n, 5), 5),
    "geometric": (lambda rng, n: rng.geometric(1 / 5, n), 5),
    "now and then large": (lambda rng, n: rng.choice([2, 42], n, p=[0.9, 0.1]), 6),
}


def coverage(draws, chance, level, sizes="geometric", always=0):
    """How often the intervals for the chance, the people left and the cost hold the truth."""
    rng, estimator, covered = np.random.default_rng(0), Estimator(np.ones(draws), level), []
    draw, size = SIZES[sizes]
    people = always + size * chance
    for _ in range(SAMPLES):
        fails = rng.random(draws) < chance
        left = always + fails * draw(rng, draws)
        cost = rng.normal(6500, 300, draws) + 400 * fails + PENALTY * left
        estimates = (
            estimator.chance(fails),
            estimator.loss(left, EVERYONE),
            estimator.cost(cost, PENALTY * left, PENALTY * EVERYONE),
        )
        truths = chance, people, 6500 + 400 * chance + PENALTY * people
        covered.append([e.low <= truth <= e.high for e, truth in zip(estimates, truths, strict=True)])
    return np.mean(covered, axis=0)


@pytest.mark.parametrize(("draws", "chance", "level"), [(400, 0.15, 0.95), (400, 0.3, 0.8)])
def test_with_many_failures_coverage_is_near_the_stated_level(draws, chance, level):
    assert coverage(draws, chance, level) == pytest.approx([level] * 3, abs=0.05)


@pytest.mark.parametrize(
    ("chance", "sizes", "always"),
    [
        (0.002, "fixed", 0),
        (0.005, "geometric", 0),
        (0.005, "geometric", 3),
        (0.02, "now and then large", 0),
        (0.06, "now and then large", 0),
        (0.09, "now and then large", 0),
    ],
)
def test_with_rare_failures_the_means_are_still_covered(chance, sizes, always):
    assert min(coverage(400, chance, 0.95, sizes, always)[1:]) >= 0.92


def test_a_risk_never_seen_is_not_called_zero():
    estimator, nobody = Estimator(np.ones(100), 0.95), np.zeros(100)
    assert estimator.chance(nobody > 0).high == pytest.approx(1.96**2 / (100 + 1.96**2), rel=1e-3)
    unseen = -np.log(0.025) / 100  # Poisson's upper limit for no event
    assert estimator.loss(nobody, 50).high == pytest.approx(50 * unseen)
    assert estimator.cost(nobody + 700, nobody, 9000).high == pytest.approx(700 + 9000 * unseen)


@pytest.mark.parametrize(("failing", "warns"), [(2, True), (30, False)])
def test_an_evaluation_says_when_it_saw_too_few_failures(failing, warns):
    # The bus costs 100 and its trip 2. A failure leaves one person, for 1,000; the worst leaves all five.
    instance = fires([5] * failing + [4] * (40 - failing))
    options = {"executor": "serial", "method": "stwf", "fleet.bus": 1, "trade_off": 0}
    result = lbbd.evaluate(instance, options=options)
    assert result.cost.value == pytest.approx(102 + 1000 * failing / 40)
    assert (result.cost.high > 102 + 1000 * (failing + 15) / 40) == warns
    warnings = [line for line in evaluation_lines(result) if "draws left anyone, too few" in line]
    assert [line[:16] for line in warnings] == ["Warning: 2 of 40"] * warns


def test_the_least_chance_errs_no_more_often_than_it_may():
    limits = np.array([least_chance(successes, 300, 0.025) for successes in range(301)])
    errors = [binom.pmf(range(301), 300, truth) @ (limits > truth) for truth in np.linspace(0.5, 0.999, 200)]
    assert 0.02 < max(errors) <= 0.025
