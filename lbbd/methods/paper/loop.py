"""`method=paper`: Algorithm 1, a neighbourhood search on the master with routing subproblems."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from lbbd.backends.backend import check_backend
from lbbd.master.cuts import cut_record, exclude, trust_region
from lbbd.master.heuristics import types_for
from lbbd.master.inequalities import at_least, at_most, inequalities
from lbbd.master.model import Master, MasterTimeout, Proposal
from lbbd.master.rows import MasterRow, exclude_point
from lbbd.methods.paper.subproblems import Evaluation, Subproblems
from lbbd.methods.policy import best_policy
from lbbd.problem.arrays import LOW, Ints, Problem, beds_taken, served_counts
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver, Solution, State
from lbbd.search.observer import Iteration
from lbbd.subproblems.stop_mip.trace import fits_choice

_TIE = 1e-9  # costs that differ by no more than this differ by rounding


class Evaluator(Protocol):
    def has_time(self) -> bool:
        """Whether the search may go on to another candidate."""

    def evaluate(self, choice: Choice, known: Sequence[Solution]) -> Evaluation | None:
        """Route every scenario, no worse than by the `known` routes that fit. None if time ran out."""


def search(driver: Driver) -> str:
    check_backend(driver.settings.paper.backend)
    best_policy(driver)
    subproblems = Subproblems(driver)
    complete = NeighbourhoodSearch(driver, subproblems).run()
    subproblems.final_pass()
    cut_short = "work_limit" if driver.repeatable else "time_limit"
    return driver.stop_reason() or ("finished" if complete else cut_short)


class NeighbourhoodSearch:
    """Bounds are on counts: of each type's vehicles, then of the shelters."""

    def __init__(self, driver: Driver, evaluator: Evaluator) -> None:
        self._driver, self._evaluator, self._settings = driver, evaluator, driver.settings.paper
        limits, switches = driver.limits, self._settings.inequalities
        relaxed = limits if switches.max_shelters else replace(limits, max_shelters=len(limits.most.shelters))
        self._master = Master(driver.problem, relaxed, ordered=switches.symmetry)
        self._lower = _counts(limits.least)
        self._upper = np.minimum(_counts(limits.most), [*limits.most.fleet, relaxed.max_shelters])
        self._rows: list[MasterRow] = []
        self._visited: set[Choice] = set()
        self._iteration = 0
        self._centre: Choice | None = None
        self._resume(driver.resumed)
        self._keep(inequalities(driver.problem.merged, self._master, limits.max_shelters, switches))
        driver.snapshot = self._snapshot

    def run(self) -> bool:
        """Search until the master is exhausted or the iterations are used up; False if time ends it first."""
        try:
            return self._search()
        except MasterTimeout:
            return False

    def _search(self) -> bool:
        incumbent = self._begin()  # lines 2-5
        while incumbent and self._iteration < self._settings.max_iterations:
            if not self._evaluator.has_time():
                return False
            proposal = self._propose(incumbent)  # lines 9-13
            if proposal is None:
                self._log("exhausted", incumbent.choice)
                return True
            if proposal.choice in self._visited or not self._driver.limits.allow(proposal.choice):
                self._log("skipped", proposal.choice)  # possible only without (33) or (37)
                self._keep([exclude_point(proposal.point, "bad_solution")])
            else:
                incumbent = self._move(incumbent, proposal.choice)
            self._iteration += incumbent is not None
        return incumbent is not None

    def _begin(self) -> Solution | None:
        rows = self._rows.copy()
        while self._centre is None:
            proposal = self._master.solve(rows, self._driver.seconds_left)
            if proposal is None or self._driver.limits.allow(proposal.choice):
                self._centre = proposal.choice if proposal else self._driver.best.choice
            else:
                rows.append(exclude_point(proposal.point, "bad_solution"))
        self._visited.add(self._centre)
        evaluation = self._evaluate(self._centre, [])
        if evaluation is None:
            return None
        self._log("start", self._centre, self._value(evaluation.solution))
        return evaluation.solution

    def _propose(self, incumbent: Solution) -> Proposal | None:
        around = trust_region(self._master, incumbent.choice, self._settings.radius)  # (45), (46)
        around.append(exclude(self._master, incumbent.choice, "temporary"))  # (47)
        self._record(around)
        forced = self._perturbation(incumbent)
        self._record(forced)
        proposal = self._master.solve(self._rows + around + forced, self._driver.seconds_left)
        if proposal is None and forced:
            return self._master.solve(self._rows + around, self._driver.seconds_left)
        return proposal

    def _perturbation(self, incumbent: Solution) -> list[MasterRow]:
        """Where people are left, demand a vehicle more for each kind, and a shelter if beds ran out.

        These rows last one iteration. A good move makes them permanent; a bad one shows them useless.
        """
        problem, counts = self._driver.problem, _counts(incumbent.choice)
        left, spare_beds = _shortfalls(problem, incumbent)
        groups, vehicle_types = [], []
        is_low = problem.priority == LOW
        if (left > spare_beds)[:, is_low].any() and counts[-1] < self._upper[-1]:
            groups.append(len(counts) - 1)
            uncarried = is_low & (counts[:-1] @ problem.carries == 0)  # the new beds would be of no use alone
            spare_beds[:, uncarried] = left[:, uncarried]
        for kind in range(problem.num_kinds):
            carriers = [k for k in types_for(problem, kind) if counts[k] < self._upper[k]]
            if carriers and np.minimum(left, spare_beds)[:, kind].any():
                vehicle_types.append(carriers[0])
        groups += list(dict.fromkeys(vehicle_types))[
            : self._settings.radius
        ]  # more would leave the trust region
        return [at_least(self._master, group, counts[group] + 1, "perturbation") for group in groups]

    def _move(self, incumbent: Solution, choice: Choice) -> Solution | None:
        """Lines 17-27. Returns the incumbent after the move, or None if time ran out."""
        evaluation = self._evaluate(choice, [incumbent])
        if evaluation is None:
            return None
        self._visited.add(choice)
        candidate = evaluation.solution
        incumbent = self._hand_back(candidate, incumbent)
        loss = self._value(candidate) - self._value(incumbent)
        step = _counts(choice) - _counts(incumbent.choice)
        unfinished = self._driver.problem.probability * evaluation.unfinished
        if loss <= _TIE:  # line 18: only a dearer candidate is a bad move
            event, loser, self._centre = "good_move", incumbent, choice
            self._narrow(
                np.where(step > 0, _counts(choice), 0), np.where(step < 0, _counts(choice), self._upper)
            )
        elif loss < self._settings.noise * float(unfinished @ candidate.costs):
            event, loser = "close_move", candidate  # more time might have won it, so no direction is closed
        else:
            event, loser = "bad_move", candidate
            if np.count_nonzero(step) == 1:  # of several changes, any one may be to blame
                self._narrow(
                    (_counts(choice) + 1) * (step < 0), np.where(step > 0, _counts(choice) - 1, self._upper)
                )
        self._log(event, choice, self._value(candidate))
        self._keep([exclude(self._master, loser.choice, "bad_solution")])  # (48)
        return candidate if loser is incumbent else incumbent

    def _hand_back(self, candidate: Solution, incumbent: Solution) -> Solution:
        """Give the incumbent the better routes that it could drive too: the move did not earn those."""
        routes, costs = list(incumbent.routes), incumbent.costs.copy()
        for scenario in np.flatnonzero(candidate.costs < costs):
            if fits_choice(self._driver.problem, candidate.routes[scenario], incumbent.choice):
                routes[scenario], costs[scenario] = candidate.routes[scenario], candidate.costs[scenario]
        self._driver.offer(incumbent.choice, routes, costs)
        return Solution(incumbent.choice, tuple(routes), costs)

    def _narrow(self, lower: Ints, upper: Ints) -> None:
        for group in np.flatnonzero(lower > self._lower).tolist():
            self._keep([at_least(self._master, group, lower[group], "lower_bound")])
        for group in np.flatnonzero(upper < self._upper).tolist():
            self._keep([at_most(self._master, group, upper[group], "upper_bound")])
        self._lower, self._upper = np.maximum(self._lower, lower), np.minimum(self._upper, upper)

    def _evaluate(self, choice: Choice, known: list[Solution]) -> Evaluation | None:
        self._driver.phase = f"candidate {len(self._visited | {choice})}"
        return self._evaluator.evaluate(choice, [*known, self._driver.best])

    def _value(self, solution: Solution) -> float:
        return self._driver.value(solution.choice, solution.costs)

    def _keep(self, rows: list[MasterRow]) -> None:
        self._rows += rows
        self._record(rows)

    def _record(self, rows: list[MasterRow]) -> None:
        for row in rows:
            self._driver.observer.cut_added(self._driver.elapsed, cut_record(self._driver.instance, row))

    def _log(self, event: str, choice: Choice, cost: float | None = None) -> None:
        self._driver.observer.iteration(self._driver.elapsed, Iteration(event, choice, cost))

    def _snapshot(self) -> State:
        if self._centre is None:
            return {}
        choices = [self._centre, *sorted(self._visited - {self._centre})]
        return {
            "points": np.array([self._master.encode(choice) for choice in choices]),
            "bounds": np.array([self._lower, self._upper]),
            "iteration": np.array(self._iteration),
        }

    def _resume(self, state: State) -> None:
        if "points" not in state:
            return
        self._centre, *beaten = (self._master.decode(point) for point in state["points"])
        self._visited, self._iteration = set(beaten), int(state["iteration"])
        self._narrow(*state["bounds"])
        self._keep([exclude(self._master, choice, "bad_solution") for choice in beaten])


def _counts(choice: Choice) -> Ints:
    return np.array([*choice.fleet, sum(choice.shelters)], dtype=np.int64)


def _shortfalls(problem: Problem, solution: Solution) -> tuple[Ints, Ints]:
    """By scenario and kind: the people left, and the beds still free at the open places."""
    is_open = np.array((True,) * problem.first_shelter + solution.choice.shelters, dtype=bool)
    moved = np.array(
        [served_counts(routes, len(is_open))[: problem.num_areas].sum(0) for routes in solution.routes]
    )
    free = problem.beds[:, is_open].sum(axis=1) - moved @ beds_taken(problem.priority)
    return problem.people.sum(axis=1) - moved, np.minimum(free, free[:, problem.priority])
