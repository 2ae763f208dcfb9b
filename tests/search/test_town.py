"""The search for a town. Its bounds are held against enumeration in test_proofs.py."""

import numpy as np
import pytest

import lbbd
from lbbd.execution.inline import InlineExecutor
from lbbd.formats.instances import build_instance
from lbbd.master.siting import promising_shelters
from lbbd.methods.certified.shedding import Shedding
from lbbd.methods.certified.stock import Stock
from lbbd.methods.run import run_search
from lbbd.problem.choice import Choice
from lbbd.search.driver import Driver
from lbbd.settings import Pins, Settings
from tests.search.test_certified import NoFailures


class Baselines(NoFailures):
    def __init__(self):
        self.policies = set()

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


def test_a_fleet_shrinks_only_once_every_scenario_can_do_without():
    driver, wide = driver_for(hamlet()), Choice((3,), (False, True, False))
    stock = Stock(driver, driver.limits)
    for scenario in (0, 1):
        assert stock.add(scenario, trips_to_s2(0, 1), 30.0)
    assert not stock.add(0, trips_to_s2(0, 1), 31.0)
    assert stock.add(0, trips_to_s2(0, 0), 40.0)
    two = stock.cheapest(wide)
    assert (two.choice.fleet, two.value) == ((2,), 200 + 50 + 30)
    attempt = Shedding(driver, driver.limits, stock).attempt(two)
    assert (attempt.choice.fleet, attempt.scenario) == ((1,), 1)
    assert stock.add(1, trips_to_s2(0, 0), 44.0)
    one = stock.cheapest(wide)
    assert (one.choice.fleet, one.value) == ((1,), 100 + 50 + 42)


def test_a_town_gets_a_proven_plan_that_beats_the_policies_and_repeats():
    town = lbbd.generate("homes", seed=1, care_homes=15, scenarios=2, shelters=3)
    drivers = [driver_for(town, max_tasks=45) for _ in range(2)]
    (plan, replay), (again, _) = map(run_search, drivers)
    policy, _ = run_search(driver_for(town, method="cf"))
    assert plan == again
    assert replay.valid
    assert not any(sum(scenario.left.values()) for scenario in replay.scenarios)
    assert 0.8 * plan.objective < plan.lower_bound <= plan.objective < policy.objective
    assert drivers[0].observer.policies == {"cf", "stwf", "mcf"}
