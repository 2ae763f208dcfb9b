"""An instance as the arrays that solvers and workers use.

Places are numbered areas first, then hospitals, then shelters. Priorities are HIGH and LOW.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lbbd.problem.choice import Choice
from lbbd.problem.instance import PRIORITIES, Distances, Instance

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

HIGH, LOW = 0, 1

# One scenario's routes: a row per move, in driving order, with the columns below. Bases are left out.
# A vehicle's rows are adjacent, and its number serves only to tell it from the others.
Routes = NDArray[np.int64]
VEHICLE, TYPE, PLACE, HIGH_COUNT, LOW_COUNT = range(5)


def no_routes() -> Routes:
    return np.zeros((0, 5), dtype=np.int64)


def split_routes(routes: Routes) -> list[Routes]:
    """The rows of each vehicle."""
    return np.split(routes, np.flatnonzero(np.diff(routes[:, VEHICLE])) + 1) if len(routes) else []


class Network(NamedTuple):
    """One scenario under one model. Infinity stands for no link, no deadline and no disruption."""

    num_areas: int
    people: Ints  # [place, priority]
    beds: Ints  # [place, priority]
    deadline: Floats  # [place]
    minutes: Floats  # [type, from, to]
    slows_at: Floats  # [type, from, to]
    closes_at: Floats  # [type, from, to]
    slowdown: float
    judged_on_arrival: bool  # road_rule: paper
    service: Floats  # [type, place]: loading at areas, unloading elsewhere
    capacity: Ints  # [type]
    carries: Flags  # [type, priority]
    cost_per_minute: Floats  # [type]
    base: Ints  # [type]
    penalty: Floats  # [priority]
    delay: float
    max_moves: int  # max_stops, or less where that provably cuts off no optimum


@dataclass(frozen=True, eq=False)
class Problem:
    """A whole instance under one model, compact enough to send to every worker once."""

    model: int
    num_areas: int
    num_hospitals: int
    max_stops: int | None
    max_shelters: int
    judged_on_arrival: bool
    penalty: Floats  # [priority]
    delay: float
    opening_cost: Floats  # [shelter]
    available: Ints  # [type], like the next five
    activation_cost: Floats
    capacity: Ints
    speed: Floats
    cost_per_minute: Floats
    flies: Flags
    carries: Flags  # [type, priority]
    service: Floats  # [type, place]
    road_km: Floats  # [from, to]
    air_km: Floats  # [from, to]
    probability: Floats  # [scenario], like the next three
    travel_factor: Floats
    air_factor: Floats
    slowdown: Floats
    people: Ints  # [scenario, place, priority]
    beds: Ints  # [scenario, place, priority]
    deadline: Floats  # [scenario, place]
    base: Ints  # [scenario, type]
    roads: Floats  # rows of (from, to, km, slows_at, closes_at), NaN where not given
    first_road: Ints  # [scenario + 1]: where each scenario's roads begin

    @property
    def num_scenarios(self) -> int:
        return len(self.probability)

    @property
    def first_shelter(self) -> int:
        return self.num_areas + self.num_hospitals

    def first_stage_cost(self, choice: Choice) -> float:
        """Equation (40)."""
        return float(
            self.activation_cost @ np.array(choice.fleet) + self.opening_cost @ np.array(choice.shelters)
        )

    def network(self, scenario: int, shelters: tuple[bool, ...] | None = None) -> Network:
        """Fresh arrays for one scenario. Closed shelters have no beds; by default all are open."""
        beds = self.beds[scenario].copy()
        if shelters is not None:
            beds[self.first_shelter :] *= np.array(shelters, dtype=np.int64)[:, None]
        minutes, slows_at, closes_at = self._links(scenario)
        return Network(
            num_areas=self.num_areas,
            people=self.people[scenario].copy(),
            beds=beds,
            deadline=self.deadline[scenario].copy(),
            minutes=minutes,
            slows_at=slows_at,
            closes_at=closes_at,
            slowdown=float(self.slowdown[scenario]),
            judged_on_arrival=self.judged_on_arrival,
            service=self.service.copy(),
            capacity=self.capacity.copy(),
            carries=self.carries.copy(),
            cost_per_minute=self.cost_per_minute.copy(),
            base=self.base[scenario].copy(),
            penalty=self.penalty.copy(),
            delay=self.delay,
            max_moves=self._max_moves(scenario, minutes),
        )

    def _links(self, scenario: int) -> tuple[Floats, Floats, Floats]:
        roads = self.roads[self.first_road[scenario] : self.first_road[scenario + 1]]

        def overlay(table: Floats, column: int) -> Floats:
            given = roads[~np.isnan(roads[:, column])]
            table[given[:, 0].astype(int), given[:, 1].astype(int)] = given[:, column]
            return table

        flies = self.flies[:, None, None]
        km = np.where(flies, self.air_km, overlay(self.road_km.copy(), 2))
        factor = np.where(flies, self.air_factor[scenario], self.travel_factor[scenario])
        minutes = 60 * km / self.speed[:, None, None] * factor
        places = np.arange(len(self.road_km))
        minutes[:, places, places] = np.inf
        undisturbed = flies | (self.model == 1)
        slows_at, closes_at = (
            np.where(undisturbed, np.inf, overlay(np.full_like(self.road_km, np.inf), column))
            for column in (3, 4)
        )
        return minutes, slows_at, closes_at

    def _max_moves(self, scenario: int, minutes: Floats) -> int:
        """A cap on a vehicle's moves that some optimal plan respects.

        Earlier is never worse, so a vehicle need not repeat a place between two stops at which it serves
        anyone. It serves at most twice a person, and each such stretch uses up time before the last deadline.
        """
        num_places = len(self.road_km)
        facilities = num_places - self.num_areas
        cap = 2 * int(self.people[scenario].sum()) * max(num_places - 1, 0)
        last_deadline = self.deadline[scenario, : self.num_areas].max(initial=0.0)
        if cap and len(minutes) and np.isfinite(last_deadline):
            service = self.service.min(axis=1, keepdims=True)
            stretch = service + np.cumsum(np.sort(minutes.min(axis=1), axis=1), axis=1)
            if stretch.min() > 0:
                pace = (np.arange(1, num_places + 1) / stretch).max(axis=1)
                to_last_area = (pace * (last_deadline + 1 + service[:, 0])).max()
                last_drop_offs = facilities * min(facilities, int(self.capacity.max()))
                cap = min(cap, int(min(to_last_area, cap)) + 1 + last_drop_offs)
        return cap if self.max_stops is None else min(cap, self.max_stops)


def build_problem(instance: Instance, model: int) -> Problem:
    index = {place.id: number for number, place in enumerate(instance.places)}
    types, scenarios = instance.vehicle_types, instance.scenarios
    num_areas, num_shelters = len(instance.areas), len(instance.shelters)
    people, beds, deadline = _place_tables(instance, index)
    roads = [
        (index[road.origin], index[road.to], road.km, road.slows_at, road.closes_at)
        for scenario in scenarios
        for road in scenario.roads
    ]
    service = [[t.service_minutes(p, boarding=n < num_areas) for p, n in index.items()] for t in types]
    return Problem(
        model=model,
        num_areas=num_areas,
        num_hospitals=len(instance.hospitals),
        max_stops=instance.max_stops,
        max_shelters=num_shelters
        if instance.max_shelters is None
        else min(instance.max_shelters, num_shelters),
        judged_on_arrival=instance.road_rule == "paper",
        penalty=np.array([instance.costs.unevacuated.high, instance.costs.unevacuated.low], dtype=float),
        delay=float(instance.costs.delay),
        opening_cost=np.array([shelter.opening_cost for shelter in instance.shelters], dtype=float),
        available=np.array([t.available for t in types], dtype=np.int64),
        activation_cost=np.array([t.activation_cost for t in types], dtype=float),
        capacity=np.array([t.capacity for t in types], dtype=np.int64),
        speed=np.array([t.speed_kmh for t in types], dtype=float),
        cost_per_minute=np.array([t.cost_per_minute for t in types], dtype=float),
        flies=np.array([t.flies for t in types], dtype=bool),
        carries=np.array([[p in t.carries for p in PRIORITIES] for t in types], dtype=bool).reshape(-1, 2),
        service=np.array(service, dtype=float).reshape(len(types), len(index)),
        road_km=_distance_table(instance.road_km, index),
        air_km=_distance_table(instance.air_km or {}, index),
        probability=np.array([s.probability for s in scenarios], dtype=float),
        travel_factor=np.array([s.travel_factor for s in scenarios], dtype=float),
        air_factor=np.array([s.air_factor for s in scenarios], dtype=float),
        slowdown=np.array([s.slowdown for s in scenarios], dtype=float),
        people=people,
        beds=beds,
        deadline=deadline,
        base=np.array([[index[s.bases.get(t.id, t.base)] for t in types] for s in scenarios], dtype=np.int64),
        roads=np.array(roads, dtype=float).reshape(-1, 5),
        first_road=np.cumsum([0] + [len(s.roads) for s in scenarios], dtype=np.int64),
    )


def _distance_table(distances: Distances, index: dict[str, int]) -> Floats:
    table = np.full((len(index), len(index)), np.inf)
    for origin, row in distances.items():
        table[index[origin], [index[to] for to in row]] = list(row.values())
    return table


def _place_tables(instance: Instance, index: dict[str, int]) -> tuple[Ints, Ints, Floats]:
    shape = (len(instance.scenarios), len(index))
    people, beds = np.zeros((2, *shape, 2), dtype=np.int64)
    deadline = np.full(shape, np.inf)
    for number, scenario in enumerate(instance.scenarios):
        for table, counts in ((people, scenario.people), (beds, scenario.beds)):
            for place, count in counts.items():
                table[number, index[place]] = count.high, count.low
        for place, minute in scenario.deadline.items():
            deadline[number, index[place]] = minute
    beds[:, len(index) - len(instance.shelters) :, HIGH] = 0  # (4)
    return people, beds, deadline


def resources_used(problem: Problem, routes: Routes) -> Ints:
    """The vehicles that move, by type, then a 1 for each shelter that takes anyone in."""
    first_moves = np.diff(routes[:, VEHICLE], prepend=-1) != 0
    served = np.zeros(len(problem.road_km), dtype=np.int64)
    served[routes[routes[:, LOW_COUNT] > 0, PLACE]] = 1
    fleet = np.bincount(routes[first_moves, TYPE], minlength=len(problem.available))
    return np.concatenate((fleet, served[problem.first_shelter :]))
