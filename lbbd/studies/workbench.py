"""What the risk analyses share: one executor, one clock, batches of scenarios, and whole solves."""

import statistics
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from lbbd.errors import RunError
from lbbd.execution.tasks import Executor, Outcome, Task
from lbbd.methods.run import run_search
from lbbd.problem.choice import Choice
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import replay
from lbbd.runs.failures import describe_failure, has_failed
from lbbd.runs.interrupts import Interrupts
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer, Progress, State
from lbbd.search.scheduler import Scheduler
from lbbd.settings import Settings
from lbbd.studies.batch import Batch, as_table, evaluate_batch, load_solvers
from lbbd.studies.routing import Effort
from lbbd.subproblems.compiled import is_compiled
from lbbd.subproblems.routing.annealing import anneal

# A task counts as hung after this long for each of its scenarios, at full effort.
_SECONDS_A_SCENARIO = 300.0
# The share of a scenario's time that no hurry saves: the policies and the replay.
_FIXED_SHARE = 0.15
# Hurrying aims to finish within this share of the time that is left.
_PLANNED_SHARE = 0.8


class OutOfTime(RunError):
    """The time limit came before the work was done."""


class Workbench:
    """`settings.time_limit` counts from `started`. An interrupt raises KeyboardInterrupt between steps."""

    def __init__(
        self,
        settings: Settings,
        executor: Executor,
        display: Observer,
        interrupts: Interrupts,
        started: float,
    ) -> None:
        self.settings, self.executor, self.display = settings, executor, display
        self._interrupts, self._started = interrupts, started
        self.reserved_seconds = 0.0
        self._compiling = not is_compiled(anneal)
        self._state: State = {}

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return self.settings.time_limit - self.reserved_seconds - self.elapsed

    def warm_up(self) -> None:
        """Start the workers and compile, so that neither uses up the time meant for one solve."""
        tasks = (Task("warm_up", load_solvers, ()) for _ in range(self.executor.slots))
        deque(self.run(tasks, "starting", 0, 0), maxlen=0)

    def solve(
        self,
        instance: Instance,
        settings: Settings,
        label: str,
        start: Plan | None = None,
        *,
        goes_on: bool = False,
    ) -> Plan:
        """A replayed plan, within `settings.time_limit` from now and within the time that is left.

        If it `goes_on`, its scenarios begin with those of the last solve, whose cuts and routes it keeps.
        """
        settings = replace(settings, time_limit=min(settings.time_limit, self.seconds_left))
        driver = Driver(instance, settings, self.executor, _Labelled(self, label))
        self._interrupts.on_request = lambda: setattr(driver, "interrupted", True)
        driver.interrupted = self._interrupts.requested
        if start is not None:
            driver.offer_plan(start, replay(instance, start))
        driver.resumed = self._state if goes_on and settings.method == "certified" else {}
        plan, _ = run_search(driver)
        self._state = driver.snapshot()
        if driver.interrupted:
            raise KeyboardInterrupt
        return plan

    def run(self, tasks: Iterator[Task], label: str, done: int, total: int) -> Iterator[Outcome]:
        """The outcomes of `tasks`, drawn as workers need them. Each returns a list, an item a scenario."""

        def go_on() -> bool:
            self._check(f"{done:,} of {total:,} scenarios done" if total else "the solvers still loading")
            phase = "compiling" if self._compiling else label
            self.display.progress(Progress(self.elapsed, phase, None, None, done, total))
            return True

        self.executor.share(None)
        for outcome in Scheduler(self.executor).run(tasks, go_on):
            self._compiling = False
            done += len(outcome.value or ())
            yield outcome

    def evaluate(
        self,
        instance: Instance,
        choice: Choice,
        numbers: Sequence[int],
        effort: Effort,
        label: str,
        *,
        starts: Mapping[str, str] | None = None,
        done: int = 0,
        hurry: bool = False,
    ) -> Iterator[pa.Table]:
        """Rows for the scenarios `numbers`, a batch at a time and in any order.

        `starts` are routes by scenario id. With `hurry`, the effort falls as far as the time limit demands.
        A batch that fails is done again with the policies alone.
        """
        size = max(1, min(25, len(numbers) // 32, 2500 // max(1, len(instance.places)) ** 2))
        pace = _Pace(self, len(numbers))

        def task(first: int) -> Task:
            some = numbers[first : first + size]
            scenarios = tuple(instance.scenarios[number] for number in some)
            batch = Batch(
                instance.model_copy(update={"scenarios": scenarios}),
                self.settings.model,
                choice,
                replace(effort, scale=effort.scale * pace.share()) if hurry else effort,
                [self.settings.seed * 2**32 + int(number) for number in some],
                [(starts or {}).get(scenario.id) for scenario in scenarios],
            )
            return _task(batch)

        failed, total = [], done + len(numbers)
        for outcome in self.run(map(task, range(0, len(numbers), size)), label, done, total):
            (batch,) = outcome.task.arguments
            if outcome.status == "done":
                pace.record(len(batch.seeds), batch.effort.scale / effort.scale, outcome.seconds)
                yield as_table(outcome.value)
            else:
                self.display.warning(f"{_failure(outcome)}; its scenarios are routed by the policies alone")
                failed.append(replace(batch, effort=replace(effort, scale=0.0)))
        for outcome in self.run(map(_task, failed), label, total - sum(len(b.seeds) for b in failed), total):
            if outcome.status != "done":
                raise RunError(f"{_failure(outcome)} again; please report this bug")
            yield as_table(outcome.value)

    def _check(self, state: str) -> None:
        if self._interrupts.requested:
            raise KeyboardInterrupt
        if self.seconds_left <= 0:
            raise OutOfTime(f"time_limit={self.settings.time_limit:g} came with {state}")


def _task(batch: Batch) -> Task:
    timeout = _SECONDS_A_SCENARIO * len(batch.seeds) * max(1.0, batch.effort.scale)
    return Task("evaluation", evaluate_batch, (batch,), timeout=timeout)


def _failure(outcome: Outcome) -> str:
    first = outcome.task.arguments[0].instance.scenarios[0].id
    reason = (outcome.message.strip().splitlines() or [outcome.status])[-1]
    return f"the batch that begins with scenario {first} failed ({reason})"


class _Pace:
    """The share of full effort at which the remaining scenarios fit into the time that is left."""

    def __init__(self, bench: Workbench, scenarios: int) -> None:
        self._bench, self._remaining, self._batches = bench, scenarios, 0
        self._full_seconds: deque[float] = deque(maxlen=32)

    def record(self, scenarios: int, share: float, seconds: float) -> None:
        self._remaining -= scenarios
        self._batches += 1
        if self._batches > self._bench.executor.slots:  # a worker's first batch also loads the solvers
            self._full_seconds.append(seconds / scenarios / (_FIXED_SHARE + (1 - _FIXED_SHARE) * share))

    def share(self) -> float:
        if len(self._full_seconds) < 3:
            return 1.0
        needed = self._remaining * statistics.fmean(self._full_seconds) / self._bench.executor.slots
        share = (_PLANNED_SHARE * self._bench.seconds_left / max(needed, 1e-9) - _FIXED_SHARE) / (
            1 - _FIXED_SHARE
        )
        return 0.0 if share < 0.05 else min(1.0, share)


class _Labelled(Observer):
    """Shows an inner solve on the command's clock, under its own name."""

    def __init__(self, bench: Workbench, label: str) -> None:
        self._bench, self._label = bench, label

    def progress(self, progress: Progress) -> None:
        phase = progress.phase if progress.phase.startswith("compiling") else self._label
        self._bench.display.progress(replace(progress, seconds=self._bench.elapsed, phase=phase))

    def task_ended(self, seconds: float, outcome: Outcome) -> None:
        if has_failed(outcome):
            self.warning(describe_failure(outcome, None))

    def warning(self, message: str) -> None:
        self._bench.display.warning(message)
