"""Packing the user's own code with cloudpickle, and what that leaves out."""

import contextlib
import dis
import functools
import importlib.util
import io
import linecache
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakSet

import cloudpickle

from lbbd.errors import InputError
from lbbd.execution.shipping.blame import describe_obstacle
from lbbd.execution.shipping.installed import is_installed, is_installed_at

_CACHED_FUNCTION = type(functools.cache(len))
_MODULE_MACHINERY = ("__builtins__", "__loader__", "__spec__")

# cloudpickle has one list, for the whole process, of the modules that travel by value.
_registry_lock = threading.RLock()
_own_classes: WeakSet[type] = WeakSet()
_received_classes: WeakSet[type] = WeakSet()


def pack_by_value(value: Any, what: str, protocol: int, *, for_worker: bool) -> bytes:
    """`for_worker` adds the source lines for tracebacks, and the modules that the code imports as it runs."""
    with _registry_lock, contextlib.ExitStack() as registered, io.BytesIO() as buffer:
        pickler = _ByValue(buffer, protocol, registered)
        try:
            pickler.dump(value)
            while for_worker and (modules := pickler.take_imported_modules()):
                pickler.dump(modules)
        except Exception as error:
            raise InputError(describe_obstacle(what, pickler.seen, error)) from None
        if not for_worker:
            return buffer.getvalue()
        sources = {name: lines for name in pickler.files if (lines := linecache.getlines(name))}
        return pickle.dumps(_Parcel(buffer.getvalue(), sources), protocol)


class _ByValue(cloudpickle.Pickler):
    def __init__(self, buffer: io.BytesIO, protocol: int, registered: contextlib.ExitStack) -> None:
        super().__init__(buffer, protocol)
        self.seen: list[Any] = []
        self.files: set[str] = set()
        self._registered = registered
        self._imported: list[str] = []
        self._taken: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        self.seen.append(value)
        if isinstance(value, ModuleType) and not is_installed(value.__name__):
            # Filled after it is made, as modules may refer to each other.
            names = {name: item for name, item in vars(value).items() if name not in _MODULE_MACHINERY}
            return ModuleType, (value.__name__,), names, None, None, _fill_module
        if isinstance(value, _CACHED_FUNCTION) and not is_installed(value.__module__):
            return _cache_again, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, CodeType):  # cloudpickle drops the file's name, which a traceback needs.
            self.files.add(value.co_filename)
            return _code_in_file, (value.co_filename, *self.dispatch_table[CodeType](value))
        if isinstance(value, type | FunctionType):
            self._register(value.__module__ or "__main__")
        reduced = super().reducer_override(value)
        if reduced is not NotImplemented and isinstance(value, FunctionType):
            self._imported += _imports(value.__code__, value.__globals__.get("__package__"))
        elif reduced is not NotImplemented and len(reduced) == 6:  # a class, with its state and its setter
            if value not in _received_classes:
                _own_classes.add(value)
            return *reduced[:2], (reduced[5], reduced[2]), None, None, _fill_class
        return reduced

    def take_imported_modules(self) -> dict[str, ModuleType]:
        """The user's modules, not taken before, that the functions packed so far import in their bodies."""
        names = [name for name in dict.fromkeys(self._imported) if name not in self._taken]
        self._taken.update(names)
        return {name: module for name in names if (module := _own_module(name))}

    def _register(self, name: str) -> None:
        module = sys.modules.get(name)
        if module and not is_installed(name) and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._registered.callback(cloudpickle.unregister_pickle_by_value, module)


def _imports(code: CodeType, package: str | None) -> Iterator[str]:
    for level, name, members in _import_statements(code):
        with contextlib.suppress(ImportError):
            parts = importlib.util.resolve_name("." * level + name, package).split(".")
            yield from (".".join(parts[: count + 1]) for count in range(len(parts)))
            yield from (".".join([*parts, member]) for member in members or ())


@functools.lru_cache(maxsize=4096)
def _import_statements(code: CodeType) -> list[tuple[int, str, tuple[str, ...] | None]]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    own = [
        (level.argval, step.argval, members.argval)
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False)
        if step.opname == "IMPORT_NAME"
    ]
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return own + [statement for constant in inner for statement in _import_statements(constant)]


def _own_module(name: str) -> ModuleType | None:
    package = name.partition(".")[0]
    with contextlib.suppress(Exception):  # If the import is ever reached, it fails with the user's traceback.
        if package not in ("lbbd", "__main__") and (spec := importlib.util.find_spec(package)):
            place = (
                spec.origin if spec.has_location else next(iter(spec.submodule_search_locations or ()), "")
            )
            if place and not is_installed_at(place, package):
                return importlib.import_module(name)
    return None


class _Parcel:
    def __init__(self, data: bytes, sources: dict[str, list[str]]) -> None:
        self._contents = data, sources

    def __reduce__(self) -> tuple[Any, ...]:
        return _open_parcel, self._contents


def _open_parcel(data: bytes, sources: dict[str, list[str]]) -> Any:
    # With no time of change, Python does not compare an entry with the disk.
    linecache.cache.update({name: (0, None, lines, name) for name, lines in sources.items()})
    buffer = io.BytesIO(data)
    unpickler = pickle.Unpickler(buffer)
    value = unpickler.load()
    while buffer.tell() < len(data):
        sys.modules.update(unpickler.load())
    return value


def _fill_module(module: ModuleType, names: dict[str, Any]) -> None:
    vars(module).update(names)


def _fill_class(kind: type, state: tuple[Callable[[type, Any], None], Any]) -> None:
    """When a class comes home in a result, cloudpickle would put copies in place of its methods."""
    if kind not in _own_classes:
        _received_classes.add(kind)
        fill, attributes = state
        fill(kind, attributes)


def _code_in_file(name: str, make: Callable[..., CodeType], arguments: tuple[Any, ...]) -> CodeType:
    return make(*arguments).replace(co_filename=name)


def _cache_again(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
