"""A scenario's link LP under an offer, and from its duals Benders cuts that hold for every choice."""

from typing import NamedTuple

from lbbd.problem.arrays import Floats, Problem
from lbbd.subproblems.budget import Budget
from lbbd.subproblems.links.offers import Offer, Proof
from lbbd.subproblems.links.relaxation import LinkState, Relaxation
from lbbd.subproblems.links.tightening import Tightening


class LinkBound(NamedTuple):
    proofs: list[Proof]
    held: Floats  # what the LP took of the offer
    state: LinkState
    stalled: bool  # more cuts would do little


def bound_by_links(
    problem: Problem, scenario: int, offer: Offer, state: LinkState | None, budget: Budget,
    seed: int = 0, tolerance: float = 1e-3, by_place: bool = False,
) -> LinkBound:  # fmt: skip
    """`state` is this scenario's own from an earlier task. `tolerance` is a share of the avoidable cost."""
    lp = Relaxation(problem, scenario, offer, state)
    tightening = Tightening(lp, budget, seed, by_place=by_place)
    stalled = tightening.cut(tolerance)
    proofs = tightening.prove(tolerance)
    return LinkBound(proofs, lp.flows().held, lp.state(), stalled)
