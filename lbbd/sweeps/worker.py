"""One whole run of a sweep, as a task. It solves in a folder on its own node and sends the files back."""

import contextlib
import platform
import shutil
import tempfile
import time
import traceback
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from lbbd._version import __version__
from lbbd.analysis.outcomes import expected_left
from lbbd.config import Config, to_settings
from lbbd.errors import InputError, RunError
from lbbd.execution.factory import open_processes
from lbbd.formats.instances import load_instance
from lbbd.problem.choice import choice_limits
from lbbd.problem.plan import Plan
from lbbd.runs.changes import change_instance
from lbbd.runs.folder import claim_folder
from lbbd.runs.interrupts import Interrupts
from lbbd.runs.job import Job
from lbbd.runs.session import RunResult, Session
from lbbd.search.observer import Observer, Progress
from lbbd.search.user.parts import UserParts

_PREFIX = "lbbd-sweep-run-"
_ABANDONED_SECONDS = 600.0
_SAMPLE_SECONDS = 0.5
_LIBRARIES = ("mip", "cbcbox", "numba", "numpy", "ray")


@dataclass(frozen=True)
class Work:
    instance: bytes  # gzipped JSON, before the config's changes
    notes: tuple[str, ...]
    config: Config
    own: UserParts
    start: Plan | None


@dataclass(frozen=True)
class Delivery:
    """A run's columns of results.parquet, and its folder's files by relative path."""

    columns: dict[str, Any]
    files: dict[str, bytes]


class _Meter(Observer):
    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.peak_bytes = 0
        self._next_sample = 0.0

    def warning(self, message: str) -> None:
        self.warnings.append(message)

    def progress(self, progress: Progress) -> None:
        if progress.seconds >= self._next_sample:
            self._next_sample = progress.seconds + _SAMPLE_SECONDS
            self.sample()

    def sample(self) -> None:
        driver, total = psutil.Process(), 0
        for process in (driver, *driver.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
        self.peak_bytes = max(self.peak_bytes, total)


def solve_run(_: None, work: Work) -> Delivery:
    """The run's driver lives here too, so that runs share no interpreter."""
    _remove_abandoned_folders()
    started, meter = time.monotonic(), _Meter()
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as scratch:
        source, folder = Path(scratch, "instance.json.gz"), Path(scratch, "run")
        source.write_bytes(work.instance)
        try:
            instance = change_instance(load_instance(source), work.config.get("instance", {}))
            job = Job(instance, work.config, to_settings(work.config), work.notes, work.own, work.start)
            columns = _result_columns(_solve(job, folder, meter, started))
        except (InputError, RunError) as error:
            columns = {"status": "failed", "error": str(error)}
        except Exception:
            columns = {"status": "failed", "error": traceback.format_exc()}
        columns["seconds"] = time.monotonic() - started
        paths = [path for path in folder.rglob("*") if path.is_file() and not path.name.startswith(".")]
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    meter.sample()
    warnings = [warning.replace(str(folder), ".") for warning in meter.warnings]
    measured = {"peak_memory_mb": meter.peak_bytes / 1e6, "warnings": warnings, "versions": versions()}
    return Delivery(columns | measured, files)


@cache
def versions() -> dict[str, str]:
    ours = {"lbbd": __version__, "python": platform.python_version()}
    return ours | {library: version(library) for library in _LIBRARIES}


def _solve(job: Job, folder: Path, meter: _Meter, started: float) -> RunResult:
    choice_limits(job.instance, job.settings.pin)
    session = Session(job, meter, started, Interrupts(), lambda _: open_processes(job.config["workers"]))
    return session.solve_in(folder, resume=False)


def _result_columns(result: RunResult) -> dict[str, Any]:
    plan = result.plan
    return {
        "status": plan.status,
        "objective": plan.objective,
        "lower_bound": plan.lower_bound,
        "gap": plan.gap,
        "claimed_bound": plan.claimed_bound,
        "expected_left": sum(expected_left(result.replay).values()),
        "fleet": dict(plan.fleet),
        "shelters": list(plan.shelters),
    }


def _remove_abandoned_folders() -> None:
    """A killed run cannot clean up after itself. A live one holds its folder's lock."""
    for scratch in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError, InputError):
            idle = time.time() - (scratch / "run").stat().st_mtime
            if idle > _ABANDONED_SECONDS and not scratch.is_symlink():
                with claim_folder(scratch / "run", resume=True):
                    shutil.rmtree(scratch)
