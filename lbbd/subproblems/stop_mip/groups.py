"""The scenario subproblem of Model 2 as a task: whole if it is small, else a few vehicles at a time."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lbbd.backends.milp import Options
from lbbd.problem.arrays import PLACE, Network, Problem, Routes, join_routes
from lbbd.problem.choice import Choice
from lbbd.subproblems.stop_mip.arcs import Arc
from lbbd.subproblems.stop_mip.scenario import Frames, Routed, count_moves, optimise
from lbbd.subproblems.stop_mip.starts import Narrowing, best_start, gap_on_driving, likely_arcs, near_start
from lbbd.subproblems.stop_mip.trace import remaining, routes_cost, routes_of_type

_SHORTEST_STEP = 0.03  # seconds; building a group's MIP takes about as long
_FREE_MOVES = 9  # of a whole group: few enough for CBC to finish within a step
_ADDED_MOVES = 2  # by which a route may grow in a step: one trip
_DROP_OFF_SHARE = 0.4  # of the steps, which exchange beds between whole routes

Vehicle = tuple[int, Routes]  # a type, and a route that may be empty


@dataclass(frozen=True)
class Grouping:
    """A MIP too large to solve whole is solved in `steps` groups of 1 to `size` vehicles.

    Under a time limit, each step has at most `seconds` and `nodes`.
    """

    size: int
    steps: int
    seconds: float
    nodes: int
    seed: tuple[int, ...]


def route_scenario(
    problem: Problem,
    scenario: int,
    choice: Choice,
    starts: Sequence[Routes],
    options: Options,
    narrowing: Narrowing,
    grouping: Grouping,
) -> Routed:
    """Improve on the best of `starts` and the policies. Only the whole MIP can finish, or give a bound."""
    ends = time.monotonic() + (np.inf if options.seconds is None else options.seconds)
    network = problem.network(scenario, choice.shelters)
    routes, _ = best_start(problem, network, choice.fleet, starts)
    near = near_start(network, routes, narrowing.usual_moves)
    if count_moves(near, choice.fleet) <= narrowing.whole_up_to:
        routed = optimise(near, choice.fleet, routes, gap_on_driving(options, near, routes))
        return routed if near.max_moves == network.max_moves else Routed(routed.routes, routed.cost, None)
    rng = np.random.default_rng(grouping.seed)
    vehicles = _vehicles(routes, choice.fleet)
    for _ in range(grouping.steps):
        if (seconds := min(ends - time.monotonic(), grouping.seconds)) < _SHORTEST_STEP:
            break
        step = (
            options
            if options.seconds is None
            else replace(options, seconds=seconds, max_nodes=grouping.nodes)
        )
        shuffled = [vehicles[number] for number in rng.permutation(len(vehicles))]
        size = int(rng.integers(grouping.size)) + 1
        group, others = shuffled[:size], shuffled[size:]
        left = remaining(network, join_routes(len(network.priority), (route for _, route in others)))
        vehicles = others + _reoptimise(left, group, step, rng)
    routes = join_routes(len(network.priority), (route for _, route in vehicles))
    return Routed(routes, routes_cost(network, routes), None)


def _vehicles(routes: Routes, fleet: Sequence[int]) -> list[Vehicle]:
    return [
        (t, route)
        for t, count in enumerate(fleet)
        for route in (routes_of_type(routes, t) + [routes[:0]] * count)[:count]
    ]


def _reoptimise(
    network: Network, group: list[Vehicle], options: Options, rng: np.random.Generator
) -> list[Vehicle]:
    """Solve the MIP of `group` with a few moves free. Every pickup and drop-off is free as well."""
    group = sorted(group, key=lambda vehicle: -len(vehicle[1]))
    start = join_routes(len(network.priority), (route for _, route in group))
    fleet = np.bincount([t for t, _ in group], minlength=len(network.capacity)).tolist()
    frames: Frames = {}
    drop_offs_only = len(group) > 1 and rng.random() < _DROP_OFF_SHARE
    length = max(_FREE_MOVES // len(group), 2)
    for vehicle_type, route in group:
        arcs = likely_arcs(network, vehicle_type, start)
        path = [int(network.base[vehicle_type]), *route[:, PLACE].tolist()]
        frames.setdefault(vehicle_type, []).append(
            _drop_off_frame(network, path, arcs)
            if drop_offs_only
            else _stretch_frame(network, path, arcs, length, rng)
        )
    return _vehicles(
        optimise(network, fleet, start, gap_on_driving(options, network, start), frames).routes, fleet
    )


def _stretch_frame(
    network: Network, path: list[int], arcs: list[Arc], length: int, rng: np.random.Generator
) -> list[list[Arc]]:
    """Free `length` moves of the path, which may grow or shrink if they are its first."""
    moves = len(path) - 1
    first = int(rng.integers(moves - length + 1)) if moves > length and rng.random() < 0.5 else 0
    frame = [
        arcs if first <= move < first + length else [arc for arc in arcs if (arc.origin, arc.to) == link]
        for move, link in enumerate(pairwise(path))
    ]
    added = max(_ADDED_MOVES, length - moves) if first == 0 else 0
    return [arcs] * min(added, network.max_moves - moves) + frame


def _drop_off_frame(network: Network, path: list[int], arcs: list[Arc]) -> list[list[Arc]]:
    """Keep the path's areas in their order, and free the places between them."""

    def same(place: int, kept: int) -> bool:
        return place == kept or min(place, kept) >= network.num_areas

    return [[arc for arc in arcs if same(arc.origin, a) and same(arc.to, b)] for a, b in pairwise(path)]
