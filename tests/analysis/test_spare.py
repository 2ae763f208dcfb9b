"""Time to spare, by hand. A trip by way of H takes 30 minutes, and is loaded after 15."""

import subprocess
import sys

import pytest

from lbbd.analysis.delays import FIRE_RULES, MOST_SLOWER, LatestTimes, bearable_slowing
from lbbd.cli.summary import summary
from lbbd.display.units import Clock, in_currency, spare_time
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.problem.drivers import routes_driven
from lbbd.problem.plan import ScenarioPlan
from lbbd.problem.replay import replay_scenario
from tests.analysis.towns import driven, shuttle, town
from tests.oracle import random_timed
from tests.policies.helpers import route_by_policy


@pytest.mark.parametrize(
    ("start", "minute", "words", "stamp"),
    [
        (None, 75.9, "minute 75", None),
        ("13:00", 179.9999999, "16:00", "16:00"),
        ("23:30", 45, "00:15 next day", "00:15 next day"),
        ("23:30", 1500, "00:30 on day 3", "00:30 on day 3"),
        ("2026-12-31T23:30", 10, "23:40", "2026-12-31 23:40"),
        ("2026-12-31T23:30", 30, "00:00 on 1 Jan", "2027-01-01 00:00"),
    ],
)
def test_the_clock_goes_on_past_midnight(start, minute, words, stamp):
    assert (Clock(start).at(minute), Clock(start).stamp(minute)) == (words, stamp)


def test_spare_time_is_never_overstated_and_a_currency_has_its_place():
    assert [spare_time(minutes) for minutes in (-1e-7, 0.5, 14.99, 61)] == [
        "0 s",
        "30 s",
        "14 min",
        "1 h 01 min",
    ]
    assert [in_currency("5", name) for name in (None, "C$", "EUR")] == ["5", "C$5", "5 EUR"]


def test_the_summary_warns_of_a_close_call_and_names_the_setting():
    costs = {"unevacuated": {"high": 5000, "low": 1000}, "delay": 0, "waiting": {"low": 2}}
    instance = town({"deadline": {"A": 45.5}}, start="23:30", currency="€", costs=costs)
    text = summary(*driven(instance, shuttle(4, 4)))
    assert "30 s at the least, before the deadline at A, 00:15 next day (bus 1)" in text
    assert "Warning: Time to spare is thin" in text and "margin" in text
    assert "out by 00:15 next day; the average person by 00:00 next day" in text
    # Four people wait 15 minutes and four 45, at 2 a minute; the bus and its driving cost 140.
    assert "€620.00" in text and "480.00  people's waiting" in text


def test_time_to_spare_includes_the_margin_and_the_roads():
    fire = {"roads": [{"from": "A", "to": "H", "closes_at": 80}]}
    text = summary(*driven(town(fire, margin=20), shuttle(4, 4)))
    assert "25 min at the least, before the road from A to H closes (bus 1)" in text
    assert "Warning" not in text


@pytest.mark.parametrize(("order", "warns"), [(("low", "high"), True), (("high", "low"), False)])
def test_a_warning_if_high_priority_leaves_last(order, warns):
    both = {"high": 4, "low": 4}
    instance = town({"people": {"A": both}, "beds": {"H": both}}, {"carries": ["high", "low"]})
    stops = [{"at": "H"}, *({"at": at, priority: 4} for priority in order for at in "AH")]
    text = summary(*driven(instance, {"type": "bus", "stops": stops}))
    assert ("costs.waiting.high" in text) == warns


def test_a_plan_that_leaves_nobody_loads_no_compiler():
    program = (
        "import sys; from lbbd.cli.summary import summary; from tests.analysis.towns import *;"
        "summary(*driven(town(), shuttle(4, 4))); import lbbd.report; sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


LATEST = {
    # The second loading ends at 45, so all before it may slip by 55.
    "deadline": ({}, {}, [55, 70, 85, 100, None]),
    "margin": ({}, {"margin": 10}, [45, 60, 75, 90, None]),
    "closure": ({"roads": [{"from": "A", "to": "H", "closes_at": 60}]}, {}, [5, 20, 35, 50, None]),
    # The wait from 10 to 30 makes up for a late start.
    "wait": ({"ready": {"A": 30}}, {}, [55, 70, 85, 100, None]),
    # Leaving H after minute 40 doubles the 10 minutes to A.
    "slowed": (
        {"slowdown": 1, "roads": [{"from": "H", "to": "A", "slows_at": 40}]}, {}, [40, 60, 75, 100, None],
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", LATEST)
def test_the_latest_times_to_leave(case):
    fire, fields, expected = LATEST[case]
    instance, _, replay = driven(town(fire | {"deadline": {"A": 100}}, **fields), shuttle(4, 4))
    latest = LatestTimes(instance, instance.scenarios[0], 2).along(routes_driven(replay.scenarios[0])[0])
    assert latest == pytest.approx(expected)


def test_a_start_at_the_latest_time_is_safe_and_a_later_one_is_not():
    limited = 0
    for seed in range(40):
        instance = random_timed(seed).model_copy(update={"max_shelters": None})
        choice = Choice(tuple(k.available for k in instance.vehicle_types), (True,) * len(instance.shelters))
        problem = build_problem(instance, 2)
        routes = [route_by_policy(problem, s, choice, "cf")[0] for s in range(problem.num_scenarios)]
        plan, replay = Assembler(instance, 2).assemble(choice, routes)
        for route, visits in zip(plan.scenarios[0].routes, routes_driven(replay.scenarios[0]), strict=True):
            latest = LatestTimes(instance, instance.scenarios[0], 2).along(visits)[0]
            assert holds_from(instance, plan, route, visits, 1e6 if latest is None else latest), seed
            if latest is not None and not (instance.road_rule == "paper" and any(v.waited for v in visits)):
                limited += 1
                assert not holds_from(instance, plan, route, visits, latest + 0.01), seed
    assert limited > 20


def holds_from(instance, plan, route, visits, minute):
    types = tuple(kind.model_copy(update={"ready_at": minute}) for kind in instance.vehicle_types)
    late = instance.model_copy(update={"vehicle_types": types})
    result = replay_scenario(late, plan, instance.scenarios[0], ScenarioPlan(id="", routes=(route,)))
    same_ways = [visit.detour for visit in result.visits] == [visit.detour for visit in visits]
    return same_ways and not any(violation.rule in FIRE_RULES for violation in result.violations)


@pytest.mark.parametrize(("deadline", "share"), [(60, 0.5), (45, 0), (44, None), (500, MOST_SLOWER)])
def test_how_much_slower_the_driving_may_be(deadline, share):
    """The last loading ends after 30 minutes of driving and 15 of standing."""
    _, plan, _ = driven(town(), shuttle(4, 4))
    instance = town({"deadline": {"A": deadline}})
    found, scenario = bearable_slowing(instance, plan, zip(instance.scenarios, plan.scenarios, strict=True))
    assert found == pytest.approx(share, abs=0.001)
    assert scenario == (None if share == MOST_SLOWER else "fire")
