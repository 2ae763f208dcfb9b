"""The stages of a clearance run. Each ends early once it has nothing left to do."""

import numpy as np

from lbbd.methods.clearance.cheapest import seek_cheapest
from lbbd.methods.clearance.driver import ClearanceDriver
from lbbd.methods.clearance.earliest import Earliest
from lbbd.methods.clearance.fleets import try_smaller_fleets
from lbbd.methods.clearance.soonest_routes import SoonestRoutes

# The most that each stage takes of the run: the minute, then its cost, then the smaller fleets.
_MINUTE, _COST, _FLEETS = 0.45, 0.12, 0.25
# Once the minute is proven, the cost may have what its search no longer needs.
_COST_ONCE_PROVEN = 0.3
# If the minute is not yet proven, its search goes on up to this share of the run.
_MINUTE_AGAIN = 0.92


def search(driver: ClearanceDriver) -> str:
    random = np.random.default_rng(driver.settings.seed + driver.score.left)
    earliest = Earliest(driver, random)
    earliest.run(_MINUTE)
    _lower_cost(driver, random)
    cheapened = driver.score
    try_smaller_fleets(driver, random, min(1.0, driver.progress_share + _FLEETS))
    if not driver.proof():
        earliest.run(_MINUTE_AGAIN)
    if driver.score.is_sooner(cheapened):
        _lower_cost(driver, random)
    if driver.interrupted:
        return "interrupted"
    return driver.proof() or driver.stop_reason() or ("work_limit" if driver.repeatable else "time_limit")


def _lower_cost(driver: ClearanceDriver, random: np.random.Generator) -> None:
    """By routes alone first, which is quick, and then by the fleet and the shelters too."""
    if any(map(len, driver.best.routes)):
        driver.phase = "lowering the cost"
        share = min(1.0, driver.progress_share + (_COST_ONCE_PROVEN if driver.proof() else _COST))
        SoonestRoutes(driver, driver.best.choice, driver.timed, random, _COST).cheapen(share)
        seek_cheapest(driver, share)
