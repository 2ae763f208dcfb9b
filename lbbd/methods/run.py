"""Running the method that the settings name."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import cast

from lbbd.backends.kernel_store import storage_note
from lbbd.methods.catalogue import search_with
from lbbd.methods.clearance.driver import ClearanceDriver
from lbbd.methods.orders import OrdersDriver
from lbbd.methods.user.method import UserRun
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay
from lbbd.search.driver import Driver
from lbbd.search.observer import Solution
from lbbd.search.user.parts import Part


def run_search(driver: Driver, around: AbstractContextManager[None] | None = None) -> tuple[Plan, Replay]:
    """Search from the driver's best solution. A plan is published first and last, whatever happens.

    `around` encloses the search alone, so that a caller can break it off and still get the last plan.
    """
    driver.publish("running")
    driver.report()
    if note := storage_note():
        driver.observer.warning(note)
    try:
        status, spared = _until_interrupted(driver, around or nullcontext())
        driver.scheduler.abandon()
        return driver.publish(status, spared)
    except Exception:
        _keep_best(driver)
        raise


def _until_interrupted(driver: Driver, around: AbstractContextManager[None]) -> tuple[str, Solution | None]:
    """The status, and the solution with time to spare if one is wanted."""
    try:
        with around:
            return _search_and_spare(driver) if driver.settings.spare.worth else (_cheapest(driver), None)
    except KeyboardInterrupt:
        return "interrupted", None


def _search_and_spare(driver: Driver) -> tuple[str, Solution | None]:
    from lbbd.methods.spare import SPARE_SHARE, with_time_to_spare  # It loads the solvers.

    with _keeping_time(driver, SPARE_SHARE):
        status = _cheapest(driver)
    spared = None if driver.interrupted else with_time_to_spare(driver)
    return "interrupted" if driver.interrupted else status, spared


def _cheapest(driver: Driver) -> str:
    if isinstance(driver, OrdersDriver):
        return driver.around(lambda: _search(driver))
    if driver.user.bounder is None:
        return driver.stop_reason() or _search(driver)
    return _search_and_bound(driver, driver.user.bounder)


@contextmanager
def _keeping_time(driver: Driver, share: float) -> Iterator[None]:
    """Keep a share of the time limit for what follows."""
    driver.reserved_seconds += share * driver.settings.time_limit
    yield
    driver.scheduler.abandon()
    driver.reserved_seconds -= share * driver.settings.time_limit


def _search(driver: Driver) -> str:
    if driver.settings.method == "clearance":
        from lbbd.methods.clearance.stages import search  # It loads the solvers.

        return search(cast(ClearanceDriver, driver))
    if driver.user.method is None:
        return search_with(driver, driver.settings.method)
    return UserRun(driver, driver.user.method).supervise()


def _search_and_bound(driver: Driver, bounder: Part) -> str:
    from lbbd.methods.user.bounder import BOUNDER_SHARE, Bounding  # It loads the solvers.

    with _keeping_time(driver, BOUNDER_SHARE):
        status = driver.stop_reason() or _search(driver)
    if not driver.interrupted:
        Bounding(driver, bounder).run()
    return "interrupted" if driver.interrupted else status


def _keep_best(driver: Driver) -> None:
    """Save the work done before a failure, unless that fails too: the first error is the one to tell."""
    with suppress(Exception):
        driver.publish("failed")
