"""What is known of each scenario's fire, and until when. Nothing later may be shown as a safe time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from lbbd.display.terminal import counted
from lbbd.display.units import Clock
from lbbd.problem.deadlines import deadlines, forecast_of
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.replay import TOLERANCE, ScenarioReplay

_AREAS_NAMED = 12


def not_by(instance: Instance, scenarios: Iterable[Scenario]) -> str | None:
    """All that can be said of when a place burns that these scenarios' fires do not reach."""
    ends = [end for scenario in scenarios if (end := forecast_of(instance, scenario).ends) is not None]
    return f"not by {Clock(instance.start).at(min(ends))}, when the forecast ends" if ends else None


def limit_at(instance: Instance, scenario: Scenario, area: str) -> str:
    """The area's entry in `deadline`, for a sentence on what is too late."""
    minute = scenario.deadline[area]
    if area in deadlines(instance, scenario):
        return f"the deadline, {Clock(instance.start).at(minute)}"
    fire = f" (the fire does not reach it: {words})" if (words := not_by(instance, [scenario])) else ""
    return f"the {minute / 60:,.0f} hours that a plan may take{fire}"


def timeline(instance: Instance) -> str | None:
    """The start and the fire's first and last times on one clock, so that a wrong one shows."""
    forecasts = [forecast_of(instance, scenario) for scenario in instance.scenarios]
    if not (ends := [one.ends for one in forecasts if one.ends is not None]):
        return None
    starts = {one.start for one in forecasts if one.ends is not None}
    own, start = starts.pop() if len(starts) == 1 else None, instance.start
    agrees = not (own and start) or own.endswith(start) or start.endswith(own)
    clock = Clock(max(start or "", own or "", key=len) if agrees else start)

    def span(minutes: Sequence[float]) -> str:
        low, high = clock.at(min(minutes)), clock.at(max(minutes))
        return low if low == high else f"between {low} and {high}"

    aside = "" if agrees else f" ({Clock(own).beginning()} by the fire's clock)"
    firsts = [one.first for one in forecasts if one.first is not None]
    first = f"first time is {span(firsts)} and its " if firsts else ""
    return (
        f"The start is {clock.beginning() or 'minute 0'}{aside}; the fire's {first}last is {span(ends)}, "
        "when the forecast ends."
    )


def staying(instance: Instance, labels: Mapping[str, str]) -> str | None:
    listed = [s.forecast.staying for s in instance.scenarios if s.forecast and s.forecast.staying]
    uses = Counter(area for areas in listed for area in areas if area in labels)
    count = len(instance.scenarios)
    if not uses:
        return None
    names = [
        labels[area] + f" (in {used:,} of {count:,} scenarios)" * (used < count)
        for area, used in uses.most_common(_AREAS_NAMED)
    ]
    most = max(sum(map(sum, areas.values())) for areas in listed)
    more = f"; and {len(uses) - _AREAS_NAMED:,} more, in sites.csv" * (len(uses) > _AREAS_NAMED)
    return (
        f"Staying, to be watched, since the forecast keeps the fire away: {'; '.join(names)}{more}. "
        f"No vehicle is planned for {'up to ' * (count > 1)}{counted(most, 'person', 'people')} there."
    )


def past_the_end(instance: Instance, results: Sequence[ScenarioReplay]) -> Iterator[str]:
    """A warning, if a vehicle is still on its way when its scenario's forecast ends."""
    late = []
    for scenario, result in zip(instance.scenarios, results, strict=True):
        ends = forecast_of(instance, scenario).ends
        last = max((visit.arrive for visit in result.visits if visit.stop), default=None)
        if ends is not None and last is not None and last > ends + TOLERANCE:
            late.append((last - ends, ends, last, scenario.id))
    if late:
        clock, (_, ends, last, name) = Clock(instance.start), max(late)
        among = f" (scenario {name}; this happens in {len(late):,} of {len(results):,})" * (len(results) > 1)
        yield (
            f"The plan is still driving at {clock.at(ends)}, when the forecast ends, and goes on until "
            f"{clock.by(last)}{among}. Nothing is known of the fire by then. Use a longer forecast, or set "
            "areas.deadline."
        )
