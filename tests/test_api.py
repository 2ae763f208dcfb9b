from pathlib import Path

import numpy as np
import pytest
from hydra import initialize

import lbbd

TINY = Path(__file__).parent / "data" / "tiny" / "tiny03.json"


def test_every_exported_name_exists():
    assert [getattr(lbbd, name).__name__ for name in lbbd.__all__] == lbbd.__all__


def test_load_solve_check_and_save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance = lbbd.load_instance(TINY)
    plan = lbbd.solve(instance, model=1, method="cf", executor="serial", seed=np.int64(1))
    assert list(tmp_path.iterdir()) == []
    assert lbbd.check(instance, plan) == []
    assert [v.rule for v in lbbd.check(instance, plan.model_copy(update={"objective": 1e9}))] == ["objective"]
    assert lbbd.check(instance.model_dump(), plan.model_dump()) == []
    assert [v.rule for v in lbbd.check(instance, plan.model_dump() | {"objective": 1e9})] == ["objective"]
    lbbd.save_plan(plan, "plan.json")
    assert lbbd.load_plan("plan.json") == plan


@pytest.mark.parametrize(
    ("plan", "message"), [({"model": 1}, "fleet: is missing"), ([], "a Plan, a mapping")]
)
def test_check_says_what_it_wants(plan, message):
    with pytest.raises(lbbd.InputError, match=message):
        lbbd.check("small", plan)


def test_options_work_inside_a_callers_hydra_application():
    with initialize(version_base=None):
        plan = lbbd.solve("small", method="cf", executor="serial", options={"pin": {"at_least": {"bus": 2}}})
    assert plan.fleet["bus"] >= 2


def test_an_edited_instance_is_validated_again():
    broken = lbbd.load_instance("small").model_copy(update={"max_stops": -1})
    with pytest.raises(lbbd.InputError, match="max_stops"):
        lbbd.solve(broken)
