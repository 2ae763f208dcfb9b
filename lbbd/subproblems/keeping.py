"""What a worker has worked out for a scenario, kept for its next tasks. No result depends on it."""

from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from lbbd.problem.arrays import Problem

Kept = TypeVar("Kept", bound=tuple[Any, ...])

_KEPT_BYTES = 300e6
_ARRAY_BYTES = 150  # beside its data


def kept(build: Callable[[Problem, int], Kept]) -> Callable[[Problem, int], Kept]:
    """Keep the latest few of what `build` makes of a scenario, which nobody may then change."""
    by_problem: WeakKeyDictionary[Problem, OrderedDict[int, Kept]] = WeakKeyDictionary()

    @wraps(build)
    def recall(problem: Problem, scenario: int) -> Kept:
        latest = by_problem.setdefault(problem, OrderedDict())
        if scenario not in latest:
            latest[scenario] = build(problem, scenario)
            # A problem's scenarios are of much the same size.
            while len(latest) > max(1, _KEPT_BYTES / sum(_sizes(latest[scenario]).values())):
                latest.popitem(last=False)
        latest.move_to_end(scenario)
        return latest[scenario]

    return recall


def _sizes(value: Any) -> dict[int, int]:
    """The bytes of each array within, by its identity."""
    if isinstance(value, tuple):
        return {key: size for field in value for key, size in _sizes(field).items()}
    return {id(value): value.nbytes + _ARRAY_BYTES} if isinstance(value, np.ndarray) else {}
