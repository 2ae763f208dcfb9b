"""Who works on plans and who on bounds: for a few areas, and for a town."""

from typing import Protocol

import numpy as np

from lbbd.master.recourse import Recourse
from lbbd.methods.certified.branching import Branching
from lbbd.methods.certified.candidates import Candidate, Candidates
from lbbd.methods.certified.improving import Improving
from lbbd.methods.certified.jobs import Subproblem
from lbbd.methods.certified.linking import Linking
from lbbd.methods.certified.proposer import Proposer
from lbbd.methods.certified.proving import Proving
from lbbd.methods.certified.sharing import Sharing
from lbbd.methods.certified.sizing import Sizing
from lbbd.problem.choice import Choice, Limits
from lbbd.search.driver import Driver
from lbbd.search.gap_test import ROUNDING
from lbbd.search.user.parts import USER_ROUTE

# Past this many places, pricing whole itineraries has never proven anything in minutes.
MOST_PLACES_PRICED = 80
_LEAST_SHARE = 0.1
_LINKS, _ITINERARIES = 0, 1
# While neither gains, link LPs get most of the work, since they are the likelier to.
_WORK_COUNTS = (1, 3)
# Bounds come first for so many rounds of link LPs.
_FIRST_ROUNDS = 2
# Their share while they go through the choices, which raises the bound only in the end.
_WHILE_LISTING = 0.6
# The shelters of so many of the choices with the lowest bounds are tried with routes.
_SUGGESTIONS = 3


class Team(Protocol):
    proving: Proving

    @property
    def bounds_share(self) -> float | None:
        """The share of the work that bounds deserve whatever they have gained; None to go by gains."""

    def plan_jobs(self, most: int) -> list[Subproblem]: ...

    def bound_jobs(self, most: int) -> list[Subproblem]: ...

    def note(self, kind: str, for_plans: bool, work: float) -> None:
        """A task has ended. The driver does not yet know what it has proven."""


class ChoiceByChoice:
    """Each promising choice is bounded by column generation, and then routed."""

    def __init__(
        self, driver: Driver, recourse: Recourse, candidates: Candidates, proposer: Proposer, limits: Limits
    ) -> None:
        random = np.random.default_rng(driver.settings.seed)
        self.proving = Proving(driver, candidates, proposer, random)
        self._improving = Improving(driver, recourse, candidates, limits, random)
        # The work for plans that went on routes, less that on the LP bounds which screen their choices.
        self._routing_lead = 0.0

    @property
    def bounds_share(self) -> float | None:
        return None if self.proving.leader_known else 1.0

    def plan_jobs(self, most: int) -> list[Subproblem]:
        favourite = self._improving.favourite(self.proving.leader_known)
        if favourite is not None and not self._improving.ready(favourite.candidate):
            ready = self._improving.favourite(settled=False)
            screen = ready is None or self._routing_lead >= 0
            if screen and (jobs := self.proving.first_bounds(favourite.candidate, most)):
                return jobs
            # Its last bounds may be slow to come, and there may be no end of such choices.
            favourite = ready
        return [] if favourite is None else self._improving.jobs(favourite, most)

    def bound_jobs(self, most: int) -> list[Subproblem]:
        return self.proving.jobs(most)

    def note(self, kind: str, for_plans: bool, work: float) -> None:
        if for_plans:
            self._routing_lead += work if kind in ("route", USER_ROUTE) else -work


class TownTeam:
    """Plans come from a stock of routes. Link LPs bound first, and then whichever bounder is gaining."""

    def __init__(
        self, driver: Driver, recourse: Recourse, candidates: Candidates, proposer: Proposer, limits: Limits
    ) -> None:
        self._driver, self._candidates, self._proposer = driver, candidates, proposer
        random = np.random.default_rng(driver.settings.seed)
        self.proving = Proving(driver, candidates, proposer, random)
        self._sizing = Sizing(driver, limits, random)
        self._linking = Linking(driver, candidates, proposer, limits, random)
        self._branching = Branching(driver, candidates, random)
        self._sharing, self._running = Sharing(_LEAST_SHARE), np.zeros(2)
        self._rounds = 0  # of link LPs, that the master knows of
        self._lowest: Choice | None = None
        self._tightened: tuple[Candidate, float] | None = None

    @property
    def bounds_share(self) -> float | None:
        if not self._sizing.has_plan:
            return 0.0
        if self._linking.rounds < _FIRST_ROUNDS:
            return 1.0
        return None if self._lowest in self._linking.exhausted else _WHILE_LISTING

    def plan_jobs(self, most: int) -> list[Subproblem]:
        return self._sizing.jobs(most)

    def bound_jobs(self, most: int) -> list[Subproblem]:
        linking = self._linking
        if not linking.in_round:
            # The master may have run out of time before it found one.
            self._lowest = self._lowest or self._proposer.lowest()
            if self._lowest is None:
                return []
            if self._lowest in linking.exhausted:
                return self._tightening_jobs(self._lowest)
            linking.begin_round(self._lowest)
        return linking.jobs(most)

    def _tightening_jobs(self, choice: Choice) -> list[Subproblem]:
        driver = self._driver
        self._candidates.add(choice)
        if (candidate := self._candidates.live.get(choice)) is None:
            self._lowest = self._proposer.lowest()
            return []
        self._sizing.lend_routes(candidate)
        self._tightened = candidate, candidate.bound
        candidate.bounded[:], candidate.proofs[:] = True, np.maximum(candidate.proofs, 1)
        for bounder in self._sharing.by_need(
            self._sharing.typical_work * self._running, ROUNDING * driver.best_value
        ):
            if bounder == _LINKS:
                jobs = self._branching.jobs(candidate, self._linking.states, self._linking.exhausted[choice])
            else:
                jobs = (
                    self.proving.tighten(candidate, 1)
                    if driver.problem.num_places <= MOST_PLACES_PRICED
                    else []
                )
            if jobs:
                self._running[bounder] += 1
                return jobs
        return []

    def note(self, kind: str, for_plans: bool, work: float) -> None:
        linking = self._linking
        if for_plans or (kind == "links" and self._rounds == linking.rounds):
            return
        if self._rounds != linking.rounds or self._candidates.bound > self._proposer.bound:
            self._lowest = self._proposer.lowest()
        else:
            self._lowest = (
                min(self._candidates, key=lambda c: c.bound).choice if self._candidates.live else None
            )
        if self._rounds != linking.rounds and linking.visited:
            ranked = sorted(sorted(linking.visited), key=self._proposer.value)
            self._sizing.suggested = [choice.shelters for choice in ranked[:_SUGGESTIONS]]
        self._rounds = linking.rounds
        if kind != "links" and self._tightened:
            (candidate, before), bounder = self._tightened, int(kind != "link_branch")
            self._running[bounder] -= 1
            self._sharing.note(
                bounder, work * _WORK_COUNTS[bounder], (candidate.bound - before) * np.eye(2)[bounder], np.inf
            )
            self._tightened = candidate, candidate.bound
