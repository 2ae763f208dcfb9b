"""The end of a session: the time that it needs, and the report, which is written by a process of its own."""

import contextlib
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from lbbd.execution.processes import python_command, python_environment
from lbbd.runs.folder import remove_drafts

# For ending the workers and the interpreter, at the least.
_ENDING_SECONDS = 1.5
# The last moments, in which no report is waited for.
EXIT_SECONDS = 0.5
# The report's process starts this long before the search must end.
_LEAD_SECONDS = 5.0
# A report reads and replays the plan, and compares it with three others.
_REPLAYS_A_REPORT = 2.0
# It also reads the instance. Saying why people are left takes about as long again.
_READINGS_A_REPORT, _READINGS_A_SUMMARY = 1.0, 1.5
# The ending gets at most this share of the limit; under short limits, these seconds up to the larger share.
_ENDING_SHARE, _SHORT_SECONDS, _SHORT_SHARE = 0.1, 3.0, 0.25


def ending_seconds(limit: float, reading: float, replaying: float, *, report: bool, left: bool) -> float:
    """`reading` is how long the command took to load, and so tells of the instance and the machine."""
    needed = _ENDING_SECONDS + left * _READINGS_A_SUMMARY * reading
    needed += report * (_READINGS_A_REPORT * reading + _REPLAYS_A_REPORT * replaying)
    return min(needed, max(_ENDING_SHARE * limit, min(_SHORT_SECONDS, _SHORT_SHARE * limit)))


class ReportWriter:
    """It can load its libraries before the run ends, work while Ray ends, and be cut off at the limit."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._process: subprocess.Popen[str] | None = None

    def expect_in(self, seconds: float) -> None:
        if seconds < _LEAD_SECONDS:
            self.prepare()

    def prepare(self) -> subprocess.Popen[str]:
        if self._process is None:
            self._process = subprocess.Popen(
                python_command("lbbd.cli.waiting_report", str(self._folder.absolute())),
                env=python_environment(),
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                errors="replace",
            )
        return self._process

    def begin(self) -> None:
        pipe = self.prepare().stdin
        assert pipe is not None
        with contextlib.suppress(OSError):  # If the process is gone, `wait` says why.
            pipe.write("begin\n")
            pipe.flush()

    def wait(self, deadline: float, interrupted: Callable[[], bool]) -> str | None:
        """Why the report was not written by `deadline`, a `time.monotonic()`; None if it was."""
        process, complaint = self.prepare(), None
        while complaint is None and time.monotonic() < deadline and not interrupted():
            with contextlib.suppress(subprocess.TimeoutExpired):
                complaint = process.communicate(timeout=0.05)[1]
        self.close()
        if process.returncode == 0:
            return None
        remove_drafts(self._folder)
        return complaint.strip().splitlines()[-1] if complaint else "no time was left"

    def close(self) -> None:
        if self._process is not None:
            with contextlib.suppress(OSError), self._process:
                self._process.kill()
