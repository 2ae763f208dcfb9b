"""Whole solves on the two-node cluster, while it loses a worker and then a node."""

import contextlib

import pytest

import lbbd
from lbbd.config import compose, to_settings
from lbbd.execution.factory import open_executor
from lbbd.methods.run import run_search
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from tests.ray_fixtures import Node, wait_until

pytestmark = pytest.mark.xdist_group("cluster")


class Saboteur(Observer):
    """Once tasks of the method itself have run on both nodes, it kills a busy worker, then a busy node."""

    def __init__(self, cluster):
        self.cluster, self.outcomes = cluster, []
        self.blows = [lambda worker: worker.kill(), lambda worker: cluster.second.kill()]

    def task_ended(self, seconds, outcome):
        self.outcomes.append(outcome)

    def progress(self, progress):
        if not self.blows or len(self.nodes()) < 2:
            return
        node = self.cluster.head if len(self.blows) == 2 else self.cluster.second
        if worker := node.catch_busy_worker():
            self.blows.pop(0)(worker)

    def nodes(self):
        return {outcome.node for outcome in self.outcomes if outcome.task.scenario is not None}


def solve(instance, observer, *words):
    settings = to_settings(compose("config", ["gap=0", "time_limit=900", *words]))
    with contextlib.closing(open_executor(settings)) as executor:
        wait_until(lambda: settings.address is None or executor.slots == 2)
        return run_search(Driver(instance, settings, executor, observer))[0]


@pytest.mark.parametrize(
    "words",
    [
        ("method=certified", "model=2", "max_tasks=60"),
        ("method=paper", "model=1", "max_tasks=30", "method.search_nodes=1", "method.final_nodes=1"),
    ],
    ids=["certified", "paper"],
)
def test_lost_workers_and_nodes_leave_the_plan_as_it_would_have_been(cluster, words):
    instance, saboteur = lbbd.load_instance("small"), Saboteur(cluster)
    # First, so that kernels are compiled once, and not by each worker that is then killed.
    undisturbed = solve(instance, Observer(), *words, "executor=serial")
    try:
        plan = solve(instance, saboteur, *words, f"address={cluster.address}")
    finally:
        cluster.replace_second()
    assert len(saboteur.nodes()) == 2 and not saboteur.blows
    assert sum(outcome.attempts - 1 for outcome in saboteur.outcomes) >= 2
    assert {outcome.status for outcome in saboteur.outcomes} == {"done"}
    assert lbbd.check(instance, plan) == []
    assert plan == undisturbed


class Shuffler(Observer):
    """Once a town has a bound, a busy node goes. Another joins, and the run ends when that has worked."""

    def __init__(self, cluster, third):
        self.cluster, self.third, self.driver = cluster, third, None
        self.outcomes, self.bounds, self.first_nodes = [], [], None

    def task_ended(self, seconds, outcome):
        self.outcomes.append(outcome)
        if self.first_nodes and outcome.node not in self.first_nodes and self.bounds[-1] > self.bounds[0]:
            self.driver.interrupted = True

    def progress(self, progress):
        self.bounds += [progress.bound] if progress.bound else []
        nodes = {outcome.node for outcome in self.outcomes}
        if self.bounds and len(nodes) == 3 and not self.first_nodes and self.third.catch_busy_worker():
            self.first_nodes = nodes
            self.third.kill()
            self.third = Node(self.cluster, self.cluster.address)


def test_a_town_on_the_real_clock_loses_one_of_three_nodes_and_gains_another(cluster):
    town = lbbd.generate("homes", seed=1, care_homes=15, scenarios=2, shelters=3)
    settings = to_settings(compose("config", ["gap=0", "time_limit=400", f"address={cluster.address}"]))
    shuffler = Shuffler(cluster, Node(cluster, cluster.address))
    with contextlib.closing(open_executor(settings)) as executor:
        try:
            shuffler.driver = Driver(town, settings, executor, shuffler)
            plan, replay = run_search(shuffler.driver)
        finally:
            shuffler.third.kill()
            wait_until(lambda: executor.slots == 2)
    assert plan.status == "interrupted" and len({outcome.node for outcome in shuffler.outcomes}) == 4
    assert lbbd.check(town, plan) == [] and not any(scenario.left for scenario in replay.scenarios)
    assert shuffler.bounds == sorted(shuffler.bounds) and shuffler.bounds[-1] < plan.objective
