"""Executors in a driver of their own, which ends, is interrupted or is killed."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from lbbd.execution.processes import python_environment
from tests.execution import jobs
from tests.ray_fixtures import is_alive, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at processes as Linux shows them")

OPENING = """
import json, os, pathlib, signal, sys
from lbbd.execution.factory import open_executor
from lbbd.execution.tasks import Task
from lbbd.settings import Settings
from tests.execution import jobs
signal.signal(signal.SIGINT, lambda *_: None)
environment = dict(os.environ)
executor = open_executor(Settings(executor=sys.argv[1], workers=1))
executor.share(None)
"""
HOLD = """
(outcome,) = jobs.run(executor, Task("hold", jobs.hold, (pathlib.Path.cwd(),)))
executor.close()
os.environ.pop("RAY_CLIENT_MODE", None)  # set by any import of Ray
print(json.dumps([outcome.status, outcome.attempts, "ray" in sys.modules, environment == dict(os.environ)]))
"""
HANG = 'jobs.run(executor, Task("hang", jobs.hang, (pathlib.Path.cwd(),)))'
CLOSE_ON_REQUEST = "input(); executor.close()"


@pytest.fixture
def start(tmp_path):
    drivers = []
    (tmp_path / "home").mkdir()
    (tmp_path / "random.py").write_text("raise ImportError('a stray file hid the real module')")

    def start(executor, script):
        environment = {name: text for name, text in python_environment().items() if "RAY_" not in name}
        environment |= {"HOME": str(tmp_path / "home"), "RAY_ADDRESS": "127.0.0.1:0"}
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "-Pc", OPENING + script, executor]
        drivers.append(
            psutil.Popen(command, cwd=tmp_path, env=environment, text=True, start_new_session=True, **pipes)
        )
        return drivers[-1]

    yield start
    for driver in drivers:
        if driver.poll() is None:
            driver.kill()


def ray_folders(processes):
    return [Path(p.cmdline()[-2]) for p in processes if "lbbd.execution.on_ray.head" in p.cmdline()]


@pytest.mark.parametrize("executor", ["serial", "ray"])
def test_a_run_keeps_to_loopback_ignores_ctrl_c_and_leaves_nothing(start, tmp_path, executor):
    driver = start(executor, HOLD)
    wait_until(lambda: jobs.started(tmp_path))
    processes = driver.children(recursive=True)
    folders = ray_folders(processes)
    hosts = {
        end.ip.removeprefix("::ffff:")
        for process in (driver, *processes)
        for connection in process.net_connections()
        for end in (connection.laddr, connection.raddr)
        if end
    }
    assert hosts == ({"127.0.0.1"} if executor == "ray" else set())
    assert not any("dashboard.py" in word for process in processes for word in process.cmdline())
    heads = [process for process in processes if process.name() == "gcs_server"]
    assert [head.environ()["RAY_AUTH_MODE"] for head in heads] == ["token"] * (executor == "ray")
    os.killpg(driver.pid, signal.SIGINT)
    (tmp_path / "go").touch()
    printed, complaints = driver.communicate(timeout=120)
    assert (json.loads(printed), complaints) == (["done", 1, executor == "ray", True], "")
    wait_until(lambda: not any(map(is_alive, processes)) and not any(map(Path.exists, folders)))
    assert list((tmp_path / "home").iterdir()) == []


@pytest.mark.parametrize("executor", ["serial", "ray"])
def test_nothing_survives_a_kill_of_the_driver(start, tmp_path, executor):
    driver = start(executor, HANG)
    (solver,) = wait_until(lambda: jobs.started(tmp_path))
    processes = driver.children(recursive=True)
    folders = ray_folders(processes)
    assert solver in [process.pid for process in processes] and len(folders) == (executor == "ray")
    driver.kill()
    assert wait_until(lambda: not any(map(is_alive, processes)) and not any(map(Path.exists, folders)))


def test_the_death_of_the_local_ray_is_a_clear_error(start, tmp_path):
    driver = start("ray", f"try: {HANG}\nfinally: executor.close()")
    wait_until(lambda: jobs.started(tmp_path))
    processes = driver.children(recursive=True)
    next(process for process in processes if process.name() == "raylet").kill()
    assert "RunError: the local Ray has died" in driver.communicate(timeout=120)[1]
    wait_until(lambda: not any(map(is_alive, processes)))


@pytest.mark.parametrize("killed", [False, True])
def test_nothing_survives_an_end_while_ray_is_starting(start, killed):
    driver = start("ray", CLOSE_ON_REQUEST)
    wait_until(lambda: any(process.name() == "gcs_server" for process in driver.children(recursive=True)))
    processes = driver.children(recursive=True)
    (folder,) = set(ray_folders(processes))
    if killed:
        driver.kill()
    else:
        assert driver.communicate("\n", timeout=120) == ("", "") and driver.returncode == 0
    assert wait_until(lambda: not any(map(is_alive, processes)) and not folder.exists())


def test_a_local_ray_that_hangs_as_it_starts_is_given_up(start):
    patch = "import lbbd.execution.on_ray.executor as module; module._STARTING_SECONDS = 0\n"
    driver = start("ray", f"input()\n{patch}try: {HANG}\nfinally: executor.close()")
    head = wait_until(lambda: [p for p in driver.children(recursive=True) if ray_folders([p])])[0]
    head.suspend()
    assert (
        "RunError: Ray did not start within 0 s; executor=serial" in driver.communicate("\n", timeout=120)[1]
    )
    assert wait_until(lambda: not is_alive(head))
