import csv
from pathlib import Path

import mip
import pytest

from lbbd.errors import InputError
from lbbd.execution.inline import InlineExecutor
from lbbd.formats.instances import load_instance
from lbbd.methods.run import run_search
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.settings import Pins, Settings
from lbbd.settings.methods import DirectSettings
from tests.oracle import choice_costs, first_stage_cost, optimum, random_tiny

TINY = Path(__file__).parent.parent / "data" / "tiny"


class Exports(Observer):
    def __init__(self):
        self.files = {}

    def exported(self, name, content):
        self.files[name] = content


def solve(instance, model=1, observer=None, pin=None, max_tasks=None, **options):
    settings = Settings(
        model, "direct", 600, 0.0, max_tasks, pin=pin or Pins(), direct=DirectSettings(**options)
    )
    return run_search(Driver(instance, settings, InlineExecutor(), observer or Observer()))[0]


def short(seed, road_rule="safe"):
    instance = random_tiny(seed)
    return instance.model_copy(update={"road_rule": road_rule, "max_stops": min(instance.max_stops or 4, 4)})


@pytest.mark.parametrize(("model", "road_rule"), [(1, "safe"), (2, "safe"), (2, "paper")])
def test_direct_equals_enumeration(model, road_rule):
    for seed in (20, 21, 22, 23, 25, 28, 31, 34, 35):  # those that a solver closes in under a second
        instance = short(seed, road_rule)
        plan = solve(instance, model, warm_start=seed % 2 == 0, backend="highs" if seed % 3 == 0 else "cbc")
        expected = optimum(instance, model)
        assert plan.status == "optimal"
        assert (plan.objective, plan.lower_bound) == pytest.approx((expected, expected), abs=1e-3), seed


def test_direct_finds_a_stored_optimum():
    with (TINY / "optima.csv").open() as file:
        optima = {row["instance"]: float(row["optimum"]) for row in csv.DictReader(file)}
    plan = solve(load_instance(TINY / "tiny12.json"))
    assert (plan.objective, plan.lower_bound) == pytest.approx((optima["tiny12"],) * 2, abs=0.002)


def test_pins_hold_and_keep_the_bound_apart():
    instance = next(i for i in map(short, (22, 23, 25, 28, 31, 35)) if i.vehicle_types[0].available > 1)
    plan = solve(instance, pin=Pins(at_least={instance.vehicle_types[0].id: 2}))
    expected = min(
        first_stage_cost(instance, choice)
        + sum(s.probability * c for s, c in zip(instance.scenarios, costs, strict=True))
        for choice, costs in choice_costs(instance, 1).items()
        if choice[0][0] >= 2
    )
    assert (plan.objective, plan.pinned_lower_bound) == pytest.approx((expected, expected), abs=1e-3)
    assert plan.lower_bound is None


def test_a_node_limit_leaves_a_true_bound():
    plan = solve(short(26), 2, max_tasks=100, max_nodes=1)
    assert plan.status == "work_limit"
    assert 0 < plan.lower_bound < optimum(short(26), 2) < plan.objective + 1e-6


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(suffix, tmp_path):
    instance, exports = short(21), Exports()
    solve(instance, 2, exports, export=suffix)
    path = tmp_path / f"model.{suffix}"
    path.write_bytes(exports.files[path.name])
    model = mip.Model(solver_name="HIGHS")
    model.verbose, model.threads, model.max_mip_gap = 0, 1, 0
    model.read(str(path))
    model.solver.optimize()
    assert model.solver.get_objective_value() == pytest.approx(optimum(instance, 2), abs=1e-3)


def test_a_model_too_large_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"about \d,\d{3},\d{3} binary variables .* GB"):
        solve(load_instance("roxborough"), max_memory_gb=2)
