"""Which fleets and shelters a town's routes are sought for."""

from types import SimpleNamespace

import numpy as np
import pytest

from lbbd.formats.instances import build_instance
from lbbd.master.siting import promising_shelters
from lbbd.methods.certified.chains import Chains
from lbbd.methods.certified.rivals import Rivals
from lbbd.methods.certified.routing import Routing as PlanSearch
from lbbd.methods.certified.slimming import Slimming
from lbbd.problem.arrays import no_routes
from lbbd.problem.choice import Choice
from lbbd.settings import Pins
from lbbd.subproblems.routing import Halt, Routing
from lbbd.subproblems.routing.steps import Annealing
from tests.search.towns import driver_for, hamlet, shared_for, trips_to_s2


@pytest.mark.parametrize(
    ("pin", "best"), [(Pins(), (False, True, False)), (Pins(closed=("S2",)), (True, False, True))]
)
def test_the_guessed_shelters_are_near_and_hold_everyone(pin, best):
    # Opening and rides: S2 alone 50 + 20, S1 and S2 100 + 12, S1 and S3 100 + 62, S3 alone 50 + 120.
    driver = driver_for(hamlet(), pin=pin)
    assert promising_shelters(driver.problem, driver.limits, 1) == [best]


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
