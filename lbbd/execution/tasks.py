"""What searches hand to an executor, and what comes back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:
    from lbbd.problem.arrays import Problem

Status = Literal["done", "timeout", "crashed", "error", "skipped"]


@dataclass(frozen=True, eq=False)
class Task:
    """A call of `function(problem, *arguments)`, which may be run more than once.

    Any callable will do, here or among the arguments. Code that is not installed is sent along, with a copy
    of the variables that it uses. If something cannot be pickled, the task ends as an `error` that names it.
    With `after`, it waits for that task and is called as `function(problem, its_value, *arguments)`.
    Arguments are copied only when the task is sent, so they must not change after `submit`.
    `timeout` counts from the call, less any time spent compiling; past it, the task is cut off from outside.
    A task that `may_overrun` is then dropped quietly. Any other counts as hung, and is tried once more.
    """

    kind: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    scenario: int | None = None
    vehicle: int | None = None
    timeout: float = 600.0
    may_overrun: bool = False
    after: Task | None = None


@dataclass(frozen=True)
class Outcome:
    """The end of a task. `value` is None unless it is `done`; `skipped` means that its `after` failed.

    `seconds` leave out waiting, importing and compiling. If the task raised an exception, the status is
    `error` and `message` is the whole traceback.
    """

    task: Task
    status: Status
    value: Any = None
    seconds: float = 0.0
    node: str = ""
    attempts: int = 1
    message: str = ""


class Executor(Protocol):
    """Runs tasks, starting them in the order given. It queues what it cannot start yet."""

    @property
    def slots(self) -> int:
        """How many tasks can run at once just now; at least 1."""

    def share(self, problem: Problem | None) -> None:
        """Give the workers the problem for all tasks submitted from now on."""

    def expect(self, tasks: int) -> None:
        """Tell a cluster that can grow how many tasks could run at once. `share` says one a scenario."""

    def submit(self, task: Task) -> None: ...

    def collect(self, seconds: float) -> list[Outcome]:
        """The tasks that have ended, each once. Waits at most `seconds` for the first."""

    def cancel(self) -> None:
        """Stop and forget every task not yet collected."""

    def close(self) -> None:
        """Cancel, and end whatever this executor started."""
