"""Every itinerary of every vehicle, and every way to combine them, straight from the instance.

A tally counts the people served at each place, by kind. The one shortcut: of two partial itineraries at
the same place with the same tally, one that is no later, no dearer and no longer makes the other needless.
A choice is a pair: the count of each vehicle type, and a flag for each shelter. Scenarios go by number.
The keywords `out_by` and `delivered_by` limit when people leave their area, and when they arrive.
"""

import itertools
import math
import operator
from collections import defaultdict
from functools import lru_cache

import numpy as np

from lbbd.problem.instance import Instance

TOLERANCE = 1e-6


def optimum(instance, model):
    """The least objective of any plan."""
    probability = [scenario.probability for scenario in instance.scenarios]
    costs = choice_costs(instance, model)
    return float(min(first_stage_cost(instance, c) + np.dot(probability, costs[c]) for c in costs))


def choice_costs(instance, model, **limits):
    """For every allowed choice, the least second-stage cost of each scenario."""
    fleets = itertools.product(
        *(range(t.available * t.under_way, t.available + 1) for t in instance.vehicle_types)
    )
    sets = itertools.product(*((True,) if site.open else (False, True) for site in instance.shelters))
    sets = [s for s in sets if instance.max_shelters is None or sum(s) <= instance.max_shelters]
    tables = _tables(instance.model_dump_json(), model, **limits)
    return {c: [table.least_cost(*c) for table in tables] for c in itertools.product(fleets, sets)}


def best_by(instance, model, until, minute):
    """Of the plans that are `out` or `delivered` by `minute`: the fewest left, and then the least cost."""
    limit, results = {f"{until}_by": minute}, []
    tables = _tables(instance.model_dump_json(), model, **limit)
    probability = [scenario.probability for scenario in instance.scenarios]
    for choice in choice_costs(instance, model, **limit):
        left, costs = zip(*(table.fewest_then_cheapest(*choice) for table in tables), strict=True)
        results.append((sum(left), first_stage_cost(instance, choice) + float(np.dot(probability, costs))))
    return min(results)


def first_stage_cost(instance, choice):
    fleet, shelters = choice
    activation = sum(kind.activation_cost * n for kind, n in zip(instance.vehicle_types, fleet, strict=True))
    opening = sum(site.opening_cost * y for site, y in zip(instance.shelters, shelters, strict=True))
    return activation + opening


def scenario_optimum(instance, model, scenario, choice):
    """The least second-stage cost of one scenario."""
    return _tables(instance.model_dump_json(), model)[scenario].least_cost(*map(tuple, choice))


def fewest_left(instance, model, scenario, choice, **limits):
    """The fewest people that any routes leave in one scenario, whatever they cost."""
    return _tables(instance.model_dump_json(), model, **limits)[scenario].fewest_left(*map(tuple, choice))


@lru_cache(maxsize=8)
def _tables(text, model, **limits):
    instance = Instance.model_validate_json(text)
    return [ScenarioTable(instance, model, scenario, **limits) for scenario in instance.scenarios]


def _dot(first, second):
    return sum(map(operator.mul, first, second))


class ScenarioTable:
    def __init__(self, instance, model, scenario, out_by=math.inf, delivered_by=math.inf):
        self.out_by, self.delivered_by = out_by, delivered_by
        self.instance, self.model, self.scenario = instance, model, scenario
        self.areas = {area.id for area in instance.areas}
        self.sites = [site.id for site in instance.shelters]
        self.roads = {(road.origin, road.to): road for road in scenario.roads}
        self.priority = {"high": "high", "low": "low"} | {kind.id: kind.priority for kind in instance.kinds}
        limits = {slot: limit for slot, limit in self._limits() if limit}
        self.slots = {slot: number for number, slot in enumerate(limits)}
        self.limits = np.array(list(limits.values()), dtype=np.int64)
        self.boards = np.array([place in self.areas for place, _ in limits], dtype=bool)
        self.penalty = np.array([self.cost("unevacuated", kind) for _, kind in limits]) * self.boards
        wards = [(place, priority) for place in scenario.beds for priority in ("high", "low")]
        in_ward = [[(place, self.priority[kind]) == ward for ward in wards] for place, kind in limits]
        self.in_ward = np.array(in_ward, dtype=np.int64).reshape(len(limits), len(wards))
        self.beds = np.array([getattr(scenario.beds[place], priority) for place, priority in wards])
        self.itineraries, self.combined = {}, {}

    def _limits(self):
        for kind, priority in self.priority.items():
            for place, count in self.scenario.people.items():
                yield (place, kind), getattr(count, kind, 0)
            for place, beds in self.scenario.beds.items():
                shared = 0 if priority == "high" and place in self.sites else getattr(beds, priority)
                yield (place, kind), min(shared, getattr(beds, kind, shared))

    def cost(self, name, kind):
        costs = getattr(self.instance.costs, name).model_dump()
        return costs.get(kind, costs[self.priority[kind]])

    def least_cost(self, fleet, shelters):
        tallies, costs = self._outcomes(fleet, shelters)
        return float((costs + (self.limits - tallies) @ self.penalty).min())

    def fewest_left(self, fleet, shelters):
        tallies, _ = self._outcomes(fleet, shelters)
        return int(((self.limits - tallies) @ self.boards).min())

    def fewest_then_cheapest(self, fleet, shelters):
        tallies, costs = self._outcomes(fleet, shelters)
        left = self.limits - tallies
        return min(zip((left @ self.boards).tolist(), (costs + left @ self.penalty).tolist(), strict=True))

    def _outcomes(self, fleet, shelters):
        """Every tally that the fleet can reach, with its least cost."""
        if not any(fleet):
            return np.zeros((1, len(self.limits)), dtype=np.int64), np.zeros(1)
        if (fleet, shelters) not in self.combined:
            kind = max(k for k, count in enumerate(fleet) if count)
            rest = self._outcomes(tuple(count - (k == kind) for k, count in enumerate(fleet)), shelters)
            self.combined[fleet, shelters] = self._combine(rest, self._one_vehicle(kind, shelters))
        return self.combined[fleet, shelters]

    def _one_vehicle(self, kind, shelters):
        if kind not in self.itineraries:
            self.itineraries[kind] = self._enumerate(self.instance.vehicle_types[kind])
        tallies, costs = self.itineraries[kind]
        closed = {site for site, is_open in zip(self.sites, shelters, strict=True) if not is_open}
        allowed = ~tallies[:, [n for (place, _), n in self.slots.items() if place in closed]].any(axis=1)
        return tallies[allowed], costs[allowed]

    def _combine(self, first, second):
        if len(first[1]) < len(second[1]):
            first, second = second, first
        tallies, costs = [], []
        for tally, cost in zip(*second, strict=True):
            fits = (first[0] <= self.limits - tally).all(axis=1)
            tallies.append(first[0][fits] + tally)
            costs.append(first[1][fits] + cost)
        tallies, costs = np.concatenate(tallies), np.concatenate(costs)
        bedded = (tallies @ self.in_ward <= self.beds).all(axis=1)
        tallies, costs = tallies[bedded], costs[bedded]
        cheapest_first = np.argsort(costs)
        codes = tallies @ np.cumprod([1, *(self.limits + 1)])[:-1]
        kept = cheapest_first[np.unique(codes[cheapest_first], return_index=True)[1]]
        return tallies[kept], costs[kept]

    def _enumerate(self, kind):
        """The least cost of each tally that one vehicle can reach, extending itineraries a move at a time."""
        nobody = (0,) * len(self.limits)
        brought = tuple(kind.aboard.get(passenger, 0) for passenger in self.priority)
        start = (self.scenario.bases.get(kind.id, kind.base), nobody, brought)
        penalties = [self.cost("unevacuated", passenger) for passenger in self.priority]
        stranding = (_dot(brought, penalties) + penalties[0]) * (any(brought) or start[0] in self.areas)
        seen = defaultdict(list, {start: [(kind.ready_at, kind.ready_at, 0.0)]})
        frontier, ends = {start: seen[start][:]}, {nobody: stranding}
        moves_left = math.inf if self.instance.max_stops is None else self.instance.max_stops
        while frontier and moves_left:
            moves_left -= 1
            extended = defaultdict(list)
            for state, label in self._extensions(kind, frontier, moves_left):
                if not any(a <= label[0] and b <= label[1] and c <= label[2] for a, b, c in seen[state]):
                    seen[state].append(label)
                    extended[state].append(label)
                    place, tally, aboard = state
                    if place not in self.areas and not any(aboard):
                        ends[tally] = min(label[2], ends.get(tally, math.inf))
            frontier = extended
        return np.array(list(ends), dtype=np.int64).reshape(len(ends), -1), np.array(list(ends.values()))

    def _extensions(self, kind, frontier, moves_left):
        """States (place, tally, aboard) with labels (arrival, departure, cost), one move on."""
        waiting = [self.cost("waiting", passenger) for passenger in self.priority]
        for to in (place.id for place in self.instance.places):
            service, latest, begins_by = self.window(kind, to)
            boarding, each = to in self.areas, self.minutes_each(kind, to)
            for (at, tally, aboard), labels in frontier.items():
                options = None
                for arrived, leaves, cost in labels:
                    minutes = self.minutes(kind, at, to, arrived, leaves)
                    if minutes is None or leaves + minutes > latest:
                        continue
                    arrives = leaves + minutes
                    cost += kind.cost_per_minute * minutes + self.instance.costs.delay * arrives
                    options = options or list(self._services(kind, to, tally, aboard))
                    for state in options:
                        if not moves_left and any(state[2]):
                            continue
                        if state[1] == tally:
                            yield state, (arrives, arrives, cost)
                            continue
                        counts = [abs(now - was) for now, was in zip(state[2], aboard, strict=True)]
                        begins, more = max(arrives, self.scenario.ready.get(to, 0)), _dot(each, counts)
                        if begins + more * boarding <= begins_by:
                            ends = begins + service + more
                            yield state, (arrives, ends, cost + boarding * _dot(waiting, counts) * ends)

    def minutes_each(self, kind, place):
        each = kind.load_minutes_each if place in self.areas else kind.unload_minutes_each
        return [each.get(passenger, 0) for passenger in self.priority]

    def window(self, kind, place):
        """A stop's minutes, the last minute for arriving, and the last for beginning to serve."""
        service = kind.load_minutes if place in self.areas else kind.unload_minutes
        service = service.get(place, 0.0) if isinstance(service, dict) else service
        latest = self.scenario.deadline.get(place, math.inf) - self.instance.margin - service
        limit = self.out_by - service if place in self.areas else self.delivered_by
        return service, latest + TOLERANCE, min(latest, limit) + TOLERANCE

    def _services(self, kind, place, tally, aboard):
        """The states after every possible boarding or alighting, none included."""
        boarding = place in self.areas
        slots = [self.slots.get((place, p)) if p in kind.carries else None for p in self.priority]
        seats = [kind.seats.get(p, 1) for p in self.priority]
        at_most = [kind.at_most.get(p, math.inf) for p in self.priority]
        room = [0 if slot is None else int(self.limits[slot]) - tally[slot] for slot in slots]
        most = room if boarding else map(min, room, aboard)
        for counts in itertools.product(*(range(count + 1) for count in most)):
            load = tuple(a + n if boarding else a - n for a, n in zip(aboard, counts, strict=True))
            if _dot(load, seats) <= kind.capacity and all(map(operator.le, load, at_most)):
                served = list(tally)
                for slot, count in zip(slots, counts, strict=True):
                    if count:
                        served[slot] += count
                yield place, tuple(served), load

    def minutes(self, kind, at, to, arrived, leaves):
        """How long a move takes, or None if it cannot be made."""
        instance, scenario = self.instance, self.scenario
        if at == to or to in kind.cannot_visit:
            return None
        if kind.flies:
            km = instance.air_km.get(at, {}).get(to)
            return None if km is None else 60 * km / kind.speed_kmh * scenario.air_factor
        road = self.roads.get((at, to))
        km, least = instance.road_km.get(at, {}).get(to), instance.road_minutes.get(at, {}).get(to, 0)
        ways, factor, safe = [(km, least, None)], scenario.travel_factor, instance.road_rule == "safe"
        if road is not None:
            km, least = km if road.km is None else road.km, least if road.minutes is None else road.minutes
            ways = [(km, least, None)]
        if road is not None and self.model == 2:
            ways = [(km, least, road.closes_at)] + [(d.km, d.minutes, d.closes_at) for d in road.detours]
            if road.slows_at is not None and (leaves if safe else arrived) > road.slows_at + TOLERANCE:
                factor *= 1 + scenario.slowdown
        timed = [(max(60 * km / kind.speed_kmh, m) * factor, end) for km, m, end in ways if km is not None]
        return min(
            (
                minutes
                for minutes, end in timed
                if end is None or (leaves + minutes if safe else arrived) <= end - instance.margin + TOLERANCE
            ),
            default=None,
        )
