"""The tasks that a run, a study or a sweep has in flight."""

from collections.abc import Callable, Iterable, Iterator

from lbbd.execution.tasks import Executor, Outcome, Task

# Short enough for a time limit or an interrupt to be noticed at once.
POLL_SECONDS = 0.1


class TaskPool:
    """`on_ended` hears of each task that is collected. The executor cuts off and retries those that hang."""

    def __init__(
        self,
        executor: Executor,
        on_ended: Callable[[Outcome], None] = lambda _: None,
        *,
        in_order: bool = False,
    ) -> None:
        self._executor, self._on_ended, self._in_order = executor, on_ended, in_order
        self._in_flight: dict[Task, None] = {}
        self._ended: dict[Task, Outcome] = {}

    def __len__(self) -> int:
        return len(self._in_flight)

    @property
    def window(self) -> int:
        """How many tasks to keep in flight so that no worker waits."""
        return self._executor.slots * 3 // 2 + 1

    def submit(self, task: Task) -> None:
        self._in_flight[task] = None
        self._executor.submit(task)

    def collect(self, seconds: float = POLL_SECONDS) -> list[Outcome]:
        """The tasks that have ended, after a short wait. If `in_order`: at most the oldest one."""
        oldest = next(iter(self._in_flight), None)
        if oldest not in self._ended:
            self._ended.update((outcome.task, outcome) for outcome in self._executor.collect(seconds))
        ready = [oldest] if self._in_order and oldest else list(self._ended)
        outcomes = [self._ended.pop(task) for task in ready if task in self._ended]
        for outcome in outcomes:
            del self._in_flight[outcome.task]
            self._on_ended(outcome)
        return outcomes

    def run(self, tasks: Iterable[Task], go_on: Callable[[], bool]) -> Iterator[Outcome]:
        """The outcomes of `tasks`, drawn as workers need them. `go_on` is asked before each wait."""
        waiting = iter(tasks)
        try:
            while True:
                while len(self) < self.window and (task := next(waiting, None)):
                    self.submit(task)
                if not self._in_flight or not go_on():
                    return
                yield from self.collect()
        finally:
            self.abandon()

    def abandon(self) -> None:
        if self._in_flight:
            self._executor.cancel()
            self._in_flight.clear()
            self._ended.clear()
