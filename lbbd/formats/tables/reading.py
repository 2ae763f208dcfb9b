"""From a workbook or a folder of tables to an instance."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lbbd.errors import InputError
from lbbd.formats.faults import collector_paused, field_faults
from lbbd.formats.maps.hook import has_network
from lbbd.formats.tables.clock import written
from lbbd.formats.tables.distances import completed, fills_gaps, nested, read_links
from lbbd.formats.tables.findings import Findings
from lbbd.formats.tables.forecasts import apply_forecasts, with_forecasts
from lbbd.formats.tables.geography import check_coordinates
from lbbd.formats.tables.kinds import Kinds
from lbbd.formats.tables.layout import LISTS, TABLES
from lbbd.formats.tables.links import Pair
from lbbd.formats.tables.mapped import add_map, fire_files
from lbbd.formats.tables.names import Names, loose
from lbbd.formats.tables.options import Options
from lbbd.formats.tables.plausibility import check_columns, check_distances, check_instance
from lbbd.formats.tables.scenarios import Scenarios
from lbbd.formats.tables.seating import add_seating
from lbbd.formats.tables.setting_names import SETTINGS
from lbbd.formats.tables.sites import Site, read_sites
from lbbd.formats.tables.sources import Sources
from lbbd.formats.tables.table import Row, Table
from lbbd.formats.tables.vehicles import add_service_times, read_vehicles
from lbbd.problem.consistency import Fault, find_faults, size_faults
from lbbd.problem.counts import PRIORITIES
from lbbd.problem.instance import Instance

# Something must end a vehicle's day. This is the paper's limit.
_MAX_STOPS_WITHOUT_DEADLINES = 20
_TABLES = (
    "vehicles", "service_times", "kinds", "seating", "scenarios", "counts", "bases", "roads", "detours",
)  # fmt: skip


def read_tables(path: Path, notes: list[str]) -> Instance:
    """Raises InputError with every fault, by file, row and column. Assumptions are added to `notes`."""
    findings = Findings(notes)
    try:
        with collector_paused():
            return _read(path, findings)
    finally:
        findings.write_cases()
        order = {name: number for number, name in enumerate(TABLES)}
        notes.sort(key=lambda note: order.get(note.partition(":")[0], len(order)))


def _read(path: Path, findings: Findings) -> Instance:
    sources = Sources(path, findings)
    tables = {f"{name}{n or ''}": part for name in LISTS for n, part in enumerate(sources.parts(name))}
    tables |= {name: sources.table(name) for name in _TABLES}
    _check_presence(sources, tables)
    document = _document(sources, tables)
    for table in tables.values():
        table.report()
    sources.options.report()
    sources.note_unread()
    instance = _validated(document, findings, path)
    check_instance(instance, findings)
    return instance


def _check_presence(sources: Sources, tables: dict[str, Table]) -> None:
    if absent := [name for name in ("areas", "vehicles") if name in sources.missing]:
        what = " or ".join(f"{name}.csv" if sources.path.is_dir() else f"sheet {name}" for name in absent)
        cure = f"add it, or set {absent[0]}.file in settings (for an example: lbbd convert small a.xlsx)"
        sources.findings.fail(str(sources.path), f"has no {what}; {cure}")
        sources.note_unread()
        sources.findings.stop_if_failed()
    # An instance may have no areas or no vehicles, and must come back from the tables that it was saved as.
    was_saved = sources.has_guide and bool(tables["scenarios"].rows)
    for table in tables.values():
        name = table.name
        if table.rows or table.unreadable or name not in ("areas", "hospitals", "shelters", "vehicles"):
            continue
        if name in ("areas", "vehicles") and not was_saved and not sources.findings.errors:
            cause = "has no row that the filters keep" if table.listed else "has a header and no rows"
            sources.findings.fail(table.label, f"{cause}; list the {name}, or export them again")
            table.unreadable = True
        else:
            table.note(
                "there is no such table; assumed none" if name in sources.missing else "none are listed"
            )


def _document(sources: Sources, tables: dict[str, Table]) -> dict[str, Any]:
    places, types = Names("place"), Names("vehicle type")
    kinds = Kinds(tables["kinds"], tables.values())
    sites = _sites(tables, places, kinds)
    document = _header(sources.options, sources.path, sources.findings)
    document["kinds"] = kinds.records
    document["costs"]["unevacuated"] |= kinds.penalties
    document["costs"]["waiting"] |= kinds.waiting
    for kind in ("areas", "hospitals", "shelters"):
        listed = [site for site in sites if site.kind == kind]
        document[kind] = [site.record() for site in listed]
        _register(sources.findings, kind, document[kind], [site.row for site in listed])
    mapped = has_network(sources.options.maps)
    vehicles = document["vehicle_types"] = read_vehicles(
        tables["vehicles"], sites, places, kinds, mapped=mapped
    )
    _register(sources.findings, "vehicle_types", vehicles, tables["vehicles"].rows)
    _stop_if_oversize(document | {"scenarios": tables["scenarios"].rows}, sources)
    types.complete = not tables["vehicles"].unreadable
    for vehicle in vehicles:
        types.add(vehicle["id"])
    add_service_times(tables["service_times"], vehicles, types, places)
    add_seating(tables["seating"], vehicles, types, kinds)
    distances, no_link = _distances(sources, sites, places, flying=any(v["flies"] for v in vehicles))
    document |= distances
    scenarios = Scenarios(tables["scenarios"], sites, places, types)
    scenarios.add_counts(tables["counts"], kinds)
    scenarios.add_bases(tables["bases"])
    scenarios.roads.add(tables["roads"], mapped=mapped)
    scenarios.roads.add_detours(tables["detours"])
    fires = with_forecasts(fire_files(tables["scenarios"], sources), tables["scenarios"], places, sources)
    document["scenarios"] = scenarios.build(sources.options, fires)
    apply_forecasts(document)
    for table in tables.values():
        check_columns(table)
    add_map(document, sources, no_link)
    sources.findings.origins["scenarios",] = tables["scenarios"].label
    if (
        document["areas"]
        and document["max_stops"] is None
        and not any(s["deadline"] for s in document["scenarios"])
    ):
        document["max_stops"] = _MAX_STOPS_WITHOUT_DEADLINES
        sources.findings.notes.append(
            f"settings: with no deadlines and no max_stops, assumed max_stops {document['max_stops']}"
        )
    return document


def _sites(tables: dict[str, Table], places: Names, kinds: Kinds) -> list[Site]:
    counted = {
        loose(row["place"].text)
        for row in tables["counts"]
        if any(cell.known for cell in (row["high"], row["low"], row["walking"], *kinds.cells(row).values()))
    }
    bases = {loose(row["base"].text) for name in ("vehicles", "bases") for row in tables[name]}
    areas = [table for table in tables.values() if table.name == "areas" and table.rows]
    sites: list[Site] = []
    for table in tables.values():
        sites += read_sites(table, places, kinds, counted, bases, sites) if table.name in LISTS else []
    if areas and not any(table.rows or table.unreadable for table in areas):
        cure = "check the status column, or set areas.column.status to none"
        tables["areas"].findings.fail(tables["areas"].label, f"every area is closed; {cure}")
    return sites


def _header(options: Options, path: Path, findings: Findings) -> dict[str, Any]:
    def number(name: str) -> float:
        return options.or_default(name).number(SETTINGS[name].kind)

    limits = ("max_stops", "max_shelters")
    plain = ("name", "description", "start", "currency", "control", "margin", *limits)
    findings.origins.update({(name,): options[name].where for name in plain})
    header: dict[str, Any] = {
        "format": "lbbd-instance/1",
        "name": options["name"].text or (path.resolve().name if path.is_dir() else path.stem),
        "description": options["description"].text,
        "start": findings.start and written(findings.start),
        "currency": options["currency"].text or None,
        "control": options["control"].text or None,
        "costs": {
            "unevacuated": {priority: number(f"penalty_{priority}") for priority in PRIORITIES},
            "delay": number("delay_cost"),
            "waiting": {
                p: number(f"waiting_{p}") if options[f"waiting_{p}"].given else 0 for p in PRIORITIES
            },
        },
        "margin": number("margin") if options["margin"].given else 0,
        "road_rule": options.or_default("road_rule", noted=False).choice("safe", "paper"),
    }
    for name in limits:
        header[name] = (
            options[name].number("whole") if options[name].text and not options[name].says() else None
        )
    return header


def _distances(
    sources: Sources, sites: Sequence[Site], places: Names, *, flying: bool
) -> tuple[dict[str, Any], list[Pair]]:
    """The instance's tables of distances and times, and the pairs said to have no road."""
    roads, times, air = (
        sources.table(name, places.__contains__) for name in ("distances", "travel_times", "air_distances")
    )
    if roads.unreadable or times.unreadable or air.unreadable:
        return {"road_km": {}, "air_km": {}}, []
    km, minutes = read_links(roads, sources.routed.get("distances"), sites, places)
    more_km, more_minutes = read_links(times, sources.routed.get("travel_times"), sites, places)
    given = {"road_km": (roads, more_km | km)}
    if flying or air.rows:
        given["air_km"] = air, read_links(air, None, sites, places)[0]
    estimate = {
        name: fills_gaps(sources.options) or not (table.rows or any(km is not None for km in links.values()))
        for name, (table, links) in given.items()
    }
    mapped = has_network(sources.options.maps)
    check_coordinates(sites, sources.findings, relied_on=mapped or any(estimate.values()))
    document = {"road_minutes": nested(minutes | more_minutes, places)}
    sources.findings.origins["road_minutes",] = (times if more_minutes else roads).label
    for name, (table, links) in given.items():
        check_distances(table, links, sites)
        sources.findings.origins[name,] = table.label
        if not (mapped and name == "road_km"):
            links = completed(table, links, sites, sources.options, estimate=estimate[name])
        document[name] = nested(links, places)
    return document, [pair for pair, km in given["road_km"][1].items() if km is None]


def _register(findings: Findings, name: str, records: Sequence[dict[str, Any]], rows: Sequence[Row]) -> None:
    for number, (record, row) in enumerate(zip(records, rows, strict=True)):
        findings.origins[name, number] = row.where
        for column in record:
            source = "name" if column == "id" and "id" not in row.table.columns else column
            source = "already_open" if source == "open" else source
            findings.origins[name, number, column] = row[source].where


def _stop_if_oversize(document: dict[str, Any], sources: Sources) -> None:
    if faults := list(size_faults(document)):
        for fault in faults:
            sources.findings.fail(str(sources.path), fault.message)
        sources.findings.stop_if_failed()


def _validated(document: dict[str, Any], findings: Findings, path: Path) -> Instance:
    try:
        instance = Instance.model_validate(document)
    except ValidationError as error:
        already = set(findings.faulty)
        for fault in (*field_faults(Instance, error), *find_faults(document)):
            where = _origin(fault, findings, path)
            if where not in already:
                findings.fail(where, fault.message)
        findings.stop_if_failed()
        raise InputError(f"{path}: {error}") from error
    findings.stop_if_failed()
    return instance


def _origin(fault: Fault, findings: Findings, path: Path) -> str:
    """The nearest part of the tables that the faulty value came from, and the rest of the way to it."""
    length = next((n for n in range(len(fault.path), 0, -1) if fault.path[:n] in findings.origins), 0)
    rest = ".".join(map(str, fault.path[length:]))
    return findings.origins.get(fault.path[:length], str(path)) + (f", {rest}" if rest else "")
