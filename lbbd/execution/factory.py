"""The executor that the settings ask for. Ray is imported only if it is used."""

import logging
import os
import sys

from lbbd.errors import InputError, RunError
from lbbd.execution.cpus import usable_cpus
from lbbd.execution.on_ray.addresses import split_address
from lbbd.execution.on_ray.connection import is_connected
from lbbd.execution.on_ray.executor import RayExecutor
from lbbd.execution.serial import SerialExecutor
from lbbd.execution.tasks import Executor
from lbbd.settings import Settings

# Set for the command of a `ray job submit`, or of a KubeRay job.
_JOB_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"
_USE_WSL = "on Windows, lbbd needs WSL: run `wsl --install`, and install lbbd inside it"


def open_executor(settings: Settings, cpus_per_task: int = 1) -> Executor:
    """Returns at once; workers start in the background. The caller must `close` it."""
    if sys.platform == "win32":
        if settings.executor != "serial":
            raise RunError(_USE_WSL)
        logging.getLogger("lbbd").warning("warning: %s. Without it, saving or stopping may fail", _USE_WSL)
    if settings.executor == "serial":
        return SerialExecutor()
    address = settings.address or ("auto" if _JOB_VARIABLE in os.environ else None)
    cpus = settings.workers or usable_cpus()
    if address is None and not is_connected() and cpus < cpus_per_task:
        raise InputError(f"each run needs {cpus_per_task} CPUs, but there are {cpus}: raise workers")
    if address is not None and address != "auto":
        try:
            split_address(address)
        except ValueError as error:
            raise InputError(f"address={address}: {error}") from None
    return RayExecutor(address, cpus, cpus_per_task)


def open_processes(count: int) -> Executor:
    """`count` solver processes on this machine, for a task that holds so many CPUs and has its own tasks."""
    return SerialExecutor(count)
