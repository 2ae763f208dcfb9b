"""What a planner reads when evaluate, harden or value ends."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from lbbd.analysis.causes import CAUSE_NAMES
from lbbd.analysis.estimates import Estimate, Evaluation, WorstScenario
from lbbd.display.progress import percent_up
from lbbd.display.terminal import aligned, counted, fleet_words
from lbbd.display.units import Clock
from lbbd.report.risk import caught_verdict, people_failed
from lbbd.report.words import amount, money, percent
from lbbd.studies.harden import Hardening
from lbbd.studies.sheets import CAUGHT
from lbbd.studies.values import Interval, Values

_CAUSES_SHOWN, _CAUGHT_SHOWN, _MEETINGS_SHOWN = 3, 5, 6
_NOT_CONFIRMED = {
    "prevented": "no allowed fleet and shelters were found to reach it",
    "unconfirmed": "no search draw is left to learn from, so give more draws, or ask for a lower chance",
    "stalled": "the solves stopped buying more, so raise rounds, solve_seconds or the penalties",
    "time_limit": "the time limit came first",
}


def caught_lines(result: Evaluation, labels: Mapping[str, str]) -> Iterator[str]:
    if not (sheets := result.sheets):
        return
    yield caught_verdict(result)
    yield from aligned([(name, _estimate(people, amount)) for name, people in people_failed(sheets).items()])
    for scenario in sheets.scenarios[:_CAUGHT_SHOWN]:
        yield f"  In {scenario.id}, {counted(scenario.at_risk, 'person is', 'people are')} at risk."
        meetings = scenario.meetings[:_MEETINGS_SHOWN]
        yield from (f"    {meeting.sentence(Clock(result.start), labels)}" for meeting in meetings)
    if any(scenario.meetings for scenario in sheets.scenarios):
        yield f"  {CAUGHT} lists every vehicle that is caught."
    yield from ("", "If each fire were known from the start, and the routes planned for it:")


def evaluation_lines(result: Evaluation) -> Iterator[str]:
    tried = f"{counted(result.scenarios, 'scenario')} of {result.instance} (model {result.model})"
    yield f"{_choice(result.fleet, result.shelters)}, on {tried}"
    if result.confidence is None:
        yield "They are taken as all that can happen. If they are random draws, sample=true gives intervals."
    else:
        yield f"They are taken as random draws, so {percent(result.confidence)} intervals follow in brackets."
    yield ""
    yield from aligned(_figures(result))
    if result.slowing:
        yield from ("", result.slowing.sentence)
    if result.caution:
        yield from ("", f"Warning: {result.caution}")
    if result.hurried:
        hurried = counted(result.hurried, "scenario")
        yield from ("", f"Warning: {hurried} got less effort than asked for, which may overstate the risk.")
    yield from ("", "Worst scenarios")
    for worst in result.worst:
        yield from _worst(worst)
    if result.trade_off:
        yield from ("", f"Choices near it, on the same {counted(result.trade_off_scenarios, 'scenario')}")
        rows = [
            (o.label, amount(o.cost.value), f"{o.cost.value - result.trade_off[0].cost.value:+,.0f}",
             amount(o.left.value), _estimate(o.chance_left, percent))
            for o in result.trade_off
        ]  # fmt: skip
        yield from aligned(
            [("", "Cost", "Change", "People left", "Chance that anyone is left"), *rows], right=(1, 2, 3)
        )


def _figures(result: Evaluation) -> list[tuple[str, str]]:
    clock = Clock(result.start)
    times = [
        f"{'all' if share == 100 else f'{share}%'} by {clock.by(minute)}"
        for share, minute in result.clearance.items()
    ]
    return [
        ("Chance that anyone is left", _estimate(result.chance_left, percent)),
        ("  proven impossible to avoid", _estimate(result.chance_impossible, percent)),
        ("  no way found", _estimate(result.chance_no_way_found, percent)),
        ("  anyone of high priority", _estimate(result.chance_left_high, percent)),
        ("  anyone of low priority", _estimate(result.chance_left_low, percent)),
        ("People left, on average", _estimate(result.left, amount)),
        ("  of high priority", _estimate(result.left_high, amount)),
        ("  of low priority", _estimate(result.left_low, amount)),
        ("Expected cost", _estimate(result.cost, partial(money, currency=result.currency))),
        ("Full evacuations end", ", ".join(times) or "there are none"),
    ]


def _worst(worst: WorstScenario) -> Iterator[str]:
    if not worst.causes:
        yield f"  {worst.id}: nobody is left; the routes cost {amount(worst.cost)}."
        return
    proof = f"at least {worst.least_left:,} must be" if worst.least_left else "there may yet be a way"
    yield f"  {worst.id}: {worst.left_high:,} high and {worst.left_low:,} low priority left; {proof}."
    for left in sorted(worst.causes, key=lambda left: (left.priority, -left.people))[:_CAUSES_SHOWN]:
        yield f"    {left.area}, {left.people:,} {left.group}: {left.reason} {left.remedy}"


def hardening_lines(result: Hardening) -> Iterator[str]:
    if result.status == "confirmed":
        yield from _confirmation(result)
    else:
        yield f"NOT CONFIRMED, a chance of {100 * result.chance:g}%: {_NOT_CONFIRMED[result.status]}."
    if result.hopeless:
        yield (
            f"Even with every allowed vehicle and shelter, {result.hopeless:,} of {result.search_draws:,} "
            f"draws leave someone; for {result.proven_hopeless:,} that is proven."
        )
    for obstacle in result.obstacles:
        yield f"  {CAUSE_NAMES[obstacle.cause]}, in {percent(obstacle.share)} of them."
        yield f"    In {obstacle.example.scenario}: {obstacle.example.reason} {obstacle.example.remedy}"
    yield ""
    yield from aligned(list(_rounds(result)), right=(0, 2, 3, 4))


def _confirmation(result: Hardening) -> Iterator[str]:
    first, last = result.rounds[0], result.rounds[-1]
    yield f"CONFIRMED: {_choice(last.fleet, last.shelters)}."
    yield f"It leaves someone in {last.test_failures:,} of {result.test_draws:,} draws not used to choose it."
    least = math.floor(1e4 * (last.least_chance or 0.0)) / 100
    least = max(least, 100 * result.chance)
    yield f"With {percent(result.confidence)} confidence, everyone gets out in at least {least:g}% of fires."
    yield (
        f"Its price over the cheapest plan found: {last.cost - first.cost:+,.0f} in expected cost, and "
        f"{last.first_stage_cost - first.first_stage_cost:+,.0f} in vehicles and shelters alone."
    )


def _rounds(result: Hardening) -> Iterator[list[str]]:
    yield ["Draws added", "Choice", "Cost", "Search draws failed", "Test draws failed"]
    for one in result.rounds:
        counts = (one.search_failures, result.search_draws), (one.test_failures, result.test_draws)
        failed = ["-" if count is None else f"{count:,} of {total:,}" for count, total in counts]
        yield [str(one.added_draws), _choice(one.fleet, one.shelters), amount(one.cost), *failed]


def value_lines(values: Values) -> Iterator[str]:
    yield f"Proven intervals for {values.instance} (model {values.model})"
    rows = [
        ("Planning for all scenarios", values.stochastic, _choice(values.fleet, values.shelters)),
        (
            "Planning for the mean scenario",
            values.mean_choice,
            _choice(values.mean_fleet, values.mean_shelters),
        ),
        ("Knowing the fire beforehand", values.foresight, "a choice for each scenario"),
        ("Value of the stochastic solution", values.vss, "the second less the first"),
        ("Value of perfect information", values.evpi, "the first less the third"),
    ]
    yield from aligned([(name, _outwards(interval), note) for name, interval, note in rows], right=(1,))
    if values.mean_gap is None:
        yield "The mean scenario's choice may be far from its best, and so the first value; raise time_limit."
    else:
        yield f"The mean scenario's choice is proven within {percent_up(values.mean_gap)} of its best."


def _outwards(interval: Interval) -> str:
    """Rounded so as to claim no more than is proven."""
    low, high = math.floor(100 * interval.low + 1e-6) / 100, math.ceil(100 * interval.high - 1e-6) / 100
    return f"{low:,.2f} to {high:,.2f}"


def _choice(fleet: dict[str, int], shelters: Sequence[str]) -> str:
    return f"{fleet_words(fleet)} with {', '.join(shelters) or 'no shelter'}"


def _estimate(estimate: Estimate, show: Callable[[float], str]) -> str:
    if estimate.low is None or estimate.high is None:
        return show(estimate.value)
    return f"{show(estimate.value)} ({show(estimate.low)} to {show(estimate.high)})"
