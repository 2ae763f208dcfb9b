"""The routing policies of section 6.1: closest area, shortest time window or most crowded area first.

A trip loads at one area and unloads at the closest place with beds enough. Whichever vehicle is free first
makes the next trip. A policy that *gathers* fills a trip's free seats at the closest areas before it unloads.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import COUNTS, PLACE, VEHICLE, Ints, Network, Problem, Routes, people_left
from lbbd.subproblems.compiled import kernel, step
from lbbd.subproblems.driving import drive
from lbbd.subproblems.homing import way_home
from lbbd.subproblems.policy_paths import Paths, Reach, no_paths, unknown_reach
from lbbd.subproblems.policy_trips import Turn, Vehicles, make_trip

POLICIES = ("cf", "stwf", "mcf")
_SPECIALIST, _GENERALIST, _AIRCRAFT = range(3)
# The first guess at the moves of all vehicles. If there are more, the scenario is simulated twice.
_LEAST_ROOM, _ROOM_AN_AREA = 256, 16


class Dispatch(NamedTuple):
    """One scenario's routes under a policy, their second-stage cost, and the people left by kind."""

    routes: Routes
    cost: float
    left: Ints


def dispatch(problem: Problem, network: Network, fleet: tuple[int, ...], policy: str) -> Dispatch:
    """Follow a policy on a network, which is left as it is."""
    return Dispatcher(problem, network).run(fleet, policy)


class Dispatcher:
    """Follows policies on one network, and keeps what it learns of the roads from one run to the next."""

    def __init__(self, problem: Problem, network: Network) -> None:
        self.network, self._reach = network, unknown_reach(network)
        ground_role = np.where(problem.merged.carries.all(axis=1), _GENERALIST, _SPECIALIST)
        self._role = np.where(problem.flies, _AIRCRAFT, ground_role)
        self._room = _LEAST_ROOM + _ROOM_AN_AREA * network.num_areas

    def run(
        self, fleet: tuple[int, ...], policy: str, *, gathers: bool = False, beds: Ints | None = None
    ) -> Dispatch:
        """`beds` replaces the network's."""
        network, paths = self.network, [no_paths(self.network) for _ in range(3)]
        beds = network.beds if beds is None else beds
        while True:
            vehicles = self._at_their_bases(fleet)
            remaining = network._replace(people=network.people.copy(), beds=beds.copy())
            homing, cost = self._get_to_safety(vehicles, remaining.beds)
            rule = POLICIES.index(policy), gathers
            cost += _simulate(remaining, *rule, self._role, vehicles, self._reach, *paths)
            if vehicles.logged[0] <= self._room:
                break
            self._room = int(vehicles.logged[0])
        rows = np.concatenate([*homing, vehicles.log[: vehicles.logged[0]]])
        left = people_left(network, routes := rows[np.argsort(rows[:, VEHICLE], kind="stable")])
        return Dispatch(routes, cost + float(left @ network.penalty), left)

    def _get_to_safety(self, vehicles: Vehicles, beds: Ints) -> tuple[list[Routes], float]:
        """Before any trip, those under way go to the nearest beds. Returns their moves and cost."""
        network, routes, cost = self.network, [], 0.0
        under_way = np.flatnonzero(network.must_move[vehicles.vehicle_type])
        at_stake = network.aboard[vehicles.vehicle_type[under_way]] @ network.penalty
        for vehicle in under_way[np.argsort(-at_stake, kind="stable")].tolist():
            if (route := way_home(network, int(vehicles.vehicle_type[vehicle]), beds)) is None:
                vehicles.moves[vehicle] = network.max_moves
                continue
            driven, route[:, VEHICLE] = drive(network, route), vehicle
            vehicles.at[vehicle], vehicles.moves[vehicle] = route[-1, PLACE], len(route)
            vehicles.arrived[vehicle], vehicles.leaves[vehicle] = driven.arrives[-1], driven.leaves[-1]
            routes.append(route)
            cost += driven.cost
        return routes, cost

    def _at_their_bases(self, fleet: tuple[int, ...]) -> Vehicles:
        network, vehicle_type = self.network, np.repeat(np.arange(len(fleet)), fleet)
        kinds = len(network.priority)
        return Vehicles(
            vehicle_type=vehicle_type,
            at=network.base[vehicle_type],
            moves=np.zeros_like(vehicle_type),
            arrived=network.ready_at[vehicle_type],
            leaves=network.ready_at[vehicle_type],
            busy=np.zeros(len(vehicle_type), dtype=bool),
            order=np.lexsort((-np.arange(kinds), network.priority)),
            load=np.zeros(kinds, dtype=np.int64),
            log=np.empty((self._room, COUNTS + kinds), dtype=np.int64),
            logged=np.zeros(1, dtype=np.int64),
        )


@kernel
def _simulate(
    network: Network,
    policy: int,
    gathers: bool,
    role: Ints,
    vehicles: Vehicles,
    reach: Reach,
    approach: Paths,
    delivery: Paths,
    trial: Paths,
) -> float:
    """Rounds by kind and role, so that an ambulance or aircraft takes nobody whom a bus could."""
    cost = 0.0
    for kind in vehicles.order:
        for called in range(_AIRCRAFT + 1):
            for vehicle in range(len(vehicles.vehicle_type)):
                vehicle_type = vehicles.vehicle_type[vehicle]
                vehicles.busy[vehicle] = role[vehicle_type] == called and network.carries[vehicle_type, kind]
            while True:
                free = _first_free(vehicles)
                if free < 0:
                    break
                turn = Turn(free, vehicles.vehicle_type[free], kind, policy, gathers)
                cost += make_trip(network, vehicles, turn, reach, (approach, delivery, trial))
    return cost


@step
def _first_free(vehicles: Vehicles) -> int:
    first = -1
    for vehicle in range(len(vehicles.vehicle_type)):
        if vehicles.busy[vehicle] and (first < 0 or vehicles.leaves[vehicle] < vehicles.leaves[first]):
            first = vehicle
    return first
