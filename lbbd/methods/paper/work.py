"""One scenario's subproblems under `method=paper`: which tasks to run, and what to make of their outcomes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from lbbd.backends.milp import Options
from lbbd.execution.tasks import Outcome, Task
from lbbd.problem.arrays import HIGH, Problem, Routes, join_routes
from lbbd.problem.choice import Choice
from lbbd.settings.methods import PaperSettings
from lbbd.subproblems.stop_mip.chain import Chain, Link, Solved, extended, route_vehicle
from lbbd.subproblems.stop_mip.groups import Grouping, route_scenario
from lbbd.subproblems.stop_mip.scenario import Routed
from lbbd.subproblems.stop_mip.starts import Narrowing
from lbbd.subproblems.stop_mip.trace import routes_cost, routes_of_type

_NODE_LIMITED_TIMEOUT = 600.0  # seconds; only a solve that hangs takes so long
# Cutting off a solve that overruns its limit costs a worker, so it gets some grace.
_GRACE_FACTOR, _GRACE_SECONDS = 1.25, 3.0
_TIMED_STEPS_A_VEHICLE = 100  # so many that the time limit comes first


@dataclass(frozen=True)
class Allowance:
    options: Options
    final: bool
    settings: PaperSettings

    @property
    def narrowing(self) -> Narrowing:
        return Narrowing(self.settings.whole_up_to, self.settings.usual_moves)

    @property
    def timeout(self) -> float:
        seconds = self.options.seconds
        return _NODE_LIMITED_TIMEOUT if seconds is None else _GRACE_FACTOR * seconds + _GRACE_SECONDS


class ScenarioWork(Protocol):
    result: Routed | None

    def tasks(self) -> list[Task]:
        """The tasks to submit first."""

    def take(self, outcome: Outcome) -> list[Task]:
        """Note the end of a task, and return any further ones. The job is over once it has a `result`."""


class ScenarioJob:
    """Model 2: one task."""

    def __init__(
        self, scenario: int, choice: Choice, start: Routes, effort: Allowance, seed: tuple[int, ...]
    ) -> None:
        self.result: Routed | None = None
        self._idle = start[:0]
        # With a time limit, the steps go on until it; otherwise each vehicle has about one turn.
        steps = sum(choice.fleet) * (1 if effort.options.seconds is None else _TIMED_STEPS_A_VEHICLE)
        settings = effort.settings
        grouping = Grouping(settings.group_size, steps, settings.group_seconds, settings.group_nodes, seed)
        arguments = (scenario, choice, [start], effort.options, effort.narrowing, grouping)
        self._task = Task(
            "scenario", route_scenario, arguments, scenario, timeout=effort.timeout, may_overrun=True
        )

    def tasks(self) -> list[Task]:
        return [self._task]

    def take(self, outcome: Outcome) -> list[Task]:
        # An infinite cost never replaces the warm start.
        self.result = outcome.value if outcome.status == "done" else Routed(self._idle, float("inf"), None)
        return []


class VehicleChain:
    """Model 1: a task for each vehicle, which waits for the one before it and not for the driver.

    A vehicle sees all that the earlier ones leave. To `polish`, it leaves the later ones what they take now.
    """

    def __init__(
        self,
        problem: Problem,
        scenario: int,
        choice: Choice,
        start: Routes,
        effort: Allowance,
        solved: Mapping[tuple[int, int], dict[bytes, Solved]],
        *,
        polish: bool,
    ) -> None:
        self.result: Routed | None = None
        self._network = problem.network(scenario, choice.shelters)
        self._problem, self._effort, self._solved = problem, effort, solved
        vehicles = [
            (t, route)
            for t in chain_order(problem)
            for route in (routes_of_type(start, t) + [start[:0]] * choice.fleet[t])[: choice.fleet[t]]
        ]
        reserved = [route if polish else start[:0] for _, route in vehicles]
        self._links = [
            Link(
                scenario,
                choice.shelters,
                t,
                route,
                join_routes(problem.num_kinds, reserved[number + 1 :]),
                effort.final,
            )
            for number, (t, route) in enumerate(vehicles)
        ]
        self._chain, self._position, self._finished = Chain(start[:0]), 0, True
        self._submitted: list[Task] = []
        self._outcomes: dict[Task, Outcome] = {}

    def tasks(self) -> list[Task]:
        """Tasks for the vehicles from here on, after those whose subproblems have been solved before."""
        while self._position < len(self._links):
            link = self._links[self._position]
            earlier = self._known(link).get(link.faces(self._network, self._chain)[1])
            if earlier is None or not earlier.settles(final=link.final):
                break
            self._advance(earlier)
        self._submitted = []
        for number in range(self._position, len(self._links)):
            self._submitted.append(self._task(number, self._submitted[-1] if self._submitted else None))
        self._conclude()
        return self._submitted.copy()

    def take(self, outcome: Outcome) -> list[Task]:
        self._outcomes[outcome.task] = outcome
        while self._submitted and self._submitted[0] in self._outcomes:
            ended, link = self._outcomes.pop(self._submitted.pop(0)), self._links[self._position]
            solved = ended.value.last if ended.status == "done" else self._warm_start(link)
            self._known(link)[solved.key] = solved
            self._advance(solved)
            if ended.status != "done":  # the executor skips the rest of the chain
                return self.tasks()
        self._conclude()
        return []

    def _task(self, number: int, after: Task | None) -> Task:
        link, effort = self._links[number], self._effort
        arguments = (link, dict(self._known(link)), effort.options, effort.narrowing)
        return Task(
            "vehicle",
            route_vehicle,
            arguments if after else (self._chain, *arguments),
            link.scenario,
            number + 1,
            effort.timeout,
            may_overrun=True,
            after=after,
        )

    def _known(self, link: Link) -> dict[bytes, Solved]:
        return self._solved[link.scenario, link.vehicle_type]

    def _warm_start(self, link: Link) -> Solved:
        """What stands for a solve that was cut off or failed."""
        network, key = link.faces(self._network, self._chain)
        routes, cost = link.warm_start(self._problem, network, self._known(link).get(key))
        return Solved(key, Routed(routes, cost, None), link.final)

    def _advance(self, solved: Solved) -> None:
        self._chain, self._position = extended(self._chain, solved), self._position + 1
        self._finished &= solved.is_exact

    def _conclude(self) -> None:
        if self._position == len(self._links):
            routes = self._chain.routes
            self.result = Routed(routes, routes_cost(self._network, routes), None, self._finished)


def chain_order(problem: Problem) -> list[int]:
    """Buses, ambulances, then aircraft: an ambulance that goes first spends its stops on a bus's people."""
    types, carries = range(len(problem.capacity)), problem.merged.carries
    return sorted(types, key=lambda k: (problem.flies[k], carries[k, HIGH], problem.carries[k].sum()))
