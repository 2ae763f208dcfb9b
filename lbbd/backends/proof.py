"""Solving a MIP whose bound becomes part of a proof.

The solver's tolerances are absolute, and it goes wrong among numbers that are far apart. So it is given a
relaxation in a unit that suits it, its bound is lowered by a margin, and past a range none is taken at all.
Every variable and every cost must be non-negative, and the objective without a constant.
"""

import time
from dataclasses import replace

import numpy as np

from lbbd.backends.milp import Milp, MilpResult, Options
from lbbd.backends.scaling import power_of_two
from lbbd.problem.arrays import Floats

# In the solver's unit, the start is worth up to this. Its tolerances of 1e-7 then come to 1e-13 of that.
_START = 2.0**20
# A dearer cost is cut down to this many times the start's worth, which already rules it out.
_DEAREST = 16.0
# A cost below this, in the solver's unit, is near its tolerance and counts as nothing.
_CHEAPEST = 1e-6
# The bound is lowered by this share of the start's worth: what those tolerances might add up to.
MARGIN = 1e-9
# The solver may ignore gains of this share of the margin, or it would search every tie.
_IGNORED = 0.1
# A solution this many times cheaper than the start calls for another solve, in a finer unit.
_FINER = 16.0
# Integers count as whole within 1e-8 and times as equal within 1e-6. Larger row entries drown both.
LARGEST_ENTRY = 1e5


def solve_for_proof(milp: Milp, options: Options, start: Floats) -> MilpResult:
    """As `Milp.solve`. `start` sets the unit, even if it does not fit the rows."""
    ends = None if options.seconds is None else time.monotonic() + options.seconds
    result = _solve_scaled(milp, options, start)
    while result.status == "optimal" and result.values is not None:
        if not 0 < _FINER * milp.objective(result.values) < milp.objective(start):
            break
        start, seconds = result.values, None if ends is None else ends - time.monotonic()
        finer = _solve_scaled(milp, replace(options, seconds=seconds), start)
        if finer.status == "stopped" and result.bound is not None:
            finer = replace(finer, bound=min(max(result.bound, finer.bound or 0.0), milp.objective(start)))
        result = finer
    return result if is_in_range(milp) else replace(result, bound=None)


def is_in_range(milp: Milp) -> bool:
    return milp.largest_entry <= LARGEST_ENTRY


def _solve_scaled(milp: Milp, options: Options, start: Floats) -> MilpResult:
    worth = milp.objective(start)
    if worth <= 0 and milp.is_feasible(start):
        return MilpResult("optimal", start, 0.0, 0.0)
    unit = power_of_two(worth / _START)
    costs = np.minimum(np.array(milp.costs) / unit, _DEAREST * _START)
    ignored = _IGNORED * MARGIN * worth / unit
    relaxed = milp.with_costs(np.where(costs < _CHEAPEST, 0.0, costs))
    result = relaxed.solve(replace(options, absolute_gap=ignored, increment=ignored), start)
    objective = None if result.values is None else milp.objective(result.values)
    bound = None if result.bound is None else max(0.0, result.bound * unit - MARGIN * worth)
    return MilpResult(result.status, result.values, objective, bound)
