"""Replaying a run's best solutions a slice at a time, so that a large one keeps no worker waiting."""

import math
import time

from lbbd.problem.arrays import Problem
from lbbd.problem.assembly import Assembler
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay
from lbbd.search.observer import Observer, Solution

# Until it is measured: the time that replaying and saving take for each move.
_SECONDS_A_MOVE = 1e-4
# That guess counts as this many measured moves.
_GUESSED_MOVES = 2000


class Replayer:
    def __init__(self, instance: Instance, problem: Problem, observer: Observer) -> None:
        self._assembler, self._observer = Assembler(instance, problem.model), observer
        self.spent = 0.0
        self._replayed = 0
        # Two moves to a full load, as long as no plan says better.
        seats = float(problem.capacity.mean()) if len(problem.capacity) else math.inf
        self._moves = 2 * float(problem.people.sum()) / seats

    @property
    def whole_seconds(self) -> float:
        """About how long a plan takes in which every route is new."""
        pace = (self.spent + _SECONDS_A_MOVE * _GUESSED_MOVES) / (self._replayed + _GUESSED_MOVES)
        return pace * self._moves

    def advance(self, solution: Solution, seconds: float) -> bool:
        """Replay more of `solution` for about so long. Returns whether all of it is done."""
        began = time.monotonic()
        self._moves = sum(map(len, solution.routes)) or self._moves
        try:
            for listed, replay in self._assembler.replay_changes(solution.choice, solution.routes):
                self._observer.scenario_replayed(listed, replay)
                self._replayed += len(replay.visits)
                if time.monotonic() - began > seconds:
                    return False
            return True
        finally:
            self.spent += time.monotonic() - began

    def finish(self, solution: Solution) -> tuple[Plan, Replay]:
        self.advance(solution, math.inf)
        return self._assembler.assemble(solution.choice, solution.routes)
