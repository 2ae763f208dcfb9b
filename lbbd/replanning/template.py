"""A workbook of where things should stand, to be corrected and given as the news."""

from pathlib import Path
from typing import Any

from lbbd.display.names import labels
from lbbd.display.units import Clock, minute_down
from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.formats.tables.rows import Rows
from lbbd.formats.tables.writing import workbook_bytes
from lbbd.problem.deadlines import deadlines
from lbbd.replanning.entries import ABOUT, COLUMNS
from lbbd.replanning.news import MADE_FOR
from lbbd.replanning.standing import Standing, Vehicle, planned_place

_ADVICE = {
    "how": "Correct what differs from the plan, and leave the rest. A blank is as planned.",
    "vehicles": "at is where it is or is heading, and ready_at when it can leave there. aboard "
    "counts those in it "
    "now, before that stop. For a spot on the road, give lat and lon. A new row with a type is one "
    "that has turned up.",
    "people": "Who waits now, with those whom a vehicle is loading or about to fetch. 0 is not at "
    "home, or refused.",
    "beds": "Free now, with those that a vehicle is about to fill. A lost shelter has 0.",
    "areas": "New pickup places, with their people.",
    "closed, reopened": "On a map: a street's name, or lat and lon for one section of it.",
    "roads": "A pair of places, both ways unless both_ways is no. closes_at may be: now. A row "
    "with no times reopens it.",
    "fire": "A newer forecast's file, and any other fire. settings. If it counts minutes, "
    "fire.start is needed: "
    "-30 for one that begins 30 minutes into the evacuation.",
}


def write_template(standing: Standing, path: Path) -> None:
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"--template: {path} is to be a workbook; end its name in .xlsx")
    if path.exists():
        raise InputError(f"--template: {path} is there already, and may hold news; choose another name")
    instance, scenario, names = standing.instance, standing.scenario, labels(standing.instance)
    kinds, due, clock = list(instance.priorities), deadlines(instance, scenario), Clock(instance.start)
    made_for = zip(MADE_FOR, (standing.minute, scenario.id, standing.revision), strict=True)
    sheets: dict[str, Rows] = {name: [list(columns)] for name, columns in COLUMNS.items()}
    sheets["vehicles"] = [
        [
            "vehicle",
            "doing",
            "at",
            "ready_at",
            *(f"aboard {kind}" for kind in kinds),
            "broken",
            "lat",
            "lon",
            "type",
        ]
    ]
    sheets["vehicles"] += [_vehicle(standing, vehicle, names) for vehicle in standing.vehicles.values()]
    sheets["people"] = [["area", "name", *kinds]]
    sheets["people"] += [
        [a, names[a], *(counts.get(kind, 0) for kind in kinds)] for a, counts in standing.people.items()
    ]
    sheets["beds"] = [["place", "name", *kinds]]
    sheets["beds"] += [
        [p, names[p], *(counts.get(kind) for kind in kinds)] for p, counts in standing.beds.items()
    ]
    sheets["deadline"] = [["area", "name", "planned", "deadline"]]
    sheets["deadline"] += [
        [a, names[a], clock.at(due[a]) if a in due else None, None] for a in standing.people
    ]
    sheets["areas"][0][3:3] = kinds
    sheets["fire"] += [["fire.file", None], ["fire.start", None]]
    if instance.streets is None:
        del sheets["closed"], sheets["reopened"]
    sheets[ABOUT] = [["time", clock.at(standing.minute)], *map(list, made_for), *map(list, _ADVICE.items())]
    padded = {
        name: [row + [None] * (len(rows[0]) - len(row)) for row in rows] for name, rows in sheets.items()
    }
    write_atomically(path, workbook_bytes(padded, path, explained=False))


def _vehicle(standing: Standing, vehicle: Vehicle, names: dict[str, str]) -> list[Any]:
    clock, visit = Clock(standing.instance.start), vehicle.next_stop(standing.minute)
    at, ready = planned_place(vehicle, standing.minute)
    if visit is None:
        doing = f"{'about to leave' if vehicle.rest else 'standing by at'} {names[at]}"
    elif visit.arrive > standing.minute:
        doing = f"driving from {names[vehicle.last.at]} to {names[at]}, due at {clock.at(visit.arrive)}"
    else:
        doing = f"{'loading' if at in standing.people else 'unloading'} at {names[at]}"
    # A clock time must read back as the same minute.
    is_today = clock.offset is not None and clock.offset + ready < 24 * 60
    shown = (
        clock.at(ready)
        if is_today
        else f"{minute_down(ready)} min"
        if clock.offset is not None
        else minute_down(ready)
    )
    return [vehicle.name, doing, at, shown, *(vehicle.aboard[kind] for kind in standing.instance.priorities)]
