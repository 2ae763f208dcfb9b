import pytest

from lbbd.execution.simulated import DELAY_SECONDS, DRIVER_SECONDS, SimulatedExecutor
from lbbd.execution.tasks import Task
from lbbd.search.scheduler import Scheduler


@pytest.mark.parametrize(("slots", "ends"), [(1, [3, 4, 5, 7]), (2, [1, 2, 3, 4]), (8, [1, 1, 2, 3])])
def test_tasks_overlap_as_on_so_many_slots(slots, ends):
    executor = SimulatedExecutor(slots, duration=lambda task: task.arguments[0])
    tasks = [Task("wait", lambda _, seconds: -seconds, (seconds,)) for seconds in (3, 1, 1, 2)]
    seen = [(executor.clock(), outcome) for outcome in Scheduler(executor).run(tasks, lambda: True, ahead=0)]
    late = [when - end for (when, _), end in zip(seen, ends, strict=True)]
    assert all(DELAY_SECONDS <= seconds <= 4.01 * (DELAY_SECONDS + DRIVER_SECONDS) for seconds in late)
    assert all(outcome.value == -outcome.seconds for _, outcome in seen)
