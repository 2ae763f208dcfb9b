"""Streets from each format, against lengths worked out by hand and by another algorithm."""

from itertools import product

import numpy as np
import pytest

from tests.maps.hamlet import DIRECT, RING, degrees, load, write_streets

FORMATS = ["geojson", "gpkg", "shp", "zip", "osm", "osm.bz2", "osm.pbf", "graphml"]


def about(value):
    return pytest.approx(value, rel=0.002)


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize(("oneway", "there", "back"), [("yes", 4, 10), ("-1", 10, 4)])
def test_every_format_gives_the_same_ways_and_heeds_one_way_streets(tmp_path, ending, oneway, there, back):
    streets = [(DIRECT[0] | {"oneway": oneway}, DIRECT[1]), RING]
    instance, _ = load(tmp_path, write_streets(tmp_path / f"streets.{ending}", streets))
    assert instance.road_km == {"General": {"Elm": about(there)}, "Elm": {"General": about(back)}}
    minutes = {4: 60 * 4 / 30, 10: 60 * 10 / 55}
    assert instance.road_minutes["General"]["Elm"] == about(minutes[there])


@pytest.mark.parametrize(
    ("speeds", "km", "minutes"),
    [
        ({"network.speed_kmh.secondary": 100}, 10, 6),
        ({"network.speed_kmh.residential": 0}, 10, 60 * 10 / 55),
        ({"network.speed_mph": 25}, 4, 60 * 4 / 40.234),
    ],
)
def test_the_planner_sets_speeds(tmp_path, speeds, km, minutes):
    instance, _ = load(tmp_path, write_streets(tmp_path / "streets.osm") | speeds)
    assert instance.road_km["Elm"]["General"] == about(km)
    assert instance.road_minutes["Elm"]["General"] == about(minutes)


def test_a_posted_limit_counts_and_a_footway_does_not(tmp_path):
    streets = [(DIRECT[0] | {"highway": "footway"}, DIRECT[1]), (RING[0] | {"maxspeed": "50 mph"}, RING[1])]
    instance, _ = load(tmp_path, write_streets(tmp_path / "streets.osm", streets))
    assert instance.road_minutes["Elm"]["General"] == about(60 * 10 / 80.467)


def test_two_roads_between_the_same_junctions_are_not_added_together(tmp_path):
    streets = [(DIRECT[0], [(0, 0), (4, 0)]), (RING[0], [(0, 0), (4, 0)])]
    instance, _ = load(tmp_path, write_streets(tmp_path / "streets.graphml", streets))
    assert instance.road_minutes["Elm"]["General"] == about(60 * 4 / 55)


def test_a_place_far_from_a_road_is_named(tmp_path):
    instance, notes = load(tmp_path, write_streets(tmp_path / "streets.geojson"), elm=(5, 0))
    assert "far from any road: Elm (1.0 km)" in notes
    assert instance.road_km["Elm"]["General"] == about(4 + 1.3)


def test_a_place_that_is_cut_off_is_named_and_has_no_link(tmp_path):
    streets = [(DIRECT[0], [(0, 0), (2, 0)]), (RING[0], [(3, 0), (4, 0)])]
    instance, notes = load(tmp_path, write_streets(tmp_path / "streets.geojson", streets))
    assert "cut off from the other places" in notes
    assert instance.road_km == {}


def test_a_ragged_grid_agrees_with_floyd_and_warshall(tmp_path):
    random = np.random.default_rng(1)
    spots = {
        (x, y): tuple(random.uniform((x - 0.3, y - 0.3), (x + 0.3, y + 0.3)).round(3))
        for x, y in product(range(7), repeat=2)
    }
    number, streets = {cell: n for n, cell in enumerate(spots)}, []
    minutes = np.where(np.eye(len(spots)), 0, np.inf)
    for (x, y), (right, up) in product(spots, [(1, 0), (0, 1)]):
        if (other := (x + right, y + up)) in spots and random.random() < 0.9:
            kmh, oneway = random.integers(20, 90), random.choice(["no", "no", "no", "yes"])
            streets.append(
                (DIRECT[0] | {"maxspeed": str(kmh), "oneway": oneway}, [spots[x, y], spots[other]])
            )
            ends, km = (number[x, y], number[other]), np.hypot(*np.subtract(spots[x, y], spots[other]))
            for start, end in [ends, ends[::-1]][: 1 + (oneway == "no")]:
                minutes[start, end] = 60 * km / kmh
    for via in range(len(spots)):
        minutes = np.minimum(minutes, minutes[:, [via]] + minutes[[via]])
    chosen = list(range(8, 41, 4))
    positions = degrees([list(spots.values())[n] for n in chosen])
    areas = "\n".join(f"A{n},{lat},{lon},1" for n, (lon, lat) in zip(chosen, positions, strict=True))
    settings = write_streets(tmp_path / "streets.osm", streets)
    instance, _ = load(tmp_path, settings, areas=f"name,lat,lon,people\n{areas}")
    for start, end in product(chosen, repeat=2):
        found = 0 if start == end else instance.road_minutes[f"A{start}"].get(f"A{end}", np.inf)
        assert found == pytest.approx(minutes[start, end], abs=0.02)
