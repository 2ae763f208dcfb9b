"""Valid rows that the paper does not have: a type's passengers flow along the links that it drives.

Without them the LP relaxation carries people between places that no fraction of a vehicle connects.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lbbd.backends.milp import Milp
from lbbd.problem.arrays import COUNTS, PLACE, Floats, Network, Routes, people_to_house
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
            for (place, kind), counts in vehicle.counts.items():
                balance[place, kind] += [(n, 1.0 if place < network.num_areas else -1.0) for n in counts]
        vehicle_type = vehicles[0].vehicle_type
        self._base, self._brought = int(network.base[vehicle_type]), network.aboard[vehicle_type]
        self._used = [move for vehicle in vehicles for move, _ in vehicle.used]
        for kind in np.flatnonzero(self._brought).tolist():
            balance[self._base, kind] += [(move, float(self._brought[kind])) for move in self._used]
        kinds = sorted({kind for _, kind in balance})
        each, most = network.seats[vehicle_type].tolist(), network.most[vehicle_type].tolist()
        seats = min(int(network.capacity[vehicle_type]), int((people_to_house(network) * each)[kinds].sum()))
        for (origin, to), terms in moves.items():
            label = f"{name}_{origin}_{to}"
            drives = milp.add_variable(0, 0, len(terms), integer=True, name=f"drives_{label}")
            self._drives[origin, to] = drives
            milp.add_row([*terms, (drives, -1)], "=", 0)
            for kind in kinds:
                flow = self._flows[origin, to, kind] = milp.add_variable(name=f"flow_{label}_h{kind + 1}")
                balance[origin, kind].append((flow, -1.0))
                balance[to, kind].append((flow, 1.0))
                if most[kind] * each[kind] < seats:
                    milp.add_row([(flow, 1), (drives, -most[kind])], "<", 0)
            milp.add_row([*((self._flows[origin, to, p], each[p]) for p in kinds), (drives, -seats)], "<", 0)
        for terms in balance.values():
            milp.add_row(terms, "=", 0)
        areas = range(network.num_areas)
        for group in [{area} for area in areas] + [set(areas)] * (len(areas) > 1):
            for served in [[kind] for kind in kinds] + [kinds] * (len(kinds) > 1):
                self._add_rounding(milp, vehicles, group, served)

    def _add_rounding(
        self, milp: Milp, vehicles: Sequence[VehicleModel], areas: set[int], kinds: list[int]
    ) -> None:
        """Trips are whole: the last one into `areas` takes no more people than the full ones leave."""
        waiting = int(self._network.people[np.ix_(list(areas), kinds)].sum())
        vehicle_type = vehicles[0].vehicle_type
        load = min(self._network.capacity[vehicle_type], self._network.most[vehicle_type, kinds].sum())
        full_trips, rest = divmod(waiting, int(load))
        if not rest:
            return
        entries = [
            (n, -rest) for (origin, to), n in self._drives.items() if to in areas and origin not in areas
        ]
        entries += [(move, -rest) for move in self._used if self._base in areas]
        taken = [
            (count, 1)
            for vehicle in vehicles
            for (place, kind), counts in vehicle.counts.items()
            if place in areas and kind in kinds
            for count in counts
        ]
        milp.add_row([*taken, *entries], "<", waiting - rest * (full_trips + 1))

    def write(self, route: Routes, values: Floats) -> None:
        """Add one vehicle's route to the counts and flows."""
        origin, aboard = self._base, self._brought.copy()
        for row in route.tolist():
            to = row[PLACE]
            if (origin, to) in self._drives:
                values[self._drives[origin, to]] += 1
            for kind, count in enumerate(aboard):
                if (origin, to, kind) in self._flows:
                    values[self._flows[origin, to, kind]] += count
            aboard += np.array(row[COUNTS:]) * (1 if to < self._network.num_areas else -1)
            origin = to
