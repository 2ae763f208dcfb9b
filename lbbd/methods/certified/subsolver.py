"""What the bounders share: each is a rung of the ladder that a scenario climbs at a choice."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from lbbd.methods.certified.open_choices import OpenChoices
from lbbd.methods.certified.route_pool import RoutePool
from lbbd.problem.choice import Choice, Limits
from lbbd.search.budget import Budget
from lbbd.search.driver import Driver

# Stands in for the weight of a scenario outside the tail, in divisions.
LEAST_WEIGHT = 1e-12


@dataclass(frozen=True)
class Shared:
    """All that the parts of the search have in common."""

    driver: Driver
    limits: Limits
    budget: Budget
    choices: OpenChoices
    routes: RoutePool
    random: np.random.Generator

    def seed(self) -> int:
        return int(self.random.integers(2**31))


class Pair(NamedTuple):
    """A scenario at a choice, as it stands."""

    choice: Choice
    scenario: int
    turn: int  # its earlier tasks on this rung
    in_flight: bool
    lower: float
    upper: float
    losing: float  # the cost past which this scenario alone makes the choice lose


class Step(NamedTuple):
    """A call of `function(problem, scenario, *arguments)`, which may take about so many `seconds`.

    `absorb` gets its value, or None if it failed, and says whether this rung has more to give.
    """

    kind: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    absorb: Callable[[Any], bool]
    seconds: float


class Subsolver(Protocol):
    def step(self, pair: Pair) -> Step | None:
        """None if it has nothing to do. Unless a task of the pair is in flight, that is for good."""
