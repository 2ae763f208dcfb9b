"""The ways in which a type of vehicle can make a move, each with the times at which it can.

The paper's RS is an arc of its own here, beside the undisturbed arc VT - RS, which makes (57) needless.
"""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Network, link_ways
from lbbd.subproblems.rules import TOLERANCE


class Arc(NamedTuple):
    """`near` and `far` are the windows for the arrival at the origin, and at the far end."""

    origin: int
    to: int
    slowed: bool
    minutes: float
    near: tuple[float, float]
    far: tuple[float, float]


def type_arcs(network: Network, kind: int) -> list[Arc]:
    """The arcs on the links of (9)."""
    arcs = []
    for origin, to in np.argwhere(np.isfinite(network.minutes[kind])).tolist():
        for minutes, slows_at, closes_at, _ in link_ways(network, kind, origin, to).tolist():
            slows = slows_at + TOLERANCE if network.slowdown else np.inf
            arcs.append(_arc(network, kind, (origin, to, False), minutes, (0.0, slows), closes_at))  # (56)
            if slows < np.inf:
                slowed = minutes * (1 + network.slowdown)
                arcs.append(_arc(network, kind, (origin, to, True), slowed, (slows, np.inf), closes_at))
    return [arc for arc in arcs if arc.near[0] <= arc.near[1] and max(arc.far[0], arc.minutes) <= arc.far[1]]


def _arc(
    network: Network,
    kind: int,
    link: tuple[int, int, bool],
    minutes: float,
    judged: tuple[float, float],
    closes_at: float,
) -> Arc:
    """`judged` is the window for the minute by which the road rule judges the slowdown."""
    origin, to, slowed = link
    closes = closes_at + TOLERANCE  # (53)
    by_deadlines = TOLERANCE + float(  # (28), (52)
        min(network.deadline[to] - network.service[kind, to], network.deadline[origin] + minutes)
    )
    if network.judged_on_arrival:
        return Arc(*link, minutes, (judged[0], min(judged[1], closes)), (0.0, by_deadlines))
    earliest = judged[0] + minutes if slowed else 0.0
    return Arc(*link, minutes, (0.0, np.inf), (earliest, min(judged[1] + minutes, closes, by_deadlines)))
