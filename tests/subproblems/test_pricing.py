import itertools

import numpy as np
import pytest

from lbbd.formats.instances import load_instance
from lbbd.problem.arrays import LOW
from lbbd.problem.building import build_problem
from lbbd.subproblems.bounding import to_go
from lbbd.subproblems.bounding.arcs import EMPTY, NO_ARC, STATES, itinerary_costs
from lbbd.subproblems.bounding.pool import Pool
from lbbd.subproblems.bounding.pricing import Breadth, Pricing

AMBULANCE, BUS = 0, 1
MOVES = 4


def knife_edge_town(random, judged_on_arrival):
    """Whole minutes everywhere, so that many moves meet a deadline or a closure exactly."""
    network = build_problem(load_instance("small"), 2).network(0)
    links = network.minutes.shape
    minutes = np.where(np.isfinite(network.minutes), random.integers(1, 6, links) * 2.0, np.inf)
    deadline = np.where(np.isfinite(network.deadline), random.integers(8, 40, links[1]), np.inf)
    slows_at = random.integers(0, 15, links).astype(float)
    return network._replace(
        minutes=minutes,
        deadline=deadline,
        slows_at=slows_at,
        closes_at=slows_at + random.integers(0, 20, links),
        service=random.integers(0, 5, network.service.shape).astype(float),
        judged_on_arrival=judged_on_arrival,
        delay=0.2,
        max_moves=MOVES,
    )


def all_itineraries(network):
    """Every list of up to MOVES arcs for an ambulance, drivable or not."""
    places, base = len(network.deadline), network.base[AMBULANCE]
    steps = np.indices((STATES * places,) * MOVES).reshape(MOVES, -1).T
    to = np.insert(steps // STATES, 0, base, axis=1)
    states, origin = np.insert(steps % STATES, 0, EMPTY, axis=1), np.insert(to[:, :-1], 0, base, axis=1)
    arcs = ((states * places + origin) * places + to).astype(np.int32)
    return np.concatenate(
        [
            np.where(np.arange(MOVES + 1) <= moves, arcs[:: (STATES * places) ** (MOVES - moves)], NO_ARC)
            for moves in range(1, MOVES + 1)
        ]
    )


def priced_costs(network, columns, prices):
    return itinerary_costs(network, columns) - np.append(prices, 0)[columns].sum(axis=1)


def random_prices(random, network):
    places = len(network.deadline)
    return random.uniform(0, 40, (STATES, places, places)) * (1 - np.eye(places))


def floor(network, kind, prices, ticks):
    bounds = to_go.with_clock(network, kind, prices, to_go.costs_to_go(network, kind, prices), ticks)
    return bounds.by_clock[-1, network.base[kind] * STATES + EMPTY, 0]


@pytest.mark.parametrize("few_moves", [0, 32])
@pytest.mark.parametrize("judged_on_arrival", [False, True])
def test_pricing_agrees_with_enumeration(monkeypatch, few_moves, judged_on_arrival):
    monkeypatch.setattr(to_go, "_FEW_MOVES", few_moves)
    random = np.random.default_rng(0)
    columns = all_itineraries(knife_edge_town(random, judged_on_arrival))
    for _ in range(25):
        network = knife_edge_town(random, judged_on_arrival)
        prices = random_prices(random, network)
        least = min(0.0, priced_costs(network, columns, prices).min())
        for ticks in (33, 100, 1000):
            assert floor(network, AMBULANCE, prices, ticks) <= least + 1e-9
            narrow = Pricing(network, AMBULANCE, prices, 0.0).solve(Breadth(1, merge=True, ticks=ticks))
            assert narrow.bound <= least + 1e-9
            wide = Pricing(network, AMBULANCE, prices, 0.0).solve(Breadth(100, ticks=ticks))
            assert wide.exact
            assert wide.bound == pytest.approx(least)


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
    random = np.random.default_rng(1)
    network = knife_edge_town(random, judged_on_arrival=False)
    columns, prices = all_itineraries(network), random_prices(random, network) / 2
    columns = columns[np.isfinite(itinerary_costs(network, columns))]
    costs, pool = priced_costs(network, columns, prices), Pool(network, columns[::2])
    pool.add(columns[1::2])
    taken = []
    while len(some := pool.take(prices.ravel(), 1.0)):
        taken += priced_costs(network, some, prices).tolist()
    assert len(taken) > 20
    assert taken == pytest.approx(np.sort(costs[costs < -1]))
    assert len(pool.share(1)) == len(columns) - len(taken)
