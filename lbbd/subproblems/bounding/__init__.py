"""Proven bounds for one scenario, by column generation, rounding cuts and branching."""

from lbbd.subproblems.bounding.root import bound_scenario
from lbbd.subproblems.bounding.shortage import least_left

__all__ = ["bound_scenario", "least_left"]
