"""Which choices might beat the best plan once they are routed, and which scenarios stand in their way."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from lbbd.methods.certified.subsolver import Shared
from lbbd.problem.arrays import Floats, Ints, Problem
from lbbd.problem.choice import Choice

# The chance that routes are found with one vehicle's seats fewer, and that of a choice beyond the radius.
_CHANCE, _FAR = 0.45, 0.1
# Whatever the bounds say of a choice's saving, this share of its gap may be saved, up to a share of the cost.
_OF_THE_GAP, _WIDEST_GAP = 0.1, 0.05
_FAVOURITES = 3


class Rivals:
    def __init__(self, shared: Shared, studied: Sequence[Choice]) -> None:
        """`studied` grows, and has the choices whose bounds say most."""
        self._shared, self._studied = shared, studied
        self._changes = _changes(shared.driver.problem)
        self.guesses: list[tuple[bool, ...]] = []
        self._spent: dict[Choice, Floats] = defaultdict(
            partial(np.zeros, shared.driver.problem.num_scenarios)
        )

    def attempts(self, length: float, count: int) -> list[tuple[Choice, int]]:
        """Up to `count` choices and scenarios for searches of this `length`, the most promising last."""
        options = []
        for choice, worth, losses in self._promising():
            spent = self._spent[choice] / length
            # Searches that were short by today's measure are soon forgiven.
            worth /= (1 + spent[losses.argmax()]) ** 1.5
            ranked = np.argsort(-losses / (1 + spent) ** 2, kind="stable")[
                : min(count, np.count_nonzero(losses))
            ]
            options += [
                (worth / (1 + rank / len(ranked)), choice, s) for rank, s in enumerate(ranked.tolist())
            ]
        chosen = [(choice, scenario) for _, choice, scenario in heapq.nlargest(count, options)]
        for choice, scenario in chosen:
            self._spent[choice][scenario] += length
        return chosen[::-1]

    def _promising(self) -> Iterator[tuple[Choice, float, Floats]]:
        """Each rival, its expected saving for each search that it needs, and what each of those must gain."""
        driver, choices, routes = self._shared.driver, self._shared.choices, self._shared.routes
        best = routes.within(routes.best_choice)
        best_lower = choices.lower(best.choice)
        best_bound = driver.value(best.choice, best_lower)
        enough = driver.best_value - driver.gap_test.slack() / 2
        for choice in dict.fromkeys(self._candidates(best.choice)):
            if choice == best.choice or not self._shared.limits.allow(choice):
                continue
            lower = choices.lower(choice)
            if (bound := driver.value(choice, lower)) >= enough:
                continue
            gap = min(driver.best_value - bound, _WIDEST_GAP * driver.gap_test.avoidable)
            saving = max(best_bound - bound, 0.0) + _OF_THE_GAP * gap
            # Its routes may come as near to their bounds as the best plan's do, or nearer.
            upper = routes.within(choice).costs
            losses = driver.weights(upper) * (
                upper - lower - (1 - _OF_THE_GAP) * (best.costs - best_lower)
            ).clip(0)
            # The least of the losses can be borne.
            order = np.argsort(losses)
            losses[order[:-1][np.cumsum(losses[order[:-1]]) < saving / 2]] = 0
            if losses.any():
                yield choice, saving * self._chance(best.choice, choice) / np.count_nonzero(losses), losses

    def _candidates(self, best: Choice) -> Iterator[Choice]:
        for change in self._changes:
            yield best._replace(fleet=tuple((change + best.fleet).tolist()))
        favourites = heapq.nsmallest(_FAVOURITES, self._studied, key=self._shared.choices.bound_at)
        yield from favourites
        for shelters in [choice.shelters for choice in favourites] + self.guesses:
            yield best._replace(shelters=shelters)

    def _chance(self, best: Choice, choice: Choice) -> float:
        driver, change = self._shared.driver, np.subtract(choice.fleet, best.fleet)
        # A large vehicle does not make up for several small ones' days.
        sizes, fewer = np.sqrt(driver.problem.capacity), -change.clip(max=0)
        lost = fewer.sum() * (1 - change.clip(0) @ sizes / max(fewer @ sizes, 1.0))
        steps = max(np.abs(change).sum(), np.not_equal(choice.shelters, best.shelters).sum())  # (45), (46)
        return _CHANCE ** max(float(lost), 0.5) * (_FAR if steps > driver.settings.certified.radius else 1.0)


def _changes(problem: Problem) -> Ints:
    """One vehicle more; or a few fewer, perhaps for some that carry the same people and cost less."""
    each = np.eye(len(problem.available), dtype=np.int64)
    changes = list(each)
    for (t, one), fewer, (u, other), more in itertools.product(
        enumerate(each), (1, 2, 4), enumerate(each), (0, 1, 2)
    ):
        change = more * other - fewer * one
        replaces = t != u and (problem.carries[t] <= problem.carries[u]).all()
        if (replaces or not more) and problem.activation_cost @ change < 0:
            changes.append(change)
    return np.unique(np.reshape(changes, (len(changes), len(each))), axis=0) if changes else each
