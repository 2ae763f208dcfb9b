"""tests/data/stored/ holds run folders as released versions wrote them. Never write them again."""

import shutil
from pathlib import Path

import pytest

import lbbd
from lbbd.cli.main import main
from lbbd.runs.logs import read_log

STORED = sorted((Path(__file__).parent.parent / "data" / "stored").iterdir())


@pytest.mark.parametrize("stored", STORED, ids=lambda folder: folder.name)
def test_a_stored_run_is_checked_reported_and_resumed(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "run")
    before, tasks = lbbd.load_plan(folder / "plan.json"), read_log(folder, "subproblems").to_pylist()
    assert lbbd.check(folder / "instance.json", before) == []
    assert main(["report", str(folder)]) == 0

    after = lbbd.solve(folder / "instance.json", out=folder, resume=True, options={"max_tasks": 5})
    assert after.objective <= before.objective + 1e-9
    assert 0 < after.lower_bound <= after.objective
    assert read_log(folder, "subproblems").to_pylist()[: len(tasks)] == tasks
