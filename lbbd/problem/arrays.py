"""An instance as the arrays that solvers and workers use.

Places are numbered areas first, then hospitals, then shelters. Kinds of passenger are HIGH, LOW, and then
the further ones.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lbbd.problem.choice import Choice

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

HIGH, LOW = 0, 1
BOARDING, ALIGHTING = 0, 1

# One scenario's routes: a row per move, in driving order, with the columns below. Bases are left out.
# A vehicle's rows are adjacent, and its number serves only to tell it from the others.
# From COUNTS on, there is a column for each kind.
Routes = NDArray[np.int64]
VEHICLE, TYPE, PLACE, COUNTS = range(4)


# A way is the road of a link, or one of its detours. These are the columns of `Network.ways`.
WAY_MINUTES, SLOWS_AT, CLOSES_AT, IS_LAST = range(4)
_UNDISTURBED = (np.nan, np.inf, np.inf, 1.0)
_TOLERANCE = 1e-6


def no_routes(kinds: int = 2) -> Routes:
    return np.zeros((0, COUNTS + kinds), dtype=np.int64)


def split_routes(routes: Routes) -> list[Routes]:
    """The rows of each vehicle."""
    return np.split(routes, np.flatnonzero(np.diff(routes[:, VEHICLE])) + 1) if len(routes) else []


def join_routes(kinds: int, parts: Iterable[Routes]) -> Routes:
    """The vehicles of all parts, numbered afresh."""
    routes = [route.copy() for part in parts for route in split_routes(part)]
    for number, route in enumerate(routes):
        route[:, VEHICLE] = number
    return np.concatenate(routes) if routes else no_routes(kinds)


def served_counts(routes: Routes, places: int) -> Ints:
    """The people who board or alight, by place and kind."""
    served = np.zeros((places, routes.shape[1] - COUNTS), dtype=np.int64)
    np.add.at(served, routes[:, PLACE], routes[:, COUNTS:])
    return served


def beds_taken(priority: Ints) -> Ints:
    """[kind, column of the beds]: 1 for its own, and for that of its priority."""
    own = np.eye(len(priority), dtype=np.int64)
    return own | own[priority]


class Network(NamedTuple):
    """One scenario under one model. Infinity stands for no link, no deadline and no disruption."""

    num_areas: int
    priority: Ints  # [kind]
    people: Ints  # [place, kind]
    beds: Ints  # [place, kind]: HIGH's and LOW's are shared with further kinds, which may have so many
    deadline: Floats  # [place], less the margin
    ready: Floats  # [place]: boarding begins no sooner
    begins_by: Floats  # [type, place]: boarding or alighting begins no later, beside the deadline's limit
    minutes: Floats  # [type, from, to], by the quickest way and not slowed
    first_way: NDArray[np.int32]  # [type, from, to]: a row of `ways`; 0 if the link never slows or closes
    ways: Floats  # a link's are adjacent, the quickest first
    slowdown: float
    judged_on_arrival: bool  # road_rule: paper
    service: Floats  # [type, place]: loading at areas, unloading elsewhere
    capacity: Ints  # [type]
    carries: Flags  # [type, kind]
    most: Ints  # [type, kind]: aboard at once
    seats: Ints  # [type, kind]: that each takes
    minutes_each: Floats  # [type, BOARDING or ALIGHTING, kind]
    cost_per_minute: Floats  # [type]
    base: Ints  # [type]
    ready_at: Floats  # [type]
    aboard: Ints  # [type, kind]: at the start
    must_move: Ints  # [type]: its vehicles that are stranded unless they have a route
    penalty: Floats  # [kind]
    waiting: Floats  # [kind]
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
    priority: Ints  # [kind]
    penalty: Floats  # [kind]
    delay: float
    waiting: Floats  # [kind]
    opening_cost: Floats  # [shelter]
    available: Ints  # [type], like the next seven
    activation_cost: Floats
    capacity: Ints
    speed: Floats
    cost_per_minute: Floats
    ready_at: Floats
    flies: Flags
    under_way: Flags
    most: Ints  # [type, kind], like the next two
    seats: Ints
    aboard: Ints
    minutes_each: Floats  # [type, BOARDING or ALIGHTING, kind]
    service: Floats  # [type, place]
    banned: Flags  # [type, place]
    road_km: Floats  # [from, to], like the next two
    road_minutes: Floats | None
    air_km: Floats | None
    probability: Floats  # [scenario], like the next three
    travel_factor: Floats
    air_factor: Floats
    slowdown: Floats
    people: Ints  # [scenario, place, kind]
    beds: Ints  # [scenario, place, kind]
    deadline: Floats  # [scenario, place], less the margin
    ready: Floats  # [scenario, place]
    base: Ints  # [scenario, type]
    roads: Floats  # rows of (from, to, km, minutes, slows_at, closes_at), one for each way
    first_road: Ints  # [scenario + 1]: where each scenario's roads begin
    # For the question of clearance: whoever is fetched has left their area, or has arrived, by this minute.
    out_by: float = np.inf
    delivered_by: float = np.inf

    @property
    def num_scenarios(self) -> int:
        return len(self.probability)

    @property
    def num_places(self) -> int:
        return len(self.road_km)

    @property
    def first_shelter(self) -> int:
        return self.num_areas + self.num_hospitals

    @property
    def num_kinds(self) -> int:
        return len(self.priority)

    @cached_property
    def carries(self) -> Flags:
        """[type, kind]"""
        return self.most > 0

    @cached_property
    def is_plain(self) -> bool:
        """Whether passengers differ only as the paper's do, and every vehicle may stay where it is."""
        fills = self.most == self.capacity[:, None] * self.carries
        return bool(
            self.num_kinds == 2 and fills.all() and not (self.minutes_each.any() or self.must_move.any())
        )

    @cached_property
    def must_move(self) -> Ints:
        """[scenario, type]"""
        return self.available * (self.under_way & ((self.base < self.num_areas) | self.aboard.any(axis=1)))

    @cached_property
    def everyone(self) -> Ints:
        """[scenario, kind]: who is left if nothing moves."""
        return self.people.sum(axis=1) + self.must_move @ with_crew(self.aboard)

    def left_by(self, scenario: int, routes: Routes) -> Ints:
        """As `people_left`."""
        return self.everyone[scenario] - _saved(self.num_areas, self.aboard, self.must_move[scenario], routes)

    @property
    def merged(self) -> Problem:
        """A plain relaxation: each priority is one kind, with the lowest of its kinds' costs and needs.

        Nobody is aboard at the start, and no vehicle is stranded.
        """
        return self if self.is_plain else self._merged

    @cached_property
    def _merged(self) -> Problem:
        member = self.priority[:, None] == (HIGH, LOW)
        waits = self.people.sum(axis=(0, 1)) > 0
        most, counted = self.most * waits, member & (waits[:, None] | ~(waits @ member))
        fewest_seats = np.where(most > 0, self.seats, self.capacity[:, None]).min(axis=1)
        capacity = np.minimum(self.capacity // fewest_seats, most.sum(axis=1)).clip(1)
        return replace(
            self,
            priority=self.priority[:2],
            penalty=np.where(counted, self.penalty[:, None], np.inf).min(axis=0),
            waiting=np.where(counted, self.waiting[:, None], np.inf).min(axis=0),
            capacity=capacity,
            most=capacity[:, None] * (most @ member > 0),
            seats=np.ones((len(most), 2), dtype=np.int64),
            under_way=np.zeros_like(self.under_way),
            aboard=np.zeros((len(most), 2), dtype=np.int64),
            minutes_each=np.zeros((len(most), 2, 2)),
            people=self.people @ member,
            beds=self.beds[..., :2].copy(),
        )

    def only(self, scenario: int) -> Problem:
        """With that one scenario."""
        own = ("travel_factor", "air_factor", "slowdown", "people", "beds", "deadline", "ready", "base")
        roads = self.roads[self.first_road[scenario] : self.first_road[scenario + 1]]
        return replace(
            self,
            probability=np.ones(1),
            roads=roads,
            first_road=np.array([0, len(roads)]),
            **{name: getattr(self, name)[[scenario]] for name in own},
        )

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
        minutes, first_way, ways = self._links(scenario)
        return Network(
            num_areas=self.num_areas,
            priority=self.priority.copy(),
            people=self.people[scenario].copy(),
            beds=beds,
            deadline=self.deadline[scenario].copy(),
            ready=self.ready[scenario].copy(),
            begins_by=self._begins_by(scenario),
            minutes=minutes,
            first_way=first_way,
            ways=ways,
            slowdown=float(self.slowdown[scenario]),
            judged_on_arrival=self.judged_on_arrival,
            service=self.service.copy(),
            capacity=self.capacity.copy(),
            carries=self.carries.copy(),
            most=self.most.copy(),
            seats=self.seats.copy(),
            minutes_each=self.minutes_each.copy(),
            cost_per_minute=self.cost_per_minute.copy(),
            base=self.base[scenario].copy(),
            ready_at=self.ready_at.copy(),
            aboard=self.aboard.copy(),
            must_move=self.must_move[scenario].copy(),
            penalty=self.penalty.copy(),
            waiting=self.waiting.copy(),
            delay=self.delay,
            max_moves=self._max_moves(scenario, minutes),
        )

    def _begins_by(self, scenario: int) -> Floats:
        begins_by = np.full_like(self.service, self.delivered_by)
        areas = slice(self.num_areas)
        begins_by[:, areas] = min(self.out_by, self.delivered_by) - self.service[:, areas]
        never = self.ready[scenario] + self.service > self.deadline[scenario] + _TOLERANCE
        return np.where(never, -np.inf, begins_by)

    def _links(self, scenario: int) -> tuple[Floats, NDArray[np.int32], Floats]:
        roads = self.roads[self.first_road[scenario] : self.first_road[scenario + 1]]
        shape = (len(self.speed), self.num_places, self.num_places)
        minutes, first_way = np.empty(shape), np.zeros(shape, dtype=np.int32)
        ways = [np.array([_UNDISTURBED])]
        laid: dict[tuple[float, bool, bytes], int] = {}
        for vehicle_type, speed in enumerate(self.speed):
            profile = speed, self.flies[vehicle_type], self.banned[vehicle_type].tobytes()
            if (twin := laid.setdefault(profile, vehicle_type)) != vehicle_type:
                minutes[vehicle_type], first_way[vehicle_type] = minutes[twin], first_way[twin]
                continue
            if self.flies[vehicle_type]:
                km = np.inf if self.air_km is None else self.air_km
                minutes[vehicle_type] = 60 * km / speed * self.air_factor[scenario]
            else:
                least = 0.0 if self.road_minutes is None else self.road_minutes
                minutes[vehicle_type] = (
                    np.maximum(60 * self.road_km / speed, least) * self.travel_factor[scenario]
                )
                times = np.maximum(60 * roads[:, 2] / speed, roads[:, 3]) * self.travel_factor[scenario]
                usable = np.isfinite(times) & ~self.banned[vehicle_type, roads[:, 1].astype(int)]
                first = sum(map(len, ways))
                ways.append(
                    _lay_ways(
                        roads[usable], times[usable], first, minutes[vehicle_type], first_way[vehicle_type]
                    )
                )
            np.fill_diagonal(minutes[vehicle_type], np.inf)
            minutes[vehicle_type][:, self.banned[vehicle_type]] = np.inf
        return minutes, first_way, np.concatenate(ways)

    def _max_moves(self, scenario: int, minutes: Floats) -> int:
        """A cap on a vehicle's moves that some optimal plan respects.

        Earlier is never worse, so a vehicle need not repeat a place between two stops at which it serves
        anyone. It serves at most twice a person, and each such stretch uses up time before the last deadline.
        """
        num_places = self.num_places
        facilities = num_places - self.num_areas
        cap = 2 * int(self.people[scenario].sum()) * max(num_places - 1, 0)
        if self.aboard.any() or (self.base[scenario] < self.num_areas).any():
            # Its first stretch may be a round trip to its start, or only get it to safety.
            cap += (1 + int(self.aboard.sum(axis=1).max())) * num_places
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


def _lay_ways(
    roads: Floats, times: Floats, first_row: int, minutes: Floats, first_way: NDArray[np.int32]
) -> Floats:
    """Enter one type's roads in its `minutes` and `first_way`, and return their rows for `Network.ways`."""
    order = np.lexsort((times, roads[:, 1], roads[:, 0]))
    roads, times = roads[order], times[order]
    links = (roads[:, 0] * len(minutes) + roads[:, 1]).astype(np.int64)
    quickest = np.flatnonzero(np.diff(links, prepend=-1))
    minutes.flat[links[quickest]] = times[quickest]
    disturbed = quickest[np.isfinite(roads[quickest, 4:]).any(axis=1)]
    first_way.flat[links[disturbed]] = first_row + disturbed
    return np.column_stack((times, roads[:, 4:], np.diff(links, append=-1) != 0))


def link_ways(network: Network, vehicle_type: int, origin: int, to: int) -> Floats:
    """A link's rows of `Network.ways`, with its minutes filled in."""
    first = last = int(network.first_way[vehicle_type, origin, to])
    while not network.ways[last, IS_LAST]:
        last += 1
    ways = network.ways[first : last + 1].copy()
    ways[0, WAY_MINUTES] = network.minutes[vehicle_type, origin, to]
    return ways


def with_crew(aboard: Ints) -> Ints:
    """[type, kind]: who is left with a stranded vehicle. Its crew counts as one of high priority."""
    return aboard + (np.arange(aboard.shape[1]) == HIGH)


def people_left(network: Network, routes: Routes) -> Ints:
    """[kind]: at areas, and in stranded vehicles."""
    everyone = network.people.sum(axis=0) + network.must_move @ with_crew(network.aboard)
    return everyone - _saved(network.num_areas, network.aboard, network.must_move, routes)


def _saved(num_areas: int, aboard: Ints, must_move: Ints, routes: Routes) -> Ints:
    fetched: Ints = routes[routes[:, PLACE] < num_areas, COUNTS:].sum(axis=0)
    if not must_move.any():
        return fetched
    moved: Ints = np.minimum(_moving(routes, len(must_move)), must_move)
    return fetched + moved @ with_crew(aboard)


def _moving(routes: Routes, types: int) -> Ints:
    return np.bincount(routes[np.diff(routes[:, VEHICLE], prepend=-1) != 0, TYPE], minlength=types)


def people_to_house(network: Network) -> Ints:
    """[kind]"""
    return network.people.sum(axis=0) + network.must_move @ network.aboard


def resources_used(problem: Problem, routes: Routes) -> Ints:
    """The vehicles that move, by type, then a 1 for each shelter that takes anyone in."""
    served = np.zeros(problem.num_places, dtype=np.int64)
    served[routes[routes[:, COUNTS:].any(axis=1), PLACE]] = 1
    return np.concatenate((_moving(routes, len(problem.available)), served[problem.first_shelter :]))
