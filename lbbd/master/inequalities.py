"""The paper's logic-based inequalities (34)-(39). They can cut off the optimum, so no bound rests on them."""

import math
from itertools import pairwise

import numpy as np

from lbbd.master.heuristics import ROUNDING, area_minutes, estimate_trips, servable, types_for
from lbbd.master.model import Master
from lbbd.master.rows import MasterRow
from lbbd.problem.arrays import HIGH, LOW, Floats, Problem
from lbbd.settings.methods import Inequalities

# (38) divides by the minutes, and a shelter may be at an area's very spot.
_LEAST_MINUTES = 1e-9


def inequalities(
    problem: Problem, master: Master, max_shelters: int, switches: Inequalities
) -> list[MasterRow]:
    """(35), (36) and (39), as far as they are switched on. Some allowed choice always meets them all."""
    order = _shelter_order(problem, master)
    rows = []
    if switches.fleet:
        least = _least_fleet(problem, master)
        rows += [at_least(master, t, count, "fleet") for t, count in enumerate(least) if count]
    if switches.beds:
        opened = np.array(master.limits.least.shelters, dtype=bool)
        opened[order[: max_shelters - opened.sum()]] = True
        rows += _bed_rows(problem, master, opened)
    if switches.shelter_order:
        for better, worse in pairwise(order):
            coefficients = np.zeros(len(master.costs))
            coefficients[master.first_vehicle[-1] + np.array([better, worse])] = 1, -1
            rows.append(MasterRow("shelter_order", coefficients, 0.0))  # (39)
    return rows


def at_least(master: Master, group: int, count: int, kind: str) -> MasterRow:
    """At least `count` vehicles of the type `group`. The group after the last type is the shelters."""
    return MasterRow(kind, _members(master, group), float(count))


def at_most(master: Master, group: int, count: int, kind: str) -> MasterRow:
    return MasterRow(kind, -_members(master, group), -float(count))


def _members(master: Master, group: int) -> Floats:
    ends = [*master.first_vehicle, len(master.costs)]
    members = np.zeros(len(master.costs))
    members[ends[group] : ends[group + 1]] = 1
    return members


def _least_fleet(problem: Problem, master: Master) -> list[int]:
    """NV of (34). Aircraft take RP: the people beyond the seats of all those ground vehicles together."""
    most, minutes = master.limits.most.fleet, area_minutes(problem)
    seats = [
        int(size)
        * (estimate_trips(problem, k, minutes[k]) if problem.max_stops is None else problem.max_stops / 2)
        for k, size in enumerate(problem.capacity)
    ]
    carried = [0.0] * len(seats)

    def share_out(people: float, priority: int, vehicle_types: list[int]) -> float:
        """Returns the people who find no seat."""
        for vehicle_type in vehicle_types:
            free_seats = seats[vehicle_type] * most[vehicle_type] - carried[vehicle_type]
            share = min(people, _most_people(problem, priority, [vehicle_type]), free_seats)
            carried[vehicle_type] += share
            people -= share
        return people

    def vehicles() -> list[int]:
        return [math.ceil(n / each - ROUNDING) if each else 0 for n, each in zip(carried, seats, strict=True)]

    beyond, aircraft = {}, {}
    for priority in (HIGH, LOW):
        carriers = [t for t in types_for(problem, priority) if most[t]]
        aircraft[priority] = [t for t in carriers if problem.flies[t]]
        ground = [t for t in carriers if not problem.flies[t]]
        role = [t for t in ground if priority == HIGH or not problem.carries[t].all()] or ground
        demand = _most_people(problem, priority, role or aircraft[priority])  # MP
        beyond[priority] = share_out(demand, priority, role)
    spare_seats = float(np.dot(vehicles(), seats)) - sum(carried)
    for priority in (HIGH, LOW):
        share_out(max(beyond[priority] - spare_seats, 0.0), priority, aircraft[priority])
        spare_seats = max(spare_seats - beyond[priority], 0.0)
    return vehicles()


def _most_people(problem: Problem, priority: int, vehicle_types: list[int]) -> float:
    """In any one scenario, at the areas that some of these types can serve."""
    served = np.any([servable(problem, t) for t in vehicle_types], axis=0)
    return float((problem.people[:, : problem.num_areas, priority] * served).sum(axis=1).max())


def _bed_rows(problem: Problem, master: Master, opened: np.ndarray) -> list[MasterRow]:
    """(36), asking in each scenario for no more beds than the `opened` shelters hold."""
    beds = problem.beds[:, problem.first_shelter :, LOW]
    hospital_beds = problem.beds[:, : problem.first_shelter, LOW].sum(axis=1)
    needed = np.minimum(problem.people[:, :, LOW].sum(axis=1).max() - hospital_beds, beds @ opened)
    table = np.column_stack([np.minimum(beds, needed[:, None]), needed])[needed > 0]
    no_vehicles = np.zeros(master.first_vehicle[-1])
    return [
        MasterRow("beds", np.append(no_vehicles, row[:-1]), float(row[-1]))
        for row in np.unique(table, axis=0)
    ]


def _shelter_order(problem: Problem, master: Master) -> list[int]:
    """The shelters that no pin decides, by descending weight (38)."""
    least, most = master.limits.least.shelters, master.limits.most.shelters
    free = [site for site in range(len(most)) if most[site] and not least[site]]
    buses = types_for(problem, LOW)
    if not buses or len(free) < 2:
        return free
    weights = np.zeros(len(most))
    for scenario, people in enumerate(problem.people[:, : problem.num_areas, LOW]):
        minutes = area_minutes(problem, scenario)[buses[0], :, problem.num_hospitals :]
        weights += people @ (1 / np.maximum(minutes, _LEAST_MINUTES))
    return sorted(free, key=lambda site: -weights[site])
