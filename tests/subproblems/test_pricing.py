import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from lbbd.formats.instances import build_instance, load_instance
from lbbd.problem.arrays import HIGH, LOW
from lbbd.problem.building import build_problem
from lbbd.subproblems.itinerary_lp import to_go
from lbbd.subproblems.itinerary_lp.arcs import EMPTY, NO_ARC, STATES, itinerary_costs
from lbbd.subproblems.itinerary_lp.pool import Pool
from lbbd.subproblems.itinerary_lp.pricing import Breadth, Pricing
from tests.oracle import seat_histories
from tests.policies.test_routing import edited, town

VAN, BUS = 0, 1
MOVES = 4
PLACES = ["A", "B", "H", "S"]
SEATS = {"high": HIGH, "low": LOW, None: EMPTY}


def knife_edge_town(seed):
    """A few whole minutes everywhere, so that many moves meet a limit exactly. Odd seeds have every rule."""
    random, timed = np.random.default_rng(seed), seed % 2

    def draw(low, high):
        return int(random.integers(low, high + 1))

    def road(origin, to):
        detours = [{"km": draw(2, 7), "closes_at": draw(8, 30)} for _ in range(timed * draw(0, 2))]
        times = {"slows_at": draw(0, 10), "closes_at": draw(3, 20), "minutes": timed * draw(0, 4)}
        return {"from": origin, "to": to, "detours": detours} | times

    van = {"id": "van", "available": 1, "capacity": 2, "speed_kmh": 60, "activation_cost": 0, "base": "H"}
    van |= {"cost_per_minute": 1, "carries": ["high", "low"], "ready_at": timed * draw(0, 2)}
    van |= {"load_minutes": draw(0, 3), "unload_minutes": draw(0, 3)}
    scenario = {
        "id": "s",
        "probability": 1,
        "slowdown": 1,
        "people": {"A": {"high": 1, "low": 3}, "B": {"low": 3}},
        "beds": {"H": {"high": 1, "low": 1}, "S": {"low": 3}},
        "deadline": {"A": draw(8, 24), "B": draw(14, 24)},
        "ready": {"A": timed * draw(0, 8), "B": timed * draw(0, 14)},
        "roads": [road(*pair) for pair in itertools.permutations(PLACES, 2)],
    }
    waiting = {"high": timed * 0.5, "low": timed * 0.1}
    instance = build_instance(
        {
            "format": "lbbd-instance/1",
            "name": "knife-edge",
            "costs": {"unevacuated": {"high": 1, "low": 1}, "delay": 0.2, "waiting": waiting},
            "max_stops": MOVES,
            "margin": timed * draw(0, 2),
            "road_rule": "safe" if seed % 4 < 2 else "paper",
            "areas": [{"id": "A"}, {"id": "B"}],
            "hospitals": [{"id": "H"}],
            "shelters": [{"id": "S", "opening_cost": 0}],
            "vehicle_types": [van | {"cannot_visit": ["B"] * (seed % 10 == 9)}],
            "road_km": {a: {b: draw(1, 4) for b in PLACES if b != a} for a in PLACES},
            "scenarios": [scenario],
        }
    )
    return instance, [{}, {"out_by": float(draw(5, 14))}, {"delivered_by": float(draw(8, 18))}][seed % 3]


def arc(aboard, origin, to):
    return (SEATS[aboard] * len(PLACES) + PLACES.index(origin)) * len(PLACES) + PLACES.index(to)


def column(moves):
    return [arc(None, "H", "H"), *itertools.starmap(arc, moves), *[NO_ARC] * (MOVES - len(moves))]


@cache
def enumerated(seed):
    """A network, with all its itineraries and their costs by the oracle."""
    instance, limits = knife_edge_town(seed)
    histories = seat_histories(instance, 2, VAN, **limits)
    columns = np.array([column(history.moves) for history in histories], dtype=np.int32)
    network = replace(build_problem(instance, 2), **limits).network(0)._replace(max_moves=MOVES)
    return network, columns.reshape(-1, MOVES + 1), np.array([history.cost for history in histories])


def earnings(columns, prices):
    return np.append(prices, 0)[columns].sum(axis=1)


def random_prices(random):
    return random.uniform(0, 20, (STATES, len(PLACES), len(PLACES))) * (1 - np.eye(len(PLACES)))


def floor(network, kind, prices, ticks):
    bounds = to_go.with_clock(network, kind, prices, to_go.costs_to_go(network, kind, prices), ticks)
    return bounds.by_clock[-1, network.base[kind] * STATES + EMPTY, 0]


def test_just_the_itineraries_that_keep_the_rules_have_a_cost():
    every = np.array(
        [
            column(list(zip(seats, ("H", *places), places, strict=False)))
            for moves in range(1, MOVES + 1)
            for seats in itertools.product(SEATS, repeat=moves)
            for places in itertools.product(PLACES, repeat=moves)
        ],
        dtype=np.int32,
    )
    for seed in range(60):
        network, columns, costs = enumerated(seed)
        assert itinerary_costs(network, columns) == pytest.approx(costs), seed
        assert np.isfinite(itinerary_costs(network, every)).sum() == len(costs), seed


@pytest.mark.parametrize(("few_moves", "counted_moves"), [(0, 40), (32, 40), (0, 2)])
def test_pricing_agrees_with_enumeration(monkeypatch, few_moves, counted_moves):
    monkeypatch.setattr(to_go, "_COUNTED_MOVES", counted_moves)
    monkeypatch.setattr(to_go, "_FEW_MOVES", few_moves)
    random, gainful = np.random.default_rng(0), 0
    for seed, ticks in itertools.product(range(60), (33, 100, 150, 300, 1000)):
        (network, columns, costs), prices = enumerated(seed), random_prices(random)
        if len(columns) and ticks > 33:
            # One itinerary is made the best, so that a pass which wrongly forbids it is caught.
            favourite = columns[random.integers(len(columns)), 1:]
            prices.flat[favourite[favourite != NO_ARC]] += 40
        least = (costs - earnings(columns, prices)).min(initial=0.0)
        assert floor(network, VAN, prices, ticks) <= least + 1e-9, seed
        narrow = Pricing(network, VAN, prices, 0.0).solve(Breadth(1, merge=True, ticks=ticks))
        assert narrow.bound <= least + 1e-9, seed
        wide = Pricing(network, VAN, prices, 0.0).solve(Breadth(100, ticks=ticks))
        assert (wide.exact, min(wide.bound, 0)) == (True, pytest.approx(least)), seed
        gainful += least < 0
    assert gainful > 250


def test_the_pass_by_moves_is_carried_on_below_what_it_would_have_found(monkeypatch):
    random = np.random.default_rng(0)
    for seed in range(20):
        network = enumerated(seed)[0]._replace(max_moves=60, deadline=np.full(len(PLACES), 100.0))
        prices = random_prices(random) / (1 + seed % 8)
        monkeypatch.setattr(to_go, "_COUNTED_MOVES", 60)
        counted = to_go.costs_to_go(network, VAN, prices).by_moves
        monkeypatch.setattr(to_go, "_COUNTED_MOVES", 6)
        carried = to_go.costs_to_go(network, VAN, prices).by_moves
        assert (carried <= counted + 1e-9).all() and (carried[:7] == counted[:7]).all(), seed
        # No move earns more than 20.
        assert carried.min() >= -20 * 60, seed


def test_under_the_papers_rule_a_road_that_closes_during_a_wait_is_still_priced():
    # The bus reaches A at minute 2, before the road back closes, and its people are ready at 10.
    waits = {"ready": {"A": 10}, "roads": [{"from": "A", "to": "H", "closes_at": 5}]}
    instance = edited(town({"A": 4}, {"H": 4}, {("H", "A"): 2}, {"A": 20}), scenario=waits, road_rule="paper")
    network, prices = build_problem(instance, 2).network(0)._replace(max_moves=2), np.zeros((STATES, 2, 2))
    prices[LOW, 0, 1] = 100
    assert floor(network, 0, prices, 100) == pytest.approx(2 + 2 - 100)


@pytest.mark.parametrize(
    ("name", "few_moves", "model"), [*itertools.product(["tight"], [0, 32], [1, 2]), ("config1", 32, 2)]
)
def test_a_fine_clock_nears_exact_labelling(monkeypatch, name, few_moves, model):
    monkeypatch.setattr(to_go, "_FEW_MOVES", few_moves)
    network = build_problem(load_instance(name), model).network(0)
    places, areas = len(network.deadline), network.num_areas
    prices = np.zeros((STATES, places, places))
    prices[LOW, :areas, areas:] = np.random.default_rng(0).uniform(100, 300, (areas, 1))
    # Only the first drop-off after a pickup may earn, or a full bus would tour the areas for gain.
    prices[LOW, areas:, :areas] = -300
    exact = Pricing(network, BUS, prices, 0.0).solve(Breadth(2000))
    assert exact.exact
    assert 1.02 * exact.bound <= floor(network, BUS, prices, 4000) <= exact.bound + 1e-6


def test_the_pool_gives_up_each_gainful_itinerary_once_and_the_best_first():
    (network, columns, costs), prices = enumerated(0), random_prices(np.random.default_rng(1))
    costs, pool = costs - earnings(columns, prices), Pool(network, columns[::2])
    pool.add(columns[1::2])
    taken = []
    while len(some := pool.take(prices.ravel(), 1.0)):
        taken += (itinerary_costs(network, some) - earnings(some, prices)).tolist()
    assert len(taken) > 20
    assert taken == pytest.approx(np.sort(costs[costs < -1]))
    assert len(pool.share(1)) == len(columns) - len(taken)
