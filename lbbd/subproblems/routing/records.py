"""The local search's memory. Compiled code reads and writes these records by field."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lbbd.problem.arrays import Flags, Floats, Ints, Network
from lbbd.problem.fields import MAX_FURTHER_KINDS
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.routing.ground import Ground

Record: TypeAlias = Any
Records: TypeAlias = Any


def _fields(ints: str, floats: str = "") -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in ints.split()] + [(name, float) for name in floats.split()])


# `served` people board or alight, as `counts` by kind. Those `aboard` on leaving take `load` seats.
# `minutes` lead here. There is room for every kind, so that one compiled search serves all instances.
# `moves`, `cost` and `late` (the worst lateness) are totals up to the stop. `slack` and `weight` are totals
# from it on: how much later it could be reached with no deadline missed, and what each such minute costs.
STOP = np.dtype(
    _fields("place served load moves", "arrives leaves minutes cost late slack weight").descr
    + [(name, np.int32, 2 + MAX_FURTHER_KINDS) for name in ("counts", "aboard")]
)
# The first `timed` of its `size` stops have their totals. `excess` is its breach of the limits, in moves.
LINE = _fields("size timed", "cost excess busy")
# `kept` is its line in the accepted solution if it is `touched`, and else a spare. `version` counts changes.
# `toll` is a price on each minute that it is busy. With no stop it costs `idle`: it flees, or is stranded.
VEHICLE = _fields("vehicle_type line kept touched version seen", "toll idle")
# A type's vehicles are `first` to `end`. Each one in use beyond `free` pays `rent`, for about `day` minutes.
# They are a pool, if they are under way, with `starts` that differ.
VEHICLE_TYPE = _fields("first end used free starts", "rent day")
# `total` is the true cost with rents. `change` is what the search's own objective has gained since the last
# accepted solution: that has tolls, `price` for each move of excess, and only `rent_share` of the rents.
# That price is the `usual` one, but for a surge after the search has `strayed` for some of its schedule.
# It also charges the beds' worth, times `thrift`. `blind` is the chance that people are seated blindly.
STATE = _fields(
    "touched strays left queued clock", "total change price usual strayed rent_share thrift scale blind"
)
# Who is to be seated next, and the best way so far: board after stop `pickup`, and alight after stop `drop`.
# It adds so much to the line's value. That may be a mere estimate, unless the search `is_wary`.
REQUEST = _fields(
    "area kind reckless is_wary vehicle pickup drop facility people",
    "split_charge time_share noise score added",
)
# A place in the search for a detour.
LABEL = _fields("seen done before moves", "arrives cost rank")
# An area in a chain of reseating: `vehicle` takes more at stop `more`, and fewer at its stop here.
# The area `after` it is the next of the chain.
LINK = _fields("seen vehicle more fewer after")


def records(fields: np.dtype[Any], *shape: int) -> Records:
    return np.zeros(shape, dtype=fields).view(np.recarray)


class Snapshot(NamedTuple):
    stops: Ints  # [vehicle, stop, the counts by kind and then the place]
    sizes: Ints  # [vehicle]
    versions: Ints  # [vehicle]
    total: Floats  # one entry


@by_reference
class Tours(NamedTuple):
    """A solution and its surroundings. A line is a list of stops, of which the first is the base.

    Where two stops have no open link, the vehicle takes a detour that the line does not show. A stop at which
    nobody is served forces a way. Each vehicle owns two lines, and two more hold drafts.
    """

    network: Network  # with no `begins_by` but the impossible, so that missing it can be priced
    ground: Ground
    begins_by: Floats  # [type, place]
    serves: Flags  # [type, area, kind]: whether such a trip is conceivable
    facilities: Ints  # [type, area, rank]: those with beds, the nearest first
    from_facility: Floats  # [type, place]: the minutes from the nearest of them
    move_minutes: float  # of a typical move; so much lateness is as bad as a move too many
    exact_until: float  # a line that ends by this minute is costed exactly from its stored totals
    times_people: bool  # whether anyone has minutes of their own, or a cost of waiting
    loaded: Ints  # the vehicles that start with people aboard
    stops: Records  # [line, stop]
    lines: Records
    drafts: Ints  # two lines
    vehicles: Records
    vehicle_types: Records
    room: Ints  # [place, kind]: people still waiting at an area, beds still free elsewhere
    touched: Ints  # the first `state.touched` are the vehicles changed since the last accepted solution
    visitors: Ints  # [area, slot]: the vehicles that fetch from it in the accepted solution
    num_visitors: Ints  # [area]
    state: Records  # one entry
    request: Records  # one entry
    queue: Ints  # the first `state.queued` are to be seated, each as area * kinds + kind
    tally: Ints  # [kind]: room to work in
    bed_worth: Floats  # [place, kind]
    bed_price: Floats  # [place]: drawn at random
    labels: Records  # [place]
    cut_off: Floats  # [type, from, to]: the earliest minute at which a search for a detour has failed
    chain: Records  # [area]
    frontier: Ints  # places, for the searches of detours and chains
    best: Snapshot
    latest: Snapshot
