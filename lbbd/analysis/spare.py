"""Time to spare: a plan's closest call with the fire, and when each priority is out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from lbbd.analysis.forecast import not_by
from lbbd.analysis.outcomes import split_services, weighted_mean
from lbbd.display.units import Clock, spare_time
from lbbd.problem.calls import ClosestCall
from lbbd.problem.counts import PRIORITIES, Priority
from lbbd.problem.instance import Instance
from lbbd.problem.replay import TOLERANCE, ScenarioReplay

# One wrong turn or one slow loading uses up about this much.
THIN_MINUTES = 15
_ADVISED_MARGIN = 30
# Two priorities' mean times that differ by less than this are as good as equal.
_NOTICEABLE_MINUTES = 5


@dataclass(frozen=True)
class TimesOut:
    """When those of one priority who are fetched leave their areas."""

    last: float
    scenario: str  # in which `last` occurs
    mean: float  # a person, weighted by the scenarios' chances


def times_out(instance: Instance, results: Sequence[ScenarioReplay]) -> dict[Priority, TimesOut]:
    """A priority of which nobody is fetched is absent."""
    found = {}
    for priority in PRIORITIES:
        each = [(out, r.probability) for r in results if (out := _times_out(instance, r, priority))]
        if each:
            slowest = max((out for out, _ in each), key=lambda out: out.last)
            mean = weighted_mean([out.mean for out, _ in each], [chance for _, chance in each])
            found[priority] = TimesOut(slowest.last, slowest.scenario, mean)
    return found


def _times_out(instance: Instance, result: ScenarioReplay, priority: Priority) -> TimesOut | None:
    pickups = [visit for visit in split_services(instance, result.visits)[0] if getattr(visit, priority)]
    if not pickups:
        return None
    minutes = [visit.leave for visit in pickups]
    mean = weighted_mean(minutes, [getattr(visit, priority) for visit in pickups])
    return TimesOut(max(minutes), result.id, mean)


def where_closest(instance: Instance, call: ClosestCall, labels: Mapping[str, str]) -> str:
    """Words to follow the time to spare, as in `12 min before the deadline at ...`."""
    place = labels[call.visit.at]
    scenario = next(scenario for scenario in instance.scenarios if scenario.id == call.scenario)
    if call.road_from is None:
        limit = f"the deadline at {place}, {Clock(instance.start).at(scenario.deadline[call.visit.at])}"
    else:
        limit = f"the road from {labels[call.road_from]} to {place} closes"
    among = f", scenario {call.scenario}" * (len(instance.scenarios) > 1)
    return f"before {limit} ({call.vehicle}{among})"


def without_limit(instance: Instance) -> str:
    """In place of the time to spare, where there is no closest call."""
    words = not_by(instance, instance.scenarios)
    return "no route meets a deadline or a road that closes" + f": {words}" * bool(words)


def is_thin(call: ClosestCall | None) -> bool:
    return call is not None and call.minutes < THIN_MINUTES - TOLERANCE


def timing_warnings(
    instance: Instance, results: Sequence[ScenarioReplay], call: ClosestCall | None
) -> Iterator[str]:
    if call is not None and is_thin(call):
        thin = f"Time to spare is thin: a delay of more than {spare_time(call.minutes)} could meet the fire."
        cure = (
            " To keep more in hand, solve again with spare.worth=0.05, which spends up to 5% more on it, or "
            f"raise the setting margin (instance.margin={_ADVISED_MARGIN}), which may take more vehicles."
        )
        yield thin if instance.under_way else thin + cure
    if later := sum(_high_is_later(instance, result) for result in results):
        among = f" in {later:,} of the {len(results):,} scenarios" * (len(results) > 1)
        yield (
            f"People of high priority leave later, on average, than the rest{among}. To fetch them sooner, "
            "raise the cost of their waiting (instance.costs.waiting.high) and solve again."
        )


def _high_is_later(instance: Instance, result: ScenarioReplay) -> bool:
    high, low = (_times_out(instance, result, priority) for priority in PRIORITIES)
    return high is not None and low is not None and high.mean > low.mean + _NOTICEABLE_MINUTES
