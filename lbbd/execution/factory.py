"""The executor that the settings ask for. Ray is imported only if it is used."""

import os

from lbbd.errors import InputError
from lbbd.execution.cpus import usable_cpus
from lbbd.execution.on_ray.connection import split_address
from lbbd.execution.on_ray.executor import RayExecutor
from lbbd.execution.serial import SerialExecutor
from lbbd.execution.tasks import Executor
from lbbd.settings import Settings

# Set for the command of a `ray job submit`, or of a KubeRay job.
_JOB_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"


def open_executor(settings: Settings, cpus_per_task: int = 1) -> Executor:
    """Returns at once; workers start in the background. The caller must `close` it."""
    if settings.executor == "serial":
        return SerialExecutor()
    address = settings.address or ("auto" if _JOB_VARIABLE in os.environ else None)
    cpus = settings.workers or usable_cpus()
    if address is None and cpus < cpus_per_task:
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
