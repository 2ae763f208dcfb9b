"""Cells that know where they are, and the errors and assumptions that reading them gives."""

import datetime
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from lbbd.formats.faults import refusal
from lbbd.formats.tables.grids import Uncalculated
from lbbd.formats.tables.layout import NONE, key
from lbbd.formats.tables.numerals import Convention, Kind, parse_number, range_ends
from lbbd.problem.consistency import MAX_FAULTS, Location
from lbbd.problem.fields import MAX_COST, MAX_COUNT

_UNKNOWN_WORDS = {"", "na", "nan", "null", "notavailable", "notapplicable", "unknown", "tbd"}
_UNKNOWN_NUMBERS = (-999, -9999, -99999)
_UNKNOWN_NUMERALS = {f"{n}{end}" for n in _UNKNOWN_NUMBERS for end in ("", ".0", ",0", ".00", ",00")}
_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1", "x"), True) | dict.fromkeys(
    ("no", "n", "false", "f", "0"), False
)
_MOST = {"whole": MAX_COUNT, "amount": MAX_COST}


@dataclass
class Findings:
    """What reading has found so far. `origins` says where each part of the instance came from."""

    notes: list[str]
    errors: list[str] = field(default_factory=list)
    origins: dict[Location, str] = field(default_factory=dict)
    faulty: set[str] = field(default_factory=set)

    def fail(self, where: str, message: str) -> None:
        if f"{where}: {message}" not in self.errors:
            self.errors.append(f"{where}: {message}")
        self.faulty.add(where)
        if len(self.errors) >= MAX_FAULTS:
            self.stop_if_failed()

    def stop_if_failed(self) -> None:
        if self.errors:
            raise refusal(self.errors)


def listing(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


@dataclass(frozen=True, eq=False, slots=True)
class Span:
    """A value, or a range to draw it from. Rows that share one Span share its draw."""

    low: float
    high: float
    whole: bool = False


@dataclass(slots=True)
class Cell:
    """A value that cannot be read is recorded as an error, and 1 stands in so that reading can go on."""

    value: Any
    where: str
    findings: Findings
    convention: Callable[[], Convention] = lambda: Convention(".")
    _span: Span | None = None

    @property
    def text(self) -> str:
        self._refuse_formula()
        return as_text(self.value)

    @property
    def known(self) -> bool:
        """False for a blank, and for what agencies write in place of an unknown number."""
        if isinstance(self.value, str):
            return key(self.value) not in _UNKNOWN_WORDS and self.value not in _UNKNOWN_NUMERALS
        return self.value is not None and self.value not in _UNKNOWN_NUMBERS

    @property
    def failed(self) -> bool:
        return self.where in self.findings.faulty

    def says(self, word: str = NONE) -> bool:
        return isinstance(self.value, str) and key(self.value) == key(word)

    def fail(self, message: str) -> None:
        self.findings.fail(self.where, message)

    def flag(self) -> bool:
        if key(self.text) not in _FLAGS:
            self.fail(f"{self.text[:60]!r} must be yes or no")
        return _FLAGS.get(key(self.text), False)

    def choice(self, *words: str) -> str:
        chosen = [word for word in words if self.says(word)]
        if not chosen:
            self.fail(f"{self.text[:60]!r} must be {' or '.join(words)}")
        return (chosen or words)[0]

    def number(self, kind: Kind = "amount") -> float:
        return self._read(self.value, kind)

    def number_or_zero(self) -> float:
        """For a glance at a column whose meaning is not known. Nothing is recorded."""
        try:
            if isinstance(self.value, str):
                return parse_number(self.value, "amount", self.convention)
            return _stored_number(self.value)
        except ValueError:
            return 0.0

    def span(self, kind: Kind = "amount") -> Span:
        if self._span is None:
            ends = range_ends(self.value) if type(self.value) is str and len(self.value) < 100 else None
            low, high = [self._read(end, kind) for end in ends] if ends else [self.number(kind)] * 2
            if low > high and not self.failed:
                self.fail(f"the range {self.text!r} runs backwards; write the smaller number first")
            self._span = Span(min(low, high), high, kind == "whole")
        return self._span

    def _refuse_formula(self) -> bool:
        if isinstance(self.value, Uncalculated):
            self.fail(f"the formula {self.value[:60]!r} has no saved result; open the workbook and save it")
        return isinstance(self.value, Uncalculated)

    def _read(self, value: Any, kind: Kind) -> float:
        if self._refuse_formula():
            return 1
        try:
            if not self.known:
                raise ValueError("is not known; fill it in")
            if isinstance(value, str):
                return _within_bounds(parse_number(value, kind, self.convention), kind)
            return _within_bounds(_stored_number(value), kind)
        except ValueError as error:
            self.fail(f"{self.text[:60]!r} {error}" if self.text else "is blank; fill it in")
            return 1


def _stored_number(value: Any) -> float:
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        raise ValueError("is a date or a time; write a number (times in minutes), or a range as 10 to 20")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("is not a number; write digits")
    return float(value) if abs(value) < 1e300 else math.inf


def _within_bounds(number: float, kind: Kind) -> float:
    if kind == "degrees":
        if abs(number) > 180:
            raise ValueError("is not in degrees; export the list in latitude and longitude (WGS 84)")
    elif number < 0:
        raise ValueError("must not be negative")
    elif kind == "share":
        if number > 1:
            raise ValueError("is more than the whole; write a share as 20% or 0.2")
    elif number > _MOST[kind]:
        raise ValueError(f"is over the limit of {_MOST[kind]:,}")
    elif kind == "whole":
        if abs(number - round(number)) > 1e-9:  # A formula's result may be off in the last digit.
            raise ValueError("must be a whole number")
        return round(number)
    return number
