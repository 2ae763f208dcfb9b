import runpy
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import lbbd
from lbbd.cli.main import main
from lbbd.execution.inline import InlineExecutor
from lbbd.execution.processes import python_environment
from lbbd.problem.choice import Choice
from lbbd.runs.logs import read_log
from tests.oracle import optimum, random_timed, scenario_optimum
from tests.runs.scripted import nothing, run
from tests.runs.village import plan, route, village

EXAMPLES = Path(__file__).parents[2] / "examples"
# One bus for 10, and six moves. Two trips leave two people, at 100 each.
BEST, TWO_TRIPS = plan(route(2, 2, 2)), plan(route(2, 2))


def solve(folder=None, **values):
    return run(folder, None, village(), values).plan


def test_a_method_gets_its_options_runs_tasks_and_offers_plans(tmp_path):
    seen = []

    def method(run):
        loads = run.map(lambda instance, load: load * len(instance.areas), run.options["loads"])
        seen.extend([run.settings["seed"], run.best.objective, run.offer(plan(route(*loads)))])
        seen.extend([run.offer(TWO_TRIPS), run.best.objective])
        return BEST.model_copy(update={"objective": 1.0, "lower_bound": 16.0, "status": "optimal"})

    result = solve(tmp_path, method=method, seed=4, **{"method.loads": [1, 2, 2]})
    assert seen == [4, 600, 116, 214, 116]
    assert (result.objective, result.lower_bound, result.status) == (16, None, "finished")
    assert result.method.endswith(".method")
    assert read_log(tmp_path, "subproblems")["kind"].to_pylist() == ["own_task"] * 3
    assert main(["report", str(tmp_path)]) == 0


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda run: 1 / 0, r"(?s)test_own_parts.py.*1 / 0.*ZeroDivisionError"),
        (lambda run: sys.exit(3), "SystemExit: 3"),
        (lambda run: run.map(lambda _, n: 1 // n, [1, 0]), r"(?s)item 1 failed.*1 // n.*ZeroDivisionError"),
        (lambda run: run.offer(plan(route(6))), "has 6 aboard"),
        (lambda run: run.offer(plan(route(2), buses=3)), "pins"),
        (lambda run: 7, "should be a Plan"),
        (lambda run: run.claim(float("nan")), "must be a number"),
        (lambda run: run.claim(215), "false bound"),
        (lambda run: run.use("best"), "no built-in method"),
    ],
)
def test_a_slip_in_a_method_is_shown_and_the_best_plan_kept(tmp_path, slip, message):
    with pytest.raises(lbbd.RunError, match=message):
        solve(tmp_path, method=lambda run: run.offer(TWO_TRIPS) and slip(run), **{"pin.at_most.bus": 2})
    saved = lbbd.load_plan(tmp_path / "plan.json")
    assert (saved.objective, saved.status, saved.claimed_bound) == (214, "failed", None)


def test_a_claim_is_no_proof_now_or_on_resuming(tmp_path):
    result = solve(tmp_path, method=lambda run: run.claim(16) or BEST)
    assert (result.claimed_bound, result.lower_bound, result.gap, result.status) == (
        16,
        None,
        None,
        "finished",
    )
    assert result == lbbd.load_plan(tmp_path / "plan.json")
    again = run(tmp_path, nothing, None, {"method": "certified"}, resume=True).plan
    assert (again.objective, again.lower_bound, again.claimed_bound) == (16, None, None)


def test_a_later_plan_refutes_a_claim():
    with pytest.raises(lbbd.RunError, match=r"false bound: 17\.0+, but a valid plan costs 16\."):
        solve(method=lambda run: run.claim(17) or BEST)


@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_a_method_that_never_ends_is_ended(status, monkeypatch):
    ended, drivers = threading.Event(), []
    monkeypatch.setattr("lbbd.methods.user.method._LAST_SECONDS", 0.01)
    monkeypatch.setattr("lbbd.runs.session.begin_from", lambda driver, _: drivers.append(driver))

    def endless(run):
        run.offer(BEST)
        try:
            if status == "interrupted":
                signal.raise_signal(signal.SIGINT)
            else:
                drivers[0].started -= 300
            while True:
                time.sleep(0.01)
        finally:
            ended.set()

    result = run(None, None, village(), {"method": endless}, start=BEST).plan
    assert (result.status, result.objective) == (status, 16)
    assert ended.wait(60)


def test_a_limit_on_work_ends_a_method_at_its_next_tasks():
    def method(run):
        for trips in range(1, 4):
            run.offer(plan(route(*run.map(lambda _, load: load, [2] * trips))))

    result = solve(method=method, max_tasks=3)
    assert (result.status, result.objective) == ("work_limit", 214)


def test_a_method_can_hand_over_to_a_built_in_one():
    result = solve(method=lambda run: run.use("certified"), gap=0)
    assert (result.status, result.objective, result.lower_bound) == ("optimal", 16, pytest.approx(16))


def test_a_router_replaces_the_local_search(tmp_path, monkeypatch):
    monkeypatch.setattr("lbbd.methods.certified.loop.PolicyRuns", lambda _: None)
    monkeypatch.setattr("lbbd.methods.certified.itineraries.count_binaries", lambda *_: 10**9)

    def router(case):
        assert case.cost(case.routes) <= 600
        assert case.cost([route(3)]) == float("inf")
        return [route(*case.options["loads"])] * min(1, case.fleet["bus"])

    result = solve(tmp_path, router=router, max_tasks=30, **{"router.loads": [2, 2, 1]})
    assert (result.objective, result.lower_bound) == (116, pytest.approx(16, rel=0.01))
    kinds = set(read_log(tmp_path, "subproblems")["kind"].to_pylist())
    assert "own_route" in kinds
    assert "route" not in kinds


@pytest.mark.parametrize(
    ("part", "function", "message"),
    [
        ("router", lambda case: 1 / 0, r"(?s)last\):\n  File \S+test_own_parts.py.*ZeroDivisionError"),
        ("router", lambda case: [route(6)], r"failed:\nits routes for the fleet .* are invalid"),
        ("router", lambda case: None, "list of lbbd.Route"),
        ("bounder", lambda case: 1 / 0, r"(?s)test_own_parts.py.*ZeroDivisionError"),
        ("bounder", lambda case: "6", "must be a number"),
        ("bounder", lambda case: 6.1, r"false bound: 6\.10+ for scenario fire .* cost 6\."),
    ],
)
def test_a_slip_in_a_router_or_bounder_is_shown_and_the_best_plan_kept(tmp_path, part, function, message):
    with pytest.raises(lbbd.RunError, match=message):
        run(tmp_path, None, village(), {part: function, "gap": 0}, start=BEST)
    saved = lbbd.load_plan(tmp_path / "plan.json")
    assert (saved.objective, saved.status, saved.claimed_bound) == (16, "failed", None)
    assert not (tmp_path / "failed").exists()


@pytest.mark.parametrize("seed", range(6))
def test_exact_bounds_on_scenarios_give_the_optimum_and_the_examples_stay_below(seed):
    instance, model = random_timed(seed), 1 + seed % 2
    example = runpy.run_path(str(EXAMPLES / "own_bound.py"))["seat_by_seat"]

    def exact(case):
        choice = Choice(tuple(case.fleet.values()), tuple(s.id in case.shelters for s in instance.shelters))
        least = scenario_optimum(instance, model, instance.scenarios.index(case.scenario), choice)
        assert example(case) <= least + 1e-9
        return least

    values = {"method": lambda run: None, "bounder": exact, "model": model, "gap": 0}
    result = run(None, None, instance, values).plan
    assert result.claimed_bound == pytest.approx(optimum(instance, model))
    assert (result.lower_bound, result.status) == (None, "finished")


@pytest.mark.parametrize("part", ["method", "router", "bounder"])
def test_a_folder_cannot_make_anything_be_imported(part, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / f"my_{part}.py").write_text("open('imported', 'w').close()\nidle = lambda _: None")
    words = ["--out", "run", "executor=serial", "report=false", "time_limit=0.001"]
    assert main(["solve", "small", *words, f"{part}=my_{part}:idle"]) == 0
    (tmp_path / "imported").unlink()
    del sys.modules[f"my_{part}"]
    assert main(["report", "run"]) == 0
    assert main(["solve", "--resume", *words]) == 2
    assert f"give that {part} again" in capsys.readouterr().err
    assert not (tmp_path / "imported").exists()
    assert main(["solve", "--resume", *words, f"{part}=my_{part}:idle"]) == 0
    assert main(["solve", "--resume", *words, "method=cf" if part == "method" else f"{part}=null"]) == 0


def test_the_example_method_runs_on_ray_from_any_folder(tmp_path):
    script = shutil.copy(EXAMPLES / "own_method.py", tmp_path)
    options = {"cwd": tmp_path, "env": python_environment(), "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, script], check=False, **options)
    assert "With S7 open" in done.stdout, done.stderr
    assert "breaks 0 rules" in done.stdout


@pytest.mark.parametrize("name", ["own_router.py", "own_bound.py"])
def test_the_other_examples_run(name, monkeypatch):
    # In this process, the solvers are loaded already.
    monkeypatch.setattr("lbbd.execution.factory.SerialExecutor", InlineExecutor)
    policy = run(None, None, "small", {"method": "stwf"}).plan
    result = runpy.run_path(str(EXAMPLES / name), run_name="__main__")["plan"]
    assert 0 < (result.lower_bound or result.claimed_bound) < result.objective <= policy.objective
