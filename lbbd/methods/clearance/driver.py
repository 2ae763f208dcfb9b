"""A driver for which the best plan leaves the fewest people, then finishes soonest, then costs least."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter

from lbbd.errors import RunError
from lbbd.problem.arrays import Floats, Routes
from lbbd.problem.choice import Choice
from lbbd.problem.plan import Clearance, SmallerFleet, Until
from lbbd.problem.replay import Replay, finishing_minute
from lbbd.search.budget import Budget
from lbbd.search.driver import Driver
from lbbd.search.observer import Solution, State
from lbbd.search.scheduler import Job
from lbbd.subproblems.clearance.scores import RESOLUTION, Score, Timed

_FLEETS = TypeAdapter(list[SmallerFleet])


@dataclass(frozen=True)
class ClearanceOptions:
    until: Until = "out"
    fleets: Annotated[int, Field(ge=0, le=1000)] = 8


class ClearanceDriver(Driver):
    """Its `bound` is on the minute of any plan that leaves the fewest people."""

    def __init__(self, options: ClearanceOptions, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.options = options
        waiting = self.problem.everyone.sum(axis=1).tolist()
        self.scores = [Score(left, 0.0, cost) for left, cost in zip(waiting, self.best.costs, strict=True)]
        self.score = self._score(self.best.choice, self.scores)
        # Proven: every plan leaves at least so many, summed over the scenarios.
        self.least_left = 0
        self.fleets: dict[tuple[int, ...], SmallerFleet] = {}
        self.budget = Budget(self)
        self.snapshot = self._snapshot

    @property
    def timed(self) -> list[Timed]:
        return list(map(Timed, self.best.routes, self.scores))

    @property
    def progress_share(self) -> float:
        """How much of the run's time, or of its work, is spent."""
        if self.settings.max_tasks is not None:
            return self.scheduler.submitted / self.settings.max_tasks
        return self.elapsed / (self.elapsed + max(0.0, self.seconds_left))

    def work_until(self, next_job: Callable[[], Job | None], is_over: Callable[[], bool]) -> None:
        """One stage of the run. Its tasks in flight are waited for."""
        self.work(lambda: None if is_over() else next_job(), ahead=0.5)

    def proof(self) -> str | None:
        """What is proven of the best plan, if that is as much as was asked."""
        if self.bound is None or self.least_left < self.score.left:
            return None
        gap = self.score.minute - self.bound
        if gap <= 2 * RESOLUTION:
            return "optimal"
        return "gap_reached" if gap <= self.settings.gap * self.score.minute else None

    def stop_reason(self) -> str | None:
        """A proof does not end the run, since the cost and the smaller fleets come after it."""
        return self.limit_reached()

    def offer(self, choice: Choice, routes: Sequence[Routes], costs: Floats) -> bool:
        if not self.limits.allow(choice):
            return False
        solution = Solution(choice, tuple(routes), costs)
        return self.offer_replayed(solution, self.replayer.finish(solution)[1])

    def offer_replayed(self, solution: Solution, replay: Replay) -> bool:
        """`replay` may count another penalty than the instance's."""
        timed, penalty = [], self.instance.penalties
        for routes, one in zip(solution.routes, replay.scenarios, strict=True):
            paid = sum(penalty[kind] * count for (_, kind), count in one.left_by_kind.items())
            paid += penalty["high"] * len(one.stranded)
            minute = finishing_minute(self.instance, [one], self.options.until)
            cost = paid + one.travel + one.delay + one.waiting
            timed.append(Timed(routes, Score(one.left_with_crews, minute, cost)))
        return self.offer_timed(solution.choice, timed)

    def offer_timed(self, choice: Choice, timed: Sequence[Timed]) -> bool:
        scores = [one.score for one in timed]
        score = self._score(choice, scores)
        if better := self.limits.allow(choice) and score.beats(self.score):
            costs = np.array([one.cost for one in scores])
            self.best = Solution(choice, tuple(one.routes for one in timed), costs)
            self.score, self.scores = score, scores
        return better

    def take_up(self) -> None:
        """What an earlier session left, beside its plan and its bound."""
        if self.resumed:
            self.least_left = int(self.resumed["least_left"])
            for row in _FLEETS.validate_json(self.resumed["fleets"].tobytes()):
                self.fleets[tuple(row.fleet.values())] = row
            self.resumed = {}

    def _snapshot(self) -> State:
        fleets = np.frombuffer(_FLEETS.dump_json(list(self.fleets.values())), dtype=np.uint8)
        return self.resumed or {"least_left": np.array(self.least_left), "fleets": fleets}

    def _score(self, choice: Choice, scores: Sequence[Score]) -> Score:
        left, minutes, costs = zip(*scores, strict=True)
        return Score(sum(left), max(minutes), self.value(choice, np.array(costs)))

    def _judge(self, solution: Solution, replay: Replay) -> tuple[float, dict[str, Any]]:
        self.take_up()
        minute = finishing_minute(self.instance, replay.scenarios, self.options.until)
        left = sum(one.left_with_crews for one in replay.scenarios)
        fewest = left <= self.least_left
        if left < self.least_left or (fewest and (self.bound or 0.0) > minute + RESOLUTION):
            raise RunError(
                f"a plan that leaves {left} and ends at minute {minute} contradicts the bounds "
                f"{self.least_left} and {self.bound}; please report this bug"
            )
        held = sum(solution.choice.fleet)
        rows = [row for fleet, row in self.fleets.items() if sum(fleet) < held]
        clearance = Clearance(
            until=self.options.until,
            minutes=minute,
            lower_bound=None if self.bound is None else min(self.bound, minute),
            leaves_fewest=fewest if left else None,
            smaller_fleets=tuple(sorted(rows, key=lambda row: -sum(row.fleet.values()))),
        )
        return minute, {"clearance": clearance}
