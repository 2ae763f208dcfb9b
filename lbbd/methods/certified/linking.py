"""The search for a higher bound by link LPs, in rounds over the scenarios.

The first rounds let each scenario buy what it likes, at prices that make them agree more and more. Each later
one takes the choice whose bound is lowest: at first only its shelters, then its fleet too. It ends early once
that choice can no longer be the lowest.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lbbd.methods.certified import effort
from lbbd.methods.certified.candidates import Candidates
from lbbd.methods.certified.hedging import Hedging
from lbbd.methods.certified.jobs import Subproblem
from lbbd.methods.certified.proposer import Proposer
from lbbd.problem.arrays import Floats
from lbbd.problem.choice import Choice, Limits
from lbbd.search.driver import Driver
from lbbd.search.observer import Iteration
from lbbd.subproblems.link_lp.relaxation import LinkState
from lbbd.subproblems.link_lp.root import LinkBound, bound_by_links

_FREE_ROUNDS = 3
# A task's seconds: at least these; a round takes this share of the run so far, and of what is left.
_LEAST_SECONDS, _OF_THE_RUN, _OF_THE_TIME_LEFT = 2.0, 0.15, 0.25
_SOLVES = 40
# An LP's relative tolerance, and that on a return to the same choice.
_ROUGH, _FINE = 1e-3, 2e-4
# Budgets of time at each place begin in this round at the latest, or once this share of the LPs has stalled.
_BY_PLACE_ROUND, _MOSTLY_STALLED = 6, 0.7
# They are slow, so they go first to scenarios that would pay this share of a vehicle of each type.
_BINDING = 0.15
# Other scenarios have so many solves after their first task: new terms need few new cuts.
_LIGHT_SOLVES = 8
# If a vehicle costs this share of the plan, each fleet is first probed on so many scenarios; and with so few
# shelters, a choice is held whole from the first.
_LUMPY = 0.01
_PROBES, _FEW_SHELTERS = 2, 5
# A return to a choice that closes less than this share of its gap is the last.
_WORTHWHILE = 0.1
# A scenario that was short of vehicles stays ahead of the others through a few tasks with plenty.
_PRESSURE_MEMORY = 0.3


@dataclass
class _Round:
    """With no `target`, nothing is held. Unless `exact`, only the target's shelters are."""

    unsent: list[int]
    target: Choice | None = None
    exact: bool = False
    probe: bool = False  # of the scenarios that need most vehicles only
    before: float = 0.0  # the target's bound
    enough: float = np.inf
    unended: set[int] = field(default_factory=set)


class Linking:
    def __init__(
        self, driver: Driver, candidates: Candidates, proposer: Proposer, limits: Limits,
        random: np.random.Generator,
    ) -> None:  # fmt: skip
        self._driver, self._candidates, self._proposer, self._random = driver, candidates, proposer, random
        count = driver.problem.num_scenarios
        self._limits, self._hedging = limits, Hedging(driver.problem, limits)
        self.states: list[LinkState | None] = [None] * count
        self._stalled, self._out = np.zeros((2, count), dtype=bool)
        # By scenario: what its tasks have lately added to a bound, and what it would pay for more vehicles.
        self._rises, self._pressure = np.zeros((2, count))
        self._round, self.rounds = _Round(list(range(count)), unended=set(range(count))), 0
        self._by_place = bool(driver.problem.waiting.any())
        self._task_seconds = 0.0  # lately, from sending to result
        self._tried: set[tuple[bool, ...]] = set()
        self._held: set[Choice] = set()
        self._probed: set[Choice] = set()
        # The targets of whole rounds, and those where more cuts gain little, with the pressures there.
        self.visited: set[Choice] = set()
        self.exhausted: dict[Choice, Floats] = {}

    @property
    def in_round(self) -> bool:
        return bool(self._round.unended)

    def begin_round(self, lowest: Choice) -> None:
        driver, value = self._driver, self._proposer.value
        self._by_place |= self.rounds >= (1 if self._stalled.mean() > _MOSTLY_STALLED else _BY_PLACE_ROUND)
        order = np.lexsort((-self._rises, -self._pressure)).tolist()
        current = self._round = _Round(order, unended=set(order))
        if self.rounds < _FREE_ROUNDS and not (len(order) == 1 and self._stalled.all()):
            return
        dearest = (driver.problem.activation_cost * (np.array(lowest.fleet) > 0)).max(initial=0.0)
        lumpy = dearest > _LUMPY * driver.gap_test.avoidable
        widest = lowest._replace(shelters=self._limits.most.shelters)
        if lumpy and widest != lowest and widest not in self._probed:
            # A fleet that is too small with every shelter open is too small with any.
            self._probed.add(widest)
            self._round = _Round(
                order[:_PROBES], widest, exact=True, probe=True, unended=set(order[:_PROBES])
            )
            return
        current.exact = lowest.shelters in self._tried or (lumpy and len(lowest.shelters) <= _FEW_SHELTERS)
        wanted = driver.best_value - driver.gap_test.slack(driver.settings.gap)
        current.enough = min([wanted, *map(value, self._held if current.exact else self.visited)])
        current.target, current.before = lowest, value(lowest)
        self._tried.add(lowest.shelters)

    def jobs(self, most: int) -> list[Subproblem]:
        current, driver = self._round, self._driver
        if self.rounds and not driver.repeatable and driver.seconds_left < self._task_seconds:
            return []
        scenarios = [scenario for scenario in current.unsent if not self._out[scenario]][:most]
        current.unsent = [scenario for scenario in current.unsent if scenario not in scenarios]
        self._out[scenarios] = True
        return [self._job(scenario) for scenario in scenarios]

    def _job(self, scenario: int) -> Subproblem:
        driver, problem, target = self._driver, self._driver.problem, self._round.target
        turns = max(1.0, problem.num_scenarios / driver.executor.slots)
        seconds = max(_LEAST_SECONDS, _OF_THE_RUN * driver.elapsed / turns)
        seconds = max(effort.SHORTEST_TASK, min(seconds, _OF_THE_TIME_LEFT * driver.seconds_left / turns))
        again = target in self._held
        binding = (
            problem.probability[scenario] * self._pressure[scenario]
            > _BINDING * problem.activation_cost.sum()
        )
        by_place = again or binding or self._round.probe or problem.waiting.any()
        budget = effort.budget(driver, _SOLVES, seconds)
        if self._stalled[scenario] and not (again or binding or self._round.probe):
            budget = budget._replace(rounds=_LIGHT_SOLVES)
        if target is not None and self._round.exact:
            offer = self._hedging.offer_at(scenario, target)
        else:
            offer = self._hedging.offer(scenario, target and target.shelters)
        arguments = (
            offer, self.states[scenario], budget,
            int(self._random.integers(2**31)), _FINE if again else _ROUGH, self._by_place and bool(by_place),
        )  # fmt: skip
        absorb = partial(self._absorb, scenario, self._round, driver.elapsed)
        # A proof takes as long as it takes, and is worth little before its end.
        return Subproblem("links", bound_by_links, scenario, arguments, absorb, effort.LONGEST_PROOF)

    def _absorb(self, scenario: int, sent_in: _Round, sent_at: float, result: LinkBound | None) -> None:
        self._out[scenario], target = False, sent_in.target
        self._task_seconds = (self._task_seconds + self._driver.elapsed - sent_at) / 2
        before = 0.0 if target is None else self._proposer.value(target)
        if result is not None:
            slopes = result.cuts[0].slopes
            self.states[scenario] = result.state
            self._stalled[scenario] |= result.stalled
            pressure = -slopes[: len(self._driver.problem.available)].sum()
            self._pressure[scenario] = max(pressure, _PRESSURE_MEMORY * self._pressure[scenario])
            if not sent_in.exact:
                self._hedging.note(scenario, result.held, slopes, shelters_too=target is None)
            for proof in result.cuts:
                self._candidates.add_dual_cut(scenario, *proof)
        if scenario not in sent_in.unended:
            return
        sent_in.unended.remove(scenario)
        self._driver.scenarios_done = len(self.states) - len(sent_in.unended)
        value = 0.0 if target is None else self._proposer.value(target)
        self._rises[scenario] = self._rises[scenario] / 2 + value - before
        if not sent_in.unended or (value > sent_in.enough and target not in self._held):
            self._end_round(value)

    def _end_round(self, value: float) -> None:
        driver, ended, target = self._driver, self._round, self._round.target
        whole, ended.unsent, ended.unended = not ended.unended and not ended.probe, [], set()
        if whole and not ended.exact:
            self._hedging.settle(driver.weights(driver.best.costs))
        self.rounds += 1
        if target is None:
            self._proposer.learn_at(self._hedging.centre)
            return
        self._proposer.learn(target)
        driver.observer.iteration(driver.elapsed, Iteration("bounded", target, bound=value))
        if whole:
            self.visited.add(target)
        if whole and ended.exact:
            little = value - ended.before <= _WORTHWHILE * (driver.best_value - value)
            if target in self._held and little:
                self.exhausted[target] = self._pressure.copy()
            self._held.add(target)
