"""Which vehicles fit which streets. A set of ground vehicle types is a number, with one bit for each."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from lbbd.formats.maps.barriers import label
from lbbd.formats.maps.files import listing
from lbbd.formats.maps.graph import Flags, Floats, Ints, Pieces
from lbbd.formats.maps.network import Network, Places
from lbbd.problem.atlas import Fit, pack
from lbbd.problem.sizes import DIMENSIONS, VAN, Size, size_of

_NOTED_MINUTES = 3.0
_WORDS = ("{:.3g} m high", "{:.3g} m wide", "{:.3g} m long", "{:.3g} t", "no buses")
# From a set of types, a place and a direction to the places that they all can drive to, or come from.
_Reach = Callable[[int, int, bool], Flags]


class Fleet:
    """The ground vehicles on a map that has limits."""

    def __init__(self, document: dict[str, Any], network: Network, places: Places) -> None:
        self._document, self._network, self._places = document, network, places
        self._types = [vehicle for vehicle in document["vehicle_types"] if not vehicle.get("flies")]
        self._sizes = np.array([size_of(vehicle) for vehicle in self._types]).reshape(-1, len(Size._fields))
        self._too_large = [(size > network.limits + 1e-6).any(axis=1) for size in self._sizes]
        self._unfit = np.zeros(len(network.limits), dtype=np.int64)
        for bit, too_large in enumerate(self._too_large):
            self._unfit |= too_large.astype(np.int64) << bit
        self._bases = [self._bases_of(vehicle) for vehicle in self._types]
        self._pieces = Pieces(network.streets)

    def fit(self, notes: list[str]) -> Fit:
        """Also adds the places that a type cannot get to, or back from, to its `cannot_visit`."""
        self._note_assumed(notes)
        pieces, count = self._pieces, len(self._places.ids)

        @cache
        def reach(types: int, place: int, outward: bool) -> Flags:
            graph = pieces.graph(outward)
            tree = graph.search(graph.root(place), self._unfit[graph.piece] & types > 0)
            return np.isfinite(tree.weight[:count]) | (np.arange(count) == place)

        enters, based = np.zeros((2, count), dtype=np.int64)
        # One way must suit all who use a link. Where none does, the type that fits more streets has it.
        for bit in np.argsort([too_large.sum() for too_large in self._too_large], kind="stable").tolist():
            based[self._bases[bit]] |= 1 << bit
            if not self._too_large[bit].any():
                enters |= 1 << bit
                continue
            home, before = _home(reach, 1 << bit, self._bases[bit]), enters.copy()
            apart = ~reach(0, home, True) & ~reach(0, home, False)
            # In a part of the map that it never comes to, it must not narrow the ways of those based there.
            kept = ~apart if any(apart[bases].any() for bases in self._bases) else np.ones(count, dtype=bool)
            for others in np.unique(before).tolist():
                there, back = (
                    reach(others | 1 << bit, home, out) | ~reach(0, home, out) for out in (True, False)
                )
                enters[(before == others) & there & back & kept] |= 1 << bit
            self._bar(bit, home, np.flatnonzero(enters >> bit & 1 == 0), notes)
        most = [self._network.limits[~too_large].min(axis=0, initial=np.inf) for too_large in self._too_large]
        return Fit(
            largest=tuple(
                tuple(None if np.isinf(limit) else limit for limit in size.tolist()) for size in most
            ),
            unfit=pack(self._unfit),
            enters=pack(enters),
            leaves=pack(enters | based),
        )

    def note_costs(self, pieces: Pieces, minutes: Floats, notes: list[str]) -> None:
        """`minutes` are those of the ways that fit, by [from, to]."""
        graph, cost = pieces.graph(False), np.zeros(len(self._unfit))
        for place in range(len(minutes)) if self._unfit.any() else ():
            tree = graph.search(graph.root(place))
            if len(origins := np.flatnonzero(np.isfinite(minutes[:, place]))):
                arcs, first, sizes = graph.trace(tree, origins)
                extra = minutes[origins, place] - np.add.reduceat(pieces.minutes[graph.leg[arcs]], first)
                unfit = self._unfit[graph.piece[arcs]] & np.repeat(pieces.users(origins, place), sizes) > 0
                np.maximum.at(cost, graph.piece[arcs][unfit], np.repeat(extra, sizes)[unfit])
        dearest: dict[str, float] = {}
        for piece in np.argsort(-cost, kind="stable")[: (cost > _NOTED_MINUTES).sum()].tolist():
            dearest.setdefault(self._limit(piece, int(self._unfit[piece])), cost[piece])
        if named := [f"{limit} adds up to {extra:.0f} minutes" for limit, extra in dearest.items()]:
            notes.append(f"network: every vehicle goes round what one does not fit: {listing(named, 40)}")

    def _bases_of(self, vehicle: Mapping[str, Any]) -> list[int]:
        others = (
            (scenario.get("bases") or {}).get(vehicle["id"]) for scenario in self._document["scenarios"]
        )
        return [self._places.ids.index(base) for base in dict.fromkeys([vehicle["base"], *others]) if base]

    def _bar(self, bit: int, home: int, barred: Ints, notes: list[str]) -> None:
        vehicle = self._types[bit]
        limits: dict[str, None] = {}
        own = list(vehicle.get("cannot_visit") or ())
        if not (new := [place for place in barred.tolist() if self._places.ids[place] not in own]):
            return
        vehicle["cannot_visit"] = own + [self._places.ids[place] for place in new]
        for graph in map(self._pieces.graph, (True, False)):
            tree = graph.search(graph.root(home))
            if len(reached := barred[np.isfinite(tree.weight[barred]) & (barred != home)]):
                way = np.unique(graph.piece[graph.trace(tree, reached).arcs])
                limits |= dict.fromkeys(
                    self._limit(piece, 1 << bit) for piece in way[self._too_large[bit][way]]
                )
        notes.append(
            f"network: {vehicle['id']} has no way that it fits to and from "
            f"{listing([self._places.labels[place] for place in new], 40)}, which joined its cannot_visit"
            + (f"; in the way: {listing(list(limits))}" if limits else "")
        )

    def _limit(self, piece: int, types: int) -> str:
        limits, bits = self._network.limits[piece], [n for n in range(len(self._types)) if types >> n & 1]
        over = np.flatnonzero((self._sizes[bits] > limits + 1e-6).any(axis=0))
        # All the pieces of an unnamed street share one label.
        first = int(np.argmax(self._network.whole == self._network.whole[piece]))
        name = label(self._network.names[piece], self._pieces.line(first)[0].tolist())
        users = " and ".join(self._types[bit]["id"] for bit in bits)
        return f"{name} ({', '.join(_WORDS[n].format(limits[n]) for n in over)}, which stops {users})"

    def _note_assumed(self, notes: list[str]) -> None:
        for vehicle, size in zip(self._types, self._sizes, strict=True):
            if lacking := [
                f"{name} = {size[n]:g}" for n, name in enumerate(DIMENSIONS) if not vehicle.get(name)
            ]:
                usual = "a large coach" if vehicle["capacity"] > VAN.seats else "a van"
                notes.append(
                    f"vehicles: assumed that {vehicle['id']} has the size of {usual}: {', '.join(lacking)}"
                )


def _home(reach: _Reach, types: int, bases: Sequence[int]) -> int:
    """One of the largest group of places that they can get to, and drive to and fro among."""
    left = np.any([reach(types, base, True) for base in bases], axis=0)
    home, most = bases[0], 0
    while left.sum() > most:
        place = bases[0] if left[bases[0]] else int(left.argmax())
        group = reach(types, place, True) & reach(types, place, False)
        if group.sum() > most:
            home, most = place, int(group.sum())
        left &= ~group
    return home
