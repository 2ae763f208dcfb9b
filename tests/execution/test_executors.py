"""What every executor promises."""

import contextlib
from collections import defaultdict

import numba
import psutil
import pytest

from lbbd.execution.factory import open_executor, open_processes
from lbbd.execution.inline import InlineExecutor
from lbbd.execution.tasks import Task
from lbbd.settings import Settings
from tests.execution import jobs
from tests.execution.jobs import chain, gather, run
from tests.ray_fixtures import is_alive, wait_until

ISOLATED = ["serial", pytest.param("ray", marks=pytest.mark.xdist_group("cluster"))]
everywhere = pytest.mark.parametrize("executor", ["inline", "processes", *ISOLATED], indirect=True)
isolated = pytest.mark.parametrize("executor", ISOLATED, indirect=True)


@pytest.fixture
def executor(request):
    opener = {
        "inline": InlineExecutor,
        "processes": lambda: open_processes(2),
        "serial": lambda: open_executor(Settings(executor="serial")),
        "ray": lambda: open_executor(Settings(address=request.getfixturevalue("cluster").address)),
    }[request.param]
    with contextlib.closing(opener()) as executor:
        executor.share(100)
        yield executor


@everywhere
def test_each_task_ends_once_with_the_problem_of_its_submission(executor):
    for number in range(200):
        executor.share(1000 * (number // 100))
        executor.submit(Task("add", jobs.add, (number,)))
    values = sorted(outcome.value for outcome in gather(executor, 200))
    assert values == [*range(100), *range(1100, 1200)]
    assert executor.collect(0) == []


@everywhere
def test_a_chain_passes_values_on_even_from_a_task_already_collected(executor):
    tasks = chain((jobs.add, 1), (jobs.add, 2), (jobs.add, 3))
    assert [outcome.value for outcome in run(executor, *tasks)] == [101, 203, 306]
    assert run(executor, Task("late", jobs.add, (), after=tasks[0]))[0].value == 201


@everywhere
def test_an_error_is_reported_and_skips_the_rest_of_its_chain(executor):
    outcomes = run(executor, *chain((jobs.add,), (jobs.fail,), (jobs.add,), (jobs.add,)))
    assert [outcome.status for outcome in outcomes] == ["done", "error", "skipped", "skipped"]
    assert "no such bus" in outcomes[1].message and outcomes[1].attempts == 1


@isolated
def test_a_chain_runs_while_the_driver_does_not_collect(executor, tmp_path):
    for task in chain(*((jobs.touch, tmp_path / str(step)) for step in range(20))):
        executor.submit(task)
    assert wait_until((tmp_path / "19").exists)


@isolated
def test_arrays_arrive_writable(executor):
    executor.share(jobs.frozen_array())
    outcomes = run(executor, *chain((jobs.frozen_array,), (jobs.writable, jobs.frozen_array())))
    assert outcomes[0].value.flags.writeable and outcomes[1].value == [True, True, True]


@isolated
def test_the_problem_is_unpacked_once_a_worker(executor):
    executor.share([])
    visits = defaultdict(list)
    for outcome in run(executor, *(Task("count", jobs.count_visits, ()) for _ in range(12))):
        visits[outcome.value[0]].append(outcome.value[1])
    assert all(sorted(counts) == list(range(1, len(counts) + 1)) for counts in visits.values())
    assert len(visits) < 12


@isolated
def test_a_crash_is_tried_once_more(executor, tmp_path):
    once, always = run(
        executor, Task("once", jobs.segfault_once, (tmp_path / "mark",)), Task("always", jobs.segfault, ())
    )
    assert (once.status, once.value, once.attempts) == ("done", "second time", 2)
    assert (always.status, always.attempts) == ("crashed", 2) and "Segmentation fault" in always.message


@isolated
@pytest.mark.parametrize(("may_overrun", "attempts"), [(False, 2), (True, 1)])
def test_a_hang_is_cut_off(executor, tmp_path, may_overrun, attempts):
    (outcome,) = run(executor, Task("hang", jobs.hang, (tmp_path,), timeout=0.5, may_overrun=may_overrun))
    assert (outcome.status, outcome.attempts) == ("timeout", attempts)
    assert not any(map(psutil.pid_exists, jobs.started(tmp_path)))


@isolated
def test_waiting_in_the_queue_does_not_count_towards_a_timeout(executor):
    slow = [Task("slow", jobs.sleep, (0.7,)) for _ in range(executor.slots)]
    outcomes = run(executor, *slow, Task("quick", jobs.add, (), timeout=0.6, may_overrun=True))
    assert outcomes[-1].status == "done"


@pytest.mark.parametrize("executor", ["serial"], indirect=True)
def test_compiling_does_not_count_towards_a_timeout(executor):
    run(executor, Task("import", jobs.fail, (numba.njit,)))
    (outcome,) = run(executor, Task("compile", jobs.compile_slowly, (0.7,), timeout=0.6, may_overrun=True))
    assert outcome.status == "done"


@isolated
def test_cancel_stops_and_forgets(executor, tmp_path):
    for task in chain((jobs.hang, tmp_path), (jobs.touch, tmp_path / "follower")):
        executor.submit(task)
    process = psutil.Process(wait_until(lambda: jobs.started(tmp_path))[0])
    executor.cancel()
    assert run(executor, Task("next", jobs.add, (1,)))[0].value == 101
    wait_until(lambda: not is_alive(process))
    assert executor.collect(0.1) == [] and not (tmp_path / "follower").exists()


@isolated
def test_a_task_can_run_tasks_side_by_side(executor, tmp_path):
    executor.submit(Task("run", jobs.nested, (tmp_path,)))
    wait_until(lambda: len(jobs.started(tmp_path)) == 2)
    (tmp_path / "go").touch()
    assert gather(executor, 1)[0].value == ["done", "done"]


def test_serial_solves_reuse_their_process():
    pids = set()
    for _ in range(3):
        with contextlib.closing(open_executor(Settings(executor="serial"))) as executor:
            pids.add(run(executor, Task("pid", jobs.pid, ()))[0].value)
    assert len(pids) == 1
