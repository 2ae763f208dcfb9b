"""Simulated annealing over ruin and recreate, with small moves in between."""

import time
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import (
    HIGH_COUNT,
    LOW_COUNT,
    PLACE,
    TYPE,
    Flags,
    Floats,
    Ints,
    Network,
    Problem,
    Routes,
    no_routes,
    split_routes,
)
from lbbd.problem.choice import Choice
from lbbd.subproblems.compiled import kernel, step
from lbbd.subproblems.routing.detours import Detours, find_detours
from lbbd.subproblems.routing.leeway import loosen
from lbbd.subproblems.routing.moves import try_move
from lbbd.subproblems.routing.recreate import Guide, new_guide, recreate
from lbbd.subproblems.routing.ruin import ruin
from lbbd.subproblems.routing.tours import (
    Tours,
    add_trips,
    copy_tours,
    empty_tours,
    refresh,
    total_cost,
    within_limits,
    write_moves,
)

# Temperatures, as shares of the cost of a typical round trip.
_HOT, _COLD = 0.16, 0.01
_MOVES_AN_ITERATION = 30
# Without max_stops the proven cap on moves can be far beyond any day's driving.
_LONGEST = 2000
_LEEWAY_MOVES = 3
# The price of leeway is steered so that this share of the solutions need none.
_SHARE_WITHIN = 0.15
_REPRICE_EVERY, _PRICE_STEP = 8, 0.25


class Routing(NamedTuple):
    """A scenario's routes, their second-stage cost, and how many people they leave."""

    routes: Routes
    cost: float
    left: int
    seconds: float = 0.0  # spent on the iterations


def improve_routes(
    problem: Problem,
    scenario: int,
    choice: Choice,
    start: Routes,
    iterations: int,
    seed: int,
    heat: float = 1.0,
    leeway: bool = False,
) -> Routing:
    """Routes no worse than `start`, if that is valid here. Otherwise its trips that still fit are kept.

    `heat` scales how far the search strays from its start. With `leeway` it is slower, but better at fitting
    everyone into a tight fleet.
    """
    network = problem.network(scenario, choice.shelters)
    waiting = network.people.sum(axis=0)
    kinds = np.repeat(
        np.arange(len(choice.fleet)), np.minimum(np.array(choice.fleet, dtype=int), waiting.sum())
    )
    if not len(kinds) or not network.beds.any():
        return Routing(no_routes(), float(waiting @ network.penalty), int(waiting.sum()))
    detours = find_detours(network, np.unique(kinds))
    if leeway:
        # Full routes within the true limits, with their detours spelt out, to fall back on.
        start = _search(network, detours, kinds, start, 1, seed, 1.0, leeway=False).routes
    return _search(network, detours, kinds, start, iterations, seed, heat, leeway)


def _search(
    network: Network, detours: Detours, kinds: Ints, start: Routes,
    iterations: int, seed: int, heat: float, leeway: bool,
) -> Routing:  # fmt: skip
    network = network._replace(max_moves=min(network.max_moves, max(_LONGEST, len(start))))
    person_cost, trip_cost = _round_trip_costs(network, detours, np.unique(kinds))
    loose, limits = loosen(network, kinds, _LEEWAY_MOVES * leeway, trip_cost)
    tours, accepted, best = (empty_tours(loose, limits, kinds) for _ in range(3))
    _load_start(loose, detours, tours, start)
    guide = new_guide(network, person_cost)
    temperatures = trip_cost * np.geomspace(max(_HOT * heat, _COLD), _COLD, max(iterations, 1))
    everyone = np.ones(len(kinds), dtype=bool)
    state = (loose, detours, guide, tours, accepted, best, everyone)
    # A first call without iterations keeps loading or compiling out of the time that paces later tasks.
    anneal(*state, temperatures[:0], 0, 0)
    began = time.perf_counter()
    cost = anneal(*state, temperatures, _MOVES_AN_ITERATION, seed % 2**32)
    seconds = time.perf_counter() - began
    rows = np.zeros((len(kinds) * network.max_moves, 5), dtype=np.int64)
    routes = rows[: write_moves(loose, detours, best, rows)].copy()
    return Routing(routes, cost, int(best.room[: network.num_areas].sum()), seconds)


def _load_start(network: Network, detours: Detours, tours: Tours, start: Routes) -> None:
    """Hand the busiest routes of each type to its vehicles."""
    idle = {kind: np.flatnonzero(tours.kinds == kind).tolist() for kind in range(len(network.capacity))}
    for rows in sorted(split_routes(start), key=lambda rows: -rows[:, HIGH_COUNT:].sum()):
        if vehicles := idle[rows[0, TYPE]]:
            stops = np.ascontiguousarray(rows[:, [HIGH_COUNT, LOW_COUNT, PLACE]])
            add_trips(network, detours, tours, vehicles.pop(0), stops)


def _round_trip_costs(network: Network, detours: Detours, kinds: Ints) -> tuple[Floats, float]:
    """The cost of a seat, by area and priority (infinite if there is none), and of a typical trip."""
    areas = network.num_areas
    out = detours.minutes[kinds, :areas, None, areas:]
    nearest = np.where(network.beds[areas:].T > 0, out, np.inf).min(axis=3)  # [type, area, priority]
    usable = np.isfinite(nearest) & network.carries[kinds, None, :]
    rate = network.cost_per_minute[kinds, None, None] + network.delay * min(network.max_moves, 20)
    trips = np.where(usable, rate * 2 * np.where(usable, nearest, 0) + 1e-6, np.inf)
    seats = np.minimum(network.capacity[kinds, None, None], np.maximum(network.people[:areas], 1))
    needed = trips.min(axis=0)[network.people[:areas] > 0]
    needed = needed[np.isfinite(needed)]
    return (trips / seats).min(axis=0), float(needed.mean()) if len(needed) else 1.0


@step
def _settle(source: Tours, target: Tours, touched: Flags) -> None:
    copy_tours(source, target, touched)
    for vehicle in range(len(touched)):
        touched[vehicle] = False


@step
def _reprice(network: Network, detours: Detours, tours: Tours, accepted: Tours, least: float) -> None:
    price = tours.leeway.price
    price[0] = max(least, min(1e12, price[0] * (1 + _PRICE_STEP * (_SHARE_WITHIN - within_limits(tours)))))
    for vehicle in range(len(tours.kinds)):
        if tours.excess[vehicle]:
            refresh(network, detours, tours, vehicle)
            accepted.costs[vehicle] = tours.costs[vehicle]


@kernel
def anneal(
    network: Network, detours: Detours, guide: Guide, tours: Tours, accepted: Tours, best: Tours,
    everyone: Flags, temperatures: Floats, moves: int, seed: int,
) -> float:  # fmt: skip
    np.random.seed(seed)
    copy_tours(tours, accepted, everyone)
    copy_tours(tours, best, everyone)
    current = least = total_cost(network, tours)
    for iteration in range(len(temperatures)):
        if iteration % _REPRICE_EVERY == 0:
            _reprice(network, detours, tours, accepted, temperatures[iteration])
            current = total_cost(network, tours)
        if iteration == 0 or ruin(network, detours, tours):
            recreate(network, detours, tours, guide)
        if total_cost(network, tours) >= current - temperatures[iteration] * np.log(np.random.random()):
            _settle(accepted, tours, tours.touched)
        for move in range(moves + 1):
            if move:
                try_move(network, detours, tours, -temperatures[iteration] * np.log(np.random.random()))
            if move % 8 == 0 or move == moves:
                current = total_cost(network, tours)
                if current < least - 1e-9 and within_limits(tours):
                    least = current
                    copy_tours(tours, best, everyone)
        _settle(tours, accepted, tours.touched)
    return least
