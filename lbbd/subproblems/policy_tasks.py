"""The tasks of a policy: route many scenarios, and add vehicles until everyone is out."""

from collections.abc import Iterator, Sequence

import numpy as np

from lbbd.problem.arrays import Floats, Problem
from lbbd.problem.choice import Choice, Limits
from lbbd.subproblems.policies import Dispatch, dispatch


def route_scenarios(
    problem: Problem, scenarios: Sequence[int], choice: Choice, policy: str
) -> list[Dispatch]:
    return [dispatch(problem, problem.network(s, choice.shelters), choice.fleet, policy) for s in scenarios]


def enlarge_choice(
    problem: Problem, scenarios: Sequence[int], choice: Choice, policy: str, limits: Limits
) -> Choice:
    """Add a vehicle at a time, or failing that a shelter, for as long as that gets more people out."""
    networks = [problem.network(scenario) for scenario in scenarios]
    probability = problem.probability[list(scenarios)]

    def judge(candidate: Choice) -> tuple[Floats, float]:
        """The penalties by priority, summed over the scenarios, and the scenarios' part of the objective."""
        usable = np.array((True,) * problem.first_shelter + candidate.shelters, dtype=np.int64)[:, None]
        ends = [
            dispatch(problem, n._replace(beds=n.beds * usable), candidate.fleet, policy) for n in networks
        ]
        cost = problem.first_stage_cost(candidate) + float(probability @ [end.cost for end in ends])
        return problem.penalty * np.sum([end.left for end in ends], axis=0), cost

    def best_of(candidates: Iterator[Choice], to_beat: Floats) -> tuple[Choice, Floats] | None:
        judged = [(*judge(candidate), candidate) for candidate in candidates if limits.allow(candidate)]
        helpful = [entry for entry in judged if entry[0].sum() < to_beat.sum()]
        if not helpful:
            return None
        penalties, _, best = min(helpful, key=lambda entry: entry[1])
        return best, penalties

    penalties, _ = judge(choice)
    while penalties.any():
        useful = np.flatnonzero(problem.carries @ penalties).tolist()
        larger = best_of(_with_a_vehicle(choice, useful), penalties)
        larger = larger or best_of(_with_a_shelter(choice), penalties)
        if larger is None:
            break
        choice, penalties = larger
    return choice


def _with_a_vehicle(choice: Choice, kinds: Sequence[int]) -> Iterator[Choice]:
    for kind in kinds:
        yield choice._replace(fleet=tuple(count + (k == kind) for k, count in enumerate(choice.fleet)))


def _with_a_shelter(choice: Choice) -> Iterator[Choice]:
    for site, is_open in enumerate(choice.shelters):
        if not is_open:
            yield choice._replace(shelters=tuple(was or j == site for j, was in enumerate(choice.shelters)))
