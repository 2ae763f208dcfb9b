"""Trying choices on draws, only to learn which draws leave anyone."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from lbbd.analysis.causes import Cause, LeftBehind, why_left_in
from lbbd.problem.choice import Choice
from lbbd.problem.instance import Instance, Record
from lbbd.problem.plan import ScenarioPlan
from lbbd.problem.replay import replay_scenario
from lbbd.studies.batch import ROUTES
from lbbd.studies.routing import Effort
from lbbd.studies.summary import plan_without_routes
from lbbd.studies.workbench import Workbench

_MOST_EXPLAINED = 100

# By the number of the draw, the row of each that leaves anyone.
Failures = dict[int, dict[str, Any]]


class Obstacle(Record):
    """A cause that leaves people in this `share` of the hopeless draws, with one of them as an example."""

    cause: Cause
    share: float
    example: LeftBehind


class Trials:
    """Routes that get everyone out do so under any larger choice too, so they are not sought twice."""

    def __init__(self, bench: Workbench, draws: Instance, numbers: Sequence[int], effort: float) -> None:
        self.numbers = numbers
        # Without the cap, all the shelters at once can stand for any choice of them.
        self._bench, self._draws = bench, draws.model_copy(update={"max_shelters": None})
        self._effort = Effort(scale=effort)
        self._tried: dict[Choice, Failures] = {}

    def failures(self, choice: Choice, label: str) -> Failures:
        if choice not in self._tried:
            open_draws = set(self.numbers).intersection(
                *(f for c, f in self._tried.items() if c.within(choice))
            )
            number_of = {self._draws.scenarios[number].id: number for number in open_draws}
            batches = self._bench.evaluate(self._draws, choice, sorted(open_draws), self._effort, label)
            rows = (row for batch in batches for row in batch.to_pylist() if row["status"] != "evacuated")
            self._tried[choice] = dict(sorted((number_of[row["scenario"]], row) for row in rows))
        return self._tried[choice]

    def obstacles(self, choice: Choice) -> tuple[Obstacle, ...]:
        """Why a choice that has been tried leaves people, the commonest cause first."""
        failures = list(self._tried[choice].items())[:_MOST_EXPLAINED]
        counts: Counter[Cause] = Counter()
        examples: dict[Cause, LeftBehind] = {}
        plan = plan_without_routes(self._draws, self._bench.settings.model, choice)
        for number, row in failures:
            scenario = self._draws.scenarios[number]
            result = replay_scenario(
                self._draws, plan, scenario, ScenarioPlan.model_validate_json(row[ROUTES])
            )
            causes = {left.cause: left for left in why_left_in(self._draws, plan, scenario, result)}
            counts.update(causes.keys())
            examples = causes | examples
        return tuple(
            Obstacle(cause=cause, share=count / len(failures), example=examples[cause])
            for cause, count in counts.most_common()
        )
