"""Whether one vehicle could make one more trip, under all of the rules or without some of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Flags, Floats, Network
from lbbd.problem.replay import TOLERANCE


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
    """`moves` counts from the vehicle's base, and `loaded` is when the people are aboard."""

    moves: int
    loaded: float
    cost: float


class TripFinder:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._reached: dict[tuple[Position, Rules], Floats] = {}

    def at_base(self, kind: int) -> Position:
        return Position(kind, int(self.network.base[kind]))

    def trips(self, start: Position, area: int, targets: Flags, rules: Rules = ALL_RULES) -> Iterator[Trip]:
        """The quickest trip by way of `area` to one of `targets`, for each number of moves."""
        network, kind = self.network, start.kind
        for out, arrive in _improvements(self.earliest(start, rules)[:, area]):
            loaded = arrive + network.service[kind, area]
            onward = self.earliest(Position(kind, area, arrive, loaded), rules)
            for back, end in _improvements(onward[:, targets].min(axis=1, initial=np.inf)):
                driving = arrive - start.leave + end - loaded
                cost = network.cost_per_minute[kind] * driving + network.delay * (arrive + end)
                yield Trip(start.moves + out + back, float(loaded), float(cost))

    def earliest(self, start: Position, rules: Rules) -> Floats:
        """[moves - 1, place]: the earliest arrival within that many moves. Earlier is never worse."""
        key = (start._replace(moves=0), rules)
        if key not in self._reached:
            judged = start.arrive if self.network.judged_on_arrival else start.leave
            first = self._move(start.kind, np.array([start.place]), np.array([judged]), start.leave, rules)
            layers, improved = [first], np.flatnonzero(np.isfinite(first))
            while improved.size:
                now = layers[-1][improved]
                arrivals = self._move(start.kind, improved, now, now[:, None], rules)
                improved = np.flatnonzero(arrivals < layers[-1])
                layers.append(np.minimum(arrivals, layers[-1]))
            self._reached[key] = np.array(layers)
        return self._reached[key]

    def _move(
        self, kind: int, origins: np.ndarray, judged: Floats, leave: Floats | float, rules: Rules
    ) -> Floats:
        network, judged = self.network, judged[:, None]
        slowed = judged > network.slows_at[kind, origins] + TOLERANCE
        arrive = leave + network.minutes[kind, origins] * (1 + network.slowdown * slowed)
        if rules.closures:
            needed = judged if network.judged_on_arrival else arrive
            arrive[needed > network.closes_at[kind, origins] + TOLERANCE] = np.inf
        if rules.deadlines:
            arrive[arrive + network.service[kind] > network.deadline + TOLERANCE] = np.inf
        return arrive.min(axis=0)


def _improvements(arrivals: Floats) -> Iterator[tuple[int, float]]:
    """The numbers of moves that arrive sooner than any smaller number, with their times."""
    best = np.inf
    for moves, minute in enumerate(arrivals.tolist(), start=1):
        if minute < best:
            best = minute
            yield moves, minute
