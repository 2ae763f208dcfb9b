"""The optional rules of time and roads, as tables give them."""

import pytest

from lbbd.errors import InputError
from lbbd.problem.instance import Detour
from tests.formats.town import TOWN


def areas(header, *cells):
    lines = TOWN["areas"].splitlines()
    return "\n".join(f"{line},{cell}" for line, cell in zip(lines, (header, *cells), strict=True))


def banned(cell):
    return f'type,count,seats,Cannot reach\nbus,1,9,"{cell}"'


def test_the_settings_give_the_margin_waiting_costs_and_currency(load):
    settings = (
        "Safety margin,30 min\nwaiting_high,2\nWaiting cost low (per hour),600\ncurrency,EUR\nstart,9:05"
    )
    instance, notes = load(settings)
    assert (instance.margin, instance.currency, instance.start) == (30, "EUR", "09:05")
    assert (instance.costs.waiting.high, instance.costs.waiting.low) == (2, 10)
    assert "after minute 100 it is cheaper to leave a person of low priority" in notes


def test_people_are_ready_by_their_row_the_settings_or_the_scenario(load):
    instance, _ = load(
        "ready,15",
        areas=areas("Ready (min)", 40, ""),
        scenarios="id\nday\nnight",
        counts="scenario,place,ready_at\nnight,Oak House,1 h\nnight,Résidence,none",
    )
    assert [s.ready for s in instance.scenarios] == [{"Résidence": 40, "Oak House": 15}, {"Oak House": 60}]


def test_an_optional_value_that_is_still_sought_gets_a_note(load):
    instance, notes = load(
        vehicles="type,count,seats,under_way,aboard,ready_at\nbus,1,9,yes,Unknown,n/a",
        roads="from,to,closes_at,km\nOak House,General,TBD,12",
    )
    assert not instance.vehicle_types[0].aboard and instance.scenarios[0].roads[0].closes_at is None
    assert "aboard is not known, and is read as a blank: Unknown (row 2)" in notes
    assert "closes_at is not known, and is read as a blank: TBD (row 2)" in notes
    assert "ready_at" not in notes


def test_readiness_is_drawn_from_a_range(load):
    instance, _ = load(areas=areas("ready_min,ready_max", "10,20", ","))
    drawn = {scenario.ready["Résidence"] for scenario in instance.scenarios}
    assert len(drawn) == 30 and 10 <= min(drawn) < max(drawn) <= 20


@pytest.mark.parametrize("separator", ["; ", ", ", "|", "\n", " and "])
def test_several_places_that_a_vehicle_cannot_visit(load, separator):
    instance, _ = load(vehicles=banned(f"oak house{separator}Résidence"))
    assert instance.vehicle_types[0].cannot_visit == ("Oak House", "Résidence")


def test_a_banned_places_name_may_hold_a_separator(load):
    listed = TOWN["areas"].replace("Oak House", '"Oak and Ash, Upper"')
    instance, _ = load(areas=listed, vehicles=banned("Oak and Ash, Upper; General"))
    assert instance.vehicle_types[0].cannot_visit == ("Oak and Ash, Upper", "General")


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        (
            {"vehicles": "type,count,seats,Lanes\nbus,1,9,Oak House; Elm"},
            "Lanes names places, but is not read",
        ),
        ({"vehicles": "type,count,seats,Response time\nbus,1,9,45"}, "first leave, head it ready_at"),
        ({"areas": areas("Notice needed", 30, "")}, "Notice needed is not read"),
    ],
)
def test_an_unread_column_that_may_hold_a_rule_is_pointed_out(load, tables, note):
    assert note in load(**tables)[1]


def test_driving_times_and_detours(load):
    instance, _ = load(
        distances="from,to,km,Drive time (s)\nGeneral,Oak House,26,1800\nGeneral,Résidence,14,900",
        travel_times="hours,Résidence\nGeneral,0.5",
        roads="from,to,closes_at,minutes,both_ways\nGeneral,Oak House,60,35,no",
        detours="from,to,km,minutes,closes_at\nGeneral,Oak House,31,,90\nGeneral,Oak House,40,50,",
    )
    assert instance.road_minutes["General"] == {"Résidence": 30, "Oak House": 30}
    detours = (Detour(31, 0, 90), Detour(40, 50, None))
    assert [
        (road.origin, road.closes_at, road.minutes, road.detours) for road in instance.scenarios[0].roads
    ] == [
        ("General", 60, 35, detours),
        ("Oak House", None, None, detours),
    ]


def test_how_long_a_closure_lasts_is_no_driving_time(load):
    instance, _ = load(closures="from,to,closes_at,duration\nGeneral,Oak House,60,120")
    assert instance.scenarios[0].roads[0].minutes is None


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"settings": "margin,-5"}, "settings.csv, row 2, column value: '-5' must not be negative"),
        ({"settings": "waiting_low,lots"}, "settings.csv, row 2, column value: 'lots' is not a number"),
        ({"vehicles": banned("General; Oak Hose")}, "row 2, column Cannot reach: .*did you mean 'Oak House'"),
        (
            {"vehicles": "type,count,seats,ready_at\nbus,1,9,-1"},
            "row 2, column ready_at: '-1' must not be neg",
        ),
        (
            {"areas": areas("ready", 0, 200)},
            "row 3, column ready: 200 is after the deadline of Oak House, 180",
        ),
        ({"areas": areas("ready", 0, "9 to 181")}, "row 3, column ready: 9 to 181 can be after the deadline"),
        ({"counts": "place,ready\nGeneral,5"}, "counts.csv, row 2, column ready: General is not an area"),
        ({"detours": "from,to,km\nGeneral,Oak House,"}, "detours.csv, row 2, column km: is blank"),
    ],
)
def test_a_bad_value_is_named_once_by_its_cell(load, tables, message):
    with pytest.raises(InputError, match=message) as caught:
        load(**tables)
    assert "problems" not in str(caught.value)
