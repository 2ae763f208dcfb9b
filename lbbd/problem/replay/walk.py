"""The replay of one scenario's routes, stop by stop."""

from collections import Counter
from collections.abc import Sequence

from lbbd.problem.consistency import unknown
from lbbd.problem.counts import NOBODY
from lbbd.problem.instance import Instance, Scenario, VehicleType
from lbbd.problem.plan import Plan, Route, Stop
from lbbd.problem.replay.moves import Move, Roads
from lbbd.problem.replay.results import TOLERANCE, ScenarioReplay, Stranded, Violation, Visit

# A file may state arrival times rounded to three decimals; the rules use the replayed times.
STATED_TOLERANCE = 1e-3

_Counts = tuple[tuple[str, int], ...]


class ScenarioWalk:
    def __init__(self, instance: Instance, plan: Plan, scenario: Scenario) -> None:
        self.instance, self.plan, self.scenario = instance, plan, scenario
        self.types = {t.id: t for t in instance.vehicle_types}
        self.places = {place.id for place in instance.places}
        self.areas = {area.id for area in instance.areas}
        self.sites = {shelter.id for shelter in instance.shelters}
        self.roads = Roads(instance, scenario, plan.model)
        self.priorities, self.penalties = instance.priorities, instance.penalties
        self.waiting_costs = instance.costs.waiting.by_kind(self.priorities)
        # By place and kind; and the beds that are taken, by place and priority.
        self.served: Counter[tuple[str, str]] = Counter()
        self.housed: Counter[tuple[str, str]] = Counter()
        named = frozenset(t.id for t in instance.vehicle_types if t.under_way and t.available <= 1)
        self.result = ScenarioReplay(scenario.id, scenario.probability, named=named)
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
        for vehicle_type in (t for t in self.types.values() if t.under_way):
            for _ in range(vehicle_type.available - used[vehicle_type.id]):
                self._stand(vehicle_type)
        return self.result

    def _flag(self, rule: str, message: str) -> None:
        self.result.violations.append(Violation(rule, message, self.scenario.id, self.vehicle, self.stop))

    def _drive(self, vehicle_type: VehicleType, stops: Sequence[Stop]) -> None:
        aboard = dict.fromkeys(self.priorities, 0) | vehicle_type.aboard
        previous: Visit | None = None
        for self.stop, stop in enumerate(stops):
            if stop.at not in self.places:
                self._flag("place", f"unknown place {stop.at!r}")
            move = self._move(vehicle_type, previous, stop.at)
            arrive = previous.leave + move.minutes if previous else vehicle_type.ready_at
            self._check_arrival(stop, arrive)
            counts, at_area = self._counts(stop), stop.at in self.areas
            begins = max(arrive, self.scenario.ready.get(stop.at, 0.0)) if at_area and counts else arrive
            ends = begins + vehicle_type.service_minutes(stop.at, boarding=at_area)
            ends += vehicle_type.minutes_for(counts, boarding=at_area)
            starts_under_way = vehicle_type.under_way and not previous
            if starts_under_way and counts:
                self._flag("base", "is under way, so nobody boards or alights at its start")
            slack = None if starts_under_way else self._deadline_slack(stop.at, ends)
            high, low = self._serve(vehicle_type, stop.at, counts, aboard)
            previous = Visit(
                self.vehicle, vehicle_type.id, self.stop, stop.at, arrive, ends if counts else arrive,
                high, low, sum(aboard.values()), move.km, move.minutes, move.slowed, move.detour,
                begins - arrive, slack, move.slack, counts, () if previous else _brought(vehicle_type),
            )  # fmt: skip
            self._charge(vehicle_type, previous)
        if len(stops) > 1 or not vehicle_type.under_way:
            self._check_end(stops, aboard)

    def _counts(self, stop: Stop) -> _Counts:
        given = stop.by_kind
        for kind in given.keys() - self.priorities.keys():
            self._flag("priority", unknown("kind", kind, self.priorities))
        return tuple((kind, given[kind]) for kind in self.priorities if given.get(kind))

    def _charge(self, vehicle_type: VehicleType, visit: Visit) -> None:
        costs, result = self.instance.costs, self.result
        result.visits.append(visit)
        result.travel += vehicle_type.cost_per_minute * visit.minutes
        if visit.stop:  # the start is no arrival
            result.delay += costs.delay * visit.arrive
        if visit.at in self.areas:
            result.waiting += (
                sum(self.waiting_costs[kind] * count for kind, count in visit.counts) * visit.leave
            )

    def _move(self, vehicle_type: VehicleType, previous: Visit | None, to: str) -> Move:
        if previous is None:
            base = self.scenario.base_of(vehicle_type)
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

    def _deadline_slack(self, at: str, loaded: float) -> float | None:
        if at not in self.scenario.deadline:
            return None
        deadline = self.scenario.deadline[at] - self.instance.margin
        if loaded > deadline + TOLERANCE:  # (28)
            late = f"after its deadline {deadline:g}{self._with_margin}"
            self._flag("deadline", f"can load at {at} by {loaded:.3f}, {late}")
        return deadline - loaded

    def _serve(
        self, vehicle_type: VehicleType, at: str, counts: _Counts, aboard: dict[str, int]
    ) -> tuple[int, int]:
        """Let people on or off, and return how many they are of each priority."""
        boarding, people = at in self.areas, {"high": 0, "low": 0}
        for kind, count in counts:
            self.served[at, kind] += count
            people[self.priorities[kind]] += count
            if boarding:
                self._check_boarding(vehicle_type, at, kind, aboard[kind] + count)
            else:
                self._check_alighting(at, kind, count, aboard[kind])
            aboard[kind] = max(0, aboard[kind] + (count if boarding else -count))
        if boarding and counts:
            self._check_seats(vehicle_type, aboard)
        return people["high"], people["low"]

    def _check_seats(self, vehicle_type: VehicleType, aboard: dict[str, int]) -> None:
        seats = sum(vehicle_type.seats.get(kind, 1) * count for kind, count in aboard.items())
        if seats > vehicle_type.capacity:  # (21)
            people = sum(aboard.values())
            need = f" who need {seats} seats" * (seats > people)
            self._flag("capacity", f"has {people} aboard{need}, but {vehicle_type.capacity} seats")

    def _check_boarding(self, vehicle_type: VehicleType, at: str, kind: str, aboard: int) -> None:
        if kind not in vehicle_type.carries:  # (31)
            self._flag("priority", f"{vehicle_type.id} does not carry {self.instance.kind_words(kind)}")
        elif aboard > (most := vehicle_type.at_most.get(kind, aboard)):
            self._flag(
                "capacity",
                f"has {aboard} of {self.instance.kind_words(kind)} aboard, but takes at most {most}",
            )
        waiting, taken = self.scenario.people.get(at, NOBODY).by_kind.get(kind, 0), self.served[at, kind]
        if taken > waiting:  # (23)
            self._flag(
                "people",
                f"{self.instance.kind_label(kind)} pickups at {at} reach {taken}, but {waiting} wait",
            )

    def _check_alighting(self, at: str, kind: str, count: int, aboard: int) -> None:
        if count > aboard:  # (22)
            self._flag(
                "load", f"drops {count} of {self.instance.kind_words(kind)} at {at}, with {aboard} aboard"
            )
        if at in self.sites and at not in self.plan.shelters:  # (6)
            self._flag("shelters", f"drops people at {at}, which is not open")
        priority, beds = self.priorities[kind], self.scenario.beds.get(at, NOBODY)
        self.housed[at, priority] += count
        if at in self.sites and priority == "high":  # (4)
            self._flag("priority", f"drops high priority at the shelter {at}")
            return
        for whose, taken in ((priority, self.housed[at, priority]), (kind, self.served[at, kind])):
            if taken > (most := beds.beds_for(whose, priority)):  # (5), (6)
                self._flag(
                    "beds",
                    f"{self.instance.kind_label(whose)} drop-offs at {at} reach {taken}, "
                    f"but it has {most} beds",
                )
                return

    def _check_end(self, stops: Sequence[Stop], aboard: dict[str, int]) -> None:
        limit = self.instance.max_stops
        if limit is not None and len(stops) - 1 > limit:
            self._flag("max_stops", f"makes {len(stops) - 1} moves; max_stops is {limit}")
        if any(aboard.values()):  # (19)
            self._flag("end", f"ends with {sum(aboard.values())} aboard")
        if stops[-1].at in self.areas:  # (25)
            self._flag("end", f"ends at the assembly area {stops[-1].at}")

    def _count_left(self) -> None:
        for area, people in self.scenario.people.items():
            for kind, waiting in people.by_kind.items():
                if (left := waiting - self.served[area, kind]) > 0:
                    self._leave(area, kind, left)

    def _stand(self, vehicle_type: VehicleType) -> None:
        at, aboard = self.scenario.base_of(vehicle_type), _brought(vehicle_type)
        if aboard or at in self.areas:
            self.result.stranded.append(Stranded(vehicle_type.id, at, aboard))
            self.result.penalty += self.penalties["high"]
        for kind, count in aboard:
            self._leave(at, kind, count)

    def _leave(self, at: str, kind: str, people: int) -> None:
        result, group = self.result, (at, self.priorities[kind])
        result.left_by_kind[at, kind] = result.left_by_kind.get((at, kind), 0) + people
        result.left[group] = result.left.get(group, 0) + people
        result.penalty += people * self.penalties[kind]


def _brought(vehicle_type: VehicleType) -> _Counts:
    return tuple((kind, count) for kind, count in vehicle_type.aboard.items() if count)
