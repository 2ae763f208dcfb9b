"""The pieces of street that the planner closes, by name or at a point."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from lbbd.formats.faults import refusal
from lbbd.formats.maps.classes import ACCESS
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.graph import Floats, Ints, Pieces
from lbbd.formats.maps.names import Closure, plain_name
from lbbd.formats.maps.network import Network, Places
from lbbd.formats.maps.projections import DEGREES, convert
from lbbd.formats.maps.sections import no_such_street, section_at, sections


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
            nearest, found = section_at(closure, found, metres, self._sections)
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
        raise no_such_street(street, (name for names in set(self._network.names) for name in names))

    @cached_property
    def _sections(self) -> Ints:
        return sections(self._pieces, self._network.whole)
