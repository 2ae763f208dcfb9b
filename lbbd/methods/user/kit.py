"""The parts of `certified`, as the user's method steers them. Only they add cuts, so the bound is proven."""

import itertools
import numbers
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from lbbd.errors import InputError, RunError
from lbbd.execution.tasks import Outcome, Task
from lbbd.methods.certified import subsolver
from lbbd.methods.certified.bounding import can_price
from lbbd.methods.certified.itineraries import Branching, FinishingMip, Itineraries
from lbbd.methods.certified.links import Links
from lbbd.methods.certified.loop import shared_parts
from lbbd.methods.certified.subsolver import Pair
from lbbd.problem.arrays import Floats, Routes
from lbbd.problem.assembly import first_stage_plan, replay_routes, routes_of_rows
from lbbd.problem.choice import Choice
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.plan import Plan, Route
from lbbd.search.budget import search_timeout
from lbbd.search.driver import MOST_FAILURES_IN_A_ROW, Driver
from lbbd.search.user import protocols as public
from lbbd.subproblems.routing import Routing, improve_routes

_Key = tuple[Choice, int]


@dataclass(frozen=True)
class _Known:
    lower: float
    upper: float
    running: int
    spent: frozenset[str]
    _routes: Callable[[], tuple[Route, ...]] = field(repr=False)
    _cut: Callable[[], public.Cut] = field(repr=False)

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        return self._routes()

    @cached_property
    def cut(self) -> public.Cut:
        return self._cut()


class Kit:
    def __init__(self, driver: Driver) -> None:
        self._driver, self._shared, problem = driver, (shared := shared_parts(driver)), driver.problem
        itineraries = Itineraries(shared)
        is_priced = can_price(problem, stretch=2)
        self._parts: dict[str, Callable[[Pair], subsolver.Step | None]] = {
            "route": self._route,
            "itineraries": itineraries.step if is_priced else lambda _: None,
            "links": Links(shared, rounds=1, is_last=False).held_step,
            "branch": Branching(shared, itineraries, forgets=False).step if is_priced else lambda _: None,
            "mip": FinishingMip(shared).step,
        }
        self._scenarios = {scenario.id: number for number, scenario in enumerate(driver.instance.scenarios)}
        self._turns: Counter[tuple[str, _Key]] = Counter()
        self._spent: dict[_Key, frozenset[str]] = defaultdict(frozenset)
        self._in_flight: dict[Task, tuple[str, _Key, subsolver.Step]] = {}
        self._outcomes: Iterator[Outcome] = iter(())
        self._failed: set[tuple[str, _Key]] = set()
        self._failures = 0
        driver.snapshot = lambda: shared.choices.cuts.snapshot() | shared.routes.snapshot()

    def master(self, count: int) -> list[public.Choice]:
        choices, driver = self._shared.choices, self._driver
        self._shared.routes.offer()
        lowest = list(itertools.islice(choices.lowest(patient=True), count))
        choices.offer_bound()
        heads = (first_stage_plan(driver.instance, driver.problem.model, choice) for choice in lowest)
        return [public.Choice(dict(head.fleet), head.shelters) for head in heads]

    def known(self, given: public.Choice) -> dict[str, _Known]:
        choice, instance, pool = self._choice(given), self._driver.instance, self._shared.routes
        head = first_stage_plan(instance, self._driver.problem.model, choice)
        pool.offer()
        lower, upper = self._shared.choices.lower(choice).tolist(), pool.within(choice).costs.tolist()
        running = Counter(key for _, key, _ in self._in_flight.values())
        cuts = self._shared.choices.cuts.best_cuts(choice.vector)
        return {
            scenario.id: _Known(
                lower[n], upper[n], running[choice, n], self._spent.get((choice, n), frozenset()),
                partial(self._replayed, scenario, head, pool.routes(choice, n)),
                partial(_cut, instance, cuts[n]),
            )
            for n, scenario in enumerate(instance.scenarios)
        }  # fmt: skip

    def has_free_slot(self) -> bool:
        driver = self._driver
        return len(self._in_flight) < driver.slots and not (driver.out_of_work or driver.stop_reason())

    def submit(self, step: public.Step) -> bool:
        """Whether to go on to the next step. If this part has nothing to do, tasks in flight come first."""
        shared, (choice, scenario) = self._shared, (key := self._key(step))
        upper = float(shared.routes.within(choice).costs[scenario])
        lower = float(shared.choices.lower(choice)[scenario])
        with shared.budget.tasks_of(step.seconds):
            own = self._parts[step.part](Pair(*key, self._turns[step.part, key], False, lower, upper, upper))
        if own is None:
            if all((step.part, key) != entry[:2] for entry in self._in_flight.values()):
                self._spent[key] |= {step.part}
            return not self._in_flight
        arguments = (scenario, *own.arguments)
        task = Task(own.kind, own.function, arguments, scenario, timeout=search_timeout(own.seconds))
        self._in_flight[task] = step.part, key, own
        self._driver.scheduler.submit(task)
        return True

    def collect(self) -> bool:
        """Take in the next result. False if no task is in flight, or the run must end."""
        driver, shared = self._driver, self._shared
        if not (outcome := next(self._outcomes, None)):
            self._outcomes = driver.scheduler.run((), driver.goes_on)
            if not (outcome := next(self._outcomes, None)):
                return False
        part, key, own = self._in_flight.pop(outcome.task)
        goes_on = own.absorb(outcome.value)
        if outcome.status == "done":
            self._turns[part, key], self._failures = self._turns[part, key] + 1, 0
        else:  # Once, it may be the worker's fault.
            self._failures += 1
            goes_on = (part, key) not in self._failed
            self._failed.add((part, key))
        if self._failures >= MOST_FAILURES_IN_A_ROW:
            raise RunError(f"{self._failures} steps in a row have failed, the last with: {outcome.message}")
        if not goes_on:
            self._spent[key] |= {part}
        shared.routes.offer()
        shared.choices.offer_bound()
        return True

    def abandon(self) -> None:
        self._outcomes = iter(())
        self._driver.scheduler.abandon()
        self._in_flight.clear()

    def _route(self, pair: Pair) -> subsolver.Step:
        shared, budget, (choice, scenario, *_) = self._shared, self._shared.budget, pair
        start, iterations = shared.routes.routes(choice, scenario), max(1, int(budget.iterations))
        start = start if len(start) else self._driver.best.routes[scenario]

        def absorb(result: Routing | None) -> bool:
            if result is not None:
                shared.routes.add(scenario, result.routes, result.cost, choice)
                if result.seconds:
                    budget.learn("iteration", result.seconds, iterations)
            return True

        arguments = (choice, start, iterations, shared.seed())
        return subsolver.Step("route", improve_routes, arguments, absorb, iterations * budget.pace)

    def _replayed(self, scenario: Scenario, choice: Plan, rows: Routes) -> tuple[Route, ...]:
        instance, model = self._driver.instance, self._driver.problem.model
        routes = routes_of_rows(instance, scenario, rows)
        for wrong in replay_routes(
            instance, scenario, model, choice.fleet, choice.shelters, routes
        ).violations:
            raise RunError(f"a solver made invalid routes; please report this bug: {wrong}")
        return routes

    def _key(self, step: public.Step) -> _Key:
        if not isinstance(step, public.Step):
            raise InputError(f"run.work takes lbbd.Step or None, not {step!r:.80}")
        _check_names("part", [step.part], self._parts)
        _check_names("scenario", [step.scenario], self._scenarios)
        if step.seconds is not None and not (isinstance(step.seconds, numbers.Real) and step.seconds > 0):
            raise InputError(f"a step's seconds must be above 0, not {step.seconds!r:.80}")
        return self._choice(step.choice), self._scenarios[step.scenario]

    def _choice(self, given: public.Choice) -> Choice:
        instance = self._driver.instance
        if not (hasattr(given, "fleet") and hasattr(given, "shelters")):
            raise InputError(f"a choice is an lbbd.Choice or a plan, not {given!r:.80}")
        types, sites = [t.id for t in instance.vehicle_types], [site.id for site in instance.shelters]
        _check_names("vehicle type", given.fleet, types)
        _check_names("shelter", given.shelters, sites)
        counts = [given.fleet.get(name, 0) for name in types]
        if not all(isinstance(count, numbers.Integral) for count in counts):
            raise InputError(f"a fleet has whole numbers of vehicles, not {dict(given.fleet)!r:.200}")
        choice = Choice(tuple(map(int, counts)), tuple(site in given.shelters for site in sites))
        if not self._driver.limits.allow(choice):
            raise InputError(
                f"the fleet {dict(given.fleet)} with the shelters {list(given.shelters)} goes against what "
                "is available or under way, max_shelters, or the pins"
            )
        return choice


def _check_names(what: str, names: Any, known: Any) -> None:
    for name in (name for name in names if name not in known):
        raise InputError(f"{name!r:.80} is no {what}; use one of: {', '.join(itertools.islice(known, 20))}")


def _cut(instance: Instance, terms: Floats) -> public.Cut:
    constant, fleet, shelters = np.split(terms, [1, 1 + len(instance.vehicle_types)])
    return public.Cut(
        float(constant[0]),
        {t.id: slope for t, slope in zip(instance.vehicle_types, fleet.tolist(), strict=True)},
        {site.id: slope for site, slope in zip(instance.shelters, shelters.tolist(), strict=True)},
    )
