import pytest

from lbbd.execution.inline import InlineExecutor
from lbbd.studies import commands


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """Worker processes would each load the solvers again."""
    monkeypatch.setattr(commands, "open_executor", lambda settings: InlineExecutor())
