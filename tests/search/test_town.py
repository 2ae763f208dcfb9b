"""Whole searches for a town. Their bounds are held against enumeration in test_proofs.py."""

from collections import Counter
from dataclasses import replace

import pytest

import lbbd
from lbbd.execution.simulated import SimulatedExecutor
from lbbd.formats.instances import build_instance
from lbbd.methods.certified.route_pool import RoutePool
from lbbd.methods.run import run_search
from lbbd.runs.checkpoint import Checkpoint, goal_of, load_checkpoint, restore, save_checkpoint, searcher_of
from lbbd.search.budget import Budget
from lbbd.search.driver import Driver
from lbbd.settings import Settings
from lbbd.settings.methods import CertifiedSettings
from lbbd.subproblems.allowance import Allowance
from tests.search.towns import Baselines, driver_for, hamlet, solved_town, town


@pytest.mark.xdist_group("solved town")
def test_a_town_gets_a_proven_plan_that_beats_the_policies_and_repeats():
    driver, plan, replay = solved_town()
    assert plan == run_search(driver_for(town(), max_tasks=60))[0]
    assert replay.valid
    assert not any(sum(scenario.left.values()) for scenario in replay.scenarios)
    assert (
        0.85 * plan.objective
        < driver.bound
        < plan.objective
        < run_search(driver_for(town(), method="cf"))[0].objective
    )
    assert driver.observer.policies == {"cf", "stwf", "mcf"}


@pytest.mark.xdist_group("solved town")
def test_a_resumed_town_goes_on_from_its_cuts_routes_and_lps(tmp_path):
    driver, plan, _ = solved_town()
    state, settings = driver.snapshot(), replace(driver.settings, certified=CertifiedSettings(radius=2))
    kept = Checkpoint("", {}, goal_of(settings), searcher_of(settings), 1, 0.0, None, driver.best, state)
    save_checkpoint(tmp_path / "checkpoint.npz", kept)
    resumed = driver_for(town(), max_tasks=6)
    restore(resumed, load_checkpoint(tmp_path / "checkpoint.npz"))
    assert list(RoutePool(resumed, resumed.limits).snapshot()["pool_costs"]) == list(state["pool_costs"])
    assert len(state["pool_costs"]) > 4
    run_search(resumed)
    # The checkpoint held no bound, and six tasks alone prove none.
    assert resumed.bound >= driver.bound * (1 - 1e-9)
    assert solved_town(6)[0].bound is None
    assert resumed.best_value <= plan.objective * (1 + 1e-12)
    links = [task for task in resumed.observer.tasks if task.kind.startswith("link")]
    assert links and all(task.arguments[2].cut_rounds > 5 for task in links)


def on_cores(cores, monkeypatch, instance, seconds=12):
    """Each task takes a second."""
    monkeypatch.setattr(Budget, "allowance", lambda *_: Allowance(rounds=4))
    monkeypatch.setattr(Budget, "learn", lambda *_: None)
    monkeypatch.setattr(Budget, "iterations", 30)
    monkeypatch.setattr(Budget, "has_room", lambda *_: False)
    executor = SimulatedExecutor(cores, duration=lambda _: 1.0)
    driver = Driver(instance, Settings(time_limit=seconds), executor, Baselines(), clock=executor.clock)
    run_search(driver)
    return driver


def test_more_cores_work_on_several_choices_and_scenarios_at_once(monkeypatch):
    few, many = (on_cores(cores, monkeypatch, town()) for cores in (2, 16))
    # Eleven tasks of a second fit into each slot, and at first there is too little to do.
    assert len(few.observer.tasks) <= 22 and 0.7 * 16 * 11 <= len(many.observer.tasks) <= 16 * 11
    links = Counter(task.scenario for task in many.observer.tasks if task.kind.startswith("link"))
    assert min(links.values()) > 1.5 * 11 and max(links.values()) <= min(links.values()) + 2
    assert many.bound > few.bound
    searches = [task.arguments for task in many.observer.tasks if task.kind == "route"]
    # Each first pass, of two scenarios in two lanes, waits for the last. Then rivals are tried.
    assert [len(start.routes) > 0 for _, start, *_ in searches[:12]] == [False] * 4 + [True] * 8
    assert all(annealing.rents and not any(annealing.rents.free) for annealing, *_ in searches[:12])
    assert len({annealing.choice for annealing, *_ in searches if annealing.rents is None}) > 5


def test_slots_that_would_swamp_the_driver_wait_until_the_run_is_older():
    executor = SimulatedExecutor(256, duration=lambda _: 1.0)
    driver = Driver(hamlet(), Settings(time_limit=600), executor, Baselines(), clock=executor.clock)
    budget = Budget(driver)
    assert (budget.slots, budget.task_seconds) == (128, 1.0)
    executor.collect(30)
    assert (budget.slots, budget.task_seconds) == (256, 3.0)


def hurried_town():
    data = lbbd.generate("homes", seed=1).model_dump(by_alias=True)
    scenario = data["scenarios"][1]
    deadline = {area: 0.35 * minute for area, minute in scenario["deadline"].items()}
    return build_instance(data | {"scenarios": [scenario | {"probability": 1, "deadline": deadline}]})


def test_a_town_with_time_for_only_a_few_moves_is_bounded_by_whole_itineraries(monkeypatch):
    driver, by_links = (driver_for(hurried_town(), gap=0, max_tasks=20) for _ in range(2))
    run_search(driver)
    monkeypatch.setattr("lbbd.methods.certified.bounding.MOST_PLACES_PRICED", 0)
    run_search(by_links)
    assert 2 * by_links.bound < driver.bound < driver.best_value
