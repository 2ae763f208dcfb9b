"""`spare.worth`: after the search, spending a share more to keep further ahead of the fire."""

import math
from collections.abc import Iterator

import numpy as np

from lbbd.execution.tasks import Task
from lbbd.problem.deadlines import deadlines
from lbbd.search.driver import Driver
from lbbd.search.observer import Solution
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.sparing import Sparing, spare_time

# Of the time limit. A search that ends early leaves more, and it is used up to so many seconds a scenario.
SPARE_SHARE, _MOST_SECONDS = 0.2, 10.0
# A scenario's tries, under a limit on work and otherwise.
_COUNTED_TRIES, _MOST_TRIES = 60, 400
# A task may end a try late.
_PROMPTNESS = 0.85


def with_time_to_spare(driver: Driver) -> Solution:
    """The best solution, with each scenario's calls as distant as its share of the money allows."""
    best, instance, problem = driver.best, driver.instance, driver.problem
    routes, costs = list(best.routes), best.costs.copy()
    due = [deadlines(instance, scenario) for scenario in instance.scenarios]
    closes = [problem.only(n).roads[:, 5].min(initial=np.inf) < np.inf for n in range(len(due))]
    scenarios = [n for n, rows in enumerate(routes) if len(rows) and (due[n] or closes[n])]
    # Scenarios that have no call leave their share to the others, unless the dearest count for more.
    chance = 1.0 if driver.settings.risk.weight else float(problem.probability[scenarios].sum()) or 1.0
    objective = problem.first_stage_cost(best.choice) + float(problem.probability @ costs)
    extra = driver.settings.spare.worth * objective / chance

    def tasks() -> Iterator[Task]:
        for done, number in enumerate(scenarios):
            areas = np.array([area.id in due[number] for area in instance.areas], dtype=bool)
            terms = Sparing(best.choice, best.costs[number] + extra, areas)
            arguments = (number, routes[number], terms, _allowance(driver, len(scenarios) - done))
            yield Task("spare", spare_time, (*arguments, driver.settings.seed), number)

    def goes_on() -> bool:
        driver.report()
        return not driver.interrupted and driver.seconds_left > 0

    driver.phase, driver.scenarios_done = "adding time to spare", 0
    for outcome in driver.scheduler.run(tasks(), goes_on, ahead=0):
        driver.scenarios_done += 1
        if outcome.value is not None and (number := outcome.task.scenario) is not None:
            routes[number], costs[number] = outcome.value
    return Solution(best.choice, tuple(routes), costs)


def _allowance(driver: Driver, waiting: int) -> Allowance:
    if driver.repeatable:
        return Allowance(rounds=_COUNTED_TRIES)
    seconds = _PROMPTNESS * driver.seconds_left / math.ceil(waiting / max(1, driver.slots))
    return Allowance(_MOST_TRIES, float(np.clip(seconds, 1e-3, _MOST_SECONDS)))
