"""Values that are allowed but hardly meant. They betray a wrong unit or column that no header showed."""

import re
from collections.abc import Sequence
from statistics import median

from lbbd.formats.tables.clock import DAY, as_clock
from lbbd.formats.tables.columns import key, spellings
from lbbd.formats.tables.findings import Findings, listing
from lbbd.formats.tables.geography import great_circle_km, point
from lbbd.formats.tables.layout import TABLES
from lbbd.formats.tables.links import Links, Pair
from lbbd.formats.tables.sites import Site
from lbbd.formats.tables.table import Table
from lbbd.formats.tables.units import KM_PER_MILE, MEASURED, is_unit, unit_in, words
from lbbd.problem.instance import Instance, Scenario

# Coordinates are often a postcode's middle, so nearer places than this show nothing.
_LEAST_KM = 1.0
# A road over the straight line. In a town of ridges, one trip in twenty is over 3.8, and the worst 12.
_SHORTEST, _LONGEST, _LONGEST_TYPICAL, _SURELY_METRES = 0.75, 30, 5, 200
_GROUND_KMH, _AIR_KMH = (5, 140), (60, 1000)
_MOST_LOAD_MINUTES = 240
_MOST_SEATS = 500
_MOST_FACTOR = 10
_MOST_HOURS = 24
_MOST_MINUTES = 14 * DAY
# As minutes, fewer than these are nothing odd, though 430 is a clock time too.
_EARLIEST_CLOCK = 600
_SIGNS_OF_PEOPLE_INSIDE = re.compile("population|occup|resident|inside|census|evacuees|headcount")
_SIGNS_OF_READINESS = re.compile("ready|readiness|prepar|mobili[sz]|earliest|response|notice|delay|standby")
_READINESS = {"areas": "ready", "vehicles": "ready_at"}


def check_columns(table: Table) -> None:
    """Columns that were ignored though they seem to matter, and clock times without their colon."""
    for position, title in table.ignored().items():
        cells = [row.cell(position) for row in table]
        if not any(re.match(r"[\d.,:]*[1-9]", str(cell.value or "")) for cell in cells):
            continue
        if (
            table.name == "shelters"
            and _SIGNS_OF_PEOPLE_INSIDE.search(key(title))
            and not table.title("occupied")
        ):
            cure = "if those are inside already, name it in the setting shelters.column.occupied"
            table.note(f"{title} is not subtracted from the capacity; {cure}")
        ready = _READINESS.get(table.name)
        if ready and ready not in table.columns and _SIGNS_OF_READINESS.search(key(title)):
            table.note(f"{title} is not read; if it is when they can first leave, head it {ready}")
        _check_unread_measure(table, title)
    for name, column in TABLES[table.name].items():
        if column.kind == "moment":
            _check_clock_digits(table, name)


def _check_unread_measure(table: Table, title: str) -> None:
    """A plan without the deadline or the closure that a column meant to give would look sound."""
    found, options = words(title), table.options
    for name, column in TABLES[table.name].items():
        settled = {name, f"{name}_min", "speed_mph" if name == "speed_kmh" else name}
        if column.kind not in MEASURED or settled & {*table.columns, *options.columns}:
            continue
        bracketed = key(stem := re.split(r"[(\[]", title)[0]) in spellings(name, column) and stem != title
        if bracketed or (name in ("deadline", "closes_at") and name.split("_")[0] in found):
            cure = (
                f"head it {name}, with its unit, or set {table.name}.column.{name} to its header or to none"
            )
            message = f"looks like {name}, but its meaning or unit is not known; {cure}"
            if name in options.defaults or (
                not bracketed and not any(map(is_unit, found)) and len(found) > 2
            ):
                table.note(f"the column {title} {message}")
            else:
                table.findings.fail(f"{table.label}, column {title}", message)
            return


def _check_clock_digits(table: Table, name: str) -> None:
    """A spreadsheet saves 0830 as 830, and 1430 was never any different from minutes."""
    cells = [cell for row in table if (cell := row[name]).text.isdecimal()]
    if not cells or unit_in(cells[0].heading, "moment"):
        return
    clocks = [clock for cell in cells if (clock := as_clock(cell.text, digits=True))]
    numbers = [int(cell.text[:9]) for cell in cells]
    if (
        len(clocks) < len(cells)
        or min(numbers) < _EARLIEST_CLOCK
        or any(cell.text[0] == "0" for cell in cells)
    ):
        return
    example, start = cells[0].text, table.findings.start
    cure = f"for clock times write {example[:-2]}:{example[-2:]}; for minutes, head it {name} (minutes)"
    if start is not None and all((clock.minute - start.minute) % DAY <= DAY / 2 for clock in clocks):
        cells[0].fail(f"{example} could be a clock time or minutes; {cure}")
    elif any(number % 60 for number in numbers):
        table.note(f"read {name} as minutes from the start, though {example} looks like a clock time; {cure}")


def check_distances(table: Table, links: Links, sites: Sequence[Site]) -> None:
    """Against the straight lines between the coordinates."""
    spots = {site.id: spot for site in sites if (spot := point(site))}
    ratios, zeros = {}, []
    for (a, b), km in links.items():
        straight = great_circle_km(spots[a], spots[b]) if a in spots and b in spots else None
        if km == 0 and (straight is None or straight > _LEAST_KM):
            zeros.append(f"{a} to {b}")
        elif km and straight is not None and straight > _LEAST_KM:
            ratios[a, b] = km / straight
        elif km and re.fullmatch(r"9{3,}", f"{km:.0f}"):
            table.note_case("so many nines may mean no link; if so write none:", f"{a} to {b}")
    if zeros:
        table.note(f"0 km is taken at its word for {listing(zeros, 6)}; for no link, write none")
    if not ratios:
        return

    def some(pairs: list[Pair]) -> str:
        return listing([f"{a} to {b} ({links[a, b]:,g} km)" for a, b in pairs], 4)

    typical, cure = median(ratios.values()), "name the unit in the header, or in a matrix's top left cell"
    if typical > _SURELY_METRES:
        table.findings.fail(table.label, f"the distances are {typical:,.0f} times the straight lines; {cure}")
    elif typical > _LONGEST_TYPICAL:
        table.note(f"the distances are {typical:,.0f} times the straight lines; if they are not km, {cure}")
    elif typical < 0.95 and typical * KM_PER_MILE > 0.95:
        table.note(f"most distances are shorter than the straight lines; if they are miles, {cure}")
    elif short := [pair for pair, ratio in ratios.items() if ratio < _SHORTEST]:
        table.note(f"shorter than the straight line: {some(short)}; check them and the coordinates")
    if typical <= _LONGEST_TYPICAL and (long := [pair for pair, ratio in ratios.items() if ratio > _LONGEST]):
        table.note(f"far longer than the straight line: {some(long)}; for no link, write none")


def check_instance(instance: Instance, findings: Findings) -> None:
    _check_vehicles(instance, findings)
    _check_driving_times(instance, findings)
    soonest = _soonest_loading(instance)
    for scenario in instance.scenarios:
        _check_times(scenario, soonest, findings)
        for name in ("travel_factor", "air_factor", "slowdown"):
            if getattr(scenario, name) > _MOST_FACTOR:
                after = "; a percentage needs its % sign"
                findings.note_case(f"scenarios: {name} is over {_MOST_FACTOR} in", scenario.id, after)
    counts = [count for scenario in instance.scenarios for count in scenario.people.values()]
    if instance.areas and not any(count.total for count in counts):
        findings.notes.append("areas: nobody waits at any of them; check the column of people")


def _check_vehicles(instance: Instance, findings: Findings) -> None:
    for vehicle_type in instance.vehicle_types:
        slowest, fastest = _AIR_KMH if vehicle_type.flies else _GROUND_KMH
        if not slowest <= vehicle_type.speed_kmh <= fastest:
            case = f"{vehicle_type.id} ({vehicle_type.speed_kmh:g} km/h)"
            findings.note_case(
                "vehicles: an unlikely speed for", case, "; check its unit, and the column flies"
            )
        if vehicle_type.capacity > _MOST_SEATS:
            case = f"{vehicle_type.id} ({vehicle_type.capacity:,})"
            findings.note_case("vehicles: an unlikely capacity for", case, "; give the seats of one vehicle")
        for minutes in (vehicle_type.load_minutes, vehicle_type.unload_minutes):
            longest = max(minutes.values(), default=0) if isinstance(minutes, dict) else minutes
            if longest > _MOST_LOAD_MINUTES:
                case = f"{vehicle_type.id} ({longest:g} minutes)"
                findings.note_case("vehicles: an unlikely time at a stop for", case, "; check its unit")


def _check_driving_times(instance: Instance, findings: Findings) -> None:
    speeds = [
        60 * km / minutes
        for origin, row in (instance.road_minutes or {}).items()
        for to, minutes in row.items()
        if minutes and (km := instance.road_km.get(origin, {}).get(to))
    ]
    if speeds and not _GROUND_KMH[0] <= median(speeds) <= _GROUND_KMH[1]:
        findings.notes.append(
            f"distances: the driving times come to {median(speeds):,.1f} km/h; name their unit"
        )


def _soonest_loading(instance: Instance) -> float:
    """No loading anywhere ends sooner, in free traffic."""
    areas = {area.id for area in instance.areas}
    return min(
        (
            60 * km / vehicle_type.speed_kmh + vehicle_type.service_minutes(to, boarding=True)
            for vehicle_type in instance.vehicle_types
            for origin, row in ((instance.air_km or {}) if vehicle_type.flies else instance.road_km).items()
            if origin not in areas
            for to, km in row.items()
            if to in areas
        ),
        default=0.0,
    )


def _check_times(scenario: Scenario, soonest: float, findings: Findings) -> None:
    latest = max(scenario.deadline.values(), default=0)
    for area, deadline in scenario.deadline.items():
        if deadline <= _MOST_HOURS and (deadline < soonest or latest <= _MOST_HOURS):
            after = "; if it is in hours, head the column deadline (hours), and write a clock time as 14:30"
            findings.note_case("areas: the deadline is only minutes away at", area, after)
        elif deadline > _MOST_MINUTES:
            after = "; check its unit. A spreadsheet may have saved a date as a number"
            findings.note_case("areas: the deadline is over two weeks away at", area, after)
    closings = [road.closes_at for road in scenario.roads if road.closes_at]
    if closings and max(closings) < min(soonest, _MOST_HOURS):
        after = "; if the times are in hours, head the column closes_at (hours)"
        findings.note_case("roads: every closure comes before any loading can end in", scenario.id, after)
