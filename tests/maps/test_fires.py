"""Fires from each format: the deadlines, closures, detours, beds and scenarios that they make."""

import pytest

from tests.maps.hamlet import (
    degrees,
    esri_projection,
    load,
    perimeter,
    write_geojson,
    write_raster,
    write_streets,
)

MINUTES = {"fire.units": "minutes"}
# Elm and General are each 2.236 km from the fire, which is within 100 m of them after 42.7 minutes.
REACHED = 42.7


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def deadline(folder, settings):
    return load(folder, settings)[0].scenarios[0].deadline["Elm"]


def at_most(minutes, within=1.0):
    """Every rounding must be on the safe side."""
    return pytest.approx(minutes - within / 2, abs=within / 2)


@pytest.mark.parametrize(
    ("name", "written", "settings"),
    [
        ("arrival.tif", {}, MINUTES),
        ("arrival.tif", {"a_minute": 60, "blank": 32767}, {"fire.units": "seconds"}),
        ("arrival.tif", {"a_minute": 1 / 60, "crs": None}, {"fire.units": "hours", "fire.crs": "EPSG:32610"}),
        ("arrival.asc", {}, MINUTES),
        ("arrival.asc", {"crs": None}, MINUTES | {"fire.crs": "landscape.prj"}),
    ],
)
def test_a_raster_sets_the_deadline(tmp_path, name, written, settings):
    (tmp_path / "landscape.prj").write_text(esri_projection())
    assert deadline(tmp_path, write_raster(tmp_path / name, **written) | settings) == at_most(REACHED)


def test_flammap_states_its_unit_beside_the_grid(tmp_path):
    stated = "<PAMDataset><PAMRasterBand band='1'><UnitType>Minutes</UnitType></PAMRasterBand></PAMDataset>"
    settings = write_raster(tmp_path / "TOA.asc")
    (tmp_path / "TOA.asc.aux.xml").write_text(stated)
    assert deadline(tmp_path, settings | {"fire.start": 10}) == at_most(REACHED - 10)


@pytest.mark.parametrize(
    ("row", "shape"),
    [
        (lambda minute: {"minutes": minute}, polygon),
        (lambda minute: {"Elapsed_Mi": minute}, lambda ring: {"type": "LineString", "coordinates": ring}),
        (lambda minute: {"poly_PolygonDateTime": 1_700_000_000_000 + 60_000 * minute}, polygon),
        (lambda minute: {"time": f"2020-08-01T13:{minute:02}-07:00"}, polygon),
    ],
)
def test_a_place_burns_with_the_first_perimeter_that_reaches_it(tmp_path, row, shape):
    write_geojson(tmp_path / "fire.geojson", [(row(m), shape(perimeter(m or 1))) for m in (0, 30, 50, 59)])
    instance, notes = load(tmp_path, {"fire.file": "fire.geojson"})
    assert instance.scenarios[0].deadline == {"Elm": 50}
    assert "err on the unsafe side" in notes
    assert deadline(tmp_path, {"fire.file": "fire.geojson", "fire.timing": "previous"}) == 30


def test_kml_perimeters(tmp_path):
    marks = "".join(
        f"<Placemark><TimeSpan><begin>2021-07-25T13:{minute}:00-06:00</begin></TimeSpan><Polygon>"
        f"<outerBoundaryIs><LinearRing><coordinates>{' '.join(f'{x},{y},0' for x, y in perimeter(minute))}"
        "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
        for minute in (30, 50)
    )
    (tmp_path / "fire.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2">{marks}</kml>')
    assert deadline(tmp_path, {"fire.file": "fire.kml", "fire.start": "2021-07-25 19:05Z"}) == 45


def test_patches_that_are_listed_as_holes_still_burn(tmp_path):
    rings = perimeter(1, origin=(-30, 0)), perimeter(50)
    write_geojson(tmp_path / "fire.geojson", [({"minutes": 50}, polygon(*rings))])
    assert deadline(tmp_path, {"fire.file": "fire.geojson"}) == 50


def test_another_fire_far_away_does_not_set_the_start(tmp_path):
    fires = [
        ("2020-08-01T09:00", 9, (200, 0)),
        ("2020-08-03T13:00", 9, (2, -1)),
        ("2020-08-03T13:50", 50, (2, -1)),
    ]
    write_geojson(tmp_path / "fire.geojson", [({"time": t}, polygon(perimeter(*ring))) for t, *ring in fires])
    assert deadline(tmp_path, {"fire.file": "fire.geojson"}) == 50


def test_a_sighting_counts_within_the_buffer_and_from_the_start(tmp_path):
    spots = zip(["13:20", "13:45"], degrees([(4.3, 0), (4.05, 0)]), strict=True)
    rows = "\n".join(f"{time},{lat},{lon}" for time, (lon, lat) in spots)
    (tmp_path / "seen.csv").write_text(f"Sightings, by radio\n\ntime,lat,lon\n \n{rows}")
    settings = {"fire.file": "seen.csv", "start": "13:00"}
    assert deadline(tmp_path, settings) == 45
    assert deadline(tmp_path, settings | {"fire.buffer_m": 350}) == 20


def test_a_road_closes_and_the_ring_is_its_detour(tmp_path):
    settings = write_streets(tmp_path / "streets.geojson") | write_raster(tmp_path / "fire.tif", last=30)
    instance, notes = load(tmp_path, settings | MINUTES)
    assert "its data ends in minute 30" in notes
    roads = instance.scenarios[0].roads
    assert {(road.origin, road.to) for road in roads} == {("Elm", "General"), ("General", "Elm")}
    # x km past the middle, the road is lost at 20 * hypot(1, x) - 2, and the end is 2 * (2 - x) minutes
    # further. The least sum is 21.9. A piece of up to 300 m is lost whole, which may cost 0.6 more.
    assert [road.closes_at for road in roads] == [at_most(21.9, within=1.4)] * 2
    detours = [[(way.km, way.closes_at) for way in road.detours] for road in roads]
    assert detours == [[(pytest.approx(10, abs=0.01), None)]] * 2


def test_a_hospital_in_the_fire_has_no_beds_unless_they_are_kept(tmp_path):
    settings = write_raster(tmp_path / "fire.tif") | MINUTES
    instance, notes = load(tmp_path, settings)
    assert instance.scenarios[0].beds["General"].low == 0
    assert "it reaches General" in notes
    assert load(tmp_path, settings | {"fire.keep_beds": "General"})[0].scenarios[0].beds["General"].low == 9


def test_a_folder_of_fires_becomes_equal_scenarios_and_a_scenario_may_name_its_own(tmp_path):
    (tmp_path / "fires").mkdir()
    for name, km in (("arrival2", 1.1), ("arrival10", 2.1), ("flame_length", 0)):
        write_raster(tmp_path / "fires" / f"{name}.tif", origin=(4, km))
    instance, _ = load(tmp_path, {"fire.file": "fires"} | MINUTES)
    assert [(s.id, s.probability, s.deadline["Elm"]) for s in instance.scenarios] == [
        ("arrival2", 0.5, at_most(20)),
        ("arrival10", 0.5, at_most(40)),
    ]
    scenarios = "id,probability,fire\ncalm,0.9,fires/arrival10.tif\nwindy,0.1,fires/arrival2.tif"
    instance, _ = load(tmp_path, MINUTES, scenarios=scenarios)
    assert [s.deadline["Elm"] for s in instance.scenarios] == [at_most(40), at_most(20)]
