import numpy as np
import pytest

import lbbd
from lbbd.cli.main import main
from lbbd.studies.commands import Analyses
from tests.studies.towns import fires

QUICK = {"chance": 0.9, "effort": 0.01, "max_tasks": 200}


def test_the_fleet_grows_only_until_the_chance_is_confirmed(tmp_path):
    # One bus clears 50% of the fires, two 75%, three 98%; the rest need nine.
    draws, planned = fires([4] * 150 + [8] * 75 + [12] * 69 + [36] * 6), fires([4])
    result = Analyses(QUICK).harden(planned, draws, tmp_path)
    last = result.rounds[-1]
    assert (result.status, result.rounds[0].fleet, last.fleet) == ("confirmed", {"bus": 1}, {"bus": 3})
    assert (result.search_draws, result.test_draws, last.search_failures + last.test_failures) == (
        100,
        200,
        6,
    )
    assert 0.9 <= last.least_chance < 1 - last.test_failures / 200
    assert last.cost - result.rounds[0].cost == pytest.approx(200)
    assert lbbd.check(planned, tmp_path / "plan.json") == []
    assert lbbd.load_plan(tmp_path / "plan.json").fleet == {"bus": 3}


def test_ready_times_and_the_margin_decide_how_many_buses_are_needed(tmp_path):
    # A bus fetches four people 1 minute after it starts, and every 2 minutes after that. It starts at 5,
    # the people are ready at 8, and the margin leaves until 11: two trips, at 8 and 10.
    def timed(people):
        plain = fires(people, max_stops=20, margin=9)
        bus = plain.vehicle_types[0].model_copy(update={"ready_at": 5})
        times = {"ready": {"A": 8}, "deadline": {"A": 20}}
        scenarios = tuple(scenario.model_copy(update=times) for scenario in plain.scenarios)
        return plain.model_copy(update={"vehicle_types": (bus,), "scenarios": scenarios})

    result = Analyses(QUICK).harden(timed([8]), timed([8, 12] * 30), tmp_path)
    first, *_, last = result.rounds
    assert (result.status, first.fleet, last.fleet) == ("confirmed", {"bus": 1}, {"bus": 2})
    assert lbbd.check(timed([8]), tmp_path / "plan.json") == []


def test_test_draws_never_join_the_planning_scenarios(tmp_path):
    people = np.full(120, 4)
    people[np.random.default_rng(0).permutation(120)[-30:]] = 8
    result = Analyses(QUICK).harden(fires([4]), fires(people.tolist()), tmp_path)
    assert result.status == "unconfirmed"
    assert [(r.added_draws, r.search_failures, r.test_failures) for r in result.rounds] == [(0, 0, 30)]


def test_what_prevents_the_chance_is_named(tmp_path, capsys):
    lbbd.save_instance(fires([4]), tmp_path / "town.json")
    lbbd.save_instance(fires([4] * 60, beds=[3, 9] * 30), tmp_path / "draws.json")
    words = [
        "harden",
        str(tmp_path / "town.json"),
        str(tmp_path / "draws.json"),
        "--out",
        str(tmp_path / "out"),
    ]
    assert main([*words, "chance=0.9", "max_tasks=200"]) == 1
    printed = capsys.readouterr().out
    assert "NOT CONFIRMED" in printed and "Beds, in 100% of them" in printed


@pytest.mark.parametrize(
    ("draws", "complaint"),
    [
        (fires([4] * 50), "at least 54"),
        (fires([4] * 60, max_stops=4), "max_stops"),
        (fires([4] * 60, weights=[1, 2] * 30), "equally likely"),
    ],
)
def test_unfit_draws_are_refused(draws, complaint, tmp_path):
    with pytest.raises(lbbd.InputError, match=complaint):
        Analyses(QUICK).harden(fires([4]), draws, tmp_path)
