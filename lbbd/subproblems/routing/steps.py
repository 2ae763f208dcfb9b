"""One annealing on several workers. Each gets some of the vehicles, with their people and their beds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import HIGH_COUNT, PLACE, TYPE, VEHICLE, Ints, Problem, Routes
from lbbd.problem.choice import Choice
from lbbd.subproblems.routing.improve import Rents, Routing, improve_routes

# Fewer vehicles have too little to exchange.
_LEAST_VEHICLES = 4
# Distances are blurred by this share of their spread, so that any two vehicles meet now and then.
_BLUR = 0.3


class Annealing(NamedTuple):
    """What `improve_routes` is asked for, over all tasks."""

    scenario: int
    choice: Choice
    iterations: float
    heat: float
    leeway: bool = False
    rents: Rents | None = None


class Part(NamedTuple):
    start: Routes
    choice: Choice
    rents: Rents | None
    room: Ints | None = None  # [place, priority]: its people at the areas, and its beds elsewhere


def anneal_part(
    problem: Problem,
    annealing: Annealing,
    part: Part,
    iterations: int,
    seed: int,
    cooling: tuple[float, float],
) -> Routing:
    return improve_routes(
        problem, annealing.scenario, part.choice, part.start, iterations, seed, annealing.heat,
        annealing.leeway, rents=part.rents, cooling=cooling, room=part.room,
    )  # fmt: skip


def deal_out(
    problem: Problem, annealing: Annealing, routes: Routes, most: int, random: np.random.Generator
) -> list[Part]:
    """At most so many parts of `routes`, which must be valid. Valid routes for each are valid together."""
    scenario, choice, rents = annealing.scenario, annealing.choice, annealing.rents
    is_first = np.diff(routes[:, VEHICLE], prepend=-1) != 0
    vehicle, types = np.cumsum(is_first) - 1, routes[is_first, TYPE]
    if (count := min(most, len(types) // _LEAST_VEHICLES)) < 2:
        return [Part(routes, choice, rents)]
    part_of = _neighbourhoods(problem, routes, vehicle, count, random)
    room = np.zeros((count, problem.num_places, 2), dtype=np.int64)
    np.add.at(room, (part_of[vehicle], routes[:, PLACE]), routes[:, HIGH_COUNT:])
    fleets = np.zeros((count, len(choice.fleet)), dtype=np.int64)
    np.add.at(fleets, (part_of, types), 1)
    # What is idle or left goes by lot, to those that use most of it.
    room += _lots(problem.people[scenario] + problem.beds[scenario] - room.sum(axis=0), room, random)
    spare = _lots(np.array(choice.fleet) - fleets.sum(axis=0), fleets, random)
    free = fleets + spare
    if rents is not None:
        over = fleets.sum(axis=0) - np.array(rents.free)
        free = fleets + _lots(-over.clip(max=0), fleets, random) - _lots(over.clip(0), fleets, random)
    return [
        Part(
            routes[part_of[vehicle] == number],
            choice._replace(fleet=tuple((fleets + spare)[number].tolist())),
            rents and Rents(rents.price, free[number].clip(0).tolist()),
            room[number],
        )
        for number in range(count)
    ]


def _neighbourhoods(
    problem: Problem, routes: Routes, vehicle: Ints, count: int, random: np.random.Generator
) -> Ints:
    """Each vehicle's part: of about as many stops, and about as far from one random place."""
    stops = np.bincount(vehicle)
    km = problem.road_km[:, random.choice(routes[:, PLACE])]
    away = np.bincount(vehicle, np.where(np.isfinite(km), km, 0)[routes[:, PLACE]]) / stops
    order = np.argsort(away + random.normal(0, away.std() * _BLUR + 1e-9, len(away)))
    size = stops[order] + stops.mean()
    part_of = np.empty(len(stops), dtype=np.int64)
    part_of[order] = (np.cumsum(size) - size / 2) * count // size.sum()
    return part_of


def _lots(amounts: Ints, used: Ints, random: np.random.Generator) -> Ints:
    """Like `used`, by part: each of the `amounts` shared out."""
    chances = np.moveaxis(used + 1e-3, 0, -1)
    return np.moveaxis(random.multinomial(amounts, chances / chances.sum(axis=-1, keepdims=True)), -1, 0)


def put_together(results: Sequence[Routing]) -> Routing:
    if len(results) == 1:
        return results[0]
    best = [one.routes for one in results]
    current = [one.current for one in results if one.current is not None]
    cost, left = sum(one.cost for one in results), sum(one.left for one in results)
    return Routing(_joined(best), cost, left, current=_joined(current))


def _joined(parts: Sequence[Routes]) -> Routes:
    routes = np.concatenate(parts)
    routes[:, VEHICLE] = (
        np.cumsum(np.concatenate([np.diff(p[:, VEHICLE], prepend=-1) != 0 for p in parts])) - 1
    )
    return routes
