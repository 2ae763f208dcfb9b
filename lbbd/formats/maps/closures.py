"""The pieces of street that the planner closes, by name or at a point."""

import difflib
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lbbd.formats.faults import refusal
from lbbd.formats.maps.classes import ACCESS
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.graph import Floats, Ints, Pieces
from lbbd.formats.maps.names import Closure, plain_name
from lbbd.formats.maps.network import Network, Places
from lbbd.formats.maps.projections import DEGREES, convert

# A point further from every street is a slip. One that is about as near to two sections closes both.
_FURTHEST_METRES, _AS_NEAR_METRES = 250.0, 1.0


class Closures:
    def __init__(self, network: Network, pieces: Pieces, places: Places, notes: list[str]) -> None:
        self._network, self._pieces, self._places, self._notes = network, pieces, places, notes
        self._found: dict[str, Ints] = {}

    def find(self, closures: Sequence[Closure]) -> None:
        """Raises InputError with all that are not on the map."""
        faults = []
        for where, closure in {closure.where: closure for closure in closures}.items():
            try:
                self._found[where] = self._pieces_of(closure)
            except ValueError as error:
                faults.append(f"{where}: {error}")
        if faults:
            raise refusal(faults)

    def minutes(self, closures: Sequence[Closure]) -> Floats:
        """When each piece is lost."""
        lost = np.full(len(self._pieces.km), np.inf)
        for closure in closures:
            np.minimum.at(lost, self._found[closure.where], closure.closes_at)
        return lost

    @cached_property
    def _named(self) -> dict[str, list[int]]:
        named = defaultdict(list)
        for piece, names in enumerate(self._network.names):
            for name in names:
                named[plain_name(name)].append(piece)
        return dict(named)

    def _pieces_of(self, closure: Closure) -> Ints:
        found, name = np.flatnonzero(self._pieces.rank != ACCESS), plain_name(closure.street)
        if closure.street:
            if name not in self._named:
                return self._not_driven(closure.street)
            found = np.unique(self._named[name])
        if closure.point is None:
            others = [
                self._shown(ps[:1]) for n, ps in self._named.items() if f" {name} " in f" {n} " and n != name
            ]
            what = closure.street + (f", but not {listing(others, 5)}" if others else "")
        else:
            spot = shapely.points(convert(np.array([closure.point]), DEGREES, self._places.projection))[0]
            metres = np.nan_to_num(shapely.distance(self._network.shapes[found], spot), nan=np.inf)
            if metres.min() > _FURTHEST_METRES:
                km = min(metres.min() / 1000, 20_000)
                away = f"{km:,.1f} km from {closure.street or 'any street that is driven'}"
                raise ValueError(f"the point is {away}; check lat and lon, and whether they are swapped")
            nearest = found[metres <= metres.min() + _AS_NEAR_METRES]
            found = found[np.isin(self._sections[found], self._sections[nearest])]
            side = "" if self._pieces.two_way[nearest].all() else ", which is one-way,"
            what = f"{self._shown(nearest)}{side} between two junctions, {metres.min():.0f} m from the point"
        self._notes.append(f"roads: {closure.where} closes {self._pieces.km[found].sum():.1f} km of {what}")
        return found

    def _shown(self, pieces: Sequence[int] | Ints) -> str:
        names = (self._network.names[piece] or ["a road with no name"] for piece in pieces)
        return " and ".join(dict.fromkeys(name[0] for name in names))

    def _not_driven(self, street: str) -> Ints:
        if plain_name(street) in map(plain_name, self._network.undriven):
            self._notes.append(f"roads: {street} is not driven anyway, so its closure changes nothing")
            return np.empty(0, dtype=np.int64)
        known = {plain_name(name): name for names in set(self._network.names) for name in sorted(names)}
        nearest = difflib.get_close_matches(plain_name(street)[:200], sorted(known), n=3, cutoff=0)
        hint = (
            f"the nearest names are {listing([known[name] for name in nearest])}"
            if known
            else "it has no names"
        )
        raise ValueError(
            f"the map has no street {street[:80]!r} near the places; {hint}; or give lat and lon"
        )

    @cached_property
    def _sections(self) -> Ints:
        """For each piece, a number that it shares with the others between the same two junctions.

        A corner where one street becomes another is a junction too. So is one where a place joins.
        """
        pieces, whole = self._pieces, self._network.whole
        streets = np.flatnonzero(pieces.rank != ACCESS)
        nodes, piece = np.append(pieces.start[streets], pieces.end[streets]), np.tile(streets, 2)
        order = np.argsort(nodes, kind="stable")
        order = order[np.bincount(nodes)[nodes[order]] == 2]
        one, other = piece[order].reshape(-1, 2).T
        has_door = np.isin(nodes[order[::2]], pieces.end[pieces.rank == ACCESS])
        goes_on = (whole[one] == whole[other]) | ((pieces.name[one] == pieces.name[other]) & ~has_door)
        joined = coo_array((np.ones(goes_on.sum()), (one[goes_on], other[goes_on])), shape=(len(whole),) * 2)
        return connected_components(joined, directed=False)[1]
