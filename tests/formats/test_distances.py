import json

import pytest

from lbbd.errors import InputError

# The town's three places lie on a meridian: General, then Résidence at 11.1 km, then Oak House at 22.2 km.
SPOTS = [(38.6, -122.5), (38.4, -122.5), (38.5, -122.5)]
KM = [[0, 26, 13], [27, 0, 14], [12, None, 0]]
SECONDS = [[0, 1800, 900], [1860, 0, 960], [840, None, 0]]
METRES = [[km and 1000 * km for km in row] for row in KM]
OSRM = {
    "code": "Ok",
    "distances": METRES,
    "durations": SECONDS,
    "sources": [{"location": [lon, lat + 0.001], "distance": 111} for lat, lon in SPOTS],
}
VALHALLA = {
    "sources_to_targets": [
        [{"distance": km, "time": time} for km, time in zip(*rows, strict=True)]
        for rows in zip(KM, SECONDS, strict=True)
    ],
    "sources": [{"lat": lat, "lon": lon} for lat, lon in SPOTS],
    "targets": [{"lat": lat, "lon": lon} for lat, lon in SPOTS],
    "units": "kilometers",
}
CONCISE = {"sources_to_targets": {"distances": KM, "durations": SECONDS}, "units": "kilometers"}


def matrix(corner="km", there="14", back="12", scale=""):
    return (
        f"{corner},General,Résidence,Oak House\nGeneral,0,{there}{scale},26{scale}\n"
        f"Résidence,{back}{scale},0,13{scale}\nOak House,26{scale},13{scale},0"
    )


def both_ways(instance):
    return instance.road_km["General"].get("Résidence"), instance.road_km["Résidence"].get("General")


@pytest.mark.parametrize(
    "distances",
    [
        matrix("Distance (m)", scale="000"),
        "Road distances in metres\n" + matrix("", scale="000"),
        matrix("from/to", scale="000 m"),
        "from,to,distance_m\nGeneral,Résidence,14000\nRésidence,General,12000",
        "from,to,distance,unit\nGeneral,Résidence,14000,m\nRésidence,General,12,km",
        "from,to,km,metres\nGeneral,Résidence,14,14020\nRésidence,General,12,11980",
    ],
)
def test_a_distances_unit_is_found_wherever_it_stands(load, distances):
    assert both_ways(load(distances=distances)[0]) == (14, 12)


@pytest.mark.parametrize("word", ["NaN", "inf", "No route", "-1", "#N/A", "-", "-999", "∞"])
def test_no_route_is_not_mended_from_the_way_back(load, word):
    instance, notes = load("missing_distances,estimate", distances=matrix(there=word))
    assert both_ways(instance) == (None, 12)
    assert "no link: General to Résidence" in notes


@pytest.mark.parametrize("filler", ["0", "NA", "-", ""])
def test_half_a_matrix_serves_for_both_ways(load, filler):
    half = "km,General,Résidence,Oak House\nGeneral,0,?,?\nRésidence,12,0,?\nOak House,26,13,0"
    assert both_ways(load(distances=half.replace("?", filler))[0]) == (12, 12)


@pytest.mark.parametrize(
    ("distances", "note"),
    [
        (matrix(there="0"), "0 km is taken at its word for General to Résidence"),
        (matrix(there="1.4"), "shorter than the straight line: General to Résidence"),
        (matrix(there="9999"), "far longer than the straight line: General to Résidence"),
        (matrix(scale="0"), "12 times the straight lines"),
        ("from,to,km\nGeneral,Résidence,8.5\nGeneral,Oak House,17", "if they are miles"),
        ("from,to,km,time\nGeneral,Résidence,14,900", "come to 0.9 km/h"),
    ],
)
def test_distances_are_held_against_the_coordinates(load, distances, note):
    assert note in load(distances=distances)[1]
    assert note not in load(distances=matrix())[1]


@pytest.mark.parametrize(
    ("settings", "answer"),
    [("", OSRM), ("", VALHALLA), ("distances.order,Oak House; General; Résidence", CONCISE)],
)
def test_a_routers_table_gives_distances_and_times(load, settings, answer):
    instance, notes = load(settings, **{"distances.json": json.dumps(answer)})
    assert instance.road_km == {
        "Résidence": {"Oak House": 12},
        "Oak House": {"Résidence": 13, "General": 26},
        "General": {"Résidence": 14, "Oak House": 27},
    }
    assert instance.road_minutes["General"] == {"Résidence": 16, "Oak House": 31}
    assert "no route for Résidence to General" in notes


def test_a_router_asked_only_for_times_leaves_the_distances_to_be_estimated(load):
    answer = {name: value for name, value in OSRM.items() if name != "distances"}
    instance, _ = load(**{"distances.json": json.dumps(answer | {"fallback_speed_cells": [[0, 1]]})})
    assert both_ways(instance) == (pytest.approx(11.12 * 1.3, abs=0.01), None)
    assert instance.road_minutes["Oak House"] == {"Résidence": 15}


def test_a_place_that_the_router_was_not_asked_about_does_not_take_a_neighbours_row(load):
    shelters = "name,lat,lon,capacity\nHall,38.404,-122.5,9\nAnnex,38.4,-122.5,9"
    instance, notes = load(shelters=shelters, **{"distances.json": json.dumps(OSRM)})
    assert "Hall" not in instance.road_km and "no point near Hall" in notes
    assert instance.road_km["Annex"]["Oak House"] == 27


def moved(lat, lon, metres):
    return json.dumps(
        OSRM | {"sources": [{"location": [lon, lat], "distance": metres}, *OSRM["sources"][1:]]}
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"distances": matrix("", scale="000")}, "times the straight lines; name the unit"),
        ({"distances": matrix("minutes")}, "put this matrix in a table named travel_times"),
        ({"distances.json": json.dumps(CONCISE)}, "setting distances.order"),
        ({"distances.json": json.dumps(CONCISE), "settings": "distances.order,General"}, "names 1 places"),
        (
            {"distances.json": moved(38.1, -122.5, 55_600)},
            "Oak House is 56 km from the router's nearest road",
        ),
        (
            {"distances.json": json.dumps(OSRM | {"sources": [{"location": [0, 0]}] * 3})},
            "none of its locations",
        ),
        ({"distances.json": json.dumps(OSRM | {"durations": [[0]]})}, "rows differ in length"),
        ({"distances.json": '{"code": "TooBig", "message": "Too many coordinates"}'}, "Too many coordinates"),
    ],
)
def test_distances_that_cannot_be_right_are_refused(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(**tables)
