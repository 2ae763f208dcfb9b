import json

import numpy as np
import pyarrow.parquet as pq
import pytest

import lbbd
from lbbd.cli.main import main
from lbbd.cli.risk_summaries import evaluation_lines
from lbbd.problem.choice import Choice
from lbbd.studies import batch, workbench
from lbbd.studies.summary import named
from tests.analysis.towns import driven, shuttle, town
from tests.oracle import choice_costs, fewest_left, first_stage_cost, random_timed, random_tiny
from tests.policies.test_search import solve
from tests.report.folders import save_run
from tests.studies.towns import fires

QUICK = {"trade_off": 0, "report": False, "effort": 0.1}


# On seed 5 the MIP spends all its seconds on a proof that is not tested here.
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6, 7, 9])
def test_a_tiny_evaluation_equals_enumeration(seed, tmp_path):
    instance, model = (random_tiny, random_timed)[seed // 2 % 2](seed), 1 + seed % 2
    costs = choice_costs(instance, model)
    choice = Choice(*max(costs))
    options = {"model": model, "trade_off": 0, "report": False, **named(instance, choice)}
    result = lbbd.evaluate(instance, options=options, out=tmp_path)
    rows = pq.read_table(tmp_path / "evaluation.parquet").to_pydict()
    assert rows["cost"] == pytest.approx(costs[choice])
    expected = first_stage_cost(instance, choice) + np.dot(rows["probability"], costs[choice])
    assert (result.cost.value, result.cost.low) == (pytest.approx(expected), None)
    assert all(least <= fewest_left(instance, model, s, choice) for s, least in enumerate(rows["least_left"]))
    assert lbbd.check(instance, tmp_path / "plan.json") == []


def test_figures_by_hand():
    # Two buses take 8 people. Of 40 fires, 3 leave 2 people and 1 leaves 10.
    result = lbbd.evaluate(fires([4] * 36 + [10, 18, 10, 10]), options={"fleet.bus": 2, "effort": 0.01})
    assert result.chance_left.value == result.chance_impossible.value == pytest.approx(0.1)
    assert (result.chance_left.low, result.chance_left.high) == pytest.approx((0.0396, 0.2305), abs=1e-4)
    assert (result.left_low.value, result.left_high.value) == pytest.approx((0.4, 0))
    assert result.cost.value == pytest.approx(200 + 0.9 * 2 + 0.1 * 4 + 400)
    assert result.clearance[100] == 1
    worst = result.worst[0]
    assert (worst.id, worst.least_left, sum(left.people for left in worst.causes)) == ("s37", 10, 10)
    risks = {option.label: option.chance_left.value for option in result.trade_off}
    assert risks == pytest.approx({"as evaluated": 0.1, "one bus more": 0.025, "one bus fewer": 0.1})


def test_people_left_without_a_proof_are_not_called_impossible():
    cheap = {"unevacuated": {"high": 0.1, "low": 0.1}, "delay": 0}
    result = lbbd.evaluate(fires([4, 8], weights=[3, 1], costs=cheap), options=QUICK | {"fleet.bus": 1})
    assert (result.chance_no_way_found.value, result.chance_impossible.value) == (0.75, 0.25)
    assert (result.confidence, result.chance_left.high, result.clearance) == (None, None, {})


def test_a_plans_own_scenarios_get_no_worse_and_a_policy_gets_its_own():
    plan = solve(lbbd.load_instance("small"), model=1)[0]
    by_policy = lbbd.evaluate("small", plan, options=QUICK | {"method": "stwf"})
    assert (by_policy.model, by_policy.cost.value) == (1, pytest.approx(plan.objective))
    assert lbbd.evaluate("small", plan, options=QUICK).cost.value < plan.objective


def test_how_much_slower_the_plans_own_routes_may_be_driven(tmp_path):
    # The last loading ends after 30 minutes of driving and 15 of standing: 30 before the deadline.
    instance, plan, _ = driven(town({"deadline": {"A": 75}}, margin=15, start="13:00"), shuttle(4, 4))
    result = lbbd.evaluate(instance, plan, options=QUICK)
    assert (result.slowing.share, result.slowing.with_margin) == pytest.approx((1, 0.5), abs=0.001)
    printed = "\n".join(evaluation_lines(result))
    assert "longer before a deadline or a closure is missed (scenario fire)" in printed
    assert "all by 13:45" in printed

    other = town({"id": "another fire"})
    assert lbbd.evaluate(other, plan, options=QUICK).slowing is None
    in_its_run = save_run(tmp_path, instance, plan) / "plan.json"
    assert lbbd.evaluate(other, in_its_run, options=QUICK).slowing == result.slowing


def test_resuming_routes_only_what_is_missing(tmp_path, monkeypatch):
    draws = lbbd.generate("random", scenarios=12, equally_likely=True)
    options = QUICK | {"effort": 0.01, "fleet": {"ambulance": 3, "bus": 2}, "shelters": "S6"}
    whole = lbbd.evaluate(draws, options=options)
    route, routed = batch.route_scenario, []

    def interrupted_once(*arguments):
        routed.append(arguments)
        if len(routed) == 8:
            raise KeyboardInterrupt
        return route(*arguments)

    monkeypatch.setattr(batch, "route_scenario", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        lbbd.evaluate(draws, options=options, out=tmp_path)
    next((tmp_path / "batches").glob("*.parquet")).write_bytes(b"damaged")
    with pytest.raises(lbbd.InputError, match="--resume"):
        lbbd.evaluate(draws, options=options, out=tmp_path)
    with pytest.raises(lbbd.InputError, match="another fleet or shelters"):
        lbbd.evaluate(draws, options=options | {"shelters": "S7"}, out=tmp_path, resume=True)
    assert lbbd.evaluate(draws, options=options, out=tmp_path, resume=True) == whole
    assert len(routed) == 12 + 2


def test_a_failing_solver_leaves_the_policies_routes(monkeypatch, caplog):
    monkeypatch.setattr("lbbd.studies.routing.improve_routes", lambda *_: 1 / 0)
    result = lbbd.evaluate(fires([4, 8]), options=QUICK | {"fleet.bus": 2})
    assert (result.hurried, result.cost.value) == (2, 203)
    assert "ZeroDivisionError" in caplog.text


def test_a_time_limit_lowers_the_effort_and_then_stops(monkeypatch):
    options = QUICK | {"fleet.bus": 1, "time_limit": 100}
    monkeypatch.setattr(workbench.Workbench, "seconds_left", 1e-9)
    assert lbbd.evaluate(fires([4] * 20), options=options).hurried > 10
    monkeypatch.setattr(workbench.Workbench, "seconds_left", 0)
    with pytest.raises(lbbd.RunError, match=r"0 of 20 scenarios done.*--resume"):
        lbbd.evaluate(fires([4] * 20), options=options)


@pytest.mark.parametrize(
    ("word", "named_in_error"),
    [
        ("fleet.van=1", "van"),
        ("fleet.bus=99", "available"),
        ("fleet.bus=-1", "fleet.bus"),
        ("fleet=3", "fleet"),
        ("shelters=[H4]", "H4"),
        ("pin.open=S6", "pin"),
        ("method=paper", "method"),
        ("confidence=1", "confidence"),
        ("sample=true", "probabilities"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(word, named_in_error, tmp_path, capsys):
    assert main(["evaluate", "config1", "--out", str(tmp_path / "out"), "fleet.ambulance=1", word]) == 2
    assert named_in_error in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_command_on_a_worker_process(tmp_path, capsys, monkeypatch):
    monkeypatch.undo()
    lbbd.save_instance(fires([4, 9], name="<b>town</b>"), tmp_path / "fires.json")
    words = ["evaluate", str(tmp_path / "fires.json"), "--out", str(tmp_path / "out")]
    assert main([*words, "fleet.bus=2", "executor=serial", "effort=0.01"]) == 0
    assert "s1: 0 high and 1 low priority left; at least 1 must be" in capsys.readouterr().out
    assert json.loads((tmp_path / "out" / "plan.json").read_text())["objective"] == 200 + 3 + 500
    assert "one bus more" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
