"""Solving, sweeping and checking from Python."""

import contextlib
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from lbbd.display.logged import LoggedWarnings
from lbbd.errors import InputError
from lbbd.formats.given import PlanSource, as_plan
from lbbd.formats.instances import build_instance, load_instance
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Violation, replay

if TYPE_CHECKING:
    import pyarrow as pa

    from lbbd.runs.job import Job
    from lbbd.search.user.protocols import Bounder, Method, Router


def solve(
    instance: Instance | str | os.PathLike[str],
    *,
    model: Literal[1, 2] | None = None,
    method: "str | Method | None" = None,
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
    config: str | os.PathLike[str] | None = None,
    config_dir: str | os.PathLike[str] | None = None,
    start: PlanSource | None = None,
    router: "str | Router | None" = None,
    bounder: "str | Bounder | None" = None,
) -> Plan:
    """Solve an instance, a file or a built-in name, as `lbbd solve` does, and return the replayed plan.

    Settings left at None have the command's defaults; `options` sets any other by its dotted key, as in
    `{"risk.weight": 0.3}`. Files are written only if `out` names a folder. Ctrl-C saves the plan there,
    then raises KeyboardInterrupt. Raises InputError for bad input, and RunError if the run cannot go on.
    """
    named = {
        "model": model, "method": method, "time_limit": time_limit, "gap": gap,
        "executor": executor, "workers": workers, "address": address, "seed": seed,
        "router": router, "bounder": bounder,
    }  # fmt: skip
    return _run("solve", instance, _values(options, named), out, resume, progress, config, config_dir, start)


def clearance(
    instance: Instance | str | os.PathLike[str],
    *,
    until: Literal["out", "delivered"] | None = None,
    model: Literal[1, 2] | None = None,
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
    config: str | os.PathLike[str] | None = None,
    config_dir: str | os.PathLike[str] | None = None,
    start: PlanSource | None = None,
) -> Plan:
    """Find how soon everyone can be out, or delivered, as `lbbd clearance` does.

    The plan's `clearance` holds the minute, its proven bound and the smaller fleets. See `solve` too.
    """
    named = {
        "until": until, "model": model, "time_limit": time_limit, "gap": gap,
        "executor": executor, "workers": workers, "address": address, "seed": seed,
    }  # fmt: skip
    values = _values(options, named)
    return _run("clearance", instance, values, out, resume, progress, config, config_dir, start)


def replan(
    run: str | os.PathLike[str],
    *,
    at: float | str,
    scenario: str | None = None,
    news: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Plan:
    """New orders for the plan in the folder `run`, which was followed until `at`, as `lbbd replan` gives.

    `news` is a file, or a mapping with its keys. The plan is for the instance that is saved in `out`.
    """
    started = time.monotonic()
    from lbbd.replanning.job import check_new_folder, prepare_replan

    folder = None if out is None else Path(out).expanduser()
    if folder is not None:
        check_new_folder(folder, Path(run))
    job = prepare_replan(Path(run), at, scenario, news, _values(options, {"time_limit": time_limit}), started)
    return _solved(job, folder, started, resume=False, progress=progress)


def _values(options: Mapping[str, Any] | None, named: Mapping[str, Any]) -> dict[str, Any]:
    return {**(options or {}), **{key: value for key, value in named.items() if value is not None}}


def _run(
    command: str,
    instance: Instance | str | os.PathLike[str],
    values: Mapping[str, Any],
    out: str | os.PathLike[str] | None,
    resume: bool,
    progress: bool,
    config: str | os.PathLike[str] | None,
    config_dir: str | os.PathLike[str] | None,
    start: PlanSource | None,
) -> Plan:
    started = time.monotonic()
    # Imported here so that `check` loads no solver.
    from lbbd.config.own import OwnConfig
    from lbbd.runs.job import prepare_job

    if resume and out is None:
        raise InputError("resume needs the run's folder; give out")
    folder = None if out is None else Path(out).expanduser()
    source = Path(instance) if isinstance(instance, os.PathLike) else instance
    own, plan = OwnConfig(config, config_dir), None if start is None else as_plan(start)
    job = prepare_job(source, values, folder if resume else None, own, plan, command)
    return _solved(job, folder, started, resume=resume, progress=progress)


def _solved(job: "Job", folder: Path | None, started: float, *, resume: bool, progress: bool) -> Plan:
    from lbbd.display.progress import ProgressDisplay
    from lbbd.runs.interrupts import Interrupts
    from lbbd.runs.session import Session

    watching = ProgressDisplay() if progress else contextlib.nullcontext(LoggedWarnings())
    with Interrupts() as interrupts, watching as display:
        session = Session(job, display, started, interrupts)
        result = session.solve() if folder is None else session.solve_in(folder, resume=resume)
    interrupts.pass_on()
    if result.plan.status == "interrupted":
        raise KeyboardInterrupt
    return result.plan


def sweep(
    instances: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    *,
    out: str | os.PathLike[str],
    vary: Mapping[str, Iterable[Any]] | None = None,
    options: Mapping[str, Any] | None = None,
    config: str | os.PathLike[str] | None = None,
    config_dir: str | os.PathLike[str] | None = None,
    start: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> "pa.Table":
    """Solve files or built-in names under every combination of values, as `lbbd sweep` does.

    `vary` gives each dotted key several values, and `options` one. Returns the table of results.parquet,
    in which a run that failed is a row. Raises InputError for bad input.
    """
    from lbbd.sweeps.running import run_sweep

    sources = [instances] if isinstance(instances, str | os.PathLike | Instance) else list(instances)
    if not all(isinstance(path, str | os.PathLike) for path in (*sources, start or "")):
        raise InputError("a sweep takes its instances and start as files, to resume from; save them first")
    values = {key: [value] for key, value in (options or {}).items()}
    for key, several in (vary or {}).items():
        values[key] = list(several) if isinstance(several, Iterable) and not isinstance(several, str) else []
        if not values[key]:
            raise InputError(f"vary: give {key} a list of values; a single one belongs in options")
    return run_sweep(
        sources, (), out, values=values, config=config, config_dir=config_dir, start=start, resume=resume
    )


def check(
    instance: Instance | Mapping[str, Any] | str | os.PathLike[str], plan: PlanSource
) -> list[Violation]:
    """Every rule that `plan` breaks, as `lbbd check` lists them. An empty list means that it is valid."""
    instance = (
        load_instance(instance) if isinstance(instance, str | os.PathLike) else build_instance(instance)
    )
    return list(replay(instance, as_plan(plan)).violations)
