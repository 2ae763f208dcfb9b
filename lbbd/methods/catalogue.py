"""The built-in methods by name."""

import importlib
from dataclasses import replace

from lbbd.errors import InputError
from lbbd.search.driver import Driver

_MODULES = {
    "certified": "certified",
    "paper": "paper",
    "direct": "direct",
    "cf": "policy",
    "stwf": "policy",
    "mcf": "policy",
}


def search_with(driver: Driver, method: str) -> str:
    """Run a built-in method from the driver's best solution, and return why it ended."""
    settings = driver.settings
    if method not in _MODULES:
        raise InputError(f"{method!r} is no built-in method; use one of: {', '.join(_MODULES)}")
    if settings.risk.weight > 0 and method != "certified":
        raise InputError(f"risk.weight: method={method} cannot plan for risk; use method=certified")
    driver.settings = replace(settings, method=method)
    try:
        # Imported late: the solvers take a second to load, and the first plan is saved before that.
        return importlib.import_module(f"lbbd.methods.{_MODULES[method]}").search(driver)
    finally:
        driver.settings = settings
