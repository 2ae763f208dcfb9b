import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

from lbbd.backends.lp import LinearProgram
from lbbd.master import tree as tree_module
from lbbd.master.tree import ChoiceTree, Search
from lbbd.problem.choice import Choice, Limits
from lbbd.subproblems.cut import Cut

MOST, SITES = (7, 4, 5), 6


class Town:
    """A master of a few thousand choices, all of them valued by brute force."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.unit = 10 ** random.uniform(-8, 6)
        # Some costs tie, some nearly tie, and some are nothing.
        self.costs = self.unit * random.choice([0, 100, 100, 100.001, 250], len(MOST) + SITES)
        least = Choice((0, int(random.integers(2)), 0), (bool(random.integers(2)),) + (False,) * (SITES - 1))
        limits = Limits(least, Choice(MOST, (True,) * SITES), int(random.choice([2, SITES])), pinned=True)
        problem = SimpleNamespace(activation_cost=self.costs[:3], opening_cost=self.costs[3:])
        self.tree = ChoiceTree(problem, limits)
        fleets = itertools.product(*(range(count + 1) for count in MOST))
        every = itertools.starmap(
            Choice, itertools.product(fleets, itertools.product((False, True), repeat=SITES))
        )
        self.choices = [choice for choice in every if limits.allow(choice)]
        self.points = np.array([choice.vector for choice in self.choices])
        self.values = self.points @ self.costs
        self.sunk = self.unit * random.choice([0, 0, 1e9])
        self.ceiling = self.sunk + self.unit * 1e12
        self.add_cut(Cut(self.sunk, np.zeros(len(self.costs))))

    def add_cut(self, cut):
        self.tree.add_cut(cut)
        self.values = np.maximum(self.values, self.points @ (self.costs + cut.slopes) + cut.constant)

    def learn(self, choice):
        """A cut worth a few thousand at `choice`, with slopes from 1e-14 to 1e9; or its exclusion."""
        random, index = self.random, self.choices.index(choice)
        if random.random() < 0.4:
            self.values[index] = math.inf
            self.tree.exclude(choice)
            return
        sizes = [random.uniform(0, 400), random.uniform(0, 400), 1e-14, 1e-7, random.choice([0, 1e9])]
        slopes = -self.unit * random.choice(sizes, len(self.costs))
        worth = self.sunk + self.unit * random.uniform(1000, 3000)
        self.add_cut(Cut(worth - slopes @ choice.vector, slopes))

    @property
    def noise(self):
        """Slopes of 1e9 leave this much in any sum."""
        return 1e-3 * self.unit


@pytest.fixture(params=[1, 16], ids=["by LP alone", "with small boxes listed"])
def few_points(request, monkeypatch):
    monkeypatch.setattr(tree_module, "_FEW_POINTS", request.param)


@pytest.mark.parametrize("seed", range(6))
def test_one_tree_finds_each_optimum_as_cuts_and_exclusions_come(seed, few_points):
    town = Town(seed)
    for _ in range(25):
        choice, value, bound, _ = town.tree.solve(Search(town.ceiling, town.ceiling))
        least = town.values.min()
        assert (value, bound) == pytest.approx((least, least), rel=0, abs=town.noise)
        assert town.values[town.choices.index(choice)] <= least + town.noise
        town.learn(choice)


@pytest.mark.parametrize("seed", range(6))
def test_busy_shelters_are_passed_over_but_count_towards_the_bound(seed, few_points):
    town, busy, wanted = Town(seed), [], 0
    for _ in range(20):
        found = town.tree.solve(Search(town.ceiling, town.ceiling, busy=busy))
        free = np.array([choice.shelters not in busy for choice in town.choices])
        assert found.bound <= town.values.min() + town.noise
        assert found.choice.shelters not in busy
        wanted += found.value <= town.values[free].min() + town.noise
        busy = [found.choice.shelters, *busy[:2]]
        town.learn(found.choice)
    assert wanted >= 15
    found = town.tree.solve(Search(town.ceiling, town.ceiling))
    assert (found.value, found.bound) == pytest.approx([town.values.min()] * 2, rel=0, abs=town.noise)


@pytest.mark.parametrize("fault", ["wrong duals", "wrong point", "no answer"])
def test_a_faulty_lp_solver_costs_only_time(fault, monkeypatch):
    honest, random = LinearProgram.optimum, np.random.default_rng(0)

    def solve(lp):
        solution = honest(lp)
        if fault == "wrong duals":
            return solution._replace(duals=solution.duals * random.uniform(-1, 4, len(solution.duals)))
        return (
            solution._replace(values=random.permutation(solution.values)) if fault == "wrong point" else None
        )

    monkeypatch.setattr(LinearProgram, "optimum", solve)
    town = Town(1)
    for _ in range(10):
        found = town.tree.solve(Search(town.ceiling, town.ceiling))
        assert (found.value, found.bound) == pytest.approx([town.values.min()] * 2, rel=0, abs=town.noise)
        town.learn(found.choice)


def test_a_search_that_is_cut_short_leaves_a_true_bound_and_loses_nothing(few_points):
    town, short = Town(2), 0
    for _ in range(20):
        found = town.tree.solve(Search(town.ceiling, town.ceiling, nodes=1))
        assert found.bound <= town.values.min() + town.noise
        short += found.bound < town.values.min() - town.noise
        town.learn(found.choice)
    assert short
    assert town.tree.solve(Search(town.ceiling, town.ceiling, ends=0)).choice is None
    assert town.tree.solve(Search(town.ceiling, town.ceiling)).bound == pytest.approx(town.values.min())


@pytest.mark.parametrize("seed", range(10, 14))
def test_every_choice_under_the_ceiling_comes_once_and_then_the_ceiling_is_the_bound(seed, few_points):
    town = Town(seed)
    for _ in range(6):
        town.learn(town.choices[town.random.integers(len(town.choices))])
    ranked = np.sort(town.values[np.isfinite(town.values)])
    count = 30 + int(np.argmax(np.diff(ranked[29:]) > 10 * town.noise))
    ceiling, offered = (ranked[count - 1] + ranked[count]) / 2, []
    while (found := town.tree.solve(Search(ceiling, ceiling))).choice is not None:
        offered.append(found.choice)
        town.tree.exclude(found.choice)
    assert sorted(offered) == sorted(itertools.compress(town.choices, town.values < ceiling))
    assert found.bound == ceiling


@pytest.mark.parametrize("listed", [0, 10])
def test_shelters_that_must_hold_everyone_are_chosen_with_few_lps_if_their_sets_are_listed(
    listed, monkeypatch
):
    monkeypatch.setattr(tree_module, "_FEW_SHELTERS", listed)
    honest, solves, random = LinearProgram.optimum, [], np.random.default_rng(0)
    monkeypatch.setattr(LinearProgram, "optimum", lambda lp: solves.append(1) or honest(lp))
    beds = 2 * random.integers(100, 200, 10)
    problem = SimpleNamespace(activation_cost=np.array([3.0, 5.0]), opening_cost=beds + random.random(10))
    tree = ChoiceTree(
        problem, Limits(Choice((0, 0), (False,) * 10), Choice((40, 40), (True,) * 10), 10, False)
    )
    tree.add_cut(Cut(50.0 * 1501, np.append((0, 0), -50.0 * beds)))
    choice, value, bound, _ = tree.solve(Search(1e6, 1e6))
    sets = np.array(list(itertools.product((0, 1), repeat=10)))
    least = (sets @ problem.opening_cost + 50 * (1501 - sets @ beds).clip(0)).min()
    assert (choice.fleet, value, bound) == ((0, 0), pytest.approx(least), pytest.approx(least))
    assert (len(solves) < 150) == bool(listed), len(solves)


def test_with_nothing_to_choose_the_one_choice_is_valued():
    nothing = Choice((), ())
    problem = SimpleNamespace(activation_cost=np.zeros(0), opening_cost=np.zeros(0))
    tree = ChoiceTree(problem, Limits(nothing, nothing, 0, pinned=False))
    tree.add_cut(Cut(7.0, np.zeros(0)))
    assert tree.solve(Search(10, 10)) == (nothing, 7, 7, 7)
