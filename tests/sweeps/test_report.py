"""The comparison of a sweep, against figures worked out by hand."""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pytest

from lbbd.cli.main import main
from lbbd.runs.logs import write_table
from lbbd.runs.schemas import ITERATIONS
from lbbd.sweeps.report.measures import PLAN, PROOF, Measures, grouped
from lbbd.sweeps.report.trials import read_trials
from lbbd.sweeps.results import Results
from tests.report.test_browser import browser, opened  # noqa: F401

STORED = Path(__file__).parents[1] / "data" / "stored"
HOSTILE = "a|b_<img src=x onerror=alert(1)>&\\$%"
# By method and seed: the status, and (seconds, cost, bound) of each plan.
RUNS = {
    ("quick", 0): ("gap_reached", [(1, 200, None), (3, 100, 99)]),
    ("quick", 1): ("gap_reached", [(15, 100, 100)]),
    ("quick", 2): ("gap_reached", [(7, 100, 99)]),
    (HOSTILE, 0): ("time_limit", [(6, 100, None)]),
    (HOSTILE, 1): ("failed", []),
    (HOSTILE, 2): ("failed", []),
}


def save_sweep(folder, runs=RUNS, unfinished=0):
    results = Results(folder, len(runs) + unfinished)
    for number, ((method, seed, *more), (status, points)) in enumerate(runs.items()):
        (folder / str(number)).mkdir()
        lines = [
            {"session": 1, "event": "plan", "seconds": seconds, "best_cost": cost, "best_bound": bound}
            for seconds, cost, bound in points
        ]
        resumed = {"session": 2, "event": "plan", "seconds": 70, "best_cost": 1}
        write_table(
            folder / str(number) / "iterations.parquet", pa.Table.from_pylist([*lines, resumed], ITERATIONS)
        )
        seconds, cost, bound = points[-1] if points else (None, None, None)
        config = {"method": method, "seed": seed, "risk": {"weight": 0}, **dict(more)}
        row = {"folder": str(number), "instance": "town", "source": "town", "method": method, "seed": seed}
        row |= {
            "config": json.dumps(config),
            "values": {},
            "time_limit": 63,
            "status": status,
            "versions": {},
        }
        results.add(number, row | {"seconds": seconds, "objective": cost, "gap": bound and 1 - bound / cost})
    results.save(now=True)
    return folder


def test_runs_that_failed_or_timed_out_count_as_the_worst(tmp_path):
    measures = Measures(read_trials(save_sweep(tmp_path))[0], 0.01)
    quick, slow = grouped(measures.trials, "contender").values()
    assert [trial.status for trial in slow] == ["time_limit", "failed", "failed"]
    assert measures.mean_seconds(quick, PROOF) == pytest.approx((4 * 16 * 8) ** (1 / 3) - 1)
    assert measures.mean_seconds(slow, PLAN) == pytest.approx((7 * 64 * 64) ** (1 / 3) - 1)
    assert measures.mean_gap(quick, PROOF) == pytest.approx((0.02 * 0.01 * 0.02) ** (1 / 3) - 0.01)
    assert measures.mean_gap(slow, PLAN) == pytest.approx((0.01 * 1.01 * 1.01) ** (1 / 3) - 0.01)
    ratios, shares = measures.profiles(PLAN)[HOSTILE]
    assert (ratios.tolist(), shares.tolist()) == ([1, 2, 4], pytest.approx([0, 1 / 3, 1 / 3]))
    assert measures.profiles(PLAN)["quick"][1].tolist() == [1, 1]
    assert not measures.profiles(PROOF)[HOSTILE][1].any()
    moments, gaps = measures.curve(quick[:1], PLAN)
    assert gaps == pytest.approx([1 if moment < 1 else 0.5 if moment < 3 else 0 for moment in moments])


def test_a_change_of_the_problem_is_no_contender(tmp_path):
    runs = {
        ("cf", 0, ("model", model), ("method.effort", effort)): ("finished", [(1, cost, None)])
        for model, effort, cost in (("1", "1", 100), ("1", "2", 50), ("2", "1", 400), ("2", "2", 400))
    }
    measures = Measures(read_trials(save_sweep(tmp_path, runs))[0], 0.01)
    assert [(t.problem, t.contender, measures.gaps(t, PLAN)[-1]) for t in measures.trials] == [
        ("town model=1", "cf effort=1", 0.5),
        ("town model=1", "cf effort=2", 0),
        ("town model=2", "cf effort=1", 0),
        ("town model=2", "cf effort=2", 0),
    ]


def test_the_tables_and_the_page_keep_names_as_text(tmp_path, capsys, browser):  # noqa: F811
    assert main(["report", str(save_sweep(tmp_path))]) == 0
    markdown, latex = ((tmp_path / f"comparison.{ending}").read_text() for ending in ("md", "tex"))
    assert markdown in capsys.readouterr().out
    assert "| quick | 3 | 0 | 0 | 0.00% | 0.59% | 7.0 s (3) | 7.0 s (3) |" in markdown
    assert r"| a\|b\_\<img src=x onerror=alert(1)\>\&\\\$% | 3 | 2 | 1 |" in markdown
    assert r"town & 100.00 (0.67\%, 8.3 s) & 100.00 (6.0 s), 2 failed \\" in latex
    assert (
        r"a\textbar{}b\_\textless{}img src=x onerror=alert(1)\textgreater{}\&\textbackslash{}\$\% &" in latex
    )
    with opened(browser, tmp_path / "report.html") as page:
        assert page.locator(".legendtext").all_text_contents() == ["quick", HOSTILE] * 4
        assert page.locator("img").count() == 0


def test_an_unfinished_sweep_says_so(tmp_path, capsys):
    assert main(["report", str(save_sweep(tmp_path, unfinished=4))]) == 0
    assert "UNFINISHED: 4 runs" in capsys.readouterr().out


def test_a_table_without_its_runs_folders_gives_the_same_ends(tmp_path):
    before, _ = read_trials(save_sweep(tmp_path))
    for folder in filter(Path.is_dir, tmp_path.iterdir()):
        shutil.rmtree(folder)
    assert [trial.points for trial in read_trials(tmp_path)[0]] == [trial.points[-1:] for trial in before]


@pytest.mark.parametrize(("release", "is_proven"), [("0.1.0", False), ("0.2.0", True)])
def test_the_first_release_s_bounds_are_not_shown(tmp_path, release, is_proven):
    folder = shutil.copytree(STORED / release / "sweep", tmp_path / "sweep")
    assert main(["report", str(folder)]) == 0
    [trial], _ = read_trials(folder)
    assert any(point.bound for point in trial.points) == is_proven
    assert trial.points[-1].cost == json.loads(next(folder.glob("*/plan.json")).read_text())["objective"]


@pytest.mark.parametrize(
    ("runs", "words", "message"),
    [
        (RUNS, ["--target", "5"], "such as 0.01 for 1%"),
        (RUNS, ["--target", "nan"], "such as 0.01 for 1%"),
        (RUNS, ["--public"], "holds a sweep"),
        ({}, [], "no run of the sweep"),
    ],
)
def test_what_cannot_be_compared_is_refused(tmp_path, capsys, runs, words, message):
    assert main(["report", str(save_sweep(tmp_path, runs)), *words]) == 2
    assert message in capsys.readouterr().err
