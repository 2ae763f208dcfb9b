import itertools

import pytest

from lbbd.formats.instances import load_instance
from lbbd.problem.arrays import no_routes
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.routing import improve_routes
from tests.oracle import choice_costs, random_timed, random_tiny


def replayed_costs(instance, model, choice, results):
    _, replay = Assembler(instance, model).assemble(choice, [result.routes for result in results])
    return [scenario.cost for scenario in replay.scenarios]


@pytest.mark.parametrize("draw", [random_tiny, random_timed])
@pytest.mark.parametrize(("seed", "model"), list(itertools.product(range(20), (1, 2))))
def test_routes_replay_to_their_cost_and_never_beat_enumeration(seed, model, draw):
    instance = draw(seed)
    problem, optima = build_problem(instance, model), choice_costs(instance, model)
    choice = max(
        (Choice(*c) for c in optima if sum(c[1]) <= problem.max_shelters), key=lambda c: sum(sum(c, ()))
    )
    results = [
        improve_routes(problem, s, choice, no_routes(), 200, seed, leeway=seed % 2 == 1)
        for s in range(problem.num_scenarios)
    ]
    costs = [result.cost for result in results]
    assert costs == pytest.approx(replayed_costs(instance, model, choice, results))
    assert all(cost >= best - 1e-6 for cost, best in zip(costs, optima[choice], strict=True))


def test_a_start_from_another_scenario_and_choice_is_repaired():
    instance = load_instance("small")
    problem, smaller = build_problem(instance, 2), Choice((2, 1, 0), (True, False))
    start = improve_routes(problem, 2, Choice((4, 3, 1), (False, True)), no_routes(), 50, 0).routes
    results = [improve_routes(problem, scenario, smaller, start, 300, 0) for scenario in range(3)]
    assert [result.cost for result in results] == pytest.approx(replayed_costs(instance, 2, smaller, results))
    assert [result.left for result in results] == [0, 0, 0]


@pytest.mark.parametrize("leeway", [False, True])
@pytest.mark.parametrize(
    ("name", "fleet"), [("config3", (2, 1, 0)), ("config3", (3, 2, 0)), ("tight", (5, 3, 1))]
)
def test_fleets_at_their_limits_keep_every_rule(name, fleet, leeway):
    instance = load_instance(name)
    problem, choice = build_problem(instance, 2), Choice(fleet, (True,) * len(instance.shelters))
    scenarios = range(problem.num_scenarios)
    results = [improve_routes(problem, s, choice, no_routes(), 300, s, leeway=leeway) for s in scenarios]
    assert [result.cost for result in results] == pytest.approx(replayed_costs(instance, 2, choice, results))
    assert all(result.left < problem.people[s].sum() / 2 for s, result in enumerate(results))


def test_a_valid_start_is_never_made_worse():
    problem, choice = build_problem(load_instance("small"), 2), Choice((2, 1, 0), (True, False))
    good = improve_routes(problem, 0, choice, no_routes(), 2000, 0)
    assert improve_routes(problem, 0, choice, good.routes, 20, 1, heat=100).cost <= good.cost + 1e-9
