"""Tasks in this very process, for tests and debuggers. Nothing can be cut off."""

from __future__ import annotations

import time
import traceback
from collections import deque
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from lbbd.execution.messages import SKIPPED, unpack_outcome
from lbbd.execution.tasks import Outcome, Task

if TYPE_CHECKING:
    from lbbd.problem.arrays import Problem


class InlineExecutor:
    """Runs one task in each `collect`."""

    slots = 1

    def __init__(self) -> None:
        self._problem: Problem | None = None
        self._waiting: deque[tuple[Task, Problem | None]] = deque()
        self._values: WeakKeyDictionary[Task, Any] = WeakKeyDictionary()

    def share(self, problem: Problem | None) -> None:
        self._problem = problem

    def expect(self, tasks: int) -> None:
        """It cannot grow."""

    def submit(self, task: Task) -> None:
        self._waiting.append((task, self._problem))

    def collect(self, seconds: float) -> list[Outcome]:
        return [self._run(*self._waiting.popleft())] if self._waiting else []

    def cancel(self) -> None:
        self._waiting.clear()

    def close(self) -> None:
        self.cancel()

    def _run(self, task: Task, problem: Problem | None) -> Outcome:
        if task.after is not None and task.after not in self._values:
            return unpack_outcome(task, SKIPPED)
        before = () if task.after is None else (self._values[task.after],)
        began = time.monotonic()
        try:
            value = self._values[task] = task.function(problem, *before, *task.arguments)
        except (Exception, SystemExit):
            return Outcome(task, "error", None, time.monotonic() - began, "local", 1, traceback.format_exc())
        return Outcome(task, "done", value, time.monotonic() - began, "local")
