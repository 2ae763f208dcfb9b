"""Great-circle distances, and the slips that coordinates are prone to."""

import math
from collections.abc import Sequence
from statistics import median_low

from lbbd.formats.tables.findings import Findings
from lbbd.formats.tables.positions import Point
from lbbd.formats.tables.sites import Site

EARTH_RADIUS_KM = 6371.0088
FAR_KM = 200
# No evacuation reaches this far, so such a site is a slip, not a choice.
ABSURD_KM = 1000


def great_circle_km(start: Point, end: Point) -> float:
    lat1, lon1, lat2, lon2 = map(math.radians, (*start, *end))
    half = (
        math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, max(0.0, half))))


def point(site: Site) -> Point | None:
    return None if site.lat is None or site.lon is None else (site.lat, site.lon)


def check_coordinates(sites: Sequence[Site], findings: Findings, *, relied_on: bool) -> None:
    """Flag sites far from the rest. A plain slip is an error if distances are `relied_on` them."""
    located = []
    for site in sites:
        if site.lat is not None and abs(site.lat) > 90:
            site.row["lat"].fail(f"{site.lat:g} is no latitude; latitude and longitude look swapped")
            site.lat = site.lon = None
        elif (spot := point(site)) is not None:
            located.append((site, spot))
    if not located:
        return
    centre = _centre(located)
    for site, spot in located:
        away = great_circle_km(spot, centre)
        if away > FAR_KM:
            slip = _likely_slip(spot, centre)
            message = (
                f"{site.label} lies {away:,.0f} km from the other sites; {slip or 'check its coordinates'}"
            )
            if relied_on and (slip or away > ABSURD_KM):
                site.row["lat"].fail(message)
            else:
                after = f" from the other sites; {slip or 'check the coordinates'}"
                findings.note_case(f"{site.row.table.label}:", f"{site.label} lies {away:,.0f} km", after)


def _centre(located: Sequence[tuple[Site, Point]]) -> Point:
    """Where most lists are. A slip tends to run through a whole list, which may be the longest."""
    lists: dict[str, list[Point]] = {}
    for site, spot in located:
        lists.setdefault(site.row.table.name, []).append(spot)
    middles = [_middle(spots) for spots in lists.values()]

    def support(middle: Point) -> list[int]:
        spots = (middles, [spot for _, spot in located])
        return [sum(great_circle_km(spot, middle) <= FAR_KM for spot in group) for group in spots]

    overall = _middle([spot for _, spot in located])
    return max([overall, *middles], key=support)


def _middle(spots: Sequence[Point]) -> Point:
    """The site nearest the median, which a few wrong sites cannot move."""
    median = (median_low(lat for lat, _ in spots), median_low(lon for _, lon in spots))
    return min(spots, key=lambda spot: great_circle_km(spot, median))


def _likely_slip(spot: Point, centre: Point) -> str | None:
    lat, lon = spot
    if spot == (0, 0):
        return "0, 0 usually means that the coordinates are unknown"
    for mended, slip in (
        ((lon, lat), "its latitude and longitude look swapped"),
        ((lat, -lon), "its longitude seems to have the wrong sign"),
        ((-lat, lon), "its latitude seems to have the wrong sign"),
    ):
        if great_circle_km(mended, centre) <= FAR_KM / 2:
            return slip
    return None
