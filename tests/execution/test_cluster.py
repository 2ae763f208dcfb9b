"""Joining a two-node cluster, and losing parts of it."""

import contextlib
import socket
import subprocess
import sys

import psutil
import pytest

from lbbd.errors import InputError, RunError
from lbbd.execution.factory import open_executor
from lbbd.execution.on_ray import flights
from lbbd.execution.processes import python_environment
from lbbd.execution.tasks import Task
from lbbd.settings import Settings
from tests.execution import jobs
from tests.execution.jobs import chain, gather, run
from tests.ray_fixtures import wait_until

ADD = """
import sys
from lbbd.errors import RunError
from lbbd.execution.factory import open_executor
from lbbd.execution.tasks import Task
from lbbd.settings import Settings
from tests.execution import jobs
def add(settings):
    executor = open_executor(settings)
    executor.share(1)
    try:
        print(jobs.run(executor, Task("add", jobs.add, (2,)))[0].value)
    except RunError as error:
        print(error)
    executor.close()
"""


def in_new_driver(script, environment):
    command = [sys.executable, "-c", ADD + script]
    ended = subprocess.run(command, env=python_environment() | environment, capture_output=True, timeout=180)
    assert ended.returncode == 0, ended.stderr.decode()
    return ended.stdout.decode()


@pytest.fixture
def executor(cluster):
    with contextlib.closing(open_executor(Settings(address=cluster.address))) as executor:
        wait_until(lambda: executor.slots == 2)
        yield executor


@pytest.mark.parametrize("address", ["head", "head:port", "ray://head:10001", "http://head:8265", "h:99999"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="host:port"):
        open_executor(Settings(address=address))


def test_a_closed_port_is_a_clear_error():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        assert f"cannot join the Ray cluster at {address}" in in_new_driver(
            f"add(Settings(address='{address}'))", {}
        )


def test_a_port_that_never_answers_is_a_clear_error(cluster):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        script = (
            "import lbbd.execution.on_ray.executor as module; module._JOINING_SECONDS = 2\n"
            f"add(Settings(address='127.0.0.1:{mute.getsockname()[1]}'))"
        )
        assert "no answer within 2 s" in in_new_driver(script, cluster.environment)


def test_a_wrong_token_is_refused(cluster):
    script = f"add(Settings(address='{cluster.address}'))"
    assert "needs its token" in in_new_driver(script, cluster.environment | {"RAY_AUTH_TOKEN": "0" * 64})


def test_a_missing_token_file_is_a_clear_error(cluster, tmp_path):
    environment = {"RAY_AUTH_TOKEN": "", "RAY_AUTH_TOKEN_PATH": str(tmp_path / "absent")}
    script = f"add(Settings(address='{cluster.address}'))"
    assert "unreadable or empty" in in_new_driver(script, cluster.environment | environment)


def test_a_callers_ray_is_used_and_left_running(cluster):
    script = (
        f"import ray; ray.init('{cluster.address}'); add(Settings())\n"
        "print(ray.is_initialized(), ray.get(ray.put(7)))"
    )
    assert in_new_driver(script, cluster.environment).split() == ["3", "True", "7"]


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
