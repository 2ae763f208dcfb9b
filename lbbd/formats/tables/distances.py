"""Distances from a matrix or a from/to list, or estimated from coordinates."""

from collections.abc import Iterator, Sequence
from itertools import permutations

from lbbd.formats.tables.cells import Cell, listing
from lbbd.formats.tables.geography import great_circle_km, point
from lbbd.formats.tables.layout import key
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.options import Options
from lbbd.formats.tables.sites import Site
from lbbd.formats.tables.table import Table

KM_PER_MILE = 1.609344
# None stands for a pair said to have no link.
Links = dict[tuple[str, str], float | None]
_Entry = tuple[str | None, str | None, Cell, float]


def is_estimated(table: Table, options: Options) -> bool:
    missing = options.or_default("missing_distances", noted=False).choice("no link", "estimate")
    return not table.rows or missing == "estimate"


def read_distances(
    table: Table, sites: Sequence[Site], names: Names, options: Options
) -> dict[str, dict[str, float]]:
    links = _given(table, names)
    mirrored = {
        (to, origin): km for (origin, to), km in links.items() if km is not None and (to, origin) not in links
    }
    if mirrored:
        table.note(f"{len(mirrored)} pairs are given one way only; assumed the same on the way back")
    links |= mirrored
    missing = [(a, b) for a, b in permutations(sites, 2) if (a.id, b.id) not in links]
    if missing and is_estimated(table, options):
        links |= _estimated(table, missing, options)
    elif missing:
        pairs = listing([f"{a.id} to {b.id}" for a, b in missing], 4)
        table.note(f"assumed no link for {pairs}; set missing_distances to estimate to use coordinates")
    distances: dict[str, dict[str, float]] = {}
    for a, b in permutations(names.ids, 2):
        if (km := links.get((a, b))) is not None:
            distances.setdefault(a, {})[b] = km
    return distances


def _given(table: Table, names: Names) -> Links:
    links: Links = {}
    ends = [table.header[table.columns[end][0]] for end in ("from", "to") if end in table.columns]
    is_list = len(ends) == 2 and not all(title in names.ids for title in ends)
    for origin, to, cell, scale in _listed(table, names) if is_list else _matrix(table, names):
        if origin and to and origin != to and cell.known:
            km = None if cell.says() else cell.number() * scale
            if links.setdefault((origin, to), km) != km:
                cell.fail(f"the distance from {origin} to {to} is given twice, and differs; keep one")
    return links


def _listed(table: Table, names: Names) -> Iterator[_Entry]:
    table.require("km", "miles")
    if "km" in table.columns and key(table.header[table.columns["km"][0]]) == "distance":
        table.note("assumed kilometres; for miles, head the column miles")
    for row in table:
        cell, scale = (row["km"], 1.0) if row["km"].known else (row["miles"], KM_PER_MILE)
        yield names.find(row["from"]), names.find(row["to"]), cell, scale
    table.report()


def _matrix(table: Table, names: Names) -> Iterator[_Entry]:
    if not table.rows:
        return
    width = max(len(row.cells) for row in table)
    labels = max(range(width), key=lambda n: sum(row.cell(n).text in names for row in table))
    corner = key(table.header[labels]) if labels < len(table.header) else ""
    in_miles = "mile" in corner or corner == "mi"
    if not in_miles and "km" not in corner:
        table.note("assumed kilometres; for miles, write miles in the matrix's top left cell")
    targets = {}
    for column, title in enumerate(table.header):
        if column != labels and (title in names or any(row.cell(column).number_or_zero() for row in table)):
            targets[column] = names.find(table.header_cells().cell(column))
    for row in table:
        origin = names.find(row.cell(labels))
        for column, to in targets.items():
            yield origin, to, row.cell(column), KM_PER_MILE if in_miles else 1.0


def _estimated(table: Table, pairs: Sequence[tuple[Site, Site]], options: Options) -> Links:
    which = f"for {len(pairs)} pairs" if table.rows else "at all"
    if table.name == "air_distances":
        detour = 1.0
        table.note(f"none are given {which}; assumed the great-circle distance")
    else:
        setting = options.or_default("detour_factor", noted=False)
        detour = setting.number()
        if detour < 1:
            setting.fail("must be at least 1, since no road is shorter than the straight line")
        table.note(
            f"none are given {which}; assumed the great-circle distance times {detour:g} (detour_factor)"
        )
    links: Links = {}
    for a, b in pairs:
        start, end = point(a), point(b)
        if start and end:
            links[a.id, b.id] = round(great_circle_km(start, end) * detour, 3)
    for site in {site.id: site for pair in pairs for site in pair if point(site) is None}.values():
        lat, lon = site.row["lat"], site.row["lon"]
        if not (lat.failed or lon.failed):
            cure = f"give its lat and lon, or give the {table.name} table"
            (lat if site.lat is None else lon).fail(f"{site.label} has no coordinates; {cure}")
    return links
