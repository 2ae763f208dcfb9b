"""The shapes and columns that are read from files of streets and fires. All are made up."""

import json
import math
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import shapely

from lbbd.errors import InputError
from lbbd.formats.maps.features import read_features, simple_parts
from lbbd.formats.maps.files import Source
from lbbd.formats.maps.settings import MapSettings
from tests.maps.hamlet import load, perimeter

LINE = [[7.0, 45.0], [7.1, 45.0]]
STREET = {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": LINE}}


def read(path, subject="network", member=None, **settings):
    notes = []
    given = MapSettings({f"{subject}.{name}": value for name, value in settings.items()})
    found = read_features(Source(path, member), given, subject, path.parent, notes)
    return simple_parts(found.shapes)[0], found.columns, "\n".join(notes)


def read_json(folder, document, subject="network"):
    (folder / "a.json").write_text(json.dumps(document))
    return read(folder / "a.json", subject)


@pytest.mark.parametrize("subject", ["network", "fire"])
@pytest.mark.parametrize(
    "sign",
    [
        {"numberMatched": 900},
        {"totalFeatures": "900"},
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"links": [{"rel": "next", "href": "page2"}]},
        {"remark": "runtime error: Query timed out"},
    ],
    ids=str,
)
def test_an_export_that_says_it_was_cut_short(tmp_path, subject, sign):
    with pytest.raises(InputError, match=r"a\.json: the service cut this export short at record 1"):
        read_json(tmp_path, {"type": "FeatureCollection", "features": [STREET]} | sign, subject)


def test_a_whole_export_is_read_and_a_round_one_is_noted(tmp_path):
    whole = {"numberMatched": 1, "totalFeatures": "unknown", "links": [{"rel": "next"}]}
    assert read_json(tmp_path, {"features": [STREET]} | whole)[2] == ""
    assert "exactly 1,000 features" in read_json(tmp_path, {"features": [STREET] * 1000})[2]


def test_a_feature_is_never_dropped_in_silence(tmp_path):
    notes = read_json(tmp_path, {"features": [STREET, STREET | {"geometry": None}]})[2]
    assert "have no shape, and are not used: 2" in notes
    with pytest.raises(InputError, match="feature 2: its shape cannot be read"):
        read_json(tmp_path, {"features": [STREET, {"attributes": {}, "geometry": {"curvePaths": [LINE]}}]})


def test_arcgis_json_in_web_mercator(tmp_path):
    street = {"attributes": {"NAME": "Elm"}, "geometry": {"paths": [[[0, 0], [6378137 * math.pi / 180, 0]]]}}
    parts, columns, _ = read_json(tmp_path, {"spatialReference": {"wkid": 102100}, "features": [street]})
    assert parts[0].coords[-1] == pytest.approx((1, 0)) and columns == {"NAME": ["Elm"]}


def coordinates(minute):
    return f"<coordinates>{' '.join(f'{x},{y}' for x, y in perimeter(minute))}</coordinates>"


def stamp(minute):
    return f"<TimeStamp><when>2026-08-14T13:{minute}:00</when></TimeStamp>"


def span(minute):
    return f"<TimeSpan><begin>2026-08-14T13:{minute}:00</begin></TimeSpan>"


def field(minute):
    return f'<ExtendedData><Data name="time"><value>2026-08-14 13:{minute}</value></Data></ExtendedData>'


RING = f"<LinearRing>{coordinates(50)}</LinearRing>"
POLYGON = f"<Polygon><outerBoundaryIs>{RING}</outerBoundaryIs></Polygon>"
SMALL = f"<outerBoundaryIs><LinearRing>{coordinates(30)}</LinearRing></outerBoundaryIs>"
FIRST = f"<Placemark>{stamp(30)}{field(30)}<Polygon>{SMALL}</Polygon></Placemark>"


def within(tag, *parts):
    return f"<{tag}>{''.join(parts)}</{tag}>"


UNTIMED = within("Placemark", POLYGON)
AT_MINUTE_50 = {
    "bare ring": within("Placemark", stamp(50), RING),
    "ring among others": within(
        "Placemark", stamp(50), within("MultiGeometry", within("Polygon", SMALL), RING)
    ),
    "second boundary": within(
        "Placemark", stamp(50), within("Polygon", SMALL, within("outerBoundaryIs", RING))
    ),
    "folder": within("Folder", stamp(50), UNTIMED),
    "nearest folder": within("Folder", span(55), within("Folder", within("Folder", UNTIMED), span(50))),
    "own time first": within("Folder", span(55), within("Placemark", stamp(50), POLYGON)),
    "not the camera's": within("Placemark", within("LookAt", stamp(59)), stamp(50), POLYGON),
}


def deadline(folder, marks):
    (folder / "fire.kml").write_text(f"<kml><Document>{marks}</Document></kml>")
    settings = {"fire.file": "fire.kml", "fire.start": "2026-08-14 13:05"}
    return load(folder, settings)[0].scenarios[0].deadline["Elm"]


@pytest.mark.parametrize("form", AT_MINUTE_50)
def test_kml_perimeters_in_many_forms(tmp_path, form):
    assert deadline(tmp_path, FIRST + AT_MINUTE_50[form]) == 45


def test_a_column_of_times_comes_before_the_span_of_the_whole_fire(tmp_path):
    marks = f"{span(10)}{FIRST.replace(stamp(30), '')}<Placemark>{field(50)}{POLYGON}</Placemark>"
    assert deadline(tmp_path, marks) == 45


def write_layers(path, **layers):
    """Each layer is its type of shape, then its columns."""
    for name, (form, *columns) in layers.items():
        shape = shapely.Point(LINE[0]) if form == "Point" else shapely.LineString(LINE)
        values = [np.array([name], dtype=object)] * (len(columns) + 1)
        about = {"layer": name, "geometry_type": form, "crs": "EPSG:4326"}
        pyogrio.raw.write(path, shapely.to_wkb([shape]), values, ["origin", *columns], **about)
    return path


@pytest.mark.parametrize(
    ("layers", "meant"),
    [
        ({"Creeks": ["LineString"], "homes": ["Point"]}, None),
        ({"railroads": ["LineString"]}, None),
        ({"creeks": ["LineString"], "roads": ["Unknown"]}, "roads"),
        ({"NHDFlowline": ["LineString"], "centerlines": ["LineString"]}, "centerlines"),
        ({"bear_creek": ["LineString", "oneway"]}, "bear_creek"),
        ({"lines": ["LineString"], "sketch": ["Unknown"]}, "lines"),
    ],
    ids=str,
)
def test_which_layer_has_the_streets(tmp_path, layers, meant):
    path = write_layers(tmp_path / "county.gpkg", **layers)
    if meant:
        assert read(path)[1]["origin"] == [meant]
    else:
        with pytest.raises(InputError, match=r"none looks like streets; name one in .*network\.layer"):
            read(path)
    first = next(iter(layers))
    assert read(path, layer=first)[1]["origin"] == [first]


def test_a_zip_of_creeks_is_no_map(tmp_path):
    write_layers(tmp_path / "creeks.shp", creeks=["LineString"])
    with zipfile.ZipFile(tmp_path / "county.zip", "w") as archive:
        for part in tmp_path.glob("creeks.*"):
            archive.write(part, part.name)
    with pytest.raises(InputError, match="does not look like streets"):
        read(tmp_path / "county.zip", member="creeks.shp")
    assert len(read(tmp_path / "county.zip", member="creeks.shp", layer="creeks")[0]) == 1


def run(code, *points):
    return struct.pack(f">BII{len(points) * len(points[0])}d", 0, code, len(points), *np.ravel(points))


def group(code, *parts):
    return struct.pack("<BII", 1, code, len(parts)) + b"".join(parts)


ARC = run(8, (0, 0), (1, 1), (2, 0))


@pytest.mark.parametrize(
    ("shape", "length", "area"),
    [
        (ARC, math.pi, 0),
        (run(1008, (1, 0, 9), (-1, 0, 9), (0, -1, 9)), 1.5 * math.pi, 0),
        (run(8, (0, 0), (1, 0), (3, 0)), 3, 0),
        (group(11, group(9, ARC, run(2, (2, 0), (5, 0))), run(2, (7, 0), (8, 0))), math.pi + 4, 0),
        (group(12, group(10, run(8, (0, 0), (2, 0), (0, 0)))), 2 * math.pi, math.pi),
        (group(10, group(9, ARC, run(2, (2, 0), (0, 0)))), math.pi + 2, math.pi / 2),
    ],
    ids=["arc", "long way round", "straight", "compound", "circle", "half disc"],
)
def test_curves_are_followed(tmp_path, shape, length, area):
    path = write_layers(tmp_path / "a.gpkg", roads=["LineString"])
    with closing(sqlite3.connect(path)) as database, database:
        for (trigger,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = 'COMPOUNDCURVE'")
        database.execute("UPDATE roads SET geom = ?", [b"GP\0\1\0\0\0\0" + shape])
    parts = read(path)[0]
    assert (shapely.length(parts).sum(), shapely.area(parts).sum()) == pytest.approx((length, area), rel=1e-3)


def test_a_shapefile_marks_its_code_page_in_its_table(tmp_path):
    path, names = tmp_path / "a.shp", [np.array(["Лесная"], dtype=object)]
    about = {"geometry_type": "LineString", "crs": "EPSG:4326", "encoding": "CP1251"}
    pyogrio.raw.write(path, shapely.to_wkb([shapely.LineString(LINE)]), names, ["name"], **about)
    assert read(path)[1] == {"name": ["Лесная"]}
    (tmp_path / "a.cpg").unlink()
    table = (tmp_path / "a.dbf").read_bytes()
    (tmp_path / "a.dbf").write_bytes(table[:29] + b"\xc9" + table[30:])
    assert read(path)[1] == {"name": ["Лесная"]}


def test_sightings_in_degrees_and_minutes(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon,time\n45ª30'N,7°15'W,13:00", encoding="utf-8")
    assert read(tmp_path / "a.csv", "fire")[0][0].coords[0] == (-7.25, 45.5)
