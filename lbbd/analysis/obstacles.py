"""What stops even a vehicle that is sent at once, whatever the fleet and the shelters."""

from collections.abc import Sequence
from dataclasses import dataclass

from lbbd.analysis.findings import Finding
from lbbd.analysis.forecast import limit_at
from lbbd.analysis.trips import Rule, TripFinder
from lbbd.display.units import Clock
from lbbd.problem.arrays import Flags
from lbbd.problem.deadlines import deadlines
from lbbd.problem.instance import Instance, Scenario


@dataclass(frozen=True)
class BlockedTrip:
    """No vehicle of the types `carriers` can take anyone from `area` to the `wards`."""

    instance: Instance
    scenario: Scenario
    finder: TripFinder
    carriers: Sequence[int]
    area: int
    wards: Flags

    def explain(self) -> Finding:
        optional = self._optional_rules()
        if not (optional and self._able_without(*optional)):
            return self._roads_or_deadline(optional)
        # Put back each rule that the trip can bear. Those that remain must all give way.
        lifted = list(optional)
        for rule in optional:
            if self._able_without(*(other for other in lifted if other != rule)):
                lifted.remove(rule)
        findings = [self._blame(rule, self._able_without(*lifted)) for rule in lifted]
        remedies = " ".join(finding.remedy for finding in findings)
        return Finding(
            findings[0].cause,
            " ".join(finding.reason for finding in findings),
            remedies if len(findings) == 1 else f"It takes all of these. {remedies}",
        )

    @property
    def _area_id(self) -> str:
        return self.instance.areas[self.area].id

    def _optional_rules(self) -> list[Rule]:
        """Those in use, the hardest to change first, so that the blame falls on the easiest."""
        vehicle_types = [self.instance.vehicle_types[vehicle_type] for vehicle_type in self.carriers]
        in_use: dict[Rule, object] = {
            "cannot_visit": any(vehicle_type.cannot_visit for vehicle_type in vehicle_types),
            "ready": self.scenario.ready.get(self._area_id),
            "ready_at": any(vehicle_type.ready_at for vehicle_type in vehicle_types),
            "margin": self.instance.margin,
        }
        return [rule for rule, used in in_use.items() if used]

    def _able_without(self, *rules: Rule) -> list[int]:
        finder = self.finder.without(*rules)
        return [k for k in self.carriers if finder.can_go([finder.at_base(k)], self.area, self.wards)]

    def _blame(self, rule: Rule, able: Sequence[int]) -> Finding:
        clock, types = Clock(self.instance.start), self.instance.vehicle_types
        vehicle_type = min((types[number] for number in able), key=lambda vehicle_type: vehicle_type.ready_at)
        if rule == "cannot_visit":
            if all(self._area_id in types[number].cannot_visit for number in self.carriers):
                reason = "No vehicle that carries these people may go there."
            else:
                reason = (
                    f"A vehicle that could make the trip ({vehicle_type.id}) may not go to a place on it."
                )
            return Finding("no_access", reason, "Add a vehicle type that may, or shorten cannot_visit.")
        if rule == "ready":
            ready = clock.by(self.scenario.ready[self._area_id])
            reason = f"The people are ready too late, at {ready}, to board and get away in time."
            return Finding("late_people", reason, "Have them ready sooner.")
        if rule == "ready_at":
            ready = clock.by(vehicle_type.ready_at)
            reason = (
                f"A vehicle that could make the trip ({vehicle_type.id}) is available too late, at {ready}."
            )
            return Finding("late_vehicle", reason, "Have a vehicle ready sooner (ready_at).")
        reason = f"A trip would not keep the margin of {self.instance.margin:,g} minutes."
        return Finding("margin", reason, "Lower the margin, start earlier, or base a vehicle nearer.")

    def _roads_or_deadline(self, optional: Sequence[Rule]) -> Finding:
        untimed = self._able_without(*optional, "closes_at", "deadline")
        if not untimed:
            reason = "No links lead from a suitable vehicle's base to this area and on to a bed."
            return Finding("no_road", reason, "Check the distances for missing links, or add an aircraft.")
        if self._able_without(*optional, "closes_at"):
            reason = "The roads close before even a vehicle sent at once could get in and out."
            remedy = "Keep a road open longer, base a vehicle nearer, or add an aircraft."
            return Finding("no_road", reason, remedy)
        finder, clock = self.finder.without(*optional, "closes_at", "deadline"), Clock(self.instance.start)
        loaded = min(finder.earliest_loaded(k, self.area) for k in untimed)
        deadline = self.scenario.deadline.get(self._area_id, loaded)
        if loaded > deadline and self._area_id not in deadlines(self.instance, self.scenario):
            reason = f"Nobody can be aboard within {limit_at(self.instance, self.scenario, self._area_id)}."
        elif loaded > deadline:
            reason = f"The deadline is {clock.at(deadline)}; nobody can be aboard before {clock.by(loaded)}."
        else:
            reason = "Every way in or out passes through another area after its deadline."
        return Finding("deadline", reason, "Start earlier, or base a vehicle nearer.")
