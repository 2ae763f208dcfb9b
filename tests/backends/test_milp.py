import itertools
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from lbbd.backends import backend
from lbbd.backends.milp import Milp, Options
from lbbd.errors import InputError

BACKENDS = pytest.mark.parametrize("name", ["cbc", "highs"])


def knapsack(seed, items, rows):
    rng = np.random.default_rng(seed)
    weights = rng.integers(10, 100, (rows, items)).astype(float)
    profits = weights.mean(axis=0) + rng.uniform(0, 10, items)
    milp = Milp()
    milp.constant = 10_000.0
    for profit in profits:
        milp.add_binary(-profit)
    for row in weights:
        milp.add_row(enumerate(row), "<", row.sum() / 2)
    return milp, profits, weights


def enumerated(profits, weights):
    points = np.array(list(itertools.product((0, 1), repeat=len(profits))))
    fits = (points @ weights.T <= weights.sum(axis=1) / 2).all(axis=1)
    return 10_000 - (points @ profits)[fits].max()


@BACKENDS
def test_knapsacks_equal_enumeration(name):
    for seed in range(5):
        milp, profits, weights = knapsack(seed, 10, 3)
        result = milp.solve(Options(backend=name))
        assert result.status == "optimal"
        assert (result.objective, result.bound) == pytest.approx((enumerated(profits, weights),) * 2)


def test_the_model_that_preprocessing_gets_wrong():
    milp = Milp()
    y, z = milp.add_variable(-4, 0, 50), milp.add_variable(6, 0, 50, integer=True)
    milp.add_row([(y, 41), (z, -51)], "<", 117)
    assert milp.solve().objective == pytest.approx(-4 * 117 / 41)


@BACKENDS
@pytest.mark.parametrize("limit", [{"seconds": -1.5}, {"seconds": 0.03}, {"max_nodes": 1}])
def test_a_stopped_solve_keeps_its_start_and_proves_nothing_false(name, limit):
    milp, _, _ = knapsack(1, 100, 10)
    start = (np.arange(100) < 40).astype(float)
    result = milp.solve(Options(backend=name, **limit), start)
    assert result.status == "stopped"
    assert milp.is_feasible(result.values) and result.objective <= milp.objective(start)
    assert result.bound is None or result.bound < result.objective - 1


@pytest.mark.parametrize(
    ("bound", "objective", "trusted"),
    [(90.0, 100.0, 90.0), (100.0, 100.0, None), (1.8e308, None, None), (None, None, None)],
)
def test_which_bounds_of_a_stopped_cbc_count(bound, objective, trusted):
    model = SimpleNamespace(objective_bound=bound, objective_value=objective)
    assert backend.reported_bound(model, suspect=True) == trusted


@BACKENDS
def test_the_solver_really_gets_the_start(name):
    # Only the planted point meets these equations, and no solver finds it in one node.
    rng = np.random.default_rng(0)
    planted, milp = rng.integers(0, 2, 40).astype(float), Milp()
    for _ in planted:
        milp.add_binary(1.0)
    for row in rng.integers(0, 100, (6, 40)):
        milp.add_row(enumerate(row.tolist()), "=", row @ planted)
    options = Options(backend=name, max_nodes=1)
    assert milp.solve(options).values is None
    answer = backend.run(milp.load(name), options, planted, math.inf)
    assert answer.values == pytest.approx(planted)
    assert 0 < answer.bound < planted.sum()


def test_an_infeasible_start_is_ignored():
    milp, profits, weights = knapsack(0, 8, 2)
    assert milp.solve(start=np.ones(8)).objective == pytest.approx(enumerated(profits, weights))


@BACKENDS
def test_empty_rows_and_models(name):
    milp, options = Milp(), Options(backend=name)
    milp.constant = 2.0
    milp.add_row([], "<", 1)
    assert milp.solve(options).objective == 2
    x = milp.add_binary(-3)
    milp.add_row([(x, 1), (x, -1)], "<", 1)
    assert milp.solve(options).objective == -1
    milp.add_row([(x, 0)], ">", 1)
    assert milp.solve(options).status == "infeasible"


@BACKENDS
def test_a_pure_lp_has_its_value_as_bound_and_prints_nothing(name, capfd):
    milp = Milp()
    milp.add_row([(milp.add_variable(2), 4)], ">", 6)
    assert milp.solve(Options(backend=name)).bound == pytest.approx(3)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("cost", [math.inf, math.nan])
def test_numbers_that_are_not_finite_are_refused(cost):
    milp = Milp()
    milp.add_binary(cost)
    with pytest.raises(ValueError, match="not finite"):
        milp.solve()


def test_an_unknown_backend_is_an_input_error():
    with pytest.raises(InputError, match="cbc, highs"):
        backend.check_backend("cplex")


def test_threads_may_solve_at_once():
    cases = [knapsack(seed, 10, 3) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda case: case[0].solve().objective, cases))
    assert found == pytest.approx([enumerated(*case[1:]) for case in cases])


def test_silence_hides_c_output_only():
    script = """
import ctypes
from lbbd.backends.quiet import silenced
print("before")
with silenced():
    with silenced():
        print("during")
    ctypes.CDLL(None).puts(b"noise")
print("after")
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["before", "during", "after"]


@BACKENDS
def test_a_model_may_be_collected_while_cffi_holds_its_lock(name):
    script = f"""
import gc, importlib
from lbbd.backends.backend import new_model
gc.disable()
new_model({name!r})
with importlib.import_module("mip.{name}").ffi._lock:
    print(gc.collect() > 0)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=20).endswith("True\n")
