"""How many tasks a cluster has room for, and asking it for more."""

import logging
import math
from types import ModuleType

import ray

from lbbd.errors import RunError

# How long to wait for a node that fits a task: one that is joining by hand, or one that must be launched.
_JOINING_SECONDS, _LAUNCHING_SECONDS = 30.0, 1800.0
# A run that is short of CPUs for less than this would end before a new node is up.
_SHORT_SECONDS = 10.0
# A request would outlive a killed driver and keep its nodes for ever. So it stands only while the autoscaler,
# which looks every 5 s, launches them. The next is made once they have had time to come up.
_REQUEST_SECONDS, _PAUSE_SECONDS = 60.0, 240.0
# Ray's autoscaler packs a request task by task, which takes long for more.
_MOST_REQUESTED = 4096


class Capacity:
    def __init__(self, cpus_per_task: int) -> None:
        self._cpus_per_task = cpus_per_task
        self._unfit_since = self._short_since = math.inf
        self._warned = False
        self._requested, self._requested_at = 0, -math.inf

    def count_slots(self, now: float) -> int:
        """Raises RunError if no node fits a task, and none has come in the time that it would take."""
        sizes = [int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]]
        if 0 < (largest := max(sizes, default=0)) < self._cpus_per_task:
            self._unfit_since = min(self._unfit_since, now)
            self._await_larger_node(now - self._unfit_since, largest)
        else:
            self._unfit_since = math.inf
        return sum(size // self._cpus_per_task for size in sizes)

    def has_room(self) -> bool:
        """Whether some node could start a task just now."""
        nodes = ray._private.state.available_resources_per_node().values()
        return any(free.get("CPU", 0) >= self._cpus_per_task for free in nodes)

    def grow(self, now: float, slots: int, wanted: int) -> None:
        """Ask for room for `wanted` tasks at once. From the tasks in flight alone, it comes node by node."""
        self._short_since = min(self._short_since, now) if wanted > slots else math.inf
        age = now - self._requested_at
        if self._requested and age > _REQUEST_SECONDS:
            self.withdraw()
        elif self._requested and _autoscaler().has_refused(self._requested):
            fewer = self._requested * 2 // 3
            self._request(fewer if fewer > slots else 0, now)
        elif now - self._short_since >= _SHORT_SECONDS and age > _REQUEST_SECONDS + _PAUSE_SECONDS:
            self._requested_at = now
            if _autoscaler().is_present() and not _autoscaler().has_request():
                self._request(min(wanted, _MOST_REQUESTED), now)

    def withdraw(self) -> None:
        if self._requested:
            self._request(0, self._requested_at)

    def _request(self, tasks: int, now: float) -> None:
        self._requested, self._requested_at = tasks, now
        _autoscaler().request(tasks, self._cpus_per_task)

    def _await_larger_node(self, waited: float, largest: int) -> None:
        trouble = f"each run needs {self._cpus_per_task} CPUs, but no node has over {largest}"
        patience = _LAUNCHING_SECONDS if _autoscaler().is_present() else _JOINING_SECONDS
        if waited >= patience:
            raise RunError(
                f"{trouble}, and none has joined in {waited:.0f} s: lower cpus, or add such a node"
            )
        if not self._warned:
            self._warned = True
            logging.getLogger("lbbd").warning("warning: %s; waiting up to %.0f s for one", trouble, patience)


def _autoscaler() -> ModuleType:
    """Imported late, as most runs never need it."""
    from lbbd.execution.on_ray import autoscaler

    return autoscaler
