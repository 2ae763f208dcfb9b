import csv
import datetime
import os

import numpy as np
import pytest

from lbbd.cli.main import main
from lbbd.problem.plan import Risk
from lbbd.report import words, write_report
from lbbd.report.layout import positions
from tests.analysis.towns import FIRE, driven, shuttle, town
from tests.report import folders
from tests.report.folders import page_data, page_text, save_run

# Two trips of 20 minutes' driving and one bus at 100: the plan costs 140.
CLAIMS = {
    "no bound": ({}, "Nothing is proven"),
    "gap": (
        {"lower_bound": 138.9},
        "no plan has an expected cost below 138, so a better one could save at most 0.79%",
    ),
    "optimal": ({"lower_bound": 140.0}, "It is proven that no plan has a lower expected cost."),
    "pins": (
        {"pinned_lower_bound": 126.0},
        "no plan that keeps the fixed choices has an expected cost below 126",
    ),
    "risk": (
        {"risk": Risk(weight=0.3, level=0.95, objective=140, lower_bound=133)},
        "30% to the worst 5% of outcomes, for a risk-weighted cost of 140. "
        "It is proven that no plan has a risk-weighted cost below 133",
    ),
}


@pytest.mark.parametrize("case", CLAIMS)
def test_the_page_claims_what_is_proven(tmp_path, case):
    claims, sentence = CLAIMS[case]
    text = page_text(write_report(save_run(tmp_path, *driven(town(), shuttle(4, 4)), **claims)))
    assert "Open no shelter and keep 1 vehicle ready" in text[:160]
    assert "Everyone is brought out in time, the last person within 45 min." in text
    assert sentence in text


def test_pins_narrow_a_risk_weighted_bound(tmp_path):
    (tmp_path / "config.yaml").write_text("pin: {closed: [S]}")
    text = page_text(write_report(save_run(tmp_path, *driven(town(), shuttle(4, 4)), **CLAIMS["risk"][0])))
    assert "fixed in advance: S closed. It is proven that no plan that keeps the fixed choices" in text


def test_rounding_hides_no_risk_and_claims_no_more():
    assert [words.percent(share) for share in (0, 1e-6, 0.0123, 0.99999, 1)] == [
        "0%", "under 0.01%", "1.2%", "over 99.9%", "100%",
    ]  # fmt: skip
    assert (words.gap_percent(0.00001), words.gap_percent(0.01), words.amount(0.004)) == (
        "0.01%",
        "1%",
        "0.0040",
    )


def test_people_left_come_with_their_cause(tmp_path):
    text = page_text(write_report(save_run(tmp_path, *folders.oddly_named_run())))
    assert "This leaves 4 people behind." in text
    assert f"low 4 1 {folders.FORMULA} Beds." in text
    assert f"Open the shelter {folders.SCRIPT}, for 50 {folders.LINK}." in text


def test_drivers_csv_has_the_replayed_stops_and_no_formula(tmp_path):
    write_report(save_run(tmp_path, *folders.oddly_named_run()))
    rows = read_csv(tmp_path / "drivers.csv")
    stops = [(r["place"], float(r["arrive"]), float(r["leave"]), r["action"], r["aboard"]) for r in rows]
    assert stops == [("H", 0, 0, "start", "0"), ("A", 10, 15, "pick up", "4"), ("H", 25, 30, "drop off", "0")]
    assert (rows[1]["name"], rows[1]["vehicle"]) == (f"'{folders.FORMULA}", f"'{folders.LINK} 1")
    assert float(rows[1]["lon"]) == -122.7


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_handouts_have_addresses_and_clock_times_past_midnight(tmp_path):
    write_report(save_run(tmp_path, *folders.night_run()))
    drivers, sites = read_csv(tmp_path / "drivers.csv"), read_csv(tmp_path / "sites.csv")
    assert ",".join(drivers[0]).startswith(
        "scenario,vehicle,stop,place,name,lat,lon,km,arrive,leave,action,high,low,aboard,deadline,"
    )
    # The second loading ends at minute 45, and must end by 60 less the margin of 10.
    assert [(row["arrive_clock"], row["leave_by_clock"]) for row in drivers] == [
        ("23:30", "23:35"), ("23:40", "23:50"), ("23:55", "00:05 next day"),
        ("00:10 next day", "00:20 next day"), ("00:25 next day", ""),
    ]  # fmt: skip
    assert (drivers[1]["address"], drivers[1]["contact"]) == ("1 Ash Lane, Elm", "'+1 555 0100")
    columns = ("name", "vehicle", "action", "arrive_clock", "people", "from", "to", "deadline_clock")
    assert [tuple(map(row.get, columns)) for row in sites] == [
        ("Ash House", "bus 1", "pick up", "23:40", "4", "", "General", "00:30 next day"),
        ("Ash House", "bus 1", "pick up", "00:10 next day", "3", "", "General", "00:30 next day"),
        ("Ash House", "", "left behind", "", "1", "", "", "00:30 next day"),
        ("General", "bus 1", "drop off", "23:55", "4", "Ash House", "", ""),
        ("General", "bus 1", "drop off", "00:25 next day", "3", "Ash House", "", ""),
    ]
    assert sites[-1]["address"] == f"'{folders.FORMULA}"


def test_a_site_is_told_every_place_to_which_its_people_may_go(tmp_path):
    stops = [("H", 0), ("A", 4), ("S", 1), ("A", 0), ("H", 3), ("A", 4), ("S", 4)]
    route = {"type": "bus", "stops": [{"at": at, "low": low} for at, low in stops]}
    write_report(save_run(tmp_path, *driven(town(), route, shelters=["S"])))
    assert [row["to"] for row in read_csv(tmp_path / "sites.csv") if row["place"] == "A"] == ["S; H", "S"]


def test_the_opening_has_the_date_the_time_to_spare_and_the_assumptions(tmp_path):
    save_run(tmp_path, *folders.night_run())
    noon = datetime.datetime(2026, 8, 1, 12).timestamp()
    os.utime(tmp_path / "plan.json", (noon, noon))
    opening = page_text(write_report(tmp_path)).split("Who is left")[0]
    for phrase in (
        "1 August 2026",
        "15 min before the deadline at Ash House, 00:30 next day (bus 1)",
        "Low priority out by 00:15 next day",
        "Expected cost $1,140",
        "The evacuation starts at 23:30.",
        "10 minutes are kept as a safety margin.",
        "bus: 60 km/h, 5 min to load",
    ):
        assert phrase in opening


def test_policies_are_replayed_beside_the_plan(tmp_path):
    folders.save_policies(save_run(tmp_path, *driven(town(), shuttle(4, 4))))
    page = write_report(tmp_path)
    plan, *policies = page_data(page)["scenarios"][0]["curves"]
    assert plan == {"x": [0, 15, 45], "y": [0, 4, 8]}
    assert policies == [{"x": [0, 15], "y": [0, 3]}] * 3
    assert "bus 0 5,120 5 15 min" in page_text(page)


@pytest.mark.parametrize("name", ["policies.npz", "iterations.parquet"])
def test_a_damaged_extra_is_left_out_with_a_warning(tmp_path, caplog, name):
    (save_run(tmp_path, *driven(town(), shuttle(4, 4))) / name).write_bytes(b"torn")
    assert "Everyone is brought out" in page_text(write_report(tmp_path))
    assert name in caplog.text


def test_a_policy_that_breaks_a_rule_is_not_shown(tmp_path):
    folders.save_policies(save_run(tmp_path, *driven(town({"people": {"A": {"low": 2}}}), shuttle(2))))
    assert page_data(write_report(tmp_path))["methods"] == ["This plan"]


def test_many_scenarios_show_the_worst_and_those_asked_for(tmp_path):
    fires = [FIRE | {"id": f"f{n}", "probability": 1 / 2000} for n in range(2000)]
    fires[1234] |= {"people": {"A": {"low": 11}}}
    page = write_report(
        save_run(tmp_path, *driven(town(scenarios=fires), shuttle(4, 4))), scenarios=["f1999"]
    )
    data = page_data(page)
    shown = [scenario["id"] for scenario in data["scenarios"]]
    assert (len(shown), shown[data["first"]], shown[-1]) == (101, "f1234", "f1999")
    assert "in 1 of the 2,000 scenarios, which together have a chance of 0.05%" in page_text(page)


def test_an_evaluation_opens_with_its_risk(tmp_path):
    page = write_report(folders.save_evaluation(tmp_path))
    text = page_text(page)
    assert "a chance of 4% of leaving someone behind" in text
    assert "with 95% confidence, the true chance is 2% to 6%" in text
    assert f"370 {folders.LINK} +50 1% 0.5% to 1.5%" in text
    assert [point["group"] for point in page_data(page)["tradeOff"]] == ["chosen", "efficient", "beaten"]


def test_the_command_refuses_what_it_cannot_show(tmp_path, capsys):
    def complaint(*arguments):
        assert main(["report", *map(str, arguments)]) == 2
        return capsys.readouterr().err

    assert "is not a folder" in complaint(tmp_path / "missing")
    assert "holds no plan.json" in complaint(tmp_path)
    instance, plan, _ = driven(town(), shuttle(4, 4))
    assert "no scenario 'other'" in complaint(save_run(tmp_path, instance, plan), "--scenario", "other")
    assert "not a valid plan" in complaint(save_run(tmp_path, town({"deadline": {"A": 20}}), plan))
    assert not (tmp_path / "report.html").exists()


def test_the_schematic_keeps_near_places_near():
    area, hospital, shelter = positions(town())
    assert (
        np.linalg.norm(area - shelter) < np.linalg.norm(area - hospital) < np.linalg.norm(hospital - shelter)
    )


@pytest.mark.parametrize("roads", [{}, {"A": {"H": 0, "S": 0}}])
def test_the_schematic_parts_places_that_distances_do_not(roads):
    assert len(np.unique(positions(town(road_km=roads)).round(3), axis=0)) == 3


def test_a_map_across_the_date_line():
    area, hospital = {"id": "A", "lat": 0, "lon": 179.95}, {"id": "H", "lat": 0, "lon": -179.95}
    shelter = {"id": "S", "opening_cost": 0, "lat": 0.1, "lon": 179.95}
    points = positions(town(areas=[area], hospitals=[hospital], shelters=[shelter]))
    assert points[1:] - points[0] == pytest.approx(np.array([[11.12, 0], [0, 11.12]]), abs=0.01)


def test_assumptions_and_namesakes_are_spelt_out(tmp_path):
    (tmp_path / "assumptions.txt").write_text("Roads are 1.3 times <as> long.\n")
    twins = {"areas": [{"id": "A", "name": "Oak Hall"}], "hospitals": [{"id": "H", "name": "Oak Hall"}]}
    page = write_report(save_run(tmp_path, *driven(town(**twins), shuttle(4, 4))))
    assert "Roads are 1.3 times <as> long." in page_text(page)
    assert [place["label"] for place in page_data(page)["places"]] == ["Oak Hall (A)", "Oak Hall (H)", "S"]
