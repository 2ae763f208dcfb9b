"""The tasks that are with Ray just now, and what to do when each lands or is lost."""

from __future__ import annotations

import pickle
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.experimental.internal_kv import _internal_kv_del, _internal_kv_exists

from lbbd._version import __version__
from lbbd.errors import RunError
from lbbd.execution.messages import Call, Result, Shared
from lbbd.execution.on_ray.worker import entry_point
from lbbd.execution.tasks import Task

# Spot instances may be taken from under a task again and again; but a task may also be the cause.
_MOST_LOSSES = 5


@dataclass(eq=False)
class Flight:
    task: Task
    shared: Shared
    reference: Any
    # The flight whose result this one waits for, as long as that has not landed.
    leader: Flight | None
    followers: list[Flight] = field(default_factory=list)
    answer: Any = None


class Flights:
    """Ray retries nothing by itself. A time-limited task may give another value the second time, and what
    follows it must see the value that the driver sees; so a lost task takes its followers back with it."""

    def __init__(self, cpus_per_task: int, on_answer: Callable[[Flight], None], *, recallable: bool) -> None:
        # By default a task may be kept to its caller's placement group, whose CPUs the caller holds.
        remote = ray.remote(num_cpus=cpus_per_task, max_retries=0, scheduling_strategy="DEFAULT")
        self._remote = remote(entry_point(__version__))
        self._on_answer = on_answer
        # Ray does not say whether a task has started. So a worker says it, under this prefix, to the head.
        self._marks = f"lbbd-{uuid.uuid4().hex}-" if recallable else None
        self._flights: dict[Task, Flight] = {}
        self._losses: dict[Task, int] = {}
        self._stored: tuple[str, Any] = ("", None)
        self.runnable = 0

    def __len__(self) -> int:
        return len(self._flights)

    def __contains__(self, task: Task | None) -> bool:
        return task in self._flights

    def launch(self, task: Task, shared: Shared, call: Call, before: Result | None) -> None:
        """`before` is the result of `task.after`, unless that is still in flight."""
        if self._stored[0] != shared.key:
            # As a buffer, a worker sees it in the object store without a copy.
            self._stored = (shared.key, ray.put(pickle.PickleBuffer(shared.data)))
        leader = None if task.after is None else self._flights.get(task.after)
        given = leader.reference if leader else before and tuple(before)
        reference = self._remote.remote(*self._stored, tuple(call), given, self._marks)
        flight = self._flights[task] = Flight(task, shared, reference, leader)
        if leader is None:
            self.runnable += 1
        else:
            leader.followers.append(flight)

        def note(answer: Any) -> None:
            flight.answer = answer
            self._on_answer(flight)

        reference._on_completed(note)

    def land(self, flight: Flight) -> tuple[list[tuple[Task, Result]], list[tuple[Task, Shared]]]:
        """What has ended with this answer, and what must be launched again."""
        ended, lost = [], []
        landing = [flight]
        while landing:
            flight = landing.pop()
            if self._flights.get(flight.task) is not flight or flight.leader or flight.answer is None:
                continue
            self.runnable -= 1
            if (result := self._result(flight)) is None:
                lost += [(taken.task, taken.shared) for taken in self._take_back(flight)]
                continue
            del self._flights[flight.task]
            ended.append((flight.task, result))
            for follower in flight.followers:
                follower.leader = None
                self.runnable += 1
                landing.append(follower)
        return ended, lost

    def look_for_lost_results(self) -> None:
        """Ray does not call back about a result that was lost between its node's store and ours."""
        waiting = {f.reference: f for f in self._flights.values() if f.leader is None and f.answer is None}
        for reference in ray.wait(list(waiting), num_returns=len(waiting), timeout=0)[0]:
            flight = waiting[reference]
            try:
                flight.answer = ray.get(reference, timeout=0)
            except ray.exceptions.GetTimeoutError:
                continue
            except ray.exceptions.RayError as error:
                flight.answer = error
            self._on_answer(flight)

    def recall_newest(self) -> list[tuple[Task, Shared]]:
        """Take back the last runnable task that has not started, if any, and those that follow it."""
        for flight in reversed(self._flights.values()):
            if flight.leader is None and flight.answer is None and not self._has_started(flight):
                self.runnable -= 1
                return [(taken.task, taken.shared) for taken in self._take_back(flight)]
        return []

    def cancel(self) -> None:
        for flight in reversed(self._flights.values()):
            flight.followers.clear()
            ray.cancel(flight.reference, recursive=False)
        self._flights.clear()
        self._losses.clear()
        self.runnable = 0
        if self._marks:
            _internal_kv_del(self._marks, del_by_prefix=True)

    def _has_started(self, flight: Flight) -> bool:
        return bool(_internal_kv_exists(f"{self._marks}{flight.reference.task_id().hex()}"))

    def _result(self, flight: Flight) -> Result | None:
        """None if the task should run again."""
        answer, losses = flight.answer, self._losses.pop(flight.task, 0)
        if isinstance(answer, str):
            raise RunError(f"{answer}, but this is lbbd {__version__}: install that on every node")
        if isinstance(answer, tuple):
            result = Result(*answer)
            return result._replace(attempts=result.attempts + losses)
        if losses + 1 >= _MOST_LOSSES:
            return Result("crashed", node="", attempts=losses + 1, message=str(answer))
        self._losses[flight.task] = losses + 1
        return None

    def _take_back(self, flight: Flight) -> Iterator[Flight]:
        taking = [flight]
        while taking:
            flight = taking.pop()
            del self._flights[flight.task]
            ray.cancel(flight.reference, recursive=False)
            taking += reversed(flight.followers)
            yield flight
