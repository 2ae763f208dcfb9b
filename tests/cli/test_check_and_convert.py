import json
import subprocess
import sys

import pytest

from lbbd.cli.main import main
from lbbd.formats.instances import load_instance, save_instance
from lbbd.formats.plans import save_plan
from tests.problem.village import plan_of, village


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
    assert capsys.readouterr().out.splitlines() == [
        "plan: the fleet has the unknown type '[red]\\x1b' [fleet]",
        "scenario fire, vehicle 1, stop 1: has 5 aboard, but 4 seats [capacity]",
        "scenario fire, vehicle 2, stop 1: ends at the assembly area A [end]",
        "The plan is invalid under Model 2: 3 violations.",
    ]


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
