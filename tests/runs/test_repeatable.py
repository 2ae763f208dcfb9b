import pytest

import lbbd
from lbbd.runs.logs import read_log


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """Each method's plan and tasks on each executor."""
    found = {}
    for name, machines in {
        "serial": {"executor": "serial"},
        "one": {"workers": 1},
        "two": {"workers": 2},
    }.items():
        for method, tasks in (("certified", 60), ("paper", 24)):
            out = tmp_path_factory.mktemp(name)
            options = {"max_tasks": tasks, "report": False}
            plan = lbbd.solve(
                "small", model=1, method=method, gap=0, seed=3, options=options, out=out, **machines
            )
            log = read_log(out, "subproblems").select(["kind", "scenario", "vehicle", "status"])
            found[method, name] = plan, log.to_pylist()
    return found


@pytest.mark.parametrize("method", ["certified", "paper"])
def test_a_seed_and_a_work_limit_give_one_result_on_any_workers(solved, method):
    assert solved[method, "serial"][0].status == "work_limit"
    assert solved[method, "serial"] == solved[method, "one"] == solved[method, "two"]
