"""Joining a cluster, and each way in which that fails."""

import json
import socket
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from lbbd.errors import InputError, RunError
from lbbd.execution.factory import open_executor
from lbbd.execution.on_ray.addresses import same_address
from lbbd.execution.on_ray.connection import RAY_VERSIONS
from lbbd.execution.processes import python_environment
from lbbd.settings import Settings

on_cluster = pytest.mark.xdist_group("cluster")

# One driver makes all the attempts, as a notebook's user would, since importing Ray takes seconds.
ATTEMPTS = """
import json, os, sys
from unittest.mock import patch
import ray
from lbbd.errors import RunError
from lbbd.execution.factory import open_executor
from lbbd.execution.on_ray import connection, executor as module
from lbbd.execution.tasks import Task
from lbbd.settings import Settings
from tests.execution import jobs

def add(address):
    executor = open_executor(Settings(address=address))
    executor.share(1)
    try:
        return jobs.run(executor, Task("add", jobs.add, (2,)))[0].value
    except RunError as error:
        return str(error)
    finally:
        executor.close()

head, closed, mute, other_ray = sys.argv[1:]
said = {"closed": add(closed)}
with patch.dict(os.environ, RAY_AUTH_TOKEN="", RAY_AUTH_TOKEN_PATH="absent"):
    said["no token file"] = add(head)
with connection.access({"RAY_AUTH_TOKEN": "0" * 64}):
    said["wrong token"] = add(head)
with patch.object(ray, "__version__", other_ray):
    said["other Ray"] = add(head)
ray.init(head)
said["caller's"] = [add(None), ray.is_initialized(), ray.get(ray.put(7))]
said["other name"] = add(head.replace("127.0.0.1", "localhost"))
said["other host"] = add(head.replace("127.0.0.1", "127.0.0.2"))
ray.shutdown()
module._JOINING_SECONDS, module._CLOSING_SECONDS = 1, 0
said["mute"] = add(mute)
print(json.dumps(said))
"""


@pytest.fixture(scope="module")
def said(cluster, tmp_path_factory):
    with socket.socket() as closed, socket.create_server(("127.0.0.1", 0)) as mute:
        closed.bind(("127.0.0.1", 0))
        addresses = [f"127.0.0.1:{end.getsockname()[1]}" for end in (closed, mute)]
        ended = subprocess.run(
            [sys.executable, "-c", ATTEMPTS, cluster.address, *addresses, "2.0.0"],
            cwd=tmp_path_factory.mktemp("driver"),
            env=python_environment() | cluster.environment,
            capture_output=True,
            timeout=300,
        )
    assert ended.returncode == 0, ended.stderr.decode()
    return json.loads(ended.stdout.splitlines()[-1])


@on_cluster
@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        ("closed", "cannot join the Ray cluster at 127.0.0.1:"),
        ("mute", "no answer within 1 s"),
        ("wrong token", "needs its token"),
        ("no token file", "unreadable or empty"),
        ("other host", "so it cannot join 127.0.0.2:"),
    ],
)
def test_a_failure_to_join_is_a_clear_error(said, attempt, words):
    assert words in said[attempt]


@on_cluster
def test_another_version_of_ray_is_named_with_ours_and_the_cure(said):
    from ray import __version__

    for words in (f"runs Ray {__version__}", "this is Ray 2.0.0", f"pip install ray=={__version__}"):
        assert words in said["other Ray"]


def test_an_untested_ray_and_another_python_have_their_own_cures():
    import ray
    from ray._private.utils import check_version_info

    from lbbd.execution.on_ray.connection import _version_mismatch

    with pytest.raises(RuntimeError) as complaint:
        check_version_info({"ray_version": "2.9.0", "python_version": "3.9.1"}, "node")
    message = str(_version_mismatch("head:6379", str(complaint.value)))
    assert f"under Python 3.9.1, and start the cluster with Ray {ray.__version__}" in message
    assert f"{RAY_VERSIONS[0]} to {RAY_VERSIONS[-1]}" in message and "pip install" not in message


@on_cluster
def test_a_callers_ray_is_used_and_left_running(said):
    assert said["caller's"] == [3, True, 7] and said["other name"] == 3


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("10.0.0.5:6379", "10.0.0.6:6379", False),
        ("10.0.0.5:6379", "10.0.0.5:6380", False),
        ("head:6379", "10.0.0.5:6379", True),
        ("unknown:6379", "10.0.0.5:6379", False),
        ("127.0.0.1:6379", "10.0.0.9:6379", True),
        ("127.0.0.1:6379", "10.0.0.5:6379", False),
    ],
)
def test_addresses_are_compared_by_the_machine_that_they_name(monkeypatch, first, second, same):
    def resolve(host, _):
        if host == "unknown":
            raise socket.gaierror
        return [(0, 0, 0, "", ("10.0.0.5" if host == "head" else host, 0))]

    ours = [SimpleNamespace(address=address) for address in ("127.0.0.1", "10.0.0.9")]
    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: {"all": ours})
    assert same_address(first, second) is same


@pytest.mark.parametrize("address", ["head", "head:port", "ray://head:10001", "http://head:8265", "h:99999"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="host:port"):
        open_executor(Settings(address=address))


def test_windows_is_pointed_to_wsl(monkeypatch, caplog):
    monkeypatch.setattr("lbbd.execution.factory.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(RunError, match="needs WSL"):
        open_executor(Settings())
    open_executor(Settings(executor="serial")).close()
    assert "needs WSL" in caplog.text
