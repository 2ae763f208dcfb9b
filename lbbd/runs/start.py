"""`--start`: beginning a run from a given plan."""

from lbbd.formats.faults import collector_paused
from lbbd.problem.plan import Plan
from lbbd.problem.salvage import salvage
from lbbd.search.driver import Driver


def begin_from(driver: Driver, start: Plan) -> None:
    """Offer the driver all of `start` that is valid here, and say so if that is not all of it."""
    with collector_paused():
        plan, replay, fault = salvage(driver.instance, driver.settings.model, driver.limits, start)
    driver.offer_plan(plan, replay)
    if fault is not None:
        driver.observer.warning(
            f"the start is not valid here ({fault}); what still is has been kept: "
            f"{_moves(plan):,} of its {_moves(start):,} moves, at a cost of {replay.objective:,.2f}"
        )


def _moves(plan: Plan) -> int:
    return sum(len(route.stops[1:]) for listed in plan.scenarios for route in listed.routes)
