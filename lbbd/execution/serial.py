"""`executor=serial`: tasks one at a time in a solver process, without Ray."""

import atexit
import os
from collections import deque

from lbbd.errors import RunError
from lbbd.execution.messages import SKIPPED, Shared, pack_call
from lbbd.execution.runner import Runner
from lbbd.execution.tasks import Task
from lbbd.execution.threaded import ThreadedExecutor

# How long `close` lets a running task end, to keep its process for the next solve.
_CLOSING_SECONDS = 0.3

# Solver processes between solves, with their kernels loaded.
_idle: deque[Runner] = deque()


class SerialExecutor(ThreadedExecutor):
    slots = 1

    def __init__(self) -> None:
        super().__init__()
        self._runner = _take_runner()
        self._thread.start()

    def close(self) -> None:
        if self._closed:
            return
        self._stop()
        self._thread.join(_CLOSING_SECONDS)
        if self._thread.is_alive():
            self._runner.close()
            self._thread.join()
        else:
            _idle.append(self._runner)

    def _wake(self) -> None:
        with self._lock:
            self._lock.notify_all()

    def _work(self) -> None:
        while True:
            with self._lock:
                self._lock.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                (task, shared), taken_in = self._waiting.popleft(), self._round
            self._run(task, shared, taken_in)

    def _run(self, task: Task, shared: Shared, taken_in: int) -> None:
        before = None if task.after is None else self._results.get(task.after, SKIPPED)
        result = self._runner.run(shared, pack_call(task), before, lambda: taken_in != self._round)
        self._finish(task, result, taken_in)


def _take_runner() -> Runner:
    try:
        return _idle.pop()
    except IndexError:
        pass
    try:
        return Runner("local")
    except OSError as error:
        raise RunError(f"cannot start a solver process: {error}") from None


@atexit.register
def _end_idle_runners() -> None:
    while _idle:
        _idle.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
