"""Which choice and scenario of a town is bounded next, and how."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import lbbd
from lbbd.execution.simulated import SimulatedExecutor
from lbbd.methods.certified.bounding import Bounding
from lbbd.methods.certified.hedging import Hedging
from lbbd.methods.certified.links import Links
from lbbd.methods.certified.subsolver import Pair
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver
from lbbd.settings import Settings
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.cut import Cut
from tests.search.towns import Baselines, driver_for, hamlet, shared_for, solved_town, town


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
@pytest.mark.xdist_group("solved town")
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
