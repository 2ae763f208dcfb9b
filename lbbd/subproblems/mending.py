"""Mending a replan's orders, while those that still hold stay as they are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import (
    PLACE,
    TYPE,
    Flags,
    Problem,
    Routes,
    beds_taken,
    join_routes,
    resources_used,
    served_counts,
    split_routes,
)
from lbbd.problem.choice import Choice
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.driving import drive
from lbbd.subproblems.routing import Rents, improve_routes
from lbbd.subproblems.routing.ground import survey

_FIRST_ITERATIONS, _COUNTED_ITERATIONS, _ITERATIONS_A_STOP = 50, 1000, 150


class Orders(NamedTuple):
    """The old routes, where each type under way is one vehicle."""

    holding: Routes
    failing: Routes  # need not be valid
    narrowed: Flags  # [type]: its orders hold, but the news has made one of its calls too close
    due: Flags  # [area]: whether its deadline is the fire's
    enough: float  # for a call, beside the margin
    worth: float  # the share of the cost that is worth a change


class Mended(NamedTuple):
    routes: Routes
    cost: float
    unwidened_cost: float


def mend(problem: Problem, orders: Orders, most: Choice, allowance: Allowance, seed: int) -> Mended:
    """For a problem of one scenario. Orders that hold change only to fetch more, or more safely."""
    kept, start = orders.holding, orders.failing
    routes = _with_the_others_routed(problem, kept, start, most, allowance, seed)
    if problem.left_by(0, routes).any():
        seated = improve_routes(problem, 0, most, routes, 0, seed, rents=_rents(problem))
        if seated.left < problem.left_by(0, routes).sum():
            touched = [t for t in np.unique(kept[:, TYPE]) if not _is_same(kept, seated.routes, t)]
            kept = kept[~np.isin(kept[:, TYPE], touched)]
            start = seated.routes[~np.isin(seated.routes[:, TYPE], kept[:, TYPE])]
            routes = _with_the_others_routed(problem, kept, start, most, allowance, seed)
    cost = _cost(problem, routes)
    if not orders.narrowed.any():
        return Mended(routes, cost, cost)
    wider = _widened(problem, orders, routes, kept, most, orders.worth * cost, allowance, seed)
    return Mended(wider, _cost(problem, wider), cost)


def _is_same(one: Routes, other: Routes, vehicle_type: int) -> bool:
    first, second = (routes[routes[:, TYPE] == vehicle_type, PLACE:] for routes in (one, other))
    return np.array_equal(first, second)


def _rents(problem: Problem) -> Rents:
    return Rents(problem.activation_cost.tolist(), (problem.available * problem.under_way).tolist())


def _cost(problem: Problem, routes: Routes) -> float:
    (network, _, starts), cost = survey(problem, 0), 0.0
    for route in split_routes(routes):
        own, pooled = route[0, TYPE], route.copy()
        pooled[:, TYPE] = starts.pool[own]
        cost += drive(starts.network_of(own, network), pooled).cost
    return cost + float(problem.left_by(0, routes) @ problem.penalty)


def _beside(problem: Problem, kept: Routes, most: Choice) -> tuple[Problem, Choice]:
    """Without the vehicles, the people and the beds of the `kept` routes."""
    served = served_counts(kept, problem.num_places)
    is_area, is_free = (
        np.arange(problem.num_places)[:, None] < problem.num_areas,
        np.ones(len(most.fleet), bool),
    )
    beds = problem.beds - (served * ~is_area) @ beds_taken(problem.priority)
    is_free[kept[:, TYPE]] = False
    rest = replace(
        problem,
        people=problem.people - served * is_area,
        beds=np.minimum(beds, beds[..., problem.priority]),
        available=problem.available * is_free,
    )
    return rest, most._replace(fleet=tuple((is_free * most.fleet).tolist()))


def _with_the_others_routed(
    problem: Problem, kept: Routes, start: Routes, most: Choice, allowance: Allowance, seed: int
) -> Routes:
    rest, choice = _beside(problem, kept, most)
    if not rest.everyone.any():
        return kept
    found = improve_routes(rest, 0, choice, start, _FIRST_ITERATIONS, seed, rents=_rents(rest))
    iterations = float(min(_ITERATIONS_A_STOP * (1 + len(found.routes)), _COUNTED_ITERATIONS))
    if allowance.seconds < np.inf:
        pace = max(found.seconds, 1e-6) / _FIRST_ITERATIONS
        iterations = min(_ITERATIONS_A_STOP * (1 + len(found.routes)), allowance.seconds / pace)
    found = improve_routes(rest, 0, choice, found.routes, int(iterations), seed + 1, rents=_rents(rest))
    return join_routes(problem.num_kinds, [kept, found.routes])


def _widened(
    problem: Problem, orders: Orders, routes: Routes, kept: Routes, most: Choice, extra: float,
    allowance: Allowance, seed: int,
) -> Routes:  # fmt: skip
    from lbbd.subproblems.sparing import Sparing, spare_time  # It loads the MIP's solver.

    kept = kept[~orders.narrowed[kept[:, TYPE]]]
    (rest, choice), own = _beside(problem, kept, most), routes[~np.isin(routes[:, TYPE], kept[:, TYPE])]
    held = np.maximum(rest.available * rest.under_way, resources_used(rest, own)[: len(choice.fleet)])
    terms = Sparing(
        choice._replace(fleet=tuple(held.tolist())), _cost(rest, own) + extra, orders.due, orders.enough
    )
    return join_routes(problem.num_kinds, [kept, spare_time(rest, 0, own, terms, allowance, seed).routes])
