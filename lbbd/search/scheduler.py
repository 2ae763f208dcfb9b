"""The one task loop, of runs, studies and sweeps alike: a slot that is free gets the next task."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from lbbd.execution.tasks import Executor, Outcome, Task
from lbbd.problem.arrays import Problem

# Short enough for a time limit or an interrupt to be noticed at once.
POLL_SECONDS = 0.1


class Job(NamedTuple):
    """`absorb` gets the task's value, or None if it failed, and the seconds that it took.

    Jobs that should take only a few `seconds` may share a task.
    """

    task: Task
    absorb: Callable[[Any, float], None]
    seconds: float = math.inf


def together(jobs: Sequence[Job]) -> Job:
    """One job for several of one kind."""
    if len(jobs) == 1:
        return jobs[0]
    calls = [(job.task.function, job.task.arguments) for job in jobs]
    expected = sum(job.seconds for job in jobs)

    def absorb(values: list[Any] | None, seconds: float) -> None:
        for job, value in zip(jobs, values or [None] * len(jobs), strict=True):
            job.absorb(value, seconds * job.seconds / expected)

    timeout = max(job.task.timeout for job in jobs) + expected
    return Job(Task(jobs[0].task.kind, _call_each, (calls,), timeout=timeout), absorb, expected)


def _call_each(problem: Problem, calls: Sequence[tuple[Callable[..., Any], tuple[Any, ...]]]) -> list[Any]:
    return [function(problem, *arguments) for function, arguments in calls]


class Scheduler:
    """`on_ended` hears of each task that is collected. The executor cuts off and retries those that hang."""

    def __init__(
        self, executor: Executor, on_ended: Callable[[Outcome], None] = lambda _: None, window: int = 0
    ) -> None:
        """With a fixed `window` of tasks in flight, they come back in order, whatever the workers do."""
        self._executor, self._on_ended, self._fixed_window = executor, on_ended, window
        self._in_flight: dict[Task, None] = {}
        self._ended: dict[Task, Outcome] = {}
        self.submitted = 0
        self.patience = POLL_SECONDS

    def __len__(self) -> int:
        return len(self._in_flight)

    def submit(self, task: Task) -> None:
        self.submitted += 1
        self._in_flight[task] = None
        self._executor.submit(task)

    def run(
        self, tasks: Iterable[Task | None], go_on: Callable[[], bool], ahead: float = 0.5
    ) -> Iterator[Outcome]:
        """The outcomes of `tasks`, of which None stands for none just now. It ends once none is in flight.

        `go_on` is asked before each wait. For each slot, `ahead` tasks are drawn before it is free. That
        hides the time to send them, but they cannot depend on what ends meanwhile.
        """
        waiting = iter(tasks)
        try:
            while True:
                window = self._fixed_window or math.ceil(self._executor.slots * (1 + ahead))
                while len(self) < window and (task := next(waiting, None)):
                    self.submit(task)
                if not self._in_flight or not go_on():
                    return
                yield from self._collect()
        finally:
            self.abandon()

    def _collect(self) -> Iterator[Outcome]:
        oldest = next(iter(self._in_flight))
        if oldest not in self._ended:
            self._ended.update((outcome.task, outcome) for outcome in self._executor.collect(self.patience))
        for task in [oldest] if self._fixed_window else list(self._ended):
            if outcome := self._ended.pop(task, None):
                del self._in_flight[task]
                self._on_ended(outcome)
                yield outcome

    def abandon(self) -> None:
        if self._in_flight:
            self._executor.cancel()
            self._in_flight.clear()
            self._ended.clear()
