"""The link LP alone, so that column generation cannot hide its faults."""

import dataclasses

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from lbbd.backends.lp import LinearProgram
from lbbd.formats.instances import build_instance
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.link_lp.columns import COST, ORIGIN, REDUCED_COST, TO, VEHICLE_TYPE, plain_columns
from lbbd.subproblems.link_lp.first_order import FirstOrderProgram
from lbbd.subproblems.link_lp.first_stage import fixed_at, stepped_prices
from lbbd.subproblems.link_lp.graph import _shorten
from lbbd.subproblems.link_lp.pricing import FROM_AREA, FROM_ELSEWHERE, TO_AREA, TO_BEDS, best_columns
from lbbd.subproblems.link_lp.relaxation import Relaxation
from lbbd.subproblems.link_lp.root import bound_by_links, bound_whole_people
from lbbd.subproblems.link_lp.terms import Terms, link_entries
from tests.oracle import choice_costs, random_timed, random_tiny
from tests.subproblems.test_bounding import shuttle_town

BUDGET = Allowance(rounds=40)
SEEDS = range(16)


def case(seed):
    instance, model = (random_tiny, random_timed)[seed % 2](seed), 1 + (seed % 8 > 1)
    optima = {Choice(*choice): costs[0] for choice, costs in choice_costs(instance, model).items()}
    return build_problem(instance, model), optima


def random_offer(problem, random):
    most = np.append(problem.available, np.ones(len(problem.opening_cost)))
    price = np.append(problem.activation_cost, problem.opening_cost) * random.uniform(0, 3)
    return stepped_prices(np.stack((most * random.random(len(most)) ** 2, most)), price[None])


def bounds_and_optimum(seed):
    """Checks every cut at every choice. For one: its bounds before and after branching, and its optimum."""
    (problem, optima), random, state = case(seed), np.random.default_rng(seed), None
    choice = max(optima) if seed % 3 else list(optima)[random.integers(len(optima))]
    held = choice.vector
    for offer in (random_offer(problem, random), fixed_at(held)):
        result = bound_by_links(problem, 0, offer, state, BUDGET, seed, 1e-6, by_place=True)
        state = result.state
        for proof in result.cuts:
            assert all(proof.at(c.vector) <= cost * (1 + 1e-9) + 1e-9 for c, cost in optima.items())
    branched = bound_whole_people(problem, 0, held, state, BUDGET, seed, 1e-6).branched
    return result.cuts[0].at(held), branched, optima[choice]


@pytest.mark.parametrize("first_order_areas", [0, 60], ids=["first order", "simplex"])
def test_cuts_and_branching_never_pass_the_optimum_and_come_near_it(first_order_areas, monkeypatch):
    monkeypatch.setattr("lbbd.subproblems.link_lp.relaxation.FIRST_ORDER_AREAS", first_order_areas)
    monkeypatch.setattr("lbbd.subproblems.link_lp.root._WHOLE", -1)  # so that it always branches
    root, branched, optimum = np.array([bounds_and_optimum(seed) for seed in SEEDS]).T
    assert (branched <= optimum * (1 + 1e-9) + 1e-9).all()
    assert np.median(root / optimum) > 0.9
    assert np.median(branched / optimum) > 0.9


def test_the_first_order_method_nears_the_optimum_of_the_simplex():
    random = np.random.default_rng(0)
    matrix, costs = random.random((60, 25)) * (random.random((60, 25)) < 0.2), random.uniform(5, 15, 60)
    rhs, programs = random.random(60) @ matrix, (LinearProgram(), FirstOrderProgram())
    for program in programs:
        program.add_columns(np.zeros((60, 0)), costs)
        program.add_rows(matrix.T, rhs, np.arange(25) < 10)
    exact, rough = (program.solve() for program in programs)
    assert (costs @ rough.values, rhs @ rough.duals) == pytest.approx([exact.objective] * 2, rel=2e-3)
    assert rough.reduced_costs.min() > -0.05


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_pricing_and_the_rows_agree_on_what_a_link_is_paid(seed):
    (problem, _), random = case(seed), np.random.default_rng(seed)
    offer = random_offer(problem, random)
    lp = Relaxation(problem, 0, offer, bound_by_links(problem, 0, offer, None, BUDGET, by_place=True).state)
    graph, terms = lp.graph, Terms.of(lp.rows)
    links = np.argwhere(np.isfinite(graph.minutes))
    columns = np.vstack((lp.columns, plain_columns(graph, links)))
    vehicle_type, origin, to = columns[:, [VEHICLE_TYPE, ORIGIN, TO]].T.astype(int)
    # Near the LP's own duals, most links are passed over without being timed.
    near = np.where(lp.rows.equation, 1.0, 1.3) * lp.solve().duals * lp.state().unit
    for duals in (random.uniform(0, 50, lp.rows.size), near + random.uniform(0, 0.5, lp.rows.size)):
        best = best_columns(graph, terms, duals)
        found = best[best[..., REDUCED_COST] < 0]
        assert found[:, REDUCED_COST] == pytest.approx(
            found[:, COST] - link_entries(graph, terms, found) @ duals
        )
        reduced = columns[:, COST] - link_entries(graph, terms, columns) @ duals + 1e-6
        leaving = np.where(to < graph.num_areas, TO_AREA, TO_BEDS)
        entering = np.where(origin < graph.num_areas, FROM_AREA, FROM_ELSEWHERE)
        assert (best[leaving, vehicle_type, origin, REDUCED_COST] <= reduced).all()
        assert (best[entering, vehicle_type, to, REDUCED_COST] <= reduced).all()


def test_quickest_paths_agree_with_scipy():
    random = np.random.default_rng(0)
    minutes = np.where(random.random((37, 37)) < 0.1, random.uniform(1, 9, (37, 37)), np.inf)
    np.fill_diagonal(minutes, 0)
    expected = dijkstra(minutes)
    _shorten(minutes)
    assert minutes == pytest.approx(expected)


def shuttle_bound(problem, buses=1):
    held = np.array([float(buses)])
    return bound_by_links(problem, 0, fixed_at(held), None, BUDGET, tolerance=1e-9).cuts[0].at(held)


@pytest.mark.parametrize("capacity", [6, 6000])
def test_capacity_cuts_make_three_and_a_half_trips_four(capacity):
    assert shuttle_bound(build_problem(shuttle_town(capacity * 7 // 2, capacity), 1)) == pytest.approx(80)


def test_a_deadline_limits_the_trips_of_a_bus():
    problem = build_problem(shuttle_town(60, 6), 1)
    timed = dataclasses.replace(problem, deadline=np.array([[50.0, np.inf]]))
    # It loads at minutes 10, 30 and 50, so 42 people are left.
    assert shuttle_bound(timed) == pytest.approx(3 * 20 + 42 * 1000, rel=1e-6)


def test_a_fraction_of_a_person_is_not_left():
    timed = dataclasses.replace(build_problem(shuttle_town(19, 6), 1), deadline=np.array([[60.0, np.inf]]))
    found = bound_whole_people(timed, 0, np.ones(1), None, BUDGET)
    # It loads at minutes 10, 30 and 50, so one person is left. The LP makes part of a fourth trip.
    assert 0 < found.left.sum() < 1
    assert found.cuts[0].at(np.ones(1)) < 1000 < found.branched <= 60 + 1000


def shuttle_with(people, scenario=(), **changes):
    data = shuttle_town(people, 6).model_dump(by_alias=True, mode="json")
    data["scenarios"][0] |= dict(scenario)
    return build_problem(build_instance(data | changes), 2)


def tightest_bound(problem):
    held = np.ones(1)
    return bound_by_links(problem, 0, fixed_at(held), None, BUDGET, 0, 1e-9, True).cuts[0].at(held)


def test_a_road_that_has_slowed_costs_more():
    roads = [{"from": "A", "to": "H", "slows_at": 5}]
    problem = shuttle_with(12, {"roads": roads, "slowdown": 0.5, "deadline": {"A": 100}})
    assert tightest_bound(problem) == pytest.approx(2 * (10 + 15), rel=1e-6)


def test_later_trips_pay_for_longer_waits():
    costs = {"unevacuated": {"high": 0, "low": 1000}, "delay": 0, "waiting": {"high": 0, "low": 1}}
    problem = shuttle_with(18, {"deadline": {"A": 100}}, costs=costs)
    # Six people each leave at minutes 10, 30 and 50. All leaving at minute 10 would make 240.
    assert 450 < tightest_bound(problem) <= 60 + 6 * 90


def test_people_are_not_parked_at_a_full_hospital_until_there_is_time():
    km = {"A": {"H": 10, "N": 1}, "H": {"A": 10, "N": 10}, "N": {"A": 1, "H": 10}}
    scenario = {"deadline": {"A": 50}, "beds": {"H": {"low": 60}, "N": {"low": 1}}}
    problem = shuttle_with(60, scenario, hospitals=[{"id": "H"}, {"id": "N"}], road_km=km, max_stops=None)
    # Loads leave at minutes 10, 30 and 50. By way of N, all ten would be out by minute 30.
    assert 30_000 < tightest_bound(problem) <= 60 + 42 * 1000
