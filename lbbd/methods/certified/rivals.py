"""Which choices might beat the best plan once they are routed, and which scenarios stand in their way."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from lbbd.methods.certified.bounding import Bounding
from lbbd.methods.certified.subsolver import Shared
from lbbd.problem.arrays import Floats, Ints, Problem
from lbbd.problem.choice import Choice
from lbbd.search.gap_test import WIDEST_GAP
from lbbd.subproblems.routing.steps import Annealing

# The chance that routes are found with one vehicle's seats fewer, and that of a choice beyond the radius.
_CHANCE, _FAR = 0.45, 0.1
# Whatever the bounds say of a choice's saving, this share of its gap may be saved.
_OF_THE_GAP = 0.1
_FAVOURITES = 3
# A scenario is hard once searches have left more people at so many choices.
_HARD = 3
# The way down to the LPs' fleet is taken to be at most so many such steps long.
_STRIDES = 5
# Routes that leave so many more people, or this share of all, cut their choice's chance to a quarter.
_FEW_PEOPLE, _FEW_OF_ALL = 8, 0.015
# A rival is passed over if it is worth less than this share of the gap.
_LEAST_WORTH = 2e-3
# Most searches that succeed do so at once, so the first has this share of the length, and counts double.
_FIRST_TRY = 0.25


class Rivals:
    def __init__(self, shared: Shared, bounding: Bounding) -> None:
        self._shared, self._studied, self._links = shared, bounding.studied, bounding.links
        self._changes = _changes(shared.driver.problem)
        self._failures: dict[tuple[Choice, int], tuple[float, ...]] = {}
        problem = shared.driver.problem
        self._person = problem.penalty.min(where=problem.penalty > 0, initial=np.inf)
        # With many scenarios, a vehicle may cost more than leaving a whole load in one of them.
        bearable = problem.activation_cost.max(initial=0.0) * problem.num_scenarios / self._person
        self._few = max(_FEW_PEOPLE, _FEW_OF_ALL * problem.people[0].sum(), bearable)
        self.guesses: list[tuple[bool, ...]] = []
        self._spent: dict[Choice, Floats] = defaultdict(partial(np.zeros, problem.num_scenarios))

    def note(self, annealing: Annealing) -> None:
        """After a search: if it leaves more people than the best plan does, so will those with less."""
        (scenario, choice, length, *_), routes = annealing, self._shared.routes
        more = routes.within(choice).costs[scenario] - routes.within(routes.best_choice).costs[scenario]
        self._failures.pop((choice, scenario), None)
        if (people := more // self._person) > 0:
            self._failures[choice, scenario] = (scenario, people, length, *choice.vector)

    def is_hard(self, scenario: int) -> bool:
        return sum(failed == scenario for _, failed in self._failures) >= _HARD

    def attempts(self, length: float, count: int) -> list[tuple[Choice, int, float]]:
        """Up to `count` searches of about this `length`, the most promising last."""
        driver, budget = self._shared.driver, self._shared.budget
        options, least = [], _LEAST_WORTH * self._gap(driver.bound or 0.0)
        failures = np.reshape([*self._failures.values()], (-1, 3 + len(self._shared.limits.most.vector)))
        (scenarios, people, lengths), points = failures.T[:3], failures[:, 3:]
        # Searches that were short by today's measure are soon forgiven.
        doubts = people / self._few * np.sqrt((lengths / length).clip(max=1))
        for choice, worth, losses in self._promising():
            spent = self._spent[choice] / length
            told = (points >= choice.vector).all(axis=1) & (losses[scenarios.astype(int)] > 0)
            worth /= (1 + spent[losses.argmax()]) ** 1.5 * (1 + doubts[told].max(initial=0.0)) ** 2
            in_the_way = int(np.count_nonzero(losses))
            wanted = min(count, in_the_way) if worth >= least else 0
            ranked = np.argsort(-losses / (1 + spent) ** 2, kind="stable")[:wanted].tolist()
            # The fewer scenarios stand in the way, the longer their searches may grow.
            longest = length * max(1.0, len(losses) / max(in_the_way, budget.slots / 2)) ** 0.5
            options += [(worth / (1 + n / len(ranked)), choice, s, longest) for n, s in enumerate(ranked)]
        chosen, first = [], 1.0 if budget.has_spare_slots else _FIRST_TRY
        for _, choice, scenario, longest in heapq.nlargest(count, options):
            own = min(longest, max(first * length, 2 * self._spent[choice][scenario]))
            self._spent[choice][scenario] += max(own, 2 * _FIRST_TRY * length)
            chosen.append((choice, scenario, own))
        return chosen[::-1]

    def _promising(self) -> Iterator[tuple[Choice, float, Floats]]:
        """Each rival, its expected saving for the searches that it needs, and what each must gain."""
        driver, choices, routes = self._shared.driver, self._shared.choices, self._shared.routes
        best = routes.within(routes.best_choice)
        best_lower = choices.lower(best.choice)
        best_bound = driver.value(best.choice, best_lower)
        enough = driver.best_value - driver.gap_test.slack() / 2
        stride = max(1, (sum(best.choice.fleet) - sum(self._towards_lean(1.0).fleet)) / _STRIDES)
        for choice in dict.fromkeys(self._candidates(best.choice)):
            if choice == best.choice or not self._shared.limits.allow(choice):
                continue
            lower = choices.lower(choice)
            if (bound := driver.value(choice, lower)) >= enough:
                continue
            saving = max(best_bound - bound, 0.0) + _OF_THE_GAP * self._gap(bound)
            # Its routes may come as near to their bounds as the best plan's do, or nearer.
            upper = routes.within(choice).costs
            losses = driver.weights(upper) * (
                upper - lower - (1 - _OF_THE_GAP) * (best.costs - best_lower)
            ).clip(0)
            # The least of the losses can be borne.
            order = np.argsort(losses)
            losses[order[:-1][np.cumsum(losses[order[:-1]]) < saving / 2]] = 0
            if losses.any():
                chance = self._chance(best.choice, choice, stride)
                yield choice, saving * chance / np.count_nonzero(losses) ** 0.5, losses

    def _gap(self, bound: float) -> float:
        driver = self._shared.driver
        return min(driver.best_value - bound, WIDEST_GAP * driver.gap_test.avoidable)

    def _candidates(self, best: Choice) -> Iterator[Choice]:
        for change in self._changes:
            yield best._replace(fleet=tuple((change + best.fleet).tolist()))
        yield from map(self._towards_lean, (1 / _STRIDES, 2 / _STRIDES, 3 / _STRIDES))
        yield from self._remixed(best)
        favourites = heapq.nsmallest(_FAVOURITES, self._studied, key=self._shared.choices.bound_at)
        yield from favourites
        for shelters in [choice.shelters for choice in favourites] + self.guesses:
            yield best._replace(shelters=shelters)

    def _towards_lean(self, share: float) -> Choice:
        """The best choice, less this share of the vehicles that the LPs do without."""
        best, lean = self._shared.routes.best_choice, self._links.agreed_fleet
        fewer = 0 if lean is None else (share * (best.fleet - lean).clip(0)).round().astype(int)
        return best._replace(fleet=tuple(np.subtract(best.fleet, fewer).tolist()))

    def _remixed(self, best: Choice) -> Iterator[Choice]:
        """All or half of one type, for as many of another as cost about the same."""
        problem, each = self._shared.driver.problem, np.eye(len(best.fleet), dtype=np.int64)
        prices = problem.activation_cost
        for (t, u), share in itertools.product(itertools.permutations(_callable(problem), 2), (1, 2)):
            if (problem.carries[t] <= problem.carries[u]).all() and prices[u] > 0:
                fewer = best.fleet[t] // share
                change = int(fewer * prices[t] / prices[u]) * each[u] - fewer * each[t]
                yield best._replace(fleet=tuple((change + best.fleet).tolist()))

    def _chance(self, best: Choice, choice: Choice, stride: float) -> float:
        driver, change = self._shared.driver, np.subtract(choice.fleet, best.fleet)
        # A large vehicle does not make up for several small ones' days.
        sizes, fewer = np.sqrt(driver.problem.capacity), -change.clip(max=0)
        lost = fewer.sum() / stride * (1 - change.clip(0) @ sizes / max(fewer @ sizes, 1.0))
        moved = np.not_equal(choice.shelters, best.shelters).sum()
        steps = max(np.abs(change).sum() / stride, moved)  # (45), (46)
        is_far = steps > driver.settings.certified.radius and (lost > 0 or choice.shelters != best.shelters)
        return _CHANCE ** max(float(lost), 0.5) * (_FAR if is_far else 1.0)


def _changes(problem: Problem) -> Ints:
    """One vehicle more; or a few fewer, perhaps for some that carry the same people and cost less."""
    each = np.eye(len(problem.available), dtype=np.int64)
    types = _callable(problem)
    changes = list(each[types])
    for t, fewer, u, more in itertools.product(types, (1, 2, 4), types, (0, 1, 2)):
        change = more * each[u] - fewer * each[t]
        replaces = t != u and (problem.carries[t] <= problem.carries[u]).all()
        if (replaces or not more) and problem.activation_cost @ change < 0:
            changes.append(change)
    return np.unique(np.reshape(changes, (len(changes), len(each))), axis=0) if changes else each[:0]


def _callable(problem: Problem) -> list[int]:
    """The types whose numbers a plan may choose."""
    return np.flatnonzero(~problem.under_way).tolist()
