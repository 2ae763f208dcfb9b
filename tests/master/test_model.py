import itertools
from dataclasses import replace

import numpy as np
import pytest

from lbbd.formats.instances import load_instance
from lbbd.master.cuts import cut_record, exclude, trust_region
from lbbd.master.model import Master, MasterTimeout
from lbbd.master.rows import MasterRow
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice, choice_limits
from lbbd.settings import Pins


def make_master(name, pins=None, **changes):
    instance = load_instance(name).model_copy(update=changes)
    return Master(build_problem(instance, 1), choice_limits(instance, pins or Pins()))


def all_choices(master):
    most = master.limits.most
    fleets = itertools.product(*(range(count + 1) for count in most.fleet))
    shelters = list(itertools.product((False, True), repeat=len(most.shelters)))
    return [c for fleet in fleets for s in shelters if master.limits.allow(c := Choice(fleet, s))]


def enumerated_values(master, points, rows):
    theta = np.zeros(len(points))
    for row in rows:
        short = row.rhs - points @ row.coefficients
        theta = np.maximum(theta, short / row.theta if row.theta else np.where(short > 1e-9, np.inf, 0))
    return points @ master.costs + theta


def random_row(master, rng, point):
    """A cut that is worth a few thousand at `point`, with slopes of any size up to 1e8."""
    counts = np.diff(master.first_vehicle)
    size = 10 ** rng.uniform(0, 8)
    slopes = size * 10 ** rng.uniform(-rng.choice([1, 8]), 0, len(counts) + len(point) - counts.sum())
    slopes *= rng.random(len(slopes)) < 0.8
    coefficients = np.concatenate((np.repeat(slopes[: len(counts)], counts), slopes[len(counts) :]))
    worth = rng.uniform(3000, 5000)
    if rng.random() < 0.3:  # a logic-based cut
        return MasterRow("logic", worth * (1 - point), worth, 1.0)
    return MasterRow("dual", coefficients, worth + coefficients @ point + (rng.random() < 0.2) * size, 1.0)


def check_against_enumeration(master, seed, rounds):
    rng = np.random.default_rng(seed)
    choices = all_choices(master)
    points = np.array([master.encode(choice) for choice in choices])
    rows, choice = [], choices[0]
    for _ in range(rounds):
        rows += [random_row(master, rng, master.encode(choice)) for _ in range(rng.integers(1, 6))]
        extra = [exclude(master, choice, "temporary"), *trust_region(master, choice, 2)] * rng.integers(2)
        values = enumerated_values(master, points, rows + extra)
        proposal = master.solve(rows + extra)
        choice = proposal.choice
        assert values.min() * (1 - 1e-6) <= proposal.bound <= values.min() * (1 + 1e-9)
        assert values[choices.index(choice)] == pytest.approx(values.min(), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_master_equals_enumeration(seed):
    check_against_enumeration(make_master("config4"), seed, rounds=15)


def test_master_equals_enumeration_under_pins():
    sites = [shelter.id for shelter in load_instance("config4").shelters]
    pins = Pins(open=(sites[1],), closed=(sites[0],), at_least={"bus": 2}, at_most={"ambulance": 4})
    check_against_enumeration(make_master("config4", pins, max_shelters=2), 7, rounds=15)


def test_trust_region_counts_vehicles_and_shelters_apart():
    master = make_master("small")
    centre, choices = Choice((2, 1, 0), (True, False)), all_choices(master)
    points = np.array([master.encode(choice) for choice in choices])
    inside = np.isfinite(enumerated_values(master, points, trust_region(master, centre, 1)))
    assert inside.sum() == 6 * 3  # the fleet or five next to it; the shelters or two next to them


def test_excluding_every_choice_makes_the_master_infeasible():
    master = make_master("small", Pins(at_most={"ambulance": 1, "bus": 0, "helicopter": 0}))
    rows, costs = [], []
    while proposal := master.solve(rows):
        rows.append(exclude(master, proposal.choice, "bad"))
        costs.append(proposal.bound)
    assert costs == pytest.approx([0, 150, 500, 500, 650, 650, 1000, 1150])


def test_master_with_nothing_to_choose():
    problem = build_problem(load_instance("small"), 1)
    nothing = Choice((), ())
    empty = replace(
        problem, available=np.zeros(0, int), activation_cost=np.zeros(0), opening_cost=np.zeros(0)
    )
    master = Master(empty, replace(make_master("small").limits, least=nothing, most=nothing))
    proposal = master.solve([MasterRow("dual", np.zeros(0), 14.0, 2.0)])
    assert (proposal.choice, proposal.bound) == (nothing, pytest.approx(7))
    assert master.solve([exclude(master, nothing, "bad")]) is None


def test_running_out_of_time_is_not_infeasibility():
    with pytest.raises(MasterTimeout):
        make_master("small").solve([], seconds=0)


def test_cut_record_names_the_variables():
    master = make_master("small")
    row = MasterRow("dual", 3 * master.encode(Choice((0, 2, 0), (False, True))), 5.0, 1.0)
    record = cut_record(load_instance("small"), row, scenario=2)
    assert record.terms == {"X[bus,1]": 3, "X[bus,2]": 3, "Y[S7]": 3}
    assert (record.rhs, record.theta, record.scenario) == (5, 1, 2)
