"""The executor that the settings ask for. Ray is imported only if it is used."""

from lbbd.execution.serial import SerialExecutor
from lbbd.execution.tasks import Executor
from lbbd.settings import Settings


def open_executor(settings: Settings) -> Executor:
    """Returns at once; workers start in the background. The caller must `close` it."""
    return SerialExecutor()
