"""Made-up towns, and the parts of a search on them."""

from functools import cache

import numpy as np

import lbbd
from lbbd.execution.inline import InlineExecutor
from lbbd.formats.instances import build_instance
from lbbd.methods.certified.open_choices import OpenChoices
from lbbd.methods.certified.route_pool import RoutePool
from lbbd.methods.certified.subsolver import Shared
from lbbd.methods.run import run_search
from lbbd.search.budget import Budget
from lbbd.search.driver import Driver
from lbbd.settings import Settings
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


def shared_for(driver):
    budget = Budget(driver)
    choices, routes = OpenChoices(driver, budget, driver.limits), RoutePool(driver, driver.limits)
    return Shared(driver, driver.limits, budget, choices, routes, np.random.default_rng(0))


@cache
def town():
    return lbbd.generate("homes", seed=1, care_homes=15, scenarios=2, shelters=3)


@cache
def solved_town(tasks=60):
    driver = driver_for(town(), max_tasks=tasks)
    return driver, *run_search(driver)
