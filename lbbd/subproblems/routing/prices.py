"""The prices that steer the search: one on excess, and tolls on the time of rented vehicles.

A rent is saved only when a vehicle's last trip goes, which no small change achieves. So part of the rents is
spread over the minutes worked, which favours the types that suit the jobs. And the least busy vehicle of each
type pays its whole rent by the minute, which drains it into whatever time the others can spare.
"""

import numpy as np

from lbbd.subproblems.fused import step
from lbbd.subproblems.routing.records import Tours


@step
def set_tolls(tours: Tours, progress: float) -> None:
    """For a search that is so far through its schedule."""
    spread = tours.tune[20] * max(0.0, 1 - progress / tours.tune[21])
    tours.state[0].rent_share = 1 - spread
    for number in range(len(tours.kinds)):
        kind, lightest, least = tours.kinds[number], -1, np.inf
        rent = kind.rent if kind.used > kind.free else 0.0
        for vehicle in range(kind.first, kind.end):
            line = tours.lines[tours.vehicles[vehicle].line]
            tours.vehicles[vehicle].toll = spread * rent / kind.day
            if line.size > 1 and line.busy < least:
                lightest, least = vehicle, line.busy
        if lightest >= 0 and progress < tours.tune[22]:
            tours.vehicles[lightest].toll = tours.tune[23] * rent / max(least, tours.tune[24] * kind.day)


@step
def steer_price(tours: Tours, usual: float, share_within: float, strayed: float, least: float) -> float:
    """Set the price of excess, and return its `usual` level for the next iteration.

    That level drifts so that `share_within` of the time has no excess. It must do so slowly, or the search
    swings between far too much excess and wrecking the plan to be rid of it. But a task must not end with
    nothing to show, so the price surges once it has `strayed` for much of its length.
    """
    state = tours.state[0]
    usual = max(least, min(1e15, usual * np.exp(tours.tune[28] * (share_within - (state.strays == 0)))))
    state.price = usual * np.exp(tours.tune[33] * max(0.0, strayed - tours.tune[32]))
    return usual
