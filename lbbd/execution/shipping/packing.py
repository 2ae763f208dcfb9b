"""Packing a value by the quickest way that another process can undo with `pickle.loads`."""

import contextlib
import io
import pickle
from types import FunctionType
from typing import Any

from lbbd.execution.shipping.installed import is_installed

# Protocol 5 would keep arrays read-only, for which numba compiles its kernels a second time.
PROTOCOL = 4


def pack(value: Any, what: str, *, for_worker: bool = True) -> bytes:
    """Raises InputError, which calls the value `what`, if some part of it cannot be pickled."""
    with contextlib.suppress(Exception), io.BytesIO() as buffer:
        _ByName(buffer, PROTOCOL).dump(value)
        return buffer.getvalue()
    from lbbd.execution.shipping.by_value import pack_by_value  # Built-in tasks never import cloudpickle.

    return pack_by_value(value, what, PROTOCOL, for_worker=for_worker)


class _ByName(pickle.Pickler):
    """Python's own pickler, which gives up at code that is not installed."""

    def reducer_override(self, value: Any) -> Any:
        # A function under `functools.cache` is an object of its own kind, which is pickled by name too.
        named = callable(value) and (isinstance(value, type | FunctionType) or hasattr(value, "__wrapped__"))
        if named and not is_installed(value.__module__ or "__main__"):
            raise pickle.PicklingError
        return NotImplemented
