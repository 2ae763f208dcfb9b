"""The tasks of a policy: route many scenarios, and add vehicles until everyone is out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats, Problem
from lbbd.problem.choice import Choice, Limits
from lbbd.subproblems.policies import Dispatch, Dispatcher

# Vehicles are added singly, which finds the cheapest mix, as long as that is cheap: for this many steps,
_MOST_SINGLE_STEPS = 32
# and until the steps times the scenarios times the places squared come to this, about half a second.
_SINGLE_STEPS_WORK = 1_000_000


class Trial(NamedTuple):
    """A policy, to be followed with a choice in some scenarios."""

    policy: str
    gathers: bool
    choice: Choice
    scenarios: Sequence[int]


def route_scenarios(problem: Problem, trial: Trial) -> list[Dispatch]:
    networks = (problem.network(scenario, trial.choice.shelters) for scenario in trial.scenarios)
    return [
        Dispatcher(problem, network).run(trial.choice.fleet, trial.policy, gathers=trial.gathers)
        for network in networks
    ]


def enlarge_choice(problem: Problem, trial: Trial, limits: Limits) -> Choice:
    """Add a vehicle at a time, or failing that a shelter, for as long as that gets more people out."""
    judge = _Judge(problem, trial, limits)
    steps = min(_MOST_SINGLE_STEPS, _SINGLE_STEPS_WORK // (len(trial.scenarios) * problem.num_places**2))
    now = judge.verdict(trial.choice)
    while now.penalties.any():
        if not steps:
            return _enlarge_in_bulk(problem, judge, now, limits)
        useful = np.flatnonzero(problem.carries @ now.penalties).tolist()
        larger = judge.best_of((_with(now.choice, k, now.choice.fleet[k] + 1) for k in useful), now)
        larger = larger or judge.best_of(_with_a_shelter(now.choice), now)
        if larger is None:
            break
        now, steps = larger, steps - 1
    return now.choice


class _Verdict(NamedTuple):
    choice: Choice
    penalties: Floats  # by kind, summed over the scenarios
    cost: float  # the scenarios' part of the objective


class _Judge:
    def __init__(self, problem: Problem, trial: Trial, limits: Limits) -> None:
        self._problem, self._trial, self._limits = problem, trial, limits
        self._dispatchers = [Dispatcher(problem, problem.network(s)) for s in trial.scenarios]

    def verdict(self, choice: Choice, hopeless_past: float = np.inf) -> _Verdict:
        """Unfinished once the penalties are past `hopeless_past`."""
        problem, trial = self._problem, self._trial
        usable = np.array((True,) * problem.first_shelter + choice.shelters, dtype=np.int64)[:, None]
        left, cost = np.zeros(problem.num_kinds, dtype=np.int64), problem.first_stage_cost(choice)
        for scenario, dispatcher in zip(trial.scenarios, self._dispatchers, strict=True):
            beds = dispatcher.network.beds * usable
            end = dispatcher.run(choice.fleet, trial.policy, gathers=trial.gathers, beds=beds)
            left, cost = left + end.left, cost + float(problem.probability[scenario] * end.cost)
            if (problem.penalty * left).sum() > hopeless_past:
                break
        return _Verdict(choice, problem.penalty * left, cost)

    def best_of(self, candidates: Iterable[Choice], to_beat: _Verdict) -> _Verdict | None:
        """The cheapest of those that get more people out."""
        penalty = to_beat.penalties.sum()
        verdicts = (self.verdict(choice, penalty) for choice in candidates if self._limits.allow(choice))
        helpful = (verdict for verdict in verdicts if verdict.penalties.sum() < penalty)
        return min(helpful, key=lambda verdict: verdict.cost, default=None)


def _enlarge_in_bulk(problem: Problem, judge: _Judge, start: _Verdict, limits: Limits) -> Choice:
    """Take every vehicle and the shelters that then help, and give back the vehicles that are not needed."""
    now = judge.verdict(start.choice._replace(fleet=limits.most.fleet))
    while now.penalties.any() and (larger := judge.best_of(_with_a_shelter(now.choice), now)):
        now = larger
    penalty, choice = now.penalties.sum(), now.choice
    if penalty >= start.penalties.sum():
        return start.choice

    def suffices(candidate: Choice) -> bool:
        return bool(judge.verdict(candidate, penalty).penalties.sum() <= penalty)

    for vehicle_type in np.argsort(-problem.activation_cost, kind="stable").tolist():
        choice = _fewest(choice, vehicle_type, start.choice.fleet[vehicle_type], suffices)
    return choice


def _fewest(choice: Choice, vehicle_type: int, least: int, suffices: Callable[[Choice], bool]) -> Choice:
    """By bisection. More vehicles nearly always help; where they do not, the result still suffices."""
    while least < choice.fleet[vehicle_type]:
        fewer = _with(choice, vehicle_type, (least + choice.fleet[vehicle_type]) // 2)
        if suffices(fewer):
            choice = fewer
        else:
            least = fewer.fleet[vehicle_type] + 1
    return choice


def _with(choice: Choice, vehicle_type: int, count: int) -> Choice:
    return choice._replace(fleet=(*choice.fleet[:vehicle_type], count, *choice.fleet[vehicle_type + 1 :]))


def _with_a_shelter(choice: Choice) -> Iterator[Choice]:
    for site, is_open in enumerate(choice.shelters):
        if not is_open:
            yield choice._replace(shelters=tuple(was or j == site for j, was in enumerate(choice.shelters)))
