"""Running the user's own method.

It has a thread to itself, and its calls are carried out on the driver's. So plans are saved, and limits and
interrupts hold, whatever it does between them.
"""

import contextlib
import contextvars
import copy
import ctypes
import queue
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, wait
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

from lbbd.config.code import own_traceback
from lbbd.errors import InputError, RunError
from lbbd.execution.tasks import Task
from lbbd.formats.given import as_plan
from lbbd.methods.catalogue import search_with
from lbbd.problem.assembly import plan_choice, without_claims
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import replay
from lbbd.search.driver import Driver
from lbbd.search.observer import Iteration
from lbbd.search.scheduler import POLL_SECONDS
from lbbd.search.user.parts import USER_TASK, Part, ProblemWithInstance, as_bound, user_failure
from lbbd.search.user.protocols import Choice, Known, Step

if TYPE_CHECKING:
    from lbbd.methods.user.kit import Kit

Item = TypeVar("Item")
Value = TypeVar("Value")

# A method that is told of the end has this long to offer its last plan, up to a share of the time limit.
_LAST_SECONDS, _LAST_SHARE = 1.0, 0.1
_VIOLATIONS_SHOWN = 5


class _RunIsOver(BaseException):
    """Ends the method's thread. It is no Exception, so that the method's own handlers let it pass."""


class UserRun:
    """The `Run` that the method is given."""

    def __init__(self, driver: Driver, method: Part) -> None:
        self._driver, self._method = driver, method
        self.instance: Instance = driver.instance
        self.settings: Mapping[str, Any] = copy.deepcopy(driver.user.config)
        self.options: Mapping[str, Any] = copy.deepcopy(method.options)
        self._last_seconds = min(_LAST_SECONDS, _LAST_SHARE * driver.settings.time_limit)
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._over: Future[None] = Future()
        self._failure: BaseException | None = None
        self._told_to_end = self._is_working = False

    @property
    def seconds_left(self) -> float:
        driver = self._driver
        left = 0.0 if driver.stop_reason() else max(0.0, driver.seconds_left - self._last_seconds)
        self._told_to_end = left == 0
        return left

    @property
    def best(self) -> Plan:
        return self._on_driver(lambda: self._driver.publish("running")[0])

    def map(self, function: Callable[[Instance, Item], Value], items: Iterable[Item]) -> list[Value]:
        self._refuse_within_work()
        return self._on_driver(partial(self._map, function, list(items)))

    def offer(self, plan: Plan) -> float:
        return self._on_driver(
            partial(self._offer, without_claims(as_plan(plan), self._driver.settings.model))
        )

    def claim(self, bound: float) -> None:
        self._on_driver(partial(self._driver.claim, as_bound(bound), self._method.name))

    def use(self, method: str) -> None:
        self._refuse_within_work()
        self._on_driver(partial(self._use, method))

    def master(self, count: int = 1) -> list[Choice]:
        return self._unless_over(self._on_driver(lambda: self._kit.master(count)))

    def known(self, choice: Choice) -> Mapping[str, Known]:
        return self._on_driver(lambda: self._kit.known(choice))

    def work(self, steps: Iterable[Step | None]) -> None:
        """The steps are drawn on the method's thread, so a rule that hangs holds up nothing else."""
        self._refuse_within_work()
        kit, waiting, self._is_working = self._on_driver(lambda: self._kit), iter(steps), True
        try:
            while True:
                while self._on_driver(kit.has_free_slot) and (step := next(waiting, None)) is not None:
                    if not self._on_driver(partial(kit.submit, step)):
                        break
                if not self._on_driver(kit.collect):
                    return self._unless_over(None)
        finally:
            self._is_working = False
            self._on_driver(kit.abandon)

    @cached_property
    def _kit(self) -> "Kit":
        from lbbd.methods.user.kit import Kit  # It loads the solvers.

        return Kit(self._driver)

    def _unless_over(self, value: Value) -> Value:
        if self._on_driver(self._driver.stop_reason):
            raise _RunIsOver
        return value

    def _refuse_within_work(self) -> None:
        if self._is_working:
            raise InputError("steps are still in flight; call map, use or work after run.work has returned")

    def supervise(self) -> str:
        """Run the method, and return the run's status."""
        driver = self._driver
        driver.phase = "your method"
        thread = threading.Thread(
            target=contextvars.copy_context().run, args=(self._call_method,), name="lbbd-method", daemon=True
        )
        thread.start()
        try:
            self._serve()
        finally:
            self._over.set_result(None)
            _end(thread)
            if "_kit" in vars(self):
                self._kit.abandon()
        if self._failure is not None:
            message = f"your method {self._method.name} failed:\n{own_traceback(self._failure)}"
            raise RunError(message) from self._failure
        return driver.stop_reason() or ("time_limit" if self._told_to_end else "finished")

    def _call_method(self) -> None:
        with contextlib.suppress(_RunIsOver):
            try:
                if (plan := self._method.function(self)) is not None:
                    self.offer(plan)
            except KeyboardInterrupt:
                self._driver.interrupted = True
            except (Exception, SystemExit) as error:
                self._failure = error
            finally:
                self._calls.put(None)

    def _serve(self) -> None:
        driver, until = self._driver, float("inf")
        while driver.elapsed < until and (driver.seconds_left > 0 or not self._calls.empty()):
            driver.report()
            if driver.interrupted or driver.seconds_left <= self._last_seconds:
                until = min(until, driver.elapsed + self._last_seconds)
            try:
                if (call := self._calls.get(timeout=POLL_SECONDS)) is None:
                    return
            except queue.Empty:
                continue
            work, result = call
            try:
                result.set_result(work())
            except (Exception, _RunIsOver) as error:
                result.set_exception(error)

    def _on_driver(self, work: Callable[[], Value]) -> Value:
        result: Future[Value] = Future()
        self._calls.put((work, result))
        either: list[Future[Any]] = [result, self._over]
        wait(either, return_when="FIRST_COMPLETED")
        if not result.done():
            raise _RunIsOver
        if isinstance(error := result.exception(), InputError | RunError):
            raise error.with_traceback(None)
        return result.result()

    def _map(self, function: Callable[[Instance, Item], Value], items: list[Item]) -> list[Value]:
        driver, values = self._driver, {}
        timeout = max(driver.seconds_left, 0.0) + 1
        tasks = [Task(USER_TASK, _call, (function, one), timeout=timeout, may_overrun=True) for one in items]
        driver.executor.expect(len(tasks))
        for outcome in driver.run_all([] if driver.stop_reason() else tasks):
            if outcome.status != "done":
                driver.scheduler.abandon()
                raise user_failure(f"the task for item {tasks.index(outcome.task)}", outcome)
            values[outcome.task] = outcome.value
        if len(values) < len(tasks):
            raise _RunIsOver
        return [values[task] for task in tasks]

    def _offer(self, plan: Plan) -> float:
        driver = self._driver
        result, choice = replay(driver.instance, plan), plan_choice(driver.instance, plan)
        if not result.valid:
            shown = "".join(f"\n  {violation}" for violation in result.violations[:_VIOLATIONS_SHOWN])
            raise InputError(f"the offered plan is invalid:{shown}")
        if not driver.limits.allow(choice):
            raise InputError('the offered plan goes against the pins; they are in run.settings["pin"]')
        value = driver.offer_plan(plan, result)
        driver.observer.iteration(driver.elapsed, Iteration("offered", choice, value))
        return result.objective

    def _use(self, method: str) -> None:
        driver = self._driver
        if driver.stop_reason():
            raise _RunIsOver
        # A saved state may be that of any method that was used.
        driver.resumed = {}
        try:
            self._told_to_end = search_with(driver, method) == "time_limit"
        finally:
            driver.scheduler.abandon()
            driver.phase = "your method"


def _call(problem: ProblemWithInstance, function: Callable[[Instance, Item], Value], item: Item) -> Value:
    return function(problem.instance, item)


def _end(thread: threading.Thread) -> None:
    """A method that ignores the end would otherwise go on for the rest of a notebook's life."""
    thread.join(POLL_SECONDS)
    if thread.is_alive() and thread.ident is not None:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(_RunIsOver))
