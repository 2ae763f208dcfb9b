"""Each perimeter's or sighting's time, from the columns that bear on it: count, date, clock and zone."""

import datetime
import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from lbbd.errors import InputError
from lbbd.formats.maps.features import Features
from lbbd.formats.maps.files import Source, listing
from lbbd.formats.maps.graph import Flags
from lbbd.formats.maps.settings import MapSettings, key
from lbbd.formats.maps.times import MINUTE, MINUTES_IN, Stamps, chosen_unit, unit_in_name, words_in
from lbbd.formats.tables.clock import SOME_DAY, as_moment, from_serial, written

Moments = list[datetime.datetime]

_COUNTS = (
    "elapsed_mi minutes elapsed_minutes arrival_minutes time_minutes time_min minute hour_burnt hours seconds"
)
_CLOCKS = (
    "poly_polygondatetime begin when date_time timestamp time arrival_time arrival time_of_arrival "
    "start_time current_at acq_time acq_datetime time_utc utc_time date_time_utc timestamp_utc local_time "
    "time_local hhmm"
)
_IGNITIONS = ("starttime", "ignitiontime", "ignitiondatetime", "ignition", "ignitedat")
_ZONES = ("time_zone", "tz", "utc_offset")
# NASA FIRMS and WFIGS give UTC without saying so.
_UTC_WORDS = {"utc", "gmt", "zulu", "acq", "poly", "attr"}
_CLERICAL = re.compile("creat|edit|updat|modif|load|export|current")
_MILLISECONDS = (1e12, 5e12)  # since 1970: the years 2001 to 2128
# A spreadsheet may show 1112 as 1,112, 1.112 or 1112.0.
_HHMM = re.compile(r"(?:(\d)[.,\s]?(?=\d{3}))?(\d(?=\d\d))?(\d\d?)(?:[.,]00?)?")
_NO_TIME = "is not a time; write every time as a number, or every one as in 2018-11-08T07:45"


class Columns:
    """`start` is the evacuation's, if it is a clock time. It settles a missing year, and 3/4/2026."""

    def __init__(
        self,
        source: Source,
        found: Features,
        settings: MapSettings,
        start: datetime.datetime | None,
        notes: list[str],
    ) -> None:
        self._source, self._found, self._settings, self._notes = source, found, settings, notes
        self._start, self._day = start, start.date() if start and start.date() != SOME_DAY else None
        self._moment = cache(lambda text: as_moment(text, self._day))
        name = found.column([*_COUNTS.split(), *_CLOCKS.split(), "date"], settings, "fire.column.time")
        if name is None:
            names = listing(list(found.columns), 30) or "none"
            raise source.error(
                f"has no column of times that is known; name one in fire.column.time (it has {names})"
            )
        if not settings.text("fire.column.time"):
            notes.append(f"fire: took the times from the column {name} (fire.column.time)")
        self.name = name
        self.blank: Flags = np.array([value is None for value in found.columns[name]])
        # PHOENIX's grid has every cell's own time, and none for those that do not burn.
        self.is_grid = key(name) in ("hourburnt", "hourspot")

    def unburnt(self) -> Flags:
        """Outside a grid, 0 is the ignition, whatever it means in the rasters of the same folder."""
        no_data = _number(self._settings.text("fire.no_data"))
        listed = np.array([_number(value) == no_data for value in self._found.columns[self.name]])
        return listed | self.blank if self.is_grid else listed & (no_data != 0)

    def read(self, rows: Sequence[int]) -> Stamps:
        """Of the features with these numbers, none of them blank."""
        values, unit = self._values(self.name, rows), None
        numbers = np.array([_number(value) for value in values])
        if np.isfinite(numbers).all() or unit_in_name(self.name) == "hhmm":
            unit = chosen_unit(self._source, unit_in_name(self.name), self._settings, self._notes)
        if unit in MINUTES_IN:
            return self._on_own_clock(numbers * MINUTES_IN[unit], rows)
        if unit is None and not any(re.search(r":|\d ?[ap]m|\dT\d", str(v)) for v in values):
            self._notes.append(
                f"{self._source}: {self.name} has no time of day; assumed the midnight that begins each day"
            )
        moments = self._moments(self.name, rows, unit)
        return _stamps(moments, min(moments), counted=False)

    def _values(self, name: str, rows: Sequence[int]) -> list[Any]:
        return [self._found.columns[name][row] for row in rows]

    def _column(self, *usual: str) -> str | None:
        return self._found.column(usual, self._settings)

    def _on_own_clock(self, minutes: Any, rows: Sequence[int]) -> Stamps:
        """A file that counts minutes may say beside them what the clock read, and so when it counts from."""
        farsite = ["hour"] if key(self.name) == "elapsedmi" else []
        name = self._column("current_at", *farsite, *_CLOCKS.split(), *_IGNITIONS)
        if name is None or name == self.name or not (self._start or key(name) == "currentat"):
            return Stamps(minutes)
        unit = "hhmm" if key(name) in farsite else unit_in_name(name)
        try:
            moments = self._moments(name, rows, None if unit in MINUTES_IN else unit)
            zeros = [moment - MINUTE * float(count) for moment, count in zip(moments, minutes, strict=True)]
        except (InputError, OverflowError):
            moments = zeros = []
        if len(set(moments)) == 1 and key(name) in _IGNITIONS:
            return Stamps(minutes, moments[0])
        # PHOENIX counts each spot fire's minutes from that fire's own start.
        if zeros and key(name) == "currentat":
            return _stamps(moments, min(zeros), counted=True)
        if zeros and max(zeros) - min(zeros) <= 2 * MINUTE:
            return _stamps(moments, min(zeros), counted=True)._replace(minutes=minutes)
        self._notes.append(
            f"{self._source}: {name} is no clock that agrees with {self.name}, so it is not used"
        )
        return Stamps(minutes)

    def _moments(self, name: str, rows: Sequence[int], unit: str | None) -> Moments:
        moments, named = [self._parsed(name, value, unit) for value in self._values(name, rows)], [name]
        # 24:00 falls on the day after.
        if any(undated := [0 <= (moment.date() - SOME_DAY).days <= 1 for moment in moments]):
            dates, day = self._dates(name, rows)
            named.append(day)
            moments = [
                m + (date - SOME_DAY) * bare for m, date, bare in zip(moments, dates, undated, strict=True)
            ]
        zones: list[Any] = [None] * len(rows)
        if _UTC_WORDS.intersection(words_in(" ".join(named))):
            zones = [datetime.UTC] * len(rows)
        elif column := self._column(*_ZONES):
            pairs = zip(self._values(column, rows), moments, strict=True)
            zones = [None if moment.tzinfo else self._zone(column, value) for value, moment in pairs]
        moments = [m.replace(tzinfo=m.tzinfo or zone) for m, zone in zip(moments, zones, strict=True)]
        if len({(moment.tzinfo is None, moment.date() == SOME_DAY) for moment in moments}) > 1:
            raise self._source.error(
                f"{name}: only some times have a date or a time zone; write them all alike"
            )
        return moments

    def _dates(self, name: str, rows: Sequence[int]) -> tuple[list[datetime.date], str]:
        """For a column of times of day: each one's date, or else SOME_DAY, and the column that gave it."""
        dated = [
            n for n in self._found.columns if re.search("date|datum", key(n)) and not _CLERICAL.search(key(n))
        ]
        column = self._column(key(name).replace("time", "date").replace("hhmm", "date"), "date", *dated)
        if column and column != name:
            values = self._values(column, rows)
            return [SOME_DAY if v is None else self._parsed(column, v, None).date() for v in values], column
        year, month, day = (self._column(part) for part in ("year", "month", "day"))
        if not day:
            return [SOME_DAY] * len(rows), ""
        texts = self._values(day, rows)
        if month:
            years = self._values(year, rows) if year else [(self._day or SOME_DAY).year] * len(rows)
            parts = zip(years, self._values(month, rows), texts, strict=True)
            texts = ["-".join(str(part).removesuffix(".0") for part in date) for date in parts]
        elif len(set(map(str, texts))) == 1 and not re.search(r"\d{4}", str(texts[0])):
            return [SOME_DAY] * len(rows), ""
        return [self._parsed(day, text, None).date() for text in texts], day

    def _zone(self, column: str, value: Any) -> datetime.tzinfo | None:
        """A name other than UTC's is that of local time."""
        if abs(hours := _number(value)) <= 14:
            return datetime.timezone(datetime.timedelta(hours=hours))
        stated = re.search(r"(utc|gmt|z)$|(utc|gmt)?[+-]\d[\d:]*$", str(value), re.IGNORECASE)
        return self._parsed(column, f"12:00 {stated[0]}", None).tzinfo if stated else None

    def _parsed(self, name: str, value: Any, unit: str | None) -> datetime.datetime:
        number, text = _number(value), str(value)
        try:
            if unit in ("epoch_ms", "epoch_s") and math.isfinite(number):
                return datetime.datetime.fromtimestamp(
                    number / (1000 if unit == "epoch_ms" else 1), datetime.UTC
                )
            if _MILLISECONDS[0] < number < _MILLISECONDS[1]:  # ArcGIS gives any date so.
                return datetime.datetime.fromtimestamp(number / 1000, datetime.UTC)
            if unit == "hhmm" and (digits := _HHMM.fullmatch(text)):
                text = f"{digits[1] or ''}{digits[2] or 0}:{digits[3]:0>2}"
            elif unit is None and (serial := from_serial(number)):
                text = written(serial)
            return self._moment(text)
        except (OverflowError, OSError, ValueError) as error:
            fault = str(error) if str(error).startswith(("could", "names")) else _NO_TIME
            raise self._source.error(f"{name}: {value!r} {fault}") from None


def _stamps(moments: Moments, zero: datetime.datetime, *, counted: bool) -> Stamps:
    minutes = np.array([(moment - zero) / MINUTE for moment in moments])
    return Stamps(minutes, zero, counted, len({moment.utcoffset() for moment in moments}) == 1)


def _number(value: Any) -> float:
    try:
        return float(re.sub(r",(?!\d{3}$)", ".", str(value)))
    except ValueError:
        return math.nan
