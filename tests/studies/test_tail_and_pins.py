import numpy as np
import pytest

from lbbd.execution.inline import InlineExecutor
from lbbd.methods.run import run_search
from lbbd.problem.assembly import plan_choice
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.settings import Pins, RiskSettings, Settings
from tests.oracle import choice_costs, first_stage_cost, random_tiny
from tests.studies.test_values import SEEDS
from tests.studies.towns import fires


def solve(instance, **settings):
    return run_search(Driver(instance, Settings(gap=0, **settings), InlineExecutor(), Observer()))


def with_risk(instance, choice, costs, risk):
    """By Rockafellar and Uryasev's formula, which the solver does not use."""
    probability, costs = np.array([s.probability for s in instance.scenarios]), np.array(costs)
    cvar = min(limit + probability @ np.maximum(costs - limit, 0) / (1 - risk.level) for limit in costs)
    return first_stage_cost(instance, choice) + (1 - risk.weight) * probability @ costs + risk.weight * cvar


@pytest.mark.parametrize("risk", [RiskSettings(0.4, 0.5), RiskSettings(1.0, 0.9)])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_cvar_optimum_equals_enumeration(seed, risk):
    instance, model = random_tiny(seed), 1 + seed % 2
    table = choice_costs(instance, model)
    least = min(with_risk(instance, choice, costs, risk) for choice, costs in table.items())
    plan, replay = solve(instance, model=model, risk=risk)
    assert (plan.risk.objective, plan.risk.lower_bound) == pytest.approx((least, least), rel=1e-5)
    assert plan.risk.lower_bound <= least + 1e-6
    # The objective stays the plain mean. With all weight on the tail, the others need not be at their best.
    choice = plan_choice(instance, plan)
    costs = table[choice] if risk.weight < 1 else [scenario.cost for scenario in replay.scenarios]
    assert plan.objective == pytest.approx(with_risk(instance, choice, costs, RiskSettings()), rel=1e-5)
    assert with_risk(instance, choice, table[choice], risk) == pytest.approx(least, rel=1e-5)
    assert plan.lower_bound is None


def test_a_bound_under_pins_and_a_risk_weight_is_still_called_pinned():
    # Three buses cost 300 and are never all needed; the trips cost 2 or 4, as below.
    pins = Pins(at_least={"bus": 3})
    plan, _ = solve(fires([4, 5], weights=[19, 1]), risk=RiskSettings(0.5, 0.95), pin=pins)
    assert plan.risk.pinned_lower_bound == pytest.approx(300 + 2.1 / 2 + 4 / 2)
    assert (plan.risk.lower_bound, plan.lower_bound, plan.pinned_lower_bound) == (None, None, None)


def test_a_risk_weight_buys_the_bus_that_the_mean_does_not():
    instance = fires([4, 5], weights=[19, 1])
    assert solve(instance)[0].fleet == {"bus": 1}
    plan, _ = solve(instance, risk=RiskSettings(0.5, 0.95))
    assert plan.fleet == {"bus": 2}
    assert (plan.objective, plan.risk.objective) == pytest.approx((202.1, 200 + 2.1 / 2 + 4 / 2))


@pytest.mark.parametrize("seed", range(6))
def test_the_pinned_optimum_equals_enumeration(seed):
    instance = random_tiny(seed)
    first, last, sites = (
        instance.vehicle_types[0],
        instance.vehicle_types[-1],
        [s.id for s in instance.shelters],
    )
    pins = Pins(
        tuple(sites[:1]), tuple(sites[1:]), {first.id: first.available}, {} if last is first else {last.id: 0}
    )
    costs = {Choice(*choice): costs for choice, costs in choice_costs(instance, 2).items()}
    least = min(
        with_risk(instance, choice, costs[choice], RiskSettings())
        for choice in costs
        if choice.shelters == (True, False)[: len(sites)]
        and choice.fleet[0] == first.available
        and (last is first or choice.fleet[-1] == 0)
    )
    plan, _ = solve(instance, pin=pins)
    assert (plan.objective, plan.pinned_lower_bound) == pytest.approx((least, least), rel=1e-5)
    assert plan.lower_bound is None
