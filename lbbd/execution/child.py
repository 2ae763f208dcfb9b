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
from functools import cache
from typing import IO, Any

from lbbd.execution.messages import pack, receive, send
from lbbd.execution.processes import die_with_parent

_LIKELY_NEEDED = ("lbbd.problem.arrays", "lbbd.subproblems.compiled", "lbbd.backends.lp")


def main() -> None:
    die_with_parent()
    faulthandler.enable()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # CBC prints from C.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    _prepare(requests)
    problems: dict[str, Any] = {}
    while True:
        kept, packed, call, before = requests.get()
        problems = {key: problems[key] if key in problems else pickle.loads(packed) for key in kept}
        try:
            send(replies, ("done", _run(replies, problems[kept[-1]], call, before)))
        except Exception:
            send(replies, ("error", traceback.format_exc()))


def _listen(requests: queue.SimpleQueue[Any]) -> None:
    while (request := receive(sys.stdin.buffer)) is not None:
        requests.put(request)
    os._exit(0)


def _prepare(requests: queue.SimpleQueue[Any]) -> None:
    """Import numba and CBC while there is nothing else to do."""
    for module in _LIKELY_NEEDED:
        if requests.empty():
            with contextlib.suppress(Exception):  # The task that needs it will report it.
                importlib.import_module(module)


def _run(replies: IO[bytes], problem: Any, call: bytes, before: bytes | None) -> bytes:
    function, arguments = pickle.loads(call)
    if before is not None:
        arguments = (pickle.loads(before), *arguments)
    if "numba" in sys.modules:
        _report_compiling(replies)
    send(replies, ("running", None))
    return pack(function(problem, *arguments))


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
