"""Telling installed code, which a worker can import, from the user's own."""

import contextlib
import sys
import sysconfig
from functools import cache
from pathlib import Path

_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}


def is_installed(module_name: str) -> bool:
    """Whether a worker with the same packages as this process can import the module."""
    package = module_name.partition(".")[0]
    if package == "lbbd":
        return True
    if package == "__main__" or (module := sys.modules.get(module_name)) is None:
        return False
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return place is None or is_installed_at(place, package)


@cache
def is_installed_at(place: str, package: str) -> bool:
    path = Path(place)
    if _PACKAGE_FOLDERS.intersection(path.parts) or path.is_relative_to(sysconfig.get_path("stdlib")):
        return True
    # `pip install --target` leaves its record beside the package.
    with contextlib.suppress(OSError):
        homes = (folder.parent for folder in (path, *path.parents) if folder.stem == package)
        return any(any(home.glob(f"{package}-*.dist-info")) for home in homes)
    return False
