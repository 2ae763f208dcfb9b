import json
import subprocess
import sys

import pytest

import lbbd
from lbbd.cli.main import COMMANDS, main
from lbbd.display.progress import ProgressDisplay, percent_up
from lbbd.execution.processes import python_environment
from lbbd.search.observer import Progress

QUICK = ("method=stwf", "executor=serial")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_solve_leaves_its_files_in_a_new_folder(tmp_path, capsys):
    assert main(["solve", "model=1", "small", *QUICK]) == 0
    [folder] = (tmp_path / "runs").iterdir()
    logs = {f"{name}.parquet" for name in ("iterations", "cuts", "subproblems", "stops")}
    assert {"plan.json", "config.yaml", "report.html", *logs} <= {path.name for path in folder.iterdir()}
    assert lbbd.check("small", folder / "plan.json") == []
    out, err = capsys.readouterr()
    assert out.startswith("Nobody is left behind")
    assert f"{lbbd.load_plan(folder / 'plan.json').objective:,.2f}" in out
    assert "scenarios 0/3" in err
    assert "\x1b" not in out + err


def test_those_left_behind_come_first_and_names_stay_text(tmp_path, capsys):
    data = json.loads(lbbd.load_instance("small").model_dump_json(by_alias=True))
    for area in data["areas"]:
        area["name"] = "[red]=1+1 <b>x</b>"
    for scenario in data["scenarios"]:
        scenario["beds"] = {}
    (tmp_path / "beds=0.json").write_text(json.dumps(data))
    assert main(["solve", "--out", "model=1", "beds=0.json", "report=false", *QUICK]) == 0
    out = capsys.readouterr().out
    assert out.startswith("PEOPLE ARE LEFT BEHIND in 3 of 3 scenarios")
    assert "([red]=1+1 <b>x</b>)" in out
    assert "bed" in out.split("Plan for")[0]
    assert not (tmp_path / "model=1" / "report.html").exists()


def test_a_waiting_cost_that_outweighs_the_penalty_is_warned_of(capsys, caplog):
    # A person of low priority costs 1,000 to leave.
    assert main(["solve", "small", "instance.costs.waiting.low=20", "report=false", *QUICK]) == 0
    assert caplog.text.count("after minute 50 it is cheaper to leave a person of low priority") == 1
    assert "Raise the penalty" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.json", "missing.json"),
        ("small gap=wide", "gap"),
        ("small pin.open=S99", "S99"),
        ("small --resume", "--out"),
        ("--out nowhere --resume", "no run to resume"),
    ],
)
def test_bad_input_gives_exit_2_and_writes_nothing(tmp_path, capsys, words, message):
    assert main(["solve", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("words", ["", "slove", "solve small gap 0.1", "solve --fast"])
def test_bad_usage_gives_exit_2(words):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: lbbd {command}" in capsys.readouterr().out


def test_the_package_is_light_and_serial_needs_no_ray():
    script = """
import sys, lbbd, lbbd.cli.main, lbbd.cli.solve
assert not {"numpy", "pydantic", "hydra", "pyarrow"} & set(sys.modules)
lbbd.solve("small", method="cf", executor="serial")
assert "ray" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, env=python_environment())


def test_plain_progress_is_sparse_and_says_once_that_it_compiles(capsys):
    display = ProgressDisplay()
    for tenth in range(200):
        display.progress(Progress(tenth / 10, "compiling", 2000.0, 1900.0, 3, 54))
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 3
    assert lines[0].startswith("compiling")
    assert (
        " ".join(lines[2].split()) == "15 s plan 2,000.00 bound 1,900.00 gap 5.00% scenarios 3/54 compiling"
    )


def test_a_gap_is_never_rounded_down():
    assert [percent_up(gap) for gap in (0.0, 1e-9, 0.00001, 0.01, 0.01001)] == [
        "0.00%", "0.00%", "0.01%", "1.00%", "1.01%"
    ]  # fmt: skip
