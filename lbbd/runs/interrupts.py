"""Ctrl-C and SIGTERM as a request to stop, so that a run ends between two steps with its work saved."""

import contextlib
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Self

import psutil

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# After a signal: when to raise KeyboardInterrupt in a step that takes long, and when to give up on it.
_NUDGE_SECONDS = 4.0
_FORCE_SECONDS = 9.0


class Interrupts:
    """While entered in the main thread, a signal sets `requested` and calls `on_request`.

    With `force`, for a command that owns its process, the process ends within ten seconds of the signal
    even if it is stuck in compiled code. Its files are then as a kill leaves them: readable.
    """

    def __init__(self, *, force: bool = False) -> None:
        self.requested = False
        self.on_request: Callable[[], None] = lambda: None
        self._force, self._nudged, self._breakable = force, False, False
        self._received: int | None = None
        self._active = threading.current_thread() is threading.main_thread()
        self._left = threading.Event()
        self._undo = contextlib.ExitStack()

    def __enter__(self) -> Self:
        if self._active:
            for number in _SIGNALS:
                earlier = signal.signal(number, self._handle)
                self._undo.callback(signal.signal, number, earlier or signal.SIG_DFL)
            if self._force:
                self._start_watchdog()
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()
        self._left.set()

    @contextlib.contextmanager
    def breakable(self) -> Iterator[None]:
        """Work that, under `force`, is broken off with KeyboardInterrupt if it is slow to stop."""
        self._breakable = True
        try:
            yield
        finally:
            self._breakable = False

    def pass_on(self) -> None:
        """Once left, give the signal to the calling program's own handler, which was kept from it."""
        if self._received is not None:
            signal.raise_signal(self._received)

    def _handle(self, number: int, _: object) -> None:
        self.requested, self._received = True, number
        self.on_request()
        if self._nudged and self._breakable:
            self._breakable = False
            raise KeyboardInterrupt

    def _start_watchdog(self) -> None:
        # Python runs handlers only between bytecodes, but writes to this socket at once.
        reader, writer = socket.socketpair()
        writer.setblocking(False)
        self._undo.enter_context(writer)
        self._undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
        threading.Thread(target=self._watch, args=(reader,), daemon=True).start()

    def _watch(self, reader: socket.socket) -> None:
        # The reader stays open to the end, or a second signal would be written to a broken pipe.
        with reader:
            while (received := reader.recv(1)) and received[0] not in _SIGNALS:
                pass
            self._see_to_the_end()

    def _see_to_the_end(self) -> None:
        signalled = time.monotonic()
        if self._left.wait(_NUDGE_SECONDS):
            return
        self._nudged = True
        if self._breakable and hasattr(signal, "pthread_kill"):
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        if not self._left.wait(signalled + _FORCE_SECONDS - time.monotonic()):
            _end_own_processes()


def _end_own_processes() -> None:
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    with contextlib.suppress(OSError):
        os.write(2, b"\nlbbd: interrupted; the last saved files stand\n")
    os._exit(130)
