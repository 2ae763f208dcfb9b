"""Who must be told of new orders, and of what. The calls to make first come first."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from lbbd.display.names import labels
from lbbd.display.terminal import counted
from lbbd.display.units import Clock
from lbbd.formats.csv_text import csv_text
from lbbd.problem.counts import PRIORITIES
from lbbd.problem.drivers import routes_driven, vehicle_names
from lbbd.problem.instance import Instance
from lbbd.problem.replay import ScenarioReplay, Visit
from lbbd.problem.replay.moves import SAME_KM
from lbbd.problem.revision import OldStop, Revision

_URGENCY = ("turn round", "stranded", "broken down", "new orders", "another way", "called up", "stand down")
_LEFT = "people newly left"
# A site need not hear of a vehicle that comes fewer minutes sooner or later than it was told.
_MINUTES_NOTICED = 10.0

_Orders = Mapping[str, Sequence[OldStop]]


class Change(NamedTuple):
    role: str  # vehicle or site
    who: str
    change: str
    now: str
    was: str
    contact: str | None = None


def as_old_stop(visit: Visit) -> OldStop:
    return OldStop(at=visit.at, arrive=visit.arrive, km=visit.km, counts=dict(visit.counts))


def revision_label(instance: Instance, revision: Revision) -> str:
    return f"Revision {revision.number}, of {Clock(instance.start).at(revision.minute)}"


def alarms(instance: Instance, results: Sequence[ScenarioReplay], revision: Revision | None) -> Iterator[str]:
    """The stranded, and those whom a replan leaves and the old orders did not."""
    names, told = labels(instance), set()
    for result in results:
        where = f" in {result.id}" * (len(instance.scenarios) > 1)
        for vehicle, at, aboard in (one for one in result.stranded if one.type not in told):
            told.add(vehicle)
            people = counted(sum(count for _, count in aboard), "person", "people")
            yield f"STRANDED{where}: {vehicle} at {names[at]}, with its crew and {people} aboard."
    if revision is None:
        return
    for place, count in _newly_left(results[0], revision).most_common():
        yield f"NEWLY LEFT: {counted(count, 'person', 'people')} at {names[place]}."


def _newly_left(result: ScenarioReplay, revision: Revision) -> Counter[str]:
    return people_left_at(result) - Counter(revision.left_before)


def people_left_at(result: ScenarioReplay) -> Counter[str]:
    """Without those who are aboard a stranded vehicle."""
    left: Counter[str] = Counter()
    for (place, _), people in result.left.items():
        left[place] += people
    for _, place, aboard in result.stranded:
        left[place] -= sum(count for _, count in aboard)
    return +left


def changes(instance: Instance, result: ScenarioReplay, revision: Revision) -> list[Change]:
    names = vehicle_names(result)
    now = {names[route[0].vehicle]: [*map(as_old_stop, route[1:])] for route in routes_driven(result)}
    words = _Words(instance)
    vehicles = sorted(_vehicles(words, result, revision, now), key=lambda one: _URGENCY.index(one.change))
    sites = _sites(instance, words, revision, now, _newly_left(result, revision))
    return [*vehicles, *sorted(sites, key=lambda one: one.change != _LEFT)]


def still_to_finish(instance: Instance, revision: Revision) -> dict[str, dict[str, str]]:
    """For the sheets, whose routes begin after these stops."""
    words, sites = _Words(instance), _by_site(revision.finishing)
    return {
        "vehicles": {name: words.route(stops) for name, stops in revision.finishing.items()},
        "sites": {place: words.calls(calls) for place, calls in sites.items()},
    }


def changes_table(instance: Instance, result: ScenarioReplay, revision: Revision) -> str:
    rows = ((revision.number, *change) for change in changes(instance, result, revision))
    return csv_text([("revision", *Change._fields), *rows])


class _Words:
    def __init__(self, instance: Instance) -> None:
        self.names, self.clock = labels(instance), Clock(instance.start)
        self._areas = {area.id for area in instance.areas}

    def task(self, stop: OldStop) -> str:
        people = " and ".join(
            f"{n} {kind}{' priority' * (kind in PRIORITIES)}" for kind, n in stop.counts.items()
        )
        return f"{'pick up' if stop.at in self._areas else 'drop off'} {people}" if people else "pass through"

    def route(self, stops: Iterable[OldStop]) -> str:
        return "; ".join(f"{self.clock.at(s.arrive)} {self.names[s.at]}: {self.task(s)}" for s in stops)

    def calls(self, calls: Iterable[tuple[str, OldStop]]) -> str:
        return "; ".join(f"{self.clock.at(stop.arrive)} {name}: {self.task(stop)}" for name, stop in calls)


def _vehicles(words: _Words, result: ScenarioReplay, revision: Revision, now: _Orders) -> Iterator[Change]:
    stranded = {one.type: words.names[one.at] for one in result.stranded}
    for name in dict.fromkeys([*revision.before, *revision.turned, *revision.broken, *now, *stranded]):
        old, new = revision.before.get(name, ()), now.get(name, ())
        orders = words.route(new) or "No further stop."
        if name in stranded:
            orders = f"It has no safe way on from {stranded[name]}."
        if name in revision.turned:
            change, orders = "turn round", f"{revision.turned[name]} {orders}"
        elif name in revision.broken:
            change, place = "broken down", revision.broken[name]
            orders = f"Its people wait at {words.names[place]}." if place else "Nobody is aboard."
        elif name in stranded:
            change = "stranded"
        elif [(stop.at, stop.counts) for stop in old] != [(stop.at, stop.counts) for stop in new]:
            change = (
                "called up" if name not in result.named and not old else "new orders" if new else "stand down"
            )
        elif any(abs(was.km - stop.km) > SAME_KM for was, stop in zip(old, new, strict=True)):
            change = "another way"
        else:
            continue
        if first := words.route(revision.finishing.get(name, ())):
            orders = f"First finish {first}. Then: {orders}"
        yield Change("vehicle", name, change, orders, words.route(old))


def _sites(
    instance: Instance, words: _Words, revision: Revision, routes: _Orders, left: Counter[str]
) -> Iterator[Change]:
    before, now = (_by_site(revision.finishing, orders) for orders in (revision.before, routes))
    for place in instance.places:
        old, new = (sorted(calls[place.id], key=lambda call: call[0]) for calls in (before, now))
        if left[place.id]:
            change = _LEFT
        elif [(name, stop.counts) for name, stop in old] != [(name, stop.counts) for name, stop in new]:
            change = (
                "other vehicles or numbers" if old and new else "now expect" if new else "no vehicle comes"
            )
        elif any(
            abs(a.arrive - b.arrive) >= _MINUTES_NOTICED for (_, a), (_, b) in zip(old, new, strict=True)
        ):
            change = "other times"
        else:
            continue
        told, was = (words.calls(sorted(calls, key=lambda call: call[1].arrive)) for calls in (new, old))
        if count := left[place.id]:
            told = f"NO VEHICLE IS PLANNED for {counted(count, 'more person', 'more people')}. {told}".strip()
        yield Change("site", words.names[place.id], change, told, was, place.contact)


def _by_site(*orders: _Orders) -> defaultdict[str, list[tuple[str, OldStop]]]:
    calls = defaultdict(list)
    for name, stops in (entry for part in orders for entry in part.items()):
        for stop in (stop for stop in stops if stop.counts):
            calls[stop.at].append((name, stop))
    return calls
