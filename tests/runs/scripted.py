"""Sessions whose search is a few lines of the test, and whose tasks run in the test's process."""

import time

import pytest

from lbbd.execution.inline import InlineExecutor
from lbbd.runs.interrupts import Interrupts
from lbbd.runs.job import prepare_job
from lbbd.runs.session import Session
from lbbd.search.observer import Observer


class Warnings(Observer):
    def __init__(self):
        self.told = []

    def warning(self, message):
        self.told.append(message)


def run(folder, search, source="small", values=None, *, resume=False, display=None, start=None, own=None):
    """Without a `search`, the method of the settings runs."""
    job = prepare_job(source, {"report": False, **(values or {})}, folder if resume else None, own, start)
    with pytest.MonkeyPatch.context() as patch, Interrupts() as interrupts:
        if search is not None:
            patch.setattr("lbbd.methods.run._search", lambda driver: search(driver) or "finished")
        session = Session(
            job, display or Observer(), time.monotonic(), interrupts, lambda _: InlineExecutor()
        )
        return session.solve() if folder is None else session.solve_in(folder, resume=resume)


def nothing(driver):
    return None
