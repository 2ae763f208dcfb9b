"""What smaller fleets would cost, and when they would finish. These are plans found, with nothing proven."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lbbd.methods.clearance.driver import ClearanceDriver
from lbbd.methods.clearance.soonest_routes import SoonestRoutes
from lbbd.problem.arrays import TYPE, Floats, Ints, split_routes
from lbbd.problem.assembly import Assembler
from lbbd.problem.choice import Choice
from lbbd.problem.plan import SmallerFleet
from lbbd.problem.replay import finishing_minute
from lbbd.subproblems.clearance.scores import Timed

# A fleet's search ends once so many tasks in a row have found nothing sooner.
_PATIENCE = 3
_LEAST_TURNS = 2
# Of a fleet's time, this share is for its minute, and the rest for its cost.
_FOR_THE_MINUTE = 0.7
# A type's last vehicle goes when the others of any type have this many times its own work.
_LAST_OF_ITS_TYPE = 2.0


def try_smaller_fleets(driver: ClearanceDriver, random: np.random.Generator, share: float) -> None:
    """Each is a part of the last, down to the first that leaves more people, or to this share of the run."""
    choice, timed = driver.best.choice, driver.timed
    floors = np.array([score.left for score in driver.scores])
    sizes = _sizes(sum(choice.fleet), max(1, sum(driver.limits.least.fleet)), driver.options.fleets)
    for number, size in enumerate(sizes):
        began = driver.progress_share
        if began >= share or driver.stop_reason():
            return
        driver.phase = f"trying {size:,} vehicle{'s' * (size != 1)}"
        choice = Choice(_shrunk(driver, choice.fleet, _workloads(driver, timed), size), choice.shelters)
        span = (share - began) / (len(sizes) - number)
        plans = SoonestRoutes(driver, choice, timed, random, span)
        is_over = partial(_is_over, driver, plans, floors, began + _FOR_THE_MINUTE * span, share)
        driver.work_until(partial(plans.step, floors, driver.bound or 0.0), is_over)
        if not plans.routed.all():
            return
        timed = list(plans.timed)
        plans.cheapen(share)
        _record(driver, plans)
        if plans.left.sum() > floors.sum():
            return


def _is_over(driver: ClearanceDriver, plans: SoonestRoutes, floors: Ints, soft: float, hard: float) -> bool:
    """Past the `soft` share of the run, it still goes on until every scenario has had its first turns."""
    spent = driver.progress_share
    if spent >= soft and plans.ended >= _LEAST_TURNS * len(floors) and plans.routed.all():
        return spent >= hard or plans.left.sum() <= floors.sum() or plans.has_settled(1, floors)
    return spent >= hard or plans.has_settled(_PATIENCE, floors)


def _sizes(vehicles: int, least: int, count: int) -> list[int]:
    """Every smaller number of vehicles if there are at most `count`, and else so many, evenly spaced."""
    if vehicles - least <= count:
        return list(range(vehicles - 1, least - 1, -1))
    return np.linspace(vehicles, least - 1, count + 2)[1:-1].round().astype(int).tolist()


def _workloads(driver: ClearanceDriver, timed: Sequence[Timed]) -> Floats:
    """By type: its moves over those of its busiest vehicle, in the scenario where that is most."""
    loads = np.zeros((len(timed), len(driver.problem.available)))
    for scenario, one in enumerate(timed):
        routes = split_routes(one.routes)
        for vehicle_type in {int(route[0, TYPE]) for route in routes}:
            moves = [len(route) for route in routes if route[0, TYPE] == vehicle_type]
            loads[scenario, vehicle_type] = sum(moves) / max(moves)
    return loads.max(axis=0)


def _shrunk(driver: ClearanceDriver, fleet: tuple[int, ...], loads: Floats, size: int) -> tuple[int, ...]:
    """Vehicles go from the type whose others would have least to do. A priority's last carrier stays."""
    problem, counts = driver.problem, np.array(fleet)
    needed = problem.carries & problem.people.any(axis=(0, 1))
    while counts.sum() > size:
        spare = np.flatnonzero(counts > np.array(driver.limits.least.fleet))
        vital = (needed & (counts @ needed == 1)).any(axis=1)
        burden = loads / np.maximum(counts - 1, 1 / _LAST_OF_ITS_TYPE)
        counts[spare[np.lexsort((burden[spare], vital[spare]))[0]]] -= 1
    return tuple(counts.tolist())


def _record(driver: ClearanceDriver, plans: SoonestRoutes) -> None:
    """As replayed, unless an earlier session did better with the same fleet."""
    assembler = Assembler(driver.instance, driver.problem.model)
    plan, replay = assembler.assemble(plans.in_use, [one.routes for one in plans.timed])
    row = SmallerFleet(
        fleet=plan.fleet,
        shelters=plan.shelters,
        minutes=finishing_minute(driver.instance, replay.scenarios, driver.options.until),
        cost=replay.objective,
        most_left=max(sum(one.left.values()) for one in replay.scenarios),
    )
    known = driver.fleets.get(plans.in_use.fleet, row)
    driver.fleets[plans.in_use.fleet] = min(known, row, key=lambda r: (r.most_left, r.minutes, r.cost))
