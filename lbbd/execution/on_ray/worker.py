"""What a Ray worker does with a task: it hands it to its own solver process, and watches the clock."""

import signal
import socket
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from lbbd.execution.messages import Call, Result, Shared
from lbbd.execution.runner import Runner


def entry_point(version: str) -> Callable[..., tuple[Any, ...] | str]:
    """The remote function. It returns a `Result`'s fields, or a complaint about the worker's lbbd.

    Being nested, it is sent as code, so it runs even where lbbd is missing or different.
    """

    def lbbd_task(*arguments: Any) -> tuple[Any, ...] | str:
        from socket import gethostname

        try:
            import lbbd
        except ImportError:
            return f"the worker on {gethostname()} has no lbbd"
        if lbbd.__version__ != version:
            return f"the worker on {gethostname()} has lbbd {lbbd.__version__}"
        from lbbd.execution.on_ray import worker

        return worker.run(*arguments)

    return lbbd_task


def run(
    key: str, problem: Any, call: tuple[Any, ...], before: Any, marks: str | None
) -> tuple[Any, ...] | str:
    if isinstance(before, str):
        return before
    if marks:
        _mark_started(marks)
    # Ray cancels a task by SIGINT. As a KeyboardInterrupt, it could tear a message to the solver process.
    cancelled = threading.Event()
    previous = signal.signal(signal.SIGINT, lambda *_: cancelled.set())
    try:
        result = own_runner().run(
            Shared(key, problem), Call(*call), before and Result(*before), cancelled.is_set
        )
    finally:
        signal.signal(signal.SIGINT, previous)
    return tuple(result._replace(node=_node_name()))


@cache
def own_runner() -> Runner:
    return Runner()


def _mark_started(prefix: str) -> None:
    import ray
    from ray.experimental.internal_kv import _internal_kv_put

    _internal_kv_put(f"{prefix}{ray.get_runtime_context().get_task_id()}", b"started")


@cache
def _node_name() -> str:
    import ray

    return f"{socket.gethostname()}/{ray.get_runtime_context().get_node_id()[:8]}"
