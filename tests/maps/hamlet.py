"""A made-up hamlet, small enough to work out by hand, and writers for its streets and its fire.

(0, 3) -- Ring Road -- (4, 3)         km east and north
  |                      |
General - Direct Road - Elm           the fire starts at (2, -1) and spreads 50 m a minute
(0, 0)                 (4, 0)
"""

import json
import zipfile
from itertools import pairwise

import numpy as np
import osmium
import pyogrio
import rasterio
import shapely
from pyproj import CRS, Transformer

from lbbd.formats.instances import load_with_notes

# On its central meridian, UTM draws everything 0.04% too short, and north is up.
UTM, EAST, NORTH = "EPSG:32610", 500_000, 4_300_000
DIRECT = {"name": "Direct Road", "highway": "residential", "oneway": "no"}, [(0, 0), (2, 0), (4, 0)]
RING = {"name": "Ring Road", "highway": "secondary", "oneway": "no"}, [(0, 0), (0, 3), (4, 3), (4, 0)]
ORIGIN, KM_A_MINUTE, CELL_KM = (2, -1), 0.05, 0.02
_TO_DEGREES = Transformer.from_crs(UTM, 4326, always_xy=True)


def metres(km):
    return np.array(km, dtype=float) * 1000 + (EAST, NORTH)


def degrees(km):
    return np.column_stack(_TO_DEGREES.transform(*metres(km).T.tolist())).round(7).tolist()


def write_tables(folder, settings, elm=(4, 0), general=(0, 0), **others):
    (lon, lat), (far_lon, far_lat) = degrees([elm, general])
    tables = {
        "areas": f"name,lat,lon,high,low\nElm,{lat},{lon},0,4",
        "hospitals": f"name,lat,lon,high,low\nGeneral,{far_lat},{far_lon},9,9",
        "vehicles": "type,available,capacity,speed_kmh,load_minutes\nvan,1,8,60,2",
        "settings": "\n".join(["setting,value", *(f"{name},{value}" for name, value in settings.items())]),
    }
    for name, text in (tables | others).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")


def load(folder, settings, **changes):
    write_tables(folder, settings, **changes)
    instance, notes = load_with_notes(folder)
    return instance, "\n".join(notes)


def write_geojson(path, features):
    listed = [{"type": "Feature", "properties": row, "geometry": shape} for row, shape in features]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))


def write_streets(path, streets=(DIRECT, RING)):
    """In the format that the name says."""
    if path.suffix == ".geojson":
        write_geojson(
            path, [(tags, {"type": "LineString", "coordinates": degrees(km)}) for tags, km in streets]
        )
    elif path.suffix in (".gpkg", ".shp"):
        shapes = shapely.to_wkb([shapely.LineString(metres(km)) for _, km in streets])
        columns = [np.array([tags[name] for tags, _ in streets], dtype=object) for name in DIRECT[0]]
        pyogrio.raw.write(path, shapes, columns, list(DIRECT[0]), geometry_type="LineString", crs=UTM)
    elif path.suffix == ".zip":
        (parts := path.parent / "parts").mkdir()
        write_streets(parts / "streets.shp", streets)
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts.iterdir():
                archive.write(part, part.name)
    else:
        nodes = {spot: n for n, spot in enumerate(sorted({spot for _, km in streets for spot in km}), 1)}
        (_write_graphml if path.suffix == ".graphml" else _write_osm)(path, streets, nodes)
    return {"network.file": path.name}


def _write_osm(path, streets, nodes):
    with osmium.SimpleWriter(path) as writer:
        for number, position in zip(nodes.values(), degrees(list(nodes)), strict=True):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=position))
        for number, (tags, km) in enumerate(streets, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[nodes[spot] for spot in km], tags=tags))


def _write_graphml(path, streets, nodes):
    def data(**values):
        return "".join(f'<data key="d_{name}">{value}</data>' for name, value in values.items())

    parts = [f'<key id="d_{name}" attr.name="{name}"/>' for name in ("crs", "x", "y", "name", "highway")]
    parts.append(f'<graph edgedefault="directed">{data(crs=UTM)}')
    parts += [f'<node id="{n}">{data(x=metres(km)[0], y=metres(km)[1])}</node>' for km, n in nodes.items()]
    for tags, km in streets:
        for line in {"no": [km, km[::-1]], "yes": [km], "-1": [km[::-1]]}[tags["oneway"]]:
            road = data(name=tags["name"], highway=tags["highway"])
            parts += [
                f'<edge source="{nodes[a]}" target="{nodes[b]}">{road}</edge>' for a, b in pairwise(line)
            ]
    path.write_text(
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{"".join(parts)}</graph></graphml>'
    )


def write_raster(path, *, a_minute=1, blank=-9999, crs=UTM, origin=ORIGIN, last=43, east=EAST):
    """The cells cover -1 to 5 km east, and -2 to 4 km north."""
    steps = (np.arange(300) + 0.5) * CELL_KM
    minutes = np.hypot(steps - 1 - origin[0], 4 - steps[:, None] - origin[1]) / KM_A_MINUTE
    transform = rasterio.Affine(1000 * CELL_KM, 0, east - 1000, 0, -1000 * CELL_KM, NORTH + 4000)
    layout = {"width": 300, "height": 300, "count": 1, "dtype": "float32", "nodata": blank}
    with rasterio.open(path, "w", crs=crs, transform=transform, **layout) as raster:
        raster.write(np.where(minutes <= last, minutes * a_minute, blank).astype(np.float32), 1)
    return {"fire.file": path.name}


def perimeter(minute, origin=ORIGIN):
    circle = shapely.Point(origin).buffer(minute * KM_A_MINUTE, quad_segs=32)
    return degrees(shapely.get_coordinates(circle))


def esri_projection():
    return CRS(UTM).to_wkt("WKT1_ESRI")
