"""A real Ray cluster on loopback, with token authentication and one process for each node.

Its nodes run no dashboard, which is the part of Ray that contacts outside addresses.
"""

import contextlib
import secrets
import shutil
import subprocess
import sys
import tempfile
import time

import psutil

from lbbd.execution.on_ray.head import leave_out_services
from lbbd.execution.on_ray.local import LOOPBACK_ONLY
from lbbd.execution.processes import die_with_parent, python_command, python_environment

SYSTEM_CONFIG = {
    "enable_metrics_collection": False,
    "enable_pipe_based_agent_to_parent_health_check": True,
    "memory_monitor_refresh_ms": 0,
    # Joining would wait for the first workers, which by default get little time on a busy machine.
    "prestart_worker_first_driver": False,
    "worker_niceness": 0,
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 500,
}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _is_busy(process):
    return "lbbd_task" in "".join(process.cmdline()[:1])


class Node:
    def __init__(self, cluster, address, cpus=1):
        self.process = psutil.Popen(
            python_command(__name__, cluster.folder, address, str(cpus)),
            stdout=subprocess.PIPE,
            env={**python_environment(), **cluster.environment},
        )
        self.address = self.process.stdout.readline().decode().strip()

    def catch_busy_worker(self):
        """A worker frozen in the middle of a task, or None if all are idle."""
        for process in self.process.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if _is_busy(process):
                    process.suspend()
                    if _is_busy(process):
                        return process
                    process.resume()
        return None

    def kill(self):
        """Without a goodbye, as when a machine loses power."""
        if self.process.poll() is None:
            for process in [*self.process.children(recursive=True), self.process]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.wait()
        self.process.stdout.close()


class Cluster:
    """A head and a second node, of one CPU each."""

    def __init__(self):
        self.folder = tempfile.mkdtemp(prefix="lbbd-", dir="/tmp")
        self.access = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        self.environment = LOOPBACK_ONLY | self.access
        self.head = Node(self, "")
        self.address = self.head.address
        self.second = Node(self, self.address)

    def replace_second(self):
        self.second.kill()
        self.second = Node(self, self.address)

    def close(self):
        self.second.kill()
        self.head.kill()
        shutil.rmtree(self.folder, ignore_errors=True)


def serve_node(folder, address, cpus):
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    die_with_parent()
    leave_out_services()
    parameters = RayParams(
        num_cpus=int(cpus),
        temp_dir=folder,
        object_store_memory=150 * 2**20,
        no_monitor=True,
        include_log_monitor=False,
        gcs_address=address or None,
        _system_config=None if address else SYSTEM_CONFIG,
    )
    node = Node(parameters, head=not address, shutdown_at_exit=False)
    print(node.gcs_address, flush=True)
    while True:
        time.sleep(60)


if __name__ == "__main__":
    serve_node(*sys.argv[1:])
