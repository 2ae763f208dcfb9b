"""Times and costs as a planner reads them: on the instance's clock, and in its currency."""

import datetime
import math
import unicodedata

_DAY = 24 * 60
# A replayed time is exact only to the rules' tolerance, which must not tip it into another minute.
_TOLERANCE = 1e-6


def minute_down(minute: float) -> int:
    return math.floor(minute + _TOLERANCE)


def minute_up(minute: float) -> int:
    return math.ceil(minute - _TOLERANCE)


class Clock:
    """Shows minutes as clock times if there is a `start`. Like a clock, it drops the seconds."""

    def __init__(self, start: str | None) -> None:
        day, _, time = (start or "").rpartition("T")
        self.date = datetime.date.fromisoformat(day) if day else None
        # Minutes after midnight at which the evacuation starts.
        self.offset = 60 * int(time[:2]) + int(time[3:]) if time else None

    def at(self, minute: float) -> str:
        """For a sentence: `minute 75`, `14:15`, `00:15 next day` or `00:15 on 2 Aug`."""
        if self.offset is None:
            return f"minute {minute_down(minute):,}"
        days, time = self._split(minute)
        if not days:
            return time
        if date := self._date_after(days):
            return f"{time} on {date.day} {date:%b}"
        if days < 0:
            return f"{time} the day before" if days == -1 else f"{time}, {-days:,} days before"
        return f"{time} next day" if days == 1 else f"{time} on day {days + 1:,}"

    def by(self, minute: float) -> str:
        """As `at`, for something that is over by then."""
        return self.at(minute_up(minute))

    def stamp(self, minute: float | None) -> str | None:
        """For a spreadsheet: with the date if that is known, and nothing without a `start`."""
        if minute is None or self.offset is None:
            return None
        days, time = self._split(minute)
        date = self._date_after(days)
        return f"{date} {time}" if date else self.at(minute)

    def beginning(self) -> str | None:
        if self.offset is None:
            return None
        return self.at(0) + (f" on {self.date:%A} {long_date(self.date)}" if self.date else "")

    def _split(self, minute: float) -> tuple[int, str]:
        days, rest = divmod((self.offset or 0) + minute_down(minute), _DAY)
        return days, f"{rest // 60:02d}:{rest % 60:02d}"

    def _date_after(self, days: int) -> datetime.date | None:
        if self.date is None or not 1 <= self.date.toordinal() + days <= datetime.date.max.toordinal():
            return None
        return self.date + datetime.timedelta(days=days)


def long_date(date: datetime.date) -> str:
    return f"{date.day} {date:%B} {date.year}"


def duration(minutes: float) -> str:
    """Rounded up."""
    hours, rest = divmod(minute_up(minutes), 60)
    return f"{hours:,} h {rest:02d} min" if hours else f"{rest} min"


def spare_time(minutes: float) -> str:
    """Rounded down, and in seconds if it is under a minute."""
    whole = minute_down(minutes)
    return duration(whole) if whole > 0 else f"{max(0, minute_down(60 * minutes))} s"


def in_currency(figure: str, currency: str | None) -> str:
    """A sign such as $ or C$ goes before the figure, and a word such as USD after it."""
    name = " ".join((currency or "").split())
    if not name:
        return figure
    return f"{name}{figure}" if unicodedata.category(name[-1]) == "Sc" else f"{figure} {name}"
