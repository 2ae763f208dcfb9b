"""Wildfire evacuation plans for people who cannot leave by themselves, with a proven gap."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from lbbd._version import __version__ as __version__

# Must precede numpy and CBC, which otherwise each start a thread pool in every worker.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

if TYPE_CHECKING:
    from lbbd.api import check, clearance, replan, solve, sweep
    from lbbd.errors import InputError, RunError
    from lbbd.formats.instances import build_instance, load_instance, save_instance
    from lbbd.formats.plans import load_plan, save_plan
    from lbbd.generators.catalogue import generate
    from lbbd.problem.instance import Instance
    from lbbd.problem.plan import Plan, Route, ScenarioPlan, Stop
    from lbbd.problem.replay import Violation
    from lbbd.search.user.protocols import Bounder, Case, Choice, Method, Router, Run, Step
    from lbbd.studies.api import evaluate

__all__ = [
    "Bounder",
    "Case",
    "Choice",
    "InputError",
    "Instance",
    "Method",
    "Plan",
    "Route",
    "Router",
    "Run",
    "RunError",
    "ScenarioPlan",
    "Step",
    "Stop",
    "Violation",
    "build_instance",
    "check",
    "clearance",
    "evaluate",
    "generate",
    "load_instance",
    "load_plan",
    "replan",
    "save_instance",
    "save_plan",
    "solve",
    "sweep",
]

# Loaded on first use, so that importing the package costs workers and `--help` nothing.
_HOMES = {
    "api": ("check", "clearance", "replan", "solve", "sweep"),
    "errors": ("InputError", "RunError"),
    "studies.api": ("evaluate",),
    "formats.instances": ("build_instance", "load_instance", "save_instance"),
    "formats.plans": ("load_plan", "save_plan"),
    "generators.catalogue": ("generate",),
    "problem.instance": ("Instance",),
    "problem.plan": ("Plan", "Route", "ScenarioPlan", "Stop"),
    "search.user.protocols": ("Bounder", "Case", "Choice", "Method", "Router", "Run", "Step"),
    "problem.replay": ("Violation",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"lbbd.{module}"), name)
    raise AttributeError(f"module 'lbbd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
