"""A clearance plan's answer, its proof and its smaller fleets, in the words of the summary and the report."""

import math
from typing import NamedTuple

from lbbd.display.progress import percent_up
from lbbd.display.units import Clock, duration
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Clearance, Plan, SmallerFleet
from lbbd.problem.replay import TOLERANCE, Replay

# Within this many minutes of its bound, a plan is the soonest for any practical purpose.
_SAME_MINUTE = 0.005


class Answer(NamedTuple):
    finish: str
    proof: str


def answer(instance: Instance, plan: Plan, clearance: Clearance, *, pinned: bool = False) -> Answer:
    short = clearance.leaves_fewest is not None
    if short and not any(listed.routes for listed in plan.scenarios):
        finish = "Nobody is moved."
    else:
        who = "All who are moved are" if short else "Everyone can be"
        where = " in every scenario" * (len(instance.scenarios) > 1)
        finish = f"{who} {clearance.until} by {finishing_time(instance, clearance.minutes)}{where}."
    rivals = "plan with the pinned choices" if pinned else "plan"
    fewest = {
        None: "",
        True: f"It is proven that no {rivals} leaves fewer people. ",
        False: "A plan that leaves fewer people may exist, and may finish later. ",
    }[clearance.leaves_fewest]
    rivals += " that leaves the fewest" if short else " that moves everyone"
    bound = clearance.lower_bound
    if not bound and clearance.minutes:
        return Answer(finish, f"{fewest}Nothing is proven about the minute yet.")
    if clearance.minutes - (bound or 0.0) <= _SAME_MINUTE:
        return Answer(finish, f"{fewest}It is proven that no {rivals} finishes sooner.")
    floor = f"{math.floor(10 * (bound or 0.0)) / 10:,g}"
    gap = percent_up(clearance.gap)
    return Answer(
        finish, f"{fewest}It is proven that no {rivals} finishes before minute {floor}: a gap of {gap}."
    )


def finishing_time(instance: Instance, minutes: float) -> str:
    """To a tenth of a minute, rounded up, and on the clock or in hours too."""
    exact = f"minute {math.ceil(10 * (minutes - TOLERANCE)) / 10 + 0:,.10g}"
    if instance.start:
        return f"{Clock(instance.start).by(minutes)} ({exact})"
    return f"{exact} ({duration(minutes)})" if minutes > 60 else exact


def fleet_rows(plan: Plan, clearance: Clearance, replay: Replay) -> list[SmallerFleet]:
    """The plan's own fleet, then the smaller ones."""
    own = SmallerFleet(
        fleet=plan.fleet,
        shelters=plan.shelters,
        minutes=clearance.minutes,
        cost=replay.objective,
        most_left=max(sum(one.left.values()) for one in replay.scenarios),
    )
    return [own, *clearance.smaller_fleets]
