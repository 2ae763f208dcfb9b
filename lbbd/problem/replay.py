"""The rules of a plan, as one plain replay. It shares no code with the solvers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lbbd.problem.instance import PRIORITIES, Headcount, Instance, Priority, Scenario, VehicleType
from lbbd.problem.plan import Plan, Risk, Route, ScenarioPlan, Stop

TOLERANCE = 1e-6
# A file may state arrival times rounded to three decimals; the rules use the replayed times.
STATED_TOLERANCE = 1e-3
_NOBODY = Headcount()


@dataclass(frozen=True)
class Violation:
    """A broken rule. Vehicles count from 1 in the order of a scenario's routes; stop 0 is the base."""

    rule: str
    message: str
    scenario: str | None = None
    vehicle: int | None = None
    stop: int | None = None

    def __str__(self) -> str:
        parts = (("scenario", self.scenario), ("vehicle", self.vehicle), ("stop", self.stop))
        where = ", ".join(f"{name} {value}" for name, value in parts if value is not None)
        return f"{where or 'plan'}: {self.message} [{self.rule}]"


@dataclass(frozen=True, slots=True)
class Visit:
    """A replayed stop. `km`, `minutes` and `slowed` describe the move that led to it."""

    vehicle: int
    type: str
    stop: int
    at: str
    arrive: float
    leave: float
    high: int
    low: int
    aboard: int
    km: float
    minutes: float
    slowed: bool


@dataclass
class ScenarioReplay:
    id: str
    probability: float
    penalty: float = 0.0
    travel: float = 0.0
    delay: float = 0.0
    left: dict[tuple[str, Priority], int] = field(default_factory=dict)
    visits: list[Visit] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)

    @property
    def cost(self) -> float:
        return self.penalty + self.travel + self.delay


@dataclass(frozen=True)
class Replay:
    """What a plan really costs, and every rule that it breaks."""

    opening: float
    activation: float
    scenarios: tuple[ScenarioReplay, ...]
    violations: tuple[Violation, ...]

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def objective(self) -> float:
        """Equation (1), or (58) under Model 2."""
        return self.opening + self.activation + sum(s.probability * s.cost for s in self.scenarios)


def replay(instance: Instance, plan: Plan) -> Replay:
    """Drive every route of `plan` through `instance`."""
    listed = {routes.id: routes for routes in plan.scenarios}
    scenarios = [
        replay_scenario(instance, plan, scenario, listed.get(scenario.id, ScenarioPlan(id=scenario.id)))
        for scenario in instance.scenarios
    ]
    return join_replays(instance, plan, scenarios)


def replay_scenario(
    instance: Instance, plan: Plan, scenario: Scenario, routes: ScenarioPlan
) -> ScenarioReplay:
    """Drive one scenario's routes, under the model, fleet and shelters of `plan`."""
    return _ScenarioWalk(instance, plan, scenario).run(routes.routes)


def join_replays(instance: Instance, plan: Plan, scenarios: Sequence[ScenarioReplay]) -> Replay:
    """Add the first stage, and the plan's own claims, to its replayed scenarios."""
    opening = sum(shelter.opening_cost for shelter in instance.shelters if shelter.id in plan.shelters)
    activation = sum(kind.activation_cost * plan.fleet.get(kind.id, 0) for kind in instance.vehicle_types)
    violations = [*_first_stage_violations(instance, plan), *_listing_violations(instance, plan)]
    violations += [violation for scenario in scenarios for violation in scenario.violations]
    objective = Replay(opening, activation, tuple(scenarios), ()).objective
    violations += _claim_violations(plan, objective)
    if plan.risk is not None:
        violations += _risk_violations(plan.risk, opening + activation, scenarios)
    return Replay(opening, activation, tuple(scenarios), tuple(violations))


def _first_stage_violations(instance: Instance, plan: Plan) -> Iterator[Violation]:
    available = {kind.id: kind.available for kind in instance.vehicle_types}
    for name, count in plan.fleet.items():
        if name not in available:
            yield Violation("fleet", f"the fleet has the unknown type {name!r}")
        elif count > available[name]:
            yield Violation("fleet", f"the fleet has {count} of {name}, but {available[name]} are available")
    sites = {shelter.id for shelter in instance.shelters}
    for name, count in Counter(plan.shelters).items():
        if name not in sites:
            yield Violation("shelters", f"{name!r} is opened, but is not a shelter site")
        elif count > 1:
            yield Violation("shelters", f"{name} is opened {count} times")
    opened = len(sites.intersection(plan.shelters))
    if instance.max_shelters is not None and opened > instance.max_shelters:
        yield Violation("shelters", f"{opened} shelters are open; max_shelters is {instance.max_shelters}")


def _listing_violations(instance: Instance, plan: Plan) -> Iterator[Violation]:
    listed = Counter(routes.id for routes in plan.scenarios)
    for scenario in instance.scenarios:
        count = listed.pop(scenario.id, 0)
        if count != 1:
            yield Violation("scenarios", f"listed {count} times in the plan, not once", scenario.id)
    for name in listed:
        yield Violation("scenarios", "the instance has no such scenario", name)


def _claim_violations(plan: Plan, objective: float) -> Iterator[Violation]:
    slack = TOLERANCE * max(1.0, objective)
    if plan.objective is not None and abs(plan.objective - objective) > slack:
        yield Violation("objective", f"the objective says {plan.objective}, but the routes cost {objective}")
    for bound in (plan.lower_bound, plan.pinned_lower_bound):
        if bound is not None and bound > objective + slack:
            yield Violation("objective", f"the lower bound {bound} exceeds the plan's cost, {objective}")


def _risk_violations(
    risk: Risk, first_stage: float, scenarios: Sequence[ScenarioReplay]
) -> Iterator[Violation]:
    if not (0 <= risk.weight <= 1 and 0 <= risk.level < 1):
        yield Violation("objective", "the risk weight must be from 0 to 1, and its level from 0 to below 1")
        return
    tail, room = 0.0, 1 - risk.level
    for scenario in sorted(scenarios, key=lambda scenario: -scenario.cost):
        share = min(scenario.probability, room)
        tail, room = tail + share * scenario.cost, room - share
    mean = sum(scenario.probability * scenario.cost for scenario in scenarios)
    value = first_stage + (1 - risk.weight) * mean + risk.weight * tail / (1 - risk.level)
    slack = TOLERANCE * max(1.0, value)
    if abs(risk.objective - value) > slack:
        yield Violation("objective", f"the risk-weighted value says {risk.objective}, but is {value}")
    if risk.lower_bound is not None and risk.lower_bound > value + slack:
        yield Violation("objective", f"the bound {risk.lower_bound} exceeds the risk-weighted value, {value}")


class _ScenarioWalk:
    def __init__(self, instance: Instance, plan: Plan, scenario: Scenario) -> None:
        self.instance, self.plan, self.scenario = instance, plan, scenario
        self.types = {kind.id: kind for kind in instance.vehicle_types}
        self.places = {place.id for place in instance.places}
        self.areas = {area.id for area in instance.areas}
        self.sites = {shelter.id for shelter in instance.shelters}
        self.roads = {(road.origin, road.to): road for road in scenario.roads}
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

    def _drive(self, kind: VehicleType, stops: Sequence[Stop]) -> None:
        aboard: dict[Priority, int] = {"high": 0, "low": 0}
        previous: Visit | None = None
        for self.stop, stop in enumerate(stops):
            if stop.at not in self.places:
                self._flag("place", f"unknown place {stop.at!r}")
            km, minutes, slowed = self._move(kind, previous, stop.at)
            arrive = previous.leave + minutes if previous else 0.0
            self._check_arrival(kind, stop, arrive)
            leave = arrive + self._serve(kind, stop, aboard)
            previous = Visit(
                self.vehicle, kind.id, self.stop, stop.at, arrive, leave,
                stop.high, stop.low, aboard["high"] + aboard["low"], km, minutes, slowed,
            )  # fmt: skip
            self.result.visits.append(previous)
            self.result.travel += kind.cost_per_minute * minutes
            self.result.delay += self.instance.costs.delay * arrive
        self._check_end(stops, aboard)

    def _move(self, kind: VehicleType, previous: Visit | None, to: str) -> tuple[float, float, bool]:
        """The kilometres and minutes of a move, and whether it is slowed."""
        if previous is None:
            base = self.scenario.bases.get(kind.id, kind.base)
            if to != base:
                self._flag("base", f"starts at {to}, but its base is {base}")
            return 0.0, 0.0, False
        road = None if kind.flies else self.roads.get((previous.at, to))
        table = (self.instance.air_km or {}) if kind.flies else self.instance.road_km
        km = road.km if road and road.km is not None else table.get(previous.at, {}).get(to)
        if km is None or previous.at == to:
            self._flag("link", f"there is no link from {previous.at} to {to}")
            return 0.0, 0.0, False
        factor = self.scenario.air_factor if kind.flies else self.scenario.travel_factor
        minutes = 60 * km / kind.speed_kmh * factor
        if road is None or self.plan.model == 1:
            return km, minutes, False
        on_arrival = self.instance.road_rule == "paper"  # (53), (56)
        judged = previous.arrive if on_arrival else previous.leave
        slowed = road.slows_at is not None and judged > road.slows_at + TOLERANCE
        if slowed:
            minutes *= 1 + self.scenario.slowdown
        needed = judged if on_arrival else judged + minutes
        if road.closes_at is not None and needed > road.closes_at + TOLERANCE:
            link = f"the road from {previous.at} to {to}"
            self._flag("closure", f"needs {link} at minute {needed:.3f}, but it closes at {road.closes_at:g}")
        return km, minutes, slowed

    def _check_arrival(self, kind: VehicleType, stop: Stop, arrive: float) -> None:
        if stop.arrive is not None and abs(stop.arrive - arrive) > STATED_TOLERANCE:
            self._flag(
                "arrival", f"says it reaches {stop.at} at {stop.arrive:g}, but does so at {arrive:.3f}"
            )
        deadline = self.scenario.deadline.get(stop.at)
        ready = arrive + kind.service_minutes(stop.at, boarding=True)
        if deadline is not None and ready > deadline + TOLERANCE:  # (28)
            self._flag("deadline", f"can load at {stop.at} by {ready:.3f}, after its deadline {deadline:g}")

    def _serve(self, kind: VehicleType, stop: Stop, aboard: dict[Priority, int]) -> float:
        """Let people on or off, and return the minutes that it takes."""
        if not (stop.high or stop.low):
            return 0.0
        boarding = stop.at in self.areas
        for priority, count in zip(PRIORITIES, (stop.high, stop.low), strict=True):
            if count:
                self.served[stop.at, priority] += count
                if boarding:
                    self._check_boarding(kind, stop.at, priority)
                else:
                    self._check_alighting(stop.at, priority, count, aboard[priority])
                aboard[priority] = max(0, aboard[priority] + (count if boarding else -count))
        if boarding and sum(aboard.values()) > kind.capacity:  # (21)
            self._flag("capacity", f"has {sum(aboard.values())} aboard, but {kind.capacity} seats")
        return kind.service_minutes(stop.at, boarding=boarding)

    def _check_boarding(self, kind: VehicleType, at: str, priority: Priority) -> None:
        if priority not in kind.carries:  # (31)
            self._flag("priority", f"{kind.id} does not carry {priority} priority")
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
