"""A scenario's LP bound at one choice, and from its duals a Benders cut that holds for every choice."""

import math
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Problem, Routes
from lbbd.problem.choice import Choice
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.cut import Cut
from lbbd.subproblems.itinerary_lp.generation import Generation, Warm
from lbbd.subproblems.itinerary_lp.lagrangian import Certificate
from lbbd.subproblems.itinerary_lp.restricted import BEDS, RestrictedLp
from lbbd.subproblems.itinerary_lp.seeds import by_priority, seat_histories
from lbbd.subproblems.itinerary_lp.units import in_own_unit

# A sliver of every vehicle type and shelter is on offer. So all are priced, and of the many optimal
# duals the LP picks those that give the strongest cut (Magnanti and Wong, 1981).
_SLIVER = 1e-4
# Cuts have stalled once this many rounds of them raise the LP by less than this share.
_STALLED_ROUNDS, _STALLED = 10, 5e-5
# A bound this far below its LP says little.
_ROUGH = 0.02
_ROUNDS_BEFORE_CUTS = 6


class RootBound(NamedTuple):
    """`stalled` says that more rounding cuts would do little; `rough`, that it was cut far too short."""

    bound: float
    cut: Cut
    warm: Warm
    stalled: bool
    rough: bool


def bound_scenario(
    problem: Problem,
    scenario: int,
    choice: Choice,
    warm: Warm | None = None,
    cut_rounds: float = 3,
    tolerance: float = 1e-4,
    allowance: Allowance = Allowance(rounds=300),  # noqa: B008
    seed: int = 0,
    routes: Routes | None = None,
    cutoff: float = math.inf,
    sunk: float = 0.0,
) -> RootBound:
    """A proven bound on the second-stage cost, from an LP solved to a relative `tolerance` or `cutoff`.

    `sunk` is a penalty that seems unavoidable. Shares of the cost are measured without it.
    """
    network, unit = in_own_unit(problem.merged.network(scenario))
    cutoff, sunk = cutoff / unit, sunk / unit
    fleet = np.array(choice.fleet) + _SLIVER * (problem.available > 0)
    bed_share = np.append(np.ones(problem.first_shelter), np.maximum(choice.shelters, _SLIVER))
    generation = Generation(RestrictedLp(network, fleet, bed_share, 1.0), warm, allowance, seed)
    if routes is not None:
        generation.lp.add_itineraries(seat_histories(network, by_priority(problem, routes)))
    generation.estimate(_ROUNDS_BEFORE_CUTS)
    values: list[float] = []
    stalled = False
    while len(values) < cut_rounds and not (stalled or generation.spent):
        stalled = not generation.tighten(1, math.inf)
        values.append(generation.estimate(0))
        stalled |= _has_stalled(values, sunk)
    certificate = generation.converge(-math.inf, cutoff, 0.0, tolerance, sunk)
    constant, slopes = _dual_cut(problem, generation.lp, certificate)
    cut, rough = Cut(constant * unit, slopes * unit), False
    if generation.overdue:
        value = generation.estimate(0)
        rough = certificate.bound < cutoff and value - certificate.bound >= _ROUGH * abs(value - sunk)
    return RootBound(
        max(0.0, cut.at(choice.vector)),
        cut,
        generation.warm(problem.num_scenarios),
        stalled and not rough,
        rough,
    )


def _has_stalled(values: list[float], sunk: float) -> bool:
    if len(values) <= _STALLED_ROUNDS:
        return False
    before = max(values[:-_STALLED_ROUNDS])
    return max(values[-_STALLED_ROUNDS:]) < before + _STALLED * abs(before - sunk)


def _dual_cut(problem: Problem, lp: RestrictedLp, certificate: Certificate) -> Cut:
    """The Lagrangian bound is linear in the fleet and in the beds on offer."""
    types, bed_rows = len(problem.available), lp.roles == BEDS
    places, priorities = np.nonzero(lp.network.beds)
    duals, sheltered = certificate.duals[bed_rows], places >= problem.first_shelter
    bed_values = np.zeros(len(lp.network.beds))
    np.add.at(bed_values, places, -duals * lp.network.beds[places, priorities])
    offered = certificate.vehicle_values @ -lp.rhs[:types] + duals[sheltered] @ lp.rhs[bed_rows][sheltered]
    slopes = np.append(certificate.vehicle_values, bed_values[problem.first_shelter :])
    return Cut(certificate.bound - float(offered), slopes)
