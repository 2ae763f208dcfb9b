"""Types that differ only in their start. A replan has one for each vehicle, but few profiles."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Ints, Problem

_PROFILE = (
    "capacity",
    "speed",
    "cost_per_minute",
    "flies",
    "most",
    "seats",
    "minutes_each",
    "service",
    "banned",
)


class Pools(NamedTuple):
    """`problem` has a type for each pool, which is ready as soon as any member, but starts nowhere real."""

    problem: Problem
    of_type: Ints


def pooled(problem: Problem, *, with_others: bool) -> Pools:
    """Only types under way are pooled; or, `with_others`, also those that are like one of them."""
    types = len(problem.available)
    if not problem.under_way.any():
        return Pools(problem, np.arange(types))
    profiles = [b"".join(getattr(problem, name)[t].tobytes() for name in _PROFILE) for t in range(types)]
    leaders = {profiles[t]: t for t in np.flatnonzero(problem.under_way).tolist()}
    joins = problem.under_way | with_others
    firsts, of_type = np.unique(
        [leaders.get(profile, t) if joins[t] else t for t, profile in enumerate(profiles)],
        return_inverse=True,
    )
    member = of_type == np.arange(len(firsts))[:, None]
    pools = replace(
        problem,
        **{name: getattr(problem, name)[firsts] for name in (*_PROFILE, "activation_cost", "under_way")},
        available=member @ problem.available,
        ready_at=np.where(member, problem.ready_at, np.inf).min(axis=1),
        # The cap on moves reads these two.
        aboard=(member[..., None] * problem.aboard).max(axis=1),
        base=np.where(member, problem.base[:, None], problem.num_places).min(axis=2),
    )
    return Pools(pools, of_type)
