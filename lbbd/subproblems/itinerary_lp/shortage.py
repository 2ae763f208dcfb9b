"""Proof that a choice must leave people behind."""

import dataclasses
import math

import numpy as np

from lbbd.problem.arrays import Problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.itinerary_lp.generation import Generation
from lbbd.subproblems.itinerary_lp.restricted import RestrictedLp
from lbbd.subproblems.link_lp.root import bound_at

_CUT_ROUNDS, _LINK_ROUNDS = 8, 30
PERSON = 1000.0


def counting_people(problem: Problem) -> Problem:
    """Nothing costs but leaving a `PERSON`, so a bound on the cost is one on people."""
    free, penalty = np.zeros_like(problem.cost_per_minute), np.full(problem.num_kinds, PERSON)
    return dataclasses.replace(problem, cost_per_minute=free, delay=0.0, waiting=0 * penalty, penalty=penalty)


def least_left(problem: Problem, scenario: int, choice: Choice) -> int:
    """A number of people whom every plan with this choice leaves in the scenario, whatever it costs."""
    network = counting_people(problem).merged.network(scenario, choice.shelters)
    lp = RestrictedLp(network, np.array(choice.fleet, dtype=float), np.ones(len(network.deadline)), 1.0)
    generation, bound = Generation(lp, None, Allowance(rounds=100), seed=0), 0.0
    if not problem.is_plain:  # Itineraries know only priorities.
        bound = max(
            bound, bound_at(counting_people(problem), scenario, choice, Allowance(rounds=_LINK_ROUNDS))
        )
    for _ in range(_CUT_ROUNDS):
        bound = max(bound, generation.converge(bound, math.inf, 1e-3 * PERSON).bound)
        if generation.spent or not generation.add_cuts():
            break
    return math.ceil(bound / PERSON - 1e-6)
