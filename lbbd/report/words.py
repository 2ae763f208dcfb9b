"""The decision and its proof in plain words. These are plain text: the page escapes them."""

import math
from collections.abc import Sequence

from lbbd.analysis.outcomes import ScenarioOutcome
from lbbd.analysis.verdict import CUT_SHORT, why_stopped
from lbbd.display import terminal
from lbbd.display.names import labels
from lbbd.display.terminal import counted
from lbbd.display.units import Clock, duration, in_currency, spare_time
from lbbd.problem.calls import ClosestCall
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan, minimised_and_proven, proven_under_pins

METHODS = {
    "cf": "Closest first",
    "stwf": "Earliest deadline first",
    "mcf": "Most crowded first",
}
_OPTIMAL_GAP = 1e-6
_TIMES = "\N{NO-BREAK SPACE}\N{MULTIPLICATION SIGN}\N{NO-BREAK SPACE}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def amount(value: float) -> str:
    """Whole numbers where fractions would not matter, and never 0 for something that is not."""
    if abs(value) >= 100 or value == int(value):
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 1 else f"{value:.{1 - math.floor(math.log10(abs(value)))}f}"


def money(value: float, currency: str | None) -> str:
    has_cents = currency and 1 <= value < 100 and value != int(value)
    return in_currency(f"{value:.2f}" if has_cents else amount(value), currency)


def percent(share: float) -> str:
    """Never 0% or 100% for a share that is neither."""
    if 1e-9 < share < 1e-4:
        return "under 0.01%"
    if 1e-9 < 1 - share < 1e-3:
        return "over 99.9%"
    return f"{round(100 * share, 2 if share < 0.01 else 1):g}%"


def gap_percent(gap: float) -> str:
    """Rounded up, so that the page claims no more than was proven."""
    return "0%" if gap <= _OPTIMAL_GAP else f"{math.ceil(gap * 1e4 - 1e-9) / 100:g}%"


def fleet_words(fleet: dict[str, int]) -> str:
    return terminal.fleet_words(fleet, _TIMES)


def decision(instance: Instance, plan: Plan) -> str:
    opened = [name for place, name in labels(instance).items() if place in plan.shelters]
    shelters = f"the shelter{'s' * (len(opened) > 1)} {listed(opened)}" if opened else "no shelter"
    vehicles = sum(plan.fleet.values())
    if not vehicles:
        return f"Open {shelters} and use no vehicles."
    fleet = terminal.held_in_words(plan.fleet, instance.under_way, _TIMES)
    return f"Open {shelters} and keep {counted(vehicles, 'vehicle')} ready: {fleet}."


def outcome(
    clock: Clock, results: Sequence[ScenarioOutcome], *, some_stay: bool = False, in_doubt: bool = False
) -> str:
    short = [result for result in results if result.left]
    if short and len(results) == 1:
        return f"This leaves {counted(short[0].left, 'person', 'people')} behind."
    if short:
        chance = percent(min(1.0, sum(result.probability for result in short)))
        worst = counted(max(result.left for result in short), "person", "people")
        if len(short) == len(results):
            return f"This leaves people behind in every scenario, and {worst} in the worst."
        return (
            f"This leaves people behind in {len(short):,} of the {len(results):,} scenarios, which together "
            f"have a chance of {chance}. In the worst, it leaves {worst}."
        )
    times = [result.last_out for result in results if result.last_out is not None]
    if not times:
        return "Nobody is waiting to be evacuated."
    where = f" in {'both' if len(results) == 2 else f'all {len(results):,}'} scenarios" * (len(results) > 1)
    who = "Everyone who is threatened" if some_stay else "Everyone"
    in_time = "" if in_doubt else " in time"
    return f"{who} is brought out{in_time}{where}, the last person {within(clock, max(times))}."


def to_spare(call: ClosestCall | None, forecast_end: str | None) -> str:
    return spare_time(call.minutes) if call else "Not known" if forecast_end else "No limit"


def within(clock: Clock, minute: float) -> str:
    return f"within {duration(minute)}" if clock.offset is None else f"by {clock.by(minute)}"


def time_taken(clock: Clock, minute: float | None) -> str:
    """For a figure that stands alone."""
    if minute is None:
        return "\N{EN DASH}"
    return duration(minute) if clock.offset is None else clock.by(minute)


def _rounded_down(bound: float) -> str:
    return f"{math.floor(bound) if bound >= 100 else math.floor(bound * 100) / 100:,}"


def proof(plan: Plan, pins: Sequence[str], currency: str | None) -> list[str]:
    """What is proven about the plan, of what, and among which plans."""
    sentences = []
    measure, bound = "expected cost", minimised_and_proven(plan)[1]
    if risk := plan.risk:
        measure = "risk-weighted cost"
        sentences.append(
            f"The plan guards against bad fires: it gives a weight of {percent(risk.weight)} to the worst "
            f"{percent(1 - risk.level)} of outcomes, for a risk-weighted cost of "
            f"{money(risk.objective, currency)}."
        )
    if pins:
        sentences.append(f"Some choices were fixed in advance: {listed(pins)}.")
    rivals = "plan that keeps the fixed choices" if pins or proven_under_pins(plan) else "plan"
    if plan.clearance is not None:
        sentences.append("Of the plans that finish so soon, this is the cheapest that was found.")
    elif bound is None or plan.gap is None:
        sentences.append(
            "Nothing is proven about how close this plan is to the best possible: a cheaper one may exist."
        )
    elif plan.gap == 0 or (plan.gap <= _OPTIMAL_GAP and plan.status == "optimal"):
        sentences.append(f"It is proven that no {rivals} has a lower {measure}.")
    else:
        floor = in_currency(_rounded_down(bound), currency)
        sentences.append(
            f"It is proven that no {rivals} has {'an' if risk is None else 'a'} {measure} below {floor}, "
            f"so a better one could save at most {gap_percent(plan.gap)}."
        )
    if plan.method in METHODS:
        sentences.append(f"It follows a rule of thumb, {METHODS[plan.method].lower()}.")
    if plan.status == "running":
        sentences.append("The search had not finished when this plan was saved.")
    elif reason := why_stopped(plan):
        hint = "; more time may improve the plan or the proof" * (plan.status in CUT_SHORT)
        sentences.append(f"The search stopped because {reason}{hint}.")
    return sentences
