import pytest

from lbbd.execution.inline import InlineExecutor
from lbbd.formats.instances import build_instance, load_instance
from lbbd.master.heuristics import choice_by_rules
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice, choice_limits
from lbbd.search import policy
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.search.run import run_search
from lbbd.settings import Pins, Settings
from tests.policies.test_routing import town


def solve(instance, **settings):
    return run_search(
        Driver(instance, Settings(**{"method": "stwf"} | settings), InlineExecutor(), Observer())
    )


def by_rules(instance):
    return choice_by_rules(build_problem(instance, 2), choice_limits(instance, Pins()))


def test_the_rules_give_the_papers_choices():
    # 45 patients over 10 trips of one seat, and 855 people over 10 trips of ten seats.
    assert by_rules(load_instance("roxborough")) == Choice((5, 9, 0), (False, True, True))
    assert by_rules(load_instance("small")) == Choice((2, 1, 0), (True, False))


def test_without_a_stop_limit_the_trips_follow_from_the_deadline():
    # (59): 100 / (2 * 10) = 5 trips. (60): 50 people over 5 trips of 4 seats.
    instance = town({"A": 50}, {"H": 50}, {("H", "A"): 10}, {"A": 100}, max_stops=None)
    assert by_rules(instance).fleet == (3,)


@pytest.mark.parametrize("sites", [5, 30])
def test_the_closest_shelters_that_suffice_are_opened(sites):
    km = {("H", "A"): 40} | {(f"S{n}", "A"): 40 - n for n in range(sites)}
    instance = town({"A": 10}, {"H": 2} | {f"S{n}": 4 for n in range(sites)}, km)
    assert by_rules(instance).shelters == (False,) * (sites - 2) + (True, True)


def test_vehicles_are_added_until_everyone_is_out():
    # A bus reaches A at minutes 10 and 30, so takes 8 people where (60) expects 40.
    plan, replay = solve(town({"A": 30}, {"H": 30}, {("H", "A"): 10}, {"A": 35}))
    assert plan.fleet == {"bus": 4}
    assert not replay.scenarios[0].left


@pytest.mark.parametrize("model", [1, 2])
@pytest.mark.parametrize("name", ["small", "config4", "tight"])
def test_the_best_policy_leaves_nobody(name, model):
    driver = Driver(load_instance(name), Settings(model=model), InlineExecutor(), Observer())
    best = policy.best_policy(driver)
    plan, replay = driver.publish("finished")
    assert not any(scenario.left for scenario in replay.scenarios)
    assert plan.objective == pytest.approx(driver.value(best.choice, best.costs))
    singles = [solve(driver.instance, method=m, model=model)[0].objective for m in ("cf", "stwf", "mcf")]
    assert plan.objective == pytest.approx(min(singles))


def test_pins_are_kept():
    pins = Pins(closed=("S6",), at_least={"helicopter": 1}, at_most={"ambulance": 1})
    plan, _ = solve(load_instance("small"), pin=pins)
    assert (plan.shelters, plan.fleet["helicopter"], plan.fleet["ambulance"]) == (("S7",), 1, 1)


def test_batches_do_not_change_the_plan(monkeypatch):
    whole, _ = solve(load_instance("tight"))
    monkeypatch.setattr(policy, "_BATCH_WORK", 1)
    assert solve(load_instance("tight"))[0] == whole


@pytest.mark.parametrize(
    "changes",
    [{"vehicle_types": []}, {"max_stops": 0}, {"max_stops": 1}, {"road_km": {}}, {"max_shelters": 0}],
)
def test_nothing_is_bought_when_nobody_can_be_moved(changes):
    instance = town({"A": 3}, {"H": 0, "S": 9}, {("H", "A"): 1, ("S", "A"): 1})
    assert solve(build_instance(dict(instance) | changes))[0].objective == 3000


def test_a_town_without_areas_costs_nothing():
    assert solve(town({}, {"H": 3}, {}, max_stops=None))[0].objective == 0
