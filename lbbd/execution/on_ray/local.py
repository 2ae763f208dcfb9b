"""The driver's handle on a Ray of its own: on loopback, with a token that is never written down."""

import contextlib
import json
import os
import secrets
import subprocess
import threading
from collections.abc import Callable

from lbbd.errors import RunError
from lbbd.execution.processes import python_command, python_environment

LOOPBACK_ONLY = {
    # Despite its name, this is what keeps Ray's listeners on 127.0.0.1 on Linux.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
}
CURE = "executor=serial works without it"


class LocalRay:
    """Starts in the background. The process that holds this need not have imported Ray."""

    def __init__(self, cpus: int) -> None:
        # Before 2.61, Ray ignores a token unless it is told the mode.
        mode = os.environ.get("RAY_AUTH_MODE", "token")
        self.access = {"RAY_AUTH_MODE": mode, "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        # Other RAY_ variables describe some other cluster: its address, storage, ports or resources.
        environment = {
            name: value for name, value in python_environment().items() if not name.startswith("RAY_")
        }
        self._keeper = subprocess.Popen(
            python_command("lbbd.execution.on_ray.keeper", str(cpus)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**environment, **LOOPBACK_ONLY, **self.access},
            start_new_session=True,  # out of reach of the terminal's Ctrl-C
        )
        self._news: dict[str, str] = {}
        self._answered = threading.Event()
        self._listener = threading.Thread(target=self._listen, name="lbbd-ray", daemon=True)
        self._listener.start()

    def address(self, unwanted: Callable[[], bool]) -> str | None:
        """Wait until Ray is up. None if it is no longer wanted by then."""
        while not unwanted():
            if self._answered.wait(0.02):
                if "address" in self._news:
                    return self._news["address"]
                raise RunError(f"Ray did not start ({self._news.get('error', 'no reason given')}); {CURE}")
        return None

    @property
    def alive(self) -> bool:
        return self._listener.is_alive()

    def check(self) -> None:
        if not self.alive:
            raise RunError(f"the local Ray has died, perhaps for lack of memory; {CURE}")

    def end(self) -> None:
        # A byte, since a forked copy of this process would keep the pipe open.
        assert self._keeper.stdin is not None
        with contextlib.suppress(OSError, ValueError), self._keeper.stdin as lifeline:
            lifeline.write(b".")
        self._keeper.wait()

    def _listen(self) -> None:
        assert self._keeper.stdout is not None
        with self._keeper.stdout as lines:
            for line in lines:
                if line.startswith(b'{"'):
                    self._news = json.loads(line)
                    self._answered.set()
        self._answered.set()
