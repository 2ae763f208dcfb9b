"""From an instance to the arrays of a `Problem`."""

from collections.abc import Callable, Iterator

import numpy as np

from lbbd.problem.arrays import Floats, Ints, Problem
from lbbd.problem.counts import PRIORITIES
from lbbd.problem.instance import Distances, Instance, Scenario, VehicleType


def build_problem(instance: Instance, model: int) -> Problem:
    index = {place.id: number for number, place in enumerate(instance.places)}
    types, scenarios = instance.vehicle_types, instance.scenarios
    num_areas, num_shelters = len(instance.areas), len(instance.shelters)
    roads = [np.array(list(_ways(instance, s, model, index)), dtype=float).reshape(-1, 6) for s in scenarios]
    banned = [[place in barred for place in index] for barred in (set(t.cannot_visit) for t in types)]
    people, beds, deadline, ready = _place_tables(instance, index)
    service = [[t.service_minutes(p, boarding=n < num_areas) for p, n in index.items()] for t in types]
    kinds = instance.priorities

    def by_kind(figure: Callable[[VehicleType, str], float]) -> Floats:
        return np.array([[figure(t, kind) for kind in kinds] for t in types], dtype=float).reshape(
            -1, len(kinds)
        )

    most = by_kind(VehicleType.most_aboard).astype(np.int64)
    loading = by_kind(lambda t, kind: t.load_minutes_each.get(kind, 0.0))
    unloading = by_kind(lambda t, kind: t.unload_minutes_each.get(kind, 0.0))
    return Problem(
        model=model,
        num_areas=num_areas,
        num_hospitals=len(instance.hospitals),
        max_stops=instance.max_stops,
        max_shelters=num_shelters
        if instance.max_shelters is None
        else min(instance.max_shelters, num_shelters),
        judged_on_arrival=instance.road_rule == "paper",
        priority=np.array([PRIORITIES.index(priority) for priority in kinds.values()], dtype=np.int64),
        penalty=np.array([*instance.costs.unevacuated.by_kind(kinds).values()], dtype=float),
        delay=float(instance.costs.delay),
        waiting=np.array([*instance.costs.waiting.by_kind(kinds).values()], dtype=float),
        opening_cost=np.array([shelter.opening_cost for shelter in instance.shelters], dtype=float),
        available=np.array([t.available for t in types], dtype=np.int64),
        activation_cost=np.array([t.activation_cost for t in types], dtype=float),
        capacity=np.array([t.capacity for t in types], dtype=np.int64),
        speed=np.array([t.speed_kmh for t in types], dtype=float),
        cost_per_minute=np.array([t.cost_per_minute for t in types], dtype=float),
        ready_at=np.array([t.ready_at for t in types], dtype=float),
        flies=np.array([t.flies for t in types], dtype=bool),
        under_way=np.array([t.under_way for t in types], dtype=bool),
        most=most,
        aboard=by_kind(lambda t, kind: t.aboard.get(kind, 0)).astype(np.int64),
        seats=np.where(most, by_kind(lambda t, kind: t.seats.get(kind, 1)), 1).astype(np.int64),
        minutes_each=np.stack((loading, unloading), axis=1) * (most > 0)[:, None],
        service=np.array(service, dtype=float).reshape(len(types), len(index)),
        banned=np.array(banned, dtype=bool).reshape(len(types), len(index)),
        road_km=_link_table(instance.road_km, index, np.inf),
        road_minutes=_link_table(instance.road_minutes, index, 0.0) if instance.road_minutes else None,
        air_km=_link_table(instance.air_km, index, np.inf) if instance.air_km else None,
        probability=np.array([s.probability for s in scenarios], dtype=float),
        travel_factor=np.array([s.travel_factor for s in scenarios], dtype=float),
        air_factor=np.array([s.air_factor for s in scenarios], dtype=float),
        slowdown=np.array([s.slowdown for s in scenarios], dtype=float),
        people=people,
        beds=beds,
        deadline=deadline - instance.margin,
        ready=ready,
        base=np.array([[index[s.base_of(t)] for t in types] for s in scenarios], dtype=np.int64),
        roads=np.concatenate(roads),
        first_road=np.cumsum([0] + [len(rows) for rows in roads], dtype=np.int64),
    )


def _ways(
    instance: Instance, scenario: Scenario, model: int, index: dict[str, int]
) -> Iterator[tuple[float, ...]]:
    """The rows of `Problem.roads`. Model 1 knows no slowdowns, closures or detours."""

    def minute(given: float | None, margin: float = 0.0) -> float:
        return np.inf if given is None or model == 1 else given - margin

    for road in scenario.roads:
        if road.origin == road.to:
            continue
        link, slows_at = (index[road.origin], index[road.to]), minute(road.slows_at)
        km, minutes = road.km, road.minutes
        if km is None:
            km = instance.road_km.get(road.origin, {}).get(road.to, np.inf)
        if minutes is None:
            minutes = instance.road_minutes.get(road.origin, {}).get(road.to, 0.0)
        yield *link, km, minutes, slows_at, minute(road.closes_at, instance.margin)
        for detour in road.detours if model == 2 else ():
            yield *link, detour.km, detour.minutes, slows_at, minute(detour.closes_at, instance.margin)


def _link_table(distances: Distances, index: dict[str, int], absent: float) -> Floats:
    table = np.full((len(index), len(index)), absent)
    for origin, row in distances.items():
        table[index[origin], [index[to] for to in row]] = list(row.values())
    return table


def _place_tables(instance: Instance, index: dict[str, int]) -> tuple[Ints, Ints, Floats, Floats]:
    shape = (len(instance.scenarios), len(index))
    kinds = instance.priorities
    people, beds = np.zeros((2, *shape, len(kinds)), dtype=np.int64)
    deadline, ready = np.full(shape, np.inf), np.zeros(shape)
    for number, scenario in enumerate(instance.scenarios):
        for place, count in scenario.people.items():
            given = count.by_kind
            people[number, index[place]] = [given.get(kind, 0) for kind in kinds]
        for place, count in scenario.beds.items():
            beds[number, index[place]] = [count.beds_for(*kind) for kind in kinds.items()]
        for times, minutes in ((deadline, scenario.deadline), (ready, scenario.ready)):
            for place, minute in minutes.items():
                times[number, index[place]] = minute
    beds[:, len(index) - len(instance.shelters) :, [priority == "high" for priority in kinds.values()]] = (
        0  # (4)
    )
    return people, beds, deadline, ready
