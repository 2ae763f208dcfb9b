"""What is said of a made-up hamlet's fire: when its forecast ends, who stays, and if it came sooner.

The van drives 60 km/h and loads in 2 minutes. Direct Road is 4 km at 30 km/h, and so takes 8 minutes.
"""

import csv
import json
import re

import pytest

import lbbd
from lbbd.analysis.forecast import limit_at, not_by, timeline
from lbbd.analysis.sooner import late_if_sooner
from lbbd.cli.main import main
from lbbd.cli.summary import summary
from lbbd.problem.deadlines import deadlines
from lbbd.problem.replay import replay
from lbbd.report import write_report
from tests.maps.hamlet import DIRECT, degrees, load, perimeter, write_geojson, write_raster, write_streets
from tests.report.folders import page_text
from tests.report.test_browser import browser, opened  # noqa: F401

NOT_BY = "not by 13:30, when the forecast ends"


def outlines(folder, *timed):
    rings = [({"minutes": minute}, {"type": "Polygon", "coordinates": [ring]}) for minute, ring in timed]
    write_geojson(folder / "fire.geojson", rings)
    return {"fire.file": "fire.geojson", "start": "13:00"}


def near_miss(folder):
    """By minute 30 the fire is on Direct Road, and 736 m from Elm and from General."""
    return outlines(folder, (5, perimeter(5)), (30, perimeter(30))) | write_streets(
        folder / "streets.geojson"
    )


def van(ready_at):
    return (
        f"type,available,capacity,speed_kmh,load_minutes,unload_minutes,ready_at\nvan,1,8,60,2,0,{ready_at}"
    )


def one_trip(instance, model=2):
    stops = [{"at": "General"}, {"at": "Elm", "low": 4}, {"at": "General", "low": 4}]
    routes = [
        {"id": scenario.id, "routes": [{"type": "van", "stops": stops}]} for scenario in instance.scenarios
    ]
    about = {"format": "lbbd-plan/1", "instance": instance.name, "method": "by hand", "status": "finished"}
    plan = lbbd.Plan.model_validate(
        about | {"model": model, "objective": 0, "fleet": {"van": 1}, "shelters": [], "scenarios": routes}
    )
    plan = plan.model_copy(update={"objective": replay(instance, plan).objective})
    return plan, replay(instance, plan)


def reported(folder, instance):
    """The summary, the page's first screen, and the rows of drivers.csv and sites.csv."""
    plan, result = one_trip(instance)
    (run := folder / "run").mkdir()
    lbbd.save_instance(instance, run / "instance.json")
    lbbd.save_plan(plan, run / "plan.json")
    opening = page_text(write_report(run)).partition("One fire in detail")[0]
    tables = [(run / name).read_text("utf-8-sig").splitlines() for name in ("drivers.csv", "sites.csv")]
    return summary(instance, plan, result), opening, *(list(csv.DictReader(lines)) for lines in tables)


def as_stored_before(instance):
    data = instance.model_dump(by_alias=True)
    return lbbd.build_instance(data | {"scenarios": [s | {"forecast": None} for s in data["scenarios"]]})


@pytest.mark.parametrize("stored", [lambda instance: instance, as_stored_before])
def test_no_time_past_the_forecast_is_given_as_safe(tmp_path, stored):
    instance = stored(load(tmp_path, near_miss(tmp_path), vehicles=van(40))[0])
    printed, opening, drivers, sites = reported(tmp_path, instance)
    # Direct Road is lost, and the ring never is. Its 10 km take 11 minutes each way: 40 + 11 + 2 + 11.
    for text in (printed, opening):
        assert f"a road that closes: {NOT_BY}" in text
        assert "still driving at 13:30, when the forecast ends, and goes on until 14:04" in text
        assert "next day" not in text and " h " not in text and "in time" not in text
    assert [(row["deadline"], row["deadline_clock"], row["leave_by"]) for row in drivers] == [
        ("", "", ""), ("", NOT_BY, ""), ("", "", ""),
    ]  # fmt: skip
    assert (sites[0]["deadline"], sites[0]["deadline_clock"]) == ("", NOT_BY)
    assert limit_at(instance, instance.scenarios[0], "Elm").startswith("the 24 hours that a plan may take")


@pytest.mark.parametrize("minute", [600, 1440])
def test_a_typed_deadline_is_still_a_deadline(tmp_path, minute):
    instance, _ = load(tmp_path, near_miss(tmp_path) | {"areas.deadline": f"{minute} min"}, vehicles=van(40))
    printed, _, drivers, _ = reported(tmp_path, instance)
    assert float(drivers[1]["deadline"]) == float(drivers[1]["leave_by"]) == minute
    assert "before the deadline at Elm" in printed


def test_a_plan_that_ends_in_time_is_not_warned_of(tmp_path):
    printed, opening, *_ = reported(tmp_path, load(tmp_path, near_miss(tmp_path))[0])
    assert "still driving" not in printed + opening


def test_a_stand_in_that_is_edited_becomes_a_deadline(tmp_path):
    instance, _ = load(tmp_path, near_miss(tmp_path))
    edited = instance.scenarios[0].model_copy(update={"deadline": {"Elm": 90}})
    assert (deadlines(instance, instance.scenarios[0]), deadlines(instance, edited)) == ({}, {"Elm": 90})


def test_the_start_and_the_fire_are_shown_on_one_clock(tmp_path, capsys):
    times = [("2026-08-14T23:40", perimeter(5)), ("2026-08-15T01:00", perimeter(50))]
    write_geojson(
        tmp_path / "f.geojson", [({"time": t}, {"type": "Polygon", "coordinates": [r]}) for t, r in times]
    )
    settings = {"fire.file": "f.geojson", "fire.start": "2026-08-15 00:30"}
    instance, _ = load(tmp_path, settings)
    line = (
        "The start is 00:30 on Saturday 15 August 2026; the fire's first time is 23:40 on 14 Aug and its "
        "last is 01:00, when the forecast ends."
    )
    assert main(["convert", str(tmp_path), str(tmp_path / "out" / "a.json")]) == 0
    assert line in capsys.readouterr().out
    assert line in summary(instance, *one_trip(instance))
    assert "is 13:00 (00:30 on Saturday" in timeline(load(tmp_path, settings | {"start": "13:00"})[0])


def with_oak(folder, **settings):
    """The fire ends 1.5 km from its origin. Elm is 2.236 km from that, and Oak 4 km."""
    (elm, oak) = (f"{lat},{lon}" for lon, lat in degrees([(4, 0), (2, 3)]))
    areas = f"name,lat,lon,high,low\nElm,{elm},0,4\nOak,{oak},1,2"
    return load(folder, near_miss(folder) | {f"fire.{k}": v for k, v in settings.items()}, areas=areas)[0]


@pytest.mark.parametrize(
    ("settings", "staying"),
    [
        ({}, {}),
        ({"evacuate": "all", "threat_km": 1}, {}),
        ({"evacuate": "threatened"}, {"Oak": (1, 2)}),
        ({"evacuate": "Threatened", "threat_km": "2.45 km"}, {"Oak": (1, 2)}),
        ({"evacuate": "threatened", "threat_km": 2.5}, {}),
        ({"evacuate": "threatened", "threat_km": 0.7}, {"Elm": (0, 4), "Oak": (1, 2)}),
        (
            {"evacuate": "threatened", "threat_km": 0, "buffer_m": 800},
            {"Oak": (1, 2)},
        ),  # it is lost, so it is near
    ],
)
def test_only_areas_that_the_fire_comes_near_are_fetched(tmp_path, settings, staying):
    (scenario,) = with_oak(tmp_path, **settings).scenarios
    assert scenario.forecast.staying == staying
    waiting = {area: (count.high, count.low) for area, count in scenario.people.items()}
    assert waiting == {"Elm": (0, 4), "Oak": (1, 2)} | dict.fromkeys(staying, (0, 0))


@pytest.mark.parametrize(("threat_km", "is_flagged"), [(None, True), (0.5, False)])
def test_an_open_shelter_that_the_fire_comes_near_is_flagged_first(tmp_path, threat_km, is_flagged):
    ((lon, lat),) = degrees([(4, 0)])  # Where Elm is in `with_oak`: 0.736 km from the fire's edge.
    shelters = f"name,lat,lon,capacity,opening_cost\nHall,{lat},{lon},50,0"
    settings = near_miss(tmp_path) | ({"fire.threat_km": threat_km} if threat_km else {})
    instance = load(tmp_path, settings, shelters=shelters)[0]
    lbbd.save_instance(instance, tmp_path / "town.json")
    words = ["method=cf", "executor=serial", "pin.open=[Hall]"]
    assert main(["solve", str(tmp_path / "town.json"), "--out", str(tmp_path / "run"), *words]) == 0
    opening = page_text(tmp_path / "run" / "report.html").split("Main assumptions")[0]
    assert bool(re.search(r"The fire comes within 0.[78] km of the shelter Hall", opening)) == is_flagged


def test_each_scenario_has_its_own_threatened_areas(tmp_path):
    (tmp_path / "fires").mkdir()
    for name, origin in (("east", (4, 1)), ("west", (0, 3))):  # 0.5 and 4.5 km from Elm in the end
        write_raster(tmp_path / "fires" / f"{name}.tif", origin=origin, last=10)
    instance, notes = load(
        tmp_path, {"fire.file": "fires", "fire.units": "minutes", "fire.evacuate": "threatened"}
    )
    assert [scenario.people["Elm"].low for scenario in instance.scenarios] == [4, 0]
    assert "from Elm (1 of 2 scenarios); people there stay" in notes


def test_those_who_stay_are_listed_everywhere(tmp_path, browser):  # noqa: F811
    printed, opening, _, sites = reported(tmp_path, with_oak(tmp_path, evacuate="threatened"))
    for text in (printed, opening):
        assert "Staying, to be watched, since the forecast keeps the fire away: Oak." in text
    assert "Everyone who is threatened is brought out" in opening
    assert [(row["action"], row["people"]) for row in sites if row["place"] == "Oak"] == [
        ("staying, to be watched", "3")
    ]
    with opened(browser, tmp_path / "run" / "report.html") as page:
        assert "STAYING, TO BE WATCHED: 1 high and 2 low" in page.locator("#site-sheets").text_content()
        for sheets in ("#sheets", "#site-sheets"):
            assert NOT_BY in page.locator(sheets).text_content()
        assert "next day" not in page.locator("main").text_content()


@pytest.mark.parametrize("name", ["a.json", "a.yaml", "a.xlsx", "tables"])
def test_the_end_and_those_who_stay_survive_a_conversion(tmp_path, name):
    instance = with_oak(tmp_path, evacuate="threatened")
    (tmp_path / "out").mkdir()
    lbbd.save_instance(instance, tmp_path / "out" / name)
    again = lbbd.load_instance(tmp_path / "out" / name)
    (before,), (after,) = instance.scenarios, again.scenarios
    assert (after.people, after.deadline, after.forecast.staying) == (
        before.people,
        before.deadline,
        {"Oak": (1, 2)},
    )
    assert (deadlines(again, after), not_by(again, [after])) == ({}, NOT_BY)


def sooner_fire(folder):
    """The middle of Direct Road burns at 60, after an outline at 40; Elm burns at 90."""
    timed = (40, perimeter(5)), (60, perimeter(22)), (90, perimeter(20, origin=(4.5, 0)))
    return outlines(folder, *timed) | write_streets(folder / "streets.geojson", [DIRECT])


@pytest.mark.parametrize(
    ("ready_at", "margin", "model", "late"),
    [
        (0, 0, 2, (0, 0)),
        (30, 0, 2, (0, 1)),  # It is in the middle at 34 and at 44, and that would be lost at 40.
        (30, 10, 2, (0, 2)),
        (40, 0, 2, (0, 2)),
        (55, 0, 1, (1, 0)),  # Loading ends at 65, and Elm would be lost at 60. Model 1 relies on no road.
    ],
)
def test_what_previous_would_make_late(tmp_path, ready_at, margin, model, late):
    settings = sooner_fire(tmp_path) | {"margin": margin}
    instance, _ = load(tmp_path, settings, vehicles=van(ready_at))
    plan, result = one_trip(instance, model)
    assert result.valid
    assert late_if_sooner(instance, model, result.scenarios)[:2] == late
    careful, _ = load(tmp_path, settings | {"fire.timing": "previous"}, vehicles=van(ready_at))
    checked = replay(careful, plan)
    rules = [violation.rule for violation in checked.violations]
    assert (rules.count("deadline"), rules.count("closure")) == late
    assert late_if_sooner(careful, model, checked.scenarios) is None


def test_the_summary_and_the_page_give_the_counts(tmp_path):
    printed, opening, *_ = reported(tmp_path, load(tmp_path, sooner_fire(tmp_path), vehicles=van(30))[0])
    assert (
        "previous_burns"
        in json.loads((tmp_path / "run" / "instance.json").read_text())["scenarios"][0]["forecast"]
    )
    for text in (printed, opening):
        assert "With fire.timing previous, 0 stops and 1 move would be late." in text
