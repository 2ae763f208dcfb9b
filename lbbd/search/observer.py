"""How a run tells the outside what happens. Searches print and write nothing themselves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lbbd.execution.tasks import Outcome
from lbbd.master.cuts import CutRecord
from lbbd.problem.arrays import Floats, Routes
from lbbd.problem.choice import Choice
from lbbd.problem.plan import Plan, ScenarioPlan
from lbbd.problem.replay import Replay, ScenarioReplay

# Plain data only, so that it can go into a checkpoint without pickle.
State = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Solution:
    """A choice with routes for every scenario, and each scenario's second-stage cost."""

    choice: Choice
    routes: tuple[Routes, ...]
    costs: Floats


@dataclass(frozen=True)
class Standing:
    """All that a run needs to resume. The search's `state` is asked for only when it is to be saved."""

    seconds: float
    solution: Solution
    bound: float | None
    state: Callable[[], State]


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

    def standing(self, standing: Standing) -> None:
        """Called as often, with the latest solution that was replayed."""

    def scenario_replayed(self, routes: ScenarioPlan, replay: ScenarioReplay) -> None:
        """A part of the next plan, for an observer that would take long over all of it at once."""

    def plan_found(self, plan: Plan, replay: Replay, standing: Standing) -> None:
        """A replayed plan, no worse than the last."""

    def baseline(self, policy: str, choice: Choice, routes: Sequence[Routes], costs: Floats) -> None:
        """A policy's own plan for every scenario, to compare the run's plan with."""

    def exported(self, name: str, content: bytes) -> None:
        """A file that the user asked the method for, to keep beside the plan."""

    def iteration(self, seconds: float, iteration: Iteration) -> None: ...

    def cut_added(self, seconds: float, cut: CutRecord) -> None: ...

    def task_ended(self, seconds: float, outcome: Outcome) -> None: ...

    def warning(self, message: str) -> None: ...
