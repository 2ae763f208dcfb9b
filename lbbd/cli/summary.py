"""What a planner reads when a run ends. Who is left behind comes first."""

from collections import defaultdict
from collections.abc import Iterator

from lbbd.analysis.causes import LeftBehind, why_left
from lbbd.analysis.outcomes import chance_of_anyone_left, cost_parts, expected_left, outcomes, weighted_mean
from lbbd.analysis.stop_limit import stop_limit_warning
from lbbd.display.progress import amount, percent_up
from lbbd.display.terminal import counted, plain
from lbbd.problem.instance import Instance, Place
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay

_SCENARIOS_EXPLAINED = 60
_GROUPS_SHOWN = 8
_CUT_SHORT = ("time_limit", "work_limit", "interrupted")
_PARTS = {
    "opening": "opening shelters",
    "activation": "holding vehicles",
    "travel": "travel",
    "delay": "late arrival",
    "penalty": "people left",
}
_STOPPED = {
    "optimal": "the plan is proven to be the best possible",
    "gap_reached": "the gap asked for is proven",
    "finished": "the method ran to its end",
    "time_limit": "the time limit was reached; --resume goes on from here",
    "work_limit": "max_tasks was reached; --resume goes on from here",
    "interrupted": "it was interrupted; --resume goes on from here",
}


def summary(instance: Instance, plan: Plan, replay: Replay) -> str:
    lines = [*_left_behind(instance, plan, replay), ""]
    if warning := stop_limit_warning(instance, plan, replay):
        lines += [f"Warning: {warning}", ""]
    lines.append(f"Plan for {instance.name} (model {plan.model}, method {plan.method})")
    rows = [*_decision(instance, plan), *_timing(instance, replay), *_costs(plan, replay), *_proof(plan)]
    return plain("\n".join(lines + [f"  {label:<17}{text}" for label, text in rows]))


def _left_behind(instance: Instance, plan: Plan, replay: Replay) -> Iterator[str]:
    short = [scenario for scenario in replay.scenarios if scenario.left]
    if not short:
        yield f"Nobody is left behind in any scenario ({len(replay.scenarios):,} planned for)."
        return
    expected, worst = expected_left(replay), max(short, key=lambda scenario: sum(scenario.left.values()))
    yield (
        f"PEOPLE ARE LEFT BEHIND in {len(short):,} of {counted(len(replay.scenarios), 'scenario')} "
        f"(chance {100 * chance_of_anyone_left(replay):.3g}%): on average {expected['high']:,.2f} of high "
        f"priority and {expected['low']:,.2f} of low; at worst {sum(worst.left.values()):,}, in {worst.id}."
    )
    if plan.status in _CUT_SHORT:
        if not any(scenario.visits for scenario in replay.scenarios):
            yield "  The run stopped before it had found any routes. Resume it with more time."
            return
        yield "  The run stopped early, so resuming it may leave fewer."
    groups: dict[tuple[str, str, str], list[LeftBehind]] = defaultdict(list)
    for left in why_left(instance, plan, replay, worst=_SCENARIOS_EXPLAINED):
        groups[left.area, left.priority, left.cause].append(left)
    ranked = sorted(groups.values(), key=lambda g: (g[0].priority, -sum(x.people * x.probability for x in g)))
    yield from _explained(instance, ranked[:_GROUPS_SHOWN])
    if len(ranked) > _GROUPS_SHOWN or len(short) > _SCENARIOS_EXPLAINED:
        yield "  The report lists more."


def _explained(instance: Instance, groups: list[list[LeftBehind]]) -> Iterator[str]:
    areas = {area.id: _label(area) for area in instance.areas}
    for group in groups:
        worst = max(group, key=lambda left: left.people)
        others = f", and some in {counted(len(group) - 1, 'other scenario')}" if len(group) > 1 else ""
        who = f"{worst.people:,} of {worst.priority} priority"
        yield f"  {areas[worst.area]}: {who} in {worst.scenario}{others}."
        yield f"    {worst.reason} {worst.remedy}"


def _decision(instance: Instance, plan: Plan) -> Iterator[tuple[str, str]]:
    shelters = ", ".join(_label(site) for site in instance.shelters if site.id in plan.shelters)
    yield "Shelters", shelters or "none"
    yield "Fleet", ", ".join(f"{count} x {name}" for name, count in plan.fleet.items() if count) or "none"


def _timing(instance: Instance, replay: Replay) -> Iterator[tuple[str, str]]:
    moved = [(one.last_out, one) for one in outcomes(instance, replay) if one.last_out is not None]
    if not moved:
        yield "Last person out", "nobody is moved"
        return
    minute, slowest = max(moved, key=lambda pair: pair[0])
    mean = weighted_mean([minute for minute, _ in moved], [one.probability for _, one in moved])
    spread = f" at the latest (scenario {slowest.id}), minute {mean:,.0f} on average"
    among = ", of those who are moved" if any(scenario.left for scenario in replay.scenarios) else ""
    yield "Last person out", f"minute {minute:,.0f}{spread if len(moved) > 1 else ''}{among}"


def _costs(plan: Plan, replay: Replay) -> Iterator[tuple[str, str]]:
    total = amount(replay.objective)
    yield "Expected cost", total
    for part, cost in cost_parts(replay).items():
        yield "", f"{amount(cost):>{len(total)}}  {_PARTS[part]}"
    if risk := plan.risk:
        tail = f"weight {risk.weight:g} on the worst {100 * (1 - risk.level):g}% of scenarios"
        yield "With risk", f"{amount(risk.objective)} ({tail})"


def _proof(plan: Plan) -> Iterator[tuple[str, str]]:
    if plan.gap is None:
        hint = "" if plan.method == "certified" else "; method=certified proves one"
        yield "Gap", f"no bound is proven{hint}"
    else:
        yield "Gap", f"{percent_up(plan.gap)}, proven: {_claim(plan)}"
    meaning = _STOPPED.get(plan.status, "the method has nothing more to try")
    yield "Stopped because", f"{meaning} ({plan.status})"


def _claim(plan: Plan) -> str:
    if plan.risk is not None:
        return f"no allowed plan's cost with risk is below {amount(plan.risk.lower_bound)}"
    if plan.pinned_lower_bound is not None:
        return f"no plan with the pinned choices costs less than {amount(plan.pinned_lower_bound)}"
    return f"no plan costs less than {amount(plan.lower_bound)}"


def _label(place: Place) -> str:
    name = " ".join((place.name or "").split())
    return f"{place.id} ({name})" if name and name != place.id else place.id
