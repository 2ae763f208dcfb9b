"""Running a sweep."""

import contextlib
import itertools
import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from lbbd.errors import InputError
from lbbd.execution.factory import open_executor
from lbbd.execution.tasks import Executor, Outcome, Task
from lbbd.runs.folder import CHECKPOINT, claim_folder
from lbbd.runs.interrupts import Interrupts
from lbbd.runs.job import DEFAULT_INSTANCE
from lbbd.sweeps.grid import expand
from lbbd.sweeps.results import Results, Row, finished_run, store_run
from lbbd.sweeps.runs import ORDER, Input, Run, make_order, read_input, save_order
from lbbd.sweeps.worker import solve_run, versions

# Told of each run as it ends: the runs ended so far, all runs, and the run's row.
Listener = Callable[[int, int, Row], None]

_POLL_SECONDS = 0.2
# A run this far past its time limit counts as hung.
_HUNG_FACTOR, _HUNG_SECONDS = 1.2, 180.0


def run_sweep(
    instances: Sequence[str | os.PathLike[str]],
    words: Sequence[str],
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    listener: Listener = lambda *_: None,
    interrupts: Interrupts | None = None,
) -> pa.Table:
    """Do what `lbbd sweep INSTANCES --out OUT WORDS` does, and return the table of results.parquet."""
    out = Path(out).expanduser()
    order = make_order(instances, words, out if resume else None)
    sources = order.sources or (DEFAULT_INSTANCE,)
    grid = expand(order.words, len(sources))
    pairs = itertools.product(_read_inputs(sources), grid.variants)
    runs = [Run(number, *pair) for number, pair in enumerate(pairs)]
    with claim_folder(out, resume=resume, names=[ORDER]):
        if (out / CHECKPOINT).exists():
            raise InputError(f"{out} holds a single run, not a sweep; choose another --out")
        save_order(order, out)
        sweep = _Sweep(out, runs, listener, interrupts or Interrupts())
        try:
            if sweep.waiting:
                with contextlib.closing(open_executor(grid.machines, cpus_per_task=grid.cpus)) as executor:
                    sweep.work_off(executor)
        finally:
            sweep.results.save(now=True)
    return sweep.results.table()


def _read_inputs(sources: Sequence[str]) -> list[Input]:
    with tempfile.TemporaryDirectory() as scratch:
        inputs = {one.identity: one for one in (read_input(source, Path(scratch)) for source in sources)}
    if all(one.error for one in inputs.values()):
        raise InputError("\n".join(str(one.error) for one in inputs.values()))
    return list(inputs.values())


class _Sweep:
    def __init__(self, out: Path, runs: Sequence[Run], listener: Listener, interrupts: Interrupts) -> None:
        self._out, self._total, self._listener, self._interrupts = out, len(runs), listener, interrupts
        self.results = Results(out)
        self.waiting = deque(self._sort_out(runs))
        self._in_flight: dict[Task, Run] = {}
        self.results.save()

    def work_off(self, executor: Executor) -> None:
        executor.share(None)
        while (self.waiting or self._in_flight) and not self._interrupts.requested:
            executor.expect(len(self.waiting) + len(self._in_flight))
            # A few more than fit, so that no worker waits.
            while self.waiting and len(self._in_flight) <= executor.slots * 3 // 2:
                self._submit(executor, self.waiting.popleft())
            for outcome in executor.collect(_POLL_SECONDS):
                self._store(self._in_flight.pop(outcome.task), outcome)
            self.results.save()

    def _sort_out(self, runs: Sequence[Run]) -> Iterator[Run]:
        """Enter the runs that are finished or cannot start, and yield the others."""
        for run in runs:
            if run.input.error is not None:
                self._end(run, {"status": "failed", "error": run.input.error, "versions": versions()})
            elif columns := finished_run(self._out / run.folder):
                self.results.add(run.number, run.row(columns))
            else:
                yield run

    def _submit(self, executor: Executor, run: Run) -> None:
        config = run.variant.config
        timeout = _HUNG_FACTOR * config["time_limit"] + _HUNG_SECONDS
        task = Task("run", solve_run, (run.input.copy, run.input.notes, config), timeout=timeout)
        self._in_flight[task] = run
        executor.submit(task)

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
