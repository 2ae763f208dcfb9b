"""The summary of an evaluation, `lbbd-evaluation/1`: how a fleet and its shelters fare."""

import math
from collections.abc import Mapping
from typing import Literal

from lbbd.analysis.causes import LeftBehind
from lbbd.display.units import Clock
from lbbd.problem.instance import Record

EVALUATION = "evaluation.json"
# The worst scenarios and a few typical ones, small enough for the report to draw.
EXCERPT_INSTANCE = "excerpt-instance.json"
EXCERPT_PLAN = "excerpt-plan.json"


class Estimate(Record):
    """An expected value. `low` and `high` are a confidence interval, given only for a sample."""

    value: float
    low: float | None = None
    high: float | None = None


class Option(Record):
    """A fleet and shelters, with their expected cost (first stage included) and their risk."""

    label: str
    fleet: dict[str, int]
    shelters: tuple[str, ...]
    cost: Estimate
    chance_left: Estimate
    left: Estimate


class WorstScenario(Record):
    id: str
    cost: float
    left_high: int
    left_low: int
    least_left: int
    causes: tuple[LeftBehind, ...]


class Slowing(Record):
    """The share by which every drive of a plan's own routes may take longer, in the plan's own scenarios."""

    share: float
    with_margin: float | None  # the same with the margin kept; None if there is no margin
    scenario: str | None  # the first in which a limit is missed; None if none is, even at `share`

    @property
    def sentence(self) -> str:
        share = f"{math.floor(100 * self.share)}%"
        opening = "On the plan's own routes, in the scenarios that it was made for, driving could take"
        limit = f"before a deadline or a closure is missed (scenario {self.scenario})"
        ending = "and miss no deadline or closure" if self.scenario is None else limit
        if self.with_margin is not None:
            ending += f"; {math.floor(100 * self.with_margin)}% with the margin kept"
        return f"{opening} {share} longer {ending}."


class Meeting(Record):
    """A vehicle's first closed way or passed deadline. It is taken to go no further."""

    vehicle: str
    stop: int
    place: str
    road_from: str | None  # None if it meets the place's deadline
    minute: float  # at which it sets out on that way, or arrives
    limit: float | None  # the closure or the deadline; None if the scenario has no such link
    aboard: int
    later: int  # the people whom it would have fetched from here on

    def sentence(self, clock: Clock, labels: Mapping[str, str]) -> str:
        place, when = labels.get(self.place, self.place), clock.at(self.minute)
        limit = "" if self.limit is None else clock.at(self.limit)
        meets = f"reaches {place} at {when}, too late to load by {limit}"
        if self.road_from is not None:
            why = f"the way closes at {limit}" if limit else "there is no such way"
            meets = f"leaves {labels.get(self.road_from, self.road_from)} for {place} at {when}, but {why}"
        later = f", and {self.later:,} still to fetch" if self.later else ""
        return f"{self.vehicle} {meets}: {self.aboard:,} aboard{later}."


class CaughtScenario(Record):
    id: str
    at_risk: int
    meetings: tuple[Meeting, ...]


class Sheets(Record):
    """One scenario's routes, driven unchanged in all. The estimates count people."""

    scenario: str
    at_risk: Estimate
    not_fetched: Estimate
    without_bed: Estimate
    caught_in: int
    scenarios: tuple[CaughtScenario, ...]  # the worst first, and at most a thousand
    learn_at: float | None = None  # the minute from which the rest is replanned for the true scenario


class Evaluation(Record):
    """`chance_left` is the sum of `chance_impossible`, which is proven, and `chance_no_way_found`."""

    format: Literal["lbbd-evaluation/1"] = "lbbd-evaluation/1"
    instance: str
    model: int
    scenarios: int
    confidence: float | None  # None unless the scenarios are a sample
    fleet: dict[str, int]
    shelters: tuple[str, ...]
    cost: Estimate
    chance_left: Estimate
    chance_left_high: Estimate
    chance_left_low: Estimate
    chance_impossible: Estimate
    chance_no_way_found: Estimate
    left: Estimate
    left_high: Estimate
    left_low: Estimate
    # By percentile: the minute at which the last load leaves, over the scenarios that leave nobody.
    clearance: dict[int, float]
    worst: tuple[WorstScenario, ...]
    # The evaluated choice, then its neighbours, all on the same `trade_off_scenarios` scenarios.
    trade_off: tuple[Option, ...] = ()
    trade_off_scenarios: int = 0
    # Scenarios that got less effort than was asked for, as the time limit neared or after a failure.
    hurried: int = 0
    # For a sample with too few of them: the draws that leave more people than its best one does.
    few_failures: int | None = None
    # None without a plan, or without the instance that its routes were made for.
    slowing: Slowing | None = None
    # With `routes`: the chance that a vehicle on those routes meets a closed way or a passed deadline.
    caught: Estimate | None = None
    sheets: Sheets | None = None
    start: str | None = None
    currency: str | None = None

    @property
    def caution(self) -> str | None:
        """Why the intervals for the cost and the people left are wide, if it is for lack of failures."""
        if self.few_failures is None:
            return None
        which = "anyone" if self.chance_left.value < 1 else "more people than the best one"
        return (
            f"{self.few_failures:,} of {self.scenarios:,} draws left {which}, too few to show how bad a rare "
            "fire is. So the upper limits on the cost and the people left suppose that an unseen fire leaves "
            "everyone. More draws narrow them."
        )
