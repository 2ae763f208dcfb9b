"""The local search, made to finish by a minute. Leaving anyone is dearer to it than any driving."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Problem, Routes
from lbbd.problem.choice import Choice
from lbbd.problem.plan import Until
from lbbd.subproblems.clearance.scores import RESOLUTION, Timed
from lbbd.subproblems.clearance.timing import finishing_by, time_routes
from lbbd.subproblems.routing import improve_routes

# Full searches in one task, each against its own limit.
SEARCHES = 4
# Leaving a person costs as much as so many of the dearest moves.
_MOVES_A_PERSON = 1000
# Of two people, the one of high priority is fetched if only one can be.
_PREFERENCE = np.array([1.001, 1.0])
# A step that succeeds grows, up to this share of the minute; one that fails shrinks.
_GROWTH, _LONGEST_STEP, _SHRINKING = 1.5, 0.3, 0.3
# A step longer than this is easy or hopeless, so it gets so many times fewer iterations.
_LONG_STEP, _HASTE = 0.1, 5
# Each search's heat is drawn between these powers of two.
_HEATS = (-1.5, 2.5)


class Push(NamedTuple):
    until: Until
    choice: Choice
    start: Routes
    fresh: bool  # whether the start may not fit the choice
    fetching: bool  # whether to search without a limit first, for routes that leave fewer
    aim: float  # no sooner finish is of use just now
    step: float  # the share of the minute to cut off first
    iterations: int  # of each search
    seed: int


class Pushed(NamedTuple):
    timed: Timed
    step: float
    pace: float  # the seconds of an iteration; 0 if there was none


def hasten(problem: Problem, scenario: int, push: Push) -> Pushed:
    """Routes that leave no more people than the start, and finish no later, if it fits the choice."""
    network, random = problem.network(scenario), np.random.default_rng(push.seed)
    longest_move = network.minutes.max(initial=1.0, where=np.isfinite(network.minutes))
    hurried = replace(
        problem,
        cost_per_minute=np.ones_like(problem.cost_per_minute),
        delay=0.0,
        waiting=0 * problem.waiting,
        penalty=_PREFERENCE[problem.priority] * _MOVES_A_PERSON * longest_move,
    )
    paces: list[float] = []

    def search(start: Routes, limit: float, iterations: int) -> Timed:
        limited, seed = finishing_by(hurried, push.until, limit), int(random.integers(2**31))
        heat, leeway = 2 ** random.uniform(*_HEATS), bool(random.integers(2))
        routing = improve_routes(limited, scenario, push.choice, start, iterations, seed, heat, leeway)
        paces.append(routing.seconds / iterations)
        return time_routes(network, push.until, routing.routes)

    best, step = time_routes(network, push.until, push.start), push.step
    if push.fresh or push.fetching:
        found = search(push.start, np.inf, push.iterations)
        best = found if push.fresh or found.score.is_sooner(best.score) else best
    left = SEARCHES * push.iterations
    while left > 0 and best.score.minute >= push.aim + RESOLUTION:
        iterations = push.iterations // _HASTE + 1 if step > _LONG_STEP else push.iterations
        left -= iterations
        limit = max(push.aim, min(best.score.minute * (1 - step), best.score.minute - RESOLUTION))
        found = search(best.routes, limit, iterations)
        if found.score.is_sooner(best.score):
            best, step = found, min(step * _GROWTH, _LONGEST_STEP)
        else:
            step = _SHRINKING * (1 - limit / best.score.minute)
    return Pushed(best, step, sum(paces) / max(1, len(paces)))


def cheapen(
    problem: Problem, scenario: int, until: Until, choice: Choice, start: Routes, minute: float,
    iterations: int, seed: int,
) -> Timed:  # fmt: skip
    """Cheaper routes that still finish by `minute`, and leave nobody more."""
    network = problem.network(scenario)
    before = time_routes(network, until, start)
    # No saving can then pay for one more person left.
    strict = replace(problem, penalty=problem.penalty + 2 * before.score.cost + 1)
    routing = improve_routes(finishing_by(strict, until, minute), scenario, choice, start, iterations, seed)
    after = time_routes(network, until, routing.routes)
    return min(before, after, key=lambda timed: (timed.score.left, timed.score.cost))
