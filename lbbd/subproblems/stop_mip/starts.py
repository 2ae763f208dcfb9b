"""Warm starts for the subproblems."""

from collections.abc import Sequence

from lbbd.problem.arrays import Network, Problem, Routes, split_routes
from lbbd.subproblems.policies import POLICIES, dispatch
from lbbd.subproblems.stop_mip.scenario import cheapest
from lbbd.subproblems.stop_mip.trace import fits_fleet

# Without a stop limit the proven cap on moves can be in the thousands, far more than CBC can search.
_USUAL_MOVES = 20
_SPARE_MOVES = 4


def best_start(
    problem: Problem, network: Network, fleet: tuple[int, ...], others: Sequence[Routes]
) -> tuple[Routes, float]:
    """The cheapest of the three policies' routes and of those `others` that are valid here."""
    candidates = [routes for routes in others if fits_fleet(routes, fleet)]
    return cheapest(network, candidates + [dispatch(problem, network, fleet, p).routes for p in POLICIES])


def near_start(network: Network, start: Routes) -> Network:
    """The network with no more moves than the search around `start` has use for."""
    longest = max((len(route) for route in split_routes(start)), default=0)
    return network._replace(max_moves=min(network.max_moves, max(longest + _SPARE_MOVES, _USUAL_MOVES)))
