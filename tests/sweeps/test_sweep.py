import csv
import json
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml

import lbbd
from lbbd.cli.comparison import comparison
from lbbd.cli.main import main
from lbbd.config import parse_sweep_word
from lbbd.config.own import OwnConfig
from lbbd.execution.inline import InlineExecutor
from lbbd.runs.checkpoint import digest, fingerprint
from lbbd.runs.interrupts import Interrupts
from lbbd.sweeps.grid import expand
from lbbd.sweeps.running import run_sweep

STORED = Path(__file__).parents[1] / "data" / "stored" / "0.1.0"


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """Worker processes would each load the solvers again."""
    monkeypatch.setattr("lbbd.sweeps.running.open_executor", lambda *_, **__: InlineExecutor())
    monkeypatch.setattr("lbbd.sweeps.worker.open_processes", lambda _: InlineExecutor())


def spreadsheet(folder):
    return list(csv.DictReader((folder / "results.csv").read_text("utf-8-sig").splitlines()))


def test_an_option_multiplies_only_the_methods_that_have_it():
    words = ["method=paper,cf", "method.radius=1,2", "seed=range(2)", "gap=0.1"]
    variants = expand(dict(map(parse_sweep_word, words)), 1, OwnConfig()).variants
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
        ("small instance.vehicle_types.bus.available=1,-1", "at least 0"),
        ("small method=cf,no_such_module:search", "no module no_such_module"),
        ("small --start missing.json", "missing.json"),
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


def test_a_change_to_the_instance_is_a_column(tmp_path):
    key = "instance.vehicle_types.bus.available"
    assert main(["sweep", "config1", "--out", str(tmp_path), f"{key}=1,2,3", "method=cf"]) == 0
    rows = pq.read_table(tmp_path / "results.parquet").to_pylist()
    assert [row[key] for row in rows] == [1, 2, 3]
    for row, line in zip(rows, spreadsheet(tmp_path), strict=True):
        [bus] = [
            t
            for t in lbbd.load_instance(tmp_path / row["folder"] / "instance.json").vehicle_types
            if t.id == "bus"
        ]
        assert bus.available == int(line[key]) == row[key] >= int(line["fleet.bus"])
        assert float(line["objective"]) == row["objective"]


def test_text_stays_text_and_a_setting_never_hides_a_result(tmp_path):
    vary = {"instance.description": ["=1+1", "a, b"], "gap": [0.5, 0.25]}
    lbbd.sweep("small", out=tmp_path, vary=vary, options={"method": lambda run: None})
    found = [
        (line["instance.description"], line["varied.gap"], line["gap"]) for line in spreadsheet(tmp_path)
    ]
    assert found == [(text, gap, "") for text in ("'=1+1", "a, b") for gap in ("0.5", "0.25")]


def test_the_folder_remembers_the_config_and_the_start(tmp_path):
    out, start, config = tmp_path / "out", tmp_path / "start.json", tmp_path / "mine.yaml"
    config.write_text("model: 1\ntime_limit: 0.0001")
    plan = lbbd.sweep("small", out=tmp_path / "first", options={"method": "cf", "model": 1}).to_pylist()[0]
    start.write_bytes((tmp_path / "first" / plan["folder"] / "plan.json").read_bytes())
    lbbd.sweep("small", out=out, config=config, start=start)
    rows = lbbd.sweep(out=out, vary={"seed": range(2)}, resume=True).to_pylist()
    assert [(row["model"], row["objective"]) for row in rows] == [(1, plan["objective"])] * 2


def test_resuming_imports_only_code_that_is_named_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / "swept_method.py").write_text("def idle(run):\n    run.claim(run.options['low'])")
    assert main(["sweep", "small", "--out", "out", "method=swept_method:idle", "method.low=5,7"]) == 0
    assert [(line["claimed_bound"], line["lower_bound"]) for line in spreadsheet(tmp_path / "out")] == [
        ("5.0", ""),
        ("7.0", ""),
    ]
    with monkeypatch.context() as patch:
        patch.setattr("lbbd.config.own.import_code", lambda *_: pytest.fail("imported"))
        assert main(["sweep", "--out", "out", "--resume"]) == 0
        assert main(["sweep", "--out", "out", "--resume", "seed=0,1"]) == 2
    assert "give that method again" in capsys.readouterr().err
    assert main(["sweep", "--out", "out", "--resume", "seed=0,1", "method=swept_method:idle"]) == 0
    assert len(spreadsheet(tmp_path / "out")) == 4


def test_a_run_of_the_first_release_is_kept_without_its_bound(tmp_path):
    # As that version wrote it, but for a setting that it is made to lack.
    config = yaml.safe_load((STORED / "config.yaml").read_text()) | {"workers": 1}
    del config["method"]["effort"]
    identity = digest([f"small {fingerprint(lbbd.load_instance('small'))}", config | {"executor": None}])
    folder = tmp_path / f"small-certified-model2-seed0-{identity[:10]}"
    folder.mkdir()
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    record = {"format": "lbbd-result/1", "folder": folder.name, "status": "optimal", "warnings": []}
    (folder / "result.json").write_text(json.dumps(record | {"objective": 9, "lower_bound": 9, "gap": 0}))
    [row] = run_sweep(["small"], ["gap=0", "max_tasks=60"], tmp_path, resume=True).to_pylist()
    assert (row["objective"], row["lower_bound"], row["gap"], row["status"]) == (9, None, None, "finished")
    assert "the first release" in row["warnings"][0]


def test_a_callable_reaches_the_tasks_of_a_run_on_a_worker(tmp_path, monkeypatch):
    monkeypatch.undo()

    def count_areas(run):
        run.claim(sum(run.map(lambda instance, times: times * len(instance.areas), [1, 10])))

    table = lbbd.sweep("small", out=tmp_path, options={"method": count_areas, "executor": "serial"})
    assert table.select(["error", "claimed_bound"]).to_pylist() == [{"error": None, "claimed_bound": 33}]
