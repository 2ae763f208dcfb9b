"""A fire's times on the start's clock. The files are made up, each with a quirk of some agency's or model's.

In the hamlet, the outline of minute 50 is the first to reach Elm.
"""

import numpy as np
import pytest
import rasterio

from lbbd.errors import InputError
from tests.maps.hamlet import EAST, NORTH, UTM, degrees, load, perimeter, write_geojson

SMALL, AT_ELM, FAR_OFF = perimeter(9), perimeter(50), perimeter(9, origin=(35, 0))
START, WEST_COAST = "2026-08-14 13:00", "2026-08-14 13:00-07:00"
HHMM, PREVIOUS = {"fire.units": "hhmm"}, {"fire.timing": "previous"}


def scenario(folder, features, settings):
    shapes = [(row, {"type": "Polygon", "coordinates": [ring]}) for row, ring in features]
    write_geojson(folder / "fire.geojson", shapes)
    return load(folder, {"fire.file": "fire.geojson"} | settings)[0].scenarios[0]


def two(**columns):
    """A small outline and one that reaches Elm, with a pair of values or one for both in each column."""
    pairs = {name: value if isinstance(value, tuple) else (value, value) for name, value in columns.items()}
    return [({name: pair[n] for name, pair in pairs.items()}, ring) for n, ring in enumerate((SMALL, AT_ELM))]


@pytest.mark.parametrize(
    ("features", "settings", "minutes"),
    [
        # Any spelling that a table may have.
        (two(poly_PolygonDateTime=("Fri, 14 Aug 2026 20:10:00 GMT", "Fri, 14 Aug 2026 21:00:00 GMT")),
         {"fire.start": WEST_COAST}, 60),
        (two(time=("2026/08/14 20:10:00+00", "2026/08/14 21:00:00+00")), {"fire.start": WEST_COAST}, 60),
        (two(time=("8/14/2026 1:10 PM", "8/14/2026 2:00 PM")), {"start": START}, 60),
        (two(time=("3/4/2026 13:10", "3/4/2026 14:00")), {"start": "2026-04-03 13:00"}, 60),
        # UTC, by the column's name or by a column beside it.
        (two(time_utc=("2026-08-14T20:10", "2026-08-14T21:00")), {"fire.start": WEST_COAST}, 60),
        (two(time=("20:10", "21:00"), date_utc="2026-08-14"), {"fire.start": WEST_COAST}, 60),
        (two(time=("2026-08-14 20:10", "2026-08-14 21:00"), timezone="UTC"), {"fire.start": WEST_COAST}, 60),
        (two(acq_date="2026-08-14", acq_time=(936, 1112)), {"fire.start": "2026-08-14 03:00-07:00"}, 72),
        # 02:00 in UTC is 19:00 on the day before.
        (two(time=("2026-08-15T01:10Z", "2026-08-15T02:00Z")), {"fire.start": "18:00-07:00"}, 60),
        (two(time=("2026-08-14T22:10+02:00", "2026-08-14T23:00+02:00")), {"start": "20:00 UTC"}, 60),
        (two(time_utc=("2026-08-14T20:10", "2026-08-14T21:00")), {"start": WEST_COAST}, 60),
        # The date in columns of its own.
        (two(acq_date="2026-08-13", acq_time=(1400, 1500)), HHMM | {"fire.start": "2026-08-14 14:00Z"}, 0),
        (two(date=("2026-08-13", "2026-08-14"), time=(2300, 100)), HHMM, 120),
        (two(acq_date=46248, acq_time=(5, "1.112")), {"fire.start": "2026-08-14 10:00Z"}, 72),
        (two(date="2026-08-14", time=(2330.0, 2400)), HHMM, 30),
        (two(obs_date="2026-08-13", time=("13:10", "14:00")), {"start": START}, 0),
        (two(Year=2026, Month=8, Day=13, time=("1:10 pm", "2:00 pm")), {"start": START}, 0),
        # A model's own clock. Both fires began at 11:00, and a spot fire counts from its own start.
        (two(MINUTES=(30, 240), CURRENT_AT=("2026-08-14 11:30", "2026-08-14 15:00")), {"start": START}, 120),
        (two(MINUTES=(30, 10), CURRENT_AT=("2026-08-14 11:30", "2026-08-14 15:00")), {"fire.start": 60}, 180),
        (two(Elapsed_Mi=(30, 240), Month=8, Day=14, Hour=(1130, 1500)), {"start": START}, 120),
        (two(minutes=(30, 240), ignition_time="11:00"), {"start": "13:00"}, 120),
        (two(Elapsed_Mi=(30, 240), Month=8, Day=14, Hour=(1130, 1500)), {"start": START, "fire.start": 0},
         240),
        (two(Elapsed_Mi=(30, 1500), Month=8, Day=(14, 15), Hour=(1130, 1200)), {"start": "11:00"}, 1500),
        # The time of an export is no clock of the fire's.
        (two(minutes=(30, 240), timestamp="2026-09-01 08:00"), {"start": START}, 240),
        # Another fire, by its name; and the same one, begun far off.
        ([({"FIRE_NAME": "Quartz", "time": "2026-08-11T13:00"}, FAR_OFF),
          *two(FIRE_NAME="Slate", time=("2026-08-14T13:00", "2026-08-14T14:00"))], {}, 60),
        ([({"incident": "Slate", "time": "2026-08-14T12:00"}, FAR_OFF),
          *two(incident="SLATE", time=("2026-08-14T13:00", "2026-08-14T14:00"))], {}, 120),
        ([({"time": "2026-08-11T13:00"}, FAR_OFF), *two(time=("2026-08-14T13:10", "2026-08-14T14:00"))],
         {"start": "13:00"}, 60),
        # PHOENIX's grid leaves a cell that does not burn blank, and gives the others their own times.
        ([({"HOUR_BURNT": None}, perimeter(90)), *two(HOUR_BURNT=(0.5, 1.5))], PREVIOUS, 90),
    ],
)  # fmt: skip
def test_the_deadline_is_on_the_clock_of_the_start(tmp_path, features, settings, minutes):
    assert scenario(tmp_path, features, settings).deadline == {"Elm": minutes}


@pytest.mark.parametrize(
    ("features", "settings", "cure"),
    [
        (two(time=("2026-08-14T23:40", "2026-08-14T23:55")), {"start": "00:30"},
         "fire.start to 2026-08-15 00:30"),
        (two(time=("23:40", "23:55")), {"start": "2026-08-15 00:30"}, "if so, set fire.start to 50 "),
        (two(time=("00:10", "00:55")), {"start": "23:30"}, "if so, set fire.start to -40 "),
        (two(time_utc=("2026-08-14T20:10", "2026-08-14T21:00")), {"start": "13:00"}, "in UTC.*time zone"),
        (two(acq_date="2026-08-14", acq_time=(936, 1112)), {"start": START}, "in UTC.*time zone"),
        (two(time=("3/4/2026 13:10", "3/4/2026 14:00")), {}, "could be 2026-03-04 or 2026-04-03"),
        (two(time=("26-08-14 13:10", "26-08-15 14:00")), {}, "is not a time"),
        (two(time=("2026-08-14 13:10 EST", "2026-08-14 14:00 EST")), {}, "hours from UTC"),
        (two(time=("13:10", "14:00"), date=("2026-08-14", None)), {}, "only some times have a date"),
        (two(time=(13.15, 14.3)), HHMM, "13.15 is not a time"),
        (two(time=("2026-08-14T13:10", None)), {}, "time is blank in features 2"),
        (two(incident=("Quartz", "Slate"), time=("2026-08-11T13:00", "2026-08-14T14:00")), {},
         "several fires.*set fire.start"),
        ([({"time": "2026-08-11T13:00"}, FAR_OFF), *two(time=("2026-08-14T13:00", "2026-08-14T14:00"))], {},
         "another fire; set fire.start"),
    ],
)  # fmt: skip
def test_a_time_in_doubt_is_refused_with_the_cure(tmp_path, features, settings, cure):
    with pytest.raises(InputError, match=cure):
        scenario(tmp_path, features, settings)


@pytest.mark.parametrize(
    ("earlier", "at_elm", "minutes"),
    [
        ([0, 20, 240], 240.33, 20),  # patches of one survey, seconds apart
        ([0, 20, 20.5, 240, 243], 247, 20),  # or minutes, where the surveys are hours apart
        ([0, 20, 240], 260, 240),
        ([5, 10, 15], 20, 15),  # a model's even steps
        ([1, 2, 3], 4, 3),
        ([300], 300.5, 0),  # the first survey
    ],
)
def test_previous_goes_back_to_the_survey_before(tmp_path, earlier, at_elm, minutes):
    features = [*(({"minutes": minute}, SMALL) for minute in earlier), ({"minutes": at_elm}, AT_ELM)]
    assert scenario(tmp_path, features, PREVIOUS).deadline == {"Elm": minutes}


def test_a_survey_of_another_fire_says_nothing_of_this_one(tmp_path):
    features = [*two(incident="Slate", minutes=(20, 240)), ({"incident": "Quartz", "minutes": 200}, SMALL)]
    assert scenario(tmp_path, features, PREVIOUS).deadline == {"Elm": 20}


def test_hot_spots_as_nasa_publishes_them(tmp_path):
    spots = zip(["0936", "1112"], degrees([(4, 3), (4, 0.05)]), strict=True)
    rows = [f"{lat},{lon},320,2026-08-14,{time},N" for time, (lon, lat) in spots]
    (tmp_path / "spots.csv").write_text(
        "\n".join(["latitude,longitude,bright_ti4,acq_date,acq_time,satellite", *rows])
    )
    (only,) = load(tmp_path, {"fire.file": "spots.csv", "fire.start": "2026-08-14 03:00-07:00"})[0].scenarios
    assert (only.deadline, only.forecast.first, only.forecast.ends) == ({"Elm": 72}, -24, 72)


# Cells of 100 m, from 0 to 6 km east. The fire goes west, 1 minute a cell, and reaches Elm in minute 20.
WESTWARD = np.tile(np.arange(60, 0, -1.0), (20, 1))


def raster_scenario(folder, cells, settings=(), *, beside="", **properties):
    layout = {"width": 60, "height": 20, "count": 1, "dtype": "float32", "crs": UTM}
    transform = rasterio.Affine(100, 0, EAST - 50, 0, -100, NORTH + 1050)
    with rasterio.open(folder / "fire.tif", "w", transform=transform, **layout) as raster:
        raster.write(cells.astype(np.float32), 1)
        for name, value in properties.items():
            setattr(raster, name, value)
    if beside:
        (folder / "fire.tif.aux.xml").write_text(f"<PAMDataset>{beside}</PAMDataset>")
    usual = {"fire.file": "fire.tif", "fire.units": "minutes", "fire.buffer_m": 0}
    return load(folder, usual | dict(settings))[0].scenarios[0]


def test_a_packed_raster_is_unpacked_before_negative_times_are_dropped(tmp_path):
    packed = (WESTWARD - 100) * 10
    assert raster_scenario(tmp_path, packed, scales=[0.1], offsets=[100]).deadline == {"Elm": 20}
    bands = (
        "<PAMRasterBand band='1'><Offset>100</Offset><Scale>0.1</Scale></PAMRasterBand>"
        "<PAMRasterBand band='2'><Scale>7</Scale></PAMRasterBand>"
    )
    assert raster_scenario(tmp_path, packed, beside=bands).deadline == {"Elm": 20}


@pytest.mark.parametrize(("burnt_until", "border"), [(30, 481), (30, -9999), (49, 481)])
def test_a_time_past_the_end_may_mean_unburnt(tmp_path, burnt_until, border):
    cells = np.where(burnt_until >= WESTWARD, WESTWARD, 481)
    cells[0, :5] = border
    with pytest.raises(InputError, match=r"set fire\.no_data to 481"):
        raster_scenario(tmp_path, cells)
    read = raster_scenario(tmp_path, cells, {"fire.no_data": 481})
    assert (read.beds["General"].low, read.forecast.ends) == (9, burnt_until)
    assert raster_scenario(tmp_path, cells, {"fire.no_data": "none"}).beds["General"].low == 0


def test_previous_steps_back_in_a_raster_of_outlines_but_not_in_a_model_s(tmp_path):
    outlines = np.ceil(WESTWARD / 12) * 12
    assert raster_scenario(tmp_path, outlines).deadline == {"Elm": 24}
    assert raster_scenario(tmp_path, outlines, PREVIOUS).deadline == {"Elm": 12}
    assert raster_scenario(tmp_path, 10 * WESTWARD, PREVIOUS).deadline == {"Elm": 200}
