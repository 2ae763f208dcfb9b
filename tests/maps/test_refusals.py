"""Files that must not be read as they stand, and files that try to make GDAL look elsewhere."""

import json
import socketserver
import threading
from contextlib import suppress

import pytest
import rasterio

from lbbd.errors import InputError
from tests.maps.hamlet import EAST, UTM, degrees, load, write_raster, write_streets
from tests.maps.test_streets import FORMATS

MINUTES = {"fire.units": "minutes"}


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])


@pytest.mark.parametrize("name", [*(f"streets.{ending}" for ending in FORMATS), "fire.tif", "fire.asc"])
def test_a_file_that_is_cut_short(tmp_path, name):
    settings = (write_raster if name.startswith("fire") else write_streets)(tmp_path / name)
    cut_short(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}.*cut short"):
        load(tmp_path, settings | MINUTES)


@pytest.mark.parametrize(
    ("written", "settings", "words"),
    [
        ({}, {}, "set fire.units"),
        ({"crs": None}, MINUTES, "set fire.crs"),
        ({"east": EAST + 90_000}, MINUTES, "misses the map"),
        ({"last": 5}, MINUTES, "misses the map"),
        ({"crs": None}, MINUTES | {"fire.crs": "EPSG:32611"}, "misses the map"),
        ({}, MINUTES | {"fire.bufer_m": 50}, "did you mean.*fire.buffer_m"),
    ],
)
def test_a_fire_that_cannot_be_placed_or_timed(tmp_path, written, settings, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, write_raster(tmp_path / "fire.tif", **written) | settings)


def test_a_raster_over_the_limit_is_refused_by_its_header(tmp_path):
    (tmp_path / "fire.asc").write_text(
        "ncols 9000\nnrows 9000\nxllcorner 0\nyllcorner 0\ncellsize 30\n1 2 3\n"
    )
    with pytest.raises(InputError, match="over the limit of 50,000,000"):
        load(tmp_path, {"fire.file": "fire.asc"} | MINUTES)


def test_swapped_coordinates(tmp_path):
    line = {"type": "LineString", "coordinates": [spot[::-1] for spot in degrees([(0, 0), (4, 0)])]}
    (tmp_path / "streets.geojson").write_text(json.dumps({"type": "Feature", "geometry": line}))
    with pytest.raises(InputError, match="swapped"):
        load(tmp_path, {"network.file": "streets.geojson"})
    # In Greece, both orders are real positions.
    line["coordinates"] = [[38.0, 23.9], [38.0, 23.95]]
    (tmp_path / "streets.geojson").write_text(json.dumps({"type": "Feature", "geometry": line}))
    places = {
        "areas": "name,lat,lon,people\nElm,38,23.9,4",
        "hospitals": "name,lat,lon,free_beds\nH,38,23.95,9",
    }
    with pytest.raises(InputError, match="swapped"):
        load(tmp_path, {"network.file": "streets.geojson"}, **places)


def test_without_the_extra_a_map_gets_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setattr("lbbd.formats.maps.hook.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"streets\.osm.*pip install 'lbbd\[geo\]'"):
        load(tmp_path, write_streets(tmp_path / "streets.osm"))


@pytest.fixture
def server(monkeypatch):
    """A mock on loopback, which records that it was called."""
    calls = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            calls.append(self.rfile.readline())
            self.wfile.write(b"HTTP/1.0 404 Not Found\r\n\r\n")

    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as mock:
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{mock.server_address[1]}", calls
        mock.shutdown()


def virtual_raster(source):
    return (
        f'<VRTDataset rasterXSize="300" rasterYSize="300"><SRS>{UTM}</SRS>'
        "<GeoTransform>499000,20,0,4304000,0,-20</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"><NoDataValue>-9999</NoDataValue><SimpleSource>'
        f"<SourceFilename>{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )


def virtual_layer(source):
    layer = f'<OGRVRTLayer name="streets"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


def test_no_file_opens_a_url_or_another_path(tmp_path, server):
    url, calls = server
    write_raster(tmp_path / "other.tif")
    write_streets(tmp_path / "other.geojson")
    streets = write_streets(tmp_path / "streets.shp")
    cases = [
        (name, virtual_raster(source), {"fire.file": name})
        for name in ("fire.tif", "fire.asc", "fire.vrt")
        for source in (f"/vsicurl/{url}/a.tif", tmp_path / "other.tif")
    ]
    cases += [
        (name, virtual_layer(source), {"network.file": name})
        for name in ("a.geojson", "a.gpkg", "streets.shp", "a.kml", "a.xml")
        for source in (f"/vsicurl/{url}/a.geojson", tmp_path / "other.geojson")
    ]
    linked = json.loads((tmp_path / "other.geojson").read_text())
    linked["crs"] = {"type": "link", "properties": {"href": f"{url}/crs", "type": "proj4"}}
    entity = f'<!DOCTYPE osm [<!ENTITY e SYSTEM "{url}/e">]><osm>&e;</osm>'
    cases = [
        ("streets.prj", f"{url}/crs", streets),
        ("streets.prj", f"+proj=utm +zone=10 +nadgrids={url}/grid.tif", streets),
        ("a.geojson", json.dumps(linked), {"network.file": "a.geojson"}),
        ("a.osm", entity, {"network.file": "a.osm"}),
        ("unused", "", {"fire.file": f"{url}/a.tif"}),
        ("unused", "", {"network.file": f"/vsicurl/{url}/a.shp"}),
        *cases,
    ]
    for name, text, settings in cases:
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match=r"fire\.|streets\.|a\."):
            load(tmp_path, settings | MINUTES)
    # GDAL would look for a mask and for overviews beside a sound raster.
    for ending in ("msk", "ovr"):
        (tmp_path / f"other.tif.{ending}").write_text(virtual_raster(f"/vsicurl/{url}/a.tif"))
    assert load(tmp_path, {"fire.file": "other.tif"} | MINUTES)[0].scenarios[0].deadline["Elm"] < 43
    assert calls == []

    # Left to itself, GDAL does call the mock.
    (tmp_path / "fire.tif").write_text(virtual_raster(f"/vsicurl/{url}/a.tif"))
    with suppress(rasterio.errors.RasterioError), rasterio.open(tmp_path / "fire.tif") as raster:
        raster.read(1)
    assert calls
