"""The user's own code, named in a config as `package.module:function`."""

import functools
import importlib
import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lbbd.errors import InputError

PARTS = ("method", "router", "bounder")


def names_code(name: object) -> bool:
    return isinstance(name, str) and ":" in name


def check_code_name(part: str, name: object) -> str:
    if not names_code(name):
        raise InputError(f"{part}: {name!r} names no code; write {part}=package.module:function")
    return str(name)


def code_name(function: Callable[..., Any]) -> str:
    """What a callable is called in configs and plans."""
    while isinstance(function, functools.partial):
        function = function.func
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"


def own_traceback(error: BaseException) -> str:
    """The traceback of an exception in the user's code, from their first line on."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").partition(".")[0] in ("lbbd", "importlib"):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def import_code(part: str, name: str) -> Callable[..., Any]:
    """Import what the user has just named. The current folder is searched last."""
    module_name, _, path = name.partition(":")
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*:\w+(\.\w+)*", name):
        raise InputError(f"{part}={name}: write package.module:function, with dots and no file's path")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    importlib.invalidate_caches()
    try:
        found: Any = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            cure = "leave out .py" if module_name.endswith(".py") else "run in its folder, or set PYTHONPATH"
            raise InputError(f"{part}={name}: there is no module {error.name}; {cure}") from None
        raise InputError(f"{part}={name}: importing it failed:\n{own_traceback(error)}") from None
    place = getattr(found, "__file__", None) or module_name
    for step in path.split("."):
        found = getattr(found, step, None)
    if not callable(found):
        raise InputError(f"{part}={name}: {place} has no function {path}; check the name")
    return found
