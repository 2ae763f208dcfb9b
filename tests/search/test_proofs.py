"""Inputs that once gave a false proof, and a share of the trials in benchmarks/soundness.py.

The instances in tests/data/proofs are made up. The checkpoint there is as the first release wrote it.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import soundness
from benchmarks.soundness_cases import scale_costs
from lbbd.execution.inline import InlineExecutor
from lbbd.formats.instances import load_instance
from lbbd.formats.plans import load_plan, save_plan
from lbbd.methods.run import run_search
from lbbd.problem.arrays import no_routes
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.problem.replay import replay
from lbbd.report.words import proof
from lbbd.runs.checkpoint import load_checkpoint, restore, save_checkpoint
from lbbd.search.driver import Driver
from lbbd.search.gap_test import GapTest
from lbbd.search.observer import Observer
from lbbd.settings import Pins, RiskSettings, Settings
from lbbd.settings.methods import CertifiedSettings
from lbbd.subproblems.link_lp.relaxation import Relaxation
from lbbd.subproblems.stop_mip import solve_scenario
from tests.oracle import scenario_optimum

DATA = Path(__file__).parent.parent / "data"
PROOFS = DATA / "proofs"
EXACT = Settings(gap=0.0, max_tasks=400, time_limit=3600, certified=CertifiedSettings(effort=0.1))


def new_driver(instance, **changes):
    return Driver(instance, replace(EXACT, **changes), InlineExecutor(), Observer())


def solve(instance, **changes):
    with soundness.little_work():
        return run_search(new_driver(instance, **changes))


def test_awkward_instances_get_no_false_claim_and_nearly_all_a_proof():
    trials = [soundness.judge(seed, soundness.draw_case(seed)) for seed in range(24)]
    assert [trial for trial in trials if trial.verdict != "sound"] == []
    towns, others = ([t for t in trials if t.kind.endswith("town") == town] for town in (True, False))
    assert [trial for trial in others if trial.value > 1.01 * trial.optimum] == []
    # Itineraries know only the priorities, so with kinds a proof often needs more work than is given here.
    unproven = [trial for trial in others if trial.status not in ("optimal", "gap_reached")]
    assert all("kinds" in trial.kind for trial in unproven) and len(unproven) <= len(others) / 3
    # Link LPs alone cannot close every gap, and get little work here.
    assert sum(trial.bound >= 0.999 * trial.value for trial in towns) >= len(towns) / 3 > 2
    assert all(trial.bound >= 0.98 * trial.optimum for trial in trials if trial.status == "gap_reached")


@pytest.mark.parametrize("seed", [200494, 201347])
def test_a_search_goes_on_after_its_first_task_is_lost(seed):
    assert soundness.judge(seed, soundness.draw_case(seed, kinds=False)).verdict == "sound"


def test_pricing_ends_when_rounding_calls_only_for_links_that_the_lp_has(monkeypatch):
    honest, pricings = Relaxation.price, []
    monkeypatch.setattr(Relaxation, "price", lambda lp: pricings.append(1) or honest(lp))
    # Its penalties are ten billion times its other costs.
    assert soundness.judge(922437, soundness.draw_case(922437, kinds=False)).verdict == "sound"
    assert 0 < len(pricings) < 1000


def test_the_trials_notice_a_bound_that_is_slightly_false(monkeypatch):
    honest = Driver.prove
    monkeypatch.setattr(Driver, "prove", lambda driver, bound: honest(driver, bound * (1 + 1e-7)))
    case = soundness.Case("", load_instance(PROOFS / "false-optimal.json"), EXACT)
    assert soundness.judge(0, case).verdict == "false bound"


@pytest.mark.parametrize("method", ["certified", "direct"])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e5])
@pytest.mark.parametrize(("name", "optimum"), [("false-optimal", 668.2352), ("bound-contradicted", 646.7125)])
def test_near_ties_end_at_the_optimum_in_any_unit(name, optimum, scale, method):
    instance = load_instance(PROOFS / f"{name}.json")
    data = instance.model_dump(by_alias=True)
    scale_costs(data, scale, scale)
    plan, _ = solve(type(instance).model_validate(data), method=method)
    assert plan.status == "optimal"
    assert (plan.objective / scale, plan.lower_bound / scale) == pytest.approx((optimum, optimum), abs=1e-3)


def test_the_plan_that_refuted_a_proof_is_valid():
    replayed = replay(
        load_instance(PROOFS / "false-optimal.json"), load_plan(PROOFS / "false-optimal-plan.json")
    )
    assert (replayed.valid, replayed.objective) == (True, pytest.approx(668.2352))


def test_the_finishing_mip_is_exact_among_tiny_costs():
    instance, choice = load_instance(PROOFS / "tiny-costs.json"), Choice((1,), (True,))
    optimum = scenario_optimum(instance, 2, 0, choice)
    routed = solve_scenario(build_problem(instance, 2), 0, choice, no_routes(), None)
    assert optimum == pytest.approx(0.0001001885, rel=1e-6, abs=0)
    assert routed.cost == pytest.approx(optimum, rel=1e-12, abs=0)
    assert optimum * (1 - 1e-7) <= routed.bound <= optimum


def test_a_person_without_a_bed_does_not_make_the_rest_careless():
    plan, replayed = solve(load_instance(PROOFS / "huge-penalty"), gap=0.1)
    (scenario,) = replayed.scenarios
    assert sum(scenario.left.values()) == 1
    assert (plan.status, plan.fleet) == ("gap_reached", {"ambulance": 1, "bus": 1})
    assert plan.objective - 1e9 <= 1174.855
    assert plan.objective - plan.lower_bound <= 0.1 * 1174.855
    assert plan.gap == (plan.objective - plan.lower_bound) / plan.objective
    assert "a better one could save" in " ".join(proof(plan, [], None))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
@pytest.mark.parametrize(
    ("short_by", "status"), [(10.1, None), (9.9, "gap_reached"), (0.0011, "gap_reached"), (0.0009, "optimal")]
)
def test_the_gap_is_a_share_of_the_avoidable_cost(short_by, status, unit):
    closeness = GapTest(unit * 1_001_000, unit * 1_000_000, np.array([unit * 1_000_000]))
    assert closeness.status(unit * (1_001_000 - short_by), gap=0.01) == status


@pytest.mark.parametrize("pinned", [False, True])
def test_a_bound_under_a_risk_weight_says_whether_it_is_pinned(pinned, tmp_path):
    pin = Pins(at_least={"v0": 3}) if pinned else Pins()
    plan, _ = solve(load_instance(PROOFS / "false-optimal.json"), risk=RiskSettings(0.5, 0.9), pin=pin)
    save_plan(plan, tmp_path / "plan.json")
    written = json.loads((tmp_path / "plan.json").read_text())
    bounds = {key: value for key, value in written["risk"].items() if key.endswith("bound")}
    if pinned:
        assert bounds == {"lower_bound": None, "pinned_lower_bound": pytest.approx(plan.risk.objective)}
    else:
        assert bounds == {"lower_bound": pytest.approx(668.2352)}
    assert written["lower_bound"] is None
    assert load_plan(tmp_path / "plan.json").gap == pytest.approx(0, abs=1e-6)
    assert ("fixed choices" in " ".join(proof(plan, [], None))) == pinned


def test_of_a_first_release_checkpoint_the_plan_and_dual_cuts_are_kept_but_not_the_bound(tmp_path):
    folder = shutil.copytree(DATA / "stored" / "0.1.0", tmp_path / "run")
    instance, stored = load_instance(folder / "instance.json"), load_checkpoint(folder / "checkpoint.npz")
    driver = new_driver(instance)
    restore(driver, stored)
    assert stored.bound > 0 and driver.bound is None
    assert driver.best_value == pytest.approx(load_plan(folder / "plan.json").objective)
    assert list(driver.resumed) == ["dual_cuts"] and len(driver.resumed["dual_cuts"])

    save_checkpoint(folder / "checkpoint.npz", replace(stored, bound_checked=True))
    restore(driver, load_checkpoint(folder / "checkpoint.npz"))
    assert driver.bound == stored.bound


def test_a_false_bound_of_the_first_release_is_mended_by_resuming():
    instance = load_instance(PROOFS / "false-optimal.json")
    driver = new_driver(instance)
    stored = load_checkpoint(PROOFS / "false-optimal-0.1.0.npz")
    restore(driver, stored)
    assert (driver.best_value, stored.bound) == pytest.approx((720.9352, 720.9352))
    with soundness.little_work():
        plan, _ = run_search(driver)
    assert (plan.objective, plan.lower_bound) == pytest.approx((668.2352, 668.2352))
