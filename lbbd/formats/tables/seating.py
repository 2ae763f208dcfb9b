"""Who can ride in a vehicle: its seats, its fixed places, and the table `seating`."""

import re
from dataclasses import replace
from typing import Any

from lbbd.formats.tables.cells import FLAGS, Cell
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.kinds import Kinds
from lbbd.formats.tables.layout import NONE
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.table import Row, Table
from lbbd.formats.tables.units import Kind

_FIGURES: dict[str, Kind] = {
    "seats": "whole", "at_most": "whole", "load_minutes_each": "duration", "unload_minutes_each": "duration",
    "aboard": "whole",
}  # fmt: skip
_GROUPS = {"both": ["high", "low"], "all": ["high", "low"], NONE: []}
_FILLERS = ("and", "or", "only", "priority")
_NUMBER_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_SEATED = re.compile("(seat(s|ed)?|sitting|passengers?|people|pax|places?)*")
_SHORT = {"wc": "wheelchair", "wcs": "wheelchair"}
_AND = r"[+&;/\n]|,(?!\d{3})|\b(?:and|plus|with)\b"
_EXAMPLE = "write it as 12 seats + 2 wheelchairs"


def read_seating(row: Row, kinds: Kinds) -> dict[str, Any]:
    """A vehicle type's capacity, whom it carries, and their limits."""
    beside = kinds.cells(row)
    is_seatless = not row["capacity"].given and any(cell.number_or_zero() for cell in beside.values())
    if is_seatless and not row["capacity"].known:
        row.table.note_case("assumed no seats beside the fixed places of", row["id"].text)
    seats, fixed = (0, {}) if is_seatless else _places(row["capacity"], kinds)
    for kind, cell in beside.items():
        if cell.given and (count := _count(cell)) != fixed.setdefault(kind, count):
            cell.fail(f"says {cell.text}, but {row['capacity'].heading} says {fixed[kind]}; correct one")
    fixed, name = {kind: count for kind, count in fixed.items() if count}, row["id"].text
    listed = [] if fixed and not seats and not row["carries"].known else _carried(row, kinds)
    seated = [kind for kind in listed if kind not in fixed]
    if not fixed:
        return {"capacity": seats, "carries": listed}
    if key(row["capacity"].heading) == "capacity" and row["capacity"].text.isdigit() and seats:
        row.table.note("capacity is read as the seats, and wheelchair and stretcher places are added to it")
    if seats and not seated:
        row.table.note_case("the seats of", name, " stay empty; to use them, add low or high to carries")
    if not seats and seated and len(fixed) > 1:
        row.table.note_case("with no seats,", name, f" cannot carry {' or '.join(seated)}")
        seated = []
    places = sum(fixed.values())
    seating = {"capacity": seats + places, "carries": [*seated, *fixed], "at_most": fixed}
    if seats and len(seated) == 1:
        seating["at_most"] = {seated[0]: seats} | fixed
    elif seats and seated:
        # A seat counts for more than all the fixed places, so that no such place is used as a seat.
        seating |= {"capacity": seats * (places + 1) + places, "seats": dict.fromkeys(seated, places + 1)}
    return seating


def add_seating(table: Table, vehicles: list[dict[str, Any]], types: Names, kinds: Kinds) -> None:
    table.require("vehicle")
    table.require("kind")
    numbers, seen = {record["id"]: number for number, record in enumerate(vehicles)}, set()
    for row in table:
        name, kind = types.find(row["vehicle"]), kinds.named_in(row["kind"])
        if name is None or kind is None:
            continue
        if (name, kind) in seen:
            row["kind"].fail(f"{kind} in {name} is listed twice; keep one")
        seen.add((name, kind))
        vehicle = vehicles[numbers[name]]
        if kind not in vehicle["carries"]:
            table.note_case("these rows have no effect until carries lists the kind:", f"{kind} in {name}")
        for figure, unit in _FIGURES.items():
            if row[figure].given:
                vehicle[figure] = vehicle.get(figure, {}) | {kind: row[figure].number(unit)}
                table.findings.origins["vehicle_types", numbers[name], figure, kind] = row[figure].where


def _count(cell: Cell) -> int:
    ticked = None if cell.text.isdigit() else FLAGS.get(key(cell.text))
    if ticked:
        cell.findings.note_case(f"{cell.source}: a yes is read as one place under", cell.heading)
    return int(cell.number("whole") if ticked is None else ticked)


def _places(cell: Cell, kinds: Kinds) -> tuple[int, dict[str, int]]:
    """The seats, and the fixed places if the cell lists them too."""
    text = re.sub(r"(?i)\bw/c\b", "wc", cell.text[:200])
    terms = [
        _term(part, kinds) for part in re.split(_AND, text.replace("(", "+").rstrip(")")) if part.strip()
    ]
    if re.search(r"(?i)\d.*\bor\b", text):
        cure = "give its most seats here, and in the table seating the seats that each kind takes"
        cell.fail(f"{cell.text[:60]!r} gives a choice of layouts; {cure}")
        return 1, {}
    if len(terms) < 2 and not any(term and term[0] for term in terms):
        return int(cell.number("whole")), {}
    places = dict(term for term in terms if term)
    if len(places) < len(terms):
        if not re.search(r"[^\d,]", text):  # A decimal comma.
            return int(cell.number("whole")), {}
        cell.fail(f"{cell.text[:60]!r} does not say what each number counts; {_EXAMPLE}")
        return 1, {}
    counts = {kind: int(replace(cell, value=number).number("whole")) for kind, number in places.items()}
    return counts.pop("", 0), counts


def _term(text: str, kinds: Kinds) -> tuple[str, str] | None:
    """Whose places they are, with no name for seats, and how many."""
    for number, word in enumerate(_NUMBER_WORDS):
        text = re.sub(rf"(?i)\b{word}\b", str(number), text)
    if len(numbers := re.findall(r"-?\d[\d.,]*", text)) != 1:
        return None
    name = re.sub(r"(?i)^\W*x\b|\bx\W*$", "", text.replace(numbers[0], " ")).strip(" :=")
    if _SEATED.fullmatch(key(name)):
        return "", numbers[0]
    kind = kinds.find(_SHORT.get(key(name), name))
    return None if kind in (None, "high") else ("" if kind == "low" else str(kind), numbers[0])


def _carried(row: Row, kinds: Kinds) -> list[str]:
    cell = row.or_default("carries", row["id"].text)
    if all(line in kinds.priorities or line in ("high", "low") for line in str(cell.value).split("\n")):
        return str(cell.value).split("\n")
    words = [cell.text]
    for separator in (r"[,;\n]", _AND, r"\W"):  # A kind's own name may hold the later ones.
        split = ([word] if kinds.find(word) else re.split(separator, word) for word in words)
        words = [part.strip() for parts in split for part in parts if part.strip()]
    found = [_GROUPS.get(key(word), [kinds.find(word)]) for word in words if key(word) not in _FILLERS]
    if not found or [None] in found:
        cell.fail(f"{cell.text[:60]!r} must be high, low or both, or list kinds such as low, wheelchair")
    return list(dict.fromkeys(kind for group in found for kind in group if kind))
