"""One scenario as PyVRP can state it: trips that unload at any facility, and clients that may be left.

PyVRP cannot split a client, so each area is cut into pieces beforehand. Loading takes its time once for
pieces of one area in a row, as in our rules, because it is counted on the way in from another place.
"""

import math
import time

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from lbbd.problem.arrays import HIGH, LOW

# PyVRP counts in whole numbers. Times are rounded up, so that its plans keep the true deadlines.
COST_UNITS, TIME_UNITS = 1000, 1000
CUTS = ("coarse", "fine")
FINE_PIECES_A_LOAD = 4
# The first penalties: for a person too many, in drives to a facility; for a minute late, in minutes driven.
# In short runs on the three towns, these beat PyVRP's own, and both a third and three times as much.
OVERLOAD_PENALTY, LATENESS_PENALTY = 3, 30


def cannot_state(problem):
    """What the instance has that this model lacks, or None. The replay judges beds and `max_stops`."""
    network = problem.network(0)
    between = ~np.eye(problem.num_places, dtype=bool)
    obstacles = {
        "several scenarios": problem.num_scenarios > 1,
        "shelters to choose": len(problem.opening_cost),
        "people of high priority": network.people[:, HIGH].any(),
        "a cost of delay or waiting": network.delay or network.waiting.any(),
        "roads that slow, close or are missing": network.first_way.any()
        or np.isinf(network.minutes[:, between]).any(),
        "no beds or no vehicles": not (network.beds[:, LOW].any() and usable_types(problem)),
    }
    return next((name for name, present in obstacles.items() if present), None)


def usable_types(problem):
    return np.flatnonzero((problem.available > 0) & problem.carries[:, LOW]).tolist()


def pieces(people, seats, cut):
    """Coarse: full loads and the rest. Fine: the last full load and the rest in small pieces."""
    full = people // seats if cut == "coarse" else max(0, people // seats - 1)
    size = seats if cut == "coarse" else math.ceil(seats / FINE_PIECES_A_LOAD)
    small, rest = divmod(people - full * seats, size)
    return [seats] * full + [size] * small + [rest] * (rest > 0)


class Peer:
    """Locations are our places, and one more where routes end: it stands for the nearest facility."""

    def __init__(self, problem, cut):
        self.problem, self.network = problem, problem.network(0)
        self.kinds = usable_types(problem)
        self.sites = np.flatnonzero(self.network.beds[:, LOW]).tolist()
        self.depots = [*self.sites, *self.network.base[self.kinds].tolist(), problem.num_places]
        seats = int(problem.capacity[self.kinds].max())
        self.clients = [
            (area, people)
            for area in range(problem.num_areas)
            for people in pieces(int(self.network.people[area, LOW]), seats, cut)
        ]

    def solve(self, seconds, seed):
        """Routes as rows of (vehicle, type, place, high, low). Stating the model counts towards the time."""
        began = time.monotonic()
        costs, durations = zip(*map(self._matrices, self.kinds), strict=True)
        data = pyvrp.ProblemData(
            [pyvrp.Location(0, 0) for _ in range(self.problem.num_places + 1)],
            [self._client(area, people) for area, people in self.clients],
            [pyvrp.Depot(place) for place in self.depots],
            [self._vehicle_type(profile, kind) for profile, kind in enumerate(self.kinds)],
            list(costs),
            list(durations),
        )
        stop = MaxRuntime(max(0.0, seconds - (time.monotonic() - began)))
        params = pyvrp.SolveParams(penalty=self._penalties(costs, durations))
        best = pyvrp.solve(data, stop, seed, collect_stats=False, params=params).best
        routes = best.routes() if best.is_feasible() else []
        rows = [row for vehicle, route in enumerate(routes) for row in self._rows(vehicle, route)]
        return np.array(rows, dtype=np.int64).reshape(-1, 5)

    def _matrices(self, kind):
        network, places = self.network, self.problem.num_places
        minutes = np.zeros((places + 1, places + 1))
        minutes[:places, :places] = network.minutes[kind]
        np.fill_diagonal(minutes, 0)
        minutes[:places, places] = minutes[:places, self.sites].min(axis=1)
        durations = minutes + np.append(network.service[kind], 0)
        np.fill_diagonal(durations, 0)
        costs = np.rint(minutes * network.cost_per_minute[kind] * COST_UNITS)
        return costs.astype(np.int64), np.ceil(durations * TIME_UNITS - 1e-6).astype(np.int64)

    def _client(self, area, people):
        """Its window is for the end of loading."""
        network, window = self.network, {}
        if network.ready[area]:
            loaded = network.ready[area] + network.service[self.kinds, area].max()
            window["tw_early"] = math.ceil(min(loaded, network.deadline[area]) * TIME_UNITS)
        if np.isfinite(network.deadline[area]):
            window["tw_late"] = max(0, math.floor(network.deadline[area] * TIME_UNITS))
        prize = round(people * network.penalty[LOW] * COST_UNITS)
        return pyvrp.Client(area, pickup=[people], prize=prize, required=False, **window)

    def _vehicle_type(self, profile, kind):
        problem = self.problem
        return pyvrp.VehicleType(
            num_available=int(problem.available[kind]),
            capacity=[int(problem.capacity[kind])],
            start_depot=len(self.sites) + profile,
            end_depot=len(self.depots) - 1,
            fixed_cost=round(problem.activation_cost[kind] * COST_UNITS),
            tw_early=math.ceil(problem.ready_at[kind] * TIME_UNITS),
            profile=profile,
            reload_depots=list(range(len(self.sites))),
        )

    def _penalties(self, costs, durations):
        """PyVRP's penalties move slowly, so they start at the scale of the costs."""
        way = np.mean([cost[: self.problem.num_areas, -1].mean() for cost in costs])
        minute = costs[0].sum() / max(1, durations[0].sum())
        start = ([float(OVERLOAD_PENALTY * way)], float(LATENESS_PENALTY * minute), 1.0)

        class Penalties(pyvrp.PenaltyParams):
            def midpoint_penalties(self, data):
                return start

        # It must be able to pass the prize, or overloading would pay.
        return Penalties(max_penalty=max(1.0, 2 * self.network.penalty[LOW] * COST_UNITS))

    def _rows(self, vehicle, route):
        kind, stops, aboard = self.kinds[route.vehicle_type()], [], 0
        for activity in route:
            if activity.is_client():
                area, people = self.clients[activity.idx]
                if not stops or stops[-1][0] != area:
                    stops.append([area, 0])
                stops[-1][1] += people
                aboard += people
            elif aboard:
                place = self.depots[activity.idx]
                if place == self.problem.num_places:
                    place = min(self.sites, key=lambda site: self.network.minutes[kind, stops[-1][0], site])
                stops.append([place, aboard])
                aboard = 0
        return [(vehicle, kind, place, 0, people) for place, people in stops]
