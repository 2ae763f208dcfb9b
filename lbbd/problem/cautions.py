"""What is allowed in an instance, but unlikely to be meant."""

from collections.abc import Iterator

from lbbd.problem.instance import PRIORITIES, Instance


def cautions(instance: Instance) -> Iterator[str]:
    last = max((minute for s in instance.scenarios for minute in s.deadline.values()), default=0.0)
    for priority in PRIORITIES:
        waiting = getattr(instance.costs.waiting, priority)
        penalty = getattr(instance.costs.unevacuated, priority)
        # Where an area has no deadline, a day stands in for it.
        endless = any(len(s.deadline) < len(instance.areas) for s in instance.scenarios)
        if waiting * max(last - instance.margin, 24 * 60 * endless) > penalty:
            yield (
                f"after minute {penalty / waiting:.0f} it is cheaper to leave a person of {priority} "
                f"priority than to fetch them, since waiting costs {waiting:g} a minute and leaving "
                f"{penalty:g}; lower costs.waiting.{priority}, or raise costs.unevacuated.{priority}"
            )
