"""Streets as a planner names them. Maps and people abbreviate names differently."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# The first of each is the one that stands for all.
_SUFFIXES = (
    "road rd,street st str,avenue ave av,drive dr,lane ln,court ct crt,boulevard blvd,place pl,circle cir,"
    "way wy,terrace ter tce,crescent cres,close cl,highway hwy,freeway fwy,parkway pkwy,trail trl,track trk,"
    "alley aly,square sq,parade pde,loop,grove gr"
)
_OTHERS = (
    "north n,south s,east e,west w,northeast ne,northwest nw,southeast se,southwest sw,mount mt,street saint"
)
# A scenario's key for its closures, until the map is read.
CLOSURES = "street_closures"


class Closure(NamedTuple):
    """A street, or its section at a point (longitude, latitude), that is lost at `closes_at`."""

    where: str  # the row that says so
    street: str
    point: tuple[float, float] | None
    closes_at: float


def _spelt(groups: str) -> dict[str, str]:
    return {word: group.split()[0] for group in groups.split(",") for word in group.split()}


_WHOLE = _spelt(f"{_SUFFIXES},{_OTHERS}")
is_suffix = _spelt(_SUFFIXES).__contains__


@lru_cache(maxsize=100_000)
def plain_name(name: str) -> str:
    """The same for `N. Mill Rd` and `North Mill Road`."""
    text = re.sub("[\u0300-\u036f'\u2019]", "", unicodedata.normalize("NFKD", name).casefold())
    return " ".join(_WHOLE.get(word, word) for word in re.findall(r"\d+|[^\W\d_]+", text))
