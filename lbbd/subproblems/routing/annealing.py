"""The first solution, and simulated annealing over ruin and recreate with small moves in between."""

import numpy as np

from lbbd.problem.arrays import Ints
from lbbd.subproblems.compiled import kernel
from lbbd.subproblems.fused import inline
from lbbd.subproblems.routing.facilities import refit
from lbbd.subproblems.routing.housing import house_the_stranded
from lbbd.subproblems.routing.moves import try_move
from lbbd.subproblems.routing.prices import FINISH, LEEWAY_PRICE, set_tolls, steer_price, total_excess
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.recreate import group_of, recreate, seat
from lbbd.subproblems.routing.ruin import ruin
from lbbd.subproblems.routing.tours import accept, recount, save, undo

_ROUNDS_AN_ITERATION, _MOVES_A_ROUND = 4, 18
# Temperatures, and the first price of a move of excess, as multiples of the cost of a typical pickup.
_HOT, _COLD, _FIRST_PRICE = 0.14, 0.007, 3.0
# Tolls follow the vehicles' work only every so many iterations, since that looks at the whole fleet.
_TOLLS_EVERY = 4
# The first plan counts this share of a rent by the minute, so that it opens the types that suit the jobs.
_FIRST_TIME_SHARE = 0.9
# Where driving is free or nearly so, this share of the rents gives the unit of cost.
_RENT_IN_SCALE = 0.3


@kernel
def anneal(
    tours: Tours, waiting: Ints, iterations: int, seed: int,
    heat: float, begins: float, ends: float, leeway: bool,
) -> float:  # fmt: skip
    """Seat the `waiting`, then search from share `begins` of the schedule to `ends`.

    Returns the cost at which it stops, with any excess at the price with which it began.
    """
    np.random.seed(seed)
    state, request = tours.state[0], tours.request[0]
    request.reckless, request.time_share = 1, _FIRST_TIME_SHARE
    house_the_stranded(tours, 0.0)
    accept(tours)
    for entry in waiting:
        request.area, request.kind = group_of(tours, entry)
        seat(tours, len(tours.vehicles), True)
        accept(tours)
    recount(tours)
    state.scale = _cost_a_pickup(tours)
    first_price = state.usual = state.usual or state.scale * _FIRST_PRICE
    hot, stride = max(_COLD, _HOT * heat), (ends - begins) / max(iterations, 1)
    for iteration in range(iterations):
        progress = begins + stride * iteration
        steer_price(tours, progress, stride, leeway)
        # Where excess is what a move changes most, its price is the unit of temperature.
        unit = max(state.scale, leeway * min(state.usual, LEEWAY_PRICE * state.scale))
        temperature = unit * hot * (_COLD / hot) ** progress * min(1.0, (1 - progress) / (1 - FINISH))
        if iteration % _TOLLS_EVERY == 0:
            recount(tours)
            set_tolls(tours, progress)
        for _ in range(_ROUNDS_AN_ITERATION):
            _search_round(tours, temperature)
    save(tours, tours.latest)
    return state.total + first_price * total_excess(tours)


@inline
def _search_round(tours: Tours, temperature: float) -> None:
    state = tours.state[0]
    ruin(tours)
    recreate(tours)
    for number in range(state.touched):
        refit(tours, tours.touched[number])
    if state.change < -temperature * np.log(np.random.random()):
        accept(tours)
    else:
        undo(tours)
    for _ in range(_MOVES_A_ROUND):
        try_move(tours, -temperature * np.log(np.random.random()))


@inline
def _cost_a_pickup(tours: Tours) -> float:
    """The unit of temperatures and prices."""
    cost, pickups = 0.0, 0
    for vehicle in range(len(tours.vehicles)):
        own = tours.vehicles[vehicle]
        line, vehicle_type = tours.lines[own.line], tours.vehicle_types[own.vehicle_type]
        cost += max(
            line.cost * (line.size > 1), _RENT_IN_SCALE * vehicle_type.rent * line.busy / vehicle_type.day
        )
        for index in range(1, line.size):
            pickups += tours.stops[own.line, index].place < tours.network.num_areas
    return max(cost / max(pickups, 1), tours.state[0].scale)
