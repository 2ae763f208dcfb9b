"""One session of a run, from its job to its last file."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from lbbd.errors import InputError
from lbbd.execution.factory import open_executor, open_processes
from lbbd.execution.tasks import Executor
from lbbd.formats.atomic import write_atomically
from lbbd.methods.clearance.driver import ClearanceDriver
from lbbd.methods.orders import OrdersDriver
from lbbd.methods.run import run_search
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay
from lbbd.runs import folder as names
from lbbd.runs.checkpoint import Checkpoint, fingerprint, goal_of, load_checkpoint, restore
from lbbd.runs.ending import EXIT_SECONDS, ReportWriter, ending_seconds
from lbbd.runs.interrupts import Interrupts
from lbbd.runs.job import Job
from lbbd.runs.recorder import Recorder, Watcher
from lbbd.runs.start import begin_from
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer, Standing
from lbbd.settings import Settings


@dataclass(frozen=True)
class RunResult:
    plan: Plan
    replay: Replay
    failed_tasks: int
    report: Path | None = None


@dataclass(frozen=True)
class Session:
    """Solves a job. The time limit counts from `started`, a `time.monotonic()`."""

    job: Job
    display: Observer
    started: float
    interrupts: Interrupts
    executor_for: Callable[[Settings], Executor] = open_executor

    def solve(self) -> RunResult:
        """Solve without writing anything."""
        with contextlib.closing(self._executor()) as executor:
            watcher = Watcher(self.display, self.job)
            return self._search(self._driver(executor, watcher), watcher, None)

    def solve_in(
        self, folder: Path, *, resume: bool, meanwhile: Callable[[RunResult], None] = lambda _: None
    ) -> RunResult:
        """`meanwhile` gets the result while the report is being written."""
        settings, reading = self.job.settings, time.monotonic() - self.started
        with names.claim_folder(folder, resume=resume), contextlib.closing(ReportWriter(folder)) as writer:
            earlier = self._earlier_run(folder) if resume else None
            with contextlib.closing(self._executor()) as executor:
                identity = earlier.instance if earlier else fingerprint(self.job.instance)
                recorder = Recorder(self.display, self.job, folder, identity, earlier)
                driver = self._driver(executor, recorder, reading, report=settings.report)
                if settings.report:
                    recorder.on_progress = lambda _: writer.expect_in(driver.seconds_left)
                result = self._search(driver, recorder, earlier)
                if wanted := settings.report and not self.interrupts.requested:
                    writer.begin()
            meanwhile(result)
            return replace(result, report=self._await_report(writer, folder)) if wanted else result

    def _executor(self) -> Executor:
        return (
            open_processes(self.job.processes) if self.job.processes else self.executor_for(self.job.settings)
        )

    def _driver(
        self, executor: Executor, watcher: Watcher, reading: float = 0.0, report: bool = False
    ) -> Driver:
        job = self.job
        arguments = (job.instance, job.settings, executor, watcher, self.started)
        driver: Driver
        if job.clearance:
            driver = ClearanceDriver(job.clearance, *arguments)
        elif job.old_orders:
            driver = OrdersDriver(job.old_orders, *arguments)
        else:
            driver = Driver(*arguments, user=job.user)
        driver.ending_seconds = lambda: ending_seconds(
            job.settings.time_limit,
            reading,
            driver.replayer.whole_seconds,
            report=report,
            left=watcher.people_left,
        )
        self.interrupts.on_request = lambda: setattr(driver, "interrupted", True)
        driver.interrupted = self.interrupts.requested
        return driver

    def _search(self, driver: Driver, watcher: Watcher, earlier: Checkpoint | None) -> RunResult:
        if earlier is not None:
            restore(driver, earlier)
        if self.job.start is not None:
            begin_from(driver, self.job.start)
        with contextlib.closing(watcher):
            watcher.open(Standing(driver.elapsed, driver.best, driver.bound, driver.snapshot))
            plan, replay = run_search(driver, self.interrupts.breakable())
        return RunResult(plan, replay, watcher.failures)

    def _earlier_run(self, folder: Path) -> Checkpoint | None:
        if not (folder / names.CHECKPOINT).exists():
            if name := names.first_result(folder):
                raise InputError(f"{folder} holds {name} but no {names.CHECKPOINT}; choose another --out")
            self.display.warning(f"{folder} holds no run to resume, so this one starts afresh")
            return None
        earlier, model = load_checkpoint(folder / names.CHECKPOINT), self.job.settings.model
        if earlier.instance != fingerprint(self.job.instance):
            raise InputError(
                f"cannot resume {folder}: it was made for another instance, or this one has changed; "
                "leave out the instance to use the folder's own, or choose another --out"
            )
        if earlier.config["model"] != model:
            raise InputError(
                f"cannot resume {folder} with model={model}: it was made with "
                f"model={earlier.config['model']}; use that, or choose another --out"
            )
        if earlier.goal != goal_of(self.job.settings) and (folder / names.PLAN).exists():
            write_atomically(folder / names.EARLIER_PLAN, (folder / names.PLAN).read_bytes())
            self.display.warning(
                "risk or pin has changed, so the bound is proven anew; "
                f"the plan so far is kept as {folder / names.EARLIER_PLAN}"
            )
        return earlier

    def _await_report(self, writer: ReportWriter, folder: Path) -> Path | None:
        deadline = self.started + self.job.settings.time_limit - EXIT_SECONDS
        if self.job.revision:  # New orders are of little use without their sheets.
            deadline = math.inf
        if reason := writer.wait(deadline, lambda: self.interrupts.requested):
            self.display.warning(f"the report was not written ({reason}); run `lbbd report {folder}`")
            return None
        return folder / names.REPORT
