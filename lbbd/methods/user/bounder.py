"""From the user's bounds on single scenarios to their bound on the whole problem.

More vehicles and shelters never make a scenario dearer. So no choice between a least and a most one costs
less than the first stage of the least plus the scenarios' bounds at the most. The range with the lowest
such bound is halved, again and again. None of this steers the search or touches the proven bound.
"""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from lbbd.errors import RunError
from lbbd.execution.tasks import Task
from lbbd.problem.arrays import Floats, resources_used
from lbbd.problem.assembly import first_stage_plan
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver
from lbbd.search.gap_test import OPTIMAL_GAP
from lbbd.search.observer import Iteration
from lbbd.search.user.cases import Question, ask_bounder
from lbbd.search.user.parts import USER_BOUND, Part, user_failure

# The share of the time limit that is kept for the bounder, and that it may use.
BOUNDER_SHARE = 0.25
# Ranges are halved at most this often, so that a quick run stays quick.
_MOST_HALVINGS = 200
# Each case is told to take so long that about this many choices can be asked about.
_PLANNED_CHOICES = 10
# Under a limit on work, no case may learn of the clock.
_REPEATABLE_SECONDS = 1.0


class Bounding:
    def __init__(self, driver: Driver, bounder: Part) -> None:
        self._driver, self._bounder = driver, bounder
        share = BOUNDER_SHARE * driver.settings.time_limit
        self._until = math.inf if driver.repeatable else driver.elapsed + share
        turns = _PLANNED_CHOICES * math.ceil(driver.problem.num_scenarios / driver.executor.slots)
        self._seconds = _REPEATABLE_SECONDS if driver.repeatable else share / turns
        self._asked: dict[Choice, Floats] = {}
        self._answered = False
        self._prices = np.concatenate((driver.problem.activation_cost, driver.problem.opening_cost))

    def run(self) -> None:
        """Raises RunError if the bounder fails, or if the best plan refutes it."""
        driver = self._driver
        driver.phase = "your bounder"
        driver.publish("running")
        bound = self._lowest_range()
        # Here a false bound is likeliest to show.
        self._bounds(driver.best.choice)
        if self._answered:
            driver.claim(bound, self._bounder.name)
        else:
            driver.observer.warning(
                f"your bounder {self._bounder.name} gave no bound in the time that it had"
            )

    def _lowest_range(self) -> float:
        driver, order = self._driver, itertools.count()
        least, most = driver.limits.least, driver.limits.most
        bounds = self._bounds(most)
        ranges = [(driver.value(least, bounds), next(order), least, most, bounds)]
        for _ in range(_MOST_HALVINGS):
            value, _, least, most, bounds = ranges[0]
            if least == most or driver.gap_test.status(value, driver.settings.gap) or not self._go_on():
                break
            heapq.heappop(ranges)
            for low, high in self._halves(least, most):
                better = np.maximum(bounds, self._bounds(high))
                heapq.heappush(ranges, (driver.value(low, better), next(order), low, high, better))
        return ranges[0][0]

    def _halves(self, least: Choice, most: Choice) -> Iterator[tuple[Choice, Choice]]:
        """Split where the first-stage cost is least certain."""
        low, high = least.vector, most.vector
        item = int(np.argmax(np.where(high > low, (high - low) * self._prices, -1.0)))
        middle = int(low[item] + high[item]) // 2
        room = self._driver.limits.max_shelters
        for first, last in ((least, _with(most, item, middle)), (_with(least, item, middle + 1), most)):
            if sum(first.shelters) < room:
                yield first, last
            elif sum(first.shelters) == room:
                yield first, Choice(last.fleet, first.shelters)

    def _bounds(self, choice: Choice) -> Floats:
        """Zero for a scenario that has no answer in time."""
        if choice not in self._asked:
            driver = self._driver
            self._asked[choice] = bounds = np.zeros(driver.problem.num_scenarios)
            tasks = (self._task(choice, scenario) for scenario in range(len(bounds)))
            for outcome in driver.scheduler.run(tasks if self._go_on() else (), self._go_on):
                if outcome.status not in ("done", "timeout"):
                    raise user_failure(f"your bounder {self._bounder.name}", outcome)
                if outcome.value is not None and (scenario := outcome.task.scenario) is not None:
                    self._check(choice, scenario, outcome.value)
                    bounds[scenario], self._answered = outcome.value, True
            if self._answered:
                claimed = Iteration("claimed", choice, bound=driver.value(choice, bounds))
                driver.observer.iteration(driver.elapsed, claimed)
        return self._asked[choice]

    def _task(self, choice: Choice, scenario: int) -> Task:
        driver = self._driver
        question = Question(
            self._bounder, choice, driver.best.routes[scenario], self._seconds, driver.settings.seed
        )
        timeout = max(driver.seconds_left, 0.0) + 1
        return Task(
            USER_BOUND, ask_bounder, (scenario, question), scenario, timeout=timeout, may_overrun=True
        )

    def _go_on(self) -> bool:
        driver = self._driver
        driver.report()
        return driver.elapsed < self._until and driver.seconds_left > 0 and not driver.interrupted

    def _check(self, choice: Choice, scenario: int, bound: float) -> None:
        """Against the best plan's routes, if the choice allows them, and else against moving nobody."""
        driver, problem = self._driver, self._driver.problem
        fits = (resources_used(problem, driver.best.routes[scenario]) <= choice.vector).all()
        idle = problem.everyone[scenario] @ problem.penalty
        cost = min(driver.best.costs[scenario], idle) if fits else idle
        if bound > cost + OPTIMAL_GAP * max(1.0, cost):
            head = first_stage_plan(driver.instance, problem.model, choice)
            raise RunError(
                f"your bounder {self._bounder.name} gave a false bound: {bound:,.6f} for scenario "
                f"{driver.instance.scenarios[scenario].id} with the fleet {head.fleet} and the shelters "
                f"{list(head.shelters)}, where valid routes cost {cost:,.6f}"
            )


def _with(choice: Choice, item: int, count: int) -> Choice:
    vector = choice.vector
    vector[item] = count
    return choice.at(vector)
