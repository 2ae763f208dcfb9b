"""The tutorial's commands, as its page gives them, and what it says of their results."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest

import lbbd
from lbbd.cli.main import main
from tests.manual import run_page
from tests.report.folders import page_text

QUICK = {
    "solve": ["max_tasks=150"],
    "evaluate": ["effort=0.01", "trade_off=2"],
}


def rows_of(path):
    return list(csv.DictReader(io.StringIO(Path(path).read_text("utf-8-sig"))))


def set_rows(lines):
    """Gives the rows of settings.csv that had to change."""
    path = Path("tarweed/settings.csv")
    before = path.read_text("utf-8").splitlines()
    wanted = {line.split(",")[0]: line for line in lines}
    after = [wanted.pop(line.split(",")[0], line) for line in before]
    assert not wanted
    path.write_text("\n".join(after), "utf-8")
    return [line for line in after if line not in before]


def test_the_tutorial_from_the_shipped_lists_to_an_evaluation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    changed = []
    printed = run_page("start/tutorial.md", tmp_path, QUICK, lambda rows: changed.extend(set_rows(rows)))
    assert changed == ["draws,100", "seed,1"]
    assert "Warning" not in printed.partition("Saved plan")[0] and "% with the margin kept" in printed
    assert Path("plan/report.html").exists() and "driving could take" in page_text(Path("tested/report.html"))

    pickups = [row for row in rows_of("plan/drivers.csv") if row["action"] == "pick up"]
    # The sheets give tenths of a minute.
    assert min(float(row["deadline"]) - float(row["leave"]) for row in pickups) >= 30 - 0.15
    for number in range(1, 6):
        own = [row for row in pickups if row["scenario"] == f"draw-{number}"]
        leaves = [float(row["leave"]) for row in own]
        high, low = (np.average(leaves, weights=[int(row[p]) for row in own]) for p in ("high", "low"))
        assert high < low
    for row in (*pickups, *rows_of("plan/sites.csv")):
        assert row["address"] and re.fullmatch(r"2027-08-14 1\d:\d\d", row["arrive_clock"])


def test_the_tutorial_s_fire_is_read_with_previous(tmp_path):
    pytest.importorskip("rasterio")
    assert main(["convert", "tutorial", str(tmp_path)]) == 0
    settings = tmp_path / "settings.csv"
    settings.write_text(settings.read_text("utf-8").replace("#fire", "fire"), "utf-8")
    # Birch Lodge is seen burning at 16:00. The sighting before is at 15:15, which is minute 135.
    assert {scenario.deadline["Birch Lodge"] for scenario in lbbd.load_instance(tmp_path).scenarios} == {135}


@pytest.mark.parametrize(
    ("separator", "encoding", "case", "start"),
    [
        (";", "cp1252", str.upper, "14.08.2027 13:00"),
        ("\t", "utf-16", str.lower, "8/14/2027 1:00 PM"),
        ("|", "utf-8-sig", str.title, "14 August 2027 13:00"),
    ],
)
def test_the_lists_saved_in_another_way_give_the_same_instance(tmp_path, separator, encoding, case, start):
    assert main(["convert", "tutorial", str(tmp_path / "lists")]) == 0
    expected = lbbd.load_instance(tmp_path / "lists")
    for path in (tmp_path / "lists").iterdir():
        text = path.read_text("utf-8-sig").replace("2027-08-14 13:00", start)
        header, *rows = csv.reader(
            io.StringIO(re.sub("Skilled.*?Facility|Open|Closed", lambda m: case(m[0]), text))
        )
        if separator == ";":
            rows = [[re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]
        with path.open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator).writerows([map(case, header), *rows])
    assert lbbd.load_instance(tmp_path / "lists") == expected
