"""Which scenario's sheets hold in most of the others, and so are the ones to print."""

from typing import NamedTuple

import numpy as np

from lbbd.analysis.caught import OtherFires
from lbbd.report.sources import Run

_SHOWN = 5


class Holding(NamedTuple):
    """Of the other scenarios. The people are averages over them."""

    scenario: str
    holds_in: int
    at_risk: float
    not_fetched: float  # or brought to a place with no bed for them


def sheets_that_hold(run: Run) -> list[Holding]:
    """The best few, and after them any that fails fewer people than those do."""
    if len(run.instance.scenarios) < 2:
        return []
    fires, rows = OtherFires(run.instance), []
    chances = np.array([scenario.probability for scenario in run.instance.scenarios])
    for number, result in enumerate(run.replay.scenarios):
        driven, others = fires.drive(run.instance, result), np.arange(len(chances)) != number
        weights = chances[others] if chances[others].any() else None
        missed = (driven.at_risk, driven.not_fetched + driven.without_bed)
        means = (float(np.average(people[others], weights=weights)) for people in missed)
        rows.append(Holding(result.id, int((~driven.is_caught[others]).sum()), *means))
    rows.sort(key=lambda row: (-row.holds_in, row.at_risk + row.not_fetched))
    return list(dict.fromkeys([*rows[:_SHOWN], min(rows, key=lambda row: row.at_risk + row.not_fetched)]))
