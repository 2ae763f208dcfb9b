"""The search for a better plan: which choice and scenario get local search next."""

from collections.abc import Iterator
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from lbbd.master.recourse import Recourse
from lbbd.methods.certified.candidates import Candidate, Candidates
from lbbd.methods.certified.jobs import Subproblem
from lbbd.problem.arrays import Floats
from lbbd.problem.choice import Choice, Limits
from lbbd.search.driver import Driver
from lbbd.search.observer import Iteration
from lbbd.search.user.cases import Question, ask_router
from lbbd.search.user.parts import USER_ROUTE
from lbbd.subproblems.routing import Routing, improve_routes

_ITERATIONS_AN_AREA = 60  # in a first search; each later one doubles
_REPEATABLE_ITERATIONS = 10_000
# Even the first searches may take this long, which hides the cost of sending them.
_LEAST_SECONDS = 0.5
# A batch ends at about a third of a second: enough to hide Ray's cost, too little to make a straggler.
_BATCH_ITERATIONS = 2000
# The share of the search that goes to the choice with the lowest bound, however poor its routes so far.
_HOPE = 0.35
# The share for the best plan with fewer vehicles. Choices with lower bounds would else all come first.
_TRIM = 0.35
_NEIGHBOURS = 8
# Routes this far above their bound suggest that the fleet barely suffices.
_TIGHT = 1.08


class Motive(Enum):
    PROSPECT = auto()
    HOPE = auto()
    TRIM = auto()


class Favourite(NamedTuple):
    candidate: Candidate
    motive: Motive = Motive.PROSPECT


class Improving:
    def __init__(
        self,
        driver: Driver,
        recourse: Recourse,
        candidates: Candidates,
        limits: Limits,
        random: np.random.Generator,
    ) -> None:
        self._driver, self._recourse, self._candidates, self._limits = driver, recourse, candidates, limits
        self._random = random
        self._explored: set[Choice] = set()
        # Sets of shelters with LP bounds at some fleet: enough to rank the neighbours of a choice.
        self._studied: set[tuple[bool, ...]] = set()
        self._iterations, self._seconds = 1000.0, 0.1
        self._spent = dict.fromkeys(Motive, 0.0)  # iterations

    def favourite(self, settled: bool) -> Favourite | None:
        """The candidate likely to end up cheapest; until the master has `settled`, a `ready` one."""
        incumbent = self._candidates.live.get(self._candidates.best_choice)
        if incumbent is not None and _stakes(incumbent)[incumbent.searches == 0].any():
            return Favourite(incumbent)
        self._studied.update(c.choice.shelters for c in self._candidates if c.bounded.all())
        if incumbent is not None and incumbent.choice.shelters in self._studied:
            self._add_neighbours(incumbent.choice)
        hopeful = [c for c in self._candidates if _stakes(c).any()]
        hopeful = [c for c in hopeful if settled or self.ready(c)]
        bounded = [c for c in hopeful if c.bounded.all()]
        if bounded and self._owed(Motive.HOPE, _HOPE):
            return Favourite(min(bounded, key=lambda c: c.bound), Motive.HOPE)
        usual = (
            0.0
            if incumbent is None
            else np.minimum(incumbent.upper - incumbent.lower, 0.05 * incumbent.upper)
        )
        prospect = partial(self._prospect, usual_gap=usual)
        trimmed = [c for c in hopeful if self._trims_best(c)]
        if trimmed and self._owed(Motive.TRIM, _TRIM):
            return Favourite(min(trimmed, key=prospect), Motive.TRIM)
        return Favourite(min(hopeful, key=prospect)) if hopeful else None

    def _owed(self, motive: Motive, share: float) -> bool:
        return self._spent[motive] < share * sum(self._spent.values())

    def _trims_best(self, candidate: Candidate) -> bool:
        """Whether it has the best plan's shelters, and no more vehicles."""
        best = self._candidates.best_choice
        return candidate.choice.shelters == best.shelters and candidate.choice.within(best)

    def ready(self, candidate: Candidate) -> bool:
        """Whether routes come next. Otherwise LP bounds do, as they are cheaper and may rule it out.

        With the best plan's shelters and fewer vehicles, that plan's bounds and routes say enough.
        """
        return self._trims_best(candidate) or bool(candidate.bounded.all())

    def _prospect(self, candidate: Candidate, usual_gap: Floats | float) -> float:
        """Starts a little above the bound, and nears the cost of the routes found as searches go by."""
        hoped = np.minimum(candidate.lower + 0.5 * usual_gap, candidate.upper)
        belief = 1 / (1 + 0.5 * candidate.searches) ** 1.5
        return candidate.value(candidate.upper - belief * (candidate.upper - hoped))

    def _add_neighbours(self, choice: Choice) -> None:
        """The master's favourites may suffice only in the LP, so look around the best plan too."""
        if choice not in self._explored:
            self._explored.add(choice)
            driver = self._driver
            unknown = [
                c for c in _neighbours(choice) if self._limits.allow(c) and not self._candidates.known(c)
            ]
            valued = sorted((driver.value(c, self._recourse.bounds(c)), c) for c in unknown)
            for rank, (bound, neighbour) in enumerate(valued):
                if bound < driver.best_value and (rank < _NEIGHBOURS or neighbour.fleet != choice.fleet):
                    self._candidates.add(neighbour)

    def jobs(self, favourite: Favourite, most: int) -> list[Subproblem]:
        candidate = favourite.candidate
        gaps = candidate.open_gaps()
        priority = candidate.importance() * np.minimum(gaps, np.sqrt(gaps * 0.02 * candidate.upper))
        priority *= np.where(candidate.searches == 0, 1e6, 1 / (1 + candidate.searches) ** 2)
        order = np.argsort(-priority, kind="stable")[:most]
        jobs: list[Subproblem] = []
        batched = 0
        for scenario in order[priority[order] > 0].tolist():
            iterations = self._effort(int(candidate.searches[scenario]))
            jobs.append(self._job(candidate, scenario, iterations, favourite.motive))
            batched += iterations
            if batched >= _BATCH_ITERATIONS:
                break
        return jobs

    @property
    def _pace(self) -> float:
        return self._seconds / self._iterations

    def _longest_search(self) -> float:
        """In seconds. Searches grow with the run, and shrink at its end."""
        return min(max(_LEAST_SECONDS, self._driver.elapsed / 15), self._driver.seconds_left / 3)

    def _effort(self, tries: int) -> int:
        """The iterations of a search that has had so many before it."""
        driver = self._driver
        first = _ITERATIONS_AN_AREA * driver.problem.num_areas * driver.settings.certified.effort
        most = _REPEATABLE_ITERATIONS if driver.repeatable else self._longest_search() / self._pace
        return int(max(1, min(first * 2 ** min(tries, 20), most)))

    def _job(self, candidate: Candidate, scenario: int, iterations: int, motive: Motive) -> Subproblem:
        driver, tries = self._driver, int(candidate.searches[scenario])
        candidate.searches[scenario] += 1
        borrow = not len(candidate.routes[scenario]) or self._random.random() < 0.15
        start = driver.best.routes[scenario] if borrow else candidate.routes[scenario]
        # Later searches are sometimes hot enough to forget their start.
        heat = float(2 ** self._random.uniform(-2.5, 4 if tries > 1 and self._random.random() < 0.3 else 1))
        tight = candidate.upper[scenario] > _TIGHT * candidate.lower[scenario]
        leeway = bool(tries and self._random.random() < (0.7 if tight else 0.3))
        seed = int(self._random.integers(2**31))
        arguments = (candidate.choice, start, iterations, seed, heat, leeway)
        self._spent[motive] += iterations
        absorb = partial(self._absorb, candidate, scenario, iterations, motive)
        if router := driver.user.router:
            seconds = _LEAST_SECONDS if driver.repeatable else self._longest_search()
            question = Question(router, candidate.choice, start, seconds, seed)
            return Subproblem(USER_ROUTE, ask_router, scenario, (question,), absorb, 10 + seconds)
        return Subproblem("route", improve_routes, scenario, arguments, absorb, 10 + iterations * self._pace)

    def _absorb(
        self, candidate: Candidate, scenario: int, iterations: int, motive: Motive, result: Routing | None
    ) -> None:
        driver, first = self._driver, not candidate.searched[scenario]
        candidate.searched[scenario] += 1
        if result is None:
            # It keeps its routes, and goes to the back of the queue.
            candidate.searches[scenario] = min(10 * candidate.searches[scenario] + 10, 10**6)
            return
        if not driver.repeatable:
            # Iterations on a fleet that is too small take several times as long.
            self._spent[motive] += result.seconds / self._pace - iterations
        self._iterations = 0.9 * self._iterations + iterations
        self._seconds = 0.9 * self._seconds + result.seconds
        if candidate.keep_routes(scenario, result.routes, result.cost):
            self._candidates.offer(candidate)
        if first and not (candidate.open_gaps() * (candidate.searched == 0)).any():
            routed = Iteration("routed", candidate.choice, candidate.value(candidate.upper), candidate.bound)
            driver.observer.iteration(driver.elapsed, routed)


def _stakes(candidate: Candidate) -> Floats:
    return candidate.open_gaps() * candidate.importance()


def _neighbours(choice: Choice) -> Iterator[Choice]:
    """One vehicle or shelter more or fewer, or one shelter for another."""
    fleet, shelters = choice
    for kind, count in enumerate(fleet):
        for change in (1, -1):
            yield Choice((*fleet[:kind], count + change, *fleet[kind + 1 :]), shelters)
    for one in range(len(shelters)):
        for other in range(one, len(shelters)):
            if one == other or shelters[one] != shelters[other]:
                yield Choice(
                    fleet, tuple(is_open != (site in (one, other)) for site, is_open in enumerate(shelters))
                )
