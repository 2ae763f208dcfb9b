"""Solving and checking from Python."""

import contextlib
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from lbbd.display.logged import LoggedWarnings
from lbbd.errors import InputError
from lbbd.formats.instances import build_instance, load_instance
from lbbd.formats.plans import load_plan
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Violation, replay


def solve(
    instance: Instance | str | os.PathLike[str],
    *,
    model: Literal[1, 2] | None = None,
    method: str | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    executor: Literal["ray", "serial"] | None = None,
    workers: int | None = None,
    address: str | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Plan:
    """Solve an instance, a file or a built-in name, as `lbbd solve` does, and return the replayed plan.

    Settings left at None have the command's defaults; `options` sets any other by its dotted key, as in
    `{"risk.weight": 0.3}`. Files are written only if `out` names a folder. Ctrl-C saves the plan there,
    then raises KeyboardInterrupt. Raises InputError for bad input, and RunError if the run cannot go on.
    """
    started = time.monotonic()
    # Imported here so that `check` loads no solver.
    from lbbd.display.progress import ProgressDisplay
    from lbbd.runs.interrupts import Interrupts
    from lbbd.runs.job import prepare_job
    from lbbd.runs.session import Session

    if resume and out is None:
        raise InputError("resume needs the run's folder; give out")
    named = {
        "model": model, "method": method, "time_limit": time_limit, "gap": gap,
        "executor": executor, "workers": workers, "address": address, "seed": seed,
    }  # fmt: skip
    values = {**(options or {}), **{key: value for key, value in named.items() if value is not None}}
    folder = None if out is None else Path(out).expanduser()
    source = Path(instance) if isinstance(instance, os.PathLike) else instance
    job = prepare_job(source, values, folder if resume else None)
    watching = ProgressDisplay() if progress else contextlib.nullcontext(LoggedWarnings())
    with Interrupts() as interrupts, watching as display:
        session = Session(job, display, started, interrupts)
        result = session.solve() if folder is None else session.solve_in(folder, resume=resume)
    interrupts.pass_on()
    if result.plan.status == "interrupted":
        raise KeyboardInterrupt
    return result.plan


def check(
    instance: Instance | str | os.PathLike[str], plan: Plan | str | os.PathLike[str]
) -> list[Violation]:
    """Every rule that `plan` breaks, as `lbbd check` lists them. An empty list means that it is valid."""
    instance = (
        load_instance(instance) if isinstance(instance, str | os.PathLike) else build_instance(instance)
    )
    return list(replay(instance, plan if isinstance(plan, Plan) else load_plan(plan)).violations)
