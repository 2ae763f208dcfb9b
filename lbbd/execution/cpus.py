"""How many CPUs this process may really use."""

import math
import os
from pathlib import Path

from lbbd.execution.cgroups import MEMBERSHIP, ROOT, own_groups, read


def usable_cpus(cgroups: Path = ROOT, membership: Path = MEMBERSHIP) -> int:
    """The CPUs left by the affinity mask (taskset, Slurm) and by any cgroup quota (containers, systemd)."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.floor(min(allowed, *map(_quota, own_groups("cpu", cgroups, membership)))))


def _quota(group: Path) -> float:
    text = read(group / "cpu.max") or read(group / "cpu.cfs_quota_us") + read(group / "cpu.cfs_period_us")
    match text.split():
        case [quota, period] if quota.isdigit():
            return int(quota) / int(period)
    return math.inf
