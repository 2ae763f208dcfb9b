"""Clearance against enumeration, and against villages that can be reckoned by hand."""

import json
import math

import pytest

import lbbd
from lbbd.cli.main import main
from lbbd.execution.inline import InlineExecutor
from lbbd.methods.clearance import earliest
from lbbd.methods.clearance.driver import ClearanceDriver, ClearanceOptions
from lbbd.methods.run import run_search
from lbbd.problem.building import build_problem
from lbbd.problem.choice import choice_limits
from lbbd.search.observer import Observer
from lbbd.settings import Pins, Settings
from lbbd.subproblems.clearance import proofs
from tests.oracle import best_by, random_timed, random_tiny
from tests.runs.village import village

# Clear of the rules' tolerance, and far below the search's resolution.
A_MOMENT = 1e-5


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr("lbbd.search.budget.COUNTED_ITERATIONS", 100)
    monkeypatch.setattr("lbbd.methods.clearance.soonest_routes._REPEATABLE_ITERATIONS", 100)


class Strict(Observer):
    def task_ended(self, seconds, outcome):
        assert outcome.status == "done", outcome.message


def clear(instance, until="out", fleets=0, max_tasks=400, **settings):
    settings = Settings(method="clearance", max_tasks=max_tasks, **settings)
    options = ClearanceOptions(until, fleets)
    plan, replay = run_search(ClearanceDriver(options, instance, settings, InlineExecutor(), Strict()))
    assert lbbd.check(instance, plan) == []
    return plan, sum(sum(scenario.left.values()) for scenario in replay.scenarios)


def changed(instance, **fields):
    return lbbd.build_instance(instance.model_dump(mode="json", by_alias=True) | fields)


def drawn(seed):
    return (
        (random_timed if seed % 3 else random_tiny)(seed),
        1 + seed % 2,
        ("out", "delivered")[seed // 2 % 2],
    )


def check_against_enumeration(seed):
    instance, model, until = drawn(seed)
    plan, left = clear(instance, until, model=model)
    found, (fewest, _) = plan.clearance, best_by(instance, model, until, math.inf)
    assert (left, found.leaves_fewest) == (fewest, True if left else None)
    assert plan.status in ("optimal", "gap_reached")
    assert 0.99 * found.minutes <= found.lower_bound <= found.minutes
    assert not found.minutes or best_by(instance, model, until, found.lower_bound - A_MOMENT)[0] > fewest
    assert best_by(instance, model, until, found.minutes) == (fewest, pytest.approx(plan.objective, rel=0.01))


@pytest.mark.parametrize("seed", range(11))
def test_the_people_left_the_minute_and_the_cost_agree_with_enumeration(seed):
    check_against_enumeration(seed)


@pytest.mark.parametrize("seed", [11, 18, 27])
def test_nothing_false_is_claimed_where_the_search_falls_short(seed):
    """A tight stop limit makes these hard. In the first, the local search misses the soonest routes."""
    instance, model, until = drawn(seed)
    plan, left = clear(instance, until, model=model, max_tasks=40)
    fewest, _ = best_by(instance, model, until, math.inf)
    assert best_by(instance, model, until, plan.clearance.lower_bound - A_MOMENT)[0] > fewest
    assert left == fewest or (plan.clearance.leaves_fewest, plan.status) == (False, "work_limit")


@pytest.mark.parametrize("few_areas", [0, 10], ids=["links", "itineraries"])
def test_each_prover_alone_never_claims_too_many_left(few_areas, monkeypatch):
    monkeypatch.setattr(proofs, "_FEW_AREAS", few_areas)
    tight = 0
    for seed in range(12):
        instance, model, until = drawn(seed)
        instance = changed(instance, max_shelters=None)
        problem, choice = build_problem(instance, model), choice_limits(instance, Pins()).most
        for minute in (15, 40):
            probe = proofs.Probe(until, choice, minute, 99, 0, math.inf, 0)
            proven = sum(proofs.refute(problem, s, probe).least_left for s in range(problem.num_scenarios))
            fewest, _ = best_by(instance, model, until, minute)
            assert proven <= fewest
            tight += proven == fewest
    assert tight >= 16


@pytest.mark.parametrize(("until", "minutes"), [("out", [1, 3, 5]), ("delivered", [2, 4, 6])])
def test_each_smaller_fleet_takes_another_round_trip(until, minutes):
    plan, _ = clear(village(), until, fleets=8)
    rows = plan.clearance.smaller_fleets
    assert [plan.clearance.minutes, *(row.minutes for row in rows)] == minutes
    # Three round trips of two minutes, and 10 for each bus.
    assert [(one.fleet["bus"], one.cost) for one in rows] == [(2, 26), (1, 16)]
    assert (plan.fleet, plan.objective, plan.lower_bound) == ({"bus": 3}, 36, None)


def test_people_are_moved_even_where_leaving_them_is_cheaper():
    plan, left = clear(changed(village(), costs={"unevacuated": {"high": 0, "low": 0}, "delay": 0}))
    assert (left, plan.clearance.minutes, plan.objective) == (0, 1, 36)


def test_pins_limit_the_fleet_and_the_bound():
    plan, _ = clear(village(), fleets=8, gap=0, pin=Pins(at_least={"bus": 2}, at_most={"bus": 2}))
    assert (plan.fleet, plan.clearance.minutes, plan.clearance.smaller_fleets) == ({"bus": 2}, 3, ())
    assert plan.clearance.lower_bound == pytest.approx(3, abs=2e-3)


def two_valleys():
    """One shelter may open. N and S are each 1 km from one fire's people, and M is 4 km from both."""
    km = {"A": {"N": 1, "S": 9, "M": 4}, "B": {"N": 9, "S": 1, "M": 4}, "H": {"A": 1, "B": 1}}
    beds = {site: {"low": 9 if site == "N" else 2} for site in "NSM"}
    fires = [{"id": area, "probability": 0.5, "people": {area: {"low": 2}}, "beds": beds} for area in "AB"]
    sites = [{"id": site, "opening_cost": 1} for site in "NSM"]
    areas = [{"id": "A"}, {"id": "B"}]
    return changed(village(), areas=areas, shelters=sites, max_shelters=1, road_km=km, scenarios=fires)


@pytest.mark.parametrize(("sets_proven", "bound"), [(3, 5), (2, 2)])
def test_one_shelter_must_serve_every_scenario(sets_proven, bound, monkeypatch):
    monkeypatch.setattr(earliest, "_MOST_SETS_PROVEN", sets_proven)
    plan, _ = clear(two_valleys(), "delivered", max_tasks=80)
    assert (plan.shelters, plan.clearance.minutes) == (("M",), 5)
    assert plan.clearance.lower_bound == pytest.approx(bound, abs=2e-3)


def test_check_refuses_a_false_minute_or_bound():
    plan, _ = clear(village())
    for wrong in ({"minutes": 0.5, "lower_bound": None}, {"lower_bound": 1.5}, {"until": "delivered"}):
        false = plan.model_copy(update={"clearance": plan.clearance.model_copy(update=wrong)})
        assert len(lbbd.check(village(), false)) == 1


def test_the_command_says_who_is_left_reports_and_resumes(tmp_path, capsys):
    source, out = tmp_path / "village.json", tmp_path / "run"
    lbbd.save_instance(village(), source)
    words = ["--out", str(out), "until=delivered", "executor=serial", "instance.scenarios.fire.beds.H.low=4"]
    assert main(["clearance", str(source), *words]) == 0
    shown, first = capsys.readouterr().out, json.loads((out / "plan.json").read_text())["clearance"]
    for text in (shown, (out / "report.html").read_text("utf-8")):
        assert "All who are moved are delivered by minute 2." in text
        assert "It is proven that no plan leaves fewer people." in text
        assert "With fewer vehicles" in text
    assert [(row["fleet"], row["minutes"]) for row in first["smaller_fleets"]] == [({"bus": 1}, 4)]

    again = lbbd.clearance(
        out / "instance.json", out=out, resume=True, options={"max_tasks": 1, "report": False}
    )
    assert again.model_dump(mode="json")["clearance"] == first
    for other, cure in (
        (["solve"], "made by `lbbd clearance`"),
        (["clearance", "until=out"], "until=delivered"),
    ):
        assert main([*other, "--out", str(out), "--resume"]) == 2
        assert cure in capsys.readouterr().err


@pytest.mark.parametrize("word", ["until=soon", "fleets=-1", "method=paper", "risk.weight=0.5", "router=a:b"])
def test_a_wrong_key_is_named_before_anything_is_written(word, tmp_path, capsys):
    assert main(["clearance", "small", "--out", str(tmp_path / "run"), word]) == 2
    assert f"error: {word.partition('=')[0].partition('.')[0]}: " in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
