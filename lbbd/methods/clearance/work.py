"""Keeping the workers busy with one stage of the run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lbbd.errors import RunError
from lbbd.execution.tasks import Task
from lbbd.methods.clearance.driver import ClearanceDriver

# A run that keeps losing tasks ends, rather than warn for ever.
_MOST_FAILURES_IN_A_ROW = 50
# A task takes at most about this share of the time that is left, but may always take so long.
_OF_THE_REST, _LEAST_SECONDS = 0.25, 0.2


@dataclass(frozen=True)
class Step:
    """`absorb` gets the task's value, or None if it failed, and the work that it took."""

    task: Task
    absorb: Callable[[Any, float], None]


def longest_task(driver: ClearanceDriver, share: float) -> float:
    """In seconds, for a task that may have this share of the time limit."""
    return max(_LEAST_SECONDS, min(share * driver.settings.time_limit, _OF_THE_REST * driver.seconds_left))


def work_through(
    driver: ClearanceDriver, next_step: Callable[[], Step | None], is_over: Callable[[], bool]
) -> None:
    """Until the stage or the run is over, or no step is left. Tasks in flight are waited for."""
    sent: dict[Task, Step] = {}
    failures = 0
    while driver.stop_reason() is None:
        while len(sent) < driver.window and not (driver.out_of_work or is_over()) and (step := next_step()):
            sent[step.task] = step
            driver.submit(step.task)
        if not sent:
            return
        for outcome in driver.collect():
            sent.pop(outcome.task).absorb(outcome.value, 1.0 if driver.repeatable else outcome.seconds)
            failures = 0 if outcome.status == "done" else failures + 1
        if failures > _MOST_FAILURES_IN_A_ROW:
            raise RunError(f"{failures} tasks in a row have failed; the best plan so far stands")
    driver.abandon()
