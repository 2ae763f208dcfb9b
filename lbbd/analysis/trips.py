"""Whether one vehicle could make one more trip, under all of the rules or with some of them lifted."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from lbbd.problem.arrays import Flags, Floats, Problem
from lbbd.subproblems.driving import next_arrivals, serving_ends

Rule = Literal["deadline", "closes_at", "cannot_visit", "ready_at", "ready", "margin"]
Lifted = frozenset[Rule]
_CLOSING_COLUMN = 5  # of Problem.roads


class Position(NamedTuple):
    """Where and when a vehicle of this type is free, and the moves that it has made."""

    vehicle_type: int
    place: int
    arrive: float = 0.0
    leave: float = 0.0
    moves: int = 0


class Trip(NamedTuple):
    """`moves` counts from the vehicle's base. `cost` leaves out the people's waiting until `loaded`."""

    vehicle_type: int
    moves: int
    cost: float
    loaded: float


class TripFinder:
    """For one scenario of a problem, and trips that fetch one person."""

    def __init__(self, problem: Problem, scenario: int, margin: float) -> None:
        self._problem, self._scenario, self._margin = problem, scenario, margin
        self.network = problem.network(scenario)
        self._one_person = np.zeros(problem.num_kinds, dtype=np.int64)
        self._relaxed: dict[Lifted, TripFinder] = {}
        # Every area asks for the ways from each vehicle, but only one asks for the ways from itself.
        self._from_vehicles: dict[Position, list[Floats]] = {}
        self._from_area: dict[Position, list[Floats]] = {}

    def for_kind(self, kind: int) -> "TripFinder":
        self._one_person = 1 * (np.arange(len(self._one_person)) == kind)
        return self

    def without(self, *rules: Rule) -> "TripFinder":
        lifted = frozenset(rules)
        if lifted and lifted not in self._relaxed:
            self._relaxed[lifted] = TripFinder(_lift(self._problem, lifted, self._margin), self._scenario, 0)
        return self._relaxed.get(lifted, self).for_kind(int(self._one_person.argmax()))

    def at_base(self, vehicle_type: int) -> Position:
        ready_at = float(self.network.ready_at[vehicle_type])
        return Position(vehicle_type, int(self.network.base[vehicle_type]), ready_at, ready_at)

    def trips(self, start: Position, area: int, targets: Flags) -> Iterator[Trip]:
        """The quickest trip by way of `area` to one of `targets`, for each number of moves."""
        network, vehicle_type = self.network, start.vehicle_type
        for out, arrive in _improvements(layer[area] for layer in self._layers(start)):
            loaded = self._loaded(vehicle_type, area, arrive)
            ends = (layer[targets].min(initial=np.inf) for layer in self._layers(loaded))
            for back, end in _improvements(ends):
                driving = arrive - start.leave + end - loaded.leave
                cost = network.cost_per_minute[vehicle_type] * driving + network.delay * (arrive + end)
                yield Trip(vehicle_type, start.moves + out + back, float(cost), loaded.leave)

    def can_go(self, starts: Iterable[Position], area: int, targets: Flags) -> bool:
        return any(next(self.trips(start, area, targets), None) for start in starts)

    def earliest(self, vehicle_type: int, place: int) -> float:
        """For a vehicle that is sent at once."""
        return float(min(layer[place] for layer in self._layers(self.at_base(vehicle_type))))

    def earliest_loaded(self, vehicle_type: int, area: int) -> float:
        return self._loaded(vehicle_type, area, self.earliest(vehicle_type, area)).leave

    def within_reach(self, vehicle_type: int, area: int, wards: Flags) -> Flags:
        """The `wards` to which a vehicle sent at once could take people from `area`."""
        reached = np.zeros_like(wards)
        arrive = self.earliest(vehicle_type, area)
        if np.isfinite(arrive):
            for layer in self._layers(self._loaded(vehicle_type, area, arrive)):
                reached = wards & np.isfinite(layer)
                if (reached == wards).all():
                    break
        return reached

    def _loaded(self, vehicle_type: int, area: int, arrive: float) -> Position:
        leave = serving_ends(self.network, vehicle_type, area, arrive, self._one_person)
        return Position(vehicle_type, area, arrive, leave)

    def _layers(self, start: Position) -> Iterator[Floats]:
        """The earliest arrivals within 1, 2, ... moves, each worked out only if it is asked for.

        Earlier is never worse, so one time for each place is enough.
        """
        if np.isinf(start.leave):
            return
        known = self._known(start._replace(moves=0))
        if not known:
            arrived, leaves = np.array([[start.arrive], [start.leave]], dtype=float)
            known.append(np.full(len(self.network.deadline), np.inf))
            known.append(
                next_arrivals(self.network, start.vehicle_type, np.array([start.place]), arrived, leaves)
            )
        yield known[1]
        for moves in count(2):
            if moves == len(known):
                if known[-1] is known[-2]:
                    return
                improved = np.flatnonzero(known[-1] < known[-2])
                now = known[-1][improved]
                sooner = next_arrivals(self.network, start.vehicle_type, improved, now, now)
                known.append(np.minimum(known[-1], sooner) if (sooner < known[-1]).any() else known[-1])
            yield known[moves]

    def _known(self, start: Position) -> list[Floats]:
        if start.place >= self.network.num_areas:
            return self._from_vehicles.setdefault(start, [])
        if next(iter(self._from_area), start).place != start.place:
            self._from_area = {}
        return self._from_area.setdefault(start, [])


def _lift(problem: Problem, rules: Lifted, margin: float) -> Problem:
    def unless(rule: Rule, values: np.ndarray) -> np.ndarray:
        return np.zeros_like(values) if rule in rules else values

    def extra_minutes(rule: Rule) -> float:
        return np.inf if rule in rules else margin * ("margin" in rules)

    roads = problem.roads.copy()
    roads[:, _CLOSING_COLUMN] += extra_minutes("closes_at")
    return replace(
        problem,
        roads=roads,
        deadline=problem.deadline + extra_minutes("deadline"),
        banned=unless("cannot_visit", problem.banned),
        ready_at=unless("ready_at", problem.ready_at),
        ready=unless("ready", problem.ready),
    )


def _improvements(arrivals: Iterable[float]) -> Iterator[tuple[int, float]]:
    """The numbers of moves that arrive sooner than any smaller number, with their times."""
    best = np.inf
    for moves, minute in enumerate(arrivals, start=1):
        if minute < best:
            best = minute
            yield moves, minute
