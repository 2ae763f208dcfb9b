"""Progress on standard error while a map is read: a bar on a terminal, and otherwise a line now and then."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

_SECONDS_BETWEEN_LINES = 5.0
_log = logging.getLogger("lbbd")


@contextmanager
def progress(task: str, steps: int | None = None) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each step."""
    console = Console(stderr=True)
    if sys.stderr and sys.stderr.isatty() and console.is_interactive:
        with Progress(console=console, transient=True, redirect_stdout=False, refresh_per_second=4) as bar:
            row = bar.add_task(task, total=steps)
            yield lambda: bar.advance(row)
        return
    done, told = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, told
        done += 1
        if time.monotonic() - told > _SECONDS_BETWEEN_LINES:
            told = time.monotonic()
            _log.warning("%s: %d of %d", task, done, steps or done)

    yield advance
