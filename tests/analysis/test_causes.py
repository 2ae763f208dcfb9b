import pytest

from lbbd.analysis.causes import why_left
from lbbd.analysis.stop_limit import stop_limit_warning
from tests.analysis.towns import BUS, FIRE, driven, shuttle, town


def penalties(low):
    return {"unevacuated": {"high": 5000, "low": low}, "delay": 0}


CLOSING = {"roads": [{"from": "A", "to": to, "closes_at": 12} for to in "HS"]}
BURNT_DETOUR = {"deadline": {"A": 500, "B": 1}}
FEW_BEDS = {"beds": {"H": {"low": 4}, "S": {"low": 9}}}
HELICOPTER = BUS | {"id": "helicopter", "flies": True, "speed_kmh": 600}
AIRLIFT = {"vehicle_types": [BUS, HELICOPTER], "air_km": {"H": {"A": 9}, "A": {"H": 9}}}
DETOUR = {
    "max_stops": 9,
    "areas": [{"id": "A"}, {"id": "B"}],
    "road_km": {"H": {"B": 5}, "B": {"A": 5}, "A": {"H": 10}},
}

CASES = {
    "hospital full": (driven(town({"beds": {"H": {"low": 4}}}), shuttle(4)), 4, "beds", "Find more"),
    "no beds at all": (driven(town({"beds": {}})), 8, "beds", "no beds"),
    "shelter closed": (driven(town(FEW_BEDS), shuttle(4)), 4, "beds", "Open the shelter S, for 50"),
    "shelters capped": (driven(town(FEW_BEDS, max_shelters=0), shuttle(4)), 4, "beds", "max_shelters"),
    "free beds cut off": (
        driven(town(FEW_BEDS, road_km={"A": {"H": 10}, "H": {"A": 10}}), shuttle(4), shelters=["S"]),
        4, "beds", "within reach",
    ),
    "deadline": (driven(town({"deadline": {"A": 14}})), 8, "deadline", "before minute 15"),
    "deadline on the way": (driven(town(BURNT_DETOUR, **DETOUR)), 8, "deadline", "another area"),
    "no way in": (driven(town(road_km={"A": {"H": 10}})), 8, "no_road", "No links"),
    "no way out": (driven(town(road_km={"H": {"A": 10}})), 8, "no_road", "No links"),
    "road closes": (driven(town(CLOSING)), 8, "no_road", "roads close"),
    "closure ignored by model 1": (driven(town(CLOSING), shuttle(4), model=1), 4, "no_way_found", "bus"),
    "closure judged on arrival": (
        driven(town(CLOSING, road_rule="paper"), shuttle(4)), 4, "fleet", "until the way closes",
    ),
    "bus busy": (driven(town({"deadline": {"A": 44}}), shuttle(4)), 4, "fleet", "One more vehicle (bus)"),
    "a policy's bus busy": (
        driven(town({"deadline": {"A": 44}}), shuttle(4), method="cf"), 4, "fleet", "Better routes might",
    ),
    "bus busy when the search was cut short": (
        driven(town({"deadline": {"A": 44}}), shuttle(4), status="time_limit"), 4, "fleet", "so resume it",
    ),
    "bus just in time": (driven(town({"deadline": {"A": 45}}), shuttle(4)), 4, "no_way_found", "No limit"),
    "no more buses": (
        driven(town({"deadline": {"A": 44}}, {"available": 1}), shuttle(4)), 4, "fleet", "Find more vehicles",
    ),
    "nothing carries them": (driven(town(bus={"carries": ["high"]})), 8, "fleet", "No vehicle on offer"),
    "no types": (driven(town(vehicle_types=[]), fleet={}), 8, "fleet", "No vehicle on offer"),
    "only a helicopter is in time": (
        driven(town({"deadline": {"A": 14}}, **AIRLIFT), fleet={"bus": 1}), 8, "fleet", "(helicopter)",
    ),
    "stops used up": (driven(town(max_stops=3), shuttle(4)), 4, "stop_limit", "Raise max_stops"),
    "no stops": (driven(town(max_stops=0)), 8, "stop_limit", "at least 2"),
    "detour too long": (driven(town(**DETOUR | {"max_stops": 2})), 8, "stop_limit", "at least 3"),
    "trip too dear": (driven(town(costs=penalties(4)), fleet={"bus": 1}), 8, "penalty", "cost 20 and"),
    "last seat too dear": (driven(town(costs=penalties(15)), shuttle(4, 3)), 1, "penalty", "save only 15"),
    "bus too dear": (driven(town(costs=penalties(10))), 8, "penalty", "A vehicle and its trip"),
    "ready too late": (driven(town({"ready": {"A": 498}})), 8, "late_people", "too late, at minute 498"),
    "vehicle too late": (driven(town(bus={"ready_at": 490}, start="20:00")), 8, "late_vehicle", "04:10"),
    "banned": (driven(town(bus={"cannot_visit": ["A"]})), 8, "no_access", "No vehicle that carries"),
    "beds banned": (driven(town(bus={"cannot_visit": ["H", "S"]})), 8, "no_access", "a place on it"),
    "margin": (driven(town({"deadline": {"A": 20}}, margin=6)), 8, "margin", "margin of 6 minutes"),
    "margin on a road": (
        driven(town({"roads": [{"from": "H", "to": "A", "closes_at": 12}]}, margin=3)), 8, "margin", "Lower",
    ),
    "late without the margin": (driven(town({"deadline": {"A": 14}}, margin=6)), 8, "deadline", "14"),
    "banned and late": (
        driven(town(bus={"cannot_visit": ["A"], "ready_at": 490})), 8, "no_access", "too late, at minute 490",
    ),
    "bus busy but for the margin": (
        driven(town({"deadline": {"A": 45}}, margin=1), shuttle(4)), 4, "fleet", "Without the margin of 1",
    ),
    # 20 minutes' driving, and 4 people who wait 15 minutes at 70 each.
    "waiting too dear": (
        driven(town(costs=penalties(1000) | {"waiting": {"low": 70}}, currency="$"), fleet={"bus": 1}),
        8, "penalty", "cost $4,220, waiting included, and save only $4,000",
    ),
    "idle bus": (driven(town(), fleet={"bus": 1}), 8, "no_way_found", "more time"),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_each_limit_is_named(case):
    run, people, cause, words = CASES[case]
    (row,) = why_left(*run)
    assert (row.scenario, row.area, row.priority, row.people, row.cause) == (
        "fire",
        "A",
        "low",
        people,
        cause,
    )
    assert words in f"{row.reason} {row.remedy}"


def test_nobody_left_needs_no_cause():
    assert why_left(*driven(town(), shuttle(4, 4))) == []


def test_one_free_bed_explains_only_one_person():
    rows = why_left(*driven(town({"beds": {"H": {"low": 5}}}), shuttle(4)))
    assert [(row.cause, row.people) for row in rows] == [("no_way_found", 1), ("beds", 3)]


def test_a_rare_fire_does_not_pay_for_another_bus():
    rare = FIRE | {"id": "rare", "probability": 0.01, "deadline": {"A": 44}}
    usual = FIRE | {"probability": 0.99, "people": {"A": {"low": 4}}}
    (row,) = why_left(*driven(town(scenarios=[usual, rare]), shuttle(4)))
    assert (row.scenario, row.cause) == ("rare", "fleet")
    assert "expected penalty is only 40" in row.remedy  # 1% of 4 people at 1,000


def test_only_the_worst_scenarios_on_request():
    fires = [FIRE | {"id": str(n), "probability": 1 / 3, "people": {"A": {"low": n}}} for n in (5, 9, 7)]
    rows = why_left(*driven(town(scenarios=fires), shuttle(4)), worst=2)
    assert [(row.scenario, row.people) for row in rows] == [("9", 5), ("7", 3)]


@pytest.mark.parametrize(
    ("max_stops", "fire", "warns"),
    [
        (2, {}, True),
        (2, {"deadline": {"A": 20}}, False),
        (2, {"roads": [{"from": "A", "to": "H", "closes_at": 30}]}, False),
        (4, {}, False),
        (None, {}, False),
    ],
)
def test_warning_only_when_stops_and_not_time_need_the_second_bus(max_stops, fire, warns):
    warning = stop_limit_warning(*driven(town(fire, max_stops=max_stops), shuttle(4), shuttle(4)))
    assert (warning is not None) == warns
    assert not warns or "bus: about 1 in place of 2" in warning
