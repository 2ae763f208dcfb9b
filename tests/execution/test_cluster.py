"""Running on a two-node cluster, and losing parts of it."""

import contextlib

import psutil
import pytest

from lbbd.errors import RunError
from lbbd.execution.factory import open_executor
from lbbd.execution.on_ray import flights
from lbbd.execution.tasks import Task
from lbbd.settings import Settings
from tests.execution import jobs
from tests.execution.jobs import chain, gather, run
from tests.ray_fixtures import wait_until

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture
def executor(cluster):
    with contextlib.closing(open_executor(Settings(address=cluster.address))) as executor:
        wait_until(lambda: executor.slots == 2)
        yield executor


def test_a_worker_with_another_version_is_a_clear_error(cluster, monkeypatch):
    monkeypatch.setattr(flights, "__version__", "0.0.1")
    executor = open_executor(Settings(address=cluster.address))
    with contextlib.closing(executor), pytest.raises(RunError, match=r"has lbbd .*this is lbbd 0\.0\.1"):
        run(executor, Task("add", jobs.add, ()))


def test_tasks_with_ray_are_bounded(executor, tmp_path, monkeypatch):
    launch, sizes = flights.Flights.launch, []
    monkeypatch.setattr(flights.Flights, "launch", lambda f, *rest: (launch(f, *rest), sizes.append(len(f))))
    for _ in range(50):
        executor.submit(Task("hold", jobs.hold, (tmp_path,)))
    wait_until(lambda: len(jobs.started(tmp_path)) == 2)
    (tmp_path / "go").touch()
    assert len({outcome.node for outcome in gather(executor, 50)}) == 2
    assert max(sizes) == 4


def test_a_killed_worker_costs_only_its_task(executor, tmp_path):
    for task in chain((jobs.unrepeatable,), (jobs.hold, tmp_path), (jobs.hold, tmp_path)):
        executor.submit(task)
    psutil.Process(wait_until(lambda: jobs.started(tmp_path))[0]).parent().kill()
    wait_until(lambda: len(jobs.started(tmp_path)) == 2)
    (tmp_path / "go").touch()
    outcomes = gather(executor, 3)
    assert [(outcome.status, outcome.attempts) for outcome in outcomes] == [("done", n) for n in (1, 2, 1)]
    assert len({outcome.value for outcome in outcomes}) == 1


def test_chains_stay_consistent_when_a_node_is_lost(cluster, executor, tmp_path):
    chains = [chain((jobs.unrepeatable,), (jobs.hold, tmp_path), (jobs.hold, tmp_path)) for _ in range(4)]
    for tasks in chains:
        for task in tasks:
            executor.submit(task)
    wait_until(lambda: len(jobs.started(tmp_path)) == 2)
    cluster.second.kill()
    (tmp_path / "go").touch()
    outcomes = {outcome.task: outcome for outcome in gather(executor, 12)}
    wait_until(lambda: executor.slots == 1)
    cluster.replace_second()
    wait_until(lambda: executor.slots == 2)
    assert {outcome.status for outcome in outcomes.values()} == {"done"}
    assert max(outcome.attempts for outcome in outcomes.values()) > 1
    assert all(len({outcomes[task].value for task in tasks}) == 1 for tasks in chains)
