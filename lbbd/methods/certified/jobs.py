"""A subproblem, with what the search does once it is solved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from lbbd.execution.tasks import Task
from lbbd.problem.arrays import Problem


@dataclass(frozen=True)
class Subproblem:
    """A call of `function(problem, scenario, *arguments)`. `absorb` gets its value, or None if it failed."""

    kind: str
    function: Callable[..., Any]
    scenario: int
    arguments: tuple[Any, ...]
    absorb: Callable[[Any], None]
    seconds: float  # about how long it should take


def as_task(jobs: Sequence[Subproblem]) -> Task:
    """One task for jobs of one kind. Its value is the list of theirs."""
    first = jobs[0]
    calls = [(job.scenario, *job.arguments) for job in jobs]
    return Task(
        first.kind,
        call_each,
        (first.function, calls),
        scenario=first.scenario if len(jobs) == 1 else None,
        timeout=60 + 20 * sum(job.seconds for job in jobs),
    )


def call_each(problem: Problem, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [function(problem, *arguments) for arguments in calls]
