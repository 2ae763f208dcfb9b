"""Rows for the rules of time that the paper does not have. An instance without those rules gets none.

A solution may wait longer, or pay for more waiting, than the rules ask. Earlier is never worse, so its routes
are then valid and no dearer, and the optimum is exact.
"""

from typing import NamedTuple

import numpy as np

from lbbd.backends.milp import Milp
from lbbd.problem.arrays import Flags, Floats, Network
from lbbd.subproblems.rules import TOLERANCE
from lbbd.subproblems.stop_mip.stop import Stop


class _Product(NamedTuple):
    """`total` is the people of one kind who board at a stop, times the minute at which they leave."""

    stop: Stop
    counts: list[int]
    total: int
    digits: list[tuple[int, int]]  # each binary digit of their number, and that digit times the minute


class Waiting:
    """For one vehicle: when it may begin to serve, and what its passengers' waiting costs."""

    def __init__(self, milp: Milp, network: Network, vehicle_type: int, weight: float) -> None:
        self._milp, self._network, self._vehicle_type, self._weight = milp, network, vehicle_type, weight
        self._ready = np.maximum(network.ready - network.ready_at[vehicle_type], 0.0)
        self._begins_by = network.begins_by[vehicle_type] - network.ready_at[vehicle_type] + TOLERANCE
        self._products: list[_Product] = []

    @property
    def can_serve(self) -> Flags:
        """[place]"""
        return self._ready <= self._begins_by

    def limits(self, place: int) -> bool:
        """Whether serving at a place has a window, which passing through it has not."""
        return bool(self._ready[place] > 0 or self._begins_by[place] < np.inf)

    def cost_before_start(self, kind: int) -> float:
        """Of one person's waiting until the vehicle's clock starts."""
        return float(self._weight * self._network.waiting[kind] * self._network.ready_at[self._vehicle_type])

    def add(self, stop: Stop, most: list[int], name: str) -> None:
        """`most` is, by kind, how many can board at one stop."""
        self._add_ready(stop, name)
        self._add_latest_begin(stop)
        for kind in np.flatnonzero(self._network.waiting).tolist():
            self._add_cost(stop, kind, most[kind], f"{name}_h{kind + 1}")

    def write(self, values: Floats) -> None:
        """Set the costs of waiting, once all else of the vehicle is set."""
        for stop, counts, total, digits in self._products:
            boarded = round(values[counts].sum())
            leaves = sum(values[variable] * factor for variable, factor in stop.leaves)
            values[total] = boarded * leaves
            for position, (digit, product) in enumerate(digits):
                values[digit] = boarded >> position & 1
                values[product] = values[digit] * leaves

    def _add_ready(self, stop: Stop, name: str) -> None:
        late = [place for place in stop.places_served if self._ready[place] > stop.soonest[place]]
        if not late:
            return
        stop.wait = self._milp.add_variable(name=f"wait_{name}")
        stop.latest_ready = float(self._ready[late].max())
        ready = [(serves, -float(self._ready[place])) for place in late for serves in stop.serving(place)]
        self._milp.add_row([(stop.clock, 1), (stop.wait, 1), *ready], ">", 0)
        longest = [(v, stop.soonest[at] - float(self._ready[at])) for at in late for v in stop.serving(at)]
        self._milp.add_row([(stop.wait, 1), *longest], "<", 0)  # a passing visit does not wait

    def _add_latest_begin(self, stop: Stop) -> None:
        """Only the arrival can be too late: where people are ready too late, no count has a variable."""
        sooner = [
            (serves, stop.latest - float(self._begins_by[place]))
            for place in stop.places_served
            if self._begins_by[place] < stop.latest
            for serves in stop.serving(place)
        ]
        if sooner:
            self._milp.add_row([(stop.clock, 1), *sooner], "<", stop.latest)

    def _add_cost(self, stop: Stop, kind: int, most: int, name: str) -> None:
        """A count times a minute is linear in the count's binary digits, each times the minute."""
        milp, network = self._milp, self._network
        counts = {at: n for (at, p), n in stop.counts.items() if p == kind and at < network.num_areas}
        if not counts:
            return
        total = milp.add_variable(self._weight * network.waiting[kind], name=f"waited_{name}")
        digits = [
            (milp.add_binary(name=f"digit{n}_{name}"), milp.add_variable(name=f"waited{n}_{name}"))
            for n in range(most.bit_length())
        ]
        number = [(digit, -(2.0**n)) for n, (digit, _) in enumerate(digits)]
        milp.add_row([*((count, 1) for count in counts.values()), *number], "=", 0)
        latest = stop.latest_departure
        for digit, product in digits:
            milp.add_row([*stop.leaves, (digit, latest), (product, -1)], "<", latest)
        milp.add_row([*((product, 2.0**n) for n, (_, product) in enumerate(digits)), (total, -1)], "<", 0)
        # Fractional digits escape the rows above, so the relaxation needs this one.
        soonest = [
            (count, float(max(stop.soonest[at], self._ready[at]) + network.service[self._vehicle_type, at]))
            for at, count in counts.items()
        ]
        milp.add_row([*soonest, (total, -1)], "<", 0)
        self._products.append(_Product(stop, list(counts.values()), total, digits))
