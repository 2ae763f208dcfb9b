"""How kernels are compiled, and the timing rules that they all share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

from lbbd.problem.arrays import Network

Function = TypeVar("Function", bound=Callable[..., Any])

TOLERANCE = 1e-6
_INTERNAL: dict[str, Any] = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Without numba's runtime it skips reference counting, which otherwise dominates small functions.
    Its own cache lets a compilation that was cut short go on in the next run.
    """
    return cast(Function, njit(cache=True, **_INTERNAL)(function))


def is_compiled(function: Any) -> bool:
    """Whether a kernel is in the cache on disk. Numba has no public way to ask, so if in doubt, yes."""
    try:
        return bool(function._cache._cache_file._load_index())
    except (AttributeError, OSError):
        return True


def inline(function: Function) -> Function:
    """A `step` so small that passing its arguments would cost more than running it."""
    return cast(Function, njit(forceinline=True, **_INTERNAL)(function))


@inline
def move_minutes(network: Network, kind: int, origin: int, to: int, arrived: float, leaves: float) -> float:
    """The minutes of a move from `origin`; infinite if the link is missing or closed, or `to` is too late."""
    minutes = network.minutes[kind, origin, to]
    judged = arrived if network.judged_on_arrival else leaves
    if judged > network.slows_at[kind, origin, to] + TOLERANCE:  # (56)
        minutes *= 1 + network.slowdown
    needed = arrived if network.judged_on_arrival else leaves + minutes
    if needed > network.closes_at[kind, origin, to] + TOLERANCE:  # (53)
        return np.inf
    if leaves + minutes + network.service[kind, to] > network.deadline[to] + TOLERANCE:  # (28)
        return np.inf
    return minutes
