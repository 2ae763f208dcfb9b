"""One bus with two trips: at A from minute 10 to 15 and from 40 to 45, and at H at 25 and at 55."""

import csv
import json
import os
import signal
import subprocess
import sys

import openpyxl
import pytest

import lbbd
from benchmarks.kills import wait_until
from lbbd.cli.main import main
from tests.analysis.towns import FIRE, driven, shuttle, town
from tests.replanning.ledger import QUICK
from tests.report.folders import page_text, save_run

WORDS = [f"{key}={value}" for key, value in QUICK.items() if key != "report"]
BACK = {"from": "A", "to": "H"}


@pytest.fixture
def run(tmp_path):
    (folder := tmp_path / "run").mkdir()
    places = {"areas": [{"id": "A", "name": "Ash Lodge"}], "shelters": [{"id": "S", "opening_cost": 50}]}
    return save_run(folder, *driven(town(start="13:00", **places), shuttle(4, 4)))


def replanned(run, at, news=None, name="new", **options):
    plan = lbbd.replan(run, at=at, news=news, out=(out := run.parent / name), options=QUICK | options)
    instance = lbbd.load_instance(out / "instance.json")
    assert lbbd.check(instance, plan) == []
    return instance, plan, list(csv.DictReader((out / "changes.csv").read_text("utf-8-sig").splitlines()))


def bus(instance):
    own = next(vehicle for vehicle in instance.vehicle_types if vehicle.id == "bus 1")
    return own.base, own.ready_at, own.aboard


@pytest.mark.parametrize(
    ("at", "notice", "where", "waiting", "beds", "cost"),
    [
        (0, 0, ("H", 0, {}), 8, 20, 40),
        (4, 0, ("A", 15, {"low": 4}), 4, 20, 30),
        ("13:12", 0, ("A", 15, {"low": 4}), 4, 20, 30),
        (12, 5, ("H", 30, {}), 4, 16, 20),
        (50, 0, ("H", 60, {}), 0, 12, 0),
        (90, 5, ("H", 95, {}), 0, 12, 0),
    ],
)
def test_a_vehicle_finishes_its_move_and_its_stop(run, at, notice, where, waiting, beds, cost):
    before = {path.name: path.read_bytes() for path in run.iterdir()}
    instance, plan, changes = replanned(run, at, **{"replan.notice": notice})
    assert bus(instance) == where
    assert (instance.scenarios[0].head_count, instance.scenarios[0].beds["H"].low) == (waiting, beds)
    assert (plan.objective, changes) == (cost, [])
    assert before == {path.name: path.read_bytes() for path in run.iterdir()}


def test_it_turns_round_at_a_closure_and_that_call_comes_first(run):
    # It left A at 15, so it is back there at 21. Opening S costs 50, and each of three moves 4.
    instance, plan, changes = replanned(run, 18, {"roads": [BACK | {"closes_at": "now"}]})
    assert bus(instance) == ("A", 21, {"low": 4})
    assert (plan.objective, plan.shelters) == (62, ("S",))
    assert (changes[0]["who"], changes[0]["change"]) == ("bus 1", "turn round")
    assert {row["who"]: row["change"] for row in changes[1:]}.items() >= {
        "S": "now expect",
        "H": "no vehicle comes",
    }.items()


def test_the_people_of_a_broken_bus_wait_where_it_stopped(run):
    instance, plan, changes = replanned(run, 20, {"vehicles": {"Bus 1": {"broken": True}}})
    assert {people.low for people in instance.scenarios[0].people.values()} == {4}
    # The other bus is called up. It is 10 minutes to A, and 5 to half way.
    assert (plan.objective, plan.fleet["bus"]) == (100 + 20 + 10, 1)
    assert [row["change"] for row in changes[:2]] == ["broken down", "called up"]


def test_a_note_says_how_to_give_them_a_deadline(run):
    replanned(run, 20, {"vehicles": {"bus 1": "broken"}})
    notes = (run.parent / "new" / "assumptions.txt").read_text()
    assert "people of bus 1 have no deadline" in notes and "a deadline for 'bus 1, revision 1'" in notes
    instance, _, _ = replanned(run.parent / "new", 20, {"deadline": {"bus 1, revision 1": 45}}, "newer")
    assert instance.scenarios[0].deadline["bus 1, revision 1"] == 45


@pytest.mark.parametrize("roads", [[], [{"from": "A", "to": "S", "km": 30}]])
def test_an_address_can_be_added_after_a_breakdown(tmp_path, roads):
    # A hundredth of a degree is 1.112 km, and the roads are straight.
    north = {"H": 0.0, "A": 0.09, "S": 0.06}
    sites = {name: {"id": name, "lat": lat, "lon": 7} for name, lat in north.items()}
    km = {a: {b: round(111.195 * abs(north[a] - north[b]), 3) for b in north if b != a} for a in north}
    places = {
        "areas": [sites["A"]],
        "hospitals": [sites["H"]],
        "shelters": [sites["S"] | {"opening_cost": 50}],
    }
    (run := tmp_path / "run").mkdir()
    save_run(run, *driven(town({"roads": roads}, road_km=km, **places), shuttle(4, 4)))
    replanned(run, 17, {"vehicles": {"bus 1": "broken"}})
    instance, _, _ = replanned(
        tmp_path / "new", 18, {"areas": [{"id": "B", "lat": 0.1, "lon": 7, "low": 1}]}, "b"
    )
    assert instance.road_km["B"]["H"] == pytest.approx(11.12, abs=0.02)


def test_a_stop_under_way_is_told_with_the_new_orders_until_it_has_ended(run):
    # It loads four at A from minute 10 to 15. The other four have gone by themselves.
    _, _, changes = replanned(run, 4, {"people": {"A": {"low": 4}}})
    told = {row["who"]: row["now"] for row in changes}
    assert told["bus 1"].startswith("First finish 13:10 Ash Lodge: pick up 4 low priority. Then: ")
    assert told["Ash Lodge"] == "13:10 bus 1: pick up 4 low priority"
    for at, stops in ((12, ["A"]), (15, [])):
        replanned(run.parent / "new", at, name=str(at))
        finishing = json.loads((run.parent / str(at) / "revision.json").read_text())["finishing"]
        assert [stop["at"] for stop in finishing.get("bus 1", [])] == stops


def test_a_site_is_told_of_people_who_are_newly_left(run):
    # Only the planned one ends by the deadline.
    news = {"people": {"A": {"low": 6}}, "deadline": {"A": 45}}
    _, _, changes = replanned(run, 18, news, **{"pin.at_most.bus": 0})
    [site] = changes
    assert (site["who"], site["change"]) == ("Ash Lodge", "people newly left")
    assert site["now"] == "NO VEHICLE IS PLANNED for 2 more people. 13:40 bus 1: pick up 4 low priority"


def test_one_that_turns_up_is_free(run):
    news = {"vehicles": {"bus 1": "broken", "school bus": {"type": "bus", "at": "H"}}}
    _, plan, _ = replanned(run, 0, news)
    assert (plan.objective, [route.type for route in plan.scenarios[0].routes]) == (40, ["school bus"])


@pytest.mark.parametrize(("worth", "cost"), [(0.05, 16), (0.7, 40)])
def test_orders_that_hold_change_only_for_enough(tmp_path, worth, cost):
    instance = town(bus={"base": "S"}, road_km={"A": {"H": 12, "S": 4}, "H": {"A": 12}, "S": {"A": 4}})
    route = shuttle(4, 4) | {"stops": [{"at": "S"}, *shuttle(4, 4)["stops"][1:]]}
    (run := tmp_path / "run").mkdir()
    save_run(run, *driven(instance, route, shelters=["S"]))
    _, plan, changes = replanned(run, 0, **{"replan.worth": worth})
    assert (plan.objective, bool(changes)) == (cost, cost == 16)


def test_the_stranded_are_printed_first(run, capsys):
    closed = [{"from": "A", "to": to, "closes_at": "now"} for to in "HS"]
    (news := run.parent / "news.json").write_text(json.dumps({"roads": closed}))
    out = run.parent / "new"
    assert main(["replan", str(run), "--at", "13:18", "--news", str(news), "--out", str(out), *WORDS]) == 0
    assert capsys.readouterr().out.splitlines()[:2] == [
        "STRANDED: bus 1 at Ash Lodge, with its crew and 4 people aboard.",
        "NEWLY LEFT: 4 people at Ash Lodge.",
    ]
    page = page_text(out / "report.html")
    assert "STRANDED: bus 1" in page and "Revision 1, of 13:18" in page


def test_the_template_is_no_news_until_it_is_corrected(run):
    path = run.parent / "news.xlsx"
    assert main(["replan", str(run), "--at", "13:18", "--template", str(path)]) == 0
    assert replanned(run, 18, path, "same")[0] == replanned(run, 18, None, "none")[0]
    book = openpyxl.load_workbook(path)
    vehicles, people = (dict(zip(*book[name].values, strict=True)) for name in ("vehicles", "people"))
    assert [vehicles[key] for key in ("vehicle", "at", "ready_at", "aboard low")] == [
        "bus 1",
        "H",
        "13:30",
        4,
    ]
    assert (people["name"], people["low"]) == ("Ash Lodge", 4)
    book["people"].cell(2, 1 + list(people).index("low"), 10)
    book["vehicles"].cell(2, 1 + list(vehicles).index("ready_at"), "13:40")
    book.save(path)
    instance, _, _ = replanned(run, 18, path)
    assert (bus(instance), instance.scenarios[0].head_count) == (("H", 40, {}), 10)
    with pytest.raises(lbbd.InputError, match="its figures are those of 13:18; give --at 18"):
        replanned(run, 25, path, "later")


@pytest.mark.parametrize(
    ("news", "message"),
    [
        ({"vehicles": {"bsu 1": {"broken": True}}}, "unknown vehicle 'bsu 1'; the nearest names are bus 1"),
        ({"people": {"Ahs Loge": {"low": 1}}}, "the nearest names are Ash Lodge"),
        ({"vehicles": {"bus 1": {"aboard": {"low": 5}}}}, "vehicles.bus 1: .*4"),
        ({"vehicles": {"bus 1": {"aboard": {"high": 1}}}}, "high"),
        ({"people": {"A": {"low": -1}}}, "people.A"),
        ({"people": {"A": 3}}, "of which kind"),
        ({"poeple": {}}, "people"),
        ({"closed": ["Main Street"]}, "no map"),
        ({"areas": [{"id": "B", "lat": 38, "lon": -120}]}, "distances of its own"),
        ({"travel_factor": 0}, "from 0.001"),
    ],
)
def test_mistyped_news_is_refused_with_its_cause(run, news, message):
    with pytest.raises(lbbd.InputError, match=message):
        replanned(run, 18, news)
    assert not (run.parent / "new").exists()


def test_what_would_undo_or_overwrite_orders_is_refused(run):
    replanned(run, 18)
    with pytest.raises(lbbd.InputError, match=r"13:10 is before .* own replan, at 13:18"):
        replanned(run.parent / "new", 10, name="newer")
    for name, message in (("run", "stays as it is"), ("new", "already holds")):
        with pytest.raises(lbbd.InputError, match=message):
            replanned(run, 20, name=name)
    with pytest.raises(lbbd.InputError, match="holds a replan"):
        lbbd.solve(run.parent / "new" / "instance.json", out=run.parent / "new", resume=True, options=QUICK)


def test_an_interrupted_replan_leaves_valid_orders_and_starts_no_ray(tmp_path):
    plan = lbbd.solve("homes", out=tmp_path / "run", options=QUICK | {"method": "stwf"})
    words = [
        "--at",
        "30",
        "--scenario",
        plan.scenarios[0].id,
        "--out",
        tmp_path / "new",
        "time_limit=600",
        "gap=0",
    ]
    command = [sys.executable, "-X", "importtime", "-m", "lbbd", "replan", tmp_path / "run", *words]
    with (log := tmp_path / "imports.txt").open("w") as imports:
        process = subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL, stderr=imports)
        wait_until(process, (tmp_path / "new" / "plan.json").exists)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait() == 130
    assert lbbd.check(tmp_path / "new" / "instance.json", tmp_path / "new" / "plan.json") == []
    assert lbbd.load_plan(tmp_path / "new" / "plan.json").scenarios[0].routes
    modules = {line.rpartition("|")[2].strip() for line in log.read_text().splitlines()}
    assert "numpy" in modules and "ray" not in modules


@pytest.mark.parametrize(("learn_at", "caught", "at_risk"), [(0, 0, 0), ("13:18", 0, 0), (22, 0.5, 4)])
def test_learning_of_a_fire_in_time_or_too_late(run, learn_at, caught, at_risk):
    # The way back closes at 20, with four aboard. Once the bus is lost, nobody fetches the other four.
    closing = {"roads": [BACK | {"closes_at": 20, "detours": [{"km": 11}]}]}
    fires = [FIRE | {"id": "same", "probability": 0.5}, FIRE | closing | {"id": "closed", "probability": 0.5}]
    options = {"routes": "fire", "learn_at": learn_at, "trade_off": 0, "executor": "serial", "workers": 1}
    result = lbbd.evaluate(town(scenarios=fires, start="13:00"), run / "plan.json", options=options)
    assert (result.caught.value, result.sheets.at_risk.value) == (caught, at_risk)
