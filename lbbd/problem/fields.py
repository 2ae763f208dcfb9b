"""The kinds of value that instances and plans hold, and the limits on their size."""

import datetime
import re
import unicodedata
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

# The solvers hold dense [type, place, place] and [scenario, place] arrays.
MAX_PLACES = 2000
MAX_VEHICLE_TYPES = 20
MAX_TYPES_UNDER_WAY = 300
MAX_VEHICLES_A_TYPE = 1000
MAX_FURTHER_KINDS = 6
MAX_SCENARIOS = 100_000
MAX_SCENARIO_PLACES = 2_000_000
MAX_TYPE_LINKS = 40_000_000  # half a gigabyte in each process that works on a scenario
MAX_LINKS_UNDER_WAY = 100_000_000  # The router and the link LP pool such types.
# Beyond these, sums lose the digits that the LP's tolerances rely on.
MAX_COUNT = 1_000_000
MAX_COST = 1_000_000_000
MAX_MOVE_COST = 1_000_000_000_000
MAX_MINUTES = 10_000_000
MAX_KM = 1_000_000

STRICT = ConfigDict(
    extra="forbid",
    allow_inf_nan=False,
    populate_by_name=True,
    str_strip_whitespace=True,
    coerce_numbers_to_str=True,
)
# `model_copy` and edits to a dict skip validation, so a part is checked again whenever it joins a whole.
RECHECKED = STRICT | ConfigDict(revalidate_instances="always")

# Control characters could drive a terminal, and a workbook cannot hold them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


def _number(value: Any) -> Any:
    """Refuse true and false, which Python counts as 1 and 0. Read text, as YAML's 1e3, as decimal."""
    if type(value) is float:  # A table of distances holds millions.
        return value
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, str):
        try:
            number = float(value)
        except ValueError:
            return value
        return int(number) if number.is_integer() else number
    return value


def _printable(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if found := _UNPRINTABLE.search(text):
        raise ValueError(f"holds the control character {found.group()!r}; remove it")
    return text


def canonical(text: str) -> str:
    """One spelling for text that looks alike: macOS splits accents off; web pages bring hard spaces."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _one_line(text: str) -> str:
    if "\n" in text or "\t" in text:
        raise ValueError("holds a line break or a tab; remove it")
    return text


def _start(value: Any) -> str:
    """`14:30` or `2026-08-01T14:30`, in local time."""
    text = value.isoformat() if isinstance(value, datetime.time | datetime.datetime) else str(value).strip()
    try:
        if found := re.fullmatch(r"(?:(\d{4}-\d\d-\d\d)[T ])?(\d\d?):(\d\d)(?::00)?", text):
            clock = f"{datetime.time(int(found[2]), int(found[3])):%H:%M}"
            return f"{datetime.date.fromisoformat(found[1])}T{clock}" if found[1] else clock
    except ValueError:
        pass
    raise ValueError("must be a local clock time such as '14:30', or with its date '2026-08-01 14:30'")


NUMBER = BeforeValidator(_number)
ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)

Text = Annotated[str, Field(max_length=30_000), AfterValidator(_printable), AfterValidator(canonical)]
OptionalText = Annotated[Text | None, AfterValidator(lambda text: text or None)]
Id = Annotated[
    str, Field(min_length=1, max_length=200), AfterValidator(_printable), AfterValidator(_one_line)
]
Start = Annotated[str, BeforeValidator(_start)]
Count = Annotated[int, Field(ge=0, le=MAX_COUNT), NUMBER]
Cost = Annotated[float, Field(ge=0, le=MAX_COST), NUMBER]
Minutes = Annotated[float, Field(ge=0, le=MAX_MINUTES), NUMBER]
Kilometres = Annotated[float, Field(ge=0, le=MAX_KM), NUMBER]
Factor = Annotated[float, Field(ge=0.001, le=1000), NUMBER]
