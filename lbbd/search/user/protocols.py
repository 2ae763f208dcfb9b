"""What a researcher's own method, router and bounder are given, and give back. All of it is promised."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from lbbd.problem.assembly import replay_routes
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.plan import Plan, Route

Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Choice:
    """A first-stage decision: the vehicles held, by type, and the ids of the open shelters."""

    fleet: Mapping[str, int]
    shelters: Collection[str] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "fleet", dict(self.fleet))
        object.__setattr__(self, "shelters", tuple(self.shelters))

    def __hash__(self) -> int:
        return hash((frozenset(self.fleet.items()), self.shelters))


@dataclass(frozen=True)
class Step:
    """One task for a built-in `part`: route, itineraries, links, branch or mip."""

    part: str
    choice: Choice
    scenario: str
    # About how long it should take. By default, tasks grow with the run.
    seconds: float | None = None


@dataclass(frozen=True)
class Cut:
    """At any choice, a scenario costs at least `constant`, plus so much for each vehicle and open shelter."""

    constant: float
    fleet: Mapping[str, float]
    shelters: Mapping[str, float]


class Known(Protocol):
    """A scenario at a choice, as it stood when it was asked for."""

    @property
    def lower(self) -> float:
        """A proven bound on its cost."""

    @property
    def upper(self) -> float:
        """The cost of `routes`."""

    @property
    def routes(self) -> tuple[Route, ...]:
        """The cheapest found that the choice allows."""

    @property
    def cut(self) -> Cut:
        """Of the LPs' cuts so far, the one that is highest here."""

    @property
    def running(self) -> int:
        """Its steps in flight."""

    @property
    def spent(self) -> frozenset[str]:
        """The parts that have little more to give here."""


class Run(Protocol):
    """A run in progress, as a method sees it. Once it is over, any of its calls ends the method."""

    @property
    def instance(self) -> Instance: ...

    @property
    def settings(self) -> Mapping[str, Any]:
        """Every setting as in config.yaml, such as `settings["model"]` or `settings["pin"]["open"]`."""

    @property
    def options(self) -> Mapping[str, Any]:
        """The method's own settings: `method.tries=3` gives `{"tries": 3}`."""

    @property
    def seconds_left(self) -> float:
        """The time in which to finish; 0 once the run should end, for whatever reason."""

    @property
    def best(self) -> Plan:
        """The best plan so far. At first it is the start or the resumed plan, or else it moves nobody."""

    def map(self, function: Callable[[Instance, Item], Value], items: Iterable[Item]) -> list[Value]:
        """`function(instance, item)` for each item, as tasks on the run's workers."""

    def offer(self, plan: Plan) -> float:
        """Replay a plan, keep it if it is the best, and return its cost. An invalid one is an InputError."""

    def claim(self, bound: float) -> None:
        """State that no allowed plan is cheaper. It is saved as `claimed_bound`, and counts as no proof."""

    def use(self, method: str) -> None:
        """Let a built-in method go on from the best plan, until it ends or the run does."""

    def master(self, count: int = 1) -> list[Choice]:
        """Up to `count` choices that might beat the best plan, the lowest bound first."""

    def work(self, steps: Iterable[Step | None]) -> None:
        """Run steps as tasks, and keep their routes and cuts. Each is drawn only once a worker is free.

        None means nothing for now. It returns when no step is given and none is in flight.
        """

    def known(self, choice: Choice) -> Mapping[str, Known]:
        """By scenario, what all steps so far say of this choice."""


@dataclass(frozen=True)
class Case:
    """One scenario, under one fleet and one set of open shelters."""

    instance: Instance = field(repr=False)
    scenario: Scenario = field(repr=False)
    model: int
    fleet: Mapping[str, int]
    shelters: tuple[str, ...]
    # Valid routes to start from, if any are known.
    routes: tuple[Route, ...] = ()
    # About how long the answer should take.
    seconds: float = 1.0
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)

    def cost(self, routes: Iterable[Route]) -> float:
        """The scenario's replayed cost, without opening and activation; infinity if a rule is broken."""
        replay = replay_routes(self.instance, self.scenario, self.model, self.fleet, self.shelters, routes)
        return math.inf if replay.violations else replay.cost


class Method(Protocol):
    def __call__(self, run: Run, /) -> Plan | None:
        """Search for plans. One that is returned is offered too."""


class Router(Protocol):
    def __call__(self, case: Case, /) -> Iterable[Route]:
        """Valid routes for the case, one for each vehicle that moves. They may leave people behind."""


class Bounder(Protocol):
    def __call__(self, case: Case, /) -> float | None:
        """A lower bound on `case.cost` over all routes, or None if it has none."""
