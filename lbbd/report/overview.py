"""The page's opening: the decision, its cost, and who is left. It needs no script to be read."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from lbbd.analysis.causes import CAUSE_NAMES, Cause, LeftBehind
from lbbd.analysis.changes import alarms, changes, revision_label
from lbbd.analysis.forecast import not_by, past_the_end, staying, timeline
from lbbd.analysis.outcomes import COST_NAMES, cost_parts, expected_left, outcomes
from lbbd.analysis.refuges import threatened_shelters
from lbbd.analysis.sooner import late_if_sooner
from lbbd.analysis.spare import is_thin, times_out, where_closest, without_limit
from lbbd.analysis.verdict import plan_warnings
from lbbd.display.names import labels
from lbbd.display.units import Clock
from lbbd.problem.calls import closest_call
from lbbd.problem.instance import Instance
from lbbd.problem.revision import Revision
from lbbd.report import words
from lbbd.report.premises import premises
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
    call = closest_call(instance, replay.scenarios)
    unlimited = without_limit(instance)
    notices, some_stay = fire_notices(run), any(s.forecast and s.forecast.staying for s in instance.scenarios)
    return notices | {
        "decision": words.decision(instance, plan),
        "outcome": words.outcome(
            Clock(instance.start), results, some_stay=some_stay, in_doubt=bool(notices["doubts"])
        ),
        "proof": words.proof(plan, pins, instance.currency),
        "spare": words.to_spare(call, not_by(instance, instance.scenarios)),
        "closest": where_closest(instance, call, labels(instance))
        if call
        else f"{unlimited[0].upper()}{unlimited[1:]}.",
        "thin": is_thin(call),
        "out": times_out(instance, replay.scenarios),
        "timeline": timeline(instance),
        "premises": premises(instance, plan),
        "gap": None if plan.gap is None else words.gap_percent(plan.gap),
        "cost": replay.objective,
        "costs": {COST_NAMES[part].capitalize(): cost for part, cost in cost_parts(replay).items()},
        "most_left": max(result.left for result in results),
        "expected_left": expected_left(replay),
        "warnings": plan_warnings(instance, plan, replay, call),
        "causes": group_causes(instance, causes),
    }


def new_orders(run: Run, revision: Revision | None, *, private: bool) -> dict[str, Any]:
    instance, results, known = run.instance, run.replay.scenarios, revision if private else None
    return {
        "alarms": list(alarms(instance, results, known)),
        "revision": revision and revision_label(instance, revision),
        "changes": known and changes(instance, results[0], known),
    }


def fire_notices(run: Run) -> dict[str, Any]:
    """`doubts` qualify the outcome itself, so they stand beside it."""
    instance, results = run.instance, run.replay.scenarios
    late = late_if_sooner(instance, run.plan.model, results)
    doubts = [*past_the_end(instance, results), *([late.sentence] if late and late.scenarios else [])]
    remarks = [staying(instance, labels(instance)), late.sentence if late and not late.scenarios else None]
    threats = list(threatened_shelters(instance, run.plan, labels(instance)))
    return {"doubts": doubts, "threats": threats, "remarks": list(filter(None, remarks))}


def group_causes(instance: Instance, causes: Iterable[LeftBehind]) -> list[CauseGroup]:
    """High priority first, then the most people."""
    names = labels(instance)
    alike: defaultdict[tuple[str, Cause], list[LeftBehind]] = defaultdict(list)
    for row in sorted(causes, key=lambda row: -row.people):
        alike[row.group, row.cause].append(row)
    groups = []
    for (_, cause), rows in alike.items():
        totals: Counter[str] = Counter()
        for row in rows:
            totals[row.scenario] += row.people
        areas = [names[area] for area in dict.fromkeys(row.area for row in rows)]
        groups.append(CauseGroup(CAUSE_NAMES[cause], areas, len(totals), max(totals.values()), rows[0]))
    return sorted(groups, key=lambda group: (group.example.priority, -group.most))
