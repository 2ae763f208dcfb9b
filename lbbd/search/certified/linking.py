"""The search for a higher bound by link LPs, in rounds over the scenarios.

The first rounds let each scenario buy what it likes, at prices that make them agree more and more. Each later
one takes the choice whose bound is lowest: at first only its shelters, then its fleet too. It ends early once
that choice can no longer be the lowest.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lbbd.problem.arrays import Floats
from lbbd.problem.choice import Choice, Limits
from lbbd.search.certified import effort
from lbbd.search.certified.candidates import Candidates
from lbbd.search.certified.hedging import Hedging
from lbbd.search.certified.jobs import Subproblem
from lbbd.search.certified.proposer import Proposer
from lbbd.search.driver import Driver
from lbbd.search.observer import Iteration
from lbbd.subproblems.links.relaxation import LinkState
from lbbd.subproblems.links.root import LinkBound, bound_by_links

_FREE_ROUNDS = 4
# A task's seconds: at least these; a round takes this share of the run so far, and of what is left.
_LEAST_SECONDS, _OF_THE_RUN, _OF_THE_TIME_LEFT = 2.0, 0.15, 0.25
_SOLVES = 40
# An LP's relative tolerance, and that on a return to the same choice.
_ROUGH, _FINE = 1e-3, 2e-4
# Budgets of time at each place begin in this round at the latest, or once this share of the LPs has stalled.
_BY_PLACE_ROUND, _MOSTLY_STALLED = 6, 0.7
# With more places they are slow, and go first to scenarios that pay this share of a vehicle of each type.
_FEW_PLACES, _BINDING = 60, 0.15
# A return to a choice that closes less than this share of its gap is the last.
_WORTHWHILE = 0.02


@dataclass
class _Round:
    """With no `target`, nothing is held. Unless `exact`, only the target's shelters are."""

    unsent: list[int]
    target: Choice | None = None
    exact: bool = False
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
        self._hedging = Hedging(driver.problem, limits)
        self.states: list[LinkState | None] = [None] * count
        self._stalled, self._out = np.zeros((2, count), dtype=bool)
        # By scenario: what its tasks have lately added to a bound, and what it would pay for more vehicles.
        self._rises, self._pressure = np.zeros((2, count))
        self._round, self.rounds = _Round(list(range(count)), unended=set(range(count))), 0
        self._by_place = bool(driver.problem.waiting.any())
        self._tried: set[tuple[bool, ...]] = set()
        self._held: set[Choice] = set()
        # The targets of whole rounds, and those where more cuts gain little, with the pressures there.
        self.visited: set[Choice] = set()
        self.exhausted: dict[Choice, Floats] = {}

    @property
    def in_round(self) -> bool:
        return bool(self._round.unended)

    def begin_round(self, lowest: Choice) -> None:
        driver, value = self._driver, self._proposer.value
        self._by_place |= self.rounds >= (2 if self._stalled.mean() > _MOSTLY_STALLED else _BY_PLACE_ROUND)
        order = np.lexsort((-self._pressure, -self._rises)).tolist()
        self._round = _Round(order, unended=set(order))
        if self.rounds >= _FREE_ROUNDS or (len(order) == 1 and self._stalled.all()):
            wanted = driver.best_value - driver.closeness.slack(driver.settings.gap)
            self._round.target, self._round.exact = lowest, lowest.shelters in self._tried
            self._round.before, self._round.enough = value(lowest), min([wanted, *map(value, self.visited)])
            self._tried.add(lowest.shelters)

    def jobs(self, most: int) -> list[Subproblem]:
        current = self._round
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
        by_place = again or binding or problem.num_places <= _FEW_PLACES or problem.waiting.any()
        if target is not None and self._round.exact:
            offer = self._hedging.offer_at(scenario, target)
        else:
            offer = self._hedging.offer(scenario, target and target.shelters)
        arguments = (
            offer, self.states[scenario], effort.budget(driver, _SOLVES, seconds),
            int(self._random.integers(2**31)), _FINE if again else _ROUGH, self._by_place and bool(by_place),
        )  # fmt: skip
        absorb = partial(self._absorb, scenario, self._round)
        # A proof takes as long as it takes, and is worth little before its end.
        return Subproblem("links", bound_by_links, scenario, arguments, absorb, effort.LONGEST_PROOF)

    def _absorb(self, scenario: int, sent_in: _Round, result: LinkBound | None) -> None:
        self._out[scenario], target = False, sent_in.target
        before = 0.0 if target is None else self._proposer.value(target)
        if result is not None:
            slopes = result.proofs[0].slopes
            self.states[scenario], self._stalled[scenario] = result.state, result.stalled
            self._pressure[scenario] = -slopes[: len(self._driver.problem.available)].sum()
            if not sent_in.exact:
                self._hedging.note(scenario, result.held, slopes, shelters_too=target is None)
            for proof in result.proofs:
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
        whole, ended.unsent, ended.unended = not ended.unended, [], set()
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
            if target in self._held and (little or (self._by_place and self._stalled.all())):
                self.exhausted[target] = self._pressure.copy()
            self._held.add(target)
