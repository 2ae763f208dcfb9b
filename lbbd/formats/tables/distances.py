"""Distances and driving times from a table or a router, or estimated from coordinates."""

from collections.abc import Sequence
from itertools import permutations

from lbbd.formats.tables.findings import listing
from lbbd.formats.tables.geography import great_circle_km, point
from lbbd.formats.tables.links import Links, given_links, is_list
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.options import Options
from lbbd.formats.tables.routers import Routed, routed_links
from lbbd.formats.tables.sites import Site
from lbbd.formats.tables.table import Table

Distances = dict[str, dict[str, float]]


def read_links(
    table: Table, routed: Routed | None, sites: Sequence[Site], names: Names
) -> tuple[Links, Links]:
    """The kilometres and the minutes that a table gives."""
    if routed is not None:
        return routed_links(table, routed, sites, names)
    listed = is_list(table, names)
    km = given_links(table, names, "length") if table.name != "travel_times" else {}
    has_times = table.name == "travel_times" or (listed and "minutes" in table.columns)
    minutes = given_links(table, names, "duration") if has_times else {}
    if listed:
        table.report()
    return km, minutes


def fills_gaps(options: Options) -> bool:
    return options.or_default("missing_distances", noted=False).choice("no link", "estimate") == "estimate"


def completed(
    table: Table, links: Links, sites: Sequence[Site], options: Options, *, estimate: bool
) -> Links:
    """With the pairs that were not given, if they are to be estimated."""
    missing = [(a, b) for a, b in permutations(sites, 2) if (a.id, b.id) not in links]
    if missing and estimate:
        return links | _estimated(table, missing, options, some_given=any(links.values()))
    if missing:
        pairs = listing([f"{a.id} to {b.id}" for a, b in missing], 4)
        table.note(f"assumed no link for {pairs}; set missing_distances to estimate to use coordinates")
    return links


def nested(links: Links, names: Names) -> Distances:
    distances: Distances = {}
    for a, b in permutations(names.ids, 2):
        if (number := links.get((a, b))) is not None:
            distances.setdefault(a, {})[b] = number
    return distances


def _estimated(
    table: Table, pairs: Sequence[tuple[Site, Site]], options: Options, *, some_given: bool
) -> Links:
    which = f"for {len(pairs)} pairs" if some_given else "at all"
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
