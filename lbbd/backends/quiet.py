"""Silence for the solvers' C code, which prints to file descriptor 1 whatever it is told."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

_STDOUT = 1
_C_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


class _Diversion:
    """The descriptor belongs to the whole process: the first thread in diverts it, the last restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._null = os.open(os.devnull, os.O_WRONLY)
        # Never closed, since another thread may still be printing through it.
        self._spare = os.dup(self._null)
        self._detour: TextIO | None = None
        self._replaced: TextIO | None = None
        self._diverted = False

    def enter(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                with suppress(OSError):  # a closed descriptor is silent already
                    self._divert()

    def leave(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0 and self._diverted:
                self._restore()

    def _divert(self) -> None:
        os.dup2(_STDOUT, self._spare, inheritable=False)
        if _writes_to_descriptor(sys.stdout):
            # What Python prints meanwhile, from any thread, must still arrive.
            sys.stdout.flush()
            self._detour = self._detour or os.fdopen(
                self._spare, "w", buffering=1, encoding=sys.stdout.encoding, errors=sys.stdout.errors
            )
            self._replaced, sys.stdout = sys.stdout, self._detour
        _C_LIBRARY.fflush(None)
        os.dup2(self._null, _STDOUT)
        self._diverted = True

    def _restore(self) -> None:
        _C_LIBRARY.fflush(None)
        os.dup2(self._spare, _STDOUT)
        self._diverted = False
        if self._detour and sys.stdout is self._detour:
            sys.stdout = self._replaced
            self._detour.flush()


def _writes_to_descriptor(stream: TextIO | None) -> bool:
    try:
        return stream is not None and stream.fileno() == _STDOUT
    except (AttributeError, OSError, ValueError):
        return False


_DIVERSION = _Diversion()


@contextmanager
def silenced() -> Iterator[None]:
    """Discard what C code prints to standard output. It may be nested, and used by several threads."""
    _DIVERSION.enter()
    try:
        yield
    finally:
        _DIVERSION.leave()
