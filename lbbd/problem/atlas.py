"""What an instance keeps of its streets. No rule of a plan reads it."""

import base64
import zlib
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, model_validator

from lbbd.problem.fields import Text

MICRODEGREES = 1_000_000
NEVER = -1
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


class Streets(Kept):
    """Pieces of street between numbered nodes, of which the first are the `places`.

    No two pieces join the same two nodes. Every field after `names` is packed.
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

    @model_validator(mode="after")
    def _check(self) -> Self:
        columns = (self.start, self.end, self.name, self.points, self.centimetres, self.milliseconds)
        start, end, name, points, *_ = unpacked = [unpack(c) for c in (*columns, self.two_way, self.rank)]
        if any(len(column) != len(start) or (column < 0).any() for column in unpacked):
            raise ValueError(_DAMAGED)
        nodes = max(start.max(initial=0), end.max(initial=0)) + 1
        if name.max(initial=0) >= len(self.names) or not len(self.places) <= nodes <= 2 * len(start):
            raise ValueError(_DAMAGED)
        check_lines(points, self.lon, self.lat)
        return self
