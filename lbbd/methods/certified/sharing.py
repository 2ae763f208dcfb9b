"""Sharing the workers between kinds of work, in proportion to what each has lately gained."""

import numpy as np

from lbbd.problem.arrays import Floats

# Recent work and gains keep this share at each task, or less after a task that is much of the work so far.
_MEMORY, _LEAST_MEMORY, _FADING = 0.97, 0.5, 3
# Stands in for no work yet, in divisions.
_NO_WORK = 1e-6


class Sharing:
    """Between two kinds. Neither gets less than `least` of the work, however little it has gained."""

    def __init__(self, least: float) -> None:
        self._least = least
        self._work, self._gain, self._all_work = np.zeros(2), np.zeros(2), 0.0

    def note(self, kind: int, work: float, gains: Floats, at_stake: float) -> None:
        self._all_work += work
        # Early gains are far the largest, so they must fade even where tasks are long and few.
        memory = min(_MEMORY, max(_LEAST_MEMORY, 1 - _FADING * work / (self._all_work + _NO_WORK)))
        self._work *= memory
        self._work[kind] += work
        self._gain = (self._gain * memory + gains.clip(0)).clip(0, max(0.0, at_stake))

    def by_need(self, running: Floats, no_gain: float, second_share: float | None = None) -> list[int]:
        """The kind that is furthest behind comes first. `running` is the work that is out."""
        rates = (self._gain + no_gain) / (self._work + _NO_WORK)
        share = rates[1] / rates.sum() if second_share is None else second_share
        shares = np.clip([1 - share, share], self._least, 1 - self._least)
        return np.argsort((self._work + running) / shares, kind="stable").tolist()

    @property
    def typical_work(self) -> float:
        return float(self._work.sum()) * (1 - _MEMORY) + _NO_WORK
