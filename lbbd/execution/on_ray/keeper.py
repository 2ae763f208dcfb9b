"""A process that starts a local Ray, and clears all of it away when its standard input ends.

Unlike the driver, it is still there to do so after a `kill -9` of the driver.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile

import psutil

from lbbd.execution.processes import adopt_orphans, python_command

# Ray adds about 70 bytes to its folder's path for a socket, whose limit is 103.
_LONGEST_TEMP_PATH = 18


def main(cpus: str) -> None:
    adopt_orphans()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMP_PATH or os.name != "posix"
    folder = tempfile.mkdtemp(prefix="lbbd-", dir=None if short else "/tmp")
    try:
        subprocess.Popen(python_command("lbbd.execution.on_ray.head", folder, cpus), stdin=subprocess.DEVNULL)
        os.close(1)  # The driver takes the end of this pipe for the end of Ray.
        os.read(0, 1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _kill_descendants()
        shutil.rmtree(folder, ignore_errors=True)


def _kill_descendants() -> None:
    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with contextlib.suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(descendants, timeout=1)


if __name__ == "__main__":
    main(sys.argv[1])
