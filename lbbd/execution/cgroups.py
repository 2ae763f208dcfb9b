"""Linux's control groups, by which containers, systemd and Slurm limit a process."""

from collections.abc import Iterator
from pathlib import Path

ROOT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def own_groups(controller: str, root: Path, membership: Path) -> Iterator[Path]:
    """The folders of our groups and of those above them, in both layouts. Some may not exist."""
    yield from (root, root / controller)
    for line in read(membership).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (root / controllers / level for level in (group, *group.parents))


def read(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
