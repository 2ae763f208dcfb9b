"""tests/data/stored/ holds made-up files as released versions wrote them. Never write them again.

The first two called themselves 0.1.0; the second's files are under 0.2.0. Each folder is a run, with the same
instance in other formats, and the folders of other commands. The second's run is on a map with fires, and
the third's has wheelchairs and vehicles under way.
"""

import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import lbbd
from lbbd.analysis.estimates import Evaluation
from lbbd.cli.main import main
from lbbd.formats.revisions import load_revision
from lbbd.runs.logs import read_log
from lbbd.studies.harden import Hardening
from lbbd.studies.values import Values

STORED = Path(__file__).parent.parent / "data" / "stored"
RELEASES = sorted(folder.name for folder in STORED.iterdir())
LOGS = ("iterations", "cuts", "subproblems")
each_release = pytest.mark.parametrize("release", RELEASES)


def copied(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / "copy")


def document(path):
    return json.loads(path.read_text(encoding="utf-8"))


def assert_kept(old, new):
    """Fields may have been added since, but none lost or changed."""
    if isinstance(old, dict):
        for name in old:
            assert_kept(old[name], new[name])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_kept(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old)


@pytest.mark.parametrize("name", [*RELEASES, "0.2.0/town", "0.2.0/clearance"])
def test_a_run_is_checked_reported_and_resumed(name, tmp_path):
    folder = copied(name, tmp_path)
    before = lbbd.load_plan(folder / "plan.json")
    logs = {log: pq.read_table(folder / f"{log}.parquet").to_pylist() for log in LOGS}
    assert lbbd.check(folder / "instance.json", before) == []
    assert main(["report", str(folder)]) == 0

    command = lbbd.clearance if before.clearance else lbbd.solve
    after = command(
        folder / "instance.json", out=folder, resume=True, options={"max_tasks": 2, "report": False}
    )
    if before.clearance:
        assert after.clearance.minutes <= before.clearance.minutes + 1e-9
    else:
        assert after.objective <= before.objective + 1e-9
        # The first release's bound is proven anew.
        assert (0 if name == "0.1.0" else before.lower_bound - 1e-9) < after.lower_bound <= after.objective
    for log, rows in logs.items():
        assert_kept(rows, read_log(folder, log).to_pylist()[: len(rows)])


def test_a_replan_is_reported_and_replanned(tmp_path):
    folder, stored = copied("0.3.0/replan", tmp_path), document(STORED / "0.3.0/replan/revision.json")
    assert_kept(stored, load_revision(folder / "revision.json").model_dump(mode="json"))
    assert main(["report", str(folder)]) == 0
    options = {"executor": "serial", "max_tasks": 2, "report": False}
    lbbd.replan(folder, at=15, out=tmp_path / "next", options=options)
    again = document(tmp_path / "next" / "revision.json")
    assert (again["number"], again["finishing"]["bus 1"]) == (2, stored["finishing"]["bus 1"])


def test_the_same_routes_are_drawn(tmp_path):
    folder, stored = copied("0.2.0", tmp_path), document(STORED / "0.2.0" / "routes.geojson")
    assert any(move["properties"]["detour"] for move in stored["features"])
    (folder / "routes.geojson").unlink()
    assert main(["report", str(folder)]) == 0
    assert_kept(stored, document(folder / "routes.geojson"))


@each_release
def test_an_instance_loses_nothing_in_any_format(release, tmp_path):
    folder = STORED / release
    lbbd.save_instance(lbbd.load_instance(folder / "instance.json"), tmp_path / "again.json")
    stored = document(folder / "instance.json")
    assert_kept(stored, document(tmp_path / "again.json"))

    # Tables never held a map or a fire, only their effects.
    stored.pop("streets", None)
    for scenario in stored["scenarios"]:
        scenario.pop("fire", None)
        for detour in (detour for road in scenario.get("roads", ()) for detour in road.get("detours", ())):
            detour |= {"arriving": None, "leaving": None}
    for path in [folder / "tables", folder / "instance.xlsx", *folder.glob("instance.yaml")]:
        instance = lbbd.load_instance(path)
        assert_kept(stored, instance.model_dump(mode="json", by_alias=True))
        assert lbbd.check(instance, folder / "plan.json") == []


@each_release
def test_an_evaluation_is_reported_and_resumed(release, tmp_path):
    folder = copied(f"{release}/evaluation", tmp_path)
    stored, batches = document(folder / "evaluation.json"), set((folder / "batches").iterdir())
    assert_kept(stored, Evaluation.model_validate(stored).model_dump(mode="json"))
    assert main(["report", str(folder)]) == 0

    files = [str(STORED / release / name) for name in ("instance.json", "plan.json")]
    words = ["executor=serial", "effort=0.05", "trade_off=0", "gap=0.5", "report=false"]
    assert main(["evaluate", *files, "--out", str(folder), "--resume", *words]) == 0
    assert set((folder / "batches").iterdir()) == batches
    assert_kept(stored["cost"], document(folder / "evaluation.json")["cost"])


@each_release
def test_a_sweep_keeps_its_finished_run(release, tmp_path):
    folder = copied(f"{release}/sweep", tmp_path)
    [before] = pq.read_table(folder / "results.parquet").to_pylist()
    [after] = lbbd.sweep(out=folder, resume=True).to_pylist()
    assert all(after[name] == before[name] for name in ("folder", "objective", "seconds"))
    assert before["lower_bound"] > 0
    assert after["lower_bound"] == (None if release == "0.1.0" else before["lower_bound"])
    assert lbbd.check("small", folder / after["folder"] / "plan.json") == []


@each_release
def test_the_results_of_value_and_harden(release):
    for name, record in (("value", Values), ("hardening", Hardening)):
        stored = document(STORED / release / name / f"{name}.json")
        assert_kept(stored, record.model_validate(stored).model_dump(mode="json"))
