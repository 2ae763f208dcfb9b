"""Swapping segments of two vehicles, cut where their loads agree: trips, tails, pickups or drop-offs."""

import numpy as np

from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.detours import likely_minutes, usual_minutes
from lbbd.subproblems.routing.facilities import refit
from lbbd.subproblems.routing.lines import (
    begin,
    charge,
    drive,
    excess,
    extend,
    happens,
    pick,
    same_load,
    value,
)
from lbbd.subproblems.routing.records import Tours
from lbbd.subproblems.routing.ruin import find_visit
from lbbd.subproblems.routing.tours import accept, adopt, is_stranded, rent_of_last, size_of, undo
from lbbd.subproblems.rules import lateness

# The chance of swapping segments and not tails; the chance that they are short; and the most stops of each.
_SEGMENTS, _SHORT, _SHORT_STOPS, _LONG_STOPS = 0.6, 0.6, 3, 8
# The chances that the partner visits one of so many nearest areas, or failing that is of the same type.
_NEARBY, _NEAREST_AREAS, _SAME_TYPE = 0.6, 20, 0.9


@step
def exchange(tours: Tours, one: int, allowance: float) -> None:
    """A segment runs from after stop `start` to stop `end`. A swap that costs under `allowance` stays."""
    start = pick(size_of(tours, one))
    other, other_start = _partner(tours, one, start)
    if other == one:
        return
    stops, others = tours.stops[tours.vehicles[one].line], tours.stops[tours.vehicles[other].line]
    if not same_load(tours, stops[start], others[other_start]):
        while start and stops[start].load:
            start -= 1
        while other_start and others[other_start].load:
            other_start -= 1
    if len(tours.loaded) and (
        is_stranded(tours, other) or not same_load(tours, stops[start], others[other_start])
    ):
        return
    end, other_end = size_of(tours, one) - 1, size_of(tours, other) - 1
    if happens(_SEGMENTS):
        reach = _SHORT_STOPS if happens(_SHORT) else _LONG_STOPS
        end, other_end = min(end, start + pick(reach)), min(other_end, other_start + pick(reach))
        if not same_load(tours, stops[end], others[other_end]):
            while stops[end].load:
                end += 1
            while others[other_end].load:
                other_end += 1
    if end == start and other_end == other_start:
        return
    change = _estimate(tours, one, start, end, other, other_start, other_end)
    change += _estimate(tours, other, other_start, other_end, one, start, end)
    if change < allowance and (
        _splice(tours, 0, one, start, end, other, other_start, other_end) < np.inf
        and _splice(tours, 1, other, other_start, other_end, one, start, end) < np.inf
    ):
        adopt(tours, one, 0)
        adopt(tours, other, 1)
        refit(tours, one)
        refit(tours, other)
        if tours.state[0].change < allowance:
            accept(tours)
        else:
            undo(tours)


@inline
def _partner(tours: Tours, one: int, start: int) -> tuple[int, int]:
    """Mostly a vehicle and a stop from which it heads for much the same place."""
    own, ground = tours.vehicles[one], tours.ground
    area = tours.stops[own.line, min(start + 1, size_of(tours, one) - 1)].place
    if area < tours.network.num_areas and happens(_NEARBY):
        rank = int(min(_NEAREST_AREAS, ground.neighbours.shape[1]) * np.random.random() ** 2)
        area = ground.neighbours[area, rank]
        if tours.num_visitors[area]:
            other = tours.visitors[area, pick(tours.num_visitors[area])]
            if tours.vehicles[other].vehicle_type == own.vehicle_type:
                return other, find_visit(tours, other, area) - 1
    vehicle_type, other = tours.vehicle_types[own.vehicle_type], pick(len(tours.vehicles))
    if happens(_SAME_TYPE):
        for _ in range(4):
            other = vehicle_type.first + pick(vehicle_type.end - vehicle_type.first)
            if size_of(tours, other) > 1:
                break
    return other, pick(size_of(tours, other))


@step
def _estimate(tours: Tours, one: int, start: int, end: int, other: int, first: int, last: int) -> float:
    """About what a vehicle's value gains if its stops after `start` to `end` give way to another's."""
    network, own = tours.network, tours.vehicles[one]
    vehicle_type, stops, line = own.vehicle_type, tours.stops[own.line], tours.lines[own.line]
    given, final = tours.stops[tours.vehicles[other].line], stops[line.size - 1]
    place, leaves, late = stops[start].place, stops[start].leaves, stops[start].late
    moves, cost, rate = stops[start].moves, stops[start].cost, network.cost_per_minute[vehicle_type]
    if last > first:
        head = given[first + 1]
        minutes = likely_minutes(tours, vehicle_type, place, head.place, leaves)
        shift = leaves + minutes - head.arrives
        weight, slack = head.weight, head.slack
        if last + 1 < size_of(tours, other):
            weight, slack = weight - given[last + 1].weight, np.inf
            for index in range(first + 1, last + 1):
                slack = min(slack, -lateness(network, vehicle_type, given[index].place, given[index].arrives))
        span = given[last].leaves - head.arrives
        if tours.vehicles[other].vehicle_type == vehicle_type:
            cost += given[last].cost - given[first].cost + rate * (minutes - head.minutes) + shift * weight
            late = max(late, shift - slack)
        else:
            span, cost = 0.0, cost + rate * minutes + head.arrives * weight
            for index in range(first + 1, last + 1):
                if given[index].load > network.capacity[vehicle_type]:
                    return np.inf
                way = usual_minutes(tours, vehicle_type, given[index - 1].place, given[index].place) * (
                    index > first + 1
                )
                span, cost = span + way + network.service[vehicle_type, given[index].place], cost + rate * way
        moves += given[last].moves - head.moves + (place != head.place)
        place, leaves = given[last].place, leaves + minutes + span
    if end + 1 < line.size:
        head = stops[end + 1]
        minutes = likely_minutes(tours, vehicle_type, place, head.place, leaves)
        shift = leaves + minutes - head.arrives - network.service[vehicle_type, place] * (place == head.place)
        cost += final.cost - stops[end].cost + rate * (minutes - head.minutes) + shift * head.weight
        moves += final.moves - head.moves + (place != head.place)
        leaves, late = final.leaves + shift, max(late, shift - head.slack)
    cost += own.toll * (leaves - stops[0].leaves) + charge(tours, excess(tours, moves, late))
    if moves == 0:
        cost += own.idle - tours.state[0].rent_share * rent_of_last(tours.vehicle_types[vehicle_type])
    return cost - value(tours, one, own.line)


@step
def _splice(
    tours: Tours, slot: int, one: int, start: int, end: int, other: int, first: int, last: int
) -> float:
    line = tours.vehicles[one].line
    draft = begin(tours, slot, line, start + 1)
    extend(tours, draft, tours.vehicles[other].line, first + 1, last + 1)
    extend(tours, draft, line, end + 1, size_of(tours, one))
    return drive(tours, one, draft)
