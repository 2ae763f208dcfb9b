"""Branch, cut and price for one scenario and one choice: a bound that respects whole trips."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.itinerary_lp.branching import (
    Branch,
    Count,
    PseudoCosts,
    branch_row,
    fractional_counts,
    urgency,
)
from lbbd.subproblems.itinerary_lp.generation import Generation, Warm
from lbbd.subproblems.itinerary_lp.restricted import BRANCH, RestrictedLp
from lbbd.subproblems.itinerary_lp.units import in_own_unit

# Unless told otherwise, a node this close to the cutoff, relatively, is closed.
_CLOSE = 2e-7
# A node's LP is solved to this share of what its bound lacks, and at least to this share of the bound.
_OF_THE_GAP, _OF_THE_BOUND = 0.08, 4e-4
# A child counts as gaining at least this many times the slack, so that its sibling's gain still matters.
_LEAST_GAIN = 5
_PRICINGS_BEFORE_CUTS = 4
_CUT_ROUNDS = 1


class Node(NamedTuple):
    """A part of the scenario's plans. `distance` is how far its last branch moved the count."""

    bound: float
    branches: tuple[Branch, ...] = ()
    distance: float = 0.0


class Explored(NamedTuple):
    """Every plan in the nodes given is in one of `nodes`, or costs at least `floor`."""

    nodes: list[Node]
    floor: float
    warm: Warm
    pseudo_costs: PseudoCosts


def explore_tree(
    problem: Problem, scenario: int, choice: Choice, warm: Warm | None, pseudo_costs: PseudoCosts,
    nodes: list[Node], cutoff: float, allowance: Allowance, seed: int, slack: float | None = None,
) -> Explored:  # fmt: skip
    """Split the nodes with the lowest bounds within the allowance. None need pass `cutoff - slack`."""
    network, unit = in_own_unit(problem.merged.network(scenario, choice.shelters))
    cutoff, slack = cutoff / unit, (_CLOSE * cutoff if slack is None else slack) / unit
    lp = RestrictedLp(network, np.array(choice.fleet, dtype=float), np.ones(len(network.deadline)), cutoff)
    tree = _Tree(Generation(lp, warm, allowance, seed), pseudo_costs.copy(), cutoff, slack)
    nodes = sorted(node._replace(bound=node.bound / unit) for node in nodes)
    while nodes:
        for child in tree.split(heapq.heappop(nodes)):
            heapq.heappush(nodes, child)
        if tree.generation.spent:
            break
    nodes = [node._replace(bound=node.bound * unit) for node in nodes]
    return Explored(nodes, tree.floor * unit, tree.generation.warm(problem.num_scenarios), tree.pseudo_costs)


class _Tree:
    def __init__(
        self, generation: Generation, pseudo_costs: PseudoCosts, cutoff: float, slack: float
    ) -> None:
        self.generation, self.lp, self.pseudo_costs = generation, generation.lp, pseudo_costs
        self.cutoff, self._slack = cutoff - slack, slack
        self.floor = math.inf
        self._branches: list[Branch] = []

    def split(self, node: Node) -> list[Node]:
        """The open nodes that replace `node`."""
        bound = self._bound(node) if node.bound < self.cutoff else node.bound
        solution = self.lp.solve() if bound < self.cutoff else None
        if solution is not None:
            if self.generation.overdue:
                return [node._replace(bound=bound, distance=0.0)]
            counts = fractional_counts(self.lp.network, self.lp.usage(solution))
            counts = [(counted, value) for counted, value in counts if self._narrows(counted, value)]
            if counts:
                counted, value = max(counts, key=lambda entry: self._promise(*entry))
                return [
                    Node(bound, (*node.branches, branch), abs(branch.limit - value))
                    for branch in _sides(counted, value)
                ]
            # Whole counts: nothing is left to branch on, so make the most of this LP.
            bound = max(bound, self.generation.converge(bound, self.cutoff, self._slack / 2).bound)
        self.floor = min(self.floor, bound)
        return []

    def _narrows(self, counted: Count, value: float) -> bool:
        """False if the LP breaks a branch on this count, so that one child would repeat the node."""
        return all(
            value > branch.limit if branch.up else value < branch.limit
            for branch in self._branches
            if branch.counted == counted
        )

    def _bound(self, node: Node) -> float:
        self._impose(node.branches)
        generation = self.generation
        tolerance = max(
            self._slack / 2, min(_OF_THE_GAP * (self.cutoff - node.bound), _OF_THE_BOUND * node.bound)
        )
        if generation.estimate(_PRICINGS_BEFORE_CUTS) < self.cutoff:
            generation.tighten(_CUT_ROUNDS, self.cutoff)
        bound = max(node.bound, generation.converge(node.bound, self.cutoff, tolerance).bound)
        if node.distance:
            last = node.branches[-1]
            self.pseudo_costs.observe(
                last.counted, last.up, node.distance, min(bound, self.cutoff) - node.bound
            )
        return bound

    def _impose(self, branches: tuple[Branch, ...]) -> None:
        """Make the LP's branching rows these, changing as few as possible."""
        doomed = self.lp.roles == BRANCH
        doomed[doomed] = [branch not in branches for branch in self._branches]
        self.lp.delete_rows(doomed)
        kept = [branch for branch in self._branches if branch in branches]
        new = [branch for branch in branches if branch not in kept]
        self.lp.add_rows([branch_row(self.lp.network, branch) for branch in new], BRANCH)
        self._branches = kept + new

    def _promise(self, counted: Count, value: float) -> tuple[int, float]:
        """Urgency, then the product of the two children's expected gains. Trying them first does not pay."""
        gains = (
            self.pseudo_costs.gain(counted, side.up, abs(side.limit - value))
            for side in _sides(counted, value)
        )
        return urgency(self.lp.network, counted), math.prod(
            max(gain, _LEAST_GAIN * self._slack) for gain in gains
        )


def _sides(counted: Count, value: float) -> tuple[Branch, Branch]:
    return Branch(counted, False, math.floor(value)), Branch(counted, True, math.ceil(value))
