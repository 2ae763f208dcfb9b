"""What a cause asserts must be true: enumeration checks it on random tiny instances."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from lbbd.analysis.causes import why_left
from lbbd.problem.arrays import VEHICLE
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.problem.counts import Headcount
from lbbd.problem.instance import Instance
from tests.oracle import fewest_left, random_timed, random_tiny, scenario_optimum
from tests.policies.helpers import route_by_policy

SEEDS = 60
OPTIONAL = ("no_access", "late_vehicle", "late_people", "margin")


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


def can_be_fetched(instance, model, lifted):
    """With the rules behind the causes `lifted` taken out, and moves enough for any way in and out."""
    data = instance.model_dump(by_alias=True) | {"max_stops": 2 * len(instance.places)}
    data["margin"] *= "margin" not in lifted
    for kind in data["vehicle_types"]:
        kind["ready_at"] *= "late_vehicle" not in lifted
        kind["cannot_visit"] *= "no_access" not in lifted
    if "late_people" in lifted:
        data["scenarios"][0]["ready"] = {}
    return fewest_left(Instance.model_validate(data), model, 0, everything(instance)) == 0


def is_to_blame(instance, model, cause):
    """Whether lifting that rule makes the difference, alone or after some of the others."""
    others = [other for other in OPTIONAL if other != cause]
    return any(
        can_be_fetched(instance, model, (*some, cause)) and not can_be_fetched(instance, model, some)
        for size in range(len(OPTIONAL))
        for some in combinations(others, size)
    )


@pytest.mark.parametrize(("draw", "causes"), [(random_tiny, 7), (random_timed, 11)])
def test_causes_agree_with_enumeration(draw, causes):
    seen = Counter()
    for seed in range(SEEDS):
        instance, model = draw(seed).model_copy(update={"max_shelters": None}), 1 + (seed % 3 > 0)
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
                alone = only_one_waits(instance, number, row)
                stranded = fewest_left(alone, model, 0, choice) == 1
                if row.cause in OPTIONAL:
                    assert stranded and is_to_blame(alone, model, row.cause), (seed, row)
                if row.cause in ("deadline", "no_road"):
                    assert stranded and not can_be_fetched(alone, model, OPTIONAL), (seed, row)
                if row.cause in ("penalty", "no_way_found"):
                    assert not stranded, (seed, row)
                if row.cause == "no_way_found":
                    assert scenario_optimum(instance, model, number, choice) < result.cost, (seed, row)
            assert explained == result.left
    assert len(seen) == causes, seen
