"""A run as it may be shown to anyone. Names are changed first, so that no sentence can give one away."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from lbbd.analysis.estimates import Evaluation
from lbbd.problem.instance import Instance, Place, Scenario
from lbbd.problem.plan import Plan
from lbbd.problem.replay import replay
from lbbd.report.sources import Run

T = TypeVar("T")

# No field says which areas are private homes, so any that never has more people than this counts as one.
MOST_IN_A_HOME = 10


def public_run(run: Run) -> tuple[Run, set[str]]:
    """Without addresses, contacts and notes. Also the new ids of the homes, which must not be drawn."""
    instance, taken = run.instance, {label for p in run.instance.places for label in (p.id, p.name)}
    numbered = (name for number in range(1, 3 * len(taken) + 2) if (name := f"Home {number}") not in taken)
    new = dict(zip(_homes(instance), numbered, strict=False))
    renaming = _Renaming(new)
    instance, plan = renaming.instance(instance), renaming.plan(run.plan)
    return Run(instance, plan, replay(instance, plan)), set(new.values())


def public_evaluation(evaluation: Evaluation) -> Evaluation:
    """Its causes and meetings name places."""
    worst = tuple(scenario.model_copy(update={"causes": ()}) for scenario in evaluation.worst)
    sheets = evaluation.sheets and evaluation.sheets.model_copy(update={"scenarios": ()})
    return evaluation.model_copy(update={"worst": worst, "sheets": sheets})


def without_homes(data: dict[str, Any], homes: set[str]) -> dict[str, Any]:
    """The page's data with no routes or streets: these lead to homes, and their times give distances."""
    hidden = {number for number, place in enumerate(data["places"]) if place["id"] in homes}
    places = [
        place | {"x": None, "y": None} if n in hidden else place for n, place in enumerate(data["places"])
    ]
    scenarios = [
        scenario
        | {"vehicles": [], "csv": "", "flows": [f for f in scenario["flows"] if hidden.isdisjoint(f[:2])]}
        for scenario in data["scenarios"]
    ]
    return data | {"public": True, "places": places, "scenarios": scenarios, "map": None}


def _homes(instance: Instance) -> list[str]:
    large = set()
    for scenario in instance.scenarios:
        counts = {area: count.total for area, count in scenario.people.items()}
        counts |= (
            {a: sum(people) for a, people in scenario.forecast.staying.items()} if scenario.forecast else {}
        )
        large |= {area for area, people in counts.items() if people > MOST_IN_A_HOME}
    return [area.id for area in instance.areas if area.id not in large or _is_named_by_address(area)]


def _is_named_by_address(place: Place) -> bool:
    street = (place.address or "").split(",")[0].strip().casefold()
    return bool(street) and any(street in (label or "").casefold() for label in (place.id, place.name))


class _Renaming:
    def __init__(self, new: Mapping[str, str]) -> None:
        self._new = new

    def _id(self, place: str) -> str:
        return self._new.get(place, place)

    def _keys(self, table: Mapping[str, T]) -> dict[str, T]:
        return {self._id(place): value for place, value in table.items()}

    def _place(self, place: Place) -> Place:
        name = None if place.id in self._new else place.name
        private = dict.fromkeys(("address", "contact", "notes"))
        return place.model_copy(update={"id": self._id(place.id), "name": name, **private})

    def instance(self, instance: Instance) -> Instance:
        changes: dict[str, Any] = {"description": None, "control": None}
        for field in ("areas", "hospitals", "shelters"):
            changes[field] = tuple(map(self._place, getattr(instance, field)))
        for field in ("road_km", "road_minutes", "air_km"):
            if table := getattr(instance, field):
                changes[field] = {origin: self._keys(row) for origin, row in self._keys(table).items()}
        if streets := instance.streets:
            changes["streets"] = streets.model_copy(update={"places": tuple(map(self._id, streets.places))})
        changes["vehicle_types"] = tuple(
            self._with_keys(vehicle, "load_minutes", "unload_minutes").model_copy(
                update={
                    "cannot_visit": tuple(map(self._id, vehicle.cannot_visit)),
                    "base": self._id(vehicle.base),
                }
            )
            for vehicle in instance.vehicle_types
        )
        changes["scenarios"] = tuple(map(self._scenario, instance.scenarios))
        return instance.model_copy(update=changes)

    def _with_keys(self, record: Any, *fields: str) -> Any:
        if record is None:
            return None
        tables = {field: getattr(record, field) for field in fields}
        return record.model_copy(update={f: self._keys(t) for f, t in tables.items() if isinstance(t, dict)})

    def _scenario(self, scenario: Scenario) -> Scenario:
        changes = {
            "roads": tuple(replace(r, origin=self._id(r.origin), to=self._id(r.to)) for r in scenario.roads),
            "bases": {vehicle: self._id(base) for vehicle, base in scenario.bases.items()},
            "fire": self._with_keys(scenario.fire, "reaches"),
            "forecast": self._with_keys(scenario.forecast, "stand_ins", "staying", "previous_reaches"),
        }
        renamed: Scenario = self._with_keys(scenario, "people", "deadline", "ready")
        return renamed.model_copy(update=changes)

    def plan(self, plan: Plan) -> Plan:
        data = plan.model_dump()
        for stop in (stop for s in data["scenarios"] for route in s["routes"] for stop in route["stops"]):
            stop["at"] = self._id(stop["at"])
        return Plan.model_validate(data)
