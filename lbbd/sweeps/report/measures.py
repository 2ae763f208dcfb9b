"""What is compared. A run without a plan or a bound has the worst value, and is never left out."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lbbd.problem.arrays import Floats
from lbbd.sweeps.report.trials import Trial

# The plan's distance from the best of the sweep, and the gap that the run itself proved.
PLAN, PROOF = range(2)
# The shifts of geometric means, which keep tiny values from deciding them.
SHIFT_SECONDS, SHIFT_GAP = 1.0, 0.01
# Shorter times are a matter of chance, so they tie in a profile.
_TIED_SECONDS = 0.1
_MOMENTS, _ROUNDING = 120, 1e-9


def shifted_mean(values: Any, shift: float) -> Any:
    """The shifted geometric mean, along the first axis."""
    return np.maximum(np.exp(np.log(np.add(values, shift)).mean(axis=0)) - shift, 0.0)


def grouped(trials: Iterable[Trial], field: str) -> dict[str, list[Trial]]:
    groups = defaultdict(list)
    for trial in trials:
        groups[getattr(trial, field)].append(trial)
    return groups


class Measures:
    def __init__(self, trials: Sequence[Trial], target: float) -> None:
        """`target` is the gap to which runs are timed."""
        self.trials, self.target = trials, target
        self._best = {
            problem: min((point.cost for trial in own for point in trial.points), default=0.0)
            for problem, own in grouped(trials, "problem").items()
        }
        # Else a short limit would pass for speed.
        self.longest = max(max(trial.limit, trial.seconds) for trial in trials)

    def gaps(self, trial: Trial, measure: int) -> Floats:
        """Before the run's first plan, and from each plan on. All are shares of the plan's cost."""
        lows = (self._best[trial.problem] if measure == PLAN else point.bound for point in trial.points)
        shares = (
            1.0 if low is None else 1 - low / point.cost if point.cost else 0.0
            for point, low in zip(trial.points, lows, strict=True)
        )
        return np.clip([1.0, *shares], 0.0, 1.0)

    def seconds(self, trial: Trial, measure: int) -> float:
        """Until it reached the target; infinite if it never did."""
        reached = np.flatnonzero(self.gaps(trial, measure)[1:] <= self.target + _ROUNDING)
        return trial.points[reached[0]].seconds if len(reached) else math.inf

    def mean_gap(self, trials: Sequence[Trial], measure: int) -> float:
        return float(shifted_mean([self.gaps(trial, measure)[-1] for trial in trials], SHIFT_GAP))

    def mean_seconds(self, trials: Sequence[Trial], measure: int) -> float:
        seconds = [min(self.seconds(trial, measure), self.longest) for trial in trials]
        return float(shifted_mean(seconds, SHIFT_SECONDS))

    def curve(self, trials: Sequence[Trial], measure: int) -> tuple[Floats, Floats]:
        """Moments, and the mean gap at each."""
        last = max(2 * _TIED_SECONDS, *(trial.seconds for trial in self.trials))
        moments = np.geomspace(_TIED_SECONDS, last, _MOMENTS)
        gaps = [
            self.gaps(trial, measure)[np.searchsorted([p.seconds for p in trial.points], moments, "right")]
            for trial in trials
        ]
        return moments, shifted_mean(gaps, SHIFT_GAP)

    def profiles(self, measure: int) -> dict[str, tuple[Floats, Floats]]:
        """Dolan and Moré's: the share of a contender's runs within each ratio of the fastest."""
        by_contender, fastest = grouped(self.trials, "contender"), defaultdict[Any, float](lambda: math.inf)
        for trial in self.trials:
            case = trial.problem, trial.seed
            fastest[case] = min(fastest[case], max(_TIED_SECONDS, self.seconds(trial, measure)))

        def ratio(trial: Trial) -> float:
            seconds = max(_TIED_SECONDS, self.seconds(trial, measure))
            return seconds if seconds == math.inf else seconds / fastest[trial.problem, trial.seed]

        ratios = {name: np.sort([*map(ratio, own)]) for name, own in by_contender.items()}
        end = 2 * max(own.max(initial=1.0, where=np.isfinite(own)) for own in ratios.values())
        steps = {name: np.unique([1.0, *own[np.isfinite(own)], end]) for name, own in ratios.items()}
        return {
            name: (x, np.searchsorted(ratios[name], x, "right") / len(ratios[name]))
            for name, x in steps.items()
        }
