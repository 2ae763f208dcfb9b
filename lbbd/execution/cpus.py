"""How many CPUs this process may really use."""

import math
import os
from collections.abc import Iterator
from pathlib import Path


def usable_cpus(cgroups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    """The CPUs left by the affinity mask (taskset, Slurm) and by any cgroup quota (containers, systemd)."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.floor(min(allowed, *map(_quota, _own_groups(cgroups, membership)))))


def _own_groups(cgroups: Path, membership: Path) -> Iterator[Path]:
    """Our control groups and those above them, in both layouts."""
    yield from (cgroups, cgroups / "cpu")
    for line in _read(membership).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (cgroups / controllers / level for level in (group, *group.parents))


def _quota(group: Path) -> float:
    text = _read(group / "cpu.max") or _read(group / "cpu.cfs_quota_us") + _read(group / "cpu.cfs_period_us")
    match text.split():
        case [quota, period] if quota.isdigit():
            return int(quota) / int(period)
    return math.inf


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
