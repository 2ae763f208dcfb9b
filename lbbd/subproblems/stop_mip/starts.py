"""Warm starts for the subproblems, and what narrows a solve to the start's surroundings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbbd.backends.milp import Options
from lbbd.problem.arrays import PLACE, Network, Problem, Routes, split_routes
from lbbd.problem.choice import Choice
from lbbd.subproblems.policies import POLICIES, dispatch
from lbbd.subproblems.stop_mip.arcs import Arc, link_arcs
from lbbd.subproblems.stop_mip.scenario import cheapest
from lbbd.subproblems.stop_mip.trace import fits_fleet, routes_cost, routes_of_type

_SPARE_MOVES = 4  # two trips more than the warm start's longest route
_NEAREST = 2  # the closest place may run out of beds or people, so the next keeps its link too


class Narrowing(NamedTuple):
    """A subproblem of over `whole_up_to` move variables keeps only its likely links.

    `usual_moves` caps its moves: the proven cap can be in the thousands, far more than CBC can search.
    """

    whole_up_to: int
    usual_moves: int | None


def best_start(
    problem: Problem, network: Network, fleet: tuple[int, ...], others: Sequence[Routes]
) -> tuple[Routes, float]:
    """The cheapest of the three policies' routes and of those `others` that are valid here."""
    candidates = [routes for routes in others if fits_fleet(routes, fleet)]
    return cheapest(network, candidates + [dispatch(problem, network, fleet, p).routes for p in POLICIES])


def start_scenarios(
    problem: Problem, choice: Choice, others: Mapping[int, Sequence[Routes]]
) -> dict[int, tuple[Routes, float]]:
    """`best_start` for each scenario that `others` lists."""
    return {
        scenario: best_start(problem, problem.network(scenario, choice.shelters), choice.fleet, routes)
        for scenario, routes in others.items()
    }


def near_start(network: Network, start: Routes, usual_moves: int | None) -> Network:
    """The network with no more moves than the search around `start` has use for."""
    if usual_moves is None:
        return network
    longest = max((len(route) for route in split_routes(start)), default=0)
    return network._replace(max_moves=min(network.max_moves, max(longest + _SPARE_MOVES, usual_moves)))


def gap_on_driving(options: Options, network: Network, start: Routes) -> Options:
    """Apply `options.gap` to the cost of driving. Penalties for others' people would swamp it, (44)."""
    driving = routes_cost(network._replace(penalty=0 * network.penalty), start)
    return replace(options, gap=0.0, absolute_gap=max(options.gap * driving, options.absolute_gap))


def likely_arcs(network: Network, vehicle_type: int, start: Routes) -> list[Arc]:
    """The arcs on the links of `start`, from the base, and from each area to its nearest useful places."""
    base, minutes = int(network.base[vehicle_type]), network.minutes[vehicle_type]
    people = network.people * network.carries[vehicle_type]
    beds = network.beds * network.carries[vehicle_type]
    areas = np.flatnonzero(people.any(axis=1)).tolist()
    links = {(base, area) for area in areas}
    for route in routes_of_type(start, vehicle_type):
        links.update(pairwise([base, *route[:, PLACE].tolist()]))

    def nearest(origin: int, stock: np.ndarray) -> list[int]:
        places = [place for place in np.flatnonzero(stock).tolist() if place != origin]
        return sorted(places, key=lambda place: minutes[origin, place])[:_NEAREST]

    drop_offs: set[int] = set()
    for area in areas:
        ends = [end for h in np.flatnonzero(people[area]) for end in nearest(area, beds[:, h])]
        others = nearest(area, people.any(axis=1)) if network.capacity[vehicle_type] > 1 else []
        links.update((area, place) for place in ends + others)
        drop_offs.update(ends)
    links.update((place, area) for place in drop_offs for area in areas)
    return [
        arc
        for link in sorted(links)
        if minutes[link] < np.inf
        for arc in link_arcs(network, vehicle_type, *link)
    ]
