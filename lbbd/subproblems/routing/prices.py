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
# Beds are charged so many times their worth, so that one is freed before anyone needs it. The charge fades
# by this share of the schedule, and the last free beds are then taken.
_THRIFT, _THRIFT_UNTIL = 1.2, 0.9
# The share of its time that the search spends within the limits, until this share of the schedule and after.
_SHARE_WITHIN, FINISH, _SHARE_WITHIN_AT_FINISH = 0.45, 0.95, 0.9
# The logarithm of the usual price changes by this much in an iteration, or in a whole short schedule.
_DRIFT, _DRIFT_IN_ALL, _LEAST_PRICE, _MOST_PRICE = 0.015, 30.0, 0.02, 1e15
# With leeway, each vehicle may at first have so many moves of excess. Meanwhile the price rises to so many
# pickups' cost, from this share of that. Much higher, and the search would leave whole loads instead.
_BORNE, LEEWAY_PRICE, _FIRST_SHARE = 0.8, 20.0, 0.2
# After straying for this share of the way to `_LAST`, the price grows tenfold with each further tenth.
_PATIENCE, _SURGE, _LAST = 0.35, 25.0, 1.02


@step
def set_tolls(tours: Tours, progress: float) -> None:
    """For a search that is so far through its schedule."""
    spread = _SPREAD * max(0.0, 1 - progress / _SPREAD_UNTIL)
    tours.state[0].rent_share = 1 - spread
    tours.state[0].thrift = _THRIFT * max(0.0, 1 - (progress / _THRIFT_UNTIL) ** 4)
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
def steer_price(tours: Tours, progress: float, stride: float, leeway: bool) -> None:
    """Set the price of excess, for an iteration that is a share `stride` of the schedule.

    The usual price drifts so that part of the time has no excess. It must do so slowly, or the search swings
    between far too much excess and wrecking the plan to be rid of it. But a schedule must not end with
    nothing to show, so the price surges once the search has strayed for much of what is left.
    """
    state, rest = tours.state[0], max(0.0, 1 - progress / FINISH)
    excess = total_excess(tours)
    is_over = excess > leeway * _BORNE * len(tours.vehicles) * rest
    is_cheap = excess > 0 and state.usual < state.scale * LEEWAY_PRICE * _FIRST_SHARE**rest
    drift = max(_DRIFT, _DRIFT_IN_ALL * stride)
    share = (_SHARE_WITHIN if rest else _SHARE_WITHIN_AT_FINISH) - (not (is_over or is_cheap))
    state.usual = max(state.scale * _LEAST_PRICE, min(_MOST_PRICE, state.usual * np.exp(drift * share)))
    state.strayed = state.strayed + stride if is_over else 0.0
    state.price = state.usual * np.exp(_SURGE * max(0.0, state.strayed / (_LAST - progress) - _PATIENCE))


@step
def total_excess(tours: Tours) -> float:
    excess = 0.0
    for vehicle in range(len(tours.vehicles) if tours.state[0].strays else 0):
        excess += tours.lines[tours.vehicles[vehicle].line].excess
    return excess
