"""The checks that span an instance's fields: sizes, ids, references and probabilities.

They read a built instance or raw data alike and pass over whatever has the wrong shape, so that a file's
bad references are reported together with its bad values.
"""

import difflib
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from lbbd.problem import fields
from lbbd.problem.atlas import unpack
from lbbd.problem.counts import PRIORITIES, spelt
from lbbd.problem.sizes import DIMENSIONS, doubt_about, fits_within, size_of

Location = tuple[str | int, ...]

PROBABILITY_TOLERANCE = 1e-3
MAX_FAULTS = 1000
_LISTS = {"areas": "an area", "hospitals": "a hospital", "shelters": "a shelter"}
_AREA, _FACILITY, _ANYWHERE = ("areas",), ("hospitals", "shelters"), tuple(_LISTS)
_NO_KIND = (*PRIORITIES, "at", "arrive")
_BASE_RULE = "a base is a hospital or a shelter (list a depot as a hospital with no beds)"


class Fault(NamedTuple):
    """What is wrong, at a path of keys and list positions."""

    path: Location
    message: str


class Inconsistent(ValueError):
    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__("; ".join(f"{'.'.join(map(str, path))}: {message}" for path, message in faults[:20]))
        self.faults = faults


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing."""
    spellings = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold()[:200], spellings, n=1, cutoff=0.65)
    return f"; did you mean {spellings[close[0]]!r}?" if close else ""


def size_faults(data: Any) -> Iterator[Fault]:
    places = sum(len(_list(data, name)) for name in _LISTS)
    under_way = sum(_is_true(_get(vehicle, "under_way")) for vehicle in _list(data, "vehicle_types"))
    scenarios, types = len(_list(data, "scenarios")), len(_list(data, "vehicle_types")) - under_way
    pairs = places**2 if places <= fields.MAX_PLACES else 0
    for key, what, size, limit in (
        ("areas", "areas, hospitals and shelters", places, fields.MAX_PLACES),
        ("vehicle_types", "vehicle types", types, fields.MAX_VEHICLE_TYPES),
        ("vehicle_types", "vehicle types times pairs of places", types * pairs, fields.MAX_TYPE_LINKS),
        ("vehicle_types", "types under way", under_way, fields.MAX_TYPES_UNDER_WAY),
        (
            "vehicle_types",
            "types under way times pairs of places",
            under_way * pairs,
            fields.MAX_LINKS_UNDER_WAY,
        ),
        ("kinds", "further kinds", len(_list(data, "kinds")), fields.MAX_FURTHER_KINDS),
        ("scenarios", "scenarios", scenarios, fields.MAX_SCENARIOS),
        ("scenarios", "scenarios times places", scenarios * places, fields.MAX_SCENARIO_PLACES),
    ):
        if size > limit:
            yield Fault((key,), f"{size:,} {what} are over the limit of {limit:,}; merge or drop some")


def find_faults(data: Any) -> Iterator[Fault]:
    return islice(_Audit(data).run(), MAX_FAULTS)


def _get(record: Any, key: str) -> Any:
    if isinstance(record, dict):
        return record.get(key, record.get("from") if key == "origin" else None)
    return getattr(record, key, None)


def _list(record: Any, key: str) -> Sequence[Any]:
    value = _get(record, key)
    return value if isinstance(value, list | tuple) else ()


def _map(record: Any, key: str) -> Mapping[Any, Any]:
    value = _get(record, key)
    return value if isinstance(value, dict) else {}


def _id(value: Any) -> str | None:
    return str(value).strip() if isinstance(value, (str, int, float)) else None


def _is_true(value: Any) -> bool:
    return str(value).strip().lower() in ("true", "yes", "y", "t", "on", "1", "1.0")


def _amount(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _largest(table: Mapping[str, Mapping[str, float]]) -> float:
    return max((max(row.values()) for row in table.values()), default=0.0)


def unknown(what: str, name: str, known: Collection[str]) -> str:
    some = ", ".join(islice(known, 8)) + (", ..." if len(known) > 8 else "")
    return f"unknown {what} {name!r}" + (did_you_mean(name, known) or f"; there are: {some or 'none'}")


def too_many_aboard(vehicle: Any, aboard: Mapping[str, int]) -> str:
    """Why a type cannot hold these people, or nothing."""
    for kind, count in aboard.items():
        if count > (most := vehicle.most_aboard(kind)):
            return f"{count} of the kind {kind} are aboard {vehicle.id}, which takes at most {most}"
    seats = sum(vehicle.seats.get(kind, 1) * count for kind, count in aboard.items())
    return f"those aboard {vehicle.id} need {seats} seats, of {vehicle.capacity}" * (seats > vehicle.capacity)


class _Audit:
    def __init__(self, data: Any) -> None:
        self.data = data
        self.places: dict[str, str] = {}  # Each id, with the list that holds it.
        self.types: dict[str, str] = {}
        self.kinds: dict[str, str] = {}
        vehicles = _list(data, "vehicle_types")
        self.under_way = {_id(_get(one, "id")) for one in vehicles if _is_true(_get(one, "under_way"))}
        self.reported: set[str] = set()  # Once each, or a renamed place would bury the other faults.
        self.names_are_known = all(isinstance(_get(data, name), list | tuple) for name in _LISTS)

    def run(self) -> Iterator[Fault]:
        for name in _LISTS:
            yield from self._register(name, self.places)
        yield from self._register("vehicle_types", self.types)
        yield from self._register("scenarios", {})
        yield from self._further_kinds()
        yield from self._probabilities()
        yield from self._deadlines()
        for number, vehicle in enumerate(_list(self.data, "vehicle_types")):
            yield from self._vehicle_type(("vehicle_types", number), vehicle)
        for table in ("road_km", "road_minutes", "air_km"):
            for origin, row in _map(self.data, table).items():
                yield from self._places((table,), [origin])
                yield from self._places((table, str(origin)), row if isinstance(row, dict) else ())
        for number, scenario in enumerate(_list(self.data, "scenarios")):
            yield from self._scenario(("scenarios", number), scenario)
            yield from self._roads(("scenarios", number, "roads"), _list(scenario, "roads"))
        if not isinstance(self.data, dict):
            yield from self._magnitudes()
            yield from self._begun()
            yield from self._outrun_closures()
            yield from self._outgrown_ways()

    def _register(self, key: str, seen: dict[str, str]) -> Iterator[Fault]:
        for number, record in enumerate(_list(self.data, key)):
            name = _id(_get(record, "id"))
            if name is not None and name in seen:
                message = f"duplicate id {name!r}, already in {seen[name]}; give each its own"
                yield Fault((key, number, "id"), message)
                self.reported.add(name)
            elif name is not None:
                seen[name] = key

    def _place(
        self, path: Location, value: Any, lists: Sequence[str] = _ANYWHERE, rule: str = ""
    ) -> Iterator[Fault]:
        name = _id(value)
        if name is None or name in self.reported or not self.names_are_known:
            return
        if name not in self.places:
            self.reported.add(name)
            yield Fault(path, unknown("place", name, [p for p in self.places if self.places[p] in lists]))
        elif self.places[name] not in lists:
            yield Fault(path, f"{name} is {_LISTS[self.places[name]]}, but {rule}")

    def _places(
        self, path: Location, names: Iterable[Any], lists: Sequence[str] = _ANYWHERE, rule: str = ""
    ) -> Iterator[Fault]:
        for name in names:
            if self.places.get(name) not in lists:
                yield from self._place((*path, str(name)), name, lists, rule)

    def _further_kinds(self) -> Iterator[Fault]:
        yield from self._register("kinds", self.kinds)
        for number, kind in enumerate(_list(self.data, "kinds")):
            if (name := _id(_get(kind, "id")) or "").lower() in _NO_KIND:
                yield Fault(
                    ("kinds", number, "id"), f"{name} is one of the format's own keys; choose another"
                )
        self.kinds = dict.fromkeys(PRIORITIES, "") | self.kinds
        for key in ("unevacuated", "waiting"):
            yield from self._by_kind(("costs", key), _get(_get(self.data, "costs"), key))

    def _kind(self, path: Location, value: Any) -> Iterator[Fault]:
        name = _id(spelt(value))
        if name is not None and name not in self.kinds and f"kind {name}" not in self.reported:
            self.reported.add(f"kind {name}")
            yield Fault(path, f"{unknown('kind', name, self.kinds)} (further kinds are listed under kinds)")

    def _by_kind(self, path: Location, record: Any) -> Iterator[Fault]:
        keys = record if isinstance(record, dict) else _get(record, "further") or _get(record, "model_extra")
        for key in keys or ():
            if key not in self.kinds:
                yield from self._kind((*path, str(key)), key)
                if spelt(key) in keys and spelt(key) != key:
                    yield Fault((*path, str(key)), f"{spelt(key)} is given twice; keep one")

    def _seating(self, path: Location, vehicle: Any) -> Iterator[Fault]:
        for number, kind in enumerate(_list(vehicle, "carries")):
            yield from self._kind((*path, "carries", number), kind)
        for key in ("seats", "at_most", "load_minutes_each", "unload_minutes_each", "aboard"):
            yield from self._by_kind((*path, key), _map(vehicle, key))
        for kind, seats in _map(vehicle, "seats").items():
            if _amount(seats) > (capacity := _amount(_get(vehicle, "capacity"))):
                message = (
                    f"one person would take {seats} seats, but the capacity is {capacity:g}; correct either"
                )
                yield Fault((*path, "seats", str(kind)), message)

    def _vehicle_type(self, path: Location, vehicle: Any) -> Iterator[Fault]:
        yield from self._seating(path, vehicle)
        yield from self._base((*path, "base"), _get(vehicle, "id"), _get(vehicle, "base"))
        for key in ("load_minutes", "unload_minutes"):
            yield from self._places((*path, key), _map(vehicle, key))
        for number, place in enumerate(_list(vehicle, "cannot_visit")):
            yield from self._place((*path, "cannot_visit", number), place)
        flies = _is_true(_get(vehicle, "flies"))
        for name in () if flies else DIMENSIONS:
            if (figure := _amount(_get(vehicle, name))) > 0 and (doubt := doubt_about(figure, name)):
                yield Fault((*path, name), doubt)
        if flies and _get(self.data, "air_km") is None:
            yield Fault(("air_km",), f"is required, because {_get(vehicle, 'id')!r} flies")

    def _scenario(self, path: Location, scenario: Any) -> Iterator[Fault]:
        for key, lists, rule in (
            ("people", _AREA, "people wait only at areas"),
            ("beds", _FACILITY, "only hospitals and shelters have beds"),
            ("deadline", _AREA, "only areas have deadlines"),
            ("ready", _AREA, "people get ready only at areas"),
        ):
            yield from self._places((*path, key), _map(scenario, key), lists, rule)
        for key in ("people", "beds"):
            for place, counts in _map(scenario, key).items():
                if getattr(counts, "further", True):
                    yield from self._by_kind((*path, key, str(place)), counts)
        for area, minute in _map(scenario, "ready").items():
            ready, deadline = _amount(minute), _amount(_map(scenario, "deadline").get(area))
            if ready > deadline:
                message = f"minute {ready:g} is after the deadline of {area}, {deadline:g}; correct either"
                yield Fault((*path, "ready", str(area)), message)
        for vehicle, base in _map(scenario, "bases").items():
            where = (*path, "bases", str(vehicle))
            if _id(vehicle) not in self.types:
                yield Fault(where, unknown("vehicle type", str(vehicle), self.types))
            yield from self._base(where, vehicle, base)

    def _base(self, path: Location, vehicle: Any, base: Any) -> Iterator[Fault]:
        return self._place(path, base, _ANYWHERE if _id(vehicle) in self.under_way else _FACILITY, _BASE_RULE)

    def _roads(self, path: Location, roads: Sequence[Any]) -> Iterator[Fault]:
        if self._are_sound(roads):
            return
        seen = set()
        for number, road in enumerate(roads):
            ends = origin, to = _id(_get(road, "origin")), _id(_get(road, "to"))
            if origin not in self.places or to not in self.places:
                yield from self._place((*path, number, "from"), origin)
                yield from self._place((*path, number, "to"), to)
            elif ends in seen:
                yield Fault((*path, number), f"the road from {origin} to {to} is listed twice; keep one")
            seen.add(ends)

    def _are_sound(self, roads: Sequence[Any]) -> bool:
        """A quick pass over built roads, of which a map makes millions."""
        try:
            ends = {(road.origin, road.to) for road in roads}
        except (AttributeError, TypeError):
            return False
        return len(ends) == len(roads) and self.places.keys() >= set(chain.from_iterable(ends))

    def _begun(self) -> Iterator[Fault]:
        for number, vehicle in enumerate(self.data.vehicle_types):
            path = ("vehicle_types", number, "aboard")
            if any(vehicle.aboard.values()) and not vehicle.under_way:
                yield Fault(path, "only a type that is under way starts with people; set under_way")
            elif excess := too_many_aboard(vehicle, vehicle.aboard):
                yield Fault(path, f"{excess}; correct either")
        opened, most = sum(shelter.open for shelter in self.data.shelters), self.data.max_shelters
        if most is not None and opened > most:
            yield Fault(("max_shelters",), f"is {most}, but {opened} shelters are open already; raise it")

    def _outrun_closures(self) -> Iterator[Fault]:
        """A map's closing times are safe only for vehicles no quicker than those it was read for."""
        cure = "that the map's closures were worked out for; change it in the tables, which read the map"
        for number, scenario in enumerate(self.data.scenarios):
            if (fire := scenario.closed_streets or scenario.fire) is None:
                continue
            if scenario.travel_factor < (fire.least_factor or 0):
                where = ("scenarios", number, "travel_factor")
                yield Fault(where, f"is below the {fire.least_factor:g} {cure}")
            for position, vehicle in enumerate(self.data.vehicle_types):
                path = ("vehicle_types", position)
                if not vehicle.flies and vehicle.speed_kmh > (fire.fastest_kmh or math.inf):
                    yield Fault((*path, "speed_kmh"), f"is above the {fire.fastest_kmh:g} {cure}")
                loads = (vehicle.service_minutes(area.id, boarding=True) for area in self.data.areas)
                least = 0 if vehicle.flies else fire.least_load_minutes
                if least and min(loads, default=least) < least:
                    yield Fault((*path, "load_minutes"), f"is below the {least:g} {cure}")

    def _outgrown_ways(self) -> Iterator[Fault]:
        """A map's ways fit only the vehicles that it was read for, at the places that those can get to."""
        if not (streets := self.data.streets) or not (fit := streets.fit):
            return
        enters, leaves = (
            dict(zip(streets.places, unpack(bits).tolist(), strict=True)) for bits in (fit.enters, fit.leaves)
        )
        for position, vehicle in enumerate(self.data.vehicle_types):
            size = size_of(dict(vehicle))
            bases = {scenario.base_of(vehicle) for scenario in self.data.scenarios}
            visited = (enters.keys() & self.places.keys()) - set(vehicle.cannot_visit)
            if not vehicle.flies and not any(
                fits_within(size, largest)
                and all(enters[place] >> bit & 1 for place in visited)
                and all(leaves.get(base, -1) >> bit & 1 for base in bases)
                for bit, largest in enumerate(fit.largest)
            ):
                yield Fault(
                    ("vehicle_types", position),
                    "may not fit the ways, which were found for other sizes, bases or cannot_visit; "
                    "change it in the tables, which read the map",
                )

    def _probabilities(self) -> Iterator[Fault]:
        scenarios = _list(self.data, "scenarios")
        total = sum(_amount(_get(scenario, "probability")) for scenario in scenarios)
        if scenarios and abs(total - 1) > PROBABILITY_TOLERANCE + 1e-9:
            yield Fault(("scenarios",), f"the probability values sum to {total:.6g}; make them sum to 1")
        elif _get(self.data, "scenarios") in ([], ()):
            yield Fault(("scenarios",), "is empty; give at least one scenario")

    def _deadlines(self) -> Iterator[Fault]:
        if _get(self.data, "max_stops") is not None:
            return
        areas = [name for name, key in self.places.items() if key == "areas"]
        for number, scenario in enumerate(_list(self.data, "scenarios")):
            given = {_id(area) for area in _map(scenario, "deadline")}
            if missing := [area for area in areas if area not in given]:
                message = f"no deadline for {', '.join(missing[:8])}; give every area one, or set max_stops"
                yield Fault(("scenarios", number, "deadline"), message)

    def _magnitudes(self) -> Iterator[Fault]:
        """Values that are each within their limit may still multiply to a cost that no LP can hold."""
        data, scenarios = self.data, self.data.scenarios
        ways = [road for roads in {id(s.roads): s.roads for s in scenarios}.values() for road in roads]
        ways += [detour for road in ways for detour in road.detours]
        by_road = max([_largest(data.road_km), *(way.km or 0 for way in ways)])
        slowest = max([_largest(data.road_minutes), *(way.minutes or 0 for way in ways)])
        road_factor = max((s.travel_factor * (1 + s.slowdown) for s in scenarios), default=0)
        flown = _largest(data.air_km or {}) * max((s.air_factor for s in scenarios), default=0)
        for number, vehicle in enumerate(data.vehicle_types):
            driven = max(60 * by_road / vehicle.speed_kmh, slowest) * road_factor
            minutes = 60 * flown / vehicle.speed_kmh if vehicle.flies else driven
            cost = minutes * (vehicle.cost_per_minute + data.costs.delay)
            if cost > fields.MAX_MOVE_COST:
                message = (
                    f"its longest move would cost {cost:.3g}, over the limit of {fields.MAX_MOVE_COST:.0e}"
                )
                yield Fault(("vehicle_types", number), f"{message}; check the units of distances and costs")
