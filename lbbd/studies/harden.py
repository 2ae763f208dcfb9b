"""`lbbd harden`: add the worst unseen draws to the planning scenarios until the plan is safe enough.

A third of the draws guide the search. The others only ever pass or fail a candidate, so the candidates are
independent of them. The k-th test errs with a chance of at most (1 - confidence) / 2^k, and so any of them
with at most 1 - confidence.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.formats.plans import save_plan
from lbbd.problem.assembly import Assembler, plan_choice, plan_routes
from lbbd.problem.choice import Choice, choice_limits
from lbbd.problem.instance import Instance, Record
from lbbd.problem.plan import Plan, ScenarioPlan
from lbbd.runs.folder import PLAN
from lbbd.studies.batch import ROUTES
from lbbd.studies.intervals import least_chance
from lbbd.studies.job import Scale, Share, equally_likely
from lbbd.studies.summary import first_stage_cost, named
from lbbd.studies.trials import Failures, Obstacle, Trials
from lbbd.studies.workbench import OutOfTime, Workbench

HARDENING = "hardening.json"
Status = Literal["running", "confirmed", "prevented", "unconfirmed", "stalled", "time_limit"]

_ADDED_A_ROUND = 5
# The added draws' expected penalty, as a multiple of the cheapest vehicle or shelter still to be had. A small
# one buys a step at a time; their true weight would buy all that the very worst draw needs.
_FIRST_STAKE = 3.0
_MOST_ADDED_WEIGHT = 0.9


@dataclass(frozen=True)
class HardenOptions:
    chance: Share
    confidence: Share
    solve_seconds: Annotated[float, Field(gt=0, le=1e9)]
    rounds: Annotated[int, Field(ge=1)]
    effort: Scale


class Round(Record):
    """A candidate. `cost` is over the instance's own scenarios; a failure is a draw that leaves anyone."""

    added_draws: int
    fleet: dict[str, int]
    shelters: tuple[str, ...]
    first_stage_cost: float
    cost: float
    search_failures: int | None = None
    test_failures: int | None = None
    # With the stated confidence, the chance of full evacuation is at least this.
    least_chance: float | None = None


class Hardening(Record):
    format: Literal["lbbd-hardening/1"] = "lbbd-hardening/1"
    status: Status
    chance: float
    confidence: float
    search_draws: int
    test_draws: int
    rounds: tuple[Round, ...]
    # The search draws that fail even with every vehicle and shelter, and those proven to.
    hopeless: int
    proven_hopeless: int
    obstacles: tuple[Obstacle, ...]


def check_draws(instance: Instance, draws: Instance, options: HardenOptions) -> None:
    for field in sorted(Instance.model_fields.keys() - {"name", "description", "scenarios"}):
        if getattr(instance, field) != getattr(draws, field):
            raise InputError(f"DRAWS: its {field} differs from the instance's; only the scenarios may differ")
    if not equally_likely(draws):
        raise InputError(
            "DRAWS: its scenarios must be equally likely, independent draws; see `lbbd generate`"
        )
    least_tests = math.ceil(math.log((1 - options.confidence) / 2) / math.log(options.chance))
    if len(draws.scenarios) < (needed := math.ceil(1.5 * least_tests)):
        raise InputError(
            f"DRAWS: {len(draws.scenarios):,} draws can never confirm chance={options.chance:g}; "
            f"give at least {needed:,}, and better ten times as many"
        )


class Hardener:
    """After each step, `folder` holds the latest candidate's plan and the rounds so far."""

    def __init__(
        self, bench: Workbench, instance: Instance, draws: Instance, options: HardenOptions, folder: Path
    ) -> None:
        self._bench = bench
        self._instance = instance
        self._draws = draws
        self._options = options
        self._folder = folder
        order = np.random.default_rng(bench.settings.seed).permutation(len(draws.scenarios)).tolist()
        self._search = Trials(bench, draws, order[: len(order) // 3], options.effort)
        self._test = Trials(bench, draws, order[len(order) // 3 :], options.effort)
        self._largest = choice_limits(instance, bench.settings.pin).most
        self._added: dict[int, float] = {}
        self._tested: set[Choice] = set()
        self._rounds: list[Round] = []
        self._hopeless: Failures = {}
        self._obstacles: tuple[Obstacle, ...] = ()
        self._bound: float | None = None
        self._solved: Plan | None = None

    def run(self) -> Hardening:
        self._bench.warm_up()
        try:
            return self._save(self._iterate())
        except OutOfTime:
            return self._save("time_limit")

    def _iterate(self) -> Status:
        choice, stake = self._solve(None), _FIRST_STAKE
        while True:
            failures = self._search.failures(choice, f"round {len(self._rounds)}: search draws")
            self._note(search_failures=len(failures))
            if self._looks_safe(failures) and self._passes_test(choice):
                return "confirmed"
            if self._is_prevented():
                return "prevented"
            fixable = {number: row for number, row in failures.items() if number not in self._hopeless}
            if not fixable:
                return "confirmed" if self._passes_test(choice) else "unconfirmed"
            if len(self._rounds) >= self._options.rounds or not self._add_worst(
                fixable, stake * self._step_price(choice)
            ):
                return "stalled"
            earlier, choice = choice, self._solve(choice)
            stake = 2 * stake if choice == earlier else _FIRST_STAKE

    def _solve(self, earlier: Choice | None) -> Choice:
        """Plan with the added draws and at least the `earlier` fleet. The saved plan is without them."""
        instance, settings, planning = self._instance, self._bench.settings, self._planning_instance()
        pins = replace(settings.pin, at_least=named(instance, earlier)["fleet"]) if earlier else settings.pin
        settings = replace(settings, time_limit=self._options.solve_seconds, pin=pins)
        solved = self._bench.solve(
            planning,
            settings,
            f"round {len(self._rounds) + 1}: solving",
            self._start(earlier),
            goes_on=earlier is not None,
        )
        self._solved = solved
        if self._bench.seconds_left <= 0 and self._rounds:
            raise OutOfTime
        choice, routes = plan_choice(planning, solved), plan_routes(planning, solved)
        plan, replay = Assembler(instance, settings.model).assemble(choice, routes[: len(instance.scenarios)])
        if earlier is None:
            self._bound = solved.lower_bound
        self._save_plan(plan, replay.objective)
        fixed = first_stage_cost(instance, choice)
        self._rounds.append(
            Round(
                added_draws=len(self._added),
                first_stage_cost=fixed,
                cost=replay.objective,
                **named(instance, choice),
            )
        )
        self._save("running")
        return choice

    def _start(self, earlier: Choice | None) -> Plan | None:
        """The last plan with the new draws' routes, so that a solve cut short buys nothing needless."""
        if earlier is None or self._solved is None:
            return None
        failures, listed = self._search.failures(earlier, ""), list(self._solved.scenarios)
        for number in list(self._added)[len(listed) - len(self._instance.scenarios) :]:
            routes = ScenarioPlan.model_validate_json(failures[number][ROUTES]).routes
            listed.append(ScenarioPlan(id=str(len(listed) + 1), routes=routes))
        return self._solved.model_copy(update={"scenarios": tuple(listed), "risk": None})

    def _planning_instance(self) -> Instance:
        kept = 1 - sum(self._added.values())
        weighted = [(scenario, kept * scenario.probability) for scenario in self._instance.scenarios]
        weighted += [(self._draws.scenarios[number], weight) for number, weight in self._added.items()]
        scenarios = (
            s.model_copy(update={"id": str(n), "probability": p})
            for n, (s, p) in enumerate(weighted, start=1)
        )
        return self._instance.model_copy(update={"scenarios": tuple(scenarios)})

    def _add_worst(self, failures: Failures, stake: float) -> bool:
        """Give the worst draws, new ones first, an expected penalty of `stake`. False if there is no room."""
        worst = sorted(failures, key=lambda n: (n in self._added, -failures[n]["penalty"]))[:_ADDED_A_ROUND]
        penalties = sum(failures[number]["penalty"] for number in worst)
        room = (_MOST_ADDED_WEIGHT - sum(self._added.values())) / len(worst)
        if room < 1e-9 or penalties == 0:
            return False
        for number in worst:
            self._added[number] = self._added.get(number, 0.0) + min(stake / penalties, room)
        return True

    def _step_price(self, choice: Choice) -> float:
        instance, largest = self._instance, self._largest
        prices = [t.activation_cost for t in instance.vehicle_types] + [
            s.opening_cost for s in instance.shelters
        ]
        steps = zip(prices, choice.fleet + choice.shelters, largest.fleet + largest.shelters, strict=True)
        # A solve that stops within its gap would overlook a smaller stake.
        unnoticed = self._bench.settings.gap * self._rounds[-1].cost
        return max(min((price for price, held, most in steps if held < most), default=0.0), unnoticed, 1.0)

    def _least_chance(self, failures: float) -> float:
        """What the next test would show, if so many of its draws failed."""
        count, error = len(self._test.numbers), (1 - self._options.confidence) / 2 ** (len(self._tested) + 1)
        return least_chance(count - round(failures), count, error)

    def _looks_safe(self, failures: Failures) -> bool:
        expected = len(failures) * len(self._test.numbers) / max(1, len(self._search.numbers))
        return self._least_chance(expected) >= self._options.chance

    def _passes_test(self, choice: Choice) -> bool:
        if choice in self._tested:
            return False
        failures = len(self._test.failures(choice, f"round {len(self._rounds)}: test draws"))
        least = self._least_chance(failures)
        self._tested.add(choice)
        self._note(test_failures=failures, least_chance=least)
        return least >= self._options.chance

    def _is_prevented(self) -> bool:
        self._hopeless = self._search.failures(self._largest, "every vehicle and shelter")
        self._obstacles = self._obstacles or self._search.obstacles(self._largest)
        return len(self._hopeless) > (1 - self._options.chance) * len(self._search.numbers)

    def _note(self, **figures: float) -> None:
        self._rounds[-1] = self._rounds[-1].model_copy(update=figures)
        self._save("running")

    def _save_plan(self, plan: Plan, cost: float) -> None:
        bound = None if self._bound is None else min(self._bound, cost)
        claims = {"method": "harden", "status": "finished", "lower_bound": bound}
        save_plan(plan.model_copy(update=claims), self._folder / PLAN)

    def _save(self, status: Status) -> Hardening:
        result = Hardening(
            status=status,
            chance=self._options.chance,
            confidence=self._options.confidence,
            search_draws=len(self._search.numbers),
            test_draws=len(self._test.numbers),
            rounds=tuple(self._rounds),
            hopeless=len(self._hopeless),
            proven_hopeless=sum(row["least_left"] > 0 for row in self._hopeless.values()),
            obstacles=self._obstacles,
        )
        write_atomically(self._folder / HARDENING, result.model_dump_json(indent=1))
        return result
