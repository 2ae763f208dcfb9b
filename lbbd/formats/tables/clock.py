"""Clock times and dates as people and programs write them, in tables and in fires' files alike."""

import datetime
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from lbbd.formats.tables.numerals import tidy

DAY = 1440
# A time without a date that falls this little before the start is a slip, not tomorrow's.
_JUST_BEFORE = 6 * 60
# Of the two readings of 3/4/2026, a month or more apart, only one can lie this near the start.
_NEAR_DAYS = 14
# The years 2009 to 2064. As minutes, they would be four weeks or more.
_SERIALS = (40_000, 60_000)
# A moment that has no date is put on this one.
SOME_DAY = datetime.date(2000, 1, 1)

_TIME = re.compile(
    r"(?<![\d:.+])(?P<hour>\d{1,2})"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?:\.(?P<dotted>\d\d))?(?=\s*(?:[ap]\.?m|uhr)))"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?|uhr\b|h(?:rs?|ours)?\b)?"
    r"\s*(?P<zone>(?:(?:utc|gmt)?\s*[+-]\d\d|(?:utc|gmt)[+-]\d)(?::?\d\d)?\b"
    r"|(?:z|utc|gmt|[a-z]{1,2}[sde]t)\b(?<!oct))?"
)
_COMPACT = re.compile(r"(?:(?<=\dt)|(?<=\d{4}[-/]\d\d[-/]\d\d ))(\d\d)(\d\d)?(\d\d)?(?=$|z|[+-]| utc| gmt)")
_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?$")
_DIGITS = re.compile(r"(\d{1,2})(\d\d)\s*(?:h|hrs?|hours)?")
_LATER = re.compile(r"\(?(?:\+\s*(\d)\s*(?:d|days?)?|next day|tomorrow)\)?")
_WEEKDAY = re.compile(r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b")
_DATES = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y")
_DATES_IN_WORDS = ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y")


class Clock(NamedTuple):
    """`dates` holds each day that the text could mean. `loose` is a bare 2:30, which may be after noon."""

    minute: float
    dates: tuple[datetime.date, ...] = ()
    days_later: int = 0
    zone: str = ""
    loose: bool = False


def as_clock(value: Any, *, digits: bool = False) -> Clock | None:
    """None if it is no clock time. With `digits`, 830 is one; 0830 always is."""
    if isinstance(value, datetime.datetime):
        # Excel keeps a time that was added up past midnight as a day of January 1900.
        if value.year <= 1900:
            return Clock(_minute(value), days_later=value.day if value.year == 1900 else 0)
        return Clock(_minute(value), (value.date(),))
    if isinstance(value, datetime.time):
        return Clock(_minute(value))
    if digits and type(value) in (int, float) and 0 <= value <= 2400 and value == int(value):
        value = f"{int(value):04}"
    if not isinstance(value, str) or len(value) > 80:
        return None
    text = tidy(value).casefold().replace("noon", "12:00").replace("midnight", "00:00")
    if (found := _DIGITS.fullmatch(text)) and (digits or re.match(r"0\d{3}", text)):
        hour, minute = int(found[1]), int(found[2])
        return Clock(60 * hour + minute) if minute < 60 and 60 * hour + minute <= DAY else None
    text = _COMPACT.sub(lambda parts: ":".join(parts.groups("00")), text)
    found = _TIME.search(text)
    return None if found is None or "min" in text else _written(text, found)


def as_moment(text: str, near: datetime.date | None = None) -> datetime.datetime:
    """A date, a clock time or both. `near` settles 3/4/2026. Raises ValueError with the cure."""
    clock = as_clock(text) or as_clock(f"{text} 00:00")
    # With a year of two digits, 26-08-14 could be in 2026 or in 2014.
    if clock is None or (clock.dates and not re.search(rf"(?<![+:]){clock.dates[0].year}", text)):
        raise ValueError("is not a time that can be read; write it as 2026-08-14 14:30")
    dates = [date for date in clock.dates if near and abs((date - near).days) <= _NEAR_DAYS] or clock.dates
    if len(dates) > 1:
        raise ValueError(f"could be {' or '.join(map(str, dates))}; write the date in that way")
    midnight = datetime.datetime.combine(
        dates[0] if dates else SOME_DAY, datetime.time(), zone_of(clock.zone)
    )
    return midnight + datetime.timedelta(days=clock.days_later, minutes=clock.minute)


def zone_of(zone: str) -> datetime.tzinfo | None:
    """Of a `Clock`. Letters will not do: EST is in America and in Australia."""
    if zone.isalpha() and zone != "utc":
        raise ValueError("names its zone in letters; write its hours from UTC, as in 14:30-07:00")
    return datetime.datetime.strptime(zone.replace("utc", "Z"), "%z").tzinfo if zone else None


def from_serial(number: float) -> Clock | None:
    """The date and time that a spreadsheet keeps as days since 1899, if the number can be one."""
    if not _SERIALS[0] <= number <= _SERIALS[1]:
        return None
    return as_clock(datetime.datetime(1899, 12, 30) + datetime.timedelta(minutes=round(number * DAY)))


def written(start: Clock) -> str:
    """As an instance holds it."""
    hour, minute = divmod(int(start.minute) % DAY, 60)
    return " ".join([*map(str, start.dates), f"{hour:02}:{minute:02}"])


def has_date(text: str) -> bool:
    return bool(re.search(r"\d[-/.]\w+[-/.]\d+[ T,]+\d{1,2}:\d\d", text))


def minutes_after(start: Clock | None, clock: Clock) -> float:
    """Without a date, a clock time is the next such time after the start. Raises ValueError with the cure."""
    if start is None:
        raise ValueError(
            "is a clock time; give the setting start, such as 13:00, or write minutes from the start"
        )
    if clock.zone and clock.zone != start.zone:
        raise ValueError("is in another time zone than the setting start; write both in local time")
    minutes = clock.minute - start.minute + DAY * (clock.days_later + _days_between(start, clock))
    if minutes >= 0:
        return round(minutes, 6)
    if clock.dates or minutes > -_JUST_BEFORE:
        raise ValueError("is before the start; correct it, write 0 for at once, or add +1 for the next day")
    if clock.loose and minutes + DAY / 2 >= 0:
        raise ValueError("could be this afternoon or tomorrow morning; add am or pm")
    return round(minutes + DAY, 6)


def _days_between(start: Clock, clock: Clock) -> int:
    if not clock.dates:
        return 0
    if not start.dates:
        raise ValueError("has a date, so the setting start needs one too, as in 2026-08-14 13:00")
    gaps = [(date - start.dates[0]).days for date in clock.dates]
    gap = min(gaps, key=abs)
    if abs(gap) > _NEAR_DAYS:
        raise ValueError(f"is {abs(gap):,} days from the start; correct its date, or the setting start")
    return gap


def _minute(time: datetime.time | datetime.datetime) -> float:
    # A spreadsheet's fraction of a day is a hair off the second that was typed.
    return 60 * time.hour + time.minute + round(time.second + time.microsecond / 1e6) / 60


def _written(text: str, found: re.Match[str]) -> Clock | None:
    hour, minute, half = int(found["hour"]), int(found["minute"] or found["dotted"] or 0), found["half"]
    if minute > 59 or hour > (12 if half else 24):
        raise ValueError("is no time of day; write it as 14:30 or 2:30 pm, with +1 for the next day")
    if half:
        hour = hour % 12 + 12 * (half == "p")
    rest = f"{text[: found.start()]} {text[found.end() :]}"
    later = _LATER.search(rest)
    rest = re.sub(r"(?<=\d)(?:t|st|nd|rd|th)\b|\b(?:at|on|of|by)\b", " ", _LATER.sub(" ", rest))
    parts = re.findall(r"[^\W_]+", rest)
    return Clock(
        60 * hour + minute + float((found["second"] or "0").replace(",", ".")) / 60,
        _dates(_WEEKDAY.sub(" ", " ".join(parts))) if parts else (),
        int(later[1] or 1) if later else 0,
        _zone(found["zone"] or ""),
        loose=not half and len(found["hour"]) == 1 and hour > 0,
    )


def _zone(text: str) -> str:
    """One spelling for each: `utc`, `-0700`, or the letters as they stand."""
    if offset := _OFFSET.search(text):
        text = f"{offset[1]}{offset[2]:0>2}{offset[3] or '00'}"
    return "utc" if text in ("z", "gmt", "+0000", "-0000") else text


@lru_cache(maxsize=1024)  # A fire may have a million features, on a few days.
def _dates(text: str) -> tuple[datetime.date, ...]:
    text = " ".join(part[:3] if part.isalpha() else part for part in text.split())
    dates = set()
    for layout in (*_DATES, *_DATES_IN_WORDS):
        with suppress(ValueError):
            dates.add(datetime.datetime.strptime(text, layout).date())
    if not dates:
        raise ValueError("is not a time that can be read; write it as 14:30, or as 2026-08-14 14:30")
    return tuple(sorted(dates))
