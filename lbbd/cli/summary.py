"""What a planner reads when a run ends. Who is left behind comes first."""

from collections import defaultdict
from collections.abc import Iterator

from lbbd.analysis.causes import LeftBehind, why_left
from lbbd.analysis.changes import alarms, changes, revision_label
from lbbd.analysis.clearance import answer, finishing_time, fleet_rows
from lbbd.analysis.forecast import past_the_end, staying, timeline
from lbbd.analysis.outcomes import (
    COST_NAMES,
    chance_of_anyone_left,
    cost_parts,
    expected_left,
    outcomes,
    weighted_mean,
)
from lbbd.analysis.refuges import threatened_shelters
from lbbd.analysis.sooner import late_if_sooner
from lbbd.analysis.spare import times_out, where_closest, without_limit
from lbbd.analysis.verdict import CUT_SHORT, plan_warnings, why_stopped
from lbbd.display.names import labels_with_ids
from lbbd.display.progress import amount, percent_up
from lbbd.display.terminal import aligned, counted, fleet_words, held_in_words, plain
from lbbd.display.units import Clock, in_currency, spare_time
from lbbd.formats.maps.files import listing
from lbbd.problem.calls import ClosestCall, closest_call
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan, minimised_and_proven, proven_under_pins
from lbbd.problem.replay import Replay
from lbbd.problem.revision import Revision
from lbbd.runs.folder import CHANGES

_SCENARIOS_EXPLAINED = 60
# Explaining a scenario takes time in step with its links; this many take about a second.
_LINKS_EXPLAINED = 500_000
_GROUPS_SHOWN, _STOPS_SHOWN = 8, 2


def summary(
    instance: Instance, plan: Plan, replay: Replay, *, pinned: bool = False, revision: Revision | None = None
) -> str:
    lines = [
        *alarms(instance, replay.scenarios, revision),
        *_left_behind(instance, plan, replay),
        *filter(None, [staying(instance, labels_with_ids(instance))]),
        "",
        *(_calls_to_make(instance, replay, revision) if revision else ()),
    ]
    call = closest_call(instance, replay.scenarios)
    late = late_if_sooner(instance, plan.model, replay.scenarios)
    warnings = [
        *past_the_end(instance, replay.scenarios),
        late.sentence if late and late.scenarios else None,
        *threatened_shelters(instance, plan, labels_with_ids(instance)),
        *plan_warnings(instance, plan, replay, call),
    ]
    for warning in filter(None, warnings):
        lines += [f"Warning: {warning}", ""]
    lines.append(f"Plan for {instance.name} (model {plan.model}, method {plan.method})")
    rows = [
        *_decision(instance, plan),
        ("Fire", timeline(instance)),
        ("", late.sentence if late and not late.scenarios else None),
        *_to_spare(instance, plan, call),
        *_timing(instance, replay),
        *_costs(instance, plan, replay),
        *_proof(instance, plan),
    ]
    lines += [f"  {label:<17}{text}" for label, text in rows if text]
    return plain("\n".join([*lines, *_clearance(instance, plan, replay, pinned)]))


def _calls_to_make(instance: Instance, replay: Replay, revision: Revision) -> Iterator[str]:
    found, label = changes(instance, replay.scenarios[0], revision), revision_label(instance, revision)
    vehicles, sites = ([one for one in found if one.role == role] for role in ("vehicle", "site"))
    yield (
        f"{label}: orders change for {counted(len(vehicles), 'vehicle')}."
        if vehicles
        else f"{label}: no order changes."
    )
    for one in vehicles:
        orders = one.now.split("; ")
        more = f"; then {counted(len(orders) - _STOPS_SHOWN, 'more stop')}" * (len(orders) > _STOPS_SHOWN)
        yield f"  {one.who}, {one.change}: {'; '.join(orders[:_STOPS_SHOWN])}{more}"
    if sites:
        yield f"  Sites to tell: {listing([site.who for site in sites])}. {CHANGES} has it all."
    yield ""


def _clearance(instance: Instance, plan: Plan, replay: Replay, pinned: bool) -> Iterator[str]:
    if (clearance := plan.clearance) is None:
        return
    yield from ("", *answer(instance, plan, clearance, pinned=pinned))
    if clearance.smaller_fleets:
        table = [("Fleet", f"{clearance.until.capitalize()} by", "Expected cost", "")]
        for row in fleet_rows(plan, clearance, replay):
            left = f"leaves up to {row.most_left:,}" if row.most_left else ""
            finish, cost = finishing_time(instance, row.minutes), _money(instance, row.cost)
            table.append((fleet_words(row.fleet), finish, cost, left))
        yield from ("", "With fewer vehicles, the soonest plans found:", *aligned(table, right=(2,)))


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
    if plan.status in CUT_SHORT:
        if not any(scenario.visits for scenario in replay.scenarios):
            yield "  The run stopped before it had found any routes. Resume it with more time."
            return
        cure = "more time" if instance.under_way else "resuming it"
        yield f"  The run stopped early, so {cure} may leave fewer."
    groups: dict[tuple[str, str, str], list[LeftBehind]] = defaultdict(list)
    explained = min(_SCENARIOS_EXPLAINED, max(1, _LINKS_EXPLAINED // len(instance.places) ** 2))
    for left in why_left(instance, plan, replay, worst=explained):
        groups[left.area, left.group, left.cause].append(left)
    ranked = sorted(groups.values(), key=lambda g: (g[0].priority, -sum(x.people * x.probability for x in g)))
    yield from _explained(instance, ranked[:_GROUPS_SHOWN])
    if len(ranked) > _GROUPS_SHOWN or len(short) > explained:
        yield "  The report lists more."


def _explained(instance: Instance, groups: list[list[LeftBehind]]) -> Iterator[str]:
    areas = labels_with_ids(instance)
    for group in groups:
        worst = max(group, key=lambda left: left.people)
        others = f", and some in {counted(len(group) - 1, 'other scenario')}" if len(group) > 1 else ""
        who = f"{worst.people:,} of {instance.kind_words(worst.kind or worst.priority)}"
        yield f"  {areas[worst.area]}: {who} in {worst.scenario}{others}."
        yield f"    {worst.reason} {worst.remedy}"


def _decision(instance: Instance, plan: Plan) -> Iterator[tuple[str, str]]:
    shelters = ", ".join(label for site, label in labels_with_ids(instance).items() if site in plan.shelters)
    yield "Shelters", shelters or "none"
    yield "Fleet", held_in_words(plan.fleet, instance.under_way)


def _to_spare(instance: Instance, plan: Plan, call: ClosestCall | None) -> Iterator[tuple[str, str]]:
    if call is None:
        yield "Time to spare", without_limit(instance)
    else:
        where = where_closest(instance, call, labels_with_ids(instance))
        yield "Time to spare", f"{spare_time(call.minutes)} at the least, {where}"
    if plan.spare:
        yield "", f"after spare.worth; the cheapest plan found costs {_money(instance, plan.spare.cheapest)}"
    elif call and plan.clearance is None and not instance.under_way:
        yield "", "spare.worth=0.05 would spend up to 5% more to widen it"


def _timing(instance: Instance, replay: Replay) -> Iterator[tuple[str, str]]:
    moved = [(one.last_out, one) for one in outcomes(instance, replay) if one.last_out is not None]
    if not moved:
        yield "Last person out", "nobody is moved"
        return
    clock = Clock(instance.start)
    minute, slowest = max(moved, key=lambda pair: pair[0])
    mean = weighted_mean([minute for minute, _ in moved], [one.probability for _, one in moved])
    spread = f" at the latest (scenario {slowest.id}), {clock.by(mean)} on average"
    among = ", of those who are moved" if any(scenario.left for scenario in replay.scenarios) else ""
    yield "Last person out", f"{clock.by(minute)}{spread if len(moved) > 1 else ''}{among}"
    for priority, out in times_out(instance, replay.scenarios).items():
        yield (
            f"  {priority} priority",
            f"out by {clock.by(out.last)}; the average person by {clock.by(out.mean)}",
        )


def _costs(instance: Instance, plan: Plan, replay: Replay) -> Iterator[tuple[str, str]]:
    total = amount(replay.objective)
    yield "Expected cost", in_currency(total, instance.currency)
    for part, cost in cost_parts(replay).items():
        yield "", f"{amount(cost):>{len(total)}}  {COST_NAMES[part]}"
    if risk := plan.risk:
        tail = f"weight {risk.weight:g} on the worst {100 * (1 - risk.level):g}% of scenarios"
        yield "With risk", f"{_money(instance, risk.objective)} ({tail})"


def _proof(instance: Instance, plan: Plan) -> Iterator[tuple[str, str]]:
    if plan.clearance is not None:
        yield "Gap", "that of the minute is below; the cost is the lowest found for it"
    elif plan.gap is None:
        hint = "" if plan.method == "certified" else "; method=certified proves one"
        yield "Gap", f"no bound is proven{hint}"
    else:
        yield "Gap", f"{percent_up(plan.gap)}, proven: {_claim(instance, plan)}"
    hint = "; --resume goes on from here" * (plan.status in CUT_SHORT and not instance.under_way)
    reason = why_stopped(plan) or "the method has nothing more to try"
    yield "Stopped because", f"{reason}{hint} ({plan.status})"


def _claim(instance: Instance, plan: Plan) -> str:
    rivals = "plan with the pinned choices" if proven_under_pins(plan) else "plan"
    measure = "costs less than" if plan.risk is None else "has a cost with risk below"
    return f"no {rivals} {measure} {_money(instance, minimised_and_proven(plan)[1])}"


def _money(instance: Instance, value: float | None) -> str:
    return in_currency(amount(value), instance.currency)
