"""Proven bounds for one scenario, by column generation, rounding cuts and branching."""

from lbbd.subproblems.itinerary_lp.root import bound_scenario
from lbbd.subproblems.itinerary_lp.shortage import least_left

__all__ = ["bound_scenario", "least_left"]
