"""Outcomes and the paper's analyses, against figures worked out by hand."""

import pytest

from lbbd.analysis import outcomes
from lbbd.analysis.comparison import contrasting_scenarios, describe_category, performance, vehicle_use
from lbbd.analysis.shelters import shelter_options
from lbbd.formats.instances import load_instance
from tests.analysis.towns import BUS, FIRE, driven, shuttle, town


@pytest.fixture
def two_fires():
    """In the mild fire one bus takes 4 to H. In the bad one it takes 4 + 3, another 2 to S, and 1 is left."""
    mild = FIRE | {"id": "mild", "probability": 0.75, "people": {"A": {"low": 4}}}
    bad = FIRE | {"id": "bad", "probability": 0.25, "people": {"A": {"low": 10}}, "deadline": {"A": 60}}
    routes = [
        {"id": "mild", "routes": [shuttle(4)]},
        {"id": "bad", "routes": [shuttle(4, 3), shuttle(2, to="S")]},
    ]
    return driven(town(scenarios=[mild, bad]), fleet={"bus": 2}, shelters=["S"], scenarios=routes)


def test_cost_parts_and_people_left(two_fires):
    *_, replay = two_fires
    travel = 0.75 * 20 + 0.25 * (40 + 14)
    parts = {"opening": 50, "activation": 200, "travel": travel, "waiting": 0, "delay": 0, "penalty": 250}
    assert outcomes.cost_parts(replay) == parts
    assert outcomes.expected_left(replay) == {"high": 0, "low": 0.25}
    assert outcomes.chance_of_anyone_left(replay) == 0.25


def test_times_curve_beds_and_workloads(two_fires):
    instance, _, replay = two_fires
    bad = replay.scenarios[1]
    result = outcomes.scenario_outcome(instance, bad)
    assert (result.evacuated, result.left, result.last_out, result.last_delivered) == (9, 1, 45, 60)
    assert outcomes.evacuation_curve(instance, bad) == [(15, 6), (45, 9)]
    assert outcomes.beds_used(instance, bad) == {("H", "low"): 7, ("S", "low"): 2}
    loads = [(w.name, w.moves, w.people, w.km, w.finished) for w in outcomes.workloads(instance, bad)]
    assert loads == [("bus 1", 4, 7, 40, 60), ("bus 2", 2, 2, 14, 24)]


def test_flows_follow_a_mixed_load_through_a_split_drop_off():
    fire = {"people": {"A": {"high": 1, "low": 3}}, "beds": {"H": {"high": 1, "low": 1}, "S": {"low": 2}}}
    stops = [
        {"at": "H"},
        {"at": "A", "high": 1, "low": 3},
        {"at": "S", "low": 2},
        {"at": "A"},
        {"at": "H", "high": 1, "low": 1},
    ]
    route = {"type": "bus", "stops": stops}
    instance, _, replay = driven(town(fire, {"carries": ["high", "low"]}), route, shelters=["S"])
    assert outcomes.flows(instance, replay.scenarios[0]) == {
        ("A", "S", "high"): 1, ("A", "S", "low"): 3,
        ("S", "A", "high"): 1, ("S", "A", "low"): 1,
        ("A", "H", "high"): 1, ("A", "H", "low"): 1,
    }  # fmt: skip


def test_nobody_moved_has_no_last_pickup():
    instance, plan, replay = driven(town())
    assert outcomes.outcomes(instance, replay)[0].last_out is None
    assert performance(instance, plan, replay).last_out is None


def test_table_7_counts_shares_of_everyone_waiting(two_fires):
    instance, _, replay = two_fires
    column = describe_category(instance, instance.scenarios[1], replay.scenarios[1])
    assert (column.people, column.high, column.mean_deadline) == (10, 0, 60)
    assert column.drop_offs == {"H": 7, "S": 2}
    assert column.minutes_to == {50: 15, 70: 45, 100: None}


def test_workloads_count_an_idle_vehicle_as_zero(two_fires):
    uses = [(use.name, use.mean_km, use.least_km, use.most_km) for use in vehicle_use(*two_fires)]
    assert uses == [("bus 1", 25, 20, 40), ("bus 2", 3.5, 0, 14)]
    means = performance(*two_fires)
    assert (means.cost, means.left, means.last_out) == (528.5, 0.25, 22.5)
    assert means.km_a_vehicle == {"bus": 14.25}


def test_contrasting_scenarios_take_the_extremes():
    changes = [
        {},
        {"deadline": {"A": 30}},
        {"people": {"A": {"high": 3, "low": 5}}},
        {"people": {"A": {"low": 1}}},
        {"people": {"A": {"low": 30}}},
        {"probability": 0.5},
    ]
    fires = [FIRE | {"id": str(n), "probability": 0.1} | change for n, change in enumerate(changes)]
    assert contrasting_scenarios(town(scenarios=fires)) == [5, 4, 3, 2, 1]
    assert contrasting_scenarios(town()) == [0]


def test_figure_3_by_hand():
    instance = town({"beds": {"H": {"low": 4}, "S": {"low": 4}}, "travel_factor": 2})
    rows = [
        (o.shelters, o.opening_cost, o.mean_minutes, o.enough_beds, o.chosen)
        for o in shelter_options(instance, ["S"])
    ]
    assert rows == [((), 0, 20, False, False), (("S",), 50, 14, True, True)]
    assert len(shelter_options(town(max_shelters=0), [])) == 1
    assert shelter_options(town(vehicle_types=[BUS | {"carries": ["high"]}]), [])[0].mean_minutes is None


def test_one_more_shelter_never_lengthens_the_ride_to_the_nearest():
    """Six people at A are 4 minutes from S. Two at B are 20 from S, by way of A, and 8 from T."""
    fire = {"people": {"A": {"low": 6}, "B": {"low": 2}}, "deadline": {"A": 500, "B": 500}}
    instance = town(
        fire,
        areas=[{"id": "A"}, {"id": "B"}],
        shelters=[{"id": "S", "opening_cost": 50}, {"id": "T", "opening_cost": 50}],
        road_km={"A": {"S": 4}, "B": {"A": 16, "T": 8}},
    )
    rides = {option.shelters: option.nearest_minutes for option in shelter_options(instance, [])}
    assert rides == {(): None, ("S",): 8, ("T",): None, ("S", "T"): 5}


@pytest.mark.parametrize(("name", "best"), [("small", ("S6",)), ("roxborough", ("S8", "S9"))])
def test_figure_3_favours_the_papers_shelters(name, best):
    options = [option for option in shelter_options(load_instance(name), []) if option.enough_beds]
    assert min(options, key=lambda option: (option.opening_cost, option.mean_minutes)).shelters == best


def test_many_sites_are_not_enumerated():
    sites = [{"id": "S", "opening_cost": 1}] + [{"id": f"S{n}", "opening_cost": 1} for n in range(39)]
    options = shelter_options(town(shelters=sites), ["S", "S1"])
    assert len(options) == 2 + 40
    assert [option.shelters for option in options if option.chosen] == [("S", "S1")]
