"""The report's part on a clearance plan: the answer, and the smaller fleets."""

from collections.abc import Sequence
from typing import Any

from lbbd.analysis.clearance import answer, finishing_time, fleet_rows
from lbbd.report import words
from lbbd.report.sources import Run


def clearance_data(run: Run, pins: Sequence[str]) -> dict[str, Any] | None:
    instance, plan, clearance = run.instance, run.plan, run.plan.clearance
    if clearance is None:
        return None
    rows = fleet_rows(plan, clearance, run.replay)
    fleets = [
        {
            "vehicles": sum(row.fleet.values()),
            "fleet": words.fleet_words(row.fleet),
            "minutes": row.minutes,
            "finish": finishing_time(instance, row.minutes),
            "cost": row.cost,
            "price": words.money(row.cost, instance.currency),
            "left": row.most_left,
            "leavesMore": row.most_left > rows[0].most_left,
        }
        for row in rows
    ]
    told = answer(instance, plan, clearance, pinned=bool(pins))
    return {"until": clearance.until, "fleets": fleets, **told._asdict()}
