"""`executor=ray`: one thread connects to Ray, keeps a bounded number of tasks with it, and disconnects."""

from __future__ import annotations

import atexit
import contextlib
import queue
import time
from typing import TYPE_CHECKING

from lbbd.errors import RunError
from lbbd.execution.messages import SKIPPED, Result, pack_call
from lbbd.execution.on_ray.connection import CONNECTION, unreachable
from lbbd.execution.tasks import Outcome
from lbbd.execution.threaded import ThreadedExecutor

if TYPE_CHECKING:
    from lbbd.execution.on_ray.flights import Flight, Flights

_JOINING_SECONDS = 22
# Shorter than the minute after which Ray ends this process.
_SILENCE_SECONDS = 40
_CLOSING_SECONDS = 4
_SURVEY_SECONDS = 1.0
# Runnable tasks with Ray, a slot. Those beyond the first hide latency, and are the autoscaler's demand.
_RUNNABLE_PER_SLOT = 2
_LEAST_RUNNABLE = 4
# All tasks with Ray, a runnable one: room for the chains behind them.
_CHAIN_LENGTH = 64


class RayExecutor(ThreadedExecutor):
    def __init__(self, address: str | None, cpus: int, cpus_per_task: int = 1) -> None:
        """Without an `address` it uses the Ray that this process is connected to, or starts one of `cpus`."""
        super().__init__(threads=1)
        self._address, self._cpus, self._cpus_per_task = address, cpus, cpus_per_task
        self._slots = max(1, cpus // cpus_per_task) if address is None else 1
        self._events: queue.SimpleQueue[Flight | None] = queue.SimpleQueue()
        self._connected = False
        self._opened = time.monotonic()
        self._asked: float | None = None
        self._threads[0].start()

    @property
    def slots(self) -> int:
        return self._slots

    def collect(self, seconds: float) -> list[Outcome]:
        outcomes = super().collect(seconds)
        if not outcomes:
            self._check_contact()
        return outcomes

    def close(self) -> None:
        if not self._closed:
            self._stop()
            self._threads[0].join(_CLOSING_SECONDS)
            atexit.unregister(self.close)

    def _check_contact(self) -> None:
        """The executor's thread cannot report a Ray that keeps it waiting."""
        now = time.monotonic()
        if self._connected and not self._closed:
            CONNECTION.check()
        elif self._address and now > self._opened + _JOINING_SECONDS:
            raise unreachable(self._address, f"no answer within {_JOINING_SECONDS} s")
        if now > (self._asked or now) + _SILENCE_SECONDS:
            raise RunError("the cluster's head node no longer answers; once it is back, go on with --resume")

    def _wake(self) -> None:
        self._events.put(None)

    def _work(self) -> None:
        with contextlib.ExitStack() as stack, self._reporting_failure():
            stack.enter_context(CONNECTION.use(self._address, self._cpus, lambda: self._closed))
            if self._closed:
                return
            from lbbd.execution.on_ray.flights import Flights

            self._connected = True
            atexit.register(self.close)  # after Ray's own hook, so as to run before it
            flights = Flights(self._cpus_per_task, self._events.put)
            stack.callback(self._cancel_if_possible, flights)
            self._dispatch(flights)

    def _dispatch(self, flights: Flights) -> None:
        current_round, next_survey = self._round, 0.0
        while not self._closed:
            CONNECTION.check()
            if time.monotonic() >= next_survey:
                self._count_slots()
                flights.look_for_lost_results()
                next_survey = time.monotonic() + _SURVEY_SECONDS
            if current_round != self._round:
                current_round = self._round
                flights.cancel()
            while self._launch_next(flights, current_round):
                pass
            for flight in self._answered():
                self._land(flights, flight, current_round)

    def _answered(self) -> list[Flight]:
        events = []
        with contextlib.suppress(queue.Empty):
            events.append(self._events.get(timeout=_SURVEY_SECONDS))
            while True:
                events.append(self._events.get_nowait())
        return [flight for flight in events if flight is not None]

    def _launch_next(self, flights: Flights, current_round: int) -> bool:
        most_runnable = max(_LEAST_RUNNABLE, _RUNNABLE_PER_SLOT * self._slots)
        with self._lock:
            if not self._waiting or current_round != self._round:
                return False
            task, shared = self._waiting[0]
            if task.after in flights:
                if len(flights) >= most_runnable * _CHAIN_LENGTH:
                    return False
            elif flights.runnable >= most_runnable:
                return False
            self._waiting.popleft()
        before = None if task.after is None else self._results.get(task.after, SKIPPED)
        if isinstance(call := pack_call(task), Result):
            self._finish(task, call, current_round)
        else:
            flights.launch(task, shared, call, before)
        return True

    def _land(self, flights: Flights, flight: Flight, current_round: int) -> None:
        ended, lost = flights.land(flight)
        for task, result in ended:
            self._finish(task, result, current_round)
        with self._lock:
            if current_round == self._round:
                self._waiting.extendleft(reversed(lost))

    def _count_slots(self) -> None:
        import ray

        self._asked = time.monotonic()
        sizes = [int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]]
        self._asked = None
        if 0 < max(sizes, default=0) < self._cpus_per_task:
            raise RunError(f"each run needs {self._cpus_per_task} CPUs, but no node has over {max(sizes)}")
        self._slots = max(1, sum(size // self._cpus_per_task for size in sizes))

    @staticmethod
    def _cancel_if_possible(flights: Flights) -> None:
        with contextlib.suppress(RunError):
            CONNECTION.check()
            flights.cancel()
