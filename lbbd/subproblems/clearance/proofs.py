"""Proofs that people must be left by a minute."""

import math
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Problem, Routes, no_routes
from lbbd.problem.choice import Choice
from lbbd.problem.plan import Until
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.clearance.scores import Timed
from lbbd.subproblems.clearance.timing import finishing_by, time_routes
from lbbd.subproblems.itinerary_lp.branching import PseudoCosts
from lbbd.subproblems.itinerary_lp.shortage import PERSON, counting_people
from lbbd.subproblems.itinerary_lp.tree import Node, explore_tree
from lbbd.subproblems.link_lp.graph import build_graph
from lbbd.subproblems.link_lp.root import bound_at
from lbbd.subproblems.stop_mip import count_binaries, solve_scenario

# A bound must pass a whole number of people by this much to prove one more. The search goes for twice that.
_CLEAR = 0.01
# Pricing whole itineraries proves most on so few areas. On many, the link LP proves more in less time.
# In between, they take turns by level.
_FEW_AREAS, _MANY_AREAS = 40, 80
# A scenario whose MIP has at most so many binaries gets it at every other level.
_EXACT_BINARIES = 2_000
# The LP solves of level 0, and how much more each level gets.
_FIRST_ROUNDS, LEVEL_FACTOR = 60, 3


class Probe(NamedTuple):
    """Must more than `allowed` people be left by `minute`? Each `level` tries harder than the last."""

    until: Until
    choice: Choice
    minute: float
    allowed: int
    level: int
    seconds: float
    seed: int


class Finding(NamedTuple):
    least_left: int = 0  # by the probe's minute
    soonest: float = 0.0  # no routes that leave at most those allowed finish before this
    timed: Timed | None = None  # routes that were found on the way


def nearest_bound(problem: Problem, scenario: int, probe: Probe) -> Finding:
    """What holds even if each person has a vehicle to themselves, whatever the probe's minute."""
    graph = build_graph(problem, scenario, np.array(probe.choice.fleet) > 0, probe.choice.shelters)
    areas = problem.num_areas
    onward = np.where(graph.beds.T[:, None, None] > 0, graph.minutes[:, :areas], np.inf)
    onward = onward.min(axis=3, initial=np.inf)  # [kind, type, area]
    ends = graph.earliest[:, :areas] + (onward if probe.until == "delivered" else 0.0)
    ends = np.where(graph.carries.T[:, :, None] & np.isfinite(onward), ends, np.inf)
    soonest, people = ends.min(axis=1, initial=np.inf), graph.people[:areas].T
    reached = (people * np.isfinite(soonest)).sum(axis=1)
    least_left = people.sum() - np.minimum(reached, graph.beds.sum(axis=0)).sum()
    latest_first = np.argsort(-soonest, axis=None)
    needed = latest_first[np.cumsum(people.ravel()[latest_first]) > probe.allowed]
    return Finding(int(least_left), float(soonest.ravel()[needed[0]]) if len(needed) else 0.0)


def refute(problem: Problem, scenario: int, probe: Probe) -> Finding:
    counting = counting_people(finishing_by(problem, probe.until, probe.minute))
    allowance, timed = Allowance(_FIRST_ROUNDS * LEVEL_FACTOR**probe.level, probe.seconds), None
    if probe.level % 2 and count_binaries(counting, scenario, probe.choice) <= _EXACT_BINARIES:
        bound, routes = _by_mip(counting, scenario, probe, allowance)
        timed = time_routes(problem.network(scenario), probe.until, routes)
    elif problem.num_areas > (_MANY_AREAS if probe.level % 2 else _FEW_AREAS) or not problem.is_plain:
        bound = bound_at(counting, scenario, probe.choice, allowance, probe.seed)
    else:
        bound = _by_itineraries(counting, scenario, probe, allowance)
    everyone = int(problem.everyone[scenario].sum())
    least_left = math.ceil(float(np.clip(bound / PERSON - _CLEAR, 0, everyone)))
    return Finding(least_left, probe.minute if least_left > probe.allowed else 0.0, timed)


def _by_mip(counting: Problem, scenario: int, probe: Probe, allowance: Allowance) -> tuple[float, Routes]:
    seconds = None if math.isinf(allowance.seconds) else allowance.seconds
    routed = solve_scenario(
        counting, scenario, probe.choice, no_routes(counting.num_kinds), seconds, int(allowance.rounds)
    )
    return routed.bound or 0.0, routed.routes


def _by_itineraries(counting: Problem, scenario: int, probe: Probe, allowance: Allowance) -> float:
    cutoff = (probe.allowed + 2 * _CLEAR) * PERSON
    tree = explore_tree(
        counting, scenario, probe.choice, None, PseudoCosts(), [Node(0.0)], cutoff, allowance, probe.seed
    )
    return min([tree.floor, *(node.bound for node in tree.nodes)])
