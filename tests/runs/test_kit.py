"""A user's method that steers the built-in parts."""

import random
import runpy
from pathlib import Path

import pytest

import lbbd
from benchmarks.soundness import little_work
from lbbd.execution.inline import InlineExecutor
from lbbd.runs.logs import read_log
from tests.oracle import choice_costs, optimum, random_kinds, random_timed, random_tiny, random_under_way
from tests.runs.scripted import run
from tests.runs.village import village

EXAMPLES = Path(__file__).parents[2] / "examples"
PARTS = ("route", "itineraries", "links", "branch", "mip")
DRAWS = (random_tiny, random_timed, random_kinds, random_under_way)
ONE_BUS = lbbd.Choice({"bus": 1})


@pytest.mark.parametrize("seed", range(16))
def test_steps_in_any_order_at_any_choices_prove_nothing_false(seed):
    instance, draw, checked = DRAWS[seed % 4](seed), random.Random(seed), []
    costs = {
        lbbd.Choice(
            {t.id: count for t, count in zip(instance.vehicle_types, fleet, strict=True)},
            [site.id for site, is_open in zip(instance.shelters, shelters, strict=True) if is_open],
        ): dict(zip((scenario.id for scenario in instance.scenarios), least, strict=True))
        for (fleet, shelters), least in choice_costs(instance, 2).items()
    }

    def check(run):
        for choice, least in costs.items():
            for name, known in run.known(choice).items():
                cut, slack = known.cut, 1e-7 * (1 + least[name])
                value = cut.constant + sum(cut.fleet[t] * count for t, count in choice.fleet.items())
                value += sum(cut.shelters[site] for site in choice.shelters)
                assert value - slack <= known.lower <= least[name] + slack <= known.upper + 2 * slack
                checked.append(known.lower)

    def steps(run):
        for _ in range(12):
            yield lbbd.Step(
                draw.choice(PARTS), draw.choice([*costs][-6:]), draw.choice(instance.scenarios).id
            )
            run.master()

    def method(run):
        run.work(steps(run))
        check(run)

    with little_work():
        plan = run(None, None, instance, {"method": method, "gap": 0, "max_tasks": 99}).plan
    assert plan.status == "optimal" or any(checked)
    assert (plan.lower_bound or 0) <= optimum(instance, 2) * (1 + 1e-9) <= plan.objective * (1 + 2e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_example_rule_proves_the_optimum(seed):
    instance, method = random_tiny(seed), runpy.run_path(str(EXAMPLES / "own_scheduler.py"))["widest_first"]
    plan = run(None, None, instance, {"method": method, "gap": 0}).plan
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(optimum(instance, 2)))


@pytest.mark.parametrize("name", ["own_benders.py", "own_scheduler.py"])
def test_the_examples_are_short_and_reach_their_gap(name, monkeypatch):
    monkeypatch.setattr("lbbd.execution.factory.SerialExecutor", InlineExecutor)
    plan = runpy.run_path(str(EXAMPLES / name), run_name="__main__")["plan"]
    # The best known plan costs 1,954.9.
    assert (plan.status, plan.claimed_bound) == ("gap_reached", None)
    assert 0.95 * plan.objective <= plan.lower_bound < 1955
    assert len((EXAMPLES / name).read_text().splitlines()) < 60


def test_a_method_gets_our_routes_and_its_cuts_outlast_it(tmp_path):
    seen = []

    def method(run):
        if seen:
            run.master()
            return
        choice = lbbd.Choice({"bus": 1}, [site.id for site in run.instance.shelters])
        run.work(lbbd.Step(part, choice, "fire") for part in ("route", "links"))
        known = run.known(run.best)["fire"]
        case = lbbd.Case(run.instance, run.instance.scenarios[0], 2, choice.fleet, choice.shelters)
        seen.extend([known.upper, case.cost(known.routes), known.running])

    first = run(tmp_path, None, village(), {"method": method}).plan
    assert (seen, first.objective, first.lower_bound) == ([6, 6, 0], 16, None)
    assert read_log(tmp_path, "subproblems")["kind"].to_pylist() == ["route", "link_branch"]
    again = run(tmp_path, None, None, {"method": method}, resume=True).plan
    assert 5.9 < again.lower_bound <= 16


def test_steps_that_are_lost_together_may_each_be_tried_once_more(monkeypatch):
    monkeypatch.setattr("lbbd.methods.user.kit.improve_routes", lambda *_: 1 / 0)
    choices, spent = [ONE_BUS, lbbd.Choice({"bus": 2})], []

    def method(run):
        for _ in range(2):
            run.work(lbbd.Step("route", choice, "fire") for choice in choices)
            spent.append([set(run.known(choice)["fire"].spent) for choice in choices])

    run(None, None, village(), {"method": method})
    assert spent == [[set(), set()], [{"route"}, {"route"}]]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda run: run.work([lbbd.Step("router", ONE_BUS, "fire")]), "no part; use one of: route, "),
        (lambda run: run.work([lbbd.Step("route", ONE_BUS, 0)]), "0 is no scenario; use one of: fire"),
        (lambda run: run.work([lbbd.Step("route", ONE_BUS, "fire", 0)]), "above 0"),
        (lambda run: run.work([("route", ONE_BUS, "fire")]), "takes lbbd.Step"),
        (lambda run: run.known({"bus": 1}), "is an lbbd.Choice"),
        (lambda run: run.known(lbbd.Choice({"van": 1})), "no vehicle type"),
        (lambda run: run.known(lbbd.Choice({"bus": 1}, ["nowhere"])), "no shelter"),
        (lambda run: run.known(lbbd.Choice({"bus": 0.5})), "whole numbers"),
        (lambda run: run.known(lbbd.Choice({"bus": 3})), "or the pins"),
        (lambda run: run.work(run.use("cf") for _ in "x"), "still in flight"),
        (lambda run: run.work(1 / 0 for _ in "x"), r"(?s)test_kit.py.*ZeroDivisionError"),
    ],
)
def test_a_slip_is_named(slip, message):
    with pytest.raises(lbbd.RunError, match=message):
        run(None, None, village(), {"method": slip, "pin.at_most.bus": 2})
