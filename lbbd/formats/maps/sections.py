"""The section of a street that a closure means. It needs no geographic library."""

import difflib
from collections.abc import Iterable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lbbd.formats.maps.classes import ACCESS
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.graph import Floats, Ints, Pieces
from lbbd.formats.maps.names import Closure, plain_name

# A point further from every street is a slip. One that is about as near to two sections closes both.
_FURTHEST_METRES, _AS_NEAR_METRES = 250.0, 1.0


def sections(pieces: Pieces, whole: Ints) -> Ints:
    """For each piece, a number that it shares with the others between the same two junctions.

    A corner where one street becomes another is a junction too. So is one where a place joins. `whole`
    numbers the lines that the pieces were cut from.
    """
    streets = np.flatnonzero(pieces.rank != ACCESS)
    nodes, piece = np.append(pieces.start[streets], pieces.end[streets]), np.tile(streets, 2)
    order = np.argsort(nodes, kind="stable")
    order = order[np.bincount(nodes)[nodes[order]] == 2]
    one, other = piece[order].reshape(-1, 2).T
    has_door = np.isin(nodes[order[::2]], pieces.end[pieces.rank == ACCESS])
    goes_on = (whole[one] == whole[other]) | ((pieces.name[one] == pieces.name[other]) & ~has_door)
    joined = coo_array((np.ones(goes_on.sum()), (one[goes_on], other[goes_on])), shape=(len(whole),) * 2)
    return connected_components(joined, directed=False)[1]


def section_at(closure: Closure, pieces: Ints, metres: Floats, section: Ints) -> tuple[Ints, Ints]:
    """Of `pieces` at so many `metres` from its point: the nearest, and their sections. Raises ValueError."""
    if metres.min() > _FURTHEST_METRES:
        away = (
            f"{min(metres.min() / 1000, 20_000):,.1f} km from {closure.street or 'any street that is driven'}"
        )
        raise ValueError(f"the point is {away}; check lat and lon, and whether they are swapped")
    nearest = pieces[metres <= metres.min() + _AS_NEAR_METRES]
    return nearest, pieces[np.isin(section[pieces], section[nearest])]


def no_such_street(street: str, names: Iterable[str]) -> ValueError:
    known = {plain_name(name): name for name in sorted(filter(None, names))}
    nearest = difflib.get_close_matches(plain_name(street)[:200], sorted(known), n=3, cutoff=0)
    hint = (
        f"the nearest names are {listing([known[name] for name in nearest])}" if known else "it has no names"
    )
    return ValueError(f"the map has no street {street[:80]!r} near the places; {hint}; or give lat and lon")
