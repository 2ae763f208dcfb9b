"""Exact times and costs of routes. A MIP's answer counts only once it has passed through here."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import (
    COUNTS,
    PLACE,
    TYPE,
    Network,
    Problem,
    Routes,
    beds_taken,
    people_left,
    served_counts,
    split_routes,
)
from lbbd.problem.choice import Choice
from lbbd.subproblems.driving import drive


class Move(NamedTuple):
    origin: int
    to: int
    minutes: float
    slowed: bool
    arrival: float


def trace(network: Network, route: Routes) -> list[Move] | None:
    """One vehicle's moves, or None if it needs a link that is missing or closed, or misses a deadline."""
    driven = drive(network, route)
    if math.isinf(driven.cost):
        return None
    places = [*network.base[route[:1, TYPE]].tolist(), *route[:, PLACE].tolist()]
    times = (driven.minutes.tolist(), map(bool, driven.slowed), driven.arrives.tolist())
    return [Move(*move) for move in zip(places, places[1:], *times, strict=False)]


def remaining(network: Network, routes: Routes) -> Network:
    """The network with the people and beds that `routes` leave."""
    served = served_counts(routes, len(network.people))
    is_area = (np.arange(len(served)) < network.num_areas)[:, None]
    beds = network.beds - (served * ~is_area) @ beds_taken(network.priority)
    beds = np.minimum(beds, beds[:, network.priority])
    return network._replace(people=network.people - served * is_area, beds=beds)


def routes_cost(network: Network, routes: Routes) -> float:
    """The second-stage cost of (1) or (58); infinite if a rule other than the stop limit is broken."""
    left = remaining(network, routes)
    if (left.people < 0).any() or (left.beds < 0).any():
        return math.inf
    cost = float(people_left(network, routes) @ network.penalty)
    for route in split_routes(routes):
        cost += drive(network, route).cost if _loads_are_valid(network, route) else math.inf
    return cost


def routes_of_type(routes: Routes, vehicle_type: int) -> list[Routes]:
    return split_routes(routes[routes[:, TYPE] == vehicle_type])


def fits_fleet(routes: Routes, fleet: Sequence[int]) -> bool:
    return all(len(routes_of_type(routes, t)) <= count for t, count in enumerate(fleet))


def fits_choice(problem: Problem, routes: Routes, choice: Choice) -> bool:
    sheltered = served_counts(routes, problem.num_places)[problem.first_shelter :].any(axis=1)
    return fits_fleet(routes, choice.fleet) and bool(
        np.all(sheltered <= np.array(choice.shelters, dtype=bool))
    )


def _loads_are_valid(network: Network, route: Routes) -> bool:
    vehicle_type, boards = route[0, TYPE], route[:, PLACE] < network.num_areas
    aboard = network.aboard[vehicle_type] + np.cumsum(
        route[:, COUNTS:] * np.where(boards, 1, -1)[:, None], axis=0
    )
    return bool(
        aboard.min() >= 0
        and (aboard @ network.seats[vehicle_type]).max() <= network.capacity[vehicle_type]
        and (aboard <= network.most[vehicle_type]).all()
        and not (aboard[-1].any() or boards[-1])
    )
