"""The prices that steer the search: one on excess, and tolls on the time of rented vehicles.

A rent is saved only when a vehicle's last trip goes, which no small change achieves. So part of the rents is
spread over the minutes worked, which favours the types that suit the jobs. And the least busy vehicle of each
type pays much of its rent by the minute, which drains it into whatever time the others can spare.
"""

import numpy as np

from lbbd.subproblems.fused import step
from lbbd.subproblems.routing.records import Tours

# The share of the rents that is spread at first, and the share of the schedule by which none is.
_SPREAD, _SPREAD_UNTIL = 0.5, 0.8
# The least busy vehicle pays this share of its rent by the minute, until this share of the schedule.
_DRAIN, _DRAIN_UNTIL = 0.6, 0.8
# It counts as busy for at least this share of a day, which keeps its toll in bounds.
_LEAST_BUSY = 0.2
# The usual price of excess changes by at most this share in an iteration.
_DRIFT, _MOST_PRICE = 0.015, 1e15
# After straying for this share of a task, the price grows tenfold with about each further tenth.
_PATIENCE, _SURGE = 0.35, 25.0


@step
def set_tolls(tours: Tours, progress: float) -> None:
    """For a search that is so far through its schedule."""
    spread = _SPREAD * max(0.0, 1 - progress / _SPREAD_UNTIL)
    tours.state[0].rent_share = 1 - spread
    for number in range(len(tours.vehicle_types)):
        vehicle_type, lightest, least = tours.vehicle_types[number], -1, np.inf
        rent = vehicle_type.rent if vehicle_type.used > vehicle_type.free else 0.0
        for vehicle in range(vehicle_type.first, vehicle_type.end):
            line = tours.lines[tours.vehicles[vehicle].line]
            tours.vehicles[vehicle].toll = spread * rent / vehicle_type.day
            if line.size > 1 and line.busy < least:
                lightest, least = vehicle, line.busy
        if lightest >= 0 and progress < _DRAIN_UNTIL:
            tours.vehicles[lightest].toll = _DRAIN * rent / max(least, _LEAST_BUSY * vehicle_type.day)


@step
def steer_price(tours: Tours, usual: float, share_within: float, strayed: float, least: float) -> float:
    """Set the price of excess, and return its `usual` level for the next iteration.

    That level drifts so that `share_within` of the time has no excess. It must do so slowly, or the search
    swings between far too much excess and wrecking the plan to be rid of it. But a task must not end with
    nothing to show, so the price surges once it has `strayed` for much of its length.
    """
    state = tours.state[0]
    usual = max(least, min(_MOST_PRICE, usual * np.exp(_DRIFT * (share_within - (state.strays == 0)))))
    state.price = usual * np.exp(_SURGE * max(0.0, strayed - _PATIENCE))
    return usual
