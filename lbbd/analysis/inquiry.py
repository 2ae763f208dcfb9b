"""The search for the limit that keeps one group of people from being fetched."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from lbbd.analysis.findings import Finding
from lbbd.analysis.forecast import limit_at
from lbbd.analysis.obstacles import BlockedTrip
from lbbd.analysis.outcomes import beds_used
from lbbd.analysis.trips import Position, Rule, Trip, TripFinder
from lbbd.display.units import in_currency
from lbbd.problem.arrays import CLOSES_AT, LOW, Flags, Ints, beds_taken
from lbbd.problem.drivers import routes_driven
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.plan import Plan
from lbbd.problem.replay import ScenarioReplay

_POLICIES = ("cf", "stwf", "mcf")
_CUT_SHORT = ("time_limit", "work_limit", "interrupted")


class Inquiry:
    """Tries one more trip for each group of people left, from the hardest limit to the softest."""

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        scenario: Scenario,
        result: ScenarioReplay,
        finder: TripFinder,
        at_stake: Mapping[str, float] | None,
    ) -> None:
        self.instance, self.plan, self.result, self.at_stake = instance, plan, result, at_stake
        self.types = instance.vehicle_types
        self.index = {place.id: number for number, place in enumerate(instance.places)}
        self.scenario, self.network, self.kinds = scenario, finder.network, list(instance.priorities)
        self.finder = finder
        self.max_moves = np.inf if instance.max_stops is None else instance.max_stops
        self.closed = np.zeros(len(self.index), dtype=bool)
        self.closed[[self.index[s.id] for s in instance.shelters if s.id not in plan.shelters]] = True
        # Free beds, less those that would go to the people already explained.
        self.free = self.network.beds * ~self.closed[:, None]
        for (place, kind), people in beds_used(instance, result).items():
            self.free[self.index[place], self.kinds.index(kind)] -= people
        self.roads_close = bool(np.isfinite(self.network.ways[:, CLOSES_AT]).any())
        self.any_free = self._free_beds().sum(axis=0) > 0
        self.vehicles = self._positions()

    def _free_beds(self) -> Ints:
        """[place, kind]"""
        return np.minimum(self.free, self.free[:, self.network.priority])

    def _positions(self) -> list[Position]:
        """Where the plan's vehicles end their work. One idle vehicle stands for all of its type."""
        numbers = {vehicle_type.id: number for number, vehicle_type in enumerate(self.types)}
        ends = [route[-1] for route in routes_driven(self.result)]
        idle = [
            k
            for name, k in numbers.items()
            if self.plan.fleet.get(name, 0) > sum(e.type == name for e in ends) and not self.types[k].aboard
        ]
        busy = [Position(numbers[e.type], self.index[e.at], e.arrive, e.leave, e.stop) for e in ends]
        return [self.finder.at_base(vehicle_type) for vehicle_type in idle] + sorted(
            busy, key=lambda end: end.leave
        )

    def explain(self, area: str, kind: str, people: int) -> Iterator[tuple[int, Finding]]:
        self.area, self.column = self.index[area], self.kinds.index(kind)
        self.label, self.finder = self.instance.kind_label(kind), self.finder.for_kind(self.column)
        self.carriers = [k for k, t in enumerate(self.types) if t.most_aboard(kind) and t.available]
        wards = self.network.beds[:, self.column] > 0
        if finding := self._impossible(wards):
            yield people, finding
            return
        within_reach = np.any([self.finder.within_reach(k, self.area, wards) for k in self.carriers], axis=0)
        targets = within_reach & (self._free_beds()[:, self.column] > 0)
        placed = self._take_beds(targets, people)
        if placed:
            yield placed, self._vehicles_limit(targets, placed)
        if placed < people:
            yield people - placed, self._beds_limit(within_reach & self.closed, people - placed)

    def _first_trips(self, targets: Flags) -> list[Trip]:
        """What a vehicle of each type could do if it were sent at once."""
        return [
            trip
            for vehicle_type in self.carriers
            for trip in self._trips(self.finder.at_base(vehicle_type), targets)
        ]

    def _trips(self, start: Position, targets: Flags) -> Iterator[Trip]:
        """Longer ways round matter only until one trip is allowed and pays for a single person."""
        for trip in self.finder.trips(start, self.area, targets):
            yield trip
            if trip.moves <= self.max_moves and self._loss(trip, 1) < 0:
                return

    def _impossible(self, wards: Flags) -> Finding | None:
        """The limit, if any, that no fleet and no choice of shelters could get round."""
        who = f"{self.label} {'people' if self.column <= LOW else 'passengers'}"
        if not self.carriers:
            return Finding("fleet", f"No vehicle on offer carries {who}.", "Add a vehicle type that does.")
        if not wards.any():
            return Finding("beds", f"There are no beds for {who}.", f"Find beds for {who}.")
        trips = self._first_trips(wards)
        if not trips:
            return BlockedTrip(
                self.instance, self.scenario, self.finder, self.carriers, self.area, wards
            ).explain()
        fewest = min(trip.moves for trip in trips)
        if fewest > self.max_moves:
            reason = f"A single trip takes {fewest} moves, and max_stops is {self.max_moves}."
            return Finding("stop_limit", reason, f"Raise max_stops to at least {fewest}.")
        return None

    def _take_beds(self, targets: Flags, people: int) -> int:
        placed = 0
        for place in np.flatnonzero(targets):
            taken = min(people - placed, int(self._free_beds()[place, self.column]))
            self.free[place] -= taken * beds_taken(self.network.priority)[self.column]
            placed += taken
        return placed

    def _cost_and_saving(self, trip: Trip, people: int) -> tuple[float, float]:
        """Of one load: the trip with its people's waiting, and their penalty."""
        load = min(people, int(self.network.most[trip.vehicle_type, self.column]))
        waiting = self.network.waiting[self.column] * load * trip.loaded
        return trip.cost + float(waiting), float(self.network.penalty[self.column]) * load

    def _loss(self, trip: Trip, people: int) -> float:
        cost, saving = self._cost_and_saving(trip, people)
        return cost - saving

    def _too_dear(self, trips: Sequence[Trip], people: int) -> Finding | None:
        best = min(trips, key=lambda trip: self._loss(trip, people), default=None)
        if best is None or self._loss(best, people) < 0:
            return None
        cost, saving = self._cost_and_saving(best, people)
        waiting = ", waiting included," * (cost > best.cost)
        spent, saved = self._money(cost), self._money(saving)
        reason = f"A trip would cost {spent}{waiting} and save only {saved} in penalties."
        return Finding("penalty", reason, self._raise_penalty)

    @property
    def _raise_penalty(self) -> str:
        return (
            f"Raise the penalty for leaving a {self.label} {'person' if self.column <= LOW else 'passenger'}."
        )

    def _beds_limit(self, sites: Flags, people: int) -> Finding:
        beds = f"{self.label} beds"
        spare = self.any_free[self.column]
        reason = (
            f"Too few {beds} are free within reach." if spare else f"No {beds} are free at the open sites."
        )
        shelters = [shelter for shelter in self.instance.shelters if sites[self.index[shelter.id]]]
        if not shelters:
            return Finding("beds", reason, f"Find more {beds}: {people:,} for this area.")
        site = min(shelters, key=lambda shelter: shelter.opening_cost)
        if self.instance.max_shelters is not None and len(self.plan.shelters) >= self.instance.max_shelters:
            return Finding(
                "beds", reason, f"Raise max_shelters so that {site.id} can open, or find more {beds}."
            )
        if finding := self._too_dear(self._first_trips(sites), people):
            return finding
        remedy = f"Open the shelter {site.name or site.id}, for {self._money(site.opening_cost)}."
        housed = [kind for kind, priority in self.instance.priorities.items() if priority == "low"]
        return Finding("beds", reason, remedy + self._outweighs(site.opening_cost, housed))

    def _vehicles_limit(self, targets: Flags, people: int) -> Finding:
        """There are beds and a way to them, so ask what keeps the plan's own vehicles from going."""
        vehicles = [vehicle for vehicle in self.vehicles if vehicle.vehicle_type in self.carriers]
        possible = []
        for vehicle in (vehicle for vehicle in vehicles if vehicle.moves + 2 <= self.max_moves):
            possible += [trip for trip in self._trips(vehicle, targets) if trip.moves <= self.max_moves]
            if possible and not self._too_dear(possible, people):
                reason = (
                    f"No limit explains it: a vehicle ({self.types[vehicle.vehicle_type].id}) could still go."
                )
                return Finding(
                    "no_way_found",
                    reason,
                    "Give the search more time or a smaller gap, with method=certified.",
                )
        if finding := self._too_dear(possible, people):
            return finding
        first = [trip for trip in self._first_trips(targets) if trip.moves <= self.max_moves]
        if not first or self.finder.can_go(vehicles, self.area, targets):
            reason = f"There is time for another trip, but not within max_stops, {self.max_moves}."
            return Finding(
                "stop_limit", reason, " ".join(["Raise max_stops.", self._add_vehicle(first)]).strip()
            )
        return self._fleet_limit(first, targets, people)

    def _fleet_limit(self, first: Sequence[Trip], targets: Flags, people: int) -> Finding:
        if any(self.plan.fleet.get(self.types[trip.vehicle_type].id, 0) for trip in first):
            return self._all_busy(first, targets)
        if finding := self._too_dear(first, people):
            return finding
        outlays = [
            (vehicle_type.activation_cost + self.result.probability * trip.cost, vehicle_type.carries)
            for trip in first
            for vehicle_type in [self.types[trip.vehicle_type]]
        ]
        if all(self._outweighs(*outlay) for outlay in outlays):
            reason = "A vehicle and its trip would cost more than all the penalties that it could save."
            return Finding("penalty", reason, f"{self._raise_penalty} Or pin a vehicle with pin.at_least.")
        return Finding("fleet", "The fleet has no vehicle that can make this trip.", self._add_vehicle(first))

    def _all_busy(self, first: Sequence[Trip], targets: Flags) -> Finding:
        vehicles = [vehicle for vehicle in self.vehicles if vehicle.vehicle_type in self.carriers]

        def possible_without(rule: Rule) -> bool:
            return self.finder.without(rule).can_go(vehicles, self.area, targets)

        area = self.instance.areas[self.area].id
        if area not in self.scenario.deadline or (self.roads_close and possible_without("closes_at")):
            until = "the way closes"
        else:
            until = f"too late for {limit_at(self.instance, self.scenario, area)}"
        remedy = self._add_vehicle(first)
        if self.instance.margin and possible_without("margin"):
            remedy += f" Without the margin of {self.instance.margin:,g} minutes there would be time."
        if self.plan.method in _POLICIES:
            remedy += " Better routes might help too: try method=certified."
        elif self.plan.status in _CUT_SHORT:
            cure = "give it more time" if self.instance.under_way else "resume it"
            remedy += f" Better routes might help too: the search was cut short, so {cure}."
        return Finding("fleet", f"Every suitable vehicle is busy until {until}.", remedy)

    def _add_vehicle(self, first: Sequence[Trip]) -> str:
        able = sorted(
            (self.types[trip.vehicle_type] for trip in first), key=lambda v: v.activation_cost / v.capacity
        )
        for vehicle in able:
            if self.plan.fleet.get(vehicle.id, 0) < vehicle.available:
                cost = vehicle.activation_cost
                remedy = f"One more vehicle ({vehicle.id}) would help, for {self._money(cost)}."
                return remedy + self._outweighs(cost, vehicle.carries)
        if able and able[0].under_way:
            return f"Find more vehicles like {able[0].id}, and near enough to be there in time."
        return f"Find more vehicles: every {able[0].id} on offer is in the fleet." if able else ""

    def _outweighs(self, cost: float, kinds: Sequence[str]) -> str:
        """A sentence if `cost` is more than the plan's penalties could repay; else nothing."""
        if self.at_stake is None or cost < (saving := sum(self.at_stake[name] for name in set(kinds))):
            return ""
        return f" The expected penalty is only {self._money(saving)}, so pin it or raise the penalties."

    def _money(self, amount: float) -> str:
        return in_currency(f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}", self.instance.currency)
