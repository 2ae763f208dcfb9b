"""Running the method that the settings name."""

import importlib
from contextlib import AbstractContextManager, nullcontext, suppress

from lbbd.backends.kernel_store import storage_note
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay
from lbbd.search.driver import Driver

_MODULES = {"cf": "policy", "stwf": "policy", "mcf": "policy"}


def run_search(driver: Driver, around: AbstractContextManager[None] | None = None) -> tuple[Plan, Replay]:
    """Search from the driver's best solution. A plan is published first and last, whatever happens.

    `around` encloses the search alone, so that a caller can break it off and still get the last plan.
    """
    driver.report(now=True)
    if note := storage_note():
        driver.observer.warning(note)
    try:
        with around or nullcontext():
            status = driver.stop_reason() or _search(driver)
    except KeyboardInterrupt:
        status = "interrupted"
    except Exception:
        _keep_best(driver)
        raise
    driver.abandon()
    return driver.publish(status)


def _search(driver: Driver) -> str:
    # Imported late: the solvers take a second to load, and the first plan is saved before that.
    method = driver.settings.method
    return importlib.import_module(f"lbbd.search.{_MODULES.get(method, method)}").search(driver)


def _keep_best(driver: Driver) -> None:
    """Save the work done before a failure, unless that fails too: the first error is the one to tell."""
    with suppress(Exception):
        driver.publish("failed")
