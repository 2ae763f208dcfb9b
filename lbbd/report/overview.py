"""The page's opening: the decision, its cost, and who is left. It needs no script to be read."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from lbbd.analysis.causes import CAUSE_NAMES, Cause, LeftBehind
from lbbd.analysis.outcomes import COST_NAMES, cost_parts, expected_left, outcomes
from lbbd.analysis.stop_limit import stop_limit_warning
from lbbd.problem.instance import Instance, Priority
from lbbd.report import words
from lbbd.report.sources import Run


@dataclass(frozen=True)
class CauseGroup:
    """Everyone of one priority who is left for one cause. `example` is the largest group of one area."""

    cause: str
    areas: list[str]
    scenarios: int
    most: int  # in one scenario
    example: LeftBehind


def overview(run: Run, pins: Sequence[str], causes: Iterable[LeftBehind]) -> dict[str, Any]:
    instance, plan, replay = run.instance, run.plan, run.replay
    results = outcomes(instance, replay)
    return {
        "decision": words.decision(instance, plan),
        "outcome": words.outcome(results),
        "proof": words.proof(plan, pins),
        "gap": "no proof" if plan.gap is None else words.gap_percent(plan.gap),
        "cost": replay.objective,
        "costs": {COST_NAMES[part].capitalize(): cost for part, cost in cost_parts(replay).items()},
        "most_left": max(result.left for result in results),
        "expected_left": expected_left(replay),
        "last_out": max((r.last_out for r in results if r.last_out is not None), default=None),
        "warning": stop_limit_warning(instance, plan, replay),
        "causes": group_causes(instance, causes),
    }


def group_causes(instance: Instance, causes: Iterable[LeftBehind]) -> list[CauseGroup]:
    """High priority first, then the most people."""
    labels = words.labels(instance)
    alike: defaultdict[tuple[Priority, Cause], list[LeftBehind]] = defaultdict(list)
    for row in sorted(causes, key=lambda row: -row.people):
        alike[row.priority, row.cause].append(row)
    groups = []
    for (_, cause), rows in alike.items():
        totals: Counter[str] = Counter()
        for row in rows:
            totals[row.scenario] += row.people
        areas = [labels[area] for area in dict.fromkeys(row.area for row in rows)]
        groups.append(CauseGroup(CAUSE_NAMES[cause], areas, len(totals), max(totals.values()), rows[0]))
    return sorted(groups, key=lambda group: (group.example.priority, -group.most))
