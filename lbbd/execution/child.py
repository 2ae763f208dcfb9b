"""The solver process: it runs the calls that arrive on standard input, one at a time."""

import contextlib
import faulthandler
import importlib
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from functools import cache, partial
from typing import IO, Any

from lbbd.errors import InputError
from lbbd.execution.messages import receive, send
from lbbd.execution.processes import die_with_parent
from lbbd.execution.shipping.packing import pack

_LIKELY_NEEDED = ("lbbd.problem.arrays", "lbbd.subproblems.compiled", "lbbd.backends.lp")


def main() -> None:
    die_with_parent()
    faulthandler.enable()
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):  # CBC prints from C, and a user's code may read or print.
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    _prepare(requests)
    problems: dict[str, Callable[[], Any]] = {}
    while True:
        kept, packed, call, before = requests.get()
        problems = {key: problems.get(key) or cache(partial(pickle.loads, packed)) for key in kept}
        try:
            send(replies, _reply(_run(replies, problems[kept[-1]](), call, before)))
        except BaseException:  # A user's code may call sys.exit.
            send(replies, ("error", traceback.format_exc()))


def _listen(incoming: IO[bytes], requests: queue.SimpleQueue[Any]) -> None:
    while (request := receive(incoming)) is not None:
        requests.put(request)
    os._exit(0)


def _prepare(requests: queue.SimpleQueue[Any]) -> None:
    """Import numba and CBC while there is nothing else to do."""
    for module in _LIKELY_NEEDED:
        if requests.empty():
            with contextlib.suppress(Exception):  # The task that needs it will report it.
                importlib.import_module(module)


def _run(replies: IO[bytes], problem: Any, call: bytes, before: bytes | None) -> Any:
    function, arguments = pickle.loads(call)
    if before is not None:
        arguments = (pickle.loads(before), *arguments)
    if "numba" in sys.modules:
        _report_compiling(replies)
    send(replies, ("running", None))
    return function(problem, *arguments)


def _reply(value: Any) -> tuple[str, bytes | str]:
    try:
        return "done", pack(value, "the task's result", for_worker=False)
    except InputError as error:
        return "error", str(error)


@cache
def _report_compiling(replies: IO[bytes]) -> None:
    """Stop a task's clock while numba compiles or loads, or a short task would be cut off every time."""
    from numba.core import event

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                send(replies, ("preparing", None))

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                send(replies, ("running", None))

    event.register("numba:compiler_lock", Listener())


if __name__ == "__main__":
    main()
