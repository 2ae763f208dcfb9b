"""Running calls in a solver process, which can be cut off or can crash without harm to its owner."""

import contextlib
import os
import queue
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from lbbd.execution.messages import SKIPPED, Call, Result, Shared, receive, send
from lbbd.execution.processes import python_command, python_environment

_POLL_SECONDS = 0.05
# A new process takes seconds to load its kernels, so an unwanted call gets a moment to end by itself.
_GRACE_SECONDS = 0.5
# Importing and compiling do not count towards a call's timeout, but they may not hang either.
_PREPARING_SECONDS = 1800.0
# The runs of a sweep take turns on a worker.
_PROBLEMS_KEPT = 4
_LAST_WORDS_BYTES = 2000


class _Child:
    """A solver process. `replies` ends with None when it has died."""

    def __init__(self) -> None:
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.problems: list[str] = []
        self.last_words = ""
        started: Future[subprocess.Popen[bytes]] = Future()
        threading.Thread(target=self._attend, args=(started,), name="lbbd-child", daemon=True).start()
        self.process = started.result()

    def _attend(self, started: Future[subprocess.Popen[bytes]]) -> None:
        # The process dies with the thread that starts it, so that must be this one, which outlives it.
        with contextlib.ExitStack() as stack:
            try:
                errors = stack.enter_context(tempfile.TemporaryFile())
                process = subprocess.Popen(
                    python_command("lbbd.execution.child"),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                    env=python_environment(),
                    start_new_session=True,  # out of reach of the terminal's Ctrl-C
                )
            except OSError as error:
                started.set_exception(error)
                return
            started.set_result(process)
            assert process.stdout is not None
            with contextlib.suppress(OSError), process:
                while (reply := receive(process.stdout)) is not None:
                    self.replies.put(reply)
            errors.seek(max(0, errors.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES))
            self.last_words = errors.read().decode(errors="replace").strip()
        self.replies.put(None)

    def request(self, shared: Shared, call: Call, before: Result | None) -> None:
        packed = None if shared.key in self.problems else bytes(shared.data)
        others = [key for key in self.problems if key != shared.key]
        self.problems = [*others, shared.key][-_PROBLEMS_KEPT:]
        assert self.process.stdin is not None
        # If the process is gone, its replies say so.
        with contextlib.suppress(OSError, ValueError):
            send(self.process.stdin, (self.problems, packed, call.data, before.data if before else None))


class _Clock:
    """The time that a call has spent running, and preparing: importing, and loading or compiling kernels."""

    def __init__(self, timeout: float) -> None:
        self.state = "preparing"
        self.spent = {"preparing": 0.0, "running": 0.0}
        self._limit = {"preparing": _PREPARING_SECONDS, "running": timeout}
        self._then = time.monotonic()

    @property
    def left(self) -> float:
        return max(0.0, self._limit[self.state] - self.spent[self.state])

    def tick(self) -> None:
        now = time.monotonic()
        self.spent[self.state] += now - self._then
        self._then = now

    def shorten(self, seconds: float) -> None:
        self._limit["running"] = min(self._limit["running"], self.spent["running"] + seconds)


class Runner:
    """Owns one solver process at a time, and replaces it when it is lost."""

    def __init__(self) -> None:
        self._child = _Child()
        self._closed = False

    def run(self, shared: Shared, call: Call, before: Result | None, unwanted: Callable[[], bool]) -> Result:
        """Run a call, and once more if it crashes or hangs. `before` is the result that it follows."""
        if before is not None and before.status != "done":
            return SKIPPED
        first = self._attempt(shared, call, before, unwanted)
        failed = first.status == "crashed" or (first.status == "timeout" and not call.may_overrun)
        if not failed or unwanted() or self._closed:
            return first
        second = self._attempt(shared, call, before, unwanted)
        return second._replace(attempts=2, seconds=first.seconds + second.seconds)

    def close(self) -> None:
        """End the process at once. Any thread may call this."""
        self._closed = True
        self._kill()

    def _kill(self) -> None:
        self._child.process.kill()
        self._child.process.wait()

    def _attempt(
        self, shared: Shared, call: Call, before: Result | None, unwanted: Callable[[], bool]
    ) -> Result:
        if self._child.process.poll() is not None and not self._closed:
            self._child = _Child()
        clock = _Clock(call.timeout)
        try:
            self._child.request(shared, call, before)
            return self._await(clock, unwanted)._replace(seconds=clock.spent["running"])
        except BaseException:
            self._kill()
            raise

    def _await(self, clock: _Clock, unwanted: Callable[[], bool]) -> Result:
        while not self._closed:
            try:
                reply = self._child.replies.get(timeout=min(_POLL_SECONDS, clock.left))
            except queue.Empty:
                if clock.left == 0:
                    break
                reply = (clock.state, None)
            clock.tick()
            match reply:
                case None:
                    words = f"the solver process ended with code {self._child.process.wait()}"
                    return Result("crashed", message=f"{words}\n{self._child.last_words}".strip())
                case ("done", data):
                    return Result("done", data)
                case ("error", message):
                    return Result("error", message=message)
            clock.state = reply[0]
            if unwanted():
                clock.shorten(_GRACE_SECONDS)
        self._kill()
        return Result("timeout", message=f"cut off after {clock.spent[clock.state]:.1f} s of {clock.state}")
