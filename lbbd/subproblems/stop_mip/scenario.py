"""Vehicles that share one scenario's people and beds: (5), (6) and (23), or (41)-(43) for one vehicle."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbbd.backends.milp import Milp, MilpResult, Options
from lbbd.backends.proof import solve_for_proof
from lbbd.problem.arrays import (
    SLOWS_AT,
    Floats,
    Network,
    Problem,
    Routes,
    beds_taken,
    join_routes,
    people_to_house,
    with_crew,
)
from lbbd.problem.choice import Choice
from lbbd.subproblems.stop_mip.arcs import Arc, type_arcs
from lbbd.subproblems.stop_mip.flows import LinkFlows
from lbbd.subproblems.stop_mip.trace import fits_fleet, remaining, routes_cost, routes_of_type
from lbbd.subproblems.stop_mip.vehicle import VehicleModel

# Windows of hundreds of minutes multiply the moves, and times are compared within 1e-6.
INTEGER_TOLERANCE = 1e-8
# A bound that passes the cost of valid routes by more than this share is refuted.
_ROUNDING = 1e-9

# By type, then vehicle (the longest route first), then stop: the arcs that may lead there.
Frames = dict[int, list[list[list[Arc]]]]


class Routed(NamedTuple):
    """Valid routes, their exact second-stage cost, and a bound on that cost or None."""

    routes: Routes
    cost: float
    bound: float | None
    finished: bool = False  # the solver reached its gap, so more time would not help


class FirstStage(NamedTuple):
    """The variables X of each type's vehicles, and Y by place."""

    vehicles: Sequence[Sequence[int]]
    shelters: dict[int, int]


class ScenarioModel:
    def __init__(
        self,
        milp: Milp,
        network: Network,
        fleet: Sequence[int],
        first_stage: FirstStage | None = None,
        weight: float = 1.0,
        name: str = "s1",
        frames: Frames | None = None,
    ) -> None:
        """Add a scenario to `milp`. Without `first_stage`, the fleet and the network's beds are given."""
        self._milp, self._network = milp, network
        self._fleet: dict[int, list[VehicleModel]] = {}
        self._flows: dict[int, LinkFlows] = {}
        for vehicle_type, vehicle_arcs in (frames or _free_frames(network, fleet)).items():
            label = f"{name}_k{vehicle_type + 1}"
            vehicles = self._fleet[vehicle_type] = [
                VehicleModel(milp, network, vehicle_type, arcs, weight, f"{label}_v{number}")
                for number, arcs in enumerate(vehicle_arcs, start=1)
            ]
            self._add_activation(vehicles, first_stage.vehicles[vehicle_type] if first_stage else None)
            self._flows[vehicle_type] = LinkFlows(milp, network, vehicles, label)
            if not frames:
                self._add_order(vehicles)
        self._left = {
            (area, kind): milp.add_variable(
                weight * network.penalty[kind], name=f"left_{name}_{area}_h{kind + 1}"
            )
            for area, kind in np.argwhere(network.people > 0).tolist()
        }
        self._stranded = {
            t: self._add_stranding(t, weight, name) for t in np.flatnonzero(network.must_move).tolist()
        }
        self._add_sharing(first_stage.shelters if first_stage else {})

    def read(self, values: Floats) -> Routes:
        routes = (vehicle.read(values) for vehicles in self._fleet.values() for vehicle in vehicles)
        return join_routes(len(self._network.priority), routes)

    def write(self, routes: Routes, values: Floats) -> None:
        """Set this scenario's variables, which must be 0, to `routes`."""
        for vehicle_type, vehicles in self._fleet.items():
            longest_first = sorted(routes_of_type(routes, vehicle_type), key=len, reverse=True)
            for vehicle, route in zip(vehicles, longest_first, strict=False):
                vehicle.write(route, values)
                self._flows[vehicle_type].write(route, values)
        left = remaining(self._network, routes).people
        for key, variable in self._left.items():
            values[variable] = left[key]
        for vehicle_type, variable in self._stranded.items():
            values[variable] = self._network.must_move[vehicle_type] - len(
                routes_of_type(routes, vehicle_type)
            )

    def _add_stranding(self, vehicle_type: int, weight: float, name: str) -> int:
        network = self._network
        cost = weight * float(with_crew(network.aboard)[vehicle_type] @ network.penalty)
        stranded = self._milp.add_variable(cost, name=f"stranded_{name}_k{vehicle_type + 1}")
        used = (term for vehicle in self._fleet.get(vehicle_type, ()) for term in vehicle.used)
        self._milp.add_row([*used, (stranded, 1)], "=", network.must_move[vehicle_type])
        return stranded

    def _add_activation(self, vehicles: list[VehicleModel], activated: Sequence[int] | None) -> None:
        for number, vehicle in enumerate(vehicles):  # (7), (11)
            if activated is None:
                self._milp.add_row(vehicle.used, "<", 1)
            else:
                self._milp.add_row([*vehicle.used, (activated[number], -1)], "<", 0)

    def _add_order(self, vehicles: list[VehicleModel]) -> None:
        """Of two vehicles that are alike, the first makes no fewer moves."""
        moves = [[move for stop in vehicle.stops for move, _ in stop.moves] for vehicle in vehicles]
        for first, second in pairwise(moves):
            self._milp.add_row([*((move, 1) for move in first), *((move, -1) for move in second)], ">", 0)

    def _add_sharing(self, opened: dict[int, int]) -> None:
        network = self._network
        served: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        for vehicle in (vehicle for vehicles in self._fleet.values() for vehicle in vehicles):
            for (place, kind), counts in vehicle.counts.items():
                for column in {kind, kind if place < network.num_areas else int(network.priority[kind])}:
                    served[place, column] += [(count, 1.0) for count in counts]
        for key, left in self._left.items():
            self._milp.add_row([*served.pop(key, []), (left, 1)], "=", network.people[key])  # (23), (43)
        needed = np.minimum(network.beds, people_to_house(network) @ beds_taken(network.priority))
        for (place, column), terms in served.items():
            beds = int(needed[place, column])
            if place in opened:
                self._milp.add_row([*terms, (opened[place], -beds)], "<", 0)  # (6)
            else:
                self._milp.add_row(terms, "<", beds)  # (5), (41), (42)


def _free_frames(network: Network, fleet: Sequence[int]) -> Frames:
    return {
        t: [[type_arcs(network, t)] * network.max_moves] * count
        for t, count in enumerate(useful_fleet(network, fleet))
        if count
    }


def useful_fleet(network: Network, fleet: Sequence[int]) -> list[int]:
    """`fleet` with no more vehicles of a type than must move, or have someone to take to a bed."""
    movable = np.minimum(network.people.sum(axis=0), network.beds.sum(axis=0))
    return np.minimum(np.array(fleet, dtype=np.int64), network.carries @ movable + network.must_move).tolist()


def count_moves(network: Network, fleet: Sequence[int]) -> int:
    """An upper estimate of the binaries VT and RS, which are most of the MIP."""
    links = np.isfinite(network.minutes)
    arcs = links.sum(axis=(1, 2)) + (links & np.isfinite(network.ways[network.first_way, SLOWS_AT])).sum(
        axis=(1, 2)
    )
    return network.max_moves * int(arcs @ np.array(useful_fleet(network, fleet), dtype=np.int64))


def count_binaries(problem: Problem, scenario: int, choice: Choice) -> int:
    """Roughly the size of the MIP that `solve_scenario` would build."""
    return count_moves(problem.network(scenario, choice.shelters), choice.fleet)


def solve_scenario(
    problem: Problem,
    scenario: int,
    choice: Choice,
    start: Routes,
    seconds: float | None,
    max_nodes: int | None = None,
) -> Routed:
    """One scenario's MIP, with a bound fit for a proof. Its routes are no worse than a valid `start`."""
    network = problem.network(scenario, choice.shelters)
    # CBC's own cuts take most of its time here and seldom help, and they would be one more thing to trust.
    options = Options(seconds, max_nodes, cuts=False)
    return optimise(network, choice.fleet, start, options, solve=solve_for_proof)


def optimise(
    network: Network,
    fleet: Sequence[int],
    start: Routes,
    options: Options,
    frames: Frames | None = None,
    solve: Callable[[Milp, Options, Floats], MilpResult] = Milp.solve,
) -> Routed:
    """Route `fleet` from `start`. Building the MIP counts as time. A bound holds only within `frames`."""
    began = time.monotonic()
    routes, cost = cheapest(network, [start if fits_fleet(start, fleet) else start[:0], start[:0]])
    milp = Milp()
    model = ScenarioModel(milp, network, fleet, frames=frames)
    values = np.zeros(milp.num_variables)
    model.write(routes, values)
    seconds = None if options.seconds is None else options.seconds - (time.monotonic() - began)
    result = solve(milp, replace(options, seconds=seconds, integer_tolerance=INTEGER_TOLERANCE), values)
    if result.values is not None:
        routes, cost = cheapest(network, [routes, model.read(result.values)])
    if result.bound is None or result.bound > cost * (1 + _ROUNDING):
        return Routed(routes, cost, None, result.status == "optimal")
    return Routed(routes, cost, min(result.bound, cost), result.status == "optimal")


def cheapest(network: Network, candidates: Sequence[Routes]) -> tuple[Routes, float]:
    """The first of the cheapest, with its cost. Invalid routes cost infinity."""
    return min(((routes, routes_cost(network, routes)) for routes in candidates), key=lambda pair: pair[1])
