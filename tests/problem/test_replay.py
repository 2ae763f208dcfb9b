import pytest

from lbbd.formats.instances import load_instance
from lbbd.problem.replay import replay
from tests.problem.village import plan_of, route, village, village_data

ROUND_TRIP = "H A:1,2 H:1,2"  # At A from minute 10 to 13, and back at 25.


def broken(plan, instance=None):
    return [(v.rule, v.vehicle, v.stop) for v in replay(instance or village(), plan).violations]


def arrivals(plan, instance):
    return [visit.arrive for visit in replay(instance, plan).scenarios[0].visits]


def test_a_mixed_load_with_split_pickups_and_drop_offs_costs_what_it_should():
    result = replay(village(), plan_of("H A:1,1 B:0,2 S:0,2 H:1,1"))
    scenario = result.scenarios[0]
    assert result.valid
    # 10; 10 + 3 + 4; 17 + 3 + 5; 25 + 2 + 8.
    assert [(v.arrive, v.leave, v.aboard) for v in scenario.visits] == [
        (0, 0, 0),
        (10, 13, 2),
        (17, 20, 4),
        (25, 27, 2),
        (35, 37, 0),
    ]
    assert scenario.left == {("A", "low"): 4}
    assert (scenario.penalty, scenario.travel, scenario.delay) == (4 * 100, 2 * 27, 0.5 * 87)
    assert result.objective == 40 + 20 + 400 + 54 + 43.5


def test_scenarios_are_weighted_and_an_idle_vehicle_is_still_paid_for():
    fire = village_data()["scenarios"][0]
    instance = village(scenarios=[fire | {"probability": 0.25}, fire | {"id": "calm", "probability": 0.75}])
    scenarios = [{"id": "calm", "routes": [route("H")]}, {"id": "fire", "routes": [route(ROUND_TRIP)]}]
    result = replay(instance, plan_of(fleet={"van": 2, "heli": 1}, shelters=[], scenarios=scenarios))
    assert result.valid
    assert result.objective == 340 + 0.25 * (500 + 2 * 22 + 0.5 * 35) + 0.75 * 1700


def test_passing_through_takes_no_time_even_at_an_unopened_shelter():
    plan = plan_of("H T A B:0,2 S:0,2")
    assert broken(plan) == []
    assert arrivals(plan, village()) == [0, 1, 3, 7, 15]


def test_service_times_by_place_default_to_zero():
    instance = village(van={"load_minutes": {"B": 7}, "unload_minutes": {"S": 1, "B": 50}})
    assert arrivals(plan_of("H A:0,1 B:0,1 S:0,1 H:0,1"), instance) == [0, 10, 14, 26, 35]


def test_each_factor_applies_to_its_own_vehicles():
    instance = village({"travel_factor": 1.5, "air_factor": 2}, van={"speed_kmh": 30})
    assert arrivals(plan_of(ROUND_TRIP), instance) == [0, 30, 69]
    assert arrivals(plan_of(route("H A:0,1 H:0,1", "heli")), instance) == [0, 14, 31]


@pytest.mark.parametrize("model", [1, 2])
def test_a_scenario_changes_or_adds_a_road_in_one_direction(model):
    instance = village({"roads": [{"from": "H", "to": "A", "km": 0}, {"from": "B", "to": "H", "km": 9}]})
    assert arrivals(plan_of("H A B:0,1 H:0,1", model=model), instance) == [0, 0, 4, 16]
    assert broken(plan_of("H B S", model=model), instance) == [("link", 1, 1)]


@pytest.mark.parametrize(
    ("itinerary", "expected"),
    [
        ("S A:0,1 S:0,1", [("base", 1, 0)]),
        ("H A:0,1 S", [("end", 1, 2)]),
        ("H A", [("end", 1, 1)]),
        ("H A S A S A S", []),
        ("H A S A S A S H", [("max_stops", 1, 7)]),
        ("H S", [("link", 1, 1)]),
        ("H H", [("link", 1, 1)]),
        ("H A:1,0 S:1,0", [("priority", 1, 2)]),
        ("H A:1,4 S:0,4 H:1,0", [("capacity", 1, 1)]),
        ("H A:0,3 B:0,2 S:0,5", [("capacity", 1, 2)]),
        ("H A:0,1 S:0,2", [("load", 1, 2)]),
        ("H A:0,1 H:1,0", [("load", 1, 2), ("end", 1, 2)]),
        ("H:0,1", [("load", 1, 0)]),
        ("H A:0,1 H T:0,1", [("shelters", 1, 3)]),
        ("H A:0,4 S:0,4 A:0,2 S:0,2", [("people", 1, 3)]),
        ("H A B:1,0 S H:1,0", [("people", 1, 2)]),
        ("H A:0,3 H:0,3", [("beds", 1, 2)]),
        ("H A:0,1 X", [("place", 1, 2), ("link", 1, 2), ("end", 1, 2)]),
    ],
)
def test_each_rule_names_its_vehicle_and_stop(itinerary, expected):
    assert broken(plan_of(itinerary)) == expected


def test_vehicles_share_the_people_and_the_beds():
    assert broken(plan_of(ROUND_TRIP, ROUND_TRIP, fleet={"van": 2})) == [
        ("people", 2, 1),
        ("beds", 2, 2),
        ("beds", 2, 2),
    ]


def test_a_type_carries_only_its_priorities():
    assert broken(plan_of(route("H A:1,0 H:1,0", "heli"), fleet={"heli": 1})) == [("priority", 1, 1)]


def test_a_shelter_takes_no_high_priority_even_with_such_beds():
    instance = village({"beds": {"S": {"high": 5}}})
    assert broken(plan_of("H A:1,0 S:1,0"), instance) == [("priority", 1, 2)]


def test_aircraft_cannot_use_roads():
    assert broken(plan_of(route("H T", "heli"), fleet={"heli": 1})) == [("link", 1, 1)]


def test_a_scenario_moves_the_base():
    instance = village({"bases": {"van": "T"}})
    assert broken(plan_of("T A:0,1 S:0,1"), instance) == []
    assert broken(plan_of(ROUND_TRIP), instance) == [("base", 1, 0)]


@pytest.mark.parametrize("itinerary", [ROUND_TRIP, "H A H"])
@pytest.mark.parametrize(
    ("deadline", "late"), [(13, False), (13 - 5e-7, False), (13 - 2e-6, True), (10, True)]
)
def test_loading_must_end_by_the_deadline_even_in_passing(itinerary, deadline, late):
    assert broken(plan_of(itinerary), village({"deadline": {"A": deadline}})) == [("deadline", 1, 1)] * late


def road_back(rule, **times):
    return village({"slowdown": 0.5, "roads": [{"from": "A", "to": "H", **times}]}, road_rule=rule)


@pytest.mark.parametrize(
    ("rule", "slows_at", "back"),
    [
        ("safe", 13, 25), ("safe", 13 - 5e-7, 25), ("safe", 13 - 2e-6, 31), ("safe", 11, 31),
        ("paper", 11, 25), ("paper", 10, 25), ("paper", 10 - 2e-6, 31),
    ],
)  # fmt: skip
def test_slowing_is_judged_on_leaving_or_by_the_paper_on_arriving(rule, slows_at, back):
    result = replay(road_back(rule, slows_at=slows_at), plan_of(ROUND_TRIP)).scenarios[0]
    assert result.visits[-1].arrive == back
    assert result.travel == 2 * (back - 3)


@pytest.mark.parametrize(
    ("rule", "times", "closed"),
    [
        ("safe", {"closes_at": 25 - 5e-7}, False),
        ("safe", {"closes_at": 25 - 2e-6}, True),
        ("safe", {"closes_at": 30, "slows_at": 0}, True),
        ("safe", {"closes_at": 31, "slows_at": 0}, False),
        ("paper", {"closes_at": 10 - 5e-7, "slows_at": 0}, False),
        ("paper", {"closes_at": 10 - 2e-6}, True),
    ],
)
def test_closing_is_judged_at_the_far_end_or_by_the_paper_at_the_near_end(rule, times, closed):
    assert broken(plan_of(ROUND_TRIP), road_back(rule, **times)) == [("closure", 1, 2)] * closed


def test_model_1_and_aircraft_ignore_the_fire_on_the_roads():
    instance = road_back("safe", slows_at=0, closes_at=0)
    flight = plan_of(route("H A:0,1 H:0,1", "heli"), fleet={"heli": 1})
    for plan, times in ((plan_of(ROUND_TRIP, model=1), [0, 10, 25]), (flight, [0, 7, 17])):
        assert (broken(plan, instance), arrivals(plan, instance)) == ([], times)


@pytest.mark.parametrize(
    ("changes", "rules"),
    [
        ({"fleet": {"van": 3}}, ["fleet"]),
        ({"fleet": {}}, ["fleet"]),
        ({"fleet": {"van": 1, "tram": 1}}, ["fleet"]),
        ({"shelters": ["H"]}, ["shelters"]),
        ({"shelters": ["S", "S"]}, ["shelters"]),
        ({"shelters": ["S", "T"]}, ["shelters"]),
        ({"scenarios": []}, ["scenarios"]),
        ({"scenarios": [{"id": "fire"}, {"id": "fire"}]}, ["scenarios"]),
        ({"scenarios": [{"id": "fire"}, {"id": "flood"}]}, ["scenarios"]),
        ({"scenarios": [{"id": "fire", "routes": [route("H", "tram")]}]}, ["fleet"]),
        # 60 for the first stage, 500 for those left, 44 for travel and 17.5 for delay.
        ({"objective": 621.5, "lower_bound": 621.5}, []),
        ({"objective": 621.49}, ["objective"]),
        ({"lower_bound": 621.51}, ["objective"]),
        ({"pinned_lower_bound": 621.51}, ["objective"]),
    ],
)
def test_the_first_stage_and_the_plans_claims(changes, rules):
    assert [rule for rule, _, _ in broken(plan_of(ROUND_TRIP, **changes), village(max_shelters=1))] == rules


@pytest.mark.parametrize(("value", "bound", "faults"), [(480, 480, 0), (479, None, 1), (480, 481, 1)])
def test_a_risk_weighted_value_is_replayed_too(value, bound, faults):
    # Costs 1,700 at 0.1 and 100 at 0.9: the mean is 260 and the worst fifth averages 900.
    # So the value is 60 + 0.75 * 260 + 0.25 * 900.
    fire = village_data()["scenarios"][0]
    calm = fire | {"id": "calm", "probability": 0.9, "people": {"A": {"low": 1}}}
    instance = village(scenarios=[calm, fire | {"probability": 0.1}])
    risk = {"weight": 0.25, "level": 0.8, "objective": value, "lower_bound": bound}
    plan = plan_of(risk=risk, scenarios=[{"id": "fire"}, {"id": "calm"}])
    assert len(broken(plan, instance)) == faults


@pytest.mark.parametrize(("stated", "expected"), [(10.0004, []), (10.01, [("arrival", 1, 1)])])
def test_stated_arrivals_may_be_rounded_but_not_wrong(stated, expected):
    itinerary = route(ROUND_TRIP)
    itinerary["stops"][1]["arrive"] = stated
    assert broken(plan_of(itinerary)) == expected


def test_the_papers_table_3_replays_on_small():
    itinerary = "H5 A2:0,3 A1:0,3 S6:0,6" + "".join(
        f" {area}:0,6 S6:0,6" for area in ["A3"] * 3 + ["A1"] * 2 + ["A2"] * 2
    )
    scenarios = [{"id": "s1", "routes": [route(itinerary, "bus")]}, {"id": "s2"}, {"id": "s3"}]
    plan = plan_of(model=1, fleet={"bus": 1}, shelters=["S6"], scenarios=scenarios)
    printed = [0, 23, 35, 50, 61, 71, 82, 92, 102, 113, 128, 143, 158, 173, 192, 211, 230, 250]
    small = load_instance("small")
    assert broken(plan, small) == []
    assert [round(minute) for minute in arrivals(plan, small)] == printed
