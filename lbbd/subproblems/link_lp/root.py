"""A scenario's link LP, and from its duals Benders cuts that hold for every choice."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats, Problem
from lbbd.problem.choice import Choice
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.cut import Cut
from lbbd.subproblems.link_lp.first_stage import FirstStagePrices, fixed_at
from lbbd.subproblems.link_lp.relaxation import Relaxation
from lbbd.subproblems.link_lp.state import LinkState
from lbbd.subproblems.link_lp.tightening import Tightening

# People who are left count as whole within this. To branch on them, their penalty changes by this factor.
_WHOLE, _PENALTY_FACTOR = 1e-4, 10.0
# What that change adds to a bound's rounding is far below this share of it.
_ROUNDING = 1e-13


class LinkBound(NamedTuple):
    cuts: list[Cut]
    held: Floats  # what the LP holds of the first stage
    left: Floats  # [kind]
    state: LinkState
    stalled: bool  # more cuts would do little
    branched: float = 0.0  # a further bound, for the very choice


def bound_by_links(
    problem: Problem, scenario: int, first_stage: FirstStagePrices, state: LinkState | None,
    allowance: Allowance, seed: int = 0, tolerance: float = 1e-3, by_place: bool = False,
) -> LinkBound:  # fmt: skip
    """`state` is this scenario's own from an earlier task. `tolerance` is a share of the avoidable cost."""
    lp = Relaxation(problem, scenario, first_stage, state, tolerance)
    tightening = Tightening(lp, allowance, seed, by_place=by_place)
    stalled = tightening.cut(tolerance)
    cuts, flows = tightening.prove(tolerance), lp.flows()
    return LinkBound(cuts, flows.held, flows.left.sum(axis=0), lp.state(), stalled)


def bound_at(problem: Problem, scenario: int, choice: Choice, allowance: Allowance, seed: int = 0) -> float:
    found = bound_by_links(problem, scenario, fixed_at(choice.vector), None, allowance, seed, by_place=True)
    return max(proof.at(choice.vector) for proof in found.cuts)


def bound_whole_people(
    problem: Problem, scenario: int, point: Floats, state: LinkState | None,
    allowance: Allowance, seed: int = 0, tolerance: float = 1e-3,
) -> LinkBound:  # fmt: skip
    """A sliver of a person's penalty may be all that makes a fleet seem to suffice.

    But a plan leaves at most the whole number below, or at least that above. A higher penalty bounds the
    first, and a lower one the second.
    """
    terms = (allowance, seed, tolerance, True)
    found = bound_by_links(problem, scenario, fixed_at(point), state, *terms)
    fractions = np.abs(found.left - found.left.round())
    if fractions[kind := int(fractions.argmax())] < _WHOLE:
        return found
    sides, below = [], math.floor(found.left[kind])
    for factor, count in ((_PENALTY_FACTOR, below), (1 / _PENALTY_FACTOR, below + 1)):
        more = (factor - 1) * problem.penalty * (np.arange(problem.num_kinds) == kind)
        changed = replace(problem, penalty=problem.penalty + more)
        bound = bound_by_links(changed, scenario, fixed_at(point), found.state, *terms).cuts[0].at(point)
        sides.append(bound - more[kind] * count - _ROUNDING * abs(bound))
    return found._replace(branched=min(sides))
