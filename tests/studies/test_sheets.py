"""One scenario's sheets in other fires."""

import csv
import json
import random

import pytest

import lbbd
from lbbd.analysis.caught import OtherFires
from lbbd.cli.main import main
from lbbd.problem.assembly import replay_routes
from lbbd.problem.drivers import vehicle_names
from lbbd.problem.replay import replay
from tests.analysis.towns import FIRE, driven, shuttle, town
from tests.oracle import random_timed
from tests.report.folders import page_text, save_run

QUICK = {"trade_off": 0, "method": "cf", "executor": "serial"}
BACK = {"from": "A", "to": "H"}
# The bus is at A from minute 10 to 15 and from 40 to 45, and at H at 25 and at 55.
FIRES = {
    "same": {},
    "sooner": {"deadline": {"A": 44}},
    "closed": {"roads": [BACK | {"closes_at": 20, "detours": [{"km": 11}]}]},
    "fewer": {"people": {"A": {"low": 5}}, "roads": [BACK | {"closes_at": 50}]},
    "more": {"people": {"A": {"low": 11}}, "beds": {"H": {"low": 6}}},
}


def other_fires(fires=FIRES, **fields):
    scenarios = [FIRE | {"id": name, "probability": 1 / len(fires)} | fire for name, fire in fires.items()]
    return town(scenarios=scenarios, **fields)


def test_the_command_by_hand(tmp_path, capsys):
    (run := tmp_path / "run").mkdir()
    save_run(run, *driven(town(), shuttle(4, 4)))
    # The margin is no part of the fire.
    lbbd.save_instance(other_fires(start="13:00", margin=3), tmp_path / "fires.json")
    words = [f"{key}={value}" for key, value in QUICK.items()]
    out = tmp_path / "out"
    command = ["evaluate", str(tmp_path / "fires.json"), str(run / "plan.json"), "--out", str(out), *words]
    assert main([*command, "routes=fire"]) == 0
    printed = capsys.readouterr().out
    assert "closed way or a passed deadline is 60%: it happens in 3 of 5 scenarios" in printed.splitlines()[0]
    assert "bus 1 leaves A for H at 13:15, but the way closes at 13:20: 4 aboard, and 4 still to" in printed
    assert "bus 1 reaches A at 13:40, too late to load by 13:44: 0 aboard, and 4 still to fetch" in printed
    result = json.loads((out / "evaluation.json").read_text())
    sheets = result["sheets"]
    assert result["caught"]["value"] == pytest.approx(0.6)
    assert {one["id"]: one["at_risk"] for one in sheets["scenarios"]} == {
        "closed": 8,
        "sooner": 4,
        "fewer": 1,
    }
    averages = [sheets[name]["value"] for name in ("at_risk", "not_fetched", "without_bed")]
    assert averages == pytest.approx([13 / 5, 3 / 5, 2 / 5])
    rows = list(csv.DictReader((out / "caught.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["scenario"], row["meets"], row["clock"]) for row in rows] == [
        ("sooner", "deadline", "13:40"), ("closed", "closed way", "13:15"), ("fewer", "closed way", "13:45"),
    ]  # fmt: skip
    assert "is 60%" in page_text(out / "report.html")[:400]


def test_a_detour_on_the_sheet_is_the_way_that_is_judged(tmp_path):
    def by_detour(closes_at):
        return {
            "roads": [BACK | {"closes_at": 1, "detours": [{"km": 11, "closes_at": closes_at}, {"km": 30}]}]
        }

    save_run(tmp_path, *driven(town(by_detour(90)), shuttle(4, 4)))
    fires = other_fires({"calm": {}, "holds": by_detour(57), "lost": by_detour(56)})
    result = lbbd.evaluate(fires, tmp_path / "plan.json", options=QUICK | {"routes": "fire"})
    assert [(one.id, one.meetings[0].minute) for one in result.sheets.scenarios] == [("lost", 46)]


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({"routes": "fires"}, {}, "unknown scenario 'fires'; did you mean 'fire'"),
        ({"routes": "fire", "fleet.bus": 2}, {}, "leave out fleet and shelters"),
        ({"routes": "fire"}, {"at": "Z"}, "fire uses the unknown place 'Z'"),
    ],
)
def test_routes_that_cannot_be_driven_are_refused_before_anything_is_written(
    tmp_path, options, changes, message
):
    instance, plan, _ = driven(town(), shuttle(4, 4))
    data = plan.model_dump()
    data["scenarios"][0]["routes"][0]["stops"][1].update(changes)
    with pytest.raises(lbbd.InputError, match=message):
        lbbd.evaluate(instance, plan.model_validate(data), options=QUICK | options, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def without_detours(instance, rng):
    """With more fires, which are its own at other paces. The replay would take any detour that is open."""
    data = instance.model_dump(by_alias=True) | {"margin": 0}
    scenarios = [
        scenario
        | {"id": f"{scenario['id']}-{copy}", "travel_factor": rng.uniform(0.5, 2), "bases": {}}
        | {"roads": [road | {"detours": []} for road in scenario["roads"]]}
        for scenario in data["scenarios"]
        for copy in range(3)
    ]
    return lbbd.build_instance(
        data | {"scenarios": [s | {"probability": 1 / len(scenarios)} for s in scenarios]}
    )


def test_the_first_meeting_is_the_first_that_the_replay_finds():
    caught = held = 0
    for seed in range(30):
        instance = without_detours(random_timed(seed), random.Random(seed))
        plan, fires = lbbd.solve(instance, method="cf", executor="serial"), OtherFires(instance)
        for listed, own in zip(plan.scenarios, replay(instance, plan).scenarios, strict=True):
            found, names = fires.drive(instance, own), vehicle_names(own)
            for number, scenario in enumerate(instance.scenarios):
                faults = replay_routes(instance, scenario, 2, {}, (), listed.routes).violations
                first = {
                    names[fault.vehicle]: (fault.stop, fault.rule != "deadline")
                    for fault in reversed(faults)
                    if fault.rule in ("closure", "link", "deadline")
                }
                meetings = {m.vehicle: (m.stop, m.road_from is not None) for m in found.meetings(number)}
                assert meetings == first, seed
                caught, held = caught + bool(first), held + bool(names and not first)
    assert min(caught, held) > 50
