"""A fire's times as minutes from the start of the evacuation. No unit or time zone is ever guessed."""

import datetime
import re
from typing import NamedTuple

from lbbd.formats.maps.files import Source
from lbbd.formats.maps.graph import Floats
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
# The columns of FARSITE, PHOENIX, WFIGS and NASA FIRMS.
_KNOWN_COLUMNS = {
    "elapsedmi": "minutes",
    "hourburnt": "hours",
    "polypolygondatetime": "epoch_ms",
    "acqtime": "hhmm",
    "hhmm": "hhmm",
}
MINUTE, _HOUR, _DAY = (datetime.timedelta(minutes=minutes) for minutes in (1, 60, 1440))
_LONGEST_LEAD = 30 * _DAY


class Stamps(NamedTuple):
    """Features' times, in minutes from the fire's `zero`. That is None if the file has no clock."""

    minutes: Floats
    zero: datetime.datetime | None = None
    counted: bool = True  # or else `zero` is merely the first time
    one_zone: bool = True


def words_in(column: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower())


def unit_in_name(column: str) -> str | None:
    """A bare `hour`, `minute` or `day` may be part of a date, and `min` a least value."""
    units = (UNITS.get(word) for n, word in enumerate(words_in(column)) if n or word in MINUTES_IN)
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


def start_on_the_clock(settings: MapSettings, local: str) -> datetime.datetime | None:
    """None if the start is a count of minutes, or not given. `local` is the instance's own."""
    given = settings.text("fire.start")
    if not re.search(r":|\d[-/]|\d ?[ap]\.?m\b", given or local, re.IGNORECASE):
        return None
    try:
        return as_moment(given or local)
    except ValueError as error:
        raise refused("fire.start", f"{given or local!r} {error}, or give minutes into the fire") from None


def starting_minute(
    source: Source, stamps: Stamps, settings: MapSettings, local: str, notes: list[str]
) -> tuple[float, str | None]:
    """The start by the fire's own count, and on the clock if it has one. `stamps` are of this fire alone."""
    if (zero := stamps.zero) is None:
        return elapsed_start(settings, notes), None
    first, last = (zero + MINUTE * float(minute) for minute in (stamps.minutes.min(), stamps.minutes.max()))
    if first.date() == SOME_DAY and not stamps.counted and last - first > 12 * _HOUR:
        raise source.error("its clock times span over 12 hours, so they may cross midnight; add their dates")
    if start := start_on_the_clock(settings, local):
        if stamps.counted and (start.date(), start.timetz()) == (SOME_DAY, zero.timetz()):
            start = zero  # On however many days the fire burns.
        start = _in_zone(source, _dated(source, start, first, last, notes), first, stamps.one_zone, notes)
    elif stamps.counted or settings.text("fire.start"):
        start = (zero if stamps.counted else first) + MINUTE * elapsed_start(settings, notes)
    else:
        start = first
        notes.append(
            f"{source}: assumed that the evacuation starts at its first time, {_shown(first)} (fire.start)"
        )
    if abs(start - first) > _LONGEST_LEAD and not first <= start <= last:
        raise source.error(
            f"begins on {first:%Y-%m-%d}, but the evacuation on {start:%Y-%m-%d}; set fire.start"
        )
    # A year that the file does not give is that of SOME_DAY.
    return (start - zero) / MINUTE, f"{start:%H:%M}" if first.year == SOME_DAY.year else f"{start:%FT%H:%M}"


def _shown(moment: datetime.datetime) -> str:
    return moment.isoformat(" ", "minutes").removeprefix(f"{SOME_DAY} ")


def _dated(
    source: Source,
    start: datetime.datetime,
    first: datetime.datetime,
    last: datetime.datetime,
    notes: list[str],
) -> datetime.datetime:
    """Where the start or the fire has no date, the start is on the fire's day, unless another is nearer."""
    if SOME_DAY not in (start.date(), first.date()):
        return start
    several_days = first.date() != last.date()
    if first.tzinfo and start.tzinfo:
        first, last = first.astimezone(start.tzinfo), last.astimezone(start.tzinfo)
    elif first.utcoffset() == datetime.timedelta():
        return datetime.datetime.combine(first.date(), start.timetz())  # The zone must be asked for first.
    start = datetime.datetime.combine(first.date(), start.timetz())
    if several_days:
        example = "" if first.year == SOME_DAY.year else f", as in {_shown(start)}"
        raise source.error(
            f"spans several days; set fire.start in minutes into the fire, or with its date{example}"
        )
    lead, lag = first - start.replace(tzinfo=first.tzinfo), start.replace(tzinfo=first.tzinfo) - last
    if 6 * _HOUR < lead <= 12 * _HOUR:
        notes.append(
            f"{source}: assumed that the start is on the fire's own day, and so before it (fire.start)"
        )
    elif max(lead, lag) > 12 * _HOUR:
        other = _DAY if lead > lag else -_DAY
        cure = f"{(other - lead) / MINUTE:.0f} (minutes into the fire)"
        raise source.error(
            f"begins at {_shown(first)}, so the start, {start:%H:%M}, may be on the other side of midnight; "
            f"if so, set fire.start to {cure if first.year == SOME_DAY.year else _shown(start + other)}, "
            f"and if not, to {f'{-lead / MINUTE:.0f}' if first.year == SOME_DAY.year else _shown(start)}"
        )
    return start


def _in_zone(
    source: Source, start: datetime.datetime, first: datetime.datetime, one_zone: bool, notes: list[str]
) -> datetime.datetime:
    if first.tzinfo is None:
        if start.tzinfo:
            notes.append(f"{source}: its times have no zone; assumed that of the start, {start.tzinfo}")
        return start.replace(tzinfo=None)
    if start.tzinfo is None and not (first.utcoffset() and one_zone):
        raise source.error(
            f"its times are in {'UTC' if one_zone else 'several zones'}, and the start has no zone; set "
            f"fire.start with its date and time zone, as in {_shown(start)}-08:00"
        )
    return start if start.tzinfo else start.replace(tzinfo=first.tzinfo)
