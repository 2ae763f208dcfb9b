"""Tasks and their results as bytes, which only the driver and the solver process unpack."""

from __future__ import annotations

import pickle
import struct
import traceback
import uuid
from typing import IO, Any, NamedTuple

from lbbd.errors import InputError
from lbbd.execution.shipping.packing import pack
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


def pack_problem(problem: Any) -> Shared:
    return Shared(uuid.uuid4().hex, pack(problem, "the problem"))


def pack_call(task: Task) -> Call | Result:
    """The call, or the task's failure if it cannot be pickled."""
    name = getattr(task.function, "__qualname__", type(task.function).__qualname__)
    try:
        data = pack((task.function, task.arguments), f"the {task.kind} task `{name}`")
    except InputError as error:
        return Result("error", node="", attempts=0, message=str(error))
    return Call(data, task.timeout, task.may_overrun)


def unpack_outcome(task: Task, result: Result) -> Outcome:
    try:
        value = pickle.loads(result.data) if result.status == "done" else None
    except Exception:
        message = f"the result of the {task.kind} task cannot be unpickled:\n{traceback.format_exc()}"
        value, result = None, result._replace(status="error", message=message)
    return Outcome(task, result.status, value, result.seconds, result.node, result.attempts, result.message)


def send(pipe: IO[bytes], message: Any) -> None:
    data = pickle.dumps(message)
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
