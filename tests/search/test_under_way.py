"""Every method with vehicles under way. The optima in tests/data/tiny come from a separate prototype."""

import json
from pathlib import Path

import pytest

import lbbd
from lbbd.methods.run import run_search
from lbbd.problem.replay import replay
from lbbd.runs.checkpoint import fingerprint
from tests.oracle import optimum, random_under_way
from tests.problem.village import plan_of, village, village_data
from tests.search.test_proofs import new_driver, solve

CASES = json.loads((Path(__file__).parent.parent / "data" / "tiny" / "under_way.json").read_text())
LOADED = {"under_way": True, "available": 1, "base": "A", "ready_at": 120, "aboard": {"low": 2}}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["instance"]["name"])
def test_the_optima_are_found_and_proven(case):
    instance, best = lbbd.build_instance(case["instance"]), pytest.approx(case["optimum"], abs=0.002)
    assert optimum(instance, 2) == best
    plan, _ = run_search(new_driver(instance))
    assert (plan.objective, plan.pinned_lower_bound) == (best, None)
    assert plan.lower_bound == pytest.approx(plan.objective, rel=1e-5)


@pytest.mark.parametrize("seed", range(9))
def test_the_other_methods_give_valid_plans(seed):
    instance = random_under_way(seed).model_copy(update={"max_stops": 3})
    for method, model in (("cf", 2), ("paper", 1 + seed % 2)):
        plan, replayed = solve(instance, method=method, model=model, max_tasks=10)
        assert replayed.valid and plan.objective >= optimum(instance, model) - 1e-6


def test_a_vehicle_may_leave_an_area_after_its_deadline_with_those_aboard():
    result = replay(village(van=LOADED), plan_of("A S:0,2"))
    # 6 km at 2 a minute, an arrival at minute 126, and the 8 people who were waiting.
    assert result.valid and result.scenarios[0].cost == 12 + 63 + 1000 + 700


@pytest.mark.parametrize("routes", [(), ("A",)])
def test_one_with_no_route_is_stranded_with_its_crew(routes):
    result = replay(village(van=LOADED), plan_of(*routes))
    assert result.valid and result.scenarios[0].penalty == 1700 + 200 + 1000
    assert result.scenarios[0].left["A", "low"] == 5 + 2


@pytest.mark.parametrize(
    ("plan", "changes", "rule"),
    [
        (plan_of("A S:0,1"), {}, "end"),
        (plan_of("A:0,1 S:0,3"), {}, "base"),
        (plan_of(fleet={}), {}, "fleet"),
        (plan_of(), {"shelters": [{"id": s, "opening_cost": 1, "open": True} for s in "ST"]}, "shelters"),
    ],
)
def test_each_rule_is_checked(plan, changes, rule):
    assert [violation.rule for violation in replay(village(van=LOADED, **changes), plan).violations] == [rule]


@pytest.mark.parametrize(
    ("van", "message"),
    [
        (LOADED | {"aboard": {"low": 5}}, "5 of the kind low are aboard van, which takes at most 4"),
        (LOADED | {"aboard": {"low": 3, "high": 2}}, "need 5 seats, of 4"),
        ({"aboard": {"low": 1}}, "only a type that is under way"),
        ({"base": "A"}, "a base is a hospital or a shelter"),
    ],
)
def test_what_cannot_be_is_refused(van, message):
    with pytest.raises(lbbd.InputError, match=message):
        village(van=van)


def test_such_types_have_a_limit_of_their_own_and_their_defaults_change_no_fingerprint():
    data = village_data()
    many = [data["vehicle_types"][0] | LOADED | {"id": f"van {n}"} for n in range(301)]
    assert len(village(vehicle_types=many[:300]).vehicle_types) == 300
    with pytest.raises(lbbd.InputError, match="301 types under way"):
        village(vehicle_types=many)
    assert fingerprint(village(van={"under_way": False, "aboard": {}})) == fingerprint(village())
