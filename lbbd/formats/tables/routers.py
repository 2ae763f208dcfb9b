"""The tables that OSRM, Valhalla and openrouteservice answer with, matched to the places by location."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from lbbd.errors import InputError
from lbbd.formats.tables.findings import listing
from lbbd.formats.tables.geography import great_circle_km, point
from lbbd.formats.tables.links import Links
from lbbd.formats.tables.names import Names
from lbbd.formats.tables.positions import Point
from lbbd.formats.tables.sites import Site
from lbbd.formats.tables.table import Table
from lbbd.formats.tables.units import unit_in

Matrix = list[list[float | None]]

# A router moves each point to the nearest road. Some do not say how far, which may be a long driveway.
_UNSTATED_SNAP_KM = 1.0
# Within this, two places are one spot to a router, and a point is where it was asked for.
_SAME_SPOT_KM = 0.05
# Beyond the first, the way to the road deserves a note; beyond the second, the place is off the map.
_FAR_SNAP_KM, _OFF_THE_MAP_KM = 0.5, 5.0


class Waypoint(NamedTuple):
    spot: Point
    snap_km: float

    def miss(self, place: Point) -> float:
        """How far the place is from where the router was asked, or else from the road that it took."""
        away = great_circle_km(place, self.spot)
        return min(abs(away - self.snap_km), away + _SAME_SPOT_KM)


@dataclass
class Routed:
    """Rows are sources. The waypoints are None where the answer does not hold them."""

    km: Matrix | None
    minutes: Matrix | None
    sources: list[Waypoint] | None
    targets: list[Waypoint] | None


def parse_routed(path: Path, document: Any) -> Routed | None:
    """None if the document is no router's answer."""
    if not isinstance(document, dict):
        return None
    if document.get("code", "Ok") != "Ok" or "error" in document:
        reason = str(document.get("message") or document.get("error") or document["code"])[:200]
        raise InputError(f"{path}: holds a router's error, not its table ({reason}); ask the router again")
    body = document.get("sources_to_targets", document)
    if body is document and not any(_is_matrix(document.get(name)) for name in ("distances", "durations")):
        return None
    try:
        return _routed(document, body)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        cure = "save the answer of OSRM's table or Valhalla's sources_to_targets whole"
        raise InputError(f"{path}: is not a router's table of distances ({error}); {cure}") from error


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _routed(document: dict[str, Any], body: Any) -> Routed:
    if isinstance(body, list):
        fields = {"distances": "distance", "durations": "time"}
        body = {name: [[cell.get(field) for cell in row] for row in body] for name, field in fields.items()}
    stated = document.get("units") or document.get("metadata", {}).get("query", {}).get("units")
    unit = unit_in(stated or ("metres" if body is document else "km"), "length")
    if unit is None:
        raise ValueError(f"its unit is {stated!r}")
    # OSRM fills these with straight lines where it found no route.
    guessed = {tuple(cell) for cell in document.get("fallback_speed_cells", ())}
    km = _scaled(body.get("distances"), unit.times, unit.per, guessed)
    minutes = _scaled(body.get("durations"), 1, 60, guessed)
    shapes = {(len(matrix), len(row)) for matrix in (km, minutes) if matrix for row in matrix}
    if len(shapes) != 1:
        raise ValueError("its rows differ in length")
    ((height, width),) = shapes
    sources = _waypoints(document.get("sources"))
    targets = _waypoints(document.get("destinations") or document.get("targets"))
    sources, targets = sources or targets, targets or sources
    if sources and targets and (len(sources), len(targets)) != (height, width):
        raise ValueError("its locations do not match its rows and columns")
    return Routed(km, minutes, sources, targets)


def _scaled(matrix: Any, times: float, per: float, absent: set[tuple[int, ...]]) -> Matrix | None:
    def scaled(value: Any) -> float | None:
        return round(value * times / per, 6) if value is not None and 0 <= value < math.inf else None

    if not matrix:
        return None
    return [
        [None if (r, c) in absent else scaled(v) for c, v in enumerate(row)] for r, row in enumerate(matrix)
    ]


def _waypoints(listed: Any) -> list[Waypoint] | None:
    if not listed:
        return None
    waypoints = []
    for entry in listed[0] if isinstance(listed[0], list) else listed:  # Old Valhallas nest the list.
        lon, lat = entry["location"] if "location" in entry else (entry["lon"], entry["lat"])
        snap = entry.get("distance", entry.get("snapped_distance")) or 0
        waypoints.append(Waypoint((float(lat), float(lon)), snap / 1000))
    return waypoints


def routed_links(table: Table, routed: Routed, sites: Sequence[Site], names: Names) -> tuple[Links, Links]:
    """Kilometres and minutes, for the places that the router was asked about."""
    if "order" in table.options.source or not (routed.sources and routed.targets):
        rows = columns = _by_order(table, routed, names)
    else:
        rows, columns = (_by_location(table, ends, sites) for ends in (routed.sources, routed.targets))
    km, minutes = (
        {(a, b): matrix[r][c] for a, r in rows.items() for b, c in columns.items() if a != b}
        if matrix
        else {}
        for matrix in (routed.km, routed.minutes)
    )
    if unrouted := [pair for pair, number in (km or minutes).items() if number is None]:
        table.note(f"the router found no route for {listing([f'{a} to {b}' for a, b in unrouted], 4)}")
        km |= dict.fromkeys(unrouted)
    return km, minutes


def _by_order(table: Table, routed: Routed, names: Names) -> dict[str, int]:
    matrix, setting = routed.km or routed.minutes or [[]], table.options.source.get("order")
    cure = f"list its {len(matrix)} places in the setting {table.name}.order, with ; between them"
    if setting is None:
        table.findings.fail(table.label, f"does not say which place each row is; {cure}")
        return {}
    order = [names.find(replace(setting, value=name.strip())) for name in setting.text.split(";")]
    if not len(order) == len(matrix) == len(matrix[0]):
        setting.fail(
            f"names {len(order)} places, but {table.label} is {len(matrix)} by {len(matrix[0])}; {cure}"
        )
        return {}
    if twice := [place for place in dict.fromkeys(order) if place and order.count(place) > 1]:
        setting.fail(f"names {twice[0]} twice; {cure}")
    return {place: number for number, place in enumerate(order) if place}


def _by_location(table: Table, waypoints: Sequence[Waypoint], sites: Sequence[Site]) -> dict[str, int]:
    """Best fits first. A waypoint serves one spot, so a place that was not asked about gets none."""
    spots = {site.id: spot for site in sites if (spot := point(site))}
    fits = sorted(
        (miss, number, place)
        for number, waypoint in enumerate(waypoints)
        for place, spot in spots.items()
        if (miss := waypoint.miss(spot)) <= _UNSTATED_SNAP_KM
    )
    matched: dict[str, int] = {}
    served: dict[int, Point] = {}
    for miss, number, place in fits:
        if (
            place in matched
            or great_circle_km(served.setdefault(number, spots[place]), spots[place]) > _SAME_SPOT_KM
        ):
            continue
        matched[place] = number
        away = great_circle_km(spots[place], waypoints[number].spot)
        if away > _OFF_THE_MAP_KM:
            cure = "check its coordinates, or ask a router whose map covers it"
            table.findings.fail(
                table.label, f"{place} is {away:,.0f} km from the router's nearest road; {cure}"
            )
        elif away > _FAR_SNAP_KM or miss > 2 * _SAME_SPOT_KM:
            after = "; that stretch is not counted"
            table.note_case("the router's point lies away from", f"{place} ({away:.1f} km)", after)
    if not matched:
        cure = "give the places their lat and lon, and check the order of the two in the request"
        table.findings.fail(table.label, f"none of its locations is near a listed place; {cure}")
    for place in (site.id for site in sites if site.id not in matched and matched):
        table.note_case(f"{table.label} has no point near", place)
    return matched
