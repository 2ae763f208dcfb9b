"""Lists of places as agencies publish them. All are made up."""

import gzip
import io
import json
import zipfile

import pytest
import shapefile

from lbbd.errors import InputError
from tests.formats.town import TOWN, save_workbook

HALL = {"name": "Hall", "capacity": 100}
POINT = {"type": "Point", "coordinates": [-122.51, 38.46]}
# An L, whose corners' mean is not its centre of area.
OUTLINE = [[-122.515, 38.455], [-122.515, 38.467], [-122.509, 38.467], [-122.509, 38.461], [-122.503, 38.461],
           [-122.503, 38.455], [-122.515, 38.455]]  # fmt: skip
KML = '<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark><name>Hall</name>{}</Placemark></Folder></kml>'
KML_POINT = "<Point><coordinates> -122.51, 38.46,0 </coordinates></Point>"
KML_DATA = '<ExtendedData><Data name="Capacity"><value>100</value></Data></ExtendedData>'


def collection(*features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features} | more)


def zipped(**parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for suffix, part in parts.items():
            archive.writestr(f"export/sites.{suffix}", part)
    return content.getvalue()


def shapes(*, outline=False, name="Hall", encoding="utf-8", spot=POINT["coordinates"]):
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("NAME", "C")
        writer.field("CAPACITY", "N")
        writer.poly([OUTLINE]) if outline else writer.point(*spot)
        writer.record(name, 100)
    return {suffix: part.getvalue() for suffix, part in parts.items()}


def beds(instance):
    return {place.id: instance.scenarios[0].beds.get(place.id) for place in instance.shelters}


def free(instance):
    return {place: count.low if count else 0 for place, count in beds(instance).items()}


def placed(header, cells):
    return {"shelters": f"name,capacity,{header}\nHall,100,{cells}"}


ONE_HALL = {
    "dms with letters": placed("lat,lon", "38°27\u203236\u2033N,122º30\u201936\u201dW"),
    "dms with spaces": placed("lat,lon", "N 38 27 36,W 122 30 36"),
    "dms with colons": placed("lat,lon", "38:27:36,-122:30:36"),
    "dms in letters": placed("lat,lon", "38d27m36sN,122d30m36.0sW"),
    "decimal minutes": placed("lat,lon", "38° 27.6' N,122° 30.6 W"),
    "west in the header": placed("Latitude (°N),Longitude (°W)", "38.46,122.51"),
    "a column for each part": placed(
        "LAT_DEG,LAT_MIN,LAT_SEC,LON_DEG,LON_MIN,LON_DIR", "38,27,36,122,30.6,West"
    ),
    "a column for the side": placed("lat,N/S,lon,E/W", "38.46,N,122.51,W"),
    "west twice": placed("lat_n,long_w", "38.46,-122.51"),
    "pair": placed("Coordinates", '"38.46, -122.51"'),
    "pair of dms": placed("GPS", "38°27'36''N 122°30'36''W"),
    "pair from west": placed("Position", "122.51W 38.46N"),
    "pair by its header": placed("lon/lat", "-122.51 38.46"),
    "pair under an address": placed("Location 1", '"1 Main St\nTown (38.46, -122.51)"'),
    "wkt": placed("the_geom", "SRID=4326;MULTIPOINT Z ((-122.51 38.46 12))"),
    "wkt outline": placed("WKT", '"POLYGON ((' + ", ".join(f"{x} {y}" for x, y in OUTLINE) + '))"'),
    "outline": {
        "shelters.geojson": collection(
            {"properties": HALL, "geometry": {"type": "MultiPolygon", "coordinates": [[OUTLINE]]}}
        )
    },
    "arcgis json": {
        "shelters.json": collection({"attributes": HALL, "geometry": {"x": -122.51, "y": 38.46}})
    },
    "projected": {
        "shelters.json": collection(
            {"attributes": HALL | {"LAT": 38.46, "LON": -122.51}, "geometry": {"x": -13637750, "y": 4644615}}
        )
    },
    "nested records": {
        "shelters.json": json.dumps(
            {
                "result": {
                    "total": 1,
                    "records": [HALL | {"where": {"latitude": "38.46", "longitude": -122.51}}],
                }
            }
        )
    },
    "records with a point": {"shelters.json": json.dumps([HALL | {"location": POINT}])},
    "kml": {"shelters.kml": KML.format(KML_DATA + KML_POINT)},
    "kmz with a balloon": {
        "shelters.kmz": zipped(
            kml=KML.format(
                f"<description><![CDATA[<tr><td>Capacity</td>\n<td>100</td></tr>]]></description>{KML_POINT}"
            )
        )
    },
    "shapefile": {f"shelters.{suffix}": part for suffix, part in shapes().items()},
    "zipped outlines": {"shelters.zip": zipped(**shapes(outline=True))},
    "gzipped": {"shelters.csv.gz": gzip.compress(b"name,capacity,lat,lon\nHall,100,38.46,-122.51")},
    "kml beside csv": placed("lat,lon", "38.46,-122.51") | {"shelters.kml": "not read"},
    "header in two rows": {
        "shelters": "Name,Position,,Beds,\n,Lat,Lon,Free,Total\nHall,38.46,-122.51,100,300"
    },
    "groups above": {"shelters": "Name,Capacity,Position\n,,Latitude,Longitude\nHall,100,38.46,-122.51"},
    "row of units": {"shelters": "name,lat,lon,capacity\n-,°N,°W,cots\nHall,38.46,122.51,100"},
    "row of tags": {
        "shelters": "name,lat,lon,capacity\n#loc,#geo+lat,#geo+lon,#capacity\nHall,38.46,-122.51,100"
    },
    "total and footnote": placed("lat,lon", "38.46,-122.51\nGesamt:,100\nSource: the county"),
    "fenced": {"shelters": "```csv\nname,lat,lon,capacity\nHall,38.46,-122.51,100\n```\n"},
    "part of a bed": {"shelters": "name,lat,lon,capacity\nHall,38.46,-122.51,100.8"},
}


@pytest.mark.parametrize("form", ONE_HALL)
def test_one_shelter_in_many_forms(load, form):
    instance, _ = load(**ONE_HALL[form])
    assert free(instance) == {"Hall": 100}
    assert (instance.shelters[0].lat, instance.shelters[0].lon) == pytest.approx((38.46, -122.51), abs=1e-7)


def test_a_list_is_found_among_sheets_of_notes(load, tmp_path):
    expected = load()[0]
    save_workbook(tmp_path / "hospitals.xlsx", About="Name\nThe county's hospitals", Data=TOWN["hospitals"])
    instance, notes = load(hospitals=None)
    assert instance == expected and "only the sheet Data" in notes


def test_a_shapefile_names_its_code_page(load):
    parts = shapes(name="Город", encoding="cp1251") | {"cpg": "1251"}
    assert free(load(**{"shelters.zip": zipped(**parts)})[0]) == {"Город": 100}


HALLS = {"properties": HALL, "geometry": POINT}
LINE = {"properties": HALL, "geometry": {"type": "LineString", "coordinates": OUTLINE}}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (placed("lat,lon", "38°75',-122.5"), "minutes and seconds run to 60"),
        (placed("lat,lon", "38.4,122.5-"), "is not a coordinate"),
        (placed("lat,lon", "38.4E,-122.5"), "look swapped"),
        (
            placed("lat,lon", "38.4,122.5\nB,9,38.5,122.5\nC,9,38.6,122.5\nD,9,38.7,122.5"),
            r"^4 .*\n.*shelters.csv",
        ),
        (
            {"shelters.geojson": collection(LINE, HALLS, LINE)},
            "feature 1, 3: is neither a point nor an outline",
        ),
        ({"shelters.json": collection(HALLS, properties={"exceededTransferLimit": True})}, "cut this export"),
        ({"shelters.json": collection(HALLS, numberMatched=40)}, "numberMatched is 40"),
        ({"shelters.json": json.dumps({"total_count": 9, "results": [HALL]})}, "total_count is 9"),
        ({"shelters.json": collection(HALLS)[:-9]}, "cut short"),
        ({"shelters.kml": KML.format(KML_POINT)[:-9]}, "cut short"),
        ({"shelters.kml": '<!DOCTYPE a [<!ENTITY b "c">]>' + KML}, "declares XML entities"),
        ({"shelters.zip": zipped(**shapes() | {"shp": shapes()["shp"][:100]})}, "cut short"),
        ({"shelters.zip": zipped(**shapes(spot=(542000, 4257000)))}, "is not in degrees"),
        ({"shelters.shp": shapes()["shp"]}, ".dbf file .* is missing"),
        ({"shelters.gpkg": "x"}, "shelters.gpkg: cannot read a table"),
        ({"Shelters.pdf": "x"}, "Shelters.pdf: cannot read a table"),
        ({"vehicles": "type,count,seats\n"}, "vehicles.csv: has a header and no rows"),
        ({"settings": "areas.except.lon,-122.5"}, "no row that the filters keep"),
        ({"areas": "name,lat,lon,people,status\nElm,38.5,-122.5,9,closed"}, "every area is closed"),
        (placed("lat,lon,status", "38.4,-122.5,0"), "'0' could mean open or closed"),
        ({"vehicles": "type,count,seats\nbus,1,9\nbus,2,9"}, "duplicate id"),
    ],
)
def test_a_list_that_is_not_whole_or_not_clear_is_refused(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(**tables)


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        ({"county shelters 2026.kml": "x"}, "2026.kml is not read; did you mean 'shelters'"),
        ({"shelter_list.json": "[]"}, "shelter_list.json is not read"),
        (
            placed("lat,lon,opening_cost", "38.4,-122.5,9\nB,9,38.4,-122.6,9\nC,9,38.4,-122.7"),
            "middle of row 4",
        ),
        (placed("lat,lon,Zustand", "38.4,-122.5,geschlossen"), "set shelters.column.status to Zustand"),
        (placed("lat,lon,Population", "38.4,-122.5,40"), "Population is not subtracted"),
        (placed("lat,lon,status", "38.4,-122.5,standby\nB,9,38.4,-122.6,standby"), "'standby': Hall, B"),
        (
            placed("lat,lon,use", "38.4,-122.5,cots\nB,9,38.4,-122.6,cots; meals")
            | {"settings": "shelters.where.use,cots"},
            "does not match 'cots; meals'",
        ),
    ],
)
def test_what_may_have_been_missed_is_pointed_out(load, tables, note):
    assert note in load(**tables)[1]


@pytest.mark.parametrize(
    ("wanted", "typed", "kept", "note"),
    [
        ("Tarweed", "TARWEED.", True, None),
        ("Tarweed", "\uff34arweed", True, None),
        ("Tarweed", "Tarwead", False, "does not match 'Tarwead'"),
        ("Tarweed", "Tarweed County", False, "does not match 'Tarweed County'"),
        ("Tarweed", "", False, "dropped only because county is blank: row 3"),
        ("Tarweed", "Buckbrush", False, None),
        ("Zone 11", "Zone 12", False, None),
    ],
)
def test_a_filter_drops_no_mistyped_row_in_silence(load, wanted, typed, kept, note):
    tables = placed("county,lat,lon", f"{wanted},38.4,-122.5\nB,9,{typed},38.4,-122.6")
    instance, notes = load(f"shelters.where.county,{wanted}", **tables)
    assert len(instance.shelters) == 1 + kept
    assert note in notes if note else "does not match" not in notes and "dropped" not in notes


@pytest.mark.parametrize(
    ("header", "open_word", "closed_word"),
    [
        ("status", "Open", "Not in service"),
        ("status", "Reopened", "NON-OPERATIONAL"),
        ("status", "not closed", "Decommissioned 2019"),
        ("status", "yes", "no"),
        ("Statut", "Ouvert", "Fermé"),
        ("status", "abierto", "CERRADO"),
        ("Status", "geöffnet", "außer Betrieb"),
        ("is_open", "TRUE", "FALSE"),
        ("Active", "1.0", "0.0"),
        ("Closed?", "N", "Y"),
        ("Actif", "oui", "non"),
    ],
)
def test_closed_sites_in_other_words(load, header, open_word, closed_word):
    rows = f"38.4,-122.5,{open_word}\nShut,9,38.4,-122.6,{closed_word}"
    assert free(load(**placed(f"lat,lon,{header}", rows))[0]) == {"Hall": 100}


@pytest.mark.parametrize(
    ("header", "cells", "left"),
    [
        ("Occupants", "30", 70),
        ("current occupancy", "45%", 55),
        ("status", "FULL", 0),
        ("occupied,free_share", "30,50%", 50),
    ],
)
def test_people_already_inside_take_beds(load, header, cells, left):
    assert free(load(**placed(f"lat,lon,{header}", f"38.4,-122.5,{cells}"))[0]) == {"Hall": left}


@pytest.mark.parametrize(("header", "cell"), [("occupied beds", "170"), ("occupancy", "0.85")])
def test_a_hospitals_free_beds_follow_from_those_in_use(load, header, cell):
    hospitals = f"name,lat,lon,beds,{header}\nGeneral,38.4,-122.5,200,{cell}"
    assert load(hospitals=hospitals)[0] == load()[0]


def test_totals_are_skipped_wherever_they_stand_but_a_site_called_total_is_not(load):
    shelters = (
        "name,lat,lon,capacity\nAll shelters,,,100\nA,38.4,-122.5,10\nB,38.4,-122.6,20\nNorth subtotal,,,30\n"
        "C,38.4,-122.7,35\nTotal Fitness,38.4,-122.8,35\n,,,100"
    )
    assert free(load(shelters=shelters)[0]) == {"A": 10, "B": 20, "C": 35, "Total Fitness": 35}


def test_a_features_own_id_names_it(load):
    files = {"shelters.geojson": collection(HALLS | {"id": "S7"})}
    instance, _ = load(vehicles="type,count,seats,base\nbus,1,9,S7", **files)
    assert instance.vehicle_types[0].base == "Hall"
    assert load("shelters.column.id,id", **files)[0].shelters[0].id == "S7"


def test_an_address_and_a_contact_are_put_together(load):
    hospitals = (
        TOWN["hospitals"].replace("free_beds", "free_beds,ADDRESS,CITY,Manager,TELEPHONE").strip()
        + ",1 Main St,Elmton,Duty nurse,555 0100\nOther,38.3,-122.5,9,NOT AVAILABLE,Elmton,,NOT AVAILABLE"
    )
    assert [(place.address, place.contact) for place in load(hospitals=hospitals)[0].hospitals] == [
        ("1 Main St, Elmton", "Duty nurse, 555 0100"),
        (None, None),
    ]
