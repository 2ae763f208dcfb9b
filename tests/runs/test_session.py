import errno
import json
import os
import signal

import numpy as np
import pyarrow.parquet as pq
import pytest
import yaml

import lbbd
from lbbd.execution.tasks import Outcome, Task
from lbbd.master.cuts import CutRecord
from lbbd.methods.policy import best_policy
from lbbd.problem.choice import Choice
from lbbd.runs.folder import claim_folder, new_dated_folder
from tests.runs.scripted import Warnings, nothing, run

STATE = {"file": np.arange(3), "names/of": np.array(["a", "b"])}


def policy_and_bound(driver):
    best_policy(driver)
    driver.prove(1000.0)
    driver.snapshot = lambda: STATE
    driver.observer.cut_added(driver.elapsed, CutRecord("dual", {"Y[S6]": 2.0}, 3.0, 1.0, scenario=1))


def rows(folder, name):
    return pq.read_table(folder / f"{name}.parquet").to_pylist()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def first(tmp_path):
    return run(tmp_path, policy_and_bound, values={"model": 1, "seed": 7}).plan


def test_a_valid_plan_is_saved_before_the_search_starts(tmp_path):
    seen = []
    run(tmp_path, lambda _: seen.append(lbbd.load_plan(tmp_path / "plan.json")))
    assert seen[0].status == "running"
    assert lbbd.check("small", seen[0]) == []


def test_the_logs_describe_the_run(tmp_path, first):
    stops = [(s.id, stop.at, stop.arrive) for s in first.scenarios for r in s.routes for stop in r.stops]
    assert stops
    assert [(row["scenario"], row["at"], row["arrive"]) for row in rows(tmp_path, "stops")] == stops
    plans = [row for row in rows(tmp_path, "iterations") if row["event"] == "plan"]
    assert plans[0]["best_cost"] > plans[-1]["best_cost"] == first.objective
    assert (plans[0]["best_bound"], plans[-1]["best_bound"]) == (None, 1000.0)
    assert dict(plans[-1]["fleet"]) == first.fleet
    [cut] = rows(tmp_path, "cuts")
    assert (cut["scenario"], cut["terms"], cut["rhs"]) == ("s2", [("Y[S6]", 2.0)], 3.0)
    assert {row["status"] for row in rows(tmp_path, "subproblems")} == {"done"}
    assert pq.read_schema(tmp_path / "cuts.parquet").metadata[b"format"] == b"lbbd-cuts/1"
    assert yaml.safe_load((tmp_path / "config.yaml").read_text())["seed"] == 7


def test_resuming_needs_only_the_folder_and_continues_everything(tmp_path, first):
    before, drivers = rows(tmp_path, "iterations"), []
    again = run(tmp_path, drivers.append, None, {"time_limit": 50}, resume=True).plan
    assert again == first
    assert drivers[0].settings.seed == 7
    assert {k: v.tolist() for k, v in drivers[0].resumed.items()} == {k: v.tolist() for k, v in STATE.items()}
    after = rows(tmp_path, "iterations")
    assert after[: len(before)] == before
    assert {row["session"] for row in after[len(before) :]} == {2}
    assert [row["seconds"] for row in after] == sorted(row["seconds"] for row in after)


def test_another_method_gets_the_plan_and_bound_but_not_the_state(tmp_path, first):
    drivers = []
    again = run(tmp_path, drivers.append, None, {"method": "cf"}, resume=True).plan
    assert (again.objective, again.lower_bound, drivers[0].resumed) == (first.objective, 1000.0, {})


@pytest.mark.parametrize("values", [{"risk.weight": 0.5}, {"pin.at_least.bus": 2}, {"pin.at_most.bus": 0}])
def test_a_bound_is_not_reused_for_another_goal(tmp_path, first, values):
    assert run(tmp_path, nothing, None, values, resume=True).plan.gap is None
    assert lbbd.load_plan(tmp_path / "plan-before-resume.json") == first


def test_a_bound_proven_under_pins_is_dropped_with_them(tmp_path):
    pinned = run(tmp_path, policy_and_bound, values={"pin.at_least.bus": 2}).plan
    assert (pinned.pinned_lower_bound, pinned.lower_bound) == (1000.0, None)
    freed = run(tmp_path, nothing, None, {"pin.at_least": {}}, resume=True).plan
    assert (freed.objective, freed.gap) == (pinned.objective, None)


@pytest.mark.parametrize(
    ("source", "values", "resume", "message"),
    [
        ("small", {}, False, "--resume"),
        ("config1", {}, True, "another instance"),
        ("small", {"model": 2}, True, "model=1"),
    ],
)
def test_a_refused_run_changes_nothing(tmp_path, first, source, values, resume, message):
    before = contents(tmp_path)
    with pytest.raises(lbbd.InputError, match=message):
        run(tmp_path, nothing, source, values, resume=resume)
    assert contents(tmp_path) == before


def test_an_edited_instance_of_the_same_name_is_refused(tmp_path, first):
    edited = lbbd.load_instance("small").model_copy(update={"max_stops": 3})
    with pytest.raises(lbbd.InputError, match="another instance"):
        run(tmp_path, nothing, edited, resume=True)


def test_a_checkpoint_that_is_torn_pickled_or_newer_is_refused(tmp_path, first):
    path = tmp_path / "checkpoint.npz"
    whole = path.read_bytes()
    newer = np.frombuffer(b'{"format": "lbbd-checkpoint/2"}', dtype=np.uint8)
    for spoil, message in (
        (lambda: path.write_bytes(whole[: len(whole) // 2]), "damaged"),
        (lambda: np.savez(path, header=np.array([{}], dtype=object)), "damaged"),
        (lambda: np.savez(path, header=newer), "lbbd-checkpoint/2"),
        (path.unlink, "no checkpoint"),
    ):
        spoil()
        with pytest.raises(lbbd.InputError, match=message):
            run(tmp_path, nothing, resume=True)


def test_resuming_an_empty_folder_starts_afresh_only_with_an_instance(tmp_path):
    with pytest.raises(lbbd.InputError, match="no run to resume"):
        run(tmp_path, nothing, None, resume=True)
    display = Warnings()
    run(tmp_path, nothing, resume=True, display=display)
    assert "afresh" in display.told[0]


def test_assumptions_stay_with_the_run(tmp_path):
    data = lbbd.load_instance("small").model_dump(mode="json", by_alias=True)
    data["name"] = "Cañon"
    source, out = tmp_path / "town.json", tmp_path / "out"
    source.write_text(json.dumps(data, ensure_ascii=False), encoding="cp1252")
    run(out, nothing, source)
    run(out, nothing, source, resume=True)
    run(out, nothing, None, resume=True)
    assert "1252" in (out / "assumptions.txt").read_text()


def test_two_runs_cannot_share_a_folder(tmp_path):
    with claim_folder(tmp_path, resume=False), pytest.raises(lbbd.InputError, match="in use"):
        run(tmp_path, nothing, resume=True)


def test_dated_folders_are_new_and_stay_under_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = {new_dated_folder("../a b") for _ in range(3)}
    assert {path.absolute() for path in made} == set((tmp_path / "runs").iterdir())
    assert len(made) == 3


def test_a_full_disk_leaves_the_last_good_files(tmp_path, monkeypatch):
    before = {}

    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def search(driver):
        before.update(contents(tmp_path))
        monkeypatch.setattr(os, "fsync", no_space)
        policy_and_bound(driver)

    with pytest.raises(lbbd.RunError, match="No space left"):
        run(tmp_path, search)
    monkeypatch.undo()
    after = contents(tmp_path)
    assert after.keys() <= before.keys()
    assert all(after[name] == content for name, content in before.items() if not name.startswith("."))
    assert run(tmp_path, policy_and_bound, None, resume=True).plan.lower_bound == 1000.0


def test_a_failing_search_keeps_its_best_plan(tmp_path):
    def search(driver):
        policy_and_bound(driver)
        raise lbbd.RunError("the cluster is gone")

    with pytest.raises(lbbd.RunError, match="cluster is gone"):
        run(tmp_path, search)
    plan = lbbd.load_plan(tmp_path / "plan.json")
    assert (plan.status, plan.lower_bound) == ("failed", 1000.0)


def test_a_signal_becomes_a_reason_to_stop(tmp_path):
    def search(driver):
        signal.raise_signal(signal.SIGTERM)
        return driver.stop_reason()

    earlier = signal.getsignal(signal.SIGTERM)
    assert run(tmp_path, search).plan.status == "interrupted"
    assert signal.getsignal(signal.SIGTERM) == earlier


def test_failed_tasks_are_saved_as_plain_data_with_a_warning(tmp_path):
    first_link = Task("vehicle", nothing, ())
    arguments = (Choice((1, 2), (True,)), np.array([[1.5, np.inf]]))
    crashed = Task("vehicle", nothing, arguments, scenario=2, vehicle=1, after=first_link)

    def search(driver):
        driver.observer.task_ended(0.0, Outcome(first_link, "done", value=[4]))
        driver.observer.task_ended(0.0, Outcome(Task("mip", nothing, (), may_overrun=True), "timeout"))
        driver.observer.task_ended(0.0, Outcome(crashed, "crashed", attempts=2, message="signal 11"))
        for _ in range(30):
            driver.observer.task_ended(0.0, Outcome(Task("bound", nothing, ()), "timeout"))

    display = Warnings()
    assert run(tmp_path, search, display=display).failed_tasks == 31
    files = sorted((tmp_path / "failed").iterdir())
    assert (len(files), len(display.told)) == (10, 11)
    assert "scenario s3 crashed (signal 11)" in display.told[0]
    assert str(files[0]) in display.told[0]
    saved = json.loads(files[0].read_text())
    assert saved["function"] == "tests.runs.scripted.nothing"
    assert saved["arguments"] == [
        [4],
        {"class": "lbbd.problem.choice.Choice", "fleet": [1, 2], "shelters": [True]},
        {"dtype": "float64", "shape": [1, 2], "values": [1.5, "inf"]},
    ]
