"""The search for a higher bound: which subproblem to bound next, and what its result proves."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from lbbd.methods.certified import effort
from lbbd.methods.certified.candidates import Candidate, Candidates
from lbbd.methods.certified.jobs import Subproblem
from lbbd.methods.certified.nodes import OpenNodes
from lbbd.methods.certified.proposer import Proposer
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver
from lbbd.search.gap_test import NODE_SHARE, OPTIMAL_GAP, is_cheaper
from lbbd.search.observer import Iteration
from lbbd.subproblems.itinerary_lp.branching import PseudoCosts
from lbbd.subproblems.itinerary_lp.generation import Warm
from lbbd.subproblems.itinerary_lp.root import RootBound, bound_scenario
from lbbd.subproblems.itinerary_lp.tree import Explored, Node, explore_tree
from lbbd.subproblems.link_lp.first_stage import fixed_at
from lbbd.subproblems.link_lp.root import LinkBound, bound_by_links
from lbbd.subproblems.stop_mip import Routed, count_binaries, solve_scenario


@dataclass
class _Tree:
    nodes: OpenNodes[Node]
    warm: Warm | None
    exact_tries: int = 0
    tasks: int = 0


class Proving:
    def __init__(
        self,
        driver: Driver,
        candidates: Candidates,
        proposer: Proposer,
        random: np.random.Generator,
    ) -> None:
        self._driver, self._candidates, self._proposer, self._random = driver, candidates, proposer, random
        self.leader_known = False  # no choice without LP bounds can undercut those with them
        self._newly_bounded = False  # a choice has got its LP bounds since `jobs` last looked
        self._warm: dict[int, Warm] = {}
        # By how much a scenario's budgets are stretched, because its LP has run out of them.
        self._patience: dict[int, int] = {}
        self._last_warm: Warm | None = None
        self._pseudo_costs: dict[int, PseudoCosts] = {}
        self._trees: dict[Choice, dict[int, _Tree]] = {}
        # Scenarios whose task is out, or that have nothing more to give.
        self._unavailable: dict[Choice, set[int]] = {}

    def jobs(self, most: int) -> list[Subproblem]:
        """Bound new choices while any could undercut the best bounded one; then tighten that one."""
        candidates, driver = self._candidates, self._driver
        leader = min((c for c in candidates if c.bounded.all()), key=lambda c: c.bound, default=None)
        bar = min(leader.bound if leader else math.inf, driver.best_value)
        # Choices that merely tie may be countless.
        bar -= NODE_SHARE * driver.gap_test.slack()
        rivals = [c for c in candidates if not c.bounded.all() and c.bound < bar]
        self.leader_known = False
        if rivals and self._newly_bounded and self._proposer.bound < candidates.bound:
            # No proposal is due while rivals queue, and the run's bound would wait for the last of them.
            self._proposer.raise_bound(bar)
        self._newly_bounded = False
        for rival in sorted(rivals, key=lambda c: (not c.proofs.any(), c.bound)):
            if jobs := self.first_bounds(rival, most):
                return jobs
        # With fewer scenarios than workers, several choices are bounded side by side.
        room = len(rivals) * driver.problem.num_scenarios < driver.window - 1
        if self._proposer.bound < bar and (not rivals or (room and leader)):
            choice = self._proposer.propose(leader.choice if leader else candidates.best_choice, bar)
            if choice is not None:
                candidates.add(choice)
                return (
                    self.first_bounds(candidates.live[choice], most)
                    if candidates.live[choice].bound < bar
                    else []
                )
        self.leader_known = not rivals and self._proposer.bound >= bar
        if rivals:
            return []
        for candidate in sorted((c for c in candidates if c.bounded.all()), key=lambda c: c.bound):
            if jobs := self.tighten(candidate, min(most, effort.CUT_JOBS_A_TASK)):
                return jobs
        return []

    def first_bounds(self, candidate: Candidate, most: int) -> list[Subproblem]:
        """Quick LP bounds for the weightiest scenarios that have none at this choice yet."""
        unsent = np.flatnonzero(candidate.proofs == 0)
        order = np.argsort(-self._driver.problem.probability[unsent], kind="stable")
        return [self._root_job(candidate, scenario) for scenario in unsent[order[:most]].tolist()]

    def forget(self, choice: Choice) -> None:
        self._trees.pop(choice, None)
        self._unavailable.pop(choice, None)

    def tighten(self, candidate: Candidate, most: int) -> list[Subproblem]:
        gaps = np.minimum(candidate.open_gaps(), effort.WIDEST_GAP * candidate.upper)
        priority = candidate.importance() * gaps / np.sqrt(candidate.proofs)
        priority[list(self._unavailable.get(candidate.choice, ()))] = 0
        cutting: list[Subproblem] = []
        while len(cutting) < most and priority[scenario := int(priority.argmax())] > 0:
            tree = self._trees.get(candidate.choice, {}).get(scenario)
            if tree is None:
                cutting.append(self._root_job(candidate, scenario))
            elif not cutting and (job := self._branching_job(candidate, scenario, tree)):
                return [job]
            priority[scenario] = 0
        return cutting

    def _branching_job(self, candidate: Candidate, scenario: int, tree: _Tree) -> Subproblem | None:
        if tree.nodes.borrowed and not (tree.nodes.waiting and self._shares_trees):
            return None
        tree.tasks += 1
        if tree.tasks == effort.TASKS_BEFORE_LINKS and tree.nodes.waiting:
            return self._link_job(candidate, scenario)
        return (self._tree_job if tree.nodes.waiting else self._exact_job)(candidate, scenario, tree)

    @property
    def _shares_trees(self) -> bool:
        return self._driver.window > self._driver.problem.num_scenarios + 1

    def _seed(self) -> int:
        return int(self._random.integers(2**31))

    def _root_job(self, candidate: Candidate, scenario: int) -> Subproblem:
        first = not candidate.proofs[scenario]
        candidate.proofs[scenario] += 1
        self._unavailable.setdefault(candidate.choice, set()).add(scenario)
        warm = self._warm.get(scenario) or self._last_warm
        routes = (
            candidate.routes[scenario]
            if len(candidate.routes[scenario])
            else self._driver.best.routes[scenario]
        )
        patience = self._patience.get(scenario, 1)
        places, wanted = self._driver.problem.num_places, self._driver.settings.gap
        tolerance = (
            min(effort.ROUGHEST, effort.FINEST * places)
            if first
            else max(effort.FINEST, min(effort.ROUGH, effort.OF_THE_GAP * wanted))
        )
        seconds = (
            max(effort.task_seconds(self._driver), effort.FIRST_SECONDS)
            if first
            else effort.task_seconds(self._driver)
        )
        arguments = (
            candidate.choice,
            warm,
            0 if first else effort.CUT_ROUNDS,
            tolerance,
            effort.budget(self._driver, effort.ROOT_ROUNDS * patience, seconds * patience),
            self._seed(),
            routes,
            candidate.losing_cost(scenario, margin=effort.CLEAR_LOSS),
            float(self._driver.gap_test.penalties[scenario]),
        )
        absorb = partial(self._absorb_root, candidate, scenario)
        return Subproblem("bound", bound_scenario, scenario, arguments, absorb, 4 * seconds * patience)

    def _absorb_root(self, candidate: Candidate, scenario: int, result: RootBound | None) -> None:
        driver, first, before = self._driver, not candidate.bounded[scenario], candidate.lower[scenario]
        candidate.bounded[scenario] = True
        driver.scenarios_done = int(candidate.bounded.sum())
        if result is not None:
            self._unavailable.get(candidate.choice, set()).discard(scenario)
            self._warm[scenario], self._last_warm = result.warm, Warm(result.warm.columns, [])
            self._candidates.add_dual_cut(scenario, *result.cut)
            if result.rough and self._patience.get(scenario, 1) < effort.MOST_PATIENCE:
                self._patience[scenario] = 2 * self._patience.get(scenario, 1)
                if first:
                    candidate.bounded[scenario], candidate.proofs[scenario] = False, 0
                return
            stake = driver.gap_test.stake(scenario, result.bound)
            gap = min(candidate.upper[scenario] - before, effort.USUAL_GAP * stake)
            little = effort.LEAP * stake if result.stalled else effort.WORTHWHILE * gap
            if not first and result.bound - before <= little:
                root = Node(float(candidate.lower[scenario]))
                self._trees.setdefault(candidate.choice, {})[scenario] = _Tree(OpenNodes(root), result.warm)
        if first and candidate.bounded.all():
            self._newly_bounded = True
            self._proposer.learn(candidate.choice)
            driver.observer.iteration(
                driver.elapsed, Iteration("bounded", candidate.choice, bound=candidate.bound)
            )

    def _link_job(self, candidate: Candidate, scenario: int) -> Subproblem:
        """A second opinion. It knows that a visit takes at least one person, which itineraries do not."""
        seconds = effort.task_seconds(self._driver)
        budget = effort.budget(self._driver, effort.ROOT_ROUNDS, seconds)
        arguments = (fixed_at(candidate.point), None, budget, self._seed(), effort.FINEST, True)
        absorb = partial(self._absorb_links, scenario)
        return Subproblem("links", bound_by_links, scenario, arguments, absorb, 4 * seconds)

    def _absorb_links(self, scenario: int, result: LinkBound | None) -> None:
        for proof in result.cuts if result else ():
            self._candidates.add_dual_cut(scenario, *proof)

    def _tree_job(self, candidate: Candidate, scenario: int, tree: _Tree) -> Subproblem:
        candidate.proofs[scenario] += 1
        nodes = tree.nodes.lend(shared=self._shares_trees)
        losing = candidate.losing_cost(scenario, margin=OPTIMAL_GAP)
        cutoff, seconds = min(float(candidate.upper[scenario]), losing), effort.task_seconds(self._driver)
        pseudo_costs = self._pseudo_costs.get(scenario) or PseudoCosts()
        arguments = (
            candidate.choice,
            tree.warm,
            pseudo_costs,
            nodes,
            cutoff,
            effort.budget(self._driver, effort.TREE_ROUNDS, seconds),
            self._seed(),
            NODE_SHARE * float(self._driver.gap_test.scenario_slack(np.array(cutoff))[scenario]),
        )
        absorb = partial(self._absorb_tree, candidate, scenario, tree, nodes[0].bound)
        return Subproblem("branch", explore_tree, scenario, arguments, absorb, 4 * seconds)

    def _absorb_tree(
        self, candidate: Candidate, scenario: int, tree: _Tree, lent: float, result: Explored | None
    ) -> None:
        if result is None:
            tree.nodes.take_back(lent, (), lent)
            return
        tree.nodes.take_back(lent, result.nodes, result.floor)
        tree.warm = result.warm
        self._pseudo_costs[scenario] = result.pseudo_costs
        self._candidates.add_logic_cut(candidate, scenario, tree.nodes.bound)

    def _exact_job(self, candidate: Candidate, scenario: int, tree: _Tree) -> Subproblem | None:
        """Whole link counts can still mix itineraries. The paper's own MIP proves what is then left."""
        driver = self._driver
        self._unavailable.setdefault(candidate.choice, set()).add(scenario)
        if count_binaries(driver.problem, scenario, candidate.choice) > effort.EXACT_BINARIES:
            return None
        candidate.proofs[scenario] += 1
        growth = effort.EXACT_GROWTH ** min(tree.exact_tries, effort.EXACT_TRIES)
        tree.exact_tries += 1
        limits = (
            (None, effort.EXACT_NODES * growth)
            if driver.repeatable
            else (min(effort.EXACT_SECONDS * growth, effort.EXACT_SHARE * driver.seconds_left), None)
        )
        arguments = (candidate.choice, candidate.routes[scenario], *limits)
        absorb = partial(self._absorb_exact, candidate, scenario)
        return Subproblem("exact", solve_scenario, scenario, arguments, absorb, effort.EXACT_SECONDS * growth)

    def _absorb_exact(self, candidate: Candidate, scenario: int, result: Routed | None) -> None:
        if result is None:
            return
        if not result.finished:
            self._unavailable.get(candidate.choice, set()).discard(scenario)
        if candidate.keep_routes(scenario, result.routes, result.cost):
            self._candidates.offer(candidate)
        if result.bound is not None and not is_cheaper(candidate.upper[scenario], result.bound):
            self._candidates.add_logic_cut(candidate, scenario, result.bound)
