"""One vehicle's variables and rows: (7)-(22), (24)-(32) and (50)-(57).

The paper leaves a route's unused stops at its end; here they come first. The clock is 0 at those, so a
single clock a stop gives both the arrival times and their exact sum, by an equation in place of a big M.
It counts from the type's `ready_at`, so what the minutes before that cost is charged to moves and people.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lbbd.backends.milp import Milp
from lbbd.problem.arrays import BOARDING, COUNTS, Floats, Network, Routes, people_to_house
from lbbd.subproblems.rules import TOLERANCE
from lbbd.subproblems.stop_mip.arcs import Arc
from lbbd.subproblems.stop_mip.stop import Stop
from lbbd.subproblems.stop_mip.trace import Move, trace
from lbbd.subproblems.stop_mip.waiting import Waiting


class VehicleModel:
    def __init__(
        self,
        milp: Milp,
        network: Network,
        vehicle_type: int,
        arcs: Sequence[Sequence[Arc]],
        weight: float,
        name: str,
    ) -> None:
        """Add the vehicle to `milp`, with its costs times `weight`. `arcs` lists each stop's own."""
        self.vehicle_type = vehicle_type
        self._milp, self._network, self._weight = milp, network, weight
        self._base, self._seats = int(network.base[vehicle_type]), int(network.capacity[vehicle_type])
        # (2)-(4), (31), (32): no variable exists for what may not happen.
        self._stock = np.minimum(network.people + network.beds, network.most[vehicle_type])
        self._stock = np.minimum(self._stock, np.minimum(people_to_house(network), network.beds.sum(0)))
        self._brought = network.aboard[vehicle_type]
        self._start = float(network.ready_at[vehicle_type])
        self._waiting = Waiting(milp, network, vehicle_type, weight)
        self._stock[~self._waiting.can_serve] = 0
        self.stops: list[Stop] = []
        self.counts: dict[tuple[int, int], list[int]] = defaultdict(list)  # those of all stops
        for number, allowed in enumerate(arcs, start=1):
            self._add_stop(allowed, f"{name}_t{number}", last=number == len(arcs))
        for (place, kind), counts in self.counts.items():
            if place < network.num_areas:  # half a vehicle takes at most half of the people
                waiting = -float(network.people[place, kind])
                milp.add_row([*((n, 1) for n in counts), *((move, waiting) for move, _ in self.used)], "<", 0)

    @property
    def used(self) -> list[tuple[int, float]]:
        """Terms that add up to 1 if the vehicle moves, else to 0."""
        return [(move, 1.0) for stop in self.stops[-1:] for move, _ in stop.moves]

    def read(self, values: Floats) -> Routes:
        rows, kinds = [], len(self._network.priority)
        for stop in self.stops:
            for move, arc in stop.moves:
                if values[move] > 0.5:
                    counts = (stop.counts.get((arc.to, kind)) for kind in range(kinds))
                    rows.append(
                        (0, self.vehicle_type, arc.to, *(0 if c is None else values[c] for c in counts))
                    )
        return np.rint(rows).astype(np.int64).reshape(-1, COUNTS + kinds)

    def write(self, route: Routes, values: Floats) -> None:
        """Set this vehicle's variables to `route`. Where it does not fit, some row is left broken."""
        aboard, at_origin = self._brought.copy(), 0.0
        stops = self.stops[max(len(self.stops) - len(route), 0) :]
        for stop, move, row in zip(stops, trace(self._network, route) or (), route, strict=False):
            values[self._variables_of(move, stop, at_origin)[:1]] = 1
            values[stop.clock] = at_origin = move.arrival - self._start
            if stop.wait is not None and row[COUNTS:].any():
                values[stop.wait] = max(self._network.ready[move.to] - move.arrival, 0.0)
            aboard += row[COUNTS:] * self._direction(move.to)
            for (place, kind), variable in stop.counts.items():
                values[variable] = row[COUNTS + kind] * (place == move.to)
            for kind, variable in stop.aboard.items():
                values[variable] = aboard[kind]
            if move.to in stop.serves:
                values[stop.serves[move.to]] = row[COUNTS:].any()
        self._waiting.write(values)

    def _variables_of(self, move: Move, stop: Stop, at_origin: float) -> list[int]:
        """The first is the way taken. Ways may be equally quick, and differ only in when they close."""
        made = (move.origin, move.to, move.slowed and self._network.slowdown > 0, move.minutes)
        return [
            variable
            for variable, arc in stop.moves
            if (arc.origin, arc.to, arc.slowed, arc.minutes) == made
            and at_origin <= arc.near[1] + TOLERANCE
            and move.arrival - self._start <= arc.far[1] + TOLERANCE
        ]

    def _direction(self, place: int) -> int:
        return 1 if place < self._network.num_areas else -1

    def _add_stop(self, arcs: Sequence[Arc], name: str, *, last: bool) -> None:
        before = self.stops[-1] if self.stops else None
        leaves = before.latest_departure if before else 0.0
        latest = max((min(leaves + arc.minutes, arc.far[1]) for arc in arcs), default=0.0) + TOLERANCE
        stop = Stop(latest, self._milp.add_variable(self._weight * self._network.delay, name=f"AT_{name}"))
        self._add_moves(before, stop, arcs, name, last=last)
        self._add_service(stop, name)
        self._waiting.add(stop, self._stock[: self._network.num_areas].max(axis=0, initial=0).tolist(), name)
        self._add_loading_limit(stop)
        self._add_load(before, stop, name, last=last)
        self._add_clock(before, stop)
        self.stops.append(stop)

    def _add_moves(
        self, before: Stop | None, stop: Stop, arcs: Sequence[Arc], name: str, *, last: bool
    ) -> None:
        balance: dict[int, list[tuple[int, float]]] = defaultdict(list, {self._base: []})
        for move, arc in before.moves if before else ():
            balance[arc.to].append((move, -1.0))
        rate = self._weight * self._network.cost_per_minute[self.vehicle_type]
        late_start = self._weight * self._network.delay * self._start
        soonest = (before.soonest if before else {}) | {self._base: 0.0}
        for arc in arcs:
            too_early = arc.far[0] > stop.latest or arc.near[0] > (before.latest if before else 0.0)
            if arc.origin in balance and not too_early and not (last and self._direction(arc.to) > 0):  # (25)
                label = f"{'RS' if arc.slowed else 'VT'}_{name}_{arc.origin}_{arc.to}"
                stop.moves.append((self._milp.add_binary(rate * arc.minutes + late_start, label), arc))
                arrives = max(soonest[arc.origin] + arc.minutes, arc.far[0])
                stop.soonest[arc.to] = min(arrives, stop.soonest.get(arc.to, np.inf))
                balance[arc.origin].append((stop.moves[-1][0], 1.0))
        for place, terms in balance.items():  # (8), (10), (24): only at the base can a route begin
            self._milp.add_row(terms, ">" if place == self._base else "=", 0)

    def _add_service(self, stop: Stop, name: str) -> None:
        arrivals: dict[int, list[int]] = defaultdict(list)
        for move, arc in stop.moves:
            arrivals[arc.to].append(move)
        for place, moves in arrivals.items():
            if self._stock[place].any():
                self._add_counts(stop, place, moves, f"{name}_{place}")

    def _add_counts(self, stop: Stop, place: int, arrivals: list[int], name: str) -> None:
        milp, boards = self._milp, self._direction(place) > 0
        counts = []
        for kind in np.flatnonzero(self._stock[place]).tolist():
            label = f"{'GI' if boards else 'GO'}_{name}_h{kind + 1}"
            cost = self._waiting.cost_before_start(kind) if boards else 0
            counts.append(milp.add_variable(cost, 0, self._stock[place, kind], integer=True, name=label))
            stop.counts[place, kind] = counts[-1]
            self.counts[place, kind].append(counts[-1])
        people = [(count, 1.0) for count in counts]
        most = min(self._seats, int(self._stock[place].sum()))
        minutes = float(self._network.service[self.vehicle_type, place])
        each = self._network.minutes_each[self.vehicle_type, int(not boards)]
        own = [
            (stop.counts[place, kind], each[kind])
            for kind in np.flatnonzero(each * self._stock[place]).tolist()
        ]
        stop.own_minutes += own
        stop.most_own_minutes = max(stop.most_own_minutes, float(each @ self._stock[place]))
        # A count of at most 1 is its own PU or DO.
        if most == 1 or not (minutes or own or self._waiting.limits(place)):
            milp.add_row([*people, *((move, -most) for move in arrivals)], "<", 0)  # (14)
            stop.service += [(count, minutes) for count in counts]
            return
        serves = stop.serves[place] = milp.add_binary(name=f"{'PU' if boards else 'DO'}_{name}")
        milp.add_row([(serves, 1), *((move, -1) for move in arrivals)], "<", 0)  # (14)
        milp.add_row([*people, (serves, -most)], "<", 0)  # (15), (17)
        milp.add_row([*people, (serves, -1)], ">", 0)  # (16), (18)
        stop.service.append((serves, minutes))

    def _add_loading_limit(self, stop: Stop) -> None:
        """(28), for people's own minutes, which no window on the arrival can count."""
        network, latest = self._network, stop.latest_departure
        ends_by = np.minimum(network.deadline, (network.begins_by + network.service)[self.vehicle_type])
        sooner = [
            (serves, latest - limit)
            for place in stop.places_served
            if self._direction(place) > 0
            and network.minutes_each[self.vehicle_type, BOARDING] @ self._stock[place]
            and (limit := float(ends_by[place]) - self._start + TOLERANCE) < latest
            for serves in stop.serving(place)
        ]
        if stop.own_minutes and sooner:
            self._milp.add_row([*stop.leaves, *sooner], "<", latest)

    def _add_load(self, before: Stop | None, stop: Stop, name: str, *, last: bool) -> None:
        milp = self._milp
        seated: list[tuple[int, float]] = []
        # 1 if the route begins with this stop's move.
        begins = [(move, sign) for one, sign in ((stop, 1), (before, -1)) if one for move, _ in one.moves]
        for kind in np.flatnonzero(self._stock.any(axis=0) | (self._brought > 0)).tolist():
            room = 0 if last else int(self._network.most[self.vehicle_type, kind])  # (19)
            aboard = stop.aboard[kind] = milp.add_variable(0, 0, room, name=f"PV_{name}_h{kind + 1}")
            earlier = [(before.aboard[kind], 1.0)] if before else []  # (20)
            if brought := float(self._brought[kind]):
                earlier += [(move, sign * brought) for move, sign in begins]
            changes = [(c, self._direction(place)) for (place, p), c in stop.counts.items() if p == kind]
            milp.add_row([*earlier, *changes, (aboard, -1)], "=", 0)  # (22)
            milp.add_row([*earlier, *(change for change in changes if change[1] < 0)], ">", 0)
            seats = float(self._network.seats[self.vehicle_type, kind])
            boarding = (change for change in changes if change[1] > 0)
            seated += [(variable, seats * count) for variable, count in (*earlier, *boarding)]
        milp.add_row([*seated, *((move, -self._seats) for move, _ in stop.moves)], "<", 0)  # (21)

    def _add_clock(self, before: Stop | None, stop: Stop) -> None:
        earlier = before.leaves if before else []
        travel = [(move, arc.minutes) for move, arc in stop.moves]
        self._milp.add_row([*earlier, *travel, (stop.clock, -1)], "=", 0)  # (29), (30), (54), (55)
        self._add_window(stop, [(move, arc.far) for move, arc in stop.moves])
        if before:
            self._add_window(before, [(move, arc.near) for move, arc in stop.moves])

    def _add_window(self, stop: Stop, windows: list[tuple[int, tuple[float, float]]]) -> None:
        """(28), (52), (53), (56). At most one move is made, so two rows hold the windows of them all."""
        if any(closes < np.inf for _, (_, closes) in windows):
            closing = [(move, min(closes, stop.latest)) for move, (_, closes) in windows]
            self._milp.add_row([*closing, (stop.clock, -1)], ">", 0)
        if any(opens > 0 for _, (opens, _) in windows):
            self._milp.add_row([*((move, opens) for move, (opens, _) in windows), (stop.clock, -1)], "<", 0)
