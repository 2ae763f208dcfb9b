"""Random plans, replanned at random times with random news."""

import csv
import random
from pathlib import Path

import pytest

import lbbd
from tests.oracle import random_kinds, random_timed, random_tiny, random_under_way
from tests.replanning.ledger import QUICK, Ledger, three_replans

MAKERS = (random_tiny, random_timed, random_kinds, random_under_way)


def solved(seed, folder):
    """In a scenario in which something moves."""
    for attempt in range(20):
        instance, run = MAKERS[seed % 4](20 * seed + attempt), folder / f"run-{attempt}"
        plan = lbbd.solve(instance, out=run, options=QUICK | {"method": "stwf", "model": 1 + (seed % 5 > 0)})
        busiest = max(plan.scenarios, key=lambda one: sum(len(route.stops) for route in one.routes))
        if busiest.routes:
            return run, busiest.id
    raise AssertionError("nothing moves in any of them")


@pytest.mark.parametrize("seed", range(16))
def test_everyone_is_counted_once_and_no_vehicle_jumps(tmp_path, seed):
    three_replans(*solved(seed, tmp_path), random.Random(seed), tmp_path)


@pytest.mark.parametrize("seed", range(100, 108))
def test_with_no_news_orders_change_only_to_move_more_or_to_save(tmp_path, seed):
    ledger = Ledger(*solved(seed, tmp_path))
    left = ledger.result.left_with_crews
    ledger.drive_until(ledger.random_minute(random.Random(seed)))
    ledger.replan({}, seed % 2 * 10, tmp_path / "new", **{"replan.worth": 1})
    changes = list(csv.DictReader((tmp_path / "new" / "changes.csv").read_text("utf-8-sig").splitlines()))
    assert ledger.result.left_with_crews <= left
    assert left or not changes


@pytest.mark.parametrize("name", ["0.1.0", "0.2.0", "0.2.0/town"])
def test_runs_of_earlier_releases_can_be_replanned(tmp_path, name):
    run = Path(__file__).parents[1] / "data" / "stored" / name
    three_replans(run, lbbd.load_plan(run / "plan.json").scenarios[0].id, random.Random(1), tmp_path)
