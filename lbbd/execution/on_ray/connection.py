"""This process's one connection to Ray, shared by the executors that need it and ended with the last."""

import contextlib
import logging
import os
import re
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from lbbd.errors import RunError
from lbbd.execution.on_ray.addresses import is_loopback, same_address, split_address
from lbbd.execution.on_ray.local import LocalRay

# Each is tested, since we use private parts of Ray. pyproject.toml allows just these.
RAY_VERSIONS = ("2.60.0", "2.60.1", "2.61.0")
_KNOCK_SECONDS = 10


class Connection:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._cleanup = contextlib.ExitStack()
        self._local: LocalRay | None = None

    @contextlib.contextmanager
    def use(self, address: str | None, cpus: int, unwanted: Callable[[], bool]) -> Iterator[None]:
        """Join `address`, or start a local Ray of `cpus`, unless this process is connected already.

        It gives up, and yields unconnected, once `unwanted()`.
        """
        try:
            with self._lock:
                self._users += 1
                if is_connected():
                    _check_same_cluster(address)
                else:
                    # Importing Ray sets a hook that hides an exception for a minute if the cluster is gone.
                    with _attribute(sys, "excepthook", sys.excepthook):
                        if address is None:
                            self._start(cpus, unwanted)
                        else:
                            self._join(address)
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._disconnect()

    def check(self) -> None:
        if (local := self._local) is not None:
            local.check()
        # Any further call would make Ray start itself, with its own defaults.
        if not is_connected():
            raise RunError("Ray was shut down in the middle of the run")

    def _start(self, cpus: int, unwanted: Callable[[], bool]) -> None:
        local = LocalRay(cpus)
        self._cleanup.callback(local.end)
        import ray  # while the other process does the same

        if (address := local.address(unwanted)) is not None:
            self._local = local
            self._cleanup.enter_context(access(local.access))
            # As a "client job", it does not put the current directory on the workers' path.
            self._connect(address, job_config=ray.job_config.JobConfig(_client_job=True))

    def _join(self, address: str) -> None:
        from ray._private import services
        from ray.exceptions import AuthenticationError

        try:
            address = (
                services.get_ray_address_from_environment(address, None) if address == "auto" else address
            )
            socket.create_connection(split_address(address), _KNOCK_SECONDS).close()
            if not services.find_node_ids():
                raise ConnectionError("no Ray node runs on this machine")
            _check_token_file()
            self._connect(address)
        except AuthenticationError:
            raise RunError(
                f"the Ray cluster at {address} needs its token, and this one is missing or wrong: "
                "set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN_PATH to a copy of the cluster's token file"
            ) from None
        except RunError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise _version_mismatch(address, str(error)) or unreachable(address, str(error)) from None

    def _connect(self, address: str, **options: Any) -> None:
        import ray
        from ray._private import ray_constants, worker

        # Ray sets this and never puts it back.
        self._cleanup.enter_context(_variable("PYTHONBREAKPOINT", os.environ.get("PYTHONBREAKPOINT")))
        self._cleanup.callback(ray.shutdown)
        routable = ray_constants.ENABLE_RAY_CLUSTER and not is_loopback(split_address(address)[0])
        with (
            # Ray would swap a loopback address for the machine's routable one,
            _attribute(ray_constants, "ENABLE_RAY_CLUSTER", routable),
            # upload the current directory under `uv run`,
            _attribute(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
            # answer SIGTERM with a stack trace,
            _attribute(ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
            # and print to standard output about lost workers, whose tasks we run again.
            _attribute(worker, "listen_error_messages", lambda *_: None),
        ):
            ray.init(address, log_to_driver=False, logging_level=logging.ERROR, **options)

    def _disconnect(self) -> None:
        if self._local is None or self._local.alive:
            self._local = None
            self._cleanup.close()
        else:  # A goodbye to a dead Ray ends this process on the spot, before it can say why.
            self._local.end()


CONNECTION = Connection()


def head_has_answered() -> bool:
    """Joining may still take long: a node keeps its first driver waiting until all its workers are up."""
    return getattr(sys.modules.get("ray._private.worker"), "_global_node", None) is not None


def held_cpus() -> int | None:
    """The whole CPUs of the Ray task or actor in which this runs. None if it runs in none."""
    if not is_connected():
        return None
    import ray

    context = ray.get_runtime_context()
    return (
        int(context.get_assigned_resources().get("CPU", 0))
        if context.worker.mode == ray.WORKER_MODE
        else None
    )


def unreachable(address: str, reason: str) -> RunError:
    return RunError(
        f"cannot join the Ray cluster at {address}: {reason.strip().rstrip('.')}. Check the address with "
        "`ray status`, and run lbbd on one of the cluster's nodes or through `ray job submit`"
    )


def _check_token_file() -> None:
    """Ray would abort the whole process."""
    if (path := os.environ.get("RAY_AUTH_TOKEN_PATH")) and not os.environ.get("RAY_AUTH_TOKEN"):
        with contextlib.suppress(OSError):
            if Path(path).read_bytes().strip():
                return
        raise RunError(f"RAY_AUTH_TOKEN_PATH names {path}, which is unreadable or empty: put the token there")


def is_connected() -> bool:
    return "ray" in sys.modules and __import__("ray").is_initialized()


def _check_same_cluster(address: str | None) -> None:
    import ray

    current = ray.get_runtime_context().gcs_address
    if address is not None and address != "auto" and not same_address(address, current):
        raise RunError(
            f"this process is connected to Ray at {current}, so it cannot join {address} too: "
            "leave out the address to use the first, or call ray.shutdown() before"
        )


def _version_mismatch(address: str, complaint: str) -> RunError | None:
    """Ray's complaint gives the cluster's versions and then ours, but no cure."""
    versions = re.findall(r"Ray: (\S+)\s+Python: (\S+)", complaint)
    if len(versions) != 2:
        return None
    (their_ray, their_python), (our_ray, our_python) = versions
    cures = []
    if their_python != our_python:
        cures.append(f"run lbbd under Python {their_python}")
    if their_ray != our_ray:
        if their_ray in RAY_VERSIONS:
            cures.append(f"run `pip install ray=={their_ray}` here")
        else:
            tested = f"lbbd works with {RAY_VERSIONS[0]} to {RAY_VERSIONS[-1]}"
            cures.append(f"start the cluster with Ray {our_ray} ({tested})")
    return RunError(
        f"the cluster at {address} runs Ray {their_ray} on Python {their_python}, but this is Ray {our_ray} "
        f"on Python {our_python}, and they must be the same: {', and '.join(cures)}"
    )


@contextlib.contextmanager
def access(variables: dict[str, str]) -> Iterator[None]:
    """Have Ray use the token and the mode in these environment variables."""
    from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]

    def read_again() -> None:
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()

    with contextlib.ExitStack() as stack:
        stack.callback(read_again)
        for name, value in variables.items():
            stack.enter_context(_variable(name, value))
        read_again()
        yield


@contextlib.contextmanager
def _variable(name: str, value: str | None) -> Iterator[None]:
    def assign(text: str | None) -> None:
        if text is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = text

    before = os.environ.get(name)
    assign(value)
    try:
        yield
    finally:
        assign(before)


@contextlib.contextmanager
def _attribute(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)
