"""Tasks in solver processes on this machine, without Ray. With one process, this is `executor=serial`."""

import atexit
import os
import time
from collections import deque

from lbbd.errors import RunError
from lbbd.execution.messages import SKIPPED, Result, Shared, pack_call
from lbbd.execution.runner import Runner
from lbbd.execution.tasks import Task
from lbbd.execution.threaded import ThreadedExecutor

# How long `close` lets a running task end, to keep its process for the next solve.
_CLOSING_SECONDS = 0.3

# Solver processes between solves, with their kernels loaded.
_idle: deque[Runner] = deque()


class SerialExecutor(ThreadedExecutor):
    def __init__(self, processes: int = 1) -> None:
        super().__init__(threads=processes)
        self._runners = [_take_runner() for _ in range(processes)]
        self._unattended = deque(self._runners)
        self._busy: set[Runner] = set()
        for thread in self._threads:
            thread.start()

    @property
    def slots(self) -> int:
        return len(self._runners)

    def close(self) -> None:
        if self._closed:
            return
        self._stop()
        deadline = time.monotonic() + _CLOSING_SECONDS
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))
        for runner in self._runners:
            if runner in self._busy:
                runner.close()
            else:
                _idle.append(runner)

    def _wake(self) -> None:
        with self._lock:
            self._lock.notify_all()

    def _work(self) -> None:
        runner = self._unattended.pop()
        while self._run_next(runner):
            self._busy.remove(runner)
            self._wake()

    def _run_next(self, runner: Runner) -> bool:
        with self._lock:
            while not self._closed and (taken := self._first_ready()) is None:
                self._lock.wait()
            if self._closed or taken is None:
                return False
            self._waiting.remove(taken)
            (task, shared), taken_in = taken, self._round
            self._busy.add(runner)
        before = None if task.after is None else self._results.get(task.after, SKIPPED)
        call = pack_call(task)
        if isinstance(call, Result):
            result = call
        else:
            result = runner.run(shared, call, before, lambda: taken_in != self._round)
        self._finish(task, result, taken_in)
        return True

    def _first_ready(self) -> tuple[Task, Shared] | None:
        """The first task that waits for no other."""
        return next((entry for entry in self._waiting if entry[0].after not in self._unfinished), None)


def _take_runner() -> Runner:
    try:
        return _idle.pop()
    except IndexError:
        pass
    try:
        return Runner()
    except OSError as error:
        raise RunError(f"cannot start a solver process: {error}") from None


@atexit.register
def _end_idle_runners() -> None:
    while _idle:
        _idle.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
