"""When a scenario's routes finish, and the problem in which they must have finished by a minute."""

from dataclasses import replace

import numpy as np

from lbbd.problem.arrays import COUNTS, PLACE, Network, Problem, Routes, people_left, split_routes
from lbbd.problem.plan import Until
from lbbd.subproblems.clearance.scores import Score, Timed
from lbbd.subproblems.driving import drive


def finishing_by(problem: Problem, until: Until, minute: float) -> Problem:
    return replace(problem, out_by=minute) if until == "out" else replace(problem, delivered_by=minute)


def time_routes(network: Network, until: Until, routes: Routes) -> Timed:
    """For routes that are valid in `network`."""
    at_area = routes[:, PLACE] < network.num_areas
    left = people_left(network, routes)
    drives = [drive(network, route) for route in split_routes(routes)]
    ends = np.concatenate([[], *(one.leaves if until == "out" else one.arrives for one in drives)])
    counted = routes[:, COUNTS:].any(axis=1) & (at_area == (until == "out"))
    cost = sum(one.cost for one in drives) + float(left @ network.penalty)
    return Timed(routes, Score(int(left.sum()), float(ends[counted].max(initial=0.0)), cost))
