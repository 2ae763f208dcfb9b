"""One session of a run, from its job to its last file."""

import contextlib
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from lbbd.errors import InputError
from lbbd.execution.factory import open_executor
from lbbd.execution.processes import python_command, python_environment
from lbbd.execution.tasks import Executor
from lbbd.formats.atomic import write_atomically
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay
from lbbd.runs import folder as names
from lbbd.runs.checkpoint import Checkpoint, fingerprint, goal_of, load_checkpoint, restore
from lbbd.runs.interrupts import Interrupts
from lbbd.runs.job import Job
from lbbd.runs.recorder import Recorder, Watcher
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.search.run import run_search
from lbbd.settings import Settings

# Set aside from the time limit for ending the workers and writing the report, up to a share of it.
_ENDING_SECONDS = 2.0
_REPORT_SECONDS_A_PERSON = 2e-5
_ENDING_SHARE = 0.1
# A command may overrun its limit by this share or these seconds; the last moments are for the summary.
_GRACE_SHARE, _GRACE_SECONDS, _EXIT_SECONDS = 0.1, 5.0, 1.0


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
        with contextlib.closing(self.executor_for(self.job.settings)) as executor:
            return self._search(self.job.settings, executor, Watcher(self.display, self.job), None)

    def solve_in(self, folder: Path, *, resume: bool) -> RunResult:
        with names.claim_folder(folder, resume=resume):
            identity = fingerprint(self.job.instance)
            earlier = self._earlier_run(folder, identity) if resume else None
            recorder = Recorder(self.display, self.job, folder, identity, earlier)
            with contextlib.closing(self.executor_for(self.job.settings)) as executor:
                result = self._search(self._search_settings(), executor, recorder, earlier)
                wanted = self.job.settings.report and not self.interrupts.requested
                writer = _start_report(folder) if wanted else None
            return result if writer is None else replace(result, report=self._await_report(writer, folder))

    def _search(
        self, settings: Settings, executor: Executor, watcher: Watcher, earlier: Checkpoint | None
    ) -> RunResult:
        driver = Driver(self.job.instance, settings, executor, watcher, self.started)
        self.interrupts.on_request = lambda: setattr(driver, "interrupted", True)
        driver.interrupted = self.interrupts.requested
        if earlier is not None:
            restore(driver, earlier)
        with contextlib.closing(watcher):
            watcher.open(driver)
            plan, replay = run_search(driver, self.interrupts.breakable())
        return RunResult(plan, replay, watcher.failures)

    def _search_settings(self) -> Settings:
        settings, scenarios = self.job.settings, self.job.instance.scenarios
        people = sum(count.high + count.low for scenario in scenarios for count in scenario.people.values())
        ending = _ENDING_SECONDS + settings.report * _REPORT_SECONDS_A_PERSON * people
        limit = max(settings.time_limit - ending, (1 - _ENDING_SHARE) * settings.time_limit)
        return replace(settings, time_limit=limit)

    def _earlier_run(self, folder: Path, identity: str) -> Checkpoint | None:
        if not (folder / names.CHECKPOINT).exists():
            if name := names.first_result(folder):
                raise InputError(f"{folder} holds {name} but no {names.CHECKPOINT}; choose another --out")
            self.display.warning(f"{folder} holds no run to resume, so this one starts afresh")
            return None
        earlier, model = load_checkpoint(folder / names.CHECKPOINT), self.job.settings.model
        if earlier.instance != identity:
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

    def _await_report(self, writer: subprocess.Popen[str], folder: Path) -> Path | None:
        limit = self.job.settings.time_limit
        deadline = self.started + limit + max(_GRACE_SHARE * limit, _GRACE_SECONDS) - _EXIT_SECONDS
        complaint = None
        with writer:
            while complaint is None and time.monotonic() < deadline and not self.interrupts.requested:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    complaint = writer.communicate(timeout=0.05)[1]
            writer.kill()
        if writer.returncode == 0:
            return folder / names.REPORT
        names.remove_drafts(folder)
        reason = complaint.strip().splitlines()[-1] if complaint else "no time was left"
        self.display.warning(f"the report was not written ({reason}); run `lbbd report {folder}`")
        return None


def _start_report(folder: Path) -> subprocess.Popen[str]:
    """In a process of its own, the report is written while Ray ends, and can be cut off at the limit."""
    return subprocess.Popen(
        python_command("lbbd", "report", str(folder.absolute())),
        env=python_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    )
