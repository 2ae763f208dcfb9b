"""Why people are left: the limit that a plan reached, and what would help."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lbbd.analysis.findings import CAUSE_NAMES, STRANDED, Cause
from lbbd.analysis.outcomes import expected_penalties
from lbbd.problem.building import build_problem
from lbbd.problem.counts import Priority
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay, ScenarioReplay

__all__ = ["CAUSE_NAMES", "Cause", "LeftBehind", "why_left", "why_left_among", "why_left_in"]


@dataclass(frozen=True)
class LeftBehind:
    """People of one area and kind left for one cause. `reason` and `remedy` are plain sentences."""

    scenario: str
    probability: float
    area: str
    priority: Priority
    people: int
    cause: Cause
    reason: str
    remedy: str
    kind: str | None = None  # if it is a further one

    @property
    def group(self) -> str:
        return f"{self.priority} ({self.kind})" if self.kind else self.priority


def why_left(instance: Instance, plan: Plan, replay: Replay, worst: int | None = None) -> list[LeftBehind]:
    """Account for everyone whom a valid plan leaves, or only in the `worst` scenarios by penalty."""
    pairs = [pair for pair in zip(instance.scenarios, replay.scenarios, strict=True) if pair[1].left]
    if worst is not None:
        pairs.sort(key=lambda pair: (-pair[1].penalty, -sum(pair[1].left.values()), -pair[1].probability))
    return why_left_among(instance, plan, pairs[:worst], expected_penalties(instance, replay))


def why_left_in(
    instance: Instance, plan: Plan, scenario: Scenario, result: ScenarioReplay
) -> list[LeftBehind]:
    """One scenario's causes, under a fleet that was given."""
    return why_left_among(instance, plan, [(scenario, result)], None)


def why_left_among(
    instance: Instance,
    plan: Plan,
    pairs: Sequence[tuple[Scenario, ScenarioReplay]],
    at_stake: Mapping[str, float] | None,
) -> list[LeftBehind]:
    """`at_stake` is the whole plan's expected penalty, where the fleet was free."""
    short = [(scenario, result) for scenario, result in pairs if result.left]
    if not short:
        return []
    # These load the compiled rules, which a plan that leaves nobody should not wait for.
    from lbbd.analysis.inquiry import Inquiry
    from lbbd.analysis.trips import TripFinder

    scenarios = tuple(scenario for scenario, _ in short)
    problem = build_problem(instance.model_copy(update={"scenarios": scenarios}), plan.model)
    rows = []
    for number, (scenario, result) in enumerate(short):
        finder = TripFinder(problem, number, instance.margin)
        inquiry = Inquiry(instance, plan, scenario, result, finder, at_stake)
        aboard = Counter[tuple[str, str]]()
        for _, place, people_aboard in result.stranded:
            aboard.update({(place, kind): count for kind, count in people_aboard})
        for (area, kind), left in result.left_by_kind.items():
            priority, stranded = instance.priorities[kind], aboard[area, kind]
            findings = [(stranded, STRANDED)] if stranded else []
            findings += inquiry.explain(area, kind, left - stranded) if left > stranded else ()
            rows += [
                LeftBehind(
                    scenario.id, scenario.probability, area, priority, people, *finding,
                    None if kind == priority else kind,
                )
                for people, finding in findings
            ]  # fmt: skip
    return rows
