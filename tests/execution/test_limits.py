"""The CPUs and the memory that control groups leave, on made-up copies of their files."""

import os
from types import SimpleNamespace

import psutil
import pytest

from lbbd.execution.cpus import usable_cpus
from lbbd.execution.memory import free_bytes

V1 = "memory/slurm/job/memory."


def groups(folder, files):
    for name, text in {**files, "membership": "4:memory:/slurm/job\n0::/jobs/ours\n"}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder, folder / "membership"


@pytest.mark.parametrize(
    ("files", "most"),
    [
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu.max": "350000 100000\n"}, 3),
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"jobs/cpu.max": "200000 100000\n", "jobs/ours/cpu.max": "max 100000\n"}, 2),
        ({"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 4),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
    ],
)
def test_cpus_respect_affinity_and_quotas(tmp_path, monkeypatch, files, most):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    assert usable_cpus(*groups(tmp_path, files)) == most


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, 1000),
        ({"memory.max": "max\n", "memory.current": "300\n"}, 1000),
        ({"memory.max": "5000\n", "memory.current": "300\n"}, 1000),
        ({"memory.max": "800\n", "memory.current": "300\n"}, 500),
        ({"memory.max": "800\n", "memory.high": "400\n", "memory.current": "300\n"}, 100),
        ({"memory.high": "200\n", "memory.current": "300\n"}, 0),
        # 800 - (700 - 250 - 50); shared memory counts as a file, but cannot be dropped.
        (
            {
                "memory.max": "800\n",
                "memory.current": "700\n",
                "memory.stat": "file 400\nshmem 100\ninactive_file 250\nactive_file 50\n",
            },
            400,
        ),
        # The group above ours has the higher limit, but others have used most of it.
        (
            {
                "jobs/memory.max": "900\n",
                "jobs/memory.current": "850\n",
                "jobs/ours/memory.max": "500\n",
                "jobs/ours/memory.current": "100\n",
            },
            50,
        ),
        ({V1 + "limit_in_bytes": "9223372036854771712\n", V1 + "usage_in_bytes": "300\n"}, 1000),
        (
            {
                V1 + "limit_in_bytes": "600\n",
                V1 + "usage_in_bytes": "500\n",
                V1 + "stat": "inactive_file 1\ntotal_inactive_file 200\n",
            },
            300,
        ),
        # A container sees its own group at the root, whatever its name.
        ({"memory/memory.limit_in_bytes": "600\n", "memory/memory.usage_in_bytes": "150\n"}, 450),
    ],
)
def test_free_memory_respects_every_limit(tmp_path, monkeypatch, files, free):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1000))
    assert free_bytes(*groups(tmp_path, files)) == free


def test_this_machines_own_files_can_be_read():
    assert 0 < free_bytes() <= psutil.virtual_memory().total
