"""Running one python-mip model, with the settings and the distrust that its back ends call for."""

from __future__ import annotations

import logging
import math
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from lbbd.backends.quiet import silenced
from lbbd.errors import InputError
from lbbd.problem.arrays import Floats

if TYPE_CHECKING:
    import mip

BACKENDS = {"cbc": "CBC", "highs": "HIGHS", "gurobi": "GRB"}
INFINITE = 1e20  # CBC's stand-ins for infinity pass `isfinite`
Status = Literal["optimal", "infeasible", "stopped", "failed"]

_SHORTEST_LIMIT = 0.02  # CBC takes a negative limit for none
# A stopped CBC's bound within this much, plus this share, of its best solution is just that solution's value.
_SAME, _SAME_SHARE = 1e-3, 1e-6
# A tenth of the tolerance within which the rules compare times.
_FEASIBILITY = 1e-7
_CURES = {
    "cbc": "reinstall cbcbox",
    "highs": "pip install highsbox, and uninstall highspy if you have it",
    "gurobi": "install and license Gurobi",
}
_STATUSES: dict[str, Status] = {
    "OPTIMAL": "optimal",
    "INFEASIBLE": "infeasible",
    "INT_INFEASIBLE": "infeasible",
    "FEASIBLE": "stopped",
    "NO_SOLUTION_FOUND": "stopped",
    "TRUNCATED": "stopped",
}


@dataclass(frozen=True)
class Options:
    """How to solve. `seconds` includes loading the model, and is soft: large models overrun it."""

    seconds: float | None = None
    max_nodes: int | None = None
    gap: float = 0.0
    absolute_gap: float = 1e-9
    # How much better than the best solution a node must be, to escape CBC's pruning.
    increment: float = 1e-9
    backend: str = "cbc"
    cuts: bool = True
    heuristics: bool = True
    # CBC's bound after a time-out counts only if the LP relaxation was solved first, which costs time.
    bound_when_stopped: bool = True
    integer_tolerance: float = 1e-6


class Answer(NamedTuple):
    """The solver's solution, unchecked, and a trusted bound that leaves out the objective's constant."""

    status: Status
    values: Floats | None = None
    bound: float | None = None


def check_backend(backend: str) -> None:
    """Raise InputError unless `backend` can be used on this machine."""
    with silenced():
        new_model(backend)


def new_model(backend: str) -> mip.Model:
    import mip

    if backend not in BACKENDS:
        raise InputError(f"backend: {backend!r} is unknown; use one of: {', '.join(BACKENDS)}")
    logging.getLogger("mip").setLevel(logging.CRITICAL)
    try:
        # Always by name: otherwise an environment variable or an installed Gurobi decides.
        model = mip.Model(solver_name=BACKENDS[backend])
    except Exception as error:  # each back end has its own way to say that it is missing
        raise InputError(f"backend: cannot load {backend}; {_CURES[backend]}") from error
    model.verbose = 0
    # cffi looks a function up under a lock. A model that was collected while that is held would hang.
    if backend == "highs":
        _ = model.solver._lib.Highs_destroy
    if backend == "cbc":
        _ = mip.cbc.cbclib.Cbc_deleteModel
        model.lp_method = mip.LP_Method.DUAL
    else:
        model.threads = 1
    return model


def run(model: mip.Model, options: Options, start: Floats | None, ends: float) -> Answer:
    """Solve until `time.monotonic()` reaches `ends`."""
    cbc, is_lp = options.backend == "cbc", model.num_int == 0
    relaxed = None
    if is_lp or (cbc and options.bound_when_stopped and ends < math.inf):
        status = _optimize(model, ends, relax=True)
        if status != "optimal":  # a stopped LP's objective bounds nothing
            return Answer(status)
        relaxed = float(model.objective_value)
        if is_lp:
            return Answer(status, _values(model), relaxed)
    _configure(model, options, start)
    status = _optimize(model, ends, max_nodes=options.max_nodes)
    values = _values(model) if model.status.name in ("OPTIMAL", "FEASIBLE") else None
    if status in ("infeasible", "failed"):
        return Answer(status, values)
    suspect = cbc and status == "stopped"
    if suspect and time.monotonic() >= ends and (relaxed is None or model.status.name != "FEASIBLE"):
        return Answer(status, values, relaxed)  # it may have stopped within its first LP
    bounds = [bound for bound in (relaxed, reported_bound(model, suspect=suspect)) if bound is not None]
    return Answer(status, values, max(bounds, default=None))


def reported_bound(model: mip.Model, *, suspect: bool) -> float | None:
    """The solver's own bound. Stopped among the root's cuts, CBC passes off its best solution as one."""
    bound, objective = model.objective_bound, model.objective_value
    if bound is None or not abs(bound) < INFINITE:
        return None
    if suspect and bound == 0:  # what CBC leaves there when it stops in its first round of cuts
        return None
    if suspect and objective is not None and bound >= objective - _SAME - _SAME_SHARE * abs(objective):
        return None
    return float(bound)


def _configure(model: mip.Model, options: Options, start: Floats | None) -> None:
    model.max_mip_gap, model.max_mip_gap_abs = options.gap, options.absolute_gap
    model.integer_tol, model.infeas_tol = options.integer_tolerance, _FEASIBILITY
    if options.backend == "cbc":
        from mip.cbc import cbc_set_parameter

        model.preprocess = 0  # with it, CBC can call a wrong answer optimal
        cbc_set_parameter(model.solver, "increment", f"{options.increment:g}")
        # Left to itself, CBC starts wide models with the primal simplex, ten times as slow on ours.
        cbc_set_parameter(model.solver, "lpMethod", "dual")
        if not options.cuts:
            model.cuts = 0
            cbc_set_parameter(model.solver, "lift", "off")  # which "no cuts" leaves on
        if not options.heuristics:
            cbc_set_parameter(model.solver, "heur", "off")
    if start is not None:
        model.start = list(zip(model.vars, start.tolist(), strict=False))


def _optimize(model: mip.Model, ends: float, *, relax: bool = False, max_nodes: int | None = None) -> Status:
    limits: dict[str, float] = {} if max_nodes is None else {"max_nodes": max(max_nodes, 1)}
    began = time.monotonic()
    if ends < math.inf:
        limits["max_seconds"] = max(ends - began, _SHORTEST_LIMIT)
    status = _STATUSES.get(model.optimize(relax=relax, **limits).name, "failed")
    if model.solver_name == "CBC" and time.monotonic() - began >= limits.get("max_seconds", math.inf):
        return "stopped"  # past its limit, an LP that was cut short may have passed for an infeasible one
    return status


def _values(model: mip.Model) -> Floats:
    return np.array([model.solver.var_get_x(variable) for variable in model.vars], dtype=float)
