"""A fire's times as minutes from the start of the evacuation. No unit or time zone is ever guessed."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

from lbbd.formats.maps.files import Source
from lbbd.formats.maps.settings import MapSettings, key, refused
from lbbd.formats.tables.clock import SOME_DAY, as_moment
from lbbd.problem.fields import MAX_MINUTES

MINUTES_IN = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0, "days": 1440.0}
_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour",
    "days": "day",
    "hhmm": "",
    "epoch_ms": "",
    "epoch_s": "",
}
UNITS = {key(word): unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
# The columns of FARSITE, PHOENIX and WFIGS.
_KNOWN_COLUMNS = {"elapsedmi": "minutes", "hourburnt": "hours", "polypolygondatetime": "epoch_ms"}
_LONGEST_LEAD = datetime.timedelta(days=30)


def unit_in_name(column: str) -> str | None:
    """A bare `hour`, `minute` or `day` may be part of a date, and `min` a least value."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower())
    units = (UNITS.get(word) for n, word in enumerate(words) if n or word in MINUTES_IN)
    return _KNOWN_COLUMNS.get(key(column)) or next(filter(None, units), None)


def chosen_unit(source: Source, stated: str | None, settings: MapSettings, notes: list[str]) -> str:
    given = settings.choice("fire.units", UNITS)
    if stated and given and stated != given:
        notes.append(f"{source}: says that it counts {stated}, so fire.units is not used for it")
    if unit := stated or given:
        return unit
    raise source.error(
        "does not say what its times count; set fire.units to seconds (as ELMFIRE writes), minutes (FARSITE, "
        "FlamMap) or hours; for a column, also hhmm (1430 is 14:30) or epoch_ms (milliseconds since 1970)"
    )


def elapsed_start(settings: MapSettings, notes: list[str]) -> float:
    """The minute, by a fire's own count, at which the evacuation starts."""
    if ":" in settings.text("fire.start"):
        raise refused(
            "fire.start", "the fire's times are counts, not clock times; give minutes into the fire"
        )
    start = settings.number("fire.start", "min|mins|minutes", -MAX_MINUTES, MAX_MINUTES)
    if start is None:
        notes.append("fire: assumed that the evacuation starts at the fire's time 0 (fire.start)")
    return start or 0.0


def column_minutes(
    source: Source, column: str, values: Sequence[Any], settings: MapSettings, start: str, notes: list[str]
) -> list[float]:
    """`start` is the instance's own, as local time."""
    numbers = [_number(value) for value in values]
    if all(map(math.isfinite, numbers)):
        unit = chosen_unit(source, unit_in_name(column), settings, notes)
        if unit in MINUTES_IN:
            offset = elapsed_start(settings, notes)
            return [number * MINUTES_IN[unit] - offset for number in numbers]
        moments = [_counted_moment(number, unit) for number in numbers]
    else:
        moments = [_moment(str(value)) for value in values]
    known = [moment for moment in moments if moment is not None]
    if len(known) < len(values):
        odd = [v for v, m, n in zip(values, moments, numbers, strict=True) if m is None and math.isnan(n)]
        cure = "write every time as a number, or every one as in 2018-11-08T07:45"
        raise source.error(f"{column}: {(odd or [values[moments.index(None)]])[0]!r} is not a time; {cure}")
    if len({(m.tzinfo is None, m.date() == SOME_DAY) for m in known}) > 1:
        raise source.error(f"{column}: only some times have a date or a time zone; write them all alike")
    if not any(":" in str(value) for value in values) and math.isnan(numbers[0]):
        notes.append(f"{source}: {column} has no time of day; assumed the midnight at which each day begins")
    return _from_start(source, known, settings, start, notes)


def _number(value: Any) -> float:
    try:
        return float(re.sub(r",(?!\d{3}$)", ".", str(value)))
    except ValueError:
        return math.nan


def _counted_moment(number: float, unit: str) -> datetime.datetime | None:
    if unit == "hhmm":
        return _moment(f"{number // 100:.0f}:{number % 100:02.0f}")
    try:
        return datetime.datetime.fromtimestamp(number / (1000 if unit == "epoch_ms" else 1), datetime.UTC)
    except (OverflowError, OSError, ValueError):
        return None


def _moment(text: str) -> datetime.datetime | None:
    try:
        return as_moment(text)
    except ValueError:
        return None


def _from_start(
    source: Source, moments: list[datetime.datetime], settings: MapSettings, local: str, notes: list[str]
) -> list[float]:
    first, given = min(moments), settings.text("fire.start")
    if not (given or local):
        shown = f"{first:%H:%M}" if first.date() == SOME_DAY else first.isoformat(" ", "minutes")
        notes.append(f"{source}: assumed that the evacuation starts at its first time, {shown} (fire.start)")
        start = first
    elif given and not re.search(r":|\d[-/]", given):
        start = first + datetime.timedelta(minutes=elapsed_start(settings, notes))
    else:
        start = _aligned(source, given or local, moments)
    if abs(start - first) > _LONGEST_LEAD and not first <= start <= max(moments):
        raise source.error(
            f"begins on {first:%Y-%m-%d}, but the evacuation on {start:%Y-%m-%d}; set fire.start"
        )
    if first.date() == SOME_DAY and max(moments) - first > datetime.timedelta(hours=12):
        raise source.error("its clock times span over 12 hours, so they may cross midnight; add their dates")
    return [(moment - start).total_seconds() / 60 for moment in moments]


def _aligned(source: Source, text: str, moments: list[datetime.datetime]) -> datetime.datetime:
    """The start, on the same calendar and clock as the fire."""
    start, first = _moment(text), min(moments)
    if start is None:
        raise refused("fire.start", f"must be minutes, or a time as in 2018-11-08 07:45-08:00, not {text!r}")
    if SOME_DAY in (start.date(), first.date()):
        if any(moment.date() != first.date() for moment in moments):
            raise source.error(
                f"spans several days; set fire.start with its date, as in {first:%Y-%m-%d} {text}"
            )
        start = datetime.datetime.combine(first.date(), start.timetz())
    if first.tzinfo is None:
        return start.replace(tzinfo=None)
    if start.tzinfo is None and (not first.utcoffset() or len({m.utcoffset() for m in moments}) > 1):
        raise source.error(
            f"its times are not in one local zone; set fire.start with its zone, "
            f"as in {start:%Y-%m-%d %H:%M}-08:00"
        )
    return start if start.tzinfo else start.replace(tzinfo=first.tzinfo)
