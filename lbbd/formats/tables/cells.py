"""Cells that know where they are, and give their values in minutes, kilometres and people."""

import datetime
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from lbbd.formats.tables.clock import DAY, as_clock, from_serial, has_date, minutes_after
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.findings import Findings
from lbbd.formats.tables.grids import Uncalculated, as_text
from lbbd.formats.tables.layout import NONE
from lbbd.formats.tables.numerals import COUNTS, Convention, parse_number, range_ends
from lbbd.formats.tables.positions import degrees
from lbbd.formats.tables.units import CLOCK, SAME, SOUTH_OR_WEST, Kind, Unit, unit_in
from lbbd.problem.fields import MAX_COST, MAX_COUNT

_OPEN_QUESTIONS = {"unknown", "tbd"}
_UNKNOWN_WORDS = {"", "na", "nan", "null", "notavailable", "notapplicable", *_OPEN_QUESTIONS}
_UNKNOWN_NUMBERS = (-999, -9999, -99999)
_UNKNOWN_NUMERALS = {f"{n}{end}" for n in _UNKNOWN_NUMBERS for end in ("", ".0", ",0", ".00", ",00")}
_YES = "yes y true t 1 x oui vrai ja wahr si sí sì sim verdadero vero verdadeiro"
_NO = "no n false f 0 non faux nein falsch nee não nao falso"
FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
# A formula's result may be off in the last digit.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, slots=True)
class Span:
    """A value, or a range to draw it from. Rows that share one Span share its draw."""

    low: float
    high: float
    whole: bool = False


@dataclass(slots=True)
class Cell:
    """A value that cannot be read is recorded as an error, and 1 stands in so that reading can go on.

    `heading` is the text that may name its unit, and `source` the table or the settings, for notes.
    """

    value: Any
    where: str
    findings: Findings
    convention: Callable[[], Convention] = lambda: Convention(".")
    heading: str = ""
    source: str = "settings"
    _span: Span | None = field(default=None, init=False)  # so that a copy with another value has none

    @property
    def text(self) -> str:
        self._refuse_formula()
        return as_text(self.value)

    @property
    def known(self) -> bool:
        """False for a blank, and for what agencies write in place of an unknown number."""
        if isinstance(self.value, str) and not self.value[:1].isdigit():
            return key(self.value) not in _UNKNOWN_WORDS and self.value not in _UNKNOWN_NUMERALS
        return self.value is not None and self.value not in _UNKNOWN_NUMBERS

    @property
    def given(self) -> bool:
        """Neither unknown nor said to be none. Doing without a value that is still sought gets a note."""
        if (
            isinstance(self.value, str)
            and not self.value[:1].isdigit()
            and key(self.value) in _OPEN_QUESTIONS
        ):
            self.note(f"{self.heading or 'a value'} is not known, and is read as a blank")
        return self.known and not self.says()

    @property
    def failed(self) -> bool:
        return self.where in self.findings.faulty

    def says(self, word: str = NONE) -> bool:
        return isinstance(self.value, str) and not self.value[:1].isdigit() and key(self.value) == key(word)

    def fail(self, message: str) -> None:
        self.findings.fail(self.where, message)

    def note(self, cause: str, advice: str = "") -> None:
        """Cells with the same cause share one note."""
        row = re.findall(r"(?:row|feature|record) \d+", self.where)
        case = f"{as_text(self.value)[:40]} ({row[-1]})" if row else as_text(self.value)[:40]
        self.findings.note_case(f"{self.source}: {cause}:", case, advice and f"; {advice}")

    def flag(self) -> bool:
        if key(self.text) not in FLAGS:
            self.fail(f"{self.text[:60]!r} must be yes or no")
        return FLAGS.get(key(self.text), False)

    def choice(self, *words: str) -> str:
        chosen = [word for word in words if self.says(word)]
        if not chosen:
            self.fail(f"{self.text[:60]!r} must be {' or '.join(words)}")
        return (chosen or words)[0]

    def number(self, kind: Kind = "amount", unit: Unit = SAME) -> float:
        """`unit` holds where neither the cell nor its heading names one."""
        return self._read(self.value, kind, unit)

    def number_or_zero(self) -> float:
        return glance(self.value, self.convention)

    def span(self, kind: Kind = "amount") -> Span:
        if self._span is None:
            short = type(self.value) is str and len(self.value) < 100
            ends = range_ends(self.value, dated=has_date(self.value)) if short else None
            low, high = [self._read(end, kind, SAME) for end in ends] if ends else [self.number(kind)] * 2
            if low > high and not self.failed:
                self.fail(f"the range {self.text!r} runs backwards; write the smaller number first")
            self._span = Span(min(low, high), high, kind in COUNTS)
        return self._span

    def _refuse_formula(self) -> bool:
        if isinstance(self.value, Uncalculated):
            cure = "open the workbook in a spreadsheet, recalculate it and save it"
            self.fail(f"the formula {self.value[:60]!r} has no saved result; {cure}")
        return isinstance(self.value, Uncalculated)

    def _read(self, value: Any, kind: Kind, default: Unit) -> float:
        if self._refuse_formula():
            return 1
        try:
            if not self.known:
                raise ValueError("is not known; fill it in")
            unit = unit_in(self.heading, kind) or default
            if kind in ("lat", "lon"):
                return _angle(value, kind, unit)
            number = _within_bounds(self._converted(value, kind, unit), kind)
            return self._whole(number, kind) if kind in COUNTS else number
        except ValueError as error:
            self.fail(f"{self.text[:60]!r} {error}" if self.text else "is blank; fill it in")
            return 1

    def _converted(self, value: Any, kind: Kind, unit: Unit) -> float:
        if kind == "moment" and (clock := as_clock(value, digits=unit is CLOCK)):
            minutes = minutes_after(self.findings.start, clock)
            if self.findings.start and not clock.dates and minutes + self.findings.start.minute > DAY:
                self.note("read as the day after the start")
            return minutes
        if kind in ("moment", "duration") and isinstance(value, datetime.timedelta):
            return value.total_seconds() / 60
        if kind == "duration" and isinstance(value, datetime.time):
            return 60 * value.hour + value.minute + value.second / 60
        number, own = (
            parse_number(value, kind, self.convention)
            if isinstance(value, str)
            else (_stored_number(value), None)
        )
        bare = kind == "moment" and own is None and unit_in(self.heading, kind) is None
        if bare and self.findings.start and (clock := from_serial(number)):
            return minutes_after(self.findings.start, clock)
        if (own or unit) is CLOCK:
            raise ValueError("is no time of day, as the rest of its column is; write it as 14:30")
        return (own or unit).convert(number)

    def _whole(self, number: float, kind: Kind) -> float:
        if abs(number - round(number)) <= _ROUNDING:
            return round(number)
        if kind == "whole":
            raise ValueError("must be a whole number")
        if number < 1:
            raise ValueError("is less than one; write a number of people or beds here, not a share")
        # Part of a person needs a seat, and part of a bed holds nobody.
        self.note("rounded up to whole people" if kind == "people" else "rounded down to whole beds")
        return math.ceil(number) if kind == "people" else math.floor(number)


def glance(value: Any, convention: Callable[[], Convention]) -> float:
    """The number in a cell whose meaning is not known, or 0. Nothing is recorded."""
    try:
        if isinstance(value, str):
            number, unit = parse_number(value, "amount", convention)
            return (unit or SAME).convert(number)
        return _stored_number(value)
    except ValueError:
        return 0.0


def _stored_number(value: Any) -> float:
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        raise ValueError("is a date or a time; write a number (times in minutes), or a range as 10 to 20")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("is not a number; write digits")
    return float(value) if abs(value) < 1e300 else math.inf


def _angle(value: Any, axis: str, unit: Unit) -> float:
    angle, has_side = degrees(value, axis) if isinstance(value, str) else (_stored_number(value), False)
    if abs(angle) > 180:
        raise ValueError("is not in degrees; export the list in latitude and longitude (WGS 84)")
    return -abs(angle) if unit is SOUTH_OR_WEST and not has_side else angle


def _within_bounds(number: float, kind: Kind) -> float:
    most = MAX_COUNT if kind in COUNTS else MAX_COST
    if number < 0:
        raise ValueError("must not be negative")
    if kind == "share" and number > 1:
        raise ValueError("is more than the whole; write a share as 20% or 0.2")
    if number > most:
        raise ValueError(f"is over the limit of {most:,}")
    return number
