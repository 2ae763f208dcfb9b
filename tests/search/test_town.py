"""The search for a town. Its bounds are held against enumeration in test_proofs.py."""

import itertools
from collections import Counter
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import lbbd
from lbbd.execution.inline import InlineExecutor
from lbbd.execution.simulated import SimulatedExecutor
from lbbd.formats.instances import build_instance
from lbbd.master.siting import promising_shelters
from lbbd.methods.certified.bounding import Bounding
from lbbd.methods.certified.chains import Chains
from lbbd.methods.certified.hedging import Hedging
from lbbd.methods.certified.links import Links
from lbbd.methods.certified.open_choices import OpenChoices
from lbbd.methods.certified.rivals import Rivals
from lbbd.methods.certified.route_pool import RoutePool
from lbbd.methods.certified.routing import Routing as PlanSearch
from lbbd.methods.certified.slimming import Slimming
from lbbd.methods.certified.subsolver import Pair, Shared
from lbbd.methods.run import run_search
from lbbd.problem.arrays import no_routes
from lbbd.problem.choice import Choice
from lbbd.runs.checkpoint import Checkpoint, goal_of, load_checkpoint, restore, save_checkpoint, searcher_of
from lbbd.search.budget import Budget
from lbbd.search.driver import Driver
from lbbd.settings import Pins, Settings
from lbbd.settings.methods import CertifiedSettings
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.cut import Cut
from lbbd.subproblems.routing import Halt, Routing
from lbbd.subproblems.routing.steps import Annealing
from tests.search.test_certified import NoFailures


class Baselines(NoFailures):
    def __init__(self):
        self.policies, self.tasks = set(), []

    def task_ended(self, seconds, outcome):
        super().task_ended(seconds, outcome)
        self.tasks.append(outcome.task)

    def baseline(self, policy, choice, routes, costs):
        self.policies.add(policy)


def driver_for(instance, **settings):
    return Driver(instance, Settings(**{"time_limit": 3600, **settings}), InlineExecutor(), Baselines())


def hamlet():
    """Twelve people, who need two trips. S1 is near but too small, S2 near and S3 far."""
    km = {"H": 10, "S1": 1, "S2": 5, "S3": 30}
    bus = {"id": "bus", "available": 3, "capacity": 6, "speed_kmh": 60, "activation_cost": 100}
    scenario = {
        "probability": 0.5,
        "people": {"A": {"low": 12}},
        "beds": {"S1": {"low": 6}, "S2": {"low": 12}, "S3": {"low": 12}},
    }
    return build_instance(
        {
            "format": "lbbd-instance/1",
            "name": "hamlet",
            "costs": {"unevacuated": {"high": 0, "low": 1000}, "delay": 0},
            "max_stops": 4,
            "areas": [{"id": "A"}],
            "hospitals": [{"id": "H"}],
            "shelters": [{"id": name, "opening_cost": 50} for name in ("S1", "S2", "S3")],
            "vehicle_types": [{**bus, "cost_per_minute": 1, "carries": ["low"], "base": "H"}],
            "road_km": {"A": km} | {place: {"A": far} for place, far in km.items()},
            "scenarios": [{"id": name, **scenario} for name in ("s1", "s2")],
        }
    )


def trips_to_s2(*vehicles):
    return np.array([(vehicle, 0, place, 0, 6) for vehicle in vehicles for place in (0, 3)])


@pytest.mark.parametrize(
    ("pin", "best"), [(Pins(), (False, True, False)), (Pins(closed=("S2",)), (True, False, True))]
)
def test_the_guessed_shelters_are_near_and_hold_everyone(pin, best):
    # Opening and rides: S2 alone 50 + 20, S1 and S2 100 + 12, S1 and S3 100 + 62, S3 alone 50 + 120.
    driver = driver_for(hamlet(), pin=pin)
    assert promising_shelters(driver.problem, driver.limits, 1) == [best]


def shared_for(driver):
    budget = Budget(driver)
    choices, routes = OpenChoices(driver, budget, driver.limits), RoutePool(driver, driver.limits)
    return Shared(driver, driver.limits, budget, choices, routes, np.random.default_rng(0))


def rivals_for(shared, agreed_fleet=None):
    return Rivals(shared, SimpleNamespace(studied=[], links=SimpleNamespace(agreed_fleet=agreed_fleet)))


def test_a_fleet_shrinks_only_once_every_scenario_can_do_without():
    shared, wide = shared_for(driver_for(hamlet())), Choice((3,), (False, True, False))
    routes, driver = shared.routes, shared.driver
    for scenario, vehicles, cost in (
        (0, (0, 1), 30.0),
        (1, (0, 1), 30.0),
        (0, (0, 1), 31.0),
        (0, (0, 0), 40.0),
    ):
        routes.add(scenario, trips_to_s2(*vehicles), cost, wide)
    routes.offer()
    assert (driver.best.choice.fleet, driver.best_value) == ((2,), 200 + 50 + 30)
    assert len(routes.snapshot()["pool_costs"]) == 2 + 3
    assert rivals_for(shared).attempts(100, 1) == [(wide._replace(fleet=(1,)), 1, 25)]
    routes.add(1, trips_to_s2(0, 0), 44.0, wide)
    routes.offer()
    assert (driver.best.choice.fleet, driver.best_value) == ((1,), 100 + 50 + 42)


def test_choices_come_in_the_order_of_their_bounds_and_of_what_is_expected_of_them():
    choices = shared_for(driver_for(hamlet(), max_tasks=1)).choices
    # Without a bus, or without shelters, each scenario costs 1,000.
    for scenario, slopes in itertools.product((0, 1), ([-1000, 0, 0, 0], [0, -970, -990, -980])):
        choices.add_dual_cut(scenario, Cut(1000.0, np.array(slopes, dtype=float)))
    first = list(itertools.islice(choices.lowest(), 3))
    assert [choices.bound_at(choice) for choice in first] == [160, 170, 180]
    assert choices.bound == 160
    choices.expect(first[0], 15)
    assert list(itertools.islice(choices.lowest(), 3)) == [first[1], first[0], first[2]]
    assert choices.bound == 160
    for scenario in (0, 1):
        choices.add_logic_cut(scenario, first[0], 500)
    assert choices.bound == 170


def test_a_chain_goes_on_from_the_lane_that_stands_best_and_keeps_the_routes_of_all(monkeypatch):
    monkeypatch.setattr(Chains, "lanes", 3)
    shared, wide = shared_for(driver_for(hamlet(), max_tasks=1)), Choice((3,), (False, True, False))
    chains, two, one = Chains(shared), trips_to_s2(0, 1), trips_to_s2(0, 0)
    chains.begin(Annealing(0, wide, 1e6, 1.0), no_routes(), lambda: None)
    jobs = [chains.job() for _ in range(3)]
    assert chains.job() is None and len({job.task.arguments[3] for job in jobs}) == 3
    ahead, behind = Halt(one, 5.0, standing=45.0), Halt(two, 1.0, standing=46.0)
    results = (Routing(two, 30.0, 0, halt=behind), None, Routing(one, 40.0, 0, halt=ahead))  # one is lost
    for job, result in zip(jobs, results, strict=True):
        job.absorb(result, 1.0)
    assert chains.job().task.arguments[1] is ahead
    assert [shared.routes.within(wide._replace(fleet=(n,))).costs[0] for n in (1, 2)] == [40, 30]


def test_the_hardest_scenario_sets_the_fleet_to_which_the_others_are_slimmed():
    data = hamlet().model_dump(by_alias=True)
    data["vehicle_types"][0].update(available=12, capacity=1)
    shared, wide = shared_for(driver_for(build_instance(data))), Choice((12,), (False, True, False))

    def with_buses(count):
        return trips_to_s2(*sorted(n % count for n in range(12))) // (1, 1, 1, 1, 6)

    for scenario in range(2):
        shared.routes.add(scenario, with_buses(12), 30.0, wide)
    shared.routes.offer()
    slimming = Slimming(shared, SimpleNamespace(agreed_fleet=np.array([4.0]), pressure=np.array([9, 1])))
    asked = []
    for spent in (1, 1, 1, 2, 2, 2, 2):
        if attempt := slimming.attempt(spent, is_exploring=True):
            asked.append((attempt.scenario, attempt.is_long, *attempt.rents.free, *attempt.rents.price))
            slimming.note(attempt, with_buses(5), may_be_long=True)
    # Each has half the chance, so in the second pass it pays double.
    first, second = [(0, False, 4, 100), (1, False, 4, 100)], [(0, False, 4, 200), (0, True, 4, 200)]
    assert asked == [*first, *second, (1, False, 5, 200)]


def test_every_scenario_tries_the_fleet_of_the_lps_and_the_way_there_is_taken_in_strides():
    data = hamlet().model_dump(by_alias=True)
    data["vehicle_types"][0].update(available=12, capacity=1)
    shared, wide = shared_for(driver_for(build_instance(data))), Choice((12,), (False, True, False))
    for scenario, buses in ((0, range(12)), (1, [0] * 6 + [1] * 6)):
        shared.routes.add(scenario, trips_to_s2(*buses) // (1, 1, 1, 1, 6), 30.0, wide)
    shared.routes.offer()
    links, begun = SimpleNamespace(agreed_fleet=np.array([1.8]), pressure=np.zeros(2)), []
    search = PlanSearch(shared, SimpleNamespace(studied=[], links=links))
    search._chains.begin = lambda annealing, start, _: begun.append((annealing, start))
    assert search._slim() and not search._slim()
    # The other scenario has two buses already. This one starts from two, and may rent a third.
    ((annealing, start),) = begun
    assert (annealing.scenario, annealing.choice.fleet, annealing.rents) == (0, (3,), ([100], [2]))
    assert len(set(start[:, 0])) == 2
    rivals = rivals_for(shared, links.agreed_fleet)
    # Ten buses too many make a stride of two. Without the LPs, the first step is of one.
    assert rivals.attempts(100, 1)[0][0].fleet == (10,)
    assert rivals_for(shared).attempts(100, 1)[0][0].fleet == (11,)


@cache
def town():
    return lbbd.generate("homes", seed=1, care_homes=15, scenarios=2, shelters=3)


@cache
def solved_town(tasks=60):
    driver = driver_for(town(), max_tasks=tasks)
    return driver, *run_search(driver)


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


def test_hedging_moves_a_vehicles_price_to_the_scenario_that_needs_most():
    driver = driver_for(hamlet())
    hedging = Hedging(driver.problem, driver.limits, {})
    for scenario, buses in enumerate((3.0, 1.0)):
        hedging.note(scenario, np.array([buses, 0, 1, 0]), -np.array([100.0, 50, 50, 50]))
    hedging.settle(driver.problem.probability)
    # The middle step has the scenario's own price.
    needy, other = (hedging.prices(scenario).price[4, 0] for scenario in (0, 1))
    assert (needy + other) / 2 == pytest.approx(100)
    assert needy > 10 * other
    assert hedging.centre[0] > 2.9


def test_a_scenario_that_is_short_of_vehicles_is_bounded_near_the_agreed_fleet():
    driver = driver_for(hamlet())
    hedging = Hedging(driver.problem, driver.limits, {})
    for scenario in (0, 1):
        hedging.note(scenario, np.array([2.0, 0, 1, 0]), -np.array([100.0, 50, 50, 50]))
    hedging.settle(driver.problem.probability)
    near = (Choice((buses,), (False, True, False)) for buses in (0, 2))
    assert [hedging.prices(0, choice, short=True).least[0, 0] for choice in near] == [1, 2]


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


def test_the_master_passes_over_shelters_while_they_are_being_bounded():
    choices = shared_for(driver_for(hamlet(), max_tasks=1)).choices
    for scenario in (0, 1):
        choices.add_dual_cut(scenario, Cut(1000.0, np.array([0.0, 0, -1000, 0])))
    # Next to S2 alone, a bus more costs 100, and a shelter more 50.
    choices.claim_shelters(first := next(choices.lowest()))
    assert [c for c in itertools.islice(choices.lowest(), 8) if c.shelters == first.shelters] == [first]
    choices.release_shelters(first)
    assert first._replace(fleet=(1,)) in itertools.islice(choices.lowest(), 8)


@pytest.mark.parametrize("whole", [True, False])
def test_a_task_in_flight_sends_the_next_slot_to_another_choice(whole, monkeypatch):
    monkeypatch.setattr("lbbd.methods.certified.links._LUMPY", 0 if whole else np.inf)
    solved, driver = solved_town()[0], driver_for(town(), max_tasks=1)
    driver.resumed = solved.snapshot()
    driver.offer(solved.best.choice, solved.best.routes, solved.best.costs)
    bounding = Bounding(shared := shared_for(driver))
    first = next(shared.choices.lowest())
    assert [bounding.job().task.scenario for _ in range(2)] in ([0, 1], [1, 0])
    later = list(itertools.islice(shared.choices.lowest(), 12))
    assert later[0] != first or not whole
    assert any(choice.shelters == first.shelters for choice in later if choice != first) == whole


def test_a_fleet_that_left_many_people_is_not_tried_again_at_once():
    shared, wide = shared_for(driver_for(hamlet())), Choice((3,), (False, True, False))
    for scenario in (0, 1):
        shared.routes.add(scenario, trips_to_s2(0, 1), 30.0, wide)
    shared.routes.offer()
    rivals, smaller = rivals_for(shared), wide._replace(fleet=(1,))
    assert rivals.attempts(100, 1)[0][0] == smaller
    rivals._person = 10  # so that the twelve count as 1,200
    rivals.note(Annealing(0, smaller, 100, 1.0))
    assert smaller not in [choice for choice, *_ in rivals.attempts(100, 4)]


@pytest.mark.parametrize(("failures", "spent", "is_due"), [(3, 1e6, True), (2, 1e6, False), (3, 100, False)])
def test_long_searches_with_leeway_wait_for_a_hard_scenario_and_a_long_run(failures, spent, is_due):
    shared, wide = shared_for(driver_for(hamlet())), Choice((3,), (False, True, False))
    for scenario in (0, 1):
        shared.routes.add(scenario, trips_to_s2(0, 1), 30.0, wide)
    shared.routes.offer()
    search, begun = PlanSearch(shared, SimpleNamespace(studied=[], links=None)), []
    search._chains.begin = lambda annealing, *_: begun.append(annealing)
    smaller = wide._replace(fleet=(1,))
    for failed in [smaller, wide._replace(fleet=(0,)), Choice((1,), (True, False, False))][:failures]:
        search._rivals.note(Annealing(0, failed, 1, 1.0))
    for _ in range(10):
        search._attempts, search._spent = [(smaller, 0, 1.0)], spent
        search._try_rival()
    # Five iterations for each of the start's four stops.
    expected = {(False, 1), (True, 20)} if is_due else {(False, 1)}
    assert {(annealing.leeway, annealing.iterations) for annealing in begun} == expected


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


@pytest.mark.parametrize(
    ("penalty", "is_last", "skips"),
    [(2000.0, False, True), (1000.0, False, False), (0.0, False, False), (2000.0, True, False)],
)
def test_a_scenario_whose_penalty_is_much_of_the_gap_skips_the_link_lp_if_it_can(penalty, is_last, skips):
    shared = shared_for(driver_for(hamlet()))  # Its gap is 12,000.
    shared.driver.gap_test = replace(shared.driver.gap_test, penalties=np.full(2, penalty))
    pair = Pair(Choice((1,), (False, True, False)), 0, 0, False, 0.0, 2000.0, 2000.0)
    assert (Links(shared, rounds=3, is_last=is_last).step(pair) is None) == skips


def test_each_of_many_scenarios_gets_less_time_so_that_a_pass_ends_soon():
    def seconds_of_a_pass(scenarios):
        instance = lbbd.generate("homes", scenarios=scenarios)
        driver = Driver(instance, Settings(), SimulatedExecutor(2), Baselines(), clock=lambda: 0.0)
        _, step = Bounding(shared_for(driver)).links.free_step()
        allowance = next(argument for argument in step.arguments if isinstance(argument, Allowance))
        return allowance.seconds * scenarios / 2

    assert [seconds_of_a_pass(count) for count in (4, 40, 400)] == pytest.approx([4, 10, 1])


def test_the_bound_rises_with_the_cuts_at_shelters_that_are_still_being_bounded():
    choices = shared_for(driver_for(hamlet(), max_tasks=1)).choices
    # With any shelters but S2 alone, a scenario costs 600 or more. With that, it turns out to cost 500.
    for scenario, cut in itertools.product((0, 1), ((1000.0, [0, 0, -1000, 0]), (0.0, [0, 600, 0, 600]))):
        choices.add_dual_cut(scenario, Cut(cut[0], np.array(cut[1], dtype=float)))
    choices.claim_shelters(next(choices.lowest()))
    for scenario in (0, 1):
        choices.add_dual_cut(scenario, Cut(0.0, np.array([0.0, -500, 500, -500])))
    list(itertools.islice(choices.lowest(), 2))
    assert choices.bound == 50 + 500
