"""Every method with kinds of passenger. The optima in tests/data/tiny come from a separate prototype."""

import json
from pathlib import Path

import pytest

import lbbd
from benchmarks import soundness
from lbbd.methods.run import run_search
from lbbd.problem.replay import replay
from tests.oracle import optimum
from tests.problem.village import plan_of, village
from tests.search.test_proofs import new_driver, solve

CASES = json.loads((Path(__file__).parent.parent / "data" / "tiny" / "kinds.json").read_text())
CHAIR = {"kinds": [{"id": "chair", "priority": "low"}]}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["instance"]["name"])
def test_the_optima_are_found_and_no_method_beats_them(case):
    instance, best = lbbd.build_instance(case["instance"]), pytest.approx(case["optimum"], abs=0.002)
    assert optimum(instance, 2) == best
    assert run_search(new_driver(instance, max_tasks=150))[0].objective == best
    for method in ("stwf", "paper"):
        plan, replayed = solve(instance, method=method, max_tasks=12)
        assert replayed.valid
        assert plan.objective > case["optimum"] - 0.002


def test_the_mip_lets_a_vehicle_board_for_longer_than_its_seats_suggest():
    assert soundness.judge(1136, soundness.draw_case(1136, under_way=False)).verdict == "sound"


def with_chairs(van, beds=None):
    scenario = {"people": {"A": {"low": 2, "chair": 2}}, "beds": {"S": {"low": 4} | (beds or {})}}
    load = {"low": 1, "chair": 2}
    plan = plan_of({"type": "van", "stops": [{"at": "H"}, {"at": "A", **load}, {"at": "S", **load}]})
    return replay(village(scenario, {"carries": ["low", "chair"]} | van, **CHAIR), plan)


def test_each_person_adds_their_own_minutes():
    result = with_chairs({"load_minutes_each": {"chair": 4, "low": 0.5}, "unload_minutes_each": {"chair": 1}})
    # 10 to A, 3 + 8.5 there, 6 to S, 2 + 2 there.
    assert [(visit.arrive, visit.leave) for visit in result.scenarios[0].visits[1:]] == [
        (10, 21.5),
        (27.5, 31.5),
    ]
    assert result.valid and result.scenarios[0].left_by_kind == {("A", "low"): 1}


@pytest.mark.parametrize(
    ("van", "beds", "rule"),
    [
        ({"carries": ["low"]}, None, "priority"),
        ({"seats": {"chair": 2}}, None, "capacity"),
        ({"at_most": {"chair": 1}}, None, "capacity"),
        ({"load_minutes_each": {"chair": 44}}, None, "deadline"),
        ({}, {"chair": 1}, "beds"),
        ({}, {"low": 2}, "beds"),
    ],
)
def test_each_rule_on_kinds_is_checked(van, beds, rule):
    assert [violation.rule for violation in with_chairs(van, beds).violations] == [rule]
