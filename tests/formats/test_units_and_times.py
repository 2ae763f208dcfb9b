import datetime

import pytest

from lbbd.errors import InputError
from lbbd.formats.instances import load_with_notes
from tests.formats.town import TOWN, save_workbook


def area(header, cell):
    return f'name,lat,lon,people,{header}\nElm,38.5,-122.5,20,"{cell}"\n'


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Deadline [hrs]", "1.5"),
        ("deadline_h", "1.5"),
        ("DEADLINEHOURS", "1.5"),
        ("Deadline in hours from the start", "1.5"),
        ("Hours to deadline", "1.5"),
        ("deadline (s)", "5400"),
        ("deadline (mins)", "90"),
        ("deadline (days)", "0.0625"),
        ("deadline", "1.5 h"),
        ("deadline", "1,5 Std"),
        ("deadline", "1 h 30 min"),
        ("deadline", "90 min."),
        ("deadline (hours)", "90 minutes"),
    ],
)
def test_an_hour_and_a_half_however_it_is_written(load, header, cell):
    assert load(areas=area(header, cell))[0].scenarios[0].deadline == {"Elm": 90}


@pytest.mark.parametrize(
    ("settings", "areas"),
    [
        ("areas.deadline (hours),1.5", area("floors", 2)),
        ("Deadline (h),1.5", area("floors", 2)),
        ("areas.column.deadline,Hours until impact", area("Hours until impact", 1.5)),
        ("", "name,lat,lon,people,deadline\n,deg,deg,persons,(h)\nElm,38.5,-122.5,20,1.5"),
    ],
)
def test_a_unit_may_stand_in_a_setting_or_under_the_header(load, settings, areas):
    assert load(settings, areas=areas)[0].scenarios[0].deadline == {"Elm": 90}


def test_the_settings_may_have_a_column_of_units(load):
    instance, _ = load(**{"settings": "", "settings.csv": "setting,value,unit\nmargin,0.5,hours"})
    assert instance.margin == 30


@pytest.mark.parametrize(
    ("header", "cell", "field", "expected"),
    [
        ("Speed (knots)", "10", "speed_kmh", 18.52),
        ("speed (m/s)", "10", "speed_kmh", 36),
        ("Average speed (miles per hour)", "10", "speed_kmh", 16.09344),
        ("speed_kmh", "10 mph", "speed_kmh", 16.09344),
        ("speed", "45 km/h", "speed_kmh", 45),
        ("Cost per hour ($)", "120", "cost_per_minute", 2),
        ("cost_per_minute", "$120/h", "cost_per_minute", 2),
        ("HOURLYCOST", "120", "cost_per_minute", 2),
        ("Ready?", "yes", "ready_at", 0),
        ("Fixed cost (k$)", "1.2", "activation_cost", 1200),
        ("activation_cost", "300 EUR", "activation_cost", 300),
        ("Load time (seconds)", "90", "load_minutes", 1.5),
        ("load_minutes", "0:07:30", "load_minutes", 7.5),
        ("Available from (h)", "0.75", "ready_at", 45),
        ("Ready (min)", "45", "ready_at", 45),
    ],
)
def test_a_vehicles_figures_are_converted(load, header, cell, field, expected):
    (bus,) = load(vehicles=f"type,count,seats,{header}\nbus,1,20,{cell}")[0].vehicle_types
    assert getattr(bus, field) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "cell", "high"), [("high_share (%)", "25", 5), ("% high", "25", 5), ("High %", "0.25", 5)]
)
def test_a_percent_sign_in_the_header(load, header, cell, high):
    instance, notes = load(areas=area(header, cell))
    assert instance.scenarios[0].people["Elm"].high == high
    assert ("is read as 50%" in notes) == (cell == "0.25")


@pytest.mark.parametrize(
    ("start", "cell", "minutes"),
    [
        ("13:00", "2:30 PM", 90),
        ("1 pm", "14h30", 90),
        ("1300", "14:30:00", 90),
        ("07:00", "0830", 90),
        ("07:00", "0830 hrs", 90),
        ("11:00", "noon", 60),
        ("23:00", "00:30", 90),
        ("23:00", "12:30 a.m.", 90),
        ("13:00", "02:00", 780),
        ("13:00", "14:30 +1", 1530),
        ("2026-08-14 23:00", "2026-08-15 00:30", 90),
        ("2026-08-14T23:00", "8/15/2026 12:30 AM", 90),
        ("14 Aug 2026 23:00", "15.08.2026 00:30", 90),
        ("Friday 14 August 2026 at 11pm", "Aug 15th, 2026 0:30", 90),
        ("2026-03-04 13:00", "03/04/2026 14:30", 90),
        ("2026-04-03 13:00", "03/04/26 14:30", 90),
        ("2026-10-03T13:00-07:00", "2026-10-03T14:30:00-07:00", 90),
        ("46248.5416666667", "46248.6041666667", 90),
        ("13:00", "90", 90),
        ("13:00", "720", 720),
    ],
)
def test_clock_times_count_from_the_start(load, start, cell, minutes):
    assert load(f"start,{start}", areas=area("deadline", cell))[0].scenarios[0].deadline == {"Elm": minutes}


def test_one_leading_zero_shows_that_the_whole_column_is_clock_times(load):
    areas = TOWN["areas"].replace("240.5", "0930").replace("180", "1015")
    assert list(load("start,9:00", areas=areas)[0].scenarios[0].deadline.values()) == [30, 75]


def test_every_time_may_be_a_spreadsheets_own(tmp_path):
    save_workbook(
        tmp_path / "town.xlsx",
        settings=[["setting", "value"], ["start", datetime.datetime(2026, 8, 14, 23)]],
        areas=[
            ["name", "lat", "lon", "people", "ready", "deadline"],
            ["Elm", 38.5, -122.5, 9, datetime.time(23, 20), datetime.datetime(2026, 8, 15, 2)],
        ],
        hospitals=TOWN["hospitals"],
        vehicles=[["type", "count", "seats", "ready_at"], ["bus", 1, 9, datetime.timedelta(minutes=15)]],
        roads=[["from", "to", "closes_at"], ["Elm", "General", datetime.time(1, 30)]],
    )
    instance, _ = load_with_notes(tmp_path / "town.xlsx")
    (scenario,) = instance.scenarios
    assert (instance.start, instance.vehicle_types[0].ready_at) == ("2026-08-14T23:00", 15)
    assert (scenario.ready, scenario.deadline, scenario.roads[0].closes_at) == (
        {"Elm": 20},
        {"Elm": 180},
        150,
    )


@pytest.mark.parametrize("cell", ["14:00 to 15:00", "14:00-15:00", "2 to 3 pm", "1-2 h", "60 min to 2 h"])
def test_a_range_may_have_units_or_clock_times(load, cell):
    instance, _ = load("start,13:00\ndraws,40", areas=area("deadline", cell))
    drawn = [scenario.deadline["Elm"] for scenario in instance.scenarios]
    assert 60 <= min(drawn) < 70 and 110 < max(drawn) <= 120


@pytest.mark.parametrize(
    ("settings", "header", "cell", "message"),
    [
        ("", "deadline", "14:30", "give the setting start"),
        ("", "deadline", "14h30", "give the setting start"),
        ("", "deadline (hhmm)", "1430", "give the setting start"),
        ("start,13:00", "deadline", "1430", "could be a clock time or minutes"),
        ("start,13:00", "deadline", "12:30", "is before the start"),
        ("start,13:00", "deadline", "2:30", "add am or pm"),
        ("start,13:00", "deadline", "14:75", "is no time of day"),
        ("start,13:00", "deadline", "14:30 UTC", "another time zone"),
        ("start,13:00", "deadline", "2026-08-14 14:30", "start needs one too"),
        ("start,2026-08-14 13:00", "deadline", "2025-08-14 14:30", "365 days from the start"),
        ("start,03/04/2026 13:00", "deadline", "90", "could be 2026-03-04 or 2026-04-03"),
        ("start,soon", "deadline", "90", "row 2, column value: 'soon' is not a clock time"),
        ("", "deadline (shifts)", "2", "looks like deadline"),
        ("", "Fire deadline", "200", "looks like deadline"),
        ("", "deadline", "2 km", "write minutes from the start"),
    ],
)
def test_a_time_that_is_in_doubt_is_refused(load, settings, header, cell, message):
    with pytest.raises(InputError, match=message):
        load(settings, areas=area(header, cell))


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        ({"areas": area("deadline", "830")}, "830 looks like a clock time"),
        ({"areas": area("deadline", "4")}, "only minutes away at Elm"),
        ({"areas": area("deadline", "46248.6")}, "over two weeks away"),
        ({"areas": "name,lat,lon,people\nElm,38.5,-122.5,0"}, "nobody waits"),
        ({"vehicles": "type,count,seats,speed_kmh\nhelicopter,1,2,240"}, "unlikely speed for helicopter"),
        ({"vehicles": "type,count,seats,load_minutes\nbus,1,2,600"}, "unlikely time at a stop"),
        ({"vehicles": "type,count,seats\nbus,30,1200"}, "seats of one vehicle"),
        ({"roads": "from,to,closes_at\nGeneral,Oak House,3"}, "closes_at (hours)"),
        ({"settings": "slowdown,50"}, "needs its % sign"),
    ],
)
def test_an_unlikely_value_is_pointed_out(load, tables, note):
    assert note in load(**tables)[1]
    assert note not in load()[1]
