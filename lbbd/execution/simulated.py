"""Many cores on one: each task really runs, and a simulated clock overlaps them as so many slots would."""

from __future__ import annotations

import heapq
import itertools
import pickle
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from lbbd.execution.inline import InlineExecutor
from lbbd.execution.tasks import Outcome, Task

if TYPE_CHECKING:
    from lbbd.problem.arrays import Problem

# Measured on Ray by benchmarks/scaling.py: what a task costs the driver, and what it costs its slot.
DRIVER_SECONDS, DELAY_SECONDS = 0.003, 0.005


class SimulatedExecutor(InlineExecutor):
    """The driver's own processor time counts in full, on a core of its own."""

    def __init__(
        self,
        slots: int,
        lost: Callable[[Task], bool] = lambda _: False,
        duration: Callable[[Task], float] | None = None,
    ) -> None:
        """Tasks that are `lost` end as crashed. With a `duration` for each task, nothing is measured."""
        super().__init__()
        self.slots, self._lost, self._duration = slots, lost, duration
        self._queue: deque[tuple[float, Task, Problem | None]] = deque()
        self._free = [0.0] * slots
        self._running: list[tuple[float, int, Outcome]] = []
        self._numbers = itertools.count()
        self._processor = time.process_time if duration is None else lambda: 0.0
        self._offset = -self._processor()
        self.waited = 0.0  # by the driver

    def clock(self) -> float:
        return self._processor() + self._offset

    def submit(self, task: Task) -> None:
        pickle.dumps(task.arguments)  # The driver would spend this time.
        self._offset += DRIVER_SECONDS
        self._queue.append((self.clock(), task, self._problem))

    def collect(self, seconds: float) -> list[Outcome]:
        began = self.clock()
        while self._queue and self._free[0] <= min(began + seconds, self._next_end(began)):
            self._start(*self._queue.popleft())
        waited = min(seconds, self._next_end(began) - began)
        self.waited += waited
        self._offset = began + waited - self._processor()
        ended = []
        while self._running and self._running[0][0] <= began + waited + DELAY_SECONDS / 1e3:
            outcome = heapq.heappop(self._running)[2]
            ended.append(replace(outcome, value=pickle.loads(outcome.value)))
        return ended

    def cancel(self) -> None:
        self._queue.clear()
        self._running.clear()
        self._free = [self.clock()] * self.slots

    def _next_end(self, now: float) -> float:
        return max(now, self._running[0][0]) if self._running else float("inf")

    def _start(self, sent: float, task: Task, problem: Problem | None) -> None:
        before = self._processor()
        outcome = self._run(task, problem)
        if self._lost(task):
            outcome = replace(outcome, status="crashed", value=None, message="lost on purpose")
        value = pickle.dumps(outcome.value)
        seconds = self._processor() - before if self._duration is None else self._duration(task)
        leaders = [ends for ends, _, other in self._running if other.task is task.after]
        begins = max(sent, self._free[0], *leaders) + DELAY_SECONDS
        heapq.heapreplace(self._free, begins + seconds)
        outcome = replace(outcome, value=value, seconds=seconds)
        heapq.heappush(self._running, (begins + seconds, next(self._numbers), outcome))
