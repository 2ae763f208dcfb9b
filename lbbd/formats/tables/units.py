"""Kinds of quantity, and the units that headers and cells give them in."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

# A moment is a minute of the evacuation, and so may be a clock time; a duration may not.
# People and beds are whole too, but a fraction of them is rounded and not refused.
Kind = Literal[
    "amount", "whole", "people", "beds", "share", "money", "rate",
    "moment", "duration", "length", "speed", "lat", "lon",
]  # fmt: skip

KM_PER_MILE = 1.609344


class Unit(NamedTuple):
    """A ratio, so that 4100 metres are exactly 4.1 km."""

    name: str
    times: float = 1
    per: float = 1

    def convert(self, number: float) -> float:
        return number * self.times / self.per


SAME = Unit("")
CLOCK = Unit("clock")
HOURS = Unit("hours", 60)
MILES = Unit("miles", KM_PER_MILE)
MPH = Unit("mph", KM_PER_MILE)
PERCENT = Unit("percent", per=100)
SOUTH_OR_WEST = Unit("south or west")


def _spelt(units: dict[Unit, str]) -> dict[str, Unit]:
    return {word: unit for unit, words in units.items() for word in words.split()}


_TIME = _spelt(
    {
        SAME: "m mn min mins minute minutes minuten minutos minuti",
        HOURS: "h hr hrs hour hours heures horas ore stunden std",
        Unit("seconds", per=60): "s sec secs seconds secondes segundos sekunden",
        Unit("days", 1440): "d day days",
    }
)
_CURRENCIES = "$ € £ ¥ usd eur gbp cad aud nzd chf dollars euros pounds"
_DEGREES = "deg degree degrees dd dms ddm decimal wgs84"
_HEADS = _spelt({SAME: "people persons person pax residents patients beds bed cots seats places number no"})
_UNITS: dict[Kind, dict[str, Unit]] = {
    "amount": {},
    "whole": _HEADS,
    "people": _HEADS,
    "beds": _HEADS,
    "share": _spelt({PERCENT: "% percent percentage pct", SAME: "fraction"}),
    "money": _spelt({SAME: _CURRENCIES, Unit("thousands", 1000): "k thousand thousands 000 000s 1000s"}),
    "rate": _spelt({SAME: f"{_CURRENCIES} min minute", Unit("hourly", per=60): "h hr hour hourly"}),
    "moment": _TIME | _spelt({CLOCK: "hhmm clock"}),
    "duration": _TIME,
    "length": _spelt(
        {
            SAME: "km kms kilometre kilometres kilometer kilometers",
            Unit("metres", per=1000): "m metre metres meter meters metros metri mètres",
            MILES: "mi mile miles",
            Unit("feet", 0.3048, 1000): "ft feet",
            Unit("yards", 0.9144, 1000): "yd yds yards",
            Unit("nautical miles", 1.852): "nm nmi",
        }
    ),
    "speed": _spelt(
        {SAME: "kmh kph kmph", MPH: "mph", Unit("knots", 1.852): "kn kt kts knots", Unit("m/s", 3.6): "mps"}
    ),
    "lat": _spelt({SAME: f"n north {_DEGREES}", SOUTH_OR_WEST: "s south"}),
    "lon": _spelt({SAME: f"e east {_DEGREES}", SOUTH_OR_WEST: "w west"}),
}
# To misread the unit of these would misplace the plan in time, so an unknown one is never passed over.
MEASURED = ("moment", "duration", "length", "speed")

_PHRASES = (
    (r"\b(km|kilomet(?:re|er)s?) ?(?:/|per) ?(?:hour|hr|h)\b", " kmh "),
    (r"\b(mi|miles?) ?(?:/|per|an) ?(?:hour|hr|h)\b", " mph "),
    (r"\bm ?/ ?s(?:ec)?\b", " mps "),
    (r"\bnautical miles?\b", " nmi "),
    (r"\b(?:hh?:mm(?::ss)?|time of day|clock time|local time|24 ?h)\b", " hhmm "),
    (r"(?<=[a-z]{3})(?<!kilo)(hours?|hrs|hr|seconds|secs|minutes|miles|metres|meters|mph|kmh)\b", r" \1"),
    (r"\bhourly", "hourly "),
    (r"\bwgs ?84\b", " wgs84 "),
    (r"['\u2019]s\b", "s"),
)
_FILLERS = {"in", "per", "a", "an", "from", "after", "since", "the", "start", "of", "evacuation", "elapsed"}
_LINKS = {"to", "until", "till", "of"}


@lru_cache(maxsize=4096)
def words(title: str) -> tuple[str, ...]:
    """The words of a header, with a unit of several words as one."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", title))
    text = " ".join(text.casefold().replace("_", " ").split())
    for phrase, word in _PHRASES:
        text = re.sub(phrase, word, text)
    return tuple(re.findall(r"[%$€£¥]|[^\W_]+", text))


def unit_named(word: str, kind: Kind) -> Unit | None:
    found = words(word)
    return _UNITS[kind].get(found[0]) if len(found) == 1 else None


def is_unit(text: str) -> bool:
    found = words(text)
    return bool(found) and all(w in _FILLERS or any(w in units for units in _UNITS.values()) for w in found)


@lru_cache(maxsize=4096)
def unit_in(heading: str, kind: Kind) -> Unit | None:
    """The last unit that a heading names. A lone letter counts only at the end, as in `time (h)`."""
    found = [word for word in words(heading) if word not in _FILLERS]
    last = max((number for number, word in enumerate(found, start=1) if word.isalpha()), default=0)
    units = [
        _UNITS[kind][word]
        for number, word in enumerate(found, start=1)
        if word in _UNITS[kind] and (len(word) > 1 or not word.isalpha() or number == last)
    ]
    if kind in ("money", "rate", "lat", "lon") or "min" in found:  # `min` may be the end of a range.
        units = [unit for unit in units if unit is not SAME] or units
    return units[-1] if units else None


def stems(title: str, kind: Kind) -> Iterator[str]:
    """What a header may be called without its unit: `deadline` for `Hours to deadline` or `deadline (h)`."""
    found, units = words(title), _UNITS[kind]
    if units is _HEADS and not re.search(r"[(\[]", title):  # `beds_number` may be a room's number.
        return
    for length in range(len(found) - 1, 0, -1):
        if found[length] not in units and found[length] not in _FILLERS:
            break
        if any(word in units for word in found[length:]):
            yield "".join(found[:length])
    if len(found) > 1 and found[0] in units and units is not _HEADS:
        yield "".join(found[2 if found[1] in _LINKS else 1 :])
