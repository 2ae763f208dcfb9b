"""`executor=ray`: one thread connects to Ray, keeps a bounded number of tasks with it, and disconnects.

A caller that is itself a Ray task or actor holds CPUs that Ray will not lend to our tasks, and may hold the
last. So tasks also run on those, in solver processes of our own, which take over whatever Ray cannot start.
"""

from __future__ import annotations

import atexit
import contextlib
import queue
import threading
import time
from typing import TYPE_CHECKING

from lbbd.errors import RunError
from lbbd.execution.messages import SKIPPED, Result, Shared, pack_call
from lbbd.execution.on_ray.connection import CONNECTION, head_has_answered, held_cpus, unreachable
from lbbd.execution.on_ray.local import CURE
from lbbd.execution.serial import SerialExecutor
from lbbd.execution.tasks import Outcome, Task

if TYPE_CHECKING:
    from lbbd.execution.on_ray.capacity import Capacity
    from lbbd.execution.on_ray.flights import Flight, Flights

_JOINING_SECONDS = 22
# Several times what a local Ray, or a node's first workers, take on a busy machine.
_STARTING_SECONDS = 120
# Shorter than the minute after which Ray ends this process.
_SILENCE_SECONDS = 40
_CLOSING_SECONDS = 4
_SURVEY_SECONDS = 1.0
# Runnable tasks with Ray, a slot. Those beyond the first hide latency, and are the autoscaler's demand.
_RUNNABLE_PER_SLOT = 2
_LEAST_RUNNABLE = 4
# All tasks with Ray, a runnable one: room for the chains behind them.
_CHAIN_LENGTH = 64


class RayExecutor(SerialExecutor):
    def __init__(self, address: str | None, cpus: int, cpus_per_task: int = 1) -> None:
        """Without an `address` it uses the Ray that this process is connected to, or starts one of `cpus`."""
        held = held_cpus()
        self._events: queue.SimpleQueue[Flight | None] = queue.SimpleQueue()
        super().__init__(processes=0 if held is None else max(1, held // cpus_per_task))
        self._address, self._cpus, self._cpus_per_task = address, cpus, cpus_per_task
        self._slots = max(1, cpus // cpus_per_task) if address is None and held is None else 1
        self._connected = False
        # With solver processes of our own: Ray has no CPU free, and has ended no task since the last survey.
        self._crowded = self._landed = False
        self._opened = time.monotonic()
        self._asked: float | None = None
        self._dispatcher = threading.Thread(target=self._attend, name="lbbd-dispatcher", daemon=True)
        self._dispatcher.start()

    @property
    def slots(self) -> int:
        return max(self._slots, len(self._runners))

    def collect(self, seconds: float) -> list[Outcome]:
        outcomes = super().collect(seconds)
        if not outcomes:
            self._check_contact()
        return outcomes

    def close(self) -> None:
        if not self._closed:
            super().close()
            self._dispatcher.join(_CLOSING_SECONDS)
            atexit.unregister(self.close)

    def _check_contact(self) -> None:
        """The executor's thread cannot report a Ray that keeps it waiting."""
        now = time.monotonic()
        if self._connected and not self._closed:
            CONNECTION.check()
        elif self._address and now > self._opened + _JOINING_SECONDS and not head_has_answered():
            raise unreachable(self._address, f"no answer within {_JOINING_SECONDS} s")
        elif not self._closed and now > self._opened + _STARTING_SECONDS:
            raise RunError(f"Ray did not start within {_STARTING_SECONDS} s; {CURE}")
        if now > (self._asked or now) + _SILENCE_SECONDS:
            raise RunError("the cluster's head node no longer answers; once it is back, go on with --resume")

    def _wake(self) -> None:
        super()._wake()
        self._events.put(None)

    def _attend(self) -> None:
        with contextlib.ExitStack() as stack, self._reporting_failure():
            stack.enter_context(CONNECTION.use(self._address, self._cpus, lambda: self._closed))
            if self._closed:
                return
            from lbbd.execution.on_ray.capacity import Capacity
            from lbbd.execution.on_ray.flights import Flights

            self._connected = True
            atexit.register(self.close)  # after Ray's own hook, so as to run before it
            flights = Flights(self._cpus_per_task, self._events.put, recallable=bool(self._runners))
            capacity = Capacity(self._cpus_per_task)
            stack.callback(self._leave_if_possible, flights, capacity)
            self._dispatch(flights, capacity)

    def _dispatch(self, flights: Flights, capacity: Capacity) -> None:
        current_round, next_survey = self._round, 0.0
        while not self._closed:
            CONNECTION.check()
            if time.monotonic() >= next_survey:
                self._survey(capacity)
                flights.look_for_lost_results()
                next_survey = time.monotonic() + _SURVEY_SECONDS
            if current_round != self._round:
                current_round = self._round
                flights.cancel()
            if self._crowded:
                self._take_over(flights, current_round)
            while not self._crowded and self._launch_next(flights, current_round):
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
            if current_round != self._round or (entry := self._next_for(flights)) is None:
                return False
            task, shared = entry
            if task.after in flights:
                if len(flights) >= most_runnable * _CHAIN_LENGTH:
                    return False
            elif flights.runnable >= most_runnable:
                return False
            self._waiting.remove(entry)
        before = None if task.after is None else self._results.get(task.after, SKIPPED)
        if isinstance(call := pack_call(task), Result):
            self._finish(task, call, current_round)
        else:
            flights.launch(task, shared, call, before)
        return True

    def _next_for(self, flights: Flights) -> tuple[Task, Shared] | None:
        """The first task that does not wait for one outside Ray."""
        ready = (e for e in self._waiting if e[0].after in flights or e[0].after not in self._unfinished)
        return next(ready, None)

    def _land(self, flights: Flights, flight: Flight, current_round: int) -> None:
        ended, lost = flights.land(flight)
        if ended:
            self._crowded, self._landed = False, True
        for task, result in ended:
            self._finish(task, result, current_round)
        self._put_back(lost, current_round)

    def _take_over(self, flights: Flights, current_round: int) -> None:
        """Give an idle solver process of ours a task that Ray has not started."""
        with self._lock:
            idle = len(self._busy) < len(self._runners) and self._first_ready() is None
        if idle:
            self._put_back(flights.recall_newest(), current_round)

    def _put_back(self, tasks: list[tuple[Task, Shared]], current_round: int) -> None:
        with self._lock:
            if tasks and current_round == self._round:
                self._waiting.extendleft(reversed(tasks))
                self._lock.notify_all()

    def _survey(self, capacity: Capacity) -> None:
        now = self._asked = time.monotonic()
        slots = capacity.count_slots(now)
        self._slots = max(1, slots)
        if self._runners:
            self._crowded, self._landed = not self._landed and not capacity.has_room(), False
        else:
            capacity.grow(now, slots, self._expected if self._unfinished else 0)
        self._asked = None

    @staticmethod
    def _leave_if_possible(flights: Flights, capacity: Capacity) -> None:
        with contextlib.suppress(RunError):
            CONNECTION.check()
            flights.cancel()
            capacity.withdraw()
