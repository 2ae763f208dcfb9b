import json

import pyarrow.parquet as pq
import pytest

import lbbd
from lbbd.cli.comparison import comparison
from lbbd.cli.main import main
from lbbd.runs.interrupts import Interrupts
from lbbd.sweeps.grid import expand
from lbbd.sweeps.running import run_sweep


def test_an_option_multiplies_only_the_methods_that_have_it():
    variants = expand(["method=paper,cf", "method.radius=1,2", "seed=range(2)", "gap=0.1"], 1).variants
    found = [
        (v.config["method"]["name"], v.config["method"].get("radius"), v.config["seed"]) for v in variants
    ]
    assert found == [("paper", r, s) for r in (1, 2) for s in (0, 1)] + [("cf", None, 0), ("cf", None, 1)]
    assert variants[-1].varied == {"method": "cf", "seed": 1}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("model=1,3", "model"),
        ("method=cf,mcf method.radius=1", "method.radius"),
        ("workers=1,2", "one value"),
        ("cpus=0", "cpus"),
        ("cpus=2 workers=1", "cpus"),
        ("gap=interval(0,1)", "list the values"),
        ("seed=range(1000000000000)", "100,000"),
        ("seed=range(1000) max_tasks=range(1,1000)", "split it"),
        ("missing.json", "missing.json"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(tmp_path, capsys, words, message):
    assert main(["sweep", "--out", str(tmp_path / "out"), *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_failures_are_rows_and_resuming_does_only_what_is_missing(tmp_path, capsys):
    out, town = tmp_path / "out", tmp_path / "town.json"
    town.write_text("{")
    words = ["method=cf", "pin.at_least.bus=1,999", "executor=serial"]
    assert main(["sweep", "small", str(town), "--out", str(out), *words]) == 1
    rows = pq.read_table(out / "results.parquet").to_pylist()
    assert [row["status"] for row in rows] == ["finished", "failed", "failed", "failed"]
    assert "999" in rows[1]["error"]
    assert "town.json" in rows[2]["error"]
    plan = lbbd.load_plan(out / rows[0]["folder"] / "plan.json")
    assert lbbd.check("small", plan) == []
    assert rows[0]["objective"] == plan.objective
    assert json.loads(rows[0]["config"])["pin"]["at_least"] == {"bus": 1}
    assert dict(rows[0]["versions"])["lbbd"] == lbbd.__version__
    assert f"{plan.objective:,.2f}" in capsys.readouterr().out

    assert main(["sweep", "small", "--out", str(out), *words]) == 2
    lbbd.save_instance(lbbd.load_instance("config1"), town)
    assert main(["sweep", "--out", str(out), "--resume", "pin.at_least.bus=1,2"]) == 0
    resumed = pq.read_table(out / "results.parquet").to_pylist()
    assert [row["instance"] for row in resumed] == ["small", "small", "config1", "config1"]
    assert resumed[0] == rows[0]


def test_an_interrupted_sweep_keeps_its_finished_runs(tmp_path):
    stop = Interrupts()
    words = ["method=cf", "seed=range(32)", "executor=serial"]

    def interrupt(*_):
        stop.requested = True

    part = run_sweep(["small"], words, tmp_path, listener=interrupt, interrupts=stop).to_pylist()
    assert 0 < len(part) < 32
    whole = run_sweep([], [], tmp_path, resume=True).to_pylist()
    assert whole[: len(part)] == part
    assert [row["seed"] for row in whole] == list(range(32))
    assert comparison(whole).splitlines()[1].endswith("32 finished")
