"""Who works on plans and who on bounds: for a few areas, and for a town."""

from typing import Protocol

import numpy as np

from lbbd.master.recourse import Recourse
from lbbd.problem.choice import Choice, Limits
from lbbd.search.certified.branching import Branching
from lbbd.search.certified.candidates import Candidates
from lbbd.search.certified.improving import Improving
from lbbd.search.certified.jobs import Subproblem
from lbbd.search.certified.linking import Linking
from lbbd.search.certified.proposer import Proposer
from lbbd.search.certified.proving import Proving
from lbbd.search.certified.sharing import Sharing
from lbbd.search.certified.sizing import Sizing
from lbbd.search.closeness import ROUNDING
from lbbd.search.driver import Driver
from lbbd.search.own.parts import OWN_ROUTE

# Past this many places, pricing whole itineraries has never proven anything in minutes.
MOST_PLACES_PRICED = 80
_LEAST_SHARE = 0.1
_LINKS, _ITINERARIES = 0, 1
# Bounds come first for so many rounds of link LPs.
_FIRST_ROUNDS = 4
# The shelters of so many of the choices with the lowest bounds are tried with routes.
_SUGGESTIONS = 3


class Team(Protocol):
    proving: Proving

    @property
    def bounds_first(self) -> bool:
        """Whether bounds deserve most of the work, whatever they have gained so far."""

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
    def bounds_first(self) -> bool:
        return not self.proving.leader_known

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
            self._routing_lead += work if kind in ("route", OWN_ROUTE) else -work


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

    @property
    def bounds_first(self) -> bool:
        return self._sizing.has_plan and self._linking.rounds < _FIRST_ROUNDS

    def plan_jobs(self, most: int) -> list[Subproblem]:
        return self._sizing.jobs(most)

    def bound_jobs(self, most: int) -> list[Subproblem]:
        linking = self._linking
        if not linking.in_round:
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
        driver, linking = self._driver, self._linking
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
        if kind != "links":
            bounder, bound = int(kind != "link_branch"), min(self._proposer.bound, self._candidates.bound)
            self._running[bounder] -= 1
            gains = (bound - (driver.bound or 0.0)) * np.eye(2)[bounder]
            self._sharing.note(bounder, work, gains, driver.best_value - bound)
