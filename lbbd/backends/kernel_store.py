"""Where compiled kernels are kept, and what tells one build from another."""

import hashlib
import os
import platform
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from lbbd\.([\w.]+) import", re.MULTILINE)


@cache
def source_digest(path: Path) -> str:
    """Changes with this file, and with any of the package's that it imports, however indirectly.

    A kernel is compiled together with the functions and constants that it uses, but numba
    checks only the kernel's own file.
    """
    reached, waiting = {path}, [path]
    while waiting:
        new = set(_source(waiting.pop())[1]) - reached
        reached |= new
        waiting += new
    digests = sorted(_source(file)[0] for file in reached)
    return hashlib.sha256(repr((digests, platform.machine(), sys.version_info[:2])).encode()).hexdigest()[:16]


@cache
def _source(path: Path) -> tuple[str, list[Path]]:
    """A file's digest, and the package's files that it imports."""
    content = path.read_bytes()
    modules = [_PACKAGE.joinpath(*name.split(".")) for name in _IMPORT.findall(content.decode())]
    files = [module / "__init__.py" if module.is_dir() else module.with_suffix(".py") for module in modules]
    return hashlib.sha256(content).hexdigest(), files


@cache
def kernel_folder() -> Path:
    """The first of the usual folders that can be written to, or else a temporary one."""
    return next((folder for folder in _lasting_folders() if _writable(folder)), None) or _temporary_folder()


def storage_note() -> str | None:
    if kernel_folder() in _lasting_folders():
        return None
    return (
        f"neither the installed package nor your home can be written to, so the compiled solvers are kept in "
        f"{kernel_folder()} and may have to be compiled again; set NUMBA_CACHE_DIR to a folder that lasts"
    )


def _lasting_folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / "lbbd-kernels"
    yield _PACKAGE / "__pycache__" / "kernels"
    # Unlike Path's, this expanduser does not raise for a user with no home.
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if home.is_absolute():
        yield home / "lbbd" / "kernels"


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _temporary_folder() -> Path:
    """Shared by a user's processes. Kernels are loaded as code, so nobody else may be able to write there."""
    folder = Path(tempfile.gettempdir(), f"lbbd-kernels-{os.getuid()}")
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022:
            return folder
    except OSError:
        pass
    return Path(tempfile.mkdtemp(prefix="lbbd-kernels-"))
