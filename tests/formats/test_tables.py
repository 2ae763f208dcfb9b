import datetime
import json

import pytest

from lbbd.errors import InputError
from lbbd.formats.instances import load_with_notes
from lbbd.problem.counts import Headcount
from tests.formats.town import TOWN, save_workbook

AGENCY = """X,Y,OBJECTID,NAME,TYPE,STATUS,POPULATION,LATITUDE,LONGITUDE,BEDS
-13636637,4636000,1,Mercy,GENERAL,OPEN,7,38.4,-122.4,205
-13636637,4636000,2,Old Mercy,GENERAL,CLOSED,7,38.4,-122.3,90
-13636637,4636000,3,Hill,GENERAL,OPEN,7,38.3,-122.4,-999
-13636637,4636000,4,Dale,GENERAL,OPEN,7,38.3,-122.3,
-13636637,4636000,5,Elm,NURSING,OPEN,,38.2,-122.4,45
"""


def test_little_is_required_and_every_assumption_is_told(load):
    instance, notes = load()
    (scenario,) = instance.scenarios
    assert scenario.people == {"Résidence": Headcount(150, 1350), "Oak House": Headcount(2, 18)}
    assert scenario.beds == {"General": Headcount(15, 15)}
    # A degree of latitude is 111.195 km.
    assert instance.road_km["General"]["Oak House"] == pytest.approx(0.2 * 111.195 * 1.3, abs=1e-3)
    for told in (
        "times 1.3",
        "high_share = 10%",
        "high_share = 50%",
        "penalty_low = 1000",
        "speed_kmh = 50",
        "carries = low",
        "assumed General",
        "assumed one",
        "shelters: there is no",
    ):
        assert told in notes


AS_SAVED = {
    "utf-16 with tabs": TOWN["areas"].replace(",", "\t").encode("utf-16"),
    "code page": TOWN["areas"].replace("\n", "\r\n").encode("cp1252"),
    "split accent": TOWN["areas"].replace("é", "e\u0301"),
    "european": "sep=;\n" + TOWN["areas"].replace(",", ";").replace(".", ",").replace("1500", "1.500"),
    "thousands": TOWN["areas"].replace("1500", '"1,500"'),
    "title and spaces": "Care homes, 2024\n\n" + TOWN["areas"].replace(",", " , ").replace("\n", "\n,,\n"),
    "totals": TOWN["areas"] + "Total,,,1520,\n",
    "other headers": TOWN["areas"].replace(
        "name,lat,lon,people,deadline", "Facility Name,Y,X,RESIDENTS,Deadline (min)"
    ),
    "compass": TOWN["areas"].replace("38.5,-122.5", "38°30'N,122.5 W"),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_files_as_people_save_them_give_the_same_instance(load, form):
    assert load(areas=AS_SAVED[form])[0] == load()[0]


def test_another_code_page_is_named_in_the_settings(load):
    areas = TOWN["areas"].replace("Résidence", "Город").encode("cp1251")
    assert load("encoding,cp1251", areas=areas)[0].areas[0].name == "Город"


def test_a_number_with_two_readings_waits_for_the_planner(load):
    distances = "from;to;km\nGeneral;Oak House;1,500\n"
    with pytest.raises(InputError, match=r"distances.csv, row 2, column km: '1,500' could mean 1.5 or 1500"):
        load(distances=distances)
    assert load("decimal,comma", distances=distances)[0].road_km["General"]["Oak House"] == 1.5
    assert load("decimal,point", distances=distances)[0].road_km["General"]["Oak House"] == 1500


def test_an_agencys_list_serves_twice_with_closed_and_unknown_sites_left_out(load):
    settings = (
        "areas.file,agency.csv\nareas.where.type,nursing\nareas.occupancy,90%\nareas.deadline,200\n"
        "hospitals.file,agency.csv\nhospitals.except.TYPE,NURSING\nhospitals.free_share,10%\n"
    )
    instance, notes = load(settings, agency=AGENCY, areas=None, hospitals=None)
    assert [(place.id, place.lat) for place in instance.places] == [("Elm", 38.2), ("Mercy", 38.4)]
    # 40.5 people round up, and 20.5 beds down.
    assert instance.scenarios[0].people == {"Elm": Headcount(4, 37)}
    assert instance.scenarios[0].beds == {"Mercy": Headcount(10, 10)}
    assert "closed: Old Mercy" in notes
    assert "unknown: Hill, Dale" in notes


def test_geojson_points_with_two_capacity_fields(load, tmp_path):
    def save(*capacities):
        point = {"type": "Point", "coordinates": [-122.4, 38.3]}
        features = [
            {"geometry": point, "properties": {"Name": f"School {n}", "Capacity": first, "SHEL_CAP": second}}
            for n, (first, second) in enumerate(capacities)
        ]
        (tmp_path / "shelters.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )

    save((50, 50), (None, 70), (None, None))
    instance, notes = load(hospitals=None)
    assert instance.scenarios[0].beds == {"School 0": Headcount(0, 50), "School 1": Headcount(0, 70)}
    assert (instance.shelters[0].lat, instance.shelters[0].lon) == (38.3, -122.4)
    assert "unknown: School 2" in notes
    save((50, 40))
    with pytest.raises(InputError, match=r"feature 1, column Capacity: .*shelters.column.capacity"):
        load()
    assert load("shelters.column.capacity,shel_cap")[0].scenarios[0].beds["School 0"].low == 40


def test_a_workbook_may_point_to_a_list_beside_it(load, tmp_path):
    expected = load("name,town")[0]
    save_workbook(tmp_path / "list.xlsx", Export="Licensed sites\n\n" + TOWN["hospitals"])
    settings = "setting,value\nhospitals.file,list.xlsx"
    save_workbook(tmp_path / "town.xlsx", Settings=settings, Areas=TOWN["areas"], Fleet=TOWN["vehicles"])
    assert load_with_notes(tmp_path / "town.xlsx")[0] == expected


@pytest.mark.parametrize(
    ("cell", "message"), [("=2*10", "no saved result"), (datetime.date(2024, 10, 20), "is a date")]
)
def test_what_a_spreadsheet_made_of_a_cell_is_not_taken_for_a_count(tmp_path, cell, message):
    areas = [["name", "lat", "lon", "people"], ["Elm", 38.5, -122.5, cell]]
    save_workbook(tmp_path / "town.xlsx", **TOWN | {"areas": areas})
    with pytest.raises(InputError, match=f"sheet areas, row 2, column people: .*{message}"):
        load_with_notes(tmp_path / "town.xlsx")


def test_a_matrix_and_a_list_agree_and_one_way_serves_for_both(load):
    as_list, notes = load(
        distances="From,To,Miles\ngeneral,Oak House,10\nRésidence,General,5\nGeneral,Résidence,none"
    )
    as_matrix, _ = load(distances="miles,Résidence,Oak House,General\nRésidence,0,,5\nGeneral,none,10,0")
    assert as_list == as_matrix
    assert as_list.road_km == {
        "Résidence": {"General": 8.04672},
        "Oak House": {"General": 16.09344},
        "General": {"Oak House": 16.09344},
    }
    assert "one way only" in notes
    assert "no link for Résidence to Oak House" in notes


def test_scenarios_are_drawn_from_ranges(load):
    areas = "name,lat,lon,people_min,people_max,high_share\nElm,38,-122,10,12,0\nOak,38,-122,100,100,10-30%"
    settings = "draws,200\nareas.deadline,60 to 120\n"
    instance, notes = load(settings, areas=areas)
    scenarios = instance.scenarios
    assert {scenario.probability for scenario in scenarios} == {1 / 200}
    assert {scenario.people["Elm"].low for scenario in scenarios} == {10, 11, 12}
    assert sum(s.people["Oak"].high for s in scenarios) / 200 == pytest.approx(20, abs=1.5)
    assert all(60 <= s.deadline["Elm"] == s.deadline["Oak"] <= 120 for s in scenarios)
    assert "drew 200" in notes
    assert load(settings, areas=areas)[0] == instance != load(f"{settings}seed,1", areas=areas)[0]


def test_listed_scenarios_change_the_lists_and_close_roads_both_ways(load):
    instance, _ = load(
        scenarios="id,probability\nnorth,75%\nsouth,1/4",
        counts="scenario,place,high,deadline\nSouth,oak house,9,60",
        closures="scenario,from,to,closes_at\n,General,Oak House,90\nnorth,Oak House,General,30",
    )
    north, south = instance.scenarios
    assert (north.probability, north.people["Oak House"], north.deadline["Oak House"]) == (
        0.75,
        Headcount(2, 18),
        180,
    )
    assert (south.probability, south.people["Oak House"], south.deadline["Oak House"]) == (
        0.25,
        Headcount(9, 18),
        60,
    )
    assert [[road.closes_at for road in scenario.roads] for scenario in instance.scenarios] == [
        [30, 30],
        [90, 90],
    ]


def test_a_depot_is_a_base_without_beds(load):
    instance, _ = load(depots="name,lat,lon\nYard,38.45,-122.5")
    assert instance.vehicle_types[0].base == instance.hospitals[1].id == "Yard"
    assert "Yard" not in instance.scenarios[0].beds


def test_a_distant_site_and_an_unread_file_or_column_are_pointed_out(load):
    hospitals = "name,lat,lon,free_beds,hihg_share\nGeneral,41.5,-122.5,30,0.2"
    _, notes = load(hospitals=hospitals, shelter="name\nSchool")
    for told in (
        "General lies 322 km",
        "hihg_share; did you mean 'high_share'",
        "shelter.csv is not read; did you mean 'shelters'",
    ):
        assert told in notes


def areas_with(old, new):
    return {"areas": TOWN["areas"].replace(old, new)}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (areas_with(",20,", ",,"), "areas.csv, row 3, column people: the people at Oak House are unknown"),
        (areas_with(",20,", ",-999,"), "the people at Oak House are unknown"),
        (areas_with(",20,", ",0.25,"), "is less than one"),
        ({"vehicles": "type,count,seats\nbus,2.5,9"}, "must be a whole number"),
        (areas_with(",20,", ",30 to 20,"), "runs backwards"),
        (areas_with("1500", "1,500"), "row 2: has 6 cells, but the header has 5"),
        (areas_with("Résidence", '"Résidence'), "row 2: a quote"),
        (areas_with(",180", ","), "no deadline for Oak House"),
        (areas_with("38.6,-122.5", "-122.5,38.6"), "row 3, column lat: .* swapped"),
        (areas_with("38.6,-122.5", "38.6,122.5"), "longitude seems to have the wrong sign"),
        (areas_with("38.6,-122.5", "0,0"), "coordinates are unknown"),
        (areas_with("38.6,-122.5", ","), "Oak House has no coordinates"),
        (areas_with("Oak House", "General"), "hospitals.csv, row 2, column name: duplicate id 'General'"),
        (areas_with("people", "souls"), "no column for people"),
        ({"areas": None}, "has no areas.csv"),
        ({"hospitals": ""}, "hospitals.csv: the file is empty"),
        ({"hospitals": AGENCY}, "licensed beds, which are not all free"),
        ({"settings": "max_stop,3"}, "settings.csv, row 2, column setting: .*did you mean 'max_stops'"),
        ({"settings": "areas.high_share,20"}, "write a share as 20% or 0.2"),
        ({"settings": "areas.where.name,Oak Hose"}, "did you mean 'Oak House'"),
        ({"settings": "areas.column.people,peeple"}, "has no column 'peeple'"),
        ({"settings": "areas.deadline,1 to 2\ndraws,999999", **areas_with(",180", ",")}, "must be from 1 to"),
        (
            {"vehicles": "type,count,seats,base\nbus,1,9,Generl"},
            "row 2, column base: .*did you mean 'General'",
        ),
        (
            {"vehicles": "type,count,seats,base\nbus,1,9,Oak House"},
            "row 2, column base: Oak House is an area",
        ),
        ({"scenarios": "id,probability\na,0.5\nb,0.4"}, "scenarios.csv: the probability values sum to 0.9"),
    ],
)
def test_a_fault_is_named_once_with_its_place(load, tables, message):
    with pytest.raises(InputError, match=message) as caught:
        load(**tables)
    assert "problems" not in str(caught.value)


def test_all_faults_come_at_once(load):
    with pytest.raises(InputError, match=r"^4 problems"):
        load("colour,red", **areas_with("1500", "-3"), vehicles="type,count,seats\nbus,some,0")
