"""Promising sets of shelters for a town, by sending people to beds without routes. It proves nothing."""

import numpy as np

from lbbd.master.heuristics import area_minutes
from lbbd.problem.arrays import LOW, Flags, Floats, Problem
from lbbd.problem.choice import Limits

_MOST_AREAS = 200
# People spread over places whose costs differ by this share of a typical ride's, so that scaling converges.
_BLUR = 0.1
_SCALINGS = 100
_TINY = 1e-100
# Only so many of the best sites to open are tried in place of each open one.
_SWAPS = 12


def promising_shelters(problem: Problem, limits: Limits, count: int) -> list[tuple[bool, ...]]:
    """The best sets met by a local search, the best first."""
    problem = problem.merged
    least, most = (np.array(choice.shelters, dtype=bool) for choice in (limits.least, limits.most))
    flips = np.eye(len(least), dtype=bool)[most & ~least]
    if not len(flips) or not problem.people[:, :, LOW].any():
        return [limits.least.shelters]
    estimate, best = _Estimate(problem, limits), least
    met: dict[tuple[bool, ...], float] = {}
    while True:
        added = [best | flip for flip in flips if not (best & flip).any()]
        added = [added[n] for n in np.argsort(estimate(np.array(added)))[:_SWAPS]] if added else []
        dropped = [sites & ~flip for sites in (best, *added) for flip in flips if (best & flip).any()]
        sets = np.array([sites for sites in (best, *added, *dropped) if sites.sum() <= limits.max_shelters])
        values = estimate(sets)
        met.update(zip(map(tuple, sets.tolist()), values, strict=True))
        if values.min() >= values[0] * (1 - 1e-9):
            return sorted(met, key=met.__getitem__)[:count]
        best = sets[values.argmin()]


class _Estimate:
    """A set's opening costs, the penalty for beds that it lacks, and the rides of the mean scenario."""

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self._problem, areas = problem, problem.num_areas
        people = problem.probability @ problem.people[:, :areas, LOW]
        waiting = np.flatnonzero(people)
        sample = waiting[:: 1 + len(waiting) // _MOST_AREAS]
        self._shares = people[sample] / people[sample].sum()
        rides = _ride_costs(problem, limits)[sample]
        self._beds = problem.beds[:, areas:, LOW] * np.isfinite(rides).any(axis=0)
        self._waiting = problem.people[:, :, LOW].sum(axis=1)
        rides = np.minimum(rides, problem.penalty[LOW])
        blur = _BLUR * float(np.median(rides)) + _TINY
        self._appeal = np.exp((rides.min(axis=1, keepdims=True) - rides) / blur) + _TINY
        self._rides = rides

    def __call__(self, sets: Flags) -> Floats:
        problem = self._problem
        is_open: Floats = np.hstack((np.ones((len(sets), problem.num_hospitals)), sets.astype(float)))
        bedless = np.maximum(self._waiting - is_open @ self._beds.T, 0) @ problem.probability
        beds = is_open * (problem.probability @ self._beds) + _TINY
        people = (problem.probability @ self._waiting - bedless)[:, None] * self._shares
        room = is_open + _TINY
        for _ in range(_SCALINGS):  # Sinkhorn's
            sent = people / (room @ self._appeal.T)
            room = np.clip(beds / (sent @ self._appeal + _TINY), _TINY, 1.0)
        rides = (people / (room @ self._appeal.T) * (room @ (self._appeal * self._rides).T)).sum(axis=1)
        return sets @ problem.opening_cost + problem.penalty[LOW] * bedless + rides


def _ride_costs(problem: Problem, limits: Limits) -> Floats:
    """[area, hospital or shelter]: a seat there and back, with its share of the vehicle's day."""
    deadlines = problem.deadline[:, : problem.num_areas]
    day = max(float(np.quantile(deadlines, 0.75, method="lower")), 1.0)
    a_minute = 2 * (problem.cost_per_minute + problem.activation_cost / day) / problem.capacity + _TINY
    usable = problem.carries[:, LOW] & (np.array(limits.most.fleet) > 0)
    return (area_minutes(problem) * a_minute[:, None, None])[usable].min(axis=0, initial=np.inf)
