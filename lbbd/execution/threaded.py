"""What the serial and Ray executors share: threads that keep the workers fed while the driver thinks."""

from __future__ import annotations

import contextlib
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from lbbd.errors import RunError
from lbbd.execution.messages import Result, Shared, pack_problem, unpack_outcome
from lbbd.execution.tasks import Outcome, Task

if TYPE_CHECKING:
    from lbbd.problem.arrays import Problem


class ThreadedExecutor(ABC):
    """The driver's side of an executor. A subclass takes tasks from `_waiting` and calls `_finish`."""

    def __init__(self, threads: int) -> None:
        self._lock = threading.Condition()
        self._shared = pack_problem(None)
        self._waiting: deque[tuple[Task, Shared]] = deque()
        self._unfinished: set[Task] = set()
        self._ended: list[tuple[Task, Result]] = []
        # For tasks that follow. A result is dropped when the caller lets go of its task.
        self._results: WeakKeyDictionary[Task, Result] = WeakKeyDictionary()
        # Counts cancellations. What was taken in an earlier round is no longer wanted.
        self._round = 0
        self._closed = False
        self._expected = 0
        self._failure: Exception | None = None
        self._threads = [
            threading.Thread(target=self._work_or_fail, name="lbbd-executor", daemon=True)
            for _ in range(threads)
        ]

    @abstractmethod
    def _work(self) -> None:
        """Run tasks until `_closed`."""

    @abstractmethod
    def _wake(self) -> None:
        """Make `_work` look at what has changed."""

    def share(self, problem: Problem | None) -> None:
        self._shared = pack_problem(problem)
        self._expected = getattr(problem, "num_scenarios", 0)

    def expect(self, tasks: int) -> None:
        self._expected = tasks

    def submit(self, task: Task) -> None:
        with self._lock:
            self._waiting.append((task, self._shared))
            self._unfinished.add(task)
        self._wake()

    def collect(self, seconds: float) -> list[Outcome]:
        with self._lock:
            self._lock.wait_for(lambda: self._ended or self._failure, seconds)
            ended, self._ended = self._ended, []
        if self._failure is not None and not ended:
            raise self._failure
        return [unpack_outcome(task, result) for task, result in ended]

    def cancel(self) -> None:
        with self._lock:
            self._round += 1
            self._waiting.clear()
            self._unfinished.clear()
            self._ended.clear()
        self._wake()

    def _stop(self) -> None:
        self._closed = True
        self.cancel()

    def _finish(self, task: Task, result: Result, taken_in: int) -> None:
        with self._lock:
            if taken_in == self._round:
                self._unfinished.discard(task)
                self._results[task] = result
                self._ended.append((task, result))
                self._lock.notify_all()

    def _work_or_fail(self) -> None:
        with self._reporting_failure():
            self._work()

    @contextlib.contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        """Have `collect` raise whatever goes wrong in a thread."""
        try:
            yield
        except Exception as error:
            failure = RunError(f"cannot run tasks: {error}") if isinstance(error, OSError) else error
            with self._lock:
                self._failure = self._failure or failure
                self._lock.notify_all()
