"""Coordinate systems. None is ever guessed."""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.network import set_network_enabled

from lbbd.errors import InputError
from lbbd.formats.maps.files import Source, listing, locate
from lbbd.formats.maps.graph import Floats
from lbbd.formats.maps.layers import DEGREES
from lbbd.formats.maps.settings import MapSettings

KM_A_DEGREE = 111.2
# West, south, east and north, in degrees.
Box = tuple[float, float, float, float]

# By these, a definition makes PROJ open a file or a URL of its choosing.
_NAMES_A_FILE = re.compile(
    r"grids\W*=(?!@null\s)|GRIDS\"|PARAMETERFILE|GEOIDMODEL|\b(?:init\s*=(?!epsg:\d+(?:\s|$))|(?:file|model)\s*=)",
    re.IGNORECASE,
)


def coordinate_system(
    source: Source, stated: str | None, settings: MapSettings, subject: str, folder: Path, notes: list[str]
) -> str | None:
    """What the file or its .prj says, or else the setting `subject`.crs."""
    if not stated and (beside := source.beside(f"{source.stem}.prj")):
        stated = beside.text()
    setting = f"{subject}.crs"
    given = settings.text(setting)
    if given.lower().endswith(".prj"):
        given = (source.beside(given) or Source(locate(folder, given, f"settings, {setting}"))).text()
    if not stated:
        return _checked(given, f"settings, {setting}") if given else None
    try:
        own = _checked(stated, str(source))
    except InputError:
        if not given:
            raise
        notes.append(f"{source}: its own projection cannot be used, so {setting} stands in")
        return _checked(given, f"settings, {setting}")
    if given and CRS(_checked(given, f"settings, {setting}")).to_epsg(20) != CRS(own).to_epsg(20):
        notes.append(f"{source}: says that it is in {CRS(own).name}, so {setting} is not used for it")
    return own


def no_projection(source: Source, subject: str) -> InputError:
    others = [name for name in source.neighbours() if name.lower().endswith(".prj")]
    hint = f", or to {listing(others, 3)} if that describes it" if others else ""
    return source.error(f"does not say its projection; set {subject}.crs to it, as in EPSG:32613{hint}")


def _checked(definition: str, where: str) -> str:
    definition = definition.strip()
    if _NAMES_A_FILE.search(definition) or "\\u" in definition or definition.startswith("{"):
        raise InputError(f"{where}: the projection refers to other files; give a code, as in EPSG:32613")
    try:
        crs = CRS(f"EPSG:{definition}" if definition.isdecimal() else re.sub(r"^\+init=", "", definition))
        if crs.is_projected or crs.is_geographic:
            _transformer(crs.srs, DEGREES)
            return crs.srs
    except ProjError:
        pass
    raise InputError(f"{where}: {definition[:60]!r} is no known projection; give a code, as in EPSG:32613")


@lru_cache(maxsize=16)
def _transformer(origin: str, target: str) -> Transformer:
    set_network_enabled(False)  # An environment variable could have turned it on.
    return Transformer.from_crs(origin, target, always_xy=True)


def convert(points: Floats, origin: str, target: str) -> Floats:
    """Rows of (x, y), or of (longitude, latitude). What cannot be converted is infinite."""
    if origin == target or not len(points):
        return points
    # A single row would be taken for a scalar.
    x, y = (points[:, 0], points[:, 1]) if len(points) > 1 else points[0].tolist()
    return np.column_stack(_transformer(origin, target).transform(x, y))


def to_degrees(points: Floats, crs: str, source: Source, subject: str) -> Floats:
    degrees = convert(points, crs, DEGREES)
    if (np.abs(degrees) <= (180, 90)).all():
        return degrees
    if CRS(crs).is_geographic and (np.abs(points) <= (90, 180)).all():
        raise source.error("has latitudes beyond 90, so its coordinates look swapped; put longitude first")
    raise source.error(
        f"has coordinates that are not in {CRS(crs).name}; set {subject}.crs to its projection"
    )


def metres_around(centre: Floats) -> str:
    """A projection that keeps lengths to a part in 8,000 within 100 km of `centre`."""
    return f"+proj=tmerc +lon_0={centre[0]:.3f} +lat_0={centre[1]:.3f} +datum=WGS84 +units=m"


def box_of(points: Floats, margin_km: float = 0.0) -> Box:
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    tall = margin_km / KM_A_DEGREE
    wide = tall / max(0.01, np.cos(np.radians(max(abs(south), abs(north)))))
    return float(west - wide), float(south - tall), float(east + wide), float(north + tall)


def overlap(one: Box, other: Box) -> bool:
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]


def describe(box: Box) -> str:
    return f"latitude {(box[1] + box[3]) / 2:.2f}, longitude {(box[0] + box[2]) / 2:.2f}"


def likely_slip(box: Box, target: Box) -> str | None:
    """The slip, if any, whose mending would bring `box` onto `target`."""
    west, south, east, north = box
    for mended, slip in (
        ((south, west, north, east), "latitude and longitude look swapped"),
        ((-east, south, -west, north), "the longitude seems to have the wrong sign"),
        ((west, -north, east, -south), "the latitude seems to have the wrong sign"),
    ):
        if overlap(mended, target):
            return slip
    return None
