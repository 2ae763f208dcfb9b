"""What a cause asserts must be true: enumeration checks it on random tiny instances."""

from collections import Counter

import numpy as np

from lbbd.analysis.causes import why_left
from lbbd.problem.arrays import VEHICLE
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.problem.instance import Headcount
from lbbd.subproblems.policies import route_by_policy
from tests.oracle import fewest_left, random_tiny, scenario_optimum

SEEDS = 60


def everything(instance):
    return Choice(tuple(kind.available for kind in instance.vehicle_types), (True,) * len(instance.shelters))


def only_one_waits(instance, number, row):
    people = {row.area: Headcount(**{row.priority: 1})}
    return instance.model_copy(
        update={
            "scenarios": (
                instance.scenarios[number].model_copy(update={"people": people, "probability": 1.0}),
            )
        }
    )


def test_causes_agree_with_enumeration():
    seen = Counter()
    for seed in range(SEEDS):
        instance, model = random_tiny(seed).model_copy(update={"max_shelters": None}), 1 + (seed % 3 > 0)
        problem, choice = build_problem(instance, model), everything(instance)
        routes = [route_by_policy(problem, s, choice, "cf")[0] for s in range(problem.num_scenarios)]
        if seed % 2:  # as after an early stop
            routes = [rows[rows[:, VEHICLE] != np.min(rows[:, VEHICLE], initial=99)] for rows in routes]
        plan, replay = Assembler(instance, model).assemble(choice, routes)
        rows = why_left(instance, plan, replay)
        for number, result in enumerate(replay.scenarios):
            explained = Counter()
            for row in (row for row in rows if row.scenario == result.id):
                explained[row.area, row.priority] += row.people
                seen[row.cause] += 1
                stranded = fewest_left(only_one_waits(instance, number, row), model, 0, choice) == 1
                if row.cause in ("deadline", "no_road"):
                    assert stranded, (seed, row)
                if row.cause in ("penalty", "no_way_found"):
                    assert not stranded, (seed, row)
                if row.cause == "no_way_found":
                    assert scenario_optimum(instance, model, number, choice) < result.cost, (seed, row)
            assert explained == result.left
    assert len(seen) == 7, seen
