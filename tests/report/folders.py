"""Run folders made by hand, and what their reports say."""

import html
import json
import re

import numpy as np

from lbbd.analysis.causes import why_left
from lbbd.analysis.estimates import EVALUATION, EXCERPT_INSTANCE, EXCERPT_PLAN, Evaluation
from lbbd.formats.baselines import Baseline, save_baselines
from lbbd.formats.instances import save_instance
from lbbd.formats.plans import save_plan
from lbbd.problem.choice import Choice
from tests.analysis.towns import driven, shuttle, town

FORMULA = "=1+1 <b>x</b>"
SCRIPT = "</script><!--<script>window.hacked=1</script>"
LINK = '@<a href="x">y</a> &amp; %{x}'


def save_run(folder, instance, plan, _replay=None, **claims):
    save_instance(instance, folder / "instance.json")
    save_plan(plan.model_copy(update=claims), folder / "plan.json")
    return folder


def save_policies(folder, scenarios=1):
    """One bus takes three people from A to H, under the name of each policy."""
    rows = np.array([[0, 0, 0, 0, 3], [0, 0, 1, 0, 3]])
    baseline = Baseline(Choice((1,), (False,)), [rows] * scenarios)
    save_baselines(folder / "policies.npz", dict.fromkeys(("cf", "stwf", "mcf"), baseline))


def oddly_named_run():
    """Every text that a user can write is markup or a formula. Four people are left for want of beds."""
    fire = {"id": SCRIPT, "beds": {"H": {"low": 4}, "S": {"low": 9}}}
    instance = town(
        fire,
        {"id": LINK},
        name=SCRIPT,
        description=FORMULA,
        currency=LINK,
        areas=[{"id": "A", "name": FORMULA, "address": SCRIPT, "contact": LINK, "lat": 38.4, "lon": -122.7}],
        hospitals=[{"id": "H", "name": LINK, "lat": 38.5, "lon": -122.7}],
        shelters=[{"id": "S", "name": SCRIPT, "opening_cost": 50, "lat": 38.4, "lon": -122.6}],
    )
    return driven(instance, shuttle(4, kind=LINK), fleet={LINK: 1})


def night_run():
    """From 23:30, two trips take seven of the eight people."""
    instance = town(
        {"deadline": {"A": 60}},
        start="23:30",
        currency="$",
        margin=10,
        areas=[{"id": "A", "name": "Ash House", "address": "1 Ash Lane, Elm", "contact": "+1 555 0100"}],
        hospitals=[{"id": "H", "name": "General", "address": FORMULA}],
    )
    return driven(instance, shuttle(4, 3))


def two_homes():
    """A bus each for a private home, where one of three people is left, and for a care home."""
    ash = {"id": "1 Ash Lane", "address": "1 Ash Lane, Elm", "contact": "555-0101", "notes": "On oxygen"}
    birch = {"id": "B", "name": "Birch Court", "address": "2 Birch Road", "notes": "Key safe <4411>"}
    km = {"H": {ash["id"]: 10, "B": 7}, ash["id"]: {"H": 10, "S": 2}, "B": {"H": 7, "S": 3}}
    fire = {
        "people": {ash["id"]: {"low": 3}, "B": {"low": 12}},
        "deadline": {ash["id"]: 20, "B": 500},
        "roads": [{"from": ash["id"], "to": "H", "closes_at": 90}],
    }
    instance = town(
        fire,
        control="555-0199",
        description="Ask at 1 Ash Lane",
        areas=[ash | {"lat": 38.41234, "lon": -122.71234}, birch | {"lat": 38.45, "lon": -122.65}],
        hospitals=[{"id": "H", "name": "General", "lat": 38.5, "lon": -122.7}],
        shelters=[{"id": "S", "opening_cost": 50, "lat": 38.4, "lon": -122.6}],
        road_km=km,
    )
    routes = [
        {"type": "bus", "stops": [{"at": "H"}, *[{"at": at, "low": load} for at in (area, "H")] * trips]}
        for area, load, trips in ((ash["id"], 2, 1), ("B", 4, 3))
    ]
    return driven(instance, *routes)


def long_days():
    """Three drivers with 12, 24 and 80 moves, among places with long names and addresses."""
    details = {"address": "12345 North Rampart Range Road, Elm Valley 80125", "contact": "555-0100"}
    instance = town(
        {"people": {"A": {"low": 232}}, "beds": {"H": {"low": 232}}, "deadline": {"A": 1500}},
        {"available": 3},
        start="2026-08-01 19:30",
        areas=[{"id": "A", "name": "Ash House Nursing and Rehabilitation"} | details],
        hospitals=[{"id": "H", "name": "Elm Valley Memorial Hospital"} | details],
    )
    return driven(instance, *(shuttle(*[4] * trips) for trips in (6, 12, 40)))


def save_evaluation(folder):
    instance, plan, replay = oddly_named_run()
    save_instance(instance, folder / EXCERPT_INSTANCE)
    save_plan(plan, folder / EXCERPT_PLAN)

    def estimate(value):
        return {"value": value, "low": value / 2, "high": value * 1.5}

    def option(label, cost, chance):
        figures = {"cost": estimate(cost), "chance_left": estimate(chance), "left": estimate(4 * chance)}
        return {"label": label, "fleet": plan.fleet, "shelters": [], **figures}

    choices = [("as planned", 320, 0.04), (FORMULA, 370, 0.01), ("worse", 400, 0.2), ("hopeless", 9000, 0.6)]
    worst = {"id": SCRIPT, "cost": 4020, "left_high": 0, "left_low": 4, "least_left": 4}
    names = [name for name in Evaluation.model_fields if name.startswith(("chance", "left"))]
    summary = {
        "instance": instance.name, "model": 2, "scenarios": 500, "confidence": 0.95, "fleet": plan.fleet,
        "shelters": [], "cost": estimate(320), "clearance": {50: 15, 95: 75},
        "worst": [worst | {"causes": why_left(instance, plan, replay)}],
        "trade_off": [option(*row) for row in choices],
        "trade_off_scenarios": 500, **dict.fromkeys(names, estimate(0.04)),
    }  # fmt: skip
    (folder / EVALUATION).write_text(Evaluation.model_validate(summary).model_dump_json())
    return folder


def page_text(path):
    body = path.read_text("utf-8").split("<main>")[1].split("</main>")[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def page_data(path):
    return json.loads(re.search('id="data">(.*?)</script>', path.read_text("utf-8")).group(1))
