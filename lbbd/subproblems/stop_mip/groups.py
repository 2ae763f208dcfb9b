"""The scenario subproblem of Model 2 as a task: whole if it is small, else a few vehicles at a time."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lbbd.problem.arrays import PLACE, Choice, Network, Problem, Routes, no_routes
from lbbd.solver.milp import Options
from lbbd.subproblems.stop_mip.arcs import Arc
from lbbd.subproblems.stop_mip.scenario import Frames, Routed, count_moves, optimise
from lbbd.subproblems.stop_mip.starts import best_start, gap_on_driving, likely_arcs, near_start
from lbbd.subproblems.stop_mip.trace import join_routes, remaining, routes_cost, routes_of_type

_STEP_SECONDS = 0.5
_SHORTEST_STEP = 0.03
_FREE_STOPS = 4
_ADDED_STOPS = 2

Vehicle = tuple[int, Routes]  # a type, and a route that may be empty


@dataclass(frozen=True)
class Grouping:
    """A MIP of more than `whole_up_to` moves is solved `size` vehicles at a time, up to `steps` times."""

    whole_up_to: int
    size: int
    steps: int
    seed: tuple[int, ...]


def route_scenario(
    problem: Problem,
    scenario: int,
    choice: Choice,
    starts: Sequence[Routes],
    options: Options,
    grouping: Grouping,
) -> Routed:
    """Improve on the best of `starts` and the policies. There is a bound only if the MIP was solved whole."""
    ends = time.monotonic() + (np.inf if options.seconds is None else options.seconds)
    network = problem.network(scenario, choice.shelters)
    routes, _ = best_start(problem, network, choice.fleet, starts)
    near = near_start(network, routes)
    if count_moves(near, choice.fleet) <= grouping.whole_up_to:
        return optimise(near, choice.fleet, routes, gap_on_driving(options, near, routes))
    rng = np.random.default_rng(grouping.seed)
    vehicles = _vehicles(routes, choice.fleet)
    for _ in range(grouping.steps):
        if (seconds := min(ends - time.monotonic(), _STEP_SECONDS)) < _SHORTEST_STEP:
            break
        step = options if options.seconds is None else replace(options, seconds=seconds)
        shuffled = [vehicles[number] for number in rng.permutation(len(vehicles))]
        group, others = shuffled[: grouping.size], shuffled[grouping.size :]
        left = remaining(network, join_routes(route for _, route in others))
        vehicles = others + _reoptimise(left, group, step, rng)
    routes = join_routes(route for _, route in vehicles)
    return Routed(routes, routes_cost(network, routes), None)


def _vehicles(routes: Routes, fleet: Sequence[int]) -> list[Vehicle]:
    return [
        (kind, route)
        for kind, count in enumerate(fleet)
        for route in (routes_of_type(routes, kind) + [no_routes()] * count)[:count]
    ]


def _reoptimise(
    network: Network, group: list[Vehicle], options: Options, rng: np.random.Generator
) -> list[Vehicle]:
    group = sorted(group, key=lambda vehicle: -len(vehicle[1]))
    start = join_routes(route for _, route in group)
    fleet = np.bincount([kind for kind, _ in group], minlength=len(network.capacity)).tolist()
    frames: Frames = {}
    for kind, route in group:
        arcs = likely_arcs(network, kind, start)
        frames.setdefault(kind, []).append(_frame(network, kind, route, arcs, rng))
    return _vehicles(
        optimise(network, fleet, start, gap_on_driving(options, network, start), frames).routes, fleet
    )


def _frame(
    network: Network, kind: int, route: Routes, arcs: list[Arc], rng: np.random.Generator
) -> list[list[Arc]]:
    """Free a stretch of the route, which may grow or shrink if it is the first. All loads stay free."""
    path = [int(network.base[kind]), *route[:, PLACE].tolist()]
    first = int(rng.integers(len(route))) if len(route) and rng.random() < 0.5 else 0
    frame = [
        arcs
        if first <= move < first + _FREE_STOPS
        else [arc for arc in arcs if [*arc[:2]] == path[move : move + 2]]
        for move in range(len(route))
    ]
    added = max(_ADDED_STOPS, _FREE_STOPS - len(route)) if first == 0 else 0
    return [arcs] * min(added, network.max_moves - len(route)) + frame
