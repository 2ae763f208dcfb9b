"""The rung of the link LP.

In its first tasks each scenario buys what it likes, at prices that make them agree more and more. At a choice
with new shelters, it is drawn towards those, which bounds every fleet with them. After that, all is held.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from lbbd.methods.certified.hedging import Hedging
from lbbd.methods.certified.subsolver import Pair, Shared, Step
from lbbd.problem.arrays import Flags, Floats
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.link_lp.first_stage import FirstStagePrices
from lbbd.subproblems.link_lp.relaxation import FIRST_ORDER_AREAS
from lbbd.subproblems.link_lp.root import LinkBound, bound_by_links, bound_whole_people
from lbbd.subproblems.link_lp.state import pack_states, unpack_states

# A task's least seconds, and those after which it has hung: a proof is worth little before its end.
_LEAST_SECONDS, _LONGEST_PROOF = 2.0, 60.0
# An LP's relative tolerance, and that on a return to the same choice.
_ROUGH, _FINE = 1e-3, 2e-4
# Time is budgeted at each place, which is slow, if a scenario would pay this share of a vehicle of each type.
_BINDING = 0.15
# A scenario has so many solves at a new choice, if its cuts have stalled or its LP is only solved roughly.
_LIGHT_SOLVES = 7
# A rough LP gets so many the first time. Many short rounds of hedging prove more than a few long ones.
_FIRST_SOLVES = 14
# If a vehicle costs this share of the plan, and there are so few shelters, a choice is held whole at once.
_LUMPY, _FEW_SHELTERS = 0.01, 5
# A return to a choice that closes less than this share of its gap is the last.
_WORTHWHILE = 0.01
# A scenario skips this rung if the people whom it leaves may be this share of the run's gap.
_OF_THE_GAP = 0.05
# Among over so many scenarios, the few that are shortest of vehicles set the fleet, and get so many seconds.
MANY_SCENARIOS, _PIVOTAL, _PIVOTAL_SECONDS = 40, 8, 0.25


class Links:
    def __init__(self, shared: Shared, *, rounds: int, is_last: bool) -> None:
        """Without `rounds` of hedging, a choice gets one second opinion. If it `is_last`, it never ends."""
        self._shared, self._hedged, problem = shared, rounds > 0, shared.driver.problem
        self._hedging, count = Hedging(problem, shared.limits, shared.driver.resumed), problem.num_scenarios
        self._states = unpack_states(shared.driver.resumed)
        self._free_sent, self._free_ended = np.full((2, count), self._hedging.rounds)
        # The `pressure` is what a scenario would pay for one more vehicle of each type.
        self._stalled, (self.pressure, self._penalties) = np.zeros(count, dtype=bool), np.zeros((2, count))
        # By set of shelters: the scenarios that have had a task with them.
        self.tried: dict[tuple[bool, ...], Flags] = defaultdict(lambda: np.zeros(count, dtype=bool))
        self._held: set[tuple[int, object]] = set()
        self._is_last, self._rounds = is_last, rounds
        if self._hedging.rounds:
            shared.choices.learn(self._hedging.centre)

    @property
    def has_begun(self) -> bool:
        return self._hedging.rounds > 0

    @property
    def agreed_fleet(self) -> Floats | None:
        """What the scenarios' LPs hold, which routes seldom quite make do with."""
        return self._hedging.centre[: len(self._shared.limits.most.fleet)] if self.has_begun else None

    @property
    def is_hedging(self) -> bool:
        return self._hedging.rounds < self._rounds

    def snapshot(self) -> dict[str, np.ndarray]:
        return pack_states(self._states) | self._hedging.snapshot() if self._hedged else {}

    def free_step(self) -> tuple[int, Step] | None:
        """For a scenario that has had no more of them than the others."""
        idle = (self._free_sent == self._free_ended) & (self._free_sent < self._rounds)
        idle &= self._free_sent <= self._hedging.rounds
        if not idle.any():
            return None
        scenario = int(np.lexsort((-self.pressure, self._free_sent, ~idle))[0])
        self._free_sent[scenario] += 1
        absorb = partial(self._absorb_free, scenario)
        return scenario, self._step(scenario, self._hedging.prices(scenario), absorb)

    def step(self, pair: Pair) -> Step | None:
        shared, (choice, scenario, *_) = self._shared, pair
        if pair.in_flight:
            return None
        if not self._hedged:
            return self.held_step(pair)
        problem = shared.driver.problem
        may_skip = problem.is_plain and problem.num_scenarios <= MANY_SCENARIOS and not self._is_last
        if may_skip and self._hinges_on_penalty(scenario):
            return None  # It would fetch those who are left by parts of trips, which the next rung does not.
        dearest = (problem.activation_cost * np.sign(choice.fleet)).max()
        lumpy = dearest > _LUMPY * shared.driver.gap_test.avoidable
        whole = self.tried[choice.shelters][scenario] or (lumpy and len(choice.shelters) <= _FEW_SHELTERS)
        if (scenario, choice) in self._held:
            return self.held_step(pair)
        self.tried[choice.shelters][scenario] = True
        if whole:
            self._held.add((scenario, choice))
            prices = self._hedging.prices_at(scenario, choice)
        else:
            shared.choices.claim_shelters(choice)
            prices = self._hedging.prices(scenario, choice, short=self._is_short(scenario))
        return self._step(scenario, prices, partial(self._absorb_first, pair, whole))

    def _hinges_on_penalty(self, scenario: int) -> bool:
        """Whether much of the run's gap may be people whom this scenario's LP fetches, and no plan does."""
        driver = self._shared.driver
        unexplained = driver.gap_test.penalties[scenario] - self._penalties[scenario]
        gap = driver.best_value - (driver.bound or 0.0)
        return bool(driver.problem.probability[scenario] * unexplained > _OF_THE_GAP * gap)

    def _is_short(self, scenario: int) -> bool:
        problem, pressure = self._shared.driver.problem, self.pressure[scenario]
        return bool(problem.probability[scenario] * pressure > _BINDING * problem.activation_cost.sum())

    def _is_pivotal(self, scenario: int) -> bool:
        pressure = self.pressure
        ahead = int((pressure >= pressure[scenario]).sum())
        return len(pressure) > MANY_SCENARIOS and ahead <= _PIVOTAL and not self.is_hedging

    def _step(
        self, scenario: int, prices: FirstStagePrices, absorb: Callable[[LinkBound | None], bool]
    ) -> Step:
        problem, allowance = self._shared.driver.problem, self._allowance
        binding = self._is_short(scenario)
        by_place = bool(problem.waiting.any() or (binding and self._stalled[scenario]))
        if problem.num_areas >= FIRST_ORDER_AREAS:
            by_place = binding and not self.is_hedging
            allowance = allowance._replace(
                rounds=_LIGHT_SOLVES if scenario in self._states else _FIRST_SOLVES
            )
        elif self._is_pivotal(scenario):
            by_place, allowance = True, self._shared.budget.allowance(_PIVOTAL_SECONDS)
        elif self._stalled[scenario] and not binding:
            allowance = allowance._replace(rounds=_LIGHT_SOLVES)
        arguments = (prices, self._states.get(scenario), allowance, self._shared.seed(), _ROUGH, by_place)
        return Step("links", bound_by_links, arguments, absorb, _LONGEST_PROOF)

    def held_step(self, pair: Pair) -> Step:
        """With all of the choice held."""
        rest = (self._states.get(pair.scenario), self._allowance, self._shared.seed(), _FINE)
        absorb = partial(self._absorb_again, pair)
        if self._shared.driver.problem.num_areas < FIRST_ORDER_AREAS:
            return Step(
                "link_branch", bound_whole_people, (pair.choice.vector, *rest), absorb, _LONGEST_PROOF
            )
        prices = self._hedging.prices_at(pair.scenario, pair.choice)
        return Step(
            "links", bound_by_links, (prices, *rest, self._is_short(pair.scenario)), absorb, _LONGEST_PROOF
        )

    @property
    def _allowance(self) -> Allowance:
        budget = self._shared.budget
        seconds = budget.within_time(max(_LEAST_SECONDS * self._hedged, budget.task_seconds))
        return budget.allowance(min(seconds, budget.share_of_a_pass) if self._hedged else seconds)

    def _absorb(self, scenario: int, result: LinkBound | None) -> bool:
        if result is None:
            return False
        known = self._states.get(scenario)
        if self._hedged and (known is None or result.state.cut_rounds >= known.cut_rounds):
            self._states[scenario] = result.state
        self._stalled[scenario] |= result.stalled
        # A scenario that was short of vehicles counts as such through a few tasks with plenty.
        pressure = -result.cuts[0].slopes[: len(self._shared.limits.most.fleet)].sum()
        self.pressure[scenario] = max(pressure, self.pressure[scenario] / 3)
        for cut in result.cuts:
            self._shared.choices.add_dual_cut(scenario, cut)
        return True

    def _absorb_free(self, scenario: int, result: LinkBound | None) -> bool:
        self._free_ended[scenario] += 1
        self._shared.driver.scenarios_done = int((self._free_ended > self._free_ended.min()).sum())
        if self._absorb(scenario, result) and result:
            self._penalties[scenario] = result.left @ self._shared.driver.problem.penalty
            self._hedging.note(scenario, result.held, result.cuts[0].slopes)
        if self._free_ended.min() > self._hedging.rounds:
            driver = self._shared.driver
            self._hedging.settle(driver.weights(driver.best.costs))
            self._shared.choices.learn(self._hedging.centre)
        return True

    def _absorb_first(self, pair: Pair, whole: bool, result: LinkBound | None) -> bool:
        if not whole:
            self._shared.choices.release_shelters(pair.choice)
        self._absorb(pair.scenario, result)
        return True

    def _absorb_again(self, pair: Pair, result: LinkBound | None) -> bool:
        choices = self._shared.choices
        if self._absorb(pair.scenario, result) and result:
            choices.add_logic_cut(pair.scenario, pair.choice, result.branched)
        bound = choices.lower(pair.choice)[pair.scenario]
        return self._is_last or (
            self._hedged and bound - pair.lower > _WORTHWHILE * min(pair.upper - bound, bound / 20)
        )
