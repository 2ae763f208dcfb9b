"""An instance as the rows of its tables, from which reading gives it back exactly."""

from collections.abc import Iterator, Sequence
from typing import Any

from lbbd.formats.tables.forecasts import as_typed
from lbbd.formats.tables.kinds import title_of
from lbbd.formats.tables.layout import ANY, BY_PLACE, NONE, TABLES, USUAL_KINDS
from lbbd.formats.tables.setting_names import SETTINGS
from lbbd.formats.tables.totals import may_be_total
from lbbd.problem.counts import PRIORITIES
from lbbd.problem.instance import Instance, Place, Scenario, VehicleType

Rows = list[list[Any]]
Record = dict[str, Any]

_SERVICES = ("load_minutes", "unload_minutes")
# Columns that a template need not show, unless they hold something.
_RARE = {
    "status", "speed_mph", "occupancy", "shelters.high", "shelters.free_share", "areas.beds", "occupied",
    "position", "city", "phone", "feature_id", "unit", "fire", "forecast_ends", "staying",
    "hospitals.notes", "shelters.notes", "depots.notes", "walking", "hospitals.stretcher",
    "shelters.stretcher", "counts.wheelchair", "counts.stretcher", "already_open", "under_way", "aboard",
}  # fmt: skip


def instance_rows(instance: Instance) -> dict[str, Rows]:
    """Each table with its header. A value that all scenarios share is in its list, any other in counts."""
    instance, forecasts = as_typed(instance)
    lists = {"areas": instance.areas, "hospitals": instance.hospitals, "shelters": instance.shelters}
    records: dict[str, Any] = {"settings": _settings(instance), "depots": [], "counts": []}
    varying: list[tuple[str, str, set[str]]] = []
    for kind, places in lists.items():
        records[kind] = []
        for place in places:
            shared, differing = _shared(instance, kind, place)
            records[kind].append(place.model_dump() | shared | _status(place) | _already_open(place))
            varying += [(kind, place.id, differing)] if differing else []
    records["counts"] = [
        {"scenario": scenario.id, "place": place}
        | {
            name: value
            for name, value in _counts(instance, scenario, kind, place).items()
            if name in differing
        }
        for scenario in instance.scenarios
        for kind, place, differing in varying
    ]
    records["vehicles"] = [_vehicle(kind, instance.places) for kind in instance.vehicle_types]
    records["service_times"] = [record for kind in instance.vehicle_types for record in _service_times(kind)]
    records["seating"] = [record for kind in instance.vehicle_types for record in _seating(kind)]
    penalties, waiting = instance.costs.unevacuated.model_dump(), instance.costs.waiting.model_dump()
    records["kinds"] = [
        kind.model_dump() | {"penalty": penalties.get(kind.id), "waiting_cost": waiting.get(kind.id)}
        for kind in instance.kinds
    ]
    records["scenarios"] = [
        {name: getattr(s, name) for name in TABLES["scenarios"] if name not in _RARE} | forecast
        for s, forecast in zip(instance.scenarios, forecasts, strict=True)
    ]
    records["bases"] = [
        {"scenario": s.id, "vehicle": kind, "base": base}
        for s in instance.scenarios
        for kind, base in s.bases.items()
    ]
    further = [title_of(kind.id) for kind in instance.kinds]
    tables = {name: _rows(name, listed, further) for name, listed in records.items()}
    roads = [(s.id, road) for s in instance.scenarios for road in s.roads]
    tables["roads"] = [[name for name in TABLES["roads"] if name not in ("street", "lat", "lon")]] + [
        [name, road.origin, road.to, road.slows_at, road.closes_at, road.km, road.minutes, "no"]
        for name, road in roads
    ]
    tables["detours"] = [list(TABLES["detours"])] + [
        [name, road.origin, road.to, detour.km, detour.minutes, detour.closes_at, "no"]
        for name, road in roads
        for detour in road.detours
    ]
    tables["distances"] = _matrix(instance, instance.road_km)
    tables["travel_times"] = _matrix(instance, instance.road_minutes or None, "minutes")
    tables["air_distances"] = _matrix(instance, instance.air_km)
    if instance.start:  # Then 1430 might be taken for a clock time, unless its header says minutes.
        for name, rows in tables.items():
            moments = [title for title, column in TABLES[name].items() if column.kind == "moment"]
            rows[0] = [f"{title} (minutes)" if title in moments else title for title in rows[0]]
    return {name: tables[name] for name in TABLES}


def _rows(table: str, records: Sequence[Record], further: list[str]) -> Rows:
    header = [
        name
        for name in TABLES[table]
        if not {name, f"{table}.{name}"} & _RARE or any(record.get(name) is not None for record in records)
    ]
    header += [name for name in further if name not in header and any(name in record for record in records)]
    return [header, *([record.get(name) for name in header] for record in records)]


def _settings(instance: Instance) -> list[Record]:
    values = instance.model_dump(include={"name", "description", "max_stops", "max_shelters", "road_rule"})
    costs = instance.costs
    values |= {"penalty_high": costs.unevacuated.high, "penalty_low": costs.unevacuated.low}
    values |= {"delay_cost": costs.delay, "margin": instance.margin or None}
    values |= {"start": instance.start, "currency": instance.currency, "control": instance.control}
    values |= {"waiting_high": costs.waiting.high or None, "waiting_low": costs.waiting.low or None}
    return [
        {"setting": name, "value": values.get(name), "meaning": s.meaning} for name, s in SETTINGS.items()
    ]


def _status(place: Place) -> Record:
    """A status tells a place called Total from a row of totals."""
    return {"status": "open"} if any(may_be_total(label or "") for label in (place.id, place.name)) else {}


def _already_open(place: Place) -> Record:
    return {"already_open": "yes" if getattr(place, "open", False) else None}


def _counts(instance: Instance, scenario: Scenario, kind: str, place: str) -> Record:
    count = (scenario.people if kind == "areas" else scenario.beds).get(place)
    record: Record = {"high": NONE, "low": NONE} if count is None else {"high": count.high, "low": count.low}
    for further in instance.kinds:
        record[title_of(further.id)] = getattr(count, "by_kind", {}).get(
            further.id, NONE if kind == "areas" else ANY
        )
    if kind == "areas":
        record["deadline"] = scenario.deadline.get(place, NONE)
        record["ready"] = scenario.ready.get(place)
    elif kind == "shelters" and record["high"] in (0, NONE):
        record["high"] = None
    return record


def _shared(instance: Instance, kind: str, place: Place) -> tuple[Record, set[str]]:
    """The values that are the same in all scenarios, and the names of the others."""
    first, *others = (_counts(instance, scenario, kind, place.id) for scenario in instance.scenarios)
    differing = {name for other in others for name in first if other[name] != first[name]}
    if differing - {"deadline", "ready"}:
        differing |= first.keys() - {"deadline", "ready"}
    return {name: value for name, value in first.items() if name not in differing}, differing


def _vehicle(kind: VehicleType, places: Sequence[Place]) -> Record:
    record = kind.model_dump()
    joint = " and " if set(kind.carries) <= {*PRIORITIES, *USUAL_KINDS} else "\n"
    record |= {"carries": joint.join(kind.carries) or NONE, "flies": "yes" if kind.flies else "no"}
    # No id holds a line break, so that parts any names.
    plain = not any(";" in f"{place.id}{place.name}" for place in places)
    record["cannot_visit"] = ("; " if plain else "\n").join(kind.cannot_visit) or None
    record |= {
        "ready_at": kind.ready_at or None,
        "under_way": "yes" if kind.under_way else None,
        "aboard": None,
    }
    return record | {service: BY_PLACE for service in _SERVICES if isinstance(record[service], dict)}


def _service_times(kind: VehicleType) -> Iterator[Record]:
    maps = {service: times for service in _SERVICES if isinstance(times := getattr(kind, service), dict)}
    for place in dict.fromkeys(place for times in maps.values() for place in times):
        yield {"vehicle": kind.id, "place": place} | {name: times.get(place) for name, times in maps.items()}


def _seating(vehicle: VehicleType) -> Iterator[Record]:
    maps = vehicle.model_dump(include=set(TABLES["seating"]))
    for kind in dict.fromkeys(kind for figures in maps.values() for kind in figures):
        yield {"vehicle": vehicle.id, "kind": kind} | {
            name: figures.get(kind) for name, figures in maps.items()
        }


def _matrix(instance: Instance, numbers: dict[str, dict[str, float]] | None, unit: str = "km") -> Rows:
    if numbers is None:
        return [["from", "to", unit]]
    ids = [place.id for place in instance.places]
    # A bare 0 may be taken for the filling of a half-empty matrix.
    body = [
        [a, *(None if a == b else numbers.get(a, {}).get(b, NONE) or f"0 {unit}" for b in ids)] for a in ids
    ]
    return [[unit, *ids], *body]
