"""Valid rows that the paper does not have: a type's passengers flow along the links that it drives.

Without them the LP relaxation carries people between places that no fraction of a vehicle connects.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lbbd.backends.milp import Milp
from lbbd.problem.arrays import HIGH_COUNT, Floats, Network, Routes
from lbbd.subproblems.stop_mip.vehicle import VehicleModel


class LinkFlows:
    def __init__(self, milp: Milp, network: Network, vehicles: Sequence[VehicleModel], name: str) -> None:
        """`vehicles` are all of one type."""
        self._network = network
        self._drives: dict[tuple[int, int], int] = {}
        self._flows: dict[tuple[int, int, int], int] = {}
        moves: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        balance: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        for stop in (stop for vehicle in vehicles for stop in vehicle.stops):
            for move, arc in stop.moves:
                moves[arc.origin, arc.to].append((move, 1.0))
        for vehicle in vehicles:
            for (place, priority), counts in vehicle.counts.items():
                balance[place, priority] += [(n, 1.0 if place < network.num_areas else -1.0) for n in counts]
        priorities = sorted({priority for _, priority in balance})
        seats = min(int(network.capacity[vehicles[0].vehicle_type]), int(network.people[:, priorities].sum()))
        for (origin, to), terms in moves.items():
            label = f"{name}_{origin}_{to}"
            drives = milp.add_variable(0, 0, len(terms), integer=True, name=f"drives_{label}")
            self._drives[origin, to] = drives
            milp.add_row([*terms, (drives, -1)], "=", 0)
            for priority in priorities:
                flow = self._flows[origin, to, priority] = milp.add_variable(
                    name=f"flow_{label}_h{priority + 1}"
                )
                balance[origin, priority].append((flow, -1.0))
                balance[to, priority].append((flow, 1.0))
            milp.add_row([*((self._flows[origin, to, p], 1) for p in priorities), (drives, -seats)], "<", 0)
        for terms in balance.values():
            milp.add_row(terms, "=", 0)
        areas = range(network.num_areas)
        for group in [{area} for area in areas] + [set(areas)] * (len(areas) > 1):
            for served in [[priority] for priority in priorities] + [priorities] * (len(priorities) > 1):
                self._add_rounding(milp, vehicles, group, served)

    def _add_rounding(
        self, milp: Milp, vehicles: Sequence[VehicleModel], areas: set[int], priorities: list[int]
    ) -> None:
        """Trips are whole: the last one into `areas` takes no more people than the full ones leave."""
        waiting = int(self._network.people[np.ix_(list(areas), priorities)].sum())
        full_trips, rest = divmod(waiting, int(self._network.capacity[vehicles[0].vehicle_type]))
        if not rest:
            return
        entries = [
            (n, -rest) for (origin, to), n in self._drives.items() if to in areas and origin not in areas
        ]
        taken = [
            (count, 1)
            for vehicle in vehicles
            for (place, priority), counts in vehicle.counts.items()
            if place in areas and priority in priorities
            for count in counts
        ]
        milp.add_row([*taken, *entries], "<", waiting - rest * (full_trips + 1))

    def write(self, route: Routes, values: Floats) -> None:
        """Add one vehicle's route to the counts and flows."""
        origin, aboard = None, np.zeros(2)
        for row in route.tolist():
            _, vehicle_type, to, _, _ = row
            origin = int(self._network.base[vehicle_type]) if origin is None else origin
            if (origin, to) in self._drives:
                values[self._drives[origin, to]] += 1
            for priority, count in enumerate(aboard):
                if (origin, to, priority) in self._flows:
                    values[self._flows[origin, to, priority]] += count
            aboard += np.array(row[HIGH_COUNT:]) * (1 if to < self._network.num_areas else -1)
            origin = to
