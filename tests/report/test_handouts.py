"""What a sheet says in the cab, which sheets to print, and what a public page leaves out."""

import csv
import json

import pytest

import lbbd
from lbbd.cli.main import main
from lbbd.report import write_report
from lbbd.runs.checkpoint import fingerprint
from tests.analysis.towns import FIRE, driven, shuttle, town
from tests.report import folders
from tests.report.folders import page_data, page_text, save_run


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("shelters", "fire", "refuges"),
    [
        ([], {}, ["H", "H"]),
        (["S"], {}, ["S", "S"]),
        (["S"], {"roads": [{"from": "A", "to": "S", "closes_at": 30}]}, ["S", "H"]),
        (["S"], {"beds": {"H": {"low": 20}}}, ["H", "H"]),
    ],
)
def test_the_refuge_is_the_nearest_that_is_open_has_beds_and_can_be_reached(
    tmp_path, shelters, fire, refuges
):
    # The bus leaves A at minutes 15 and 45. S is 4 minutes away, and H is 10.
    write_report(save_run(tmp_path, *driven(town(fire), shuttle(4, 4), shelters=shelters)))
    assert [row["refuge"] for row in rows_of(tmp_path / "drivers.csv")] == [
        "",
        refuges[0],
        "",
        refuges[1],
        "",
    ]


def test_notes_are_for_the_driver_alone(tmp_path):
    write_report(save_run(tmp_path, *folders.two_homes()))
    notes = {(row["vehicle"], row["notes"]) for row in rows_of(tmp_path / "drivers.csv") if row["notes"]}
    assert notes == {("bus 1", "On oxygen"), ("bus 2", "Key safe <4411>")}
    assert "oxygen" not in (tmp_path / "sites.csv").read_text()


@pytest.mark.parametrize("name", ["town.xlsx", "tables", "town.yaml"])
def test_notes_and_the_number_are_kept_and_make_no_other_instance(tmp_path, name):
    instance = folders.two_homes()[0].model_copy(update={"control": "0117 555 0199"})
    lbbd.save_instance(instance, tmp_path / name)
    again = lbbd.load_instance(tmp_path / name)
    assert (again.control, again.areas) == (instance.control, instance.areas)
    bare = tuple(area.model_copy(update={"notes": None}) for area in instance.areas)
    assert fingerprint(instance) == fingerprint(instance.model_copy(update={"control": None, "areas": bare}))


def test_the_page_names_the_sheets_that_hold_in_most_other_fires(tmp_path):
    fires = [FIRE | {"id": name, "probability": 1 / 3, "deadline": {"A": due}} for name, due in DUE.items()]
    instance, plan, _ = driven(town(scenarios=fires), shuttle(4), shuttle(4))
    # In the slow fire one bus makes both trips, and has loaded the second at minute 45.
    slow = plan.scenarios[0].model_validate({"id": "slow", "routes": [shuttle(4, 4)]})
    plan = plan.model_copy(update={"scenarios": (slow, *plan.scenarios[1:])})
    text = page_text(write_report(save_run(tmp_path, instance, plan)))
    assert "Those of quick hold in 2 of the 2 other scenarios" in text
    assert "quick 2 0 0 middling 2 0 0 slow 1 2 0" in text


DUE = {"slow": 500, "quick": 20, "middling": 45}


def test_a_public_page_holds_nothing_private(tmp_path, capsys):
    write_report(save_run(tmp_path, *folders.two_homes()))
    (tmp_path / "assumptions.txt").write_text("areas: the people at 1 Ash Lane are unknown")
    private = ("Ash Lane", "555-01", "On oxygen", "Key safe", "Birch Road")
    page, sheets = tmp_path / "report.html", (tmp_path / "drivers.csv").read_bytes()
    assert all(text in page.read_text() for text in private)
    assert main(["report", str(tmp_path), "--public"]) == 0
    assert "other files still hold" in capsys.readouterr().err
    assert [text for text in private if text in page.read_text()] == []
    data = page_data(page)
    assert [(place["label"], place["x"] is None) for place in data["places"]] == [
        ("Home 1", True), ("Birch Court", False), ("General", False), ("S", False),
    ]  # fmt: skip
    # The others are drawn from the last place, so that they do not give the first away.
    assert (data["places"][-1]["x"], data["places"][-1]["y"]) == (0, 0)
    (scenario,) = data["scenarios"]
    assert (scenario["csv"], scenario["vehicles"], scenario["flows"]) == ("", [], [[1, 2, "low", 12]])
    assert "This leaves 1 person behind" in page_text(page)
    assert (tmp_path / "drivers.csv").read_bytes() == sheets


def test_a_public_evaluation_names_no_home_either(tmp_path):
    instance, plan, _ = folders.two_homes()
    sooner = instance.scenarios[0].model_copy(update={"deadline": {"1 Ash Lane": 5, "B": 500}})
    options = {"routes": "fire", "trade_off": 0, "method": "cf", "executor": "serial"}
    lbbd.evaluate(instance.model_copy(update={"scenarios": (sooner,)}), plan, options=options, out=tmp_path)
    assert "bus 1 reaches 1 Ash Lane at minute 10" in page_text(tmp_path / "report.html")
    assert "Ash Lane" in json.dumps(json.loads((tmp_path / "evaluation.json").read_text())["worst"])
    assert "Ash Lane" not in write_report(tmp_path, public=True).read_text()
