"""The policies of section 6.1 as methods of their own, and as the warm start of the others."""

from collections.abc import Mapping, Sequence

import numpy as np

from lbbd.execution.tasks import Task
from lbbd.master.heuristics import choice_by_rules
from lbbd.problem.arrays import Routes, no_routes, resources_used
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver, Solution
from lbbd.search.observer import Iteration
from lbbd.subproblems.policies import POLICIES, Dispatch
from lbbd.subproblems.policy_tasks import enlarge_choice, route_scenarios

# A batch of scenarios times their number of places squared: a task of about a tenth of a second.
_BATCH_WORK = 50_000
# The fleet is enlarged on the worst scenarios only, and then tried on all of them again.
_WORST_SCENARIOS = 16
_ROUNDS = 4


def search(driver: Driver) -> str:
    method = driver.settings.method
    _follow(driver, [method], offer=True)
    status = driver.stop_reason() or "finished"
    # The report compares the plan with all three policies.
    _follow(driver, [policy for policy in POLICIES if policy != method], offer=False)
    return "interrupted" if driver.interrupted else status


def best_policy(driver: Driver) -> Solution | None:
    """Offer the policies' plans to the driver and return the best; None if the run stopped before any."""
    solutions = _follow(driver, POLICIES, offer=True)
    return min(solutions, key=lambda solution: driver.value(solution.choice, solution.costs), default=None)


def _follow(driver: Driver, policies: Sequence[str], *, offer: bool) -> list[Solution]:
    """Each policy's cheapest plan, from the rules' choice and its enlargements."""
    driver.phase = "policies"
    choices = dict.fromkeys(policies, choice_by_rules(driver.problem, driver.limits))
    best: dict[str, tuple[float, Solution]] = {}
    for number in range(1, _ROUNDS + 1):
        routed = _route(driver, choices)
        for policy, ends in routed.items():
            solution = _solution(driver, ends)
            value = driver.value(solution.choice, solution.costs)
            if policy not in best or value < best[policy][0]:
                best[policy] = value, solution
            if offer:
                driver.offer(solution.choice, solution.routes, solution.costs)
                driver.observer.iteration(driver.elapsed, Iteration(policy, solution.choice, value))
        choices = _enlarge(driver, choices, routed) if number < _ROUNDS else {}
    for policy, (_, solution) in best.items():
        driver.observer.baseline(policy, solution.choice, solution.routes, solution.costs)
    return [solution for _, solution in best.values()]


def _route(driver: Driver, choices: Mapping[str, Choice]) -> dict[str, list[Dispatch]]:
    """Every scenario under each policy. Nobody moves in a scenario whose task failed or came too late."""
    problem = driver.problem
    size = max(1, min(500, _BATCH_WORK // max(1, problem.num_places) ** 2))
    scenarios = range(problem.num_scenarios)
    tasks = [
        Task("policy", route_scenarios, (scenarios[first : first + size], choice, policy))
        for policy, choice in choices.items()
        for first in scenarios[::size]
    ]
    routed: dict[str, dict[int, Dispatch]] = {}
    for outcome in driver.run_all([] if driver.stop_reason() else tasks):
        if outcome.status == "done":
            batch, _, policy = outcome.task.arguments
            routed.setdefault(policy, {}).update(zip(batch, outcome.value, strict=True))
            driver.scenarios_done = len(routed[policy])
    waiting = problem.people.sum(axis=1)
    idle = [Dispatch(no_routes(), float(left @ problem.penalty), left) for left in waiting]
    return {p: [routed[p].get(s, idle[s]) for s in scenarios] for p in choices if p in routed}


def _enlarge(
    driver: Driver, choices: Mapping[str, Choice], routed: Mapping[str, list[Dispatch]]
) -> dict[str, Choice]:
    """Larger choices for the policies that leave people whom more vehicles or shelters would get out."""
    problem = driver.problem
    # Whom no choice could give a bed must not crowd out the scenarios that a larger one would help.
    bedless = np.maximum(problem.people.sum(axis=1) - problem.beds.sum(axis=1), 0)
    tasks = []
    for policy, ends in routed.items():
        avoidable = (np.array([end.left for end in ends]) - bedless) @ problem.penalty
        worst = [int(s) for s in np.argsort(-avoidable, kind="stable")[:_WORST_SCENARIOS] if avoidable[s] > 0]
        if worst and not driver.stop_reason():
            tasks.append(
                Task("policy_fleet", enlarge_choice, (worst, choices[policy], policy, driver.limits))
            )
    larger = {o.task.arguments[2]: o.value for o in driver.run_all(tasks) if o.status == "done"}
    return {
        policy: larger[policy] for policy, choice in choices.items() if larger.get(policy, choice) != choice
    }


def _solution(driver: Driver, ends: Sequence[Dispatch]) -> Solution:
    routes = tuple(end.routes for end in ends)
    return Solution(_in_use(driver, routes), routes, np.array([end.cost for end in ends]))


def _in_use(driver: Driver, routes: Sequence[Routes]) -> Choice:
    """The vehicles and shelters that some scenario uses or a pin demands."""
    least, types = driver.limits.least, len(driver.limits.least.fleet)
    needs = [
        np.array(least.fleet + least.shelters),
        *(resources_used(driver.problem, rows) for rows in routes),
    ]
    most = np.max(needs, axis=0).astype(int)
    return Choice(tuple(most[:types].tolist()), tuple((most[types:] > 0).tolist()))
