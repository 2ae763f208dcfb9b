"""The cheapest plan that finishes by the best plan's minute: the certified search, on a stricter problem."""

from dataclasses import replace

from lbbd.execution.tasks import Outcome
from lbbd.methods.catalogue import search_with
from lbbd.methods.clearance.driver import ClearanceDriver
from lbbd.problem.fields import MAX_COST
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer, Progress, Standing
from lbbd.subproblems.clearance.timing import finishing_by


def seek_cheapest(driver: ClearanceDriver, share: float) -> None:
    """Until the cost too is within the gap, or this share of the run is spent."""
    settings, rest = driver.settings, share - driver.progress_share
    if rest <= 0 or driver.stop_reason():
        return
    if settings.max_tasks is None:
        settings = replace(settings, time_limit=rest * (driver.elapsed + driver.seconds_left))
    else:
        settings = replace(settings, time_limit=driver.seconds_left, max_tasks=int(rest * settings.max_tasks))
    surcharge, relay = _surcharge(driver), _Relay(driver)
    problem = replace(driver.problem, penalty=driver.problem.penalty + surcharge)
    relay.inner = inner = Driver(
        _with_surcharge(driver.instance, surcharge),
        settings,
        driver.executor,
        relay,
        problem=finishing_by(problem, driver.options.until, driver.score.minute),
        clock=driver.clock,
    )
    left = [score.left for score in driver.scores]
    inner.offer(driver.best.choice, driver.best.routes, driver.best.costs + [surcharge * n for n in left])
    try:
        inner.stop_reason() or search_with(inner, "certified")
        inner.scheduler.abandon()
        inner.publish("finished")
    finally:
        inner.scheduler.abandon()
        driver.scheduler.submitted += inner.scheduler.submitted
        driver.executor.share(driver.problem)


def _surcharge(driver: ClearanceDriver) -> float:
    """On the penalties, so that no saving pays for one more person left, even in the rarest scenario."""
    chances = driver.problem.probability
    return min(float(MAX_COST), 2 * (driver.score.cost + 1) / float(chances[chances > 0].min()))


def _with_surcharge(instance: Instance, surcharge: float) -> Instance:
    penalties = {kind: penalty + surcharge for kind, penalty in instance.penalties.items()}
    raised = instance.costs.unevacuated.model_copy(update=penalties)
    return instance.model_copy(update={"costs": instance.costs.model_copy(update={"unevacuated": raised})})


class _Relay(Observer):
    """Passes the inner search's plans and tasks out, and interrupts in."""

    inner: Driver

    def __init__(self, driver: ClearanceDriver) -> None:
        self._driver = driver

    def progress(self, progress: Progress) -> None:
        self.inner.interrupted = self._driver.interrupted
        self._driver.report()

    def plan_found(self, plan: Plan, replay: Replay, standing: Standing) -> None:
        self._driver.offer_replayed(standing.solution, replay)

    def task_ended(self, seconds: float, outcome: Outcome) -> None:
        self._driver.observer.task_ended(self._driver.elapsed, outcome)
