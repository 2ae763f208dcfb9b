"""A process that starts the least Ray that can run tasks, prints its address, and lives as long as it does.

`ray.init` would also start a dashboard, which asks cloud metadata services where it is, and four more
Python processes that take seconds to start. Leaving them out needs Ray's private parts, which is why
only tested versions of it are allowed.
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from lbbd.execution.processes import die_with_parent

_MEGABYTE = 2**20
_SYSTEM_CONFIG: dict[str, Any] = {
    "enable_metrics_collection": False,
    "task_events_report_interval_ms": 0,
    "preload_python_modules": ["lbbd.execution.on_ray.preload"],
    # Connecting would freeze the driver until all workers are up. They start on demand instead.
    "prestart_worker_first_driver": False,
    # The stand-ins for the agents wait on this pipe.
    "enable_pipe_based_agent_to_parent_health_check": True,
    # Ray would kill our workers when other programs fill the machine's memory.
    "memory_monitor_refresh_ms": 0,
    # By default, workers get next to no time on a machine that does anything else.
    "worker_niceness": 0,
    # Most arguments and results then travel with their task, which is quicker than the object store.
    "max_direct_call_object_size": 4 * _MEGABYTE,
}


def main(folder: str, cpus: int) -> None:
    die_with_parent()
    try:
        node = _start_node(folder, cpus)
    except Exception as error:
        print(json.dumps({"error": f"{type(error).__name__}: {error}"}), flush=True)
        return
    print(json.dumps({"address": node.gcs_address}), flush=True)
    while node.remaining_processes_alive():
        time.sleep(0.5)


def _start_node(folder: str, cpus: int) -> Any:
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    leave_out_services()
    config: Any = {**_SYSTEM_CONFIG, "max_pending_lease_requests_per_scheduling_category": cpus}
    parameters = RayParams(
        num_cpus=cpus,
        temp_dir=str(Path(folder, "r")),  # Ray opens its folder to all users; the one around it stays shut.
        object_store_memory=(256 + 16 * cpus) * _MEGABYTE,
        no_monitor=True,
        include_log_monitor=False,  # type: ignore[arg-type]
        include_dashboard=False,
        _system_config=config,
    )
    return Node(parameters, head=True, shutdown_at_exit=False, spawn_reaper=True, ray_init_cluster=True)


def leave_out_services() -> None:
    """Make the nodes that this process starts do without dashboard, agents and accelerators."""
    from ray._private import accelerators, services, utils
    from ray._private.node import Node

    start_process = services.start_ray_process

    def start_without_agents(command: list[str], process_type: str, **options: Any) -> Any:
        command = _without_agents(command) if process_type == "raylet" else command
        return start_process(command, process_type, **options)

    services.start_ray_process = start_without_agents  # type: ignore[assignment]
    Node.start_api_server = lambda *_, **__: None  # type: ignore[method-assign]
    # Finding out whether the dashboard could run means importing all that it needs.
    utils.get_dashboard_dependency_error = ImportError
    # The search for a TPU asks a metadata service too.
    accelerators.get_all_accelerator_resource_names = set


def _without_agents(raylet: list[str]) -> list[str]:
    """The raylet insists on two living agents, and waits for each port that it is not told."""
    flags = dict(word.split("=", 1) for word in raylet if "=" in word)
    idle = subprocess.list2cmdline([sys.executable, "-ISc", "input()"])
    return [
        *raylet,
        f"--dashboard_agent_command={idle}",
        f"--runtime_env_agent_command={idle}",
        "--metrics-agent-port=-1",
        "--metrics_export_port=-1",
        "--dashboard_agent_listen_port=-1",
        # Never called, as our tasks have no runtime environment; but it should be a port of our own.
        f"--runtime_env_agent_port={flags['--gcs-address'].rpartition(':')[2]}",
    ]


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
