"""One task of local search on one scenario."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import COUNTS, PLACE, TYPE, VEHICLE, Ints, Problem, Routes, no_routes
from lbbd.problem.choice import Choice
from lbbd.subproblems.policies import dispatch
from lbbd.subproblems.routing.annealing import anneal
from lbbd.subproblems.routing.ground import survey
from lbbd.subproblems.routing.records import Snapshot, Tours
from lbbd.subproblems.routing.rows import load_routes, write_routes
from lbbd.subproblems.routing.setting import idle_tours
from lbbd.subproblems.routing.starts import Starts

# A line has room for twice the stops of the longest so far, and at least so many.
_LEAST_LENGTH = 64
# Beyond the stop limit: the base, moves of excess, and room for one more insertion.
_SPARE_STOPS = 7
# A first plan that fills more of a line than this may have been cramped, and is made again with longer ones.
_FULL_SHARE = 0.75
# By a schedule's iterations for each stop: the factor on its heat.
_LENGTHS, _HEATS = (0.3, 3, 25, 200, 2000), (0.15, 1.0, 1.0, 3.0, 8.0)
# The chance of seating people blindly. It halves at so many stops and soon vanishes, and the beds' worth,
# which is an average over many trips, takes its place.
_BLIND, _FEW_STOPS = 0.4, 14


class Rents(NamedTuple):
    """By type: the price of each vehicle that moves, beyond so many that are free."""

    price: Sequence[float]
    free: Sequence[int]


class Halt(NamedTuple):
    """Where a search stopped, which may be past the limits. `standing` compares those from one start."""

    routes: Routes
    price: float = 0.0  # of excess; 0 before the first task, whose start must keep within the limits
    standing: float = 0.0


class Routing(NamedTuple):
    """A scenario's routes, their second-stage cost without rents, and how many people they leave."""

    routes: Routes
    cost: float
    left: int
    seconds: float = 0.0  # spent on the iterations
    halt: Halt | None = None


def improve_routes(
    problem: Problem,
    scenario: int,
    choice: Choice,
    start: Routes,
    iterations: int,
    seed: int,
    heat: float = 1.0,
    leeway: bool = False,
    *,
    rents: Rents | None = None,
    cooling: tuple[float, float] = (0.0, 1.0),
    price: float = 0.0,
) -> Routing:
    """Routes no worse than `start`, if that is valid here. Otherwise what still fits of its trips is kept.

    So `start` may be another scenario's or another choice's. With no iterations, those whom it leaves are
    seated greedily. An iteration takes a fraction of a millisecond on an instance of any size.

    `heat` scales how far the search strays from its start. With `leeway` it fetches people late rather than
    leave them, and removes the lateness little by little. That fits everyone into a tighter fleet.

    With `rents`, the search minimises cost plus rents, using at most `choice.fleet`. "No worse" then refers
    to that sum.

    `cooling` is the part of one long schedule that this task covers, from 0 (hot) to 1 (cold). To go on, pass
    the routes and the `price` of the result's `halt`, with the same `heat`, and keep the best of all tasks.
    """
    fleet = np.minimum(choice.fleet, problem.people[scenario].sum() + problem.must_move[scenario]).astype(
        np.int64
    )
    beds = problem.beds[scenario].copy()
    beds[problem.first_shelter :] *= np.array(choice.shelters, dtype=np.int64)[:, None]
    if not (fleet.any() and beds.any() and problem.num_areas):
        return _without_a_search(problem, scenario, choice)
    network, ground, starts = survey(problem, scenario)
    network, own_types = network._replace(beds=beds), np.repeat(np.arange(len(fleet)), fleet)
    by_pool = np.argsort(starts.pool[own_types], kind="stable")
    own_types, rents = own_types[by_pool], rents or Rents([0.0] * len(fleet), choice.fleet)
    rent = np.bincount(starts.pool, np.where(problem.under_way, 0.0, rents.price)).astype(float)
    free = np.bincount(starts.pool, rents.free).astype(np.int64)

    def result(snapshot: Snapshot) -> Routing:
        routes, cost = _written(tours, snapshot, starts, own_types)
        left = problem.left_by(scenario, routes)
        at_areas = network.people.sum(axis=0) - routes[routes[:, PLACE] < network.num_areas, COUNTS:].sum(
            axis=0
        )
        return Routing(routes, cost + float(at_areas @ problem.penalty), int(left.sum()))

    seed, schedule = seed % 2**32, (float(cooling[0]), float(cooling[1]), bool(leeway))
    longest = int(np.unique(start[:, VEHICLE], return_counts=True)[1].max(initial=0))
    while True:
        length = min(max(2 * longest, _LEAST_LENGTH), network.max_moves) + _SPARE_STOPS
        tours = idle_tours(network, ground, starts, own_types, rent, free, length)
        tours.state["price"], tours.state["usual"] = price or np.inf, price
        load_routes(tours, np.array(start, dtype=np.int64, order="C"), _share_out(start, fleet)[by_pool])
        anneal(tours, _waiting(tours), 0, seed, float(heat), *schedule)
        longest = int(tours.lines["size"].max())
        if length >= network.max_moves + _SPARE_STOPS or longest < _FULL_SHARE * length:
            break
    stops = max(1, int((tours.latest.sizes - 1).sum()))
    smallness = 1 / (1 + (stops / _FEW_STOPS) ** 4)
    tours.state["blind"], tours.bed_worth[:] = _BLIND * smallness, tours.bed_worth * (1 - smallness)
    # Only a schedule that is long for the plan's size has the time to leave a local optimum, and recover.
    whole = iterations / max(cooling[1] - cooling[0], 1e-9)
    heat = float(heat * (1.0 if leeway else np.interp(whole / stops, _LENGTHS, _HEATS)))
    began = time.perf_counter()
    standing = anneal(tours, np.zeros(0, dtype=np.int64), int(iterations), seed, heat, *schedule)
    seconds = time.perf_counter() - began
    halt = Halt(result(tours.latest).routes, float(tours.state["usual"][0]), standing)
    return result(tours.best)._replace(seconds=seconds, halt=halt)


def _without_a_search(problem: Problem, scenario: int, choice: Choice) -> Routing:
    """Nobody can be fetched, but vehicles under way may still get to safety."""
    routes, left = no_routes(problem.num_kinds), problem.everyone[scenario]
    cost = float(left @ problem.penalty)
    if problem.must_move[scenario].any():
        routes, cost, left = dispatch(problem, problem.network(scenario, choice.shelters), choice.fleet, "cf")
    return Routing(routes, cost, int(left.sum()))


def busiest_routes(routes: Routes, fleet: Ints) -> Routes:
    """Those that so many vehicles of each type would keep."""
    return np.concatenate([routes[:0], *(routes[first:end] for first, end in _share_out(routes, fleet))])


def _share_out(start: Routes, fleet: Ints) -> Ints:
    """[vehicle, (first, end)]: its rows of `start`. Each type's vehicles get its busiest routes."""
    spans = np.zeros((fleet.sum(), 2), dtype=np.int64)
    if len(start):
        firsts = np.flatnonzero(np.diff(start[:, VEHICLE], prepend=start[0, VEHICLE] - 1))
        rows = np.column_stack((firsts, np.append(firsts[1:], len(start))))
        rows = rows[np.argsort(-np.add.reduceat(start[:, COUNTS:].sum(axis=1), firsts), kind="stable")]
        for vehicle_type, first in enumerate(np.cumsum(fleet) - fleet):
            own = rows[start[rows[:, 0], TYPE] == vehicle_type][: fleet[vehicle_type]]
            spans[first : first + len(own)] = own
    return spans


def _waiting(tours: Tours) -> Ints:
    """Who is still to be seated, as area * kinds + kind: high priority first, then by deadline."""
    areas = tours.network.num_areas
    entries = np.flatnonzero((tours.room[:areas] > 0) & tours.serves.any(axis=0))
    away = tours.from_facility[:, :areas].min(axis=0)
    area, kind = np.divmod(entries, len(tours.tally))
    return entries[
        np.lexsort((-kind, -away[area], tours.network.deadline[area], tours.network.priority[kind]))
    ]


def _written(tours: Tours, snapshot: Snapshot, starts: Starts, own_types: Ints) -> tuple[Routes, float]:
    """The routes, and all their cost but the penalties at areas."""
    count = int(snapshot.sizes.sum())
    tours.cut_off[:] = np.inf  # A search that gave up early must not undo a detour that was found.
    while True:  # detours may need more rows
        rows = np.zeros((count, COUNTS + len(tours.tally)), dtype=np.int64)
        count, cost = write_routes(tours, snapshot, rows)
        if count <= len(rows):
            break
    parts = [rows[:count]]
    parts[0][:, TYPE] = own_types[parts[0][:, VEHICLE]]
    for vehicle in np.flatnonzero((snapshot.sizes == 1) & np.isin(own_types, [*starts.flights])).tolist():
        parts.append(starts.flights[own_types[vehicle]].copy())
        parts[-1][:, VEHICLE] = vehicle
    return np.concatenate(parts), cost
