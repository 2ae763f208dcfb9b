"""Saying which part of a value cannot be pickled, and where the user can find it."""

import contextlib
import inspect
import reprlib
from collections.abc import Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any

# How far to look into lists and dicts within each other.
_DEEPEST = 3


def describe_obstacle(what: str, seen: Sequence[Any], error: Exception) -> str:
    """`seen` are the objects that the pickler began, but for plain ones. It failed at the last."""
    obstacle = seen[-1] if seen else None
    places = (place for holder in reversed(seen) for place, item in _parts(holder) if _holds(item, obstacle))
    place = next(places, None)
    named = f"{place} holds" if place else "it holds"
    return (
        f"{what} cannot be sent to another process: {named} {_shown(obstacle)}, which cannot be pickled "
        f"({error}). Make that inside the function that uses it, and pass only plain data in and out"
    )


def _parts(holder: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(holder, FunctionType):
        with contextlib.suppress(ValueError):  # a variable that is not yet assigned
            used = inspect.getclosurevars(holder)
            for name, item in {**used.globals, **used.nonlocals}.items():
                yield f"the variable `{name}`, which `{holder.__qualname__}` uses,", item
    else:
        owner = holder if isinstance(holder, type | ModuleType) else type(holder)
        for name, item in getattr(holder, "__dict__", {}).items():
            yield f"`{owner.__name__}.{name}`", item


def _holds(item: Any, obstacle: Any, depth: int = _DEEPEST) -> bool:
    if item is obstacle:
        return True
    inner = item.values() if isinstance(item, dict) else item if isinstance(item, list | tuple | set) else ()
    return depth > 0 and any(_holds(part, obstacle, depth - 1) for part in inner)


def _shown(obstacle: Any) -> str:
    short = reprlib.Repr()
    short.maxother = 100
    return short.repr(obstacle)
