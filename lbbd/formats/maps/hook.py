"""Where the tables' reader hands over to the maps. No geographic library is imported until one is used.

The reader does four things.

1. It keeps each row of `settings` for which `is_map_setting(name)` holds, as `{name: text}`, unchecked.
   `SETTINGS` lists them for the guide.
2. It accepts a column `fire` in `scenarios`, and puts its text, where there is any, in each of that row's
   scenarios under the key `FIRE_FILE`. A scenario's closed streets go under `names.CLOSURES`.
3. If `has_network(settings)`, it neither estimates `road_km` nor notes that it is missing. Any pairs that the
   user did give stay in `road_km` and `road_minutes`, and replace the map's figures. If
   `has_fire(settings, scenarios)`, it does not note that areas have no deadline.
4. Once the document is whole and has no known fault, and before it assumes a `max_stops`, it calls

       read = apply_map(document, settings, folder, notes, zone)

   and counts the file names in `read` as read. Then it validates the document as usual.
"""

import re
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lbbd.errors import InputError
from lbbd.formats.maps.settings import FIRE_FILE, SETTINGS, MapSettings

__all__ = ["FIRE_FILE", "SETTINGS", "apply_map", "has_fire", "has_network", "is_map_setting"]

_LIBRARIES = ("osmium", "pyproj", "rasterio", "shapely")


def is_map_setting(name: str) -> bool:
    return bool(re.match(r"\s*(network|fire)([\s._]|$)", name, re.IGNORECASE))


def has_network(settings: Mapping[str, str]) -> bool:
    return MapSettings.names_file(settings, "network")


def has_fire(settings: Mapping[str, str], scenarios: Iterable[Mapping[str, Any]] = ()) -> bool:
    return MapSettings.names_file(settings, "fire") or any(s.get(FIRE_FILE) for s in scenarios)


def apply_map(
    document: dict[str, Any], settings: Mapping[str, str], folder: Path, notes: list[str], zone: str = ""
) -> set[str]:
    """Complete a document in the format `lbbd-instance/1`, in place. Without a map or a fire, do nothing.

    A network fills in `road_km`, `road_minutes` and `streets`. A fire brings its scenarios' `deadline`
    forward, empties the `beds` that it reaches, and adds to `roads` (no longer as dicts) and sets `fire`.
    A folder of fires multiplies `scenarios`. Files are looked for in `folder`; returns the names of those
    read. `zone` is that of `start`, if it was typed with one. Raises InputError.
    """
    parsed = MapSettings(settings)
    if not has_network(settings) and not has_fire(settings, document["scenarios"]):
        notes += [f"settings: {name} has no effect without network.file or fire.file" for name in settings]
        return set()
    need_libraries(parsed.text("network.file") or parsed.text("fire.file") or folder)
    from lbbd.formats.maps.filling import fill

    return fill(document, parsed, folder, notes, zone)


def need_libraries(source: object) -> None:
    if missing := [name for name in _LIBRARIES if find_spec(name) is None]:
        raise InputError(
            f"{source}: reading maps and fires needs {', '.join(missing)}; install the extra with: "
            "pip install 'lbbd[geo]' (in a copy of the source: pip install '.[geo]')"
        )
