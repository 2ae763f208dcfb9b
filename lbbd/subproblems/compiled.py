"""How kernels are compiled and cached."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, TypeVar, cast

from filelock import FileLock
from numba import njit
from numba.core import caching

from lbbd.backends.kernel_store import kernel_folder, source_digest
from lbbd.problem.arrays import Network
from lbbd.subproblems.references import by_reference

by_reference(Network)

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK_SECONDS = 30
INTERNAL: dict[str, Any] = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return _cached(njit(nogil=True, error_model="numpy")(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Without numba's runtime it skips reference counting, which otherwise dominates small functions.
    Its own cache lets a compilation that was cut short go on in the next run.
    """
    return _cached(njit(**INTERNAL)(function))


def inline(function: Function) -> Function:
    """A `step` so small that passing its arguments would cost more than running it."""
    return cast(Function, njit(forceinline=True, **INTERNAL)(function))


def is_compiled(function: Any) -> bool:
    """Whether a kernel is on disk for this CPU. Numba has no public way to ask, so if in doubt, yes."""
    try:
        machine = function.targetctx.codegen().magic_tuple()
        return any(key[1] == machine for key in function._cache._cache_file._load_index())
    except (AttributeError, OSError):
        return True


def _cached(dispatcher: Any) -> Any:
    if hasattr(dispatcher, "py_func"):  # not under NUMBA_DISABLE_JIT
        dispatcher._cache = _Cache(dispatcher.py_func)
    return dispatcher


class _Locator(caching._CacheLocator):
    """A folder for each version of a kernel's sources. Within it, numba keeps each CPU's build apart."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> Self:
        return cls(py_func, py_file)

    def get_cache_path(self) -> str:
        return str(kernel_folder() / f"{Path(self._py_file).stem}-{self.get_source_stamp()}")

    def get_source_stamp(self) -> str:
        return source_digest(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)  # type: ignore[assignment]


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def _save_overload(self, signature: Any, data: Any) -> None:
        """Numba reads, changes and writes its index unguarded, so workers would lose each other's entries."""
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # a disk without locks
                stack.enter_context(FileLock(kernel_folder() / "index.lock", timeout=_LOCK_SECONDS))
            super()._save_overload(signature, data)
