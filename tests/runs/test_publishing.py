import dataclasses
from contextlib import closing

import numpy as np
import pytest

import lbbd
from lbbd.execution.inline import InlineExecutor
from lbbd.methods.policy import best_policy
from lbbd.problem.assembly import Assembler, plan_routes
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.runs.ending import ReportWriter
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.settings import Settings
from tests.runs.scripted import run
from tests.runs.village import plan, route, village


class Heard(Observer):
    def __init__(self):
        self.events = []

    def scenario_replayed(self, routes, replay):
        self.events.append(routes.id)

    def plan_found(self, plan, replay, standing):
        self.events.append(plan.objective)


def test_a_plan_is_replayed_in_slices_and_only_where_it_changed(monkeypatch):
    small, heard = lbbd.load_instance("small"), Heard()
    policy = run(None, None, small, {"method": "cf"})
    driver = Driver(small, Settings(), InlineExecutor(), heard)
    driver.offer_plan(policy.plan, policy.replay)
    monkeypatch.setattr("lbbd.search.driver._SLICE_SECONDS", -1)
    for told in (["s1"], ["s2"], ["s3"], [policy.plan.objective], []):
        driver.report()
        assert heard.events == told
        heard.events.clear()
    driver.publish("finished")
    assert heard.events == [policy.plan.objective]


def test_routes_that_were_valid_are_replayed_again_under_a_smaller_fleet():
    assembler, routes = Assembler(village(), 2), plan_routes(village(), plan(route(2), route(2)))
    assert assembler.assemble(Choice((3,), ()), routes)[0].objective == 30 + 4 + 200
    assert list(assembler.replay_changes(Choice((2,), ()), routes)) == []
    with pytest.raises(lbbd.RunError, match="the fleet has 1"):
        assembler.assemble(Choice((1,), ()), routes)


def test_the_saved_plan_is_what_save_plan_writes(tmp_path):
    result = run(tmp_path / "run", lambda driver: best_policy(driver) and None, values={"risk.weight": 0.5})
    lbbd.save_plan(result.plan, tmp_path / "plan.json")
    assert (tmp_path / "run" / "plan.json").read_bytes() == (tmp_path / "plan.json").read_bytes()


def test_a_driver_takes_a_ready_problem():
    problem = dataclasses.replace(build_problem(village(), 2), penalty=np.array([1.0, 1.0]))
    assert Driver(village(), Settings(), InlineExecutor(), Observer(), problem=problem).best_value == 6


def test_a_report_is_cut_off_at_its_deadline(tmp_path):
    with closing(ReportWriter(tmp_path)) as writer:
        assert writer.wait(0.0, lambda: False) == "no time was left"
        assert writer.prepare().poll() is not None
