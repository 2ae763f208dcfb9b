"""Whether one vehicle could make one more trip, under all of the rules or without some of them."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import CLOSES_AT, Flags, Floats, Ints, Network
from lbbd.subproblems.driving import next_arrivals, serving_ends


class Rules(NamedTuple):
    deadlines: bool = True
    closures: bool = True


ALL_RULES = Rules()
DEADLINES_ONLY = Rules(closures=False)
LINKS_ONLY = Rules(deadlines=False, closures=False)


class Position(NamedTuple):
    """Where and when a vehicle of type `kind` is free, and the moves that it has made."""

    kind: int
    place: int
    arrive: float = 0.0
    leave: float = 0.0
    moves: int = 0


class Trip(NamedTuple):
    """`moves` counts from the vehicle's base."""

    moves: int
    cost: float


class TripFinder:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._reached: dict[tuple[Position, Rules], list[Floats]] = {}

    def at_base(self, kind: int) -> Position:
        ready_at = float(self.network.ready_at[kind])
        return Position(kind, int(self.network.base[kind]), ready_at, ready_at)

    def trips(self, start: Position, area: int, targets: Flags, rules: Rules = ALL_RULES) -> Iterator[Trip]:
        """The quickest trip by way of `area` to one of `targets`, for each number of moves."""
        network, kind = self.network, start.kind
        for out, arrive in _improvements(layer[area] for layer in self._layers(start, rules)):
            loaded = serving_ends(self._under(rules), kind, area, arrive)
            onward = self._layers(Position(kind, area, arrive, loaded), rules)
            for back, end in _improvements(layer[targets].min(initial=np.inf) for layer in onward):
                driving = arrive - start.leave + end - loaded
                cost = network.cost_per_minute[kind] * driving + network.delay * (arrive + end)
                yield Trip(start.moves + out + back, float(cost))

    def earliest(self, start: Position, place: int, rules: Rules = ALL_RULES) -> float:
        return float(min(layer[place] for layer in self._layers(start, rules)))

    def within_reach(self, kind: int, area: int, wards: Flags) -> Flags:
        """The `wards` to which a vehicle sent at once could take people from `area`."""
        reached = np.zeros_like(wards)
        arrive = self.earliest(self.at_base(kind), area)
        if np.isfinite(arrive):
            for layer in self._layers(
                Position(kind, area, arrive, serving_ends(self.network, kind, area, arrive))
            ):
                reached = wards & np.isfinite(layer)
                if (reached == wards).all():
                    break
        return reached

    def _layers(self, start: Position, rules: Rules = ALL_RULES) -> Iterator[Floats]:
        """The earliest arrivals within 1, 2, ... moves, each worked out only if it is asked for.

        Earlier is never worse, so one time for each place is enough.
        """
        known = self._reached.setdefault((start._replace(moves=0), rules), [])
        if not known:
            arrived, leaves = np.array([[start.arrive], [start.leave]], dtype=float)
            known.append(np.full(len(self.network.deadline), np.inf))
            known.append(self._move(start.kind, np.array([start.place]), arrived, leaves, rules))
        yield known[1]
        for moves in count(2):
            if moves == len(known):
                improved = np.flatnonzero(known[-1] < known[-2])
                if not improved.size:
                    return
                now = known[-1][improved]
                known.append(np.minimum(known[-1], self._move(start.kind, improved, now, now, rules)))
            yield known[moves]

    def _move(self, kind: int, origins: Ints, arrived: Floats, leaves: Floats, rules: Rules) -> Floats:
        return next_arrivals(self._under(rules), kind, origins, arrived, leaves)

    def _under(self, rules: Rules) -> Network:
        network = self.network
        if not rules.closures:
            network = network._replace(ways=network.ways.copy())
            network.ways[:, CLOSES_AT] = np.inf
        if not rules.deadlines:
            never = np.full_like(network.begins_by, np.inf)
            network = network._replace(deadline=np.full_like(network.deadline, np.inf), begins_by=never)
        return network


def _improvements(arrivals: Iterable[float]) -> Iterator[tuple[int, float]]:
    """The numbers of moves that arrive sooner than any smaller number, with their times."""
    best = np.inf
    for moves, minute in enumerate(arrivals, start=1):
        if minute < best:
            best = minute
            yield moves, minute
