"""What the tables hand over to the maps, and what they make of the answer."""

import pytest

from lbbd.errors import InputError
from lbbd.formats.maps.hook import FIRE_FILE

AREAS = "name,lat,lon,people\nElm,38.5,-122.5,20"


@pytest.fixture
def handed(monkeypatch):
    """A map with one road of 17 km, whose fire comes at minute 70."""
    seen = {}

    def apply_map(document, settings, folder, notes, zone):
        seen.update(settings=settings, road_km=dict(document["road_km"]))
        seen["fires"] = [scenario.pop(FIRE_FILE, None) for scenario in document["scenarios"]]
        document["road_km"] = {"Elm": {"General": 17}, "General": {"Elm": 17}}
        for scenario in document["scenarios"]:
            scenario["deadline"] = {"Elm": 70}
        return {"beside.geojson"}

    monkeypatch.setattr("lbbd.formats.tables.mapped.apply_map", apply_map)
    return seen


def test_a_map_and_its_fires_replace_the_assumptions_and_are_no_unread_lists(load, handed):
    files = dict.fromkeys(["roads.geojson", "north.geojson", "beside.geojson"], "not a table")
    scenarios = "id,fire\nnorth,north.geojson\nsouth,strong wind"
    instance, notes = load("network.file,roads.geojson", areas=AREAS, scenarios=scenarios, **files)
    assert handed == {
        "settings": {"network.file": "roads.geojson"},
        "road_km": {},
        "fires": ["north.geojson", None],
    }
    assert (instance.max_stops, instance.road_km["Elm"]) == (None, {"General": 17})
    assert not any(words in notes for words in ("is not read", "great-circle", "no link", "no deadline"))


def test_a_pair_that_the_planner_ruled_out_stays_so(load, handed):
    instance, _ = load("network.file,a.osm", areas=AREAS, distances="from,to,km\nElm,General,none")
    assert instance.road_km == {"General": {"Elm": 17}}


def test_faults_in_the_tables_are_told_before_a_map_is_opened(load, handed):
    with pytest.raises(InputError, match="column people"):
        load("network.file,a.osm", areas=AREAS.replace("20", "many"))
    assert not handed
