"""The main assumptions of a plan, in a few lines for the page's first screen."""

from collections.abc import Callable, Collection, Iterator

from lbbd.analysis.distances import estimated_winding
from lbbd.analysis.forecast import not_by
from lbbd.display.units import Clock
from lbbd.problem.deadlines import deadlines
from lbbd.problem.instance import Instance, VehicleType
from lbbd.problem.plan import Plan
from lbbd.report import words


def premises(instance: Instance, plan: Plan) -> dict[str, str]:
    held = [vehicle for vehicle in instance.vehicle_types if plan.fleet.get(vehicle.id)]
    used = [_vehicle(instance, vehicle) for vehicle in held if not vehicle.under_way]
    if under_way := sum(vehicle.available for vehicle in held if vehicle.under_way):
        aboard = sum(vehicle.available * sum(vehicle.aboard.values()) for vehicle in held)
        used.append(f"{under_way:,} under way, with {words.counted(aboard, 'person', 'people')} aboard")
    lines = {
        "People": " ".join(_people(instance)),
        "Fire": " ".join(_fire(instance, plan)),
        "Vehicles": "; ".join(used) + "." * bool(used),
        "Roads": " ".join(_roads(instance, plan)),
    }
    return {title: line for title, line in lines.items() if line}


def _span(values: Collection[float], show: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys((show(min(values)), show(max(values)))))


def _people(instance: Instance) -> Iterator[str]:
    people = _span([scenario.head_count for scenario in instance.scenarios], words.amount)
    last = max((minute for s in instance.scenarios for minute in s.ready.values()), default=0.0)
    ready = f"the last of them ready at {Clock(instance.start).by(last)}" if last else "ready at once"
    yield f"{people} at {words.counted(len(instance.areas), 'pickup place')}, {ready}."
    for kind in instance.kinds:
        counts = [sum(c.by_kind.get(kind.id, 0) for c in s.people.values()) for s in instance.scenarios]
        yield f"Of them, {kind.name or kind.id} ({kind.priority} priority): {_span(counts, words.amount)}."
    yield "High priority means that a person needs a hospital."


def _fire(instance: Instance, plan: Plan) -> Iterator[str]:
    if len(instance.scenarios) > 1:
        yield f"It goes one of {len(instance.scenarios):,} ways (scenarios); drivers know which at once."
    due = [deadlines(instance, scenario) for scenario in instance.scenarios]
    if minutes := {minute for own in due for minute in own.values()}:
        yield f"Deadlines for loading: {_span(minutes, Clock(instance.start).at)}."
    else:
        yield "No place has a deadline."
    spared = (s for s, own in zip(instance.scenarios, due, strict=True) if len(own) < len(instance.areas))
    if forecast_end := not_by(instance, spared):
        yield f"The fire does not reach the places without one: {forecast_end}."
    margin = f"{instance.margin:,g} minutes are" if instance.margin else "No time is"
    yield f"{margin} kept as a safety margin."


def _vehicle(instance: Instance, vehicle: VehicleType) -> str:
    loading = vehicle.load_minutes
    minutes = [loading.get(a.id, 0.0) for a in instance.areas] if isinstance(loading, dict) else [loading]
    ready = f", from {Clock(instance.start).by(vehicle.ready_at)}" * (vehicle.ready_at > 0)
    speed, load = words.amount(vehicle.speed_kmh), _span(minutes or [0], words.amount)
    each = ", ".join(
        f"{words.amount(n)} for each {kind}" for kind, n in vehicle.load_minutes_each.items() if n
    )
    return f"{vehicle.id}: {speed} km/h, {load} min to load{f' (and {each})' * bool(each)}{ready}"


def _roads(instance: Instance, plan: Plan) -> Iterator[str]:
    if instance.streets is not None:
        yield "Routes follow the streets of the map."
    elif winding := estimated_winding(instance):
        yield f"Distances are straight lines times {winding:.2g}, not real roads."
    changing = any(
        road.closes_at is not None or road.slows_at is not None
        for s in instance.scenarios
        for road in s.roads
    )
    if changing and plan.model == 2:
        yield "The fire slows or closes some."
    else:
        yield "The closures and slowdowns that were given are ignored." if changing else "None closes."
    factors = {scenario.travel_factor for scenario in instance.scenarios}
    if factors != {1.0}:
        yield f"Driving takes {_span(factors, lambda factor: f'{factor:.3g}')} times as long as usual."
    yield "Other traffic is not simulated."
