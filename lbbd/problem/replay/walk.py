"""The replay of one scenario's routes, stop by stop."""

from collections import Counter
from collections.abc import Sequence

from lbbd.problem.instance import PRIORITIES, Headcount, Instance, Priority, Scenario, VehicleType
from lbbd.problem.plan import Plan, Route, Stop
from lbbd.problem.replay.moves import Move, Roads
from lbbd.problem.replay.results import TOLERANCE, ScenarioReplay, Violation, Visit

# A file may state arrival times rounded to three decimals; the rules use the replayed times.
STATED_TOLERANCE = 1e-3
_NOBODY = Headcount()


class ScenarioWalk:
    def __init__(self, instance: Instance, plan: Plan, scenario: Scenario) -> None:
        self.instance, self.plan, self.scenario = instance, plan, scenario
        self.types = {t.id: t for t in instance.vehicle_types}
        self.places = {place.id for place in instance.places}
        self.areas = {area.id for area in instance.areas}
        self.sites = {shelter.id for shelter in instance.shelters}
        self.roads = Roads(instance, scenario, plan.model)
        self.served: Counter[tuple[str, Priority]] = Counter()
        self.result = ScenarioReplay(scenario.id, scenario.probability)
        self.vehicle = 0
        self.stop: int | None = None

    def run(self, routes: Sequence[Route]) -> ScenarioReplay:
        used: Counter[str] = Counter()
        for self.vehicle, route in enumerate(routes, start=1):
            self.stop = None
            if route.type not in self.types:
                self._flag("fleet", f"unknown vehicle type {route.type!r}")
                continue
            used[route.type] += len(route.stops) > 1
            held = self.plan.fleet.get(route.type, 0)
            if len(route.stops) > 1 and used[route.type] > held:
                self._flag("fleet", f"{route.type} number {used[route.type]} moves, but the fleet has {held}")
            if route.stops:
                self._drive(self.types[route.type], route.stops)
        self._count_left()
        return self.result

    def _flag(self, rule: str, message: str) -> None:
        self.result.violations.append(Violation(rule, message, self.scenario.id, self.vehicle, self.stop))

    def _drive(self, vehicle_type: VehicleType, stops: Sequence[Stop]) -> None:
        aboard: dict[Priority, int] = {"high": 0, "low": 0}
        previous: Visit | None = None
        for self.stop, stop in enumerate(stops):
            if stop.at not in self.places:
                self._flag("place", f"unknown place {stop.at!r}")
            move = self._move(vehicle_type, previous, stop.at)
            arrive = previous.leave + move.minutes if previous else vehicle_type.ready_at
            self._check_arrival(stop, arrive)
            boards = stop.at in self.areas and bool(stop.high or stop.low)
            begins = max(arrive, self.scenario.ready.get(stop.at, 0.0)) if boards else arrive
            slack = self._deadline_slack(vehicle_type, stop.at, begins)
            leave = begins + self._serve(vehicle_type, stop, aboard)
            previous = Visit(
                self.vehicle, vehicle_type.id, self.stop, stop.at, arrive, leave, stop.high, stop.low,
                aboard["high"] + aboard["low"], move.km, move.minutes, move.slowed, move.detour,
                begins - arrive, slack, move.slack,
            )  # fmt: skip
            self._charge(vehicle_type, previous)
        self._check_end(stops, aboard)

    def _charge(self, vehicle_type: VehicleType, visit: Visit) -> None:
        costs, result = self.instance.costs, self.result
        result.visits.append(visit)
        result.travel += vehicle_type.cost_per_minute * visit.minutes
        if visit.stop:  # the start is no arrival
            result.delay += costs.delay * visit.arrive
        if visit.at in self.areas:
            result.waiting += (costs.waiting.high * visit.high + costs.waiting.low * visit.low) * visit.leave

    def _move(self, vehicle_type: VehicleType, previous: Visit | None, to: str) -> Move:
        if previous is None:
            base = self.scenario.bases.get(vehicle_type.id, vehicle_type.base)
            if to != base:
                self._flag("base", f"starts at {to}, but its base is {base}")
            return Move()
        if to in vehicle_type.cannot_visit:
            self._flag("cannot_visit", f"goes to {to}, which {vehicle_type.id} cannot visit")
        move = self.roads.move(vehicle_type, previous, to)
        if move is None:
            self._flag("link", f"there is no link from {previous.at} to {to}")
            return Move()
        if not move.is_open:
            link = f"the road from {previous.at} to {to}"
            closes = f"closes at {move.closes_at:g}{self._with_margin}"
            self._flag("closure", f"needs {link} at minute {move.needed:.3f}, but it {closes}")
        return move

    @property
    def _with_margin(self) -> str:
        return f", with the margin of {self.instance.margin:g} taken off" if self.instance.margin else ""

    def _check_arrival(self, stop: Stop, arrive: float) -> None:
        if stop.arrive is not None and abs(stop.arrive - arrive) > STATED_TOLERANCE:
            self._flag(
                "arrival", f"says it reaches {stop.at} at {stop.arrive:g}, but does so at {arrive:.3f}"
            )

    def _deadline_slack(self, vehicle_type: VehicleType, at: str, begins: float) -> float | None:
        if at not in self.scenario.deadline:
            return None
        deadline = self.scenario.deadline[at] - self.instance.margin
        loaded = begins + vehicle_type.service_minutes(at, boarding=True)
        if loaded > deadline + TOLERANCE:  # (28)
            late = f"after its deadline {deadline:g}{self._with_margin}"
            self._flag("deadline", f"can load at {at} by {loaded:.3f}, {late}")
        return deadline - loaded

    def _serve(self, vehicle_type: VehicleType, stop: Stop, aboard: dict[Priority, int]) -> float:
        """Let people on or off, and return the minutes that it takes."""
        if not (stop.high or stop.low):
            return 0.0
        boarding = stop.at in self.areas
        for priority, count in zip(PRIORITIES, (stop.high, stop.low), strict=True):
            if count:
                self.served[stop.at, priority] += count
                if boarding:
                    self._check_boarding(vehicle_type, stop.at, priority)
                else:
                    self._check_alighting(stop.at, priority, count, aboard[priority])
                aboard[priority] = max(0, aboard[priority] + (count if boarding else -count))
        if boarding and sum(aboard.values()) > vehicle_type.capacity:  # (21)
            self._flag("capacity", f"has {sum(aboard.values())} aboard, but {vehicle_type.capacity} seats")
        return vehicle_type.service_minutes(stop.at, boarding=boarding)

    def _check_boarding(self, vehicle_type: VehicleType, at: str, priority: Priority) -> None:
        if priority not in vehicle_type.carries:  # (31)
            self._flag("priority", f"{vehicle_type.id} does not carry {priority} priority")
        waiting = getattr(self.scenario.people.get(at, _NOBODY), priority)
        taken = self.served[at, priority]
        if taken > waiting:  # (23)
            self._flag("people", f"{priority}-priority pickups at {at} reach {taken}, but {waiting} wait")

    def _check_alighting(self, at: str, priority: Priority, count: int, aboard: int) -> None:
        if count > aboard:  # (22)
            self._flag("load", f"drops {count} of {priority} priority at {at}, with {aboard} aboard")
        if at in self.sites and at not in self.plan.shelters:  # (6)
            self._flag("shelters", f"drops people at {at}, which is not open")
        beds = getattr(self.scenario.beds.get(at, _NOBODY), priority)
        taken = self.served[at, priority]
        if at in self.sites and priority == "high":  # (4)
            self._flag("priority", f"drops high priority at the shelter {at}")
        elif taken > beds:  # (5), (6)
            self._flag("beds", f"{priority}-priority drop-offs at {at} reach {taken}, but it has {beds} beds")

    def _check_end(self, stops: Sequence[Stop], aboard: dict[Priority, int]) -> None:
        limit = self.instance.max_stops
        if limit is not None and len(stops) - 1 > limit:
            self._flag("max_stops", f"makes {len(stops) - 1} moves; max_stops is {limit}")
        if any(aboard.values()):  # (19)
            self._flag("end", f"ends with {sum(aboard.values())} aboard")
        if stops[-1].at in self.areas:  # (25)
            self._flag("end", f"ends at the assembly area {stops[-1].at}")

    def _count_left(self) -> None:
        for area, people in self.scenario.people.items():
            for priority in PRIORITIES:
                left = getattr(people, priority) - self.served[area, priority]
                if left > 0:
                    self.result.left[area, priority] = left
                    self.result.penalty += left * getattr(self.instance.costs.unevacuated, priority)
