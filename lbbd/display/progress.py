"""Live progress on standard error: one moving line on a terminal, plain lines anywhere else."""

import math
import sys
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from lbbd.display.terminal import plain, say
from lbbd.problem.plan import relative_gap
from lbbd.search.observer import Observer, Progress

# Between plain lines: at least this long if something has changed, and at most this long.
_SOONEST, _LATEST = 2.0, 15.0
_COMPILING = "compiling"


class ProgressDisplay(Observer):
    def __init__(self) -> None:
        console = Console(stderr=True)
        self._live = None
        if sys.stderr.isatty() and console.is_interactive:
            self._live = Live(console=console, transient=True, redirect_stdout=False, refresh_per_second=4)
        self._spinner = Spinner("line")
        self._shown: Progress | None = None
        self._told_compiling = False

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def progress(self, progress: Progress) -> None:
        if progress.phase.startswith(_COMPILING) and not self._told_compiling:
            self._told_compiling = True
            self.say("compiling the solvers; this is slow only the first time")
        if self._live:
            self._spinner.update(text=Text(progress_line(progress), no_wrap=True, overflow="ellipsis"))
            self._live.update(self._spinner)
        elif self._is_due(progress):
            self._shown = progress
            self.say(progress_line(progress))

    def warning(self, message: str) -> None:
        self.say(f"warning: {message}")

    def say(self, line: str) -> None:
        if self._live:
            self._live.console.print(Text(plain(line)), soft_wrap=True)
        else:
            say(line)

    def _is_due(self, now: Progress) -> bool:
        last = self._shown
        if last is None:
            return True
        changed = (now.phase, now.objective, now.bound) != (last.phase, last.objective, last.bound)
        return now.seconds - last.seconds >= (_SOONEST if changed else _LATEST)


def progress_line(progress: Progress) -> str:
    gap = percent_up(relative_gap(progress.objective, progress.bound))
    return (
        f"{progress.seconds:4.0f} s  plan {amount(progress.objective):>9}  bound {amount(progress.bound):>9}"
        f"  gap {gap:>6}  scenarios {progress.scenarios_done}/{progress.scenarios}  {progress.phase}"
    )


def amount(value: float | None) -> str:
    return "-" if value is None else f"{value:,.2f}"


def percent_up(gap: float | None) -> str:
    """A gap, rounded up so that it claims no more than is proven."""
    return "-" if gap is None else f"{max(0, math.ceil(gap * 1e4 - 0.01)) / 100:.2f}%"
