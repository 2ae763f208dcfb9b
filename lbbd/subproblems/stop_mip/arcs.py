"""The ways in which a type of vehicle can make a move, each with the times at which it can.

The paper's RS is an arc of its own here, beside the undisturbed arc VT - RS, which makes (57) needless.
So is each detour. Times are on the type's own clock, which is 0 at its `ready_at`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import SLOWS_AT, Network, link_ways
from lbbd.subproblems.rules import TOLERANCE


class Arc(NamedTuple):
    """`near` and `far` are the windows for the arrival at the origin, and at the far end."""

    origin: int
    to: int
    slowed: bool
    minutes: float
    near: tuple[float, float]
    far: tuple[float, float]


def type_arcs(network: Network, vehicle_type: int) -> list[Arc]:
    """The arcs on the links of (9)."""
    links = np.argwhere(np.isfinite(network.minutes[vehicle_type])).tolist()
    return [arc for origin, to in links for arc in link_arcs(network, vehicle_type, origin, to)]


def link_arcs(network: Network, vehicle_type: int, origin: int, to: int) -> list[Arc]:
    """At any minute at most one of them is open, so a move takes the quickest way as the rules demand."""
    arcs = _all_arcs(network, vehicle_type, origin, to)
    return [arc for arc in arcs if arc.near[0] <= arc.near[1] and max(arc.far[0], arc.minutes) <= arc.far[1]]


def _all_arcs(network: Network, vehicle_type: int, origin: int, to: int) -> Iterator[Arc]:
    ways, start = link_ways(network, vehicle_type, origin, to), float(network.ready_at[vehicle_type])
    slows = float(ways[0, SLOWS_AT]) - start + TOLERANCE if network.slowdown else np.inf
    # (56): `opens` to `until` is the window for the minute by which the road rule judges the slowdown.
    for slowed, opens, until in ((False, 0.0, slows), (True, max(slows, 0.0), np.inf)):
        for free_minutes, _, closes_at, _ in ways.tolist():
            if opens == np.inf:
                break
            minutes = free_minutes * (1 + network.slowdown) if slowed else free_minutes
            closes = closes_at - start + TOLERANCE  # (53)
            leaves_by = max(network.deadline[origin], start)  # One under way may start after it.
            last = min(network.deadline[to] - network.service[vehicle_type, to], leaves_by + minutes)
            in_time = TOLERANCE + float(last) - start  # (28), (52)
            if network.judged_on_arrival:
                yield Arc(origin, to, slowed, minutes, (opens, min(until, closes)), (0.0, in_time))
                opens = max(opens, closes)
            else:
                far = (opens + minutes if opens else 0.0, min(until + minutes, closes, in_time))
                yield Arc(origin, to, slowed, minutes, (0.0, np.inf), far)
                opens = max(opens, closes - minutes)
