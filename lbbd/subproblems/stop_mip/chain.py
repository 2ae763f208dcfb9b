"""The vehicle subproblem (41)-(44) of Model 1, as a task in its scenario's chain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lbbd.backends.milp import Options
from lbbd.problem.arrays import COUNTS, Network, Problem, Routes, beds_taken, join_routes
from lbbd.subproblems.stop_mip.scenario import Routed, count_moves, optimise
from lbbd.subproblems.stop_mip.starts import Narrowing, best_start, gap_on_driving, likely_arcs, near_start
from lbbd.subproblems.stop_mip.trace import remaining


class Solved(NamedTuple):
    """A vehicle subproblem's result. `key` tells it from the scenario's others; `final` had more time."""

    key: bytes
    routed: Routed
    final: bool
    narrowed: bool = False

    @property
    def is_exact(self) -> bool:
        return self.routed.finished and not self.narrowed

    def settles(self, *, final: bool) -> bool:
        return self.routed.finished or self.final or not final


class Chain(NamedTuple):
    """What a vehicle passes on: the routes so far, which tell what is left, and the last result."""

    routes: Routes
    last: Solved | None = None


@dataclass(frozen=True)
class Link:
    """A vehicle's turn. The people and beds of the `reserved` routes are kept for later vehicles."""

    scenario: int
    shelters: tuple[bool, ...]
    vehicle_type: int
    start: Routes
    reserved: Routes
    final: bool

    def faces(self, network: Network, before: Chain) -> tuple[Network, bytes]:
        """The people and beds that this vehicle can use, and a key that is equal for equal subproblems."""
        left = remaining(remaining(network, before.routes), self.reserved)
        people = left.people * network.carries[self.vehicle_type]
        to_house = people.sum(axis=0) + network.aboard[self.vehicle_type]
        beds = np.minimum(left.beds, to_house @ beds_taken(network.priority))
        return network._replace(people=people, beds=beds), np.append(
            people + beds, self.vehicle_type
        ).tobytes()

    def fleet(self, problem: Problem) -> tuple[int, ...]:
        return tuple(int(t == self.vehicle_type) for t in range(len(problem.capacity)))

    def warm_start(self, problem: Problem, network: Network, earlier: Solved | None) -> tuple[Routes, float]:
        others = [self.start, earlier.routed.routes] if earlier else [self.start]
        return best_start(problem, network, self.fleet(problem), others)


def route_vehicle(
    problem: Problem,
    before: Chain,
    link: Link,
    known: Mapping[bytes, Solved],
    options: Options,
    narrowing: Narrowing,
) -> Chain:
    """Solve the link's subproblem, unless `known` has it already. A large one keeps its likely links."""
    network, key = link.faces(problem.network(link.scenario, link.shelters), before)
    earlier = known.get(key)
    if earlier is not None and earlier.settles(final=link.final):
        return extended(before, earlier)
    fleet = link.fleet(problem)
    start, cost = link.warm_start(problem, network, earlier)
    if not network.beds.any():  # nobody is left whom this vehicle could take anywhere
        return extended(before, Solved(key, Routed(start, cost, cost, finished=True), link.final))
    near, frames = near_start(network, start, narrowing.usual_moves), None
    if count_moves(near, fleet) > narrowing.whole_up_to:
        frames = {link.vehicle_type: [[likely_arcs(near, link.vehicle_type, start)] * near.max_moves]}
    routed = optimise(near, fleet, start, gap_on_driving(options, near, start), frames)
    narrowed = frames is not None or near.max_moves < network.max_moves
    return extended(
        before, Solved(key, routed._replace(bound=None) if narrowed else routed, link.final, narrowed)
    )


def extended(before: Chain, solved: Solved) -> Chain:
    return Chain(join_routes(before.routes.shape[1] - COUNTS, [before.routes, solved.routed.routes]), solved)
