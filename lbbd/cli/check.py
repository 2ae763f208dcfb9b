"""Replay a plan. Say who is left and what is too late, then every other rule that it breaks."""

import argparse
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from lbbd.analysis.changes import alarms
from lbbd.analysis.forecast import limit_at
from lbbd.display.names import labels_with_ids
from lbbd.display.terminal import counted
from lbbd.display.units import duration, in_currency
from lbbd.formats.instances import load_instance
from lbbd.formats.plans import load_plan
from lbbd.formats.text import printable
from lbbd.problem.drivers import vehicle_names
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import TOLERANCE, Replay, ScenarioReplay, Violation, Visit, replay

# As many as a terminal shows together with the lines that follow.
_PLACES_SHOWN = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a file, a folder of tables or a built-in name")
    parser.add_argument(
        "plan", metavar="PLAN", type=Path, help="a plan file, or the run folder that holds it"
    )


def run(args: argparse.Namespace) -> int:
    instance = load_instance(args.instance)
    path = args.plan / "plan.json" if args.plan.is_dir() else args.plan
    plan = load_plan(path)
    result = replay(instance, plan)
    lines = [
        *alarms(instance, result.scenarios, None),
        *_left(instance, result),
        *_late(instance, result),
        *_broken(result.violations),
    ]
    lines += _verdict(instance, plan, result)
    if not result.valid:
        command = ["lbbd", "solve", args.instance, "--start", str(path), *["model=1"] * (plan.model == 1)]
        lines.append(f"To mend it, keeping what still holds: {shlex.join(command)}")
    print("\n".join(map(printable, lines)))
    return 0 if result.valid else 1


def _left(instance: Instance, result: Replay) -> Iterator[str]:
    left = [sum(scenario.left.values()) for scenario in result.scenarios]
    if not any(left):
        yield "The plan leaves nobody behind." if result.valid else "The routes have a seat for everyone."
        return
    among = f"{sum(map(bool, left)):,} of {counted(len(left), 'scenario')}"
    yield f"PEOPLE ARE LEFT BEHIND in {among}, at most {max(left):,} in one."
    by_area: defaultdict[str, list[tuple[int, int, str]]] = defaultdict(list)
    for one in result.scenarios:
        for area in dict.fromkeys(area for area, _ in one.left):
            by_area[area].append((one.left.get((area, "high"), 0), one.left.get((area, "low"), 0), one.id))
    labels, lines = labels_with_ids(instance), []
    for area, cases in sorted(by_area.items(), key=lambda item: max(item[1]), reverse=True):
        high, low, scenario = max(cases, key=lambda case: case[:2])
        others = f", and some in {counted(len(cases) - 1, 'other scenario')}" * (len(cases) > 1)
        lines.append(f"{labels[area]}: {high:,} of high priority and {low:,} of low in {scenario}{others}.")
    yield from _first_of(lines)


def _late(instance: Instance, result: Replay) -> Iterator[str]:
    labels = labels_with_ids(instance)
    deadlines, closures = _Misses(), _Misses()
    for scenario, one in zip(instance.scenarios, result.scenarios, strict=True):
        for number, visit in enumerate(one.visits):
            place = labels.get(visit.at, visit.at)
            if _is_missed(visit.deadline_slack):
                limit = limit_at(instance, scenario, visit.at)
                deadlines.add(place, limit, visit.deadline_slack, one, visit)
            if _is_missed(visit.road_slack):
                road = f"{labels[one.visits[number - 1].at]} to {place}"
                closures.add(road, "the closure", visit.road_slack, one, visit)
    for title, misses in (("DEADLINES ARE MISSED", deadlines), ("ROADS CLOSE TOO SOON", closures)):
        if misses.counts:
            yield f"{title} at {counted(misses.counts.total(), 'stop')}."
            yield from _first_of(list(misses.lines(instance.margin)))


def _is_missed(slack: float | None) -> bool:
    return slack is not None and slack < -TOLERANCE


class _Misses:
    """The worst miss at each place or road, and how many there are."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._worst: dict[str, tuple[float, str, ScenarioReplay, Visit]] = {}

    def add(self, where: str, limit: str, slack: float | None, result: ScenarioReplay, visit: Visit) -> None:
        self.counts[where] += 1
        late = -(slack or 0.0)
        if where not in self._worst or late > self._worst[where][0]:
            self._worst[where] = late, limit, result, visit

    def lines(self, margin: float) -> Iterator[str]:
        kept = f", with the margin of {margin:,g} minutes" * (margin > 0)
        for where, (late, limit, result, visit) in sorted(self._worst.items(), key=lambda item: -item[1][0]):
            vehicle = f"{vehicle_names(result).get(visit.vehicle, visit.type)} in {result.id}"
            others = f", the worst of {self.counts[where]:,} stops" * (self.counts[where] > 1)
            yield f"{where}: {duration(late)} too late for {limit}{kept} ({vehicle}{others})."


def _first_of(lines: Sequence[str]) -> Iterator[str]:
    yield from (f"  {line}" for line in lines[:_PLACES_SHOWN])
    if len(lines) > _PLACES_SHOWN:
        yield f"  And {len(lines) - _PLACES_SHOWN:,} more."


def _broken(violations: Sequence[Violation]) -> Iterator[str]:
    """One changed distance shifts every later arrival, so those share a line."""
    shifted = [violation for violation in violations if violation.rule == "arrival"]
    if violations:
        yield ""
    yield from (str(violation) for violation in violations if violation.rule != "arrival")
    if len(shifted) > 1:
        yield f"{len(shifted):,} arrival times in the plan no longer hold. The first: {shifted[0]}"
    else:
        yield from map(str, shifted)


def _verdict(instance: Instance, plan: Plan, result: Replay) -> Iterator[str]:
    if result.valid:
        cost = in_currency(f"{result.objective:,.2f}", instance.currency)
        yield f"The plan is valid under Model {plan.model}. Its cost is {cost}."
        return
    yield f"The plan is invalid under Model {plan.model}: {counted(len(result.violations), 'violation')}."
    if plan.instance != instance.name:
        yield f"It was made for the instance {plan.instance!r}, not {instance.name!r}."
