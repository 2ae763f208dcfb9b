"""The sizes of vehicles and the limits of roads, in the units that people write."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple


class Size(NamedTuple):
    """Of a vehicle, or the most that a road takes. Seats tell a bus from a van, where buses are barred."""

    height_m: float
    width_m: float
    length_m: float
    weight_t: float
    seats: float


DIMENSIONS = Size._fields[:4]
VAN, COACH = Size(2.8, 2.1, 7.0, 4.6, 16), Size(3.8, 2.6, 14.0, 25.0, 57)
# A figure outside these is in another unit.
SMALLEST, LARGEST = Size(0.5, 0.5, 1.0, 0.1, 1), Size(6.0, 4.5, 40.0, 150.0, 1000)
FOOT, POUND, SHORT_TON = 0.3048, 0.00045359237, 0.90718474


def _spelt(units: dict[float, str]) -> dict[str, float]:
    return {word: factor for factor, words in units.items() for word in words.split()}


_LENGTHS = _spelt(
    {
        1.0: "m metre metres meter meters",
        0.01: "cm centimetres centimeters",
        0.001: "mm millimetres millimeters",
        FOOT: "ft feet foot ftin",
        FOOT / 12: "in ins inch inches",
    }
)
_WEIGHTS = _spelt(
    {
        1.0: "t tonne tonnes metricton metrictons ton tons",
        0.001: "kg kgs kilos kilograms",
        POUND: "lb lbs pound pounds",
        SHORT_TON: "st shortton shorttons uston ustons",
        2240 * POUND: "lt longton longtons imperialtons uktons",
    }
)
_NUMBER = r"\d{1,3}(?:[ ,.]\d{3})+(?:[.,]\d{1,2})?|\d+(?:[.,]\d*)?(?:e[+-]?\d\d?)?|[.,]\d+"
_MEASURE = re.compile(rf"({_NUMBER}) ?([a-z][a-z .]*?)?[ ,.-]*(?:(?<=[a-z ,.-])({_NUMBER}) ?([a-z]*)\.?)?")


def units_of(dimension: str) -> dict[str, float]:
    return _WEIGHTS if dimension == "weight_t" else _LENGTHS


def unit_ending(heading: str, dimension: str) -> str:
    """The unit at the end of a heading such as `Height (ft)`, `gvwr_lbs` or `maxheightm`, if there is one."""
    rest = re.sub(r".*(height|width|length|weight|mass|clearance|gv[wm]r?)", "", heading.lower())
    *others, last = ["", *re.findall("[a-z]+", rest)]
    # The last word wins, unless it ends a unit of two words, such as short tons.
    endings = (others[-1] + last if others and len(others[-1]) > 1 else "", last, last.removeprefix("in"))
    return next((word for word in endings if word in units_of(dimension)), "")


def measure(text: str, dimension: str, unit: str = "") -> float:
    """Metres or tonnes, from `3.4`, `11'6"` or `26,000 lb`. A bare number is in `unit`. Raises ValueError."""
    text = unicodedata.normalize("NFKC", text.replace("\xb4", "'")).lower()
    text = re.sub("['\u2018\u2019\u2032]{2}|[\"\u201c\u201d]", " in ", text)
    text = " ".join(re.sub("['\u2018\u2019\u2032]", " ft ", text).split())
    units, found = units_of(dimension) | {"": 1.0}, _MEASURE.fullmatch(text) if len(text) < 60 else None
    if found and (factor := units.get(re.sub("[ .]", "", found[2] or unit))):
        with suppress(ValueError):
            if not found[3]:
                return round(_number(found[1], small_unit=factor < 0.002) * factor, 4)
            if found[2] and factor == FOOT and units.get(found[4] or "in") == FOOT / 12:
                return round((_number(found[1]) + _number(found[3]) / 12) * FOOT, 4)
    examples = "14, 14 t, 15 short tons or 31,000 lb" if dimension == "weight_t" else "3.4 m or 11 ft 2 in"
    raise ValueError(f"is no {dimension[:-2]}; write one such as {examples}")


def _number(text: str, *, small_unit: bool = False) -> float:
    """14,000 is thousands of kilograms, pounds or millimetres, and otherwise a decimal."""
    if small_unit and re.match(r"[1-9]\d{0,2}[ ,.]\d{3}(?!\d)", text):
        text = re.sub(r"[ ,.](?=\d{3})", "", text)
    return float(text.replace(",", "."))


def size_of(vehicle: Mapping[str, Any]) -> Size:
    """A vehicle type's own figures, and a van's or a coach's for those that it lacks."""
    usual = COACH if vehicle["capacity"] > VAN.seats else VAN
    own = {name: vehicle[name] for name in DIMENSIONS if vehicle.get(name)}
    return usual._replace(seats=vehicle["capacity"], **own)


def fits_within(size: Size, largest: Sequence[float | None]) -> bool:
    return all(own <= (most or math.inf) + 1e-6 for own, most in zip(size, largest, strict=True))


def doubt_about(figure: float, dimension: str) -> str:
    """Why no road vehicle has this figure, or nothing."""
    if getattr(SMALLEST, dimension) <= figure <= getattr(LARGEST, dimension):
        return ""
    unit, others = ("t", "lb or kg") if dimension == "weight_t" else ("m", "ft, in or cm")
    return (
        f"{figure:g} {unit} is no road vehicle's {dimension[:-2]}; write its unit after it, such as {others}"
    )
