"""Why people are left: the limit that a plan reached, and what would help."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from lbbd.analysis.outcomes import beds_used, expected_penalties, routes_driven
from lbbd.analysis.trips import ALL_RULES, DEADLINES_ONLY, LINKS_ONLY, Position, Rules, Trip, TripFinder
from lbbd.problem.arrays import CLOSES_AT, Flags
from lbbd.problem.building import build_problem
from lbbd.problem.instance import PRIORITIES, Instance, Priority, Scenario
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay, ScenarioReplay

Cause = Literal["beds", "deadline", "no_road", "fleet", "stop_limit", "penalty", "no_way_found"]

CAUSE_NAMES: dict[Cause, str] = {
    "beds": "Beds",
    "deadline": "Deadline",
    "no_road": "No road",
    "fleet": "Fleet",
    "stop_limit": "Stop limit",
    "penalty": "Penalty too low",
    "no_way_found": "No way found",
}
_POLICIES = ("cf", "stwf", "mcf")


@dataclass(frozen=True)
class LeftBehind:
    """People of one area and priority left for one cause. `reason` and `remedy` are plain sentences."""

    scenario: str
    probability: float
    area: str
    priority: Priority
    people: int
    cause: Cause
    reason: str
    remedy: str


class _Finding(NamedTuple):
    cause: Cause
    reason: str
    remedy: str


def why_left(instance: Instance, plan: Plan, replay: Replay, worst: int | None = None) -> list[LeftBehind]:
    """Account for everyone whom a valid plan leaves, or only in the `worst` scenarios by penalty."""
    pairs = [pair for pair in zip(instance.scenarios, replay.scenarios, strict=True) if pair[1].left]
    if worst is not None:
        pairs.sort(key=lambda pair: (-pair[1].penalty, -sum(pair[1].left.values()), -pair[1].probability))
    at_stake = expected_penalties(instance, replay)
    return [row for pair in pairs[:worst] for row in why_left_in(instance, plan, *pair, at_stake)]


def why_left_in(
    instance: Instance,
    plan: Plan,
    scenario: Scenario,
    result: ScenarioReplay,
    at_stake: Mapping[Priority, float] | None = None,
) -> list[LeftBehind]:
    """One scenario's causes. `at_stake` is the whole plan's expected penalty, where the fleet was free."""
    if not result.left:
        return []
    inquiry = _Inquiry(instance, plan, scenario, result, at_stake)
    return [
        LeftBehind(scenario.id, scenario.probability, area, priority, people, *finding)
        for (area, priority), left in result.left.items()
        for people, finding in inquiry.explain(area, priority, left)
    ]


class _Inquiry:
    """Tries one more trip for each group of people left, from the hardest limit to the softest."""

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        scenario: Scenario,
        result: ScenarioReplay,
        at_stake: Mapping[Priority, float] | None,
    ) -> None:
        self.instance, self.plan, self.result, self.at_stake = instance, plan, result, at_stake
        self.types = instance.vehicle_types
        self.index = {place.id: number for number, place in enumerate(instance.places)}
        alone = instance.model_copy(update={"scenarios": (scenario,)})
        self.network = build_problem(alone, plan.model).network(0)
        self.finder = TripFinder(self.network)
        self.max_moves = np.inf if instance.max_stops is None else instance.max_stops
        self.closed = np.zeros(len(self.index), dtype=bool)
        self.closed[[self.index[s.id] for s in instance.shelters if s.id not in plan.shelters]] = True
        # Free beds, less those that would go to the people already explained.
        self.free = self.network.beds * ~self.closed[:, None]
        for (place, priority), people in beds_used(instance, result).items():
            self.free[self.index[place], PRIORITIES.index(priority)] -= people
        self.any_free = self.free.sum(axis=0) > 0
        self.vehicles = self._positions()

    def _positions(self) -> list[Position]:
        """Where the plan's vehicles end their work. One idle vehicle stands for all of its type."""
        numbers = {kind.id: number for number, kind in enumerate(self.types)}
        ends = [route[-1] for route in routes_driven(self.result)]
        idle = [
            k
            for name, k in numbers.items()
            if self.plan.fleet.get(name, 0) > sum(e.type == name for e in ends)
        ]
        busy = [Position(numbers[e.type], self.index[e.at], e.arrive, e.leave, e.stop) for e in ends]
        return [self.finder.at_base(kind) for kind in idle] + sorted(busy, key=lambda end: end.leave)

    def explain(self, area: str, priority: Priority, people: int) -> Iterator[tuple[int, _Finding]]:
        self.area, self.priority = self.index[area], priority
        self.column = PRIORITIES.index(priority)
        self.carriers = [
            k for k, kind in enumerate(self.types) if priority in kind.carries and kind.available
        ]
        wards = self.network.beds[:, self.column] > 0
        if finding := self._impossible(wards):
            yield people, finding
            return
        within_reach = np.any([self.finder.within_reach(k, self.area, wards) for k in self.carriers], axis=0)
        targets = within_reach & (self.free[:, self.column] > 0)
        placed = self._take_beds(targets, people)
        if placed:
            yield placed, self._vehicles_limit(targets, placed)
        if placed < people:
            yield people - placed, self._beds_limit(within_reach & self.closed, people - placed)

    def _first_trips(self, targets: Flags, rules: Rules = ALL_RULES) -> list[tuple[int, Trip]]:
        """What a vehicle of each type could do if it were sent at once."""
        return [pair for k in self.carriers for pair in self._trips(self.finder.at_base(k), targets, rules)]

    def _trips(self, start: Position, targets: Flags, rules: Rules = ALL_RULES) -> Iterator[tuple[int, Trip]]:
        """Longer ways round matter only until one trip is allowed and pays for a single person."""
        for trip in self.finder.trips(start, self.area, targets, rules):
            yield start.kind, trip
            if trip.moves <= self.max_moves and trip.cost < self._saving(start.kind, 1):
                return

    def _impossible(self, wards: Flags) -> _Finding | None:
        """The limit, if any, that no fleet and no choice of shelters could get round."""
        who = f"{self.priority}-priority people"
        if not self.carriers:
            return _Finding("fleet", f"No vehicle on offer carries {who}.", "Add a vehicle type that does.")
        if not wards.any():
            return _Finding("beds", f"There are no beds for {who}.", f"Find beds for {who}.")
        trips = self._first_trips(wards)
        if not trips:
            return self._blocked(wards)
        fewest = min(trip.moves for _, trip in trips)
        if fewest > self.max_moves:
            reason = f"A single trip takes {fewest} moves, and max_stops is {self.max_moves}."
            return _Finding("stop_limit", reason, f"Raise max_stops to at least {fewest}.")
        return None

    def _blocked(self, wards: Flags) -> _Finding:
        untimed = self._first_trips(wards, LINKS_ONLY)
        if not untimed:
            reason = "No links lead from a suitable vehicle's base to this area and on to a bed."
            return _Finding("no_road", reason, "Check the distances for missing links, or add an aircraft.")
        if self._first_trips(wards, DEADLINES_ONLY):
            reason = "The roads close before even a vehicle sent at once could get in and out."
            return _Finding(
                "no_road", reason, "Keep a road open longer, base a vehicle nearer, or add an aircraft."
            )
        deadline, service = self.network.deadline[self.area], self.network.service[:, self.area]
        loaded = min(
            self.finder.earliest(self.finder.at_base(k), self.area, LINKS_ONLY) + service[k]
            for k, _ in untimed
        )
        if loaded > deadline:
            reason = f"The deadline is minute {deadline:,g}; nobody can be aboard until minute {loaded:,.1f}."
        else:
            reason = "Every way in or out passes through another area after its deadline."
        return _Finding("deadline", reason, "Start earlier, or base a vehicle nearer.")

    def _take_beds(self, targets: Flags, people: int) -> int:
        placed = 0
        for place in np.flatnonzero(targets):
            taken = min(people - placed, int(self.free[place, self.column]))
            self.free[place, self.column] -= taken
            placed += taken
        return placed

    def _saving(self, kind: int, people: int) -> float:
        """The penalty that one load would save."""
        return float(self.network.penalty[self.column]) * min(people, self.types[kind].capacity)

    def _too_dear(self, trips: Sequence[tuple[int, Trip]], people: int) -> _Finding | None:
        if not trips or any(trip.cost < self._saving(kind, people) for kind, trip in trips):
            return None
        kind, trip = min(trips, key=lambda pair: pair[1].cost - self._saving(pair[0], people))
        saving = self._saving(kind, people)
        reason = f"A trip would cost {_money(trip.cost)} and save only {_money(saving)} in penalties."
        return _Finding("penalty", reason, self._raise_penalty)

    @property
    def _raise_penalty(self) -> str:
        return f"Raise the penalty for leaving a {self.priority}-priority person."

    def _beds_limit(self, sites: Flags, people: int) -> _Finding:
        beds = f"{self.priority}-priority beds"
        spare = self.any_free[self.column]
        reason = (
            f"Too few {beds} are free within reach." if spare else f"No {beds} are free at the open sites."
        )
        shelters = [shelter for shelter in self.instance.shelters if sites[self.index[shelter.id]]]
        if not shelters:
            return _Finding("beds", reason, f"Find more {beds}: {people:,} for this area.")
        site = min(shelters, key=lambda shelter: shelter.opening_cost)
        if self.instance.max_shelters is not None and len(self.plan.shelters) >= self.instance.max_shelters:
            return _Finding(
                "beds", reason, f"Raise max_shelters so that {site.id} can open, or find more {beds}."
            )
        if finding := self._too_dear(self._first_trips(sites), people):
            return finding
        remedy = f"Open the shelter {site.name or site.id}, for {_money(site.opening_cost)}."
        return _Finding("beds", reason, remedy + self._outweighs(site.opening_cost, ["low"]))

    def _vehicles_limit(self, targets: Flags, people: int) -> _Finding:
        """There are beds and a way to them, so ask what keeps the plan's own vehicles from going."""
        vehicles = [vehicle for vehicle in self.vehicles if vehicle.kind in self.carriers]
        possible = []
        for vehicle in (vehicle for vehicle in vehicles if vehicle.moves + 2 <= self.max_moves):
            possible += [pair for pair in self._trips(vehicle, targets) if pair[1].moves <= self.max_moves]
            if possible and not self._too_dear(possible, people):
                reason = f"No limit explains it: a vehicle ({self.types[vehicle.kind].id}) could still go."
                return _Finding(
                    "no_way_found",
                    reason,
                    "Give the search more time or a smaller gap, with method=certified.",
                )
        if finding := self._too_dear(possible, people):
            return finding
        first = [pair for pair in self._first_trips(targets) if pair[1].moves <= self.max_moves]
        if not first or any(next(self.finder.trips(v, self.area, targets), None) for v in vehicles):
            reason = f"There is time for another trip, but not within max_stops, {self.max_moves}."
            return _Finding(
                "stop_limit", reason, " ".join(["Raise max_stops.", self._add_vehicle(first)]).strip()
            )
        return self._fleet_limit(first, targets, people)

    def _fleet_limit(self, first: Sequence[tuple[int, Trip]], targets: Flags, people: int) -> _Finding:
        if any(self.plan.fleet.get(self.types[kind].id, 0) for kind, _ in first):
            return self._all_busy(first, targets)
        if finding := self._too_dear(first, people):
            return finding
        outlays = [
            (self.types[kind].activation_cost + self.result.probability * trip.cost, self.types[kind].carries)
            for kind, trip in first
        ]
        if all(self._outweighs(*outlay) for outlay in outlays):
            reason = "A vehicle and its trip would cost more than all the penalties that it could save."
            return _Finding("penalty", reason, f"{self._raise_penalty} Or pin a vehicle with pin.at_least.")
        return _Finding(
            "fleet", "The fleet has no vehicle that can make this trip.", self._add_vehicle(first)
        )

    def _all_busy(self, first: Sequence[tuple[int, Trip]], targets: Flags) -> _Finding:
        vehicles = (vehicle for vehicle in self.vehicles if vehicle.kind in self.carriers)
        deadline = self.network.deadline[self.area]
        roads_matter = np.isfinite(self.network.ways[:, CLOSES_AT]).any() and any(
            next(self.finder.trips(vehicle, self.area, targets, DEADLINES_ONLY), None) for vehicle in vehicles
        )
        until = (
            "the way closes"
            if roads_matter or np.isinf(deadline)
            else f"too late for the deadline, minute {deadline:,g}"
        )
        remedy = self._add_vehicle(first)
        if self.plan.method in _POLICIES:
            remedy += " Better routes might help too: try method=certified."
        return _Finding("fleet", f"Every suitable vehicle is busy until {until}.", remedy)

    def _add_vehicle(self, first: Sequence[tuple[int, Trip]]) -> str:
        kinds = sorted(
            (self.types[k] for k, _ in first), key=lambda kind: kind.activation_cost / kind.capacity
        )
        for kind in kinds:
            if self.plan.fleet.get(kind.id, 0) < kind.available:
                remedy = f"One more vehicle ({kind.id}) would help, for {_money(kind.activation_cost)}."
                return remedy + self._outweighs(kind.activation_cost, kind.carries)
        return f"Find more vehicles: every {kinds[0].id} on offer is in the fleet." if kinds else ""

    def _outweighs(self, cost: float, priorities: Sequence[Priority]) -> str:
        """A sentence if `cost` is more than the plan's penalties could repay; else nothing."""
        if self.at_stake is None or cost < (saving := sum(self.at_stake[name] for name in set(priorities))):
            return ""
        return f" The expected penalty is only {_money(saving)}, so pin it or raise the penalties."


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
