"""Kernels in an installed copy of the package, each time in a fresh process."""

import importlib
import json
import os
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

import lbbd
from lbbd.backends import kernel_store

PACKAGE = Path(lbbd.__file__).parent
# Our own kernels take a minute to compile. This one calls a function of theirs.
PROBE = """
from lbbd.subproblems.itinerary_lp.arcs import arc_number
from lbbd.subproblems.compiled import kernel

@kernel
def probe():
    return arc_number(10, 0, 1, 2, 3)
"""
SCRIPT = """
import json
from lbbd.backends.kernel_store import storage_note
from lbbd.probe import probe
print(json.dumps([probe(), bool(probe.stats.cache_hits), storage_note()]))
"""


@pytest.fixture
def installed(tmp_path):
    package = tmp_path / "site" / "lbbd"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "probe.py").write_text(PROBE)
    (tmp_path / "tmp").mkdir()
    return package


def call_probe(package):
    """What the kernel returns, whether it came from the cache, and the note for the user."""
    root = package.parent.parent
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA_", "XDG_"))}
    places = {"PYTHONPATH": package.parent, "HOME": root / "home", "TMPDIR": root / "tmp"}
    command = [sys.executable, "-c", SCRIPT]
    return json.loads(subprocess.check_output(command, cwd=root, env=kept | places))


def test_after_a_change_to_a_function_that_a_kernel_calls_the_new_code_runs(installed):
    assert call_probe(installed) == [123, False, None]
    assert list((installed / "__pycache__").rglob("probe.*.nbc"))
    arcs = installed / "subproblems" / "itinerary_lp" / "arcs.py"
    arcs.write_text(arcs.read_text().replace("+ origin) * places + to", "+ origin) * places + to + 1000"))
    assert call_probe(installed) == [1123, False, None]


def test_with_nowhere_lasting_to_write_kernels_are_kept_in_a_temporary_folder(installed, tmp_path):
    # Permissions do not hold root back, but nobody can make a folder where there is a file.
    for module in installed.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    value, cached, note = call_probe(installed)
    assert (value, cached) == (123, False)
    assert str(tmp_path / "tmp") in note and "NUMBA_CACHE_DIR" in note
    assert call_probe(installed) == [123, True, note]


def test_a_temporary_folder_that_others_can_write_to_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    usual = kernel_store._temporary_folder()
    assert kernel_store._temporary_folder() == usual
    usual.chmod(0o777)
    assert kernel_store._temporary_folder() != usual


def test_all_that_any_kernel_calls_is_in_a_file_that_its_digest_covers():
    checked = 0
    for path in (path for path in PACKAGE.rglob("*.py") if "\n@kernel\n" in path.read_text()):
        module = importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
        covered = set(kernel_store._source(path)[1]) | {path}
        for function in (value.py_func for value in vars(module).values() if hasattr(value, "py_func")):
            used = [function.__globals__.get(name) for name in function.__code__.co_names]
            # A digest follows only `from lbbd.module import name`.
            modules = [value.__name__ for value in used if isinstance(value, types.ModuleType)]
            assert not [name for name in modules if name.startswith("lbbd")], function
            assert Path(function.__code__.co_filename) in covered, function
            checked += 1
    assert checked > 50


def test_a_kernel_built_for_another_cpu_is_not_compiled_and_both_builds_are_kept(installed):
    script = """
from lbbd.probe import probe
from lbbd.subproblems.compiled import is_compiled
print(is_compiled(probe)), probe()
"""
    environment = os.environ | {"PYTHONPATH": str(installed.parent), "NUMBA_CACHE_DIR": str(installed.parent)}

    def was_compiled(**more):
        command = [sys.executable, "-c", script]
        return (
            subprocess.check_output(command, cwd=installed.parent, env=environment | more).strip() == b"True"
        )

    assert [was_compiled(NUMBA_CPU_NAME="generic"), was_compiled(), was_compiled()] == [False, False, True]
    assert len(list(installed.parent.rglob("probe.*.nbc"))) == 2
