"""The moves that are left to a vehicle on a map that bars some turns.

A state is the leg that it has just driven or, part of the way along a barred run, the legs of that so far.
It never turns round in the street, or in a place's yard that it does not stop at: that would dodge every ban.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]


class Moves(NamedTuple):
    """Each drives one leg. States are numbered from 0; place p is -1 - p, both to leave and to arrive at."""

    states: int
    before: Ints
    leg: Ints
    after: Ints
    turns_round: NDArray[np.bool_]


def legal_moves(
    tail: Ints, head: Ints, legs: Ints, places: int, barred: Collection[tuple[int, ...]]
) -> Moves:
    """`tail` and `head` are by leg, and `legs` are those that can be driven."""
    begun = sorted({run[:n] for run in barred for n in range(2, len(run))})
    number = {run: len(tail) + n for n, run in enumerate(begun)}
    last = np.array([*range(len(tail)), *(run[-1] for run in begun)])
    onward = legs[np.argsort(tail[legs], kind="stable")]
    first = np.searchsorted(tail[onward], np.arange(max(tail.max(), head.max()) + 2))
    counts = np.diff(first)[head[last]] * (np.isin(last, legs) & (head[last] >= places))
    before = np.repeat(np.arange(len(last)), counts)
    leg = onward[np.arange(len(before)) + (first[head[last]] - np.cumsum(counts) + counts)[before]]
    after, legal = leg.copy(), np.ones(len(leg), dtype=bool)
    for n in np.flatnonzero(np.isin(before, [run[0] for run in barred]) | (before >= len(tail))).tolist():
        driven = (
            *(begun[before[n] - len(tail)] if before[n] >= len(tail) else [int(before[n])]),
            int(leg[n]),
        )
        endings = [driven[start:] for start in range(len(driven) - 1)]
        legal[n] = not any(ending in barred for ending in endings)
        after[n] = next((number[ending] for ending in endings if ending in number), leg[n])
    turns_round, arrives = leg == last[before] ^ 1, head[leg] < places
    can_go_on = np.bincount(before[legal & ~turns_round & ~arrives], minlength=len(last)) > 0
    legal &= ~(turns_round & (can_go_on[before] | arrives))
    after = np.where(arrives, -1 - head[leg], after)
    leaving = legs[tail[legs] < places]
    return Moves(
        len(last),
        np.append(before[legal], -1 - tail[leaving]),
        np.append(leg[legal], leaving),
        np.append(after[legal], leaving),
        np.append(turns_round[legal], np.zeros(len(leaving), dtype=bool)),
    )
