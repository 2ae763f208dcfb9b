"""The unit of cost in which a scenario is bounded.

The LP solver's tolerances and those of column generation are absolute. In this unit they are small beside
the cheapest thing that matters, whether the user counts in millionths or in billions.
"""

import numpy as np

from lbbd.backends.scaling import power_of_two
from lbbd.problem.arrays import Network

# What the cheapest kind of cost comes to.
_CHEAPEST = 32.0
# The dearest comes to no more than this, past which the solver's duals are mostly rounding.
_DEAREST = 1e11


def in_own_unit(network: Network) -> tuple[Network, float]:
    """The network with its costs divided by a unit, and that unit."""
    costs = [cost for cost in _usual_costs(network) if cost > 0] or [_CHEAPEST]
    unit = power_of_two(max(min(costs) / _CHEAPEST, max(costs) / _DEAREST))
    scaled = network._replace(
        cost_per_minute=network.cost_per_minute / unit,
        penalty=network.penalty / unit,
        waiting=network.waiting / unit,
        delay=network.delay / unit,
    )
    return scaled, unit


def _usual_costs(network: Network) -> list[float]:
    """Of leaving a person, and of each type's usual move."""
    costs = network.penalty[network.people.any(axis=0)].tolist()
    for minutes, rate in zip(network.minutes, network.cost_per_minute, strict=True):
        links = minutes[np.isfinite(minutes)]
        if len(links):
            costs.append(float(np.median(links) * (rate + network.delay + network.waiting.max())))
    return costs
