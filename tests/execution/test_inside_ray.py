"""`lbbd.solve` called from a user's own Ray tasks and actors, which hold all the cluster's CPUs."""

import contextlib
import os

import pytest
import ray
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

import lbbd
from lbbd.execution.factory import open_executor
from lbbd.execution.tasks import Task
from lbbd.settings import Settings
from tests.execution import jobs
from tests.ray_fixtures import wait_until

pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.usefixtures("cluster")]
PATIENCE = 600  # The kernels may have to be compiled.


def solve(meeting=None, **options):
    if meeting is not None:  # Begin only when both CPUs are held.
        (meeting / str(os.getpid())).touch()
        wait_until(lambda: len(jobs.started(meeting)) == 2)
    return lbbd.solve("small", method="stwf", time_limit=PATIENCE, **options)


class Planner:
    def run(self, function, *arguments):
        return function(*arguments)


@pytest.fixture(scope="module")
def expected():
    return solve(executor="serial")


@pytest.fixture
def hire():
    """Makes actors, which hold their CPUs until the test ends."""
    actors = []

    def hire(**options):
        actors.append(ray.remote(Planner).options(**options).remote())
        ray.get(actors[-1].run.remote(int), timeout=PATIENCE)
        return actors[-1]

    yield hire
    for actor in actors:
        ray.kill(actor)


def test_several_tasks_solve_at_once(cluster, expected, tmp_path):
    task = ray.remote(solve)
    plans = [task.remote(tmp_path), task.remote(tmp_path, address=cluster.address)]
    assert ray.get(plans, timeout=PATIENCE) == [expected] * 2


def add():
    with contextlib.closing(open_executor(Settings())) as executor:
        executor.share(100)
        return [outcome.value for outcome in jobs.run(executor, *jobs.chain((jobs.add, 1), (jobs.add, 2)))]


def test_actors_need_no_spare_cpu_nor_one_of_their_own(hire, expected):
    group = ray.util.placement_group([{"CPU": 1}])
    inside = PlacementGroupSchedulingStrategy(group, placement_group_capture_child_tasks=True)
    try:
        grouped, plain, without_cpu = hire(num_cpus=1, scheduling_strategy=inside), hire(num_cpus=1), hire()
        answers = [plain.run.remote(solve), grouped.run.remote(add), without_cpu.run.remote(add)]
        assert ray.get(answers, timeout=PATIENCE) == [expected, [101, 203], [101, 203]]
    finally:
        ray.util.remove_placement_group(group)


def side_by_side(folder):
    with contextlib.closing(open_executor(Settings())) as executor:
        outcomes = jobs.run(executor, *(Task("hold", jobs.hold, (folder,)) for _ in range(2)))
    return sorted(outcome.node == "local" for outcome in outcomes)


def test_a_caller_uses_its_own_cpu_and_the_spare_one(hire, tmp_path):
    where = hire(num_cpus=1).run.remote(side_by_side, tmp_path)
    wait_until(lambda: len(jobs.started(tmp_path)) == 2)
    (tmp_path / "go").touch()
    assert ray.get(where, timeout=PATIENCE) == [False, True]


def chains_after_the_last_cpu_went(folder):
    from lbbd.execution.on_ray.capacity import Capacity

    # As when another task takes the last CPU just after we saw it free.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Capacity, "has_room", lambda _: not (folder / "go").exists())
        with contextlib.closing(open_executor(Settings())) as executor:
            executor.share(100)
            executor.submit(Task("hold", jobs.hold, (folder,)))
            chains = [jobs.chain((jobs.add, first), (jobs.add, 1)) for first in range(6)]
            for tasks in chains:
                for task in tasks:
                    executor.submit(task)
            wait_until(lambda: len(executor._waiting) == 4)  # Four chains are with Ray.
            (folder / "go").touch()
            values = {outcome.task: outcome.value for outcome in jobs.gather(executor, 13)}
    return [values[tasks[-1]] for tasks in chains]


def test_tasks_that_ray_cannot_start_are_taken_back(hire, tmp_path):
    caller, _ = hire(num_cpus=1), hire(num_cpus=1)
    values = ray.get(caller.run.remote(chains_after_the_last_cpu_went, tmp_path), timeout=PATIENCE)
    assert values == [201, 202, 203, 204, 205, 206]
