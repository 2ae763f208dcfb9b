"""What both the summary and the report say of a plan."""

from lbbd.analysis.spare import timing_warnings
from lbbd.analysis.stop_limit import stop_limit_warning
from lbbd.analysis.streets import closures_warning
from lbbd.problem.calls import ClosestCall
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay

CUT_SHORT = ("time_limit", "work_limit", "interrupted")
_ENDINGS = {
    "optimal": "the plan is proven to be the best possible",
    "gap_reached": "the plan is proven as near the best as was asked",
    "finished": "the method ran to its end",
    "time_limit": "the time limit was reached",
    "work_limit": "the limit on work was reached",
    "interrupted": "it was interrupted",
    "failed": "an error ended the run",
}


def why_stopped(plan: Plan) -> str | None:
    if plan.clearance is not None and plan.status == "optimal":
        return "the minute is proven to be the earliest possible"
    return _ENDINGS.get(plan.status or "")


def plan_warnings(instance: Instance, plan: Plan, replay: Replay, call: ClosestCall | None) -> list[str]:
    warnings = [
        closures_warning(instance, plan.model),
        *timing_warnings(instance, replay.scenarios, call),
        stop_limit_warning(instance, plan, replay),
    ]
    return list(filter(None, warnings))
