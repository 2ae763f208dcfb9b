"""What is left to do, as an instance with a type for each vehicle, and the old orders for it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from lbbd.analysis.changes import as_old_stop, people_left_at
from lbbd.display.names import labels
from lbbd.formats.instances import build_instance
from lbbd.methods.orders import CLOSE_CALL, OldOrders
from lbbd.problem.assembly import first_stage_plan, stop_at
from lbbd.problem.calls import slacks
from lbbd.problem.choice import choice_limits
from lbbd.problem.deadlines import deadlines
from lbbd.problem.drivers import routes_driven
from lbbd.problem.instance import Instance, Place, VehicleType
from lbbd.problem.plan import Plan, Route, Stop
from lbbd.problem.replay import Visit, replay_scenario
from lbbd.problem.revision import Revision
from lbbd.problem.salvage import valid_part
from lbbd.replanning.following import Following, spot_id
from lbbd.replanning.knowing import under_the_news, with_places, with_roads, with_scenario
from lbbd.replanning.news import News, Sighting
from lbbd.replanning.relaying import relaid
from lbbd.replanning.spots import Anchor, Spot
from lbbd.replanning.standing import Standing, Vehicle, as_headcount, planned_place, standing_still
from lbbd.settings import Pins

# The news must narrow a call by so many minutes to be worth a change.
_NARROWER = 1.0


class Rest(NamedTuple):
    instance: Instance
    revision: Revision


def rest_after(standing: Standing, news: News, model: int, notice: float, notes: list[str]) -> Rest:
    """It uses `standing` up."""
    lost = [
        s
        for s in standing.plan.shelters
        if s in news.beds and standing.free_beds(s, "low") and not news.beds[s].get("low")
    ]
    known, until = under_the_news(standing, news, notes), standing.minute + notice
    following = Following(standing, with_roads(known, news), model, until, news.roads)
    for name, seen in news.vehicles.items():
        _correct(standing, name, seen, following)
    following.run()
    known = known if known.streets else with_roads(known, news)
    broken = _set_down_the_broken(standing, known)
    known = with_vehicles_placed(standing, known, standing.instance, notes, same_fire=not news.fire)
    known = with_roads(known, news) if known.streets else known
    notes += _without_deadlines(known, broken)
    if lost and known.max_shelters is not None:  # Another may take a lost one's place.
        known = known.model_copy(update={"max_shelters": known.max_shelters + len(lost)})
    vehicles = standing.vehicles.values()
    revision = Revision(
        number=standing.revision + 1,
        minute=standing.minute,
        notice=notice,
        before={one.name: tuple(map(as_old_stop, one.rest)) for one in vehicles if one.rest},
        finishing={one.name: tuple(one.finishing) for one in vehicles if one.finishing},
        turned={one.name: one.turned for one in vehicles if one.turned},
        broken=broken,
        left_before=people_left_at(standing.result),
    )
    return Rest(rest_instance(standing, known, until), revision)


def _correct(standing: Standing, name: str, seen: Sighting, following: Following) -> None:
    minute = standing.minute
    if seen.type is not None:
        base = standing_still(seen.type, standing.scenario.base_of(seen.type), minute)
        standing.vehicles[name] = Vehicle(name, seen.type, base, Counter(), [])
    vehicle = standing.vehicles[name]
    vehicle.aboard = vehicle.aboard if seen.aboard is None else seen.aboard
    is_as_planned = seen.at in (None, planned_place(vehicle, minute)[0])
    if seen.is_broken and (seen.at is None or (is_as_planned and seen.in_template)):
        following.stop_dead(vehicle)
    elif is_as_planned and not seen.is_broken and vehicle.next_stop(minute):
        vehicle.leaves_at = seen.ready_at
    elif not is_as_planned or seen.is_broken or seen.ready_at is not None:
        at = seen.at if isinstance(seen.at, str) else vehicle.last.at
        ready = max(minute, vehicle.type.ready_at if seen.ready_at is None else seen.ready_at)
        vehicle.last, vehicle.follows = standing_still(vehicle.type, at, ready), is_as_planned
        if isinstance(seen.at, tuple):
            label = f"Where {name} {'broke down' if seen.is_broken else 'was reported'}"
            place = Place(id=spot_id(name, standing.revision + 1), name=label, lat=seen.at[0], lon=seen.at[1])
            vehicle.spot = Spot(place, seen.where)
    vehicle.finishing = vehicle.finishing if is_as_planned and not seen.is_broken else []
    vehicle.is_broken, vehicle.follows = seen.is_broken, vehicle.follows and not seen.is_broken


def _set_down_the_broken(standing: Standing, known: Instance) -> dict[str, str | None]:
    """Returns the area at which each one's people wait."""
    areas: dict[str, str | None] = {}
    for vehicle in (one for one in standing.vehicles.values() if one.is_broken):
        areas[vehicle.name], at = None, vehicle.last.at
        if not vehicle.aboard.total():
            vehicle.spot = None
            continue
        if vehicle.spot is None and at not in standing.people:
            beside = next(place for place in known.places if place.id == at)
            label = f"Where {vehicle.name} broke down at {labels(known)[at]}"
            place = Place(
                id=spot_id(vehicle.name, standing.revision + 1), name=label, lat=beside.lat, lon=beside.lon
            )
            vehicle.spot = Spot(place, anchors=(Anchor(at),))
        areas[vehicle.name] = area = vehicle.spot.place.id if vehicle.spot else at
        standing.people[area] = dict(Counter(standing.people.get(area, {})) + vehicle.aboard)
        vehicle.aboard = Counter()
    return areas


def _without_deadlines(known: Instance, broken: Mapping[str, str | None]) -> Iterator[str]:
    """None is assumed, since one that could not be met would mean that nobody is sent."""
    due = deadlines(known, scenario := known.scenarios[0])
    for vehicle, area in broken.items():
        if area and due and area not in due and not (known.streets and scenario.fire):
            yield (
                f"news: the people of {vehicle} have no deadline where they wait, and may be fetched last; "
                f"if the fire threatens them, replan the new run with a deadline for {area!r}"
            )


def with_vehicles_placed(
    standing: Standing, known: Instance, before: Instance, notes: list[str], *, same_fire: bool
) -> Instance:
    """With a place wherever one has stopped. On a map, `before` is the instance whose links `known` has."""
    known = with_places(known, [one.spot for one in standing.vehicles.values() if one.spot], notes)
    new, old = known.scenarios[0], before.scenarios[0]
    is_later = any(new.deadline.get(area, float("inf")) > minute for area, minute in old.deadline.items())
    is_same = (known.streets, new.fire, new.closed_streets) == (before.streets, old.fire, old.closed_streets)
    has_closures = bool(new.fire or new.closed_streets)
    if known.streets and not (
        is_same and not (has_closures and (is_later or new.travel_factor < old.travel_factor))
    ):
        return relaid(known, before, same_fire=same_fire)
    return known


def rest_instance(standing: Standing, known: Instance, until: float) -> Instance:
    types, held = {t.id: t for t in known.vehicle_types}, standing.plan.fleet
    under_way = [_under_way(one, types[one.type.id], until) for one in standing.vehicles.values()]
    others = [
        own.model_copy(
            update={"available": own.available - held.get(name, 0), "ready_at": max(own.ready_at, until)}
            | {"base": standing.scenario.base_of(own), "aboard": {}}
        )
        for name, own in types.items()
        if name not in standing.vehicles
    ]
    opened: dict[str, Any] = {"open": True, "opening_cost": 0.0}
    shelters = [s.model_copy(update=opened) if s.id in standing.plan.shelters else s for s in known.shelters]
    rest = with_scenario(
        known,
        probability=1.0,
        people={area: as_headcount(+Counter(counts)) for area, counts in standing.people.items()},
        beds={place: as_headcount(counts) for place, counts in standing.beds.items()},
        bases={},
    )
    return build_instance(dict(rest) | {"vehicle_types": (*under_way, *others), "shelters": tuple(shelters)})


def _under_way(vehicle: Vehicle, own: VehicleType, until: float) -> VehicleType:
    """One that has broken down keeps its name, so that no other is given it."""
    base = vehicle.spot.place.id if vehicle.spot else vehicle.last.at
    changes = {"id": vehicle.name, "under_way": True, "available": int(not vehicle.is_broken), "base": base}
    changes |= {
        "activation_cost": 0.0,
        "ready_at": max(until, vehicle.last.leave),
        "aboard": dict(+vehicle.aboard),
    }
    return own.model_copy(update=changes)


def old_orders(standing: Standing, instance: Instance, model: int, worth: float) -> tuple[Plan, OldOrders]:
    """The part of them that is still valid, and what else a search must know of them."""
    scenario, bases = instance.scenarios[0], {t.id: t.base for t in instance.vehicle_types}
    rests = {one.name: one.rest for one in standing.vehicles.values() if one.rest and not one.is_broken}
    routes = tuple(Route(type=name, stops=_stops(bases[name], rest)) for name, rest in rests.items())
    head = first_stage_plan(instance, model, choice_limits(instance, Pins()).least)
    kept, due = valid_part(instance, head, scenario, routes), deadlines(instance, scenario)
    holding, narrowed = set(), set()
    for start, *visits in routes_driven(replay_scenario(instance, head, scenario, kept)):
        rest = rests[start.type]
        if [(v.at, bool(v.counts)) for v in visits] == [(v.at, bool(v.counts)) for v in rest]:
            holding.add(start.type)
            now, before = (_closest_call(stops, due) for stops in (visits, rest))
            if now < min(CLOSE_CALL - instance.margin, before - _NARROWER):
                narrowed.add(start.type)
    orders = OldOrders(routes, holding, narrowed, standing.result.left_with_crews, worth)
    return head.model_copy(update={"scenarios": (kept,)}), orders


def _stops(base: str, rest: list[Visit]) -> tuple[Stop, ...]:
    return Stop(at=base), *(stop_at(visit.at, visit.counts) for visit in rest)


def _closest_call(visits: Sequence[Visit], due: dict[str, float]) -> float:
    return min((slack for slack, _, _ in slacks(visits, due)), default=float("inf"))
