import pytest

from lbbd.execution.inline import InlineExecutor
from lbbd.formats.instances import build_instance, load_instance
from lbbd.master.heuristics import choice_by_rules
from lbbd.methods import policy
from lbbd.methods.run import run_search
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice, choice_limits
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.settings import Pins, Settings
from lbbd.subproblems import policy_tasks
from tests.policies.test_routing import edited, town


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


@pytest.mark.parametrize("late", [{"bus": {"ready_at": 60}}, {"scenario": {"ready": {"A": 60}}}])
def test_a_late_start_leaves_time_for_fewer_trips(late):
    # (100 - 60) / (2 * 10) = 2 trips of 4 seats, for 50 people.
    instance = town({"A": 50}, {"H": 50}, {("H", "A"): 10}, {"A": 100}, max_stops=None)
    assert by_rules(edited(instance, **late)).fleet == (7,)


@pytest.mark.parametrize("hindrance", [{"cannot_visit": ["B"]}, {"ready_at": 101}])
def test_a_type_is_not_counted_on_where_it_cannot_serve(hindrance):
    # Each makes 10 trips of 4 seats. The bus has the cheaper seat, but B's 50 people need the van.
    instance = town({"A": 30, "B": 50}, {"H": 80}, {("H", "A"): 1, ("H", "B"): 1}, {"A": 900, "B": 100})
    bus = instance.vehicle_types[0].model_dump()
    types = [bus | hindrance, bus | {"id": "van", "activation_cost": 20}]
    assert by_rules(edited(instance, vehicle_types=types)).fleet == (1, 2)


def test_where_beds_are_short_the_fewest_shelters_that_suffice_are_opened():
    km = {("H", "A"): 1, ("S1", "A"): 1, ("S2", "A"): 1, ("S3", "A"): 90}
    instance = town({"A": 10}, {"H": 2, "S1": 4, "S2": 4, "S3": 8}, km)
    assert by_rules(instance).shelters == (False, False, True)


def test_a_shelter_that_no_vehicle_may_visit_is_not_opened():
    instance = town({"A": 4}, {"H": 0, "S1": 4, "S2": 4}, {("H", "A"): 1, ("S1", "A"): 1, ("S2", "A"): 9})
    assert by_rules(edited(instance, bus={"cannot_visit": ["S1"]})).shelters == (False, True)


@pytest.mark.parametrize("sites", [5, 30])
def test_the_closest_shelters_that_suffice_are_opened(sites):
    km = {("H", "A"): 40} | {(f"S{n}", "A"): 40 - n for n in range(sites)}
    instance = town({"A": 10}, {"H": 2} | {f"S{n}": 4 for n in range(sites)}, km)
    assert by_rules(instance).shelters == (False,) * (sites - 2) + (True, True)


@pytest.mark.parametrize("single_steps", [32, 0])
def test_vehicles_are_added_until_everyone_is_out(single_steps, monkeypatch):
    monkeypatch.setattr(policy_tasks, "_MOST_SINGLE_STEPS", single_steps)
    # A bus reaches A at minutes 10 and 30, so takes 8 people where (60) expects 40.
    plan, replay = solve(town({"A": 30}, {"H": 30}, {("H", "A"): 10}, {"A": 35}))
    assert plan.fleet == {"bus": 4}
    assert not replay.scenarios[0].left


def test_bisection_gives_back_the_vehicles_that_are_not_needed(monkeypatch):
    monkeypatch.setattr(policy_tasks, "_MOST_SINGLE_STEPS", 0)
    instance = town({"A": 30}, {"H": 30}, {("H", "A"): 10}, {"A": 35})
    trial = policy_tasks.Trial("cf", False, Choice((1,), ()), [0])
    limits = choice_limits(instance, Pins())
    assert policy_tasks.enlarge_choice(build_problem(instance, 2), trial, limits).fleet == (4,)


def test_small_areas_are_gathered_when_trips_to_one_area_would_leave_people():
    # The one bus has time for one trip.
    km = {("H", area): 10 for area in "ABC"} | {("A", "B"): 1, ("B", "C"): 1}
    instance = town(dict.fromkeys("ABC", 1), {"H": 9}, km, dict.fromkeys("ABC", 15))
    assert solve(edited(instance, bus={"available": 1}))[0].objective == 10 + 22


def test_another_search_can_run_the_policies_beside_its_own_tasks():
    waited, beside = (
        Driver(load_instance("tight"), Settings(), InlineExecutor(), Observer()) for _ in range(2)
    )
    policy.best_policy(waited)
    runs, waiting = policy.PolicyRuns(beside), []
    while waiting := [*waiting, *iter(runs.job, None)]:
        job = waiting.pop()  # the latest first, so the policies get out of step
        job.absorb(job.task.function(beside.problem, *job.task.arguments), 0.0)
    assert (beside.best_value, runs.best.choice) == (waited.best_value, waited.best.choice)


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
