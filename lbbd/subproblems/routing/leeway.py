"""Leeway: the search may pass deadlines and the stop limit at a price, to get between tight plans."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats, Ints, Network
from lbbd.subproblems.compiled import inline
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import TOLERANCE

# However slightly late a vehicle is, that counts as this much of a move too many.
_LEAST_EXCESS = 0.2


@by_reference
class Leeway(NamedTuple):
    """The true limits. The search's own network has looser ones."""

    max_moves: int
    deadline: Floats  # [place]
    move_minutes: float  # so much lateness is as bad as one move too many
    price: Floats  # its one entry is the price of such a move, and changes as the search goes


def loosen(network: Network, kinds: Ints, moves: int, price: float) -> tuple[Network, Leeway]:
    """The network with room for `moves` more typical moves on each route."""
    minutes = (network.minutes + network.service[:, None, :])[np.unique(kinds)]
    minutes = minutes[np.isfinite(minutes) & (minutes > 0)]
    typical = float(np.median(minutes)) if len(minutes) else 1.0
    loose = network._replace(max_moves=network.max_moves + moves, deadline=network.deadline + moves * typical)
    return loose, Leeway(network.max_moves, network.deadline, typical, np.array([price]))


@inline
def excess(leeway: Leeway, moves: int, late: float) -> float:
    """How far a route is past the true limits, in moves."""
    lateness = _LEAST_EXCESS + late / leeway.move_minutes if late > TOLERANCE else 0.0
    return max(0, moves - leeway.max_moves) + lateness
