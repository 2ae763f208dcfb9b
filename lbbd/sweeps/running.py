"""Running a sweep."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from lbbd.config.own import OwnConfig
from lbbd.errors import InputError
from lbbd.execution.factory import open_executor
from lbbd.execution.tasks import Executor, Outcome, Task
from lbbd.formats.given import as_plan
from lbbd.problem.plan import Plan
from lbbd.runs.folder import CHECKPOINT, claim_folder
from lbbd.runs.interrupts import Interrupts
from lbbd.runs.job import DEFAULT_INSTANCE, own_parts
from lbbd.search.scheduler import Scheduler
from lbbd.sweeps.grid import expand
from lbbd.sweeps.order import ORDER, Order, located, located_sources, resumed_order, save_order
from lbbd.sweeps.results import SPREADSHEET, Results, Row, finished_run, store_run
from lbbd.sweeps.runs import Run, list_runs
from lbbd.sweeps.worker import Work, solve_run, versions

# Told of each run as it ends: the runs ended so far, all runs, and the run's row.
Listener = Callable[[int, int, Row], None]

# A run this far past its time limit counts as hung.
_HUNG_FACTOR, _HUNG_SECONDS = 1.2, 180.0


def run_sweep(
    instances: Sequence[str | os.PathLike[str]],
    words: Sequence[str],
    out: str | os.PathLike[str],
    *,
    values: Mapping[str, Sequence[Any]] | None = None,
    config: str | os.PathLike[str] | None = None,
    config_dir: str | os.PathLike[str] | None = None,
    start: str | os.PathLike[str] | None = None,
    resume: bool = False,
    listener: Listener = lambda *_: None,
    interrupts: Interrupts | None = None,
) -> pa.Table:
    """Do what `lbbd sweep INSTANCES --out OUT WORDS` does, and return the table of results.parquet."""
    out = Path(out).expanduser()
    named = OwnConfig(config, config_dir)
    plain = {key: [named.plain(key, one) for one in several] for key, several in (values or {}).items()}
    given = Order(located_sources(instances), tuple(words), plain, *map(located, (config, config_dir, start)))
    order = resumed_order(given, out) if resume else given
    sources, own = order.sources or (DEFAULT_INSTANCE,), OwnConfig(order.config, order.config_dir)
    with own.blamed():
        grid = expand(order.choices, len(sources), own)
    plan = None if order.start is None else as_plan(order.start)
    runs = list_runs(sources, grid.variants, plan, out)
    work = _work(runs, given, named, plan, out)
    with claim_folder(out, resume=resume, names=[ORDER, SPREADSHEET]):
        if (out / CHECKPOINT).exists():
            raise InputError(f"{out} holds a single run, not a sweep; choose another --out")
        save_order(order, out)
        sweep = _Sweep(out, runs, work, listener, interrupts or Interrupts())
        try:
            if sweep.waiting:
                with contextlib.closing(open_executor(grid.machines, cpus_per_task=grid.cpus)) as executor:
                    sweep.work_off(executor)
        finally:
            sweep.results.save(now=True)
    return sweep.results.table()


def _work(
    runs: Sequence[Run], given: Order, named: OwnConfig, start: Plan | None, out: Path
) -> dict[int, Work]:
    """For each run still to be made. Only this command's own words and files may name code."""
    named.under({})
    for key, several in given.choices.items():
        for value in several:
            named.under({key: value})
    return {
        run.number: Work(run.input.copy, run.input.notes, config, own_parts(config, named), start)
        for run in runs
        if not run.input.error_under(config := run.variant.config) and not finished_run(out / run.folder)
    }


class _Sweep:
    def __init__(
        self,
        out: Path,
        runs: Sequence[Run],
        work: Mapping[int, Work],
        listener: Listener,
        interrupts: Interrupts,
    ) -> None:
        self._work = work
        self._out, self._total, self._listener, self._interrupts = out, len(runs), listener, interrupts
        self.results = Results(out, len(runs))
        self.waiting = list(self._sort_out(runs))
        self._in_flight: dict[Task, Run] = {}
        self.results.save()

    def work_off(self, executor: Executor) -> None:
        executor.share(None)

        def go_on() -> bool:
            executor.expect(self._total - len(self.results))
            self.results.save()
            return not self._interrupts.requested

        for outcome in Scheduler(executor).run(map(self._task, self.waiting), go_on):
            self._store(self._in_flight.pop(outcome.task), outcome)

    def _sort_out(self, runs: Sequence[Run]) -> Iterator[Run]:
        """Enter the runs that are finished or cannot start, and yield the others."""
        for run in runs:
            if error := run.input.error_under(run.variant.config):
                self._end(run, {"status": "failed", "error": error, "versions": versions()})
            elif columns := finished_run(self._out / run.folder):
                self.results.add(run.number, run.row(columns))
            else:
                yield run

    def _task(self, run: Run) -> Task:
        config = run.variant.config
        timeout = _HUNG_FACTOR * config["time_limit"] + _HUNG_SECONDS
        task = Task("run", solve_run, (self._work[run.number],), timeout=timeout)
        self._in_flight[task] = run
        return task

    def _store(self, run: Run, outcome: Outcome) -> None:
        if outcome.status == "done":
            columns, files = outcome.value.columns, outcome.value.files
        else:
            error = f"{outcome.status}: {outcome.message}".rstrip(": ")
            columns, files = {"status": "failed", "error": error, "versions": versions()}, {}
        columns = {"folder": run.folder, "node": outcome.node, **columns}
        store_run(self._out / run.folder, files.items(), columns)
        self._end(run, columns)

    def _end(self, run: Run, columns: Row) -> None:
        row = run.row(columns)
        self.results.add(run.number, row)
        self._listener(len(self.results), self._total, row)
