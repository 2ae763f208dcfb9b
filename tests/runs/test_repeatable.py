from contextlib import closing

import pytest

import lbbd
from lbbd.execution.factory import open_executor
from lbbd.runs.logs import read_log
from lbbd.settings import Settings

MACHINES = ({"executor": "serial"}, {"workers": 1}, {"workers": 2})
# A few more tasks would reach the finishing MIP, whose nodes take a minute.
WORK = {"certified": {"max_tasks": 40, "method.effort": 0.05}, "paper": {"max_tasks": 12}}


def plan_and_tasks(method, machines, out):
    options = {"report": False, "time_limit": 1200, **WORK[method], **machines}
    plan = lbbd.solve("small", model=1, method=method, gap=0, seed=3, options=options, out=out)
    return plan, read_log(out, "subproblems").select(["kind", "scenario", "vehicle", "status"]).to_pylist()


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    found = {method: [] for method in WORK}
    for machines in MACHINES:
        # While this executor is open, the methods share its Ray.
        with closing(open_executor(Settings(**machines))):
            for method in WORK:
                found[method].append(plan_and_tasks(method, machines, tmp_path_factory.mktemp(method)))
    return found


@pytest.mark.parametrize("method", WORK)
def test_a_seed_and_a_work_limit_give_one_result_on_any_workers(solved, method):
    serial, one_worker, two_workers = solved[method]
    assert serial[0].status == "work_limit"
    assert serial == one_worker == two_workers
