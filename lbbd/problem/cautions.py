"""What is allowed in an instance, but unlikely to be meant."""

from collections.abc import Iterator

from lbbd.problem.instance import Instance


def cautions(instance: Instance) -> Iterator[str]:
    yield from _uncarried(instance)
    last = max((minute for s in instance.scenarios for minute in s.deadline.values()), default=0.0)
    # Where an area has no deadline, a day stands in for it.
    endless = any(len(s.deadline) < len(instance.areas) for s in instance.scenarios)
    penalties = instance.costs.unevacuated.by_kind(instance.priorities)
    for kind, waiting in instance.costs.waiting.by_kind(instance.priorities).items():
        if waiting * max(last - instance.margin, 24 * 60 * endless) > (penalty := penalties[kind]):
            yield (
                f"after minute {penalty / waiting:.0f} it is cheaper to leave a person of "
                f"{instance.kind_words(kind)} than to fetch them, since waiting costs {waiting:g} a minute "
                f"and leaving {penalty:g}; lower costs.waiting.{kind}, or raise costs.unevacuated.{kind}"
            )


def _uncarried(instance: Instance) -> Iterator[str]:
    for kind in (kind.id for kind in instance.kinds):
        if any(vehicle.available and vehicle.most_aboard(kind) for vehicle in instance.vehicle_types):
            continue
        counts = (sum(count.by_kind.get(kind, 0) for count in s.people.values()) for s in instance.scenarios)
        if most := max(counts):
            yield (
                f"no vehicle carries the kind {kind}, so up to {most:,} people will be left; give a vehicle "
                "type places for them: in tables under wheelchairs or stretchers, or else under carries"
            )
