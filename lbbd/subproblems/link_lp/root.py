"""A scenario's link LP, and from its duals Benders cuts that hold for every choice."""

from typing import NamedTuple

from lbbd.problem.arrays import Floats, Problem
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.cut import Cut
from lbbd.subproblems.link_lp.first_stage import FirstStagePrices
from lbbd.subproblems.link_lp.relaxation import LinkState, Relaxation
from lbbd.subproblems.link_lp.tightening import Tightening


class LinkBound(NamedTuple):
    cuts: list[Cut]
    held: Floats  # what the LP holds of the first stage
    state: LinkState
    stalled: bool  # more cuts would do little


def bound_by_links(
    problem: Problem, scenario: int, first_stage: FirstStagePrices, state: LinkState | None,
    allowance: Allowance, seed: int = 0, tolerance: float = 1e-3, by_place: bool = False,
) -> LinkBound:  # fmt: skip
    """`state` is this scenario's own from an earlier task. `tolerance` is a share of the avoidable cost."""
    lp = Relaxation(problem, scenario, first_stage, state)
    tightening = Tightening(lp, allowance, seed, by_place=by_place)
    stalled = tightening.cut(tolerance)
    proofs = tightening.prove(tolerance)
    return LinkBound(proofs, lp.flows().held, lp.state(), stalled)
