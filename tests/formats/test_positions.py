"""Positions, shapes and zeros in lists of places. All are made up."""

import json
import subprocess
import sys

import pytest

from lbbd.errors import InputError
from tests.formats.test_lists import (
    HALL,
    KML,
    KML_DATA,
    KML_POINT,
    LINE,
    OUTLINE,
    POINT,
    collection,
    free,
    placed,
    shapes,
    zipped,
)
from tests.formats.town import TOWN


def spot(instance):
    return pytest.approx((instance.shelters[0].lat, instance.shelters[0].lon), abs=1e-7)


@pytest.mark.parametrize(
    "position",
    [
        {"latlng": [38.46, -122.51]},
        {"LatLon": ["38.46", "-122.51"]},
        {"latitude_longitude": [38.46, -122.51]},
        {"geo_point_2d": [38.46, -122.51]},
        {"where": {"latlng": [38.46, -122.51]}},
        {"lnglat": [-122.51, 38.46]},
        {"lonlat": "-122.51, 38.46"},
    ],
    ids=str,
)
def test_a_columns_name_gives_the_order_of_its_pair(load, position):
    instance, notes = load(**{"shelters.json": json.dumps([HALL | position])})
    assert spot(instance) == (38.46, -122.51) and "latitude first" not in notes


def test_an_order_that_is_not_named_is_noted(load):
    instance, notes = load(**{"shelters.json": json.dumps([HALL | {"geolocation": [-122.51, 38.46]}])})
    assert spot(instance) == (38.46, -122.51) and "assumed that geolocation has latitude first" in notes
    instance, _ = load("shelters.column.position,Site (lon/lat)", **placed("Site (lon/lat)", "-122.51 38.46"))
    assert spot(instance) == (38.46, -122.51)


@pytest.mark.parametrize("sign", ["ª", "º", "⁰", "\u02da", "ᵒ", "Â°", "¡", "ø", "^", "\ufffd", "&deg;"])
def test_what_stands_for_a_degree_sign(load, sign):
    lat, lon = f"38{sign}27'36''N", f"122{sign}30\u02bc36\u02baW"
    for tables in (
        placed("lat,lon", f"{lat},{lon}"),
        placed("GPS", f"{lat} {lon}"),
        placed("lat,lon", f"38.46{sign},\u2013122.51{sign}"),
    ):
        assert spot(load(**tables)[0]) == (38.46, -122.51)


FENCE = "<Placemark><name>Fence</name><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
WITH_A_FENCE = {
    "shelters.geojson": collection(
        {"properties": HALL, "geometry": POINT}, LINE | {"properties": {"name": "Fence"}}
    ),
    "shelters.kml": KML.format(KML_DATA + KML_POINT).replace("</Folder>", f"{FENCE}</Folder>"),
}


@pytest.mark.parametrize("name", WITH_A_FENCE)
def test_a_line_is_refused_only_if_the_filters_keep_it(load, name):
    files = {name: WITH_A_FENCE[name]}
    for setting in ("where.name,Hall", "except.name,Fence"):
        assert free(load(f"shelters.{setting}", **files)[0]) == {"Hall": 100}
    with pytest.raises(InputError, match="feature 2: is neither a point nor an outline"):
        load(**files)


def test_a_closed_site_needs_no_point(load):
    shut = LINE | {"properties": {"name": "Old", "status": "closed"}}
    files = {"shelters.json": collection({"properties": HALL, "geometry": POINT}, shut)}
    assert free(load(**files)[0]) == {"Hall": 100}


def test_a_bare_ring_in_kml_is_an_outline(load):
    ring = " ".join(f"{x},{y}" for x, y in OUTLINE[:-1])
    kml = KML.format(f"{KML_DATA}<LinearRing><coordinates>{ring}</coordinates></LinearRing>")
    assert spot(load(**{"shelters.kml": kml})[0]) == (38.46, -122.51)


@pytest.mark.parametrize(
    ("table", "columns", "cells", "note"),
    [
        ("shelters", "evacuation_capacity,POST_CAP", "0,250", "no beds are counted on at X, though POST_CAP"),
        ("shelters", "capacity,Spare cots", ",25", "no beds are counted on at X, though Spare cots"),
        ("shelters", "capacity", "0", "no beds are counted on at X, since the list says 0"),
        (
            "hospitals",
            "free_beds,surge_beds",
            "0,9",
            "X, though surge_beds has a number; to use it, name it in",
        ),
        ("areas", "people,AVG_CENSUS", "0,40", "nobody is fetched from X, though AVG_CENSUS"),
        ("shelters", "capacity,POST_CAP", "5,0", None),
    ],
)
def test_a_site_with_none_is_named(load, table, columns, cells, note):
    notes = load(**{table: f"name,lat,lon,{columns}\nX,38.46,-122.51,{cells}"})[1]
    assert note in notes if note else " X" not in notes


def test_lists_need_none_of_the_geographic_libraries(tmp_path):
    for name in ("areas", "vehicles"):
        (tmp_path / f"{name}.csv").write_text(TOWN[name])
    (tmp_path / "shelters.zip").write_bytes(zipped(**shapes(outline=True)))
    (tmp_path / "depots.kml").write_text(KML.format(KML_POINT).replace("Hall", "Yard"))
    hospital = {"properties": {"name": "General", "free_beds": 9}, "geometry": POINT}
    (tmp_path / "hospitals.geojson").write_text(collection(hospital))
    program = (
        "import sys; sys.modules |= dict.fromkeys(['shapely', 'pyproj', 'pyogrio', 'rasterio', 'osmium']);"
        "from lbbd.formats.instances import load_with_notes;"
        "print(*sorted(place.id for place in load_with_notes(sys.argv[1])[0].places))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True)
    assert {"General", "Hall", "Yard"} <= set(printed.split())
