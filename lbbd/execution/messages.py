"""Tasks and their results as bytes, which only the driver and the solver process unpack."""

from __future__ import annotations

import pickle
import struct
import uuid
from typing import IO, Any, NamedTuple

from lbbd.execution.tasks import Outcome, Status, Task

_LENGTH = struct.Struct("<Q")


class Shared(NamedTuple):
    """A packed problem, and the key by which a solver process knows that it has it already."""

    key: str
    data: Any  # bytes, or a view of them in the object store


class Call(NamedTuple):
    data: bytes
    timeout: float
    may_overrun: bool


class Result(NamedTuple):
    status: Status
    data: bytes = b""
    seconds: float = 0.0
    node: str = "local"
    attempts: int = 1
    message: str = ""


SKIPPED = Result("skipped", node="", attempts=0, message="the task before it failed")


def pack(value: Any) -> bytes:
    # Protocol 5 would keep arrays read-only, for which numba compiles its kernels a second time.
    return pickle.dumps(value, protocol=4)


def pack_problem(problem: Any) -> Shared:
    return Shared(uuid.uuid4().hex, pack(problem))


def pack_call(task: Task) -> Call:
    return Call(pack((task.function, task.arguments)), task.timeout, task.may_overrun)


def unpack_outcome(task: Task, result: Result) -> Outcome:
    value = pickle.loads(result.data) if result.status == "done" else None
    return Outcome(task, result.status, value, result.seconds, result.node, result.attempts, result.message)


def send(pipe: IO[bytes], message: Any) -> None:
    data = pack(message)
    pipe.write(_LENGTH.pack(len(data)))
    pipe.write(data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """The next message, or None once the other end is gone."""
    header = pipe.read(_LENGTH.size)
    if len(header) < _LENGTH.size:
        return None
    (length,) = _LENGTH.unpack(header)
    data = pipe.read(length)
    return pickle.loads(data) if len(data) == length else None
