import csv
import itertools
from pathlib import Path

import pytest

from lbbd.execution.inline import InlineExecutor
from lbbd.formats.instances import build_instance, load_instance
from lbbd.master.cut_pool import CutPool
from lbbd.methods.run import run_search
from lbbd.problem.choice import Choice
from lbbd.problem.replay import replay
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.settings import Settings
from lbbd.settings.methods import CertifiedSettings

TINY = Path(__file__).parent.parent / "data" / "tiny"


def each_row(name):
    rows = list(csv.DictReader((TINY / name).read_text().splitlines()))
    return pytest.mark.parametrize("row", rows, ids=lambda row: row["instance"])


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr("lbbd.search.budget.COUNTED_ITERATIONS", 100)


class NoFailures(Observer):
    def task_ended(self, seconds, outcome):
        assert outcome.status == "done", outcome.message


def solve(instance, model=2, gap=0.0, max_tasks=2000):
    options = CertifiedSettings(effort=0.2)
    settings = Settings(model=model, gap=gap, max_tasks=max_tasks, time_limit=3600, certified=options)
    driver = Driver(instance, settings, InlineExecutor(), NoFailures())
    plan, _ = run_search(driver)
    assert replay(instance, plan).valid
    return plan, driver


@each_row("optima.csv")
def test_tiny_instances_end_with_a_proof_of_their_optimum(row):
    plan, _ = solve(load_instance(TINY / f"{row['instance']}.json"), int(row["model"]))
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(float(row["optimum"]), abs=0.002)


@each_row("optima-new-rules.csv")
def test_under_the_rules_of_time_and_roads_the_optimum_is_met_and_never_passed(row, monkeypatch):
    # The finishing MIP would take nine tenths of the time, and has its own tests of these rules.
    monkeypatch.setattr("lbbd.methods.certified.itineraries.MOST_BINARIES", 0)
    plan, driver = solve(load_instance(TINY / f"{row['instance']}.json"), int(row["model"]), max_tasks=150)
    assert plan.objective == pytest.approx(float(row["optimum"]), abs=0.002)
    assert 0.9 * plan.objective <= driver.bound <= plan.objective * (1 + 1e-12)


def test_saved_cuts_alone_prove_the_bound_at_every_choice():
    plan, driver = solve(load_instance("small"), model=1, gap=0.004)
    restored = CutPool(driver.problem, driver.snapshot())
    fleets, shelters = itertools.product(range(5), range(5), range(3)), [(False, True)] * 2
    choices = itertools.starmap(Choice, itertools.product(fleets, itertools.product(*shelters)))
    assert min(driver.value(c, restored.bounds(c.vector)) for c in choices) == pytest.approx(plan.lower_bound)


def test_free_links_without_a_stop_limit_neither_blow_up_nor_break_the_bound():
    data = load_instance("small").model_dump(mode="json", by_alias=True, exclude_none=True)
    del data["max_stops"]
    data["road_km"]["A1"]["A2"] = data["road_km"]["A2"]["A1"] = 0
    data["vehicle_types"] = [{**data["vehicle_types"][1], "capacity": 600, "load_minutes": 0, "available": 1}]
    people = {"A1": {"low": 900}, "A2": {"low": 900}}
    data["scenarios"] = [
        {**data["scenarios"][0], "probability": 1, "people": people, "beds": {"H5": {"low": 1800}}}
    ]
    plan, _ = solve(build_instance(data), model=1, gap=0.01, max_tasks=60)
    assert plan.status in ("gap_reached", "optimal")
    assert [stop.low for stop in plan.scenarios[0].routes[0].stops if stop.at == "H5"] == [0, 600, 600, 600]


def without(*keys):
    def change(data):
        gone = {place["id"] for key in keys for place in data[key]}
        for key in keys:
            data[key] = []
        for table in ("road_km", "air_km"):
            data[table] = {
                origin: {to: km for to, km in row.items() if to not in gone}
                for origin, row in data[table].items()
                if origin not in gone
            }
        for scenario in data["scenarios"]:
            scenario["roads"] = []
            for key in ("people", "beds", "deadline"):
                scenario[key] = {place: value for place, value in scenario[key].items() if place not in gone}

    return change


def in_each_scenario(**fields):
    return lambda data: [scenario.update(fields) for scenario in data["scenarios"]]


# Small has 10, 14 and 10 people of high priority at 5,000, and 48, 58 and 62 of low at 1,000.
NOBODY_MOVES = (34 * 5000 + 168 * 1000) / 3


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        (in_each_scenario(people={}), 0),
        (without("areas"), 0),
        (lambda data: data["costs"].update(unevacuated={"high": 0, "low": 0}), 0),
        (in_each_scenario(beds={}), NOBODY_MOVES),
        (in_each_scenario(deadline={"A1": 0, "A2": 0, "A3": 0}), NOBODY_MOVES),
        (lambda data: data.update(vehicle_types=[]), NOBODY_MOVES),
        (lambda data: data.update(road_km={}, air_km={}), NOBODY_MOVES),
        (lambda data: data.update(max_stops=0), NOBODY_MOVES),
        (lambda data: data.update(max_stops=1), NOBODY_MOVES),
    ],
)
def test_when_nothing_can_or_need_be_done_that_is_proven(change, cost):
    data = load_instance("small").model_dump(mode="json", by_alias=True, exclude_none=True)
    change(data)
    plan, _ = solve(build_instance(data))
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(cost))


def test_without_shelters_those_beyond_the_hospital_beds_are_left():
    data = load_instance("small").model_dump(mode="json", by_alias=True, exclude_none=True)
    without("shelters")(data)
    instance = build_instance(data)
    plan, _ = solve(instance, gap=0.002)
    left = [sum(scenario.left.values()) for scenario in replay(instance, plan).scenarios]
    assert left == [48 - 19, 58 - 26, 62 - 28]
