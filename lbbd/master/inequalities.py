"""The paper's logic-based inequalities (34)-(39). They can cut off the optimum, so no bound rests on them."""

import math
from itertools import pairwise

import numpy as np

from lbbd.master.heuristics import area_minutes, estimate_trips, types_for
from lbbd.master.model import Master
from lbbd.master.rows import MasterRow
from lbbd.problem.arrays import HIGH, LOW, Floats, Problem
from lbbd.settings.methods import Inequalities


def inequalities(
    problem: Problem, master: Master, max_shelters: int, switches: Inequalities
) -> list[MasterRow]:
    """(35), (36) and (39), as far as they are switched on. Some allowed choice always meets them all."""
    minutes = area_minutes(problem)
    order = _shelter_order(problem, master, minutes)
    rows = []
    if switches.fleet:
        least = _least_fleet(problem, master, minutes)
        rows += [at_least(master, kind, count, "fleet") for kind, count in enumerate(least) if count]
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


def _least_fleet(problem: Problem, master: Master, minutes: Floats) -> list[int]:
    """NV of (34). Whom the ground types of a priority's role cannot carry, RP, goes by air."""
    most = master.limits.most.fleet
    seats = [
        int(size)
        * (estimate_trips(problem, minutes[kind]) if problem.max_stops is None else problem.max_stops / 2)
        for kind, size in enumerate(problem.capacity)
    ]
    carried = [0.0] * len(seats)
    for priority in (HIGH, LOW):
        demand = float(problem.people[:, :, priority].sum(axis=1).max())  # MP
        carriers = [kind for kind in types_for(problem, priority) if most[kind]]
        ground = [kind for kind in carriers if not problem.flies[kind]]
        role = [kind for kind in ground if not problem.carries[kind].all()] if priority == LOW else ground
        for kind in (role or ground) + [kind for kind in carriers if problem.flies[kind]]:
            share = min(demand, seats[kind] * most[kind] - carried[kind])
            carried[kind] += share
            demand -= share
    return [
        math.ceil(people / each - 1e-9) if each else 0 for people, each in zip(carried, seats, strict=True)
    ]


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


def _shelter_order(problem: Problem, master: Master, minutes: Floats) -> list[int]:
    """The shelters that no pin decides, by descending weight (38)."""
    least, most = master.limits.least.shelters, master.limits.most.shelters
    free = [site for site in range(len(most)) if most[site] and not least[site]]
    buses = types_for(problem, LOW)
    if not buses:
        return free
    people = problem.people[:, : problem.num_areas, LOW].sum(axis=0)
    weights = people @ (1 / np.maximum(minutes[buses[0], :, problem.num_hospitals :], 1e-9))
    return sorted(free, key=lambda site: -weights[site])
