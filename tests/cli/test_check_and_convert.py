import json
import subprocess
import sys

import pytest

from lbbd.cli.main import main
from lbbd.formats.instances import load_instance, save_instance
from lbbd.formats.plans import save_plan
from tests.problem.village import plan_of, route, village


@pytest.fixture(autouse=True)
def in_a_folder_with_the_village(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_instance(village(), "village.json")


def check(plan):
    save_plan(plan, "plan.json")
    return main(["check", "village.json", "plan.json"])


def test_a_valid_plan_is_priced(capsys):
    assert check(plan_of("H A:1,2 H:1,2")) == 0
    printed = capsys.readouterr().out
    assert "621.50" in printed
    assert "at most 5 in one" in printed


def test_every_violation_is_listed_as_plain_text(capsys):
    assert check(plan_of("H A:0,5 S:0,5", "H A", fleet={"van": 2, "[red]\x1b": 1})) == 1
    assert capsys.readouterr().out.splitlines()[-5:] == [
        "plan: the fleet has the unknown type '[red]\\x1b' [fleet]",
        "scenario fire, vehicle 1, stop 1: has 5 aboard, but 4 seats [capacity]",
        "scenario fire, vehicle 2, stop 1: ends at the assembly area A [end]",
        "The plan is invalid under Model 2: 3 violations.",
        "To mend it, keeping what still holds: lbbd solve village.json --start plan.json",
    ]


def test_after_the_lists_change_the_people_and_the_deadlines_come_first(capsys):
    """The van loads at A from minute 10 to 13, is at H from 25 to 27, and loads again from 37 to 40."""
    trips = route("H A:1,2 H:1,2 A:0,3 B:0,1 S:0,4")
    for stop in trips["stops"][1:]:
        stop["arrive"] = 1
    changed = {"deadline": {"A": 30, "B": 100}, "roads": [{"from": "B", "to": "S", "closes_at": 50}]}
    save_instance(village(changed, start="23:45"), "village.json")
    assert check(plan_of(trips)) == 1
    lines = capsys.readouterr().out.splitlines()
    assert lines[:6] == [
        "PEOPLE ARE LEFT BEHIND in 1 of 1 scenario, at most 1 in one.",
        "  B: 0 of high priority and 1 of low in fire.",
        "DEADLINES ARE MISSED at 1 stop.",
        "  A: 10 min too late for the deadline, 00:15 next day (van 1 in fire).",
        "ROADS CLOSE TOO SOON at 1 stop.",
        "  B to S: 2 min too late for the closure (van 1 in fire).",
    ]
    assert [line[:15] for line in lines if "[arrival]" in line] == ["5 arrival times"]


def test_a_malformed_or_missing_plan_is_bad_input(tmp_path, capsys):
    (tmp_path / "plan.json").write_text(json.dumps(plan_of().model_dump() | {"fleet": {"van": 0.5}}))
    assert main(["check", "village.json", "plan.json"]) == 2
    assert "plan.json: fleet.van: must be a whole number" in capsys.readouterr().err
    assert main(["check", "village.json", "absent.json"]) == 2


def test_convert_replaces_nothing_unasked():
    assert main(["convert", "village.json", "new/town.xlsx"]) == 0
    assert main(["convert", "small", "new/town.xlsx"]) == 2
    assert load_instance("new/town.xlsx") == village()
    assert main(["convert", "small", "new/town.xlsx", "--force"]) == 0
    assert load_instance("new/town.xlsx").name == "small"
    assert main(["convert", "small", "town.pdf"]) == 2


def test_assumptions_go_to_standard_error(tmp_path):
    save_instance(village(), "town")
    (tmp_path / "town" / "settings.csv").unlink()
    command = [sys.executable, "-m", "lbbd", "convert", "town", "town.json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "penalty_high = 5000" in done.stderr
    assert done.stdout.startswith("Wrote town.json")
