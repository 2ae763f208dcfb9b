"""The user's code in a run, and how its failures are told."""

import math
import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from lbbd.errors import RunError
from lbbd.execution.tasks import Outcome
from lbbd.problem.arrays import Problem
from lbbd.problem.instance import Instance

# The kinds of task that run the user's code.
USER_TASK, USER_ROUTE, USER_BOUND = USER_KINDS = "own_task", "own_route", "own_bound"

_OUR_FRAME = re.compile(
    r'  File "[^\n]*[/\\]lbbd[/\\](?:execution|search|methods)[/\\][^\n]*\n(?:    [^\n]*\n)*'
)
_NO_FRAMES = re.compile(r"\ATraceback \(most recent call last\):\n(?:lbbd\.errors\.\w+: |(?! ))")


@dataclass(frozen=True)
class Part:
    name: str
    function: Callable[..., Any]
    options: Mapping[str, Any]


@dataclass(frozen=True)
class UserParts:
    method: Part | None = None
    router: Part | None = None
    bounder: Part | None = None
    # The run's config, for the method to read.
    config: Mapping[str, Any] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.method or self.router or self.bounder)


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemWithInstance(Problem):
    """The user's code reads the instance, so it goes to each worker once, with the problem."""

    instance: Instance

    @classmethod
    def of(cls, problem: Problem, instance: Instance) -> Self:
        return cls(instance=instance, **{f.name: getattr(problem, f.name) for f in fields(Problem) if f.init})


def user_failure(who: str, outcome: Outcome) -> RunError:
    """For a task that did not end well. Its traceback keeps only the user's part."""
    verb = {"crashed": "crashed", "timeout": "hung"}.get(outcome.status, "failed")
    return RunError(f"{who} {verb}:\n{_NO_FRAMES.sub('', _OUR_FRAME.sub('', outcome.message)).rstrip()}")


def as_bound(value: Any) -> float:
    """No cost is negative, so neither is a bound."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise RunError(f"a bound must be a number, not {value!r:.80}")
    return max(0.0, float(value))
