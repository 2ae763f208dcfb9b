"""How a run tells the outside what happens. Searches print and write nothing themselves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lbbd.execution.tasks import Outcome
from lbbd.master.cuts import CutRecord
from lbbd.problem.arrays import Floats, Routes
from lbbd.problem.choice import Choice
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay


@dataclass(frozen=True)
class Progress:
    seconds: float
    phase: str
    objective: float | None
    bound: float | None
    scenarios_done: int
    scenarios: int


@dataclass(frozen=True)
class Iteration:
    """A candidate that a search has dealt with. `event` says what became of it."""

    event: str
    choice: Choice
    cost: float | None = None
    bound: float | None = None


class Observer:
    """Ignores everything; subclasses override what they need. `seconds` count from the run's start."""

    def progress(self, progress: Progress) -> None:
        """Called several times a second."""

    def plan_found(
        self, seconds: float, plan: Plan, replay: Replay, snapshot: Callable[[], Mapping[str, np.ndarray]]
    ) -> None:
        """A replayed plan, no worse than the last. `snapshot()` gives the state from which to resume."""

    def baseline(self, policy: str, choice: Choice, routes: Sequence[Routes], costs: Floats) -> None:
        """A policy's own plan for every scenario, to compare the run's plan with."""

    def exported(self, name: str, content: bytes) -> None:
        """A file that the user asked the method for, to keep beside the plan."""

    def iteration(self, seconds: float, iteration: Iteration) -> None: ...

    def cut_added(self, seconds: float, cut: CutRecord) -> None: ...

    def task_ended(self, seconds: float, outcome: Outcome) -> None: ...

    def warning(self, message: str) -> None: ...
