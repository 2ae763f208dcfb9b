"""Branch and cut on the link LPs of the choice whose bound is lowest, once cuts alone have stalled there."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lbbd.methods.certified import effort
from lbbd.methods.certified.candidates import Candidate, Candidates
from lbbd.methods.certified.jobs import Subproblem
from lbbd.methods.certified.nodes import OpenNodes
from lbbd.problem.arrays import Floats
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver
from lbbd.search.gap_test import OPTIMAL_GAP
from lbbd.subproblems.link_lp.relaxation import LinkState
from lbbd.subproblems.link_lp.tree import LinkNode, LinkTree, branch_on_links

# A tree's next task is expected to gain this share of what its last did, and the rest of what the others did.
_RECENT = 0.6


@dataclass
class _Tree:
    nodes: OpenNodes[LinkNode]
    state: LinkState | None
    promise: float  # what its next task may gain

    @property
    def priority(self) -> float:
        nodes = self.nodes
        return (
            (self.promise + OPTIMAL_GAP * nodes.bound) / (1 + len(nodes.borrowed)) if nodes.waiting else 0.0
        )


class Branching:
    def __init__(self, driver: Driver, candidates: Candidates, random: np.random.Generator) -> None:
        self._driver, self._candidates, self._random = driver, candidates, random
        self._trees: dict[Choice, list[_Tree]] = {}

    def jobs(
        self, candidate: Candidate, states: list[LinkState | None], pressure: Floats
    ) -> list[Subproblem]:
        """`pressure` is what each scenario's LP would pay for more vehicles. Branching gains most there."""
        if candidate.choice not in self._trees:
            self._trees = {
                choice: trees for choice, trees in self._trees.items() if choice in self._candidates.live
            }
            self._trees[candidate.choice] = [
                _Tree(OpenNodes(LinkNode(lower)), state, effort.LEAP * lower + pressing)
                for lower, state, pressing in zip(
                    candidate.lower.tolist(), states, pressure.tolist(), strict=True
                )
            ]
        driver, trees = self._driver, self._trees[candidate.choice]
        promises = [tree.priority for tree in trees]
        priority = candidate.importance() * np.minimum(promises, candidate.open_gaps())
        scenario = int(priority.argmax())
        if not priority[scenario] > 0:
            return []
        tree = trees[scenario]
        nodes = tree.nodes.lend(shared=driver.window > len(trees) + 1)
        cutoff = min(float(candidate.upper[scenario]), candidate.losing_cost(scenario, margin=OPTIMAL_GAP))
        seconds = effort.task_seconds(driver)
        budget = effort.budget(driver, effort.TREE_ROUNDS, seconds)
        arguments = (candidate.point, tree.state, nodes, cutoff, budget, int(self._random.integers(2**31)))
        absorb = partial(self._absorb, candidate, scenario, tree, nodes[0].bound)
        return [Subproblem("link_branch", branch_on_links, scenario, arguments, absorb, 10 + 4 * seconds)]

    def _absorb(
        self, candidate: Candidate, scenario: int, tree: _Tree, lent: float, result: LinkTree | None
    ) -> None:
        if result is None:
            tree.nodes.take_back(lent, (), lent)
            return
        tree.nodes.take_back(lent, result.nodes, result.floor)
        tree.state = result.state
        gain = min([result.floor, *(node.bound for node in result.nodes)]) - lent
        tree.promise = _RECENT * gain + (1 - _RECENT) * min(tree.promise, effort.LEAP * lent)
        self._candidates.add_logic_cut(candidate, scenario, tree.nodes.bound)
