"""Where each of the instance's types starts, and what becomes of a vehicle that the search gives no stop."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import TYPE, Floats, Ints, Network, Problem, Routes, with_crew
from lbbd.problem.pools import Pools
from lbbd.subproblems.driving import drive
from lbbd.subproblems.homing import way_home


class Starts(NamedTuple):
    pool: Ints  # [type], like the next four: the search's own type
    base: Ints
    ready_at: Floats
    aboard: Ints
    idle_cost: Floats
    flights: dict[int, Routes]  # of those that start empty at an area, which need no bed

    def network_of(self, own: int, pools: Network) -> Network:
        """In which every pool starts as the instance's type `own` does."""
        return pools._replace(
            base=np.full_like(pools.base, self.base[own]),
            ready_at=np.full_like(pools.ready_at, self.ready_at[own]),
            aboard=np.full_like(pools.aboard, self.aboard[own]),
        )


def find_starts(problem: Problem, scenario: int, pools: Pools, network: Network) -> Starts:
    """`network` is that of the `pools`."""
    must_move, base = problem.must_move[scenario] > 0, problem.base[scenario]
    idle_cost = with_crew(problem.aboard) @ problem.penalty * must_move
    starts = Starts(pools.of_type, base, problem.ready_at, problem.aboard, idle_cost, {})
    for own in np.flatnonzero(must_move & ~problem.aboard.any(axis=1)).tolist():
        alone = starts.network_of(own, network)
        flight = way_home(alone, int(pools.of_type[own]), 0 * network.beds)
        if flight is not None and (cost := drive(alone, flight).cost) < idle_cost[own]:
            flight[:, TYPE] = own
            idle_cost[own], starts.flights[own] = cost, flight
    return starts
