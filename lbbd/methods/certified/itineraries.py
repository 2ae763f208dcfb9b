"""The rungs that price whole itineraries: the LP, its tree, and the MIP that finishes a proof."""

import heapq
import math
from copy import copy
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lbbd.methods.certified.subsolver import Pair, Shared, Step
from lbbd.problem.choice import Choice
from lbbd.search.gap_test import NODE_SHARE, OPTIMAL_GAP, is_cheaper
from lbbd.subproblems.itinerary_lp.branching import PseudoCosts
from lbbd.subproblems.itinerary_lp.generation import Warm
from lbbd.subproblems.itinerary_lp.root import RootBound, bound_scenario
from lbbd.subproblems.itinerary_lp.tree import Explored, Node, explore_tree
from lbbd.subproblems.stop_mip import Routed, count_binaries, solve_scenario

# An LP's relative tolerance. A first look gets the finest for each place, as large LPs end slowly.
_FINEST, _ROUGH, _ROUGHEST, _OF_THE_GAP = 1e-4, 2e-3, 5e-3, 1 / 40
# A first LP that is cut short proves next to nothing, so it gets so many seconds, and more the next time.
_FIRST_SECONDS, _MOST_STRETCH = 1.0, 64
# An LP goes on this share past its choice's loss, so that its cut rules out the neighbours too.
_CLEAR_LOSS = 0.25
# Branching starts once cuts add less than this share of the cost, or than this share of the gap.
_LITTLE, _OF_THE_REST = 0.0025, 0.05
_NODES_A_TASK, _BRIEF_TASKS = 200, 3
# The finishing MIP: its size, and its first try's nodes or seconds. Each try starts afresh, so they grow.
MOST_BINARIES, _MIP_NODES, _MIP_SECONDS, _MIP_GROWTH = 20_000, 2000, 2.0, 3


class Itineraries:
    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self.warm: dict[int, Warm] = {}
        self._any_warm: Warm | None = None
        self._stretch = np.ones(shared.driver.problem.num_scenarios)

    def step(self, pair: Pair) -> Step | None:
        if pair.in_flight:
            return None
        shared, scenario = self._shared, pair.scenario
        driver, budget = shared.driver, shared.budget
        if pair.turn:
            seconds = budget.task_seconds
            tolerance = np.clip(_OF_THE_GAP * driver.settings.gap, _FINEST, _ROUGH)
        else:
            seconds = max(budget.task_seconds, _FIRST_SECONDS)
            tolerance = min(_ROUGHEST, _FINEST * driver.problem.num_places)
        routes = shared.routes.routes(pair.choice, scenario)
        arguments = (
            pair.choice,
            self.warm.get(scenario) or self._any_warm,
            math.inf if pair.turn else 0,
            float(tolerance),
            budget.allowance(seconds, self._stretch[scenario]),
            shared.seed(),
            routes if len(routes) else driver.best.routes[scenario],
            pair.losing + _CLEAR_LOSS * driver.gap_test.stake(scenario, pair.losing),
            float(driver.gap_test.penalties[scenario]),
        )
        absorb = partial(self._absorb, pair)
        return Step("bound", bound_scenario, arguments, absorb, 4 * seconds * self._stretch[scenario])

    def _absorb(self, pair: Pair, result: RootBound | None) -> bool:
        if result is None:
            return False
        scenario = pair.scenario
        self.warm[scenario], self._any_warm = result.warm, Warm(result.warm.columns, [])
        self._shared.choices.add_dual_cut(scenario, result.cut)
        if result.rough and self._stretch[scenario] < _MOST_STRETCH:
            self._stretch[scenario] *= 2
            return True
        little = _LITTLE * self._shared.driver.gap_test.stake(scenario, result.bound)
        # New columns may offset the cuts, so that they only seem to stall.
        little = 4 * little if result.stalled else min(little, _OF_THE_REST * (pair.upper - pair.lower))
        return not pair.turn or result.bound - pair.lower > little


@dataclass
class _Tree:
    """The open nodes of one scenario at one choice. Tasks borrow them."""

    waiting: list[Node]
    warm: Warm | None
    borrowed: list[float] = field(default_factory=list)  # the least bound in each task's hands
    floor: float = math.inf

    @property
    def bound(self) -> float:
        return min([self.floor, *self.borrowed, *(node.bound for node in self.waiting[:1])])


class Branching:
    def __init__(self, shared: Shared, itineraries: Itineraries, *, forgets: bool = True) -> None:
        """If it `forgets`, the trees of beaten choices are dropped."""
        self._shared, self._itineraries, self._most_turns = shared, itineraries, math.inf
        self._forgets = forgets
        self._trees: dict[tuple[Choice, int], _Tree] = {}
        self._pseudo_costs: dict[int, PseudoCosts] = {}

    def briefly(self) -> "Branching":
        """A lower rung, on the same trees."""
        brief = copy(self)
        brief._most_turns = _BRIEF_TASKS
        return brief

    def step(self, pair: Pair) -> Step | None:
        shared, budget, (choice, scenario, *_) = self._shared, self._shared.budget, pair
        if (choice, scenario) not in self._trees:
            if self._forgets:
                self._forget_beaten()
            self._trees[choice, scenario] = _Tree([Node(pair.lower)], self._itineraries.warm.get(scenario))
        tree, gap_test = self._trees[choice, scenario], shared.driver.gap_test
        if not tree.waiting or pair.turn >= self._most_turns:
            return None
        # With slots to spare, every other node is kept for another task.
        stride = 1 + (budget.slots > shared.driver.problem.num_scenarios)
        nodes = tree.waiting[: stride * _NODES_A_TASK : stride]
        del tree.waiting[: stride * _NODES_A_TASK : stride]
        tree.borrowed.append(nodes[0].bound)
        cutoff = min(pair.upper, pair.losing + OPTIMAL_GAP * gap_test.stake(scenario, pair.losing))
        slack = NODE_SHARE * float(gap_test.scenario_slack(np.array(cutoff))[scenario])
        arguments = (
            choice, tree.warm, self._pseudo_costs.get(scenario) or PseudoCosts(), nodes, cutoff,
            budget.allowance(budget.task_seconds), shared.seed(), slack,
        )  # fmt: skip
        absorb = partial(self._absorb, pair, tree, nodes)
        return Step("branch", explore_tree, arguments, absorb, 4 * budget.task_seconds)

    def _forget_beaten(self) -> None:
        choices = self._shared.choices
        beaten = {c for c in {choice for choice, _ in self._trees} if choices.bound_at(c) >= choices.enough}
        for key in [key for key in self._trees if key[0] in beaten]:
            del self._trees[key]

    def _absorb(self, pair: Pair, tree: _Tree, lent: list[Node], result: Explored | None) -> bool:
        tree.borrowed.remove(lent[0].bound)
        tree.waiting = list(heapq.merge(tree.waiting, sorted(result.nodes) if result else lent))
        if result is not None:
            tree.floor, tree.warm = min(tree.floor, result.floor), result.warm
            self._pseudo_costs[pair.scenario] = result.pseudo_costs
            self._shared.choices.add_logic_cut(pair.scenario, pair.choice, tree.bound)
        return True


class FinishingMip:
    """Whole link counts can still mix itineraries. The paper's own MIP proves what is then left."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared

    def step(self, pair: Pair) -> Step | None:
        shared, budget = self._shared, self._shared.budget
        if (
            pair.in_flight
            or count_binaries(shared.driver.problem, pair.scenario, pair.choice) > MOST_BINARIES
        ):
            return None
        growth = _MIP_GROWTH ** min(pair.turn, 10)
        # Its limit is soft, so it must not have all the time that is left.
        limits = (
            (None, _MIP_NODES * growth)
            if budget.counted
            else (min(_MIP_SECONDS * growth, budget.left / 2), None)
        )
        arguments = (pair.choice, shared.routes.routes(pair.choice, pair.scenario), *limits)
        return Step("exact", solve_scenario, arguments, partial(self._absorb, pair), _MIP_SECONDS * growth)

    def _absorb(self, pair: Pair, result: Routed | None) -> bool:
        if result is None:
            return False
        routes = self._shared.routes
        routes.add(pair.scenario, result.routes, result.cost, near=pair.choice)
        known = routes.within(pair.choice).costs[pair.scenario]
        if result.bound is not None and not is_cheaper(known, result.bound):
            self._shared.choices.add_logic_cut(pair.scenario, pair.choice, result.bound)
        return not result.finished
