"""Task functions for the tests. Files in a test's folder let it see and steer them."""

import ctypes
import os
import time
import uuid

import numpy as np

from lbbd.execution.factory import open_processes
from lbbd.execution.tasks import Task


def gather(executor, count):
    outcomes, deadline = [], time.monotonic() + 180
    while len(outcomes) < count:
        assert time.monotonic() < deadline, "tasks did not end"
        outcomes += executor.collect(0.1)
    return outcomes


def run(executor, *tasks):
    """The outcomes, in the order of the tasks."""
    for task in tasks:
        executor.submit(task)
    outcomes = gather(executor, len(tasks))
    assert len(outcomes) == len(tasks)
    by_task = {outcome.task: outcome for outcome in outcomes}
    return [by_task[task] for task in tasks]


def chain(*steps):
    tasks = []
    for function, *arguments in steps:
        tasks.append(Task("step", function, tuple(arguments), after=tasks[-1] if tasks else None))
    return tasks


def add(problem, *numbers):
    return problem + sum(numbers)


def pid(problem):
    return os.getpid()


def fail(problem, *_):
    raise ValueError("no such bus")


def sleep(problem, seconds):
    time.sleep(seconds)


def segfault(problem):
    ctypes.string_at(0)


def segfault_once(problem, path):
    if not path.exists():
        path.touch()
        segfault(problem)
    return "second time"


def hang(problem, folder):
    """In C and holding the interpreter's lock, which is as deaf as a solver gets."""
    (folder / str(os.getpid())).touch()
    ctypes.PyDLL(None).sleep(3600)


def touch(problem, *arguments):
    arguments[-1].touch()


def hold(problem, *arguments):
    """Leave this process's id in a folder, wait for a file `go` there, and pass on what came before."""
    *before, folder = arguments
    (folder / str(os.getpid())).touch()
    while not (folder / "go").exists():
        time.sleep(0.02)
    return before[0] if before else None


def started(folder):
    return [int(path.name) for path in folder.iterdir() if path.name.isdigit()]


def frozen_array(problem=None):
    array = np.arange(150_000.0)
    array.flags.writeable = False
    return array


def unrepeatable(problem):
    """Too large to travel with its task, and different each time like a solve under a time limit."""
    return uuid.uuid4().bytes * 100_000


def writable(*arrays):
    return [array.flags.writeable for array in arrays]


def count_visits(problem):
    problem.append(None)
    return os.getpid(), len(problem)


def compile_slowly(problem, seconds):
    from numba.core.compiler_lock import global_compiler_lock

    with global_compiler_lock:
        time.sleep(seconds)


def nested(problem, folder):
    executor = open_processes(2)
    executor.share(None)
    tasks = [Task("hold", hold, (folder,)) for _ in range(2)]
    try:
        return [outcome.status for outcome in run(executor, *tasks)]
    finally:
        executor.close()
