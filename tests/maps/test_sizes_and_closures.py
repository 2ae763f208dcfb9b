"""Vehicles' sizes, and closures by street or point, on the made-up hamlet."""

import pytest

from lbbd.errors import InputError
from lbbd.formats.instances import build_instance, load_instance, save_instance
from tests.maps.hamlet import DIRECT, RING, degrees, load, write_raster
from tests.maps.test_obstacles import direct, km, write_map

FLEET = "type,available,seats,height_m\nbus,1,30,3.4\nvan,1,8,2.4"
LANE = {"highway": "residential", "name": "Low Lane", "maxheight": "3"}, [(4, 0), (5, 0)]


def lon_lat(spot):
    return "{},{}".format(*degrees([spot])[0])


@pytest.mark.parametrize(
    ("header", "cell", "field", "expected"),
    [
        ("height_m", "11 ft 6 in", "height_m", 3.5052),
        ("Height", "11\u20196\u201d", "height_m", 3.5052),
        ("Height (ft)", "11.5", "height_m", 3.5052),
        ("Height in inches", "138", "height_m", 3.5052),
        ("width_m (m)", "2.55E+00", "width_m", 2.55),
        ("weight_t (short tons)", "15", "weight_t", 13.6078),
        ("width", "255 cm", "width_m", 2.55),
        ("length_m", "40'", "length_m", 12.192),
        ("GVWR (lbs)", '"26,000"', "weight_t", 11.7934),
        ("weight_t", "14.500 kg", "weight_t", 14.5),
        ("weight", "15 short tons", "weight_t", 13.6078),
        ("weight", "15 tons", "weight_t", 15),
    ],
)
def test_sizes_as_people_type_them(tmp_path, header, cell, field, expected):
    instance, notes = load(tmp_path, {}, vehicles=f"type,available,seats,{header}\nbus,1,30,{cell}")
    assert getattr(instance.vehicle_types[0], field) == expected
    assert ("write short tons" in notes) == (cell == "15 tons")


def test_a_size_in_an_unnamed_unit_is_refused_where_it_matters(tmp_path):
    vehicles = "type,available,seats,Height\nbus,1,30,11.5"
    assert load(tmp_path, {}, vehicles=vehicles)[0].vehicle_types[0].height_m is None
    with pytest.raises(InputError, match=r"row 2, column Height: .* write its unit"):
        load(tmp_path, write_map(tmp_path / "streets.osm", direct({})), vehicles=vehicles)


@pytest.mark.parametrize("name", ["a.json", "a.yaml", "a.xlsx", "tables"])
def test_sizes_are_read_from_documents_and_survive_saving(tmp_path, name):
    data = load(tmp_path, {})[0].model_dump(by_alias=True)
    data["vehicle_types"][0].update(height_m="9' 6\"", weight_t="9,500 lb", width_m=2)
    save_instance(build_instance(data), tmp_path / name)
    van = load_instance(tmp_path / name).vehicle_types[0]
    assert (van.height_m, van.width_m, van.length_m, van.weight_t) == (2.8956, 2, None, 4.3091)


def test_a_place_behind_a_limit_is_left_to_the_types_that_fit(tmp_path):
    settings = write_map(tmp_path / "streets.osm", [*direct({"maxheight": "3"}), LANE])
    areas = f"name,lon,lat,low\nElm,{lon_lat((4, 0))},4\nOak,{lon_lat((5, 0))},4"
    instance, notes = load(tmp_path, settings, vehicles=FLEET, areas=areas)
    assert [vehicle.cannot_visit for vehicle in instance.vehicle_types] == [("Oak",), ()]
    assert (km(instance), km(instance, to="Oak")) == (10, 5)
    assert "bus has no way that it fits to and from Oak" in notes
    assert "Low Lane (3 m high, which stops bus)" in notes
    assert "adds up to" not in notes  # 10.9 minutes against 8
    assert "assumed that van has the size of a van: width_m = 2.1" in notes
    data = instance.model_dump(by_alias=True)
    data["vehicle_types"][0]["cannot_visit"] = ()
    with pytest.raises(InputError, match="may not fit the ways"):
        build_instance(data)


def test_a_type_based_behind_a_limit_stays_there(tmp_path):
    settings = write_map(tmp_path / "streets.osm", [DIRECT, LANE])
    fleet = "type,available,seats,base\nbus,1,30,Yard\nvan,1,8,General"
    instance, _ = load(tmp_path, settings, vehicles=fleet, depots=f"name,lon,lat\nYard,{lon_lat((5, 0))}")
    assert [set(vehicle.cannot_visit) for vehicle in instance.vehicle_types] == [{"Elm", "General"}, set()]


def test_a_stored_map_refuses_a_larger_vehicle(tmp_path):
    instance, _ = load(tmp_path, write_map(tmp_path / "streets.osm", direct({"maxheight": "3"})))
    data = instance.model_dump(by_alias=True)
    data["vehicle_types"][0]["height_m"] = 3
    assert km(build_instance(data)) == 4
    data["vehicle_types"][0]["height_m"] = 3.1
    with pytest.raises(InputError, match="may not fit the ways"):
        build_instance(data)


def test_aircraft_have_no_say_in_the_ways(tmp_path):
    settings = write_map(tmp_path / "streets.osm", direct({"maxheight": "3"}))
    fleet = "type,available,seats,flies,width_m\nhelicopter,1,30,yes,16"
    assert km(load(tmp_path, settings, vehicles=fleet)[0]) == 4


def closing(instance, scenario=0):
    roads = [road for road in instance.scenarios[scenario].roads if road.to == "Elm"]
    return [(road.closes_at, [round(detour.km) for detour in road.detours]) for road in roads]


@pytest.mark.parametrize("row", ["Direct Road,,", "direct rd.,,", "B 12,,", f",{lon_lat((1, 0.02))}"])
def test_a_closed_street_is_lost_as_if_it_burnt(tmp_path, row):
    settings = write_map(tmp_path / "streets.osm", direct({"ref": "B12"})) | {"start": "13:00"}
    instance, _ = load(tmp_path, settings, closures=f"street,lon,lat,closes_at\n{row},13:20")
    assert closing(instance) == [(20, [10])]
    assert instance.scenarios[0].fire is None


def test_a_point_closes_one_section_and_each_scenario_has_its_own(tmp_path):
    settings = write_map(tmp_path / "streets.osm", [DIRECT, RING, (RING[0], [(2, 0), (2, -1)])])
    rows = [
        f",Direct Road,{lon_lat((1, 0))},20",
        f"b,Direct Road,{lon_lat((1, 0))},none",
        "c,Direct Road,,,9",
    ]
    closures = "\n".join(["scenario,street,lon,lat,closes_at", *rows])
    instance, _ = load(tmp_path, settings, closures=closures, scenarios="id\na\nb\nc")
    # The last 2 km take 4 minutes. The time is rounded down.
    assert closing(instance, 0) == [(pytest.approx(23.95, abs=0.051), [10])]
    assert (closing(instance, 1), closing(instance, 2)) == ([], [(9, [10])])


def test_a_closure_adds_to_a_fire(tmp_path):
    settings = write_map(tmp_path / "streets.osm", direct({})) | write_raster(tmp_path / "fire.tif")
    settings["fire.units"] = "minutes"
    ((burnt, detours),) = closing(load(tmp_path, settings)[0])
    assert detours == [10]
    instance, _ = load(tmp_path, settings, closures="street,closes_at\nRing Road,5")
    assert closing(instance) == [(burnt, [])]


@pytest.mark.parametrize(
    ("closures", "message"),
    [
        (
            "street,closes_at\nDiret Road,20",
            "row 2: the map has no street 'Diret Road'.* are Direct Road, Ring",
        ),
        ("street,closes_at\nDirect Road,", "column closes_at: is not given"),
        ("street,closes_at\n,20", "name the street"),
        ("street,closes_at,slows_at\nDirect Road,20,10", "column slows_at: holds only between"),
        (f"lon,lat,closes_at\n{lon_lat((2, 1))},20", r"the point is 1\.0 km from any street"),
        ("lat,closes_at\n38.8,20", "column lon"),
    ],
)
def test_a_closure_in_doubt_is_refused(tmp_path, closures, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, write_map(tmp_path / "streets.osm", direct({})), closures=closures)


def test_a_street_needs_a_map_and_a_pair_on_a_map_gets_a_note(tmp_path):
    with pytest.raises(InputError, match=r"row 2: a closure by street .* needs a map; set network\.file"):
        load(tmp_path, {}, closures="street,closes_at\nDirect Road,20")
    pair = "from,to,closes_at,street\nGeneral,Elm,20,Direct Road"
    assert "that pair only" not in load(tmp_path, {}, closures=pair)[1]
    instance, notes = load(tmp_path, write_map(tmp_path / "streets.osm", direct({})), closures=pair)
    assert closing(instance) == [(20, [])]
    assert "that pair only: General to Elm" in notes
    assert "the column street" in notes
