"""In the hamlet, the van drives Direct Road at 30 km/h, and is half way to Elm in minute 4."""

import shutil

import pytest

import lbbd
from lbbd.problem.replay import replay
from tests.maps import hamlet
from tests.replanning.ledger import QUICK
from tests.replanning.test_by_hand import replanned

pytestmark = pytest.mark.xdist_group("hamlet replanned")

CORNER = {"name": "Corner Lane", "highway": "residential", "oneway": "no"}, [(1, 0), (1, -0.5)]
DIRECT = hamlet.DIRECT[0], [(0, 0), (1, 0), (2, 0), (4, 0)]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hamlet")
    ring = hamlet.RING[0] | {"highway": "residential"}, hamlet.RING[1]
    settings = hamlet.write_streets(folder / "streets.geojson", (DIRECT, ring, CORNER))
    hamlet.write_tables(folder, settings | {"areas.deadline": 300})
    lbbd.solve(folder, out=(run := tmp_path_factory.mktemp("run")), options=QUICK)
    shutil.rmtree(folder)
    return run


@pytest.fixture
def run(planned, tmp_path):
    return shutil.copytree(planned, tmp_path / "run")


def position(*km):
    lon, lat = hamlet.degrees([km])[0]
    return {"lat": lat, "lon": lon}


def driven_km(instance, plan):
    return [round(visit.km, 1) for visit in replay(instance, plan).scenarios[0].visits[1:]]


def test_it_turns_round_where_it_is_and_a_street_can_reopen(run):
    # It backs out to Corner Lane, and then has 1 km to General and 10 on Ring Road.
    instance, plan, changes = replanned(run, 3, {"closed": [position(3, 0)]})
    assert (changes[0]["change"], driven_km(instance, plan)) == ("turn round", [11, 10])
    assert instance.vehicle_types[0].ready_at == pytest.approx(4, abs=0.1)
    instance, plan, _ = replanned(run.parent / "new", 3, {"reopened": ["direct rd"]}, "newer")
    assert driven_km(instance, plan) == [3, 4]


def test_a_new_home_is_reached_by_its_street(run):
    instance, plan, _ = replanned(run, 30, {"areas": [{"id": "Yew", "low": 2} | position(1, -0.5)]})
    assert driven_km(instance, plan) == [1.5, 1.5]


def test_a_newer_fire_brings_its_deadlines_and_closures(run):
    hamlet.write_raster(path := run.parent / "fire.tif", last=60)
    news = {"fire": {"file": str(path), "buffer_m": 0, "units": "minutes", "keep_beds": "General"}}
    with pytest.raises(lbbd.InputError, match="does not say when it starts"):
        replanned(run, 0, news)
    # It is 1 km from Direct Road and 2.24 km from Elm, and spreads 50 m a minute from minute -8.
    news["fire"]["start"] = 8
    instance, plan, _ = replanned(run, 0, news)
    assert instance.scenarios[0].deadline["Elm"] == pytest.approx(44.7 - 8, abs=1.5)
    assert driven_km(instance, plan)[-1] == 10


def test_a_mistyped_street_gets_the_nearest_name(run):
    with pytest.raises(lbbd.InputError, match="Direct Road"):
        replanned(run, 3, {"closed": ["Drect Road"]})
