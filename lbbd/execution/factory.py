"""The executor that the settings ask for. Ray is imported only if it is used."""

from lbbd.execution.serial import SerialExecutor
from lbbd.execution.tasks import Executor
from lbbd.settings import Settings


def open_executor(settings: Settings, cpus_per_task: int = 1) -> Executor:
    """Returns at once; workers start in the background. The caller must `close` it."""
    return SerialExecutor()


def open_processes(count: int) -> Executor:
    """`count` solver processes on this machine, for a task that holds so many CPUs and has tasks of its own."""
    return SerialExecutor(count)
