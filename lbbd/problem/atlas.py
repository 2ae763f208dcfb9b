"""What an instance keeps of its streets. No rule of a plan reads it."""

import base64
import zlib
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from lbbd.problem.fields import NUMBER, Factor, Minutes, Text

MICRODEGREES = 1_000_000
NEVER = END_OF_RUN = -1
MAX_PACKED_NUMBERS = 20_000_000
_DAMAGED = "is damaged; build the instance again from its tables"


def pack(numbers: ArrayLike) -> str:
    """Whole numbers as text: their 32-bit differences, the lowest bytes first, deflated, in Base64."""
    steps = np.diff(np.asarray(numbers, dtype=np.int64), prepend=0).astype("<i4")
    return base64.b64encode(zlib.compress(steps.view(np.uint8).reshape(-1, 4).T.tobytes())).decode()


def unpack(text: str) -> NDArray[np.int64]:
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(base64.b64decode(text, validate=True), 4 * MAX_PACKED_NUMBERS)
    except (ValueError, zlib.error):
        raise ValueError(_DAMAGED) from None
    if not inflater.eof or len(content) % 4:
        raise ValueError(_DAMAGED)
    steps = np.frombuffer(content, dtype=np.uint8).reshape(4, -1).T.copy().view("<i4")
    return np.cumsum(steps.ravel(), dtype=np.int32).astype(np.int64)


def check_lines(sizes: NDArray[np.int64], lon: str, lat: str) -> None:
    if (sizes < 2).any() or not sizes.sum() == len(unpack(lon)) == len(unpack(lat)):
        raise ValueError(_DAMAGED)


class Kept(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class Fit(Kept):
    """Which ground vehicles the ways suit. The packed numbers have a bit for each entry of `largest`.

    A link's ways keep off the pieces that are unfit for any who may both leave its start and enter its end.
    """

    largest: tuple[Annotated[tuple[float | None, ...], Field(min_length=5, max_length=5)], ...]  # as a Size
    unfit: str  # [piece]
    enters: str  # [place], like the next
    leaves: str


class ClosedStreets(Kept):
    """Where a planner closes streets, this stands in for the same fields of the scenario's fire."""

    burns: str
    fastest_kmh: Annotated[float, Field(gt=0), NUMBER] | None = None
    least_factor: Factor | None = None
    least_load_minutes: Minutes = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        unpack(self.burns)
        return self


class Streets(Kept):
    """Pieces of street between numbered nodes, of which the first are the `places`.

    No two pieces join the same two nodes. Every text after `names` is packed. A leg is twice a piece's
    number, and one more from its end to its start.
    """

    places: tuple[str, ...]
    names: tuple[Text, ...]
    start: str  # [piece], like the next seven
    end: str
    two_way: str
    centimetres: str
    milliseconds: str
    name: str  # a position in `names`
    rank: str  # 0 for a motorway, and more for each lesser class
    points: str  # how many of the points below are this piece's
    lon: str  # [point], in millionths of a degree, like the next
    lat: str
    milliseconds_back: str | None = None  # [piece], if any is quicker in one direction
    barred: str | None = None  # runs of legs that are never driven in that order, each with an END_OF_RUN
    fit: Fit | None = None  # if any piece has a limit

    @model_validator(mode="after")
    def _check(self) -> Self:
        columns = (self.start, self.end, self.name, self.points, self.centimetres, self.milliseconds)
        others = filter(None, (self.milliseconds_back, self.fit.unfit if self.fit else None))
        unpacked = [unpack(column) for column in (*columns, self.two_way, self.rank, *others)]
        start, end, name, points, *_ = unpacked
        if any(len(column) != len(start) or (column < 0).any() for column in unpacked):
            raise ValueError(_DAMAGED)
        nodes = max(start.max(initial=0), end.max(initial=0)) + 1
        if name.max(initial=0) >= len(self.names) or not len(self.places) <= nodes <= 2 * len(start):
            raise ValueError(_DAMAGED)
        if self.barred is not None and not np.isin(unpack(self.barred), np.arange(-1, 2 * len(start))).all():
            raise ValueError(_DAMAGED)
        if self.fit and not len(unpack(self.fit.enters)) == len(unpack(self.fit.leaves)) == len(self.places):
            raise ValueError(_DAMAGED)
        check_lines(points, self.lon, self.lat)
        return self
