"""The settings that begin with `network` or `fire`."""

import math
import re
from collections.abc import Mapping

from lbbd.errors import InputError
from lbbd.formats.maps.network_settings import NETWORK_SETTINGS
from lbbd.problem.consistency import did_you_mean

FIRE_FILE = "fire_file"
KM_PER_MILE = 1.609344

SETTINGS = {
    **NETWORK_SETTINGS,
    "fire.file": "When the fire reaches each spot: a raster, timed perimeters or points, or a folder of them",
    "fire.units": "What its times count, if it does not say: seconds, minutes, hours, hhmm or epoch_ms",
    "fire.crs": "Its projection, if it does not say: EPSG:32613, or a .prj file",
    "fire.layer": "The layer, the band, or the file in a zip, where there are several",
    "fire.column.time": "The column with the time of each perimeter or point",
    "fire.no_data": "A raster's value for land that does not burn, if it does not say",
    "fire.start": "When the evacuation starts: minutes into the fire, or a time as in 2018-11-08 07:45-08:00",
    "fire.buffer_m": "A road or a place is lost once fire is this near; 100 unless given",
    "fire.timing": "seen: land burns when a perimeter or point first shows it; previous: at the time before",
    "fire.keep_beds": "Hospitals and shelters that keep their beds in the fire, with ; between them, or all",
    "fire.evacuate": "all areas; or threatened: only those that the fire comes near, and the others stay",
    "fire.threat_km": "An area or a shelter is threatened if the fire ever comes this near; 2 unless given",
}

_SYNONYMS = {
    "network": "network.file",
    "fire": "fire.file",
    "firefolder": "fire.file",
    "fireunit": "fire.units",
    "firetimecolumn": "fire.column.time",
}
_CLASS_SPEED = re.compile(r"network[\s._]+speeds?[\s._]*(kmh|km/h|kph|mph)?(?:[\s._]+(.+))?", re.IGNORECASE)
_SPEED = re.compile(r"(\d+(?:[.,]\d{1,2})?)\s*(kmh|km/h|kph|mph)?", re.IGNORECASE)


def key(label: object) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(label).casefold())


_PROPER = {key(name): name for name in SETTINGS} | _SYNONYMS


def refused(name: str, message: str) -> InputError:
    return InputError(f"settings, {name}: {message}")


class MapSettings:
    """`speeds` is in km/h, by the `key` of a class of road; the empty key stands for every class."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._texts: dict[str, str] = {}
        self.speeds: dict[str, float] = {}
        for name, value in given.items():
            if not (text := str(value).strip()):
                continue
            if found := _CLASS_SPEED.fullmatch(name.strip()):
                self.speeds[key(found[2] or "")] = _speed(name, text, found[1])
            elif key(name) not in _PROPER:
                raise refused(name, f"unknown setting{did_you_mean(name, SETTINGS)}")
            elif self._texts.setdefault(_PROPER[key(name)], text) != text:
                raise refused(name, "is set twice; keep one")

    @staticmethod
    def names_file(given: Mapping[str, str], subject: str) -> bool:
        return any(
            _PROPER.get(key(name)) == f"{subject}.file" and str(v).strip() for name, v in given.items()
        )

    def text(self, name: str) -> str:
        return self._texts.get(name, "")

    def number(self, name: str, unit: str, least: float, most: float) -> float | None:
        """`unit` is a pattern for what may follow the number."""
        if not (text := self.text(name)):
            return None
        # 1,000 and 1.000 are each a thousand somewhere.
        found = re.fullmatch(rf"(-?\d+(?:[.,](?!\d{{3}}\b)\d+)?(?:e[+-]?\d+)?)\s*(?:{unit})?", text, re.I)
        number = float(found[1].replace(",", ".")) if found else math.nan
        if not least <= number <= most:
            raise refused(name, f"must be a plain number from {least:g} to {most:g}, not {text!r}")
        return number

    def choice(self, name: str, words: Mapping[str, str]) -> str | None:
        """`words` maps each spelling to its meaning."""
        text = self.text(name)
        if text and key(text) not in words:
            raise refused(name, f"must be one of {', '.join(dict.fromkeys(words.values()))}, not {text!r}")
        return words.get(key(text))


def _speed(name: str, text: str, unit: str | None) -> float:
    found = _SPEED.fullmatch(text)
    if not found:
        raise refused(name, f"must be a speed such as 40, not {text!r}")
    if not (unit := found[2] or unit):
        raise refused(name, f"has no unit; write {text} km/h or {text} mph")
    kmh = float(found[1].replace(",", ".")) * (KM_PER_MILE if unit.lower() == "mph" else 1)
    if kmh and not 1 <= kmh <= 200:
        raise refused(name, f"must be from 1 to 200 km/h, or 0 to shut such roads, not {text!r}")
    return kmh
