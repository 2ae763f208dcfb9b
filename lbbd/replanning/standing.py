"""Where a plan stands at a moment, if it has been followed. A stop counts once it has ended."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from lbbd.analysis.estimates import Meeting
from lbbd.analysis.streets import Drive, drives
from lbbd.problem.counts import NOBODY, Headcount
from lbbd.problem.drivers import Namer, routes_driven
from lbbd.problem.instance import Instance, Scenario, VehicleType
from lbbd.problem.plan import Plan
from lbbd.problem.replay import TOLERANCE, ScenarioReplay, Visit
from lbbd.problem.revision import OldStop, Revision
from lbbd.replanning.spots import Spot

Counts = dict[str, int]


@dataclass
class Vehicle:
    """`last` is the stop that it has made, or its start. It is there, unless it has stopped at a `spot`."""

    name: str
    type: VehicleType
    last: Visit
    aboard: Counter[str]
    rest: list[Visit]
    finishing: list[OldStop] = field(default_factory=list)  # counted as made, though they end later
    spot: Spot | None = None
    follows: bool = True  # its old orders, until the new ones come
    is_broken: bool = False
    leaves_at: float | None = None  # its next stop, by the news
    turned: str | None = None  # why
    caught: Meeting | None = None  # if it meets the fire before the new orders come

    def next_stop(self, minute: float) -> Visit | None:
        """That it is at, or has set out for."""
        return self.rest[0] if self.rest and self.last.leave < minute else None


@dataclass
class Standing:
    """`instance` has the one scenario that is followed. `people` and `beds` are those at the `minute`."""

    instance: Instance
    plan: Plan
    result: ScenarioReplay
    minute: float
    vehicles: dict[str, Vehicle] = field(default_factory=dict)
    people: dict[str, Counts] = field(default_factory=dict)
    beds: dict[str, Counts] = field(default_factory=dict)
    revision: int = 0

    @property
    def scenario(self) -> Scenario:
        return self.instance.scenarios[0]

    def free_beds(self, place: str, kind: str) -> int:
        priority, beds = self.instance.priorities[kind], self.beds.get(place, {})
        return min(beds.get(priority, 0), beds.get(kind, beds.get(priority, 0)))

    def serve(self, vehicle: Vehicle, place: str, counts: Mapping[str, int]) -> None:
        for kind, count in counts.items():
            if place in self.people:
                self.people[place][kind] -= count
                vehicle.aboard[kind] += count
                continue
            vehicle.aboard[kind] -= count
            for column in {kind, self.instance.priorities[kind]} & self.beds[place].keys():
                self.beds[place][column] -= count

    def take_counts(self, instance: Instance) -> None:
        scenario = instance.scenarios[0]
        self.people = {area.id: dict(scenario.people.get(area.id, NOBODY).by_kind) for area in instance.areas}
        self.beds = {place: dict(beds.by_kind) for place, beds in scenario.beds.items()}

    def continue_from(self, revision: Revision) -> None:
        self.revision = revision.number
        for name, stops in revision.finishing.items():
            if (vehicle := self.vehicles.get(name)) and vehicle.last.leave > self.minute:
                begun = sum(stop.arrive <= self.minute for stop in stops)
                vehicle.finishing = [*stops[max(begun - 1, 0) :]]

    def ways(self) -> dict[tuple[int, int], Drive]:
        """On a map, the moves of the old orders, by vehicle and stop."""
        moves = drives(self.instance, self.result) if self.instance.streets else []
        return {(move.visit.vehicle, move.visit.stop): move for move in moves if move.pieces}


def standing_at(instance: Instance, plan: Plan, result: ScenarioReplay, minute: float) -> Standing:
    """For an instance of one scenario, and its replay."""
    standing, namer = Standing(instance, plan, result, minute), Namer(result.named)
    standing.take_counts(instance)
    types, routes = {t.id: t for t in instance.vehicle_types}, routes_driven(result)
    moving = Counter(route[0].type for route in routes)
    for name, own in types.items():
        idle = plan.fleet.get(name, 0) - moving[name]
        routes += [[standing_still(own, standing.scenario.base_of(own), own.ready_at)]] * idle
    for start, *rest in routes:
        own = types[start.type]
        vehicle = Vehicle(namer(own.id), own, start, Counter(own.aboard), rest)
        while vehicle.next_stop(minute) and vehicle.rest[0].leave <= minute + TOLERANCE:
            vehicle.last = vehicle.rest.pop(0)
            standing.serve(vehicle, vehicle.last.at, dict(vehicle.last.counts))
        standing.vehicles[vehicle.name] = vehicle
    return standing


def planned_place(vehicle: Vehicle, minute: float) -> tuple[str, float]:
    """Where it is or is heading for, and when it can leave there."""
    visit = vehicle.next_stop(minute) or vehicle.last
    return visit.at, max(visit.leave, minute)


def standing_still(vehicle_type: VehicleType, at: str, minute: float) -> Visit:
    return Visit(0, vehicle_type.id, 0, at, minute, minute, 0, 0, 0, 0.0, 0.0, slowed=False)


def as_headcount(counts: Mapping[str, int]) -> Headcount:
    further = {kind: count for kind, count in counts.items() if kind not in ("high", "low")}
    return Headcount(counts.get("high", 0), counts.get("low", 0), further or None)
