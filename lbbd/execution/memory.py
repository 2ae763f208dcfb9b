"""How much more memory this process may really take."""

from collections.abc import Iterator
from pathlib import Path

import psutil

from lbbd.execution.cgroups import MEMBERSHIP, ROOT, own_groups, read

# For cgroup v2, then v1: the files of the limits, the file of the use, and the prefix in memory.stat.
# Past `memory.high` a process is not killed, but it is slowed to a crawl.
_LAYOUTS = (
    (("memory.max", "memory.high"), "memory.current", ""),
    (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
)


def free_bytes(cgroups: Path = ROOT, membership: Path = MEMBERSHIP) -> int:
    """The machine's available memory, or less if a cgroup (a container, systemd, Slurm) leaves less."""
    rooms = [room for group in own_groups("memory", cgroups, membership) for room in _rooms(group)]
    return max(0, min([psutil.virtual_memory().available, *rooms]))


def _rooms(group: Path) -> Iterator[int]:
    """What each of the group's limits leaves."""
    for limits, use, prefix in _LAYOUTS:
        for name in limits:
            if (limit := read(group / name).strip()).isdigit():
                yield int(limit) - max(0, int(read(group / use) or 0) - _cached(group, prefix))


def _cached(group: Path, prefix: str) -> int:
    """Cached files count as used, but the kernel drops them before it kills anything."""
    figures = dict(line.split(maxsplit=1) for line in read(group / "memory.stat").splitlines())
    return sum(int(figures.get(prefix + name, 0)) for name in ("inactive_file", "active_file"))
