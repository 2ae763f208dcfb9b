"""The first solution, and simulated annealing over ruin and recreate with small moves in between."""

import numpy as np

from lbbd.problem.arrays import Ints
from lbbd.subproblems.compiled import kernel
from lbbd.subproblems.fused import inline
from lbbd.subproblems.routing.facilities import refit
from lbbd.subproblems.routing.moves import try_move
from lbbd.subproblems.routing.prices import set_tolls, steer_price
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.recreate import recreate, seat
from lbbd.subproblems.routing.ruin import ruin
from lbbd.subproblems.routing.tours import accept, recount, save, undo

_ROUNDS_AN_ITERATION = 4


@kernel
def anneal(
    tours: Tours, waiting: Ints, iterations: int, seed: int,
    heat: float, begins: float, ends: float, share_within: float,
) -> None:  # fmt: skip
    """Seat the `waiting` within the limits, then search from share `begins` of the schedule to `ends`."""
    np.random.seed(seed)
    state, request, tune = tours.state[0], tours.request[0], tours.tune
    request.reckless, request.time_share = 1, 0.9
    for entry in waiting:
        request.area, request.priority = entry // 2, entry % 2
        seat(tours, len(tours.vehicles), True)
        accept(tours)
    recount(tours)
    save(tours, tours.latest)
    state.scale = _cost_a_pickup(tours)
    usual_price, strayed = state.scale * tune[25], 0
    cold = state.scale * tune[27]
    hot = max(cold, state.scale * tune[26] * heat)
    for iteration in range(iterations):
        progress = begins + (ends - begins) * iteration / iterations
        temperature = hot * (cold / hot) ** progress
        strayed = strayed + 1 if state.strays else 0
        share = share_within if progress < 0.95 else 0.9
        usual_price = steer_price(tours, usual_price, share, strayed / iterations, temperature)
        if iteration % 4 == 0:
            recount(tours)
            set_tolls(tours, progress)
        for _ in range(_ROUNDS_AN_ITERATION):
            ruin(tours)
            recreate(tours)
            for number in range(state.touched):
                refit(tours, tours.touched[number])
            if state.change < -temperature * np.log(np.random.random()):
                accept(tours)
            else:
                undo(tours)
            for _ in range(int(tune[29])):
                try_move(tours, -temperature * np.log(np.random.random()))
        if state.strays == 0:
            save(tours, tours.latest)


@inline
def _cost_a_pickup(tours: Tours) -> float:
    """The unit of temperatures and prices."""
    cost, pickups = 0.0, 0
    for vehicle in range(len(tours.vehicles)):
        own = tours.vehicles[vehicle]
        line, kind = tours.lines[own.line], tours.kinds[own.kind]
        cost += max(line.cost, 0.3 * kind.rent * line.busy / kind.day)
        for index in range(line.size):
            pickups += tours.stops[own.line, index].place < tours.network.num_areas
    return max(cost / max(pickups, 1), tours.state[0].scale)
